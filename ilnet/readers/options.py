"""What a user can tell the reader about a file."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from ilnet.errors import InputError
from ilnet.readers.units import find_unit, unit_choices

SPECIES = ("gas", "liquid")


@dataclass(frozen=True)
class ReadOptions:
    """What a file leaves out or leaves open. Where the file itself speaks, the file counts.

    Attributes:
        gas, liquid: the species to select from data that name theirs, or else the one of rows
            that name none.
        temperature_unit, pressure_unit: the unit of a column whose header gives none.
        at: the temperature or pressure of a file that gives none, such as "25 C" or "300 K, 1 bar".
        columns: headers to read as others, such as "Druck oben=P/bar"; "x_old=" ignores a column.
        sheet: the only sheet of a workbook to read.
        encoding: the code page of a text file, such as "cp1250".
        decimal: the decimal mark, "point" or "comma".
        blanks: whether an empty cell means "repeat" the value above, or is "missing".
    """

    needs_constants: ClassVar[bool] = True  # or a solubility's row is left out
    takes_any_solute: ClassVar[bool] = False  # or only a gas, which has critical constants

    gas: str | None = None
    liquid: str | None = None
    temperature_unit: str | None = None
    pressure_unit: str | None = None
    at: str | None = None
    columns: Sequence[str] = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    blanks: str | None = None

    def __post_init__(self) -> None:
        for quantity in ("temperature", "pressure"):
            unit = getattr(self, f"{quantity}_unit")
            if unit and not find_unit(quantity, unit):
                raise InputError(f"--{quantity}-unit takes {unit_choices(quantity)}, not {unit!r}")
        if self.decimal not in (None, "point", "comma"):
            raise InputError(f"--decimal is point or comma, not {self.decimal!r}")
        if self.blanks not in (None, "repeat", "missing"):
            raise InputError(f"--blanks is repeat or missing, not {self.blanks!r}")
        for column in self.columns:
            if "=" not in column:
                raise InputError(
                    f'--column takes HEADER=MEANING, such as "p2=P/bar", not {column!r}'
                )

    def for_any_salt(self) -> "ReadOptions":
        """The same, for a caller whose model decides which liquids need critical constants."""
        return _ForAnySalt(**vars(self)) if self.needs_constants else self

    def for_any_solute(self) -> "ReadOptions":
        """As `for_any_salt`, and the gas may be any neutral molecule."""
        return _ForAnySolute(**vars(self))

    def with_species(self, sides: Collection[str]) -> "ReadOptions":
        """The same, less `gas` and `liquid` unless they are among `sides`."""
        gas, liquid = (getattr(self, side) if side in sides else None for side in SPECIES)
        return replace(self, gas=gas, liquid=liquid)


class _ForAnySalt(ReadOptions):
    needs_constants = False


class _ForAnySolute(_ForAnySalt):
    takes_any_solute = True


NO_OPTIONS = ReadOptions()
