"""What a family's curves have in common, before any data and as the data show it.

The leading coefficients of a system come from its relatives. The others follow those by a linear
regression over the family, and have a scatter of their own about it.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ilnet.models.hybrid.basis import CURVE_TERMS, SERIES_TERMS, Term
from ilnet.models.hybrid.families import WATER, is_stiff

# How far each term may be from an ideal solution's, in logit x. These loose values start the fit,
# and are what little data fall back on.
_USUAL_SPREAD = {
    Term.LEVEL: 1.0,
    Term.TREND: 0.15,  # 4 kJ/mol
    Term.CURVATURE: 0.7,
    Term.BEND: 0.7,
    Term.LOW_BEND: 0.7,
    Term.SQUARE: 0.03,
    Term.TURN: 0.2,
    Term.SLOPE: 0.1,
    Term.LEVEL_BUMP: 0.02,
    Term.CURVATURE_BUMP: 0.05,
}
_PRIOR_SYSTEMS = 5.0  # how many systems' worth of belief they carry
_HELD = 1e-3  # the spread of a term that stays at 0


def usual_population(family: str, like: Tensor) -> tuple[Tensor, Tensor]:
    """The mean and the spread of each of the `SERIES_TERMS`, before any data."""
    mean = like.new_zeros(len(SERIES_TERMS))
    # An ideal solution's logit x is ln a + a + ..., and water's own z has that built in.
    mean[Term.CURVATURE] = float(family != WATER)
    return mean, like.new_tensor([_USUAL_SPREAD[term] for term in SERIES_TERMS])


class Populations(nn.Module):
    """The normal distribution of the curves' coefficients in each of `families`."""

    mean: Tensor  # [families, terms]
    covariance: Tensor  # [families, terms, terms]

    def __init__(self, families: Sequence[str], leading: int) -> None:
        super().__init__()
        self.families, self.leading, terms = families, leading, len(CURVE_TERMS)
        self.register_buffer("mean", torch.zeros(len(families), terms, dtype=torch.float64))
        self.register_buffer("covariance", self.mean.new_zeros(len(families), terms, terms))

    def start(self) -> None:
        none = self.mean.new_zeros(0, dtype=torch.long)
        self.fit(none, self.mean[:0], self.covariance[:0])

    def fit(self, family: Tensor, means: Tensor, covariances: Tensor) -> None:
        """A step of expectation-maximisation, from the posteriors of systems in each `family`."""
        for index, name in enumerate(self.families):
            usual, spread = (one[: len(CURVE_TERMS)] for one in usual_population(name, means))
            is_own = family == index
            count = is_own.sum() + _PRIOR_SYSTEMS
            mean = (means[is_own].sum(dim=0) + _PRIOR_SYSTEMS * usual) / count
            centred = means[is_own] - mean
            total = centred.T @ centred + covariances[is_own].sum(dim=0)
            covariance = (total + _PRIOR_SYSTEMS * spread.square().diag()) / count
            is_held = [term == Term.LOW_BEND and is_stiff(name) for term in CURVE_TERMS]
            free = 1 - means.new_tensor(is_held)
            self.mean[index] = mean * free
            self.covariance[index] = covariance * free.outer(free) + (_HELD**2 * (1 - free)).diag()

    def regression(self) -> tuple[Tensor, Tensor]:
        """How all terms follow the leading ones [families, terms, leading], and a root of the
        covariance that is left [families, terms, terms].

        Both are blocks of the Cholesky factor.
        """
        factor, leading = torch.linalg.cholesky(self.covariance), self.leading
        loading = torch.linalg.solve_triangular(
            factor[:, :leading, :leading], factor[..., :leading], upper=False, left=False
        )
        return loading * self.unit, factor[..., leading:]

    @property
    def unit(self) -> Tensor:
        """The size [leading] of the processes' values: the terms' usual spread."""
        return self.mean.new_tensor([_USUAL_SPREAD[term] for term in CURVE_TERMS[: self.leading]])
