"""Fit interaction parameters to many groups of points, from several starts, in one batch.

A poor start often has no equilibrium at all. So the search from each start minimises the imbalance
of the gas's fugacities at the measured state, which needs no iteration. The best start of each
group is then polished on the deviations themselves.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from ilnet.consistency.model import Model
from ilnet.consistency.points import Groups, Points
from ilnet.solvers.least_squares import Linearisation, Settings, least_squares
from ilnet.thermo import Mixture, bubble_pressure, solubility
from ilnet.thermo.equilibrium import fugacity_imbalance

# The parameters are nearly collinear, and would drift along directions that the data leave free.
# A decay of 1e-6 makes a parameter of 1 cost as much as one deviation of 0.1 %.
SEARCH = Settings(
    max_steps=30, tolerance=1e-3, weight_decay=1e-6, increase=5, decrease=0.2, max_damping=1e4
)
POLISH = replace(SEARCH, max_steps=4, tolerance=1e-2, damping=1e-4, increase=30, max_damping=1)
# A system has twice the parameters, and its fit must also behave between the isotherms.
_SYSTEM_SEARCH = replace(SEARCH, max_steps=20, weight_decay=1e-2)
_SYSTEM_POLISH = replace(POLISH, weight_decay=1e-4)

_BLOCK_POINTS = 50_000  # evaluated at once; bounds the memory of autograd's graph

Residuals = Callable[[Mixture, Points], Tensor]


def imbalance(mixture: Mixture, points: Points) -> Tensor:
    """ln(f_liquid/f_vapour) of the gas, which is close to ln(P_calc/P)."""
    return fugacity_imbalance(mixture, points.T, points.P, points.x)


def pressure_deviation(mixture: Mixture, points: Points) -> Tensor:
    """P_calc/P - 1; NaN where the model has no bubble point."""
    return bubble_pressure(mixture, points.T, points.x, guess=points.P).value / points.P - 1


def solubility_deviation(mixture: Mixture, points: Points) -> Tensor:
    """x_calc/x - 1; NaN where the model has no solubility."""
    return solubility(mixture, points.T, points.P).value / points.x - 1


def fit_isotherms(model: Model, points: Points, groups: Groups) -> Tensor:
    """`model.parameters` for each group, by least squares on the relative bubble pressure.

    A group's result does not depend on the others. It is NaN if no start could be evaluated.
    """
    starts = points.gas.tensor(model.starts)
    return _fit(GroupProblem(pressure_deviation, model, points, groups), starts, SEARCH, POLISH)


def fit_systems(model: Model, points: Points, groups: Groups) -> Tensor:
    """`model.system_parameters` for each group, by least squares on the relative solubility.

    These fits are for predicting x. One that matched only pressures could pass through the points
    on a branch that the search for x never reaches.
    """
    starts = points.gas.tensor(model.starts)
    starts = torch.cat([starts, torch.zeros_like(starts)], dim=1)
    problem = GroupProblem(solubility_deviation, model, points, groups)
    return _fit(problem, starts, _SYSTEM_SEARCH, _SYSTEM_POLISH)


@dataclass(frozen=True)
class GroupProblem:
    """Least squares in which member i of the batch owns the points of group i, with no padding."""

    residuals: Residuals
    model: Model
    points: Points
    groups: Groups

    def loss(self, parameters: Tensor, members: Tensor, unsolved: float = torch.nan) -> Tensor:
        """A point that has no residual counts as `unsolved`."""
        total = parameters.new_zeros(len(members))
        for owner, points in self._blocks(members):
            r = self._residuals(parameters[owner], points)
            total.index_add_(0, owner, r.square().nan_to_num(unsolved))
        return total

    def linearise(self, parameters: Tensor, members: Tensor) -> Linearisation:
        count, size = parameters.shape
        gram = parameters.new_zeros(count, size + 1, size + 1)  # of the columns of J, and r
        for owner, points in self._blocks(members):
            with torch.enable_grad():
                # Each point gets its own copy of the parameters, so one pass gives all of J.
                values = parameters[owner].requires_grad_()
                r = self._residuals(values, points)
                (J,) = torch.autograd.grad(r.sum(), values)
            columns = torch.cat([J, r.detach()[:, None]], dim=1)
            gram.index_add_(0, owner, columns[:, :, None] * columns[:, None, :])
        return Linearisation(gram[:, -1, -1], gram[:, -1, :-1], gram[:, :-1, :-1].contiguous())

    def _residuals(self, values: Tensor, points: Points) -> Tensor:
        return self.residuals(self.model.mixture(values, points.gas, points.liquid), points)

    def _blocks(self, members: Tensor) -> Iterator[tuple[Tensor, Points]]:
        """The members' points, a block at a time, each with its owner's position in `members`."""
        owner, rows = self.groups[members].spread()
        for at in range(0, len(rows), _BLOCK_POINTS):
            yield owner[at : at + _BLOCK_POINTS], self.points[rows[at : at + _BLOCK_POINTS]]


def _fit(problem: GroupProblem, starts: Tensor, search: Settings, polish: Settings) -> Tensor:
    count = len(problem.groups)
    members = torch.arange(count * len(starts), device=starts.device)
    every_start = replace(problem, groups=problem.groups[members // len(starts)])
    found = least_squares(
        replace(every_start, residuals=imbalance), starts.repeat(count, 1), search
    )

    # An unsolved point counts as 100 % off, so starts that solve every point win.
    loss = every_start.loss(found.parameters, members, unsolved=1.0)
    loss += polish.weight_decay * found.parameters.square().sum(dim=1)
    loss, best = loss.where(found.loss.isfinite(), torch.inf).view(count, len(starts)).min(dim=1)
    polished = least_squares(problem, found.parameters[members[:: len(starts)] + best], polish)
    return polished.parameters.where(loss.isfinite()[:, None], torch.nan)
