"""The calibrated areas: a test whose limits follow an isotherm's scatter, stated or estimated.

Two Gibbs-Duhem areas differ where the points' deviation from a consistent curve jumps between them.
A step in the data spoils one area, and a wrong point the two beside it. The published rule divides
the jump by the width of the interval, so that close points fail by scatter alone. This rule divides
it by its standard error, which `scatter` gives for the `reference_curve`.

The equation of state bends to follow scatter, so it finds no faults here. It has only to confirm
that a fluid can behave as the points that remain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ilnet.caveats import Code, Remark
from ilnet.consistency.findings import Finding, Outcome
from ilnet.consistency.reference_curve import (
    MOST_SCATTER,
    USUAL_SCATTER,
    curves,
    expected_scatter,
)
from ilnet.consistency.scatter import Diagnosis, Fault, Floats, diagnose
from ilnet.consistency.trials import PRESSURE_LIMIT_PCT, Rows, Trial, Trials, removable
from ilnet.thermo import pure_ln_phi
from ilnet.thermo.pure import is_liquid

# Shares of x.
SURE_TO_FIND = 0.1  # a test that would miss a typical point this far off is weak
SMALLEST_FAULT = SURE_TO_FIND / 2
_AT_AN_END = 1.5 * SURE_TO_FIND  # the same for the least certain point, which has few neighbours

MOST_FAULTS = 100  # looked for in one isotherm, since the time grows with their cube
_COVERAGE_FACTOR = 2.0  # a fault within so many stated uncertainties is what its authors expect
_REACH = 3.0  # standard deviations of the scatter, by which a fixed limit is widened


@dataclass(frozen=True)
class Isotherm:
    """Points by rising pressure. `stated` is the uncertainty of x as a share of it, or NaN."""

    rows: Rows
    T: Floats
    P: Floats
    x: Floats
    ln_f: Floats
    stated: Floats

    def __getitem__(self, chosen: np.ndarray) -> "Isotherm":
        return Isotherm(*(values[chosen] for values in vars(self).values()))


@dataclass(frozen=True)
class Judgement:
    """A finding, and the figures behind it, as shares of x. The arrays are of the `rows`."""

    finding: Finding
    rows: Rows  # those that were set against the curve
    deviations: Floats  # of ln x from the curve
    allowed: Floats  # each point's standard deviation
    scatter: float  # that of a typical point, as the points without their faults show it

    @property
    def is_plainly_sound(self) -> bool:
        """It passes whole, in a test that could have found a fault, and no point is far off."""
        codes = {remark.code for remark in self.finding.remarks}
        is_close = (np.abs(self.deviations) < SURE_TO_FIND).all()
        return bool(not self.finding.rejected and codes <= {Code.UNCERTAIN_POINT} and is_close)


def judge_by_scatter(
    table: pd.DataFrame, trials: Trials, isotherms: Sequence[Rows]
) -> list[Judgement]:
    """One for each of `isotherms`. The rows of `table` are those of the `trials`' points."""
    points, cubic = trials.points, trials.model.cubic
    T, P, x = (table[name].to_numpy(float) for name in ("T_K", "P_MPa", "x"))
    ln_f = np.log(P) + pure_ln_phi(cubic, points.gas, points.T, points.P).cpu().numpy()
    stated = pd.to_numeric(table.reindex(columns=["u_x"])["u_x"], errors="coerce").to_numpy(float)
    everything = Isotherm(np.arange(len(table)), T, P, x, ln_f, (stated / x).clip(max=1))
    # The equation's vapour pressure may be as far off as any of its pressures.
    lowered = points.P / (1 + PRESSURE_LIMIT_PCT / 100)
    condenses = is_liquid(cubic, points.gas, points.T, lowered).cpu().numpy()

    judged = [_judge(rows, everything[rows[~condenses[rows]]]) for rows in isotherms]
    kept = {n: np.setdiff1d(one.rows, [*one.finding.rejected]) for n, one in enumerate(judged)}
    kept = {number: rows for number, rows in kept.items() if len(rows)}
    for number, trial in zip(kept, trials("calibrated", [*kept.values()]), strict=True):
        judged[number] = _confirmed(judged[number], trial, isotherms[number])
    return judged


def _judge(rows: Rows, vapour: Isotherm) -> Judgement:
    """On the isotherm of `rows`. `vapour` has those at which the pure gas is no liquid."""
    reasons = dict.fromkeys(np.setdiff1d(rows, vapour.rows), Remark(Code.POINT_CONDENSES))
    spare = removable(len(rows)) - len(reasons)
    if spare < 0:
        unsolved = Remark.of(Code.UNSOLVED_FIT, unsolved=len(reasons), points=len(rows))
        finding = Finding.against_all(Outcome.FAILED_FIT, [unsolved], rows, reasons)
        return Judgement(finding, rows[:0], np.empty(0), np.empty(0), np.nan)

    expected = expected_scatter(vapour.x, vapour.P, vapour.stated)
    found = _diagnosis(vapour, expected, most=min(spare + 1, MOST_FAULTS))  # one over is too many
    excused = np.nan_to_num(_COVERAGE_FACTOR * vapour.stated)
    found = replace(found, faults=[one for one in found.faults if abs(one.size) > excused[one.at]])
    reasons |= {vapour.rows[at]: why for at, why in _wrong_points(found).items()}
    allowed = expected * max(1.0, found.scatter / np.median(expected))
    finding = _finding(rows, reasons, found, vapour)
    return Judgement(finding, vapour.rows, found.deviations, allowed, found.scatter)


def _diagnosis(points: Isotherm, expected: Floats, most: int) -> Diagnosis:
    """By the stiff curve. Where that finds fault, a smooth bend may give a better account.

    Any points look smooth once enough of them are called wrong, or the curve bends enough. So
    several faults, or a bend, are believed only if what remains is surely smooth.
    """
    stiff, *pliant = curves(points.x, points.ln_f, points.T, points.P)
    y = np.log(points.x) - points.ln_f
    by = partial(diagnose, y, expected=expected, least=USUAL_SCATTER, smallest=SMALLEST_FAULT)
    found = by(stiff, most=most)
    if not found.faults and found.scatter <= MOST_SCATTER:
        return found
    if len(found.faults) > 1 and found.most_scatter > MOST_SCATTER:
        found = by(stiff, most=1)
    bent = (by(curve, most=1) for curve in pliant)
    believed = [found, *(one for one in bent if one.most_scatter <= MOST_SCATTER)]
    return min(believed, key=lambda one: one.cost)


def _wrong_points(found: Diagnosis) -> dict[int, Remark]:
    """By position: those that steps part from most of the others, and those off the curve."""
    count = len(found.deviations)
    steps = (one.size * one.column(count) for one in found.faults if one.is_step)
    level = sum(steps, np.zeros(count))  # a second step may undo the first
    groups = (np.abs(level - one) < SMALLEST_FAULT for one in np.unique(level))
    cut_off = np.flatnonzero(~max(groups, key=np.count_nonzero)).tolist()
    off_curve = partial(Remark.of, Code.POINT_BEYOND_SCATTER, scatter=100 * found.scatter)
    return dict.fromkeys(cut_off, Remark(Code.POINT_BEYOND_STEP)) | {
        one.at: off_curve(dx=_percent(one)) for one in found.faults if not one.is_step
    }


def _finding(rows: Rows, reasons: dict[int, Remark], found: Diagnosis, vapour: Isotherm) -> Finding:
    """The verdict on the isotherm of `rows`, of which some have `reasons` to go."""
    remark = partial(Remark.of, points=len(rows), removed=len(reasons), failing=len(reasons))
    ln_x = (np.log(vapour.x) - found.deviations)[~np.isin(vapour.rows, [*reasons])]  # on the curve
    fall = (np.maximum.accumulate(ln_x) - ln_x).max(initial=0)
    if fall > SURE_TO_FIND + _REACH * found.scatter:  # no stable liquid does that
        falls = remark(Code.CURVE_FALLS, fall=-100 * np.expm1(-fall))
        return Finding.against_all(Outcome.INCONSISTENT, [falls], rows, reasons)
    if found.scatter > MOST_SCATTER:
        too_much = remark(Code.TOO_SCATTERED, scatter=100 * found.scatter, limit=100 * MOST_SCATTER)
        return Finding.against_all(Outcome.TOO_SCATTERED, [too_much], rows, {})
    if reasons and not removable(len(rows)):
        too_few = Remark(Code.TOO_FEW_TO_RETEST)
        return Finding.against_all(Outcome.TOO_SHORT_TO_MEND, [too_few], rows, reasons)

    P = vapour.P
    steps = [
        remark(Code.STEP, step=_percent(one), below=P[one.at - 1], above=P[one.at])
        for one in sorted(found.faults)
        if one.is_step
    ]
    if len(reasons) > removable(len(rows)) or len(found.faults) == MOST_FAULTS:
        remarks = steps or [remark(Code.TOO_MANY_FAIL)]
        return Finding.against_all(Outcome.INCONSISTENT, remarks, rows, reasons)

    if reasons:
        remarks = [remark(Code.PASSES_WITHOUT_POINTS), *steps, *_reservations(found, P)]
        return Finding(Outcome.MENDED, remarks, reasons)
    return Finding(Outcome.CONSISTENT, _reservations(found, P))


def _reservations(found: Diagnosis, P: Floats) -> list[Remark]:
    """The most serious thing that the test could have missed."""
    if found.most_scatter > MOST_SCATTER:
        return [Remark.of(Code.UNCERTAIN_SCATTER, limit=100 * MOST_SCATTER)]
    if (typical := np.median(found.resolution)) > SURE_TO_FIND:
        return [Remark.of(Code.COARSE_TEST, size=100 * typical)]
    if found.resolution.max() > _AT_AN_END:
        at = found.resolution.argmax()
        return [Remark.of(Code.UNCERTAIN_POINT, P=P[at], size=100 * min(found.resolution[at], 1))]
    return []


def _confirmed(judged: Judgement, trial: Trial, rows: Rows) -> Judgement:
    """`judged`, or a failed fit if the equation of state misses one of the `trial`'s kept points.

    It may meet either the pressure or the fugacity. Where an isotherm is steep, 1 % in x is 10 % in
    P, but still about 1 % in the fugacity.
    """
    miss = np.fmin(np.abs(trial.dP) / 100, np.abs(trial.imbalance))
    allowed = judged.allowed[np.isin(judged.rows, trial.rows)]
    if (miss <= PRESSURE_LIMIT_PCT / 100 + _REACH * allowed).all():
        return judged
    missed = [Remark.of(Code.MISSED_PRESSURES, limit=PRESSURE_LIMIT_PCT)]
    failed = Finding.against_all(Outcome.FAILED_FIT, missed, rows, judged.finding.rejected)
    return replace(judged, finding=failed)


def _percent(fault: Fault) -> float:
    return 100 * np.expm1(fault.size)
