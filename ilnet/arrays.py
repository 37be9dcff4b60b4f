"""Columns of Python objects, without a call into Python for each of a million rows."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

_STRETCH = 2_000


def factorize(values: np.ndarray | pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """Each value's index among the distinct ones, or -1 if it is missing; and those.

    The rows of a long column mostly share a few objects, so they are first told apart by their
    addresses, and only one of each is hashed.

    >>> factorize(np.array(["CO2", None, "NH3", "CO2"], object))
    (array([ 0, -1,  1,  0]), array(['CO2', 'NH3'], dtype=object))
    """
    if values.dtype != object or len(values) < _STRETCH:
        codes, distinct = pd.factorize(values)
        return codes, np.asarray(distinct, object)
    objects = np.asarray(values)
    by_address, examples = _with_examples(np.frombuffer(objects.tobytes(), np.intp))
    codes, distinct = pd.factorize(objects[examples])
    return codes[by_address], distinct


def combinations(columns: Sequence[tuple[np.ndarray, int]]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's index among the distinct rows of `columns`, and the place of one of each.

    A column comes as its codes from 0, and their count.

    >>> combinations([(np.array([0, 1, 0, 0]), 2), (np.array([2, 2, 0, 2]), 3)])
    (array([0, 1, 2, 0]), array([3, 1, 2]))
    """
    keys, span = np.zeros(len(columns[0][0]), np.int64), 1
    for codes, count in columns:
        if span * count >= 2**63:
            keys, span = pd.factorize(keys)[0], len(keys)
        keys *= count
        keys += codes
        span *= count
    return _with_examples(keys)


def as_table(columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """`columns` as they are: pandas would copy each row's text into a string of its own."""
    kept = {name: pd.Series(own, dtype=own.dtype, copy=False) for name, own in columns.items()}
    return pd.DataFrame(kept, copy=False)


def may_be_text(objects: np.ndarray) -> np.ndarray:
    """A mask of `objects` that leaves out their long stretches of floats."""
    stretches = (objects[at : at + _STRETCH] for at in range(0, len(objects), _STRETCH))
    is_mixed = [infer_dtype(stretch, skipna=False) != "floating" for stretch in stretches]
    return np.array(is_mixed, bool).repeat(_STRETCH)[: len(objects)]


def _with_examples(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    codes, distinct = pd.factorize(keys)
    examples = np.empty(len(distinct), np.intp)
    examples[codes] = np.arange(len(codes))
    return codes, examples
