"""From a block to the fields that a command asks for, with the problem of each bad row."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ilnet.arrays import factorize, may_be_text
from ilnet.errors import InputError, warn
from ilnet.readers.cells import as_text, quoted
from ilnet.readers.layout.headers import Header
from ilnet.readers.layout.titles import QUANTITIES
from ilnet.readers.units import Unit, find_unit, unit_choices
from ilnet.readers.values import columns, composition, uncertainty
from ilnet.readers.values.columns import Column, no_problems
from ilnet.readers.values.context import Context
from ilnet.readers.values.species import Names, lookups, read_species, with_constants

_FRACTIONS = ("x", "x_water")
_STEP = 1e-4  # of an amount, for the slope of its conversion
_DESCRIBED = {
    "x": ("composition", "head the gas's mole fraction x"),
    "lambda_W_m_K": ("thermal conductivity", "head it lambda (W/m/K)"),
    "u_m_s": ("speed of sound", "head it u (m/s)"),
    "gamma_inf": ("activity coefficient", "head it gamma_inf, or ln gamma for its logarithm"),
    "T_K": ("temperature", 'add one headed T/K, or give --at "298.15 K"'),
    "P_MPa": ("pressure", 'add one headed P/MPa, or give --at "0.1 MPa"'),
    "gas": ("gas", "add one, or give --gas"),
    "liquid": ("liquid", "add one, or give --liquid"),
}
_OF_ANY_SOLUTE = _DESCRIBED | {"gas": ("solute", "add one, or give --solute")}


class MissingColumn(InputError):
    """A block lacks a field. That is no mistake where other blocks of the file have it."""


class Fields:
    """The fields of one block.

    Attributes:
        values: [rows] for each field; NaN or None where it could not be read.
        problems: [rows] the first thing wrong with each row, or "".
        headers: of the numeric fields that have a column, with the unit that was used.
        as_written: by position, the columns that were read and hold only bare numbers.
        names: the gas and the liquid, as read and whether or not they have critical constants.
        passed_over: [rows] of another species than the options choose. Nothing is told of them.
    """

    def __init__(self, context: Context, required: Sequence[str], optional: Sequence[str]) -> None:
        self._context, self.block = context, context.block
        self._described = _OF_ANY_SOLUTE if context.options.takes_any_solute else _DESCRIBED
        self.values: dict[str, np.ndarray] = {}
        self.headers: dict[str, Header] = {}
        self.as_written: dict[int, np.ndarray] = {}
        self.problems = no_problems(len(self.block.rows))
        self.names: dict[str, Names] = {}
        self.passed_over = np.zeros(len(self.block.rows), bool)
        self._refuse_lookalikes([*required, *optional])
        self._refuse_missing(required)
        if self.block.misaligned is not None:
            self.blame(
                self.block.misaligned,
                "its cells do not line up with the header; put quotes around a cell that holds "
                "the delimiter",
            )
        self._needs_constants = "gas" in required and context.options.needs_constants
        # Fractions come last: converting them takes the species' molar masses.
        for name in sorted([*required, *optional], key=lambda name: name in (*_FRACTIONS, "u_x")):
            self.values[name], problems = self._column(name)
            if self.block.misaligned is not None and name in self.headers:
                self.values[name][self.block.misaligned] = np.nan
            self.blame(problems != "", problems)
            if name in required:
                self.require(name)

    def blame(self, rows: np.ndarray, problem: str | np.ndarray) -> None:
        """Give `rows` a problem, unless they have one."""
        if rows.any():
            problems = np.asarray(problem, dtype=object)
            self.problems = np.where(rows & (self.problems == ""), problems, self.problems)

    def pass_over(self, rows: np.ndarray) -> None:
        self.passed_over |= rows
        self.blame(rows, "it is of another species")

    def require(self, name: str) -> None:
        """Blame the rows that lack the field `name`."""
        absent, context = pd.isna(self.values[name]), self._context
        has_gaps = self._has_column(name) and not absent[0]
        may_repeat = has_gaps and name in context.repeatable and not context.options.blanks
        hint = "; --blanks repeat fills empty cells from above" if may_repeat else ""
        self.blame(absent, f"the {self._described.get(name, [name])[0]} is missing{hint}")

    def _has_column(self, name: str) -> bool:
        has = self.block.columns
        return bool(
            has("composition" if name in _FRACTIONS else name)
            or (name in ("gas", "liquid") and has("system"))
            or (name == "liquid" and has("cation") and has("anion"))
        )

    def _refuse_lookalikes(self, names: Sequence[str]) -> None:
        """No option, title or default may stand in for a column that was not understood."""
        for name in names:
            if not self._has_column(name) and (label := self._context.lookalike(name)):
                meaning = "T/°C" if name == "T_K" else "P/bar"
                raise MissingColumn(
                    f"{self.block.place}: column {quoted(label)} may be the {QUANTITIES[name]}, "
                    f"but its header is not understood;\ngive such as --column "
                    f"{quoted(f'{label}={meaning}')}, or {quoted(f'{label}=')} to ignore it"
                )

    def _refuse_missing(self, required: Sequence[str]) -> None:
        described = self._described | {
            n: (n, f"head it {n}") for n in required if n not in _DESCRIBED
        }
        for name in (name for name in described if name in required):
            if not self._has_column(name) and not (self._context.given(name) != "").any():
                what, way_out = described[name]
                found = ", ".join(map(quoted, self.block.labels[:12]))
                raise MissingColumn(
                    f"{self.block.place} has no {what} column among {found};\n{way_out}. "
                    "To rename a column, give --column HEADER=MEANING"
                )

    def _column(self, name: str) -> Column:
        context, rows = self._context, len(self.block.rows)
        if name in ("gas", "liquid"):
            lookup = lookups(context.options)[name]
            names = self.names[name] = read_species(context, name, lookup)
            column = Column(names.values, names.problems)
            return with_constants(column) if name == "liquid" and self._needs_constants else column
        if name in _FRACTIONS:
            return self._fraction(name)
        if name == "u_x":
            return Column(self._uncertainty(), no_problems(rows))
        found = context.filled_columns(name)
        if name == "fault" and not self.block.columns("doubt"):
            found = []  # `data convert` writes the two together; one alone is the user's own
        if name in ("source", "kept", "fault"):
            cells = context.cells(found[0][0], name) if found else no_problems(rows)
            # Sources part isotherms, so they must not differ by the kind or number of spaces.
            codes, texts = factorize(cells)
            tidied = np.array([" ".join(as_text(text).split()) for text in texts], dtype=object)
            return Column(tidied[codes], no_problems(rows))
        if found:
            context.tell_of_unused_option(name)
            context.refuse_rivals(found)
            return self._numbers(name, *found[0])
        given = context.given(name)
        values = np.where(given == "", np.nan, given).astype(float)
        return Column(columns.without_rounding_noise(values), no_problems(rows))

    def _numbers(self, name: str, at: int, header: Header) -> Column:
        context, block = self._context, self.block
        marks = columns.marks_of(block, at, context.options.decimal)
        numbers, units = columns.read_numbers(context.cells(at, name), marks)
        has_units = bool((units != "").any())
        if not has_units and not (numbers.problems != "").any():
            texts = np.flatnonzero(may_be_text(block.cells[:, at]))
            self.as_written[at] = numbers.values.copy()
            self.as_written[at][texts[block.cells[texts, at] == ""]] = np.nan
        if at + 1 in dict(context.filled_columns("unit")):
            beside = np.frompyfunc(as_text, 1, 1)(context.cells(at + 1, name))
            units, has_units = np.where(units == "", beside, units), True
        header = header._replace(unit=self._unit(name, header))
        takes_option = name in QUANTITIES and not header.unknown_unit
        option = f"--{header.quantity}-unit" if takes_option else "--column HEADER=MEANING"
        way_out = f"write one in the header, or give {option}"
        if header.unit is None and not has_units:
            lack = "no unit that ilnet knows" if header.unknown_unit else "no unit"
            raise InputError(
                f"{block.place}: column {quoted(header.label)} has {lack}; {way_out}. "
                f"The units are {unit_choices(header.quantity)}"
            )
        self.headers[name] = header
        return columns.in_own_units(numbers, units, header, way_out)

    def _unit(self, name: str, header: Header) -> Unit | None:
        if name not in QUANTITIES or header.unknown_unit:
            return header.unit
        option = getattr(self._context.options, f"{header.quantity}_unit")
        unit = find_unit(header.quantity, option) if option else None
        if header.unit and unit and header.unit != unit:
            warn(
                f"{self.block.place}: column {quoted(header.label)} says {header.unit.name}, "
                f"which counts before --{header.quantity}-unit"
            )
        return header.unit or unit

    def measurement(self, name: str) -> np.ndarray:
        """Read one more field, whose faults are no problem of their rows, and whose text stays."""
        as_written = self.as_written.copy()
        try:
            self.values[name] = values = self._column(name).values
        finally:
            self.as_written = as_written
        if self.block.misaligned is not None:
            values[self.block.misaligned] = np.nan
        return values

    def _fraction(self, name: str) -> Column:
        """The mole fraction x or x_water, from whichever composition the block gives."""
        rows, choice = len(self.block.rows), self._composition(name)
        if choice is None:
            return Column(np.full(rows, np.nan), no_problems(rows))
        amounts, problems = self._numbers(name, choice.at, choice.header)
        return Column(self._as_mole_fractions(name, amounts, choice), problems)

    def _uncertainty(self) -> np.ndarray:
        """That of x, carried through the conversion from the file's own basis."""
        choice = self._composition("x") if "x" in self.values else None
        if choice is None:
            return np.full(len(self.block.rows), np.nan)
        amounts = self._numbers("x", choice.at, choice.header).values
        spread = uncertainty.uncertainties(self._context, choice.at, choice.header, amounts)
        if choice.header.quantity != "mole fraction":
            with np.errstate(all="ignore"):
                step = _STEP * np.minimum(amounts, np.abs(1 - amounts) + _STEP)
                low, high = (
                    self._as_mole_fractions("x", amounts + s, choice) for s in (-step, step)
                )
                spread = spread * np.abs(high - low) / (2 * step)
        return columns.without_rounding_noise(spread)

    def _solutes(self, name: str) -> np.ndarray:
        return self.values["gas"] if name == "x" else np.full(len(self.block.rows), "H2O", object)

    def _composition(self, name: str) -> composition.Choice | None:
        found = self._context.filled_columns("composition")
        species = self._solutes(name), self.values["liquid"]
        choices = composition.choose(self.block, found, *species, is_gas=name == "x")
        self._context.refuse_rivals([(choice.at, choice.header) for choice in choices])
        return next(iter(choices), None)

    def _as_mole_fractions(
        self, name: str, amounts: np.ndarray, choice: composition.Choice
    ) -> np.ndarray:
        species = self._solutes(name), self.values["liquid"]
        return composition.mole_fractions(
            amounts, choice.header.quantity, choice.of_liquid, *species
        )
