"""What a graph network has been trained on, which is what its intervals and caveats go by."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from ilnet.caveats import Caveat, Code, caveats_of
from ilnet.features.counts import elements
from ilnet.features.graphs import ATOM_NAMES, graph_of
from ilnet.features.states import States
from ilnet.models.domain import Known, identity

# Times the most atoms, or polar atoms, that a training molecule has. A sum goes astray beyond that.
_LARGER = 1.25


class TrainingSet:
    """Each of `systems` is the place of its solute times the number of `liquids`, plus that of its
    liquid. Species are SMILES, and a pure liquid's solute is "".
    """

    def __init__(
        self,
        solutes: Sequence[str] = (),
        liquids: Sequence[str] = (),
        systems: Sequence[int] = (),
    ) -> None:
        self.solutes, self.liquids = solutes, liquids
        self.stored: dict[str, Any] = {"solutes": solutes, "liquids": liquids, "systems": systems}
        places = (divmod(one, len(liquids)) for one in systems)
        self.known = Known((solutes[solute], liquids[liquid]) for solute, liquid in places)

    def plus(self, states: States) -> Self:
        """The species that it has keep their places."""
        systems = self.known.systems | set(map(identity, states.systems))
        sides = zip((self.solutes, self.liquids), zip(*systems, strict=True), strict=True)
        solutes, liquids = (
            {name: place for place, name in enumerate(dict.fromkeys([*old, *sorted(every)]))}
            for old, every in sides
        )
        places = sorted(solutes[solute] * len(liquids) + liquids[salt] for solute, salt in systems)
        return type(self)(list(solutes), list(liquids), places)

    def new_ions(self, states: States) -> Tensor:
        """[2, n] whether no training liquid has a row's cation, and its anion."""
        ions = ((salt.cation.smiles, salt.anion.smiles) for salt in states.liquids)
        return states.per_row(
            [[one not in self._ions for one in own] for own in ions], torch.bool
        ).T

    def guesses(self, states: States) -> list[Caveat]:
        """For a molecule with an element that none of its side had, or far larger or more polar."""
        solutes, ions = (_Side(side) for side in (self.known.gases - {""}, self._ions))
        is_odd_solute, is_odd_ion = cache(solutes.excludes), cache(ions.excludes)
        unlike = [
            [bool(gas) and is_odd_solute(gas.smiles), any(map(is_odd_ion, _ions_of(salt)))]
            for gas, salt in states.systems
        ]
        solute, liquid = states.per_row(unlike, torch.bool).T
        return caveats_of({Code.UNLIKE_GAS: solute, Code.UNLIKE_LIQUID: liquid})

    @cached_property
    def _ions(self) -> set[str]:
        return {ion for liquid in self.known.liquids for ion in liquid.split(".")}


class _Side:
    def __init__(self, molecules: set[str]) -> None:
        self.elements = frozenset().union(*map(elements, molecules))
        self.largest = _LARGER * np.max([(0, 0), *map(_sizes, molecules)], axis=0)

    def excludes(self, smiles: str) -> bool:
        return not elements(smiles) <= self.elements or any(_sizes(smiles) > self.largest)


def _sizes(smiles: str) -> tuple[int, int]:
    """Its heavy atoms, and those of them that are nitrogen or oxygen."""
    atoms = graph_of(smiles).atoms
    return len(atoms), int(atoms[:, [ATOM_NAMES.index("N"), ATOM_NAMES.index("O")]].sum())


def _ions_of(salt: Any) -> tuple[str, str]:
    return salt.cation.smiles, salt.anion.smiles
