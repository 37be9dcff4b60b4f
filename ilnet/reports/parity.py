"""Calculated values against the data."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator

from ilnet.data.properties import Property
from ilnet.experiments.leverage import DECADES
from ilnet.metrics import percent_deviation
from ilnet.reports.figures import literal, log_scale, short_number, visible

# Shapes differ too, for print in grey.
_MARKS: dict[str, dict[str, Any]] = {
    "train": {"markersize": 2.6, "color": "#9aa5b1", "marker": "o"},
    "validation": {"markersize": 3, "color": "#0072B2", "marker": "s"},
    "test": {"markersize": 4.2, "color": "#D55E00", "marker": "^"},
    "held out": {"markersize": 2.8, "color": "#0072B2", "marker": "o", "alpha": 0.7},
}
HOLLOW: dict[str, Any] = {"fillstyle": "none", "markeredgewidth": 0.5}
_LINEAR_PCT = 10  # deviations up to here are on a linear scale
_LABEL_CHARACTERS = 44  # on a line, in a column's figure


def draw_parity(axes: Axes, predictions: pd.DataFrame, measured: Property, simulated: bool) -> None:
    y, found = predictions[measured.column], predictions[f"{measured.column}_pred"]
    # A solubility keeps the linear axes of the field. A logarithm would hide a negative value.
    is_log = measured.is_logarithmic or (not measured.is_solubility and _spans_decades(y))
    is_log = is_log and not (found <= 0).any()
    ends = [np.fmin(y.min(), found.min()), np.fmax(y.max(), found.max())]
    for which in "xy" if is_log else "":
        log_scale(axes, which, ends)
    axes.plot(ends, ends, color="black", linewidth=0.6, zorder=3)
    draw_parts(axes, predictions, y, found)
    axes.set_xlabel(_given(measured, simulated, is_log))
    axes.set_ylabel("calculated" + " (log scale)" * is_log)


def draw_deviations(
    axes: Axes, predictions: pd.DataFrame, measured: Property, simulated: bool
) -> None:
    y = predictions[measured.column]
    percent = pd.Series(percent_deviation(predictions[f"{measured.column}_pred"], y), y.index)
    if is_log := _spans_decades(y):
        log_scale(axes, "x", y)
    axes.set(xlabel=_given(measured, simulated, is_log), ylabel="deviation, %")
    if (largest := percent.abs().max()) > 2 * _LINEAR_PCT:
        axes.set_yscale("symlog", linthresh=_LINEAR_PCT, linscale=1)
        axes.set_ylabel(f"deviation, %\n(log scale beyond ±{_LINEAR_PCT})")
        ticks = (0, 5, 10, 20, 50, 100, 200, 500) if largest < 1000 else (0, *10.0 ** np.r_[1:13])
        axes.yaxis.set_major_locator(FixedLocator(sorted({*ticks, *(-tick for tick in ticks)})))
        axes.yaxis.set_major_formatter(lambda value, _: short_number(value))
    axes.axhline(0, color="black", linewidth=0.6, zorder=3)
    draw_parts(axes, predictions, y, percent)


def draw_parts(
    axes: Axes,
    predictions: pd.DataFrame,
    x: pd.Series,
    y: pd.Series,
    hollow: pd.Series | None = None,
) -> None:
    """A point for each row that has both values, marked and labelled by its part of the split."""
    for part, is_own in _parts(predictions):
        solid = {"label": f"{part} ({np.isfinite(y[is_own]).sum():,})", "markeredgewidth": 0}
        kinds: list[tuple[pd.Series, dict[str, Any]]] = [(is_own, solid)]
        if hollow is not None:
            kinds = [(is_own & ~hollow, solid), (is_own & hollow, HOLLOW)]
        for rows, kind in kinds:
            own = np.array([x[rows], y[rows]])
            axes.plot(*own[:, visible(axes, *own)], linestyle="none", **_MARKS[part], **kind)


def _parts(predictions: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    split = predictions.get("split", pd.Series("held out", predictions.index))
    return ((part, is_own) for part in _MARKS if (is_own := split == part).any())


def _spans_decades(y: pd.Series) -> bool:
    return bool(y.max() > DECADES * y.min())


def _given(measured: Property, simulated: bool, is_log: bool) -> str:
    name = f"{measured.title} in {measured.unit}" if measured.unit else measured.column
    label = f"{name}, {'simulated' if simulated else 'measured'}" + " (log scale)" * is_log
    unbroken = label.replace("log scale", "log\0scale")
    return literal(textwrap.fill(unbroken, _LABEL_CHARACTERS).replace("\0", " "))
