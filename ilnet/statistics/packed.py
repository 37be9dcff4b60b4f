"""Symmetric matrices in a quarter of the space, for checkpoints."""

from typing import Any, Self

import torch
from torch import Tensor, nn


class PackedMatrices(nn.Module):
    """`count` positive definite matrices [size, size], as the triangles of their Cholesky factors.

    Those are float32. Rounded so, a matrix stays positive definite, and its small directions keep
    their precision, which rounding the matrix itself would lose.
    """

    triangles: Tensor

    def __init__(self, count: int, size: int) -> None:
        super().__init__()
        self.size = size
        self.register_buffer(
            "triangles", torch.zeros(count, size * (size + 1) // 2, dtype=torch.float32)
        )

    def set(
        self, matrices: Tensor, ridge: float = 0.0, which: list[int] | slice = slice(None)
    ) -> None:
        """`ridge` is added to the diagonal of matrices that may be singular."""
        unit = torch.eye(self.size, dtype=matrices.dtype, device=matrices.device)
        rows, columns = self._indices()
        factors = torch.linalg.cholesky(matrices + ridge * unit)
        self.triangles[which] = factors[:, rows, columns].float()

    def forward(self, which: Tensor | list[int] | slice = slice(None)) -> Tensor:
        """[count, size, size] in float64."""
        triangles = self.triangles[which].double()
        factors, (rows, columns) = (
            triangles.new_zeros(len(triangles), self.size, self.size),
            self._indices(),
        )
        factors[:, rows, columns] = triangles
        return factors @ factors.mT

    def _apply(self, *args: Any, **kwargs: Any) -> Self:
        """`double()` on a model leaves them as they are."""
        super()._apply(*args, **kwargs)
        self.triangles = self.triangles.float()
        return self

    def _indices(self) -> tuple[Tensor, ...]:
        return torch.tril_indices(self.size, self.size, device=self.triangles.device).unbind()
