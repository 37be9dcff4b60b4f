"""Group measurements into isotherms: one system, one source, one nominal temperature."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

WIDEST_SPAN_K = 2.6  # published isotherms wander by about 2 K


def isotherm_ids(table: pd.DataFrame) -> NDArray[np.int64]:
    """Number each row's isotherm from 0, in order of gas, liquid, source and temperature.

    The temperatures of one system and source are cut at their widest gaps until no group spans
    more than 2.6 K. The order of the rows does not matter.
    """
    keys = [name for name in ("gas", "liquid", "source") if name in table]
    series = table.groupby(keys, dropna=False, observed=True).ngroup().to_numpy()
    T = table["T_K"].to_numpy(float)
    order = np.lexsort((T, series))
    T = T[order]
    opens = np.diff(series[order], prepend=-1) != 0
    opens[1:] |= np.diff(T) > WIDEST_SPAN_K
    edges = [*np.flatnonzero(opens), len(T)]
    pending = list(pairwise(edges))
    while pending:
        first, stop = pending.pop()
        if T[stop - 1] - T[first] > WIDEST_SPAN_K:
            cut = first + 1 + int(np.diff(T[first:stop]).argmax())
            opens[cut] = True
            pending += [(first, cut), (cut, stop)]
    ids = np.empty(len(T), np.int64)
    ids[order] = opens.cumsum() - 1
    return ids
