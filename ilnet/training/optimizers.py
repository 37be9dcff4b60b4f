"""An optimiser with its settings, from a name in `conf/optimizer/`, a mapping or a class."""

import inspect
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import torch
import yaml
from torch import Tensor

from ilnet.errors import InputError, require_between, require_one_of
from ilnet.files import bundled
from ilnet.models.base import Model
from ilnet.solvers.closures import Coordinates
from ilnet.solvers.optimizer import LevenbergMarquardt

Choice = str | Mapping[str, Any] | Callable[..., torch.optim.Optimizer] | None

_ABOUT_RESTARTS: dict[str, Any] = {
    "starts": "constructor",
    "keep": "best",
    "stall": 0.0,
    "rough_epochs": 0,
}
_USUAL = {"adam": {"lr": 0.01}}  # torch's own rate is for many small batches in an epoch
_WARMING, _FIRST_RATE = (
    0.1,
    0.02,
)  # shares of the epochs, and of the rate: Adam starts badly at more
_NO_LIMIT = 2**31  # on steps: the trainer counts the epochs
_ELEMENTWISE = {
    getattr(torch.optim, name)
    for name in "ASGD Adadelta Adagrad Adam AdamW Adamax NAdam RAdam RMSprop Rprop SGD".split()  # noqa: SIM905
}


@cache
def presets() -> dict[str, dict[str, Any]]:
    paths = sorted((bundled("conf") / "optimizer").glob("*.yaml"))
    return {path.stem: yaml.safe_load(path.read_text(encoding="utf-8")) for path in paths}


@dataclass(frozen=True)
class Method:
    """How restarts begin, move and are judged; see `conf/optimizer/trainlm.yaml`."""

    name: str
    make: Callable[..., torch.optim.Optimizer]
    settings: dict[str, Any]
    starts: str
    keep: str
    stall: float
    rough_epochs: int
    schedule: str = "constant"

    @classmethod
    def of(cls, choice: Choice, model: type[Model], **settings: Any) -> "Method":
        """The method that `choice` stands for, with `model`'s own settings where none are given."""
        given: dict[str, Any]
        if callable(choice):
            kind = getattr(choice, "func", choice)
            given = {"name": getattr(kind, "__name__", "own"), "_target_": choice}
        else:
            given = dict(choice) if isinstance(choice, Mapping) else {"name": choice}
            given["name"] = given.get("name") or given.get("_target_") or model.default_optimizer
            if "_target_" not in given:
                require_one_of("optimizer", given["name"], presets())
                given = presets()[given["name"]] | given
        name = given.pop("name")
        chosen: dict[str, Any] = {
            key: value for key, value in (given | settings).items() if value is not None
        }
        own = _USUAL.get(name, {}) | dict(model.optimizer_settings.get(name, {}))
        chosen = _ABOUT_RESTARTS | own | chosen
        make, starts, keep, stall, rough = (
            chosen.pop(key) for key in ("_target_", *_ABOUT_RESTARTS)
        )
        schedule = chosen.pop("schedule", "constant")
        require_one_of("optimizer.schedule", schedule, ("constant", "one-cycle"))
        require_between("optimizer.stall", stall, 0, 1)
        require_between("optimizer.rough_epochs", rough, 0)
        require_one_of("optimizer.starts", starts, ("constructor", "nguyen-widrow"))
        require_one_of("optimizer.keep", keep, ("best", "last", "wary"))
        try:
            make = make if callable(make) else pkgutil.resolve_name(make)
        except (AttributeError, ImportError, ValueError) as error:
            raise InputError(f"optimizer._target_={make} cannot be imported: {error}") from None
        if schedule != "constant" and make is LevenbergMarquardt:
            raise InputError(f"optimizer={name} has no learning rate, and so no schedule")
        return cls(name, make, chosen, starts, keep, stall, rough, schedule)

    @property
    def described(self) -> dict[str, Any]:
        """The settings from which `of` makes it again."""
        own = {name: getattr(self, name) for name in _ABOUT_RESTARTS}
        return (
            own
            | ({} if self.schedule == "constant" else {"schedule": self.schedule})
            | self.settings
        )

    @property
    def is_least_squares(self) -> bool:
        return self._kind is LevenbergMarquardt

    @property
    def is_first_order(self) -> bool:
        """Whether it needs only gradients, so that one instance serves all restarts."""
        step = getattr(self._kind, "step", None)
        closure = inspect.signature(step).parameters.get("closure") if step else None
        return closure is None or closure.default is not closure.empty

    @property
    def is_elementwise(self) -> bool:
        """Whether it moves each number by its own gradient alone, whatever tensor it is in."""
        return self._kind in _ELEMENTWISE

    @property
    def can_stack(self) -> bool:
        """Whether it takes the same steps on a row of flat weights as on a model's layers."""
        return self.is_elementwise or self.is_least_squares or self._kind is torch.optim.LBFGS

    def build(
        self,
        parameters: Iterable[Tensor],
        weight_decay: float,
        coordinates: Coordinates | None = None,
        batched: bool = True,
    ) -> torch.optim.Optimizer:
        """The last three are Levenberg-Marquardt's. Any other has the decay in its loss."""
        own: dict[str, Any] = {"batched": batched, "max_steps": _NO_LIMIT}
        own |= {"weight_decay": weight_decay, "coordinates": coordinates}
        try:
            return self.make(
                list(parameters), **((own if self.is_least_squares else {}) | self.settings)
            )
        except (TypeError, ValueError) as error:
            raise InputError(f"optimizer={self.name} refuses its settings: {error}") from error

    def follow_schedule(self, optimizer: torch.optim.Optimizer, share_done: float) -> None:
        """Set the rate for an epoch that begins this far through the planned ones.

        One cycle rises in a line from near 0, and falls in a line to 0 (after Smith and Topin,
        arXiv 1708.07120). A further fit of the same module is a further cycle.
        """
        if self.schedule == "one-cycle":
            share = share_done % 1
            factor = min(_FIRST_RATE + share / _WARMING, (1 - share) / (1 - _WARMING))
            for group in optimizer.param_groups:
                group["lr"] = factor * optimizer.defaults["lr"]

    @property
    def _kind(self) -> Any:
        return getattr(self.make, "func", self.make)
