"""Matrices: pressures down the side and a column for each temperature, or the other way round.

    P/bar, 298 K, 313 K        P/bar, x (298 K), x (313 K)        P/bar \\ T/K, 298, 313

`with_matrices` gives such a sheet ordinary headers, and `melted` then gives each value a row.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ilnet.errors import warn
from ilnet.readers import limits
from ilnet.readers.cells import Block, Cell, Matrix, Sheet, as_text
from ilnet.readers.layout.headers import is_renamed, parse_header
from ilnet.readers.layout.rows import OPENING_ROWS
from ilnet.readers.layout.titles import QUANTITIES
from ilnet.readers.units import find_unit
from ilnet.readers.values.numbers import MISSING, is_number

_MEASURED = ("composition", "P_MPa", "lambda_W_m_K", "u_m_s")
_SYMBOLS = {"T_K": "T", "P_MPa": "P"}
_STATE = re.compile(
    r"(?P<label>.*?)(?:^|[\s_,(\[@]+)(?:at\s+)?(?:[TtPp](?:\d?\s*=)?\s*)?"
    r"(?P<number>-?\d+(?:[.,]\d+)?)[\s_]?(?P<unit>[°º]?\s?[^\W\d_]+|℃)[)\]]?(?P<rest>\s*[(\[/].*)?"
)
_EQUATION = re.compile(r"(?P<axis>[^=]+)=\s*(?P<number>-?\d+(?:[.,]\d+)?)")  # T/K = 298.15
_CORNER = re.compile(r"\s*\\+\s*|\s+(?:/|\||vs\.?)\s+|(?<=[)\]])/(?=[TtPp]\b)")
_OF_THE_LIQUID = (
    r"(?:fraction|molality|ratio)s? of (?:the )?(?:IL\b|ionic|liquid|solvent|\[|\S+ium )"
)
# In a title, a sign that the cells are not plain mole fractions of the gas.
_OTHER_BASIS = re.compile(
    r"(?:mol|g|W|m)\b[^,;]{0,8}?(?:/|\bper\b|-1|⁻¹)|molal|\b(?:mass|weight|wt|ratio|ppm|w1?)\b|%"
    r"|percent|loading|uptake|\b10+\s?[x·*×^²³⁴⁻]|[·*×]\s?10|conductiv|sound|henry|densit|viscos"
    f"|{_OF_THE_LIQUID}",
    re.IGNORECASE,
)


class _State(NamedTuple):
    """What a column's header says of its temperature or pressure."""

    value: Cell
    axis: str = ""  # a header for `value`, unless it is a bare number
    label: str = ""  # the rest of the column's header, such as "x"


class _Head(NamedTuple):
    """The header of a matrix."""

    rows: list[int]
    labels: list[str]  # by column; under a state, that of its values, if any
    axis: str
    states: dict[int, Cell]


def spans_states(row: Sequence[Cell]) -> bool:
    """Whether `row` by itself looks like the header of a matrix."""
    corner = _CORNER.split(as_text(row[0]))[0] if row else ""
    return _field(corner) is not None and sum(_state(cell) is not None for cell in row[1:]) >= 2


def with_matrices(sheet: Sheet, renamed: Mapping[str, str]) -> Sheet:
    """`sheet`, with each matrix's states moved from its header to `Sheet.matrices`."""
    cells, meaning = sheet.cells, ""
    matrices: dict[int, Matrix] = {}
    for at in range(len(cells)):
        if at >= OPENING_ROWS and not matrices:
            break
        if head := _head(cells, at, renamed):
            limits.enforce(sheet.place, cells.size, limits.MATRIX_CELLS, "cells in a matrix")
            limits.enforce(sheet.place, len(matrices) + 1, limits.TABLES, "header rows")
            unnamed = [column for column in head.states if not head.labels[column]]
            if unnamed:
                titles = cells[max(matrices, default=-1) + 1 : min(head.rows)]
                meaning = _meaning(sheet, titles, head, meaning, renamed)
            cells[head.rows] = ""
            cells[at], cells[at, unnamed] = head.labels, meaning
            matrices[at] = Matrix(head.axis, head.states)
    return replace(sheet, matrices=matrices)


def melted(block: Block, matrix: Matrix, width: int) -> Block:
    """`block` with a row for each of its values, state by state. `width` is its header's."""
    side = [at for at in range(min(width, len(block.labels))) if at not in matrix.states]
    groups: dict[Cell, dict[str, int]] = {}  # by state, the column of each label
    for at, state in matrix.states.items():
        while block.labels[at] in groups.setdefault(state, {}):  # a second run at one state
            state = f"{as_text(state)} "
        groups[state][block.labels[at]] = at
    labels = list(dict.fromkeys(block.labels[at] for at in matrix.states))
    height, parts = len(block.rows), []
    for state, columns in groups.items():
        part = np.full((height, 1 + len(labels)), "", dtype=object)
        part[:, 0] = state.strip() if isinstance(state, str) else state
        for label, at in columns.items():
            part[:, 1 + labels.index(label)] = block.cells[:, at]
        parts.append(np.hstack([block.cells[:, side], part]))
    cells = np.vstack(parts)
    gaps = [all(as_text(c).casefold() in MISSING for c in row) for row in cells[:, -len(labels) :]]
    is_gap = np.reshape(gaps, (len(groups), height))
    is_gap &= ~is_gap.all(axis=0)  # a row with no value at all is told of
    return replace(
        block,
        labels=[*(block.labels[at] for at in side), matrix.axis, *labels],
        cells=cells,
        rows=np.tile(block.rows, len(groups)),
        misaligned=None if block.misaligned is None else np.tile(block.misaligned, len(groups)),
        unmeasured=is_gap.ravel(),
    )


@lru_cache(maxsize=4096)
def _state(cell: Cell) -> _State | None:
    text = as_text(cell)
    if not text or len(text) > limits.TITLE_CHARACTERS // 5:
        return None
    if (match := _EQUATION.fullmatch(text)) and _field(match["axis"]) in QUANTITIES:
        return _State(match["number"], match["axis"].strip())
    if match := _STATE.fullmatch(text):
        label = f"{match['label']}{match['rest'] or ''}".strip()
        for field, quantity in QUANTITIES.items():
            is_labelled = _field(label) in _MEASURED and _field(label) != field
            if find_unit(quantity, match["unit"]) and (is_labelled or not label):
                return _State(f"{match['number']} {match['unit']}", _SYMBOLS[field], label)
    return _State(cell) if is_number(cell) else None


def _field(cell: Cell, renamed: Mapping[str, str] | None = None) -> str | None:
    header = parse_header(cell, renamed or {})
    return header.field if header else None


def _head(cells: np.ndarray, at: int, renamed: Mapping[str, str]) -> _Head | None:
    """The header of a matrix, if row `at` holds its states."""
    head = _row_of_states(cells, at)
    if head is None:
        return None
    for other in (at + 1, at - 1):
        head = _joined(head, cells, other) if _is_header(cells, other) else head
    side = {_field(text, renamed): c for c, text in enumerate(head.labels) if c not in head.states}
    axis = head.axis or ("T" if "P_MPa" in side else "")
    numeric = [column for field, column in side.items() if field in ("T_K", *_MEASURED)]
    is_paired = len({head.labels[column] for column in head.states}) > 1  # P and x at each state
    if (
        not axis
        or _field(axis) in side
        or not (numeric or is_paired or {"liquid", "gas"} & {*side})
    ):
        return None
    below = max(head.rows) + 1
    has_values = any(
        all(map(is_number, row[numeric])) and any(map(is_number, row[list(head.states)]))
        for row in cells[below : below + 3]
    )
    return head._replace(axis=axis) if has_values and not _is_header(cells, below) else None


def _row_of_states(cells: np.ndarray, at: int) -> _Head | None:
    row = cells[at].tolist()
    states = {column: state for column, cell in enumerate(row) if (state := _state(cell))}
    if len({state.axis for state in states.values()}) != 1 or sum(c != "" for c in row) < 2:
        return None
    is_labelled = all(state.label for state in states.values())
    if not is_labelled and len({state.value for state in states.values()}) < 2:
        return None
    if 0 in states and not states[0].axis:  # a row of data
        return None
    labels = [states[c].label if c in states else as_text(cell) for c, cell in enumerate(row)]
    axis, corner = states[min(states)].axis, min(states) - 1
    if corner >= 0:  # it may name the axis: after the side's own header, or above it
        *own, last = _CORNER.split(labels[corner], maxsplit=1)
        is_shared = bool(own) and _field(own[0]) is not None
        if _field(last) in QUANTITIES and (is_shared or _is_header(cells, at + 1)):
            is_reversed = is_shared and _field(own[0]) == _field(axis)
            labels[corner], axis = (last, own[0]) if is_reversed else ("".join(own), last)
    return _Head([at], labels, axis, {column: state.value for column, state in states.items()})


def _is_header(cells: np.ndarray, at: int) -> bool:
    row = cells[at] if 0 <= at < len(cells) else ()
    return any(map(_field, row)) and not any(map(is_number, row))


def _joined(head: _Head, cells: np.ndarray, at: int) -> _Head:
    """`head`, completed by row `at` if that belongs to it.

    Such a row fills gaps in the side's headers. Over the states it has at most one text, which
    names either their axis or their values.
    """
    texts = list(map(as_text, cells[at]))
    spanning = {texts[column] for column in head.states} - {""}
    labels = head.labels.copy()
    for column, text in enumerate(texts):
        if text and column not in head.states:
            is_among_states = column > min(head.states) and _field(text) in _MEASURED
            if is_among_states or labels[column] not in ("", text):
                return head
            labels[column] = text
    if len(spanning) > 1:
        return head
    text, axis = "".join(spanning), head.axis
    if _field(text) in QUANTITIES and _field(axis) in (None, _field(text)):
        axis = text
    elif _field(text) in _MEASURED:
        labels = [label or text * (column in head.states) for column, label in enumerate(labels)]
    elif text:
        return head
    return _Head([*head.rows, at], labels, axis, head.states)


def _meaning(
    sheet: Sheet, above: np.ndarray, head: _Head, before: str, renamed: Mapping[str, str]
) -> str:
    """A header for values that have none: a title's, that of the matrix `before`, or else x.

    Where a title hints at another basis but is not understood, it is one that must be renamed.
    """
    if any(_field(label, renamed) == "composition" for label in head.labels):
        return "P"
    lines = [" ".join(map(as_text, row)).strip() for row in above if not any(map(is_number, row))]
    for line in (*reversed(lines), sheet.name):
        if _OTHER_BASIS.search(title := line[: limits.TITLE_CHARACTERS]):
            return _named_in(title) or "solubility"
    if not before and not is_renamed("x", renamed):
        warn(
            f"{sheet.place}: took the matrix's values for the gas's mole fraction; "
            'if they are not, give such as --column "x=molality"'
        )
    return before or "x"


def _named_in(title: str) -> str | None:
    """The piece of `title` that is a complete header, if no other piece has a say."""
    if re.search(_OF_THE_LIQUID, title, re.IGNORECASE):
        return None
    pieces = re.split(r"\s+(?:of|in|for|at)\s+|[,;:.]\s+", title)
    for piece in (*pieces, *re.findall(r"\(([^()]+)\)", title)):
        header = parse_header(piece, {})
        is_whole = header and header.field in _MEASURED and header.unit and header.of in ("", "1")
        if is_whole and not _OTHER_BASIS.search(title.replace(piece, "")):
            return piece.strip()
    return None
