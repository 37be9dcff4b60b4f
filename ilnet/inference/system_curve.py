"""The module that `for_system` gives: one system's x, for use inside another torch model."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Self

import torch
from torch import Tensor, nn

from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.features.states import ROOM_K
from ilnet.quantities import COLDEST_K, INPUTS

_HOTTEST_K, _DENSEST_MPA = (INPUTS[name].possible[1] for name in ("T_K", "P_MPa"))


@dataclass(frozen=True)
class Description:
    """What a `SystemCurve` tells of itself, as attributes of the same names."""

    gas: str
    liquid: str
    T_range: tuple[float, float]
    P_range: tuple[float, float]
    basis: str
    flags: str
    note: str


class SystemCurve(nn.Module):
    """From T in K and P in MPa to the mole fraction x of `gas` in `liquid`. It has no parameters.

    Attributes:
        T_range, P_range: the lowest and highest of the data behind it, in K and MPa.
        basis, flags, note: as `predict` has them, but only what holds at every T and P.
    """

    gas: str
    liquid: str
    T_range: tuple[float, float]
    P_range: tuple[float, float]
    basis: str
    flags: str
    note: str
    stand_in: Tensor  # [2] a T and a P to compute in place of impossible ones

    def __init__(self, of_rows: nn.Module, description: Description, device: torch.device) -> None:
        super().__init__()
        self.of_rows = of_rows.eval()
        stand_in = torch.tensor([ROOM_K, ATMOSPHERE], dtype=torch.float64, device=device)
        self.register_buffer("stand_in", stand_in, persistent=False)
        vars(self).update(asdict(description))

    def forward(self, T: Tensor | float, P: Tensor | float) -> Tensor:
        """`T` and `P` broadcast. x has their dtype, and is NaN wherever `predict` has no value."""
        dtypes = [
            one.dtype for one in (T, P) if isinstance(one, Tensor) and one.is_floating_point()
        ]
        x = self._solubility(*torch.broadcast_tensors(self._tensor(T), self._tensor(P)))
        return x.to(max(dtypes or [torch.float64], key=lambda one: one.itemsize))

    def _solubility(self, T: Tensor, P: Tensor) -> Tensor:
        is_possible = (T > COLDEST_K) & (T <= _HOTTEST_K) & (P > 0) & (P <= _DENSEST_MPA)
        # One NaN among the rows would spoil the gradient of a T or P that they share.
        T, P = T.where(is_possible, self.stand_in[0]), P.where(is_possible, self.stand_in[1])
        x = self.of_rows(T.flatten(), P.flatten()).reshape(T.shape)
        return x.where(is_possible & (x > 0) & (x < 1), torch.nan)

    def train(self, mode: bool = True) -> Self:
        """The model around it may train, but must not switch on any dropout in this one."""
        self.training = mode
        return self

    def extra_repr(self) -> str:
        return f"{self.gas} in {self.liquid}"

    def _tensor(self, value: Tensor | float) -> Tensor:
        if isinstance(value, Tensor):
            return value.to(self.stand_in.device, torch.float64)
        return self.stand_in.new_tensor(value)

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """It follows `to` to a device, but keeps float64, which the cubic's roots need."""

        def moved(tensor: Tensor) -> Tensor:
            found = fn(tensor)
            return found if found.dtype == tensor.dtype else tensor.to(found.device)

        return super()._apply(moved, recurse)
