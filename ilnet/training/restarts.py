"""Many starts of one model, trained side by side, and the choice among them."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from ilnet.errors import InputError, require_between, require_one_of, warn
from ilnet.models.base import Model
from ilnet.models.objective import Objective
from ilnet.solvers.least_squares import Stop
from ilnet.solvers.memory import keep_freed_memory, require_memory
from ilnet.training.batches import Batch
from ilnet.training.optimizers import Method

_STALL_EPOCHS, _MOST = 25, 0.9


@dataclass(frozen=True)
class Rules:
    """What restarts minimise, and when they stop. `conf/model/mlp.yaml` explains the fields."""

    restarts: int = 1
    seed: int = 0
    goal: float = 0.0
    residuals: str = "absolute"
    weight_decay: float = 0.0
    patience: int | None = None

    def __post_init__(self) -> None:
        require_between("restarts", self.restarts, 1)
        require_between("model.goal", self.goal, 0)
        require_one_of("model.residuals", self.residuals, ("absolute", "relative"))
        require_between("model.weight_decay", self.weight_decay, 0)
        if self.patience is not None:
            require_between("model.patience", self.patience, 1)


class Restarts(nn.Module):
    """The restarts' weights and records. They run in a working copy of a prepared model.

    `judge` puts the best of them in the model itself, by the measure `error`: aard or mae.
    """

    loss: Tensor  # [restarts] mean over the training rows, at the latest step
    earlier_loss: Tensor  # [restarts] at the last look for a stall
    running: Tensor  # [restarts]
    best_error: Tensor  # [restarts] on validation rows
    best_epoch: Tensor  # [restarts]
    record: Tensor  # the least error by which a restart has led
    epochs: Tensor  # how many have been trained
    leader: Tensor  # the restart that the model has
    scores: Tensor  # [2] its AARD in percent and its MAE, on validation rows

    def __init__(
        self,
        model: Model,
        method: Method,
        rules: Rules,
        train: Batch,
        validation: Batch | None = None,
        error: str = "aard",
    ) -> None:
        super().__init__()
        self.method, self.rules, self.error = method, rules, error
        self.working = copy.deepcopy(model).train()
        self.objective = self.objective_of(train)
        self.validation = None if validation is None else self.objective_of(validation)
        self.weight_decay = rules.weight_decay + self.objective.weight_decay
        if method.is_least_squares and not self.objective.has_residuals:
            raise InputError(
                f"optimizer={method.name} needs a sum of squares, which the loss of "
                f"model={model.registered_name()} is not; choose adam or lbfgs"
            )
        if rules.patience and validation is None:
            raise InputError("model.patience needs validation rows; raise validation_fraction")

        keep_freed_memory()
        starts = self._starts(model)
        together = method.is_least_squares or method.is_first_order
        self.weights = nn.ParameterList([torch.cat(starts)] if together else starts)
        count, y = len(starts), train.y
        for name, value in {
            "loss": y.new_full((count,), torch.inf),
            "earlier_loss": y.new_full((count,), torch.inf),
            "running": y.new_ones(count, dtype=torch.bool),
            "best_error": y.new_full((count,), torch.inf),
            "best_epoch": y.new_zeros(count, dtype=torch.long),
            "record": y.new_full((), torch.inf),
            "epochs": y.new_zeros((), dtype=torch.long),
            "leader": y.new_zeros((), dtype=torch.long),
            "scores": y.new_full((2,), torch.nan),
        }.items():
            self.register_buffer(name, value)
        self.objective.assign(model, starts[0])
        self._done: int | None = None  # `epochs`, where reading it makes nobody wait for a device

    def _load_from_state_dict(self, *args: Any, **kwargs: Any) -> None:
        super()._load_from_state_dict(*args, **kwargs)
        self._done = None

    def objective_of(self, batch: Batch) -> Objective:
        return self.working.objective(batch.states, batch.y, self.rules.residuals == "relative")

    def optimizers(self) -> list[torch.optim.Optimizer]:
        return [self.method.build(weights, self.weight_decay) for weights in self.weights]

    def running_statistics(self) -> list[Tensor]:
        """The means and variances that batch norms gather from the rows that they see."""
        norms = [m for m in self.working.modules() if getattr(m, "track_running_stats", False)]
        return [one for norm in norms for one in norm.buffers() if one.is_floating_point()]

    def step(self, optimizers: Sequence[Any]) -> None:
        """Take one step on all the training rows. Lightning's wrappers serve as `optimizers`."""
        if self.method.is_least_squares:
            self._least_squares_step(*optimizers)
            return
        for index, optimizer in enumerate(optimizers):
            if len(optimizers) == 1 or self.running[index]:
                optimizer.step(self._closure(optimizer, index))

    def penalised_loss(self, objective: Objective, index: int = 0) -> Tensor:
        """What the optimiser `index` descends. Each restart's own loss is noted on the way."""
        self._set_mode(training=True)
        weights, rows = self.weights[index], len(self.objective.y)
        loss = objective.loss(weights).view(len(self.loss) // len(self.weights), -1).sum(dim=1)
        self.loss[index : index + len(loss)] = loss.detach() / len(objective.y)
        total = loss.nansum() * rows / len(objective.y) + self.weight_decay * weights.square().sum()
        return total / rows if objective.has_residuals else total

    @torch.no_grad()
    def judge(self, model: Model, planned_epochs: int) -> None:
        """End an epoch: give `model` the best weights so far, and stop restarts that are done."""
        done = self._done = self._epochs_done() + 1
        self.objective.after_step((done - 1) / planned_epochs)
        self.epochs.add_(1)
        weights = self._stacked()
        if self.validation is None:
            self._give(model, weights, _least(self.loss))
        else:
            scores = self._scores(self.validation, weights)
            error = scores[int(self.error == "mae")].nan_to_num(torch.inf)
            is_wary = self.method.keep == "wary" and not model.is_deterministic
            least, place = (self._wary(error, weights) if is_wary else error).min(dim=0)
            leader, is_record = torch.stack([place, least < self.record]).tolist()
            self.record.copy_(least.minimum(self.record))
            is_better = error < self.best_error
            self.best_error.copy_(error.minimum(self.best_error))
            self.best_epoch.copy_(self.epochs.where(is_better, self.best_epoch))
            keeps_best = self.method.keep != "last" or self.rules.patience
            if model.is_deterministic or not keeps_best or is_record:
                self._give(model, weights, leader)
                self.scores.copy_(scores[:, leader])
        if self.method.stall and done % _STALL_EPOCHS == 0:
            self.running.logical_and_(self.loss < (1 - self.method.stall) * self.earlier_loss)
            self.earlier_loss.copy_(self.loss)
        if self.rules.goal:
            is_there = self.loss <= self.rules.goal
            self.running.masked_fill_(is_there, False)
            if self.method.stall:  # the last few would take as long as all the others
                self.running.logical_and_(is_there.sum() < _MOST * len(is_there))
        if self.rules.patience:
            self.running.masked_fill_(self.epochs - self.best_epoch >= self.rules.patience, False)

    @torch.no_grad()
    def conclude(self, model: Model) -> None:
        """With no validation rows, the last choice is by the training rows' error, not the loss."""
        if self.validation is None and len(self.loss) > 1:
            weights = self._stacked()
            error = self._scores(self.objective, weights)[int(self.error == "mae")]
            self._give(model, weights, _least(error))

    def _wary(self, validated: Tensor, weights: Tensor) -> Tensor:
        """The greater of the errors on validation and on training rows, where that may be a record.

        The best of thousands of scores on a few rows is mostly luck, if it is below the other.
        """
        hopeful = (validated < self.record).nonzero().squeeze(1)
        if not len(hopeful):
            return validated
        trained = self._scores(self.objective, weights[hopeful])[int(self.error == "mae")]
        worse = trained.nan_to_num(torch.inf).maximum(validated[hopeful])
        return validated.index_copy(0, hopeful, worse)

    def _epochs_done(self) -> int:
        return int(self.epochs) if self._done is None else self._done

    def _starts(self, model: Model) -> list[Tensor]:
        """A model that has been trained, or whose own start is wanted, is the first restart."""
        count, is_least_squares = self.rules.restarts, self.method.is_least_squares
        if count > 1 and self.running_statistics() and not is_least_squares:
            warn("restarts cannot share the running statistics of a batch norm, so there is one")
            count = 1
        count = 1 if model.is_deterministic else count
        objective, device = self.objective, self.objective.y.device
        require_memory(
            objective.bytes_needed(count, is_least_squares),
            device,
            f"Training {count:,} restarts of {model.parameter_count():,} parameters",
            "lower restarts, or make the model smaller",
        )
        nguyen_widrow = self.method.starts == "nguyen-widrow"
        keeps_own = model.is_deterministic or model.origin is not None or not nguyen_widrow
        randoms = np.random.default_rng(self.rules.seed).spawn(count)  # more restarts extend fewer
        drawn = [objective.draw(one, nguyen_widrow).to(device) for one in randoms[keeps_own:]]
        return [objective.weights_of(model)] * keeps_own + drawn

    def _least_squares_step(self, optimizer: Any) -> None:
        count = len(self.loss)
        if self.rules.goal or self.rules.patience or self.method.stall:
            optimizer.halt(~self.running.repeat_interleave(len(self.weights[0]) // count))
        self._set_mode(training=False)  # a step compares losses, so they must not be random
        is_early = self._epochs_done() < self.method.rough_epochs
        loss = optimizer.step(lambda: self.objective.rough if is_early else self.objective)
        if self.weight_decay:
            loss = loss - self.weight_decay * self.weights[0].detach().square().sum(dim=1)
        self.loss.copy_(loss.view(count, -1).sum(dim=1) / len(self.objective.y))
        is_running = optimizer.progress.stop == Stop.RUNNING.value
        self.running.logical_and_(is_running.view(count, -1).any(dim=1))

    def _closure(self, optimizer: Any, index: int) -> Callable[[], Tensor]:
        def closure() -> Tensor:
            optimizer.zero_grad()
            loss = self.penalised_loss(self.objective, index)
            loss.backward()
            return loss

        return closure

    def _set_mode(self, training: bool) -> None:
        if self.working.training != training:
            self.working.train(training)

    def _stacked(self) -> Tensor:
        return torch.cat([weights.detach() for weights in self.weights])

    def _scores(self, objective: Objective, weights: Tensor) -> Tensor:
        """Each restart's AARD in percent, and MAE: [2, restarts]."""
        self._set_mode(training=False)
        error = (objective.predictions(weights) - objective.y).abs()
        return torch.stack([100 * (error / objective.y).mean(dim=1), error.mean(dim=1)])

    def _give(self, model: Model, weights: Tensor, restart: int) -> None:
        self.leader.fill_(restart)
        self.objective.assign(model, weights.unflatten(0, (len(self.loss), -1))[restart])
        if not self.method.is_least_squares:  # which never runs the model in training mode
            for own, working in zip(model.buffers(), self.working.buffers(), strict=True):
                own.copy_(working)


def fit_plainly(model: Model, method: Method, rules: Rules, train: Batch, epochs: int) -> Model:
    """Prepare and train `model` with no trainer: for the many small fits inside a larger one."""
    model.to(train.y.device).prepare(train.states, train.y)
    restarts = Restarts(model, method, rules, train)
    optimizers = restarts.optimizers()
    while restarts.epochs < epochs and restarts.running.any():
        restarts.step(optimizers)
        restarts.judge(model, epochs)
    restarts.conclude(model)
    return model.eval()


def _least(values: Tensor) -> int:
    return int(values.nan_to_num(torch.inf).argmin())
