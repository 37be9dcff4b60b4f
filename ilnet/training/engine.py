"""What every model's training shares: the data module, and a quiet Lightning trainer."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import lightning
import pandas as pd
import torch
from lightning.pytorch.plugins.environments import LightningEnvironment
from threadpoolctl import threadpool_limits
from torch import Tensor

from ilnet.devices import resolve_device
from ilnet.models.base import States
from ilnet.training.config import TrainerConfig

Progress = Callable[[str, int, int], None]  # what is being done, how much of it is, and of how much
Batch = tuple[Tensor, ...]


def no_progress(task: str, done: int, total: int) -> None:
    """The `Progress` that shows nothing."""


class SolubilityModule(lightning.LightningModule):
    """Trains `model`, on all training rows at once."""

    model: torch.nn.Module

    def prepare(self, states: States, x: Tensor) -> None:
        """Fit the scalers. Only the training rows are given."""
        raise NotImplementedError

    def encode(self, states: States, x: Tensor) -> Batch:
        """The tensors that a training or validation step takes."""
        raise NotImplementedError

    def forward(self, states: States) -> Tensor:
        return self.model(states)


class MeasurementData(lightning.LightningDataModule):
    """Training and validation rows, each as one batch that is put on the device once."""

    def __init__(self, train: pd.DataFrame, validation: pd.DataFrame) -> None:
        super().__init__()
        self.train, self.validation = train, validation

    def batches(self, module: SolubilityModule) -> tuple[Batch, Batch | None]:
        def measured(table: pd.DataFrame) -> tuple[States, Tensor]:
            x = torch.tensor(table["x"].to_numpy(float), device=module.device)
            return States.of(table, module.device), x

        train = measured(self.train)
        module.prepare(*train)
        validation = module.encode(*measured(self.validation)) if len(self.validation) else None
        return module.encode(*train), validation

    def train_dataloader(self) -> Any:
        assert self.trainer is not None
        module = self.trainer.lightning_module
        assert isinstance(module, SolubilityModule)
        return _Epochs(self.batches(module))

    def transfer_batch_to_device(
        self, batch: Any, device: torch.device, dataloader_idx: int
    ) -> Any:
        return batch


class _Epochs:
    """The one batch, again and again: a Lightning step is a pass over all the rows."""

    def __init__(self, batch: object) -> None:
        self.batch = batch

    def __iter__(self) -> Iterator[object]:
        while True:
            yield self.batch


class _Reporter(lightning.Callback):
    def __init__(self, progress: Progress) -> None:
        self.progress = progress

    def on_train_batch_end(self, trainer: lightning.Trainer, *_: Any, **__: Any) -> None:
        self.progress("Training", trainer.global_step, trainer.max_steps)

    def on_exception(
        self, trainer: lightning.Trainer, module: lightning.LightningModule, error: BaseException
    ) -> None:
        if isinstance(error, KeyboardInterrupt):
            raise error  # Lightning would exit the interpreter, a notebook's too


def run_trainer(
    module: SolubilityModule,
    data: MeasurementData,
    epochs: int,
    config: TrainerConfig,
    progress: Progress = no_progress,
) -> lightning.Trainer:
    """Fit `module` for at most `epochs` passes over the training rows."""
    device = resolve_device(config.accelerator)
    with _quiet():
        trainer = lightning.Trainer(
            accelerator=device.type,
            devices=1 if device.index is None else [device.index],
            max_steps=epochs,
            callbacks=[_Reporter(progress)],
            # One run is one process, also inside a SLURM job that Lightning would take over.
            plugins=[LightningEnvironment()],
            logger=False,
            enable_checkpointing=False,
            enable_model_summary=False,
            enable_progress_bar=False,
            inference_mode=False,
        )
        trainer.fit(module, datamodule=data)
    return trainer


@contextmanager
def limited_threads(threads: int) -> Iterator[None]:
    """Hold torch and BLAS to `threads`: runs repeat exactly, and share cores without a fight."""
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded before it can be limited)

    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        with threadpool_limits(threads, user_api="blas"):
            yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Lightning's advice on loaders, loggers and hardware, which users cannot act on."""
    logger = logging.getLogger("lightning.pytorch")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="lightning")
            yield
    finally:
        logger.setLevel(level)
