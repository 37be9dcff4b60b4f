"""The answers for some rows of pairs that react, and how far they may be off."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import torch
from torch import Tensor, nn

from ilnet.caveats import Caveat, Code, caveats_of
from ilnet.features.counts import elements
from ilnet.features.states import States
from ilnet.models.abilities import Evidence
from ilnet.models.domain import Known, Novelty
from ilnet.models.domain.span import P_MARGIN, T_MARGIN_K
from ilnet.models.hybrid.answer import NORMAL_HALF_WIDTH, Answer
from ilnet.models.hybrid.basis import OF_GASES
from ilnet.models.hybrid.binding.curves import SiteCurves
from ilnet.models.hybrid.binding.evidence import site_evidence
from ilnet.models.hybrid.binding.isotherm import Isotherm, SiteTerm, heat_design
from ilnet.models.hybrid.binding.posterior import selecting
from ilnet.models.hybrid.binding.priors import SERIES_ERRORS
from ilnet.models.hybrid.doubts import lone_papers
from ilnet.models.hybrid.noise import usual_variance
from ilnet.models.hybrid.scales import LABORATORY_VARIANCE
from ilnet.models.hybrid.small import BindingCurve
from ilnet.models.reactions import reaction_caveats
from ilnet.statistics.ragged import Ragged

_NO_CAPACITY = -200.0  # ln n of a site that is to bind nothing; -inf would make NaN of its slopes
# In ln z. One laboratory's isotherms lie about this far from any one heat. Without it, calibration
# would put their scatter down to the true curve, and make that far too unsure.
_ISOTHERM_ERROR = 0.04
_DENSER = 1.02  # a step in P that moves the loading about as much as 1 K does
_LEAST_SHARE = 0.02  # of the gas that is bound: less is lost in a measurement's scatter
_INTERVAL = (-NORMAL_HALF_WIDTH, NORMAL_HALF_WIDTH)
_HEAVIER = 1.25  # than the heaviest measured salt, as far as a descriptor may go for a solvent
_PAIRS_AT_ONCE = 256  # whose joint covariance is small


class SiteAnswer(Answer):
    """`known` has all the systems of the model. Without `binds`, only the physical part counts.

    A row whose source measured its system is taken to continue that series, with its errors.
    """

    def __init__(self, curves: SiteCurves, states: States, known: Known, binds: bool) -> None:
        super().__init__(curves.sites, states, curves.is_measured)
        self.curves, self._known, self._binds = curves, known, binds
        self.family, self._isotherm = torch.zeros_like(states.system), self._isotherm_at(states)

    @cached_property
    def logit(self) -> Tensor:
        return self._isotherm.ln_loading(self._coefficients)

    @cached_property
    def bound_share(self) -> Tensor:
        free, bound = self._isotherm.ln_parts(self._coefficients)
        return (bound - free).sigmoid()

    def reaction_heat(self) -> Tensor:
        """A site that holds next to nothing has no heat that data could show."""
        design = heat_design(self.states.T)
        variance = self.curves.covariance @ design @ design
        found = torch.stack([self._coefficients @ design, variance.sqrt()[self.states.system]])
        return found.masked_fill(self.bound_share < _LEAST_SHARE, torch.nan)

    def curve(self) -> Callable[[States], Tensor]:
        means = self._means
        return lambda states: self._isotherm_at(states).ln_loading(means[states.system])

    def small_module(self) -> nn.Module:
        return BindingCurve(self.states, self._means, self.curves.anchors)

    @cached_property
    def novelty(self) -> Tensor:
        return self._known.novelties(self.states)

    @cached_property
    def calibrated_as(self) -> Tensor:
        """Whatever else a liquid was measured with, that says nothing of its site."""
        return self.novelty.where(self.novelty == Novelty.MEASURED.value, Novelty.NEW_LIQUID.value)

    @cached_property
    def of_value(self) -> Tensor:
        return self._deviations(self.curves.covariance, self.states.system)

    @cached_property
    def of_measurement(self) -> Tensor:
        priors, system = self.curves.sites.priors, self.states.system
        errors = priors.series_scale() ** 2
        errors[SERIES_ERRORS.index(SiteTerm.SCALE)] += priors.paper_scale()[0] ** 2
        laboratory = (selecting(SERIES_ERRORS, errors) @ (LABORATORY_VARIANCE * errors)).diag()
        covariance, noise = (
            self.curves.covariance + laboratory,
            usual_variance(self.logit.sigmoid()),
        )
        if (is_own := self.continued >= 0).any():
            covariance = torch.cat([covariance, self.curves.posterior.series_covariance])
            system = system.where(~is_own, len(self.states.systems) + self.continued)
            noise = noise * self.curves.sites.series.scatter[self.continued].where(is_own, 1.0)
        return (self._deviations(covariance, system) ** 2 + noise + _ISOTHERM_ERROR**2).sqrt()

    @cached_property
    def of_slope(self) -> Tensor:
        """The slope also depends on how full the site is, but then so does the slope in P, and the
        heat is their ratio. So this follows the line of constant loading, as `_deviations` does.
        """
        states, covariance = self.states, self.curves.covariance
        moved = replace(states, T=states.T + 1), replace(states, P=states.P * _DENSER)
        isotherms = self._isotherm, *map(self._isotherm_at, moved)

        def steps(coefficients: Tensor) -> Tensor:
            """How many of those in P move the loading as far as that in T does."""
            here, warmer, denser = (one.ln_loading(coefficients) for one in isotherms)
            return (warmer - here) / (denser - here)

        (here, design), (_, by_T), (denser, by_P) = (
            one.linearised(self._coefficients) for one in isotherms
        )
        usual, move = (
            steps(self._coefficients),
            self._isotherm.along_affinity(covariance, states.system),
        )
        ends = [steps(self._coefficients + side * move) - usual for side in _INTERVAL]
        along = torch.stack(ends).abs().amax(dim=0) * (denser - here) / NORMAL_HALF_WIDTH
        design = by_T - design - usual.unsqueeze(1) * (by_P - design)
        rest = _quadratic(design, covariance, states.system) - (design * move).sum(dim=1) ** 2
        return (along**2 + rest.relu()).sqrt()

    def correlation(self) -> Tensor:
        return self._correlation(torch.arange(len(self.states), device=self.states.T.device))

    def linearised(self) -> tuple[Tensor, Tensor]:
        return self._design, self.curves.covariance

    def across_systems(self, rows: Tensor) -> Tensor:
        blocks = rows.split(_PAIRS_AT_ONCE, dim=1)
        return torch.cat(
            [self._correlation(one.flatten()).diagonal(one.shape[1]) for one in blocks]
        )

    def guesses(self) -> list[Caveat]:
        """A liquid with an element that no measured one has, or far larger than all that react."""
        seen = frozenset().union(*map(elements, self._known.liquids))
        heaviest = _HEAVIER * max(one.M for one in self.curves.sites.systems.traits)
        unlike = [
            not elements(one.smiles) <= seen or heaviest < one.M for one in self.states.liquids
        ]
        return caveats_of({Code.UNLIKE_LIQUID: self.states.per_row(unlike, torch.bool)})

    def doubts(self) -> list[Caveat]:
        is_doubted = self.curves.posterior.is_doubted[self.curves.places]
        binds = reaction_caveats(self.states, Code.BINDS)
        return [*binds, *lone_papers(self, is_doubted), *self._outside_range()]

    def evidence(self) -> list[Evidence]:
        return site_evidence(self.curves, self._design[0])

    def _outside_range(self) -> list[Caveat]:
        """For a new liquid, of those measured with its family of site. Its gas's range is wider."""
        states, is_new = self.states, ~self.curves.is_measured[self.states.system]
        ranges = self.curves.sites.ranges
        own = [ranges[one.gas, one.family] for one in self.curves.traits]
        coldest, hottest, densest = states.per_row(own).T
        masks = {
            Code.T_BELOW_RANGE: coldest - T_MARGIN_K > states.T,
            Code.T_ABOVE_RANGE: hottest + T_MARGIN_K < states.T,
            Code.P_ABOVE_RANGE: densest * (1 + P_MARGIN) < states.P,
        }
        return caveats_of({code: rows & is_new for code, rows in masks.items()})

    def _deviations(self, covariance: Tensor, which: Tensor) -> Tensor:
        """[2, n] below and above, where each row has `which` of the `covariance`s.

        The isotherm is evaluated at both ends of the interval of ln (K f). What is then left of the
        coefficients' variance counts to first order.
        """
        move = self._isotherm.along_affinity(covariance, which)
        ends = (self._coefficients + side * move for side in _INTERVAL)
        moved = torch.stack([self._isotherm.ln_loading(end) - self.logit for end in ends])
        along = torch.stack([-moved.amin(dim=0), moved.amax(dim=0)]).relu() / NORMAL_HALF_WIDTH
        rest = _quadratic(self._design, covariance, which) - (self._design * move).sum(dim=1) ** 2
        return (along**2 + rest.relu()).sqrt()

    def _correlation(self, rows: Tensor) -> Tensor:
        covariance = self.curves.joint_covariance(self.states.system[rows], self._design[rows])
        deviation = covariance.diagonal().sqrt()
        return covariance / deviation.outer(deviation)

    @cached_property
    def _means(self) -> Tensor:
        """[systems, TERMS]"""
        return self._usable(self.curves.mean, self.curves.covariance)

    @cached_property
    def _coefficients(self) -> Tensor:
        """[n, TERMS]"""
        found, posterior = self._means[self.states.system], self.curves.posterior
        if not (is_own := self.continued >= 0).any():
            return found
        series = self._usable(posterior.multilevel.series_mean, posterior.series_covariance)
        return series[self.continued].where(is_own.unsqueeze(1), found)

    @cached_property
    def _design(self) -> Tensor:
        return self._isotherm.linearised(self._coefficients)[1]

    def _usable(self, mean: Tensor, covariance: Tensor) -> Tensor:
        coefficients = OF_GASES.rising(mean, covariance).clone()
        if not self._binds:
            coefficients[:, SiteTerm.CAPACITY] = _NO_CAPACITY
        return coefficients

    def _isotherm_at(self, states: States) -> Isotherm:
        return Isotherm.at(states, self.curves.anchors)


def _quadratic(design: Tensor, matrices: Tensor, which: Tensor) -> Tensor:
    present, own = which.unique(return_inverse=True)
    return Ragged(own).quadratic(design, matrices[present])
