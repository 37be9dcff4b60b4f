"""Compare laboratories that measured the same system.

A constant factor on every pressure leaves the areas as they were, so the area test cannot see it.
No model enters here. One source's ln(P/x) is interpolated linearly in x along its isotherms, then
in 1/T between them, and compared with the other's points that lie inside its ranges.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ilnet.consistency.verdicts import PRESSURE_LIMIT_PCT
from ilnet.metrics import percent_deviation

COLUMNS = ["gas", "liquid", "source", "other_source", "points", "dP_pct", "abs_dP_pct", "disagree"]
FEWEST_COMPARISONS = 3
SAME_T_K = 0.5  # a point this close to a source's range of T is inside it
WIDEST_GAP_K = 40.0  # between two isotherms that may be interpolated


def compare_sources(points: pd.DataFrame) -> pd.DataFrame:
    """A row for each pair of sources whose measurements overlap; `points` has an `isotherm` column.

    `dP_pct` is the median of 100 (P_source/P_other - 1) at the same T and x, and `abs_dP_pct` that
    of its size. They `disagree` when the latter exceeds the test's 10 %.
    """
    rows = []
    several = points.groupby(["gas", "liquid"])["source"].transform("nunique") > 1
    for (gas, liquid), system in points[several].groupby(["gas", "liquid"]):
        for pair, (own, other) in sorted(_paired_pressures(system).items()):
            if len(own) >= FEWEST_COMPARISONS:
                dP = percent_deviation(own, other)
                size = np.median(np.abs(dP))
                disagree = size > PRESSURE_LIMIT_PCT
                rows.append((gas, liquid, *pair, len(dP), np.median(dP), size, disagree))
    return pd.DataFrame(rows, columns=COLUMNS).astype({"disagree": bool})


def _paired_pressures(system: pd.DataFrame) -> dict[tuple[str, str], NDArray[np.float64]]:
    """For each pair of sources in alphabetical order, their pressures [2, n] at shared states."""
    T, P, x, sources = (system[name].to_numpy() for name in ("T_K", "P_MPa", "x", "source"))
    pairs = defaultdict(list)
    for source, own in system[system.duplicated("isotherm", keep=False)].groupby("source"):
        expected = _interpolate(own, T, x)
        for row in np.flatnonzero(np.isfinite(expected) & (sources != source)):
            if source < sources[row]:
                pairs[source, sources[row]].append((expected[row], P[row]))
            else:
                pairs[sources[row], source].append((P[row], expected[row]))
    return {pair: np.array(pressures).T for pair, pressures in pairs.items()}


def _interpolate(
    own: pd.DataFrame, T: NDArray[np.float64], x: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The pressure that one source's isotherms imply at each `T` and `x`; NaN outside them."""
    isotherms = [isotherm.sort_values("x") for _, isotherm in own.groupby("isotherm")]
    levels = np.array([isotherm["T_K"].mean() for isotherm in isotherms])
    along = np.array(  # [isotherms, points]
        [np.interp(x, i["x"], np.log(i["P_MPa"] / i["x"]), np.nan, np.nan) for i in isotherms]
    )
    point = np.arange(len(T))
    above = np.searchsorted(levels, T).clip(max=len(levels) - 1)
    below = (above - 1).clip(min=0)
    cold, warm = levels[below], levels[above]
    between = (cold < T) & (warm >= T) & (warm - cold <= WIDEST_GAP_K)
    share = (1 / cold - 1 / T) / np.where(between, 1 / cold - 1 / warm, np.nan)
    across = (1 - share) * along[below, point] + share * along[above, point]

    nearest = np.where(T - cold < warm - T, below, above)
    on_one = np.where(np.abs(T - levels[nearest]) <= SAME_T_K, along[nearest, point], np.nan)
    return x * np.exp(np.where(np.isnan(across), on_one, across))
