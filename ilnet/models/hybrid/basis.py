"""One system's solubility as a curve that rises with pressure, whatever its coefficients.

The curve is written in the gas's activity a = f / f_sat(T):

    logit x = level(T) + ∫ slope(a, T) d ln a        from a = 0.3

The slope is 1 at a = 0, which is Henry's law, and linear in a between knots. It is held above
zero, so x rises with a, and a rises with P. The level and the knots' slopes are linear in the
coefficients, so fitting them is linear regression.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import torch
from torch import Tensor

from ilnet.features.states import States
from ilnet.thermo import PR, Component, pure_ln_phi

KNOTS = (0.0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 1.2, 2.0)  # the slope is constant past the last
ANCHOR = 0.3  # a usual activity: the level and the curvature are those at this knot
MIN_SLOPE = 0.05
REFERENCE_K = 313.15
BUMPS_K = tuple(range(258, 400, 15))  # centres of local departures in temperature
BUMP_WIDTH_K = 12.0


def _terms() -> list[tuple[int, list[float]]]:
    """Each coefficient's function of T, by index, and its effect on (level, *slopes)."""
    level = [1.0] + [0.0] * (len(KNOTS) - 1)
    # The first ramp is the curvature. The others bend it, and leave the slope at the anchor alone.
    ramps = [
        [
            max(knot - start, 0.0) - knot * max(1 - start / ANCHOR, 0.0) * (start > 0)
            for knot in KNOTS
        ]
        for start in KNOTS[:-1]
    ]
    constant, inverse_T, squared = 0, 1, 2
    smooth = [(constant, level), (inverse_T, level), *((constant, ramp) for ramp in ramps)]
    smooth += [
        (squared, level),
        (inverse_T, ramps[0]),
        (inverse_T, ramps[2]),
        (inverse_T, ramps[4]),
    ]
    bumps = range(3, 3 + len(BUMPS_K))
    return smooth + [(bump, shape) for shape in (level, ramps[0]) for bump in bumps]


_FUNCTIONS, _SHAPES = zip(*_terms(), strict=True)
TERMS = len(_FUNCTIONS)
SMOOTH_TERMS = TERMS - 2 * len(BUMPS_K)  # they come first; the bumps of level and slope follow
LOW_BENDS = slice(3, 5)  # those at the two knots below the anchor
LEADING_TERMS = 3  # the level, its trend in T, and the curvature: what species have in common


@dataclass(frozen=True)
class Basis:
    """What the curve needs to know of n rows. They come last, which suits a CPU's vectors."""

    system: Tensor  # [pages] the rows lie in pages of `length`, each of one system
    T: Tensor  # [n]
    ln_activity: Tensor  # [n]
    to_anchor: Tensor  # [systems, knots - 1] the integrals up to each system's anchor
    tables: "_Tables"
    length: int = 1

    @classmethod
    def at(
        cls, states: States, anchor: Tensor | None = None, is_water: Tensor | None = None
    ) -> Self:
        """`anchor` [systems] is the activity at which the level is taken, if not `ANCHOR`."""
        ln_a, tables = ln_activity(states), _tables_on(states.T.device)
        if is_water is not None:
            of_water = states.P.log() - _ln_water_pressure(states.T)
            ln_a = of_water.where(is_water[states.system], ln_a)
        anchor = ln_a.new_full((len(states.systems),), ANCHOR) if anchor is None else anchor
        to_anchor = _integrals(anchor.log(), tables.knots).T.contiguous()
        return cls(states.system, states.T, ln_a, to_anchor, tables)

    def paged(self, rows: Tensor) -> Self:
        """The `rows` [pages, length], of which each page must be of one system."""
        T, ln_a = (values.take(rows).flatten() for values in (self.T, self.ln_activity))
        system = self.system[rows[:, 0]]
        return replace(self, system=system, T=T, ln_activity=ln_a, length=rows.shape[1])

    @property
    def inverse_T(self) -> Tensor:
        return 10 * (REFERENCE_K / self.T - 1)

    @cached_property
    def in_T(self) -> Tensor:
        """[TERMS, n] each coefficient's function of temperature."""
        inverse_T = self.inverse_T
        bounded = 3 * (inverse_T / 3).tanh()  # so that the square cannot run away
        smooth = torch.stack([torch.ones_like(inverse_T), inverse_T, bounded**2])
        bumps = ((self.T - self.tables.bumps).square() * (-0.5 / BUMP_WIDTH_K**2)).exp()
        return torch.cat([smooth, bumps]).index_select(0, self.tables.functions)

    @cached_property
    def integrals(self) -> Tensor:
        """[knots - 1, n] of each knot's share of the slope, from the anchor."""
        from_zero = _integrals(self.ln_activity, self.tables.knots)
        return self._with_own(torch.sub, from_zero, self.to_anchor)

    def design(self) -> Tensor:
        """The derivatives [n, TERMS] of logit x by the coefficients, where no slope is held."""
        shapes = self.tables.shapes
        return (shapes[:, :1].addmm(shapes[:, 1:], self.integrals) * self.in_T).T

    def logit(self, coefficients: Tensor) -> Tensor:
        """logit x [n], given each system's `coefficients` [systems, TERMS]."""
        values = self.tables.shapes.T @ self._with_own(torch.mul, self.in_T, coefficients)
        steepening = values[1:].clamp(min=MIN_SLOPE - 1)
        return self.ln_activity + values[0] + (steepening * self.integrals).sum(dim=0)

    def _with_own(self, operation: Callable, of_rows: Tensor, of_systems: Tensor) -> Tensor:
        """`operation` of values [k, n] and those of each row's system, from [systems, k]."""
        own = of_systems.index_select(0, self.system).T.unsqueeze(2)
        return operation(of_rows.unflatten(1, (len(self.system), self.length)), own).flatten(1)


class _Tables(NamedTuple):
    functions: Tensor  # [TERMS]
    shapes: Tensor  # [TERMS, knots]
    knots: Tensor  # [knots, 1]
    bumps: Tensor  # [bumps, 1]


def _tables_on(device: torch.device) -> _Tables:
    shapes, knots, bumps = (
        torch.tensor(values, dtype=torch.float64, device=device).view(len(values), -1)
        for values in (_SHAPES, KNOTS, BUMPS_K)
    )
    return _Tables(torch.tensor(_FUNCTIONS, device=device), shapes, knots, bumps)


def ln_activity(states: States) -> Tensor:
    """ln (f / f_sat), with both fugacities from Peng-Robinson.

    ln f_sat is the line in 1/T through the critical point and the point that defines ω, so it
    goes on smoothly above the critical temperature. At saturation a is within about 10 % of 1.
    """
    gases = Component.of([gas for gas, _ in states.systems], states.T.device)
    ends = ((gases.Tc, gases.Pc), (0.7 * gases.Tc, gases.Pc * 10 ** (-1 - gases.omega)))
    critical, cold = ((P.log() + pure_ln_phi(PR, gases, T, P))[states.system] for T, P in ends)
    gases = gases[states.system]
    saturated = critical + (cold - critical) * (gases.Tc / states.T - 1) / (1 / 0.7 - 1)
    return states.P.log() + pure_ln_phi(PR, gases, states.T, states.P) - saturated


def _ln_water_pressure(T: Tensor) -> Tensor:
    """Water is measured so far below its critical point that the line is off by half.

    This is Antoine's form through its boiling point and the point that defines ω, in MPa.
    """
    return math.log(0.101325) + 3877.0 * (1 / (373.124 - 43) - 1 / (T - 43).clamp(min=50))


def _integrals(ln_a: Tensor, knots: Tensor) -> Tensor:
    """∫ hat(a) d ln a from 0, [knots - 1, n], for the hat function of each knot but the first."""
    within = ln_a.clamp(max=math.log(KNOTS[-1])).unsqueeze(0)
    a, inner = within.exp(), knots[1:]
    # ∫ max(a - knot, 0) d ln a; a segment's rise from 0 to 1 is the difference of two of them.
    hinges = (a - inner).relu_().addcmul(inner, (within - inner.log()).relu_(), value=-1)
    rises = (ln_a - within).addcdiv(torch.cat([a, hinges]).diff(dim=0), -knots.diff(dim=0))
    return rises - torch.nn.functional.pad(rises[1:], (0, 0, 0, 1))
