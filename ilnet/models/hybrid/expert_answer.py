"""An expert's answers for some rows, and how far they may be off."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import torch
from torch import Tensor, nn

from ilnet.caveats import Caveat, Code, caveats_of
from ilnet.features.states import States
from ilnet.models.abilities import Evidence
from ilnet.models.domain import Novelty
from ilnet.models.hybrid.answer import Answer
from ilnet.models.hybrid.basis import CURVE_TERMS, OF_WATER, SERIES_TERMS, Basis, Term
from ilnet.models.hybrid.curves import Curves
from ilnet.models.hybrid.doubts import (
    far_from_observations,
    lone_papers,
    nears_saturation,
    unlike_caveats,
)
from ilnet.models.hybrid.evidence import evidence_of
from ilnet.models.hybrid.expert import Expert
from ilnet.models.hybrid.scales import LABORATORY_VARIANCE, traits
from ilnet.models.hybrid.small import GasCurve, WaterCurve
from ilnet.models.hybrid.systems import Query, of_places
from ilnet.models.reactions import reaction_caveats, unknown_if_reacting
from ilnet.statistics.gaussian import updated
from ilnet.statistics.ragged import Ragged

_LONGEST_PAGE = 512


class ExpertAnswer(Answer):
    """A row whose source measured its system is taken to continue that series, with its errors."""

    def __init__(self, expert: Expert, query: Query, states: States) -> None:
        self.expert, self.query = expert, query
        self.curves, self.family = Curves.of(expert, query), query.family[states.system]
        self.basis = Basis.at(expert.form, states, query.anchors)
        super().__init__(expert, states, self.curves.is_measured)

    @cached_property
    def logit(self) -> Tensor:
        curve = self.curves.coefficients[self.states.system]
        if self._own is None:
            return self.basis.logit(curve)
        rows, series, design = self._own
        own, terms = self.expert.posterior().multilevel.series_mean[series], len(CURVE_TERMS)
        errors = (design * own)[:, terms:].sum(dim=1)
        return self.basis.logit(curve.index_copy(0, rows, own[:, :terms])).index_add(
            0, rows, errors
        )

    @cached_property
    def bound_share(self) -> Tensor:
        return unknown_if_reacting(self.states)

    def curve(self) -> Callable[[States], Tensor]:
        form, anchors, found = self.expert.form, self.query.anchors, self.curves.coefficients
        return lambda states: Basis.at(form, states, anchors).logit(found[states.system])

    def small_module(self) -> nn.Module:
        kind = WaterCurve if self.expert.form == OF_WATER else GasCurve
        return kind(self.states, self.curves.coefficients, self.query.anchors)

    @cached_property
    def of_value(self) -> Tensor:
        return self._value_variance.sqrt().expand(2, -1)

    @cached_property
    def of_measurement(self) -> Tensor:
        return self._measurement_variance().sqrt().expand(2, -1)

    def _measurement_variance(self) -> Tensor:
        noise = self.expert.noise.variance(self.logit.sigmoid(), self.family)
        scales = self.expert.scales(
            self.family, self.query.gas[self.states.system], traits=traits(self.logit)
        )
        # A row lies about one unit of 1/T, and of ln z, from the middle of its series.
        errors = [SERIES_TERMS.index(term) for term in (Term.LEVEL, Term.TREND, Term.SLOPE)]
        laboratory = scales.series[:, errors].square().sum(dim=1) + scales.paper**2
        variance = self._value_variance + LABORATORY_VARIANCE * laboratory + noise
        if self._own is None:
            return variance
        rows, series, design = self._own
        present, own = series.unique(return_inverse=True)
        within = Ragged(own).quadratic(design, self._series_covariance()[present])
        return variance.index_copy(
            0, rows, within + noise[rows] * self.expert.series.scatter[series]
        )

    @cached_property
    def of_slope(self) -> Tensor:
        warmer = replace(self.basis, T=self.basis.T + 1)
        return self._spread(warmer.design() - self.basis.design()).sqrt()

    def correlation(self) -> Tensor:
        covariance = self.curves.joint_covariance(self.states.system, self.basis.design())
        deviation = covariance.diagonal().sqrt()
        return covariance / deviation.outer(deviation)

    def linearised(self) -> tuple[Tensor, Tensor]:
        return self.basis.design(), self.curves.covariance

    def across_systems(self, rows: Tensor) -> Tensor:
        found = self.curves.paired_covariance(self.states.system[rows], self.basis.design()[rows])
        return found / self._value_variance[rows].prod(dim=0).sqrt()

    @cached_property
    def novelty(self) -> Tensor:
        return self.expert.known.novelties(self.states)

    def guesses(self) -> list[Caveat]:
        return self._guesses

    def doubts(self) -> list[Caveat]:
        expert, states, found = self.expert, self.states, {}
        if expert.form.ends_at_saturation:
            found[Code.SATURATES] = nears_saturation(self.curves, states, self.basis)
        is_measured = self.novelty == Novelty.MEASURED.value
        found[Code.DATA_GAP] = far_from_observations(expert, states, self.basis) & is_measured
        is_doubted = of_places(expert.solution.is_doubted, self.query.places)
        binds = self._reactions(Code.BINDS, self.curves.is_measured)
        return [*binds, *lone_papers(self, is_doubted), *caveats_of(found)]

    def evidence(self) -> list[Evidence]:
        return evidence_of(self.curves) if len(self.expert.series) else []

    @cached_property
    def _guesses(self) -> list[Caveat]:
        unlike = unlike_caveats(self.expert, self.query, self.states)
        return [*unlike, *self._reactions(Code.REACTS, ~self.curves.is_measured)]

    def _reactions(self, code: Code, systems: Tensor) -> list[Caveat]:
        """An expert has measured a pair that reacts only if no rule knew of it at the time."""
        found = reaction_caveats(self.states, code)
        return [Caveat(how, rows & systems[self.states.system]) for how, rows in found]

    @cached_property
    def _value_variance(self) -> Tensor:
        return self._spread(self.basis.design())

    def _spread(self, design: Tensor) -> Tensor:
        # Pages of a third of a system's rows leave little to padding.
        length = min(len(design) // len(self.query.places) // 3 + 1, _LONGEST_PAGE)
        return Ragged(self.states.system, length).quadratic(design, self.curves.covariance)

    @cached_property
    def _own(self) -> tuple[Tensor, Tensor, Tensor] | None:
        """The rows that continue a known series, its place, and their design."""
        if not len(rows := (self.continued >= 0).nonzero().squeeze(1)):
            return None
        return rows, self.continued[rows], self.basis.series_design()[rows]

    def _series_covariance(self) -> Tensor:
        """Of each series' coefficients: its own rows, with the curve and its errors for a prior."""
        posterior = self.expert.posterior()
        errors = posterior.multilevel.prior.series_root
        curve = torch.linalg.cholesky(posterior.multilevel.covariance)[posterior.system]
        curve = torch.nn.functional.pad(curve, (0, 0, 0, errors.shape[1] - curve.shape[1]))
        return updated(torch.cat([errors, curve], dim=2), posterior.gram[:, :-1, :-1]).covariance
