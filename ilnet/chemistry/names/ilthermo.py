"""The salts of NIST's ILThermo, from the offline table of names and SMILES in ilthermopy."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from ilnet.chemistry.drawings import split_salt
from ilnet.chemistry.names.spelling import key
from ilnet.chemistry.records import IonKind
from ilnet.errors import InputError


@cache
def reported_salts() -> dict[str, str]:
    """The SMILES of every compound that has several parts, by its name."""
    from ilthermopy import GetSavedCompounds

    compounds = GetSavedCompounds().name2smiles
    return {name: smiles for name, smiles in compounds.items() if "." in smiles}


@cache
def _salts_by_key() -> dict[str, str]:
    return {key(name): smiles for name, smiles in reported_salts().items()}


@cache
def _salts_by_ion() -> dict[tuple[IonKind, str], list[str]]:
    salts: dict[tuple[IonKind, str], list[str]] = defaultdict(list)
    for kind, name, smiles in _named_ions():
        salts[kind, key(name)].append(smiles)
    return dict(salts)


def _named_ions() -> Iterator[tuple[IonKind, str, str]]:
    """Each half of the names that read "cation anion", with the salt's SMILES."""
    for name, smiles in reported_salts().items():
        cation, _, anion = name.partition(" ")
        if cation.endswith("ium") and anion.endswith(("ate", "ide", "ite")):
            yield "cation", cation, smiles
            yield "anion", anion, smiles


@cache
def reported_ion_names(kind: IonKind) -> dict[str, str]:
    """The names of the ions that occur in several salts, by key: those worth suggesting."""
    counts = Counter(name for its_kind, name, _ in _named_ions() if its_kind == kind)
    return {key(name): name for name, count in reversed(counts.most_common()) if count > 1}


def reported_salt(name: str) -> str | None:
    """The SMILES of the salt with this full name, if there is one."""
    return _salts_by_key().get(key(name))


def reported_ion(name: str, kind: IonKind) -> str | None:
    """The SMILES that most salts with this ion in their name give it: the table has a few slips."""
    votes: Counter[str] = Counter()
    for smiles in _salts_by_ion().get((kind, key(name)), ()):
        with suppress(InputError):
            votes[split_salt(smiles)[kind == "anion"]] += 1
    return next((smiles for smiles, count in votes.items() if 2 * count > votes.total()), None)
