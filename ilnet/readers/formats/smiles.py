"""SMILES lists, as in a .smi file: on each line a structure, and perhaps a label after it."""

import re

import numpy as np

from ilnet.errors import warn
from ilnet.readers import limits
from ilnet.readers.cells import Block, as_grid, row_list
from ilnet.readers.layout.headers import count_fields

_HEADER = r"(?i:smiles(?:[ \t]+(?:name|id|title|label))?)[ \t]*[\r\n]"
_CATION = re.compile(r"\[[^][\s]*\+\d?\]")
_SALT = rf"(?=\S*{_CATION.pattern})(?=\S*\.)[\w@+\-\[\]()=#$/\\%.:]+(?!\S)"
_MOLECULE = r"[A-Z][A-Za-z\d@\[\]()=#]*(?:[ \t][^\r\n]*)?[\r\n]\s*"  # not a salt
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
    labels = ["SMILES", "label"][: max(map(len, entries.values()))]
    return Block(place, labels, as_grid([*entries.values()], len(labels)), np.array([*entries]))
