"""Many restarts as rows of one matrix of weights, where nothing can tell the difference."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any, cast

import torch
from torch import Tensor

from ilnet.errors import InputError
from ilnet.features.modes import has_hooks, layer_settings
from ilnet.models.objective import Forward, Objective
from ilnet.models.sum_of_squares import SumOfSquares, trainable_shapes
from ilnet.training.batches import Batch
from ilnet.training.one_start import are_same
from ilnet.training.restarts import Restarts, Task, rows_without_a_value

_TINY_NORM = 1e-6  # as in torch's own clipping, against a division by zero


class StackedRestarts(Restarts):
    """They run in a working copy of the model. The model itself is the best so far.

    Attributes:
        weights: [restarts, p]; or a tensor for each restart, if each needs its own optimiser.
    """

    _given: dict[str, Tensor] | None  # the model's state dict, as these restarts have left it

    def __init__(self, task: Task, count: int) -> None:
        super().__init__(task, copy.deepcopy(task.model), count)
        starts = self._starts(count)
        together = self.method.is_least_squares or self.method.is_elementwise
        self.weights = [
            one.requires_grad_() for one in ([torch.cat(starts)] if together else starts)
        ]
        self._give(starts[0])
        self._settings = layer_settings(self.model)
        self._at_failure = torch.cat(starts)  # each restart's weights when its loss became NaN

    def optimizers(self, parameters: Iterable[Tensor]) -> list[torch.optim.Optimizer]:
        built = [self.method.build([weights], self.weight_decay) for weights in self.weights]
        return self._on_schedule(built)

    def loss(self, batch: Batch, forward: Forward, index: int = 0) -> Tensor:
        weights, each = self.weights[index], len(self.board.loss) // len(self.weights)
        loss = (
            cast(SumOfSquares, self._objective_for(batch)).loss(weights).view(each, -1).sum(dim=1)
        )
        own = slice(index, index + each)
        has_failed = (loss.isnan() & ~self.board.loss[own].isnan()).unsqueeze(1)
        kept = self._at_failure.view(len(self.board.loss), -1)[own]
        kept.copy_(weights.detach().view_as(kept).where(has_failed, kept))
        self.board.loss[own] = loss.detach() / len(batch)
        return self._penalised(loss.nansum(), len(batch), lambda: weights.square().sum())

    @torch.no_grad()
    def clip_norms(self, most: float) -> None:
        """As `clip_grad_norm_` would, for each restart alone."""
        for gradient in (weights.grad for weights in self.weights):
            if gradient is not None:
                rows = gradient.view(len(self.board.loss), -1)
                rows.mul_((most / (rows.norm(dim=1, keepdim=True) + _TINY_NORM)).clamp(max=1))

    @property
    def model_is_untouched(self) -> bool:
        """Whether it still has the weights that it was given, and the same ones train."""
        is_alike = trainable_shapes(self.model) == self._squares.shapes
        return is_alike and (self._given is None or are_same(self.model.state_dict(), self._given))

    def follow_changes(self) -> None:
        if not self.model_is_untouched or has_hooks(self.model):
            raise InputError(
                "a callback or hook has changed or frozen the model's weights, or added a hook, "
                "which several restarts cannot follow; give restarts=1"
            )
        settings = layer_settings(self.model)
        for (layer, name), value in settings.items() - self._settings.items():
            setattr(self.working.get_submodule(layer), name, value)
        self._settings = settings

    def forget_weights(self) -> None:
        """The model is about to get the right ones from elsewhere."""
        self._given = None

    def state_dict(self) -> dict[str, Any]:
        return super().state_dict() | {"stacked": [one.detach().cpu() for one in self.weights]}

    @torch.no_grad()
    def load_state_dict(self, state: Mapping[str, Any]) -> bool:
        saved = state.get("stacked", ())
        if [one.shape for one in saved] != [one.shape for one in self.weights]:
            return False
        for own, values in zip(self.weights, saved, strict=True):
            own.copy_(values)
        self.board.load_state_dict(state["scores"])
        return True

    def _rows(self) -> Tensor:
        return torch.cat([weights.detach() for weights in self.weights])

    def _predictions(self, objective: Objective, restarts: Tensor | None) -> Tensor:
        rows = self._rows() if restarts is None else self._rows()[restarts]
        return cast(SumOfSquares, objective).predictions_at(rows)

    def _keep(self, restart: int) -> None:
        self.board.leader.fill_(restart)
        self._give(self._rows().unflatten(0, (len(self.board.loss), -1))[restart])

    def _keep_least(self, values: Tensor) -> None:
        least, place = values.nan_to_num(torch.inf, torch.inf).min(dim=0)
        restart, is_finite = torch.stack([place, least.isfinite()]).tolist()
        if is_finite:
            self._keep(restart)

    def _finish(self) -> None:
        """With no validation rows, the last choice is by the training rows' error, not the loss."""
        if self.board.loss.isnan().all():
            first = self._at_failure.unflatten(0, (len(self.board.loss), -1))[0]
            values = self._squares.predictions_at(first)[0]
            self._nan_rows = rows_without_a_value(values, self.task.train)
        if self.validation is None and len(self.board.loss) > 1:
            self._keep_least(self._scores(self.objective)[self.board.judged])

    def _give(self, weights: Tensor) -> None:
        self._squares.assign(self.model, weights)
        self._given = {name: one.clone() for name, one in self.model.state_dict().items()}
