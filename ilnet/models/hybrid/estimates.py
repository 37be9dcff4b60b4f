"""One estimate of some rows, from the answers of the parts that share them."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor

from ilnet.caveats import Caveat
from ilnet.features.states import States
from ilnet.models.estimate import Estimate
from ilnet.models.hybrid.answer import NORMAL_HALF_WIDTH, Answer

Shares = Sequence[tuple[Tensor, Answer]]  # each answer, with the indices of its rows

_SLOWER_FROM = 7.0  # the logit of x = 0.999


def fraction(logit: Tensor) -> Tensor:
    """The last thousandth is approached slowly, or float64 would round x to 1."""
    return (logit.clamp(max=_SLOWER_FROM) + (logit - _SLOWER_FROM).relu().log1p()).sigmoid()


def gathered(like: Tensor, shares: Shares, values: Callable[[Answer], Tensor]) -> Tensor:
    """Each answer's `values` [..., its rows], at their places in a tensor `like` this [..., n]."""
    found = torch.zeros_like(like)
    for rows, answer in shares:
        found = found.index_copy(-1, rows, values(answer))
    return found


def estimate_of(states: States, shares: Shares) -> Estimate:
    """Two parts share no error."""
    logit = gathered(states.T, shares, lambda one: one.logit)
    x, sides = fraction(logit), logit.new_tensor([[-1.0], [1.0]]).expand(-1, len(logit))
    of_measurement = gathered(sides, shares, lambda one: one.interval_scale * one.of_measurement)
    of_value = gathered(sides, shares, lambda one: one.interval_scale * one.of_value)
    caveats = [
        Caveat(remark, own.new_zeros(len(states)).index_copy(0, rows, own))
        for rows, answer in shares
        for remark, own in (*answer.guesses(), *answer.doubts())
    ]

    def interval(half_widths: Tensor) -> tuple[Tensor, Tensor]:
        low, high = fraction(logit + sides * half_widths)
        return low, high

    def slope_error() -> Tensor:
        return gathered(x, shares, lambda one: one.interval_scale * one.of_slope) * x * (1 - x)

    def reaction_heat() -> Tensor:
        heat, deviation = gathered(sides, shares, lambda one: one.reaction_heat())
        half_width = deviation * gathered(x, shares, lambda one: one.interval_scale)
        return torch.stack([heat, heat - half_width, heat + half_width])

    @torch.no_grad()
    def covariance() -> Tensor:
        correlation = x.new_zeros(len(x), len(x))
        for rows, answer in shares:
            correlation[rows.unsqueeze(1), rows] = answer.correlation()
        deviation = of_value.mean(dim=0) / NORMAL_HALF_WIDTH * (1 - x)
        return correlation * deviation.outer(deviation)

    @torch.no_grad()
    def paired(first: Tensor, second: Tensor) -> Tensor:
        found, pairs = x.new_zeros(len(first)), torch.stack([first, second])
        for rows, answer in shares:
            own = torch.arange(len(rows), device=rows.device)
            places = rows.new_full((len(x),), -1).index_copy(0, rows, own)[pairs]
            if (is_own := (places >= 0).all(dim=0)).any():
                found[is_own] = answer.paired_correlation(places[:, is_own])
        return found

    return Estimate(
        x,
        interval(of_measurement),
        caveats,
        gathered(states.system, shares, lambda one: one.novelty),
        value_interval=interval(of_value),
        slope_error=slope_error,
        covariance=covariance,
        correlation=paired,
        bound_share=gathered(x, shares, lambda one: one.bound_share),
        reaction_heat=reaction_heat,
    )
