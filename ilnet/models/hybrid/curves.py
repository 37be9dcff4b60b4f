"""The posterior's curves for any systems, measured or not."""

from functools import cached_property

import torch
from torch import Tensor

from ilnet.models.hybrid.basis import Term
from ilnet.models.hybrid.expert import Expert
from ilnet.models.hybrid.posterior import JITTER
from ilnet.models.hybrid.process import Described
from ilnet.models.hybrid.systems import Query, of_places
from ilnet.statistics.gaussian import Normal, times

_SYSTEMS_PER_BLOCK = 256  # whose covariances with the measured ones stay in a CPU's cache
_MOST_CAUTION = 0.25  # in logit x. Beyond it errors are too large to be log-normal.
_OWN_VARIANCE = 1.5  # over the scale's square, at the default tails; calibration allows for others


class Curves:
    """The distribution of the coefficients of each system of `query`."""

    def __init__(self, expert: Expert, query: Query) -> None:
        self.expert, self.query, self.is_measured = expert, query, query.places >= 0
        loading, rest_root = expert.populations.regression()
        self._loading, self._rest = loading[query.family], (rest_root @ rest_root.mT)[query.family]

    @classmethod
    def of(cls, expert: Expert, query: Query) -> "Curves":
        """The last ones are kept, since slopes and solvers ask for the same systems many times."""
        expert.solve()
        asked = torch.column_stack([query.places, query.family, query.gas, *query.descriptors])
        key, last = (
            torch.cat([expert.solution.fingerprint.flatten(), asked.flatten()]),
            expert.last_asked,
        )
        if last is None or last[0].device != key.device or not torch.equal(last[0], key):
            last = expert.last_asked = key, cls(expert, query)
        return last[1]

    @cached_property
    def coefficients(self) -> Tensor:
        """[systems, terms] the likeliest rising curves, but for a new system's level.

        For a log-normal x, the guess with the least expected relative error is exp(μ - σ²).
        """
        new = self.expert.populations.mean[self.query.family] + times(
            self._loading, self._leading.mean
        )
        level_variance = (self._loading[:, Term.LEVEL] ** 2 * self._leading.variance).sum(dim=1)
        new[:, Term.LEVEL] -= level_variance.clamp(max=_MOST_CAUTION)
        measured = of_places(self.expert.solution.mean, self.query.places)
        return self.expert.form.rising(
            measured.where(self.is_measured.unsqueeze(1), new), self.covariance
        )

    @cached_property
    def covariance(self) -> Tensor:
        """[systems, terms, terms]. A new system's leading terms are taken as independent."""
        new = self._rest + self._loading * self._leading.variance.unsqueeze(1) @ self._loading.mT
        measured = self.is_measured.nonzero().squeeze(1)
        return new.index_copy_(
            0, measured, self.expert.solution.covariance(self.query.places[measured])
        )

    @torch.no_grad()
    def joint_covariance(self, system: Tensor, design: Tensor) -> Tensor:
        """[n, n] of logit x, for rows of these `system`s with the `design` [n, terms].

        Rows share what they owe to the processes, and rows of one system share the rest.
        """
        multilevel, places = self.expert.posterior().multilevel, self.query.places
        is_measured, described = self.is_measured[system], self._described(system)
        leading = (times(self._loading[system].mT, design) * ~is_measured.unsqueeze(1)).T
        cross = self.expert.process(described, self._measured) * leading.unsqueeze(2)
        prior = (
            self.expert.process(described, described) * leading.unsqueeze(2) * leading.unsqueeze(1)
        )
        shared = multilevel.joint_covariance(
            places[system], design * is_measured.unsqueeze(1), cross, prior
        )
        own = self._rest + self._loading * self._own_variance.unsqueeze(1) @ self._loading.mT
        own = multilevel.local_covariance(places).where(self.is_measured[:, None, None], own)
        within = times(own[system], design) @ design.T * (system.unsqueeze(1) == system)
        return shared + within

    @torch.no_grad()
    def paired_covariance(self, systems: Tensor, design: Tensor) -> Tensor:
        """[n] of logit x between two rows, of different `systems` [2, n] and with the `design`
        [2, n, terms].

        Each process gives K₁₂ - k₁ᵀ C⁻¹ k₂ (Rasmussen and Williams, eq. 2.24). Unlike
        `joint_covariance`, this takes the processes as independent, and so needs only `Solution`.
        """
        curvature, blocks = self.expert.solution.score().curvature, []
        pairs, place = systems.unique(dim=1, return_inverse=True)
        for first, second in pairs.split(_SYSTEMS_PER_BLOCK, dim=1):
            prior = self.expert.process(self._described(first), self._described(second))
            known = self._with_measured(first) @ curvature * self._with_measured(second)
            blocks.append(prior.diagonal(dim1=1, dim2=2) - known.sum(dim=2))
        leading = times(self._loading[systems].mT, design)
        return (leading.prod(dim=0) * torch.cat(blocks, dim=1).T[place]).sum(dim=1)

    @torch.no_grad()
    def influence(self, system: int) -> Tensor:
        """[series] how far this system's level follows each one's, by way of its relatives."""
        chosen = self.query.places.new_tensor([system])
        cross = self.expert.process(self._described(chosen), self._measured)
        cross = cross * self._loading[system, Term.LEVEL].view(-1, 1, 1)
        multilevel = self.expert.posterior().multilevel
        return multilevel.influence(multilevel.of_unmeasured(cross)[0])

    @cached_property
    @torch.no_grad()
    def _leading(self) -> Normal:
        """The processes' values [systems, leading], which only new systems need."""
        expert, variance = self.expert, self._own_variance.clone()
        mean, new = torch.zeros_like(variance), (~self.is_measured).nonzero().squeeze(1)
        for block in new.split(_SYSTEMS_PER_BLOCK) if len(new) else ():
            described = self._described(block)
            found = expert.solution.score().at(
                expert.process(described, self._measured),
                expert.process.diagonal(described),
            )
            mean[block] = found.mean.T
            variance[block] += found.variance.T
        return Normal(mean, variance)

    @cached_property
    @torch.no_grad()
    def _own_variance(self) -> Tensor:
        return (
            _OWN_VARIANCE * self.expert.scales(self.query.family, self.query.gas).own ** 2 + JITTER
        )

    @cached_property
    def _measured(self) -> Described:
        return Described.of(*self.expert.systems.descriptors)

    def _with_measured(self, systems: Tensor) -> Tensor:
        """The prior covariances [leading, systems, measured], with a measured one's own part."""
        cross = self.expert.process(self._described(systems), self._measured)
        own = self.expert.systems.own_variance.T + JITTER
        is_itself = self.query.places[systems, None] == torch.arange(
            own.shape[1], device=own.device
        )
        return cross + own.unsqueeze(1) * is_itself

    def _described(self, systems: Tensor) -> Described:
        return Described.of(*(side[systems] for side in self.query.descriptors))
