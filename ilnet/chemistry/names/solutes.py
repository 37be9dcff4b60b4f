"""From the name of a gas to the gas, and to what its user should know of how it was read."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from ilnet.chemistry.gases import neutral_smiles, tabulated_gas, tabulated_gas_names
from ilnet.chemistry.library import library_gas, library_names, why_lacking
from ilnet.chemistry.names.cas import cas_number, unknown_number
from ilnet.chemistry.names.hints import nearest
from ilnet.chemistry.names.printed import agreed
from ilnet.chemistry.names.spelling import key, quoted
from ilnet.chemistry.packaged import read_table
from ilnet.chemistry.records import Gas
from ilnet.errors import InputError

BLEND = re.compile("r[45][0-9]{2}[a-z]?")  # the R-numbers of mixtures, as keys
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
        raise InputError(f"{quoted(text)} is {what}; name one pure gas, or each component in turn")
    if found:
        others = _listed([isomer for isomer in _isomers(text) if isomer != found])
        rest = f"the name also fits {others}" if others else "a library lists it as a synonym"
        return Reading(found, (f"{quoted(text)} was taken for {_listed([found])}; {rest}",))
    if (name := agreed(text, _name_if_known)) and (found := _known(name)):
        return Reading(found)
    raise InputError(_why_unknown(text))


def _why_unknown(text: str) -> str:
    """Say why `text` is no gas that ilnet can use, and which ones are near it."""
    if BLEND.fullmatch(key(text)):
        return f"{quoted(text)} is a blend; name a pure gas, or give `ilnet absorb` its fractions"
    if reason := several_isomers(text):
        return reason
    if reason := why_lacking(text):
        return f"{reason}; add it in a species file"
    if number := cas_number(text):
        return unknown_number(number)
    return (
        f"unknown gas {quoted(text)}{nearest_gases(text)}; give its R-number, name or "
        "CAS number, or add it in a species file"
    )


def several_isomers(text: str) -> str | None:
    """The refusal of a name that fits several molecules, if `text` is one."""
    if len(isomers := _isomers(text)) > 1:
        return f"{quoted(text)} fits several isomers; name one, such as {_listed(isomers)}"
    return None


def nearest_gases(text: str) -> str:
    return nearest(key(text), _names_by_key())


@cache
def _names_by_key() -> dict[str, str]:
    return {key(name): gas for name, gas in tabulated_gas_names()}


def _known(text: str) -> Gas | None:
    return tabulated_gas(text) or library_gas(text)


def _name_if_known(text: str) -> str | None:
    found = None if kind_of_mixture(text) else _known(text)
    return found.name if found else None


def kind_of_mixture(text: str, find: Callable[[str], object] | None = None) -> str | None:
    """What kind of mixture `text` names, if it does. `find` knows components beside the gases."""
    for pattern, what in _mixtures():
        if pattern.fullmatch(text.casefold()):
            return what
    parts = _JOINED.split(text)
    is_joined = 1 < len(parts) < 9 and not neutral_smiles(text) and all(parts)
    are_known = (tabulated_gas(part) or (find and find(part)) for part in parts)
    return "a mixture" if is_joined and all(are_known) else None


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
