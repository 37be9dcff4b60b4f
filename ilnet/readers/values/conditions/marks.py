"""Columns that mark a value as that of another phase, or as calculated."""

import re
from collections.abc import Iterator
from functools import cache

import numpy as np

from ilnet.readers.cells import Cell, as_text, quoted
from ilnet.readers.units import words
from ilnet.readers.values.advice import renaming
from ilnet.readers.values.conditions.vocabulary import (
    Objection,
    heeded_columns,
    key,
    known,
    of_each,
)
from ilnet.readers.values.context import CONDITION, Context
from ilnet.readers.values.numbers import MISSING

_NUMBERED = re.compile(r"(?:\d|i{1,3}|iv|v)$")  # as the forms of a crystal are
_LONGEST_MARK = 40  # characters; a longer cell is a remark
# ilnet's own simulated data say so in their source, which every result then repeats.
_DEMO_SOURCE = "simulated"


def other_phases(context: Context) -> Iterator[Objection]:
    for at, label in heeded_columns(context.block):
        is_certain = key(label) in known("phase", "headers")
        if not is_certain and key(label) not in known("phase", "possible_headers"):
            continue
        cells = context.cells(at, CONDITION)
        phases = of_each(cells, _phase)
        if is_certain or np.isin(phases, ("liquid", "other")).any():
            yield _objection(phases == "other", label, cells, "and only the liquid is modelled")
            why = (
                "which is no phase that ilnet knows; if the sample is liquid, write that, or give "
                + renaming(label)
            )
            yield _objection(phases == "unknown", label, cells, why)


def calculated_values(context: Context) -> Iterator[Objection]:
    block = context.block
    for at, label in heeded_columns(block):
        cells, name = block.cells[:, at], "".join(_without_fillers(label))
        if key(label) in known("origin", "headers"):
            rows = of_each(cells, says_calculated, bool)
            if rows.any() and key(label) == "source":
                rows &= ~of_each(cells, lambda cell: key(cell).startswith(_DEMO_SOURCE), bool)
        elif name in known("origin", "calculated") | known("origin", "measured"):
            rows = _answers(cells, "yes" if name in known("origin", "calculated") else "no")
        else:
            continue
        yield _objection(rows, label, cells, "so the value is no measurement")


def _objection(rows: np.ndarray, label: str, cells: np.ndarray, why: str) -> Objection:
    """One reason for all of `rows`, which quotes the first few of their cells."""
    said = list(dict.fromkeys(cells[rows].tolist()))
    listed = " or ".join(map(quoted, said[:3])) + (" or the like" if len(said) > 3 else "")
    return Objection(rows, f"column {quoted(label)} says {listed}, {why}")


def _phase(cell: Cell) -> str:
    if as_text(cell).casefold() in MISSING:
        return ""
    if key(cell) in known("phase", "liquid") and as_text(cell) != "gl":  # that is a glass
        return "liquid"
    others = known("phase", "other") | {"gl"}
    return "other" if others & {key(cell), _NUMBERED.sub("", key(cell))} else "unknown"


def says_calculated(cell: Cell) -> bool:
    """As "predicted", "MD simulation" and "calculated (COSMO-RS)" do."""
    if not isinstance(cell, str) or len(cell) > _LONGEST_MARK or not _opening().match(cell):
        return False
    parts, calculated = _without_fillers(cell), known("origin", "calculated")
    halves = (("".join(parts[:cut]), "".join(parts[cut:])) for cut in range(1, len(parts) + 1))
    return any(first in calculated and rest in calculated | {""} for first, rest in halves)


@cache
def _opening() -> re.Pattern[str]:
    """The first letters of any mark. They spare a million different remarks a closer look."""
    starts = {word[:2] for kind in ("calculated", "fillers") for word in known("origin", kind)}
    return re.compile(rf"\W*(?:{'|'.join(sorted(starts))})[^\d]*$", re.IGNORECASE)


def _answers(cells: np.ndarray, answer: str) -> np.ndarray:
    """[rows] that give `answer`, in a column of yes and no. One of values gives none."""
    answers = known("origin", "yes") | known("origin", "no") | {""}
    if not all(key(cell) in answers for cell in cells[:100]):
        return np.zeros(len(cells), bool)
    return of_each(cells, lambda cell: key(cell) in known("origin", answer), bool)


def _without_fillers(text: str) -> list[str]:
    return [word for word in words(text) if word not in known("origin", "fillers")]
