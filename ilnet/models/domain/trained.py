"""The species and ranges on which a model was fitted, and what they say about a query."""

import math
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet import chemistry
from ilnet.caveats import Caveat, Code, caveats_of
from ilnet.chemistry import Species
from ilnet.errors import InputError, warn
from ilnet.features.states import States, System
from ilnet.models.domain.nearness import Cell, cells_of, is_near
from ilnet.models.domain.novelty import Known, identity
from ilnet.models.domain.span import P_MARGIN, T_MARGIN_K, Span

_CONSTANTS = ("Tc", "Pc", "Vc", "omega", "Zc")


class Ranges(NamedTuple):
    """The lowest and highest temperature in K, and pressure in MPa."""

    T_low: float
    T_high: float
    P_low: float
    P_high: float


@dataclass(frozen=True)
class Domain:
    """Each fitted system's ranges, and its species' constants, by canonical SMILES.

    A pure liquid's system has the gas "".
    """

    systems: dict[tuple[str, str], Ranges]
    constants: dict[str, dict[str, Any]]
    cells: dict[tuple[str, str], list[Cell]]  # for the systems whose states are known
    # Each source's paper, or else its series. Older checkpoints' systems lack them.
    sources: dict[tuple[str, str], frozenset[str]]

    def __post_init__(self) -> None:
        if not self.systems:
            raise ValueError("a domain needs systems")

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """The domain that a measurement table covers."""
        states = States.of(table, columns=["source"])
        sources: dict[tuple[str, str], set[str]] = {}
        for index, source in states.series()[0]:
            own = sources.setdefault(identity(states.systems[index]), set())
            own.add(source.paper or source.series)
        T, P = states.T.numpy(), states.P.numpy()
        conditions = pd.DataFrame({"T": T, "P": P})
        ranges = conditions.groupby(states.system.numpy()).agg(["min", "max"]).to_numpy().tolist()
        species = [one for system in states.systems for one in system if isinstance(one, Species)]
        return cls(
            dict(zip(map(identity, states.systems), map(Ranges._make, ranges), strict=True)),
            {one.smiles: {name: getattr(one, name) for name in _CONSTANTS} for one in species},
            {
                identity(states.systems[index]): cells_of(T[rows], P[rows])
                for index, rows in conditions.groupby(states.system.numpy()).indices.items()
            },
            {key: frozenset(own) for key, own in sources.items()},
        )

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        return cls(
            {(s["gas"], s["liquid"]): Ranges(*s["T_K"], *s["P_MPa"]) for s in stored["systems"]},
            {s: {n: float(own[n]) for n in _CONSTANTS} for s, own in stored["constants"].items()},
            {
                (s["gas"], s["liquid"]): [(int(T), int(P)) for T, P in s["cells"]]
                for s in stored["systems"]
                if s.get("cells")
            },
            {
                (s["gas"], s["liquid"]): frozenset(s["sources"])
                for s in stored["systems"]
                if s.get("sources")
            },
        )

    def stored(self) -> dict[str, Any]:
        """The `domain` part of a checkpoint."""
        return {
            "systems": [
                {"gas": gas, "liquid": liquid, "T_K": ranges[:2], "P_MPa": ranges[2:]}
                | {"cells": self.cells.get((gas, liquid), [])}
                | {"sources": sorted(self.sources.get((gas, liquid), ()))}
                for (gas, liquid), ranges in self.systems.items()
            ],
            "constants": self.constants,
        }

    def __or__(self, other: Self) -> Self:
        systems, cells = {**self.systems, **other.systems}, {**self.cells, **other.cells}
        sources = self.sources | other.sources
        for key in self.systems.keys() & other.systems.keys():
            if key in self.sources and key in other.sources:
                sources[key] = self.sources[key] | other.sources[key]
            else:
                sources.pop(key, None)
            systems[key] = _covering([self.systems[key], other.systems[key]])
            is_known = key in self.cells and key in other.cells
            cells[key] = sorted({*self.cells[key], *other.cells[key]}) if is_known else []
        cells = {key: own for key, own in cells.items() if own}
        return type(self)(systems, other.constants | self.constants, cells, sources)

    def with_observed(self, observations: pd.DataFrame) -> Self:
        """With their systems and temperatures. They have no pressure, so those ranges stay."""
        observed, systems = self.of(observations), {}
        for key, own in observed.systems.items():
            usual = self.systems.get(key) or self._ranges_by_gas.get(key[0]) or self._overall
            systems[key] = own._replace(P_low=usual.P_low, P_high=usual.P_high)
        return replace(self | replace(observed, systems=systems), cells=self.cells)

    def replacing(self, other: Self) -> Self:
        """As `|`, but this one's systems take the place of the same ones of `other`."""
        return type(self)(*(getattr(other, f.name) | getattr(self, f.name) for f in fields(self)))

    def papers(self, system: tuple[str, str]) -> int | None:
        """How many sources measured the system with this `identity`, if that was recorded."""
        if system in self.sources:
            return len(self.sources[system])
        return None if system in self.systems else 0

    def as_trained(self, states: States) -> States:
        """`states` with the constants that its species had in training, as the weights assume."""
        trained = cache(self._trained)
        return replace(states, systems=[(trained(g), trained(q)) for g, q in states.systems])

    def is_as_trained(self, gas: str, liquid: str) -> bool:
        """Whether the species with these SMILES have the constants that they had in training."""
        try:
            species = [chemistry.described(liquid), *([chemistry.solute(gas)] if gas else [])]
        except InputError:  # they came from a species file that is not in use
            return False
        return not any(map(self._has_changed, species))

    def examples(self, count: int) -> list[dict[str, Any]]:
        """A state in the middle of each of up to `count` systems, spread over all of them."""
        chosen = sorted(self.systems.items())[:: -(-len(self.systems) // count)]
        return [
            {"gas": gas, "liquid": liquid, "T_K": sum(span[:2]) / 2, "P_MPa": sum(span[2:]) / 2}
            for (gas, liquid), span in chosen
            if self.is_as_trained(gas, liquid)
        ]

    def ranges(self, system: System) -> Ranges:
        """The system's own ranges; failing those its gas's, or else those of all the data."""
        gas, liquid = identity(system)
        own = self.systems.get((gas, liquid))
        return own or self._ranges_by_gas.get(gas) or self._overall

    def caveats(self, states: States, is_measured: Tensor) -> list[Caveat]:
        """Where the states lie outside the ranges, or between the data of a measured system."""
        ranges = states.per_row([self.ranges(system) for system in states.systems])
        T_low, T_high, P_low, P_high = ranges.unbind(dim=1)
        T = Span(T_low, T_high).widened(T_MARGIN_K)
        P = Span(P_low, P_high).widened(of_value=P_MARGIN)
        is_inside = is_measured & ~T.excludes(states.T) & ~P.excludes(states.P)
        return caveats_of(
            {
                Code.T_BELOW_RANGE: T.low > states.T,
                Code.T_ABOVE_RANGE: T.high < states.T,
                Code.P_BELOW_RANGE: P.low > states.P,
                Code.P_ABOVE_RANGE: P.high < states.P,
                Code.DATA_GAP: self._in_a_gap(states, is_inside),
            }
        )

    def _in_a_gap(self, states: States, is_inside: Tensor) -> Tensor:
        """In NumPy, whose calls cost less: a ranking has a row for each of a thousand systems."""
        rows = np.flatnonzero(is_inside.cpu().numpy())
        system, T, P = (one.detach().cpu().numpy() for one in (states.system, states.T, states.P))
        gap = np.zeros(len(states), bool)
        for index, places in pd.Series(rows).groupby(system[rows]).indices.items():
            if cells := self.cells.get(identity(states.systems[index])):
                own = rows[places]
                gap[own] = ~is_near(cells, T[own], P[own])
        return torch.tensor(gap, device=is_inside.device)

    def _trained(self, species: Any) -> Any:
        if not isinstance(species, Species) or not self._has_changed(species):
            return species
        warn(f"the model uses the constants that {species.name} had in training, not today's")
        return replace(species, **self.constants[species.smiles])

    def _has_changed(self, species: Any) -> bool:
        stored = self.constants.get(species.smiles, {}).items()
        if stored <= vars(species).items():  # as for nearly all, and far quicker to see
            return False
        return not all(math.isclose(getattr(species, n, math.nan), value) for n, value in stored)

    @cached_property
    def _ranges_by_gas(self) -> dict[str, Ranges]:
        grouped: dict[str, list[Ranges]] = {}
        for (gas, _), ranges in self.systems.items():
            grouped.setdefault(gas, []).append(ranges)
        return {gas: _covering(ranges) for gas, ranges in grouped.items()}

    @cached_property
    def known(self) -> Known:
        return Known(self.systems)

    @cached_property
    def _overall(self) -> Ranges:
        return _covering(list(self.systems.values()))


def _covering(ranges: list[Ranges]) -> Ranges:
    T_low, T_high, P_low, P_high = zip(*ranges, strict=True)
    return Ranges(min(T_low), max(T_high), min(P_low), max(P_high))
