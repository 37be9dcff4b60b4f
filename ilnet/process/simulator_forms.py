"""The equations that process simulators take, each fitted to points (T, P, x) of one system.

A fit gives its parameters, and the pressures that they return at those points.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import torch
from torch import Tensor

from ilnet.chemistry import Gas, Liquid
from ilnet.chemistry.reactivity import reaction
from ilnet.errors import InputError
from ilnet.process.refrigerant import Refrigerant
from ilnet.solvers.least_squares import ResidualProblem, Settings, least_squares
from ilnet.solvers.linalg import linear_fit
from ilnet.thermo import (
    PR,
    Component,
    Mixture,
    VanDerWaals,
    bubble_pressure,
    pure_ln_phi,
    saturation_pressure,
)
from ilnet.thermo.equilibrium import fugacity_imbalance

# The weight decay settles what the points leave open, such as a slope from one temperature.
_GENTLY = Settings(max_steps=150, tolerance=1e-7, weight_decay=1e-5, scaled=True)
_ALPHA = (0.05, 0.6)
_PC_FACTOR = 10.0  # by which a fit may change the salt's Pc, either way


class Points(NamedTuple):
    gas: Gas
    liquid: Liquid
    T: Tensor
    P: Tensor
    x: Tensor


Fit = tuple[dict[str, Any], Tensor]


def nrtl(points: Points) -> Fit:
    gas, liquid, T, P, x = points
    if gas.Tc <= T.min():
        advice = "use henry or pr"
        if how := reaction(gas, liquid):
            advice = f"henry and pr need none, but {how}, and no form knows a reaction"
        raise InputError(f"{gas.name} has no vapour pressure above {gas.Tc:g} K; {advice}")
    antoine, centre = _extended_antoine(gas, T), T.mean()
    ideal, cooling = x * (_antoine_terms(T) @ antoine).exp(), centre / T - 1

    def constants(p: Tensor) -> tuple[Tensor, ...]:
        """τ12 and τ21 at the mean T, their slopes, and α."""
        first, second, *slopes, alpha = p.unsqueeze(-1).unbind(-2)
        return (
            first,
            second,
            *(3 * one for one in slopes),
            _ALPHA[0] + (_ALPHA[1] - _ALPHA[0]) * alpha.sigmoid(),
        )

    def pressure(p: Tensor) -> Tensor:
        first, second, first_slope, second_slope, alpha = constants(p)
        tau12, tau21 = first + first_slope * cooling, second + second_slope * cooling
        G12, G21, salt = (-alpha * tau12).exp(), (-alpha * tau21).exp(), 1 - x
        ln_gamma = tau21 * (G21 / (x + salt * G21)) ** 2 + tau12 * G12 / (salt + x * G12) ** 2
        return ideal * (salt**2 * ln_gamma).exp()

    starts = [(a, b, 0, 0, c) for a, b, c in product((-2, 1, 4, 8), (-2, 0, 3), (-1, 1))]
    best = _best(lambda p: (pressure(p) / P).log(), T.new_tensor(starts))
    first, second, first_slope, second_slope, alpha = constants(best)
    parameters = {
        "a12": first - first_slope,
        "a21": second - second_slope,
        "b12_K": first_slope * centre,
        "b21_K": second_slope * centre,
        "alpha": alpha,
        **dict(zip(("psat_A", "psat_B_K", "psat_C", "psat_D_per_K"), antoine, strict=True)),
        "equation": "P = x gamma1 Psat; tau_ij = a_ij + b_ij/T; G_ij = exp(-alpha tau_ij); "
        "1 is the gas; ln(Psat/MPa) = psat_A + psat_B/T + psat_C ln T + psat_D T; T in K",
    }
    return parameters, pressure(best)


def henry(points: Points) -> Fit:
    """Krichevsky and Ilinskaya's term in x takes up the curvature of points that are not dilute."""
    gas, _, T, P, x = points
    ln_phi, centre = pure_ln_phi(PR, Component.of(gas, T.device), T, P), T.mean()
    cooling, count = centre / T - 1, len((T / 5).round().unique())
    terms = torch.stack([torch.ones_like(T), cooling, (T / centre).log() + cooling, x], dim=1)
    used = torch.tensor([True, count > 1, count > 3, bool(x.max() > 0.005)], device=T.device)
    found = torch.zeros_like(terms[0])
    found[used] = linear_fit(terms[:, used], (P / x).log() + ln_phi)
    level, slope, C, m = found
    A = level - slope - C * (1 + centre.log())
    parameters = {
        "A": A,
        "B_K": (slope + C) * centre,
        "C": C,
        "m": m,
        "A_bar": A + A.new_tensor(10).log(),
        "A_Pa": A + A.new_tensor(1e6).log(),
        "equation": "ln(H/MPa) = A + B/T + C ln T, or with A_bar or A_Pa for H in those units; "
        "ln(f/x) = ln H + m x, with f the fugacity of the gas; T in K",
    }
    return parameters, x * (terms @ found - ln_phi).exp()


def peng_robinson(points: Points) -> Fit:
    gas, _, T, P, x = points
    starts, centre = T.new_tensor([(-0.1, 0), (0.1, 0)]), T.mean()
    best = _best(lambda p: fugacity_imbalance(_mixture(points, p), T, P, x), starts)
    parameters = {
        "k12_a": best[0] - best[1] * centre / 100,
        "k12_b_per_K": best[1] / 100,
        **{
            f"gas_{name}": getattr(gas, name.partition("_")[0])
            for name in ("Tc_K", "Pc_MPa", "omega")
        },
        "equation": "Peng-Robinson (1976), with its kappa(omega) for any omega; a12 = sqrt(a1 a2) "
        "(1 - k12); k12 = k12_a + k12_b T; b is linear in x; the vapour is pure gas; T in K",
    }
    return parameters, bubble_pressure(_mixture(points, best), T, x, guess=P).value


def best_critical_pressure(points: Points) -> float:
    """The salt's, in MPa, if Peng-Robinson fits it with k12. It bends the isotherms; k12 hardly."""
    _, liquid, T, P, x = points

    def factor(p: Tensor) -> Tensor:
        return _PC_FACTOR ** p[..., 2:].tanh()

    starts = T.new_tensor([(-0.1, 0, one) for one in (-0.5, 0, 0.5, 1)])
    best = _best(lambda p: fugacity_imbalance(_mixture(points, p, factor(p)), T, P, x), starts)
    return liquid.Pc * float(factor(best))


def _mixture(points: Points, p: Tensor, Pc_factor: Tensor | float = 1.0) -> Mixture:
    """`p` starts with k12 at the mean T, and its change over 100 K."""
    gas, salt = (Component.of(one, p.device) for one in (points.gas, points.liquid))
    k = p[..., :1] + p[..., 1:2] * (points.T - points.T.mean()) / 100
    return Mixture(PR, VanDerWaals(k), gas, replace(salt, Pc=salt.Pc * Pc_factor), volatile=False)


FORMS: dict[str, Callable[[Points], Fit]] = {"nrtl": nrtl, "henry": henry, "pr": peng_robinson}


def vapour_pressure(gas: Gas, T: Tensor) -> Tensor:
    """CoolProp's, or else Peng-Robinson's. Beyond their ends, ln P goes on straight in 1/T."""
    fluid = Refrigerant(gas) if Refrigerant.knows(gas) else None
    low, high = fluid.lowest_T if fluid else 0.4 * gas.Tc, 0.995 * gas.Tc
    inside = T.clamp(low, high)
    pair = torch.stack([inside, inside + 0.002 * gas.Tc])
    if fluid:
        ln_P = fluid.saturation_pressure(pair).log()
    else:
        ln_P = saturation_pressure(PR, Component.of(gas, T.device), pair).value.log()
    return ln_P[0].lerp(ln_P[1], (1 / T - 1 / pair[0]) / (1 / pair[1] - 1 / pair[0])).exp()


def _extended_antoine(gas: Gas, T: Tensor) -> Tensor:
    grid = torch.linspace(T.min() - 5, T.max() + 5, 30).to(T)
    return linear_fit(_antoine_terms(grid), vapour_pressure(gas, grid).log())


def _antoine_terms(T: Tensor) -> Tensor:
    return torch.stack([torch.ones_like(T), 1 / T, T.log(), T], dim=1)


def _best(residuals: Callable[[Tensor], Tensor], starts: Tensor) -> Tensor:
    found = least_squares(ResidualProblem(lambda p, members: residuals(p)), starts, _GENTLY)
    return found.parameters[found.loss.nan_to_num(torch.inf).argmin()]
