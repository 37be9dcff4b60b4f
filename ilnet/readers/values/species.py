"""The gas and the liquid of each row, from whichever columns, titles or options name them."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.arrays import factorize
from ilnet.chemistry.names.mixtures import mixture, stated_mixture
from ilnet.chemistry.names.molecular import warn_of_formulas
from ilnet.chemistry.names.purity import LEAST_PURE_SALT, without_purity
from ilnet.errors import InputError, warn
from ilnet.readers import limits
from ilnet.readers.cells import as_text, quoted, row_list
from ilnet.readers.layout.headers import Header, is_structure
from ilnet.readers.layout.titles import identified, statement
from ilnet.readers.options import ReadOptions
from ilnet.readers.values.advice import renaming
from ilnet.readers.values.columns import Column, no_problems
from ilnet.readers.values.conditions.roles import LIKE_A_SALT
from ilnet.readers.values.context import Context
from ilnet.readers.values.numbers import MISSING, are_numbers

Lookup = Callable[[str], chemistry.Solute | chemistry.Salt]

_PATIENCE = 50  # unknown names
_CHARGED_ATOM = re.compile(r"\[[A-Za-z@H\d]{1,4}\+\d?\]")


class Names(NamedTuple):
    """[rows] canonical names or None, why one is not known, and whether an option gave it."""

    values: np.ndarray
    problems: np.ndarray
    is_supplied: np.ndarray


class _Spelling(NamedTuple):
    """One of the ways in which a block names a species."""

    label: str
    cells: np.ndarray
    is_structure: bool = False  # SMILES or InChI, which a known name counts before


def lookups(options: ReadOptions) -> dict[str, Lookup]:
    """From a name to its species, for the gas and for the liquid."""
    gas = _solute if options.takes_any_solute else chemistry.gas
    return {"gas": gas, "liquid": chemistry.structure}


def _solute(text: str) -> chemistry.Solute:
    warn_of_formulas([text])
    return chemistry.solute(text)


def read_species(context: Context, name: str, lookup: Lookup) -> Names:
    """The canonical names of the field `name`, gas or liquid.

    Where a file names a species twice, a known name counts before a SMILES, and a disagreement gets
    a warning. An option fills gaps, but never stands in for a name that is not known.
    """
    try:
        option = lookup(str(text)).name if (text := context.option(name)) else None
    except InputError as error:
        raise InputError(f"--{name}: {error}") from None
    spellings = _spellings(context, name)
    if not spellings:
        return _from_titles(context, name, lookup, option)
    values, problems = _canonical(spellings[0].cells, lookup, context.block.place)
    is_drawn = np.full(len(values), spellings[0].is_structure)
    for other in spellings[1:]:
        _settle_disagreement(context, values, is_drawn, other, lookup)
        pending = pd.isna(values)
        values[pending], also = _canonical(other.cells[pending], lookup, context.block.place)
        is_drawn[pending] = other.is_structure
        problems[pending] = np.where(problems[pending] == "", also, problems[pending])
        problems[pd.notna(values)] = ""
    for spelling in spellings if name == "liquid" and len(spellings) > 1 else ():
        mixtures = _stated_mixtures(spelling)
        values[mixtures != ""] = None
        problems = np.where(mixtures != "", mixtures, problems)
    is_supplied = pd.isna(values) & (problems == "") & bool(option)
    values[is_supplied] = option
    return Names(values, problems, is_supplied)


def with_constants(liquids: Column) -> Column:
    """`liquids`, without those that have no critical constants."""
    codes, names = factorize(liquids.values)  # a missing name has code -1: the last of `why`
    why = no_problems(len(names) + 1)
    for at, name in enumerate(names):
        try:
            chemistry.liquid(name)
        except InputError as error:
            why[at] = str(error)
    lacks = why[codes] != ""
    values = liquids.values.copy()
    values[lacks] = None
    return Column(values, np.where(lacks, why[codes], liquids.problems))


def _stated_mixtures(spelling: _Spelling) -> np.ndarray:
    """[rows] the refusal of a name such as "[emim][Ac], 30 % in water", or "".

    A SMILES beside it draws only the salt, and must not make it pure.
    """
    codes, texts = factorize(spelling.cells)
    refusals = no_problems(len(texts) + 1)
    for at, text in enumerate(map(as_text, texts)) if not spelling.is_structure else ():
        name = without_purity(text, LEAST_PURE_SALT) if LIKE_A_SALT.search(text) else ""
        if name and (kind := stated_mixture(name) or (" + " in name and "two or more substances")):
            refusals[at] = str(mixture(text, kind))
    return refusals[codes]


def _settle_disagreement(
    context: Context, taken: np.ndarray, is_drawn: np.ndarray, other: _Spelling, lookup: Lookup
) -> None:
    """Change the names `taken` from a structure to those of `other`, and warn where they differ.

    A column of names that are mostly unknown, such as codes, is not followed to its end.
    """
    block, compared = context.block, np.flatnonzero(pd.notna(taken))
    codes, texts = factorize(other.cells[compared])
    limits.enforce(block.place, len(texts), limits.NAMES, "different names")
    names, unknown = np.full(len(texts), None, dtype=object), 0
    for at, text in enumerate(texts):
        names[at] = identified(lookup, text)
        unknown += names[at] is None
        if unknown > _PATIENCE + at / 2:
            break
    differ = pd.notna(names[codes]) & (names[codes] != taken[compared])
    if not differ.any():
        return
    rows, named = compared[differ], names[codes][differ]
    wins = is_drawn[rows] & (not other.is_structure)
    read, unread = np.where(wins, named, taken[rows]), np.where(wins, taken[rows], named)
    taken[rows], is_drawn[rows] = read, is_drawn[rows] & ~wins
    advice = "--column HEADER= ignores the wrong column"
    if wins[0] and other.label in block.labels:
        advice = f"if that column is wrong, {renaming(other.label)} ignores it"
    warn(
        f"{block.place}, {row_list(block.rows[rows])}: column {quoted(other.label)} disagrees with "
        f"another. Row {block.rows[rows[0]]} was taken for {read[0]}, not {unread[0]}; {advice}"
    )


def _canonical(cells: np.ndarray, lookup: Lookup, place: str) -> Column:
    """Each distinct name is looked up once."""
    codes, texts = factorize(cells)
    limits.enforce(place, len(texts), limits.NAMES, "different names")
    names, problems = np.full(len(texts), None, dtype=object), no_problems(len(texts))
    unknown = 0
    for at, text in enumerate(map(as_text, texts)):
        try:
            if text.casefold() not in MISSING:
                names[at] = lookup(text).name
        except InputError as error:
            problems[at], unknown = str(error), unknown + 1
            limits.enforce(place, unknown, limits.UNKNOWN_NAMES, "unknown names")
    return Column(names[codes], problems[codes])


def _from_titles(context: Context, name: str, lookup: Lookup, option: str | None) -> Names:
    block = context.block
    found = _canonical(context.given(name), lookup, block.place)
    titled = _canonical(block.titles.values(name, block.rows), lookup, block.place).values
    for species in pd.unique(titled[pd.notna(titled)]):
        rows = titled == species
        if species == option:
            continue
        if (found.values[rows] == species).all():
            warn(f"{block.place}, {row_list(block.rows[rows])}: took {species} from a title")
        else:
            warn(f"{block.place}: a title names {species}, but --{name} counts before it")
    return Names(*found, (found.values == option) & (titled != option) & bool(option))


def _spellings(context: Context, name: str) -> list[_Spelling]:
    """Each column of names for the field `name`, the likeliest first."""
    block, found = context.block, context.filled_columns(name)
    if len(found) > 1:  # a column of numbers beside one of names only numbers the species
        found = [one for one in found if not are_numbers(block.cells[:100, one[0]]).all()] or found
    context.refuse_rivals([(at, header) for at, header in found if not is_structure(header.label)])
    spellings = [_Spelling(h.label, context.cells(at, name), _is_drawn(h)) for at, h in found]
    if name == "liquid":
        ions = zip(context.filled_columns("cation"), context.filled_columns("anion"), strict=False)
        salts = [
            _Spelling(
                f"{cation.label} + {anion.label}",
                _joined(context.cells(c, name), context.cells(a, name)),
                _is_drawn(cation) or bool(_CHARGED_ATOM.search(as_text(block.cells[0, c]))),
            )
            for (c, cation), (a, anion) in ions
        ]
        is_vague = bool(found) and found[0][1].label.casefold() in ("name", "compound")
        spellings = [*salts, *spellings] if is_vague else [*spellings, *salts]
    if not spellings and (systems := context.filled_columns("system")):
        codes, texts = factorize(context.cells(systems[0][0], name))
        limits.enforce(context.block.place, len(texts), limits.NAMES, "different names")
        parts = [statement(text).get(name, text) for text in map(as_text, texts)]
        spellings.append(_Spelling(systems[0][1].label, np.array(parts, dtype=object)[codes]))
    return spellings


def _is_drawn(header: Header) -> bool:
    """Whether a column is of structures, and was not chosen by an option all the same."""
    return is_structure(header.label) and header.rank[0] >= 0


def _joined(cations: np.ndarray, anions: np.ndarray) -> np.ndarray:
    """The names of the salts of two columns of ions."""
    (left, cation_names), (right, anion_names) = factorize(cations), factorize(anions)
    codes, pairs = pd.factorize(left * len(anion_names) + right)
    salts = [
        _salt(as_text(cation_names[cation]), as_text(anion_names[anion]))
        for cation, anion in zip(*np.divmod(pairs, len(anion_names)), strict=True)
    ]
    return np.array(salts, dtype=object)[codes]


def _salt(cation: str, anion: str) -> str:
    """The ions in the one form that holds an abbreviation, a full name and a SMILES alike."""
    if cation.casefold() in MISSING or anion.casefold() in MISSING:
        return ""
    return f"[{cation}][{anion}]"
