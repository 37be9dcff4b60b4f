"""A pure fluid, as a cubic equation sees it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

if TYPE_CHECKING:
    from ilnet.chemistry import Species

Numbers = Tensor | ArrayLike


@dataclass(frozen=True)
class Component:
    """Critical temperature in K, pressure in MPa, acentric factor and compressibility.

    Each becomes a float64 tensor. They may hold a batch of fluids, and may require gradients.
    """

    Tc: Tensor
    Pc: Tensor
    omega: Tensor
    Zc: Tensor

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, torch.as_tensor(value, dtype=torch.float64))

    @classmethod
    def of(
        cls, species: Species | Iterable[Species], device: torch.device | str | None = None
    ) -> Component:
        """The constants of one species, or a batch with those of several."""
        read = attrgetter("Tc", "Pc", "omega", "Zc")
        if isinstance(species, Iterable):
            rows = torch.tensor(list(map(read, species)), dtype=torch.float64, device=device)
            return cls(*rows.reshape(-1, 4).T.contiguous())
        return cls(*torch.tensor(read(species), dtype=torch.float64, device=device))

    def __getitem__(self, index: Any) -> Component:
        constants = torch.broadcast_tensors(self.Tc, self.Pc, self.omega, self.Zc)
        return Component(*(constant[index] for constant in constants))

    def tensor(self, value: Numbers) -> Tensor:
        """`value` in float64 on this component's device, still in its graph."""
        value = value if isinstance(value, Tensor) else np.array(value, float)
        return torch.as_tensor(value, dtype=torch.float64, device=self.Tc.device)
