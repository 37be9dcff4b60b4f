"""One system's solubility as a curve that rises with pressure, whatever its coefficients.

    logit x = ln z + level(T) + ∫ (slope(z, T) - 1) d ln z        from the anchor

z is the gas's activity a, or for water a/(1 - 0.95 a). The slope is 1 at z = 0, which is Henry's
law, and linear in z between knots. It is held above zero, so x rises with a, and a rises with P.
The level and the knots' slopes are linear in the coefficients, so fitting is linear regression.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, cached_property
from typing import Self

import torch
from torch import Tensor

from ilnet.features.states import States
from ilnet.models.hybrid.activity import ln_activity, ln_water_activity
from ilnet.statistics.gaussian import most_likely_above

REFERENCE_K = 313.15  # near the middle of the data
PER_INVERSE_T = 10 * REFERENCE_K  # K. In this unit, 1/T spans about -2 to 2 over the data.
USUAL_ACTIVITY = 0.3  # in the middle of most gases' data
_FARTHEST_INVERSE_T = 3.0  # beyond the data; the square of 1/T levels off there
_BUMPS_K = tuple(range(258, 400, 15))  # centres of a series' local errors: about one an isotherm
_BUMP_WIDTH_K = 12.0  # so that neighbours overlap
_RISING_K = (283.15, 373.15)  # slopes are linear in 1/T, so these two bound those between
_SATURATED_RISE = 1e-3  # of ln a with ln P once the gas has condensed: x still rises, but hardly


class Term(IntEnum):
    """What a coefficient does. The last three are a series' errors, and no part of a curve."""

    LEVEL = 0
    TREND = 1  # of the level with 1/T
    CURVATURE = 2
    BEND = 3  # a change of the curvature, from a knot on
    LOW_BEND = 4  # the same, at a knot below the usual activity
    SQUARE = 5  # of 1/T, in the level
    TURN = 6  # of the curvature or a bend with 1/T
    SLOPE = 7  # in ln z, against Henry's law
    LEVEL_BUMP = 8
    CURVATURE_BUMP = 9


# Each coefficient of a curve: what it is, its power of 1/T, and the knot at which its ramp starts.
# Those that tell most about a system come first.
_CURVE: tuple[tuple[Term, int, int | None], ...] = (
    (Term.LEVEL, 0, None),
    (Term.TREND, 1, None),
    (Term.CURVATURE, 0, 0),
    (Term.TURN, 1, 0),
    *((Term.BEND, 0, knot) for knot in (4, 3, 5, 6, 7)),
    *((Term.LOW_BEND, 0, knot) for knot in (1, 2)),
    (Term.SQUARE, 2, None),
    *((Term.TURN, 1, knot) for knot in (2, 4)),
)
CURVE_TERMS = tuple(term for term, _, _ in _CURVE)
SERIES_TERMS = (
    *CURVE_TERMS,
    Term.SLOPE,
    *[Term.LEVEL_BUMP] * len(_BUMPS_K),
    *[Term.CURVATURE_BUMP] * len(_BUMPS_K),
)


@dataclass(frozen=True)
class Form:
    """The kind of curve that an expert's gases have.

    Attributes:
        knots: in a. The slope is constant past the last.
        heights: what a unit of curvature adds to the slope at each knot.
        stretch: s in z = a/(1 - s a). With s = 1, an ideal solution would be a straight line.
        leading: how many of the first coefficients a system shares with its relatives.
    """

    ln_activity: Callable[[States], Tensor]
    knots: tuple[float, ...]
    heights: tuple[float, ...]
    stretch: float
    least_slope: float
    leading: int

    @property
    def ends_at_saturation(self) -> bool:
        return self.stretch > 0

    def rising(self, mean: Tensor, covariance: Tensor) -> Tensor:
        """The likeliest coefficients [systems, CURVE_TERMS] whose slopes need no holding.

        Regression knows nothing of the least slope. To hold a slope afterwards would move the
        curve off the points that it was fitted to. Further coefficients may come before these.
        """
        T = mean.new_tensor(_RISING_K)
        slopes = _in_T(T).T.unsqueeze(1) * mean.new_tensor(_shapes(self.heights)).T[1:]
        slopes = torch.nn.functional.pad(slopes.flatten(0, 1), (mean.shape[1] - len(_CURVE), 0))
        return most_likely_above(mean, covariance, slopes, self.least_slope - 1)

    def ln_z(self, ln_a: Tensor) -> Tensor:
        if not self.ends_at_saturation:
            return ln_a
        dissolved = ln_a.clamp(max=0)
        return dissolved - (-self.stretch * dissolved.exp()).log1p() + _SATURATED_RISE * ln_a.relu()


_KNOTS = (0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9, 1.2, 2.0)
OF_GASES = Form(ln_activity, _KNOTS, _KNOTS, stretch=0.0, least_slope=0.05, leading=3)
# Water is measured right up to saturation, where a liquid either mixes with it or stops absorbing.
# A hydrophilic salt is half water at a = 0.1, so its curve bends earlier than any gas's.
OF_WATER = Form(
    ln_water_activity,
    knots=(0, 0.02, 0.07, 0.2, 0.4, 0.65, 0.85, 0.95, 1),
    heights=(0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1),
    stretch=0.95,
    least_slope=0.02,
    leading=5,
)


@dataclass(frozen=True)
class Basis:
    """What a curve needs to know of n rows. They come last, which suits a CPU's vectors."""

    form: Form
    T: Tensor  # [n]
    ln_z: Tensor  # [n]
    integrals: Tensor  # [knots - 1, n] of each knot's share of the slope, from the anchor

    @classmethod
    def of(cls, form: Form, T: Tensor, ln_a: Tensor, anchors: Tensor, system: Tensor) -> Self:
        """`anchors` [systems] are the activities at which their levels are taken."""
        knots = T.new_tensor(form.knots).unsqueeze(1)
        knots, ln_z = knots / (1 - form.stretch * knots), form.ln_z(ln_a)
        to_anchor = _integrals(form.ln_z(anchors.log()), knots)
        return cls(form, T, ln_z, _integrals(ln_z, knots) - to_anchor.index_select(1, system))

    @classmethod
    def at(cls, form: Form, states: States, anchors: Tensor) -> Self:
        return cls.of(form, states.T, form.ln_activity(states), anchors, states.system)

    def logit(self, coefficients: Tensor) -> Tensor:
        """logit x [n], given each row's `coefficients` [n, CURVE_TERMS]."""
        values = self._shapes.T @ (self._in_T * coefficients.T)
        steepening = values[1:].clamp(min=self.form.least_slope - 1)
        return self.ln_z + values[0] + (steepening * self.integrals).sum(dim=0)

    def design(self) -> Tensor:
        """The derivatives [n, CURVE_TERMS] of logit x by them, where no slope is held."""
        shapes = self._shapes
        return (shapes[:, :1].addmm(shapes[:, 1:], self.integrals) * self._in_T).T

    def series_design(self) -> Tensor:
        """The same for the `SERIES_TERMS`."""
        design = self.design()
        distance = (self.T.unsqueeze(1) - self.T.new_tensor(_BUMPS_K)) / _BUMP_WIDTH_K
        bumps, curvature = (-(distance**2) / 2).exp(), design[:, Term.CURVATURE, None]
        return torch.column_stack([design, self.ln_z, bumps, bumps * curvature])

    @cached_property
    def _in_T(self) -> Tensor:
        return _in_T(self.T)

    @cached_property
    def _shapes(self) -> Tensor:
        return self.T.new_tensor(_shapes(self.form.heights))


def _in_T(T: Tensor) -> Tensor:
    """[CURVE_TERMS, n] each coefficient's function of temperature."""
    inverse_T = PER_INVERSE_T * (1 / T - 1 / REFERENCE_K)
    bounded = _FARTHEST_INVERSE_T * (inverse_T / _FARTHEST_INVERSE_T).tanh()
    powers = torch.ones_like(inverse_T), inverse_T, bounded**2
    return torch.stack([powers[power] for _, power, _ in _CURVE])


@cache
def _shapes(heights: tuple[float, ...]) -> list[list[float]]:
    """What each coefficient adds to the level, and to the slope at each knot but the first.

    A bend leaves the slope at the usual activity alone, so that the curvature keeps its meaning.
    """

    def ramp(start: float) -> list[float]:
        undone = max(1 - start / USUAL_ACTIVITY, 0) if start else 0
        return [max(height - start, 0) - undone * height for height in heights]

    level = [1.0] + [0.0] * (len(heights) - 1)
    return [level if start is None else ramp(heights[start]) for _, _, start in _CURVE]


def _integrals(ln_z: Tensor, knots: Tensor) -> Tensor:
    """∫ hat(z) d ln z from 0, [knots - 1, n], for the hat function of each knot but the first."""
    inner = knots[1:]
    within = ln_z.minimum(inner[-1].log()).unsqueeze(0)
    z = within.exp()
    # ∫ max(z - knot, 0) d ln z; a segment's rise from 0 to 1 is the difference of two of them.
    hinges = (z - inner).relu_().addcmul(inner, (within - inner.log()).relu_(), value=-1)
    rises = (ln_z - within).addcdiv(torch.cat([z, hinges]).diff(dim=0), -knots.diff(dim=0))
    return rises - torch.nn.functional.pad(rises[1:], (0, 0, 0, 1))
