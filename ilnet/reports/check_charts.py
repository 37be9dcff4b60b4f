"""The geometry of the check report's charts, which its template draws as inline SVG.

A report holds three charts for each of hundreds of systems; Matplotlib would take minutes.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

WIDTH, HEIGHT = 360, 240
LEFT, RIGHT, TOP, BOTTOM = 54, 346, 10, 200  # the plotting area


@dataclass(frozen=True)
class Axis:
    """A linear scale from round numbers to pixels."""

    label: str
    ticks: NDArray[np.float64]
    pixels: tuple[int, int]

    @classmethod
    def covering(cls, label: str, low: float, high: float, pixels: tuple[int, int]) -> Self:
        rough = max(high - low, 1e-300) / 6
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(n * decade for n in (1, 2, 5, 10, 20) if n * decade >= rough)
        return cls(
            label, np.arange(math.floor(low / step), math.ceil(high / step) + 1.0) * step, pixels
        )

    def place(self, values: ArrayLike) -> list[float]:
        """Pixels; a value beyond the scale is drawn on its edge."""
        return np.interp(np.asarray(values), self.ticks[[0, -1]], self.pixels).round(1).tolist()

    @property
    def marks(self) -> list[tuple[float, str]]:
        return [(at, f"{t:g}") for at, t in zip(self.place(self.ticks), self.ticks, strict=True)]


class Series(NamedTuple):
    """SVG path data in one colour."""

    colour: str
    line: str
    dots: str
    crosses: str


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    limit: float = 0.0  # half the height of the shaded band around zero
    series: list[Series] = field(default_factory=list)

    def add(
        self, colour: str, points: NDArray[np.float64], kept: NDArray[np.bool_], line: NDArray
    ) -> None:
        """`points` and `line` are [n, 2]. A point that is not `kept` is a cross."""
        dots = "".join(f"M{at}h0" for at in self._pixels(points[kept]))
        crosses = "".join(f"M{at}m-4-4l8 8m0-8l-8 8" for at in self._pixels(points[~kept]))
        self.series.append(Series(colour, " ".join(self._pixels(line)), dots, crosses))

    def _pixels(self, points: NDArray[np.float64]) -> list[str]:
        x, y = points[np.isfinite(points).all(axis=1)].T
        return [f"{a:g},{b:g}" for a, b in zip(self.x.place(x), self.y.place(y), strict=True)]


def pressure_chart(x: NDArray[np.float64], P: NDArray[np.float64]) -> Chart:
    return Chart(_composition(x), Axis.covering("P / MPa", 0, P.max(), (BOTTOM, TOP)))


def deviation_chart(
    label: str, x: NDArray[np.float64], percent: NDArray[np.float64], limit: float
) -> Chart:
    """It reaches at most five times the `limit`, so that one wild point cannot hide the rest."""
    reach = min(np.nanmax(np.abs(percent), initial=1.25 * limit), 5 * limit)
    return Chart(_composition(x), Axis.covering(label, -reach, reach, (BOTTOM, TOP)), limit)


def _composition(x: NDArray[np.float64]) -> Axis:
    return Axis.covering("x, mole fraction of gas", 0, x.max(), (LEFT, RIGHT))
