"""Gaussian processes that carry the leading coefficients from measured systems to new ones.

Two systems are alike if their gases are and their liquids are. A species' d descriptors are
standardised, and multiplied by their relevances over √d to give z. Four kernels compare two:

    k0 = 1      k1 = z·z'      k2 = (1 + r) exp(-r), r = |z - z'| / ℓ      k3 = 1 if identical

The covariance of one coefficient between two systems weighs all sixteen products,

    K = Σ_ij A_ij² k_i(gas, gas') k_j(liquid, liquid') + Σ_p B_p² u_p u_p'

so it holds pure gas and liquid effects, their interactions, and what is peculiar to one system.
The last sum is a linear regression on the pair's own standardised descriptors u.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor, nn

from ilnet.models.hybrid.basis import LEADING_TERMS
from ilnet.models.hybrid.products import SumOfProducts

_LINEAR = 1  # its place among the four kernels
_START_AMPLITUDE, _PAIR_AMPLITUDE = -2.0, -1.5  # logarithms, and the centres of their priors
_FARTHEST = 6.0  # standard deviations; a descriptor beyond it counts as this far
_JITTER = 1e-3


@dataclass(frozen=True)
class Described:
    """Descriptors of distinct gases and liquids, and which of each a list of systems pairs."""

    gases: Tensor  # [g, descriptors]
    liquids: Tensor  # [l, descriptors]
    gas: Tensor  # [s]
    liquid: Tensor  # [s]
    pairs: Tensor  # [s, descriptors]

    @classmethod
    def of(cls, gases: Tensor, liquids: Tensor, pairs: Tensor) -> Self:
        """From a row of descriptors for each system."""
        (gases, gas), (liquids, liquid) = (
            rows.unique(dim=0, return_inverse=True) for rows in (gases, liquids)
        )
        return cls(gases, liquids, gas, liquid, pairs)


class _Standardising(nn.Module):
    centre: Tensor
    spread: Tensor

    def __init__(self, width: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(width, dtype=torch.float64))
        self.register_buffer("spread", torch.ones(width, dtype=torch.float64))

    def fit_scaler(self, descriptors: Tensor) -> None:
        """A descriptor that does not vary keeps its own unit."""
        spread = (descriptors - descriptors.mean(dim=0)).square().mean(dim=0).sqrt()
        self.centre.copy_(descriptors.mean(dim=0))
        self.spread.copy_(spread.where(spread > 1e-9, 1.0))

    def standardised(self, descriptors: Tensor) -> Tensor:
        return ((descriptors - self.centre) / self.spread).clamp(-_FARTHEST, _FARTHEST)


class Interactions(_Standardising):
    """The pairs' descriptors, each times its amplitude: [members, leading, systems, width]."""

    def __init__(self, members: int, width: int) -> None:
        super().__init__(width)
        shape = members, LEADING_TERMS, 1, width
        self.ln_amplitude = nn.Parameter(torch.zeros(shape, dtype=torch.float64))

    def forward(self, descriptors: Tensor) -> Tensor:
        return self.standardised(descriptors) * (self.ln_amplitude + _PAIR_AMPLITUDE).exp()


class Kernel(_Standardising):
    """How alike two gases, or two liquids, are to each member."""

    def __init__(self, members: int, width: int) -> None:
        super().__init__(width)
        self.ln_relevance = nn.Parameter(torch.zeros(members, 1, width, dtype=torch.float64))
        self.ln_length_scale = nn.Parameter(torch.zeros(members, 1, 1, dtype=torch.float64))

    def forward(self, these: Tensor, those: Tensor) -> Tensor:
        """The four kernels [members, 4, these, those]."""
        a, b = self._place(these), self._place(those)
        linear = a @ b.mT
        squared = a.square().sum(2, keepdim=True) + b.square().sum(2).unsqueeze(1) - 2 * linear
        distance = (squared.clamp(min=1e-12)).sqrt() / self.ln_length_scale.exp()
        same = _same(these, those)
        near = (1 + distance) * (-distance).exp()
        return torch.stack([torch.ones_like(near), linear, near, same.expand_as(near).double()], 1)

    def own(self, these: Tensor) -> Tensor:
        """Each one's kernels with itself [members, 4, these]."""
        linear = self._place(these).square().sum(dim=2)
        one = torch.ones_like(linear)
        return torch.stack([one, linear, one, one], dim=1)

    def _place(self, descriptors: Tensor) -> Tensor:
        return self.standardised(descriptors) * self.ln_relevance.exp() / len(self.centre) ** 0.5


class Process(nn.Module):
    """An ensemble of processes for each leading coefficient, over `systems` measured systems.

    Members differ in how far they extrapolate: they take linear trends in both species, in the
    gas alone, or in neither, in turn.
    """

    kernel_mask: Tensor  # [members, 1, 4, 4] which products of kernels a member has
    discount: Tensor  # [members, leading, systems] extra variance of a system that fits badly

    def __init__(self, members: int, systems: int, widths: Sequence[int]) -> None:
        super().__init__()
        self.gas, self.liquid = (Kernel(members, width) for width in widths[:2])
        self.pair = Interactions(members, widths[2])
        start = torch.full((members, LEADING_TERMS, 4, 4), _START_AMPLITUDE, dtype=torch.float64)
        self.ln_amplitude = nn.Parameter(start)
        mask = torch.ones(members, 1, 4, 4, dtype=torch.float64)
        mask[1::3, :, :, _LINEAR] = mask[2::3, :, :, _LINEAR] = mask[2::3, :, _LINEAR] = 0
        self.register_buffer("kernel_mask", mask)
        self.register_buffer("discount", start.new_zeros(members, LEADING_TERMS, systems))

    def covariance(self, these: Described, those: Described) -> Tensor:
        """[members, leading, these, those]"""
        gases, liquids = (
            self.gas(these.gases, those.gases),
            self.liquid(these.liquids, those.liquids),
        )
        weighted = torch.einsum("mcij,miab->mcjab", self._weights(), gases)
        indices = (these.gas, those.gas), (these.liquid, those.liquid)
        pairs = self.pair(these.pairs) @ self.pair(those.pairs).mT
        return pairs.add_(SumOfProducts.apply(weighted, liquids, *indices))

    def noisy_covariance(self, known: Described, variances: Tensor) -> Tensor:
        """That of the measured systems' coefficients as fitted, [members, leading, s, s]."""
        covariance = self.covariance(known, known)
        with torch.no_grad():
            covariance.diagonal(dim1=2, dim2=3).add_(variances + self.discount + _JITTER)
        return covariance

    def prior_variance(self, these: Described) -> Tensor:
        """[members, leading, these]"""
        gases, liquids = self.gas.own(these.gases), self.liquid.own(these.liquids)
        gases, liquids = gases[..., these.gas], liquids[..., these.liquid]
        pairs = self.pair(these.pairs).square().sum(dim=3)
        return torch.einsum("mcij,mis,mjs->mcs", self._weights(), gases, liquids) + pairs

    def hyperprior(self, relevance_spread: float) -> Tensor:
        """-ln of the hyperparameters' prior density, up to a constant."""
        cost = (self.ln_amplitude - _START_AMPLITUDE).square().sum() / 8
        cost = cost + self.pair.ln_amplitude.square().sum() / 8
        for kernel in (self.gas, self.liquid):
            cost = cost + (kernel.ln_relevance / relevance_spread).square().sum() / 2
            cost = cost + kernel.ln_length_scale.square().sum() / 2
        return cost

    def _weights(self) -> Tensor:
        return (2 * self.ln_amplitude).exp() * self.kernel_mask


class Posterior:
    """A `Process` conditioned on `values` [leading, s], of the given `variances`."""

    def __init__(
        self, process: Process, known: Described, values: Tensor, variances: Tensor
    ) -> None:
        self.process, self.known, self.values = process, known, values
        self.factor = torch.linalg.cholesky(process.noisy_covariance(known, variances))
        precision = torch.cholesky_inverse(self.factor)  # [members, leading, s, s]
        self.weights = (precision @ values.unsqueeze(2)).squeeze(3)  # [members, leading, s]
        self.loo_precision = precision.diagonal(dim1=2, dim2=3).clone()

    def at(self, these: Described) -> tuple[Tensor, Tensor]:
        """The ensemble's mean and variance [these, leading]; its members' spread is included.

        For a new gas the mean is the first member's: the others fall back on the average gas.
        """
        cross = self.process.covariance(these, self.known)
        mean = (cross @ self.weights.unsqueeze(3)).squeeze(3)
        torch.linalg.solve_triangular(self.factor, cross.mT, upper=False, out=cross.mT)
        variance = self.process.prior_variance(these) - cross.norm(dim=3).square()
        seen = _same(these.gases, self.known.gases).any(dim=1)[these.gas]
        spread = mean.var(dim=0, correction=0)
        return mean.mean(dim=0).where(seen, mean[0]).T, (variance.mean(dim=0) + spread).T

    def loo_residuals(self) -> Tensor:
        """Leave-one-out: each value less its prediction from the others, [members, leading, s]."""
        return self.weights / self.loo_precision


def _same(these: Tensor, those: Tensor) -> Tensor:
    """Which rows of descriptors are those of one species, [these, those]."""
    return (these.unsqueeze(1) - those).abs().amax(dim=2) < 1e-9
