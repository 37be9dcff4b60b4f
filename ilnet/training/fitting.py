"""Fit the configured model to given rows. Runs and cross-validation both come through here."""

from itertools import count
from typing import Any

import pandas as pd
import torch

from ilnet import chemistry
from ilnet.devices import resolve_device
from ilnet.errors import InputError
from ilnet.models.base import SolubilityModel, States
from ilnet.models.checkpoint import Checkpoint
from ilnet.models.domain import Domain
from ilnet.models.hybrid import Hybrid
from ilnet.models.hybrid.expert import Expert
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
    domain, start = Domain.of(train), None
    facts = {"epochs": config.model.epochs}
    if config.model.init:
        predictor = Predictor.load(config.model.init)
        if not isinstance(predictor.model, Hybrid):
            raise InputError(f"model.init={config.model.init} is not a hybrid model")
        domain, start = domain | predictor.domain, predictor.model
        facts["started_from"] = predictor.checkpoint.data
    device, systems = resolve_device(config.trainer.accelerator), len(domain.systems)
    needed = 8 * (60 * config.model.members * systems**2 + 500 * len(train))
    require_memory(needed, device, f"Training on {systems:,} systems", "use fewer systems")
    if start is None:
        return _checkpoint(Hybrid.of(_new_experts(config, train, progress)), domain, facts)

    # A fine-tuned expert keeps the calibration of its start, whose rows are not at hand.
    experts = list(start.experts)
    choice = {name: start.expert_for(chemistry.gas(name)) for name in train["gas"].unique()}
    for index, rows in train.groupby(train["gas"].map(choice)):
        experts[index] = _trained(config, rows, experts[index], progress).model
    return _checkpoint(Hybrid.of(experts), domain, facts)


def _new_experts(config: Config, train: pd.DataFrame, progress: Progress) -> list[Expert]:
    """An expert for the gases in general, then one for each that is kept separate."""
    separate = [chemistry.gas(name).name for name in config.model.separate]
    family = train["gas"].where(train["gas"].isin(separate), "")
    plans = [
        (rows, list(calibration.inner_folds(rows, config.model.calibration_folds, config.seed)))
        for _, rows in train.groupby(family)
    ]
    total, done = sum(1 + len(masks) for _, masks in plans), count()

    def counted(rows: pd.DataFrame) -> HybridModule:
        progress("Training", next(done), total)
        return _trained(config, rows)

    experts = []
    for rows, masks in plans:
        module = counted(rows)
        held_out = [calibration.held_out_errors(counted(rows[~m]).model, rows[m]) for m in masks]
        module.model.reach.copy_(torch.tensor(calibration.reaches(held_out)))
        experts.append(module.model)
    progress("Training", total, total)
    return experts


def _trained(
    config: Config,
    rows: pd.DataFrame,
    start: Expert | None = None,
    progress: Progress = no_progress,
) -> HybridModule:
    module = HybridModule(config.model, States.of(rows, torch.device("cpu")), start)
    data = MeasurementData(rows, rows[:0])
    run_trainer(module, data, config.model.epochs, config.trainer, progress)
    return module


def _checkpoint(model: SolubilityModel, domain: Domain, facts: dict[str, Any]) -> Checkpoint:
    metrics = {"parameters": model.parameter_count(), **facts}
    return Checkpoint(
        model.kind, model.settings, model.state_dict(), domain.stored(), metrics=metrics
    )
