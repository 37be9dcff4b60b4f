"""The correlations of the speed of sound, and of u0, its value at 298.15 K and 1 atm."""

from functools import reduce
from operator import mul
from typing import ClassVar

import torch
from torch import Tensor

from ilnet.chemistry import Salt, assign_groups
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.properties import equations
from ilnet.properties.correlation import Correlation, Equation, Prior, loosely
from ilnet.properties.group_sums import GroupSum
from ilnet.properties.packaged import printed
from ilnet.properties.states import States

SPEED, REFERENCE_SPEED = "u_m_s", "u0_m_s"
REFERENCE_T = 298.15
_METHYLENE_MASS = 14.027  # g/mol


class RefittedVakili(Correlation):
    """Vakili's idea of scaling by u0, in a form that gives u0 back at 298.15 K and 1 atm.

    ln(u/u0) is a sum of the seven products t, q, qq, tq, tw, qw and ta, each with a coefficient:
    t = (T − 298.15 K) / 100 K, q = ln(1 + (P − 1 atm) / 200 MPa), w = 1500 m/s / u0 − 1, and a is
    the mass fraction of CH2 outside rings, since long chains expand more.
    """

    name, quantity, needs = "vakili-refit", SPEED, (REFERENCE_SPEED,)
    bounded = ("T_K", "P_MPa", REFERENCE_SPEED)
    uses_constants, uses_pressure = False, True
    scales = (0.001, 1.0)  # so that the inner folds decide whether the term ta is in

    @classmethod
    def priors(cls, states: States) -> dict[str, Prior]:
        # Round figures for any ionic liquid, so that data at one T or P still give sane slopes.
        slopes = {"t": Prior(-0.16, 10.0), "q": Prior(0.4, 10.0)}
        others = dict.fromkeys(("qq", "tq", "tw", "qw"), Prior(0.0, 3.0))
        return slopes | others | {"ta": Prior(0.0, 3.0, is_tuned=True)}

    def equation(self, states: States) -> Equation:
        u0 = states[REFERENCE_SPEED]
        factors = {
            "t": (states["T_K"] - REFERENCE_T) / 100,
            "q": torch.log1p((states["P_MPa"] - ATMOSPHERE) / 200),
            "w": 1500 / u0 - 1,
            "a": states.per_row([_chain_fraction(salt) for salt in states.liquids]),
        }
        products = [reduce(mul, (factors[letter] for letter in term)) for term in self.terms]
        basis = torch.stack(products)  # [p, n]
        return lambda c: u0 * (c[:, 0] @ basis).exp()


def _chain_fraction(salt: Salt) -> float:
    groups = [assign_groups(ion.smiles).groups for ion in (salt.cation, salt.anion)]
    return _METHYLENE_MASS * sum(found.get("-CH2-", 0) for found in groups) / salt.M


class Vakili(Correlation):
    """Vakili's correlation in its published form."""

    name, quantity, needs, uses_pressure = "vakili", SPEED, (REFERENCE_SPEED,), True
    bounded = ("T_K", "P_MPa", REFERENCE_SPEED)

    @classmethod
    def priors(cls, states: States) -> dict[str, Prior]:
        return loosely(**printed(cls.name)["coefficients"])

    def equation(self, states: States) -> Equation:
        Tr, Tb = states["T_K"] / states.constant("Tc"), states.constant("Tb")
        P, u0 = states["P_MPa"], states[REFERENCE_SPEED]
        return lambda c: equations.vakili(Tr, P, Tb, u0, *c.unbind(-1))


class Auerbach(Correlation):
    """Auerbach's relation to the surface tension and the density."""

    name, quantity, needs = "auerbach", SPEED, ("sigma_N_m", "rho_kg_m3")
    bounded, uses_constants = ("T_K", "P_MPa"), False

    @classmethod
    def priors(cls, states: States) -> dict[str, Prior]:
        return loosely(**printed(cls.name)["coefficients"])

    def equation(self, states: States) -> Equation:
        return lambda c: equations.auerbach(states["sigma_N_m"], states["rho_kg_m3"], *c.unbind(-1))


class ReferenceSpeed(GroupSum):
    """u0 from structure: u0 = a (M/Vc)^b exp(S), with M/Vc in g/cm³ standing for the density."""

    name, quantity, bounded = "u0-groups", REFERENCE_SPEED, ("M_g_mol",)
    group_width = 0.5
    leading: ClassVar = {"a": Prior(900.0, 10_000.0), "b": Prior(-0.5, 3.0)}

    def equation(self, states: States) -> Equation:
        density = states["M_g_mol"] / states.constant("Vc")
        matrix = self.count_matrix(states.with_constants(), states)

        def speed(c: Tensor) -> Tensor:
            S, a, b = self.split(c, matrix, states)
            return a * density**b * S.exp()

        return speed
