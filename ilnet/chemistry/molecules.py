"""SMILES in, canonical SMILES out: one drawing for each ion, whichever resonance form was given."""

from collections.abc import Iterator
from typing import NamedTuple

from rdkit import Chem, rdBase

from ilnet.chemistry.names.spelling import quoted
from ilnet.chemistry.precomputed import precomputed
from ilnet.errors import InputError

MAX_ATOMS = 150
_MAX_RESONANCE_FORMS = 500
_BONDS = {1: Chem.BondType.SINGLE, 2: Chem.BondType.DOUBLE, 3: Chem.BondType.TRIPLE}
# A charge moves only between these atoms: not to the saturated centre of BF4 or a sulfonyl.
_MOST_NEIGHBOURS = {"C": 3, "N": 3, "O": 2, "S": 2}
_SEPARATED_OXO = Chem.MolFromSmarts("[#15,#16,Cl;+,+2,+3]-[OX1-]")
# Of the forms with the least charge, that with most of the first of these wins; ties go on.
_PREFERRED = [
    Chem.MolFromSmarts(pattern)
    for pattern in (
        "C#N",
        "[#15,#16]=O",
        "[a;!$(*=*)]",
        "[N+](=O)[O-]",
        "[#6]=O",
        "[!#6;!+0]",
        "[O-]",
        "N=[N+]=[N-]",
    )
]


class _Atom(NamedTuple):
    is_carbon: bool
    is_conjugable: bool
    links: list[tuple[int, int]]  # each bond, and the atom at its other end


class _Form(NamedTuple):
    orders: tuple[int, ...]  # of each bond
    charges: tuple[int, ...]  # of each atom


def parse(smiles: str) -> Chem.Mol | None:
    """The molecule, or None if `smiles` is not valid. RDKit is kept from printing why."""
    if not smiles or not smiles.isascii() or " " in smiles:  # RDKit would stop reading there
        return None
    with rdBase.BlockLogs():
        return Chem.MolFromSmiles(smiles)


def inchi_of(smiles: str) -> str:
    """The standard InChI of a valid SMILES."""
    with rdBase.BlockLogs():
        return Chem.MolToInchi(parse(smiles))


def halometallate(metal: str, count: int, halogens: list[str]) -> str:
    """The SMILES of a singly charged anion, in which one halogen bridges each pair of metals.

    >>> halometallate("Al", 2, ["Cl"] * 7)
    '[Al-](Cl)(Cl)(Cl)[Cl+][Al-](Cl)(Cl)(Cl)'
    """
    bridges, ends = halogens[: count - 1], halogens[count - 1 :]
    centres = [f"[{metal}-]" + "".join(f"({x})" for x in ends[at::count]) for at in range(count)]
    return centres[0] + "".join(f"[{x}+]{c}" for x, c in zip(bridges, centres[1:], strict=False))


@precomputed()
def molar_mass(smiles: str) -> float:
    """In g/mol."""
    atoms = Chem.AddHs(parse(smiles)).GetAtoms()
    return round(sum(atom.GetMass() for atom in atoms), 4)


@precomputed()
def charge(smiles: str) -> int | None:
    """The net charge, or None if `smiles` is not valid."""
    molecule = parse(smiles)
    return None if molecule is None else Chem.GetFormalCharge(molecule)


@precomputed(varies_with=("rdkit",))
def canonical_ion(smiles: str) -> str:
    """One SMILES for all resonance forms, atom orders, stereoisomers and isotopes of an ion.

    The charge is moved along every conjugated path, and the form that chemists usually draw is
    kept: nitriles, sulfonyls and aromatic rings intact, and the charge on a heteroatom.
    """
    skeleton = _skeleton(smiles)
    forms = _resonance_forms(skeleton)
    drawings = [(form, _drawn(skeleton, forms[0], form)) for form in forms]
    ranked = [(_preference(form, drawn), drawn) for form, drawn in drawings if drawn is not None]
    if not ranked:
        raise InputError(f"{quoted(smiles)} is not a valid SMILES of an ion")
    best = max(rank for rank, _ in ranked)
    # Reading it back lets RDKit forget the hydrogen counts that were fixed above.
    with rdBase.BlockLogs():
        return max(Chem.CanonSmiles(Chem.MolToSmiles(m)) for rank, m in ranked if rank == best)


def _skeleton(smiles: str) -> Chem.Mol:
    """The ion in Kekulé form, without labels, and with its hydrogen counts fixed."""
    molecule = parse(smiles)
    if molecule is None:
        raise InputError(f"{quoted(smiles)} is not a valid SMILES")
    if molecule.GetNumAtoms() > MAX_ATOMS:
        raise InputError(f"{quoted(smiles)} is too large: an ion may have {MAX_ATOMS} heavy atoms")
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
    return with_oxo_bonds(molecule)


def with_oxo_bonds(molecule: Chem.Mol) -> Chem.Mol:
    """Redraw [S+][O-] as S=O in place, and likewise for P and for RDKit's form of perchlorate."""
    while pair := molecule.GetSubstructMatch(_SEPARATED_OXO):
        centre, oxygen = map(molecule.GetAtomWithIdx, pair)
        centre.SetFormalCharge(centre.GetFormalCharge() - 1)
        oxygen.SetFormalCharge(0)
        molecule.GetBondBetweenAtoms(*pair).SetBondType(Chem.BondType.DOUBLE)
    return molecule


def _resonance_forms(skeleton: Chem.Mol) -> list[_Form]:
    """Every form that moving one charge at a time can reach."""
    atoms, orders, charges = [], [], []
    for atom in skeleton.GetAtoms():
        element = atom.GetSymbol()
        has_room = atom.GetTotalDegree() <= _MOST_NEIGHBOURS.get(element, -1)
        atoms.append(_Atom(element == "C", has_room, []))
        charges.append(atom.GetFormalCharge())
    for index, bond in enumerate(skeleton.GetBonds()):
        first, second = bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()
        atoms[first].links.append((index, second))
        atoms[second].links.append((index, first))
        orders.append(int(bond.GetBondTypeAsDouble()))

    forms = [_Form(tuple(orders), tuple(charges))]
    seen = set(forms)
    for form in forms:  # grows as it is read
        for moved in _moved(form, atoms):
            if moved not in seen:
                seen.add(moved)
                forms.append(moved)
        if len(forms) > _MAX_RESONANCE_FORMS:
            raise InputError(f"an ion may have at most {_MAX_RESONANCE_FORMS} resonance forms")
    return forms


def _moved(form: _Form, atoms: list[_Atom]) -> Iterator[_Form]:
    """The forms that are one move away."""
    for source, held in enumerate(form.charges):
        if not held or not atoms[source].is_conjugable:
            continue
        sign = 1 if held > 0 else -1
        for target, changes in _moves(form, atoms, source):
            orders = tuple(n + changes.get(bond, 0) for bond, n in enumerate(form.orders))
            charges = list(form.charges)
            charges[source] -= sign
            charges[target] += sign
            if atoms[target].is_conjugable and abs(charges[target]) <= 1 and max(orders) <= 3:
                yield _Form(orders, tuple(charges))


def _moves(form: _Form, atoms: list[_Atom], source: int) -> Iterator[tuple[int, dict[int, int]]]:
    """The atoms to which the charge on `source` can go, with the changes in bond order."""
    is_positive = form.charges[source] > 0
    for near, middle in atoms[source].links:
        beyond = [(far, end) for far, end in atoms[middle].links if far != near]
        if is_positive and not atoms[source].is_carbon:
            if form.orders[near] > 1:
                if atoms[middle].is_carbon:  # N+=C becomes N-C+
                    yield middle, {near: -1}
                for far, end in beyond:  # N+=Y-N becomes N-Y=N+
                    if not atoms[end].is_carbon:
                        yield end, {near: -1, far: 1}
            continue
        if is_positive and not atoms[middle].is_carbon:  # C+-N becomes C=N+
            yield middle, {near: 1}
        for far, end in beyond:  # X-Y=Z becomes X=Y-Z
            if form.orders[far] > 1 and (atoms[end].is_carbon or not is_positive):
                yield end, {near: 1, far: -1}


def _drawn(skeleton: Chem.Mol, original: _Form, form: _Form) -> Chem.Mol | None:
    """`form` as a molecule, or None if it breaks a rule of valence."""
    molecule = Chem.Mol(skeleton)
    for index, order in enumerate(form.orders):
        if order != original.orders[index]:
            molecule.GetBondWithIdx(index).SetBondType(_BONDS[order])
    for index, held in enumerate(form.charges):
        if held != original.charges[index]:
            molecule.GetAtomWithIdx(index).SetFormalCharge(held)
    with rdBase.BlockLogs():
        return None if Chem.SanitizeMol(molecule, catchErrors=True) else molecule


def _preference(form: _Form, molecule: Chem.Mol) -> list[int]:
    counts = [len(molecule.GetSubstructMatches(pattern)) for pattern in _PREFERRED]
    return [-sum(held**2 for held in form.charges), *counts]
