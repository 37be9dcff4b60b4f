"""The two shapes that a file takes on its way to a table: sheets of cells, then blocks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ilnet.errors import InputError, warn
from ilnet.readers.layout.headers import Header, is_known_field, parse_header, plain_header
from ilnet.readers.layout.titles import Titles

Cell = str | float  # text is stripped, and an empty cell is ""


_MOST_WARNINGS = 100


class NoTable(InputError):
    """A file has no rows under a header that ilnet knows."""


class Matrix(NamedTuple):
    """Columns that each hold the values at one temperature, or at one pressure."""

    axis: str  # the header that these would have as a column, such as "T/K"
    states: dict[int, Cell]  # by column, such as "25 °C"


@dataclass
class Sheet:
    """The cells of a text file or a worksheet, before anything is known of their meaning."""

    place: str  # how messages name it
    cells: np.ndarray  # [rows, columns] of Cell
    name: str = ""
    widths: np.ndarray | None = None  # [rows] cells that each line of a text file holds
    spaced: bool = False  # parted by spaces, where an empty cell cannot be written
    is_typed: bool = False  # as in a workbook, where a cell that is text was meant as text
    matrices: dict[int, Matrix] = field(default_factory=dict)  # by the row of their header
    first_row: int = 1  # its number for the user; 0 where a list was given a header


@dataclass
class Block:
    """Rows of data under one header."""

    place: str
    labels: list[str]  # the header's cells, with their units
    cells: np.ndarray  # [rows, columns] of Cell
    rows: np.ndarray  # [rows] numbered as the user sees them
    titles: Titles = field(default_factory=Titles)
    misaligned: np.ndarray | None = None  # [rows] whose cells do not line up with the header
    renamed: dict[str, str] = field(default_factory=dict)  # ReadOptions.columns
    is_typed: bool = False  # as for a Sheet
    unmeasured: np.ndarray | None = None  # [rows] that stand for the gaps of a matrix
    uncertainties: np.ndarray | None = None  # [rows] of the composition, if no cell has them
    is_dispensable: bool = False  # one of an archive's many: its faults stop no other
    sheet: str = ""  # the name of its worksheet, or of its block in one of NIST's files

    @cached_property
    def headers(self) -> list[Header | None]:
        return [parse_header(label, self.renamed) for label in self.labels]

    def columns(self, name: str) -> list[tuple[int, Header]]:
        """The position and header of each column for the field `name`, the likeliest first."""
        headers = self.headers
        if not is_known_field(name):
            headers = [plain_header(label, name, self.renamed) for label in self.labels]
        found = [(at, h) for at, h in enumerate(headers) if h and h.field == name]
        return sorted(found, key=lambda column: column[1].rank)

    def spell_out_cations(self, meanings: Mapping[str, str]) -> None:
        """Replace abbreviations to which a compilation gives a meaning of its own."""
        for at, _ in self.columns("cation"):
            self.cells[:, at] = [meanings.get(cell, cell) for cell in self.cells[:, at]]


def as_grid(rows: Sequence[Sequence[Cell]], width: int) -> np.ndarray:
    """`rows`, padded with empty cells to [rows, width]."""
    grid = np.full((len(rows), width), "", dtype=object)
    for at, row in enumerate(rows):
        grid[at, : len(row)] = row
    return grid


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    """`cell` for a message: on one line, and short."""
    text = as_text(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def warn_of_each(messages: Sequence[str]) -> None:
    """A warning for each of `messages`, up to as many as anyone would read."""
    for message in messages[:_MOST_WARNINGS]:
        warn(message)
    if len(messages) > _MOST_WARNINGS:
        warn(f"{len(messages) - _MOST_WARNINGS:,} more like the last are not shown")


def row_runs(rows: Iterable[int]) -> np.ndarray:
    """[runs, 2] the first and the last of each run of consecutive rows."""
    numbers = np.unique(np.fromiter(rows, dtype=int))
    is_first = np.diff(numbers, prepend=-2) > 1
    return np.column_stack([numbers[is_first], numbers[np.roll(is_first, -1)]])


def row_list(rows: Iterable[int], most: int = 50) -> str:
    """Such as "row 3" or "rows 3-5, 9"."""
    runs = row_runs(rows)
    count = (runs[:, 1] - runs[:, 0] + 1).sum()
    listed = ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in runs[:most])
    rest = f", ... ({count:,} in all)" if len(runs) > most else ""
    return f"row{'s' if count > 1 else ''} {listed}{rest}"
