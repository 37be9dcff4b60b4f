"""Reading a standard InChI, which keeps neither a salt's protons nor a metal's bonds in place."""

import re
from functools import cache

from rdkit import Chem, rdBase

from ilnet.chemistry.drawings import ONE_TO_ONE
from ilnet.chemistry.molecules import halometallate, inchi_of, parse
from ilnet.chemistry.names.mixtures import mixture
from ilnet.chemistry.names.spelling import quoted
from ilnet.chemistry.packaged import read_table
from ilnet.chemistry.protons import ion_pair, uncharged
from ilnet.errors import InputError

_HALOGENS = {"F", "Cl", "Br", "I"}
_HYDROGENS = re.compile("H(?![a-z])([0-9]{0,3})")
_CARBON_RADICAL = Chem.MolFromSmarts("[#6;+0;v0,v1,v2,v3]")
_INCHI = re.compile(r"(?i:InChI)=1S?/([A-Za-z0-9.]+)((?:/[a-z][-+0-9A-Z,;*().?]*)*)")


def molecule_smiles(inchi: str) -> str:
    """The SMILES of an InChI of one part, with its charge and stereochemistry."""
    molecule = _molecule("InChI=1S/{}{}".format(*_layers(inchi)))
    smiles = Chem.MolToSmiles(molecule) if molecule else ""
    return _checked(smiles, inchi)


def salt_smiles(inchi: str) -> str:
    """The SMILES of the two ions, also where a protic salt is written as its acid and its base."""
    parts = []
    for component in _components(inchi):
        part = parse(_tabulated().get(component, "")) or _molecule(f"InChI=1S/{component}")
        if part is None:
            raise _invalid(inchi)
        parts.append(uncharged(part))
    parts = _with_metal_joined(parts)
    if len(parts) == 1:
        raise InputError(f"{quoted(inchi)} is not a salt; a liquid has a cation and an anion")
    if len(parts) > 2:
        raise InputError(
            f"{quoted(inchi)} is not a 1:1 salt, but a mixture or a salt of more ions; "
            f"{ONE_TO_ONE}, and mixtures are not modelled"
        )
    smiles = ion_pair(*parts)
    if smiles is None:
        raise mixture(inchi, "not a salt: its parts are not an acid and a base")
    return _checked(smiles, inchi)


def _layers(inchi: str) -> tuple[str, str]:
    """The formula, and the layers that follow it."""
    match = _INCHI.fullmatch(inchi.replace(" ", ""))
    if match is None:
        raise _invalid(inchi)
    return match[1], match[2]


def _components(inchi: str) -> list[str]:
    """Each part's formula, bonds, hydrogens and own charge. Loose protons belong to no part."""
    formula, layers = _layers(inchi)
    parts = _repeated(formula.split("."), "")
    for letter, layer in re.findall("/([chq])([^/]*)", layers.partition("/i")[0]):
        for at, entry in enumerate(_repeated(layer.split(";"), r"\*")[: len(parts)]):
            parts[at] += f"/{letter}{entry}" if entry else ""
    return parts


def _repeated(entries: list[str], times: str) -> list[str]:
    """`entries` with each multiple, such as 2ClH or 2*1H, written out."""
    matches = (re.fullmatch(f"(?:([1-9][0-9]?){times})?(.*)", entry) for entry in entries)
    return [match[2] for match in matches if match for _ in range(int(match[1] or 1))]


@cache
def _tabulated() -> dict[str, str]:
    """The SMILES of the tabulated anions, by component. RDKit misdraws some from their InChI."""
    anions = [row["smiles"] for row in read_table("anions")]
    anions += [row["means"] for row in read_table("synonyms") if "-]" in row["means"]]
    drawn = {smiles: _components(inchi_of(smiles)) for smiles in anions}
    return {parts[0]: smiles for smiles, parts in drawn.items() if len(parts) == 1}


def _molecule(inchi: str) -> Chem.Mol | None:
    with rdBase.BlockLogs():
        return Chem.MolFromInchi(inchi, logLevel=None)


def _checked(smiles: str, inchi: str) -> str:
    """`smiles`, if it gives the InChI back. One that was cut short draws something else."""
    molecule = parse(smiles)
    if molecule is None or molecule.HasSubstructMatch(_CARBON_RADICAL):
        raise _invalid(inchi)
    if _constitution(inchi_of(smiles)) != _constitution(inchi):
        raise _invalid(inchi)
    return smiles


def _constitution(inchi: str) -> tuple[list[str], int, int]:
    """Each part's skeleton, and the hydrogens and the charge of the whole.

    One salt can have several InChIs, which differ in the part that holds a proton.
    """
    parts = _components(inchi)
    protons = sum(map(int, re.findall("/p([-+][0-9]{1,2})", inchi)))
    hydrogens = [_HYDROGENS.search(part.partition("/")[0]) for part in parts]
    return (
        sorted(_HYDROGENS.sub("", re.sub("/[hq][^/]*", "", part)) for part in parts),
        protons + sum(int(match[1] or 1) for match in hydrogens if match),
        protons + sum(map(int, re.findall("/q([-+][0-9]{1,2})", "".join(parts)))),
    )


def _invalid(inchi: str) -> InputError:
    return InputError(
        f"{quoted(inchi)} is not the standard InChI of a molecule or a salt; check that it is "
        "whole, or give a name or a SMILES"
    )


def _with_metal_joined(parts: list[Chem.Mol]) -> list[Chem.Mol]:
    """InChI cuts every bond to a metal. Give a halometallate, such as FeCl4⁻, its halogens back."""
    atoms = [part.GetAtomWithIdx(0) for part in parts if part.GetNumAtoms() == 1]
    others = [part for part in parts if part.GetNumAtoms() > 1]
    halogens = [atom.GetSymbol() for atom in atoms if atom.GetSymbol() in _HALOGENS]
    metals = [atom for atom in atoms if atom.GetSymbol() not in _HALOGENS]
    elements = {atom.GetSymbol() for atom in metals}
    charge = sum(atom.GetFormalCharge() for atom in metals) - len(halogens)
    if len(others) != 1 or len(elements) != 1 or charge != -1 or len(halogens) <= len(metals):
        return parts
    joined = parse(halometallate(elements.pop(), len(metals), halogens))
    return parts if joined is None else [*others, joined]
