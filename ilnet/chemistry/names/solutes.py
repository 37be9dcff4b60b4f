"""From the name of a gas to the gas, and to what its user should know of how it was read."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ilnet.chemistry.gases import (
    neutral_smiles,
    short_names,
    spelt_out,
    tabulated_gas,
    tabulated_gas_names,
)
from ilnet.chemistry.library import library_gas, library_names, why_lacking
from ilnet.chemistry.names.blends import BY_FRACTIONS, is_blend, why_no_gas
from ilnet.chemistry.names.cas import cas_number, has_right_check_digit, unknown_number
from ilnet.chemistry.names.hints import misspelt, nearest
from ilnet.chemistry.names.mixtures import MixtureError
from ilnet.chemistry.names.printed import ISOMER_LETTER, agreed
from ilnet.chemistry.names.spelling import is_inchi, key, quoted, refrigerant_key
from ilnet.chemistry.packaged import read_table
from ilnet.chemistry.records import Gas
from ilnet.errors import InputError

SHORTEST_WORD = 6  # letters; in a shorter name of a molecule, a wrong letter makes another

_R_NUMBER = re.compile("r([0-9])([0-9])")  # of a methane: its hydrogens plus one, and its fluorines
_STEREO = re.compile(r"\b(?:cis|trans)-|\([ez]\)-")
_LOCANTS = re.compile(r"[0-9]+(?:,[0-9]+)*-|^(?:[omp]|sec|tert)-")
_JOINED = re.compile(r" ?[+/&:] ?|-(?=[A-Z])")
_MOST_ISOMERS = 4  # in one message


class Reading(NamedTuple):
    gas: Gas
    warnings: tuple[str, ...] = ()


def read_other_gas(text: str) -> Reading:
    """The gas that `text` names, where the packaged table does not know that name."""
    found = library_gas(text)
    if found and (key(text) == key(found.name) or neutral_smiles(text) or cas_number(text)):
        return Reading(found)
    if what := kind_of_mixture(text):
        way = f". For a mixture of gases, {BY_FRACTIONS}" if what == "a mixture" else ""
        raise MixtureError(f"{quoted(text)} is {what}; name one pure gas{way}")
    if found:
        others = _listed([isomer for isomer in _isomers(text) if isomer != found])
        rest = f"the name also fits {others}" if others else "a library lists it as a synonym"
        return Reading(found, (f"{quoted(text)} was taken for {_listed([found])}; {rest}",))
    if (name := agreed(text, _name_if_known)) and (found := _known(name)):
        return Reading(found)
    raise InputError(_why_unknown(text))


def _why_unknown(text: str) -> str:
    """Say why `text` is no gas that ilnet can use, and which ones are near it."""
    if is_blend(text):
        return why_no_gas(text)
    if reason := several_isomers(text):
        return reason
    if reason := why_lacking(text):
        return f"{reason}; add it in a species file"
    if (number := cas_number(text)) and not has_right_check_digit(number):
        return unknown_number(number)
    if number or is_inchi(text) or neutral_smiles(text):
        return f"unknown gas {quoted(text)}; add it in a species file, with its critical constants"
    return (
        f"unknown gas {quoted(text)}{nearest_gases(text)}; try its CAS number or SMILES, "
        "or add it in a species file"
    )


def several_isomers(text: str) -> str | None:
    """The refusal of a name that fits several molecules, if `text` is one."""
    if len(isomers := _isomers(text)) > 1:
        return f"{quoted(text)} fits several isomers; name one, such as {_listed(isomers)}"
    if lettered := _with_letters(refrigerant_key(text)):
        return f"{quoted(text)} fits several isomers; name one, such as {' or '.join(lettered)}"
    return None


def nearest_gases(text: str) -> str:
    """A hint. A number next to a refrigerant's is another's, unless no molecule can have it."""
    bare = refrigerant_key(text)
    if ISOMER_LETTER.search(text):  # the nearest would be the other isomer
        return ""
    if (number := _R_NUMBER.fullmatch(bare)) and int(number[1]) - 1 + int(number[2]) > 4:
        return nearest(bare, {key(gas): gas for gas in _names_by_key().values() if gas[:2] == "R-"})
    return misspelt(bare, _names_by_key(), SHORTEST_WORD)


def _with_letters(bare: str) -> list[str]:
    """The refrigerants whose R-numbers add an isomer's letters to this one, as R-227ea does."""
    if not re.fullmatch("r[0-9]+", bare):
        return []
    names = [*(name for name, _ in tabulated_gas_names()), *short_names()]
    return [name for name in names if re.fullmatch(f"{bare}[a-z]+", key(name))]


@cache
def _names_by_key() -> dict[str, str]:
    return {key(name): gas for name, gas in tabulated_gas_names()}


def _known(text: str) -> Gas | None:
    return tabulated_gas(text) or library_gas(text)


def _name_if_known(text: str) -> str | None:
    found = None if kind_of_mixture(text) else _known(spelt_out(text))
    return found.name if found else None


def kind_of_mixture(text: str, find: Callable[[str], object] | None = None) -> str | None:
    """What kind of mixture `text` names, if it does. `find` knows components beside the gases."""
    for pattern, what in _mixtures():
        if pattern.fullmatch(text.casefold()):
            return what
    parts = _JOINED.split(text)
    is_joined = 1 < len(parts) < 9 and not neutral_smiles(text) and all(parts)
    are_known = (tabulated_gas(part) or _is_short(part) or (find and find(part)) for part in parts)
    return "a mixture" if is_joined and all(are_known) else None


def _is_short(text: str) -> bool:
    return spelt_out(text) != text


@cache
def _mixtures() -> list[tuple[re.Pattern[str], str]]:
    return [(re.compile(row["pattern"]), row["what"]) for row in read_table("mixtures")]


def _isomers(text: str) -> list[Gas]:
    """The gases whose names add locants, or cis or trans, to `text`."""
    found = map(_known, _by_vaguer_name().get(key(text), ()))
    return list(dict.fromkeys(gas for gas in found if gas))


@cache
def _by_vaguer_name() -> dict[str, list[str]]:
    gases = defaultdict(list)
    for name, gas in (*tabulated_gas_names(), *library_names()):
        flat = _STEREO.sub("", name.casefold())
        for vaguer in {flat, _LOCANTS.sub("", flat)} - {name.casefold()}:
            gases[key(vaguer)].append(gas)
    return dict(gases)


def _listed(gases: list[Gas]) -> str:
    return ", ".join(f"{gas.name} ({gas.smiles})" for gas in gases[:_MOST_ISOMERS])
