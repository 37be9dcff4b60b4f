"""A ranking of liquids, with intervals."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ilnet.inference.answers import bounds_of
from ilnet.inference.salt.summary import is_listed
from ilnet.reports.figures import COLOURS, house_style, literal, plain_log_ticks
from ilnet.screening.limits import PROBABLY_LIQUID

MAX_LIQUIDS = 40
LABELS = {
    "x_pred": "x, mole fraction of gas",
    "mol_kg": "capacity, mol/kg",
    "mol_L": "capacity, mol/L",
    "working_mol_kg": "working capacity, mol/kg",
    "selectivity": "selectivity",
    "eta_mPa_s": "viscosity, mPa·s",
}
_NAME_WIDTH = 48
_MARKS = ("reacts", "thickens")  # the flags that follow a name


@house_style()
def ranking_figure(ranking: pd.DataFrame, column: str) -> Figure:
    """The first liquids of `ranking`: their `column` and its score, beside their viscosities.

    A filled mark rests on measurements.
    """
    rows, first = ranking.dropna(subset=column).head(MAX_LIQUIDS), ranking.iloc[0]
    figure = Figure(figsize=(10, 1.7 + 0.3 * len(rows)))
    merit, viscosity = figure.subplots(1, 2, sharey=True, width_ratios=(3, 2))
    is_guess = rows["basis"] == "guess"
    # A capacity rests on the first gas's papers, whatever is known of the others in its feed.
    has_papers = rows["papers"].fillna(0).gt(0).astype(bool) & ~is_guess
    measured = rows["measured"] | (has_papers & (column != "selectivity"))
    unmeasured = "for one gas or both" if column == "selectivity" else "never measured"
    kinds = {
        "measured near this T and P": rows["status"] == "ok",
        "measured, with caveats": measured & (rows["status"] != "ok"),
        f"predicted, {unmeasured}": ~measured & rows["known_salt"] & ~is_guess,
        "predicted; no record of the salt": ~rows["known_salt"] & ~is_guess,
        "a guess, with no interval": ~measured & is_guess,
    }
    for (kind, chosen), colour, marker in zip(kinds.items(), COLOURS, "osDx+", strict=False):
        _draw(merit, rows, chosen, column, colour, marker, kind)
    label = "score, which sets the order: the true value's lower bound"
    merit.plot(rows["score"], range(len(rows)), "|", color="black", markersize=9, label=label)
    is_measured = rows["measured_properties"].map(lambda names: is_listed("viscosity", names))
    _draw(viscosity, rows, is_measured, "eta_mPa_s", COLOURS[-1], "o", "viscosity measured")
    _draw(viscosity, rows, ~is_measured, "eta_mPa_s", COLOURS[-1], "D", "viscosity estimated")

    names = list(map(_label, rows["liquid"], rows["p_liquid"], rows["flags"]))
    merit.set_yticks(range(len(rows)), names, fontsize="small", linespacing=0.95)
    merit.set(xlabel=f"{LABELS[column]} (bars: 90 % intervals)", ylim=(len(rows) - 0.4, -0.6))
    fresh = ", before binding" if rows["flags"].str.contains("fresh-viscosity").any() else ""
    viscosity.set(xlabel=LABELS["eta_mPa_s"] + fresh, xscale="log")
    plain_log_ticks(viscosity.xaxis)
    if column == "selectivity":
        merit.set_xscale("log")
        plain_log_ticks(merit.xaxis)
    gases = f"{first['gas']} over {first['against']}" if column == "selectivity" else first["gas"]
    if column != "selectivity" and first.get("y", 1) < 1:
        gases = f"{100 * first['y']:.3g} % {gases}"
    figure.suptitle(literal(f"{gases} at {first['T_K']:g} K and {first['P_MPa']:g} MPa"))
    figure.legend(loc="outside lower center", ncols=3, fontsize="small")
    return figure


def _draw(
    axes: Axes,
    rows: pd.DataFrame,
    chosen: pd.Series,
    column: str,
    colour: str,
    marker: str,
    label: str,
) -> None:
    if chosen.any():
        own, y, (low, high) = rows[chosen], np.flatnonzero(chosen), bounds_of(column)
        axes.hlines(y, own[low], own[high], color=colour, alpha=0.5, linewidth=2)
        fill = "full" if marker == "o" else "none"
        axes.plot(own[column], y, marker, color=colour, markersize=5, label=label, fillstyle=fill)


def _label(name: str, p_liquid: float, flags: str) -> str:
    """A long name takes two lines, and loses its middle if it must: the anion is at its end."""
    if len(name) > 2 * _NAME_WIDTH - 10:
        name = f"{name[: _NAME_WIDTH - 5]}…{name[15 - _NAME_WIDTH :]}"
    marks = ["solid?"] * bool(p_liquid < PROBABLY_LIQUID) + [
        f for f in _MARKS if f in flags.split()
    ]
    name += f" ({', '.join(marks)})" if marks else ""
    return literal(textwrap.fill(name, _NAME_WIDTH))
