"""From a table of queries to answers, each with its caveats, for any model.

`Predictor.compute` is the one path. It refuses the rows that cannot be computed, turns the rest
into `States`, and has `assess` call the model and add the caveats that hold for any model.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from ilnet.arrays import factorize
from ilnet.caveats import Caveat, CaveatColumn, Code, Reliability
from ilnet.data.inputs import input_problems, name_caveats
from ilnet.data.properties import property_named
from ilnet.devices import resolve_device
from ilnet.errors import InputError, require_one_of
from ilnet.features.states import States
from ilnet.inference.answers import Answers, bounds_of
from ilnet.models.abilities import KnowsItsRange
from ilnet.models.domain import Domain, Novelty
from ilnet.models.estimate import Estimate
from ilnet.storage.checkpoint import MISFITS, Checkpoint, damaged
from ilnet.storage.storing import restore

INTERVALS = ("measurement", "value")
_CHUNK_ROWS = 65_536  # at a time, so that a million rows need little more memory than their table


@dataclass(frozen=True)
class Request:
    """What is wanted beside the values.

    Attributes:
        interval: that of another laboratory's `measurement`, or of the true `value`.
        derivatives: the slopes of a solubility, and what follows from them.
        is_scored: the rows are measurements. Their intervals then allow for their `source`, and
            an impossible value is kept, to count as an error.
        is_ranked: a solubility has the true value's interval too, as `x_true_low` and `_high`.
    """

    interval: str = "measurement"
    derivatives: bool = False
    is_scored: bool = False
    is_ranked: bool = False

    def __post_init__(self) -> None:
        require_one_of("interval", self.interval, INTERVALS)


VALUES_ONLY = Request()  # with a measurement's interval, as a user gets them by default


class Predictor:
    """A model, with the record of what it was trained on. A subclass says how a user asks it.

    Attributes:
        model: the `torch.nn.Module`.
        checkpoint: its settings, config, data fingerprint and metrics.
        measured: the `Property` that it gives.
        domain: the systems and ranges that it was trained on, unless it `KnowsItsRange`.
        file: the one that it was opened from, if any.
    """

    domain: Domain
    file: Path | None = None
    novelty_codes: ClassVar[Mapping[Novelty, Code]] = {Novelty.NEW_LIQUID: Code.NEW_LIQUID}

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
            if checkpoint.domain or not isinstance(self.model, KnowsItsRange):
                self.domain = Domain.from_stored(checkpoint.domain)
        except MISFITS as error:
            raise damaged(path, "its parts do not fit together") from error

    def compute(
        self,
        queries: pd.DataFrame,
        problems: pd.Series | None = None,
        request: Request = VALUES_ONLY,
    ) -> Answers:
        """For a table of the property's inputs. Rows with `problems` are not computed."""
        refusals = self.refusals(queries, problems)
        rows = np.flatnonzero(~refusals.is_invalid())
        sources = queries.filter(["source"]) if request.is_scored else ()
        inputs = [*self.model.further_inputs(), *sources]
        states = self.as_trained(States.of(queries.iloc[rows], self.device, inputs))

        predicted = f"{self.measured.column}_pred"
        names = [predicted, *bounds_of(predicted), *self._further_columns(request)]
        numbers, parts = np.full((len(queries), len(names)), np.nan), []
        for chunk in _chunks(states):
            places, own = rows[chunk.cpu().numpy()], states.where(chunk)
            estimate, caveats = self.assess(own)
            numbers[places] = self._numbers(own, estimate, request).cpu().numpy()
            parts.append((places, caveats))
        caveats = refusals + CaveatColumn.placed(len(queries), parts)
        kept = [predicted] if request.is_scored else []  # an impossible value counts as an error
        numbers[caveats.is_invalid(), len(kept) :] = np.nan
        return Answers(pd.DataFrame(numbers, queries.index, names), caveats)

    def refusals(self, queries: pd.DataFrame, problems: pd.Series | None = None) -> CaveatColumn:
        """The first reason why each row cannot be computed, if it has any."""
        reasons = [] if problems is None else [CaveatColumn.of_messages(Code.BAD_INPUT, problems)]
        for column in self.measured.species:
            side = self.measured.side(column)
            reasons.append(name_caveats(queries[column], side, self.model.check_species))
        reasons.append(CaveatColumn.of_messages(Code.BAD_INPUT, self._number_problems(queries)))
        return CaveatColumn.first_of(reasons)

    @torch.no_grad()
    def assess(self, states: States) -> tuple[Estimate, CaveatColumn]:
        """The model's estimate of states that are `as_trained`, and all their caveats."""
        estimate = self.model.estimate(states)
        caveats = [
            *self._domain_caveats(states, estimate),
            *self._physical_caveats(states),
            *estimate.caveats,
        ]
        caveats = [self._reworded(caveat) for caveat in caveats]
        caveats.append(self._impossible(estimate.value, caveats))
        if self.checkpoint.data.get("simulated"):
            caveats.append(Caveat.of(Code.SIMULATED, torch.ones_like(states.T, dtype=torch.bool)))
        masks = torch.stack([caveat.rows for caveat in caveats]).cpu().numpy()  # in one transfer
        on_cpu = [Caveat(one.remark, mask) for one, mask in zip(caveats, masks, strict=True)]
        return estimate, CaveatColumn.of(on_cpu)

    def score(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Measured `rows`, with their predictions."""
        found = self._table(self.compute(rows, request=Request(is_scored=True)))
        return rows.join(found.drop(columns=rows.columns, errors="ignore"))

    def for_system(self, *names: str, **named: str) -> nn.Module:
        """Only a model of solubility has a module for one system."""
        raise InputError(
            f"for_system needs a checkpoint of solubility, and this one gives the "
            f"{self.measured.title}; call predict instead"
        )

    def as_trained(self, states: States) -> States:
        """`states` with the constants that their species had in training."""
        return states if isinstance(self.model, KnowsItsRange) else self.domain.as_trained(states)

    def _domain_caveats(self, states: States, estimate: Estimate) -> list[Caveat]:
        if isinstance(self.model, KnowsItsRange):
            return []
        novelty = estimate.novelty
        novelty = self.domain.known.novelties(states) if novelty is None else novelty
        new = [Caveat.of(code, novelty == kind.value) for kind, code in self.novelty_codes.items()]
        return new + self.domain.caveats(states, is_measured=novelty == Novelty.MEASURED.value)

    def _impossible(self, value: Tensor, caveats: Sequence[Caveat]) -> Caveat:
        """For values outside the property's range, unless a caveat has said why there is none."""
        low, high = self.measured.possible
        rows = ~((value > low) & (value < high))
        for caveat in caveats:
            if caveat.remark.code.status == Reliability.INVALID:
                rows &= ~caveat.rows
        return Caveat.of(
            Code.IMPOSSIBLE_VALUE, rows, column=self.measured.column, low=low, high=high
        )

    def _numbers(self, states: States, estimate: Estimate, request: Request) -> Tensor:
        """[rows, columns]: the value, the ends of its interval, and the further columns."""
        interval = estimate.value_interval if request.interval == "value" else estimate.interval
        ends = interval or [torch.full_like(estimate.value, torch.nan)] * 2
        further = self._further_values(states, estimate, request)
        return torch.stack([estimate.value, *ends, *further], dim=1)

    # What a subclass adds for its kind of property.

    def _table(self, answers: Answers) -> pd.DataFrame:
        return answers.table(after=f"{self.measured.column}_high")

    def _reworded(self, caveat: Caveat) -> Caveat:
        return caveat

    def _number_problems(self, queries: pd.DataFrame) -> np.ndarray:
        return input_problems(queries, ["T_K", *self.model.needs])

    def _physical_caveats(self, states: States) -> list[Caveat]:
        return []

    def _further_columns(self, request: Request) -> list[str]:
        return []

    def _further_values(self, states: States, estimate: Estimate, request: Request) -> list[Tensor]:
        return []


def _chunks(states: States) -> Sequence[Tensor]:
    """The rows' indices by liquid and then by system, so that few systems are in two chunks."""
    if not len(states):
        return []
    liquids = factorize(np.array([liquid.smiles for liquid in states.liquids], object))[0]
    ranks = liquids.argsort(kind="stable").argsort()
    return states.per_row(ranks.tolist(), torch.int32).argsort(stable=True).split(_CHUNK_ROWS)
