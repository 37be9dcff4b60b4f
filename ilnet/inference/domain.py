"""The species and ranges on which a model was fitted, and what they say about a query."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import pandas as pd
import torch
from torch import Tensor

from ilnet import chemistry
from ilnet.errors import InputError, warn
from ilnet.features.states import States, System
from ilnet.inference.nearness import Cell, cells_of, is_near
from ilnet.models.estimate import Caveat, Known, Novelty, Reliability, caveats_of, identity

# A state this close to a fitted range is inside it: 298.15 K is not news to data at 298.1 K.
T_MARGIN_K = 1.0
P_MARGIN = 0.02

_CONSTANTS = ("Tc", "Pc", "Vc", "omega", "Zc")
_NOTES = {
    Novelty.NEW_SYSTEM: "new system: the gas and the liquid were never trained on together",
    Novelty.NEW_LIQUID: "new liquid: not trained on with this kind of gas",
    Novelty.NEW_GAS: "new gas: not in the training data",
    Novelty.NEW_GAS_AND_LIQUID: "new gas and new liquid: the least certain kind of prediction",
}

_PURE_NOTES = {Novelty.NEW_LIQUID: "new liquid: not in the training data"}

Ranges = tuple[float, float, float, float]  # lowest and highest T in K, then P in MPa


@dataclass(frozen=True)
class Domain:
    """Each fitted system's ranges, and its species' constants, by canonical SMILES.

    A pure liquid's system has the gas "".
    """

    systems: dict[tuple[str, str], Ranges]
    constants: dict[str, dict[str, float]]
    cells: dict[tuple[str, str], list[Cell]]  # for the systems whose states are known

    def __post_init__(self) -> None:
        if {len(ranges) for ranges in self.systems.values()} != {4}:
            raise ValueError("a domain needs systems, each with its ranges of T and P")

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """The domain that a measurement table covers."""
        states = States.of(table, columns=())
        conditions = pd.DataFrame({"T": states.T.numpy(), "P": states.P.numpy()})
        ranges = conditions.groupby(states.system.numpy()).agg(["min", "max"]).to_numpy().tolist()
        species = [one for system in states.systems for one in system if hasattr(one, "Tc")]
        return cls(
            dict(zip(map(identity, states.systems), map(tuple, ranges), strict=True)),
            {one.smiles: {name: getattr(one, name) for name in _CONSTANTS} for one in species},
            {
                identity(states.systems[index]): cells_of(own["T"], own["P"])
                for index, own in conditions.groupby(states.system.numpy())
            },
        )

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        return cls(
            {(s["gas"], s["liquid"]): (*s["T_K"], *s["P_MPa"]) for s in stored["systems"]},
            {s: {n: float(own[n]) for n in _CONSTANTS} for s, own in stored["constants"].items()},
            {
                (s["gas"], s["liquid"]): [(int(T), int(P)) for T, P in s["cells"]]
                for s in stored["systems"]
                if s.get("cells")
            },
        )

    def stored(self) -> dict[str, Any]:
        """The `domain` part of a checkpoint."""
        return {
            "systems": [
                {"gas": gas, "liquid": liquid, "T_K": ranges[:2], "P_MPa": ranges[2:]}
                | {"cells": self.cells.get((gas, liquid), [])}
                for (gas, liquid), ranges in self.systems.items()
            ],
            "constants": self.constants,
        }

    def __or__(self, other: Self) -> Self:
        systems, cells = {**self.systems, **other.systems}, {**self.cells, **other.cells}
        for key in self.systems.keys() & other.systems.keys():
            systems[key] = _span([self.systems[key], other.systems[key]])
            is_known = key in self.cells and key in other.cells
            cells[key] = sorted({*self.cells[key], *other.cells[key]}) if is_known else []
        cells = {key: own for key, own in cells.items() if own}
        return type(self)(systems, other.constants | self.constants, cells)

    def over(self, other: Self) -> Self:
        """As `|`, but this one's systems take the place of the same ones of `other`."""
        cells = other.cells | self.cells
        return type(self)(other.systems | self.systems, other.constants | self.constants, cells)

    def as_trained(self, states: States) -> States:
        """`states` with the constants that its species had in training, as the weights assume."""
        trained = cache(self._trained)
        return replace(states, systems=[(trained(g), trained(q)) for g, q in states.systems])

    def is_as_trained(self, gas: str, liquid: str) -> bool:
        """Whether the species with these SMILES have the constants that they had in training."""
        try:
            species = [chemistry.described(liquid), *([chemistry.gas(gas)] if gas else [])]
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
        return own or self._gases.get(gas) or self._overall

    def caveats(self, states: States, novelty: Tensor) -> list[Caveat]:
        ranges = states.per_row([self.ranges(system) for system in states.systems])
        T_low, T_high, P_low, P_high = ranges.unbind(dim=1)
        notes = _PURE_NOTES if "" in self.known.gases else _NOTES
        found = {note: novelty == kind.value for kind, note in notes.items()} | {
            "T is below the training range": T_low - T_MARGIN_K > states.T,
            "T is above the training range": T_high + T_MARGIN_K < states.T,
            "P is below the training range": P_low * (1 - P_MARGIN) > states.P,
            "P is above the training range": P_high * (1 + P_MARGIN) < states.P,
        }
        is_inside = ~torch.stack(list(found.values())).any(dim=0)
        found["no measurement is near in both T and P"] = self._in_a_gap(states, is_inside)
        return caveats_of(found, Reliability.EXTRAPOLATED)

    def _in_a_gap(self, states: States, is_inside: Tensor) -> Tensor:
        gap = torch.zeros_like(is_inside)
        for index in states.system[is_inside].unique().tolist():
            if cells := self.cells.get(identity(states.systems[index])):
                rows = ((states.system == index) & is_inside).nonzero().squeeze(1)
                gap[rows] = ~is_near(cells, states.T[rows], states.P[rows])
        return gap

    def _trained(self, species: Any) -> Any:
        if not hasattr(species, "Tc") or not self._has_changed(species):
            return species
        warn(f"the model uses the constants that {species.name} had in training, not today's")
        return replace(species, **self.constants[species.smiles])

    def _has_changed(self, species: Any) -> bool:
        stored = self.constants.get(species.smiles, {}).items()
        return not all(math.isclose(getattr(species, n, math.nan), value) for n, value in stored)

    @cached_property
    def _gases(self) -> dict[str, Ranges]:
        grouped: dict[str, list[Ranges]] = {}
        for (gas, _), ranges in self.systems.items():
            grouped.setdefault(gas, []).append(ranges)
        return {gas: _span(ranges) for gas, ranges in grouped.items()}

    @cached_property
    def known(self) -> Known:
        return Known(self.systems)

    @cached_property
    def _overall(self) -> Ranges:
        return _span(list(self.systems.values()))


def _span(ranges: list[Ranges]) -> Ranges:
    T_low, T_high, P_low, P_high = zip(*ranges, strict=True)
    return min(T_low), max(T_high), min(P_low), max(P_high)
