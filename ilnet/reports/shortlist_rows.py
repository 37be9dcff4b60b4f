"""A ranking's row in the words and figures of its page."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ilnet import chemistry
from ilnet.chemistry.hazards import broken_rules
from ilnet.inference.answers import bounds_of
from ilnet.inference.salt.summary import is_listed
from ilnet.screening.limits import PROBABLY_LIQUID
from ilnet.screening.solvents import PROPERTY_COLUMNS

_PROPERTY_NAMES = {column: name for name, column in PROPERTY_COLUMNS.items()}
_TEXTS = ("basis", "smiles", "note", "properties_note", "flags", "cas", "supplier")
_BASES = {
    "measured": "measured",
    "new system": "predicted from this salt with other gases",
    "new liquid": "predicted from similar salts",
    "new gas": "predicted from similar gases",
    "guess": "only a guess",
}
_ELSEWHERE = {"outside-T", "outside-P", "data-gap"}
# The flags that a chemist must see without opening a row's notes.
_WARNINGS = {
    "reacts": "reacts with the gas",
    "thickens": "thickens as it loads",
    "shared-site": "gases compete for its site",
    "doubted": "doubtful measurements",
    "condenses": "the gas condenses",
    "decomposes": "may decompose",
    "unreported-salt": "no record of this salt",
}
_NEVER_MEASURED = ("score", "bound_share")
_HAZARDS = {"pfas": "PFAS"}


class Figure(NamedTuple):
    """A cell of the table. Its texts are empty where there is no number."""

    value: float
    text: str
    interval: str
    is_measured: bool


def described(row: Mapping[str, Any], columns: Sequence[str]) -> dict[str, Any]:
    texts = {name: "" if pd.isna(row.get(name)) else row[name] for name in _TEXTS}
    salt = chemistry.structure(texts["smiles"]) if texts["smiles"] else None
    flags, may_be_solid = texts["flags"].split(), row["p_liquid"] < PROBABLY_LIQUID
    groups: dict[str, list[str]] = {}
    for rule in broken_rules(salt) if salt else ():
        groups.setdefault(_HAZARDS.get(rule.code, rule.code), []).append(rule.group)
    return {
        **row,
        **texts,
        "papers": 0 if pd.isna(row["papers"]) else int(row["papers"]),
        "salt": salt,
        "ions": [("cation", salt.cation), ("anion", salt.anion)] if salt else [],
        "figures": {column: figure(row, column) for column in columns},
        "evidence": _evidence(
            row["status"], texts["basis"], flags, pd.notna(row["papers"]) and row["papers"] > 0
        ),
        "warnings": ["may be solid"] * may_be_solid
        + [_WARNINGS[f] for f in flags if f in _WARNINGS],
        "hazards": groups,
        "may_be_solid": may_be_solid,
        "reacts": "reacts" in flags,
        "thickens": "thickens" in flags,
    }


def figure(row: Mapping[str, Any], column: str) -> Figure:
    value, low, high = (rounded(row.get(name)) for name in (column, *bounds_of(column)))
    if column in _PROPERTY_NAMES:
        is_measured = is_listed(_PROPERTY_NAMES[column], row["measured_properties"])
    else:
        is_measured = bool(row["measured"]) and column not in _NEVER_MEASURED
    return Figure(row[column], value, f"{low}–{high}" if low and high else "", is_measured)


def rounded(value: Any) -> str:
    """To three figures, or to a whole number where that has more."""
    if pd.isna(value):
        return ""
    if value >= 1e5:
        return f"{value:.0e}".replace("e+0", "e").replace("e+", "e")
    return f"{value:.0f}" if value >= 99.95 else f"{value:#.3g}"


def _evidence(status: str, basis: str, flags: Sequence[str], has_papers: bool) -> str:
    if status == "invalid":
        return "no answer"
    if basis == "measured" and _ELSEWHERE.intersection(flags):
        return "measured, but not at this temperature and pressure"
    if has_papers and basis not in ("measured", "guess"):
        return "measured with this gas, and predicted for another"
    return _BASES[basis]
