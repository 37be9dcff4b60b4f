"""Run the consistency test on a measurement table, and lay out its findings as tables."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
import torch

from ilnet import chemistry
from ilnet.caveats import Caveat, CaveatColumn, Code, Remark
from ilnet.consistency.areas import AREA_RULES
from ilnet.consistency.examination import Examination
from ilnet.consistency.findings import Finding
from ilnet.consistency.model import Model
from ilnet.consistency.papers import judge_papers
from ilnet.consistency.result import CheckResult
from ilnet.consistency.sources import compare_sources
from ilnet.data.isotherms import isotherm_ids
from ilnet.devices import resolve_device
from ilnet.errors import InputError
from ilnet.readers.ledger import PLACE

MAX_ROWS = 250_000


@torch.inference_mode(False)  # the fit takes derivatives
def check(
    table: pd.DataFrame,
    model: str = "vpt-km",
    areas: str = "published",
    device: str | torch.device = "cpu",
    *,
    expected: pd.DataFrame | None = None,
    both_areas: bool = True,
) -> CheckResult:
    """Test every isotherm of a validated measurement table against the Gibbs-Duhem equation.

    `model` is `vpt-km`, `pr-km` or `pr-ws`, and `areas` is `published`, `refined` or `calibrated`.
    An isotherm's verdict depends neither on the order of the rows nor on the other isotherms.
    `expected` is what a model makes of each row without its source, as `papers` takes it. With
    `both_areas`, the other rules give their verdicts too.
    """
    require_checkable(table, model, areas)
    equation, device = Model.named(model), resolve_device(device)
    table = table if "source" in table else table.assign(source="")
    ids = isotherm_ids(table)
    ordered = table.reset_index(drop=True).assign(isotherm=ids)
    ordered = ordered.sort_values(["isotherm", "P_MPa", "x", "T_K"])

    examination = Examination(ordered, equation, device)
    by_rule = {rule: examination.findings(rule) for rule in (AREA_RULES if both_areas else [areas])}
    findings = examination.with_scatter_explained(by_rule.pop(areas))

    found, parameters = examination.deviations(areas, findings)
    points = _point_table(table, found, [findings[number].outcome.verdict for number in ids])
    sources = compare_sources(ordered)
    isotherms = _isotherm_table(points.set_axis(ids), equation, parameters)
    caveats = CaveatColumn.of_rows(finding.remarks for finding in findings)
    caveats += _disagreements(isotherms, sources) + _unphysical(isotherms["liquid"])
    isotherms = isotherms.assign(
        note=caveats.notes(),
        flags=caveats.flags(),
        scatter_pct=found["scatter_pct"].groupby(ids).first(),
    )
    return CheckResult(
        isotherms,
        points,
        sources,
        equation,
        areas,
        device,
        judge_papers(points, sources, expected),
        {rule: _verdicts(others) for rule, others in by_rule.items()},
        pd.Series([finding.outcome for finding in findings]),
    )


def require_checkable(table: pd.DataFrame, model: str, areas: str) -> None:
    Model.named(model)
    if areas not in AREA_RULES:
        raise InputError(f"unknown areas {areas!r}; choose {' or '.join(AREA_RULES)}")
    if not 0 < len(table) <= MAX_ROWS:
        raise InputError(
            f"check takes 1 to {MAX_ROWS:,} rows, not {len(table):,}; split a long file by system"
        )


def _verdicts(findings: list[Finding]) -> pd.Series:
    return pd.Series([finding.outcome.verdict for finding in findings])


def _point_table(table: pd.DataFrame, found: pd.DataFrame, verdicts: list[str]) -> pd.DataFrame:
    """`table`, and then what was `found` of each of its rows."""
    found = found.set_axis(table.index)
    columns = {
        "P_calc_MPa": table["P_MPa"].to_numpy() * (1 + found["dP_pct"].to_numpy() / 100),
        "dP_pct": found["dP_pct"],
        "dA_pct": found["dA_pct"],
        "kept": found["reason"] == "",
        "verdict": verdicts,
        **{name: table.get(name, "") for name in PLACE},
        "reason": found["reason"],
        "dx_pct": found["dx_pct"],
    }
    return table.drop(columns=PLACE, errors="ignore").assign(**columns)


def _isotherm_table(
    points: pd.DataFrame, model: Model, parameters: dict[int, np.ndarray]
) -> pd.DataFrame:
    """Summarise `points`, whose index is each one's isotherm."""
    measured, sizes = points.groupby(level=0), points[["dP_pct", "dA_pct"]].abs().groupby(level=0)
    parts = [
        measured[["gas", "liquid", "source"]].first(),
        measured.agg(T_K=("T_K", "mean"), points=("T_K", "size")).round(6),
        pd.DataFrame.from_dict(parameters, "index", float, model.parameters),
        sizes.agg(
            abs_dP_pct=("dP_pct", "mean"),
            max_dP_pct=("dP_pct", "max"),
            abs_dA_pct=("dA_pct", "mean"),
        ),
        measured["verdict"].first(),
    ]
    return pd.concat(parts, axis=1).sort_index().reset_index(drop=True)


def _unphysical(liquids: pd.Series) -> CaveatColumn:
    """A remark for each isotherm whose equation of state has constants that describe no fluid."""
    found = [chemistry.described(name).has_unphysical_constants for name in liquids]
    return CaveatColumn.of([Caveat.of(Code.UNPHYSICAL_CONSTANTS, np.array(found, bool))])


def _disagreements(isotherms: pd.DataFrame, sources: pd.DataFrame) -> CaveatColumn:
    """A remark for each isotherm whose source disagrees with another."""
    gaps, compared = defaultdict(list), {}
    for pair in sources[sources["disagree"]].itertuples():
        for source in (pair.source, pair.other_source):
            gaps[pair.gas, pair.liquid, source].append(pair.abs_dP_pct)
            compared[pair.gas, pair.liquid, source] = pair.compared
    disagrees = partial(Remark.of, Code.SOURCES_DISAGREE)
    remarks = {
        key: [disagrees(others=len(found), gap=max(found), compared=compared[key])]
        for key, found in gaps.items()
    }
    series = isotherms[["gas", "liquid", "source"]].itertuples(index=False, name=None)
    return CaveatColumn.of_rows(remarks.get(one, []) for one in series)
