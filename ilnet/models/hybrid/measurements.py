"""Each kind of measurement as rows of one linear regression on a curve's coefficients."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from ilnet.data.observations import Kind
from ilnet.features.observations import Observations
from ilnet.features.states import States
from ilnet.models.hybrid.basis import PER_INVERSE_T, Basis, Form
from ilnet.models.hybrid.series import SOLUBILITY
from ilnet.thermo import R

_DILUTE = 1e-4  # an activity at which Henry's law holds to within any measurement's error
_NODES = 40  # of the integral for an enthalpy, which is then good to about 1 %
_BISECTIONS = 20  # they find ln a to 10⁻⁵
_DRIEST, _WETTEST = math.log(1e-6), math.log(0.95)  # in a; near saturation x says little of it
_NO_COMPOSITION = 0.5  # the x at which an absolute error counts least, for a kind that has none
_STEP_K = 1.0  # of the central difference in T


@dataclass(frozen=True)
class Rows:
    """y [n] = design [n, SERIES_TERMS] · coefficients + error, in units of logit x.

    `x` is the composition whose absolute error counts, and `stated` a source's own variance.
    """

    kind: str
    states: States
    design: Tensor
    y: Tensor
    x: Tensor
    stated: Tensor | None = None

    @classmethod
    def of_solubility(cls, form: Form, anchors: Tensor, states: States, x: Tensor) -> Self:
        basis = Basis.at(form, states, anchors)
        stated = stated_variance(states, x)
        return cls(SOLUBILITY, states, basis.series_design(), x.logit() - basis.ln_z, x, stated)


def stated_variance(states: States, x: Tensor) -> Tensor:
    """That of logit x [n] by the uncertainty that a source states, or 0."""
    return (states.columns.get("u_x", torch.zeros_like(x)).nan_to_num() / (x - x**2)) ** 2


def needs_curves(observed: Observations) -> bool:
    return observed.kind == Kind.EXCESS_ENTHALPY


def rows_of(
    observed: Observations, form: Form, anchors: Tensor, curves: Callable[[], Tensor]
) -> Rows:
    """`curves` gives each system's coefficients as they stand, for a kind that is not linear."""
    states, value = observed.states, observed.value
    if needs_curves(observed):
        return _of_enthalpy(observed, form, anchors, curves())
    is_dilute = observed.kind == Kind.ACTIVITY_COEFFICIENT
    ln_a = torch.full_like(value, math.log(_DILUTE) if is_dilute else 0.0)
    basis = Basis.of(form, states.T, ln_a, anchors, states.system)
    logit = ln_a - value.log() if is_dilute else value.logit()  # γ = a/x
    x = torch.full_like(value, _NO_COMPOSITION) if is_dilute else value
    return Rows(observed.kind, states, basis.series_design(), logit - basis.ln_z, x)


def _of_enthalpy(observed: Observations, form: Form, anchors: Tensor, curves: Tensor) -> Rows:
    """The heat per mole of gas is the mean of its partial heats, from the dry salt up to x.

    With r = x/(1 - x), Gibbs and Helmholtz's partial heat is R ∂ln a/∂(1/T) at constant r. So

        hᴱ/x = -(R/r) ∫ r ∂(logit x)/∂(1/T) d ln a        from a = 0 to that of x

    which is linear in the coefficients once r(a) is taken from the curves as they stand.
    """
    states = observed.states

    def basis(ln_a: Tensor, warmer: float = 0.0) -> Basis:
        T, system = (one.expand_as(ln_a).flatten() for one in (states.T + warmer, states.system))
        return Basis.of(form, T, ln_a.flatten(), anchors, system)

    def logit(ln_a: Tensor) -> Tensor:
        return basis(ln_a).logit(curves[states.system.expand_as(ln_a).flatten()]).view_as(ln_a)

    low, high = (torch.full_like(states.T, end) for end in (_DRIEST, _WETTEST))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_dry = logit(middle) < states["x"].logit()
        low, high = middle.where(is_dry, low), high.where(is_dry, middle)

    # The midpoint rule in a, whose steps are 1/(n + ½) in ln a.
    counted = torch.arange(_NODES, dtype=low.dtype, device=low.device).unsqueeze(1) + 0.5
    ln_a = low + (counted / _NODES).log()
    weights = (logit(ln_a) - logit(low)).exp() / counted
    cold, warm = (basis(ln_a, sign * _STEP_K).series_design() for sign in (-1, 1))
    by_inverse_T = (cold - warm).unflatten(0, ln_a.shape) / (2 * _STEP_K)
    design = (weights.unsqueeze(2) * by_inverse_T).sum(dim=0) * states.T.unsqueeze(1) ** 2
    y = -1000 * observed.value / (states["x"] * R)  # from kJ/mol
    x = torch.full_like(y, _NO_COMPOSITION)
    return Rows(observed.kind, states, design / PER_INVERSE_T, y / PER_INVERSE_T, x)
