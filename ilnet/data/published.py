"""The built-in data sets, with what is corrected in each. `tables/datasets.toml` describes them."""

import tomllib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.data import archive, merging
from ilnet.data.corrections import DOUBT, FAULT, corrected
from ilnet.data.datasets import Dataset
from ilnet.data.observations import COLUMNS, Kind, ObservationSet
from ilnet.errors import InputWarning, warn
from ilnet.readers.formats import ucrail
from ilnet.readers.formats.detection import read_blocks
from ilnet.readers.options import ReadOptions
from ilnet.readers.reader import measured_table, read_measurements, read_property
from ilnet.registry import register

TABLES = Path(__file__).parent / "tables"
CATALOGUE = tomllib.loads((TABLES / "datasets.toml").read_text(encoding="utf-8"))

_OBSERVED = [*COLUMNS, FAULT, DOUBT]
_THESIS_WINDOW_K = 2.6
# A saturation has no pressure of its own. Above this one, the second phase has been compressed.
_HIGHEST_SATURATION_MPA = 1.0


class Catalogued(Dataset):
    """A data set whose attributes are an entry of the catalogue."""

    is_validated = True

    def __init_subclass__(cls, entry: str) -> None:
        described = CATALOGUE[entry]
        cls.content, cls.credit = described["content"], described["credit"]
        cls.property = described.get("property", cls.property)
        cls.observations = tuple(described.get("observations", ()))
        entries = (CATALOGUE[name] for name in (entry, *cls.observations))
        names = [name for one in entries for name in one["files"]]
        cls.files = {name: CATALOGUE["files"].get(name, {}) for name in names}


def _known_faults_untold() -> Any:
    """What a data set leaves out is documented, and its user can do nothing about it."""
    return warnings.catch_warnings(action="ignore", category=InputWarning)


@register("demo")
class Demo(Catalogued, entry="demo"):
    def load(self) -> pd.DataFrame:
        with _known_faults_untold():
            return read_measurements(TABLES / "demo.csv")


@register("thesis")
class Thesis(Catalogued, entry="thesis"):
    def load(self) -> pd.DataFrame:
        """The rows of UC-RAIL that the thesis lists, each with its `printed_verdict`."""
        table = _workbook("thesis")
        printed = thesis_isotherms().rename(
            columns={"ucrail_source": "source", "T_K": "nominal_K", "verdict": "printed_verdict"}
        )
        rows = printed.merge(table, on=["gas", "liquid", "source"])
        rows = rows[
            ((rows.T_K - rows.nominal_K).abs() <= _THESIS_WINDOW_K)
            & (rows.P_MPa.round(4) >= rows.use_from_P_MPa)
        ]
        return rows[[*table.columns, "printed_verdict"]].reset_index(drop=True)


@register("ucrail")
class UCRAIL(Catalogued, entry="ucrail"):
    def load(self) -> pd.DataFrame:
        return _workbook("ucrail")


@register("co2")
class CO2(Catalogued, entry="co2"):
    def load(self) -> pd.DataFrame:
        """The file's last two rows, its minima and maxima, name no liquid and so are left out."""
        options = ReadOptions(gas="CO2", columns=("IL=",), blanks="missing")
        with _known_faults_untold():
            blocks = read_blocks(self.locate("co2/whole.csv"), options)
            for block in blocks:
                block.spell_out_cations(CATALOGUE["co2"]["ions"])
            return measured_table(blocks, "x", options)


@register("archive")
class Archive(Catalogued, entry="archive"):
    def load(self) -> pd.DataFrame:
        """Its three files of solubilities overlap, and a few papers reprint another's points."""
        names = ("vp_binary", "vle_binary", "co2_binary")
        filed = archive.solubilities([self.locate(f"archive/{n}.parquet") for n in names])
        table = corrected(filed, "archive")
        table = table[~table.round({"x": 7, "P_MPa": 9}).duplicated()]
        table = table.sort_values(["source", "gas", "liquid", "T_K", "P_MPa"], ignore_index=True)
        return merging.without_reprints(table)


@register("so2")
class SO2(Catalogued, entry="so2"):
    def load(self) -> pd.DataFrame:
        """It has no citations, so each liquid counts as a series."""
        given = pd.read_csv(self.locate("so2/SO2 solubility.csv"))
        smiles = given["IL_SMILES"].replace(CATALOGUE["so2"]["redrawn"])
        liquid = smiles.map(lambda text: chemistry.structure(text).name)
        columns = {
            "gas": "SO2",
            "liquid": liquid,
            "T_K": given["T/K"],
            "P_MPa": (given["P/bar"] / 10).round(9),
            "x": np.exp(given["ln(x_SO2)"]).round(7),
            "source": [f"so2 series {number + 1}" for number in liquid.factorize()[0]],
        }
        return corrected(pd.DataFrame(columns), "so2")


@register("co2_more")
class CO2More(Catalogued, entry="co2_more"):
    def load(self) -> pd.DataFrame:
        return self.beyond(pd.concat([Archive().load(), CO2().load()]))

    def beyond(self, known: pd.DataFrame) -> pd.DataFrame:
        """The liquids that `known` lacks with CO2; the file's other rows mostly repeat those.

        It has no citations and no order, so each liquid counts as a series.
        """
        given = pd.read_csv(self.locate("co2_more/co2_initial_data.csv"))
        smiles = given["IL_SMILES"]
        columns = {
            "gas": "CO2",
            "liquid": smiles.map({s: chemistry.structure(s).name for s in smiles.unique()}),
            "T_K": given["Temperature(K)"],
            "P_MPa": (given["Pressure(bar)"] / 10).round(9),
            "x": given["Xco2(mole fraction)"],
        }
        table = pd.DataFrame(columns)
        table = table[~table["liquid"].isin(known["liquid"][known["gas"] == "CO2"])]
        series = [f"co2_more series {number + 1}" for number in table["liquid"].factorize()[0]]
        table = merging.without_rounded_copies(corrected(table.assign(source=series), "co2_more"))
        return table.sort_values(["liquid", "T_K", "P_MPa"], ignore_index=True)


@register("gases")
class Gases(Catalogued, entry="gases"):
    def load(self) -> pd.DataFrame:
        """Rows are marked last of all, so that the marks reach their copies in other sets."""
        with _known_faults_untold():
            cited = [Archive().load(), UCRAIL().load().drop_duplicates()]
            uncited = [merging.in_series(CO2().load().drop_duplicates(), "co2"), SO2().load()]
        table = merging.merged([*cited, *uncited])
        table = pd.concat([table, CO2More().beyond(table)], ignore_index=True)
        return corrected(table, "gases", ("archive", "so2", "co2_more"))


@register("infinite_dilution")
class InfiniteDilution(Catalogued, ObservationSet, entry="infinite_dilution"):
    def load(self) -> pd.DataFrame:
        filed = archive.infinite_dilution(self.locate("archive/gamma_binary.parquet"))
        return _observed(filed, Kind.ACTIVITY_COEFFICIENT, "infinite_dilution")[_OBSERVED]


@register("mutual_solubility")
class MutualSolubility(Catalogued, ObservationSet, entry="mutual_solubility"):
    def load(self) -> pd.DataFrame:
        filed = archive.mutual_solubilities(self.locate("archive/lle_binary.parquet"))
        table = _observed(filed, Kind.SATURATION, "mutual_solubility")
        is_compressed = table["P_MPa"] > _HIGHEST_SATURATION_MPA
        table.loc[is_compressed, FAULT] = "measured under pressure, which a saturation cannot state"
        return table[_OBSERVED]


@register("excess_enthalpy")
class ExcessEnthalpy(Catalogued, ObservationSet, entry="excess_enthalpy"):
    def load(self) -> pd.DataFrame:
        filed = archive.excess_enthalpies(self.locate("archive/e_h_binary.parquet"))
        return _observed(filed, Kind.EXCESS_ENTHALPY, "excess_enthalpy")[_OBSERVED]


@register("activity")
class Activity(Catalogued, entry="activity"):
    def load(self) -> pd.DataFrame:
        """A value that one paper files twice counts once. No paper reprints another's series."""
        filed = archive.activity_coefficients(self.locate("archive/gamma_binary.parquet"))
        table = corrected(filed, "activity").drop_duplicates()
        return table.sort_values(["source", "gas", "liquid", "T_K", "gamma_inf"], ignore_index=True)


@register("conductivity")
class Conductivity(Catalogued, entry="conductivity"):
    def load(self) -> pd.DataFrame:
        options = ReadOptions(columns=("SMILES=liquid", "IL=", "Name=", "P/bar="))
        return read_property(self.locate("TC_Norm.csv"), "lambda_W_m_K", options)


@register("sound")
class Sound(Catalogued, entry="sound"):
    def load(self) -> pd.DataFrame:
        options = ReadOptions(columns=("smiles=liquid", "name="))
        return read_property(self.locate("speed_of_sound.csv"), "u_m_s", options)


def thesis_isotherms() -> pd.DataFrame:
    """The 90 isotherms as the thesis prints them, with canonical `gas` and `liquid`."""
    return _with_canonical_names(pd.read_csv(TABLES / "thesis_isotherms.csv"))


def ucrail_folds() -> pd.DataFrame:
    """This project's five folds for each UC-RAIL system, with canonical `gas` and `liquid`."""
    folds = pd.read_csv(TABLES / "ucrail_folds.csv")
    return _with_canonical_names(folds.replace({"cation": ucrail.IONS}))


def _observed(filed: pd.DataFrame, kind: Kind, name: str) -> pd.DataFrame:
    """The set `name`, corrected. A value that several papers print counts once."""
    table = corrected(filed.assign(kind=kind.value, x=filed.get("x", np.nan)), name)
    table = table.sort_values(["source", "gas", "liquid", "T_K", "x", "value"])
    return table.drop_duplicates(["gas", "liquid", "T_K", "x", "value"], ignore_index=True)


def _workbook(name: str) -> pd.DataFrame:
    with _known_faults_untold():
        table = read_measurements(Dataset.locate("ucrail.xlsx"))
    warn(
        f"{name} corrects the workbook's R-32 in [bmim][BF4] at 348 K, where x is shifted by a row"
    )
    return _unshifted(table)


def _unshifted(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with the shifted isotherm moved back by one row."""
    shift = CATALOGUE["ucrail"]["shifted"]
    rows = table[
        (table.gas == shift["gas"])
        & (table.liquid == shift["liquid"])
        & (table.source == shift["source"])
        & ((table.T_K - shift["T_K"]).abs() < 1)
        & (table.P_MPa >= shift["from_P_MPa"])
    ].sort_values("P_MPa")
    x = table.x.copy()
    x[rows.index] = np.append(shift["first_x"], rows.x.to_numpy()[:-1])
    return table.assign(x=x)


def _with_canonical_names(table: pd.DataFrame) -> pd.DataFrame:
    ions = zip(table.cation, table.anion, strict=True)
    salts = [chemistry.combine(chemistry.cation(c), chemistry.anion(a)).name for c, a in ions]
    return table.assign(gas=[chemistry.gas(name).name for name in table.gas], liquid=salts)
