"""The caveats of each row of a table, and the columns `status`, `note`, `basis` and `flags`."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ilnet.arrays import combinations, factorize
from ilnet.caveats.codes import Basis, Code, Reliability
from ilnet.caveats.remark import Remark
from ilnet.caveats.sentences import sentence

Remarks = tuple[Remark, ...]  # those of one row

# Above this many rows, texts stay Python objects, which the rows share. pandas would copy each.
_LONG_TABLE = 100_000


class Caveat(NamedTuple):
    """A remark, and the mask [n] of the rows where it holds: a tensor, an array or a series."""

    remark: Remark
    rows: Any

    @classmethod
    def of(cls, code: Code, rows: Any, **details: Any) -> Self:
        return cls(Remark.of(code, **details), rows)


def caveats_of(masks: Mapping[Code, Any]) -> list[Caveat]:
    """A caveat for each of these codes, whose sentences need no details."""
    return [Caveat.of(code, rows) for code, rows in masks.items()]


@dataclass(frozen=True, eq=False)
class CaveatColumn:
    """Each row's remarks. A million rows share a few patterns of them, so each is held once.

    >>> hot = CaveatColumn.of(caveats_of({Code.T_ABOVE_RANGE: [False, True, True]}))
    >>> typo = CaveatColumn.of_messages(Code.BAD_INPUT, ["", "", "no such gas"])
    >>> (hot + typo).statuses().tolist()
    ['ok', 'extrapolated', 'invalid']
    >>> (hot + typo).flags().tolist()
    ['', 'outside-T', 'bad-input outside-T']
    """

    patterns: Sequence[Remarks]
    pattern: np.ndarray  # [rows] each row's index into `patterns`

    @classmethod
    def empty(cls, rows: int) -> Self:
        return cls([()], np.zeros(rows, np.intp))

    @classmethod
    def of(cls, caveats: Sequence[Caveat]) -> Self:
        """From at least one caveat, with masks on the CPU."""
        masks = np.array([np.asarray(caveat.rows, bool) for caveat in caveats])
        pattern, examples = combinations([(mask, 2) for mask in masks])
        remarks = [caveat.remark for caveat in caveats]
        return cls([tuple(compress(remarks, holds)) for holds in masks[:, examples].T], pattern)

    @classmethod
    def of_rows(cls, rows: Iterable[Iterable[Remark]]) -> Self:
        """From a list of remarks for each row."""
        patterns = list(map(tuple, rows))
        return cls(patterns, np.arange(len(patterns)))

    @classmethod
    def of_messages(cls, code: Code, messages: Sequence[str] | np.ndarray | pd.Series) -> Self:
        """`code` for each row that has a message of its own, and nothing for those with ""."""
        pattern, distinct = factorize(np.asarray(messages, object))
        return cls([(Remark.of(code, message=one),) if one else () for one in distinct], pattern)

    @classmethod
    def placed(cls, rows: int, parts: Iterable[tuple[np.ndarray, Self]]) -> Self:
        """A column of so many `rows`, with each part at its indices, and nothing elsewhere."""
        patterns: list[Remarks] = [()]
        pattern = np.zeros(rows, np.intp)
        for indices, part in parts:
            pattern[indices] = part.pattern + len(patterns)
            patterns += part.patterns
        return cls(patterns, pattern)

    @classmethod
    def joined(cls, columns: Sequence[Self], combine: Callable[..., Iterable[Remark]]) -> Self:
        """Row by row, `combine` of the remarks of each of `columns`."""
        pattern, examples = combinations([(one.pattern, len(one.patterns)) for one in columns])
        rows = ([one.patterns[one.pattern[row]] for one in columns] for row in examples)
        return cls([tuple(combine(*remarks)) for remarks in rows], pattern)

    @classmethod
    def first_of(cls, columns: Sequence[Self]) -> Self:
        """Each row with the remarks of the first of `columns` that has any for it."""
        return cls.joined(columns, lambda *rows: next(filter(None, rows), ()))

    @classmethod
    def merged(cls, part: str, columns: Mapping[str, Self]) -> Self:
        """The caveats of an answer with several parts, each a `gas` or a `stage`, by its name.

        A remark that holds for all of them is made once. Any other names its part.
        """

        def combine(*rows: Remarks) -> Iterable[Remark]:
            shared = [remark for remark in rows[0] if all(remark in own for own in rows)]
            yield from shared
            for name, own in zip(columns, rows, strict=True):
                naming: dict[str, Any] = {part: name}
                yield from (replace(remark, **naming) for remark in own if remark not in shared)

        return cls.joined(list(columns.values()), combine)

    def __len__(self) -> int:
        return len(self.pattern)

    def __add__(self, other: Self) -> Self:
        """Each row with the remarks of both."""
        return self.joined([self, other], lambda first, second: first + second)

    def take(self, rows: Any) -> Self:
        """These rows, by a slice, a mask or their indices."""
        return type(self)(self.patterns, self.pattern[rows])

    def where(self, rows: Any) -> Self:
        """With no remarks outside the mask `rows`."""
        return type(self)([*self.patterns, ()], np.where(rows, self.pattern, len(self.patterns)))

    def map(self, change: Callable[[Remark], Remark | None]) -> Self:
        """With each remark changed, or dropped where `change` gives None."""
        patterns = [tuple(filter(None, map(change, remarks))) for remarks in self.patterns]
        return type(self)(patterns, self.pattern)

    def has(self, codes: Collection[Code]) -> np.ndarray:
        """The mask of the rows with any of `codes`."""
        return self._per_row(lambda own: any(remark.code in codes for remark in own), bool)

    def is_invalid(self) -> np.ndarray:
        return self._per_row(lambda own: _status(own) == Reliability.INVALID, bool)

    def shares(self) -> dict[Remark, float]:
        """The share of the rows that each remark holds for, the commonest first."""
        counts: dict[Remark, int] = {}
        for index, rows in zip(*np.unique(self.pattern, return_counts=True), strict=True):
            for remark in self.patterns[index]:
                counts[remark] = counts.get(remark, 0) + int(rows)
        commonest = sorted(counts, key=counts.__getitem__, reverse=True)
        return {remark: counts[remark] / len(self) for remark in commonest}

    def statuses(self) -> pd.Series:
        """`ok`, `extrapolated` or `invalid`: the worst that any of a row's remarks calls for."""
        return self._texts(lambda own: _status(own).name.lower())

    def bases(self) -> pd.Series:
        """The weakest `Basis` that any of a row's remarks calls for; empty for an invalid row."""

        def basis(own: Remarks) -> str:
            weakest = max((remark.code.basis for remark in own), default=Basis.MEASURED)
            is_invalid = _status(own) == Reliability.INVALID
            return "" if is_invalid else weakest.name.lower().replace("_", " ")

        return self._texts(basis)

    def notes(self) -> pd.Series:
        """Each row's remarks in words, the worst first."""
        return self._texts(lambda own: "; ".join(map(sentence, _worst_first(own))))

    def flags(self) -> pd.Series:
        """The same as stable codes, with spaces between."""

        def flags(own: Remarks) -> str:
            every = (flag for remark in _worst_first(own) for flag in remark.code.flags)
            return " ".join(dict.fromkeys(every))

        return self._texts(flags)

    def _texts(self, text_of: Callable[[Remarks], str]) -> pd.Series:
        kind = object if len(self) > _LONG_TABLE else None
        return pd.Series(self._per_row(text_of, object), dtype=kind, copy=False)

    def _per_row(self, function: Callable[[Remarks], Any], dtype: type) -> np.ndarray:
        return np.array(list(map(function, self.patterns)), dtype)[self.pattern]


def _status(remarks: Remarks) -> Reliability:
    return max((remark.code.status for remark in remarks), default=Reliability.OK)


def _worst_first(remarks: Remarks) -> list[Remark]:
    return sorted(dict.fromkeys(remarks), key=lambda remark: -remark.code.status)
