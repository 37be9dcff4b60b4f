"""The loading z, in moles of gas to a mole of salt, of a liquid with one site that binds the gas.

    z = z_physical + n θ        θᵗ = (K f)ᵗ / (2ᵗ - 1 + (K f)ᵗ)

The site has the capacity n, and is half full where the gas's fugacity f, in bar, is 1/K. With t = 1
this is Langmuir's isotherm, of a reaction with one ion. Where two ions share a molecule of gas, the
last sites fill more slowly, as with t = 1/2 (Tóth, Adv. Colloid Interface Sci. 55 (1995) 1).

    ln K = (T₀/T) ln K₀ + (ΔS/R)(1 - T₀/T)        ΔH = T₀ ΔS - R T₀ ln K₀

That is van 't Hoff's equation. It is written in ΔS, which is mostly the entropy that a gas loses,
and so is much the same for all sites: a stronger site has a larger heat ΔH (Gurkan and co-workers,
J. Phys. Chem. Lett. 1 (2010) 3494).
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from ilnet.features.states import States
from ilnet.models.hybrid.activity import gases_of, ln_fugacity
from ilnet.models.hybrid.basis import CURVE_TERMS, OF_GASES, REFERENCE_K, Basis
from ilnet.thermo import R

_LN_2 = math.log(2)
_LN_BAR = math.log(0.1)  # in MPa


class SiteTerm(IntEnum):
    """The coefficients. The physical curve's come last, and only its leading ones have names."""

    SCALE = 0  # of the whole loading, in its logarithm: a series' error, and 0 for the true curve
    CAPACITY = 1  # ln n
    STRENGTH = 2  # ln K₀
    ENTROPY = 3  # ΔS/R
    SHARPNESS = 4  # ln t
    LEVEL = 5
    TREND = 6
    CURVATURE = 7


PHYSICAL = slice(SiteTerm.LEVEL, None)
TERMS = SiteTerm.LEVEL + len(CURVE_TERMS)


def heat_design(like: Tensor) -> Tensor:
    """[TERMS] what each coefficient adds to ΔH, in kJ/mol."""
    design = like.new_zeros(TERMS)
    design[SiteTerm.ENTROPY], design[SiteTerm.STRENGTH] = 1, -1
    return R * REFERENCE_K * design / 1000


@dataclass(frozen=True)
class Isotherm:
    """What it needs to know of n rows. Each method takes every row's `coefficients` [n, TERMS]."""

    basis: Basis
    ln_f: Tensor  # [n] in bar

    @classmethod
    def at(cls, states: States, anchors: Tensor) -> Self:
        basis = Basis.at(OF_GASES, states, anchors)
        return cls.of(basis, ln_fugacity(gases_of(states)[states.system], states.T, states.P))

    @classmethod
    def of(cls, basis: Basis, ln_f_MPa: Tensor) -> Self:
        return cls(basis, ln_f_MPa - _LN_BAR)

    def ln_parts(self, coefficients: Tensor) -> tuple[Tensor, Tensor]:
        """ln z of the dissolved gas, and of the bound gas."""
        return self._with_bound(self.basis.logit(coefficients[:, PHYSICAL]), coefficients)

    def ln_loading(self, coefficients: Tensor) -> Tensor:
        """ln z, which is logit x."""
        return torch.logaddexp(*self.ln_parts(coefficients))

    def linearised(self, coefficients: Tensor) -> tuple[Tensor, Tensor]:
        """ln z [n] and its derivatives [n, TERMS] by them, where no physical slope is held."""
        design, affinity = self.basis.design(), self._affinity_design()
        physical = self.basis.ln_z + (design * coefficients[:, PHYSICAL]).sum(dim=1)
        free, bound = self._with_bound(physical, coefficients)
        share = (bound - free).sigmoid().unsqueeze(1)
        t, logit = self._filling(coefficients)
        by_affinity = (-logit).sigmoid()  # these two are of ln θ
        by_sharpness = by_affinity * (self._ln_affinity(coefficients) - _LN_2 / (1 - 2**-t))
        derivatives = share * by_affinity.unsqueeze(1) * affinity
        derivatives[:, SiteTerm.SHARPNESS] = share[:, 0] * (by_sharpness - logsigmoid(logit) / t)
        derivatives[:, SiteTerm.SCALE], derivatives[:, SiteTerm.CAPACITY] = 1, share[:, 0]
        derivatives[:, PHYSICAL] = (1 - share) * design
        return torch.logaddexp(free, bound), derivatives

    def along_affinity(self, covariance: Tensor, which: Tensor) -> Tensor:
        """[n, TERMS] one standard deviation of ln (K f), with the other coefficients following it.

        That is the one direction in which ln z is far from linear: a full site holds no more, and
        an empty one no less. Each row has `which` of the `covariance`s.
        """
        affinity, terms = self._affinity_design(), [SiteTerm.STRENGTH, SiteTerm.ENTROPY]
        with_affinity = (covariance[:, :, terms][which] * affinity[:, None, terms]).sum(dim=2)
        return with_affinity / (with_affinity * affinity).sum(dim=1, keepdim=True).sqrt()

    def _affinity_design(self) -> Tensor:
        """The derivatives [n, TERMS] of ln (K f), which is linear in the coefficients."""
        coldness, design = REFERENCE_K / self.basis.T, self.ln_f.new_zeros(len(self.ln_f), TERMS)
        design[:, SiteTerm.STRENGTH], design[:, SiteTerm.ENTROPY] = coldness, 1 - coldness
        return design

    def _ln_affinity(self, coefficients: Tensor) -> Tensor:
        """ln (K f)"""
        strength, entropy = coefficients[:, SiteTerm.STRENGTH], coefficients[:, SiteTerm.ENTROPY]
        return self.ln_f + entropy + (strength - entropy) * REFERENCE_K / self.basis.T

    def _filling(self, coefficients: Tensor) -> tuple[Tensor, Tensor]:
        """t, and the logit of θᵗ."""
        t = coefficients[:, SiteTerm.SHARPNESS].exp()
        return t, t * self._ln_affinity(coefficients) - (_LN_2 * t).expm1().log()

    def _with_bound(self, physical: Tensor, coefficients: Tensor) -> tuple[Tensor, Tensor]:
        scale, capacity = coefficients[:, SiteTerm.SCALE], coefficients[:, SiteTerm.CAPACITY]
        t, logit = self._filling(coefficients)
        return scale + physical, scale + capacity + logsigmoid(logit) / t
