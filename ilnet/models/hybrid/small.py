"""One system's curve as a module of some twenty numbers, on the hybrid's own equations."""

import torch
from torch import Tensor, nn

from ilnet.features.states import States
from ilnet.models.hybrid import activity
from ilnet.models.hybrid.basis import OF_GASES, OF_WATER, Basis, Form
from ilnet.models.hybrid.binding.isotherm import Isotherm
from ilnet.models.hybrid.estimates import fraction
from ilnet.thermo import Component


class _Curve(nn.Module):
    """From T [n] and P [n] to x [n], for the one system of `states`."""

    coefficients: Tensor  # [1, terms]
    anchor: Tensor  # [1] the activity at which its level is taken

    def __init__(self, states: States, coefficients: Tensor, anchor: Tensor) -> None:
        super().__init__()
        self.register_buffer("coefficients", coefficients)
        self.register_buffer("anchor", anchor)

    def basis(self, form: Form, T: Tensor, ln_a: Tensor) -> Basis:
        return Basis.of(form, T, ln_a, self.anchor, torch.zeros_like(T, dtype=torch.long))


class WaterCurve(_Curve):
    """Of water, whose activity needs no cubic equation."""

    def forward(self, T: Tensor, P: Tensor) -> Tensor:
        basis = self.basis(OF_WATER, T, activity.ln_water_activity_at(T, P))
        return fraction(basis.logit(self.coefficients))


class GasCurve(_Curve):
    """Of a gas that only dissolves. Its saturation line is kept, so a call solves one cubic."""

    gas: Tensor  # [4, 1] the fields of its `Component`
    saturation: Tensor  # [2, 1] its `saturation_line`

    def __init__(self, states: States, coefficients: Tensor, anchor: Tensor) -> None:
        super().__init__(states, coefficients, anchor)
        gas = activity.gases_of(states)
        self.register_buffer("gas", torch.stack([gas.Tc, gas.Pc, gas.omega, gas.Zc]))
        self.register_buffer("saturation", torch.stack(activity.saturation_line(gas)))

    def forward(self, T: Tensor, P: Tensor) -> Tensor:
        gas, (critical, cold) = Component(*self.gas.unbind()), self.saturation.unbind()
        ln_f = activity.ln_fugacity(gas, T, P)
        ln_a = ln_f - activity.ln_saturated(critical, cold, gas.Tc / T)
        return fraction(self.logit(self.basis(OF_GASES, T, ln_a), ln_f))

    def logit(self, basis: Basis, ln_f: Tensor) -> Tensor:
        return basis.logit(self.coefficients)


class BindingCurve(GasCurve):
    """Of a gas that the liquid binds."""

    def logit(self, basis: Basis, ln_f: Tensor) -> Tensor:
        return Isotherm.of(basis, ln_f).ln_loading(self.coefficients)
