"""Which of a table's isotherms can be tested, and what each rule of the test finds in them."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import torch

from ilnet.caveats import CaveatColumn, Code, Remark
from ilnet.consistency.calibrated import Judgement, judge_by_scatter
from ilnet.consistency.findings import Finding, Outcome
from ilnet.consistency.model import Model
from ilnet.consistency.points import Points, missing_constants
from ilnet.consistency.reacting import reactions
from ilnet.consistency.trials import FEWEST_POINTS, Rows, Trials
from ilnet.consistency.verdicts import judge_by_limits

SAME_PRESSURE = 1e-3  # relative; no measurement resolves an area this thin


class Examination:
    """`ordered` runs by its column `isotherm` and then by pressure, and is indexed by position.

    The rules share their fits. Their findings are lists, with an entry for each isotherm.
    """

    def __init__(self, ordered: pd.DataFrame, model: Model, device: torch.device) -> None:
        self._ordered, self._count = ordered, ordered["isotherm"].nunique()
        self._unfittable, self._reacting = _unfittable(ordered), _reacting(ordered)
        self._fittable = ordered[~ordered["isotherm"].isin(self._unfittable)]
        self._rows = self._fittable.groupby("isotherm").indices  # positions in `_fittable`
        self._trials = Trials(model, Points.of(self._fittable, device))
        self._judgements: dict[int, Judgement] = {}  # of the calibrated areas, once they are asked

    def findings(self, areas: str) -> list[Finding]:
        """An isotherm whose gas can react either passes whole, or is not tested."""
        untestable = _too_few_pressures if areas == "calibrated" else _repeated_pressures
        untested = {n: [why] for n, why in (untestable(self._fittable) | self._unfittable).items()}
        tested = {number: rows for number, rows in self._rows.items() if number not in untested}
        found = self._judge(areas, tested)
        for number, reaction in self._reacting.items():
            if number in untested or found[number].outcome is not Outcome.CONSISTENT:
                untested[number] = [reaction, *untested.get(number, [])]
        found |= {number: Finding(Outcome.UNTESTED, why) for number, why in untested.items()}
        return [self._with_falls(number, found[number]) for number in range(self._count)]

    def with_scatter_explained(self, findings: list[Finding]) -> list[Finding]:
        """`findings`, of which those that fail by their scatter alone now say so."""
        explained = list(findings)
        for number, judged in self._judgements.items():
            if findings[number].rejected and judged.is_plainly_sound:
                why = Remark.of(Code.ONLY_SCATTER, scatter=100 * judged.scatter)
                explained[number] = replace(own := findings[number], remarks=[why, *own.remarks])
        return explained

    def deviations(
        self, areas: str, findings: list[Finding]
    ) -> tuple[pd.DataFrame, dict[int, np.ndarray]]:
        """Each point's, with the `reason` to reject it; and the parameters of each isotherm.

        An untested isotherm whose gas can react has neither, since the deviations would be the
        equation's and not the data's.
        """
        untested = {n for n, finding in enumerate(findings) if finding.outcome is Outcome.UNTESTED}
        shown = sorted(self._rows.keys() - (untested & self._reacting.keys()))
        trials = self._trials(areas, [self._rows[number] for number in shown])
        dP, dA, dx, scatter = np.full((4, len(self._fittable)), np.nan)
        for number, trial in zip(shown, trials, strict=True):
            dP[trial.rows], dA[trial.rows] = trial.dP, np.nan if number in untested else trial.dA
            if judged := self._judgements.get(number):
                dx[judged.rows] = 100 * np.expm1(judged.deviations)
                scatter[trial.rows] = 100 * judged.scatter
        rejected = {row: [why] for finding in findings for row, why in finding.rejected.items()}
        reasons = CaveatColumn.of_rows(rejected.get(row, []) for row in range(len(dP))).notes()
        columns = {"dP_pct": dP, "dA_pct": dA, "dx_pct": dx, "scatter_pct": scatter}
        table = pd.DataFrame(columns).assign(reason=reasons).set_axis(self._fittable.index)
        table = table.reindex(range(len(self._ordered))).fillna({"reason": ""})
        return table, {n: trial.parameters for n, trial in zip(shown, trials, strict=True)}

    def _judge(self, areas: str, isotherms: dict[int, Rows]) -> dict[int, Finding]:
        rows = [*isotherms.values()]
        if areas != "calibrated":
            found = judge_by_limits(partial(self._trials, areas), rows)
            return dict(zip(isotherms, found, strict=True))
        judged = judge_by_scatter(self._fittable, self._trials, rows)
        self._judgements = dict(zip(isotherms, judged, strict=True))
        return {number: one.finding for number, one in self._judgements.items()}

    def _with_falls(self, number: int, finding: Finding) -> Finding:
        """No stable liquid holds less gas at a higher pressure, so no equation can follow that."""
        if not finding.rejected or any(one.code is Code.CURVE_FALLS for one in finding.remarks):
            return finding
        falls = np.diff(self._fittable["x"].to_numpy()[self._rows[number]]) < 0
        explains = falls.any() if finding.outcome is Outcome.FAILED_FIT else falls.mean() > 0.5
        remark = Remark.of(Code.X_FALLS, falls=falls.sum(), intervals=len(falls))
        return replace(finding, remarks=[*finding.remarks, remark]) if explains else finding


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
    reasons = {number: Remark.of(Code.REPEATED_PRESSURE, P=P) for number, P in repeats.items()}
    return reasons | _too_few_pressures(ordered)


def _too_few_pressures(ordered: pd.DataFrame) -> dict[int, Remark]:
    """The isotherms that are too short once their repeats count as one, each with the reason."""
    levels = (np.log(ordered["P_MPa"]) / SAME_PRESSURE).round()
    pressures = levels.groupby(ordered["isotherm"]).nunique()
    short = Remark.of(Code.TOO_FEW_PRESSURES, needed=FEWEST_POINTS)
    return dict.fromkeys(pressures.index[pressures < FEWEST_POINTS], short)
