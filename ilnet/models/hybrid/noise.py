"""The scatter of single rows, and the fit that reduces rows to series."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ilnet.models.hybrid.measurements import Rows
from ilnet.models.hybrid.population import usual_population
from ilnet.models.hybrid.series import SOLUBILITY, SeriesTable, records_of
from ilnet.models.hybrid.systems import Query
from ilnet.statistics.ragged import sums
from ilnet.statistics.series import PRIOR_ROWS, SeriesRegression

_USUAL = (0.02, 0.001)  # relative, and absolute in x: what papers commonly state
_LEAST = (1e-3, 1e-6)  # so that simulated rows without errors still have a variance
_ROUNDS = 8  # after which the weights have settled to a few percent


class Noise(nn.Module):
    """`size` [families, 2] is a typical row's relative and absolute error in x."""

    size: Tensor

    def __init__(self, families: Sequence[str]) -> None:
        super().__init__()
        self.families = families
        self.register_buffer("size", torch.tensor([_USUAL] * len(families), dtype=torch.float64))

    def variance(self, x: Tensor, family: Tensor) -> Tensor:
        """That of a row's logit x [n]."""
        return self._parts(x, family).sum(dim=1)

    def reduce(
        self, rows: Rows, query: Query, digests: Sequence[str], learns: bool, is_truth: bool
    ) -> SeriesTable:
        """Fit each series alone. If it `learns`, the typical errors are fitted too.

        Rows that are the truth have no absolute error, however dilute they are.
        """
        family = query.family
        found, series = rows.states.series()
        usual = torch.stack([torch.stack(usual_population(name, rows.y)) for name in self.families])
        mean, spread = usual[family[[system for system, _ in found]]].unbind(dim=1)
        regression = SeriesRegression(series, rows.design, rows.y, mean, spread)
        family = family[rows.states.system]

        def variance() -> Tensor:
            typical = self.size[family, 0] ** 2 if is_truth else self.variance(rows.x, family)
            return typical if rows.stated is None else typical.maximum(rows.stated)

        for _ in range(_ROUNDS):
            ratios = regression.step(variance())
            if learns and rows.kind == SOLUBILITY:
                self._rescale(rows.x, family, ratios)

        records = records_of(rows.states, query.places.tolist(), str(rows.kind), digests, is_truth)
        return SeriesTable.of(records, regression.gram(variance()), regression.scatter)

    def _parts(self, x: Tensor, family: Tensor) -> Tensor:
        return _variances(x, *self.size[family].unbind(dim=1))

    def _rescale(self, x: Tensor, family: Tensor, ratios: Tensor) -> None:
        """Scale each error by the observed-to-expected `ratios` of the rows where it dominates."""
        parts = self._parts(x, family)
        shares = parts / parts.sum(dim=1, keepdim=True)
        seen, expected = (
            sums(one, family, len(self.size)) for one in (shares * ratios[:, None], shares)
        )
        size = self.size * (seen + PRIOR_ROWS) / (expected + PRIOR_ROWS)
        self.size.copy_(size.maximum(x.new_tensor(_LEAST)))


def usual_variance(x: Tensor, is_truth: Tensor | None = None) -> Tensor:
    """That of logit x [n] by the usual errors. Rows that are the truth have no absolute one."""
    parts = _variances(x, *x.new_tensor(_USUAL).unsqueeze(1).expand(-1, len(x)))
    return parts.sum(dim=1) if is_truth is None else parts[:, 0] + parts[:, 1] * ~is_truth


def _variances(x: Tensor, relative: Tensor, absolute: Tensor) -> Tensor:
    """[n, 2] from the two errors. The absolute one's is at most 1."""
    return torch.stack([relative, absolute / (x * (1 - x) + absolute)], dim=1) ** 2
