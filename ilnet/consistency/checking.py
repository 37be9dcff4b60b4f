"""Run the consistency test on a measurement table, and lay out its findings as tables."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import torch

from ilnet import chemistry
from ilnet.caveats import Caveat, CaveatColumn, Code, Remark
from ilnet.consistency.areas import AREA_RULES
from ilnet.consistency.model import Model
from ilnet.consistency.papers import judge_papers
from ilnet.consistency.points import Points, missing_constants
from ilnet.consistency.reacting import reactions
from ilnet.consistency.result import CheckResult
from ilnet.consistency.sources import compare_sources
from ilnet.consistency.verdicts import (
    FEWEST_POINTS,
    Finding,
    Rows,
    Tester,
    Trial,
    Trials,
    judge,
    remove_and_retest,
)
from ilnet.data.isotherms import isotherm_ids
from ilnet.devices import resolve_device
from ilnet.errors import InputError

MAX_ROWS = 250_000
SAME_PRESSURE = 1e-3  # relative; no measurement resolves an area this thin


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

    `model` is `vpt-km`, `pr-km` or `pr-ws`, and `areas` is `published` or `refined`. An
    isotherm's verdict depends neither on the order of the rows nor on the other isotherms.
    `expected` is what a model makes of each row without its source, as `papers` takes it.
    """
    require_checkable(table, model, areas)
    equation, device = Model.named(model), resolve_device(device)
    table = table if "source" in table else table.assign(source="")
    ids = isotherm_ids(table)
    ordered = table.reset_index(drop=True).assign(isotherm=ids)
    ordered = ordered.sort_values(["isotherm", "P_MPa", "x", "T_K"])

    unfittable = _unfittable(ordered)
    fittable = ordered[~ordered["isotherm"].isin(unfittable)]
    untestable = _repeated_pressures(fittable) | unfittable
    reacting = _reacting(ordered)
    members = fittable.groupby("isotherm").indices  # each isotherm's positions in `fittable`
    trials = Trials(equation, Points.of(fittable, device))
    whole, last, findings = _tested(partial(trials, areas), members, untestable, reacting)

    points = _point_table(table, fittable.index.to_numpy(), whole, last, findings)
    points["verdict"] = [findings[number].verdict for number in ids]
    parameters = {number: trial.parameters for number, trial in whole.items()}
    sources = compare_sources(ordered)
    isotherms = _isotherm_table(points.set_axis(ids), equation, parameters, findings)
    caveats = CaveatColumn.of_rows(findings[number].remarks for number in sorted(findings))
    caveats += _disagreements(isotherms, sources) + _unphysical(isotherms["liquid"])
    isotherms = isotherms.assign(note=caveats.notes(), flags=caveats.flags())
    other_verdicts = {}
    for other in AREA_RULES.keys() - {areas} if both_areas else ():
        *_, second = _tested(partial(trials, other), members, untestable, reacting)
        other_verdicts[other] = pd.Series([second[number].verdict for number in sorted(second)])
    papers = judge_papers(points, sources, expected)
    return CheckResult(isotherms, points, sources, equation, areas, device, papers, other_verdicts)


def require_checkable(table: pd.DataFrame, model: str, areas: str) -> None:
    Model.named(model)
    if areas not in AREA_RULES:
        raise InputError(f"unknown areas {areas!r}; choose {' or '.join(AREA_RULES)}")
    if not 0 < len(table) <= MAX_ROWS:
        raise InputError(
            f"check takes 1 to {MAX_ROWS:,} rows, not {len(table):,}; split a long file by system"
        )


def _tested(
    test: Tester,
    members: Mapping[Any, Rows],
    untestable: dict[int, Remark],
    reacting: dict[int, Remark],
) -> tuple[dict[int, Trial], dict[int, Trial], dict[int, Finding]]:
    """Each isotherm's first test, its last, and the verdict.

    One that is `reacting` either passes whole or is exempt. Its fit is then dropped, since the
    deviations would be the equation's and not the data's.
    """
    whole = dict(zip(members, test(list(members.values())), strict=True))
    reasons = {number: [reason] for number, reason in untestable.items()}
    for number, reason in reacting.items():
        if number in untestable or not whole[number].passes:
            reasons[number] = [reason, *reasons.get(number, [])]
            whole.pop(number, None)
    tested = [number for number in whole if number not in reasons]
    last = dict(zip(tested, remove_and_retest(test, [whole[n] for n in tested]), strict=True))
    findings = {number: Finding("NA", remarks) for number, remarks in reasons.items()}
    return whole, last, findings | {number: judge(whole[number], last[number]) for number in tested}


def _unfittable(ordered: pd.DataFrame) -> dict[int, Remark]:
    """The isotherms to which no model can be fitted, each with the reason."""
    missing, isotherms = missing_constants(ordered), ordered.groupby("isotherm")["liquid"]
    short = Remark.of(Code.TOO_FEW_POINTS, needed=FEWEST_POINTS)
    reasons = {number: short for number, size in isotherms.size().items() if size < FEWEST_POINTS}
    return reasons | {
        number: Remark.of(Code.NOT_COVERED, message=missing[liquid])
        for number, liquid in isotherms.first().items()
        if liquid in missing
    }


def _reacting(ordered: pd.DataFrame) -> dict[int, Remark]:
    """The isotherms whose gas can react with their liquid, each with the reaction."""
    found = reactions(ordered.groupby("isotherm")[["gas", "liquid"]].first())
    return {n: Remark.of(Code.TEST_LACKS_REACTION, reaction=how) for n, how in found.items() if how}


def _repeated_pressures(ordered: pd.DataFrame) -> dict[int, Remark]:
    """The isotherms with an area of no width, each with the reason."""
    step = np.log(ordered["P_MPa"]).groupby(ordered["isotherm"]).diff()
    repeats = ordered[step < SAME_PRESSURE].groupby("isotherm")["P_MPa"].first()
    return {number: Remark.of(Code.REPEATED_PRESSURE, P=P) for number, P in repeats.items()}


def _point_table(
    table: pd.DataFrame,
    row_of: np.ndarray,
    whole: dict[int, Trial],
    last: dict[int, Trial],
    findings: dict[int, Finding],
) -> pd.DataFrame:
    """`table` with its deviations and `kept`. `row_of` maps a trial's rows to the table's."""
    dP, dA = np.full((2, len(table)), np.nan)
    kept = np.ones(len(table), bool)
    for number, trial in whole.items():
        rows = row_of[trial.rows]
        dP[rows] = trial.dP
        if number in last:
            dA[rows] = trial.dA
            passed = findings[number].verdict in ("TC", "NFC")
            kept[rows] = passed & np.isin(trial.rows, last[number].rows)
    P_calc = table["P_MPa"].to_numpy() * (1 + dP / 100)
    return table.assign(P_calc_MPa=P_calc, dP_pct=dP, dA_pct=dA, kept=kept)


def _isotherm_table(
    points: pd.DataFrame,
    model: Model,
    parameters: dict[int, np.ndarray],
    findings: dict[int, Finding],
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
        pd.Series({number: one.verdict for number, one in findings.items()}, name="verdict"),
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
