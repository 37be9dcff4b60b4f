"""One posterior for units that resemble each other, each measured in series that err.

Series j measured unit s, and belongs to a group g, such as a paper. Its rows are a linear
regression with the coefficients φⱼ, of which the first is a level:

    φⱼ = θₛ + u_g e₀ + εⱼ          εⱼ ~ N(0, Eⱼ)     u_g ~ N(0, τ_g)
    θₛ = μₛ + Mₛ fₛ + dₛ           dₛ ~ N(0, Dₛ)     f·c ~ N(0, K_c), over all units

φ may have more terms than θ, which are then errors alone. The *local* variables ε and d are
integrated out series by series and unit by unit. That leaves one dense system in the *global*
ones, f and u. All of it is exact: see Gelman and Hill, Data Analysis Using Regression and
Multilevel/Hierarchical Models (2007), for the model, and Bishop, Pattern Recognition and Machine
Learning (2006), section 2.3, for the algebra.
"""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from ilnet.statistics.gaussian import Score, half_ln_det, times, updated
from ilnet.statistics.ragged import sums

_FIXED = 1e-30  # the variance of a variable that stays at 0


@dataclass(frozen=True)
class Measured:
    """`gram` [series, n + 1, n + 1] is as `SeriesRegression` gives it."""

    gram: Tensor
    unit: Tensor  # [series]
    group: Tensor  # [series]


@dataclass(frozen=True)
class Prior:
    """A root R of a covariance is any matrix with R Rᵀ equal to it."""

    mean: Tensor  # μ [units, k]
    loading: Tensor  # M [units, k, latent]
    unit_root: Tensor  # of D [units, k, any]
    latent_covariance: Tensor  # K [latent, units, units]
    group_variance: Tensor  # τ [groups]
    series_root: Tensor  # of E [series, n, any]


class Multilevel:
    """The posterior. Its global variables are f·₀, f·₁, ..., and then u of the shared groups.

    Attributes:
        cost: -ln of the marginal likelihood, up to a constant.
    """

    def __init__(self, measured: Measured, prior: Prior) -> None:
        self.measured, self.prior, self._unit = measured, prior, measured.unit
        self._units, self._terms, self._latent = prior.loading.shape
        self._number_globals()
        self.cost = self._integrate_series() + self._integrate_units() + self._solve_globals()

    @cached_property
    def mean(self) -> Tensor:
        """Of θ [units, k]."""
        at_zero = self.prior.mean + times(self._local, self._unit_information)
        return at_zero + self._response(self._global_mean)

    @cached_property
    def covariance(self) -> Tensor:
        """Of θ [units, k, k]."""
        f, u, unit = self._f, self._u, self._unit
        with_f = self._by_f @ self._between(f.unsqueeze(2), f.unsqueeze(1))
        with_f += self._per_unit(_outer(self._by_u, self._between(u.unsqueeze(1), f[unit])))
        through_u = self._per_unit(_outer(self._with_own_group, self._by_u))
        return self._local + with_f @ self._by_f.mT + through_u

    @cached_property
    def series_score(self) -> Score:
        """Of each εⱼ: [series, n]."""
        gram, k = self._gram, self._terms
        coupling = gram[:, :-1, :k]
        slope = gram[:, :-1, -1] - times(coupling, self._shifted(self.mean, self._global_mean))
        covariance = self.covariance[self._unit]  # and now, of θ + u e₀
        covariance[:, 0] += self._with_own_group
        covariance[:, :, 0] += self._with_own_group
        covariance[:, 0, 0] += self._between(self._u, self._u)
        return Score(slope, gram[:, :-1, :-1] - coupling @ covariance @ coupling.mT)

    @cached_property
    def group_score(self) -> tuple[Tensor, Tensor]:
        """The slope and the curvature [groups] of each u alone."""
        variance, group, u = self._u_variance, self.measured.group, self._u
        slope = self._global_mean[u] / variance
        curvature = (variance - self._between(u, u)) / variance**2
        own = self.series_score
        of_series = (
            slope.where(self._is_shared, own.slope[:, 0]),
            curvature.where(self._is_shared, own.curvature[:, 0, 0]),
        )
        empty = torch.zeros_like(self.prior.group_variance)
        slope, curvature = (empty.index_copy(0, group, one) for one in of_series)
        return slope, curvature

    @cached_property
    def latent_score(self) -> Score:
        """Of each f·c: [latent, units]. It also gives f of units that nobody measured."""
        precision, blocks = self._latent_precision, self._f.T
        covariance = torch.stack([self._global_covariance[one][:, one] for one in blocks])
        slope = times(precision, self._global_mean[blocks])
        return Score(slope, precision - precision @ covariance @ precision)

    @cached_property
    def series_mean(self) -> Tensor:
        """Of φ [series, n]: the curve that each series itself follows."""
        root = self._series_root
        mean = times(root, times(root.mT, self.series_score.slope))
        mean[:, : self._terms] += self._shifted(self.mean, self._global_mean)
        return mean

    def of_measured(self, units: Tensor, directions: Tensor) -> Tensor:
        """How each of `directions` [m, k] of θ, in its one of `units`, depends on the globals."""
        found = directions.new_zeros(len(units), len(self._global_mean))
        found.scatter_(1, self._f[units], times(self._by_f[units].mT, directions))
        is_own = units.unsqueeze(1) == self._unit
        return found.index_add(1, self._u, (directions @ self._by_u.T) * is_own)

    def of_unmeasured(self, cross: Tensor) -> Tensor:
        """The same for variables with the prior covariances `cross` [latent, m, units] with f."""
        of_f = (cross @ self._latent_precision).transpose(0, 1).flatten(1)
        return torch.nn.functional.pad(of_f, (0, len(self._global_mean) - of_f.shape[1]))

    def shared_covariance(self, dependence: Tensor) -> Tensor:
        """[m, m]: what variables of this `dependence` [m, globals] share through the globals."""
        return dependence @ self._global_covariance @ dependence.T

    def joint_covariance(
        self, units: Tensor, directions: Tensor, cross: Tensor, prior: Tensor
    ) -> Tensor:
        """[m, m] of variables that are `of_measured` plus `of_unmeasured`, less any local part.

        `prior` [latent, m, m] is the covariance of the unmeasured parts. They also share what the
        measured units leave open of it.
        """
        of_new, known = self.of_unmeasured(cross), cross.transpose(0, 1).flatten(1)
        left_open = prior.sum(dim=0) - of_new[:, : known.shape[1]] @ known.T
        return self.shared_covariance(of_new + self.of_measured(units, directions)) + left_open

    def local_covariance(self, units: Tensor) -> Tensor:
        """[m, k, k]: that of θ if the globals were known."""
        return self._local[units]

    def influence(self, dependence: Tensor) -> Tensor:
        """[series]: how far a variable of this `dependence` [globals] follows each one's level."""
        moved = self._global_covariance @ dependence
        return (self._level * self._shifted(self._response(moved), moved)).sum(dim=1)

    def leverage(self, term: Tensor, directions: Tensor) -> Tensor:
        """How far θ follows each series' coefficient `term`, along `directions` [series, k]."""
        pull = self._gram[torch.arange(len(term), device=term.device), : self._terms, term]
        moved = times(self.covariance[self._unit], pull) + self._with_own_group * pull[:, :1]
        return (directions * moved).sum(dim=1)

    def _number_globals(self) -> None:
        """A group of one series needs no global: its effect is one more of that series' errors.

        All such series point to one last global, which they do not move.
        """
        group, variance = self.measured.group, self.prior.group_variance
        is_shared = group.bincount(minlength=len(variance)) > 1
        self._is_shared, count = is_shared[group], self._latent * self._units
        self._f = torch.arange(count, device=group.device).view(self._latent, -1).T
        self._u = count + (is_shared.cumsum(0) - 1).where(is_shared, is_shared.sum())[group]
        self._u_prior = torch.cat([variance[is_shared], variance.new_full((1,), _FIXED)])
        self._u_variance = self._u_prior[self._u - count]
        lone = torch.zeros_like(self.prior.series_root[..., :1])
        lone[:, 0, 0] = variance[group].sqrt() * ~self._is_shared
        self._series_root = torch.cat([self.prior.series_root, lone], dim=2)

    def _integrate_series(self) -> Tensor:
        """What each series says of θ + u e₀, once its own errors are allowed for."""
        gram, k = self.measured.gram, self._terms
        errors = updated(self._series_root, gram[:, :-1, :-1])
        self._gram = gram - gram[:, :, :-1] @ errors.covariance @ gram[:, :-1]
        self._level = self._gram[:, :k, 0]
        mean, information = self.prior.mean[self._unit], self._gram[:, :k, -1]
        self._information = information - times(self._gram[:, :k, :k], mean)  # about μ
        misfit = self._gram[:, -1, -1] - (mean * (information + self._information)).sum(dim=1)
        return (errors.cost + misfit / 2).sum()

    def _integrate_units(self) -> Tensor:
        """Each θ given the globals: its covariance, and how its mean follows f and u."""
        k, loading = self._terms, self.prior.loading
        self._unit_precision = self._per_unit(self._gram[:, :k, :k])
        self._unit_information = information = self._per_unit(self._information)
        self._local, cost = updated(self.prior.unit_root, self._unit_precision)
        self._by_f = loading - self._local @ self._unit_precision @ loading
        self._by_u = -times(self._local[self._unit], self._level) * self._is_shared.unsqueeze(1)
        return cost.sum() - (information * times(self._local, information)).sum() / 2

    def _solve_globals(self) -> Tensor:
        f, u, unit, shared = self._f, self._u, self._unit, self._is_shared
        factor = torch.linalg.cholesky(self.prior.latent_covariance)
        self._latent_precision = torch.cholesky_inverse(factor)
        precision = torch.block_diag(*self._latent_precision, (1 / self._u_prior).diag())
        f_with_u = times(self._by_f[unit].mT, self._level) * shared.unsqueeze(1)
        j, i = self._pairs
        for rows, columns, values in (
            (f[:, :, None], f[:, None], self.prior.loading.mT @ self._unit_precision @ self._by_f),
            (f[unit], u[:, None], f_with_u),
            (u[:, None], f[unit], f_with_u),
            (u, u, self._level[:, 0] * shared),
            (u[j], u[i], (self._level[j] * self._by_u[i]).sum(dim=1) * shared[j]),
        ):
            precision.index_put_((rows, columns), values, accumulate=True)
        information = torch.zeros_like(precision[0])
        information[f] = times(self._by_f.mT, self._unit_information)
        through_unit = (self._by_u * self._unit_information[unit]).sum(dim=1)
        information.index_add_(0, u, self._information[:, 0] * shared + through_unit)

        self._factor = torch.linalg.cholesky(precision)
        self._global_mean = torch.cholesky_solve(information.unsqueeze(1), self._factor).squeeze(1)
        of_prior = half_ln_det(factor).sum() + self._u_prior.log().sum() / 2
        return of_prior + half_ln_det(self._factor) - information @ self._global_mean / 2

    @cached_property
    def _global_covariance(self) -> Tensor:
        return torch.cholesky_inverse(self._factor)

    @cached_property
    def _pairs(self) -> tuple[Tensor, ...]:
        """The indices of every two series of one unit, either way round."""
        return (self._unit.unsqueeze(1) == self._unit).nonzero(as_tuple=True)

    @cached_property
    def _with_own_group(self) -> Tensor:
        """The covariance [series, k] of θ with u, for each series' unit and group."""
        (j, i), u, unit = self._pairs, self._u, self._unit
        through_f = times(self._by_f[unit], self._between(self._f[unit], u.unsqueeze(1)))
        return through_f.index_add(0, j, self._by_u[i] * self._between(u[i], u[j]).unsqueeze(1))

    def _between(self, these: Tensor, those: Tensor) -> Tensor:
        return self._global_covariance[these, those]

    def _response(self, values: Tensor) -> Tensor:
        """How far these `values` of the globals move each θ."""
        through_u = self._per_unit(self._by_u * values[self._u].unsqueeze(1))
        return times(self._by_f, values[self._f]) + through_u

    def _shifted(self, coefficients: Tensor, values: Tensor) -> Tensor:
        """θ + u e₀ [series, k], from each unit's `coefficients` and the globals' `values`."""
        shifted = coefficients[self._unit]
        shifted[:, 0] += values[self._u]
        return shifted

    def _per_unit(self, values: Tensor) -> Tensor:
        return sums(values, self._unit, self._units)


def _outer(these: Tensor, those: Tensor) -> Tensor:
    return these.unsqueeze(-1) * those.unsqueeze(-2)
