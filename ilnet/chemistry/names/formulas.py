"""Condensed formulas and symbols of ions, such as Et3NH, BuMeIm, EtSO3 and C8F17SO3."""

import re

from ilnet.chemistry.names.homologues import ONIUM_CHAINS, homologue_smiles, onium_smiles
from ilnet.chemistry.records import IonKind

_SYMBOLS = {
    "me": 1,
    "et": 2,
    "pr": 3,
    "bu": 4,
    "pe": 5,
    "pen": 5,
    "pent": 5,
    "hex": 6,
    "hx": 6,
    "hep": 7,
    "hept": 7,
    "oc": 8,
    "oct": 8,
    "dec": 10,
    "dodec": 12,
}
_SYMBOL = "|".join(sorted(_SYMBOLS, key=len, reverse=True))
_ALKYL = re.compile(r"c([0-9]{0,2})h([0-9]{1,2})")
_LIGAND = re.compile(rf"(?:({_SYMBOL}|h)|\(({_SYMBOL}|c[0-9]{{0,2}}h[0-9]{{1,2}})\))([1-4]?)")
_ON_A_CORE = re.compile(rf"({_SYMBOL}|{_ALKYL.pattern})({_SYMBOL})?([a-z][a-z0-9]*)")
_PERFLUORINATED = re.compile(r"c([1-9][0-9]?)f([0-9]{1,2})(so3|co2|coo)")


def formula_smiles(text: str, kind: IonKind) -> str | None:
    """The SMILES that a condensed formula stands for, or None. Its chains are unbranched."""
    bare = re.sub(r"^n-|[\s+-]", "", text.casefold())
    return (_onium(bare) if kind == "cation" else _perfluorinated(bare)) or _in_series(bare, kind)


def _carbons(alkyl: str) -> int | None:
    """The length of a chain written as Bu or C4H9."""
    if match := _ALKYL.fullmatch(alkyl):
        carbons = int(match[1] or 1)
        return carbons if int(match[2]) == 2 * carbons + 1 else None
    return 0 if alkyl == "h" else _SYMBOLS.get(alkyl)


def _onium(bare: str) -> str | None:
    """Bu4N, NBu4, HNEt3 or (C4H9)4P."""
    for centre in re.finditer("[nps]", bare):
        sides = bare[: centre.start()], bare[centre.end() :]
        if any(_LIGAND.sub("", side) for side in sides):
            continue
        chains = [
            _carbons(plain or bracketed)
            for side in sides
            for plain, bracketed, times in _LIGAND.findall(side)
            for _ in range(int(times or 1))
        ]
        lengths = tuple(length for length in chains if length is not None)
        if len(lengths) == len(chains) == ONIUM_CHAINS[centre[0].upper()]:
            return onium_smiles(centre[0].upper(), lengths)
    return None


def _perfluorinated(bare: str) -> str | None:
    match = _PERFLUORINATED.fullmatch(bare)
    if match is None or int(match[2]) != 2 * int(match[1]) + 1:
        return None
    acid = "S(=O)(=O)[O-]" if match[3] == "so3" else "C(=O)[O-]"
    return "F" + "C(F)(F)" * int(match[1]) + acid


def _in_series(bare: str, kind: IonKind) -> str | None:
    """BuSO4 as C4SO4, and BuMeIm as C4C1im."""
    match = _ON_A_CORE.fullmatch(bare)
    if match is None or (match[4] and match[5] in ("py", "pyr")):  # BuMePy: which ring?
        return None
    lengths = [_carbons(alkyl) for alkyl in (match[1], match[4]) if alkyl]
    return homologue_smiles("".join(f"C{length}" for length in lengths) + match[5], kind)
