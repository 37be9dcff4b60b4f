"""Any model as a module from T [n] and P [n] to x [n], by holding its system fixed."""

import copy
from collections.abc import Callable
from typing import Any, Self, TypeVar, cast

import torch
from torch import Tensor, nn

from ilnet.features.states import States
from ilnet.inference.slopes import with_true_slopes
from ilnet.models.abilities import HasCurves
from ilnet.models.base import Model

Module = TypeVar("Module", bound=nn.Module)


def frozen(module: Module) -> Module:
    """A copy in evaluation mode whose parameters are buffers, so that no optimiser finds them."""
    module = copy.deepcopy(module).eval()
    for part in module.modules():
        for name, parameter in list(part.named_parameters(recurse=False, remove_duplicate=False)):
            delattr(part, name)
            part.register_buffer(name, parameter.detach())
        for name, buffer in list(part.named_buffers(recurse=False, remove_duplicate=False)):
            setattr(part, name, buffer.clone())  # or a view would be saved with all of its base
    return module


class _FixedSystem(nn.Module):
    def __init__(self, states: States) -> None:
        super().__init__()
        self.systems, self.accepted = list(states.systems), list(states.columns)

    def states(self, T: Tensor, P: Tensor) -> States:
        """As in `predict`, the further columns that a model accepts are not given."""
        absent = {name: torch.full_like(T, torch.nan) for name in self.accepted}
        return States(self.systems, torch.zeros_like(T, dtype=torch.long), T, P, absent)


class WholeModel(_FixedSystem):
    """A copy of `model`, for the one system of `states`."""

    def __init__(self, model: Model, states: States) -> None:
        super().__init__(states)
        self.model = frozen(model)

    def forward(self, T: Tensor, P: Tensor) -> Tensor:
        if torch.compiler.is_compiling():  # the check of the slopes calls autograd, so has no trace
            return self.model(self.states(T, P))
        return with_true_slopes(self.model, self.states(T, P))


class FoundCurve(_FixedSystem):
    """The same for a model that `HasCurves`, which finds the system's curve once on each device.

    The copy is no submodule, so an exported program has only the tensors that the curve reads.
    """

    def __init__(self, model: Model, states: States) -> None:
        super().__init__(states)
        vars(self)["model"] = frozen(model)
        self.register_buffer("state", torch.cat([states.T, states.P]), persistent=False)
        self._find()

    def forward(self, T: Tensor, P: Tensor) -> Tensor:
        return self._curve(self.states(T, P))

    @torch.inference_mode(False)
    @torch.no_grad()
    def _find(self) -> None:
        states = self.states(*self.get_buffer("state").split(1))
        self._curve = cast(HasCurves, self.model).curves(states)

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        cast(Model, self.model)._apply(fn)
        super()._apply(fn, recurse)._find()
        return self

    def __getstate__(self) -> dict[str, Any]:
        """A closure can be neither copied nor pickled."""
        return super().__getstate__() | {"_curve": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._find()
