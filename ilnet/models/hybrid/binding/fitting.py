"""Adding rows to the sites' evidence, by Gauss and Newton's method on the whole posterior.

About given coefficients, ln z is linear in them, and a series reduces to a Gram matrix as a
physical one does. The posterior then says where each series' coefficients lie, and it is linearised
there again, until that settles.

The slopes are averaged over the posterior, and not taken at its mode. At the mode, a site that is
empty or full has no slope in K, so its rows would seem to allow any K. The result is the normal
distribution nearest to the posterior (Khan and co-workers, Proc. Mach. Learn. Res. 80 (2018) 2611).
"""

from collections.abc import Callable
from typing import Self

import torch
from torch import Tensor

from ilnet.features.states import States
from ilnet.models.hybrid.binding.isotherm import TERMS, Isotherm, SiteTerm
from ilnet.models.hybrid.binding.posterior import prior_mean
from ilnet.models.hybrid.binding.sites import Sites, SiteSeries
from ilnet.models.hybrid.binding.systems import PhysicalCurves
from ilnet.models.hybrid.measurements import stated_variance
from ilnet.models.hybrid.noise import usual_variance
from ilnet.models.hybrid.series import SOLUBILITY, Series, digests, records_of
from ilnet.statistics.ragged import sums
from ilnet.statistics.series import SeriesRegression

_ROUNDS = 30  # after which few curves move by as much as 1 %
_STRENGTHS = tuple(range(-8, 9))  # of ln K₀: from a site that stays empty to one that is full
# Gauss and Hermite's rule of five points, for a mean over a standard normal variable.
_NODES = (
    (0.0, 0.53333),
    (1.35563, 0.22208),
    (-1.35563, 0.22208),
    (2.85697, 0.01126),
    (-2.85697, 0.01126),
)
_WEIGHING_ROUNDS = 4  # of the rows' weights, at each point
# Of the way to the posterior's point; all the way, a weak site's K swings to and fro.
_DAMPING = 0.6
# The most that one round changes ln K₀, or a term of the same spread. The isotherm is far from
# linear over more.
_LONGEST_STEP = 0.7
# How far a series alone may move each coefficient when its outliers are sought: so far that only
# the isotherm's shape counts.
_FREE_SPREADS = {
    SiteTerm.SCALE: 0.3,
    SiteTerm.STRENGTH: 1.0,
    SiteTerm.ENTROPY: 4.0,
    SiteTerm.TREND: 0.15,
}
_OTHER_SPREADS = 0.3
# Papers print pressures to 0.01 bar, under which a strong site is half full.
_LAST_DIGIT_MPA = 0.001


@torch.no_grad()
def add_rows(
    sites: Sites,
    states: States,
    x: Tensor,
    physical: Callable[[States], PhysicalCurves],
    is_truth: bool,
) -> int:
    """Returns how many systems gain evidence. With `is_truth`, they lose what they had."""
    if is_truth:
        sites.forget_systems(states)
    new, names = sites.series.lacking(states, x)
    if not names:
        return 0
    states, x, earlier = states.where(new), x[new], sites.series
    sites.systems = sites.systems.admitting(states, physical(states))
    records = records_of(states, sites.systems.places_of(states), SOLUBILITY, names, is_truth)
    fit = SiteFit(sites, states, x, records, earlier)
    first = fit.linearised(fit.first_points())
    earlier.warn_if_overlapped_by(first)
    sites.hold(earlier.plus(first))
    fit.iterate(_ROUNDS)
    return len(states.systems)


class SiteFit:
    """The series of these rows, which `records` describe, among those of `sites`.

    Other series stay as they were linearised, since their rows are not at hand. So does any
    `earlier` part of these.
    """

    def __init__(
        self, sites: Sites, states: States, x: Tensor, records: list[Series], earlier: SiteSeries
    ) -> None:
        self.sites, self.states, self._records = sites, states, records
        keys = {one.key for one in records}
        self._earlier = earlier.where(
            [n for n, one in enumerate(earlier.records) if one.key in keys]
        )
        self._series, self._y = states.series()[1], x.logit()
        self._isotherm = Isotherm.at(states, sites.systems.anchors[sites.systems.places_of(states)])
        is_truth = states.tensor([one.is_truth for one in records], torch.bool)[self._series]
        self._noise = usual_variance(x, is_truth).maximum(stated_variance(states, x))
        self._rounding = _rounding_of_ln_P(states.P, self._series, len(records))

    @classmethod
    def of_known_rows(cls, sites: Sites, states: States, x: Tensor) -> Self | None:
        """Of the series that `sites` has from these very rows, and from no others."""
        held = {one.isotherms: one for one in sites.series.records}
        series = states.series()[1]
        found = records_of(states, [0] * len(states.systems), SOLUBILITY, digests(states, x), False)
        rows = states.tensor([one.isotherms in held for one in found], torch.bool)[series]
        if not rows.any():
            return None
        records = [held[one.isotherms] for one in found if one.isotherms in held]
        return cls(sites, states.where(rows), x[rows], records, sites.series.where([]))

    @torch.no_grad()
    def iterate(self, rounds: int) -> None:
        """Linearise them again and again, with the hyperparameters as they are."""
        series = self.sites.series
        place = {one.key: index for index, one in enumerate(series.records)}
        own = [place[one.key] for one in self._records]
        for _ in range(rounds):
            posterior, point = self.sites.posterior(), series.point[own]
            step = _DAMPING * (posterior.multilevel.series_mean[own] - point)
            length = (step / self._free_spreads).abs().amax(dim=1, keepdim=True)
            step *= (_LONGEST_STEP / length).clamp(max=1)
            posterior.reweigh([one.system for one in self._records])
            covariance = posterior.series_covariance[own]
            again = self._earlier.plus(self.linearised(point + step, covariance))
            series.relinearise(own, again, _DAMPING)

    def set_physical(self, physical: PhysicalCurves) -> None:
        """The expert has learned more, and these are now its curves for the rows' systems."""
        self.sites.systems.set_physical(self.sites.systems.places_of(self.states), physical)

    def first_points(self) -> Tensor:
        """The usual coefficients, with whichever of the `_STRENGTHS` misses each series least."""
        systems = self.sites.systems
        usual = prior_mean(systems.traits, systems.physical())
        points, misses = usual[[one.system for one in self._records]], []
        for strength in _STRENGTHS:
            points[:, SiteTerm.STRENGTH] = strength
            errors = (self._isotherm.ln_loading(points[self._series]) - self._y).abs()
            misses.append(sums(errors, self._series, len(points)))
        points[:, SiteTerm.STRENGTH] = points.new_tensor(_STRENGTHS)[torch.stack(misses).argmin(0)]
        return points

    def linearised(self, points: Tensor, covariance: Tensor | None = None) -> SiteSeries:
        """About `points` [series, TERMS]; given their `covariance`, on average over it."""
        at_rows = points[self._series]
        design, y = self._rows(at_rows, 0)
        # An error in ln P is one in ln (K f), and so counts as far as the site is still filling.
        noise = self._noise + self._rounding * design[:, SiteTerm.STRENGTH] ** 2
        regression = SeriesRegression(self._series, design, y, points, self._free_spreads)
        for _ in range(_WEIGHING_ROUNDS):
            regression.step(noise)
        if covariance is None:
            gram = regression.gram(noise)
        else:
            move = self._isotherm.along_affinity(covariance, self._series)
            at_nodes = (
                weight * regression.gram_of(*self._rows(at_rows, node * move), noise)
                for node, weight in _NODES
            )
            gram = torch.stack(list(at_nodes)).sum(dim=0)
        table = SiteSeries.of(self._records, gram, regression.scatter)
        table.point.copy_(points)
        table.ln_loading.copy_(sums(self._y, self._series, len(points)) / regression.rows)
        return table

    def _rows(self, coefficients: Tensor, move: Tensor | float) -> tuple[Tensor, Tensor]:
        """The design and y of a regression about `coefficients`, with the slopes and the residuals
        that the isotherm has a `move` away."""
        value, design = self._isotherm.linearised(coefficients + move)
        return design, self._y - value + (design * coefficients).sum(dim=1)

    @property
    def _free_spreads(self) -> Tensor:
        """[TERMS]"""
        by_term = {int(term): spread for term, spread in _FREE_SPREADS.items()}
        return self._y.new_tensor([by_term.get(term, _OTHER_SPREADS) for term in range(TERMS)])


def _rounding_of_ln_P(P: Tensor, series: Tensor, count: int) -> Tensor:
    """[n] its variance, in those of the `count` series whose pressures have no further digit."""
    digits = P / _LAST_DIGIT_MPA
    is_finer = (~digits.isclose(digits.round())).double()
    return (sums(is_finer, series, count) == 0)[series] / (12 * digits**2)
