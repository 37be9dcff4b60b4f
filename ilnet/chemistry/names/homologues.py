"""Abbreviations that follow a rule, such as [C10mim] and [P66614], in both directions."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

from rdkit import Chem

from ilnet.chemistry.molecules import canonical_ion, parse
from ilnet.chemistry.names.spelling import key, quoted
from ilnet.chemistry.packaged import listed, read_table
from ilnet.chemistry.records import IonKind
from ilnet.errors import InputError

_LONGEST_CHAIN = 30
_LONGEST_UNSEPARATED = 20  # so that N22212 is not read as 22, 2, 1, 2
ONIUM_CHAINS = {"N": 4, "P": 4, "S": 3}
_BETWEEN_NUMBERS = re.compile(r"(?<=[0-9])(?:, ?|[._(])(?=[0-9])")
_METHYL = Chem.MolFromSmarts("[CH3]")


class _Series(NamedTuple):
    smiles: str  # with {} for each chain
    name: str  # with {} for each chain's length; empty if the series is only read
    pattern: re.Pattern[str]  # for the keys of all its spellings
    core_atoms: int
    spellings: list[str]


@cache
def _series(kind: IonKind) -> list[_Series]:
    series = []
    for row in read_table("homologues"):
        if row["kind"] == kind:
            spellings = listed(row["spellings"])
            pattern = "|".join(spellings).lower().replace("{}{}", "([1-9])([1-9])")
            pattern = pattern.replace("{}", "([1-9][0-9]?)")
            name = spellings[0] if row["gives_name"] == "yes" else ""
            core = Chem.MolFromSmiles(row["smiles"].replace("{}", "[H]"))
            series.append(
                _Series(row["smiles"], name, re.compile(pattern), core.GetNumAtoms(), spellings)
            )
    return series


def homologue_smiles(text: str, kind: IonKind) -> str | None:
    """The SMILES that an abbreviation stands for, or None if it follows no rule."""
    bare = key(text)
    if twice := re.fullmatch(r"\W*\((C[0-9]+)\)2im\W*", text, re.IGNORECASE):  # (C8)2im
        bare = key(f"{twice[1]}{twice[1]}im")
    with_commas = ",".join(map(key, _BETWEEN_NUMBERS.split(text)))  # Pyr12,4 is not Pyr1,24
    for series in _series(kind):
        if match := series.pattern.fullmatch(bare) or series.pattern.fullmatch(with_commas):
            written = [length for length in match.groups() if length]
            lengths = list(map(int, written))
            # The key of C2-3mpy reads as C23mpy.
            if max(lengths) <= _LONGEST_CHAIN and all(length in text for length in written):
                return series.smiles.format(*("C" * length for length in lengths))
    if kind == "cation" and re.fullmatch("[nps][0-9h]{3,8}", bare):
        centre = bare[0].upper()
        readings = _onium_readings(centre, re.findall("[0-9]+", text.lower().replace("h", "0")))
        if len(readings) > 1:
            choices = " or ".join(f"[{_with_commas(centre, chains)}]" for chains in readings)
            raise InputError(f"the cation {quoted(text)} is ambiguous; write {choices}")
        if readings:
            return onium_smiles(centre, readings[0])
    return None


def homologue_name(smiles: str, kind: IonKind) -> str | None:
    """The abbreviation that a rule gives to a canonical SMILES, if any."""
    molecule = parse(smiles)
    assert molecule is not None
    chains = sorted(_alkyl_chains(molecule), reverse=True)
    if len(chains) > max(ONIUM_CHAINS.values()):
        return None
    for series in filter(lambda series: series.name, _series(kind)):
        for lengths in dict.fromkeys(permutations(chains, series.smiles.count("{}"))):
            if series.core_atoms + sum(lengths) == molecule.GetNumAtoms():
                member = series.smiles.format(*("C" * length for length in lengths))
                if max(lengths) <= _LONGEST_CHAIN and canonical_ion(member) == smiles:
                    return series.name.format(*lengths)
    if sum(chains) + 1 == molecule.GetNumAtoms() and max(chains, default=0) <= _LONGEST_CHAIN:
        for centre, places in ONIUM_CHAINS.items():
            padded = (*chains, *[0] * (places - len(chains)))
            if len(padded) == places and canonical_ion(onium_smiles(centre, padded)) == smiles:
                return _onium_name(centre, padded)
    return None


def homologue_guesses(smiles: str, kind: IonKind) -> Iterator[str]:
    """Every abbreviation that a rule may give to an ion, or to an isomer: read each back."""
    molecule = parse(smiles)
    assert molecule is not None
    chains, atoms = list(_alkyl_chains(molecule)), molecule.GetNumAtoms()
    if len(chains) > max(ONIUM_CHAINS.values()):
        return
    for series in _series(kind):
        for lengths in set(permutations(chains, series.smiles.count("{}"))):
            if series.core_atoms + sum(lengths) == atoms:
                yield from (spelling.format(*lengths) for spelling in series.spellings)
    for centre, places in ONIUM_CHAINS.items() if sum(chains) + 1 == atoms else ():
        orders = set(permutations([*chains, *[0] * (places - len(chains))]))
        yield from (_with_commas(centre, order) for order in orders if centre in smiles)


def _alkyl_chains(molecule: Chem.Mol) -> Iterator[int]:
    """The length of each run of CH2 that ends in CH3."""
    for (methyl,) in molecule.GetSubstructMatches(_METHYL):
        chain, tips = set(), [molecule.GetAtomWithIdx(methyl)]
        while tips:
            chain.add(tips[0].GetIdx())
            tips = [
                atom
                for atom in tips[0].GetNeighbors()
                if atom.GetIdx() not in chain
                and (atom.GetSymbol(), atom.GetTotalNumHs(), atom.GetDegree()) == ("C", 2, 2)
            ]
        yield len(chain)


def _onium_readings(centre: str, runs: list[str]) -> list[tuple[int, ...]]:
    """The sets of chain lengths that runs of digits can mean; 0 is a hydrogen.

    Where there are several, as in N11112, lengths that are in order (1, 1, 1, 12) win.
    """
    places = ONIUM_CHAINS[centre]
    if len(runs) == places:
        lengths = tuple(map(int, runs))
        return [lengths] if max(lengths) <= _LONGEST_CHAIN else []
    cuts = (sum(parts, ()) for parts in product(*map(_cuts, runs)))
    readings = [lengths for lengths in cuts if len(lengths) == places]
    in_order = [r for r in readings if list(r) in (sorted(r), sorted(r, reverse=True))]
    return sorted({tuple(sorted(lengths)) for lengths in in_order or readings})


def _cuts(digits: str) -> list[tuple[int, ...]]:
    if not digits:
        return [()]
    widths = (1, 2) if 10 <= int(digits[:2]) <= _LONGEST_UNSEPARATED else (1,)
    return [(int(digits[:n]), *rest) for n in widths for rest in _cuts(digits[n:])]


def onium_smiles(centre: str, chains: tuple[int, ...]) -> str:
    return f"[{centre}+]" + "".join(f"({'C' * length or '[H]'})" for length in chains)


def _onium_name(centre: str, chains: tuple[int, ...]) -> str:
    """The repeated chain first, as in P4441 and P66614; with commas only where they are needed."""
    repeats = Counter(chains)
    ordered = tuple(sorted(chains, key=lambda length: (-repeats[length], length)))
    digits = "".join(map(str, ordered))
    is_clear = _onium_readings(centre, [digits]) == [tuple(sorted(chains))]
    return centre + digits if is_clear else _with_commas(centre, ordered)


def _with_commas(centre: str, chains: tuple[int, ...]) -> str:
    return centre + ",".join(map(str, chains))
