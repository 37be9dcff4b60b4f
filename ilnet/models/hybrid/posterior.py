"""The one posterior of an expert's curves, given all its series and all their relatives.

It is `statistics.multilevel`'s, with systems for units and a paper's series of one gas for groups.
Three sorts of effect have Student's tails: a series' error in each term, a paper's in the level,
and what is peculiar to a system's leading terms.
"""

from collections.abc import Sequence
from functools import cached_property

import torch
from torch import Tensor

from ilnet.models.domain import Identity
from ilnet.models.hybrid.basis import SERIES_TERMS, Term
from ilnet.models.hybrid.population import Populations
from ilnet.models.hybrid.process import Described, Process
from ilnet.models.hybrid.scales import (
    LABORATORY_TAILS,
    LABORATORY_VARIANCE,
    USUAL_LOGIT,
    Scales,
    traits,
)
from ilnet.models.hybrid.series import KINDS, SOLUBILITY, Series, SeriesTable
from ilnet.models.hybrid.systems import Systems
from ilnet.statistics.gaussian import Normal, times
from ilnet.statistics.heavy_tails import Effects, HeavyTails, starting_variances
from ilnet.statistics.multilevel import Measured, Multilevel, Prior
from ilnet.statistics.ragged import sums

JITTER = 1e-5  # added to the processes' variances, so that they can be inverted
TRUTH = 0.02  # the errors of a series that is taken as the truth, as a share of the usual ones
DOUBTED_FROM = 3.5  # standard deviations, which a sound series all but never reaches


def papers_of(
    records: Sequence[Series], identities: Sequence[Identity], device: torch.device
) -> tuple[Tensor, Tensor]:
    """The first series of each paper and gas [papers], and each series' index into those."""
    papers = [(one.source, identities[one.system][0], one.kind, one.is_truth) for one in records]
    first = {paper: place for place, paper in reversed(list(enumerate(papers)))}
    places = torch.tensor([first[one] for one in papers], dtype=torch.long, device=device)
    return places.unique(return_inverse=True)


class Posterior:
    """Of these parts as they stand.

    If `systems` are only some of an expert's, `relatives` is what the others say of their
    processes: the means [leading, systems] and the covariances [leading, systems, systems].

    Attributes:
        family, gas: [systems] indices, as `Scales` takes them.
        system, kind, paper, main_term, is_truth: [series].
        variances: of the normal priors that stand in for Student's.
    """

    @torch.no_grad()
    def __init__(
        self,
        systems: Systems,
        series: SeriesTable,
        process: Process,
        scales: Scales,
        populations: Populations,
        relatives: Normal | None = None,
    ) -> None:
        self.systems, self.series, self.process = systems, series, process
        self.scales, self.populations = scales, populations
        self.described, self.gram = Described.of(*systems.descriptors), series.gram()
        self.loading, self.rest_root = populations.regression()
        self._number()
        stored = series.variance, series.paper_variance[self._of_paper], systems.own_variance
        self.variances = starting_variances(Effects(*stored), self.student_scales())
        self.multilevel = Multilevel(
            Measured(self.gram, self.system, self.paper), self._prior(relatives)
        )

    @cached_property
    def middles(self) -> Tensor:
        """[series, SERIES_TERMS + 1] the mean of each one's rows, per unit of its main term."""
        rows = self.gram[torch.arange(len(self.gram), device=self.gram.device), self.main_term]
        return rows / rows.gather(1, self.main_term.unsqueeze(1))

    @cached_property
    def tails(self) -> HeavyTails:
        return HeavyTails(self.multilevel, self._directions, self.variances)

    def student_scales(self) -> Effects[Tensor]:
        """From the parameters as they are now, and differentiable in them."""
        logit = self.middles[:, -1] + self.middles[:, SERIES_TERMS.index(Term.SLOPE)]
        logit = logit.where(self.kind == KINDS.index(SOLUBILITY), USUAL_LOGIT)
        own = traits(logit, self.series.scatter, self._rows)
        laboratory = self.scales(self.family[self.system], self.gas[self.system], self.kind, own)
        series = laboratory.series.where(~self.is_truth.unsqueeze(1), TRUTH * laboratory.series)
        paper = laboratory.paper.where(~self.is_truth, TRUTH * laboratory.paper)
        return Effects(series, paper[self._of_paper], self.scales(self.family, self.gas).own)

    @torch.no_grad()
    def doubted(self) -> Tensor:
        """[systems] whether a series of it lies far from what all else suggests."""
        usual = LABORATORY_VARIANCE * self.student_scales().series ** 2
        distance = self.tails.cavities.series.deviations(usual)[:, Term.LEVEL].abs()
        is_far = (distance > DOUBTED_FROM) & ~self.is_truth
        return sums(is_far.double(), self.system, len(self.systems)) > 0

    def cost(self, own_tails: float) -> Tensor:
        """-ln of the marginal likelihood, and differentiable in the hyperparameters."""
        covariance = self.process(self.described, self.described)
        return self.tails.cost(covariance, self.student_scales(), _tails(own_tails))

    @torch.no_grad()
    def reweigh(self, own_tails: float) -> None:
        """Store new variances in the parts, for the next posterior. The truth has no tails."""
        usual, is_truth = self.student_scales(), self.is_truth
        series, paper, own = self.tails.next_variances(usual, _tails(own_tails))
        self.series.variance.copy_(series.where(~is_truth.unsqueeze(1), usual.series**2))
        self.series.paper_variance.copy_(
            paper[self.paper].where(~is_truth, usual.paper[self.paper] ** 2)
        )
        self.systems.own_variance.copy_(own)

    def _number(self) -> None:
        records, identities = self.series.records, self.systems.identities
        self.family = self._indices(self.systems.family)
        self.gas = self._indices([self.scales.index_of(gas) for gas, _ in identities])
        self.system = self._indices([one.system for one in records])
        self.kind = self._indices([KINDS.index(one.kind) for one in records])
        self.main_term = self._indices([one.main_term for one in records])
        self.is_truth = self._indices([one.is_truth for one in records]).bool()
        self._rows = self._indices([one.rows for one in records]).double()
        self._of_paper, self.paper = papers_of(records, identities, self.gram.device)

    def _prior(self, relatives: Normal | None) -> Prior:
        mean, loading = self.populations.mean[self.family], self.loading[self.family]
        if relatives is None:
            covariance = self.process(self.described, self.described)
        else:
            mean, covariance = mean + times(loading, relatives.mean.T), relatives.variance.clone()
        covariance.diagonal(dim1=1, dim2=2).add_(self.variances.own.T + JITTER)
        return Prior(
            mean,
            loading,
            self.rest_root[self.family],
            covariance,
            self.variances.paper,
            self._directions * self.variances.series.sqrt().unsqueeze(1),
        )

    @cached_property
    def _directions(self) -> Tensor:
        """[series, SERIES_TERMS, effects] what each of a series' errors adds to its coefficients.

        All but the level's pivot about the middle of its rows, so that they leave its level alone.
        """
        pivots = self.middles[:, 1:-1] * (self.main_term == Term.LEVEL).unsqueeze(1)
        directions = torch.ones_like(self.middles[:, :-1]).diag_embed()
        directions[:, Term.LEVEL, 1:] = -pivots
        return directions

    def _indices(self, values: list[int]) -> Tensor:
        return torch.tensor(values, dtype=torch.long, device=self.gram.device)


def _tails(own: float) -> Effects[float]:
    return Effects(LABORATORY_TAILS, LABORATORY_TAILS, own)
