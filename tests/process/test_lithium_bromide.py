"""The chiller's balances, on the one pair whose performance every textbook gives."""

import numpy as np
import pytest
import torch
from CoolProp.CoolProp import PropsSI
from scipy.optimize import brentq

from ilnet import chemistry
from ilnet.process.binaries import Binaries
from ilnet.process.cooling import Absorbent, Conditions, single_effect
from ilnet.process.refrigerant import Refrigerant

WATER_M, SALT_M = 18.015, 86.845


def solution(output, T, salt_share):
    """CoolProp's fit to Pátek and Klomfar's equations."""
    return PropsSI(output, "T", T, "Q", 0, f"INCOMP::LiBr[{salt_share}]")


def salt_share(T, P):
    return brentq(lambda share: solution("P", T, share) - 1e6 * P, 0.3, 0.74)


def terms(T, P):
    a, b = 1000 / T - 3, P.log() + 6
    return torch.stack([a**i * b**j for i in range(4) for j in range(4 - i)], dim=-1)


class LithiumBromide:
    """In place of a model's `Binaries`: a smooth fit to CoolProp's vapour pressures."""

    gas_M, liquid_M, dissolved_volume = torch.tensor([[WATER_M], [SALT_M], [18.0]]).double()
    desorption_heat, ln_liquid_fugacity = Binaries.desorption_heat, Binaries.ln_liquid_fugacity

    def __init__(self):
        grid = [(T, share) for T in range(295, 375, 5) for share in np.linspace(0.5, 0.66, 9)]
        T, share, P = torch.tensor([(*one, solution("P", *one) / 1e6) for one in grid]).T
        ln_loading = ((1 - share) / share * SALT_M / WATER_M).log()
        self.weights = torch.linalg.lstsq(terms(T, P), ln_loading.unsqueeze(1)).solution[:, 0]

    def ln_loading(self, system, T, P):
        return terms(*torch.broadcast_tensors(system, T, P)[1:]) @ self.weights

    def ln_fugacity(self, system, T, P):
        return P.log()


@pytest.mark.parametrize("celsius", [(90, 40, 35, 5), (85, 35, 30, 7), (89, 40, 33, 2)])
def test_water_and_lithium_bromide_have_their_usual_cop(celsius):
    hot, condenser, cold, evaporator = (273.15 + one for one in celsius)
    high, low = (PropsSI("P", "T", T, "Q", 0, "Water") / 1e6 for T in (condenser, evaporator))
    rich, lean = salt_share(cold, low), salt_share(hot, high)

    def apparent_cp(T):
        """Per mole of salt: what the lean solution has beyond its water's as an ideal gas."""
        whole = PropsSI("C", "T", T, "P", 1e6, f"INCOMP::LiBr[{lean}]")
        water = PropsSI("Cp0mass", "T", T, "P", 100, "Water")
        return (whole - (1 - lean) * water) / lean * SALT_M / 1000

    salt = Absorbent(*torch.tensor([apparent_cp(cold), apparent_cp(hot), 3460.0]).double())
    at = Conditions(*torch.tensor([hot, condenser, cold, evaporator, 0.64]).double())
    water = Refrigerant(chemistry.gas("water"))
    cycle = single_effect(LithiumBromide(), torch.tensor([0]), water, salt, at)
    assert 0.7 <= round(cycle.cop.item(), 2) <= 0.8
    assert cycle.circulation.item() == pytest.approx(lean / (lean - rich), rel=0.03)
