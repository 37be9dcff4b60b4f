"""The consistency test's report: a summary, then each system's fits and deviations."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from ilnet.consistency import CheckResult
from ilnet.consistency.papers import FAR, FAR_FROM_PAPERS, FEWEST_OTHERS
from ilnet.consistency.reacting import reactions
from ilnet.consistency.verdicts import AREA_LIMIT_PCT, FEWEST_POINTS, PRESSURE_LIMIT_PCT
from ilnet.data.isotherms import isotherm_ids
from ilnet.data.provenance import is_simulated
from ilnet.reports import check_charts
from ilnet.reports.check_charts import Chart, deviation_chart, pressure_chart
from ilnet.reports.figures import COLOURS
from ilnet.reports.page import render

_SYSTEM = ["gas", "liquid"]
_COLOURS = (*COLOURS, "#332288", "#999933", "#882255", "#44AA99", "#AA4499")
_TOO_SHORT_COLOUR = "#b4bcc5"
_MEANINGS = {
    "TC": "consistent",
    "NFC": "consistent once a few points are removed",
    "TI": "inconsistent",
    "NA": "the test does not apply",
}


@dataclass(frozen=True)
class _Section:
    """One system's part of the page."""

    gas: str
    liquid: str
    tally: dict[str, int]  # isotherms by verdict
    isotherms: list[tuple[Any, str]]  # those long enough to test, each with its colour
    stray_points: int  # in the others
    charts: list[Chart]
    rejected: list[Any]  # the points that were tested and did not pass
    reaction: str  # in words, if the gas can react with the liquid


def check_report(result: CheckResult, data_name: str) -> str:
    """The whole page, which loads nothing from outside."""
    points = result.points.assign(isotherm=isotherm_ids(result.points))
    points["row"] = np.arange(len(points)) + 2  # as a spreadsheet numbers those of points.csv
    points = points.sort_values(["isotherm", "P_MPa", "x"])
    curves = {
        number: curve[["x", "P_MPa"]] for number, curve in result.curves().groupby("isotherm")
    }
    by_system = zip(result.isotherms.groupby(_SYSTEM), points.groupby(_SYSTEM), strict=True)
    sections = [_section(isotherms, own, curves) for (_, isotherms), (_, own) in by_system]
    counts = result.isotherms["verdict"].value_counts()
    return render(
        "check.html",
        [data_name],
        data_name=data_name,
        result=result,
        simulated=is_simulated(points),
        verdicts=[(name, meaning, counts.get(name, 0)) for name, meaning in _MEANINGS.items()],
        not_kept=(~points["kept"]).sum(),
        sections=sections,
        far={"usual": FAR, "from_papers": FAR_FROM_PAPERS, "papers": FEWEST_OTHERS},
        anchors={(s.gas, s.liquid): f"system-{n}" for n, s in enumerate(sections, 1)},
        fits={(row.gas, row.liquid): row for row in result.systems.itertuples()},
        limits={"dP": PRESSURE_LIMIT_PCT, "dA": AREA_LIMIT_PCT, "points": FEWEST_POINTS},
        frame=check_charts,
    )


def _section(
    isotherms: pd.DataFrame, points: pd.DataFrame, curves: dict[int, pd.DataFrame]
) -> _Section:
    columns = "x", "P_MPa", "dP_pct", "dA_pct", "kept", "isotherm"
    x, P, dP, dA, kept, isotherm = (points[name].to_numpy() for name in columns)
    charts = [
        pressure_chart(x, P),
        deviation_chart("ΔP / %", x, dP, PRESSURE_LIMIT_PCT),
        deviation_chart("ΔA / %", x, dA, AREA_LIMIT_PCT),
    ]
    pressures, *deviations = (np.column_stack([x, y]) for y in (P, dP, dA))
    long = isotherms[isotherms["points"] >= FEWEST_POINTS]
    stray = ~np.isin(isotherm, long.index)
    charts[0].add(_TOO_SHORT_COLOUR, pressures[stray], kept[stray], pressures[:0])

    coloured = list(zip(long.itertuples(), cycle(_COLOURS), strict=False))
    for row, colour in coloured:
        own = isotherm == row.Index
        curve = np.asarray(curves.get(row.Index, pressures[:0]))
        charts[0].add(colour, pressures[own], kept[own], curve)
        for chart, deviation in zip(charts[1:], deviations, strict=True):
            chart.add(colour, deviation[own], kept[own], deviation[own])

    gas, liquid = isotherms[_SYSTEM].iloc[0]
    tally = isotherms["verdict"].value_counts().to_dict()
    charts = charts if np.isfinite(dP).any() else charts[:1]
    rejected, reaction = list(points[~kept].itertuples()), reactions(isotherms[:1]).item()
    return _Section(gas, liquid, tally, coloured, stray.sum(), charts, rejected, reaction)
