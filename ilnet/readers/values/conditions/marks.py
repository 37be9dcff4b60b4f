"""Columns and titles that mark a value as calculated, or its sample as far from pure."""

import re
from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from ilnet.chemistry.names.purity import LEAST_PURE_SALT
from ilnet.readers.cells import Block, Cell, as_text, quoted
from ilnet.readers.units import words
from ilnet.readers.values.conditions.remarks import nearest_titles
from ilnet.readers.values.conditions.vocabulary import (
    Objection,
    heeded_columns,
    key,
    known,
    listed,
    of_each,
)
from ilnet.readers.values.context import Context

_LONGEST_MARK = 40  # characters; a longer cell is a remark
_SAMPLE_ROWS = 100
# ilnet's own simulated data say so in their source, which every result then repeats.
_DEMO_SOURCE = "simulated"
_VERSION = re.compile(r"\s*[(,].*|\s\S*\d.*")  # of a method, as in "COSMO-SAC 2010"
# "Calculated" is no such word: solubilities are often said to be calculated from the pressures.
_PREDICTED = re.compile(r"(?:^|[.:] )(?:COSMO\S* predict|predicted\b)", re.IGNORECASE)
_MEASURED = re.compile(r"\b(?:exp|measur)", re.IGNORECASE)
_GRADE = re.compile(r"[≥>~≈ ]*(\d+(?:[.,]\d+)?) ?(?:wt|mol|vol)?\.? ?(%?)")
_LOWEST_GRADE_PCT = 10.0  # a lower number is an uncertainty, or counts the nines, as "CO2 4.5" does


def calculated_values(context: Context) -> Iterator[Objection]:
    block, why = context.block, "so the value is no measurement"
    for at, label in heeded_columns(block):
        cells, name = block.cells[:, at], "".join(without_fillers(label))
        if key(label) in known("origin", "headers"):
            rows = of_each(cells, says_calculated, bool)
            if rows.any() and key(label) == "source":
                rows &= ~of_each(cells, lambda cell: key(cell).startswith(_DEMO_SOURCE), bool)
        elif name in known("origin", "calculated_flags"):
            rows = answers(cells, "yes")
        elif name in known("origin", "measured_flags"):
            rows = answers(cells, "no")
        else:
            continue
        yield objection(rows, label, cells, why)
    yield _titled_predicted(block, why)


def low_grades(context: Context) -> Iterator[Objection]:
    """A purity of 50 % is a mixture's, whether it is the salt's or the gas's."""
    for at, label in heeded_columns(context.block):
        parts = words(label)
        if known("share", "grades") & set(parts):
            cells = context.block.cells[:, at]
            factor = 1 if "%" in parts else 100 if "fraction" in parts else 0
            rows = of_each(cells, partial(_is_low_grade, factor=factor), bool)
            why = "which is too low for a pure substance, and mixtures are not modelled"
            yield objection(rows, label, cells, why)


def says_calculated(cell: Cell) -> bool:
    """As "predicted", "MD simulation", "COSMO-SAC 2010" and "calculated (COSMO-RS)" do."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_MARK or not _opening().match(cell):
        return False
    if key(_VERSION.sub("", cell)) in known("origin", "methods"):
        return True
    parts, calculated = without_fillers(cell), _calculated()
    halves = (("".join(parts[:cut]), "".join(parts[cut:])) for cut in range(1, len(parts) + 1))
    return any(first in calculated and (not rest or rest in calculated) for first, rest in halves)


def objection(rows: np.ndarray, label: str, cells: np.ndarray, why: str) -> Objection:
    """One reason for all of `rows`, which quotes the first few of their cells."""
    return Objection(rows, f"column {quoted(label)} says {listed(cells[rows])}, {why}")


def answers(cells: np.ndarray, answer: str) -> np.ndarray:
    """[rows] that give `answer`, in a column of yes and no. One of values gives none."""
    usual = known("origin", "yes") | known("origin", "no") | {""}
    if not all(key(cell) in usual for cell in cells[:_SAMPLE_ROWS]):
        return np.zeros(len(cells), bool)
    return of_each(cells, lambda cell: key(cell) in known("origin", answer), bool)


def without_fillers(text: str) -> list[str]:
    return [word for word in words(text) if word not in known("origin", "fillers")]


def _titled_predicted(block: Block, why: str) -> Objection:
    titles = nearest_titles(block, lambda line: _PREDICTED.search(line) or _MEASURED.search(line))
    rows = of_each(titles, lambda line: line and not _MEASURED.search(as_text(line)), bool)
    rows &= not any(_MEASURED.search(" ".join(words(label))) for label in block.labels)
    return Objection(rows, f"a title says {listed(titles[rows])}, {why}")


def _is_low_grade(cell: Cell, factor: float) -> bool:
    """`factor` makes a percentage of a bare number, and is 0 if the header gives no unit."""
    if not (match := _GRADE.fullmatch(as_text(cell))):
        return False
    percent = float(match[1].replace(",", ".")) * (1 if match[2] else factor)
    return _LOWEST_GRADE_PCT <= percent < LEAST_PURE_SALT


@cache
def _calculated() -> frozenset[str]:
    return known("origin", "calculated") | known("origin", "methods")


@cache
def _opening() -> re.Pattern[str]:
    """The first letters of any mark. They spare a million different remarks a closer look."""
    starts = {word[:2] for word in _calculated() | known("origin", "fillers")}
    versioned = {word[:3] for word in known("origin", "methods")}
    pattern = rf"\W*(?:(?:{'|'.join(sorted(starts))})[^\d]*$|{'|'.join(sorted(versioned))}|PC|MD)"
    return re.compile(pattern, re.IGNORECASE)
