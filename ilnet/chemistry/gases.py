"""The gases of the packaged table."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cache

from rdkit import Chem

from ilnet.chemistry.groups import assign_groups, completed
from ilnet.chemistry.molecules import inchi_of, molar_mass, parse
from ilnet.chemistry.names.cas import cas_number
from ilnet.chemistry.names.inchi import molecule_smiles
from ilnet.chemistry.names.spelling import is_inchi, key, quoted, refrigerant_key
from ilnet.chemistry.packaged import listed, read_table
from ilnet.chemistry.records import Gas
from ilnet.errors import InputError

_CONSTANTS = {"Tb": "Tb_K", "Tc": "Tc_K", "Pc": "Pc_MPa", "Vc": "Vc_cm3_mol", "omega": "omega"}
# The mixture N2/O and the ion NO+ have the keys of other gases.
_NO_PLAIN_NAME = re.compile(r"[+/]|-\]?$|[A-Z]\.[A-Z]")
_FORMULA = re.compile(r"(?:[A-Z][a-z]?[0-9]{0,2})+")


def gas_of(
    name: str, smiles: str, constants: Mapping[str, float], notes: tuple[str, ...] = ()
) -> Gas:
    groups, left_over = assign_groups(smiles)
    return Gas(
        name,
        smiles,
        molar_mass(smiles),
        **completed(constants),
        groups={} if left_over else groups,
        notes=notes,
    )


def neutral_smiles(text: str) -> str | None:
    """The canonical SMILES of `text` if it is the SMILES or InChI of one uncharged molecule."""
    molecule = None if "." in text else parse(molecule_smiles(text) if is_inchi(text) else text)
    if molecule is None or Chem.GetFormalCharge(molecule):
        return None
    smiles = Chem.MolToSmiles(molecule)
    # Methanol is [CH3][OH], because CO names carbon monoxide.
    is_a_name = smiles.isalnum() and key(smiles) in _rows_by_key()
    return Chem.MolToSmiles(molecule, allHsExplicit=True) if is_a_name else smiles


@cache
def _rows_by_key() -> dict[str, dict[str, str]]:
    return {
        key(name): row
        for row in read_table("gases")
        for name in (row["name"], row["cas"], *listed(row["aliases"]))
    }


@cache
def _rows_by_inchi() -> dict[str, dict[str, str]]:
    """By InChI, which is the same for all resonance forms of N2O or CO."""
    return {inchi_of(row["smiles"]): row for row in _rows_by_key().values()}


@cache
def _rows_by_formula() -> dict[frozenset[tuple[str, int]], list[dict[str, str]]]:
    rows: dict[frozenset[tuple[str, int]], list[dict[str, str]]] = {}
    for row in read_table("gases"):
        atoms = Counter(atom.GetSymbol() for atom in Chem.AddHs(parse(row["smiles"])).GetAtoms())
        rows.setdefault(frozenset(atoms.items()), []).append(row)
    return rows


def _gas_of_row(row: dict[str, str]) -> Gas:
    constants = {name: float(row[column]) for name, column in _CONSTANTS.items()}
    return gas_of(row["name"], Chem.CanonSmiles(row["smiles"]), constants)


def tabulated_gases() -> list[Gas]:
    return [_gas_of_row(row) for row in read_table("gases")]


def tabulated_gas_names() -> list[tuple[str, str]]:
    """Each name of a packaged gas, with its canonical name."""
    rows = read_table("gases")
    return [(name, row["name"]) for row in rows for name in (row["name"], *listed(row["aliases"]))]


def tabulated_gas(text: str) -> Gas | None:
    """The packaged gas with this R-number, name, CAS number, SMILES or formula, if any."""
    rows = _rows_by_key()
    bare = refrigerant_key(cas_number(text) or text)
    smiles = neutral_smiles(text)
    # Keys drop punctuation, which would turn the SMILES C(O) into carbon monoxide.
    is_plain = text.isalnum() if smiles else not _NO_PLAIN_NAME.search(text)
    row = rows.get(bare) if is_plain else None
    if row is None and smiles:
        row = _rows_by_inchi().get(inchi_of(smiles))
    if row is None and smiles is None:
        isomers = [rows[bare + suffix]["name"] for suffix in "ez" if bare + suffix in rows]
        if isomers and re.match("r[0-9]", bare):
            choices = " or ".join(isomers)
            raise InputError(f"{quoted(text)} has two isomers; name one, such as {choices}")
        row = _row_by_formula(text)
    return _gas_of_row(row) if row else None


def spelt_out(text: str) -> str:
    """The SMILES for a short name such as THF or R-30, or else `text`."""
    return _short_row(text).get("smiles", text)


def other_meaning(text: str) -> str:
    """What else the short name `text` stands for, or ""."""
    return _short_row(text).get("also", "")


def _short_row(text: str) -> dict[str, str]:
    row = _short_names().get(refrigerant_key(text), {})
    return {} if not row or _NO_PLAIN_NAME.search(text) or parse(text) is not None else row


def short_names() -> list[str]:
    return [name for row in read_table("short_names") for name in listed(row["names"])]


@cache
def _short_names() -> dict[str, dict[str, str]]:
    return {key(name): row for row in read_table("short_names") for name in listed(row["names"])}


def _row_by_formula(text: str) -> dict[str, str] | None:
    formula = text.upper().replace("CL", "Cl").replace("BR", "Br")
    if not _FORMULA.fullmatch(formula):
        return None
    atoms: Counter[str] = Counter()
    for element, count in re.findall("([A-Z][a-z]?)([0-9]*)", formula):
        atoms[element] += int(count or 1)
    rows = _rows_by_formula().get(frozenset(atoms.items()), [])
    if any(row["has_isomers"] == "yes" for row in rows):
        names = " or ".join(row["name"] for row in rows)
        raise InputError(f"the formula {text} fits several isomers; name one, such as {names}")
    return rows[0] if rows else None
