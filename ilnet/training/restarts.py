"""A fit's starts: their steps, and the choice among them. It needs no Lightning.

`OneStart` trains the model's own parameters. `StackedRestarts` trains many rows of flat weights
side by side, which is quicker than one after another, and gives the model the best.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ilnet.errors import InputError, warn
from ilnet.features.modes import evaluating
from ilnet.metrics import ERROR_MEASURES
from ilnet.models.base import Model
from ilnet.models.objective import Forward, Objective
from ilnet.models.sum_of_squares import SumOfSquares, trainable_shapes
from ilnet.solvers.least_squares import Stop
from ilnet.solvers.memory import keep_freed_memory, require_memory
from ilnet.solvers.optimizer import LevenbergMarquardt
from ilnet.training.batches import Batch
from ilnet.training.optimizers import Method
from ilnet.training.scoreboard import Rules, Scoreboard

_ROWS_NAMED = 2
_AT_ONCE = 2  # epochs: a NaN slope in the first makes the loss NaN in the second


@dataclass(frozen=True)
class Task:
    """What a fit is given.

    Attributes:
        model: it has been prepared on the rows `train`.
        error: the measure by which the `validation` rows judge.
        is_trained: the model's weights are worth going on from, so no start replaces them.
        whole: a module around the model, if it has a forward or parameters of its own.
    """

    model: Model
    method: Method
    rules: Rules
    train: Batch
    validation: Batch | None = None
    error: str = "aard"
    is_trained: bool = False
    whole: nn.Module | None = None


class Restarts(ABC):
    """What both kinds share. `working` is the model that the objectives evaluate."""

    def __init__(self, task: Task, working: Model, count: int) -> None:
        self.task, self.working = task, working
        self.model, self.method, self.rules = task.model, task.method, task.rules
        if not trainable_shapes(working):
            raise InputError(f"model={working.registered_name()} has no parameters to train")
        if self.rules.patience and task.validation is None:
            raise InputError("model.patience needs validation rows; raise validation_fraction")
        self._set_objectives()
        self.weight_decay = self.rules.weight_decay + self.objective.weight_decay
        self.board = Scoreboard(count, task.train.y, self.rules, task.error, self.method.stall)
        # A deterministic model simply follows its loss.
        keeps = self.method.keep != "last" or bool(self.rules.patience)
        self.keeps_best = keeps and not self.model.is_deterministic
        self._nan_rows = ""  # in words, where the model first had no number
        self._scheduled: list[torch.optim.Optimizer] = []
        keep_freed_memory()

    @abstractmethod
    def optimizers(self, parameters: Iterable[Tensor]) -> list[torch.optim.Optimizer]:
        """Those of the method. `parameters` are the model's, and any that train beside them."""

    @abstractmethod
    def loss(self, batch: Batch, forward: Forward, index: int = 0) -> Tensor:
        """What the optimiser `index` descends. Each restart's own loss goes on the board."""

    @abstractmethod
    def follow_changes(self) -> None:
        """Before a step, allow for what a callback has done to the model since the last."""

    def follow_own_step(self, loss: Tensor | None) -> None:
        """Take note of a step on a `loss` that is not this class's, and may not be known."""
        if len(self.board.loss) > 1:
            raise InputError("restarts cannot share a training_step of your own; give restarts=1")
        if not self.method.is_least_squares and (
            self.rules.weight_decay or self.rules.residuals != "absolute"
        ):
            raise InputError("weight_decay and residuals shape ilnet's loss, and not your own")
        if loss is not None:
            self.board.loss.copy_(loss.detach().sum())
        elif self.rules.goal:
            raise InputError("to stop at a goal, your training_step must return its loss")
        else:
            self.board.stall = 0.0

    def step(self, optimizers: Sequence[Any], forward: Forward) -> None:
        """One step on all the training rows, by optimisers that call for the loss themselves."""
        has_one_each = len(optimizers) == len(self.board.running) > 1
        for index, optimizer in enumerate(optimizers):
            if is_least_squares(optimizer):
                with evaluating(self.working):  # it compares losses, so they must not be random
                    self._least_squares_step(optimizer)
            elif not has_one_each or self.board.running[index]:

                def closure(optimizer: Any = optimizer, index: int = index) -> Tensor:
                    optimizer.zero_grad()
                    loss = self.loss(self.task.train, forward, index)
                    loss.backward()
                    return loss

                optimizer.step(closure)

    @torch.no_grad()
    def judge(self, planned_epochs: int) -> None:
        """End an epoch: keep the best weights so far, and stop the restarts that are done."""
        board = self.board
        self._after_step(board.epochs / planned_epochs)
        board.epochs += 1
        for optimizer in self._scheduled:
            self.method.follow_schedule(optimizer, board.epochs / planned_epochs)
        if self.validation is None:
            self._keep_least(board.loss)
        else:
            is_wary = self.method.keep == "wary" and self.keeps_best
            scores = self._scores(self.validation)
            on_training = partial(self._scores, self.objective) if is_wary else None
            leader, is_record = board.rank(scores, on_training)
            if is_record or not self.keeps_best:
                self._keep(leader)
                board.scores.copy_(scores[:, leader])
        board.stop_those_done()

    @torch.no_grad()
    def conclude(self) -> None:
        """Leave the result in the model. A fit that has failed is an error, or gets a warning."""
        self._finish()
        if self.board.loss.isnan().all() or isinstance(self.objective, SumOfSquares):
            with evaluating(self.model):
                require_finite(self.model, self.task.train)
        if self.board.loss.isnan().all():
            problem = f"the loss of model={self.model.registered_name()} or its slope became NaN"
            where = f"; it had {self._nan_rows}" if self._nan_rows else ""
            if self.board.epochs <= _AT_ONCE:
                raise InputError(f"{problem} at once, so nothing was learned{where}")
            warn(f"{problem} in epoch {self.board.epochs}, so training stopped early{where}")

    def running_statistics(self) -> list[Tensor]:
        return running_statistics(self.working)

    def state_dict(self) -> dict[str, Any]:
        return {"scores": self.board.state_dict()}

    @abstractmethod
    def load_state_dict(self, state: Mapping[str, Any]) -> bool:
        """Go on from `state`, if it is of a fit like this one. Returns whether it is."""

    @abstractmethod
    def _predictions(self, objective: Objective, restarts: Tensor | None) -> Tensor:
        """[restarts, rows], of some or all."""

    @abstractmethod
    def _keep(self, restart: int) -> None:
        """Its present weights are the result so far."""

    @abstractmethod
    def _keep_least(self, values: Tensor) -> None:
        """Those of the restart with the least of `values`, if any is finite."""

    @abstractmethod
    def _finish(self) -> None: ...

    def _on_schedule(self, optimizers: list[torch.optim.Optimizer]) -> list[torch.optim.Optimizer]:
        """From now on, `judge` sets their rates."""
        self._scheduled = optimizers
        for optimizer in optimizers:
            self.method.follow_schedule(optimizer, 0.0)
        return optimizers

    def _objective_of(self, batch: Batch) -> Objective:
        return self.working.objective(batch.states, batch.y, self.rules.residuals == "relative")

    def _objective_for(self, batch: Batch) -> Objective:
        return self.objective if batch is self.task.train else self._objective_of(batch)

    def _set_objectives(self) -> None:
        self.objective = self._objective_of(self.task.train)
        rows = self.task.validation
        self.validation = None if rows is None else self._objective_of(rows)

    def _after_step(self, share_done: float) -> None:
        self.objective.after_step(share_done)

    def _penalised(self, loss: Tensor, rows: int, penalty: Callable[[], Tensor]) -> Tensor:
        """From the sum `loss` over a batch's `rows`: the whole loss, or its mean if it is a sum."""
        every = len(self.objective.y)
        total = loss * every / rows + (self.weight_decay * penalty() if self.weight_decay else 0)
        return total / every if isinstance(self.objective, SumOfSquares) else total

    def _scores(self, objective: Objective, restarts: Tensor | None = None) -> Tensor:
        """The `ERROR_MEASURES` of each restart: [measures, restarts]."""
        with evaluating(self.working):
            found = self._predictions(objective, restarts)
        return torch.stack([error(found, objective.y) for error in ERROR_MEASURES.values()])

    @property
    def _squares(self) -> SumOfSquares:
        if not isinstance(self.objective, SumOfSquares):
            raise InputError(
                f"optimizer={self.method.name} needs a sum of squares, which the loss of "
                f"model={self.model.registered_name()} is not; choose adam, adamw or lbfgs"
            )
        return self.objective

    def _starts(self, count: int) -> list[Tensor]:
        """A model that has been trained, or whose own start is wanted, is the first."""
        objective, device = self._squares, self.objective.y.device
        if count > 1 or self.method.is_least_squares:
            require_memory(
                objective.bytes_needed(count, self.method.is_least_squares),
                device,
                f"Training {count:,} restarts of {self.model.parameter_count():,} parameters",
                "lower restarts, choose optimizer=adam, or make the model smaller",
            )
        nguyen_widrow = self.method.starts == "nguyen-widrow"
        keeps_own = not nguyen_widrow or self.task.is_trained or self.model.is_deterministic
        keeps_own = keeps_own or not objective.can_draw
        randoms = np.random.default_rng(self.rules.seed).spawn(count)  # more restarts extend fewer
        drawn = [objective.draw(one, nguyen_widrow).to(device) for one in randoms[keeps_own:]]
        return [objective.weights_of(self.model)] * keeps_own + drawn

    def _least_squares_step(self, optimizer: Any) -> None:
        board, objective = self.board, self._squares
        count = len(board.loss)
        if self.rules.goal or self.rules.patience or self.method.stall:
            problems = len(optimizer.progress.stop)  # a restart may be several
            optimizer.halt(~board.running.repeat_interleave(problems // count))
        is_early = board.epochs < self.method.rough_epochs
        group = optimizer.param_groups[0]
        decay = group["weight_decay"] = group["weight_decay"] or self.weight_decay
        if optimizer.coordinates is None and not group["batched"]:  # it moves any parameters
            loss = optimizer.step(partial(objective.residuals, self.task.whole)).view(1)
        else:
            loss = optimizer.step(lambda: objective.rough if is_early else objective)
        after = optimizer.progress
        if decay:
            loss = loss - decay * after.parameters.square().sum(dim=1)
        loss = loss.masked_fill(after.stop == Stop.NOT_FINITE.value, torch.nan)
        board.loss.copy_(loss.view(count, -1).sum(dim=1) / len(objective.y))
        board.running.logical_and_((after.stop == Stop.RUNNING.value).view(count, -1).any(dim=1))


def is_least_squares(optimizer: Any) -> bool:
    """Also of Lightning's wrapper around one, which takes on its class."""
    return isinstance(optimizer, LevenbergMarquardt)


def running_statistics(model: nn.Module) -> list[Tensor]:
    """The means and variances that batch norms gather from the rows that they see in training."""
    norms = [m for m in model.modules() if m.training and getattr(m, "track_running_stats", False)]
    return [one for norm in norms for one in norm.buffers() if one.is_floating_point()]


@torch.no_grad()
def require_finite(model: Model, rows: Batch) -> None:
    """Raise, and say where, if the model has no number for some of these training rows."""
    if where := rows_without_a_value(model(rows.states), rows):
        raise InputError(f"model={model.registered_name()} gives {where}")


def rows_without_a_value(values: Tensor, rows: Batch) -> str:
    """In words; empty if all `values` are finite."""
    failing = (~values.isfinite()).nonzero().flatten().tolist()
    named = "; ".join(rows.states.describe(row) for row in failing[:_ROWS_NAMED])
    count = f"{len(failing):,} of {len(rows):,}"
    return f"NaN or an infinity for {count} training rows, such as {named}" if failing else ""
