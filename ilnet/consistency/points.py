"""Measured points as tensors, in the groups that share a set of parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from ilnet import chemistry
from ilnet.errors import InputError
from ilnet.solvers.roots import map_tensors
from ilnet.thermo import Component


@dataclass(frozen=True)
class Points:
    """One entry per point in every tensor: T in K, P in MPa, and the gas's mole fraction."""

    gas: Component
    liquid: Component
    T: Tensor
    P: Tensor
    x: Tensor

    @classmethod
    def of(cls, table: pd.DataFrame, device: torch.device) -> Self:
        """From a measurement table whose species all have critical constants."""
        components = []
        for column, resolve in (("gas", chemistry.gas), ("liquid", chemistry.liquid)):
            codes, names = table[column].factorize()
            distinct = Component.of(map(resolve, names), device)
            components.append(distinct[torch.tensor(codes, device=device)])
        T, P, x = (components[0].tensor(table[name]) for name in ("T_K", "P_MPa", "x"))
        return cls(components[0], components[1], T, P, x)

    def __getitem__(self, rows: Tensor) -> Self:
        return map_tensors(lambda values: values[rows], self)


@dataclass(frozen=True)
class Groups:
    """Runs of consecutive points, of any lengths: isotherms, or whole systems."""

    first: Tensor  # [groups]
    size: Tensor  # [groups]

    @classmethod
    def of(cls, labels: ArrayLike, device: torch.device) -> Self:
        """From a sorted label for each point."""
        _, first, size = np.unique(labels, return_index=True, return_counts=True)
        return cls(torch.tensor(first, device=device), torch.tensor(size, device=device))

    def __len__(self) -> int:
        return len(self.size)

    def __getitem__(self, groups: Tensor) -> Groups:
        return Groups(self.first[groups], self.size[groups])

    def spread(self) -> tuple[Tensor, Tensor]:
        """For each point of these groups in turn, its group's position here and its own row."""
        owner = torch.repeat_interleave(self.size)
        offset = self.first - (self.size.cumsum(0) - self.size)
        return owner, offset[owner] + torch.arange(len(owner), device=owner.device)


def missing_constants(table: pd.DataFrame) -> dict[str, str]:
    """The table's liquids that have no critical constants, each with the reason."""
    missing = {}
    for name in table["liquid"].unique():
        try:
            chemistry.liquid(name)
        except InputError as error:
            missing[name] = " ".join(str(error).split())
    return missing
