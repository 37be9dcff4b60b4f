"""SMILES in, canonical SMILES out: one drawing for each ion, whichever resonance form was given."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from rdkit import Chem, rdBase

from ilnet.chemistry.spelling import quoted
from ilnet.errors import InputError

_MAX_RESONANCE_FORMS = 500  # ILThermo's most delocalised ion has under a tenth of this
_BONDS = {1: Chem.BondType.SINGLE, 2: Chem.BondType.DOUBLE, 3: Chem.BondType.TRIPLE}
_SEPARATED_OXO = Chem.MolFromSmarts("[#15,#16,Cl;+,+2,+3]-[OX1-]")
# The preferred form has most of the first of these; ties go to the next.
_PREFERRED = [
    Chem.MolFromSmarts(pattern)
    for pattern in ("C#N", "[#15,#16]=O", "a", "[N+](=O)[O-]", "[#6]=O", "[!#6;!+0]", "[O-]")
]


class _Form(NamedTuple):
    orders: tuple[int, ...]  # of each bond
    charges: tuple[int, ...]  # of each atom


def parse(smiles: str) -> Chem.Mol | None:
    """The molecule, or None if `smiles` is not valid. RDKit is kept from printing why."""
    if not smiles or not smiles.isascii() or " " in smiles:  # RDKit would stop reading there
        return None
    with rdBase.BlockLogs():
        return Chem.MolFromSmiles(smiles)


def molar_mass(smiles: str) -> float:
    """In g/mol."""
    atoms = Chem.AddHs(parse(smiles)).GetAtoms()
    return round(sum(atom.GetMass() for atom in atoms), 4)


def charge(smiles: str) -> int:
    return Chem.GetFormalCharge(parse(smiles))


def split_salt(smiles: str) -> tuple[str, str]:
    """The canonical SMILES of the cation and the anion of a one-to-one salt."""
    molecule = parse(smiles)
    if molecule is None:
        raise InputError(f"{quoted(smiles)} is not a valid SMILES")
    parts = Chem.GetMolFrags(molecule, asMols=True, sanitizeFrags=False)
    parts = sorted(parts, key=Chem.GetFormalCharge, reverse=True)
    charges = [Chem.GetFormalCharge(part) for part in parts]
    if len(parts) != 2 or charges[0] <= 0 or sum(charges):
        raise InputError(
            f"{quoted(smiles)} has parts of charge {', '.join(map(str, charges[:8]))}; draw a "
            "liquid as one cation and one anion that balance, such as CC[NH3+].CC(=O)[O-]"
        )
    return canonical_ion(Chem.MolToSmiles(parts[0])), canonical_ion(Chem.MolToSmiles(parts[1]))


@lru_cache(maxsize=8192)
def canonical_ion(smiles: str) -> str:
    """One SMILES for all resonance forms, atom orders, stereoisomers and isotopes of an ion.

    The charge is moved along every conjugated path, and the form that chemists usually draw is
    kept: nitriles, sulfonyls and aromatic rings intact, and the charge on a heteroatom.
    """
    skeleton = _skeleton(smiles)
    drawings = [_drawn(skeleton, form) for form in _resonance_forms(skeleton)]
    valid = [drawing for drawing in drawings if drawing is not None]
    if not valid:
        raise InputError(f"{quoted(smiles)} is not a valid SMILES of an ion")
    return max(map(_preference, valid))[1]


def _skeleton(smiles: str) -> Chem.Mol:
    """The ion in Kekulé form, without labels, and with its hydrogen counts fixed."""
    molecule = parse(smiles)
    if molecule is None:
        raise InputError(f"{quoted(smiles)} is not a valid SMILES")
    Chem.RemoveStereochemistry(molecule)
    for atom in molecule.GetAtoms():
        atom.SetIsotope(0)
        atom.SetAtomMapNum(0)
    with rdBase.BlockLogs():
        molecule = Chem.RemoveHs(molecule)
    Chem.Kekulize(molecule, clearAromaticFlags=True)
    for atom in molecule.GetAtoms():
        atom.SetNumExplicitHs(atom.GetTotalNumHs())
        atom.SetNoImplicit(True)
    while pair := molecule.GetSubstructMatch(_SEPARATED_OXO):  # [S+][O-] is S=O
        centre, oxygen = map(molecule.GetAtomWithIdx, pair)
        centre.SetFormalCharge(centre.GetFormalCharge() - 1)
        oxygen.SetFormalCharge(0)
        molecule.GetBondBetweenAtoms(*pair).SetBondType(Chem.BondType.DOUBLE)
    return molecule


def _resonance_forms(skeleton: Chem.Mol) -> list[_Form]:
    """Every form that moving one pair of electrons at a time can reach."""
    atoms = list(skeleton.GetAtoms())
    elements = [atom.GetSymbol() for atom in atoms]
    links = [
        [(bond.GetIdx(), bond.GetOtherAtomIdx(atom.GetIdx())) for bond in atom.GetBonds()]
        for atom in atoms
    ]
    # Atoms that can hold a lone pair: not the saturated centres of BF4, PF6 or a sulfonyl.
    donors = [
        element in "CNOS" and atom.GetTotalDegree() <= (2 if element in "OS" else 3)
        for element, atom in zip(elements, atoms, strict=True)
    ]
    start = _Form(
        tuple(int(bond.GetBondTypeAsDouble()) for bond in skeleton.GetBonds()),
        tuple(atom.GetFormalCharge() for atom in atoms),
    )
    sign = 1 if sum(start.charges) > 0 else -1

    def moves(form: _Form, source: int) -> Iterator[tuple[int, dict[int, int]]]:
        """The atoms to which the charge on `source` can go, with the changes in bond order."""
        is_onium = sign > 0 and elements[source] != "C"
        for near, middle in links[source]:
            if is_onium:  # N+=C becomes N-C+
                if form.orders[near] > 1 and elements[middle] == "C":
                    yield middle, {near: -1}
                continue
            if sign > 0 and donors[middle] and elements[middle] != "C":  # C+-N becomes C=N+
                yield middle, {near: 1}
            for far, end in links[middle]:  # X-Y=Z becomes X=Y-Z
                accepts = elements[end] == "C" if sign > 0 else donors[end]
                if far != near and form.orders[far] > 1 and accepts:
                    yield end, {near: 1, far: -1}

    forms, seen = [start], {start}
    for form in forms:  # grows as it is read
        for source, held in enumerate(form.charges):
            if held != sign or not donors[source]:
                continue
            for target, changes in moves(form, source):
                orders = tuple(n + changes.get(bond, 0) for bond, n in enumerate(form.orders))
                charges = list(form.charges)
                charges[source], charges[target] = 0, charges[target] + sign
                moved = _Form(orders, tuple(charges))
                if moved not in seen and max(orders) <= 3 and abs(charges[target]) <= 1:
                    seen.add(moved)
                    forms.append(moved)
        if len(forms) > _MAX_RESONANCE_FORMS:
            raise InputError(f"an ion may have at most {_MAX_RESONANCE_FORMS} resonance forms")
    return forms


def _drawn(skeleton: Chem.Mol, form: _Form) -> Chem.Mol | None:
    """`form` as a molecule, or None if it breaks a rule of valence."""
    molecule = Chem.Mol(skeleton)
    for index, order in enumerate(form.orders):
        bond = molecule.GetBondWithIdx(index)
        bond.SetBondType(_BONDS.get(order, bond.GetBondType()))
    for index, held in enumerate(form.charges):
        molecule.GetAtomWithIdx(index).SetFormalCharge(held)
    with rdBase.BlockLogs():
        failed = Chem.SanitizeMol(molecule, catchErrors=True)
    return None if failed else parse(Chem.MolToSmiles(molecule))


def _preference(molecule: Chem.Mol) -> tuple[list[int], str]:
    counts = [len(molecule.GetSubstructMatches(pattern)) for pattern in _PREFERRED]
    return counts, Chem.MolToSmiles(molecule)
