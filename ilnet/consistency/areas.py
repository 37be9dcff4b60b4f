"""The two sides of the Gibbs-Duhem equation, integrated between consecutive points.

    A_P = ∫ dP / (P x2)        A_φ = ∫ dφ2 / ((Z - 1) φ2) + ∫ x1 dφ1 / (x2 (Z - 1) φ1)

A_P takes the measured pressures. A_φ takes the liquid's φ and Z at the calculated bubble
pressures. Each function gives ΔA = 100 (A_φ - A_P)/A_P for the n - 1 neighbouring pairs.
"""

from collections.abc import Callable

from torch import Tensor

from ilnet.consistency.points import Points
from ilnet.thermo import Mixture

AreaRule = Callable[[Mixture, Points, Tensor], Tensor]


def published(mixture: Mixture, points: Points, P_calc: Tensor) -> Tensor:
    """One trapezoid for each integral, in P and in φ (Faúndez and Valderrama, 2013)."""
    x1, x2 = points.x, 1 - points.x
    liquid = mixture.liquid(points.T, P_calc, x1)
    A_phi = _trapezoid(1 / (liquid.Z - 1), liquid.ln_phi_solvent)
    A_phi += _trapezoid(x1 / (x2 * (liquid.Z - 1)), liquid.ln_phi_gas)
    return 100 * (A_phi / _trapezoid(1 / x2, points.P.log()) - 1)


def refined(mixture: Mixture, points: Points, P_calc: Tensor) -> Tensor:
    """Free of the trapezoids' error, so data that lie on the model give ΔA = 0 at any spacing.

    The model obeys Gibbs-Duhem exactly, so its A_φ equals ∫ dP/(P x2) over the calculated
    pressures. Both sides are then the same integral, and one rule serves both.
    """
    weight = 1 / (1 - points.x)
    return 100 * (_trapezoid(weight, P_calc.log()) / _trapezoid(weight, points.P.log()) - 1)


def logs(mixture: Mixture, points: Points, P_calc: Tensor) -> Tensor:
    return 100 * (P_calc.log().diff() / points.P.log().diff() - 1)


AREA_RULES: dict[str, AreaRule] = {"published": published, "refined": refined, "logs": logs}


def _trapezoid(weight: Tensor, ln_f: Tensor) -> Tensor:
    """∫ weight df/f by one trapezoid in f, written in ratios since φ2 can underflow."""
    step = ln_f.diff()
    return (weight[:-1] * step.expm1() - weight[1:] * (-step).expm1()) / 2
