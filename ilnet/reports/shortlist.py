"""A screening as one self-contained page."""

import base64
import hashlib
from pathlib import Path
from typing import Any

import pandas as pd

from ilnet import chemistry
from ilnet.files import write_text
from ilnet.inference.answers import bounds_of
from ilnet.reports import shortlist_charts
from ilnet.reports.ion_names import name_index
from ilnet.reports.page import render
from ilnet.reports.screening import LABELS
from ilnet.reports.shortlist_rows import described, figure, rounded
from ilnet.reports.structures import drawing_of
from ilnet.screening import usual_solvents
from ilnet.screening.choice import next_measurements, pareto_front
from ilnet.screening.limits import PROBABLY_LIQUID
from ilnet.screening.solvents import PROPERTY_COLUMNS, Screening
from ilnet.storage.checkpoint import Checkpoint

_ROWS_AT_FIRST = 100  # in view, of all that the table holds; thousands would make it slow to sort
_SCRIPT = Path(__file__).parent / "templates" / "shortlist.js"
_HEADINGS = {
    "x_pred": ("x", "mole fraction"),
    "mol_kg": ("capacity", "mol/kg"),
    "mol_L": ("capacity", "mol/L"),
    "loading": ("loading", "mol/mol salt"),
    "bound_share": ("bound", "share"),
    "working_mol_kg": ("working capacity", "mol/kg"),
    "regeneration_kJ_mol": ("heat to strip", "kJ/mol"),
    "purity": ("purity", "stripped gas"),
    "selectivity": ("selectivity", ""),
    "eta_mPa_s": ("viscosity", "mPa·s"),
    "Tm_K": ("melts", "K"),
    "Td_K": ("decomposes", "K"),
    "rho_kg_m3": ("density", "kg/m³"),
}
_CAPACITIES = ("mol_L", "mol_kg", "x_pred")


def write_shortlist(
    path: Path, screening: Screening, checkpoint: Checkpoint, top: int | None = None
) -> None:
    """The table has the ranking's `top`. The charts and comparisons have all that were kept."""
    kept, state = screening.ranking, screening.candidates.iloc[0].to_dict()
    capacity = "mol_kg" if screening.column == "selectivity" else screening.column
    sound = kept[(kept["basis"] != "guess") & (kept["p_liquid"] >= PROBABLY_LIQUID)]
    fronts = {"eta_mPa_s": pareto_front(sound[capacity], -sound["eta_mPa_s"])}
    if "selectivity" in kept:
        fronts["selectivity"] = pareto_front(sound[capacity], sound["selectivity"])
    charts = [
        shortlist_charts.trade_off_chart(kept, across, capacity, front)
        for across, front in fronts.items()
    ]
    headings = {"score": ("score", "at least")}
    headings |= {c: _HEADINGS[c] for c in [screening.column, capacity, *kept.filter(_HEADINGS)]}
    if not (kept["bound_share"] > 0).any():
        del headings["bound_share"]
    liquids = {i: described(row, list(headings)) for i, row in kept.to_dict("index").items()}
    rows = {index: liquids[index] for index in kept.index[:top]}
    ions = dict.fromkeys(ion for row in rows.values() for ion in row["ions"])
    ion_numbers = {ion: number for number, ion in enumerate(ions)}
    script = _SCRIPT.read_text(encoding="utf-8")
    page = render(
        "shortlist.html",
        [checkpoint.data.get("name", "")],
        state=state,
        screening=screening,
        demands=_demands(screening),
        ranked_by=LABELS[screening.column],
        model=checkpoint.data,
        rows_at_first=_ROWS_AT_FIRST,
        probably_liquid=PROBABLY_LIQUID,
        headings=headings,
        liquids=liquids,
        rows=rows,
        on_a_front={index for front in fronts.values() for index in front},
        full_name=chemistry.full_name,
        ion_numbers=ion_numbers,
        drawings=[drawing_of(ion.smiles) for _, ion in ions],
        names=name_index(ion_numbers),
        charts=list(filter(None, charts)),
        capacity=capacity,
        frame=shortlist_charts,
        comparison=_comparison(state, sound),
        measurements=_measurements(screening),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_text(path, page)


def _demands(screening: Screening) -> dict[str, str]:
    """What each limit asks, under its key in `screening.dropped`."""
    return {one.failure: one.demand for one in screening.limits.tests(screening.candidates)}


def _comparison(state: dict[str, Any], sound: pd.DataFrame) -> dict[str, Any] | None:
    """The usual solvents at this T and partial pressure of CO2, and the salts that beat each."""
    if state.get("gas") != usual_solvents.GAS:
        return None
    T, p = state["T_K"], state["P_MPa"] * state.get("y", 1.0)
    solvents = []
    for solvent in usual_solvents.usual_solvents():
        uptake = solvent.uptake(T, p)
        cells = [
            {
                "text": rounded(value),
                "beaten_by": int((sound[column] > value).sum()),
                "surely": int((sound[bounds_of(column)[0]] > value).sum()),
            }
            for column, value in ((name, uptake[name]) for name in _CAPACITIES if uptake)
        ]
        solvents.append({**vars(solvent), "cells": cells, "pressures": solvent.pressures(T)})
    leader = sound.index[0] if len(sound) else None
    return {
        "p": p,
        "solvents": solvents,
        "salts": len(sound),
        "leader": leader,
        "columns": _CAPACITIES,
    }


def _measurements(screening: Screening) -> list[dict[str, Any]]:
    found = []
    for index, advice in next_measurements(screening).iterrows():
        row, reason = screening.candidates.loc[index], screening.dropped_for[index]
        column = PROPERTY_COLUMNS.get(advice["quantity"], screening.column)
        found.append(
            {
                **advice.to_dict(),
                "row": index,
                "liquid": row["liquid"],
                "rank": screening.ranking["rank"].get(index),
                "dropped_for": reason,
                "now": figure(row.to_dict(), column),
                "heading": _HEADINGS[column],
            }
        )
    return found
