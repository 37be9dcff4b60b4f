"""What lines of text say of the rows below them: "CO2 (1) + [bmim][PF6] (2)", "T = 25 °C"."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ilnet import chemistry
from ilnet.errors import InputError
from ilnet.readers import limits
from ilnet.readers.layout.headers import parse_header
from ilnet.readers.units import find_unit

QUANTITIES = {"T_K": "temperature", "P_MPa": "pressure"}

_NUMBER = r"-?\d+(?:[.,]\d+)?"
_VALUE = re.compile(
    rf"(?:^|(?<=[=:;,(_])|\bat|\b[TP]|isotherm|temperature|pressure|(?<=[\])]))[\s(]*({_NUMBER})\)?\s*"
    rf"(?:±\s*{_NUMBER}\)?\s*)?(?=(°?\s?[^\W\d_]+)(?!\w|\s*(?:to|and|-|–)\s*\d))",
    re.IGNORECASE,
)
_LABELLED = re.compile(r"([^\W\d][^:=;,]*?)\s*[:=]\s*((?:[^;,]|,(?! ))+)")
_CONNECTORS = re.compile(
    r"\s+(?:of|in|at|for|and|with|de|en|\+|[-–—])\s+|[,.:] |[;{}/_]|(?<!\])\+(?![\]\[])"
    r"|\b(?:system|solubility|ionic liquid|isotherms?|data)\b",
    re.IGNORECASE,
)
_INDEX = re.compile(r"\s*\(([12])\)$")
_LIKE_A_GAS = re.compile(r"(?:R|HF[CO])-?\d{2,4}[a-z]{0,3}(?:\([EZ]\))?")
_LIKE_A_CHEMICAL = re.compile(
    r"[HNO]2[OS]?|[CN]O|[HNX]e|[AK]r|[CNS][A-Z]\w*\d|C\d[HF]\w+|.*(?:ane|ene|ide|gen|onia|gon)"
)
_LIKE_A_LIQUID = re.compile(r"\[.+\]\+?\s?\[.+\]-?")


@dataclass
class Titles:
    """A sheet's lines of text.

    Attributes:
        lines: each with its row number. The sheet's name is row 0.
        sections_from: lines below this row head a section, and those above it the whole sheet.
        breaks: rows after which stands a line that was not understood. It may head a section too,
            so what earlier sections said ends there.
        notes: those lines, each with its row number.
    """

    lines: list[tuple[int, str]] = field(default_factory=list)
    sections_from: int = 0
    breaks: list[int] = field(default_factory=list)
    notes: list[tuple[int, str]] = field(default_factory=list)

    def values(self, name: str, rows: np.ndarray) -> np.ndarray:
        """For each of `rows`, what the nearest line above it says of the field `name`, or ""."""
        said = [(row, stated[name]) for row, stated in self._statements if name in stated]
        if said and said[-1][0] > self.sections_from:
            said = sorted(said + [(row, "") for row in self.breaks], key=lambda entry: entry[0])
        latest = np.searchsorted([row for row, _ in said], rows)
        return np.array(["", *(value for _, value in said)], dtype=object)[latest]

    def distinct(self, name: str) -> set[Any]:
        return {stated[name] for _, stated in self._statements if name in stated}

    @cached_property
    def _statements(self) -> list[tuple[int, dict[str, Any]]]:
        return [(row, statement(line)) for row, line in self.lines]


def statement(line: str) -> dict[str, Any]:
    """The gas, liquid, T_K and P_MPa that `line` states, and `first`: which species it numbers 1.

    A field of which the line names several values is "", which ends what earlier lines said.
    Names are given as written, so that an unknown one is reported with the rows below it.
    """
    if len(line) > limits.TITLE_CHARACTERS or re.search("uncertaint|accura|purit", line, re.I):
        return {}
    line = unicodedata.normalize("NFKC", line).replace("−", "-").strip("#% .")
    found: dict[str, set[Any]] = {}
    for name, value in (*_states(line), *_names(line)):
        found.setdefault(name, set()).add(value)
    return {name: values.pop() if len(values) == 1 else "" for name, values in found.items()}


def identified(lookup: Callable[[str], Any], text: object) -> str | None:
    """The canonical name of `text`, if `lookup` knows it."""
    with suppress(InputError):
        return lookup(text).name if isinstance(text, str) and text else None
    return None


def resolves(lookup: Callable[[str], Any], text: object) -> bool:
    return identified(lookup, text) is not None


def _states(line: str) -> list[tuple[str, float]]:
    found = []
    for label, text in _LABELLED.findall(line):  # "T/K = 298.15"
        header = parse_header(label, {})
        if header and header.unit and header.field in QUANTITIES and re.fullmatch(_NUMBER, text):
            value = header.scale * float(text.replace(",", "."))
            found.append((header.field, header.unit.convert(value)))
    for number, spelling in _VALUE.findall(line):  # "T = 298.15 K", "at 25 °C"
        for name, quantity in QUANTITIES.items():
            unit = find_unit(quantity, spelling)
            if unit and spelling.strip() not in ("of", "ok"):
                in_doubt = re.fullmatch(r"[1-9]\d{0,2},\d{3}", number) and name == "P_MPa"
                value = np.nan if in_doubt else unit.convert(float(number.replace(",", ".")))
                found.append((name, value))
    return found


def _names(line: str) -> list[tuple[str, str]]:
    for_sure = [
        (header.field, text.strip())
        for label, text in _LABELLED.findall(line)
        if (header := parse_header(label, {}))
        and header.field in ("gas", "liquid")
        and label.casefold() not in ("name", "compound")
    ]
    if for_sure:
        return for_sure
    found = []
    for part in _CONNECTORS.split(line):
        part = part.strip()
        index = _INDEX.search(part)
        name = _INDEX.sub("", part)
        pieces = [name] if _kind(name) else name.split()[:4]
        for piece in pieces:
            if kind := _kind(piece):
                found.append((kind, piece))
                if index:
                    is_liquid_first = (kind == "liquid") == (index[1] == "1")
                    found.append(("first", "liquid" if is_liquid_first else "solute"))
    return [(kind, name) for kind, name in found if kind != "water"]


def _kind(name: str) -> str:
    """Whether a piece of a title is a gas or a liquid. Short words such as "No" are neither."""
    if name.casefold() in ("water", "h2o"):
        return "water"
    if _LIKE_A_LIQUID.fullmatch(name) or re.search(r"^\S+ium [\w(\[]", name):
        return "liquid" if "[" in name or not name.casefold().startswith("equilibrium") else ""
    if (
        re.search(r"\[|im|py", name)
        and name.count(" ") <= 1
        and resolves(chemistry.structure, name)
    ):
        return "liquid"
    if _LIKE_A_GAS.fullmatch(name):
        return "gas"
    return "gas" if _LIKE_A_CHEMICAL.fullmatch(name) and resolves(chemistry.gas, name) else ""
