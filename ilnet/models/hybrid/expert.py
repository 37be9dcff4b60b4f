"""Gases that learn from each other: measured systems have curves, and new ones borrow from them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Self

import torch
from torch import Tensor, nn

from ilnet.features.molecular import elements
from ilnet.features.states import States
from ilnet.models.estimate import Known, Novelty, identity
from ilnet.models.hybrid.basis import Basis
from ilnet.models.hybrid.families import GENERAL, REACTIVE, WATER, anchor_of, family_of
from ilnet.models.hybrid.posteriors import CurvePosteriors
from ilnet.models.hybrid.process import Described, Posterior, Process
from ilnet.models.hybrid.ragged import Ragged
from ilnet.models.hybrid.regression import Rows, fit_curves

_SIDES = ("gas", "liquid", "pair")
_SYSTEMS_PER_BLOCK, _LONGEST_PAGE = 512, 512
_RANGE_MARGIN = 0.25  # how far past the known range a descriptor may lie, as a share of that range
_MOST_CAUTION = 0.25  # in logit x
_SILENT = 1e4  # the variance that keeps a system from informing any other


@dataclass(frozen=True)
class Query:
    """What an expert needs of some rows, none of which depends on its weights."""

    states: States
    descriptors: Sequence[Tensor]  # of the gas, the liquid and the pair: each [systems, width]
    places: Tensor  # [systems] among the measured ones, or -1
    family: Tensor  # [systems]
    basis: Basis


class Expert(nn.Module):
    """`systems` are the measured ones, as the SMILES of gas and liquid.

    Each has its index into `families`, and the `sources` that measured it. An expert with no
    `sources` knows nothing of papers, or of pairs that react. `taught` indexes the systems that
    a user has fine-tuned, which are never doubted.
    """

    gas_descriptors: Tensor  # [systems, descriptors]
    liquid_descriptors: Tensor
    pair_descriptors: Tensor
    # [families, 2, novelties] the standard deviations that hold 90 % of held-out rows, from a new
    # source and from one that it was trained on; NaN if unknown
    interval_scale: Tensor

    def __init__(
        self,
        systems: Sequence[Sequence[str]],
        members: int,
        widths: Sequence[int],
        families: Sequence[str] = (GENERAL,),
        family: Sequence[int] | None = None,
        sources: Sequence[Sequence[int]] | None = None,
        taught: Sequence[int] = (),
    ) -> None:
        super().__init__()
        self.systems = [(gas, liquid) for gas, liquid in systems]
        self.widths, self.families, self.sources = widths, list(families), sources
        self.family = list(family or [0] * len(systems))
        self.taught = list(taught)
        self.inherited = 0  # how many of the systems an earlier training gave it
        self.forget(())
        self.posteriors = CurvePosteriors(len(systems), len(families))
        self.process = Process(members, len(systems), widths)
        for name, width in zip(_SIDES, widths, strict=True):
            self.register_buffer(
                f"{name}_descriptors", torch.zeros(len(systems), width, dtype=torch.float64)
            )
        unknown = torch.full((len(families), 2, len(Novelty)), torch.nan, dtype=torch.float64)
        self.register_buffer("interval_scale", unknown)

    @property
    def layout(self) -> dict[str, Any]:
        names = ("systems", "families", "family", "sources", "taught")
        own = {name: getattr(self, name) for name in names}
        return own | {"members": len(self.process.kernel_mask)}

    def forget(self, systems: Collection[tuple[str, str]]) -> None:
        """From now on, answer as if these systems, and only these, had never been measured."""
        self.place = {one: index for index, one in enumerate(self.systems) if one not in systems}
        self.known = Known(self.place)
        self._cache: tuple[Tensor, Posterior] | None = None
        self._last: tuple[Posterior, Tensor, tuple[Tensor, Tensor]] | None = None

    def extended(self, states: States) -> Self:
        """A copy with room for the systems of `states`, after its own."""
        new = [system for system in states.systems if identity(system) not in self.systems]
        layout: dict[str, Any] = self.layout | {
            "systems": [*self.systems, *map(identity, new)],
            "family": [*self.family, *(family_of(one, self.families, True) for one in new)],
            "sources": None if self.sources is None else [*self.sources, *([] for _ in new)],
        }
        larger = type(self)(**layout, widths=self.widths).to(states.T.device)
        for own, old in zip(*(one.state_dict().values() for one in (larger, self)), strict=True):
            own[tuple(map(slice, old.shape))] = old
        larger.inherited = len(self.systems)
        return larger

    def query(self, states: States, descriptors: Sequence[Tensor]) -> Query:
        places = [self.place.get(identity(system), -1) for system in states.systems]
        family = [
            self.family[place] if place >= 0 else family_of(system, self.families, False)
            for place, system in zip(places, states.systems, strict=True)
        ]
        basis = Basis.at(states, *self.anchors(states, family))
        place, kind = (states.tensor(values, torch.long) for values in (places, family))
        return Query(states, descriptors, place, kind, basis)

    def anchors(self, states: States, family: Sequence[int]) -> tuple[Tensor, Tensor]:
        """For each system, the activity at which its level is taken, and if its gas is water."""
        names = [self.families[index] for index in family]
        is_water = states.tensor([name == WATER for name in names], torch.bool)
        return states.tensor(list(map(anchor_of, names))), is_water

    def fit_curves(self, query: Query, x: Tensor, replace: bool = False) -> None:
        """Describe these systems and fit their curves. With `replace`, known ones start afresh."""
        states, places = query.states, query.places
        for side, stored, given in zip(_SIDES, self._descriptors, query.descriptors, strict=True):
            stored[places] = given
            if not self.inherited:
                getattr(self.process, side).fit_scaler(stored)
        known = torch.arange(len(self.systems), device=x.device) < self.inherited
        if replace:
            known[places] = False
        source = states.columns.get("source", torch.zeros_like(x))
        stated = states.columns.get("u_x", torch.zeros_like(x)).nan_to_num()
        system = states.system
        rows = Rows(places[system], query.family[system], source, query.basis, x, stated)
        fit_curves(self.posteriors, self.families, rows, known if self.inherited else None)
        if self.inherited:
            self.taught = sorted({*self.taught, *places.tolist()})
        if self.sources is not None:
            sources = [
                {*own} if kept else set()
                for own, kept in zip(self.sources, known.tolist(), strict=True)
            ]
            for place, number in zip(rows.system.tolist(), source.tolist(), strict=True):
                sources[place].add(int(number))
            self.sources = list(map(sorted, sources))

    def described(self) -> Described:
        return Described.of(*self._descriptors)

    def observed(self) -> tuple[Tensor, Tensor]:
        """What the processes learn from: [leading, systems] values, and their variances."""
        family = torch.tensor(self.family, device=self.interval_scale.device)
        values, variances = self.posteriors.observed(family)
        is_silent = [
            system not in self.place or self.families[own] == REACTIVE
            for system, own in zip(self.systems, self.family, strict=True)
        ]
        return values, variances + _SILENT * values.new_tensor(is_silent)

    def forward(self, query: Query) -> Tensor:
        """logit x [n]"""
        return query.basis.logit(self.coefficients(query)[0])

    def with_variance(self, query: Query, less: Basis | None = None) -> Tensor:
        """logit x, and its variance before calibration: [2, n].

        With `less`, the variance is that of the difference from the same rows of that basis.
        """
        coefficients, leading_variance = self.coefficients(query)
        covariances = self.posteriors.covariances(query.places, query.family, leading_variance)

        def of_pages(rows: Tensor) -> Tensor:
            basis = query.basis.paged(rows)
            design = basis.design() if less is None else basis.design() - less.paged(rows).design()
            design = design.unflatten(0, rows.shape).mT  # [pages, terms, length]
            variance = (covariances(basis.system) @ design).mul_(design).sum(dim=1)
            return torch.stack([basis.logit(coefficients), variance.flatten()])

        # Pages of a third of a system's rows leave little to padding.
        length = min(len(query.states) // len(coefficients) // 3 + 1, _LONGEST_PAGE)
        return Ragged(query.states.system, length).map(of_pages)

    def surprise(self) -> Tensor:
        """How far each measured system's level is from what the others predict for it, in logit x
        and in standard deviations: [2, systems]."""
        posterior = self._conditioned()
        residual = posterior.loo_residuals()[:, 0].mean(dim=0)
        variance = 1 / posterior.loo_precision[:, 0]
        deviation = (variance - self.process.discount[:, 0]).mean(dim=0).sqrt()
        return torch.stack([residual * self.posteriors.unit()[0], residual / deviation])

    def unlike(self, query: Query) -> Tensor:
        """Whether each row's gas, and its liquid, is unlike all those measured: [n, 2].

        It is if a descriptor lies well outside their range. So is a gas whose set of elements no
        measured gas of its family has, and a liquid with an element that no measured liquid has.
        """
        far_gas = _outside(query.descriptors[0], self.gas_descriptors)
        far_liquid = _outside(query.descriptors[1], self.liquid_descriptors)
        kinds = {(self.family[place], elements(gas)) for (gas, _), place in self.place.items()}
        in_liquids = frozenset().union(*map(elements, self.known.liquids))
        foreign = [
            (
                gas.smiles not in self.known.gases and (family, elements(gas.smiles)) not in kinds,
                not elements(liquid.smiles) <= in_liquids,
            )
            for (gas, liquid), family in zip(
                query.states.systems, query.family.tolist(), strict=True
            )
        ]
        far = torch.stack([far_gas, far_liquid], dim=1)[query.states.system]
        return far | query.states.per_row(foreign, torch.bool)

    @torch.no_grad()
    def coefficients(self, query: Query) -> tuple[Tensor, Tensor]:
        """Each system's coefficients [s, terms], and the variances of the leading ones if new."""
        posterior, last = self._conditioned(), self._last
        asked = torch.column_stack([query.places, query.family, *query.descriptors])
        if not (last and last[0] is posterior and torch.equal(last[1], asked)):
            last = self._last = posterior, asked, self._coefficients(posterior, query)
        return last[2]

    def _coefficients(self, posterior: Posterior, query: Query) -> tuple[Tensor, Tensor]:
        is_new = query.places < 0
        leading = posterior.values.new_zeros(len(is_new), len(posterior.values))
        variance = torch.zeros_like(leading)
        for block in is_new.nonzero().squeeze(1).split(_SYSTEMS_PER_BLOCK):
            if len(block):
                described = Described.of(*(side[block] for side in query.descriptors))
                leading[block], variance[block] = posterior.at(described)
        coefficients = self.posteriors.expected(leading, query.family)
        # For a log-normal x, the guess with the least expected relative error is exp(μ - σ²).
        level_variance = variance[:, 0] * self.posteriors.unit()[0] ** 2
        coefficients[:, 0] -= level_variance.clamp(max=_MOST_CAUTION)

        measured, family = query.places[~is_new], query.family[~is_new]
        from_others = (posterior.values - posterior.loo_residuals().mean(dim=0)).T
        coefficients[~is_new] = self.posteriors.informed(measured, from_others[measured], family)
        return coefficients, variance

    @property
    def _descriptors(self) -> list[Tensor]:
        return [self.gas_descriptors, self.liquid_descriptors, self.pair_descriptors]

    def _conditioned(self) -> Posterior:
        """Kept from call to call, for as long as all that it rests on has the same values."""
        tensors = [*self.parameters(), *(b for b in self.buffers() if b is not self.interval_scale)]
        values = torch.cat([tensor.detach().flatten() for tensor in tensors])
        held = self._cache
        if held is None or held[0].device != values.device or not torch.equal(held[0], values):
            with torch.no_grad():
                posterior = Posterior(self.process, self.described(), *self.observed())
            held = self._cache = values, posterior
        return held[1]


def _outside(descriptors: Tensor, known: Tensor) -> Tensor:
    low, high = known.aminmax(dim=0)
    margin = _RANGE_MARGIN * (high - low) + 1e-9
    return ((descriptors < low - margin) | (descriptors > high + margin)).any(dim=1)
