"""The one reader: measurements, properties and queries, from any format that ilnet reads."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ilnet.arrays import as_table
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.citations import with_one_spelling
from ilnet.errors import InputError, InputWarning, warn
from ilnet.readers.cells import Block, Cell, NoTable, as_text, quoted, row_list, warn_of_each
from ilnet.readers.choosing import chosen_fields, is_supplied, varied_by_title
from ilnet.readers.formats.detection import read_blocks
from ilnet.readers.options import NO_OPTIONS, ReadOptions
from ilnet.readers.original import own_columns
from ilnet.readers.usable import counted_once, usable_rows
from ilnet.readers.values import plausibility
from ilnet.readers.values.context import Context
from ilnet.readers.values.fields import Fields, MissingColumn

STATE = ("gas", "liquid", "T_K", "P_MPa")
MEASUREMENT = (*STATE, "x")
_TRANSITIONS = ("Tm_K", "Ts_K", "Td_K")
# A file is taken to be about one of these only if it has no other measurement.
_OFTEN_BESIDE = (*_TRANSITIONS, "rho_kg_m3", "eta_mPa_s", "sigma_N_m", "cp_J_mol_K", "gamma_inf")


@dataclass(frozen=True)
class Queries:
    """The rows of a file to predict. All three have a row for each that is chosen, in order."""

    original: pd.DataFrame  # the file's own columns
    values: pd.DataFrame  # the fields asked for: canonical names, K and MPa; missing if unreadable
    problems: pd.Series  # why a row cannot be used, or ""


def read_measurements(
    path: str | Path, options: ReadOptions = NO_OPTIONS, also: Sequence[str] = ()
) -> pd.DataFrame:
    """Solubilities from a file: gas, liquid, T_K, P_MPa, x, source, and the fields in `also`.

    Names are canonical and x is the gas's mole fraction in the liquid, with 0 < x < 1. Each row
    that is left out is named in an `InputWarning`, with the reason. The field u_x is the standard
    uncertainty of x, and NaN where the file states none.
    """
    return measured_table(read_blocks(path, options), "x", options, also)


def read_property(
    path: str | Path,
    name: str,
    options: ReadOptions = NO_OPTIONS,
    also: Sequence[str] = (),
    inputs: Sequence[str] = ("liquid", "T_K"),
) -> pd.DataFrame:
    """Measurements of any property but x: `inputs`, P_MPa, `name`, x_water and source.

    Where the file gives no pressure it is one atmosphere, and where no water, x_water is 0.
    The fields in `also`, such as rho_kg_m3, follow, and are NaN where the file lacks them.
    """
    return measured_table(read_blocks(path, options), name, options, also, inputs)


def read_any(
    path: str | Path,
    columns: Mapping[str, str],
    options: ReadOptions,
    with_solute: Mapping[str, Sequence[str]] | None = None,
) -> tuple[pd.DataFrame, str]:
    """The measurements of the file's only property, and its name among those of `columns`.

    `with_solute` has the inputs of those properties that have a solute.
    """
    blocks = read_blocks(path, options)
    main = {kind: field for kind, field in columns.items() if field not in _OFTEN_BESIDE}
    kinds = list(dict.fromkeys(filter(None, (_kind(block, main) for block in blocks))))
    kinds = kinds or [k for k, field in columns.items() if any(b.columns(field) for b in blocks)]
    if len(kinds) > 1:
        raise InputError(f"{path} holds {' and '.join(kinds)}; choose one with --property")
    if not kinds:
        found = ", ".join(map(quoted, blocks[0].labels[:12]))
        raise InputError(
            f"{path} has no column of measurements among {found};\n"
            "head one x, gamma_inf, lambda (W/m/K) or u (m/s), or give --column HEADER=MEANING"
        )
    field = columns[kinds[0]]
    inputs: Sequence[str] = ("liquid",) if field in _TRANSITIONS else ("liquid", "T_K")
    inputs = (with_solute or {}).get(kinds[0], inputs)
    also = ["u_x"] if field == "x" else []
    return measured_table(blocks, field, options, also, inputs), kinds[0]


def supplied_species(
    path: str | Path, name: str, options: ReadOptions, inputs: Sequence[str]
) -> set[str]:
    """Which of gas and liquid a file of the field `name` leaves to the option. Nothing is told."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        read = _fields_of(read_blocks(path, options), [*inputs, name], [], options, inputs)
    return {side for side in read[0].names if is_supplied(read, side)}


def validate_measurements(frame: pd.DataFrame, options: ReadOptions = NO_OPTIONS) -> pd.DataFrame:
    """`frame`, checked and converted as a file would be. Columns that are not read are kept."""
    if frame.empty:
        raise InputError("the table of measurements is empty")
    cells = frame.astype(object).where(frame.notna(), "").map(_as_cell).to_numpy(dtype=object)
    rows = frame.index if frame.index.dtype.kind in "iu" else np.arange(len(frame))
    block = Block("the table", [str(label) for label in frame.columns], cells, np.asarray(rows))
    fields = Fields(Context(block, options, ()), MEASUREMENT, ["source"])
    [table] = usable_rows(chosen_fields([fields], options, block.place))
    table = with_one_spelling(table[[*MEASUREMENT, "source"]])
    is_other = [not h or h.field not in (*table.columns, "composition") for h in block.headers]
    others = frame.iloc[table.index, is_other].set_axis(table.index)
    return pd.concat([table, others], axis=1).reset_index(drop=True)


def read_queries(
    path: str | Path,
    required: Sequence[str] = STATE,
    optional: Sequence[str] = (),
    options: ReadOptions = NO_OPTIONS,
    *,
    measured: str | None = None,
    typed: bool = False,
) -> Queries:
    """The rows of a file to predict, bad ones included.

    Fields are gas, liquid, T_K, P_MPa, x, x_water, u0_m_s, interaction, rho_kg_m3, eta_mPa_s and
    sigma_N_m. A liquid must have critical constants only where a gas is asked for too.

    `measured` names the field that is to be predicted, which the file may hold too. No prediction
    needs it, so a bad value is NaN and gives its row no problem; x is always read that way.
    With `typed`, the numbers in all of the file's own columns come back as numbers.
    """
    blocks = _query_blocks(path, options, may_be_list=list(required) == ["liquid"])
    measured = "x" if "x" in optional else measured
    needed = [name for name in optional if name != measured]
    read = _read_each(blocks, required, needed, options, repeatable=required)
    for fields in read:
        for mistake in plausibility.column_mistakes(fields):
            warn(f"{fields.block.place}, {mistake}")
        plausibility.blame_impossible(fields)
        if measured:
            fields.values[measured] = _measurements(fields, measured)
    names = list(dict.fromkeys([*required, *optional, *filter(None, [measured])]))
    values = [as_table({name: fields.values[name] for name in names}) for fields in read]
    own = [own_columns(fields, options.decimal, typed=typed) for fields in read]
    parts: list[Any] = [
        pd.concat(own, ignore_index=True),
        pd.concat(values, ignore_index=True),
        pd.Series(np.concatenate([fields.problems for fields in read]), dtype=object),
    ]
    if (passed_over := np.concatenate([fields.passed_over for fields in read])).any():
        parts = [part[~passed_over].reset_index(drop=True) for part in parts]
    return Queries(*parts)


def read_liquid_names(path: str | Path, options: ReadOptions = NO_OPTIONS) -> list[str]:
    """The liquids of a table, or of a bare list with one to a line. Unknown ones are as written."""
    blocks, names = _query_blocks(path, options, may_be_list=True), []
    for fields in _read_each(blocks, ["liquid"], [], options, repeatable=()):
        block = fields.block
        named = block.columns("liquid")[:1] or block.columns("cation") + block.columns("anion")
        for name, cells in zip(fields.values["liquid"], block.cells, strict=True):
            names.append(name or " ".join(as_text(cells[at]) for at, _ in named).strip())
    return list(filter(None, names))


def measured_table(
    blocks: list[Block],
    name: str,
    options: ReadOptions,
    also: Sequence[str] = (),
    inputs: Sequence[str] = ("liquid", "T_K"),
) -> pd.DataFrame:
    """The usable rows of the blocks that measure the field `name`."""
    names: Sequence[str] = (*MEASUREMENT, "source")
    defaults: dict[str, str | float] = {"source": ""}
    if name != "x":
        names = list(dict.fromkeys([*inputs, "P_MPa", name, "x_water", "source"]))
        defaults |= {"P_MPa": ATMOSPHERE, "x_water": 0.0}
        options = options.for_any_solute() if "gas" in inputs else options
    required = [field for field in names if field not in defaults]
    read = _read_each(blocks, required, [*defaults, *also], options, repeatable=set(names) - {name})
    for fields in read:
        if "P_MPa" in fields.headers:  # a gap among pressures is not one atmosphere
            fields.require("P_MPa")
    table = counted_once(read, [field for field in names if field != "source"])
    return table.fillna(defaults)[[*names, *also]]


def _query_blocks(path: str | Path, options: ReadOptions, may_be_list: bool) -> list[Block]:
    try:
        return read_blocks(path, options, panels=False)
    except NoTable:
        if not may_be_list:
            raise
        return read_blocks(path, options, panels=False, header="liquid")


def _measurements(fields: Fields, name: str) -> np.ndarray:
    """The field `name` where it is possible, and NaN throughout if its column is in doubt."""
    try:
        values = fields.measurement(name)
        if mistake := plausibility.column_mistake(fields, name):
            raise InputError(f"{fields.block.place}, {mistake}")
    except InputError as error:
        warn(f"the file's measurements are not compared with the predictions: {error}")
        return np.full(len(fields.problems), np.nan)
    return np.where(plausibility.is_impossible(name, values), np.nan, values)


def _kind(block: Block, columns: Mapping[str, str]) -> str | None:
    """A composition beside another property is that of a mixture, unless there is a gas."""
    if block.columns("gas") and block.columns("composition"):
        return "solubility"
    for kind, field in reversed([*columns.items()]):
        if block.columns("composition" if field == "x" else field):
            return kind
    return None


def _read_each(
    blocks: list[Block],
    required: Sequence[str],
    optional: Sequence[str],
    options: ReadOptions,
    repeatable: Collection[str],
) -> list[Fields]:
    """The fields of the blocks, in which the options' species are chosen."""
    read = _fields_of(blocks, required, optional, options, repeatable)
    others = f" (with {len(read) - 1} more table(s))" if len(read) > 1 else ""
    return chosen_fields(read, options, read[0].block.place + others)


def _fields_of(
    blocks: list[Block],
    required: Sequence[str],
    optional: Sequence[str],
    options: ReadOptions,
    repeatable: Collection[str],
) -> list[Fields]:
    """The fields of each block that has them. The others are skipped, unless all would be."""
    read, lacking, varied = [], [], varied_by_title(blocks, options)
    for block in blocks:
        try:
            read.append(Fields(Context(block, options, repeatable, varied), required, optional))
        except InputError as error:
            if not (isinstance(error, MissingColumn) or block.is_dispensable):
                raise
            lacking.append((sum(map(bool, block.headers)), str(error), block))
    if not read:
        raise InputError(max(lacking, key=lambda entry: entry[0])[1])
    warn_of_each(
        [f"skipped {row_list(block.rows)}: {why.partition(';')[0]}" for _, why, block in lacking]
    )
    return read


def _as_cell(value: Any) -> Cell:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return float(value) if is_number else str(value).strip()
