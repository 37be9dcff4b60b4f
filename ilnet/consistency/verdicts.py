"""The published rules of the test: fit, compare areas, remove what fails, and test again.

Source: Faúndez and Valderrama (2013), and Fierro Antipi (2022), section 4.2.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise

import numpy as np

from ilnet.caveats import Code, Remark
from ilnet.consistency.findings import Finding, Outcome
from ilnet.consistency.trials import (
    AREA_LIMIT_PCT,
    PRESSURE_LIMIT_PCT,
    Rows,
    Tester,
    Trial,
    removable,
)

_SUSPECTS_TRIED = 5
_LONG_ISOTHERM = 24  # points; one longer than this may lose several in a round


def judge_by_limits(test: Tester, isotherms: Sequence[Rows]) -> list[Finding]:
    """A finding for each isotherm, by the fixed limits on ΔP and ΔA."""
    return [_judge(rounds) for rounds in _remove_and_retest(test, test(isotherms))]


def _remove_and_retest(test: Tester, whole: Sequence[Trial]) -> list[list[Trial]]:
    """Each isotherm's trials, until one passes or its removable points run out.

    An area belongs to two points, and either may be at fault. So each suspect is left out in
    turn and the rest are fitted afresh. A retest that passes wins, and otherwise the closest fit.
    """
    histories = [[trial] for trial in whole]
    while any(options := [_removals(rounds[0], rounds[-1]) for rounds in histories]):
        retests = iter(test([rows for option in options for rows in option]))
        for rounds, option in zip(histories, options, strict=True):
            if option:
                rounds.append(min(islice(retests, len(option)), key=_rank))
    return histories


def _rank(trial: Trial) -> tuple[bool, float]:
    return not trial.passes, float(np.square(trial.misfit).sum())


def _removals(whole: Trial, latest: Trial) -> list[Rows]:
    """The sets of rows to test next."""
    removed = len(whole.rows) - len(latest.rows)
    spare = removable(len(whole.rows)) - removed
    if latest.passes or not spare:
        return []
    if removed and whole.too_many_fail() and not latest.bad_pressures.any():
        return []  # TI is certain
    suspects, failing = latest.suspects(), latest.failing_points()
    if len(whole.rows) > _LONG_ISOTHERM and failing > 2:
        return [np.delete(latest.rows, suspects[: min(failing, spare)])]
    return [np.delete(latest.rows, suspect) for suspect in suspects[:_SUSPECTS_TRIED]]


def _judge(rounds: Sequence[Trial]) -> Finding:
    whole = rounds[0]
    outcome, remarks = _apply_rules(whole, rounds[-1])
    if not whole.passes and replace(whole, dA=whole.refined_dA).passes:
        remarks.append(Remark(Code.PASSES_REFINED))
    if outcome in (Outcome.CONSISTENT, Outcome.MENDED):
        return Finding(outcome, remarks, _removed_points(rounds))
    return Finding.against_all(outcome, remarks, whole.rows, _failures(whole))


def _apply_rules(whole: Trial, last: Trial) -> tuple[Outcome, list[Remark]]:
    removed = len(whole.rows) - len(last.rows)
    remark = partial(Remark.of, points=len(whole.rows), removed=removed)
    # One gross error can drag the fit away from all the other points; they are not to blame.
    if last.passes and (removed <= 1 or not whole.too_many_fail()):
        remarks = [remark(Code.PASSES_WITHOUT_POINTS)] if removed else []
        if len(last.rows) <= len(last.parameters):
            remarks.append(remark(Code.WEAK_TEST))
        return Outcome.MENDED if removed else Outcome.CONSISTENT, remarks
    if np.isnan(last.dP).any():
        unsolved = np.isnan(whole.dP).sum() or np.isnan(last.dP).sum()
        return Outcome.FAILED_FIT, [remark(Code.UNSOLVED_FIT, unsolved=unsolved)]
    if last.bad_pressures.any():
        return Outcome.FAILED_FIT, [remark(Code.MISSED_PRESSURES, limit=PRESSURE_LIMIT_PCT)]
    if not removed:
        return Outcome.TOO_SHORT_TO_MEND, [remark(Code.TOO_FEW_TO_RETEST)]
    if whole.too_many_fail():
        return Outcome.INCONSISTENT, [remark(Code.TOO_MANY_FAIL, failing=whole.failing_points())]
    return Outcome.INCONSISTENT, [remark(Code.STILL_FAILS)]


def _removed_points(rounds: Sequence[Trial]) -> dict[int, Remark]:
    """Why each point went. One of a later round may lie within the limits in the first fit."""
    reasons: dict[int, Remark] = {}
    for trial, retest in pairwise(rounds):
        gone = len(rounds[0].rows) - len(trial.rows)
        failures = _failures(trial, f"fit without {gone} other point(s)" if gone else "")
        reasons |= {row: failures[row] for row in np.setdiff1d(trial.rows, retest.rows)}
    return reasons


def _failures(trial: Trial, stage: str = "") -> dict[int, Remark]:
    """The test that each of the trial's suspects fails: its pressure, or else its worse area."""
    sizes = np.r_[0, np.nan_to_num(np.abs(trial.dA[1:]), nan=np.inf), 0]  # none lies past an end
    failures = {}
    for at in trial.suspects():
        dP, above = trial.dP[at], bool(sizes[at + 1] > sizes[at])
        dA, neighbour = trial.dA[at + above], "next" if above else "previous"
        if np.isnan(dP):
            remark = Remark(Code.POINT_UNSOLVED)
        elif abs(dP) > PRESSURE_LIMIT_PCT:
            remark = Remark.of(Code.POINT_FAILS_PRESSURE, dP=dP, limit=PRESSURE_LIMIT_PCT)
        elif np.isnan(dA):
            remark = Remark.of(Code.POINT_BESIDE_UNSOLVED, neighbour=neighbour)
        else:
            details = {"dA": dA, "neighbour": neighbour, "limit": AREA_LIMIT_PCT}
            remark = Remark.of(Code.POINT_FAILS_AREA, **details)
        failures[trial.rows[at]] = replace(remark, stage=stage)
    return failures
