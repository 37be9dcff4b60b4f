"""One system's curve as a module of some twenty numbers, on the hybrid's own equations."""

import torch
from torch import Tensor, nn

from ilnet.features.states import States
from ilnet.models.hybrid.activity import gases_of, ln_activity_of, ln_water_activity_at
from ilnet.models.hybrid.basis import OF_GASES, OF_WATER, Basis
from ilnet.models.hybrid.binding.isotherm import Isotherm
from ilnet.models.hybrid.estimates import fraction
from ilnet.thermo import Component


class _Curve(nn.Module):
    """From T [n] and P [n] to x [n], for the one system of `states`."""

    gas: Tensor  # [4, 1] the fields of its `Component`
    coefficients: Tensor  # [1, terms]
    anchor: Tensor  # [1] the activity at which its level is taken

    def __init__(self, states: States, coefficients: Tensor, anchor: Tensor) -> None:
        super().__init__()
        gas = gases_of(states)
        self.register_buffer("gas", torch.stack([gas.Tc, gas.Pc, gas.omega, gas.Zc]))
        self.register_buffer("coefficients", coefficients)
        self.register_buffer("anchor", anchor)

    def forward(self, T: Tensor, P: Tensor) -> Tensor:
        system = torch.zeros_like(T, dtype=torch.long)
        return fraction(self.logit(Component(*self.gas.unbind()), system, T, P))

    def logit(self, gas: Component, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        raise NotImplementedError


class GasCurve(_Curve):
    """Of a gas that only dissolves."""

    def logit(self, gas: Component, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        basis = Basis.of(OF_GASES, T, ln_activity_of(gas, system, T, P), self.anchor, system)
        return basis.logit(self.coefficients)


class WaterCurve(_Curve):
    """Of water, whose activity needs no cubic equation."""

    def logit(self, gas: Component, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        basis = Basis.of(OF_WATER, T, ln_water_activity_at(T, P), self.anchor, system)
        return basis.logit(self.coefficients)


class BindingCurve(_Curve):
    """Of a gas that the liquid binds."""

    def logit(self, gas: Component, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        return Isotherm.of(gas, system, T, P, self.anchor).ln_loading(self.coefficients)
