"""Fit interaction parameters to many groups of points, from several starts, in one batch.

A poor start often has no bubble point at all. So the search from each start minimises the
imbalance of the gas's fugacities at the measured pressure, which always exists and needs no
iteration. The best start of each group then goes on to minimise Σ (P_calc/P - 1)².
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from ilnet.consistency.model import Model
from ilnet.consistency.points import Groups, Points
from ilnet.solvers.least_squares import Linearisation, Settings, least_squares
from ilnet.thermo import bubble_pressure
from ilnet.thermo.equilibrium import fugacity_imbalance

# The parameters are nearly collinear. The decay, which prices a parameter of 1 like one deviation
# of 0.1 %, stops them drifting along directions that the data leave free.
SEARCH = Settings(
    max_steps=30, tolerance=1e-3, weight_decay=1e-6, increase=5, decrease=0.2, max_damping=1e4
)
POLISH = replace(SEARCH, max_steps=4, tolerance=1e-2, damping=1e-4, increase=30, max_damping=1)

_BATCH_POINTS = 100_000  # over all starts; bounds the memory of the graph

Residuals = Callable[[Model, Tensor, Points], Tensor]


def imbalance(model: Model, values: Tensor, points: Points) -> Tensor:
    """ln(f_liquid/f_vapour) of the gas, which is close to ln(P_calc/P)."""
    mixture = model.mixture(values, points.gas, points.liquid)
    return fugacity_imbalance(mixture, points.T, points.P, points.x)


def pressure_deviation(model: Model, values: Tensor, points: Points) -> Tensor:
    """P_calc/P - 1; NaN where the model has no bubble point."""
    mixture = model.mixture(values, points.gas, points.liquid)
    return bubble_pressure(mixture, points.T, points.x, guess=points.P).value / points.P - 1


@dataclass(frozen=True)
class GroupProblem:
    """Least squares in which member i of the batch owns the points of group i, with no padding."""

    residuals: Residuals
    model: Model
    points: Points
    groups: Groups

    def loss(self, parameters: Tensor, members: Tensor) -> Tensor:
        groups = self.groups[members]
        owner, rows = groups.spread()
        residuals = self.residuals(self.model, parameters[owner], self.points[rows])
        return groups.total(residuals.square(), owner)

    def linearise(self, parameters: Tensor, members: Tensor) -> Linearisation:
        groups = self.groups[members]
        owner, rows = groups.spread()
        r, J = with_jacobian(self.residuals, self.model, parameters[owner], self.points[rows])
        terms = r.square(), J * r[:, None], J[:, :, None] * J[:, None, :]
        return Linearisation(*(groups.total(term, owner) for term in terms))


def with_jacobian(
    residuals: Residuals, model: Model, values: Tensor, points: Points
) -> tuple[Tensor, Tensor]:
    """Residuals [n] and Jacobian [n, p]. Each point has its own `values`, so one pass finds all."""
    with torch.enable_grad():
        values = values.detach().requires_grad_()
        found = residuals(model, values, points)
        (jacobian,) = torch.autograd.grad(found.sum(), values)
    return found.detach(), jacobian


def fit(model: Model, points: Points, groups: Groups, *, with_slopes: bool = False) -> Tensor:
    """Parameters [groups, p] for each group; NaN where no start could be evaluated.

    `with_slopes` makes them temperature-dependent. A group's result does not depend on the others.
    """
    starts = points.gas.tensor(model.starts)
    if with_slopes:
        starts = torch.cat([starts, torch.zeros_like(starts)], dim=1)
    batch = groups.size.cumsum(0) * len(starts) // _BATCH_POINTS
    members = torch.arange(len(groups), device=starts.device).split(batch.bincount().tolist())
    fitted = [_fit_batch(model, points, groups[part], starts) for part in members if len(part)]
    return torch.cat([starts[:0], *fitted])


def _fit_batch(model: Model, points: Points, groups: Groups, starts: Tensor) -> Tensor:
    each = torch.arange(len(groups), device=starts.device)
    repeated = groups[each.repeat_interleave(len(starts))]
    problem = GroupProblem(imbalance, model, points, repeated)
    searched = least_squares(problem, starts.repeat(len(groups), 1), SEARCH)

    owner, rows = repeated.spread()
    deviation = pressure_deviation(model, searched.parameters[owner], points[rows])
    # A point with no bubble pressure counts as 100 % off, so starts that boil everywhere win.
    loss = repeated.total(deviation.square().nan_to_num(1.0), owner) + 1e-6 * searched.loss
    loss, best = loss.nan_to_num(torch.inf, torch.inf).view(len(groups), -1).min(dim=1)
    chosen = searched.parameters.view(len(groups), len(starts), -1)[each, best]

    polished = least_squares(
        GroupProblem(pressure_deviation, model, points, groups), chosen, POLISH
    )
    return polished.parameters.where(loss.isfinite()[:, None], torch.nan)
