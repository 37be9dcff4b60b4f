"""The species and ranges on which a model was fitted, and what they say about a query."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Self, TypeVar

import pandas as pd
import torch
from torch import Tensor

from ilnet import chemistry
from ilnet.chemistry import Gas, Liquid
from ilnet.errors import warn
from ilnet.models.base import Caveat, States, Status

# A state this close to a fitted range is inside it: 298.15 K is not news to data at 298.1 K.
T_MARGIN_K = 1.0
P_MARGIN = 0.02

_CONSTANTS = ("Tc", "Pc", "Vc", "omega", "Zc")
AnySpecies = TypeVar("AnySpecies", Gas, Liquid)


class Novelty(IntEnum):
    """What is new about a system."""

    MEASURED = 0
    NEW_SYSTEM = 1  # both species were seen, but not together
    NEW_LIQUID = 2
    NEW_GAS = 3
    NEW_GAS_AND_LIQUID = 4


_NOTES = {
    Novelty.NEW_SYSTEM: "new system: the gas and the liquid were never trained on together",
    Novelty.NEW_LIQUID: "new liquid: not trained on with this kind of gas",
    Novelty.NEW_GAS: "new gas: not in the training data",
    Novelty.NEW_GAS_AND_LIQUID: "new gas and new liquid: the least certain kind of prediction",
}


class Known:
    """The systems that a model has seen, as pairs of the gas's and the liquid's SMILES."""

    def __init__(self, systems: Iterable[tuple[str, str]]) -> None:
        self.systems = set(systems)
        self.gases = {gas for gas, _ in self.systems}
        self.liquids = {liquid for _, liquid in self.systems}

    def novelty(self, gas: Gas, liquid: Liquid) -> Novelty:
        if (gas.smiles, liquid.smiles) in self.systems:
            return Novelty.MEASURED
        if gas.smiles in self.gases:
            return Novelty.NEW_SYSTEM if liquid.smiles in self.liquids else Novelty.NEW_LIQUID
        return Novelty.NEW_GAS if liquid.smiles in self.liquids else Novelty.NEW_GAS_AND_LIQUID

    def novelties(self, states: States) -> Tensor:
        """Each row's `Novelty` [n]."""
        return states.per_row(
            [self.novelty(*system).value for system in states.systems], torch.long
        )


Ranges = tuple[float, float, float, float]  # lowest and highest T in K, then P in MPa


@dataclass(frozen=True)
class Domain:
    """Each fitted system's ranges, and its species' constants, by canonical SMILES."""

    systems: dict[tuple[str, str], Ranges]
    constants: dict[str, dict[str, float]]

    def __post_init__(self) -> None:
        if {len(ranges) for ranges in self.systems.values()} != {4}:
            raise ValueError("a domain needs systems, each with its ranges of T and P")

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """The domain that a measurement table covers."""
        ranges = table.groupby(["gas", "liquid"])[["T_K", "P_MPa"]].agg(["min", "max"])
        pairs = [(chemistry.gas(gas), chemistry.liquid(liquid)) for gas, liquid in ranges.index]
        keys = [(gas.smiles, liquid.smiles) for gas, liquid in pairs]
        return cls(
            dict(zip(keys, map(tuple, ranges.to_numpy().tolist()), strict=True)),
            {
                one.smiles: {n: getattr(one, n) for n in _CONSTANTS}
                for pair in pairs
                for one in pair
            },
        )

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        return cls(
            {(s["gas"], s["liquid"]): (*s["T_K"], *s["P_MPa"]) for s in stored["systems"]},
            {s: {n: float(own[n]) for n in _CONSTANTS} for s, own in stored["constants"].items()},
        )

    def stored(self) -> dict[str, Any]:
        """The `domain` part of a checkpoint."""
        return {
            "systems": [
                {"gas": gas, "liquid": liquid, "T_K": ranges[:2], "P_MPa": ranges[2:]}
                for (gas, liquid), ranges in self.systems.items()
            ],
            "constants": self.constants,
        }

    def __or__(self, other: Self) -> Self:
        systems = {**self.systems, **other.systems}
        for key in self.systems.keys() & other.systems.keys():
            systems[key] = _span([self.systems[key], other.systems[key]])
        return type(self)(systems, other.constants | self.constants)

    def as_trained(self, states: States) -> States:
        """`states` with the constants that its species had in training, as the weights assume."""
        return replace(
            states, systems=[(self._trained(g), self._trained(q)) for g, q in states.systems]
        )

    def ranges(self, gas: Gas, liquid: Liquid) -> Ranges:
        """The system's own ranges; failing those its gas's, or else those of all the data."""
        own = self.systems.get((gas.smiles, liquid.smiles))
        return own or self._gases.get(gas.smiles) or self._overall

    def caveats(self, states: States, novelty: Tensor | None = None) -> list[Caveat]:
        novelty = self.known.novelties(states) if novelty is None else novelty
        ranges = states.per_row([self.ranges(*system) for system in states.systems])
        T_low, T_high, P_low, P_high = ranges.unbind(dim=1)
        found = {note: novelty == kind.value for kind, note in _NOTES.items()} | {
            "T is below the training range": T_low - T_MARGIN_K > states.T,
            "T is above the training range": T_high + T_MARGIN_K < states.T,
            "P is below the training range": P_low * (1 - P_MARGIN) > states.P,
            "P is above the training range": P_high * (1 + P_MARGIN) < states.P,
        }
        return [Caveat(rows, Status.EXTRAPOLATED, note) for note, rows in found.items()]

    def _trained(self, species: AnySpecies) -> AnySpecies:
        stored: dict[str, Any] = self.constants.get(species.smiles, {})
        if all(math.isclose(getattr(species, name), value) for name, value in stored.items()):
            return species
        warn(f"the model uses the constants that {species.name} had in training, not today's")
        return replace(species, **stored)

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
