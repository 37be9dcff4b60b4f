"""From a table of queries to a table of predictions, each with its status, for any model."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet.arrays import factorize
from ilnet.data.inputs import input_problems
from ilnet.data.properties import property_named
from ilnet.devices import resolve_device
from ilnet.errors import InputError, require_one_of
from ilnet.features.states import States
from ilnet.inference.caveats import summarise
from ilnet.inference.checkpoint import MISFITS, Checkpoint, damaged
from ilnet.inference.domain import Domain
from ilnet.inference.storing import restore
from ilnet.models.estimate import OUTSIDE, Caveat, Estimate, Novelty, Reliability

_CHUNK_ROWS, _LONG_TABLE = 65_536, 100_000
# What an answer rests on: for each `Novelty`, and then for one that is outside the model.
_BASES = ("measured", "new system", "new liquid", "new gas", "new gas", "guess")


@dataclass(frozen=True)
class Asked:
    """What is wanted beside the values."""

    interval: str = "measurement"
    derivatives: bool = False
    is_scored: bool = False  # the rows are measurements, whose `source` the intervals allow for

    def __post_init__(self) -> None:
        require_one_of("interval", self.interval, ("measurement", "value"))


class Predictor:
    """A model, with the record of what it was trained on. A subclass says how it is asked.

    Attributes:
        model: the `torch.nn.Module`.
        checkpoint: its settings, config, data fingerprint and metrics.
        measured: the `Property` that it gives.
    """

    domain: Domain

    def __init__(
        self,
        checkpoint: Checkpoint,
        device: str | torch.device = "cpu",
        path: str | Path = "the checkpoint",
    ) -> None:
        self.checkpoint, self.device = checkpoint, resolve_device(device)
        self.model = restore(checkpoint, path).to(self.device)
        self.measured = property_named(checkpoint.property)
        try:
            if checkpoint.domain or not self.model.knows_its_range:
                self.domain = Domain.from_stored(checkpoint.domain)
        except MISFITS as error:
            raise damaged(path, "its parts do not fit together") from error

    def score(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Measured `rows` with predictions. An impossible one is kept, to count as error."""
        found = self._table(rows, asked=Asked(is_scored=True))
        return rows.join(found.drop(columns=rows.columns, errors="ignore"))

    def _table(
        self,
        queries: pd.DataFrame,
        problems: pd.Series | None = None,
        asked: Asked = Asked(),
    ) -> pd.DataFrame:
        """The result columns for `queries`. Rows with `problems` are not computed."""
        notes = self.model.row_problems(queries)
        notes = np.where(notes != "", notes, self.number_problems(queries))
        if problems is not None:
            given = problems.to_numpy(object)
            notes = np.where(given != "", given, notes)
        rows = np.flatnonzero(notes == "")
        sources = queries.filter(["source"]) if asked.is_scored else ()
        states = States.of(
            queries.iloc[rows], self.device, [*self.model.further_inputs(), *sources]
        )
        if not self.model.knows_its_range:
            states = self.domain.as_trained(states)

        names = [f"{self.measured.column}_{end}" for end in ("pred", "low", "high")]
        names += self._further_columns(asked)
        numbers = np.full((len(queries), len(names)), np.nan)
        status, basis = np.full(len(queries), Reliability.INVALID), np.full(len(queries), -1)
        order = _by_liquid(states)  # so that a system, and mostly a liquid, is in one chunk
        for start in range(0, len(rows), _CHUNK_ROWS):
            chunk = order[start : start + _CHUNK_ROWS]
            at = rows[chunk.cpu().numpy()]
            numbers[at], basis[at], status[at], notes[at] = self._answer(states.where(chunk), asked)
        is_invalid = status == Reliability.INVALID
        numbers[is_invalid, int(asked.is_scored) :], basis[is_invalid] = np.nan, -1

        result = pd.DataFrame(numbers, columns=names, index=queries.index)
        texts = {"status": np.array([s.name.lower() for s in Reliability], object)[status]}
        texts["note"] = notes
        if self.measured.has_gas:
            texts["basis"] = np.array([*_BASES, ""], object)[basis]
        for place, (name, values) in enumerate(texts.items(), start=3):
            # As objects, the rows of a long table share their few texts.
            kind = object if len(values) > _LONG_TABLE else None
            result.insert(place, name, pd.Series(values, queries.index, kind))
        return result

    def _answer(self, states: States, asked: Asked) -> tuple[np.ndarray, ...]:
        with torch.no_grad():
            estimate = self.model.estimate(states)
            basis, caveats = torch.zeros_like(states.system), [*self._caveats(states)]
            if not self.model.knows_its_range:
                own = estimate.novelty
                basis = self.domain.known.novelties(states) if own is None else own
                caveats = self.domain.caveats(states, basis) + caveats
        caveats += estimate.caveats
        value, (low, high) = estimate.value, self.measured.possible
        impossible = ~((value > low) & (value < high))
        for caveat in caveats:
            if caveat.status == Reliability.INVALID:
                impossible = impossible & ~caveat.rows
            if OUTSIDE in caveat.note:
                basis = basis.masked_fill(caveat.rows, len(Novelty))
        note = f"the model gives no {self.measured.column} between {low:g} and {high:g}"
        caveats.append(Caveat(impossible, Reliability.INVALID, note))
        if self.checkpoint.data.get("simulated"):
            everywhere = torch.ones_like(impossible)
            caveats.append(Caveat(everywhere, Reliability.OK, "model of simulated data"))

        interval = estimate.value_interval if asked.interval == "value" else estimate.interval
        columns = [value, *(interval or [torch.full_like(value, torch.nan)] * 2)]
        columns += self._further_values(states, estimate, asked)
        return torch.stack(columns, dim=1).cpu().numpy(), basis.cpu().numpy(), *summarise(caveats)

    def number_problems(self, queries: pd.DataFrame) -> np.ndarray:
        return input_problems(queries, ["T_K"])

    def _caveats(self, states: States) -> list[Caveat]:
        """Those of the property, whatever the model."""
        return []

    def _further_columns(self, asked: Asked) -> list[str]:
        return []

    def _further_values(self, states: States, estimate: Estimate, asked: Asked) -> list[Tensor]:
        return []


def _by_liquid(states: States) -> Tensor:
    """The rows' indices, in the order of their liquids and then of their systems."""
    liquids = factorize(np.array([liquid.smiles for liquid in states.liquids], object))[0]
    ranks = liquids.argsort(kind="stable").argsort()
    return states.per_row(ranks.tolist(), torch.int32).argsort(stable=True)


def broadcast(names: Mapping[str, Any], numbers: Mapping[str, Any]) -> pd.DataFrame:
    """A table of queries, from columns that are single values, lists or tensors."""
    numbers = {n: v.detach().cpu() if isinstance(v, Tensor) else v for n, v in numbers.items()}
    try:
        columns = np.broadcast_arrays(
            *(np.asarray(values, object) for values in names.values()),
            *(np.asarray(values, float) for values in numbers.values()),
        )
    except (TypeError, ValueError, RuntimeError):
        raise InputError(
            "T (K) and P (MPa) must be numbers, and lists must have one length"
        ) from None
    return pd.DataFrame(dict(zip([*names, *numbers], map(np.ravel, columns), strict=True)))
