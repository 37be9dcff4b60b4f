"""One fit of the equation of state to an isotherm's points, with their deviations and areas."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray

from ilnet.consistency.areas import published, refined
from ilnet.consistency.fit import fit_isotherms, imbalance, pressure_deviation
from ilnet.consistency.model import Model
from ilnet.consistency.points import Groups, Points

# The limits of Faúndez and Valderrama (2013), and of Fierro Antipi (2022), section 4.2.
PRESSURE_LIMIT_PCT = 10.0
AREA_LIMIT_PCT = 20.0
REMOVABLE_SHARE = 0.25
FEWEST_POINTS = 4

Rows = NDArray[np.int64]


def removable(points: int) -> int:
    """How many of an isotherm's points may be removed so that the others pass.

    >>> [removable(points) for points in (4, 5, 8, 30)]
    [0, 1, 2, 7]
    """
    return min(int(REMOVABLE_SHARE * points), points - FEWEST_POINTS)


@dataclass(frozen=True)
class Trial:
    """One fit and area test of `rows`, which are points of one isotherm by rising pressure."""

    rows: Rows
    parameters: NDArray[np.float64]
    dP: NDArray[np.float64]  # percent; NaN where the model has no bubble point
    imbalance: NDArray[np.float64]  # ln(f_liquid/f_vapour) at the measured state
    dA: NDArray[np.float64]  # percent, from the point before; the first is NaN
    refined_dA: NDArray[np.float64]  # the same by the refined areas, as a second opinion

    @property
    def bad_pressures(self) -> NDArray[np.bool_]:
        return ~(np.abs(self.dP) <= PRESSURE_LIMIT_PCT)

    @property
    def bad_areas(self) -> NDArray[np.bool_]:
        return np.append(False, ~(np.abs(self.dA[1:]) <= AREA_LIMIT_PCT))

    @property
    def passes(self) -> bool:
        return not (self.bad_pressures | self.bad_areas).any()

    @property
    def misfit(self) -> NDArray[np.float64]:
        return np.nan_to_num(np.abs(self.dP), nan=100.0)

    def failing_points(self) -> int:
        """The fewest points that explain all failures; one can spoil the areas on both sides."""
        blamed = self.bad_pressures
        for upper in np.flatnonzero(self.bad_areas):
            blamed[upper] |= not blamed[upper - 1]
        return int(blamed.sum())

    def too_many_fail(self) -> bool:
        return self.failing_points() > REMOVABLE_SHARE * len(self.rows)

    def suspects(self) -> Rows:
        """Positions of points that fail in pressure or bound a failed area, worst fitted first."""
        suspect = np.flatnonzero(self.bad_pressures | self.bad_areas | np.roll(self.bad_areas, -1))
        return suspect[np.argsort(-self.misfit[suspect], kind="stable")]


Tester = Callable[[Sequence[Rows]], list[Trial]]


class Trials:
    """Tests of sets of `points`. Each set is fitted once, whichever areas are asked for."""

    def __init__(self, model: Model, points: Points) -> None:
        self.model, self.points = model, points
        self._done: dict[bytes, Trial] = {}

    def __call__(self, areas: str, isotherms: Sequence[Rows]) -> list[Trial]:
        new = [rows for rows in isotherms if rows.tobytes() not in self._done]
        self._done |= {one.rows.tobytes(): one for one in _run(self.model, self.points, new)}
        trials = [self._done[rows.tobytes()] for rows in isotherms]
        return trials if areas == "published" else [replace(t, dA=t.refined_dA) for t in trials]


def _run(model: Model, points: Points, isotherms: Sequence[Rows]) -> list[Trial]:
    """Fit and test each of `isotherms` at its mean temperature, all in one batch."""
    if not isotherms:
        return []
    device, sizes = points.T.device, [len(rows) for rows in isotherms]
    groups = Groups.of(np.repeat(np.arange(len(sizes)), sizes), device)
    owner, _ = groups.spread()
    points = points[torch.tensor(np.concatenate(isotherms), device=device)]
    total_T = points.T.new_zeros(len(groups)).index_add_(0, owner, points.T)
    points = replace(points, T=(total_T / groups.size)[owner])

    parameters = fit_isotherms(model, points, groups)
    mixture = model.mixture(parameters[owner], points.gas, points.liquid)
    deviation = pressure_deviation(mixture, points)
    P_calc = points.P * (1 + deviation)

    edges = np.cumsum(sizes)[:-1]
    columns = [100 * deviation.cpu().numpy(), imbalance(mixture, points).cpu().numpy()]
    for rule in (published, refined):
        dA = np.append(np.nan, rule(mixture, points, P_calc, owner).cpu().numpy())
        dA[edges] = np.nan  # these pairs span two isotherms
        columns.append(np.where(np.isinf(dA), np.nan, dA))  # as where a pressure is repeated
    parts = isotherms, parameters.cpu().numpy(), *(np.split(column, edges) for column in columns)
    return [Trial(*fields) for fields in zip(*parts, strict=True)]
