"""Compare laboratories that measured the same system.

A constant factor on every pressure leaves the areas as they were, so the area test cannot see it.
No model enters here. One source's ln(P/x) is interpolated linearly in x along its isotherms, then
in 1/T between them, and compared with the other's points that lie inside its ranges.

Where the gas can react, the isotherm levels off as the site fills, and 2 % in x can be 50 % in P.
There the sources are compared at the same P instead. P/x is then interpolated linearly in P, which
is exact for Langmuir's isotherm.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ilnet.consistency.reacting import can_react
from ilnet.consistency.scatter import Floats
from ilnet.consistency.trials import PRESSURE_LIMIT_PCT
from ilnet.metrics import percent_deviation

COLUMNS = [
    "gas", "liquid", "source", "other_source", "points", "dP_pct", "abs_dP_pct", "disagree",
    "compared",
]  # fmt: skip
FEWEST_COMPARISONS = 3
# A source meets this many others on either side, by mean T and then P, or the pairs would grow
# with the square of the sources. No published system has more.
NEIGHBOURS = 25
SAME_T_K = 0.5  # a point this close to a source's range of T is inside it
WIDEST_GAP_K = 40.0  # between two isotherms that may be interpolated
_WIDEST_GAP_AT_ONE_P_K = 30.0  # there ln(P/x) bends in 1/T as a site fills: by up to 5 % over this


class _Comparison(NamedTuple):
    quantity: str  # that which differs, while T and the other one are the same
    along: Callable[[pd.DataFrame, pd.DataFrame], Floats]  # an isotherm's ln(P/x) at some points
    widest_gap_K: float


def _at_same_x(isotherm: pd.DataFrame, points: pd.DataFrame) -> Floats:
    own = isotherm.sort_values("x")
    return np.interp(points["x"], own["x"], np.log(own["P_MPa"] / own["x"]), np.nan, np.nan)


def _at_same_pressure(isotherm: pd.DataFrame, points: pd.DataFrame) -> Floats:
    own = isotherm.sort_values("P_MPa")
    return np.log(np.interp(points["P_MPa"], own["P_MPa"], own["P_MPa"] / own["x"], np.nan, np.nan))


_PHYSICAL = _Comparison("P", _at_same_x, WIDEST_GAP_K)
_REACTING = _Comparison("x", _at_same_pressure, _WIDEST_GAP_AT_ONE_P_K)


def compare_sources(points: pd.DataFrame) -> pd.DataFrame:
    """A row for each pair of sources whose measurements overlap; `points` has an `isotherm` column.

    `dP_pct` is the median of 100 (P_source/P_other - 1) at the same T and x, and `abs_dP_pct` that
    of its size. They `disagree` when the latter exceeds the test's 10 %. Where the gas can react,
    `compared` is x and not P, and the differences are 100 (x_other/x_source - 1) at the same T and
    P. Under Henry's law that is the same number.
    """
    rows = []
    several = points.groupby(["gas", "liquid"])["source"].transform("nunique") > 1
    for (gas, liquid), system in points[several].groupby(["gas", "liquid"]):
        how = _REACTING if can_react(system[:1]).item() else _PHYSICAL
        for pair, (own, other) in sorted(_paired_ratios(system, how).items()):
            if len(own) >= FEWEST_COMPARISONS:
                dP = percent_deviation(own, other)
                size = np.median(np.abs(dP))
                found = len(dP), np.median(dP), size, size > PRESSURE_LIMIT_PCT, how.quantity
                rows.append((gas, liquid, *pair, *found))
    return pd.DataFrame(rows, columns=COLUMNS).astype({"disagree": bool})


def _paired_ratios(system: pd.DataFrame, how: _Comparison) -> dict[tuple[str, str], Floats]:
    """For each pair of sources in alphabetical order, their P/x [2, n] at shared states."""
    means = system.groupby("source")[["T_K", "P_MPa"]].mean().round()
    places = {name: at for at, name in enumerate(means.sort_values(["T_K", "P_MPa"]).index)}
    system = system.sort_values("source", key=lambda names: names.map(places), kind="stable")
    place = system["source"].map(places).to_numpy()
    pairs = defaultdict(list)
    for source, own in system[system.duplicated("isotherm", keep=False)].groupby("source"):
        first, stop = np.searchsorted(
            place, places[source] + np.array([-NEIGHBOURS, NEIGHBOURS + 1])
        )
        near = system.iloc[first:stop]
        ratio, sources = (near["P_MPa"] / near["x"]).to_numpy(), near["source"].to_numpy()
        expected = _interpolate(own, near, how)
        for row in np.flatnonzero(np.isfinite(expected) & (sources != source)):
            if source < sources[row]:
                pairs[source, sources[row]].append((expected[row], ratio[row]))
            else:
                pairs[sources[row], source].append((ratio[row], expected[row]))
    return {pair: np.array(ratios).T for pair, ratios in pairs.items()}


def _interpolate(own: pd.DataFrame, points: pd.DataFrame, how: _Comparison) -> Floats:
    """The P/x that one source's isotherms imply at each of `points`; NaN outside them."""
    T, isotherms = points["T_K"].to_numpy(), [isotherm for _, isotherm in own.groupby("isotherm")]
    levels = np.array([isotherm["T_K"].mean() for isotherm in isotherms])
    along = np.array([how.along(isotherm, points) for isotherm in isotherms])  # [isotherms, points]
    point = np.arange(len(T))
    above = np.searchsorted(levels, T).clip(max=len(levels) - 1)
    below = (above - 1).clip(min=0)
    cold, warm = levels[below], levels[above]
    between = (cold < T) & (warm >= T) & (warm - cold <= how.widest_gap_K)
    share = (1 / cold - 1 / T) / np.where(between, 1 / cold - 1 / warm, np.nan)
    across = (1 - share) * along[below, point] + share * along[above, point]

    nearest = np.where(T - cold < warm - T, below, above)
    on_one = np.where(np.abs(T - levels[nearest]) <= SAME_T_K, along[nearest, point], np.nan)
    return np.exp(np.where(np.isnan(across), on_one, across))
