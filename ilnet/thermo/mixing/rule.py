"""The interface of a mixing rule, and the averages that rules are built from."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import torch
from torch import Tensor

from ilnet.thermo.cubic import Pure
from ilnet.thermo.dual import Dual

Parameter = Tensor | float
REFERENCE_T = 298.15  # K


class MixingRule(ABC):
    """A frozen dataclass whose fields are interaction parameters, as numbers or tensors."""

    @abstractmethod
    def mix(self, gas: Pure, solvent: Pure, T: Tensor, x: Tensor) -> tuple[Dual, Dual, Dual]:
        """θ, b and c of a phase with gas fraction `x` at `T` in K, with their slopes in `x`."""


@dataclass(frozen=True)
class TemperatureDependent(MixingRule):
    """A rule whose every parameter is p(T) = p_reference + p_slope (298.15 K / T - 1).

    `slope` is a rule of the same class as `reference`, and holds the slopes.
    """

    reference: MixingRule
    slope: MixingRule

    def mix(self, gas: Pure, solvent: Pure, T: Tensor, x: Tensor) -> tuple[Dual, Dual, Dual]:
        distance = REFERENCE_T / T - 1
        parameters = {
            name: value + getattr(self.slope, name) * distance
            for name, value in vars(self.reference).items()
        }
        return type(self.reference)(**parameters).mix(gas, solvent, T, x)


def linear(x: Tensor, p1: Parameter, p2: Parameter) -> Dual:
    """x1 p1 + x2 p2."""
    slope = torch.as_tensor(p1 - p2, dtype=x.dtype, device=x.device)
    return Dual(x * slope + p2, slope)


def quadratic(x: Tensor, p1: Tensor, p12: Tensor, p2: Tensor) -> Dual:
    """x1² p1 + 2 x1 x2 p12 + x2² p2."""
    gas_row, solvent_row = p12.addcmul(x, p1 - p12), p2.addcmul(x, p12 - p2)
    difference = gas_row - solvent_row
    return Dual(solvent_row.addcmul(x, difference), 2 * difference)


def geometric(x: Tensor, p1: Tensor, p2: Tensor, interaction: Parameter) -> Dual:
    """Quadratic, with p12 = √(p1 p2) (1 - interaction)."""
    return quadratic(x, p1, (p1 * p2).sqrt() * (1 - interaction), p2)
