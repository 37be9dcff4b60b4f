"""Henry's constant and the enthalpy of absorption."""

import torch

from ilnet.solvers.roots import gradient_only_where, map_tensors, needs_gradient
from ilnet.thermo.component import Numbers
from ilnet.thermo.cubic import R
from ilnet.thermo.equilibrium import bubble_pressure
from ilnet.thermo.mixture import Mixture, phase, reduced_volume
from ilnet.thermo.pure import VACUUM, saturation_pressure
from ilnet.thermo.solution import Solution, Status, first_failure, positive, solution


def henry_constant(mixture: Mixture, T: Numbers) -> Solution:
    """H = lim f1/x in MPa as x → 0, at `T` in K.

    It is taken at the solvent's vapour pressure, which is zero unless the mixture is volatile.
    """
    T = mixture.gas.tensor(T)
    if mixture.volatile:
        P = saturation_pressure(mixture.cubic, mixture.solvent, T).value
    else:
        P = torch.full_like(T, VACUUM)
    x = torch.zeros_like(T)
    ln_phi = mixture.liquid(T, P, x).ln_phi_gas
    with torch.no_grad():
        is_liquid = ln_phi.isfinite() & (reduced_volume(mixture, T, P, x, dense=True) < 1)
    status = first_failure((positive(T), Status.INVALID), (is_liquid, Status.NO_LIQUID))
    return solution(ln_phi.exp() * gradient_only_where(is_liquid, P), status)


def absorption_enthalpy(mixture: Mixture, T: Numbers, x: Numbers) -> Solution:
    """Heat in J/mol taken up as gas passes from the vapour into a boiling liquid of fraction `x`.

    ΔH = -RT² ∂ ln(φ1(liquid)/φ1(vapour))/∂T at constant P, x and y: the difference of the gas's
    partial molar enthalpies. It is negative when absorption gives off heat.
    """
    T = mixture.gas.tensor(T)
    boiling = bubble_pressure(mixture, T, x)
    state = gradient_only_where(boiling.ok, (mixture, T, boiling.value, boiling.x, boiling.y))
    keep_graph = needs_gradient(state)
    # Autograd cannot use tensors made in inference mode, but it can use their copies.
    with torch.inference_mode(False), torch.enable_grad():
        mixture, T, P, x, y = map_tensors(torch.clone, state)
        warming = torch.zeros_like(P, requires_grad=True)
        liquid = phase(mixture, T + warming, P, x, dense=True)
        vapour = phase(mixture, T + warming, P, y, dense=False)
        ln_K = liquid.ln_phi_gas - vapour.ln_phi_gas
        (slope,) = torch.autograd.grad(ln_K.sum(), warming, create_graph=keep_graph)
    return solution(-R * T**2 * slope, boiling.status)
