"""Fit a correlation by Levenberg-Marquardt, and find its error on liquids that it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from ilnet.properties.correlation import FEWEST_TO_GENERALISE, Correlation, Equation
from ilnet.properties.states import AMBIENT_MPA, States
from ilnet.solvers.least_squares import Linearisation, Settings, autograd_jacobian, least_squares

FOLDS = 5
_SMOOTHING = 0.003  # below this relative deviation, the loss turns from absolute to squared
_JACOBIAN_ENTRIES = 4_000_000  # at a time
_SETTINGS = Settings(max_steps=200, tolerance=1e-4, weight_decay=1.0, scaled=True)


def fit(method: type[Correlation], states: States) -> Correlation:
    """`method` fitted to the column of `states` that it predicts.

    The loss is the papers', the sum of absolute relative deviations, plus the square of each
    coefficient's distance from its prior in widths. Widths that are tuned get the scale with
    the lowest error over folds of these liquids, all fitted in one batch.
    """
    measured, priors = states[method.quantity], method.priors(states)
    centre, width, is_tuned = states.per_liquid(list(priors.values())).unbind(dim=1)
    # The rows of each set of coefficients, [m, n].
    sets = _membership(states.liquid, len(states.liquids))
    sets = sets if method.is_per_liquid else sets.any(dim=0, keepdim=True)
    correlation = method(
        {name: [prior.centre] * len(sets) for name, prior in priors.items()},
        {name: _ranges(name, states[name], sets) for name in method.bounded},
        [salt.smiles for salt in states.liquids],
    ).to(measured.device)
    equation = correlation.equation(states)

    if is_tuned.any() and len(states.liquids) >= FEWEST_TO_GENERALISE:
        candidates = (
            width * states.per_liquid(method.scales).unsqueeze(1) ** is_tuned
        )  # [scales, p]
        held = _folds(states, seed=0).repeat(len(method.scales), 1)  # [scales * folds, n]
        widths = candidates.repeat_interleave(FOLDS, dim=0)
        values = _solve(equation, measured, ~held, centre, widths)
        errors = (equation(values.unsqueeze(1)) / measured - 1).abs() * held
        width = candidates[errors.reshape(len(method.scales), -1).sum(dim=1).argmin()]
    values = _solve(equation, measured, sets, centre, width.expand(len(sets), -1))
    correlation.values = torch.nn.Parameter(values)
    return correlation


@torch.no_grad()
def held_out(method: type[Correlation], states: States, seed: int = 0) -> Tensor:
    """Each row's value [n] from a fit, tuning included, to the other folds of liquids."""
    values = torch.empty_like(states[method.quantity])
    for held in _folds(states, seed):
        values[held] = fit(method, states.where(~held))(states.where(held))
    return values


def _folds(states: States, seed: int) -> Tensor:
    """Masks [folds, n] that keep each liquid whole, whatever the order of the rows."""
    order = np.argsort([salt.smiles for salt in states.liquids]).argsort()
    folds = np.random.default_rng(seed).permutation(len(order))[order] % FOLDS
    return _membership(states.per_row(folds.tolist(), torch.long), FOLDS)


def _membership(labels: Tensor, count: int) -> Tensor:
    return labels == torch.arange(count, device=labels.device).unsqueeze(1)


def _ranges(name: str, values: Tensor, sets: Tensor) -> list[list[float]]:
    low = torch.where(sets, values, torch.inf).amin(dim=1)
    high = torch.where(sets, values, -torch.inf).amax(dim=1)
    if name == "P_MPa":  # to a liquid, all low pressures are alike
        low, high = low * (low > AMBIENT_MPA), high.clamp(min=AMBIENT_MPA)
    return torch.stack([low, high], dim=1).tolist()


def _solve(
    equation: Equation, measured: Tensor, rows: Tensor, centre: Tensor, widths: Tensor
) -> Tensor:
    """Coefficients [b, p] of b fits, each to its own `rows` [b, n] with its own `widths` [b, p]."""
    size = max(1, _JACOBIAN_ENTRIES // (len(measured) * len(centre)))
    if len(rows) > size:
        chunks = zip(rows.split(size), widths.split(size), strict=True)
        return torch.cat([_solve(equation, measured, r, centre, w) for r, w in chunks])

    def deviations(offsets: Tensor, members: Tensor) -> Tensor:
        values = equation((centre + widths[members] * offsets).unsqueeze(1))
        return torch.where(rows[members], values / measured - 1, 0.0)

    # In units of the widths, the priors are the solver's weight decay.
    state = least_squares(_AbsoluteLoss(deviations), torch.zeros_like(widths), _SETTINGS)
    return centre + widths * state.parameters


@dataclass(frozen=True)
class _AbsoluteLoss:
    """Σ √(r² + δ²) − δ as a problem for the solver, by reweighted least squares.

    The weights 1 / (2 √(r² + δ²)) give a quadratic that touches the loss and lies above it.
    """

    deviations: Callable[[Tensor, Tensor], Tensor]

    def loss(self, parameters: Tensor, members: Tensor) -> Tensor:
        return (_magnitude(self.deviations(parameters, members)) - _SMOOTHING).sum(dim=-1)

    def linearise(self, parameters: Tensor, members: Tensor) -> Linearisation:
        with torch.enable_grad():
            leaf = parameters.detach().requires_grad_()
            r = self.deviations(leaf, members)
            jacobian = autograd_jacobian(r, [leaf])
        r = r.detach()
        root_weight = (2 * _magnitude(r)).rsqrt()
        quadratic = Linearisation.of(root_weight * r, root_weight.unsqueeze(-1) * jacobian)
        return quadratic._replace(loss=(_magnitude(r) - _SMOOTHING).sum(dim=-1))


def _magnitude(r: Tensor) -> Tensor:
    return (r**2 + _SMOOTHING**2).sqrt()
