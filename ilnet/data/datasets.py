"""The named data sets: where their files are, how they are fetched, and what is corrected."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from ilnet import chemistry
from ilnet.data import ucrail
from ilnet.data.formats import read_blocks
from ilnet.data.options import NO_OPTIONS, ReadOptions
from ilnet.data.reader import measured_table, read_measurements, read_property
from ilnet.data.units import TABLES, packaged_toml
from ilnet.errors import InputError, InputWarning, warn
from ilnet.files import cache_folder


class Dataset(NamedTuple):
    content: str
    credit: str
    files: tuple[str, ...]


CATALOGUE = {
    name: Dataset(entry["content"], entry["credit"], tuple(entry["files"]))
    for name, entry in packaged_toml("datasets").items()
    if name != "files"
}
DATASETS = {name: CATALOGUE[name] for name in ("demo", "thesis", "ucrail", "co2")}  # solubility

_THESIS_WINDOW_K = 2.6


def load_measurements(
    name_or_path: str | Path, options: ReadOptions = NO_OPTIONS, *, keep_repeats: bool = False
) -> pd.DataFrame:
    """One of `DATASETS`, or else a file, as `read_measurements` gives it.

    `thesis` also has the column `printed_verdict`. A data set drops rows that repeat another,
    unless `keep_repeats`. A `Path` is always a file.
    """
    name = name_or_path
    if not isinstance(name, str) or name not in DATASETS:
        if isinstance(name, str) and name.isalnum() and not Path(name).exists():
            raise InputError(f"{name} is neither a file nor one of {', '.join(DATASETS)}")
        return read_measurements(name, options)
    with _known_faults_untold():
        if name == "demo":
            return read_measurements(TABLES / "demo.csv")
        table = _co2() if name == "co2" else read_measurements(locate("ucrail.xlsx"))
    if not keep_repeats:
        table = table.drop_duplicates(ignore_index=True)
    if name == "co2":
        return table
    warn(
        f"{name} corrects the workbook's R-32 in [bmim][BF4] at 348 K, where x is shifted by a row"
    )
    table = ucrail.corrected(table)
    return _thesis(table) if name == "thesis" else table


def load_conductivity() -> pd.DataFrame:
    """The data set `conductivity`, as `read_property` gives it. Its SMILES name the liquids."""
    options = ReadOptions(columns=("SMILES=liquid", "IL=", "Name=", "P/bar="))
    return read_property(locate("TC_Norm.csv"), "lambda_W_m_K", options)


def is_simulated(table: pd.DataFrame) -> bool:
    """Whether any row comes from the data set `demo`, and so from no measurement."""
    sources = table["source"].unique() if "source" in table else ()
    return any(str(source).startswith("simulated") for source in sources)


def thesis_isotherms() -> pd.DataFrame:
    """The 90 isotherms as the thesis prints them, with canonical `gas` and `liquid`."""
    return _with_canonical_names(pd.read_csv(TABLES / "thesis_isotherms.csv"))


def ucrail_folds() -> pd.DataFrame:
    """The five folds of each UC-RAIL system, with canonical `gas` and `liquid`."""
    folds = pd.read_csv(TABLES / "ucrail_folds.csv")
    return _with_canonical_names(
        folds.replace({"cation": packaged_toml("datasets")["ucrail"]["ions"]})
    )


def find(relative_name: str) -> Path | None:
    """A data set's file in `ILNET_DATA`, or else in the cache."""
    folders = filter(None, [os.environ.get("ILNET_DATA"), str(cache_folder() / "data")])
    paths = (Path(folder).expanduser() / relative_name for folder in folders)
    return next((path for path in paths if path.is_file()), None)


def locate(relative_name: str) -> Path:
    """As `find`, but a file that is absent is an error that says how to get it."""
    if path := find(relative_name):
        return path
    owners = [name for name, dataset in CATALOGUE.items() if relative_name in dataset.files]
    fetch = f"run `ilnet data download {owners[-1]}`, or " if owners else ""
    raise InputError(
        f"{relative_name} is neither in ILNET_DATA nor in the cache; "
        f"{fetch}set ILNET_DATA to the folder that holds it"
    )


def download(name: str) -> list[Path]:
    """Fetch a data set's files into the cache, unless they are there with the right checksum."""
    import pooch

    if name not in CATALOGUE:
        raise InputError(f"there is no data set {name!r}; choose from {', '.join(CATALOGUE)}")
    pooch.get_logger().setLevel("WARNING")
    paths = []
    for relative_name in CATALOGUE[name].files:
        remote = packaged_toml("datasets")["files"][relative_name]
        mirror = os.environ.get("ILNET_MIRROR")
        url = f"{mirror.rstrip('/')}/{relative_name}" if mirror else remote["url"]
        path = cache_folder() / "data" / relative_name
        by_hand = f"or fetch it another way and save it as {path}"
        try:
            pooch.retrieve(url, f"sha256:{remote['sha256']}", path.name, path.parent)
        except OSError as error:
            reason = getattr(getattr(error, "response", None), "reason", type(error).__name__)
            raise InputError(f"cannot download {url} ({reason});\ntry again, {by_hand}") from None
        except ValueError:
            raise InputError(
                f"{url} did not give the file with the expected checksum, so nothing was kept;\n"
                f"try again, {by_hand}"
            ) from None
        paths.append(path)
    return paths


@contextmanager
def _known_faults_untold() -> Iterator[None]:
    """What a data set leaves out is documented, and its user can do nothing about it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        yield


def _co2() -> pd.DataFrame:
    """The file's last two rows, its minima and maxima, name no liquid and so are left out."""
    options = ReadOptions(gas="CO2", columns=("IL=",), blanks="missing")
    blocks = read_blocks(locate("co2/whole.csv"), options)
    for block in blocks:
        block.spell_out_cations(packaged_toml("datasets")["co2"]["ions"])
    return measured_table(blocks, "x", options)


def _thesis(table: pd.DataFrame) -> pd.DataFrame:
    printed = thesis_isotherms().rename(
        columns={"ucrail_source": "source", "T_K": "nominal_K", "verdict": "printed_verdict"}
    )
    rows = printed.merge(table, on=["gas", "liquid", "source"])
    rows = rows[
        ((rows.T_K - rows.nominal_K).abs() <= _THESIS_WINDOW_K)
        & (rows.P_MPa.round(4) >= rows.use_from_P_MPa)
    ]
    return rows[[*table.columns, "printed_verdict"]].reset_index(drop=True)


def _with_canonical_names(table: pd.DataFrame) -> pd.DataFrame:
    ions = zip(table.cation, table.anion, strict=True)
    salts = [chemistry.combine(chemistry.cation(c), chemistry.anion(a)).name for c, a in ions]
    return table.assign(gas=[chemistry.gas(name).name for name in table.gas], liquid=salts)
