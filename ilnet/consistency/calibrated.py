"""The calibrated areas: a test whose limits follow an isotherm's scatter, stated or estimated.

Two Gibbs-Duhem areas differ where the points' deviation from a consistent curve jumps between them.
A step in the data spoils one area, and a wrong point the two beside it. The published rule divides
the jump by the width of the interval, so that close points fail by scatter alone. This rule divides
it by its standard error.

The curve is that of Krichevsky and Ilinskaya, which obeys Gibbs-Duhem for any coefficients:

    ln(x/f) = -ln H - v P/RT - ln γ(x)        with ln γ a polynomial, and f the pure gas's fugacity

It is linear in them, so the standard errors are known. The equation of state, which bends to follow
scatter, has only to confirm that a fluid can behave as the points that remain.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from ilnet.caveats import Code, Remark
from ilnet.consistency.findings import Finding, Outcome
from ilnet.consistency.scatter import Diagnosis, Floats, diagnose
from ilnet.consistency.trials import PRESSURE_LIMIT_PCT, Rows, Trial, Trials, removable
from ilnet.thermo import R, pure_ln_phi
from ilnet.thermo.pure import is_liquid

# Shares of x.
USUAL_SCATTER = 0.01  # a good laboratory's; none is held to less, as the curve is no better
MOST_SCATTER = 0.03  # beyond it, a point that is 10 % off cannot be told from the others
SMALLEST_FAULT = 0.05  # halfway to the 10 % that must be found
_SURE_TO_FIND = 0.1  # a test that would miss a point this far off is weak
_LONE = 0.98  # a leverage at which a point would have to be some 30 % off to be found

MOST_FAULTS = 100  # looked for in one isotherm, since the time grows with their cube
_REACH = 3.0  # standard deviations that the equation of state may miss a point by, beyond its limit

# The standard deviations of the curve's coefficients before any data: their usual sizes.
_SD_LN_HENRY = 100.0  # as good as unknown
_SD_POLYNOMIAL = (2.0, 1.0, 1.0, 1.0)  # of the powers of x in ln γ, from the first
_SD_VOLUME = 30.0  # cm³/mol
_SD_TEMPERATURE = 0.03  # of ln x in each K, at 20 kJ/mol; an isotherm's T may wander a little


class CalibratedTest:
    """The test of `table`'s isotherms. Its rows are those of the `trials`' points."""

    def __init__(self, table: pd.DataFrame, trials: Trials) -> None:
        points, self._trials = trials.points, trials
        self._T, self._P, self._x = (table[name].to_numpy(float) for name in ("T_K", "P_MPa", "x"))
        ln_phi = pure_ln_phi(trials.model.cubic, points.gas, points.T, points.P)
        self._ln_f = np.log(self._P) + ln_phi.cpu().numpy()
        # The equation's vapour pressure may be as far off as any of its pressures.
        lowered = points.P / (1 + PRESSURE_LIMIT_PCT / 100)
        self._condenses = is_liquid(trials.model.cubic, points.gas, points.T, lowered).cpu().numpy()
        stated = table.reindex(columns=["u_x"])["u_x"]
        self._stated = pd.to_numeric(stated, errors="coerce").to_numpy(float) / self._x
        self.deviations = np.full(len(table), np.nan)  # of each judged point's ln x from the curve
        self.scatter = np.full(len(table), np.nan)  # that of its isotherm, as a share of x
        self._allowed = np.full(len(table), np.nan)  # the point's own standard deviation

    def __call__(self, isotherms: Sequence[Rows]) -> list[Finding]:
        findings = [self._judge(rows) for rows in isotherms]
        kept = {n: np.setdiff1d(isotherms[n], [*one.rejected]) for n, one in enumerate(findings)}
        kept = {number: rows for number, rows in kept.items() if len(rows)}
        for number, trial in zip(kept, self._trials("calibrated", [*kept.values()]), strict=True):
            if not self._follows(trial):
                missed = [Remark.of(Code.MISSED_PRESSURES, limit=PRESSURE_LIMIT_PCT)]
                rows, reasons = isotherms[number], findings[number].rejected
                findings[number] = Finding.against_all(Outcome.FAILED_FIT, missed, rows, reasons)
        return findings

    def _judge(self, all_rows: Rows) -> Finding:
        rows = all_rows[~self._condenses[all_rows]]
        reasons = dict.fromkeys(np.setdiff1d(all_rows, rows), Remark(Code.POINT_CONDENSES))
        spare = removable(len(all_rows)) - len(reasons)
        if spare < 0:
            unsolved = Remark.of(Code.UNSOLVED_FIT, unsolved=len(reasons), points=len(all_rows))
            return Finding.against_all(Outcome.FAILED_FIT, [unsolved], all_rows, reasons)

        x, ln_f, P = self._x[rows], self._ln_f[rows], self._P[rows]
        expected = _expected_scatter(x, self._stated[rows])
        curve = _curve(x, ln_f, self._T[rows], P)
        most = min(spare + 1, MOST_FAULTS)  # one more shows that there are too many
        found = diagnose(np.log(x) - ln_f, curve, expected, SMALLEST_FAULT, most)
        scatter = found.factor * np.median(expected)
        self.deviations[rows], self.scatter[all_rows] = found.deviations, scatter
        self._allowed[rows] = max(found.factor, 1.0) * expected
        reasons |= {rows[at]: why for at, why in _wrong_points(found, scatter).items()}
        return _finding(all_rows, reasons, found, P, scatter)

    def _follows(self, trial: Trial) -> bool:
        """Whether the equation meets each pressure or fugacity, within the limit and the scatter.

        Where an isotherm is steep, 1 % in x is 10 % in P, but still about 1 % in the fugacity.
        """
        miss = np.fmin(np.abs(trial.dP) / 100, np.abs(trial.imbalance))
        return bool((miss <= PRESSURE_LIMIT_PCT / 100 + _REACH * self._allowed[trial.rows]).all())


def _expected_scatter(x: Floats, stated: Floats) -> Floats:
    """Each point's, as a share of x: the stated or the usual one, and that of rounding.

    Stated uncertainties often include errors common to all the points. Large ones are scaled down,
    so that they cannot excuse every fault.
    """
    expected = np.hypot(np.fmax(stated, USUAL_SCATTER), _last_digit(x) / np.sqrt(12) / x)
    return np.fmax(expected * min(1.0, MOST_SCATTER / np.median(expected)), USUAL_SCATTER)


def _last_digit(x: Floats) -> float:
    """The unit to which all of `x` are rounded. With under three decimals they may be set values.

    >>> _last_digit(np.array([0.004, 0.12])), _last_digit(np.array([0.1, 0.25]))
    (0.001, 0.0)
    """
    decimals = next((n for n in range(2, 8) if np.abs(x - x.round(n)).max() < 1e-12), 0)
    return 10.0**-decimals if decimals > 2 else 0.0


def _curve(x: Floats, ln_f: Floats, T: Floats, P: Floats) -> Floats:
    """The terms of ln(x/f), each times the standard deviation of its coefficient."""
    smooth = _smoothed(x, ln_f)  # a wrong x must not move its own terms
    centred = smooth - (smooth.min() + smooth.max()) / 2
    powers = (sd * centred**power for power, sd in enumerate(_SD_POLYNOMIAL, 1))
    others = _SD_VOLUME * P / (R * T), _SD_TEMPERATURE * (T - T.mean())
    return np.column_stack([np.full(len(x), _SD_LN_HENRY), *powers, *others])


def _smoothed(x: Floats, ln_f: Floats) -> Floats:
    """x on Sips's isotherm, logit x = a + b ln f, with Theil's median of slopes for b."""
    y, half = logit(x), len(x) // 2
    run = (ln_f[-half:] - ln_f[:half]).clip(min=1e-3)  # pressures may be repeated
    slope = np.median((y[-half:] - y[:half]) / run)
    return expit(slope * ln_f + np.median(y - slope * ln_f))


def _wrong_points(found: Diagnosis, scatter: float) -> dict[int, Remark]:
    """By position: those outside the longest run that has no step, and those off the curve."""
    count = len(found.deviations)
    run = sum((one.column(count) for one in found.faults if one.is_step), np.zeros(count, int))
    cut_off = np.flatnonzero(run != np.bincount(run).argmax())
    off_curve = partial(Remark.of, Code.POINT_BEYOND_SCATTER, scatter=100 * scatter)
    return dict.fromkeys(cut_off, Remark(Code.POINT_BEYOND_STEP)) | {
        one.at: off_curve(dx=100 * np.expm1(one.size)) for one in found.faults if not one.is_step
    }


def _finding(
    rows: Rows, reasons: dict[int, Remark], found: Diagnosis, P: Floats, scatter: float
) -> Finding:
    """On the isotherm of `rows`, where some have `reasons` to go. `P` are the diagnosed ones."""
    remark = partial(Remark.of, points=len(rows), removed=len(reasons), failing=len(reasons))
    if scatter > MOST_SCATTER:
        too_much = Remark.of(Code.TOO_SCATTERED, scatter=100 * scatter, limit=100 * MOST_SCATTER)
        return Finding.against_all(Outcome.TOO_SCATTERED, [too_much], rows, {})
    if reasons and not removable(len(rows)):
        too_few = Remark(Code.TOO_FEW_TO_RETEST)
        return Finding.against_all(Outcome.TOO_SHORT_TO_MEND, [too_few], rows, reasons)

    steps = [
        Remark.of(Code.STEP, step=100 * np.expm1(one.size), below=P[one.at - 1], above=P[one.at])
        for one in found.faults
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
    """What the test could have missed: a fault in any point, or in one far from the others."""
    if found.resolution > _SURE_TO_FIND:
        return [Remark.of(Code.COARSE_TEST, size=100 * found.resolution)]
    if found.leverage.max() > _LONE:
        return [Remark.of(Code.LONE_POINT, P=P[found.leverage.argmax()])]
    return []
