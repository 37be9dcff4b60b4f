"""What the three kinds of workbook share."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ilnet.readers import limits
from ilnet.readers.cells import Cell, as_grid


class Page(NamedTuple):
    """A worksheet that has not been read yet."""

    name: str
    is_visible: bool
    cells: Callable[[str], np.ndarray]  # from how messages name it, to [rows, columns] of Cell


class Merged(NamedTuple):
    """The first column of a merged range, counted from 0."""

    column: int
    top: int
    stop: int


class Uncomputed(str):
    """A formula that no spreadsheet has computed. It must pass for neither 0 nor an empty cell."""


def grid_of(lines: Iterable[list[Cell]], place: str) -> np.ndarray:
    """`lines` without the empty cells that end them, refused as soon as they pass a limit."""
    rows: list[list[Cell]] = []
    widest = visited = 0
    for cells in lines:
        visited += len(cells)
        while cells and cells[-1] == "":
            cells.pop()
        rows.append(cells)
        widest = max(widest, len(cells))
        limits.enforce_shape(place, len(rows), widest)
        limits.enforce(place, len(rows), limits.WORKSHEET_ROWS, "rows")
        limits.enforce(place, visited, limits.CELLS, "cells")
    while rows and not rows[-1]:
        rows.pop()
    return as_grid(rows, max(widest, 1))


def spread_merged(cells: np.ndarray, ranges: Iterable[Merged], place: str) -> np.ndarray:
    """Give each row of a merged range the value at its top."""
    height, width = cells.shape
    spread = 0
    for column, top, stop in ranges:
        if 0 <= top < height and column < width:
            spread += max(min(stop, height) - top, 0)
            limits.enforce(place, spread, limits.CELLS, "merged cells")
            cells[top:stop, column] = cells[top, column]
    return cells


def shown_number(value: float, style: str) -> Cell:
    """0.12 that is shown as 12% is that text, lest a header that says % divide it again."""
    if "%" in style and "%" in re.sub(r'"[^"]*"|\\.', "", style):
        return f"{100 * value:.12e}%" if value >= 1 else f"{100 * value:.12g}%"
    return float(value)


def shown_text(value: object) -> str:
    return str(value).replace("\u200b", "").removesuffix(" 00:00:00").strip()
