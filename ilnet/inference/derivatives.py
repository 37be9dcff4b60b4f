"""What the slopes of any solubility model say: Henry's constant and the heat of absorption."""

from dataclasses import replace

import torch
from torch import Tensor

from ilnet.features.states import States
from ilnet.inference.condensation import condenses
from ilnet.inference.slopes import with_true_slopes
from ilnet.models.abilities import BindsGas
from ilnet.models.base import Model
from ilnet.models.estimate import Estimate
from ilnet.thermo import PR, Component, R, pure_ln_phi

COLUMNS = (
    "dx_dT_per_K", "dx_dP_per_MPa", "henry_MPa", "dH_kJ_mol",
    "henry_MPa_low", "henry_MPa_high", "dH_kJ_mol_low", "dH_kJ_mol_high",
)  # fmt: skip
REACTION_COLUMNS = ("dH_reaction_kJ_mol", "dH_reaction_kJ_mol_low", "dH_reaction_kJ_mol_high")
_DILUTE = 1e-10  # MPa: far below the vapour pressure of any solute, so that Henry's law holds
_LINEAR_WITHIN = 2e-3  # how near to twice x must come at twice that pressure
DISSOLVED_VOLUME = 0.4  # a gas's partial molar volume, about, as a share of its critical volume
# Clapeyron's equation leaves that volume out. It may be up to this share of the vapour's.
_NEGLIGIBLE = 0.15


def derivatives(model: Model, states: States, estimate: Estimate) -> list[Tensor]:
    """The values of `COLUMNS` and `REACTION_COLUMNS`, each [n]. Intervals are the true value's.

    The enthalpy of absorption is Clapeyron's, ΔH = -Z R T² (∂ ln P/∂T) at constant x, with the
    gas's Z from Peng-Robinson. It needs a vapour whose volume dwarfs that of the dissolved gas,
    and an x that rises with P. Elsewhere it is NaN. It is the whole heat, that of any reaction
    included. Henry's constant is of the physical part alone, if the model can tell that apart.
    """
    # Autograd cannot use tensors made in inference mode, but it can use their copies.
    with torch.inference_mode(False), torch.enable_grad():
        states = states.like({name: values.clone() for name, values in states.tensors().items()})
        T, P = states.T.requires_grad_(), states.P.requires_grad_()
        x = with_true_slopes(model, states)
        dx_dT, dx_dP = torch.autograd.grad(x.nansum(), (T, P), materialize_grads=True)
        gases = Component.of([gas for gas, _ in states.systems], T.device)[states.system]
        (phi_slope,) = torch.autograd.grad(pure_ln_phi(PR, gases, T, P).sum(), P)
    with torch.no_grad():
        Z = 1 + P * phi_slope
        dissolved = DISSOLVED_VOLUME * states.per_row([gas.Vc for gas, _ in states.systems])
        holds = (
            (dissolved < _NEGLIGIBLE * Z * R * T / P) & (dx_dP > 0) & ~condenses(states, margin=1.0)
        )
        per_slope = (Z * R * T**2 / (P * dx_dP) / 1000).where(holds, torch.nan)
        error = per_slope * (torch.nan if estimate.slope_error is None else estimate.slope_error())
        enthalpy, (henry, *bounds) = per_slope * dx_dT, _henry_constant(_dissolving(model), states)
        unknown = [torch.full_like(enthalpy, torch.nan)] * len(REACTION_COLUMNS)
        reaction = list(estimate.reaction_heat()) if estimate.reaction_heat else unknown
        # Neither binding nor dissolving such a gas takes up heat, so no blend of the two does.
        high = (enthalpy + error).clamp(max=0).where(reaction[0] < 0, enthalpy + error)
        heats = enthalpy - error, high.maximum(enthalpy)
        return [dx_dT, dx_dP, henry, enthalpy, *bounds, *heats, *reaction]


def _dissolving(model: Model) -> Model:
    """A site is full at a small share of a bar, so its slope at P = 0 describes no useful state."""
    return model.physical_part() if isinstance(model, BindsGas) else model


def _henry_constant(model: Model, states: States) -> list[Tensor]:
    """The limit of P/x in MPa, and its bounds. NaN where x does not vanish in proportion to P."""
    dilute = replace(states, P=torch.full_like(states.P, _DILUTE))
    found, twice = model.estimate(dilute), model(replace(dilute, P=2 * dilute.P))
    low, high = found.value_interval or [torch.full_like(twice, torch.nan)] * 2
    is_linear = (twice / found.value - 2).abs() < _LINEAR_WITHIN
    return [(_DILUTE / x).where(is_linear, torch.nan) for x in (found.value, high, low)]
