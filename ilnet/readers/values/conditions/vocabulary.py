"""The words of `tables/conditions.toml`, and the columns that they are looked for in."""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ilnet.arrays import factorize
from ilnet.readers import limits
from ilnet.readers.cells import Block, Cell, as_text
from ilnet.readers.layout.headers import is_renamed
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


def heeded_columns(block: Block) -> Iterator[tuple[int, str]]:
    """The position and label of each column that no option renames or ignores."""
    for at, label in enumerate(block.labels):
        if len(label) <= limits.TITLE_CHARACTERS and not is_renamed(label, block.renamed):
            yield at, label


def of_each(
    cells: np.ndarray, function: Callable[[Cell], object], kind: type = object
) -> np.ndarray:
    """`function` of each of `cells`, computed once for each distinct one. A gap counts as ""."""
    codes, distinct = factorize(cells)
    return np.array([*map(function, distinct), function("")], dtype=kind)[codes]
