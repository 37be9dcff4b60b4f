"""From a block to the fields that a command asks for, with the problem of each bad row."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.arrays import factorize, may_be_text
from ilnet.errors import InputError, warn
from ilnet.quantities import QUANTITIES
from ilnet.readers.cells import as_text, quoted
from ilnet.readers.layout.headers import Header, is_renamed
from ilnet.readers.layout.titles import QUANTITIES as STATE_QUANTITIES
from ilnet.readers.units import Unit, find_unit, unit_choices
from ilnet.readers.values import columns, composition, missing, uncertainty
from ilnet.readers.values.advice import headed, renaming, unconverted
from ilnet.readers.values.columns import Column, no_problems
from ilnet.readers.values.conditions import vapour
from ilnet.readers.values.conditions.judging import Reading, conditions_of
from ilnet.readers.values.conditions.roles import settle_roles
from ilnet.readers.values.context import Context
from ilnet.readers.values.species import Names, lookups, read_species, with_constants

_ORDER = {"gas": 0, "liquid": 0, "x": 2, "u_x": 2}
_STEP = 1e-4  # of an amount, for the slope of its conversion


class Fields:
    """The fields of one block.

    Attributes:
        values: [rows] for each field; NaN or None where it could not be read.
        problems: [rows] the first thing wrong with each row, or "".
        headers: of the numeric fields that have a column, with the unit that was used.
        as_written: by position, the columns that were read and hold only bare numbers.
        names: the gas and the liquid, as read and whether or not they have critical constants.
        passed_over: [rows] of another species than the options choose. Nothing is told of them.
        taken: the columns that the fields and their conditions were read from.
        set_aside: [rows] that another column shows not to be what is read, as a crystal's are.
    """

    def __init__(self, context: Context, required: Sequence[str], optional: Sequence[str]) -> None:
        self._context, self.block = context, context.block
        self.values: dict[str, np.ndarray] = {}
        self.headers: dict[str, Header] = {}
        self.as_written: dict[int, np.ndarray] = {}
        self.problems = no_problems(len(self.block.rows))
        self.names: dict[str, Names] = {}
        self.passed_over = np.zeros(len(self.block.rows), bool)
        self.set_aside = np.zeros(len(self.block.rows), bool)
        self.taken: set[int] = set()
        settle_roles(self.block)
        missing.refuse_lookalikes(context, [*required, *optional])
        missing.refuse_missing(context, required)
        if self.block.misaligned is not None:
            self.blame(
                self.block.misaligned,
                "its cells do not line up with the header; put quotes around a cell that holds "
                "the delimiter",
            )
        self._needs_constants = "gas" in required and context.options.needs_constants
        # Species come first, and fractions last: converting a unit may take a molar mass.
        names = sorted([*required, *optional], key=lambda name: _ORDER.get(name, 1))
        faults = {}
        for name in names:
            self.values[name], faults[name] = self._column(name)
            if self.block.misaligned is not None and name in self.headers:
                self.values[name][self.block.misaligned] = np.nan
        # A row's first problem is told: a name, then what the row means, and then a number.
        self._blame_for({name: faults.pop(name) for name in self.names}, required)
        self._heed_conditions(required)
        self._blame_for(faults, required)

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
        has_gaps = missing.has_column(self.block, name) and not absent[0]
        may_repeat = has_gaps and name in context.repeatable and not context.options.blanks
        hint = "; --blanks repeat fills empty cells from above" if may_repeat else ""
        self.blame(absent, f"the {missing.title(context, name)} is missing{hint}")

    def _blame_for(self, faults: dict[str, np.ndarray], required: Sequence[str]) -> None:
        for name, problems in faults.items():
            self.blame(problems != "", problems)
            if name in required:
                self.require(name)

    def _heed_conditions(self, required: Sequence[str]) -> None:
        values, wants_water = self.values, "x_water" in self.values
        if "gas" in values and "x" not in values and not self._context.options.takes_any_solute:
            with suppress(InputError):  # in a file to predict, x is only compared, and later
                self.taken |= {choice.at for choice in filter(None, [self._composition()])}
        read = values, self.headers, self.taken, self._solubilities
        found = conditions_of(Reading(self._context, required, wants_water, *read))
        self.taken |= found.columns
        for rows, reason in found.objections:
            self.set_aside |= rows
            self.blame(rows, reason)
        if np.any(found.gas_share != 1):
            values["P_MPa"] = columns.without_rounding_noise(values["P_MPa"] * found.gas_share)
        if wants_water and found.x_water is not None and found.water:
            values["x_water"], at = found.x_water, found.water.at
            self.headers["x_water"] = found.water.header
            if at is not None and found.water.header.quantity:
                self._keep_as_written(at)

    def _solubilities(self) -> tuple[int, np.ndarray] | None:
        """The column of x and its values, even in a file to predict, where it may be in doubt."""
        try:
            choice = self._composition()
            if choice and "x" not in self.values:
                self.measurement("x")
                del self.headers["x"]
                return choice.at, self.values.pop("x")
        except InputError:
            return None
        return choice and (choice.at, self.values["x"])

    def _column(self, name: str) -> Column:
        context, rows = self._context, len(self.block.rows)
        if name in ("gas", "liquid"):
            lookup = lookups(context.options)[name]
            names = self.names[name] = read_species(context, name, lookup)
            column = Column(names.values, names.problems)
            return with_constants(column) if name == "liquid" and self._needs_constants else column
        if name == "x":
            return self._fraction()
        if name == "x_water":  # the conditions give it
            return Column(np.full(rows, np.nan), no_problems(rows))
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
        if found and name == "P_MPa" and "gas" in self.values:
            found = vapour.own_pressures(self.block, found, self.names["gas"].values)
        if found:
            # A unit that needs no conversion by another quantity comes first.
            found.sort(key=lambda one: (one[1].rank[:2], bool(one[1].unit and one[1].unit.times)))
            context.tell_of_unused_option(name)
            context.refuse_rivals(found)
            return self._numbers(name, *found[0])
        given = context.given(name)
        values = np.where(given == "", np.nan, given).astype(float)
        return Column(columns.without_rounding_noise(values), no_problems(rows))

    def _numbers(self, name: str, at: int, header: Header) -> Column:
        context, block = self._context, self.block
        if not is_renamed(header.label, block.renamed) and (why := unconverted(header.label, name)):
            raise InputError(f"{block.place}: {why}")
        marks = columns.marks_of(block, at, context.options.decimal)
        numbers, units = columns.read_numbers(context.cells(at, name), marks)
        self._keep_as_written(at, (numbers, units))
        if at + 1 in dict(context.filled_columns("unit")):
            beside = np.frompyfunc(as_text, 1, 1)(context.cells(at + 1, name))
            units = np.where(units == "", beside, units)
        header = header._replace(unit=self._unit(name, header))
        way_out = _way_to_a_unit(name, header)
        if header.unit is None and not (units != "").any():
            lack = "no unit that ilnet knows" if header.unknown_unit else "no unit"
            raise InputError(
                f"{block.place}: column {quoted(header.label)} has {lack}; {way_out}. "
                f"The units are {unit_choices(header.quantity)}"
            )
        self.taken.add(at)
        self.headers[name] = header
        if header.unit is None:  # a slip of units is told by that of the cells
            spelling = next(unit for unit in units if unit)
            self.headers[name] = header._replace(unit=find_unit(header.quantity, spelling))
        multiplier = partial(self._multiplier, header)
        return columns.in_own_units(numbers, units, header, way_out, multiplier)

    def _keep_as_written(self, at: int, read: tuple[Column, np.ndarray] | None = None) -> None:
        cells = self.block.cells[:, at]
        numbers, units = read or columns.read_numbers(
            cells, columns.marks_of(self.block, at, self._context.options.decimal)
        )
        if not (units != "").any() and not (numbers.problems != "").any():
            texts = np.flatnonzero(may_be_text(cells))
            self.as_written[at] = numbers.values.copy()
            self.as_written[at][texts[cells[texts] == ""]] = np.nan

    def _multiplier(self, header: Header, unit: Unit) -> np.ndarray:
        """[rows] the molar mass or the density, for a unit such as J/g/K or cSt."""
        if unit.times == "molar mass":
            return composition.molar_masses(self.names["liquid"].values, chemistry.structure)
        if not (found := self._context.filled_columns("rho_kg_m3")):
            raise InputError(
                f"{self.block.place}: column {quoted(header.label)} is a kinematic viscosity, in "
                f"{unit.name}; add a column of densities, such as 'density (g/cm3)', to convert it"
            )
        headers = self.headers.copy()
        density = self._numbers("rho_kg_m3", *found[0]).values
        self.headers = headers
        low, high = QUANTITIES["rho_kg_m3"].possible
        return np.where((density > low) & (density < high), density, np.nan)

    def _unit(self, name: str, header: Header) -> Unit | None:
        if name not in STATE_QUANTITIES or header.unknown_unit:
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

    def _fraction(self) -> Column:
        """The gas's mole fraction x, from whichever composition the block gives."""
        rows, choice = len(self.block.rows), self._composition()
        if choice is None:
            return Column(np.full(rows, np.nan), no_problems(rows))
        amounts, problems = self._numbers("x", choice.at, choice.header)
        return Column(self._as_mole_fractions(amounts, choice), problems)

    def _uncertainty(self) -> np.ndarray:
        """That of x, carried through the conversion from the file's own basis."""
        choice = self._composition() if "x" in self.values else None
        if choice is None:
            return np.full(len(self.block.rows), np.nan)
        amounts = self._numbers("x", choice.at, choice.header).values
        spread = uncertainty.uncertainties(self._context, choice.at, choice.header, amounts)
        if choice.header.quantity != "mole fraction":
            with np.errstate(all="ignore"):
                step = _STEP * np.minimum(amounts, np.abs(1 - amounts) + _STEP)
                low, high = (self._as_mole_fractions(amounts + s, choice) for s in (-step, step))
                spread = spread * np.abs(high - low) / (2 * step)
        return columns.without_rounding_noise(spread)

    def _composition(self) -> composition.Choice | None:
        found = self._context.filled_columns("composition")
        choices = composition.choose(self.block, found, self.values["gas"], self.values["liquid"])
        self._context.refuse_rivals([(choice.at, choice.header) for choice in choices])
        return next(iter(choices), None)

    def _as_mole_fractions(self, amounts: np.ndarray, choice: composition.Choice) -> np.ndarray:
        species = self.values["gas"], self.values["liquid"]
        return composition.mole_fractions(
            amounts, choice.header.quantity, choice.of_liquid, *species
        )


def _way_to_a_unit(name: str, header: Header) -> str:
    """Naming a unit mends only a header that has none. Values in an unknown one need converting."""
    if header.unknown_unit.startswith("×"):
        return "a power of ten there can be read in two ways, so write the values out in full"
    if header.unknown_unit or header.field == "composition" or header.quantity == "number":
        return "in the file, convert it to a known one"
    if name in STATE_QUANTITIES:
        return f"write one in the header, or give --{header.quantity}-unit"
    return f"write one in the header, or give {renaming(header.label, headed(name, 'UNIT'))}"
