"""One column of a block, as numbers in ilnet's units."""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from ilnet.arrays import factorize, may_be_text
from ilnet.errors import warn
from ilnet.readers.cells import Block, quoted
from ilnet.readers.layout.headers import Header
from ilnet.readers.units import Unit, find_unit, unit_choices
from ilnet.readers.values.numbers import (
    Marks,
    NotANumber,
    choose_marks,
    doubtful_mark,
    parse_number,
)

_LARGEST = 1e100  # leaves room for any conversion
_SAMPLE = 2_000  # distinct cells that suffice to show a column's decimal mark


class Column(NamedTuple):
    values: np.ndarray  # [rows] floats or names; NaN or None where there is none
    problems: np.ndarray  # [rows] why a filled cell gave no value, or ""


def no_problems(rows: int) -> np.ndarray:
    return np.array([""], dtype=object).repeat(rows)


def marks_of(block: Block, at: int, option: str | None) -> Marks:
    """The decimal and thousands marks of column `at`, as it and its neighbours show them."""
    if option:
        return Marks(".", ",") if option == "point" else Marks(",", ".")
    samples = {
        position: pd.unique(block.cells[: 10 * _SAMPLE, position])[:_SAMPLE].tolist()
        for position, header in enumerate(block.headers)
        if position == at or (header and header.numeric)
    }
    marks = choose_marks(samples[at], chain.from_iterable(samples.values()))
    grouped = (cell for cell in samples[at] if doubtful_mark(cell) == marks.thousands)
    if example := next(grouped, None):
        warn(
            f"{block.place}, column {quoted(block.labels[at])}: took the mark in {example} for "
            "thousands; if it marks decimals, give --decimal"
        )
    return marks


def read_numbers(cells: np.ndarray, marks: Marks) -> tuple[Column, np.ndarray]:
    """The numbers in `cells` as written, and [rows] the unit written after each, or ""."""
    if marks.decimal == "." and (plain := _plain_numbers(cells)) is not None:
        return Column(plain, no_problems(len(cells))), no_problems(len(cells))
    codes, texts = factorize(cells)
    values = np.full(len(texts), np.nan)
    units, problems = no_problems(len(texts)), no_problems(len(texts))
    for at, text in enumerate(texts):
        try:
            values[at], units[at] = parse_number(text, marks)
        except NotANumber as error:
            problems[at] = str(error)
    for at in np.flatnonzero(np.abs(values) > _LARGEST).tolist():
        values[at], problems[at] = np.nan, f"{quoted(texts[at])} is too large"
    return Column(values[codes], problems[codes]), units[codes]


def in_own_units(
    numbers: Column,
    units: np.ndarray,
    header: Header,
    way_out: str,
    multiplier: Callable[[Unit], np.ndarray],
) -> Column:
    """`numbers` converted from the header's unit, or from the unit that a cell has of its own.

    `multiplier` gives [rows] what a unit of another kind needs, such as the molar mass.
    """
    values, problems = numbers.values * header.scale, numbers.problems.copy()
    has_units = (units != "").any()
    codes, spellings = factorize(units) if has_units else (np.zeros(len(units), int), [""])
    for code, spelling in enumerate(spellings):
        rows = codes == code
        own = find_unit(header.quantity, spelling) if spelling else header.unit
        if own:
            values[rows] = own.convert(values[rows])
            if own.times:
                factors = multiplier(own)
                lacks = rows & ~np.isnan(values) & np.isnan(factors)
                problems[lacks] = f"{own.name} cannot be converted without the {own.times}"
                values[rows] *= factors[rows]
            continue
        problems[rows & ~np.isnan(values)] = (
            f"{quoted(spelling)} is none of the units {unit_choices(header.quantity)}"
            if spelling
            else f"there is no unit; {way_out}"
        )
        values[rows] = np.nan
    bad = np.flatnonzero(np.isnan(values))
    problems[bad] = [text and f"column {quoted(header.label)}: {text}" for text in problems[bad]]
    return Column(without_rounding_noise(values), problems)


def _plain_numbers(cells: np.ndarray) -> np.ndarray | None:
    """The quick way, for a column in which every cell is empty or a number as Python writes it."""
    texts = [cell for cell in cells[may_be_text(cells)].tolist() if isinstance(cell, str)]
    if "_" in "".join(texts):  # Python reads 1_0 as 10
        return None
    try:
        values = (np.where(cells == "", "nan", cells) if "" in texts else cells).astype(float)
    except ValueError:
        return None
    return None if (np.abs(values) > _LARGEST).any() else values


def without_rounding_noise(values: np.ndarray) -> np.ndarray:
    """Twelve significant digits, so that 25 °C and 298.15 K are the same number."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(11 - np.floor(np.log10(np.abs(values))), 0, 22)
        return np.round(values * scale) / scale
