"""Columns and titles that mark a value as that of a crystal, or another phase than the liquid."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ilnet.readers.cells import Block, Cell, as_text
from ilnet.readers.values.advice import renaming
from ilnet.readers.values.conditions.marks import answers, objection, without_fillers
from ilnet.readers.values.conditions.remarks import nearest_titles, remark_columns
from ilnet.readers.values.conditions.vocabulary import (
    Objection,
    heeded_columns,
    key,
    known,
    listed,
    of_each,
    of_those_with,
)
from ilnet.readers.values.context import CONDITION, Context
from ilnet.readers.values.numbers import MISSING

_NUMBERED = re.compile(r"(?:\d|i{1,3}|iv|v)$")  # as the forms of a crystal are
_PHASE_IN_A_TITLE = re.compile(
    r"\b(?:phase|state) ?[:=] ?([^,;(]+)|\b(crystalline|solid|glassy|liquid) \[", re.IGNORECASE
)
# A section's heading, such as "Crystal II". A single letter may be a sample's name.
_PHASE_ALONE = re.compile(r"(\w{4,}(?: \w+)??)(?: phase| state)?:?", re.IGNORECASE)
_ONLY_THE_LIQUID = "and only the liquid is modelled"


def other_phases(context: Context, *, has_solute: bool) -> Iterator[Objection]:
    block = context.block
    for at, label in heeded_columns(block):
        name = "".join(without_fillers(label))
        if name == "liquid" or name in known("phase", "not_liquid"):
            rows = answers(block.cells[:, at], "no" if name == "liquid" else "yes")
            yield objection(rows, label, block.cells[:, at], _ONLY_THE_LIQUID)
        elif key(label) in known("phase", "headers") | known("phase", "possible_headers"):
            yield from _of_phase_column(label, context.cells(at, CONDITION), has_solute=has_solute)
    for at, label in remark_columns(block):
        rows = of_those_with(_not_liquid(), block.cells[:, at], _says_not_liquid, False).astype(
            bool
        )
        why = f"{_ONLY_THE_LIQUID}; if the sample was liquid when measured, give {renaming(label)}"
        yield objection(rows, label, block.cells[:, at], why)
    titles = nearest_titles(_with_headings(block), _titled_phase)
    rows = of_each(titles, _titled_phase) == "other"
    yield Objection(rows, f"a title says {listed(titles[rows])}, {_ONLY_THE_LIQUID}")


def _with_headings(block: Block) -> Block:
    """A lone "Crystal" in a column of names is a bad row, but it heads the rows below it too."""
    lone = np.flatnonzero(block.cells[:, -1] == "")
    lone = lone[(block.cells[lone, 1:] == "").all(axis=1)]
    lines = zip(block.rows[lone].tolist(), map(as_text, block.cells[lone, 0]), strict=True)
    return replace(block, titles=replace(block.titles, notes=[*block.titles.notes, *lines]))


def _of_phase_column(label: str, cells: np.ndarray, *, has_solute: bool) -> Iterator[Objection]:
    phases = of_each(cells, _phase)
    # Without rows of the liquid beside them, those of a "gas" tell what state the solute is in.
    is_solutes = has_solute and not (phases == "liquid").any()
    is_other = np.isin(phases, ("other",) if is_solutes else ("other", "gas"))
    yield objection(is_other, label, cells, _ONLY_THE_LIQUID)
    if key(label) in known("phase", "headers") or np.isin(phases, ("liquid", "other")).any():
        why = (
            "which is no phase that ilnet knows; if the sample is liquid, write that, or give "
            + renaming(label)
        )
        yield objection(phases == "unknown", label, cells, why)


def _phase(cell: Cell) -> str:
    """One of "liquid", "gas", "other" and "unknown"; "" if `cell` says nothing of the sample."""
    if as_text(cell).casefold() in MISSING or key(cell) in known("phase", "stages"):
        return ""
    if key(cell) in known("phase", "liquid") and as_text(cell) != "gl":  # that is a glass
        return "liquid"
    if key(cell) in known("phase", "gas"):
        return "gas"
    others = known("phase", "other") | known("phase", "not_liquid") | {"gl"}
    return "other" if others & {key(cell), _NUMBERED.sub("", key(cell))} else "unknown"


def _says_not_liquid(cell: Cell) -> bool:
    return "".join(without_fillers(as_text(cell))) in known("phase", "not_liquid")


def _titled_phase(line: Cell) -> str:
    """The one of "liquid" and "other" that a title names, if it names just one."""
    phases = {_phase((a or b).strip()) for a, b in _PHASE_IN_A_TITLE.findall(as_text(line))}
    if alone := _PHASE_ALONE.fullmatch(as_text(line)):
        phases.add(_phase(alone[1]))
    phases &= {"liquid", "other"}
    return phases.pop() if len(phases) == 1 else ""


@cache
def _not_liquid() -> re.Pattern[str]:
    """It spares a million different remarks a closer look."""
    return re.compile(rf"(?im)^(?:sample )?(?:{'|'.join(sorted(known('phase', 'not_liquid')))})")
