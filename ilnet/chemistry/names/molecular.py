"""From the name of any neutral molecule to its structure, whether or not it has constants."""

from collections.abc import Iterable
from functools import cache

from rdkit import Chem

from ilnet.chemistry.gases import neutral_smiles, tabulated_gas, tabulated_gas_names
from ilnet.chemistry.library import Compound, common_compound, library_names, rare_compound
from ilnet.chemistry.molecules import inchi_of, molar_mass, parse
from ilnet.chemistry.names.blends import is_blend
from ilnet.chemistry.names.cas import cas_number, unknown_number
from ilnet.chemistry.names.hints import misspelt
from ilnet.chemistry.names.solutes import SHORTEST_WORD, kind_of_mixture, several_isomers
from ilnet.chemistry.names.spelling import is_inchi, key, quoted
from ilnet.chemistry.records import Solute
from ilnet.errors import InputError, warn

ONE_MOLECULE = "a solute is one neutral molecule"


def read_molecule(text: str) -> tuple[str, tuple[str, ...]]:
    """The SMILES of the neutral molecule that `text` names or draws, and any warnings."""
    if smiles := neutral_smiles(text):
        if "*" in smiles:
            raise InputError(f"{quoted(text)} has a wildcard; draw every atom")
        return smiles, ()
    if what := kind_of_mixture(text, common_compound) or _what_is_drawn(text):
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


def warn_of_formulas(texts: Iterable[object]) -> None:
    """For each text that names one gas and draws another molecule, as CO does.

    It is for names as a user gave them. ilnet's own name of carbon monoxide is in no doubt.
    """
    for text in _short_names().intersection(str(one).strip() for one in texts):
        drawn, gas = neutral_smiles(text), tabulated_gas(text)
        if drawn and gas and inchi_of(drawn) != inchi_of(gas.smiles):
            warn(
                f"{quoted(text)} was taken for the formula of {gas.smiles}; "
                f"if it is a SMILES, write {drawn}"
            )


@cache
def _short_names() -> frozenset[str]:
    return frozenset(name for name, _ in tabulated_gas_names() if name.isalpha())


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
    if is_blend(text):
        return f"{quoted(text)} is a blend; {ONE_MOLECULE}"
    hint = misspelt(key(text), _names_by_key(), SHORTEST_WORD)
    return f"unknown solute {quoted(text)}{hint}; give one neutral molecule by its SMILES"


@cache
def _names_by_key() -> dict[str, str]:
    common = {key(name): name for name, _ in library_names() if name and name[-1] not in "+-"}
    return common | {key(name): gas for name, gas in tabulated_gas_names()}
