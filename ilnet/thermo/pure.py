"""Fugacity and saturation of a pure fluid."""

import torch
from torch import Tensor

from ilnet.solvers.roots import find_root, gradient_only_where
from ilnet.thermo.component import Component, Numbers
from ilnet.thermo.cubic import Cubic, R, critical_point, free_volumes, helmholtz, polished
from ilnet.thermo.solution import Solution, Status, first_failure, positive, solution

VACUUM = 1e-15  # MPa: stands for zero where only a liquid's fugacity is wanted


def pure_ln_phi(cubic: Cubic, component: Component, T: Numbers, P: Numbers) -> Tensor:
    """ln of the fugacity coefficient of the stable phase at `T` in K and `P` in MPa.

    Arguments broadcast. First and second derivatives reach them and the critical constants.
    An impossible state is NaN.
    """
    T, P = component.tensor(T), component.tensor(P)
    valid = positive(T) & (P >= 0) & P.isfinite()
    component, T, P = gradient_only_where(valid, (component, T, P))
    A, B, C = cubic.constants(component).groups(T, P)
    W, ln_phi = _stable_phase(A, B, C)
    # ln φ is stationary at a root: only its slopes need the polish. An exported program may be
    # asked for them later, whatever the mode in which it was traced.
    if torch.is_grad_enabled() or torch.compiler.is_compiling():
        ln_phi = ln_phi_at(polished(W, A, B, C), A, B, C)
    return ln_phi.where(valid, torch.nan)


def vapour_ln_phi(cubic: Cubic, component: Component, T: Tensor, P: Tensor) -> Tensor:
    """As `pure_ln_phi`, but of the vapour for as long as the equation has one, stable or not."""
    A, B, C = cubic.constants(component).groups(T, P)
    return ln_phi_at(polished(free_volumes(A, B, C)[1], A, B, C), A, B, C)


@torch.no_grad()
def is_liquid(cubic: Cubic, component: Component, T: Numbers, P: Numbers) -> Tensor:
    """Whether `T` is below the critical point and `P` above the vapour pressure, without solving.

    There, and only there, the stable phase is denser than at the critical point.
    """
    A, B, C = cubic.constants(component).groups(component.tensor(T), component.tensor(P))
    y, critical_energy = critical_point(C / B)
    return (critical_energy * B < A) & (_stable_phase(A, B, C)[0] < y * B)


def saturation_pressure(cubic: Cubic, component: Component, T: Numbers) -> Solution:
    """Vapour pressure in MPa at `T` in K, where liquid and vapour have the same fugacity.

    >>> from ilnet.thermo import PR
    >>> propane = Component(Tc=369.83, Pc=4.248, omega=0.152, Zc=0.276)
    >>> saturation_pressure(PR, propane, [300.0, 400.0]).value.round(decimals=3).tolist()
    [0.998, nan]
    """
    T = component.tensor(T)
    with torch.no_grad():
        energy, ratio, _ = _reduced(cubic, component, T)
        y, critical_energy = critical_point(ratio)
        subcritical = positive(T) & (energy > critical_energy)
        # Both starts lie between the spinodals: the liquid's fugacity in a vacuum, and the
        # pressure at the critical volume. Each exists where the other may not.
        B = torch.full_like(energy, VACUUM)
        dense, light = free_volumes(energy * B, B, ratio * B)
        fugacity = (B * ln_phi_at(dense, energy * B, B, ratio * B).exp()).where(dense < light, 0)
        start = fugacity.maximum(1 / y - energy / (y * y + (3 + ratio) * y + 2)).log()
    energy, ratio, scale = _reduced(cubic, *gradient_only_where(subcritical, (component, T)))
    (ln_B,), found = find_root(_imbalance, [start.where(subcritical, torch.nan)], (energy, ratio))
    status = first_failure(
        (positive(T), Status.INVALID),
        (subcritical, Status.SUPERCRITICAL),
        (found, Status.NOT_CONVERGED),
    )
    return solution(ln_B.exp() * gradient_only_where(found, scale), status)


def ln_phi_at(W: Tensor, A: Tensor, B: Tensor, C: Tensor) -> Tensor:
    """ln φ = a_res/RT + Z - 1 - ln Z on the root with free volume `W`."""
    Z = W + B
    return helmholtz(W, Z, A, B, C) + Z - 1 - Z.log()


def _stable_phase(A: Tensor, B: Tensor, C: Tensor) -> tuple[Tensor, Tensor]:
    """The free volume of the root with the lower fugacity, and its ln φ, outside the graph."""
    A, B, C = A.detach(), B.detach(), C.detach()
    dense, light = free_volumes(A, B, C)
    liquid, vapour = ln_phi_at(dense, A, B, C), ln_phi_at(light, A, B, C)
    return dense.where(liquid < vapour, light), liquid.where(liquid < vapour, vapour)


def _reduced(cubic: Cubic, component: Component, T: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """θ/bRT, c/b, and RT/b, which turns B into a pressure."""
    pure = cubic.constants(component)
    return pure.theta(T) / (pure.b * R * T), pure.c / pure.b, R * T / pure.b


def _imbalance(ln_B: Tensor, energy: Tensor, ratio: Tensor) -> list[Tensor]:
    B = ln_B.exp()
    A, C = energy * B, ratio * B
    dense, light = free_volumes(A, B, C)
    liquid, vapour = (ln_phi_at(polished(W, A, B, C), A, B, C) for W in (dense, light))
    return [(liquid - vapour).where(dense < light, torch.nan)]
