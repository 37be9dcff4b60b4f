"""SMILES lists, as in a .smi file: on each line a structure, and perhaps a label after it."""

import re

import numpy as np

from ilnet.chemistry.names.mixtures import stated_mixture
from ilnet.chemistry.names.purity import LEAST_PURE_SALT, without_purity
from ilnet.errors import warn
from ilnet.readers import limits
from ilnet.readers.cells import Block, as_grid, row_list
from ilnet.readers.layout.headers import count_fields

_HEADER = r"(?i:smiles(?:[ \t]+(?:name|id|title|label))?)[ \t]*[\r\n]"
_CATION = re.compile(r"\[[^][\s]*\+\d?\]")
_SALT = rf"(?=\S*{_CATION.pattern})(?=\S*\.)[\w@+\-\[\]()=#$/\\%.:]+(?!\S)"
_MOLECULE = r"[A-Z][A-Za-z\d@\[\]()=#]*(?:[ \t][^\r\n]*)?[\r\n]\s*"  # not a salt
# These join substances in a name, but in a label such as "made in 2020" they join nothing.
_LINKING_WORD = re.compile(r" (?:in|and|with)(?= (?!water|H2O))")
_OPENING = re.compile(
    rf"(?:\s*#[^\r\n]*[\r\n])*\s*(?:{_HEADER}\s*)?(?P<first>(?P<other>{_MOLECULE})?{_SALT})"
)


def read_smiles_list(text: str, place: str) -> Block | None:
    """None unless the first or second entry of `text` is a salt's SMILES, and no table follows."""
    opening = _OPENING.match(text[:10_000])
    if opening is None or count_fields((opening["other"] or "").split(), {}):
        return None
    start = opening.start("first")
    lines = enumerate(text[start:].splitlines(), start=len(f"{text[:start]}.".splitlines()))
    limits.enforce(place, text.count("\n"), limits.TEXT_ROWS, "rows of text")
    entries = {number: line.strip().split(maxsplit=1) for number, line in lines if line.strip()}
    comments = [number for number, entry in entries.items() if entry[0].startswith("#")]
    for number in comments:
        del entries[number]
    if sum(bool(_CATION.search(entry[0])) for entry in entries.values()) <= len(entries) / 2:
        return None
    if comments:
        warn(f"{place}: took {row_list(comments)} for comments, not for data")
    entries = {number: _whole_if_a_name(entry) for number, entry in entries.items()}
    labels = ["SMILES", "label"][: max(map(len, entries.values()))]
    return Block(place, labels, as_grid([*entries.values()], len(labels)), np.array([*entries]))


def _whole_if_a_name(entry: list[str]) -> list[str]:
    """A line is not cut if it opens with a word of a name, or if its label makes it a mixture."""
    if len(entry) == 1:
        return entry
    label = without_purity(f" {entry[1]}"[: limits.TITLE_CHARACTERS], LEAST_PURE_SALT)
    is_name = entry[0].endswith(("ium", "ine"))
    return [" ".join(entry)] if is_name or stated_mixture(_LINKING_WORD.sub("", label)) else entry
