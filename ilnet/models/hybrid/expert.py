"""Gases that learn from each other: what has been measured of them, and what has been learned."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import torch
from torch import Tensor

from ilnet.features.observations import Observations
from ilnet.features.states import States
from ilnet.models.domain import Known, Novelty, identity
from ilnet.models.hybrid.basis import Term
from ilnet.models.hybrid.families import anchor_of, family_of, form_of
from ilnet.models.hybrid.measurements import Rows, needs_curves, rows_of
from ilnet.models.hybrid.noise import Noise
from ilnet.models.hybrid.population import Populations
from ilnet.models.hybrid.posterior import Posterior
from ilnet.models.hybrid.process import Process
from ilnet.models.hybrid.scales import Scales
from ilnet.models.hybrid.series import HoldsSeries, Series, SeriesTable
from ilnet.models.hybrid.solution import Solution, are_same, fingerprint_of
from ilnet.models.hybrid.systems import SIDES, Query, Systems

Describe = Callable[[States], Sequence[Tensor]]


class Expert(HoldsSeries):
    """`gases` get scales of their own. The last three arguments are what it has been taught."""

    systems: Systems

    def __init__(
        self,
        members: int,
        widths: Sequence[int],
        families: Sequence[str],
        gases: Sequence[str],
        systems: Sequence[Sequence[str]] = (),
        family: Sequence[int] = (),
        series: Sequence[Sequence[Any]] = (),
    ) -> None:
        super().__init__()
        self.families, self.form, self.members = list(families), form_of(families), members
        leading = self.form.leading
        self.process = Process(members, leading, widths)
        self.scales = Scales(len(families), gases, leading)
        self.populations, self.noise = Populations(families, leading), Noise(families)
        self.systems = Systems(systems, family, widths, leading)
        unknown = torch.full((len(families), 2, len(Novelty)), torch.nan, dtype=torch.float64)
        self.register_buffer("interval_scale", unknown)
        self.hold(SeriesTable(list(map(Series.from_stored, series))))

    @property
    def layout(self) -> dict[str, Any]:
        """The constructor's arguments, but for the widths."""
        return {
            "members": self.members,
            "families": self.families,
            "gases": self.scales.gases,
            "systems": self.systems.identities,
            "family": self.systems.family,
            "series": [one.stored() for one in self.series.records],
        }

    def hold(self, series: SeriesTable) -> None:
        super().hold(series)
        levels = (one.system for one in series.records if one.main_term == Term.LEVEL)
        self.known = Known(self.systems.identities[place] for place in levels)  # a heat gives no x
        sizes = len(self.systems), self.form.leading, len(self._inputs())
        self.solution = Solution(*sizes).to(self.interval_scale.device)
        self._posterior: tuple[Tensor, Posterior] | None = None
        self.last_asked: tuple[Tensor, Any] | None = None  # for `Curves.of`

    def query(self, states: States, descriptors: Sequence[Tensor]) -> Query:
        places = [
            self.series.records[own[0]].system if (own := self.series_of.get(identity(one))) else -1
            for one in states.systems
        ]
        return self._query(states, descriptors, places)

    def posterior(self) -> Posterior:
        """Kept from call to call, for as long as all that it rests on has the same values."""
        fingerprint = fingerprint_of(self._inputs())
        if self._posterior is None or not are_same(self._posterior[0], fingerprint):
            parts = self.systems, self.series, self.process, self.scales, self.populations
            self._posterior = fingerprint, Posterior(*parts)
        return self._posterior[1]

    @torch.inference_mode(False)  # or a later fit could not change it
    def solve(self) -> None:
        """Bring `solution` up to date."""
        fingerprint = fingerprint_of(self._inputs())
        if not are_same(self.solution.fingerprint, fingerprint):
            self.solution.fill(self.posterior(), fingerprint)

    @torch.no_grad()
    def add(
        self,
        states: States,
        x: Tensor,
        observations: Sequence[Observations],
        describe: Describe,
        is_first: bool,
        replace: bool = False,
    ) -> list[int]:
        """Add these measurements to its evidence. Returns the places of their sources' systems.

        The first ones also set the scalers and the usual noise. With `replace`, they are the truth
        about their systems.
        """
        every = [states, *(one.states for one in observations)]
        for one in filter(len, every):
            self.systems.admit(one, describe(one), self.families)
        if is_first:
            for side, descriptors in zip(SIDES, self.systems.descriptors, strict=True):
                getattr(self.process, side).fit_scaler(descriptors)
        if replace:
            self.forget_systems(*every)

        measured = [
            (None, states, x),
            *((one, one.states, one.value) for one in sorted(observations, key=needs_curves)),
        ]
        for observed, own, values in (one for one in measured if len(one[2])):
            new, names = self.series.lacking(own, values)
            if not names:
                continue
            own, values = own.where(new), values[new]
            query = self._admitted(own, describe(own))
            if observed is None:
                rows = Rows.of_solubility(self.form, query.anchors, own, values)
            else:
                curves = partial(self._means, query.places)
                rows = rows_of(
                    Observations(observed.kind, own, values), self.form, query.anchors, curves
                )
            reduced = self.noise.reduce(rows, query, names, is_first, replace)
            self.series.warn_if_overlapped_by(reduced)
            self.hold(self.series.plus(reduced))
        cited = {source for one in every for _, source in one.series()[0]}
        return sorted({one.system for one in self.series.records if one.source in cited})

    def clear(self) -> None:
        """Forget every system and series, but not the hyperparameters that they gave."""
        self.systems = self.systems.where([])
        self.hold(self.series.where([]))

    def _means(self, places: Tensor) -> Tensor:
        return self.posterior().multilevel.mean[places]

    def _admitted(self, states: States, descriptors: Sequence[Tensor]) -> Query:
        return self._query(
            states, descriptors, self.systems.admit(states, descriptors, self.families)
        )

    def _query(self, states: States, descriptors: Sequence[Tensor], places: list[int]) -> Query:
        family = [
            self.systems.family[place] if place >= 0 else family_of(gas, self.families)
            for place, (gas, _) in zip(places, states.systems, strict=True)
        ]
        gases = [self.scales.index_of(gas.smiles) for gas, _ in states.systems]
        place, kind, gas = (states.tensor(one, torch.long) for one in (places, family, gases))
        anchors = states.tensor([anchor_of(self.families[index]) for index in family])
        return Query(descriptors, place, kind, gas, anchors)

    def _inputs(self) -> list[Tensor]:
        parts = self.systems, self.series, self.process, self.scales, self.populations
        return [one for part in parts for one in (*part.parameters(), *part.buffers())]

    def __getstate__(self) -> dict[str, Any]:
        """A copy solves for itself, if it must."""
        return super().__getstate__() | {"_posterior": None, "last_asked": None}
