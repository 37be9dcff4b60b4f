"""What a solubility model is: the interface between a model and the predictor that drives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, Self

import pandas as pd
import torch
from torch import Tensor, nn

from ilnet import chemistry
from ilnet.chemistry import Gas, Liquid

OUTSIDE = "outside the model"  # the words in a note that mark a prediction as a guess


@dataclass(frozen=True)
class States:
    """Rows of gas, liquid, temperature and pressure. Each system is listed, and described, once."""

    systems: Sequence[tuple[Gas, Liquid]]
    system: Tensor  # [n] each row's index into `systems`
    T: Tensor  # [n] K, float64
    P: Tensor  # [n] MPa, float64

    @classmethod
    def of(cls, table: pd.DataFrame, device: torch.device) -> Self:
        """From valid rows with the columns `gas`, `liquid`, `T_K` and `P_MPa`."""
        gas_codes, gas_names = table["gas"].factorize()
        liquid_codes, liquid_names = table["liquid"].factorize()
        gases = [chemistry.gas(name) for name in gas_names]
        liquids = [chemistry.liquid(name) for name in liquid_names]
        codes, pairs = pd.factorize(gas_codes * len(liquids) + liquid_codes)
        systems = [(gases[i // len(liquids)], liquids[i % len(liquids)]) for i in pairs.tolist()]
        T, P = (
            torch.tensor(table[name].to_numpy(float), device=device) for name in ("T_K", "P_MPa")
        )
        return cls(systems, torch.tensor(codes, device=device), T, P)

    def __len__(self) -> int:
        return len(self.system)

    def __getitem__(self, rows: slice | Tensor) -> Self:
        """These rows, with only the systems that they need."""
        needed, system = self.system[rows].unique(return_inverse=True)
        systems = [self.systems[index] for index in needed.tolist()]
        return type(self)(systems, system, self.T[rows], self.P[rows])

    def per_row(self, values: Sequence[Any], dtype: torch.dtype = torch.float64) -> Tensor:
        """Spread `values`, one for each of `systems`, over the rows."""
        return torch.tensor(values, dtype=dtype, device=self.T.device)[self.system]


class Status(IntEnum):
    """How far a prediction can be trusted; tables show the name in lower case."""

    OK = 0
    EXTRAPOLATED = 1
    INVALID = 2


@dataclass(frozen=True)
class Caveat:
    """A note for the rows where the mask `rows` [n] is true, and the status that they get."""

    rows: Tensor
    status: Status
    note: str


@dataclass(frozen=True)
class Estimate:
    """Mole fractions [n], NaN where the model has none, with a 90 % interval if it has one."""

    x: Tensor
    interval: tuple[Tensor, Tensor] | None = None
    caveats: Sequence[Caveat] = ()
    novelty: Tensor | None = None  # each row's `Novelty`, if more is new than the domain shows


class SolubilityModel(nn.Module):
    """A model of x(T, P) that `cls(**settings)` and `load_state_dict` restore from a checkpoint.

    The predictor adds the caveats that hold for any model: new species, T and P outside the
    checkpoint's `Domain`, a gas that would condense, and x outside (0, 1).
    """

    kind: ClassVar[str]

    @property
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments, as plain data."""
        raise NotImplementedError

    def parameter_count(self) -> int:
        return sum(parameter.numel() for parameter in self.parameters())

    def forward(self, states: States) -> Tensor:
        """The mole fraction of gas in the liquid [n], differentiable in `states.T` and `.P`."""
        raise NotImplementedError

    def estimate(self, states: States) -> Estimate:
        """The mole fractions, with whatever the model can say about their reliability."""
        return Estimate(self(states))
