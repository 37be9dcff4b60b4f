"""The thesis's network (l, m, n, 1): critical constants, T and P in, the mole fraction out."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ilnet.models import perceptron
from ilnet.models.base import SolubilityModel, States

# l counts kinds of descriptor: T, P, and these constants, which enter for gas and liquid alike.
DESCRIPTOR_SETS = {4: ("Tc", "Pc"), 5: ("Tc", "Pc", "omega"), 6: ("Tc", "Pc", "omega", "Zc")}


def layer_sizes(descriptors: int, hidden: Sequence[int]) -> list[int]:
    """The widths from the inputs to the output: (5, 6, 8, 1) has eight inputs."""
    return [2 + 2 * len(DESCRIPTOR_SETS[descriptors]), *hidden, 1]


def featurise(states: States, descriptors: int) -> Tensor:
    """The inputs [n, width]: T, P, the gas's constants, the liquid's constants."""
    constants = [
        [getattr(species, name) for species in system for name in DESCRIPTOR_SETS[descriptors]]
        for system in states.systems
    ]
    return torch.column_stack([states.T, states.P, states.per_row(constants)])


class RangeScaler(nn.Module):
    """Maps each column's fitted range onto [-1, 1]. A column that did not vary maps to 0."""

    centre: Tensor
    half_range: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(width, dtype=torch.float64))
        self.register_buffer("half_range", torch.ones(width, dtype=torch.float64))

    def fit(self, values: Tensor) -> None:
        low, high = values.aminmax(dim=0)
        self.centre.copy_((high + low) / 2)
        self.half_range.copy_((high - low) / 2)

    def forward(self, values: Tensor) -> Tensor:
        return (values - self.centre) / self.half_range.where(self.half_range > 0, torch.inf)

    def inverse(self, scaled: Tensor) -> Tensor:
        return scaled * self.half_range + self.centre


class MLP(SolubilityModel):
    """A tansig/purelin network of any depth, with its scalers. Nothing bounds its output."""

    kind = "mlp"

    def __init__(self, descriptors: int, hidden: Sequence[int]) -> None:
        super().__init__()
        self.descriptors = descriptors
        self.sizes = layer_sizes(descriptors, hidden)
        self.input_scaler = RangeScaler(self.sizes[0])
        self.target_scaler = RangeScaler(1)
        count = perceptron.parameter_count(self.sizes)
        self.weights = nn.Parameter(torch.zeros(count, dtype=torch.float64))

    @property
    def settings(self) -> dict[str, Any]:
        return {"descriptors": self.descriptors, "hidden": self.sizes[1:-1]}

    def fit_scalers(self, states: States, x: Tensor) -> None:
        self.input_scaler.fit(featurise(states, self.descriptors))
        self.target_scaler.fit(x.unsqueeze(1))

    def inputs(self, states: States) -> Tensor:
        """The scaled inputs [width, n]."""
        return self.input_scaler(featurise(states, self.descriptors)).T.contiguous()

    def solubility(self, weights: Tensor, inputs: Tensor) -> Tensor:
        """The mole fractions [b, n] that this network would give with each of `weights` [b, p]."""
        return self.target_scaler.inverse(perceptron.outputs(weights, self.sizes, inputs))

    def forward(self, states: States) -> Tensor:
        return self.solubility(self.weights.unsqueeze(0), self.inputs(states)).squeeze(0)
