"""One column of a block, as numbers in ilnet's units or as canonical names."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ilnet.data import limits
from ilnet.data.cells import Block, as_text, quoted
from ilnet.data.headers import Header
from ilnet.data.numbers import (
    MISSING,
    Marks,
    NotANumber,
    choose_marks,
    decimal_marks,
    parse_number,
)
from ilnet.data.units import Unit, find_unit, unit_choices
from ilnet.errors import InputError, warn

_SAMPLE = 2_000  # distinct cells that suffice to show a column's decimal mark


class Column(NamedTuple):
    values: np.ndarray  # [rows] floats or names; NaN or None where there is none
    problems: np.ndarray  # [rows] why a filled cell gave no value, or ""


def no_problems(rows: int) -> np.ndarray:
    return np.full(rows, "", dtype=object)


def read_names(cells: np.ndarray, lookup: Callable[[str], str], place: str) -> Column:
    """Each distinct name is looked up once."""
    codes, texts = pd.factorize(cells)
    limits.enforce(place, len(texts), limits.NAMES, "different names")
    names, problems = np.full(len(texts), None, dtype=object), no_problems(len(texts))
    for at, text in enumerate(map(as_text, texts)):
        try:
            if text.casefold() not in MISSING:
                names[at] = lookup(text)
        except InputError as error:
            problems[at] = str(error)
    return Column(names[codes], problems[codes])


def marks_of(block: Block, at: int, option: str | None) -> Marks:
    """The decimal and thousands marks of column `at`, as it and its neighbours show them."""
    seen = {
        position: decimal_marks(pd.unique(block.cells[: 10 * _SAMPLE, position])[:_SAMPLE])
        for position, header in enumerate(block.headers)
        if header and header.numeric and not option
    }
    return choose_marks(seen.get(at, set()), set().union(*seen.values()), option)


def read_numbers(cells: np.ndarray, marks: Marks) -> tuple[Column, np.ndarray]:
    """The numbers in `cells` as written, and [rows] the unit written after each, or ""."""
    if marks.decimal == "." and (plain := _plain_numbers(cells)) is not None:
        return Column(plain, no_problems(len(cells))), no_problems(len(cells))
    codes, texts = pd.factorize(cells)
    values, units, problems = np.full(len(texts), np.nan), *map(no_problems, [len(texts)] * 2)
    for at, text in enumerate(texts):
        try:
            values[at], units[at] = parse_number(text, marks)
        except NotANumber as error:
            problems[at] = str(error)
    for at in np.flatnonzero(np.isinf(values)):
        values[at], problems[at] = np.nan, f"{quoted(texts[at])} is not a finite number"
    return Column(values[codes], problems[codes]), units[codes]


def in_own_units(
    numbers: Column, units: np.ndarray, header: Header, unit: Unit | None, way_out: str
) -> Column:
    """`numbers` converted from `unit`, or from the unit that a cell has of its own."""
    values, problems = numbers.values * header.scale, numbers.problems.copy()
    codes, spellings = pd.factorize(units)
    for code, spelling in enumerate(spellings):
        rows = codes == code
        own = find_unit(header.quantity, spelling) if spelling else unit
        if own:
            values[rows] = own.convert(values[rows])
            continue
        problems[rows & ~np.isnan(values)] = (
            f"{quoted(spelling)} is none of the units {unit_choices(header.quantity)}"
            if spelling
            else f"there is no unit; {way_out}"
        )
        values[rows] = np.nan
    problems[problems != ""] = f"column {quoted(header.label)}: " + problems[problems != ""]
    return Column(_without_rounding_noise(values), problems)


def tell_of_thousands(block: Block, at: int, marks: Marks) -> None:
    """Say so when 1,234 was taken for a thousand and more on the word of other columns."""
    texts = (cell for cell in block.cells[:_SAMPLE, at] if isinstance(cell, str))
    grouped = (t for t in texts if t[-4:-3] == marks.thousands != "" and t[-3:].isdigit())
    if example := next(grouped, None):
        warn(
            f"{block.place}, column {quoted(block.labels[at])}: took the mark in {example} for "
            "thousands; if it marks decimals, give --decimal"
        )


def _plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """The quick way, for a column in which every cell is a number as Python writes them."""
    try:
        values = np.where(cells == "", np.nan, cells).astype(float)
    except ValueError:
        return None
    underscored = "_" in "".join(filter(str.__instancecheck__, cells))  # float("1_0") is 10
    return None if underscored or np.isinf(values).any() else values


def _without_rounding_noise(values: np.ndarray) -> np.ndarray:
    """Twelve significant digits, so that 25 °C and 298.15 K are the same number."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(11 - np.floor(np.log10(np.abs(values))), 0, 22)
        return np.round(values * scale) / scale
