"""From the name of an ionic liquid, however it is written, to its two ions."""

import re
from contextlib import suppress

from ilnet.chemistry.drawings import ONE_TO_ONE, is_salt_smiles, split_salt
from ilnet.chemistry.gases import spelt_out, tabulated_gas
from ilnet.chemistry.library import common_compound
from ilnet.chemistry.molecules import canonical_ion, charge, parse
from ilnet.chemistry.names.cas import cas_number, liquids_by_number, unknown_number
from ilnet.chemistry.names.doubts import doubts
from ilnet.chemistry.names.halves import Halves, joined_halves, marked_halves
from ilnet.chemistry.names.ilthermo import reported_salt
from ilnet.chemistry.names.inchi import salt_smiles
from ilnet.chemistry.names.ions import OwnIons, Sources, find_ion, ion_of, unknown_ion
from ilnet.chemistry.names.mixtures import mixture, more_than_a_salt, stated_mixture
from ilnet.chemistry.names.printed import disagreement, plain_salts, two_names
from ilnet.chemistry.names.purity import LEAST_PURE_SALT, without_purity
from ilnet.chemistry.names.spelling import is_inchi, quoted
from ilnet.chemistry.records import Ion, IonKind, Salt
from ilnet.errors import InputError

_WAYS_OUT = "if it is one cation and one anion, give its SMILES, or name the ion in a species file"
_TWO_IONS = "a liquid has a cation and an anion, as in [bmim][PF6]"
_SHORTEST_JOINED_SYNONYM = 4  # or Chile would be choline isoleucinate
_ABBREVIATION = re.compile(r"\[[^\s\[\]]{1,24}\]\+? ?(?:\[[^\s\[\]]{1,24}\]-?|Cl|Br|I)")
_METAL = re.compile("Li|Na|K|Rb|Cs|Mg|Ca|Ba|Al|Zn|Fe|Cu|Sn|Ag|Co|Ni|Cr|Mn|Ga|In")
_METAL_SALT = re.compile(rf"\[?(?:{_METAL.pattern})\]?[A-Z(\[]\S*")
_ACRONYM = re.compile(r"[A-Z][A-Za-z0-9-]{1,11}")

_Ions = tuple[str, str]  # canonical SMILES


def read_salt(text: str, own: OwnIons) -> Salt:
    """The salt that `text` names by abbreviations, in full, or by SMILES, InChI or CAS number."""
    name = without_purity(text, LEAST_PURE_SALT)
    if not (is_inchi(name) or is_salt_smiles(name)) and (kind := stated_mixture(name)):
        raise mixture(text, kind)
    ions = _one_name(name, own) or _two_names(name, own)
    if ions is None:
        refusal = more_than_a_salt(name, lambda part: _quietly(part, own), _is_substance)
        raise refusal or InputError(_why_unknown(name, own))
    return _salt(ions, own)


def salt_of(cation: Ion, anion: Ion) -> Salt:
    smiles = f"{cation.smiles}.{anion.smiles}"
    positive, negative = charge(cation.smiles) or 0, charge(anion.smiles) or 0
    if not positive == -negative > 0:
        raise InputError(f"{cation.name} and {anion.name} do not balance; {ONE_TO_ONE}")
    is_abbreviated = cation.name != cation.smiles and anion.name != anion.smiles
    name = f"[{cation.name}][{anion.name}]" if is_abbreviated else smiles
    return Salt(name, smiles, round(cation.M + anion.M, 4), cation, anion)


def _salt(ions: _Ions, own: OwnIons) -> Salt:
    return salt_of(ion_of(ions[0], "cation", own), ion_of(ions[1], "anion", own))


def _one_name(text: str, own: OwnIons) -> _Ions | None:
    if is_inchi(text):
        return split_salt(salt_smiles(text))
    if is_salt_smiles(text):
        return split_salt(text)
    if re.search(r"[+-]\]", text) and parse(text) is not None:  # never cut a SMILES in two
        return None
    if number := cas_number(text):
        name = liquids_by_number().get(number)
        return _one_name(name, {"cation": {}, "anion": {}}) if name else None
    names = plain_salts(text)
    for sources in Sources:
        if sources is Sources.ILTHERMO and (
            smiles := reported_salt(text) or reported_salt(names[0])
        ):
            return split_salt(smiles)
        shortest = 0 if sources is Sources.CORE else _SHORTEST_JOINED_SYNONYM
        for name in names:
            joined = [pair for pair in joined_halves(name) if len(pair.cation) >= shortest]
            for halves in (marked_halves(name), joined):
                if ions := _read_halves(text, halves, own, sources):
                    return ions
    return None


def _read_halves(text: str, halves: list[Halves], own: OwnIons, sources: Sources) -> _Ions | None:
    readings = {}
    for left, right in halves:
        anion = find_ion(right, "anion", own, sources)
        cation = anion and find_ion(left, "cation", own, sources)
        if cation and anion:
            readings[canonical_ion(cation), canonical_ion(anion)] = f"[{left}][{right}]"
    if len(readings) > 1:
        raise InputError(f"{quoted(text)} is ambiguous; write {' or '.join(readings.values())}")
    return next(iter(readings), None)


def _two_names(text: str, own: OwnIons) -> _Ions | None:
    """A name beside an abbreviation. Either may be the aside, but it must not contradict."""
    for left, right in two_names(text):
        names = without_purity(left, LEAST_PURE_SALT), without_purity(right, LEAST_PURE_SALT)
        first, second = (_quietly(name, own) for name in names)
        if first and second:
            return first if first == second else _settled(text, names, (first, second), own)
        name, aside = names if first else names[::-1]
        ions = first or second
        if ions and not name.startswith("[") and _may_abbreviate(aside, ions, own):
            return ions
    return None


def _settled(text: str, names: tuple[str, str], read: tuple[_Ions, _Ions], own: OwnIons) -> _Ions:
    """Of two readings that differ in one ion, that which does not rest on a guess, as [Hmim]."""
    salts = [_salt(ions, own) for ions in read]
    is_sure = [not doubts(n, s.cation, s.anion) for n, s in zip(names, salts, strict=True)]
    if sum(is_sure) != 1 or not set(read[0]) & set(read[1]):
        raise disagreement(text, salts[0].name, salts[1].name)
    return read[is_sure.index(True)]


def _quietly(text: str, own: OwnIons) -> _Ions | None:
    with suppress(InputError):
        return _one_name(text, own) if text else None
    return None


def _is_substance(text: str) -> bool:
    """Whether `text` is a molecule or a metal's salt, as the second part of a mixture is."""
    with suppress(InputError):
        return bool(_METAL_SALT.fullmatch(text) or common_compound(spelt_out(text)))
    return False


def _may_abbreviate(aside: str, ions: _Ions, own: OwnIons) -> bool:
    """Whether an unknown `aside` is the author's own abbreviation, and not a second substance."""
    if _ABBREVIATION.fullmatch(aside):
        kinds: tuple[IonKind, ...] = ("cation", "anion")
        marked = marked_halves(aside)[0]
        halves = zip(marked, kinds, ions, strict=True)
        agrees = all(_known(half, kind, own) in (None, ion) for half, kind, ion in halves)
        return agrees and not _METAL.fullmatch(marked.cation)
    return bool(_ACRONYM.fullmatch(aside)) and any(
        _known(right, "anion", own) == ions[1] and not _known(left, "cation", own)
        for left, right in joined_halves(aside)
        if len(left) > 1 and len(right) > 1 and not _METAL.fullmatch(left)
    )


def _known(text: str, kind: IonKind, own: OwnIons) -> str | None:
    with suppress(InputError):  # an ambiguous abbreviation is settled by the name beside it
        smiles = find_ion(text, kind, own, Sources.PACKAGED)
        return smiles and canonical_ion(smiles)
    return None


def _why_unknown(text: str, own: OwnIons) -> str:
    """Blame the half that is unknown, if the other one can be recognised."""
    if tabulated_gas(text):
        return f"{quoted(text)} is a gas, where an ionic liquid is expected"
    if number := cas_number(text):
        return unknown_number(number)
    if parse(text) is not None or find_ion(text, "cation", own, Sources.CORE):
        return f"{quoted(text)} is not a salt; {_TWO_IONS}"
    if "." in text and re.search(r"[+-]\]", text):
        return f"{quoted(text)} is not a valid SMILES; check its brackets, rings and valences"
    name = plain_salts(text)[0]
    halves = [*marked_halves(name), *joined_halves(name)]
    for left, right in sorted(halves, key=lambda half: -len(half.cation)):
        if find_ion(left, "cation", own, Sources.ILTHERMO):
            return f"{unknown_ion(right, 'anion', own)} in {quoted(text)}; {_WAYS_OUT}"
    for left, right in halves:
        is_telling = len(halves) == 1 or len(right) > 1  # many words end in F or I
        if is_telling and find_ion(right, "anion", own, Sources.ILTHERMO):
            return f"{unknown_ion(left, 'cation', own)} in {quoted(text)}; {_WAYS_OUT}"
    if len(halves) == 1:
        left, right = halves[0]
        problems = f"{unknown_ion(left, 'cation', own)} and {unknown_ion(right, 'anion', own)}"
        return f"{problems}; {_WAYS_OUT}"
    return (
        f"unknown liquid {quoted(text)}; write one pure salt as [bmim][PF6], by its full name or "
        "as a SMILES"
    )
