"""The distinct molecules of some systems, as one graph of many parts."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet.features.graphs import graph_of
from ilnet.models.domain import Identity


class Molecules(NamedTuple):
    """However many systems share a molecule, it is here once, and so is encoded once."""

    atoms: Tensor  # [atoms, ATOM_NAMES]
    bonds: Tensor  # [2, 2 × bonds] indices of atoms
    owner: Tensor  # [atoms] each one's molecule
    sizes: Tensor  # [molecules, 1] in heavy atoms
    solutes: Tensor  # [solutes] indices of molecules; empty for a property of the pure liquid
    ions: Tensor  # [2, liquids] the same, of the cation and of the anion
    solute: Tensor  # [systems] each one's index into `solutes`
    liquid: Tensor  # [systems] and into the liquids
    trained: Tensor  # [liquids] each one's place among those of the training data, or -1

    @classmethod
    def of(cls, systems: Sequence[Identity], trained: Sequence[str], device: torch.device) -> Self:
        """`trained` has the liquids of the training data, in order."""
        solute, solutes = pd.Index([gas for gas, _ in systems if gas]).factorize()
        liquid, salts = pd.Index([salt for _, salt in systems]).factorize()
        ions = [ion for salt in salts for ion in ions_of(salt)]
        place, distinct = pd.Index([*solutes, *ions]).factorize()

        graphs = list(map(graph_of, distinct))
        sizes = np.array([len(graph.atoms) for graph in graphs])
        starts = sizes.cumsum() - sizes
        arrays = (
            np.concatenate([graph.atoms for graph in graphs]),
            np.hstack([graph.bonds + start for graph, start in zip(graphs, starts, strict=True)]),
            np.arange(len(sizes)).repeat(sizes),
            sizes[:, None].astype(float),
            place[: len(solutes)],
            place[len(solutes) :].reshape(-1, 2).T,
            solute,
            liquid,
            pd.Index(trained).get_indexer(salts),
        )
        return cls(*(torch.tensor(one, device=device) for one in arrays))

    def in_precision(self, dtype: torch.dtype) -> Self:
        return self._replace(atoms=self.atoms.to(dtype), sizes=self.sizes.to(dtype))


def ions_of(salt: str) -> list[str]:
    """The cation and the anion of a salt's canonical SMILES, which has them in that order."""
    return salt.split(".")
