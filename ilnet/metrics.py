"""Deviations between calculated and measured values: every error figure comes from here."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Values: TypeAlias = Any  # arrays, or tensors, which stay on their device

NORMAL_90 = 1.645  # the standard deviations, on each side, that hold 90 % of a normal distribution
# What a value that is not positive counts as: worse than any real error, but models still rank.
_LEAST_RATIO = 1e-12


@dataclass(frozen=True)
class Deviations:
    """Statistics of 100 (calculated - measured) / measured, and the mean absolute error.

    A value that could not be calculated makes them NaN; it is never dropped.
    """

    aard_pct: float  # mean absolute
    bias_pct: float  # mean signed; positive where the calculation is too high
    max_pct: float  # largest absolute
    mae: float  # in the quantity's own unit
    rows: int


def aard_pct(calculated: Values, measured: Values) -> Values:
    """The average absolute relative deviation in percent, over the last axis."""
    return 100 * (abs(calculated - measured) / measured).mean(-1)


def mae(calculated: Values, measured: Values) -> Values:
    """The mean absolute error in the quantity's own unit, over the last axis."""
    return abs(calculated - measured).mean(-1)


def mae_ln(calculated: Values, measured: Values) -> Values:
    """The mean absolute error in the natural logarithm, over the last axis.

    >>> round(float(mae_ln(np.array([2.0, 1.0]), np.array([1.0, 2.0]))), 3)
    0.693
    """
    ratio = (calculated / measured).clip(min=_LEAST_RATIO)
    return abs(ratio.log() if hasattr(ratio, "log") else np.log(ratio)).mean(-1)


# What a property's `error` can name. Training logs each, and validation judges by one.
ERROR_MEASURES = {"aard": aard_pct, "mae": mae, "mae_ln": mae_ln}


def percent_deviation(calculated: ArrayLike, measured: ArrayLike) -> NDArray[np.float64]:
    """100 (calculated - measured) / measured, row by row."""
    return 100 * (np.asarray(calculated, float) / np.asarray(measured, float) - 1)


def deviations(calculated: ArrayLike, measured: ArrayLike) -> Deviations:
    """Summarise how far `calculated` lies from `measured`.

    >>> deviations([1.5, 1.5], [1.0, 2.0])
    Deviations(aard_pct=37.5, bias_pct=12.5, max_pct=50.0, mae=0.5, rows=2)
    """
    percent = percent_deviation(calculated, measured)
    if not percent.size:
        return Deviations(np.nan, np.nan, np.nan, np.nan, 0)
    pair = np.ravel(calculated).astype(float), np.ravel(measured).astype(float)
    return Deviations(
        aard_pct=float(aard_pct(*pair)),
        bias_pct=float(percent.mean()),
        max_pct=float(np.abs(percent).max()),
        mae=float(mae(*pair)),
        rows=percent.size,
    )


def rmse(calculated: ArrayLike, measured: ArrayLike, groups: ArrayLike | None = None) -> Values:
    """The root of the mean squared error, in the quantity's own unit.

    With `groups`, which number the rows' groups from 0, there is one for each group.

    >>> float(rmse([2.0, 9.0], [1.0, 2.0]))
    5.0
    """
    squares = (np.asarray(calculated, float) - np.asarray(measured, float)) ** 2
    found = np.sqrt(_means(squares, _numbered(groups, len(squares))))
    return found[0] if groups is None else found


def r2(calculated: ArrayLike, measured: ArrayLike, groups: ArrayLike | None = None) -> Values:
    """The coefficient of determination, 1 - Σ(calculated - measured)² / Σ(measured - mean)².

    It is not a squared correlation: it is negative where the mean would do better. It is NaN for
    fewer than two distinct measured values. `groups` are as for `rmse`.

    >>> float(r2([1.0, 2.0, 4.0], [1.0, 2.0, 3.0]))
    0.5
    """
    y = np.asarray(measured, float)
    group = _numbered(groups, len(y))
    one_of_each = np.zeros(group.max(initial=0) + 1)
    one_of_each[group] = y
    shifted = y - one_of_each[group]  # exactly 0 in a group of equal values, as y - mean is not
    variance = _means((shifted - _means(shifted, group)[group]) ** 2, group)
    found = 1 - rmse(calculated, y, group) ** 2 / np.where(variance > 0, variance, np.nan)
    return found[0] if groups is None else found


def _numbered(groups: ArrayLike | None, rows: int) -> NDArray[np.intp]:
    return np.zeros(rows, np.intp) if groups is None else np.asarray(groups, np.intp)


def _means(values: NDArray[np.float64], group: NDArray[np.intp]) -> NDArray[np.float64]:
    """Of each group; NaN for one with no rows."""
    with np.errstate(invalid="ignore"):
        return np.bincount(group, values, minlength=1) / np.bincount(group, minlength=1)
