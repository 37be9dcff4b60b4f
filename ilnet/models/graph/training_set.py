"""What a graph network has been trained on, which is what its intervals and caveats go by."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
import torch
from rdkit import Chem
from torch import Tensor

from ilnet.features.counts import elements
from ilnet.features.graphs import ATOM_NAMES, graph_of
from ilnet.features.states import States
from ilnet.models.domain import Known, Novelty, identity
from ilnet.models.graph.molecules import ions_of

# Times the most atoms, or polar atoms, that a training molecule has. A sum goes astray beyond that.
_LARGER = 1.25
# A solute in fewer liquids than the first is rare, if there are as many as the second.
_FEWEST_LIQUIDS, _MANY_LIQUIDS = 8, 80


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

    def kinds(self, states: States) -> Tensor:
        """[2, n] whether both ions are known, and the `Novelty` whose interval a row takes.

        A solute that few liquids were measured with is hardly better known than a new one.
        """
        rare = [
            bool(gas) and self._liquids_of[gas.smiles] < _FEWEST_LIQUIDS
            for gas, _ in states.systems
        ]
        novelty = self.known.novelties(states)
        is_known_liquid = novelty <= Novelty.NEW_SYSTEM.value
        as_new = torch.full_like(novelty, Novelty.NEW_GAS_AND_LIQUID.value)
        as_new = as_new.masked_fill(is_known_liquid, Novelty.NEW_GAS.value)
        is_rare = states.per_row(rare, torch.bool) & (novelty < Novelty.NEW_GAS.value)
        if len(self.liquids) >= _MANY_LIQUIDS:
            novelty = as_new.where(is_rare, novelty)
        return torch.stack([(~self.new_ions(states).any(dim=0)).long(), novelty])

    def unlike(self, states: States) -> Tensor:
        """[2, n] whether a row's solute, and its liquid, is unlike all those of training.

        It is with another element, or if far larger or more polar. A solute is also with a kind of
        atom or bond that none had; for an ion, that is left to the interval of new ions.
        """
        solutes = _Side(self.known.gases - {""}, _parts)
        is_odd_solute, is_odd_ion = (
            cache(solutes.excludes),
            cache(_Side(self._ions, elements).excludes),
        )
        unlike = [
            [bool(gas) and is_odd_solute(gas.smiles), any(map(is_odd_ion, ions_of(salt.smiles)))]
            for gas, salt in states.systems
        ]
        return states.per_row(unlike, torch.bool).T

    @cached_property
    def _liquids_of(self) -> Counter[str]:
        return Counter(solute for solute, _ in self.known.systems)

    @cached_property
    def _ions(self) -> set[str]:
        return {ion for liquid in self.known.liquids for ion in ions_of(liquid)}


class _Side:
    """The solutes or the ions of training. `parts` gives what a molecule is made of."""

    def __init__(self, molecules: set[str], parts: Callable[[str], frozenset[Any]]) -> None:
        self.parts, self.seen = parts, frozenset().union(*map(parts, molecules))
        self.largest = _LARGER * np.max([(0, 0), *map(_sizes, molecules)], axis=0)

    def excludes(self, smiles: str) -> bool:
        return not self.parts(smiles) <= self.seen or any(_sizes(smiles) > self.largest)


@cache
def _parts(smiles: str) -> frozenset[tuple[Any, ...]]:
    """Each atom's element, neighbours, hydrogens and aromaticity, and each bond's two elements."""
    molecule = Chem.MolFromSmiles(smiles)
    atoms = (
        (one.GetSymbol(), one.GetDegree(), one.GetTotalNumHs(), one.GetIsAromatic())
        for one in molecule.GetAtoms()
    )
    ends = ((one.GetBeginAtom(), one.GetEndAtom()) for one in molecule.GetBonds())
    return frozenset([*atoms, *(tuple(sorted(end.GetSymbol() for end in both)) for both in ends)])


def _sizes(smiles: str) -> tuple[int, int]:
    """Its heavy atoms, and those of them that are nitrogen or oxygen."""
    atoms = graph_of(smiles).atoms
    return len(atoms), int(atoms[:, [ATOM_NAMES.index("N"), ATOM_NAMES.index("O")]].sum())
