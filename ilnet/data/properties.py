"""The quantities that can be learned, each as a record."""

import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import ClassVar

from ilnet import registry
from ilnet.errors import InputError
from ilnet.metrics import ERROR_MEASURES
from ilnet.quantities import QUANTITIES


@dataclass(frozen=True)
class Property:
    """A positive quantity that a model gives for each row of `inputs`.

    Attributes:
        column: its name in tables, which ends in its unit. Predictions add `_pred`.
        possible: the values between which it must lie.
        inputs: the columns that a row must have. A pure liquid's P is 1 atm where none is given.
            `solute` and `gas` are the same input, whose column is `gas`.
        error: what validation rows judge a model by: `aard`, which is relative, `mae`, or
            `mae_ln`, that of the logarithm.
        scored_from: smaller values stay out of the relative errors of `evaluate`.
        is_logarithmic: it spans decades, so `evaluate` leads with the error in its logarithm.
        data, model, split: what `property=` chooses unless they are given.
    """

    role: ClassVar[str] = "property"

    column: str
    title: str
    unit: str
    possible: Sequence[float]
    data: str
    inputs: Sequence[str] = ("liquid", "T_K")
    error: str = "aard"
    scored_from: float = 0.0
    model: str = "mlp"
    split: str = "liquid"
    is_logarithmic: bool = False

    def __post_init__(self) -> None:
        if self.error not in ERROR_MEASURES:
            raise InputError(
                f"a property's error is {' or '.join(ERROR_MEASURES)}, not {self.error!r}"
            )
        if "solute" in self.inputs:
            inputs = ["gas" if name == "solute" else name for name in self.inputs]
            object.__setattr__(self, "inputs", inputs)

    @property
    def has_solute(self) -> bool:
        """Whether it is that of a molecule in a liquid, and not of the pure liquid."""
        return "gas" in self.inputs

    @property
    def has_gas(self) -> bool:
        """Another name for `has_solute`."""
        return self.has_solute

    @property
    def is_solubility(self) -> bool:
        """Whether it is x, which has isotherms, and whose solute is a gas with constants."""
        return self.has_solute and self.column == "x"

    def side(self, column: str) -> str:
        """What one of the `species` columns holds: a gas, any solute, or a liquid."""
        return "solute" if column == "gas" and not self.is_solubility else column

    @property
    def species(self) -> list[str]:
        """The columns that name a row's system."""
        return ["gas", "liquid"] if self.has_solute else ["liquid"]

    @property
    def name(self) -> str:
        entry = registry.entry_of(self)
        return entry.name if entry else self.column


def property_named(name: str) -> Property:
    return registry.lookup("property", name)


_TABLE = tomllib.loads(files(__package__).joinpath("tables/properties.toml").read_text("utf-8"))
for _name, _entry in _TABLE.items():
    _quantity = QUANTITIES[_entry["column"]]
    registry.register(_name)(
        Property(title=_quantity.title, unit=_quantity.unit, possible=_quantity.possible, **_entry)
    )
