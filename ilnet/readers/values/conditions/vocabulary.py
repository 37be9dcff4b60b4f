"""The words of `tables/conditions.toml`, and the columns that they are looked for in."""

import re
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ilnet import chemistry
from ilnet.arrays import factorize, may_be_text
from ilnet.readers import limits
from ilnet.readers.cells import Block, Cell, as_text, quoted
from ilnet.readers.layout.headers import is_renamed
from ilnet.readers.layout.titles import identified
from ilnet.readers.units import packaged_toml, words


class Objection(NamedTuple):
    """Why [rows] of a block are not what is being read."""

    rows: np.ndarray
    reason: str | np.ndarray


@lru_cache(maxsize=4096)
def key(cell: Cell) -> str:
    return "".join(words(as_text(cell)))


@cache
def known(topic: str, kind: str) -> frozenset[str]:
    return frozenset(map(key, packaged_toml("conditions")[topic][kind]))


def is_listed_substance(name: str) -> bool:
    """Whether `name` is water or a usual solvent or additive, perhaps of a size, as PEG 400 is."""
    listed = known("component", "water") | known("component", "solvents")
    return key(name) in listed or re.sub(r"\d{3,}$", "", key(name)) in listed


def gas_named(of: str) -> str | None:
    """The gas that a header's words name, which have lost their case and their hyphens."""
    return identified(chemistry.gas, of) or identified(chemistry.gas, of.replace(" ", "").upper())


def heeded_columns(block: Block) -> Iterator[tuple[int, str]]:
    """The position and label of each column that no option renames or ignores."""
    for at, label in enumerate(block.labels):
        if len(label) <= limits.TITLE_CHARACTERS and not is_renamed(label, block.renamed):
            yield at, label


def listed(cells: np.ndarray) -> str:
    """The first few different `cells`, for a message."""
    distinct = [cell for cell in dict.fromkeys(cells.tolist()) if cell != ""]
    return " or ".join(map(quoted, distinct[:3])) + (" or the like" if len(distinct) > 3 else "")


def of_those_with(
    sign: re.Pattern[str], cells: np.ndarray, function: Callable[[Cell], object], default: object
) -> np.ndarray:
    """As `of_each`, but `default` for the cells without `sign`. A column of those is quick."""
    texts = cells[may_be_text(cells)].tolist()
    if not sign.search("\n".join(text for text in texts if isinstance(text, str))):
        return np.full(len(cells), default, object)
    return of_each(cells, lambda cell: function(cell) if sign.search(as_text(cell)) else default)


def of_each(
    cells: np.ndarray, function: Callable[[Cell], object], kind: type = object
) -> np.ndarray:
    """`function` of each of `cells`, computed once for each distinct one. A gap counts as ""."""
    codes, distinct = factorize(cells)
    return np.array([*map(function, distinct), function("")], dtype=kind)[codes]
