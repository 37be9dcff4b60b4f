"""The one reader: measurements, properties and queries, from any format that ilnet reads."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ilnet.data import slips
from ilnet.data.cells import Block, as_text, row_list
from ilnet.data.fields import FieldReader, MissingColumn
from ilnet.data.formats import read_blocks
from ilnet.data.options import NO_OPTIONS, ReadOptions
from ilnet.errors import InputError, warn

STATE = ("gas", "liquid", "T_K", "P_MPa")
MEASUREMENT = (*STATE, "x")
PROPERTIES = {"solubility": "x", "conductivity": "lambda_W_m_K", "sound": "u_m_s"}
ATMOSPHERE_MPA = 0.101325

_MOST_REASONS = 100


@dataclass(frozen=True)
class Queries:
    """The rows of a file to predict. All three have a row for each of the file's, in order."""

    original: pd.DataFrame  # the file's own columns
    values: pd.DataFrame  # the fields asked for: canonical names, K and MPa; missing if unreadable
    problems: pd.Series  # why a row cannot be used, or ""


def read_measurements(path: str | Path, options: ReadOptions = NO_OPTIONS) -> pd.DataFrame:
    """Solubilities from a file: gas, liquid, T_K, P_MPa, x and source.

    Names are canonical and x is the gas's mole fraction in the liquid, with 0 < x < 1. Each row
    that is left out is named in an `InputWarning`, with the reason.
    """
    return measured_table(read_blocks(path, options), "x", options)


def read_property(path: str | Path, name: str, options: ReadOptions = NO_OPTIONS) -> pd.DataFrame:
    """Measurements of `name`, lambda_W_m_K or u_m_s: liquid, T_K, P_MPa, `name`, x_water, source.

    Where the file gives no pressure it is one atmosphere, and where no water, x_water is 0.
    """
    return measured_table(read_blocks(path, options), name, options)


def read_any(path: str | Path, kind: str | None, options: ReadOptions) -> pd.DataFrame:
    """The measurements of one of `PROPERTIES`, or of the only one that the file holds."""
    blocks = read_blocks(path, options)
    kinds = [kind] if kind else list(dict.fromkeys(filter(None, map(_kind, blocks))))
    if len(kinds) > 1:
        raise InputError(f"{path} holds {' and '.join(kinds)}; choose one with --property")
    return measured_table(blocks, PROPERTIES[kinds[0] if kinds else "solubility"], options)


def validate_measurements(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame`, checked and converted as a file would be. Columns that are not read are kept."""
    if frame.empty:
        raise InputError("the table of measurements is empty")
    cells = frame.astype(object).where(frame.notna(), "").map(_as_cell).to_numpy(dtype=object)
    rows = frame.index if frame.index.dtype.kind in "iu" else np.arange(len(frame))
    block = Block("the table", [str(label) for label in frame.columns], cells, np.asarray(rows))
    reader = FieldReader(block, ReadOptions(blanks="missing"), ()).read(MEASUREMENT, ["source"])
    table = _checked(reader)
    others = frame.iloc[table.index, [header is None for header in block.headers]]
    return pd.concat([table, others.set_axis(table.index)], axis=1).reset_index(drop=True)


def read_queries(
    path: str | Path,
    required: Sequence[str] = STATE,
    optional: Sequence[str] = (),
    options: ReadOptions = NO_OPTIONS,
) -> Queries:
    """The rows of a file to predict, bad ones included.

    Fields are gas, liquid, T_K, P_MPa, x_water, u0_m_s and interaction. A liquid must have
    critical constants only where a gas is asked for too.
    """
    blocks = read_blocks(path, options, panels=False)
    readers = _read_each(blocks, required, optional, options, repeatable=required)
    for reader in readers:
        slips.blame_impossible(reader)
    values = [
        pd.DataFrame({name: r.values[name] for name in (*required, *optional)}) for r in readers
    ]
    return Queries(
        pd.concat(map(_original, readers), ignore_index=True),
        pd.concat(values, ignore_index=True),
        pd.Series(np.concatenate([reader.problems for reader in readers]), dtype=object),
    )


def measured_table(blocks: list[Block], name: str, options: ReadOptions) -> pd.DataFrame:
    """The usable rows of the blocks that measure the field `name`."""
    if name == "x":
        required, optional = MEASUREMENT, ("source",)
    else:
        required, optional = ("liquid", "T_K", name), ("P_MPa", "x_water", "source")  # type: ignore[assignment]
    repeatable = {*required, *optional} - {name}
    readers = _read_each(blocks, required, optional, options, repeatable)
    if all((reader.problems != "").all() for reader in readers):
        _refuse_as_empty(readers[0])
    table = pd.concat(
        [_checked(r, may_be_empty=len(readers) > 1) for r in readers], ignore_index=True
    )
    if table.empty:
        _refuse_as_empty(readers[0])
    if name == "x":
        return table
    table = table.fillna({"P_MPa": ATMOSPHERE_MPA, "x_water": 0.0})
    return table[["liquid", "T_K", "P_MPa", name, "x_water", "source"]]


def _kind(block: Block) -> str | None:
    """A composition beside another property is that of a mixture, not a solubility."""
    for kind, field in reversed(PROPERTIES.items()):
        if block.columns("composition" if field == "x" else field):
            return kind
    return None


def _read_each(
    blocks: list[Block],
    required: Sequence[str],
    optional: Sequence[str],
    options: ReadOptions,
    repeatable: Collection[str],
) -> list[FieldReader]:
    """A reader for each block that has the fields. The others are skipped, unless all would be."""
    readers, lacking = [], []
    for block in blocks:
        try:
            readers.append(FieldReader(block, options, repeatable).read(required, optional))
        except MissingColumn as error:
            lacking.append((sum(map(bool, block.headers)), str(error), block))
    if not readers:
        raise InputError(max(lacking, key=lambda entry: entry[0])[1])
    for _, reason, block in lacking:
        warn(f"skipped {row_list(block.rows)}: {reason.partition(';')[0]}")
    return readers


def _checked(reader: FieldReader, *, may_be_empty: bool = False) -> pd.DataFrame:
    """The good rows of a block, indexed by their position in it. The others are reported."""
    slips.refuse_slips(reader)
    slips.blame_impossible(reader)
    block, good = reader.block, reader.problems == ""
    if not good.any() and not may_be_empty:
        _refuse_as_empty(reader)
    by_reason = pd.Series(block.rows[~good]).groupby(reader.problems[~good], sort=False)
    for count, (reason, rows) in enumerate(by_reason):
        if count == _MOST_REASONS:
            warn(f"{block.place}: left out {(~good).sum():,} rows in all; mend those above first")
            break
        warn(f"{block.place}, {row_list(rows)} left out: {reason}")
    table = pd.DataFrame(reader.values)[good]
    if "x" in table:
        table = table[[*MEASUREMENT, "source"]]
        slips.warn_of_condensation(table, block.rows[good], block.place)
        repeats = table.duplicated().to_numpy()
        if repeats.any():
            warn(f"{block.place}: {row_list(block.rows[good][repeats])} repeat earlier ones")
    return table


def _refuse_as_empty(reader: FieldReader) -> None:
    block = reader.block
    raise InputError(f"{block.place} has no usable row; row {block.rows[0]}: {reader.problems[0]}")


def _as_cell(value: object) -> str | float:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return float(value) if is_number else str(value).strip()  # type: ignore[arg-type]


def _original(reader: FieldReader) -> pd.DataFrame:
    """The block as written. Numbers that were read are numbers, and all else stays text."""
    columns: dict[str, object] = {}
    for at, label in enumerate(reader.block.labels):
        name = label or f"column {at + 1}"
        while name in columns:
            name += "_"
        cells = reader.block.cells[:, at]
        if at in reader.as_written:
            columns[name] = reader.as_written[at]
        else:
            codes, distinct = pd.factorize(cells)
            columns[name] = np.array(list(map(as_text, distinct)), dtype=object)[codes]
    return pd.DataFrame(columns)
