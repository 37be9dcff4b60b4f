"""What is believed of a site before its liquid is measured, and how far laboratories err.

Each `SHARED` coefficient is its usual value, plus a Gaussian process over the systems, plus what is
peculiar to one. The process weighs the kernels of `likeness`, and is 0 between different gases.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import pandas as pd
import torch
from torch import Tensor, nn

from ilnet.chemistry.reactivity import site_of
from ilnet.features.counts import count
from ilnet.features.states import System
from ilnet.models.hybrid.binding.isotherm import SiteTerm

# How far each coefficient varies among liquids, and among laboratories for one liquid. The physical
# ones vary so about what the expert for physical solution predicts.
_SPREADS = {
    SiteTerm.CAPACITY: (0.25, 0.02),
    SiteTerm.STRENGTH: (2.5, 0.15),
    SiteTerm.ENTROPY: (3.0, 0.5),  # 8 and 1.3 kJ/mol in the heat
    SiteTerm.SHARPNESS: (0.3, 0.03),
    SiteTerm.LEVEL: (0.5, 0.05),
    SiteTerm.TREND: (0.1, 0.04),
    SiteTerm.CURVATURE: (0.5, 0.1),
}
SHARED = tuple(_SPREADS)
SERIES_ERRORS = (SiteTerm.SCALE, *SHARED)  # the coefficients in which a series errs
_SCALE_ERROR = 0.03  # in ln z, of a series, and again of all those of a paper
_USUAL_ENTROPY = -16.0  # ΔS/R, or -133 J/(mol K): what calorimetry gives for azolides
_USUAL_SHARE = 0.35  # of a spread, for each kernel: their squares then sum to a little over 1
_HYPERPRIOR_SPREAD = 0.8  # of each amplitude and scale, in its natural logarithm
_PKA_UNIT = 3.0  # about the spread within a family
_USUAL_MASS = 350.0  # g/mol
_MOST_HYDROXYLS = 3  # no measured liquid has many more
_KERNELS = 12  # as many as `likeness` has. Checkpoints depend on their order.
# The scales are those of the gases that have many liquids. Another's sites may differ far more.
_RARE_GAS_WIDENING = 5.0


class Traits(NamedTuple):
    """What the kernels know of a pair that reacts. Species are SMILES, and the rest a `Site`'s."""

    gas: str
    family: str
    anion: str
    cation: str
    cation_kind: str
    capacity: float
    pKa_shift: float
    hydroxyls: int  # they bond to the base, and so compete with the gas
    M: float

    @classmethod
    def of(cls, system: System) -> Self:
        gas, liquid = system
        if (site := site_of(gas, liquid)) is None:
            raise ValueError(f"{gas.name} does not react with {liquid.name}")
        ions = liquid.anion.smiles, liquid.cation.smiles, site.cation
        hydroxyls = count(liquid.smiles, "[OX2H]")
        return cls(
            gas.smiles, site.family, *ions, site.capacity, site.pKa_shift, hydroxyls, liquid.M
        )

    @property
    def usual_site(self) -> list[float]:
        """The coefficients before the physical ones. It is half full under 1 bar.

        A capacity of 1/2 means that two ions share a molecule, and then t is 1/2 too.
        """
        return [0.0, math.log(self.capacity), 0.0, _USUAL_ENTROPY, math.log(min(self.capacity, 1))]


def likeness(
    these: Sequence[Traits], those: Sequence[Traits] | None, device: torch.device
) -> Tensor:
    """The kernels [_KERNELS, these, those]. Without `those`, each one's with itself."""
    table = pd.DataFrame([*these, *(those or ())], columns=Traits._fields)

    def halves(values: pd.Series | pd.Index) -> tuple[Tensor, Tensor]:
        both = torch.tensor(values.to_numpy(float), device=device)
        return (both, both) if those is None else (both[: len(these), None], both[len(these) :])

    def same(name: str) -> Tensor:
        return torch.eq(*halves(pd.Index(table[name].factorize()[0]))).double()

    def linear(values: pd.Series) -> Tensor:
        return torch.mul(*halves(values))

    family, kind = same("family"), same("cation_kind")
    basicity = linear(table["pKa_shift"] / _PKA_UNIT)  # Brønsted's relation
    size = linear((table["M"] / _USUAL_MASS).map(math.log))
    kernels = {
        "all": torch.ones_like(family),
        "family": family,
        "anion": same("anion"),
        "kind of cation": kind,
        "family and kind": family * kind,
        # A carboxylate hardly binds by itself. It works by taking the cation's C-H proton.
        "carboxylate and kind": linear(table["family"] == "carboxylate") * kind,
        "cation": same("cation"),
        "basicity": basicity,
        "basicity in a family": family * basicity,
        "hydroxyls": linear(table["hydroxyls"].clip(upper=_MOST_HYDROXYLS) / 2),
        "size": size,
        "size in a family": family * size,
    }
    return torch.stack(list(kernels.values())) * same("gas")


class Priors(nn.Module):
    """Each parameter is a scale's departure from its usual value, in its prior's deviations."""

    def __init__(self) -> None:
        super().__init__()
        sizes = {"kernels": (len(SHARED), _KERNELS), "own": (len(SHARED),)}
        self.departures = nn.ParameterDict(
            {name: torch.zeros(size, dtype=torch.float64) for name, size in sizes.items()}
        )

    def covariance(self, kernels: Tensor) -> Tensor:
        """K [SHARED, ...], from the `likeness` [kernels, ...]."""
        amplitudes = _USUAL_SHARE * self.spreads.unsqueeze(1) * self._factor("kernels")
        return torch.tensordot(amplitudes**2, kernels, dims=1)

    def own_scale(self, is_rare_gas: Tensor) -> Tensor:
        """[systems, SHARED] of what is peculiar to each system."""
        scale = _USUAL_SHARE * self.spreads * self._factor("own")
        return (_RARE_GAS_WIDENING * scale).where(is_rare_gas.unsqueeze(1), scale)

    def series_scale(self) -> Tensor:
        """[SERIES_ERRORS]. It is not learned: most liquids have one series, so the data cannot
        tell its errors from what is peculiar to the liquid."""
        return self.spreads.new_tensor([_SCALE_ERROR, *(one for _, one in _SPREADS.values())])

    def paper_scale(self) -> Tensor:
        return self.spreads.new_tensor([_SCALE_ERROR])

    def hyperprior(self) -> Tensor:
        """-ln of the departures' prior density, up to a constant."""
        return torch.cat([one.flatten() for one in self.departures.values()]).square().sum() / 2

    @property
    def spreads(self) -> Tensor:
        """[SHARED] among liquids."""
        return self.departures["own"].new_tensor([one for one, _ in _SPREADS.values()])

    def _factor(self, name: str) -> Tensor:
        return (_HYPERPRIOR_SPREAD * self.departures[name]).exp()
