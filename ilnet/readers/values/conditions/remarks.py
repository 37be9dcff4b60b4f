"""Titles and remarks that make a sample a mixture in words: "IL + ethanol", "50% in water"."""

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ilnet.readers import limits
from ilnet.readers.cells import Block, Cell, quoted
from ilnet.readers.values.advice import renaming
from ilnet.readers.values.conditions.roles import LIKE_A_SALT
from ilnet.readers.values.conditions.vocabulary import (
    gas_named,
    heeded_columns,
    is_listed_substance,
    key,
    known,
    of_each,
    of_those_with,
)

WATER = "water"

_NAME = r"[^\s,;:(){}+]+(?: glycol| sul(?:f|ph)ide| (?:di|mon)?oxide)?"
_NUMBER = r"(?<![\w.,<≤>≥-])(?<![<≤>≥] )\d+(?:\.\d+)?"
_PERCENT = r"(?:(?:wt|mass|mol|vol)\.? ?)?%"
_WET = re.compile(r"(?<!non-)\baqueous\b|\bwater[- ]saturated|saturated with water", re.IGNORECASE)
_JOINED = re.compile(
    rf"(?:(?<=\s)\+|\b(?:diluted|mixed|blended|doped|dissolved) (?:with|in)|[\]%] in"
    rf"|(?:\]|\bILs?)(?: with| and| ?/)|\b(?:co-?solvent|additive|diluent) ?[:=]) ?(?=({_NAME}))"
    rf"|(?<![^\s({{])({_NAME})(?: \(\d\))? (?=\+\s)",
    re.IGNORECASE,
)
_IN_PERCENT = re.compile(rf"({_NUMBER}) ?{_PERCENT} (?:of )?({_NAME})")
_MOLAR = re.compile(rf"{_NUMBER} ?(?:m?M\b(?![,.-])|m?mol/(?:L|kg|dm3)\b)")
_PURE = re.compile(r"\b(?:pure|neat|dry|dried)\b", re.IGNORECASE)
# These tell of the apparatus, or of the salt's past, and not of the sample.
_OF_SOMETHING_ELSE = re.compile(
    r"calibrat|clean|rins|wash|bath|standard|reference|soluble|miscible|recrystalli|synthes"
    r"|prepared|purif|extract|titrat|uncertaint|purit|NMR",
    re.IGNORECASE,
)
# Any of the above needs one of these. They spare a million different remarks a closer look.
_TELLING = re.compile(
    r"[+%\]]|queous|aturated|ed (?:in|with)|ILs? ?[wa/]|olvent|dditive|iluent|M\b|mol/"
)
# A substance below the first is a trace, and one above the second is the sample, of that grade.
_TRACE_PCT, _GRADE_PCT = 0.1, 95.0


class Remark(NamedTuple):
    """Where a block names a second component in words."""

    place: str  # such as "column 'notes'"
    texts: np.ndarray  # [rows]
    substances: np.ndarray  # [rows] `WATER`, a gas's name, another substance as written, or ""
    way_out: str


def mixtures_in_words(block: Block, solutes: Collection[str]) -> Iterator[Remark]:
    """`solutes` are the gases that belong in the block's samples."""
    named_in = partial(_second_component, solutes=solutes)
    for at, label in remark_columns(block):
        substances = of_those_with(_TELLING, block.cells[:, at], named_in, "")
        way_out = f"give {renaming(label)}"
        yield Remark(f"column {quoted(label)}", block.cells[:, at], substances, way_out)
    titles = nearest_titles(
        block, lambda line: named_in(line) or _PURE.search(line), ends=LIKE_A_SALT.search
    )
    yield Remark("a title", titles, of_each(titles, named_in), "take that out of the title")


def remark_columns(block: Block) -> Iterator[tuple[int, str]]:
    for at, label in heeded_columns(block):
        if key(label) in known("component", "remarks"):
            yield at, label


def nearest_titles(
    block: Block, counts: Callable[[str], object], ends: Callable[[str], object] | None = None
) -> np.ndarray:
    """[rows] the nearest line of text above each, among those that `counts` accepts, or "".

    A line that `ends` accepts opens a new section, unless it goes on from the line above it.
    """
    texts = dict(sorted([*block.titles.lines, *block.titles.notes]))
    lines = [
        (row, line)
        for row, line in texts.items()
        if len(line) <= limits.TITLE_CHARACTERS
        and (counts(line) or (ends and ends(line) and not (row > 1 and row - 1 in texts)))
    ]
    nearest = np.searchsorted([row for row, _ in lines], block.rows)
    return np.array(["", *(line for _, line in lines)], object)[nearest]


def _second_component(text: Cell, solutes: Collection[str]) -> str:
    """
    >>> [_second_component(text, ["CO2"]) for text in ("CO2 + IL", "15% CO2", "IL + DMSO")]
    ['', 'CO2', 'DMSO']
    """
    if not isinstance(text, str) or len(text) > limits.TITLE_CHARACTERS:
        return ""
    if _OF_SOMETHING_ELSE.search(text) or _PURE.search(text):
        return ""
    for percent, name in _IN_PERCENT.findall(text):
        if _TRACE_PCT < float(percent) < _GRADE_PCT and (substance := _substance(name)):
            return substance
    for after, before in _JOINED.findall(text):
        name = (after or before).rstrip(".")
        is_the_solute = solutes and text.count(" + ") == 1 and not is_listed_substance(name)
        if (substance := _substance(name)) and not (is_the_solute or gas_named(name) in solutes):
            return substance
    if _WET.search(text) and "H2O" not in solutes:
        return WATER
    return "a solute" if _MOLAR.search(text) else ""


def _substance(name: str) -> str:
    if key(name) in known("component", "water"):
        return WATER
    if is_listed_substance(name):
        return name
    return ((len(name) > 2 or name in ("N2", "O2", "H2")) and gas_named(name)) or ""
