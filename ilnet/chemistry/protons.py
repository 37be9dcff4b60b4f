"""Where an acid loses its proton and a base takes one, for names that do not say."""

import math
from contextlib import suppress
from functools import cache
from typing import Literal, NamedTuple

from rdkit import Chem, rdBase

from ilnet.chemistry.molecules import canonical_ion
from ilnet.chemistry.packaged import read_table
from ilnet.errors import InputError

_PROTONATED = Chem.MolFromSmarts("[#7,#8;+;!H0;!$(*~[-])]")
_DEPROTONATED = Chem.MolFromSmarts("[#6,#7,#8,#16,$([F,Cl,Br,I;X0]);-;!$(*~[+,+2,+3])]")
_OXO_ANION = Chem.MolFromSmarts("[O-][+,+2,+3;$(*([O-])[O-])]")  # nitrate, perchlorate
_HALONIUM = Chem.MolFromSmarts("[Cl,Br,I;+;X1]=[#6]")
_WEAKEST_TRANSFER = -3  # pKa of the base less that of the acid; below it they stay a mixture
_MOVABLE = Chem.MolFromSmarts("[$([#7,#8,#16;!H0]),$([#6;-])]")  # most ions have neither
_IMIDIC_ACID = Chem.MolFromSmarts("[OH,SH][CX3]=[NX2]")


class _Site(NamedTuple):
    pKa: float
    atom: int


@cache
def _patterns(role: str) -> list[tuple[float, Chem.Mol]]:
    """The strongest first."""
    rows = [row for row in read_table("proton_sites") if row["role"] == role]
    return [(float(row["pKa"]), Chem.MolFromSmarts(row["smarts"])) for row in rows]


def _strongest(molecule: Chem.Mol, role: Literal["acid", "base"]) -> _Site | None:
    """The most acidic or the most basic atom, if there is one."""
    for pKa, pattern in _patterns(role):
        if matches := molecule.GetSubstructMatches(pattern, uniquify=False):
            ranks = Chem.CanonicalRankAtoms(molecule)  # so that the drawing does not break a tie
            return _Site(pKa, min((match[0] for match in matches), key=ranks.__getitem__))
    return None


def uncharged(molecule: Chem.Mol) -> Chem.Mol:
    """`molecule` with only the charges that no proton can cancel, and with amides as amides."""
    molecule = Chem.Mol(molecule)
    for pattern, protons in ((_PROTONATED, -1), (_DEPROTONATED, 1)):
        while match := molecule.GetSubstructMatch(pattern):
            _add_protons(molecule, match[0], protons)
    if Chem.GetFormalCharge(molecule) < 0 and (match := molecule.GetSubstructMatch(_OXO_ANION)):
        _add_protons(molecule, match[0], 1)
    while match := molecule.GetSubstructMatch(_IMIDIC_ACID):
        oxygen, carbon, nitrogen = match
        molecule.GetBondBetweenAtoms(oxygen, carbon).SetBondType(Chem.BondType.DOUBLE)
        molecule.GetBondBetweenAtoms(carbon, nitrogen).SetBondType(Chem.BondType.SINGLE)
        _add_hydrogens(molecule.GetAtomWithIdx(oxygen), -1)
        _add_hydrogens(molecule.GetAtomWithIdx(nitrogen), 1)
    for halogen, carbon in molecule.GetSubstructMatches(_HALONIUM):  # as InChI draws Cl-C=N+
        molecule.GetBondBetweenAtoms(halogen, carbon).SetBondType(Chem.BondType.SINGLE)
        molecule.GetAtomWithIdx(halogen).SetFormalCharge(0)
        molecule.GetAtomWithIdx(carbon).SetFormalCharge(1)
    with rdBase.BlockLogs():
        Chem.SanitizeMol(molecule, catchErrors=True)
    return molecule


def with_charge(molecule: Chem.Mol, charge: int) -> str | None:
    """The SMILES of `molecule` after it gains or loses protons to reach `charge`, if it can."""
    molecule = Chem.Mol(molecule)
    while missing := charge - Chem.GetFormalCharge(molecule):
        site = _strongest(molecule, "base" if missing > 0 else "acid")
        if site is None:
            return None
        _add_protons(molecule, site.atom, 1 if missing > 0 else -1)
    return Chem.MolToSmiles(molecule)


def usual_tautomer(ion: str) -> str:
    """The canonical SMILES `ion`, with each proton on the site that holds it most strongly.

    >>> usual_tautomer("C[NH+]1C=CN=C1")
    'Cn1cc[nH+]c1'
    """
    if not Chem.MolFromSmiles(ion).HasSubstructMatch(_MOVABLE):
        return ion
    usual = _with_protons_moved(ion)
    return usual if _with_protons_moved(usual) == usual else ion  # or no one form is the usual


def _with_protons_moved(ion: str) -> str:
    molecule = Chem.MolFromSmiles(ion)
    with suppress(InputError):
        moved = with_charge(uncharged(molecule), Chem.GetFormalCharge(molecule))
        return canonical_ion(moved) if moved else ion
    return ion


def ion_pair(first: Chem.Mol, second: Chem.Mol) -> str | None:
    """The SMILES of the salt of two `uncharged` molecules, or None if they form none."""
    base, acid = sorted((first, second), key=_acidity)
    charge = max(Chem.GetFormalCharge(base), -Chem.GetFormalCharge(acid))
    if not charge:
        giver, taker = _strongest(acid, "acid"), _strongest(base, "base")
        if not (giver and taker and taker.pKa - giver.pKa >= _WEAKEST_TRANSFER):
            return None
    cation, anion = with_charge(base, charge or 1), with_charge(acid, -(charge or 1))
    return cation and anion and f"{cation}.{anion}"


def _acidity(molecule: Chem.Mol) -> tuple[int, float]:
    site = _strongest(molecule, "acid")
    return -Chem.GetFormalCharge(molecule), -site.pKa if site else -math.inf


def _add_protons(molecule: Chem.Mol, index: int, count: int) -> None:
    atom = molecule.GetAtomWithIdx(index)
    atom.SetFormalCharge(atom.GetFormalCharge() + count)
    _add_hydrogens(atom, count)


def _add_hydrogens(atom: Chem.Atom, count: int) -> None:
    atom.SetNumExplicitHs(atom.GetTotalNumHs() + count)
    atom.SetNoImplicit(True)
    atom.UpdatePropertyCache(strict=False)
