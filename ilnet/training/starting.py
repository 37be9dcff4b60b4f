"""How a fit begins: afresh, from the fit before it, or from a checkpoint."""

from pathlib import Path
from typing import Any

from ilnet.errors import InputError, warn
from ilnet.models.abilities import FitsItself
from ilnet.models.base import Model
from ilnet.models.sum_of_squares import SumOfSquares
from ilnet.storage.checkpoint import LIGHTNING_KEY, Checkpoint
from ilnet.storage.lightning import TRAINING_KEY, upgrade
from ilnet.storage.storing import frozen_class, restore
from ilnet.training.lineage import Lineage
from ilnet.training.no_steps import NoSteps
from ilnet.training.one_start import OneStart
from ilnet.training.restarts import Restarts, Task
from ilnet.training.stacked import StackedRestarts

_GO_ON = "use ilnet.Module.load_from_checkpoint, and give no ckpt_path"


def start(task: Task, observer: str | None, earlier: Restarts | None) -> Restarts:
    """Stacked restarts, unless one start will do or `observer` could tell the difference.

    The `earlier` ones, of a fit on the same rows, go on if nobody has changed their model since.
    """
    if isinstance(task.model, FitsItself):
        return NoSteps(task)
    goes_on = isinstance(earlier, StackedRestarts) and earlier.model_is_untouched
    count = _stacked_count(task, observer)
    restarts = StackedRestarts(task, count) if count else OneStart(task)
    if earlier is not None:
        restarts.board.epochs = earlier.board.epochs
        if goes_on:
            restarts.load_state_dict(earlier.state_dict())
    return restarts


def older_design(model: Model, checkpoint: dict[str, Any], path: str | Path) -> Model | None:
    """The model of Lightning's `checkpoint`, if it is an earlier design of `model`."""
    if LIGHTNING_KEY not in checkpoint:
        return None
    stored = Checkpoint.of_content(checkpoint, path)
    if stored.kind != model.registered_name() or frozen_class(stored) in (None, type(model)):
        return None
    warn(
        f"{path} holds an older design of {stored.kind}, so the fit goes on with that one, as "
        "module.model; the model that you gave is not trained"
    )
    return restore(stored, path)


def resume(restarts: Restarts, lineage: Lineage, checkpoint: dict[str, Any], path: object) -> None:
    """Take up the fit in Lightning's `checkpoint`, whose state dict Lightning loads afterwards."""
    upgrade(checkpoint, restarts.model, isinstance(restarts, StackedRestarts))
    saved, state = checkpoint.get(TRAINING_KEY, {}), checkpoint["state_dict"]
    digests = {"rows": lineage.rows, "data": lineage.data["fingerprint"]}
    if any(saved.get(name, digest) != digest for name, digest in digests.items()):
        raise InputError(
            f"{path} was trained and validated on other rows, so its scores mean nothing here and "
            f"this fit cannot resume it. To train it on these rows, {_GO_ON}"
        )
    if not (saved and restarts.load_state_dict(saved)):
        raise InputError(
            f"{path} is not of a fit with these restarts. To train its model, {_GO_ON}"
        )
    if latest := saved.get("latest"):
        beside = {name: one for name, one in state.items() if not name.startswith("model.")}
        checkpoint["state_dict"] = beside | {f"model.{name}": one for name, one in latest.items()}
    if isinstance(restarts, StackedRestarts):
        restarts.forget_weights()


def _stacked_count(task: Task, observer: str | None) -> int:
    """How many restarts to stack, or 0 to train the model's own parameters."""
    objective = task.model.objective(task.train.states, task.train.y)
    count = 1 if task.model.is_deterministic else task.rules.restarts
    if not isinstance(objective, SumOfSquares):
        if count > 1:
            warn("restarts need a sum of squares for their loss, so there is one; sweep over seed")
        return 0
    if count == 1:
        needs_units = objective.rescales and not task.method.is_least_squares
        return int(needs_units and not observer)
    if not (observer or objective.can_draw):
        observer = "layers that the model's constructor does not build"
    if observer:
        warn(f"restarts cannot share {observer}, so there is one")
    return 0 if observer else count
