"""Fit the configured model to given rows. Runs and cross-validation both come through here."""

import pandas as pd
import torch

from ilnet.devices import resolve_device
from ilnet.errors import InputError
from ilnet.models.base import SolubilityModel, States
from ilnet.models.checkpoint import Checkpoint
from ilnet.models.domain import Domain
from ilnet.models.hybrid import Hybrid
from ilnet.models.mlp import layer_sizes
from ilnet.models.perceptron import parameter_count
from ilnet.models.predictor import Predictor
from ilnet.solvers.memory import require_memory
from ilnet.training import calibration
from ilnet.training.config import Config, HybridConfig
from ilnet.training.engine import MeasurementData, Progress, no_progress, run_trainer
from ilnet.training.hybrid_module import HybridModule
from ilnet.training.mlp_module import MLPModule
from ilnet.training.perceptron_problem import bytes_needed


def fit(
    config: Config, train: pd.DataFrame, validation: pd.DataFrame, progress: Progress = no_progress
) -> Checkpoint:
    """The trained model, with its domain and the facts of its training as `metrics`."""
    if isinstance(config.model, HybridConfig):
        return _fit_hybrid(config, train, progress)
    return _fit_mlp(config, train, validation, progress)


def _fit_mlp(
    config: Config, train: pd.DataFrame, validation: pd.DataFrame, progress: Progress
) -> Checkpoint:
    sizes = layer_sizes(config.model.descriptors, config.model.hidden)
    device = resolve_device(config.trainer.accelerator)
    require_memory(
        bytes_needed(sizes, config.restarts, len(train), device),
        device,
        f"Training {config.restarts:,} restarts of {parameter_count(sizes):,} parameters",
        "lower restarts or model.hidden",
    )
    module = MLPModule(config.model, config.restarts, config.seed)
    data = MeasurementData(train, validation)
    trainer = run_trainer(module, data, config.model.epochs, config.trainer, progress)
    facts = {"epochs": trainer.global_step, "restart": int(module.best_error.argmin())}
    return _checkpoint(module.model, Domain.of(train), facts)


def _fit_hybrid(config: Config, train: pd.DataFrame, progress: Progress) -> Checkpoint:
    """A fine-tuned model keeps the calibration of its start, whose rows are not at hand."""
    domain, start = Domain.of(train), None
    if config.model.init:
        predictor = Predictor.load(config.model.init)
        if not isinstance(predictor.model, Hybrid):
            raise InputError(f"model.init={config.model.init} is not a hybrid model")
        domain, start = domain | predictor.domain, predictor.model
    device = resolve_device(config.trainer.accelerator)
    systems = len(domain.systems)
    needed = 8 * (60 * config.model.members * systems**2 + 500 * len(train))
    require_memory(needed, device, f"Training on {systems:,} systems", "use fewer systems")

    def trained(rows: pd.DataFrame, start: Hybrid | None = None) -> HybridModule:
        module = HybridModule(config.model, States.of(rows, torch.device("cpu")), start)
        run_trainer(module, MeasurementData(rows, rows[:0]), config.model.epochs, config.trainer)
        return module

    folds = config.model.calibration_folds if start is None else 0
    masks = list(calibration.inner_folds(train, folds, config.seed))
    progress("Training", 0, len(masks) + 1)
    module, held_out = trained(train, start), []
    for done, mask in enumerate(masks, start=1):
        progress("Training", done, len(masks) + 1)
        held_out.append(calibration.held_out_errors(trained(train[~mask]).model, train[mask]))
    progress("Training", len(masks) + 1, len(masks) + 1)

    model = module.model
    if start is None:
        model.reach.copy_(torch.tensor(calibration.reaches(module.own_errors, held_out)))
        return _checkpoint(model, domain, {"epochs": config.model.epochs})
    facts = {"epochs": config.model.epochs, "started_from": predictor.checkpoint.data}
    return _checkpoint(model, domain, facts)


def _checkpoint(model: SolubilityModel, domain: Domain, facts: dict[str, object]) -> Checkpoint:
    metrics = {"parameters": model.parameter_count(), **facts}
    return Checkpoint(
        model.kind, model.settings, model.state_dict(), domain.stored(), metrics=metrics
    )
