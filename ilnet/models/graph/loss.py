"""The graph network's loss: Huber's, on the logarithm of a property or the logit of x.

It is nearly the absolute error, so that a paper which is far out pulls no harder than any other.
"""

from collections.abc import Callable

from torch import Tensor
from torch.nn.functional import smooth_l1_loss

from ilnet.features.states import States
from ilnet.models.base import Model
from ilnet.models.objective import Forward, Objective

_SQUARED_WITHIN = 0.015  # of the scale on which the training values span ±1: about a paper's error


class HuberLoss(Objective):
    """`scaled` takes the property to that scale."""

    def __init__(
        self, model: Model, states: States, y: Tensor, scaled: Callable[[Tensor], Tensor]
    ) -> None:
        super().__init__(model, states, y)
        self.scaled, self._target = scaled, scaled(y)

    def value(self, forward: Forward) -> Tensor:
        found = self.scaled(forward(self.states))
        return smooth_l1_loss(found, self._target, reduction="sum", beta=_SQUARED_WITHIN)
