"""Robust linear regression of many series at once, each on its own rows.

A row's error has Student's distribution, with the variance `noise` times its series' *scatter*.
Expectation-maximisation finds the scatters, and weights that discount outlying rows.

The result is each series' Gram matrix [X y]ᵀ W [X y]. That is all that its rows say of its
coefficients, so a larger model needs no row again, and two parts of a series simply add.
"""

import torch
from torch import Tensor

from ilnet.statistics.gaussian import times
from ilnet.statistics.ragged import Ragged, sums
from ilnet.statistics.student import row_weights

ROW_TAILS = 3.0  # the fewest whole degrees of freedom at which an error has a variance
PRIOR_ROWS = 6.0  # how many rows' worth of belief the usual scatter carries
# What a row with Student's error says of its mean, over what a normal one of that scale does.
_INFORMATION = (ROW_TAILS + 1) / (ROW_TAILS + 3)


class SeriesRegression:
    """Of `y` [n] on `design` [n, k], for each series that `series` [n] numbers from 0.

    The coefficients have independent normal priors, of `mean` and `spread` [k] or [series, k].
    These serve only to tell which rows are outliers, and are no part of `gram`.

    Attributes:
        scatter: [series] each one's error variance, as a multiple of `noise`.
        weights: [n] near 1 for most rows, and near 0 for an outlier.
    """

    def __init__(
        self, series: Tensor, design: Tensor, y: Tensor, mean: Tensor, spread: Tensor
    ) -> None:
        self.series, self.design, self.y = series, design, y
        self._mean, self._precision = mean, spread**-2
        self._by_series = Ragged(series)
        self.rows = self._sums(torch.ones_like(y))
        self.weights, self.scatter = torch.ones_like(y), torch.ones_like(self.rows)

    def gram(self, noise: Tensor) -> Tensor:
        """[series, k + 1, k + 1], for rows of the usual variance `noise` [n]."""
        return self.gram_of(self.design, self.y, noise)

    def gram_of(self, design: Tensor, y: Tensor, noise: Tensor) -> Tensor:
        """The same for another `design` and `y` of these rows, with the weights as they stand."""
        precision = _INFORMATION * self.weights / (noise * self.scatter[self.series])
        return self._by_series.gram(torch.column_stack([design, y]) * precision.sqrt().unsqueeze(1))

    def step(self, noise: Tensor) -> Tensor:
        """One round. It returns each row's weighted squared error over that expected [n]."""
        gram = self.gram(noise)
        factor = torch.linalg.cholesky(gram[:, :-1, :-1] + self._precision.diag_embed())
        covariance = torch.cholesky_inverse(factor)
        coefficients = times(covariance, gram[:, :-1, -1] + self._precision * self._mean)
        residuals = self.y - (self.design * coefficients[self.series]).sum(dim=1)
        squared = (residuals**2 + self._by_series.quadratic(self.design, covariance)) / noise
        self.weights = row_weights(squared / self.scatter[self.series], ROW_TAILS)
        total = self._sums(self.weights * squared)
        self.scatter = (total + PRIOR_ROWS) / (self.rows + PRIOR_ROWS)
        return self.weights * squared / self.scatter[self.series]

    def _sums(self, values: Tensor) -> Tensor:
        return sums(values, self.series, self._by_series.groups)
