"""The one reader: measurements, properties and queries, from any format that ilnet reads."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from ilnet.arrays import as_table
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.citations import with_one_spelling
from ilnet.errors import InputError, InputWarning, warn
from ilnet.quantities import QUANTITIES
from ilnet.readers.cells import Block, Cell, as_text, row_list, warn_of_each
from ilnet.readers.choosing import chosen_fields, is_supplied, varied_by_title
from ilnet.readers.formats.detection import read_blocks
from ilnet.readers.kinds import kinds_of, other_property
from ilnet.readers.layout.headers import renamings
from ilnet.readers.ledger import note_left_out
from ilnet.readers.options import NO_OPTIONS, ReadOptions
from ilnet.readers.original import own_columns
from ilnet.readers.results import PREDICTED
from ilnet.readers.usable import counted_once, refuse_slips, tell_of_rows, usable_rows
from ilnet.readers.values import plausibility
from ilnet.readers.values.conditions.roles import settle_roles
from ilnet.readers.values.context import CONDITION, Context
from ilnet.readers.values.expectations import Expected, slipped_columns
from ilnet.readers.values.fields import Fields
from ilnet.readers.values.missing import MissingColumn, nothing_measured

STATE = ("gas", "liquid", "T_K", "P_MPa")
MEASUREMENT = (*STATE, "x")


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
    expected: Expected | None = None,
) -> pd.DataFrame:
    """Measurements of any property but x: `inputs`, P_MPa, `name`, x_water and source.

    Where the file gives no pressure it is one atmosphere, and where no water, x_water is 0.
    The fields in `also`, such as rho_kg_m3, follow, and are NaN where the file lacks them.
    With a model's `expected` values, a slip of units is caught even where its values are possible.
    """
    return measured_table(read_blocks(path, options), name, options, also, inputs, expected)


def read_any(
    path: str | Path,
    columns: Mapping[str, str],
    options: ReadOptions,
    inputs: Mapping[str, Sequence[str]],
    preferred: str | None = None,
    expected: Expected | None = None,
) -> tuple[pd.DataFrame, str]:
    """The measurements of the file's only property, and its name among those of `columns`.

    `inputs` has those of each property. The one `preferred` is read from a file with several.
    """
    blocks = read_blocks(path, options)
    for block in blocks:
        settle_roles(block)
    kinds = kinds_of(blocks, columns, options)
    if not kinds:
        raise nothing_measured(blocks[0])
    if len(kinds) > 1 and preferred not in kinds:
        raise InputError(f"{path} holds {' and '.join(kinds)}; choose one with --property")
    kind = preferred if preferred in kinds else kinds[0]
    also = ["u_x"] if columns[kind] == "x" else []
    return measured_table(blocks, columns[kind], options, also, inputs[kind], expected), kind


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
    block = _as_block(frame, "the table", options)
    fields = Fields(Context(block, options, ()), MEASUREMENT, ["source"])
    [table] = usable_rows(chosen_fields([fields], options, block.place))
    table = with_one_spelling(table[[*MEASUREMENT, "source"]])
    is_other = [not h or h.field not in (*table.columns, "composition") for h in block.headers]
    is_other = [other and at not in fields.taken for at, other in enumerate(is_other)]
    others = frame.iloc[table.index, is_other].set_axis(table.index)
    return pd.concat([table, others], axis=1).reset_index(drop=True)


def validate_property(
    frame: pd.DataFrame,
    place: str,
    required: Sequence[str],
    optional: Sequence[str],
    options: ReadOptions = NO_OPTIONS,
    expected: Expected | None = None,
) -> tuple[pd.DataFrame, np.ndarray]:
    """The fields of each of a DataFrame's rows, and why it cannot be used, or "".

    The last of `required` is the measured one. A name that is not known stays as it is written.
    """
    block = _as_block(frame, place, options)
    fields = Fields(Context(block, options, ()), required, optional)
    refuse_slips([fields], required[-1], expected)
    for side in fields.names:
        for at, _ in block.columns(side)[:1]:
            unknown = pd.isna(fields.values[side])
            fields.values[side][unknown] = block.cells[unknown, at]
    # The reader rounds to twelve digits. A stored fit knows its rows by all of their digits.
    for name, given in frame.filter(fields.values).select_dtypes(float).items():
        read = fields.values[str(name)]
        if read.dtype == float:
            np.copyto(read, given, where=np.isclose(read, given, rtol=1e-11, atol=0))
    return pd.DataFrame(fields.values), fields.problems


def read_queries(
    path: str | Path,
    required: Sequence[str] = STATE,
    optional: Sequence[str] = (),
    options: ReadOptions = NO_OPTIONS,
    *,
    measured: str | None = None,
    typed: bool = False,
    expected: Expected | None = None,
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
    for name in filter(None, [*needed, measured]):
        for fields, mistake in slipped_columns(read, name, expected):
            warn(f"{fields.block.place}, {mistake}")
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
    """The liquids of a table, or of a bare list with one to a line. Unknown ones are as written.

    One that another column makes a mixture says so in its name, and so is no liquid either.
    """
    blocks = _query_blocks(path, options, may_be_list=True)
    names: list[str] = []
    for fields in _read_each(blocks, ["liquid"], [], options, repeatable=()):
        block = fields.block
        named = block.columns("liquid")[:1] or block.columns("cation") + block.columns("anion")
        own = [
            name or " ".join(as_text(cells[at]) for at, _ in named).strip()
            for name, cells in zip(fields.values["liquid"], block.cells, strict=True)
        ]
        for at in np.flatnonzero(fields.set_aside & pd.notna(fields.values["liquid"])):
            own[at] += f" in a mixture (row {block.rows[at]})"
        is_lost = np.array(own, object) == ""
        if block.misaligned is not None:  # its name may go on in the next cell
            is_lost |= block.misaligned
        tell_of_rows(fields, fields.set_aside | is_lost)
        names += compress(own, ~is_lost)
    return names


def measured_table(
    blocks: list[Block],
    name: str,
    options: ReadOptions,
    also: Sequence[str] = (),
    inputs: Sequence[str] = ("liquid", "T_K"),
    expected: Expected | None = None,
) -> pd.DataFrame:
    """The usable rows of the blocks that measure the field `name`."""
    names: Sequence[str] = (*MEASUREMENT, "source")
    defaults: dict[str, str | float] = {"source": ""}
    if name != "x":
        names = list(dict.fromkeys([*inputs, "P_MPa", name, "x_water", "source"]))
        defaults |= {"P_MPa": ATMOSPHERE, "x_water": 0.0}
        options = options.for_any_solute() if "gas" in inputs else options
    required = [field for field in names if field not in defaults]
    repeatable = {*names, CONDITION} - {name}
    read = _read_each(blocks, required, [*defaults, *also], options, repeatable)
    for fields in read:
        if "P_MPa" in fields.headers:  # a gap among pressures is not one atmosphere
            fields.require("P_MPa")
        if name in fields.headers and fields.headers[name].rank == PREDICTED:
            warn(f"{fields.block.place}: column {name!r} holds predictions, and no measurements")
    table = counted_once(read, [field for field in names if field != "source"], name, expected)
    return table.fillna(defaults)[[*names, *also]]


def _query_blocks(path: str | Path, options: ReadOptions, may_be_list: bool) -> list[Block]:
    return read_blocks(path, options, panels=False, header="liquid" if may_be_list else "")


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
            settle_roles(block)
            if "x" in required and (held := other_property(block, options)):
                what = QUANTITIES[held].title
                raise MissingColumn(f"{block.place} holds the {what}, and no solubility", block)
            read.append(Fields(Context(block, options, repeatable, varied), required, optional))
        except InputError as error:
            if not (isinstance(error, MissingColumn) or block.is_dispensable):
                raise
            lacking.append((sum(map(bool, block.headers)), error, block))
    if not read:
        raise max(lacking, key=lambda entry: entry[0])[1]
    skipped = [(block, str(why).partition(";")[0]) for _, why, block in lacking]
    warn_of_each([f"skipped {row_list(block.rows)}: {why}" for block, why in skipped])
    for block, why in skipped:
        note_left_out(block.sheet, block.rows, why.replace(block.place, "its table"))
    return read


def _as_block(frame: pd.DataFrame, place: str, options: ReadOptions) -> Block:
    cells = np.empty(frame.shape, object)
    for at, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu":
            cells[:, at] = column.to_numpy(float)
        elif infer_dtype(column) == "string":
            codes, texts = pd.factorize(column)
            cells[:, at] = np.array([*map(_as_cell, texts), ""], object)[codes]
        else:
            cells[:, at] = column.astype(object).map(_as_cell)
        cells[column.isna().to_numpy(), at] = ""
    rows = frame.index if frame.index.dtype.kind in "iu" else np.arange(len(frame))
    labels, renamed = [str(label) for label in frame.columns], renamings(options.columns)
    return Block(place, labels, cells, np.asarray(rows), renamed=renamed)


def _as_cell(value: Any) -> Cell:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return float(value) if is_number else str(value).strip()
