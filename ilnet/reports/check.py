"""The consistency test's report: a summary, then each system's fits and deviations."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from ilnet.consistency import CheckResult
from ilnet.consistency.calibrated import SMALLEST_FAULT
from ilnet.consistency.findings import VERDICTS, Outcome
from ilnet.consistency.papers import FAR, FAR_FROM_PAPERS, FEWEST_OTHERS
from ilnet.consistency.reacting import reactions
from ilnet.consistency.reference_curve import MOST_SCATTER
from ilnet.consistency.trials import AREA_LIMIT_PCT, FEWEST_POINTS, PRESSURE_LIMIT_PCT
from ilnet.data.isotherms import isotherm_ids
from ilnet.data.provenance import is_simulated
from ilnet.readers.cells import row_runs
from ilnet.readers.ledger import PLACE
from ilnet.reports import check_charts
from ilnet.reports.check_charts import Chart, deviation_chart, pressure_chart
from ilnet.reports.figures import COLOURS
from ilnet.reports.page import render

_SYSTEM = ["gas", "liquid"]
_COLOURS = (*COLOURS, "#332288", "#999933", "#882255", "#44AA99", "#AA4499")
_TOO_SHORT_COLOUR = "#b4bcc5"
_MOST_PAIRS = 500  # of sources on the page; sources.csv has them all
_ALWAYS_COUNTED = (Outcome.CONSISTENT, Outcome.MENDED, Outcome.INCONSISTENT)


@dataclass(frozen=True)
class _Section:
    """One system's part of the page."""

    gas: str
    liquid: str
    tally: dict[str, int]  # isotherms by verdict
    isotherms: list[tuple[Any, str]]  # each with its colour
    charts: list[Chart]
    rejected: list[Any]  # the points that were tested and did not pass
    reaction: str  # in words, if the gas can react with the liquid


def check_report(result: CheckResult, data_name: str) -> str:
    """The whole page, which loads nothing from outside."""
    points = result.points.assign(isotherm=isotherm_ids(result.points))
    has_places = bool((points["row"] != "").all())
    if not has_places:
        points["row"] = np.arange(len(points)) + 2  # as a spreadsheet numbers those of points.csv
    places = {number: _place(own) for number, own in points[PLACE].groupby(points["isotherm"])}
    isotherms = result.isotherms.assign(place=pd.Series(places))
    points = points.sort_values(["isotherm", "P_MPa", "x"])
    curves = {
        number: curve[["x", "P_MPa"]] for number, curve in result.curves().groupby("isotherm")
    }
    by_system = zip(isotherms.groupby(_SYSTEM), points.groupby(_SYSTEM), strict=True)
    sections = [_section(some, own, curves, result.areas) for (_, some), (_, own) in by_system]
    counts = result.outcomes.value_counts()
    outcomes = [one for one in Outcome if one in counts or one in _ALWAYS_COUNTED]
    return render(
        "check.html",
        [data_name],
        data_name=data_name,
        result=result,
        simulated=is_simulated(points),
        outcomes=[(outcome, counts.get(outcome, 0)) for outcome in outcomes],
        verdicts=VERDICTS,
        has_places=has_places,
        left_out=[
            (_place(rows), why) for why, rows in result.left_out.groupby("reason", sort=False)
        ],
        pairs=result.sources.nlargest(_MOST_PAIRS, "abs_dP_pct") if len(result.sources) else None,
        not_kept=(~points["kept"]).sum(),
        sections=sections,
        far={"usual": FAR, "from_papers": FAR_FROM_PAPERS, "papers": FEWEST_OTHERS},
        anchors={(s.gas, s.liquid): f"system-{n}" for n, s in enumerate(sections, 1)},
        fits={(row.gas, row.liquid): row for row in result.systems.itertuples()},
        limits={"dP": PRESSURE_LIMIT_PCT, "dA": AREA_LIMIT_PCT, "points": FEWEST_POINTS},
        scatter={"fault": 100 * SMALLEST_FAULT, "most": 100 * MOST_SCATTER},
        frame=check_charts,
    )


def _place(rows: pd.DataFrame) -> str:
    """Every one of these rows of the user's file, by sheet.

    >>> _place(pd.DataFrame({"sheet": ["A"] * 4 + [""], "row": [9, 2, 3, 4, 7]}))
    'A: 2–4, 9; 7'
    """
    parts = []
    for sheet, numbers in rows["row"].groupby(rows["sheet"], sort=False):
        spans = ", ".join(f"{a}" if a == b else f"{a}–{b}" for a, b in row_runs(numbers))
        parts.append(f"{sheet}: {spans}" if sheet else spans)
    return "; ".join(parts)


def _section(
    isotherms: pd.DataFrame, points: pd.DataFrame, curves: dict[int, pd.DataFrame], areas: str
) -> _Section:
    column, label, limit = ("dA_pct", "ΔA / %", AREA_LIMIT_PCT)
    if areas == "calibrated":
        column, label, limit = ("dx_pct", "Δx / %", 100 * SMALLEST_FAULT)
    columns = "x", "P_MPa", "dP_pct", column, "kept", "isotherm"
    x, P, dP, judged, kept, isotherm = (points[name].to_numpy() for name in columns)
    charts = [
        pressure_chart(x, P),
        deviation_chart("ΔP / %", x, dP, PRESSURE_LIMIT_PCT),
        deviation_chart(label, x, judged, limit),
    ]
    pressures, *deviations = (np.column_stack([x, y]) for y in (P, dP, judged))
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
    short = [(row, _TOO_SHORT_COLOUR) for row in isotherms.drop(long.index).itertuples()]
    return _Section(gas, liquid, tally, coloured + short, charts, rejected, reaction)
