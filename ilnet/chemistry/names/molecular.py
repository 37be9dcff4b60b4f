"""From the name of any neutral molecule to its structure, whether or not it has constants."""

from rdkit import Chem

from ilnet.chemistry.gases import neutral_smiles
from ilnet.chemistry.library import Compound, common_compound, rare_compound
from ilnet.chemistry.molecules import molar_mass, parse
from ilnet.chemistry.names.cas import cas_number, unknown_number
from ilnet.chemistry.names.solutes import kind_of_mixture, nearest_gases, several_isomers
from ilnet.chemistry.names.spelling import is_inchi, key, quoted
from ilnet.chemistry.records import Solute
from ilnet.errors import InputError

ONE_MOLECULE = "a solute is one neutral molecule"


def read_molecule(text: str) -> tuple[str, tuple[str, ...]]:
    """The SMILES of the neutral molecule that `text` names or draws, and any warnings."""
    if smiles := neutral_smiles(text):
        return smiles, ()
    if what := kind_of_mixture(text) or _what_is_drawn(text):
        raise InputError(f"{quoted(text)} is {what}; {ONE_MOLECULE}")
    if reason := several_isomers(text):
        raise InputError(reason)
    found = common_compound(text) or rare_compound(text)
    if found is None:
        raise InputError(_why_unknown(text))
    if not (smiles := neutral_smiles(found.smiles)):
        what = _what_is_drawn(found.smiles) or "no molecule that ilnet can draw"
        raise InputError(f"{quoted(text)} ({found.smiles}) is {what}; {ONE_MOLECULE}")
    return smiles, _doubts(text, found)


def solute_of(smiles: str) -> Solute:
    """Named as the library's index of common chemicals names it, or else by its SMILES."""
    found = common_compound(smiles)
    if found and (drawn := neutral_smiles(found.smiles)) and common_compound(found.name) == found:
        return Solute(found.name, drawn, molar_mass(drawn))
    return Solute(smiles, smiles, molar_mass(smiles))


def _what_is_drawn(text: str) -> str | None:
    """What a SMILES or an InChI shows, if that is not one neutral molecule."""
    if is_inchi(text):
        return "a salt or a mixture" if "." in text else "charged"
    if (molecule := parse(text)) is None:
        return None
    charges = [Chem.GetFormalCharge(part) for part in Chem.GetMolFrags(molecule, asMols=True)]
    if sum(charges):
        return "charged"
    return None if len(charges) < 2 else "a salt" if any(charges) else "a mixture"


def _doubts(text: str, found: Compound) -> tuple[str, ...]:
    if cas_number(text) or key(text) in (key(found.name), key(found.systematic_name)):
        return ()
    taken = f"{found.name} ({found.smiles})"
    return (f"{quoted(text)} was taken for {taken}; a library lists it as a synonym",)


def _why_unknown(text: str) -> str:
    if number := cas_number(text):
        return unknown_number(number)
    return f"unknown solute {quoted(text)}{nearest_gases(text)}; a SMILES always works"
