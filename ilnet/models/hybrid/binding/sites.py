"""Pairs that react: what has been measured of them, and what has been learned."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from ilnet.chemistry.reactivity import site_of
from ilnet.features.states import System
from ilnet.models.domain import Novelty
from ilnet.models.hybrid.binding.isotherm import TERMS
from ilnet.models.hybrid.binding.posterior import SitePosterior
from ilnet.models.hybrid.binding.priors import SERIES_ERRORS, Priors
from ilnet.models.hybrid.binding.systems import ReactingSystems
from ilnet.models.hybrid.series import HoldsSeries, Series, SeriesTable
from ilnet.models.hybrid.solution import are_same, fingerprint_of


class SiteSeries(SeriesTable):
    """The isotherm is not linear in its coefficients, so a Gram matrix holds only near a point."""

    terms, errors = TERMS, len(SERIES_ERRORS)
    point: Tensor  # [series, TERMS] the coefficients about which each one is linearised
    ln_loading: Tensor  # [series] the mean of its rows' ln z

    def __init__(self, records: Sequence[Series]) -> None:
        super().__init__(records)
        self.register_buffer("point", self.scatter.new_zeros(len(records), TERMS))
        self.register_buffer("ln_loading", torch.zeros_like(self.scatter))

    def relinearise(self, places: list[int], again: "SiteSeries", share: float) -> None:
        """The series at `places` go this `share` of the way to those of `again`."""
        self.gram.set(self.gram(places).lerp(again.gram(), share), which=places)
        self.scatter[places], self.point[places] = again.scatter, again.point


class Sites(HoldsSeries):
    """`gases` have enough liquids to tell of others. The rest is what it has been taught."""

    systems: ReactingSystems
    series: SiteSeries

    def __init__(
        self,
        gases: Sequence[str],
        systems: Sequence[Sequence[Any]] = (),
        series: Sequence[Sequence[Any]] = (),
    ) -> None:
        super().__init__()
        self.gases, self.priors, self.systems = list(gases), Priors(), ReactingSystems(systems)
        unknown = torch.full((1, 2, len(Novelty)), torch.nan, dtype=torch.float64)
        self.register_buffer("interval_scale", unknown)
        self.hold(SiteSeries(list(map(Series.from_stored, series))))

    @property
    def layout(self) -> dict[str, Any]:
        """The constructor's arguments."""
        series = [one.stored() for one in self.series.records]
        return {"gases": self.gases, "systems": self.systems.stored(), "series": series}

    def hold(self, series: SeriesTable) -> None:
        super().hold(series)
        # The lowest T, and the highest T and P, measured of each gas with each family of site.
        self.ranges: dict[tuple[str, str], tuple[float, float, float]] = {}
        for one in series.records:
            traits, (cold, hot), P = self.systems.traits[one.system], one.T_K, one.P_MPa[1]
            key = traits.gas, traits.family
            coldest, hottest, densest = self.ranges.get(key, (cold, hot, P))
            self.ranges[key] = min(coldest, cold), max(hottest, hot), max(densest, P)
        self._posterior: tuple[Tensor, SitePosterior] | None = None

    def covers(self, system: System) -> bool:
        """Whether this pair was measured, or else one of its gas with the same family of site."""
        gas, liquid = system
        if (gas.smiles, liquid.smiles) in self.series_of:
            return True
        site = site_of(gas, liquid) if gas.smiles in self.gases else None
        return site is not None and (gas.smiles, site.family) in self.ranges

    def posterior(self) -> SitePosterior:
        """Kept from call to call, for as long as all that it rests on has the same values."""
        parts = self.systems, self.series, self.priors
        fingerprint = fingerprint_of([one for p in parts for one in p.state_dict().values()])
        if self._posterior is None or not are_same(self._posterior[0], fingerprint):
            with torch.inference_mode(False):  # or a later slope could not use it
                self._posterior = fingerprint, SitePosterior(*parts, self.gases)
        return self._posterior[1]

    def clear(self) -> None:
        """Forget every system and series, but not the hyperparameters that they gave."""
        self.systems = ReactingSystems().to(self.interval_scale.device)
        self.hold(self.series.where([]))

    def __getstate__(self) -> dict[str, Any]:
        """A copy solves for itself, if it must."""
        return super().__getstate__() | {"_posterior": None}
