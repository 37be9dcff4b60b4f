"""From a block to the fields that a command asks for, with the problem of each bad row."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.data import columns, composition
from ilnet.data.cells import Block, as_text, quoted, row_list
from ilnet.data.columns import Column, no_problems
from ilnet.data.headers import Header
from ilnet.data.options import ReadOptions
from ilnet.data.titles import QUANTITIES, statement
from ilnet.data.units import find_unit, unit_choices, unit_named
from ilnet.errors import InputError, warn

_FRACTIONS = ("x", "x_water")
_DESCRIBED = {
    "gas": ("gas", "add one headed gas, or give --gas"),
    "liquid": ("liquid", "add one headed liquid, or give --liquid"),
    "T_K": ("temperature", 'add one headed T/K, or give --at "298.15 K"'),
    "P_MPa": ("pressure", 'add one headed P/MPa, or give --at "0.1 MPa"'),
    "x": ("composition", "head it x for the gas's mole fraction"),
    "lambda_W_m_K": ("thermal conductivity", "head it lambda/(W/m/K)"),
    "u_m_s": ("speed of sound", "head it u/(m/s)"),
}
_DITTO = ['"', "''", "〃", "″", "”", "ditto", "idem"]


class MissingColumn(InputError):
    """A block lacks a field. That is no mistake where other blocks of the file have it."""


class FieldReader:
    """Reads the fields of one block. `values` and `problems` grow with each `read`."""

    def __init__(self, block: Block, options: ReadOptions, repeatable: Collection[str]) -> None:
        """The fields in `repeatable` may be written once for a run of rows."""
        self.block, self.options, self.repeatable = block, options, repeatable
        self.values: dict[str, np.ndarray] = {}
        self.headers: dict[str, Header] = {}  # of the numeric columns read, with the unit used
        self.as_written: dict[int, np.ndarray] = {}  # columns of bare numbers, before conversion
        self.problems = no_problems(len(block.rows))
        if block.misaligned is not None:
            self.problems[block.misaligned] = (
                "its cells do not line up with the header; put quotes around a cell that holds "
                "the delimiter"
            )

    def read(self, required: Sequence[str], optional: Sequence[str]) -> "FieldReader":
        for name in sorted(required, key=lambda name: name in ("gas", "liquid", *QUANTITIES)):
            if not self._has_column(name) and self._given(name) is None:
                what, way_out = _DESCRIBED.get(name, (name, f"add one headed {name}"))
                found = ", ".join(quoted(label) for label in self.block.labels[:12])
                raise MissingColumn(
                    f"{self.block.place} has no {what} column among {found}; {way_out}. "
                    "--column HEADER=MEANING renames a column"
                )
        names = [*required, *optional]
        for name in sorted(names, key=lambda name: name in _FRACTIONS):  # those need the species
            values, problems = self._column(name, needs_constants="gas" in names)
            if name in required:
                absent = pd.isna(values) & (problems == "")
                problems[absent] = self._why_absent(name, absent)
            self.values[name] = values
            self.blame(problems != "", problems)
        return self

    def blame(self, rows: np.ndarray, problem: str | np.ndarray) -> None:
        """Give `rows` a problem, unless they have one."""
        if rows.any():
            self.problems = np.where(rows & (self.problems == ""), problem, self.problems)

    def _has_column(self, name: str) -> bool:
        has = self.block.columns
        if name in ("gas", "liquid") and has("system"):
            return True
        if name == "liquid" and has("cation") and has("anion"):
            return True
        return bool(has("composition" if name in _FRACTIONS else name))

    def _why_absent(self, name: str, absent: np.ndarray) -> str:
        may_repeat = name in self.repeatable and not self.options.blanks and not absent[0]
        hint = "; --blanks repeat fills empty cells from above" if may_repeat else ""
        return f"the {_DESCRIBED.get(name, [name])[0]} is missing{hint}"

    def _column(self, name: str, *, needs_constants: bool) -> Column:
        count = len(self.block.rows)
        if name == "source":
            found = self.block.columns(name)
            cells = self._cells(found[0][0], name) if found else no_problems(count)
            return Column(np.frompyfunc(as_text, 1, 1)(cells), no_problems(count))
        if name == "gas":
            return self._species(name, lambda text: chemistry.gas(text).name)
        if name == "liquid":
            lookup = chemistry.liquid if needs_constants else chemistry.structure
            return self._species(name, lambda text: lookup(text).name)
        if name in _FRACTIONS:
            return self._fraction(name)
        found = self._filled(self.block.columns(name))
        if found:
            self._tell_of_unused_option(name)
            return self._numbers(name, *self._only(found))
        given = self._given(name)
        values = np.full(count, np.nan) if given is None else np.where(given == "", np.nan, given)
        return Column(values.astype(float).round(12), no_problems(count))

    def _filled(self, found: list[tuple[int, Header]]) -> list[tuple[int, Header]]:
        return [(at, header) for at, header in found if (self.block.cells[:, at] != "").any()]

    def _only(self, found: list[tuple[int, Header]]) -> tuple[int, Header]:
        """The best of rival columns. Equals must agree, or give one quantity in two units."""
        at, best = found[0]
        for other_at, other in found[1:]:
            is_rival = (other.rank, other.unit, other.of) == (best.rank, best.unit, best.of)
            if is_rival and (self.block.cells[:, at] != self.block.cells[:, other_at]).any():
                raise InputError(
                    f"{self.block.place} has the columns {quoted(best.label)} and "
                    f"{quoted(other.label)} for one quantity; rename or remove one"
                )
        return at, best

    def _cells(self, at: int, name: str) -> np.ndarray:
        """Column `at`, with ditto marks, and empty cells that stand for a repeat, filled in."""
        cells = self.block.cells[:, at]
        if name not in self.repeatable:
            return cells
        repeats, empty = pd.Series(cells, dtype=object).isin(_DITTO).to_numpy(), cells == ""
        if self.options.blanks == "repeat":
            repeats = repeats | empty
        elif self.options.blanks is None and _is_written_once_per_block(cells, empty):
            repeats = repeats | empty
            warn(
                f"{self.block.place}: empty cells of column {quoted(self.block.labels[at])} repeat "
                "the value above them; --blanks missing leaves them empty"
            )
        if not repeats.any():
            return cells
        return cells[np.maximum.accumulate(np.where(repeats, 0, np.arange(len(cells))))]

    def _option(self, name: str) -> object:
        if name in QUANTITIES and self.options.at:
            stated = statement(self.options.at)
            if not any(stated.get(quantity) for quantity in QUANTITIES):
                raise InputError(
                    f'--at takes values with units, as in "25 C, 1 bar", not {self.options.at!r}'
                )
            return stated.get(name)
        return getattr(self.options, name) if name in ("gas", "liquid") else None

    def _given(self, name: str) -> np.ndarray | None:
        """[rows] a field that has no column, from the lines above the rows or else an option."""
        titled = self.block.titles.values(name, self.block.rows)
        if option := self._option(name):
            return np.where(titled == "", np.array(option, dtype=object), titled)
        return titled if (titled != "").any() else None

    def _tell_of_unused_option(self, name: str) -> None:
        if self._option(name):
            option = "--at" if name in QUANTITIES else f"--{name}"
            warn(f"{self.block.place} gives the {_DESCRIBED[name][0]} itself, over {option}")

    def _species(self, name: str, lookup: Callable[[str], str]) -> Column:
        """Where a file names a species twice, as by name and SMILES, the first that is known."""
        place, count = self.block.place, len(self.block.rows)
        spellings = self._spellings(name)
        if spellings:
            self._tell_of_unused_option(name)
        elif (given := self._given(name)) is not None:
            return self._titled_species(name, given, lookup)
        values, problems = np.full(count, None, dtype=object), no_problems(count)
        if self._option(name):
            spellings.append(np.full(count, self._option(name), dtype=object))
        pending = np.ones(count, dtype=bool)
        for cells in spellings:
            if self._option(name) and cells is spellings[-1]:
                pending &= problems == ""  # an option fills gaps; it does not replace a bad name
            found = columns.read_names(cells[pending], lookup, place)
            values[pending] = found.values
            problems[pending] = np.where(problems[pending] == "", found.problems, problems[pending])
            pending &= pd.isna(values)
        problems[pd.notna(values)] = ""
        return Column(values, problems)

    def _titled_species(self, name: str, given: np.ndarray, lookup: Callable[[str], str]) -> Column:
        try:
            option = self._option(name) and lookup(str(self._option(name)))
        except InputError as error:
            raise InputError(f"--{name}: {error}") from None
        found = columns.read_names(given, lookup, self.block.place)
        if option and len(set(given)) == 1:  # the user knows better than one title
            if found.values[0] not in (option, None):
                warn(f"{self.block.place}: a title names {found.values[0]}, but --{name} counts")
            return Column(np.full(len(given), option, dtype=object), no_problems(len(given)))
        for species in pd.unique(found.values[pd.notna(found.values)]):
            rows = row_list(self.block.rows[found.values == species])
            warn(f"{self.block.place}, {rows}: took the {name} {species} from a title")
        return found

    def _spellings(self, name: str) -> list[np.ndarray]:
        found = self._filled(self.block.columns(name))
        if found:
            self._only(found)
        named = [(header.label, self._cells(at, name)) for at, header in found]
        spellings = [cells for _, cells in named]
        if name == "liquid":
            ions = [self._filled(self.block.columns(ion)) for ion in ("cation", "anion")]
            pairs = [
                _joined(self._cells(cation, name), self._cells(anion, name))
                for (cation, _), (anion, _) in zip(*ions, strict=False)
            ]
            is_vague = bool(named) and named[0][0].casefold() in ("name", "compound")
            spellings = [*pairs, *spellings] if is_vague else [*spellings, *pairs]
        for at, _ in [] if spellings else self._filled(self.block.columns("system"))[:1]:
            codes, systems = pd.factorize(self._cells(at, name))
            parts = [statement(as_text(system)).get(name, "") for system in systems]
            spellings.append(np.array(parts, dtype=object)[codes])
        return spellings

    def _numbers(self, name: str, at: int, header: Header) -> Column:
        block = self.block
        marks = columns.marks_of(block, at, self.options.decimal)
        if not self.options.decimal:
            columns.tell_of_thousands(block, at, marks)
        numbers, units = columns.read_numbers(self._cells(at, name), marks)
        if not (numbers.problems != "").any() and not (units != "").any():
            self.as_written[at] = np.where(block.cells[:, at] == "", np.nan, numbers.values)
        if name in QUANTITIES and (beside := [a for a, _ in block.columns("unit") if a == at + 1]):
            units = np.where(units == "", self._cells(beside[0], name), units).astype(str)
        quantity = header.quantity
        way_out = (
            f"write one in the header, or give --column {quoted(f'{header.label}=... (UNIT)')}"
        )
        unit = header.unit
        if name in QUANTITIES and not header.unknown_unit:
            way_out = f"write one in the header, or give --{quantity}-unit"
            if option := getattr(self.options, f"{quantity}_unit"):
                if unit and unit != find_unit(quantity, option):
                    warn(f"{block.place}: the header says {unit.name}, over --{quantity}-unit")
                unit = unit or unit_named(quantity, option)
        if unit is None and not (units != "").any():
            known = "no unit that ilnet knows" if header.unknown_unit else "no unit"
            raise InputError(
                f"{block.place}: column {quoted(header.label)} has {known}; {way_out} "
                f"({unit_choices(quantity)})"
            )
        self.headers[name] = header._replace(unit=unit)
        return columns.in_own_units(numbers, units, header, unit, way_out)

    def _fraction(self, name: str) -> Column:
        count = len(self.block.rows)
        solutes = self.values["gas"] if name == "x" else np.full(count, "H2O", dtype=object)
        found = self._filled(self.block.columns("composition"))
        choice = composition.choose(self.block, found, solutes, is_required=name == "x")
        if not choice:
            return Column(np.full(count, np.nan), no_problems(count))
        at, header = self._only([(at, header) for at, header, _ in choice])
        amounts, problems = self._numbers(name, at, header)
        fractions = composition.mole_fractions(
            amounts, header.quantity, choice[0][2], solutes, self.values["liquid"]
        )
        return Column(fractions, problems)


def _is_written_once_per_block(cells: np.ndarray, empty: np.ndarray) -> bool:
    """Half the cells or more are empty, and the writer never spells out a repeat."""
    if empty[0] or empty.sum() < max(2, len(cells) / 2):
        return False
    return bool(((cells[1:] == cells[:-1]) & ~empty[1:]).sum() <= empty.sum() // 10)


def _joined(cations: np.ndarray, anions: np.ndarray) -> np.ndarray:
    """The names of the salts of two columns of ions."""

    def join(cation: str, anion: str) -> str:
        try:
            return f"{chemistry.cation(cation).smiles}.{chemistry.anion(anion).smiles}"
        except InputError:  # left for the liquid's lookup to explain
            return f"[{cation.strip('[]+ ')}][{anion.strip('[]- ')}]" if cation and anion else ""

    (rows, left), (places, right) = pd.factorize(cations), pd.factorize(anions)
    codes, pairs = pd.factorize(rows * len(right) + places)
    names = [join(as_text(left[p // len(right)]), as_text(right[p % len(right)])) for p in pairs]
    return np.array(names, dtype=object)[codes]
