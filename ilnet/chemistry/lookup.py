"""The package's entry points: names to species, with the user's species file applied.

Each public function reads that file, and hands it to a cached one as part of the cache's key.
"""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from typing import Any, get_args

from ilnet.chemistry.gases import (
    neutral_smiles,
    other_meaning,
    spelt_out,
    tabulated_gas,
    tabulated_gases,
)
from ilnet.chemistry.groups import assign_groups, caveats, estimate_constants
from ilnet.chemistry.names.doubts import doubts
from ilnet.chemistry.names.ilthermo import reported_salts
from ilnet.chemistry.names.ions import Sources, find_ion, ion_of, tabulated_names, unknown_ion
from ilnet.chemistry.names.mixtures import MixtureError
from ilnet.chemistry.names.molecular import ONE_MOLECULE, read_molecule, solute_of
from ilnet.chemistry.names.naming import spellings
from ilnet.chemistry.names.purity import LEAST_PURE_MOLECULE, LEAST_PURE_SALT, without_purity
from ilnet.chemistry.names.salts import read_salt, salt_of
from ilnet.chemistry.names.solutes import Reading, read_other_gas
from ilnet.chemistry.names.spelling import is_inchi, key, quoted, tidy
from ilnet.chemistry.precomputed import precomputed
from ilnet.chemistry.protons import usual_tautomer
from ilnet.chemistry.records import Gas, Ion, IonKind, Liquid, Salt, Solute
from ilnet.chemistry.user_file import (
    NEEDED,
    NO_FILE,
    UserSpecies,
    is_complete,
    overridden,
    user_species,
)
from ilnet.errors import InputError, warn

_MOST_WARNINGS = 10  # of one kind, about one list of names
_LOOKS_LIKE_A_SALT = re.compile(
    r"^[\[(].*[\[(]|^\[.*\]\w|ium\b.|\S\.[^\s0-9]|ChCl|(?i:mim|(?:imida|pyrid|cholin).*[ u])"
)


def gas(text: str) -> Gas:
    """The gas with this R-number, name, unique formula, CAS number, SMILES or InChI.

    Warns where the name is a library's synonym, or fits other isomers too.

    >>> gas("HFC-32").name
    'R-32'
    """
    found, warnings = _gas(text, user_species())
    _warn_of(warnings)
    return found


def solute(text: str) -> Solute:
    """Any neutral molecule: the `Gas` if it has constants, and otherwise its structure.

    >>> solute("OCC(F)(F)F") == solute("2,2,2-trifluoroethanol")
    True
    """
    found, warnings = _solute(text, user_species())
    _warn_of(warnings)
    return found


def liquid(text: str) -> Liquid:
    """The ionic liquid with this abbreviation, full name, SMILES, InChI or CAS number.

    >>> round(liquid("[C4mim][PF6]").Tc, 2)
    719.39
    """
    return _liquid(structure(text), user_species())


def species(text: str) -> Gas | Liquid:
    """The gas or ionic liquid that `text` names."""
    try:
        salt = structure(text)
    except InputError as not_a_liquid:
        try:
            return gas(text)
        except InputError as not_a_gas:
            is_salt = "." in text if is_inchi(text) else _LOOKS_LIKE_A_SALT.search(tidy(text))
            mixed = [one for one in (not_a_gas, not_a_liquid) if isinstance(one, MixtureError)]
            if is_salt or mixed == [not_a_liquid]:
                raise not_a_liquid from None
            raise
    warn_of_protons([text])
    return with_constants(salt)


def structure(text: str) -> Salt:
    """A liquid's name, SMILES, molar mass and ions, even where it has no constants."""
    salt = _structure(text, user_species())
    _warn_of(doubts(text, salt.cation, salt.anion))
    return salt


def described(text: str) -> Salt:
    """The `Liquid` if it has constants, and otherwise its structure."""
    salt, warnings = _described(text, user_species())
    _warn_of(warnings)
    return salt


def with_constants(salt: Salt) -> Liquid:
    """`salt` as a `Liquid`. Raises `InputError` if it has no constants."""
    return salt if isinstance(salt, Liquid) else combine(salt.cation, salt.anion)


def cation(text: str) -> Ion:
    """The cation with this abbreviation, name or SMILES."""
    return _ion(text, "cation")


def anion(text: str) -> Ion:
    """The anion with this abbreviation, name or SMILES."""
    return _ion(text, "anion")


def combine(cation: Ion, anion: Ion) -> Liquid:
    """The salt of two ions. Nothing says that it exists, or that it is liquid."""
    user = user_species()
    return _liquid(_as_user_names_it(salt_of(cation, anion), user), user)


def readable_name(salt: Salt) -> str:
    """`salt.name`, or where that is a SMILES, a name that is read as the same salt, if any.

    >>> readable_name(structure("N#CCn1cc[n+](C)c1.[Cl-]"))
    '1-(cyanomethyl)-3-methylimidazolium chloride'
    """
    if salt.name != salt.smiles:
        return salt.name
    user = user_species()
    return _builtin_name(salt.smiles) if user is NO_FILE else _spelt(salt, True, user)


def full_name(salt: Salt) -> str:
    """As `readable_name`, but with each ion in words if ilnet has them.

    >>> full_name(structure("[bmim][PF6]"))
    '1-butyl-3-methylimidazolium hexafluorophosphate'
    """
    return _spelt(salt, False, user_species())


def warn_of_protons(texts: Iterable[object]) -> None:
    """For each text that draws a salt with a proton elsewhere than usual, which is another liquid.

    It is for liquids as a user gave them. Published data have such drawings too, and the shipped
    models know those salts as they were drawn, so no proton is ever moved.
    """
    user = user_species()
    distinct = dict.fromkeys(text for text in texts if isinstance(text, str))
    warnings = [warning for text in distinct if (warning := _misplaced_proton(text, user))]
    for warning in warnings[:_MOST_WARNINGS]:
        warn(warning)
    if more := warnings[_MOST_WARNINGS:]:
        warn(f"{len(more):,} more salt(s) have such a proton; `ilnet describe` gives a usual form")


def known_gases() -> tuple[Gas, ...]:
    """The gases of the packaged table, and the user's."""
    gases = [*tabulated_gases(), *user_species().gases.values()]
    return tuple({gas.smiles: gas for gas in gases}.values())


def known_liquids() -> tuple[Liquid, ...]:
    """The organic salts in ILThermo and in the user's file that have constants, by name."""
    return _known_liquids(user_species())


def is_known(liquid: Liquid) -> bool:
    """Whether it is among the `known_liquids`."""
    return liquid.smiles in _known_smiles(user_species())


def known_cations() -> tuple[Ion, ...]:
    """The tabulated cations and the user's; the members of a series are too many to list."""
    return _known_ions("cation")


def known_anions() -> tuple[Ion, ...]:
    """The tabulated anions and the user's, if the groups cover them."""
    return _known_ions("anion")


def _warn_of(warnings: tuple[str, ...]) -> None:
    for warning in warnings:
        warn(warning)


@lru_cache(maxsize=16_384)
def _misplaced_proton(text: str, user: UserSpecies) -> str | None:
    try:
        salt = _structure(text, user)
    except InputError:
        return None
    usual = ".".join(_usual_tautomer(ion) for ion in (salt.cation, salt.anion))
    if usual == salt.smiles:
        return None
    return (
        f"{salt.smiles} has a proton on another atom than usual. It was taken as drawn, and so for "
        f"another liquid than the usual form, {_structure(usual, user).name}"
    )


@lru_cache(maxsize=8192)
def _usual_tautomer(ion: Ion) -> str:
    """An ion with an abbreviation is drawn as a table or the user's species file means it."""
    return usual_tautomer(ion.smiles) if ion.name == ion.smiles else ion.smiles


@lru_cache(maxsize=4096)
def _gas(text: str, user: UserSpecies) -> Reading:
    name = without_purity(tidy(text), LEAST_PURE_MOLECULE)
    for spelling in (key(tidy(text)), key(name)):
        if spelling in user.gases:
            return Reading(user.gases[spelling])
    text = spelt_out(name)
    own = {gas.smiles: gas for gas in user.gases.values()}
    known = tabulated_gas(text) or own.get(neutral_smiles(text) or "")
    if known is None and _is_salt(text, user):
        raise InputError(f"{quoted(text)} is an ionic liquid, where a gas is expected")
    found, warnings = Reading(known) if known else read_other_gas(text)
    if also := other_meaning(name):
        warnings += (f"{quoted(name)} was taken for {found.name}; it also stands for {also}",)
    return Reading(own.get(found.smiles, found), warnings)


@lru_cache(maxsize=4096)
def _solute(text: str, user: UserSpecies) -> tuple[Solute, tuple[str, ...]]:
    with suppress(InputError):
        return _gas(text, user)
    text = spelt_out(without_purity(tidy(text), LEAST_PURE_MOLECULE))
    if _is_salt(text, user):
        raise InputError(f"{quoted(text)} is a salt; {ONE_MOLECULE}")
    tabulated_gas(text)  # which raises for a formula or an R-number of several isomers
    try:
        smiles, warnings = read_molecule(text)
    except InputError:
        if _is_ion(text.removeprefix("[").removesuffix("]"), user):
            raise InputError(f"{quoted(text)} is charged; {ONE_MOLECULE}") from None
        raise
    try:
        return _gas(smiles, user).gas, warnings
    except InputError:
        return solute_of(smiles), warnings


def _is_ion(text: str, user: UserSpecies) -> bool:
    with suppress(InputError):
        return any(find_ion(text, kind, user.ions, Sources.ILTHERMO) for kind in get_args(IonKind))
    return False


def _is_salt(text: str, user: UserSpecies) -> bool:
    try:
        _structure(text, user)
    except InputError:
        return False
    return True


@lru_cache(maxsize=16_384)
def _structure(text: str, user: UserSpecies) -> Salt:
    if user is NO_FILE:
        cation, anion = _builtin_ions(text)
        return salt_of(ion_of(cation, "cation", user.ions), ion_of(anion, "anion", user.ions))
    text = tidy(text)
    own = user.salts.get(key(text)) or user.salts.get(key(without_purity(text, LEAST_PURE_SALT)))
    return _as_user_names_it(own or read_salt(text, user.ions), user)


@precomputed(tuple, varies_with=("rdkit", "ilthermopy"))
def _builtin_ions(text: str) -> tuple[str, str]:
    salt = read_salt(tidy(text), NO_FILE.ions)
    return salt.cation.smiles, salt.anion.smiles


@lru_cache(maxsize=16_384)
def _described(text: str, user: UserSpecies) -> tuple[Salt, tuple[str, ...]]:
    salt = _structure(text, user)
    with suppress(InputError):
        salt = _liquid(salt, user)
    return salt, doubts(text, salt.cation, salt.anion)


@lru_cache(maxsize=16_384)
def _spelt(salt: Salt, abbreviate: bool, user: UserSpecies) -> str:
    for name in spellings(salt, abbreviate=abbreviate):
        with suppress(InputError):
            is_same = _structure(name, user).smiles == salt.smiles
            if is_same and not doubts(name, salt.cation, salt.anion):
                return name
    return salt.name


@precomputed(varies_with=("ilthermopy",))
def _builtin_name(smiles: str) -> str:
    return _spelt(_structure(smiles, NO_FILE), True, NO_FILE)


def _as_user_names_it(salt: Salt, user: UserSpecies) -> Salt:
    return next((own for own in user.salts.values() if own.smiles == salt.smiles), salt)


@lru_cache(maxsize=16_384)
def _liquid(salt: Salt, user: UserSpecies) -> Liquid:
    given = user.liquid_constants.get(salt.smiles, {})
    parts = [assign_groups(ion.smiles) for ion in (salt.cation, salt.anion)]
    left_over = [element for part in parts for element in part.left_over]
    groups = {} if left_over else dict(Counter(parts[0].groups) + Counter(parts[1].groups))
    notes: tuple[str, ...] = ()
    try:
        if left_over:
            atoms = ", ".join(f"{n} {element}" for element, n in Counter(left_over).items())
            raise InputError(f"no group covers the atoms left over: {atoms}")
        estimate = estimate_constants(groups, salt.M)
    except InputError as error:
        if not is_complete(given):
            raise InputError(
                f"{salt.name} has no critical constants, as {error}; "
                f"give {NEEDED} in a species file"
            ) from None
        estimate = {}
    if not is_complete(given):
        notes = caveats(groups, salt.M, (estimate | given)["omega"])
    fields: dict[str, Any] = vars(salt) | overridden(estimate, given)
    return Liquid(**fields, groups=groups, notes=notes)


def _ion(text: str, kind: IonKind) -> Ion:
    own, text = user_species().ions, tidy(text)
    smiles = find_ion(text, kind, own, Sources.ILTHERMO)
    if smiles is None:
        raise InputError(f"{unknown_ion(text, kind, own)}; give its SMILES, with its charge")
    ion = ion_of(smiles, kind, own)
    _warn_of(doubts(text, ion))
    return ion


def _known_ions(kind: IonKind) -> tuple[Ion, ...]:
    own = user_species().ions
    drawn = dict.fromkeys([*tabulated_names(kind), *own[kind].values()])
    return tuple(
        ion_of(smiles, kind, own) for smiles in drawn if not assign_groups(smiles).left_over
    )


@lru_cache(maxsize=2)
def _known_liquids(user: UserSpecies) -> tuple[Liquid, ...]:
    liquids = set()
    for smiles in [*reported_salts().values(), *user.liquid_constants]:
        with suppress(InputError):
            salt = _structure(smiles, user)
            if "c" in salt.cation.smiles.lower():  # not ammonium chloride and the like
                liquids.add(_liquid(salt, user))
    return tuple(sorted(liquids, key=lambda liquid: liquid.name))


@lru_cache(maxsize=2)
def _known_smiles(user: UserSpecies) -> frozenset[str]:
    return frozenset(liquid.smiles for liquid in _known_liquids(user))
