"""Noticing slips in solubilities that leave possible values: P and x swapped, or P's unit."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ilnet.chemistry import warn_of_protons
from ilnet.data.datasets import datasets
from ilnet.data.properties import Property
from ilnet.errors import InputError, warn
from ilnet.readers.values.expectations import MOST_ROWS
from ilnet.readers.values.slips import times

_SERIES = ["gas", "liquid", "source"]
_UNITS_MPA = (1.0, 0.1)  # a column of pressures below 1 is in MPa or in bar
# By how much a pressure is too high, with a slip that does it.
_FACTORS = {
    10.0: "bar under a header of MPa",
    0.1: "MPa under a header of bar",
    100.0: "kPa under a header of bar",
    0.01: "bar under a header of kPa",
    1000.0: "kPa under a header of MPa",
    0.001: "MPa under a header of kPa",
}
_FEWEST_POINTS = 3  # for a median to mean anything
_MOST_POINTS, _MOST_SERIES = 20, 100  # a sample is enough, and keeps the guard quick
_MOST_NAMED = 5
# In half-widths of the model's 90 % interval, for a series' median point: as read it must be far
# off, and mended it must be inside the interval, and several times nearer.
_FAR, _NEAR = 2.0, 1.0
_TIMES_NEARER = 4.0
_NEAR_IN_LN = 0.25  # laboratories differ by this much, however narrow the interval

_Misfit = Callable[[pd.Series, pd.Series], pd.DataFrame]


def warn_if_swapped(measurements: pd.DataFrame) -> None:
    """Warn of each series that the default model finds far off, but near once a slip is undone.

    `measurements` has gas, liquid, T_K, P_MPa, x and perhaps source; rows with gaps are passed
    over. Of a very long table, only the start is looked at, and only for swaps.
    """
    table = _sample(measurements[:MOST_ROWS], only_swaps=len(measurements) > MOST_ROWS)
    if table.empty:
        return
    from ilnet.inference.loading import shared_solubility

    try:
        predictor = shared_solubility("default")
    except InputError:  # a developer has changed its features, and is training its successor
        return

    def misfit(P: pd.Series, x: pd.Series) -> pd.DataFrame:
        """By series, the distance from the model: in `widths` of its interval, and in `ln` x."""
        rows = table.loc[P.index]
        found = predictor.answer(rows[["gas", "liquid", "T_K"]].assign(P_MPa=P))
        ln = np.abs(np.log(x / found["x_pred"])).where(x < 1)
        distances = pd.DataFrame(
            {"ln": ln, "widths": 2 * ln / np.log(found["x_high"] / found["x_low"])}
        )
        is_possible = (x < 1).groupby(rows["series"]).all()
        return (
            distances.fillna(np.inf)
            .groupby(rows["series"])
            .median()
            .where(is_possible, np.inf, axis=0)
        )

    as_read = misfit(table["P_MPa"], table["x"])
    is_far = (as_read["widths"] > _FAR) & np.isfinite(as_read["widths"])
    swapped = _swapped(table, misfit, as_read)
    if swapped.any():
        warn(
            f"P and x may be swapped for {_named(table, swapped)}: the default model is far from "
            "the values as they are headed, and near them the other way round. They were read as "
            "headed"
        )
    elif is_far.mean() > 0.5:  # a unit is that of a whole column
        _warn_of_pressures(table[table["series"].map(is_far)], misfit, as_read[is_far])


def warn_of_own_rows(source: object, measured: Property, rows: pd.DataFrame) -> None:
    """The guards for `rows` that came from `source`, unless that is a named data set."""
    if isinstance(source, str) and source in datasets():
        return
    warn_of_protons(rows["liquid"].unique())
    if measured.is_solubility:
        warn_if_swapped(rows)


def _sample(measurements: pd.DataFrame, *, only_swaps: bool) -> pd.DataFrame:
    table = measurements.reindex(columns=[*_SERIES, "T_K", "P_MPa", "x"]).dropna(subset="x")
    table = table.assign(source=table["source"].astype(str).fillna("")).dropna()
    table = table.reset_index(drop=True)
    pressures = table.groupby(_SERIES, sort=False)["P_MPa"]
    table = table.assign(may_be_swapped=pressures.transform("max") < 1)
    table = table[
        (pressures.transform("size") >= _FEWEST_POINTS)
        & (table["may_be_swapped"] | (not only_swaps))
    ]
    table = table.sample(frac=1, random_state=0).groupby(_SERIES).head(_MOST_POINTS).sort_index()
    table = table.assign(series=table.groupby(_SERIES, sort=False).ngroup())
    return table[table["series"] < _MOST_SERIES]


def _swapped(table: pd.DataFrame, misfit: _Misfit, as_read: pd.DataFrame) -> pd.Series:
    """By series, whether P and x are in each other's columns."""
    rows = table[table["may_be_swapped"] & table["series"].map(as_read["widths"] > _FAR)]
    if rows.empty:
        return pd.Series(dtype=bool)
    P, x = rows["P_MPa"], rows["x"]
    mended = pd.concat([misfit(unit * x, P / unit)["widths"] for unit in _UNITS_MPA], axis=1).min(
        axis=1
    )
    return (as_read["widths"][mended.index] > _TIMES_NEARER * mended) & (mended < _NEAR)


def _warn_of_pressures(rows: pd.DataFrame, misfit: _Misfit, as_read: pd.DataFrame) -> None:
    explained = {}
    for factor in _FACTORS:
        mended = misfit(rows["P_MPa"] / factor, rows["x"])
        is_near = (mended["widths"] < _NEAR) | (mended["ln"] < _NEAR_IN_LN)
        explained[factor] = is_near & (_TIMES_NEARER * mended["ln"] < as_read["ln"])
    factor = max(explained, key=lambda one: explained[one].sum())
    if explained[factor].mean() > 0.5:
        warn(
            f"the pressures of {_named(rows, explained[factor])} may be {times(factor)}, as with "
            f"{_FACTORS[factor]}: the default model is far from the values, and near them once "
            "that is undone. They were read as headed"
        )


def _named(table: pd.DataFrame, is_suspect: pd.Series) -> str:
    suspects = table[table["series"].isin(is_suspect.index[is_suspect])]
    suspects = suspects.drop_duplicates(["gas", "liquid"])
    named = "; ".join(f"{row.gas} in {row.liquid}" for row in suspects[:_MOST_NAMED].itertuples())
    unnamed = len(suspects) - _MOST_NAMED
    return named + (f", and {unnamed} more" if unnamed > 0 else "")
