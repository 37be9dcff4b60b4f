"""The rows that a correlation is evaluated on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd
import torch
from torch import Tensor

from ilnet import chemistry
from ilnet.chemistry import Liquid, Salt

AMBIENT_MPA = 0.2  # up to here, a measurement counts as made at atmospheric pressure


@dataclass(frozen=True)
class States:
    """Rows of liquid, temperature, pressure and other inputs. Each liquid is listed once."""

    liquids: Sequence[Salt]
    liquid: Tensor  # [n] each row's index into `liquids`
    columns: Mapping[str, Tensor]  # each [n], float64: T_K, P_MPa and whatever a method needs

    @classmethod
    def of(cls, table: pd.DataFrame, device: torch.device | str = "cpu") -> Self:
        """From the column `liquid` and the numeric columns of a table."""
        codes, names = table["liquid"].factorize()
        columns = {
            str(name): torch.tensor(values.to_numpy(float), device=device)
            for name, values in table.select_dtypes("number").items()
        }
        liquids = [chemistry.structure(name) for name in names]
        return cls(liquids, torch.tensor(codes, device=device), columns)

    def __len__(self) -> int:
        return len(self.liquid)

    def __getitem__(self, name: str) -> Tensor:
        """A column, or the molar mass `M_g_mol`."""
        if name == "M_g_mol":
            return self.per_row([salt.M for salt in self.liquids])
        return self.columns[name]

    def where(self, rows: Tensor) -> Self:
        """The rows of a mask, and only their liquids."""
        kept, index = self.liquid[rows].unique(return_inverse=True)
        columns = {name: values[rows] for name, values in self.columns.items()}
        return type(self)([self.liquids[i] for i in kept.tolist()], index, columns)

    def replaced(self, **columns: Tensor) -> Self:
        return type(self)(self.liquids, self.liquid, {**self.columns, **columns})

    def per_liquid(self, values: Sequence[Any], dtype: torch.dtype = torch.float64) -> Tensor:
        return torch.tensor(values, dtype=dtype, device=self.liquid.device)

    def per_row(self, values: Sequence[Any], dtype: torch.dtype = torch.float64) -> Tensor:
        """Spread `values`, one for each of `liquids`, over the rows."""
        return self.per_liquid(values, dtype)[self.liquid]

    def with_constants(self) -> list[Liquid]:
        """`liquids`, with their groups and critical constants."""
        return [chemistry.combine(salt.cation, salt.anion) for salt in self.liquids]

    def constant(self, name: str) -> Tensor:
        """The critical constant `name` of each row's liquid."""
        return self.per_row([getattr(liquid, name) for liquid in self.with_constants()])
