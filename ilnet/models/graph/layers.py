"""From molecules to a few coefficients for each system.

Each atom starts as a vector h of its own features. In each round it hears from its neighbours,

    h ← h + SiLU(W [h, Σ h of its neighbours] + b)

and then a molecule is the sum and the mean of its atoms (Gilmer and co-workers, Proc. Mach. Learn.
Res. 70 (2017) 1263). A system's coefficients are linear in the product of its solute's vector and
its liquid's, term by term, as in a solvation energy relation whose descriptors are learned.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import layer_norm, pad, silu

from ilnet.features.graphs import ATOM_NAMES
from ilnet.models.graph.molecules import Molecules

# These bring a sum over neighbours, and one over a molecule, to about the size of one atom's.
_USUAL_NEIGHBOURS, _USUAL_ATOMS = 2.0, 10.0
_WITH_OWN = 0.5  # the chance that a liquid has its own vector in a step of training


class Encoder(nn.Module):
    """Gives [molecules, `size`]. It serves cations, anions and solutes alike."""

    def __init__(self, width: int, rounds: int) -> None:
        super().__init__()
        self.size = 2 * width + 1
        self.start = nn.Linear(len(ATOM_NAMES), width)
        self.rounds = nn.ModuleList(nn.Linear(2 * width, width) for _ in range(rounds))

    def forward(self, molecules: Molecules) -> Tensor:
        atoms, sizes = self.start(molecules.atoms), molecules.sizes
        for layer in self.rounds:
            heard = _sums(atoms.index_select(0, molecules.bonds[0]), molecules.bonds[1], len(atoms))
            atoms = atoms + silu(layer(torch.cat([atoms, heard / _USUAL_NEIGHBOURS], dim=1)))
        total = _sums(atoms, molecules.owner, len(sizes))
        pooled = total / _USUAL_ATOMS, total / sizes, (sizes / _USUAL_ATOMS).log()
        return layer_norm(torch.cat(pooled, dim=1), [self.size])


class Head(nn.Module):
    """Gives [systems, `outputs`] from the molecules' vectors of this `size`.

    A liquid of the training data has a vector of its `own` too, for what its structure does not
    explain, such as its paper's error. Half of the steps go without it, so that the structure alone
    must still give a good answer, as it does for a new liquid.
    """

    def __init__(self, size: int, hidden: int, terms: int, outputs: int, dropout: float) -> None:
        super().__init__()
        self.solute = nn.Sequential(
            nn.Linear(size, hidden),
            nn.SiLU(),
            nn.Linear(hidden, hidden),
            nn.SiLU(),
            nn.Linear(hidden, terms),
        )
        self.liquid = nn.Sequential(
            nn.Linear(2 * size, hidden), nn.SiLU(), nn.Dropout(dropout), nn.Linear(hidden, terms)
        )
        self.out = nn.Linear(terms, outputs)
        self.own = nn.Parameter(torch.zeros(0, terms))

    def make_room(self, liquids: int) -> None:
        """For so many in all. The further ones start at zero."""
        if further := liquids - len(self.own):
            grown = pad(self.own.detach(), (0, 0, 0, further))
            self.own = nn.Parameter(grown, self.own.requires_grad)

    def forward(self, vectors: Tensor, molecules: Molecules) -> Tensor:
        liquids = self.liquid(torch.cat(vectors[molecules.ions].unbind(), dim=1))
        own = pad(self.own, (0, 0, 0, 1))[molecules.trained]  # the place -1 has zeros
        if self.training:
            own = own * (torch.rand_like(own[:, :1]) < _WITH_OWN)
        terms = (liquids + own).index_select(0, molecules.liquid)
        if len(molecules.solutes):
            solutes = self.solute(vectors[molecules.solutes])
            terms = terms * solutes.index_select(0, molecules.solute)
        return self.out(terms)


def _sums(values: Tensor, group: Tensor, groups: int) -> Tensor:
    return values.new_zeros(groups, values.shape[1]).index_add(0, group, values)
