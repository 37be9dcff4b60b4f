"""A block together with what completes it: the cells above a gap, its titles, and the options."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.arrays import factorize, may_be_text
from ilnet.errors import InputError, warn
from ilnet.readers.cells import Block, quoted
from ilnet.readers.layout.headers import Header, is_renamed, resembles
from ilnet.readers.layout.titles import QUANTITIES, identified, statement
from ilnet.readers.options import ReadOptions
from ilnet.readers.values.numbers import is_number

CONDITION = "condition"  # the field of any column that could change what a row means

_GAPS = frozenset(["", '"', "''", "〃", "″", "”", "ditto", "idem"])  # empty, or a ditto mark


@dataclass(frozen=True)
class Context:
    block: Block
    options: ReadOptions
    repeatable: Collection[str]  # fields that may be written once for a run of rows
    varied: Collection[str] = ()  # fields of which the file's titles name several values

    def filled_columns(self, name: str) -> list[tuple[int, Header]]:
        """The columns for the field `name` that hold anything, the likeliest first."""
        cells = self.block.cells
        return [(at, h) for at, h in self.block.columns(name) if any(c != "" for c in cells[:, at])]

    def refuse_rivals(self, found: list[tuple[int, Header]]) -> None:
        """Columns as likely as the first must agree with it, or give it in another unit."""
        cells = self.block.cells
        for at, other in found[1:]:
            best_at, best = found[0]
            is_rival = (other.rank, other.unit, other.of) == (best.rank, best.unit, best.of)
            if is_rival and (cells[:, at] != cells[:, best_at]).any():
                raise InputError(
                    f"{self.block.place} has the columns {quoted(best.label)} and "
                    f"{quoted(other.label)} for one quantity; rename or remove one"
                )

    def cells(self, at: int, name: str) -> np.ndarray:
        """Column `at`, with ditto marks, and empty cells that stand for a repeat, filled in."""
        cells = self.block.cells[:, at]
        if name not in self.repeatable:
            return cells
        if _GAPS.isdisjoint(factorize(cells[may_be_text(cells)])[1]):
            return cells
        empty = cells == ""
        repeats = pd.Series(cells, dtype=object).isin(_GAPS).to_numpy() & ~empty
        if self.options.blanks == "repeat":
            repeats = repeats | empty
        elif self.options.blanks is None and _is_written_once_per_block(cells, empty):
            repeats = repeats | empty
            warn(
                f"{self.block.place}: empty cells of column {quoted(self.block.labels[at])} repeat "
                "the value above them; --blanks missing leaves them empty"
            )
        return cells[np.maximum.accumulate(np.where(repeats, 0, np.arange(len(cells))))]

    def option(self, name: str) -> str | float | None:
        """What the options give for the field `name`."""
        if name in QUANTITIES and self.options.at:
            stated = statement(self.options.at)
            if not any(stated.get(quantity) for quantity in QUANTITIES):
                raise InputError(
                    f'--at takes values with units, as in "25 C, 1 bar", not {self.options.at!r}'
                )
            return stated.get(name)
        return getattr(self.options, name) if name in ("gas", "liquid") else None

    def given(self, name: str) -> np.ndarray:
        """[rows] a field that has no column, from the titles or an option; "" where none says.

        An option outranks a sheet's only title, which may have been misunderstood, but does not
        merge the sections of a sheet that has several, nor the sheets of different species.
        """
        titles, option = self.block.titles, self.option(name)
        titled = titles.values(name, self.block.rows)
        if not option:
            return np.where(titled == "", self._headed(name), titled)
        yields = (titled == "") | (len(titles.distinct(name)) == 1 and name not in self.varied)
        return np.where(yields, np.array(option, dtype=object), titled)

    def _headed(self, name: str) -> str:
        """The gas or liquid that the composition's header names, as x_CO2 and x_bmimPF6 do."""
        named = {header.of for _, header in self.block.columns("composition")} - {"water", "h2o"}
        found = []
        if name == "gas":
            found = [of for of in named if statement(of.upper().replace(" ", "")).get("gas")]
        elif name == "liquid":
            found = [*{identified(chemistry.structure, of) or "" for of in named} - {""}]
        return found[0] if len(found) == 1 else ""

    def lookalike(self, name: str) -> str | None:
        """The header of a column of numbers that is not understood, but may be the T or P."""
        block = self.block
        for at, label in enumerate(block.labels if name in QUANTITIES else ()):
            is_unread = not block.headers[at] and not is_renamed(label, block.renamed)
            if is_unread and resembles(label, name) and any(map(is_number, block.cells[:100, at])):
                return label
        return None

    def tell_of_unused_option(self, name: str) -> None:
        if self.option(name):
            warn(f"{self.block.place} has its own {name} column, which counts before --at")


def _is_written_once_per_block(cells: np.ndarray, empty: np.ndarray) -> bool:
    """Half the cells or more are empty, and the writer hardly ever spells out a repeat."""
    if empty[0] or empty.sum() < max(2, len(cells) / 2):
        return False
    return bool(((cells[1:] == cells[:-1]) & ~empty[1:]).sum() <= empty.sum() // 10)
