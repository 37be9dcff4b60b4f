"""A `Multilevel` model in which three sorts of effect have Student's tails.

They are a series' error in each term, a group's in the level, and what is peculiar to a unit's
latent terms. Each is set against its cavity, as `student` describes.
"""

from typing import Generic, NamedTuple, TypeVar

import torch
from torch import Tensor

from ilnet.statistics.multilevel import Multilevel
from ilnet.statistics.student import Cavity, Weighed, weigh

_DAMPING = 0.6  # of the way to its new variance, in the logarithm; all the way, rivals take turns
_FIRST_VARIANCE = 3.0  # over the scale's square: that of Student's with three degrees of freedom

Value = TypeVar("Value")


class Effects(NamedTuple, Generic[Value]):
    series: Value  # [series, errors]
    paper: Value  # [groups]
    own: Value  # [units, latent]


def starting_variances(stored: Effects[Tensor], scales: Effects[Tensor]) -> Effects[Tensor]:
    """Of the normal priors that stand in for Student's. NaN in `stored` is not yet weighed."""
    found = zip(stored, scales, strict=True)
    return Effects(*(one.where(one.isfinite(), _FIRST_VARIANCE * scale**2) for one, scale in found))


class HeavyTails:
    """Of a `multilevel` that was solved with these `variances`.

    `directions` [series, terms, errors] is what each of a series' errors adds to its coefficients.

    Attributes:
        cavities: what all else says of each effect.
    """

    def __init__(
        self, multilevel: Multilevel, directions: Tensor, variances: Effects[Tensor]
    ) -> None:
        self.multilevel, self.variances = multilevel, variances
        series, latent = multilevel.series_score, multilevel.latent_score
        slope = (series.slope.unsqueeze(1) @ directions).squeeze(1)
        curvature = (series.curvature @ directions * directions).sum(dim=1)
        own = latent.slope.T, latent.curvature.diagonal(dim1=1, dim2=2).T
        self.cavities = Effects(
            Cavity.of(slope, curvature, variances.series),
            Cavity.of(*multilevel.group_score, variances.paper),
            Cavity.of(*own, variances.own),
        )

    @torch.no_grad()
    def next_variances(self, scales: Effects[Tensor], tails: Effects[float]) -> Effects[Tensor]:
        found = zip(self.variances, self._weighed(scales, tails), strict=True)
        return Effects(*(old * (new.variance / old) ** _DAMPING for old, new in found))

    def cost(
        self, latent_covariance: Tensor, scales: Effects[Tensor], tails: Effects[float]
    ) -> Tensor:
        """-ln of the marginal likelihood, differentiable in the covariance and the scales.

        With normal priors it is exact. Each effect then adds the difference that its true prior
        makes, which is expectation propagation's estimate (Rasmussen and Williams, eq. 3.65):

            -ln p(rows | normal priors) + Σ (ln Z_normal - ln Z_Student)
        """
        cost = self.multilevel.cost + self.multilevel.latent_score.tangent(latent_covariance)
        effects = zip(self._weighed(scales, tails), self.cavities, self.variances, strict=True)
        for student, cavity, variance in effects:
            cost = cost + (student.cost - cavity.cost(variance)).sum()
        return cost

    def _weighed(self, scales: Effects[Tensor], tails: Effects[float]) -> Effects[Weighed]:
        return Effects(*(weigh(*one) for one in zip(self.cavities, scales, tails, strict=True)))
