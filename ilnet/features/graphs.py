"""Molecules as graphs of their heavy atoms, for a network that passes messages along bonds.

Nothing here depends on the order of a SMILES's atoms. Nor does it depend on where an ion's charge
and double bonds were drawn, since a species has one canonical SMILES however it was written.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem import rdMolDescriptors

# Those of nearly all ions and solutes. Any other has one column, and its mass.
_ELEMENTS = ("C", "N", "O", "F", "S", "P", "B", "Cl", "Br", "I")
_PATTERNS = {
    "aromatic": "a",
    "ring": "[R]",
    "conjugated": "[$(*=*-*=,#*),$(*-*=*);!X4]",
    "double": "[$(*=*)]",
    "triple": "[$(*#*)]",
    "donor": "[#7,#8;!H0]",
}
_MOST_NEIGHBOURS = 4  # that have a column; PF6's phosphorus has the last
_KEPT = 16_384  # graphs in memory: more than there are known ions and solutes

ATOM_NAMES = (
    *_ELEMENTS,
    "other element",
    *(f"{count} neighbours" for count in range(_MOST_NEIGHBOURS + 1)),
    *_PATTERNS,
    "hydrogens",
    "charge",
    "molecule's charge",
    "mass",
    "lipophilicity",
    "refractivity",
)


class Graph(NamedTuple):
    atoms: np.ndarray  # [atoms, ATOM_NAMES]
    bonds: np.ndarray  # [2, 2 × bonds] the atoms at each one's ends, either way round


@lru_cache(_KEPT)
def graph_of(smiles: str) -> Graph:
    """Each number is scaled to be about 1. The last two are Wildman and Crippen's shares of an
    atom in log P and the molar refractivity (J. Chem. Inf. Comput. Sci. 39 (1999) 868)."""
    molecule = Chem.MolFromSmiles(smiles)
    matched = [{match[0] for match in molecule.GetSubstructMatches(one)} for one in _patterns()]
    shares, charge = rdMolDescriptors._CalcCrippenContribs(molecule), Chem.GetFormalCharge(molecule)
    atoms = [
        [
            *(atom.GetSymbol() == element for element in _ELEMENTS),
            atom.GetSymbol() not in _ELEMENTS,
            *(min(atom.GetDegree(), _MOST_NEIGHBOURS) == n for n in range(_MOST_NEIGHBOURS + 1)),
            *(atom.GetIdx() in own for own in matched),
            atom.GetTotalNumHs() / 2,
            atom.GetFormalCharge(),
            charge,
            np.log(atom.GetMass() / 12),
            2 * log_p,
            refractivity / 4,
        ]
        for atom, (log_p, refractivity) in zip(molecule.GetAtoms(), shares, strict=True)
    ]
    bonds = np.array(Chem.GetAdjacencyMatrix(molecule).nonzero())
    return Graph(np.array(atoms, float), bonds)


@lru_cache(1)
def _patterns() -> list[Chem.Mol]:
    return list(map(Chem.MolFromSmarts, _PATTERNS.values()))
