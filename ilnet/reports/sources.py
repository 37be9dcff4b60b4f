"""A model's curve for one system, over a chart of each source's range, offset and weight.

A checkpoint has no measurements, so a series is drawn as the curve over its range, moved by its
offset.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogLocator
from numpy.typing import ArrayLike

from ilnet.caveats import Code
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.evidence.citing import in_words, names_of
from ilnet.features.states import ROOM_K, System
from ilnet.inference.predictor import Predictor, Request
from ilnet.inference.queries import broadcast
from ilnet.reports.figures import COLOURS, house_style, literal, plain_log_ticks

MAX_SERIES = 80  # the best-known liquids have about this many; more make too tall a figure
_GREY, _BAND = "#999999", "#d9d9d9"
_COLOURED = COLOURS[:-1]  # for the weightiest series; the last is a grey, as the others are
_POINTS = 200  # along the curve
_MARGIN_K, _MARGIN_FACTOR = 5.0, 1.3  # how far the curve goes past the data, in T and in P
# The ratios of an axis's ends from which it is logarithmic, and has room only for powers of ten
_LOGARITHMIC_FROM, _DECADES_FROM = 8.0, 300.0
_ROOM = 1.15  # a factor on an axis's range, so that no mark is on its edge
_LABEL_WIDTH = 48  # in characters
_PANELS_WIDTH, _LETTER_WIDTH = 8.5, 0.065  # in inches
_CURVE_HEIGHT, _ROW_HEIGHT, _MARGIN = 4.2, 0.22, 1.3


@house_style()
def sources_figure(predictor: Predictor, system: System, table: pd.DataFrame) -> Figure:
    """`table` is from `cited_sources`. A property that does not depend on T has no curve."""
    measured, series = predictor.measured, table[:MAX_SERIES]
    colours = [*_COLOURED, *[_GREY] * len(series)][: len(series)]
    series = series.assign(colour=colours, is_value=series["kind"] == measured.name)
    heights = [_MARGIN + _ROW_HEIGHT * len(series)]
    has_curve = "T_K" in measured.inputs
    heights = [_CURVE_HEIGHT, *heights] if has_curve else [heights[0] + _ROW_HEIGHT]
    labels = list(map(_label, series.itertuples()))
    width = _PANELS_WIDTH + _LETTER_WIDTH * max(map(len, labels), default=0)
    figure = Figure(figsize=(width, sum(heights)))
    parts = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)[:, 0]

    title = "Solubility" if measured.is_solubility else measured.title.capitalize()
    title += f" of {in_words(system)}"
    if has_curve:
        title += _draw_curve(parts[0].subplots(), predictor, system, series)
    else:
        value, low, high = _predicted(predictor, _at(system, [ROOM_K], ATMOSPHERE)).iloc[0, :3]
        title += f": {value:.4g} {measured.unit}" + f" ({low:.4g} to {high:.4g})" * (low < high)
    figure.suptitle(literal(title), wrap=True)
    _draw_series(parts[-1], predictor, series.assign(label=labels), has_curve)

    key = ["In brackets: rows", "Offsets are from the model, and pale bars its 90 % interval"]
    if series["relative"].all():
        key.insert(0, "No source measured it: these are the relatives that count most")
    if len(series) < len(table):
        key.append(f"Not shown: {len(table) - len(series)} series of less weight")
    parts[-1].supxlabel(". ".join(key) + ".", fontsize="small", color=COLOURS[-1], wrap=True)
    return figure


def _draw_curve(axes: Axes, predictor: Predictor, system: System, series: pd.DataFrame) -> str:
    """An isotherm of a solubility, or a pure liquid's isobar. It returns which, in words."""
    measured, own = predictor.measured, series[~series["relative"] & series["is_value"]]
    ranges = predictor.domain.ranges(system)
    if measured.is_solubility:
        middles = (series["T_min_K"] + series["T_max_K"]) / 2
        T = float(middles.median() if own.empty else middles[own.index].median())
        ends, label, where = ["P_min_MPa", "P_max_MPa"], "P, MPa", f" at {round(T)} K"
        low, high = _span(series[series["is_value"]], ends, ranges[2:])
        along = np.geomspace(low / _MARGIN_FACTOR, high * _MARGIN_FACTOR, _POINTS)
        is_gas = _predicted(predictor, _at(system, round(T), along))["value"].notna().to_numpy()
        along = np.geomspace(along[0], along[is_gas].max(initial=along[1]), _POINTS)
        queries = _at(system, round(T), along)
    else:
        ends, label, where = ["T_min_K", "T_max_K"], "T, K", " at 1 atm"
        low, high = _span(series, ends, ranges[:2])
        along = np.linspace(low - _MARGIN_K, high + _MARGIN_K, _POINTS)
        queries = _at(system, along, ATMOSPHERE)

    curve, true = (_predicted(predictor, queries, kind) for kind in ("measurement", "value"))
    for band, colour, name in ((curve, "#ececec", "a measurement"), (true, "#cccccc", "the value")):
        if band["low"].notna().any():
            text = f"90 % interval of {name}"
            axes.fill_between(along, band["low"], band["high"], color=colour, lw=0, label=text)
    for one in own[own[ends[0]] <= along[-1]][::-1].itertuples():
        first, last = own.loc[one.Index, ends].clip(upper=along[-1])
        inside = np.unique([first, *along[(along > first) & (along < last)], last])
        moved = np.interp(inside, along, curve["value"]) * (1 + one.offset_pct / 100)
        moved = moved.clip(max=measured.possible[1])
        width = 0.8 + 3 * one.weight / (own["weight"].max() or 1)
        axes.plot(inside, moved, "-o", color=one.colour, lw=width, ms=width + 2, markevery=[0, -1])
    axes.plot(along, curve["value"], ":", color="black", lw=1, label="the model, extrapolated")
    if curve["is_ok"].any():
        axes.plot(along, curve["value"].where(curve["is_ok"]), "k", lw=1, label="the model")
    if len(own):
        axes.plot([], [], "-o", color=_GREY, label="a series' range, at its offset")
    axes.set(xlabel=label, ylabel=", ".join(filter(None, [measured.title, measured.unit])))
    _scale(axes.xaxis, axes.set_xscale, along[curve["value"].notna()])
    _scale(axes.yaxis, axes.set_yscale, curve["value"].dropna().to_numpy())
    axes.legend(fontsize="small")
    return where


def _scale(axis: Axis, set_scale: Callable[[str], None], values: np.ndarray) -> None:
    """Logarithmic if the values span enough, and with plain numbers either way."""
    if len(values) and (ratio := values.max() / values.min()) > _LOGARITHMIC_FROM:
        set_scale("log")
        plain_log_ticks(axis)
        if ratio > _DECADES_FROM:
            axis.set_major_locator(LogLocator())


def _draw_series(part: SubFigure, predictor: Predictor, series: pd.DataFrame, has_T: bool) -> None:
    """A row for each series, across a panel for each of its figures."""
    spans = {"T, K": ["T_min_K", "T_max_K"]} if has_T else {}
    if series["P_max_MPa"].max() > _MARGIN_FACTOR * series["P_min_MPa"].min():
        spans["P, MPa"] = ["P_min_MPa", "P_max_MPa"]
    *panels, offsets, weights = part.subplots(1, len(spans) + 2, sharey=True)
    place, colours = np.arange(len(series)), series["colour"].tolist()
    for axes, (label, ends) in zip(panels, spans.items(), strict=True):
        axes.hlines(place, *series[ends].to_numpy().T, colors=colours, lw=2)
        for end in ends:
            axes.scatter(series[end], place, s=8, c=colours)
        axes.set(xlabel=label, xscale="log" if label == "P, MPa" else "linear")

    T = (series["T_min_K"] + series["T_max_K"]) / 2
    P = (series["P_min_MPa"] * series["P_max_MPa"]) ** 0.5  # an observation has none, so no bar
    middle = _predicted(predictor, series[["gas", "liquid"]].assign(T_K=T, P_MPa=P))
    low, high = (100 * (middle[end] / middle["value"] - 1) for end in ("low", "high"))
    offsets.hlines(place, low.where(series["is_value"]), high, color=_BAND, lw=7, zorder=1)
    offsets.axvline(0, color="black", lw=0.8, zorder=2)
    offsets.scatter(series["offset_pct"], place, s=22, c=colours, zorder=3)
    # Room for every offset and for the narrowest bar. Wider ones would hide the offsets.
    reach = np.nanmax([series["offset_pct"].abs().max(), high[series["is_value"]].min(), 0.01])
    offsets.set(xlabel="offset, %", xlim=(-_ROOM * reach, _ROOM * reach))
    weights.barh(place, series["weight"], height=0.6, color=colours)
    weights.set(xlabel="weight", xlim=0, ylim=(max(len(series), 1) - 0.4, -0.6))
    [*panels, offsets][0].set_yticks(place, series["label"], fontsize="small")


def _label(series: Any) -> str:
    parts = [" in ".join(filter(None, [series.gas, series.liquid]))] if series.relative else []
    parts += [series.source or "(not named)", *([] if series.is_value else [series.kind])]
    return literal(", ".join(map(_shortened, parts)) + f" ({series.rows:,})")


def _shortened(text: str) -> str:
    """In the middle, since a citation ends with what tells it from others: its year and pages."""
    half = _LABEL_WIDTH // 2
    return text if len(text) <= _LABEL_WIDTH else f"{text[:half]}…{text[-half:]}"


def _span(series: pd.DataFrame, ends: list[str], usual: tuple[float, ...]) -> tuple[float, float]:
    values = series[ends].to_numpy(float) if len(series) else np.array(usual)
    return values.min(), values.max()


def _at(system: System, T: ArrayLike, P: ArrayLike) -> pd.DataFrame:
    gas, liquid = names_of(system)
    return broadcast({"gas": gas, "liquid": liquid}, {"T_K": T, "P_MPa": P})


def _predicted(
    predictor: Predictor, queries: pd.DataFrame, interval: str = "measurement"
) -> pd.DataFrame:
    """`value`, `low` and `high`, which end where the gas would condense, and `is_ok`."""
    numbers, caveats = predictor.compute(queries, request=Request(interval))
    found = numbers.iloc[:, :3].set_axis(["value", "low", "high"], axis=1).copy()
    found[caveats.has({Code.CONDENSES})] = np.nan
    return found.assign(is_ok=np.asarray(caveats.statuses() == "ok"))
