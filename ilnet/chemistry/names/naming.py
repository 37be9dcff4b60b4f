"""From a structure to names that a chemist can read.

Names come from a packaged table and from ILThermo's compounds. A few of ILThermo's are wrong, so a
name is given only to the structure that it is read as.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache

from ilnet.chemistry.drawings import split_salt
from ilnet.chemistry.molecules import canonical_ion
from ilnet.chemistry.names.homologues import homologue_guesses
from ilnet.chemistry.names.ilthermo import reported_salts
from ilnet.chemistry.names.ions import Sources, find_ion
from ilnet.chemistry.packaged import listed, read_table
from ilnet.chemistry.records import Ion, IonKind, Salt
from ilnet.errors import InputError

_CATION_AND_ANION = re.compile(r"(.*?ium) (.+?)(?: \(1:1\))?")
_STRAY_SPACE = re.compile(r"(?<=[-,]) | (?=-)")
_LONGEST_SPELT_OUT = 20  # letters; an ion with a longer name is abbreviated, if it can be


def spellings(salt: Salt, *, abbreviate: bool) -> Iterator[str]:
    """Names for `salt`, the best first. The caller checks that one is read back as `salt`."""
    for is_short in dict.fromkeys((abbreviate, False)):
        halves = _half(salt.cation, "cation", is_short), _half(salt.anion, "anion", is_short)
        if all(halves):
            yield " ".join(halves)
    yield from _reported_names().get(("salt", salt.smiles), ())


def _half(ion: Ion, kind: IonKind, is_short: bool) -> str:
    words = name_in_words(ion.smiles, kind) or ""
    is_long = is_short and len(words) > _LONGEST_SPELT_OUT
    return f"[{ion.name}]" if ion.name != ion.smiles and (is_long or not words) else words


@lru_cache(maxsize=8192)
def name_in_words(smiles: str, kind: IonKind) -> str | None:
    """The name of the ion with this canonical SMILES, if ilnet has one.

    Of several, one that the grammar confirms wins, and then the most used.

    >>> name_in_words("C=CCn1cc[n+](C)c1", "cation")
    '1-allyl-3-methylimidazolium'
    """
    if name := _packaged_names(kind).get(smiles):
        return name
    counts = _reported_names().get((kind, smiles), Counter())
    names = sorted(counts, key=lambda name: (-counts[name], len(name), name))
    for sources in (Sources.PACKAGED, Sources.ILTHERMO):
        for name in names:
            if _read(name, kind, sources) == smiles:
                return name
    return None


def every_name(smiles: str, kind: IonKind) -> set[str]:
    """What the series and ILThermo call the ion with this canonical SMILES."""
    guesses = [*homologue_guesses(smiles, kind), *_reported_names().get((kind, smiles), ())]
    return {name for name in guesses if _read(name, kind, Sources.ILTHERMO) == smiles}


@cache
def tabulated_spellings(kind: IonKind) -> dict[str, str]:
    """The canonical SMILES for each name of an ion in the packaged tables."""
    names = [
        one for row in read_table(f"{kind}s") for one in (row["name"], *listed(row["aliases"]))
    ]
    for table, column in (("synonyms", "spellings"), ("names_in_words", "name")):
        rows = (row for row in read_table(table) if row["kind"] == kind)
        names += [one for row in rows for one in listed(row[column])]
    return {name: smiles for name in names if (smiles := _read(name, kind, Sources.PACKAGED))}


def _read(name: str, kind: IonKind, sources: Sources) -> str | None:
    with suppress(InputError):
        smiles = find_ion(name, kind, {"cation": {}, "anion": {}}, sources)
        return smiles and canonical_ion(smiles)
    return None


@cache
def _packaged_names(kind: IonKind) -> dict[str | None, str]:
    names = [row["name"] for row in read_table("names_in_words") if row["kind"] == kind]
    return {_read(name, kind, Sources.PACKAGED): name for name in names}


@cache
def _reported_names() -> dict[tuple[str, str], Counter[str]]:
    """How often ILThermo gives each name to each ion, or to a salt whose name has no halves."""
    names: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for name, smiles in reported_salts().items():
        with suppress(InputError):
            cation, anion = split_salt(smiles)
            if halves := _CATION_AND_ANION.fullmatch(_STRAY_SPACE.sub("", name)):
                names["cation", cation][halves[1]] += 1
                names["anion", anion][halves[2]] += 1
            else:
                names["salt", f"{cation}.{anion}"][name] += 1
    return dict(names)
