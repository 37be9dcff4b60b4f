"""The one posterior of all sites, given their series as those were last linearised.

It is `statistics.multilevel`'s, as the physical one is, and that one's curves are its prior for the
physical parts. Nothing flows back: a pair that reacts teaches no physical solvent.
"""

from collections.abc import Collection, Sequence
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import pad

from ilnet.models.hybrid.binding.isotherm import PHYSICAL, TERMS, SiteTerm
from ilnet.models.hybrid.binding.priors import SERIES_ERRORS, SHARED, Priors, Traits, likeness
from ilnet.models.hybrid.binding.systems import PhysicalCurves, ReactingSystems
from ilnet.models.hybrid.posterior import DOUBTED_FROM, JITTER, TRUTH, papers_of
from ilnet.models.hybrid.scales import LABORATORY_VARIANCE
from ilnet.models.hybrid.series import SeriesTable
from ilnet.statistics.gaussian import updated
from ilnet.statistics.heavy_tails import Effects, HeavyTails, starting_variances
from ilnet.statistics.multilevel import Measured, Multilevel, Prior
from ilnet.statistics.ragged import sums

# A site that is blocked, or a second one that no rule knows, puts a liquid far from its family.
# That is commoner than a laboratory which errs as much, so a lone series is followed.
_TAILS = Effects(series=10.0, paper=10.0, own=3.0)
OWN_VARIANCE = (2.353 / 1.645) ** 2  # over σ², for a normal with Student's 90 % interval


def prior_mean(traits: Sequence[Traits], physical: PhysicalCurves) -> Tensor:
    """[systems, TERMS]"""
    usual = physical.mean.new_tensor([one.usual_site for one in traits])
    return torch.cat([usual.view(len(traits), SiteTerm.LEVEL), physical.mean], dim=1)


def selecting(terms: Sequence[int], like: Tensor) -> Tensor:
    """[TERMS, len(terms)] which puts each of some values at its own term."""
    return torch.eye(TERMS, dtype=like.dtype, device=like.device)[:, list(terms)]


class SitePosterior:
    """Of these parts as they stand. `gases` are those that are not rare.

    Attributes:
        system, paper, is_truth: [series].
    """

    @torch.no_grad()
    def __init__(
        self, systems: ReactingSystems, series: SeriesTable, priors: Priors, gases: Collection[str]
    ) -> None:
        self.systems, self.series, self.priors = systems, series, priors
        self.gram, records = series.gram(), series.records
        device = self.gram.device
        self.system = torch.tensor([one.system for one in records], dtype=torch.long, device=device)
        self.is_truth = self.system.new_tensor([one.is_truth for one in records]).bool()
        self._of_paper, self.paper = papers_of(records, systems.identities, device)
        self._is_rare = self.is_truth.new_tensor([one.gas not in gases for one in systems.traits])
        self._likeness = likeness(systems.traits, systems.traits, device)
        stored = series.variance, series.paper_variance[self._of_paper], systems.own_variance
        self._variances = starting_variances(Effects(*stored), self._scales())
        self._directions = selecting(SERIES_ERRORS, self.gram).expand(len(records), -1, -1)
        self.multilevel = Multilevel(Measured(self.gram, self.system, self.paper), self._prior())

    @cached_property
    def middles(self) -> Tensor:
        """[series, TERMS + 1] the weighted mean of each one's rows."""
        return self.gram[:, SiteTerm.SCALE] / self.gram[:, SiteTerm.SCALE, SiteTerm.SCALE, None]

    @cached_property
    def series_covariance(self) -> Tensor:
        """Of each series' coefficients: its own rows, with the curve and its errors for a prior."""
        curve = torch.linalg.cholesky(self.multilevel.covariance)[self.system]
        root = torch.cat([self.multilevel.prior.series_root, curve], dim=2)
        return updated(root, self.gram[:, :-1, :-1]).covariance

    @cached_property
    @torch.no_grad()
    def is_doubted(self) -> Tensor:
        """[systems] whether its capacity or a series' scale is far from what all else suggests."""
        scales, cavities = self._scales(), self._tails.cavities
        series = cavities.series.deviations(LABORATORY_VARIANCE * scales.series**2)
        is_far = (series[:, SERIES_ERRORS.index(SiteTerm.SCALE)].abs() > DOUBTED_FROM).double()
        own = cavities.own.deviations(OWN_VARIANCE * scales.own**2)
        far = sums(is_far, self.system, len(own)) > 0
        far |= own[:, SHARED.index(SiteTerm.CAPACITY)].abs() > DOUBTED_FROM
        return far & (sums(self.is_truth.double(), self.system, len(own)) == 0)

    def cost(self) -> Tensor:
        """-ln of the posterior of the `priors`' parameters, and differentiable in them."""
        covariance = self.priors.covariance(self._likeness)
        return self._tails.cost(covariance, self._scales(), _TAILS) + self.priors.hyperprior()

    @torch.no_grad()
    def reweigh(self, systems: list[int]) -> None:
        """Store new variances for these systems and their series, for the next posterior.

        The truth has no tails.
        """
        usual, is_own = self._scales(), torch.isin(self.system, self.system.new_tensor(systems))
        series, paper, own = self._tails.next_variances(usual, _TAILS)
        series = series.where(~self.is_truth.unsqueeze(1), usual.series**2)
        paper = paper[self.paper].where(~self.is_truth, usual.paper[self.paper] ** 2)
        self.series.variance[is_own] = series[is_own]
        self.series.paper_variance[is_own] = paper[is_own]
        self.systems.own_variance[systems] = own[systems]

    @cached_property
    def _tails(self) -> HeavyTails:
        return HeavyTails(self.multilevel, self._directions, self._variances)

    def _scales(self) -> Effects[Tensor]:
        share = torch.ones_like(self.gram[:, 0, :1]).masked_fill(self.is_truth.unsqueeze(1), TRUTH)
        paper = share[self._of_paper, 0] * self.priors.paper_scale()
        own = self.priors.own_scale(self._is_rare)
        return Effects(share * self.priors.series_scale(), paper, own)

    def _prior(self) -> Prior:
        physical, covariance = self.systems.physical(), self.priors.covariance(self._likeness)
        covariance.diagonal(dim1=1, dim2=2).add_(self._variances.own.T + JITTER)
        root = pad(torch.linalg.cholesky(physical.covariance), (PHYSICAL.start, 0) * 2)
        root[:, SiteTerm.SCALE, SiteTerm.SCALE] = JITTER  # or no covariance would have a factor
        return Prior(
            prior_mean(self.systems.traits, physical),
            selecting(SHARED, root).expand(len(root), -1, -1),
            root,
            covariance,
            self._variances.paper,
            self._directions * self._variances.series.sqrt().unsqueeze(1),
        )
