"""Noticing P and x in each other's columns where every value is possible either way."""

import numpy as np
import pandas as pd

from ilnet.data.datasets import datasets
from ilnet.data.properties import Property
from ilnet.errors import InputError, warn

_SERIES = ["gas", "liquid", "source"]
_UNITS_MPA = (1.0, 0.1)  # a column of pressures below 1 is in MPa or in bar
_FEWEST_POINTS = 3  # for a median to mean anything
_MOST_POINTS, _MOST_SERIES = 20, 100  # a sample is enough, and keeps the guard quick
_MOST_NAMED = 5
# In half-widths of the model's 90 % interval, for a series' median point: as read it must be far
# off, and swapped it must be inside the interval, and several times nearer.
_FAR, _NEAR = 2.0, 1.0
_TIMES_NEARER = 4.0


def warn_if_swapped(measurements: pd.DataFrame) -> None:
    """Warn of each series that the default model finds far off, but near once P and x are swapped.

    `measurements` has gas, liquid, T_K, P_MPa, x and perhaps source; rows with gaps are passed
    over. The model is loaded only if some series has no pressure of 1 MPa or more.
    """
    table = measurements.reindex(columns=[*_SERIES, "T_K", "P_MPa", "x"]).dropna(subset="x")
    table = table.assign(source=table["source"].astype(str).fillna("")).dropna()
    pressures = table.groupby(_SERIES, sort=False)["P_MPa"]
    table = table[
        (pressures.transform("max") < 1) & (pressures.transform("size") >= _FEWEST_POINTS)
    ]
    table = table.sample(frac=1, random_state=0).groupby(_SERIES).head(_MOST_POINTS).sort_index()
    series = table.groupby(_SERIES, sort=False).ngroup()
    table, series = table[series < _MOST_SERIES], series[series < _MOST_SERIES]
    if table.empty:
        return
    from ilnet.inference.loading import load_solubility

    try:
        predictor = load_solubility("default")
    except InputError:  # a developer has changed its features, and is training its successor
        return

    def misfit(P: pd.Series, x: pd.Series) -> pd.Series:
        found = predictor.answer(table.assign(P_MPa=P))
        distance = (
            2 * np.abs(np.log(x / found["x_pred"])) / np.log(found["x_high"] / found["x_low"])
        )
        is_possible = (x < 1).groupby(series).all()
        return distance.fillna(np.inf).groupby(series).median().where(is_possible, np.inf)

    P, x = table["P_MPa"], table["x"]
    as_read = misfit(P, x)
    swapped = np.minimum.reduce([misfit(unit * x, P / unit) for unit in _UNITS_MPA])
    is_suspect = (as_read > np.maximum(_FAR, _TIMES_NEARER * swapped)) & (swapped < _NEAR)
    suspects = table[series.map(is_suspect)].drop_duplicates(["gas", "liquid"])
    if len(suspects):
        named = "; ".join(
            f"{row.gas} in {row.liquid}" for row in suspects[:_MOST_NAMED].itertuples()
        )
        unnamed = len(suspects) - _MOST_NAMED
        more = f", and {unnamed} more" if unnamed > 0 else ""
        warn(
            f"P and x may be swapped for {named}{more}: the default model is far from the values "
            "as they are headed, and near them the other way round. They were read as headed"
        )


def warn_of_own_rows(source: object, measured: Property, rows: pd.DataFrame) -> None:
    """The guards for `rows` that came from `source`, unless that is a named data set."""
    is_named = isinstance(source, str) and source in datasets()
    if measured.is_solubility and not is_named:
        warn_if_swapped(rows)
