"""Where each row stood in the user's file, for a report that must point to it.

The reader's warnings say the same in words, but shorten long lists. Nothing is recorded unless a
ledger is being kept.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

PLACE = ["sheet", "row"]  # the sheet is "" in a text file; rows are numbered as in a spreadsheet
_MEASUREMENT = ["gas", "liquid", "T_K", "P_MPa", "x"]


@dataclass
class Ledger:
    used: list[pd.DataFrame] = field(default_factory=list)  # the rows as read, with their `PLACE`
    dropped: list[pd.DataFrame] = field(default_factory=list)  # `PLACE` and `reason`

    @property
    def left_out(self) -> pd.DataFrame:
        """The `sheet`, `row` and `reason` of each row that was not read as a measurement."""
        if not self.dropped:
            return pd.DataFrame(columns=[*PLACE, "reason"])
        return pd.concat(self.dropped).drop_duplicates(ignore_index=True)

    def placed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Solubilities that were read, or some of them, with the `PLACE` of each."""
        if not self.used:
            return table
        found = _numbered(table).merge(_numbered(pd.concat(self.used), PLACE), how="left")
        return table.assign(**{name: found[name].to_numpy() for name in PLACE})


_kept: ContextVar[Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def keeping_ledger(is_wanted: bool = True) -> Iterator[Ledger]:
    """One of all that is read within the block. If it is not wanted, it stays empty."""
    ledger = Ledger()
    token = _kept.set(ledger if is_wanted else None)
    try:
        yield ledger
    finally:
        _kept.reset(token)


def note_used(table: pd.DataFrame, sheets: ArrayLike, rows: ArrayLike) -> None:
    if ledger := _kept.get():
        ledger.used.append(table.assign(sheet=sheets, row=rows))


def note_left_out(sheet: str, rows: ArrayLike, reasons: ArrayLike) -> None:
    """`reasons` is one for all the `rows`, or one for each."""
    if (ledger := _kept.get()) and np.size(rows):
        ledger.dropped.append(pd.DataFrame({"sheet": sheet, "row": rows, "reason": reasons}))


def _numbered(table: pd.DataFrame, also: Sequence[str] = ()) -> pd.DataFrame:
    """The measurements, with a count that tells repeats apart."""
    repeat = table.groupby(_MEASUREMENT).cumcount().to_numpy()
    return table[[*_MEASUREMENT, *also]].assign(repeat=repeat)
