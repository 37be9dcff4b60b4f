"""Fitting all measured systems' curves: hierarchical regression, by expectation-maximisation.

A *series* is what one source measured of one system. It lies off the system's curve by an error
of its own, in level and in its trends with ln a and 1/T, so a laboratory that disagrees with
the others does not bend the curve. Each round integrates those errors out and finds the systems'
posteriors. From them come the populations, the size of the measurement error, each series'
scatter, and Student-t weights that discount outlying points and outlying series.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from ilnet.models.hybrid.basis import LEADING_TERMS, TERMS, Basis
from ilnet.models.hybrid.families import REACTIVE
from ilnet.models.hybrid.population import USUAL_NOISE, learned_population, usual_population
from ilnet.models.hybrid.posteriors import CurvePosteriors
from ilnet.models.hybrid.ragged import Ragged

# The scale of a series' errors in logit x and in its two slopes, if it has `_USUAL_ROWS`. With
# Student's tails most series are taken as they stand, and one that others contradict is set aside.
_SERIES_ERRORS, _USUAL_ROWS = (0.02, 0.005, 0.007), 20.0
_FIRST_SIZE = 10.0  # the errors' variance starts this much larger, so that no series starts ahead
_ROUNDS, _WARM_ROUNDS = 25, 6
_TAILS = 3.0  # Student's degrees of freedom
_PRIOR_ROWS = 6.0  # how many rows' worth of belief the typical scatter carries
_DRIFT = 0.15  # how far fine-tuning may move a known curve, as a share of the population's spread
_OWN_SERIES = 0.1  # in fine-tuning, a series' error as a share of the usual one


@dataclass(frozen=True)
class Rows:
    system: Tensor  # [n] the place of each row's system
    family: Tensor  # [n]
    source: Tensor  # [n] a number that rows of one source share
    basis: Basis
    x: Tensor
    u_x: Tensor  # [n] the standard uncertainty that the source states, or 0


@torch.no_grad()
def fit_curves(
    posteriors: CurvePosteriors,
    families: Sequence[str],
    rows: Rows,
    known: Tensor | None = None,
) -> None:
    """Fit `posteriors` to `rows`, going on from their populations if they have any.

    `known` marks the systems that have been fitted before, and makes this a fine-tuning. Their
    posteriors are then the priors, loosened so that they follow the new rows, and the populations
    stay as they are.
    """
    is_warm, x = bool(posteriors.noise.any()), rows.x
    for index, name in enumerate(() if is_warm else families):
        usual = usual_population(name, x.device)
        posteriors.population_mean[index], posteriors.population_covariance[index] = usual
        posteriors.noise[index] = x.new_tensor(USUAL_NOISE)
    fitted, system = rows.system.unique(return_inverse=True)
    family = torch.zeros_like(fitted).index_copy(0, system, rows.family)
    series = _Series(rows, system, 1.0 if known is None else _OWN_SERIES)
    old = torch.zeros_like(fitted, dtype=torch.bool) if known is None else known[fitted]
    old_mean, old_precision = _loosened(posteriors, fitted[old], family[old])

    for _ in range(_WARM_ROUNDS if is_warm and known is None else _ROUNDS):
        prior_mean = posteriors.population_mean[family]
        prior_precision = posteriors.population_covariance.inverse()[family]
        prior_mean[old], prior_precision[old] = old_mean, old_precision
        noise = posteriors.noise_variance(x, rows.family).maximum((rows.u_x / (x - x**2)) ** 2)
        mean, covariance, ratio = series.fit(prior_mean, prior_precision, noise)
        for index, name in enumerate(families if known is None else ()):
            if name != REACTIVE:
                _update_noise(posteriors, index, x, ratio, rows.family == index)
                learned = learned_population(
                    name, mean[family == index], covariance[family == index]
                )
                posteriors.population_mean[index], posteriors.population_covariance[index] = learned

    counts, total = (_sums(one, system) for one in (torch.ones_like(x), series.row_scatter().log()))
    posteriors.mean[fitted], posteriors.scatter[fitted] = mean, (total / counts).exp()
    posteriors.set_covariance(fitted, covariance)


class _Series:
    """The rows by series, with the weights that the rounds refine."""

    def __init__(self, rows: Rows, system: Tensor, share: float) -> None:
        source = rows.source.unique(return_inverse=True)[1]
        self.system = system
        self.series = (system * len(source) + source).unique(return_inverse=True)[1]
        self.owner = _sums(torch.zeros_like(system), self.series).index_copy(0, self.series, system)
        self.sizes = _sums(torch.ones_like(rows.x), self.series)
        trends = torch.stack([rows.basis.ln_activity, rows.basis.inverse_T], dim=1)
        trends = trends - (_sums(trends, self.series) / self.sizes.unsqueeze(1))[self.series]
        # A series' own errors, in their usual sizes; then the curve's terms, and what is measured.
        brevity = (_USUAL_ROWS / self.sizes).sqrt()[self.series].unsqueeze(1)
        usual = share * brevity * rows.x.new_tensor(_SERIES_ERRORS)
        self.own = torch.column_stack([torch.ones_like(rows.x), trends]) * usual
        y = rows.x.logit() - rows.basis.ln_activity
        self.columns = torch.column_stack([self.own, rows.basis.design(), y])
        self.by_series = Ragged(self.series)
        self.trust = torch.ones_like(rows.x)  # of each row
        self.scatter = torch.ones_like(self.sizes)
        self.size = torch.full_like(self.sizes, _FIRST_SIZE)

    def row_scatter(self) -> Tensor:
        return self.scatter[self.series]

    def fit(self, prior_mean: Tensor, prior_precision: Tensor, noise: Tensor) -> tuple[Tensor, ...]:
        """The systems' posteriors, and each row's squared error over that which was expected."""
        q = self.own.shape[1]
        weight = self.trust / (noise * self.row_scatter())
        gram = self.by_series.gram(self.columns * weight.sqrt().unsqueeze(1))
        unit = torch.eye(q, dtype=gram.dtype, device=gram.device)
        own_covariance = (gram[:, :q, :q] + unit / self.size[:, None, None]).inverse()
        absorbed = own_covariance @ gram[:, :q, q:]  # by the series' errors, of each other column
        left = _sums(gram[:, q:, q:] - gram[:, q:, :q] @ absorbed, self.owner)
        precision = prior_precision + left[:, :TERMS, :TERMS]
        covariance = torch.cholesky_inverse(torch.linalg.cholesky(precision))
        mean = covariance @ (left[:, :TERMS, TERMS:] + prior_precision @ prior_mean.unsqueeze(2))

        # The joint posterior of each series' errors and its system's coefficients.
        following = torch.cat(
            [-absorbed[..., :TERMS], torch.eye(TERMS).to(gram).expand(len(gram), -1, -1)], 1
        )
        joint_mean = following @ mean[self.owner]
        joint_mean[:, :q] += absorbed[..., TERMS:]
        joint = following @ covariance[self.owner] @ following.mT
        joint[:, :q, :q] += own_covariance

        design, y = self.columns[:, :-1], self.columns[:, -1]
        residual = y - (design * joint_mean.squeeze(2)[self.series]).sum(dim=1)
        squared = residual**2 + self.by_series.quadratic(design, joint)
        self.trust = (_TAILS + 1) / (_TAILS + squared / (noise * self.row_scatter()))
        total = _sums(self.trust * squared / noise, self.series)
        self.scatter = (total + _PRIOR_ROWS) / (self.sizes + _PRIOR_ROWS)
        offset = joint_mean[:, :q, 0].square() + joint.diagonal(dim1=1, dim2=2)[:, :q]
        self.size = (_TAILS + offset.sum(dim=1)) / (_TAILS + q)
        return mean.squeeze(2), covariance, self.trust * squared / (noise * self.row_scatter())


def _sums(values: Tensor, groups: Tensor) -> Tensor:
    return values.new_zeros(int(groups.max()) + 1, *values.shape[1:]).index_add(0, groups, values)


def _loosened(
    posteriors: CurvePosteriors, systems: Tensor, family: Tensor
) -> tuple[Tensor, Tensor]:
    """The means and precisions of known curves, whose leading coefficients may drift."""
    drift = _DRIFT**2 * posteriors.population_covariance.diagonal(dim1=1, dim2=2)[family]
    drift[:, LEADING_TERMS:] = 0
    root = posteriors.root(systems)
    return posteriors.mean[systems], (root @ root.mT + drift.diag_embed()).inverse()


def _update_noise(
    posteriors: CurvePosteriors, family: int, x: Tensor, ratio: Tensor, rows: Tensor
) -> None:
    """Scale each part of the error by the observed-to-expected `ratio` where it dominates."""
    noise = posteriors.noise[family]
    relative = noise[0] ** 2 / posteriors.noise_variance(
        x, torch.full_like(rows, family, dtype=torch.long)
    )
    shares = torch.stack([relative, 1 - relative]) * rows
    factor = (shares @ ratio + _PRIOR_ROWS) / (shares.sum(dim=1) + _PRIOR_ROWS)
    noise.copy_((noise * factor).maximum(x.new_tensor([1e-3, 1e-6])))
