"""Deviations between calculated and measured values: every error figure comes from here."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray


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
    error = np.asarray(calculated, float) - np.asarray(measured, float)
    return Deviations(
        aard_pct=float(np.abs(percent).mean()),
        bias_pct=float(percent.mean()),
        max_pct=float(np.abs(percent).max()),
        mae=float(np.abs(error).mean()),
        rows=percent.size,
    )
