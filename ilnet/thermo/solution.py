"""What a calculation returns: a value and a status for each point."""

from dataclasses import dataclass
from enum import IntEnum

import torch
from torch import Tensor


class Status(IntEnum):
    """Why a point has a value, or has none."""

    OK = 0
    INVALID = 1  # T or P is not positive and finite, or a fraction lies outside [0, 1]
    NOT_CONVERGED = 2  # no solution was found; the model may have none
    SUPERCRITICAL = 3  # a pure fluid above the equation's critical temperature
    NO_VAPOUR = 4  # the gas would be a liquid
    NO_LIQUID = 5  # the model has no liquid of that composition
    TRIVIAL = 6  # the two phases are one and the same


@dataclass(frozen=True)
class Solution:
    """`value` is NaN wherever `status`, a tensor of `Status` codes, is not `Status.OK`."""

    value: Tensor
    status: Tensor

    @property
    def ok(self) -> Tensor:
        return self.status == Status.OK.value


@dataclass(frozen=True)
class Equilibrium(Solution):
    """A solution with the gas's mole fraction in the liquid, `x`, and in the vapour, `y`."""

    x: Tensor
    y: Tensor


def first_failure(*checks: tuple[Tensor, Status]) -> Tensor:
    """For each point, the status of the first check that does not hold there."""
    status = torch.zeros_like(checks[0][0], dtype=torch.int8)
    for holds, failure in reversed(checks):
        status = status.where(holds, failure.value)
    return status


def solution(value: Tensor, status: Tensor) -> Solution:
    value = value.where(status == Status.OK.value, torch.nan)
    return Solution(value, status.expand_as(value))


def positive(value: Tensor) -> Tensor:
    return (value > 0) & (value < torch.inf)


def fraction(value: Tensor) -> Tensor:
    return (value >= 0) & (value <= 1)
