"""The graph network's loss: Huber's, on the logarithm of a property or the logit of x.

It is nearly the absolute error, so that a paper which is far out pulls no harder than any other.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from torch import Tensor
from torch.nn.functional import smooth_l1_loss

from ilnet.features.modes import evaluating
from ilnet.features.states import States
from ilnet.models.graph.rehearsal import ROWS_PER_SYSTEM
from ilnet.models.objective import Forward, Objective

if TYPE_CHECKING:
    from ilnet.models.graph.model import GraphNetwork

_SQUARED_WITHIN = 0.015  # of the scale on which the training values span ±1: about a paper's error


def huber(found: Tensor, wanted: Tensor) -> Tensor:
    return smooth_l1_loss(found, wanted, reduction="sum", beta=_SQUARED_WITHIN)


class HuberLoss(Objective):
    """With a term for what the model knew before, if it is being fine-tuned."""

    model: GraphNetwork

    def __init__(self, model: GraphNetwork, states: States, y: Tensor) -> None:
        super().__init__(model, states, y)
        self._target = model.scaled(y)

    def value(self, forward: Forward) -> Tensor:
        loss = huber(self.model.scaled(forward(self.states)), self._target)
        if (earlier := self.model.rehearsal) is None:
            return loss
        forgotten = huber(self.model.effects(earlier.molecules), earlier.effects)
        return loss + ROWS_PER_SYSTEM * forgotten * len(self.y) / earlier.rows

    def after_step(self, share_done: float) -> None:
        if (earlier := self.model.rehearsal) is not None:
            with evaluating(self.model):
                self.model.drift.copy_(earlier.drift_after(self.model.effects(earlier.molecules)))
