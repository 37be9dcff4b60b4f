"""Telling the faults of a series of values from its scatter, by stepwise regression.

    y = smooth curve + Σ size · fault + noise

A fault is one wrong value, or a step: an offset of all the values from one on. The curve is a sum
of given columns, each with a standard normal coefficient. The noise of value i has the standard
deviation k · expected[i], where the factor k is estimated.

Everything is divided by `expected`. The residuals are then M y, with M = (I + B Bᵀ)⁻¹ for the
columns B. For faults with the columns C, the sizes are (Cᵀ M C)⁻¹ Cᵀ M y, with the covariance
k² (Cᵀ M C)⁻¹: generalised least squares. Faults are added while any would be large, and then the
weakest is dropped until all are significant, so that one cannot mask another (Rosner,
Technometrics 25 (1983) 165).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

FALSE_ALARMS = 0.05  # in a series, shared among all its possible faults (Bonferroni)
# `expected` counts as this many degrees of freedom in the estimate of k, so that a short series
# can be tested at all: the moderated t of Smyth, Stat. Appl. Genet. Mol. Biol. 3 (2004) 3.
_PRIOR_FREEDOM = 3.0
_PRICE_OF_A_PARAMETER = 2.0  # in χ²: Akaike's
_CONFIDENCE = 0.9  # of the upper bound on the scatter
_LEAST_INFORMATION = 1e-3  # in place of zero, for a fault that the others already explain

Floats = NDArray[np.float64]


class Fault(NamedTuple):
    at: int  # the wrong value, or the first one after a step
    is_step: bool
    size: float = 0.0

    def column(self, count: int) -> NDArray[np.bool_]:
        return np.arange(count) >= self.at if self.is_step else np.arange(count) == self.at


@dataclass(frozen=True)
class Diagnosis:
    faults: list[Fault]
    deviations: Floats  # of each value from the curve, with its faults left in
    resolution: Floats  # the size from which each value would be found wrong; 0 for one that was
    scatter: float  # the standard deviation of a typical value, without the faults
    most_scatter: float  # its upper confidence bound
    cost: float  # -2 ln of the marginal likelihood: the least is the best account of the values


def diagnose(
    y: Floats, curve: Floats, expected: Floats, *, least: float, smallest: float, most: int
) -> Diagnosis:
    """At `most` so many faults of `y` [n], none under the size `smallest`; `curve` is [n, terms].

    A typical value is allowed at `least` that much scatter, however smooth the others are.

    >>> x = np.linspace(-1, 1, 12)
    >>> y = 0.3 * x + 0.01 * (-1) ** np.arange(12) + 0.1 * (np.arange(12) == 4)
    >>> limits = {"least": 0.01, "smallest": 0.05, "most": 3}
    >>> (fault,) = diagnose(y, x[:, None], np.full(12, 0.01), **limits).faults
    >>> fault.at, fault.is_step
    (4, False)
    """
    from scipy.special import chdtri

    smooth, typical = _Regression.of(y, curve, expected), np.median(expected)
    faults: list[Fault] = []
    fitted = smooth
    while len(faults) < most and (fault := fitted.likeliest_fault(smallest)):
        faults.append(fault)
        fitted = fitted.with_faults([fault])
    while faults:
        sizes, errors = smooth.sizes(faults)
        margins = np.abs(sizes) / np.maximum(
            fitted.critical_ratio(least / typical) * errors, smallest
        )
        if margins.min() > 1:
            faults = [one._replace(size=size) for one, size in zip(faults, sizes, strict=True)]
            break
        del faults[margins.argmin()]
        fitted = smooth.with_faults(faults)
    deviations = fitted.residuals * expected + sum(one.size * one.column(len(y)) for one in faults)
    resolution = fitted.critical_ratio(least / typical) / np.sqrt(fitted.information_of_values())
    resolution[[one.at for one in faults if not one.is_step]] = 0

    freedom, squares = max(fitted.freedom, 1.0), np.square(typical * fitted.residuals).sum()
    scatter, bound = np.sqrt(squares / np.array([freedom, chdtri(freedom, _CONFIDENCE)]))
    price = 2 * np.log(2 * len(y)) + _PRICE_OF_A_PARAMETER  # of a fault's place, and of its size
    cost = fitted.cost() + price * len(faults)
    return Diagnosis(faults, deviations, resolution, scatter, bound, cost)


@dataclass(frozen=True)
class _Regression:
    """M = I - Q Qᵀ. A fault, whose size is free, adds one column to Q."""

    y: Floats  # [n], divided by `expected`
    Q: Floats  # [n, terms and faults]
    expected: Floats
    pliancy: float  # ln det(I + B Bᵀ), which is what a curve pays for being able to bend

    @classmethod
    def of(cls, y: Floats, curve: Floats, expected: Floats) -> Self:
        U, s, _ = np.linalg.svd(curve / expected[:, None], full_matrices=False)
        return cls(y / expected, U * s / np.hypot(1, s), expected, np.log1p(s**2).sum())

    @property
    def residuals(self) -> Floats:
        return self._unexplained(self.y)

    @property
    def freedom(self) -> float:
        """The residual degrees of freedom, which are the trace of M."""
        return max(len(self.y) - np.square(self.Q).sum(), 0.0)

    def cost(self) -> float:
        """-2 ln of the likelihood, less a constant, with the coefficients and k integrated out."""
        squares = _PRIOR_FREEDOM + float(self.y @ self.residuals)
        return (_PRIOR_FREEDOM + len(self.y)) * np.log(squares) + self.pliancy

    def critical_ratio(self, least_factor: float) -> float:
        """The size of a fault, over its standard error at k = 1, from which it is significant."""
        from scipy.special import stdtrit

        freedom, possible = _PRIOR_FREEDOM + self.freedom, 2 * len(self.y) - 3
        k = np.sqrt((_PRIOR_FREEDOM + np.square(self.residuals).sum()) / freedom)
        return max(k, least_factor) * stdtrit(freedom, 1 - FALSE_ALARMS / possible / 2)

    def information_of_values(self) -> Floats:
        """cᵀ M c for each single wrong value, which is the inverse variance of its size."""
        information = (1 - np.square(self.Q).sum(axis=1)) / self.expected**2
        return information.clip(min=_LEAST_INFORMATION)

    def likeliest_fault(self, smallest: float) -> Fault | None:
        """The one that would lower χ² most, among those that would be large enough."""
        weights = 1 / self.expected
        scores = self.residuals * weights  # cᵀ M y for each single wrong value
        shared = np.square(_sums_from_each(self.Q * weights[:, None])).sum(axis=1)
        of_steps = (_sums_from_each(weights**2) - shared).clip(min=_LEAST_INFORMATION)
        score = np.array([scores, _sums_from_each(scores)])  # [value or step, n]
        sizes = score / np.array([self.information_of_values(), of_steps])
        gains = np.where(np.abs(sizes) > smallest, score * sizes, -np.inf)
        gains[1] -= _PRICE_OF_A_PARAMETER  # near an end, a wrong value is the simpler account
        gains[1, [0, 1, -1]] = -np.inf  # such a step is no step, or one wrong value
        is_step, at = np.unravel_index(gains.argmax(), gains.shape)
        return Fault(int(at), bool(is_step)) if gains[is_step, at] > 0 else None

    def sizes(self, faults: list[Fault]) -> tuple[Floats, Floats]:
        """Those of `faults` when they are fitted together, and their standard errors at k = 1."""
        C = self._columns(faults)
        covariance = np.linalg.inv(C.T @ self._unexplained(C))
        return covariance @ (C.T @ self.residuals), np.sqrt(covariance.diagonal())

    def with_faults(self, faults: list[Fault]) -> Self:
        if not faults:
            return self
        C = self._columns(faults)
        MC = self._unexplained(C)
        further = np.linalg.solve(np.linalg.cholesky(C.T @ MC), MC.T).T
        return replace(self, Q=np.column_stack([self.Q, further]))

    def _columns(self, faults: list[Fault]) -> Floats:
        return np.column_stack([fault.column(len(self.y)) / self.expected for fault in faults])

    def _unexplained(self, values: Floats) -> Floats:
        return values - self.Q @ (self.Q.T @ values)


def _sums_from_each(values: Floats) -> Floats:
    """For each row, the sum of it and all later ones."""
    return np.cumsum(values[::-1], axis=0)[::-1]
