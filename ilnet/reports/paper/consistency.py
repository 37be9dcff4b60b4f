"""The consistency test as the thesis prints it, in its Tables 4.1 and 4.2."""

import re

import pandas as pd

from ilnet.consistency import CheckResult
from ilnet.data.isotherms import isotherm_ids
from ilnet.data.provenance import is_simulated
from ilnet.reports.paper.critical import critical_table, numbered
from ilnet.reports.paper.exhibits import Exhibits
from ilnet.reports.paper.tables import Column, Table, Tex

_VERDICTS = {
    "TC": "thermodynamically consistent",
    "NFC": "not fully consistent: it passes without a few points",
    "TI": "thermodynamically inconsistent",
    "NA": "not tested, or impossible to judge",
}


def check_exhibits(result: CheckResult, data_name: str) -> Exhibits:
    """The critical properties that the test used, and its verdicts."""
    subject = f"the {'simulated ' * is_simulated(result.points)}data “{data_name}”"
    return Exhibits((critical_table(result.points, subject), _consistency_table(result, subject)))


def _consistency_table(result: CheckResult, subject: str) -> Table:
    points = result.points.groupby(isotherm_ids(result.points))
    P, x, dP = (points[name] for name in ("P_MPa", "x", "dP_pct"))
    isotherms, parameters = result.isotherms, result.model.parameters
    ranges = {"P_min_MPa": P.min(), "P_max_MPa": P.max(), "x_min": x.min(), "x_max": x.max()}
    rows = pd.concat(
        [
            isotherms[["gas", "liquid", "T_K", "points"]].assign(
                kept=points["kept"].sum(), **ranges
            ),
            isotherms[[*parameters, "abs_dP_pct"]],
            dP.max().where(dP.max() >= -dP.min(), dP.min()).rename("worst_dP_pct"),
            isotherms[["abs_dA_pct", "verdict", "source"]],
        ],
        axis=1,
    )
    rows["reference"], references = numbered(rows["source"].fillna(""))
    columns = [
        Column("gas", "Gas"),
        Column("liquid", "Liquid"),
        Column("T_K", Tex("$T$"), ".1f", "K"),
        Column("points", Tex("$N$"), "d"),
        Column("kept", "Kept", "d"),
        Column("P_min_MPa", Tex("$P$"), "#.3g", "MPa", to="P_max_MPa"),
        Column("x_min", Tex("$x_1$"), "#.3g", to="x_max"),
        *(Column(name, _symbol(name), ".5f") for name in parameters),
        Column("abs_dP_pct", Tex(r"$|\Delta P|$"), ".1f", "%"),
        Column("worst_dP_pct", Tex(r"$\Delta P_\mathrm{max}$"), ".1f", "%"),
        Column("abs_dA_pct", Tex(r"$|\Delta A|$"), ".1f", "%"),
        Column("verdict", "Test"),
        *([Column("reference", "Ref.")] if references else []),
    ]
    counts = rows["verdict"].value_counts()
    tally = "; ".join(f"{counts.get(name, 0)} {name}, {text}" for name, text in _VERDICTS.items())
    caption = (
        f"Thermodynamic consistency of {subject}, by the Gibbs-Duhem test with the {result.areas} "
        f"areas. The model is {result.model.title}. Its parameters, the mean and the largest "
        "deviation in pressure and the mean deviation in area are those of the fit to all N points "
        "of an isotherm."
    )
    exemption = [f"{result.exemption.capitalize()}."] if result.exemption else []
    if scattered := len(result.only_scatter):
        tally += f". {scattered} fail only by their scatter or spacing"
    notes = [f"Isotherms: {tally}.", *exemption, *references]
    return Table("consistency", caption, rows, columns, keys=2, notes=notes)


def _symbol(parameter: str) -> str:
    """k12 as k with the subscript 12. A name in words stays as it is."""
    parts = re.fullmatch(r"([A-Za-z]|tau|alpha)(\d+)", parameter)
    if not parts:
        return parameter
    letter = parts[1] if len(parts[1]) == 1 else f"\\{parts[1]}"
    return Tex(f"${letter}_{{{parts[2]}}}$")
