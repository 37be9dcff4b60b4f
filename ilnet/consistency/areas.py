"""The two sides of the Gibbs-Duhem equation, integrated between consecutive points.

    A_P = ∫ dP / (P x2)        A_φ = ∫ dφ2 / ((Z - 1) φ2) + ∫ x1 dφ1 / (x2 (Z - 1) φ1)

A_P takes the measured pressures. A_φ takes the liquid's φ and Z at the calculated bubble
pressures. A rule gives ΔA in percent for the n - 1 neighbouring pairs of `points`, which run by
`isotherm` and then by pressure. The entry for a pair that spans two isotherms means nothing.
"""

import torch
from torch import Tensor

from ilnet.consistency.points import Points
from ilnet.thermo import Mixture

AREA_RULES = ("published", "refined", "calibrated")  # the last has a module of its own


def published(mixture: Mixture, points: Points, P_calc: Tensor, isotherm: Tensor) -> Tensor:
    """100 (A_φ - A_P)/A_P, by one trapezoid in P and in each φ (Fierro Antipi, 2022)."""
    x1, x2 = points.x, 1 - points.x
    liquid = mixture.liquid(points.T, P_calc, x1)
    A_phi = _trapezoid(1 / (liquid.Z - 1), liquid.ln_phi_solvent)
    A_phi += _trapezoid(x1 / (x2 * (liquid.Z - 1)), liquid.ln_phi_gas)
    return 100 * (A_phi / _trapezoid(1 / x2, points.P.log()) - 1)


def refined(mixture: Mixture, points: Points, P_calc: Tensor, isotherm: Tensor) -> Tensor:
    """100 (A_φ - A_P)/min(A_P, median A_P), which is zero for data on the model at any spacing.

    The model obeys Gibbs-Duhem exactly, so its A_φ is ∫ dP/(P x2) over the calculated pressures.
    Both sides are then one integral under one rule, and the trapezoids' error cancels. No area
    counts as larger than its isotherm's median, or a wide interval could hide a fault.
    """
    A_P, A_phi = (_trapezoid(1 / (1 - points.x), P.log()) for P in (points.P, P_calc))
    return 100 * (A_phi - A_P) / A_P.minimum(_median_area(A_P, isotherm)[isotherm[1:]])


def _median_area(areas: Tensor, isotherm: Tensor) -> Tensor:
    """One for each isotherm."""
    # Give each point the area below it. An isotherm's first point has none, and sorts last.
    areas = torch.cat(
        [areas.new_full([1], torch.inf), areas.where(isotherm.diff() == 0, torch.inf)]
    )
    by_size = areas.argsort()
    ranked = areas[by_size[isotherm[by_size].argsort(stable=True)]]
    size = isotherm.bincount()
    first = size.cumsum(0) - size
    return (ranked[first + (size - 2) // 2] + ranked[first + (size - 1) // 2]) / 2


def _trapezoid(weight: Tensor, ln_f: Tensor) -> Tensor:
    """∫ weight df/f by one trapezoid in f, written in ratios since φ2 can underflow."""
    step = ln_f.diff()
    return (weight[:-1] * step.expm1() - weight[1:] * (-step).expm1()) / 2
