"""Which restart leads, and which are done."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from ilnet.errors import require_between, require_one_of
from ilnet.metrics import ERROR_MEASURES

_STALL_EPOCHS = 25  # between looks for a stall; a few slow steps in a row are none
_ENOUGH = 0.9  # the share of restarts at the goal that ends the rest, which would take far longer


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


class Scoreboard:
    """Each restart's record. It stays on the device, so that an epoch seldom waits for it.

    `error` names the measure that judges, and `stall` is the optimiser's setting of that name.
    """

    loss: Tensor  # [restarts] mean over the training rows, at the latest step
    earlier_loss: Tensor  # [restarts] at the last look for a stall
    running: Tensor  # [restarts]
    best_error: Tensor  # [restarts] on validation rows
    best_epoch: Tensor  # [restarts]
    record: Tensor  # the least error by which a restart has led
    leader: Tensor  # the restart whose weights are kept
    scores: Tensor  # [measures] their `ERROR_MEASURES` on validation rows

    def __init__(self, count: int, like: Tensor, rules: Rules, error: str, stall: float) -> None:
        self.rules, self.stall, self.epochs = rules, stall, 0
        self.judged = list(ERROR_MEASURES).index(error)  # its place among the scores
        self.loss, self.earlier_loss, self.best_error = like.new_full((3, count), torch.inf)
        self.running = like.new_ones(count, dtype=torch.bool)
        self.best_epoch = like.new_zeros(count, dtype=torch.long)
        self.record = like.new_full((), torch.inf)
        self.scores = like.new_full((len(ERROR_MEASURES),), torch.nan)
        self.leader = like.new_zeros((), dtype=torch.long)

    def rank(
        self, scores: Tensor, on_training: Callable[[Tensor], Tensor] | None
    ) -> tuple[int, bool]:
        """The restart that leads by the validation `scores` [measures, restarts], and if a record.

        Of thousands of scores on a few rows, the best is mostly a lucky one. Such luck shows as a
        validation error below the training error. So, given `on_training`, the scores of some
        restarts on the training rows, each is ranked by the greater of the two.
        """
        error = ranked = scores[self.judged].nan_to_num(torch.inf)
        if on_training and len(hopeful := (error < self.record).nonzero().squeeze(1)):
            trained = on_training(hopeful)[self.judged].nan_to_num(torch.inf)
            ranked = error.index_copy(0, hopeful, trained.maximum(error[hopeful]))
        least, place = ranked.min(dim=0)
        leader, is_record = torch.stack([place, least < self.record]).tolist()
        self.record.copy_(least.minimum(self.record))
        self.best_epoch.masked_fill_(error < self.best_error, self.epochs)
        self.best_error.copy_(error.minimum(self.best_error))
        return leader, bool(is_record)

    def stop_those_done(self) -> None:
        """Those that have stalled, reached the goal, run out of patience or become NaN."""
        self.running.logical_and_(~self.loss.isnan())
        if self.stall and self.epochs % _STALL_EPOCHS == 0:
            self.running.logical_and_(self.loss < (1 - self.stall) * self.earlier_loss)
            self.earlier_loss.copy_(self.loss)
        if self.rules.goal:
            is_there = self.loss <= self.rules.goal
            self.running.masked_fill_(is_there, False)
            if self.stall:
                self.running.logical_and_(is_there.sum() < _ENOUGH * len(is_there))
        if self.rules.patience:
            self.running.masked_fill_(self.epochs - self.best_epoch >= self.rules.patience, False)

    def state_dict(self) -> dict[str, Any]:
        tensors = {n: one for n, one in vars(self).items() if isinstance(one, Tensor)}
        return {name: one.cpu().clone() for name, one in tensors.items()} | {"epochs": self.epochs}

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        for name, one in vars(self).items():
            if isinstance(one, Tensor) and name in state:
                stored = state[name]  # an older fit has fewer `scores`; the rest stay NaN
                (one[: len(stored)] if name == "scores" else one).copy_(stored)
        self.epochs = int(state["epochs"])
