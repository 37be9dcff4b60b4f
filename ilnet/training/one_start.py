"""A fit of the model's own parameters, as in any other use of torch."""

from collections.abc import Iterable, Mapping
from typing import Any

import torch
from torch import Tensor

from ilnet.features.modes import evaluating, has_hooks
from ilnet.models.objective import Forward, Objective
from ilnet.models.sum_of_squares import SumOfSquares, trainable_shapes
from ilnet.training.batches import Batch
from ilnet.training.restarts import Restarts, Task, require_finite, rows_without_a_value

Weights = dict[str, Tensor]


class OneStart(Restarts):
    """The model has its latest weights at every step. A copy of the best is put back at the end.

    That is left out if something else has had the last word, as weight averaging does.
    """

    def __init__(self, task: Task) -> None:
        super().__init__(task, task.model, count=1)
        self._best: Weights | None = None
        self._latest: Weights | None = None  # as last judged, if a best is kept
        self._is_as_judged = False  # no step has been taken since
        if self.method.is_least_squares or isinstance(self.objective, SumOfSquares):
            self.write(*self._starts(1))

    def optimizers(self, parameters: Iterable[Tensor]) -> list[torch.optim.Optimizer]:
        """Frozen parameters are among them, so that they can be thawed at any time."""
        own = self if self.task.whole is None else None
        built = self.method.build(parameters, self.weight_decay, own, batched=own is not None)
        return self._on_schedule([built])

    def loss(self, batch: Batch, forward: Forward, index: int = 0) -> Tensor:
        objective, self._is_as_judged = self._objective_for(batch), False
        loss = objective.value(forward)
        self.board.loss.copy_(loss.detach() / len(batch))
        if loss.isnan():  # find out where, before the step spoils every weight
            if self._best is None:
                require_finite(self.model, batch)
            self._nan_rows = self._nan_rows or rows_without_a_value(forward(batch.states), batch)
        return self._penalised(loss, len(batch), objective.penalty)

    def read(self) -> Tensor:
        """With `write`, the `Coordinates` in which Levenberg-Marquardt moves the parameters."""
        return self._squares.weights_of(self.model)

    def write(self, rows: Tensor) -> None:
        self._squares.assign(self.model, rows)

    def follow_changes(self) -> None:
        """Weights from before a layer was frozen, thawed, hooked or set no longer compete."""
        if self._layout() != self._known_layout:
            self._set_objectives()
            self._forget_best()
        self._forget_best_if_set()
        self._is_as_judged = False

    def state_dict(self) -> dict[str, Any]:
        self._forget_best_if_set()
        kept = {"best": self._best, "latest": self._latest if self._has_ended else None}
        return super().state_dict() | {
            name: {key: one.cpu() for key, one in weights.items()}
            for name, weights in kept.items()
            if weights is not None
        }

    def load_state_dict(self, state: Mapping[str, Any]) -> bool:
        """The caller loads the model's weights: those under `latest`, if there are any."""
        if "stacked" in state:
            return False
        self.board.load_state_dict(state["scores"])
        self._best = state.get("best") if self.keeps_best and self.validation else None
        return True

    def _set_objectives(self) -> None:
        super()._set_objectives()
        self._known_layout, self._has_ended = self._layout(), False

    def _layout(self) -> object:
        """What the objectives' short cuts depend on."""
        return trainable_shapes(self.model), has_hooks(self.model)

    def _forget_best_if_set(self) -> None:
        """A callback that holds the weights within limits must not be undone by older ones."""
        if self._is_as_judged and not are_same(self.model.state_dict(), self._latest or {}):
            self._forget_best()

    def _forget_best(self) -> None:
        self._best, self._is_as_judged = None, False
        self.board.record.fill_(torch.inf)

    def _after_step(self, share_done: float) -> None:
        super()._after_step(share_done)
        if self.keeps_best and self.validation is not None:
            self._latest = {name: one.clone() for name, one in self.model.state_dict().items()}
            self._is_as_judged = True

    def _predictions(self, objective: Objective, restarts: Tensor | None) -> Tensor:
        whole = self.task.whole
        if whole is None:
            return objective.predictions().unsqueeze(0)
        with evaluating(whole):
            return whole(objective.states).unsqueeze(0)

    def _keep(self, restart: int) -> None:
        self._best = self._latest

    def _keep_least(self, values: Tensor) -> None:
        """The model has them."""

    def _finish(self) -> None:
        self._forget_best_if_set()
        self._is_as_judged = False
        if self._best is not None:
            self._latest = {name: one.clone() for name, one in self.model.state_dict().items()}
            self.model.load_state_dict(self._best)
            self._has_ended = True


def are_same(first: Mapping[str, Tensor], second: Mapping[str, Tensor]) -> bool:
    """Whether two state dicts hold the same values. NaN is the same as itself."""
    return first.keys() == second.keys() and all(
        one.shape == second[name].shape
        and torch.equal(one.nan_to_num(), second[name].to(one).nan_to_num())
        for name, one in first.items()
    )


def fit_plainly(task: Task, epochs: int) -> None:
    """Prepare and train a model with no trainer: for the many small fits inside a larger one."""
    model, rows = task.model, task.train
    rows.prepare(model.to(rows.y.device))
    start = OneStart(task)
    optimizers = start.optimizers(model.parameters())
    while start.board.epochs < epochs and start.board.running.any():
        start.step(optimizers, model)
        start.judge(epochs)
    start.conclude()
    model.eval()
