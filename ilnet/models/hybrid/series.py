"""What each source measured of each system, reduced to what it says of the system's curve."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from ilnet.citations import Source
from ilnet.data.observations import Kind
from ilnet.errors import warn
from ilnet.features.states import States
from ilnet.models.domain import Identity, identity
from ilnet.models.hybrid.basis import SERIES_TERMS, Term
from ilnet.statistics.packed import PackedMatrices

SOLUBILITY = "solubility"
KINDS = (SOLUBILITY, *Kind)
_DIGEST_BYTES = 5  # a new isotherm matches one of 10,000 by chance once in 10⁸
_RIDGE = 1e-6  # so that a series of few rows has a Cholesky factor: it says ± 1,000 of any term


class Series(NamedTuple):
    """`system` is its place among the expert's. One that `is_truth` is taken to have no error."""

    system: int
    source: Source
    kind: str
    rows: int
    T_K: tuple[float, float]
    P_MPa: tuple[float, float]
    isotherms: str  # their `digests`, with spaces between
    is_truth: bool

    @classmethod
    def from_stored(cls, stored: Sequence[Any]) -> Self:
        system, citation, kind, rows, T, P, *rest = stored
        return cls(int(system), Source.of(citation), kind, rows, tuple(T), tuple(P), *rest)

    def stored(self) -> list[Any]:
        return [self.system, self.source.citation, *self[2:]]

    @property
    def key(self) -> tuple[int, Source, str, bool]:
        return self.system, self.source, self.kind, self.is_truth

    @property
    def main_term(self) -> Term:
        """That which it measures most directly."""
        return Term.TREND if self.kind == Kind.EXCESS_ENTHALPY else Term.LEVEL

    def joined(self, other: Self) -> Self:
        T, P = (*self.T_K, *other.T_K), (*self.P_MPa, *other.P_MPa)
        return self._replace(
            rows=self.rows + other.rows,
            T_K=(min(T), max(T)),
            P_MPa=(min(P), max(P)),
            isotherms=f"{other.isotherms} {self.isotherms}",
        )


def digests(states: States, values: Tensor) -> list[str]:
    """For each row, that of its series' rows at its temperature, to the nearest kelvin.

    A file that has grown by an isotherm can then be learned again, and nothing counts twice.
    """
    found, series = states.series()
    numbers = torch.stack([states.T, states.P, values], dim=1).float().cpu().numpy()
    isotherms = pd.DataFrame(numbers).groupby([series.cpu().numpy(), numbers[:, 0].round()]).indices
    of_rows = np.empty(len(numbers), object)
    for (place, _), rows in isotherms.items():
        system, source = found[place]
        names = " ".join([*identity(states.systems[system]), source.paper, source.series])
        points = np.unique(numbers[rows], axis=0).tobytes()
        of_rows[rows] = hashlib.blake2b(
            names.encode() + points, digest_size=_DIGEST_BYTES
        ).hexdigest()
    return of_rows.tolist()


def records_of(
    states: States, places: Sequence[int], kind: str, digests: Sequence[str], is_truth: bool
) -> list[Series]:
    """One for each of `states.series()`. `places` are those of `states.systems`."""
    found, series = states.series()
    T, P = (_ranges(values, series) for values in (states.T, states.P))
    isotherms: list[set[str]] = [set() for _ in found]
    for own, digest in zip(series.tolist(), digests, strict=True):
        isotherms[own].add(digest)
    described = zip(found, series.bincount().tolist(), T, P, isotherms, strict=True)
    return [
        Series(places[system], source, kind, rows, T_K, P_MPa, " ".join(sorted(own)), is_truth)
        for (system, source), rows, T_K, P_MPa, own in described
    ]


def _ranges(values: Tensor, series: Tensor) -> list[tuple[float, float]]:
    empty = values.new_zeros(int(series.max()) + 1)
    low, high = (
        empty.scatter_reduce(0, series, values, end, include_self=False).tolist()
        for end in ("amin", "amax")
    )
    return list(zip(low, high, strict=True))


class SeriesTable(nn.Module):
    """Each of `records` with its Gram matrix, and with the variances that its errors now have."""

    terms: ClassVar[int] = len(SERIES_TERMS)
    errors: ClassVar[int] = terms  # of a series, each with a variance of its own

    scatter: Tensor  # [series] its rows' error variance, as a multiple of the usual one
    variance: Tensor  # [series, errors] NaN until it has been weighed
    paper_variance: Tensor  # [series] the same for all series of one paper and gas

    def __init__(self, records: Sequence[Series]) -> None:
        super().__init__()
        self.records, count = list(records), len(records)
        self.gram = PackedMatrices(count, self.terms + 1)  # and what is measured
        self.register_buffer("scatter", torch.ones(count, dtype=torch.float64))
        self.register_buffer("variance", self.scatter.new_full((count, self.errors), torch.nan))
        self.register_buffer("paper_variance", self.scatter.new_full((count,), torch.nan))

    @classmethod
    def of(cls, records: Sequence[Series], gram: Tensor, scatter: Tensor) -> Self:
        table = cls(records).to(gram.device)
        table.gram.set(gram, _RIDGE)
        table.scatter.copy_(scatter)
        return table

    def __len__(self) -> int:
        return len(self.records)

    def lacking(self, states: States, values: Tensor) -> tuple[Tensor, list[str]]:
        """The indices of those rows whose isotherms it does not have yet, and their `digests`."""
        held = {digest for one in self.records for digest in one.isotherms.split()}
        names = digests(states, values)
        new = [row for row, name in enumerate(names) if name not in held]
        return states.tensor(new, torch.long), [names[row] for row in new]

    def warn_if_overlapped_by(self, new: Self) -> None:
        """As where, within a series' range of T, lies a part of the same series in `new`."""
        ranges = {one.key: one.T_K for one in new.records}
        if repeated := sum(
            round(T[0]) <= round(one.T_K[1]) and round(one.T_K[0]) <= round(T[1])
            for one in self.records
            if (T := ranges.get(one.key))
        ):
            warn(
                f"{repeated} series that the model already has gain further rows within "
                "their range of T; if those correct or extend an isotherm, its earlier rows "
                "count as well, so start from a checkpoint that lacks them"
            )

    def where(self, places: Sequence[int]) -> Self:
        return self._of_parts([(self, places)])

    def plus(self, new: Self) -> Self:
        """Further rows of a known series join it."""
        earlier = {one.key: place for place, one in enumerate(self.records)}
        records, gram, scatter = list(new.records), new.gram(), new.scatter.clone()
        for place, one in enumerate(new.records):
            old = earlier.pop(one.key, None)
            if old is not None:
                records[place] = both = one.joined(self.records[old])
                gram[place] += self.gram([old])[0]
                scatter[place] = self.scatter[old].lerp(scatter[place], one.rows / both.rows)
        added = new.where(range(len(new)))
        added.records, added.scatter = records, scatter
        added.gram.set(gram, _RIDGE)
        return self._of_parts([(self, list(earlier.values())), (added, range(len(added)))])

    def _of_parts(self, parts: Sequence[tuple[Self, Sequence[int]]]) -> Self:
        table = type(self)([part.records[place] for part, places in parts for place in places])
        for name, values in table.to(self.scatter.device).named_buffers():
            values.copy_(torch.cat([part.get_buffer(name)[list(own)] for part, own in parts]))
        return table


class HoldsSeries(nn.Module):
    """A part of the hybrid that learns from series.

    Attributes:
        systems: has the `identities` of those that the series' `system` counts.
        series_of: the places of each measured system's series.
    """

    systems: Any
    series: SeriesTable
    # [families, 2, novelties] the standard deviations that hold 90 % of held-out rows, from a new
    # source and from one that it was trained on; NaN if unknown
    interval_scale: Tensor

    def hold(self, series: SeriesTable) -> None:
        """From now on these are its evidence. A system that has none of them counts as new."""
        self.series = series
        self.series_of: dict[Identity, list[int]] = {}
        for place, one in enumerate(series.records):
            self.series_of.setdefault(self.systems.identities[one.system], []).append(place)

    def sources_of(self, system: Identity) -> set[Source]:
        return {self.series.records[place].source for place in self.series_of.get(system, ())}

    def forget(self, is_gone: Callable[[Identity, Source], bool]) -> None:
        records, names = enumerate(self.series.records), self.systems.identities
        kept = [n for n, one in records if not is_gone(names[one.system], one.source)]
        self.hold(self.series.where(kept))

    def forget_systems(self, *measured: States) -> None:
        gone = {identity(system) for states in measured for system in states.systems}
        self.forget(lambda system, _: system in gone)
