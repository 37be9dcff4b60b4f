"""The rows that featurisers and models are evaluated on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet import chemistry
from ilnet.arrays import factorize
from ilnet.chemistry import Liquid, Salt
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.citations import Source
from ilnet.errors import InputError

ROOM_K = 298.15

# A `Gas`, a `Solute` with no constants, or None for a property of the pure liquid; and a `Liquid`,
# or a `Salt` with no constants.
System = tuple[Any, Any]


def _holds_tensors(values: Any) -> bool:
    if not isinstance(values, list | tuple):
        return isinstance(values, Tensor)
    kinds = set(map(type, values))  # quicker than a look at each of thousands of numbers
    if kinds and all(issubclass(kind, list | tuple) for kind in kinds):
        return _holds_tensors(list(chain.from_iterable(values)))
    return not kinds <= {float, int, bool} and any(map(_holds_tensors, values))


@dataclass(frozen=True)
class States:
    """Rows of gas, liquid, temperature and pressure. Each system is listed, and described, once.

    >>> table = pd.DataFrame({"gas": "CO2", "liquid": "[bmim][PF6]", "T_K": [300, 320], "P_MPa": 1})
    >>> states = States.of(table)
    >>> states.T / states.per_row([gas.Tc for gas, _ in states.systems])
    tensor([0.9864, 1.0522], dtype=torch.float64)
    """

    systems: Sequence[System]
    system: Tensor  # [rows] each row's index into `systems`
    T: Tensor  # [rows] K, float64
    P: Tensor  # [rows] MPa, float64
    columns: Mapping[str, Tensor] = field(default_factory=dict)  # further inputs, each [rows]
    sources: Sequence[Source] = ()  # of measured rows; a query has none
    source: Tensor | None = None  # [rows] each row's index into `sources`
    # While a model trains: that model, and its inputs on these rows. A changed copy has none.
    cache: tuple[Any, Tensor] | None = field(default=None, init=False, repr=False)

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        device: torch.device | str = "cpu",
        columns: Sequence[str] | None = None,
    ) -> Self:
        """From valid rows of `liquid`, `gas`, `T_K` and `P_MPa`, and `columns` or all numeric ones.

        A table may lack the gas. Without T or P, the liquid is at 298.15 K or 1 atm.
        """

        def tensor(name: str, default: float = np.nan) -> Tensor:
            values = table[name].to_numpy(float) if name in table else np.full(len(table), default)
            return torch.tensor(values, device=device)

        codes, names = factorize(table["liquid"])
        liquids = [chemistry.described(name) for name in names]
        systems: list[System] = [(None, liquid) for liquid in liquids]
        if "gas" in table:
            gas_codes, names = factorize(table["gas"])
            gases = [chemistry.solute(name) for name in names]
            codes, pairs = pd.factorize(gas_codes * len(liquids) + codes)
            systems = [(gases[i // len(liquids)], liquids[i % len(liquids)]) for i in pairs]
        sources, source = [], None
        if "source" in table and (columns is None or "source" in columns):
            places, citations = table["source"].fillna("").astype(str).factorize()
            sources, source = list(map(Source.of, citations)), torch.tensor(places, device=device)
        others = table.select_dtypes("number").columns if columns is None else columns
        return cls(
            systems,
            torch.tensor(codes, device=device),
            tensor("T_K", ROOM_K),
            tensor("P_MPa", ATMOSPHERE),
            {str(name): tensor(name) for name in others if name not in ("T_K", "P_MPa", "source")},
            sources,
            source,
        )

    @classmethod
    def at(cls, systems: Sequence[System], T: float, P: float, device: torch.device) -> Self:
        """A row for each of `systems`."""
        ones = torch.ones(len(systems), dtype=torch.float64, device=device)
        return cls(systems, torch.arange(len(systems), device=device), T * ones, P * ones)

    def __len__(self) -> int:
        return len(self.system)

    def __getitem__(self, name: str) -> Tensor:
        """A column [rows], or the liquid's molar mass `M_g_mol`."""
        if name == "M_g_mol":
            return self.per_row([liquid.M for liquid in self.liquids])
        found = {"T_K": self.T, "P_MPa": self.P, **self.columns}
        if name not in found:
            raise InputError(f"these rows have no column {name}; a model lists it in `needs`")
        return found[name]

    @property
    def liquids(self) -> list[Salt]:
        """The liquid of each of `systems`."""
        return [liquid for _, liquid in self.systems]

    def with_constants(self) -> list[Liquid]:
        """`liquids`, with their groups and critical constants."""
        return list(map(chemistry.with_constants, self.liquids))

    def constant(self, name: str) -> Tensor:
        """The critical constant `name` of each row's liquid."""
        return self.per_row([getattr(liquid, name) for liquid in self.with_constants()])

    def tensor(self, values: Sequence[Any] | Tensor, dtype: torch.dtype = torch.float64) -> Tensor:
        """`values` on the device of these rows. Tensors among them keep their gradients."""
        if isinstance(values, Tensor):
            return values.to(self.T.device, dtype)
        if _holds_tensors(values):
            parts = [self.tensor(one, dtype) for one in values]
            # As for `torch.tensor`, a tensor of one element counts as a number.
            is_number = (isinstance(one, Tensor) and one.numel() == 1 for one in values)
            return torch.stack(
                [p.squeeze() if n else p for p, n in zip(parts, is_number, strict=True)]
            )
        return torch.tensor(values, dtype=dtype, device=self.T.device)

    def per_row(self, values: Sequence[Any] | Tensor, dtype: torch.dtype = torch.float64) -> Tensor:
        """Spread `values`, one number, list or tensor for each of `systems`, over the rows."""
        return self.tensor(values, dtype).index_select(0, self.system)

    def where(self, rows: slice | Tensor) -> Self:
        """These rows, with only the systems that they need."""
        needed, system = self.system[rows].unique(return_inverse=True)
        return type(self)(
            [self.systems[index] for index in needed.tolist()],
            system,
            self.T[rows],
            self.P[rows],
            {name: values[rows] for name, values in self.columns.items()},
            self.sources,
            None if self.source is None else self.source[rows],
        )

    def series(self) -> tuple[list[tuple[int, Source]], Tensor]:
        """What one source measured of one system: each such series, and each row's index [rows].

        A series is its index into `systems`, and its source. Rows without one are a laboratory's.
        """
        if self.source is None:
            systems, series = self.system.unique(return_inverse=True)
            return [(system, Source()) for system in systems.tolist()], series
        distinct = sorted(dict.fromkeys(self.sources))
        place = {source: index for index, source in enumerate(distinct)}
        source = self.tensor([place[one] for one in self.sources], torch.long)[self.source]
        pairs, series = (self.system * len(distinct) + source).unique(return_inverse=True)
        found = (divmod(pair, len(distinct)) for pair in pairs.tolist())
        return [(system, distinct[source]) for system, source in found], series

    def describe(self, row: int) -> str:
        """One row in words, for a message."""
        gas, liquid = self.systems[int(self.system[row])]
        system = f"{gas.name} in {liquid.name}" if gas else liquid.name
        return f"{system} at {self.T[row]:g} K and {self.P[row]:g} MPa"

    def with_columns(self, **columns: Tensor) -> Self:
        return replace(self, columns={**self.columns, **columns})

    def to(self, device: torch.device) -> Self:
        return self.like({name: values.to(device) for name, values in self.tensors().items()})

    def tensors(self) -> dict[str, Tensor]:
        """All that has a value for each row."""
        cached = {"cache": self.cache[1]} if self.cache else {}
        cited = {} if self.source is None else {"source": self.source}
        return {"system": self.system, "T": self.T, "P": self.P, **self.columns, **cited, **cached}

    def like(self, tensors: Mapping[str, Tensor]) -> Self:
        """The same systems, with other `tensors`."""
        columns = {name: tensors[name] for name in self.columns}
        states = replace(
            self,
            system=tensors["system"],
            T=tensors["T"],
            P=tensors["P"],
            columns=columns,
            source=tensors.get("source"),
        )
        return states.caching(self.cache[0], tensors["cache"]) if self.cache else states

    def caching(self, model: Any, inputs: Tensor) -> Self:
        states = replace(self)
        object.__setattr__(states, "cache", (model, inputs))
        return states
