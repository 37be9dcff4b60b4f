"""The named pairs of a cubic equation and a mixing rule that can be fitted."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files
from typing import Self

from torch import Tensor

from ilnet import thermo
from ilnet.errors import InputError
from ilnet.thermo import Component, Cubic, MixingRule, Mixture, TemperatureDependent

_TABLE = tomllib.loads(files(__package__).joinpath("tables/models.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Model:
    """An entry of `tables/models.toml`."""

    name: str
    title: str
    cubic: Cubic
    rule: type[MixingRule]
    parameters: list[str]
    starts: list[list[float]]

    @classmethod
    def named(cls, name: str) -> Self:
        if name not in _TABLE:
            raise InputError(f"unknown model {name!r}; choose {', '.join(_TABLE)}")
        entry = _TABLE[name]
        parts = {key: getattr(thermo, entry[key]) for key in ("cubic", "rule")}
        return cls(name, **(entry | parts))

    @property
    def system_parameters(self) -> list[str]:
        """The values at 298.15 K, then the slopes of `TemperatureDependent`."""
        return [*self.parameters, *(f"{name}_slope" for name in self.parameters)]

    def mixture(self, values: Tensor, gas: Component, liquid: Component) -> Mixture:
        """The last axis of `values` holds either `parameters` or `system_parameters`."""
        reference, *slope = (
            self.rule(**dict(zip(self.parameters, part.unbind(-1), strict=True)))
            for part in values.split(len(self.parameters), dim=-1)
        )
        rule = TemperatureDependent(reference, *slope) if slope else reference
        return Mixture(self.cubic, rule, gas, liquid, volatile=False)
