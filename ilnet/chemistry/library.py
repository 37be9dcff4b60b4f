"""Gases that the packaged table lacks, from the index of common chemicals in `chemicals`.

Its full index takes seconds to load, and adds compounds with no measured constants. So it is kept
apart, and serves only to draw a solute whose name is not found otherwise.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from rdkit import Chem

from ilnet.chemistry.gases import gas_of, neutral_smiles, tabulated_gas
from ilnet.chemistry.library_constants import library_constants
from ilnet.chemistry.molecules import inchi_of
from ilnet.chemistry.names.cas import cas_number
from ilnet.chemistry.records import Gas

_SHORTEST_SYNONYM = 6  # PubChem's shorter ones are acronyms with many meanings


class Compound(NamedTuple):
    name: str
    systematic_name: str
    smiles: str


def common_compound(text: str) -> Compound | None:
    """Whatever has this name, CAS number, SMILES or InChI, with or without constants."""
    return _compound(_entry(text))


def rare_compound(text: str) -> Compound | None:
    """The same from the full index."""
    return _compound(_entry(text, _full_index()))


def library_gas(text: str) -> Gas | None:
    """The neutral molecule with this name, CAS number, SMILES or InChI, if it has constants."""
    entry = _entry(text)
    smiles = neutral_smiles(entry.smiles) if entry else None
    if smiles is None:
        return None
    if tabulated := tabulated_gas(entry.CASs) or tabulated_gas(inchi_of(smiles)):
        return tabulated
    constants, notes = library_constants(entry.CASs)
    if not constants:
        return None
    is_own_name = _index().search_name(entry.common_name.lower(), autoload=False) is entry
    return gas_of(entry.common_name if is_own_name else entry.CASs, smiles, constants, notes)


def why_lacking(text: str) -> str | None:
    """Why `library_gas` has nothing for a molecule that the library knows by `text`."""
    entry = _entry(text)
    if not (entry and neutral_smiles(entry.smiles)):
        return None
    for reason in library_constants(entry.CASs).notes:
        return f"the library's critical constants of {entry.common_name} are impossible: {reason}"
    return f"{entry.common_name} has no critical constants"


def library_names() -> Iterator[tuple[str, str]]:
    """The common and the systematic name of each compound, with its CAS number."""
    for entry in _index().CAS_index.values():
        yield entry.common_name, entry.CASs
        yield entry.iupac_name or "", entry.CASs


def _index() -> Any:
    from chemicals.identifiers import get_pubchem_db

    return get_pubchem_db()


@cache
def _full_index() -> Any:
    from chemicals.identifiers import ChemicalMetadataDB

    index = ChemicalMetadataDB(elements=False, user_dbs=[])
    index.autoload_main_db()
    return index


def _compound(entry: Any) -> Compound | None:
    return Compound(entry.common_name, entry.iupac_name or "", entry.smiles) if entry else None


def _entry(text: str, index: Any = None) -> Any:
    index = _index() if index is None else index
    if smiles := neutral_smiles(text):
        return index.search_InChI_key(Chem.InchiToInchiKey(inchi_of(smiles)), autoload=False)
    if number := cas_number(text):
        return index.search_CAS(number, autoload=False)
    entry = index.search_name(text.lower(), autoload=False)
    is_acronym = entry and len(text) < _SHORTEST_SYNONYM and text.lower() != entry.common_name
    return None if is_acronym else entry
