"""The Lightning module that trains any model with any optimiser that suits it."""

import inspect
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict, fields, replace
from operator import ne
from pathlib import Path
from typing import Any, Self, cast

import lightning
import torch
from lightning.pytorch.utilities.model_helpers import is_overridden
from torch import Tensor

from ilnet.errors import InputError, warn
from ilnet.features.modes import has_gradient_hooks, is_compiled, wake
from ilnet.features.states import States
from ilnet.files import plain
from ilnet.metrics import ERROR_MEASURES
from ilnet.models.abilities import Calibrated, FitsItself, KnowsItsProperty
from ilnet.models.base import Model
from ilnet.progress import Progress, no_progress
from ilnet.storage.checkpoint import LIGHTNING_KEY, Checkpoint, find_checkpoint, unpack
from ilnet.storage.lightning import TRAINING_KEY
from ilnet.storage.storing import checkpoint_of, holding, restore
from ilnet.training import distributed
from ilnet.training.batches import Batch
from ilnet.training.calibration import calibrate
from ilnet.training.data import DataModule
from ilnet.training.hooks import essential, keep_essential_hooks
from ilnet.training.lineage import Lineage, digest_of
from ilnet.training.observers import extends_model, observer
from ilnet.training.one_start import fit_plainly
from ilnet.training.optimizers import Choice, Method, presets
from ilnet.training.restarts import Restarts, Task, is_least_squares
from ilnet.training.scoreboard import Rules
from ilnet.training.sizes import suitable_optimizer
from ilnet.training.stacked import StackedRestarts
from ilnet.training.starting import older_design, resume, start


class Module(lightning.LightningModule):
    """Trains `model`'s own parameters, so torch's and Lightning's usual means all work on it.

    When the fit ends, the model has the weights that did best on the validation rows. With an
    optimiser from your own `configure_optimizers`, or under weight averaging, it has the last.

    Several `restarts` train side by side in a copy, and `model` is the best of them so far. Where
    something could tell the difference, such as a hook, there is a warning and one start.

    It logs `train/loss`, `val/aard` (in percent) and `val/mae` at every epoch, and a test logs
    `test/aard` and `test/mae`. `ilnet.load` opens the checkpoints that Lightning saves of it.

    A subclass's hooks need not call `super()`: where they do not, this class's run after them.

    Under DDP the ranks share out the rows of each batch, so that the steps are those of one device.

    Args:
        optimizer: trainlm, lm, adam, lbfgs or a class of torch's; by default the model's own, or
            adam for a large one.
        seed: of the starts. The first is the model as given, unless trainlm draws it.
        goal, residuals, weight_decay, patience: as the config keys under `model.`.
        settings: the optimiser's, such as `lr`.
    """

    restarts: Restarts  # from the start of a fit. It is no submodule, so no state dict has it.

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        keep_essential_hooks(cls, Module)

    def __init__(
        self,
        model: Model,
        optimizer: Choice = None,
        restarts: int = 1,
        *,
        seed: int = 0,
        goal: float = 0.0,
        residuals: str = "absolute",
        weight_decay: float = 0.0,
        patience: int | None = None,
        **settings: Any,
    ) -> None:
        super().__init__()
        self.model = getattr(model, "_orig_mod", model)  # what `torch.compile` has wrapped
        if not isinstance(self.model, Model):
            raise InputError(f"ilnet.Module takes an instance of ilnet.Model, not {model!r}")
        self._wrappers = [] if model is self.model else [model]  # in a list, to be no submodule
        # Of a subclass that makes its own optimiser, nothing is known but that it takes gradients.
        self._has_own_optimizer = is_overridden("configure_optimizers", self, Module)
        optimizer = optimizer or suitable_optimizer(self.model, settings)
        self.method = Method.of(optimizer, type(self.model), **settings)
        self.rules = Rules(restarts, seed, goal, residuals, weight_decay, patience)
        self.automatic_optimization = self._takes_gradients
        # Whether callbacks may read its metrics: `self.log` is as slow as a small network's step.
        self.is_monitored = True
        self.progress: Progress = no_progress  # of calibration
        self.scratch: Path | None = None  # where calibration keeps its finished folds
        self._lineage: Lineage | None = None
        self._earlier: Restarts | None = None  # those of the last fit, if it had the same rows
        self._was_trained = self._is_calibrated = self._is_prepared = False
        self._losses: dict[int, Tensor] = {}  # of this epoch's batches
        self._hooks_run: set[str] = set()
        self._took_step = False  # whether this class's `training_step` has run on this batch
        self._is_unjudged = False  # whether any step has been taken since the last `_judge`
        self._steps_before = 0  # the trainer's count, at the start of this batch
        described: dict[str, Any] = {
            "model": self.model.registered_name(),
            "optimizer": self.method.name,
        }
        described |= asdict(self.rules) | {"settings": self.method.described}
        self.save_hyperparameters(plain(described))

    @classmethod
    def load_from_checkpoint(  # type: ignore[override]
        cls, checkpoint_path: str | Path, map_location: Any = None, **arguments: Any
    ) -> Self:
        """The module around a checkpoint's model. Nothing that the file names is imported.

        `arguments` replace the stored ones. An optimiser that was not named must be given again.
        """
        path = find_checkpoint(checkpoint_path)
        content = unpack(path)
        model = restore(Checkpoint.of_content(content, path), path)
        given = _stored_arguments(
            cls, content.get("hyper_parameters", {}), "optimizer" in arguments
        )
        for option in ("strict", "weights_only", "hparams_file"):  # Lightning's, of no use here
            arguments.pop(option, None)
        module = cls(model, **(given | arguments))
        beside = {
            n: v for n, v in content.get("state_dict", {}).items() if not n.startswith("model.")
        }
        module.load_state_dict(beside, strict=False)  # a subclass's own parameters
        return module.to(map_location or "cpu")

    def forward(self, states: States) -> Tensor:
        return (self._wrappers[0] if self._wrappers else self.model)(states)

    def configure_optimizers(self) -> Any:
        return self.restarts.optimizers(self.parameters())

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor | None:
        restarts, loss = self.restarts, None
        self._took_step = self._is_unjudged = True
        if self.automatic_optimization:
            loss = restarts.loss(batch, self)
        else:
            self._step_optimizers()
        rows = float(len(batch))
        if self.trainer.world_size > 1 and loss is not None:
            loss, rows = distributed.shared_loss(self, loss, restarts.board.loss, batch)
        self._losses[batch_idx] = restarts.board.loss * (rows / len(restarts.task.train))
        if not self.automatic_optimization:
            self._judge()
        return loss

    def validation_step(self, batch: Batch, batch_idx: int) -> None:
        self._log(self._errors("val", batch), len(batch))

    def test_step(self, batch: Batch, batch_idx: int) -> None:
        self._log(self._errors("test", batch), len(batch))

    def predict_step(self, batch: Batch, batch_idx: int = 0) -> Tensor:
        return self(batch.states)

    def checkpoint(self) -> Checkpoint:
        """The model as it stands, with what it was trained on."""
        origin, lineage = self.model.origin, self._lineage
        if lineage is None:
            if origin is None:
                raise InputError("this module has not been trained, so there is nothing to save")
            return replace(origin, weights=self.model.state_dict())
        board = self.restarts.board
        metrics = {"parameters": self.model.parameter_count(), "epochs": board.epochs}
        metrics |= {} if self.model.is_deterministic else {"restart": int(board.leader)}
        metrics |= {"started_from": origin.data} if origin else {}
        record = {"config": dict(self.hparams), "data": lineage.data, "metrics": metrics}
        return checkpoint_of(self.model, lineage.measured, lineage.domain, **record)

    def require_divisible(self, what: str = "on one device; give the trainer devices=1") -> None:
        """Refuse to share out the rows, unless the parts' gradients add up to a step."""
        if self.model.is_deterministic or not self._takes_gradients:
            way_out = "" if self.model.is_deterministic else ", or choose optimizer=adam"
            raise InputError(
                f"model={self.model.registered_name()} with optimizer={self.method.name} takes "
                f"all rows at once, {what}{way_out}"
            )

    # Lightning's hooks, in the order in which it calls them.

    def prepare_data(self) -> None:
        """This comes before any callback's setup, in which weight averaging copies the module."""
        self._is_prepared = self.trainer.state.fn == "fit" and self.trainer.world_size == 1
        if self._is_prepared:
            self._prepare()

    @essential
    def setup(self, stage: str) -> None:
        if stage == "fit":
            if not self._is_prepared:
                self._prepare()
            self._is_prepared, self._losses = False, {}
            self._start()
            if self.trainer.world_size > 1:
                distributed.share_gradients(self, self.restarts)
        elif isinstance(data := self.trainer.datamodule, DataModule):  # type: ignore[attr-defined]
            data.keep_usable(self.model)

    @essential
    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        path = self.trainer.ckpt_path or "the checkpoint"
        is_fit = self.trainer.state.fn == "fit"
        if is_fit and (older := older_design(self.model, checkpoint, path)):
            self.model, self._wrappers, self._lineage = older, [], None
            self._prepare()
            self._start()
        self._is_calibrated = True
        if is_fit:
            resume(self.restarts, cast(Lineage, self._lineage), checkpoint, path)
            return
        stored = Checkpoint.of_content(checkpoint, path)
        shapes = (
            {n: one.shape for n, one in w.items()}
            for w in (stored.weights, self.model.state_dict())
        )
        if self.model.learned or ne(*shapes):  # the weights alone would not make it that model
            self.model, self._wrappers = restore(stored, path), []
        self.model.origin, self._lineage = replace(stored, weights={}), None
        state = checkpoint["state_dict"]
        own = {name: one for name, one in state.items() if not name.startswith("restarts.")}
        migrated = {f"model.{name}": one for name, one in stored.weights.items()}
        if not migrated.keys() <= own.keys():  # the state dict still has an older format's weights
            own = {n: one for n, one in own.items() if not n.startswith("model.")} | migrated
        checkpoint["state_dict"] = own

    @essential
    def on_train_start(self) -> None:
        if isinstance(self.model, Calibrated) and not self._is_calibrated:
            where = self.device, self.rules.seed, self.progress, self.scratch
            calibrate(self.model, self._data.train_dataloader(), self._refitted, *where)
        self._is_calibrated = True
        if any(map(is_least_squares, self.trainer.optimizers)):  # perhaps a subclass's own
            self.automatic_optimization = False
            if has_gradient_hooks(self):
                warn(
                    "Levenberg-Marquardt takes no gradient, so hooks on gradients play no part; "
                    "freeze parameters with requires_grad_(False), or choose optimizer=adam"
                )
        if not self.restarts.board.running.any():  # resumed from its very end
            self.trainer.should_stop = True

    def on_before_batch_transfer(self, batch: Batch, dataloader_idx: int) -> Batch:
        ranks = self.trainer.world_size
        is_shared = ranks > 1 and self.trainer.training
        return batch.share(self.global_rank, ranks) if is_shared else batch

    @essential
    def on_train_batch_start(self, batch: Batch, batch_idx: int) -> None:
        self._took_step, self._steps_before = False, self.trainer.global_step
        if self.is_monitored:  # or no callback can have changed anything
            self.restarts.follow_changes()

    def configure_gradient_clipping(
        self,
        optimizer: torch.optim.Optimizer,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        by_norm = gradient_clip_val and (gradient_clip_algorithm or "norm") == "norm"
        if by_norm and isinstance(self.restarts, StackedRestarts):
            self.restarts.clip_norms(cast(float, gradient_clip_val))
        else:
            self.clip_gradients(optimizer, gradient_clip_val, gradient_clip_algorithm)

    def optimizer_step(self, epoch: int, batch_idx: int, *args: Any, **kwargs: Any) -> None:
        """An epoch is judged here, since validation and checkpoints come before its last hook."""
        super().optimizer_step(epoch, batch_idx, *args, **kwargs)
        self._judge_if_last(batch_idx)

    @essential
    def on_train_batch_end(self, outputs: Any, batch: Batch, batch_idx: int) -> None:
        """Here is where a subclass's own steps are seen to."""
        if not self._took_step:
            self._follow_own_step((outputs or {}).get("loss"))
        self._judge_if_last(batch_idx)

    @essential
    def on_train_epoch_end(self) -> None:
        if self._is_unjudged:  # a callback has stopped it between two batches
            self._judge()

    @essential
    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        """A callback may have put other weights in the state dict, such as averaged ones."""
        state = checkpoint["state_dict"]
        weights = {n.removeprefix("model."): v for n, v in state.items() if n.startswith("model.")}
        with holding(self.model, weights):
            checkpoint[LIGHTNING_KEY] = self.checkpoint().content()
        if self._lineage is not None:
            checkpoint[TRAINING_KEY] = self.restarts.state_dict() | {"rows": self._lineage.rows}

    @essential
    def on_train_end(self) -> None:
        self.restarts.conclude()

    @property
    def _data(self) -> DataModule:
        data = self.trainer.datamodule  # type: ignore[attr-defined]
        if not isinstance(data, DataModule):
            raise InputError("give the ilnet.DataModule itself: trainer.fit(module, data)")
        return data

    @property
    def _takes_gradients(self) -> bool:
        is_first_order = self.method.is_first_order and not isinstance(self.model, FitsItself)
        return self._has_own_optimizer or is_first_order

    def _prepare(self) -> None:
        """Let the model learn what needs no optimiser, unless it has from these very rows."""
        trainer, data = self.trainer, self._data
        if str(trainer.precision) in ("16-true", "bf16-true"):
            raise InputError(f"ilnet's models are float64; leave out precision={trainer.precision}")
        if trainer.world_size > 1:
            self.require_divisible()
        data.keep_usable(self.model)
        if len(data.train_dataloader()) > 1:
            self.require_divisible("not in batches; leave out batch_size")

        device = trainer.strategy.root_device
        self.to(device).double()  # a layer that was added since it was built may be float32
        wake(self.model)
        self._was_trained = self._lineage is not None or self.model.is_trained
        if self._lineage is None or self._lineage.rows != digest_of(data):
            if self._lineage is not None:
                self.model.origin = replace(self.checkpoint(), weights={})
            if isinstance(self.model, KnowsItsProperty):
                self.model.take_property(data.measured)
            data.train_dataloader().whole.to(device).prepare(self.model)
            self._lineage, self._is_calibrated = Lineage.of(data, self.model), False
            self._earlier = None
        else:
            self._earlier = self.restarts
        if trainer.world_size > 1:
            distributed.take_first_ranks_weights(self)

    def _start(self) -> None:
        reason = observer(self, Module, self.model, self.method, *self._wrappers)
        self.restarts = start(self._task(), reason, self._earlier)

    def _task(self) -> Task:
        data, device, method = self._data, self.trainer.strategy.root_device, self.method
        train, validation = (
            loader.whole.to(device) if len(loader) else None
            for loader in (data.train_dataloader(), data.val_dataloader())
        )
        if self._has_own_optimizer:
            method = replace(method, keep="last", starts="constructor", stall=0.0)
        whole = self if extends_model(self, Module, self.model) else None
        if whole is not None:  # the best weights of the model alone would not suit the rest
            method = replace(method, keep="last")
        judging = validation, data.measured.error
        return Task(
            self.model, method, self.rules, cast(Batch, train), *judging, self._was_trained, whole
        )

    @torch.compiler.disable
    def _step_optimizers(self) -> None:
        optimizers: Any = self.optimizers()
        with self._uncompiled():
            self.restarts.step(optimizers if isinstance(optimizers, list) else [optimizers], self)

    def _uncompiled(self) -> AbstractContextManager[Any]:
        """Levenberg-Marquardt takes derivatives that compiled code does not have."""
        is_needed = self.method.is_least_squares and is_compiled(self.model)
        return torch.compiler.set_stance("force_eager") if is_needed else nullcontext()

    def _follow_own_step(self, loss: Tensor | None) -> None:
        """After a `training_step` that did not call this class's, and that returned `loss`."""
        has_stepped = self.trainer.global_step > self._steps_before
        if loss is not None and not (self.automatic_optimization or has_stepped):
            raise InputError(
                f"your training_step returns a loss, but optimizer={self.method.name} takes its "
                'own steps, so nothing was trained; give optimizer="adam", or step it yourself'
            )
        self.restarts.follow_own_step(loss)
        self._is_unjudged = True

    def _judge_if_last(self, batch_idx: int) -> None:
        is_last = batch_idx + 1 == self.trainer.num_training_batches
        if self._is_unjudged and (is_last or self.trainer.global_step == self.trainer.max_steps):
            self._judge()

    @torch.compiler.disable
    def _judge(self) -> None:
        """End an epoch, and log it."""
        restarts, trainer, self._is_unjudged = self.restarts, self.trainer, False
        if trainer.world_size > 1:
            distributed.average(self, restarts.running_statistics())
        restarts.judge(self._planned_epochs)
        values = {}
        if self._losses:  # unless a subclass has a training step of its own
            losses = torch.stack(list(self._losses.values())).sum(dim=0)
            values["train/loss"] = losses.nan_to_num(torch.inf).min()
        self._losses.clear()
        if restarts.validation is not None and not trainer.enable_validation:
            values |= zip((f"val/{n}" for n in ERROR_MEASURES), restarts.board.scores, strict=True)
        if self.is_monitored:
            self._log(values, 1)
        else:
            numbers = dict(zip(values, torch.stack(list(values.values())).tolist(), strict=True))
            epoch = trainer.current_epoch
            for logger in trainer.loggers:
                logger.log_metrics(numbers | {"epoch": epoch}, epoch)
        if trainer.strategy.broadcast(not restarts.board.running.any()):  # all ranks stop, or none
            trainer.should_stop = True

    def _refitted(self, batch: Batch) -> Any:
        """A new model like this one, trained in the same way on other rows."""
        fresh = self.model.untrained()
        fit_plainly(Task(fresh, self.method, self.rules, batch), self._planned_epochs)
        return fresh

    @property
    def _planned_epochs(self) -> int:
        limits = (cast(int, self.trainer.max_epochs), self.trainer.max_steps)
        return min((n for n in limits if n and n > 0), default=self.model.training_keys["epochs"])

    def _errors(self, part: str, batch: Batch) -> dict[str, Tensor]:
        found = self(batch.states)
        return {f"{part}/{name}": error(found, batch.y) for name, error in ERROR_MEASURES.items()}

    def _log(self, values: dict[str, Tensor], rows: int) -> None:
        sync = self.trainer.world_size > 1
        for name, value in values.items():
            is_shown = "mae" not in name
            self.log(
                name, value, is_shown, on_step=False, on_epoch=True, batch_size=rows, sync_dist=sync
            )


def _stored_arguments(kind: type, stored: dict[str, Any], has_optimizer: bool) -> dict[str, Any]:
    """Of a checkpoint's hyperparameters, those that the constructor of `kind` takes."""
    given = {f.name: stored[f.name] for f in fields(Rules) if f.name in stored}
    if stored.get("optimizer") in presets() and not has_optimizer:
        settings = {k: v for k, v in stored["settings"].items() if k != "_target_"}
        given |= {"optimizer": stored["optimizer"], **settings}
    taken = inspect.signature(kind).parameters
    its_own = taken.keys() - inspect.signature(Module).parameters.keys()
    given |= {name: stored[name] for name in its_own if name in stored}
    takes_any = any(one.kind == one.VAR_KEYWORD for one in taken.values())
    return {name: value for name, value in given.items() if takes_any or name in taken}
