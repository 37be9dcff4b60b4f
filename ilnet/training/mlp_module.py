"""Training the thesis's network: all restarts as one Levenberg-Marquardt batch."""

from typing import cast

import numpy as np
import torch
from torch import Tensor, nn

from ilnet.errors import InputError
from ilnet.models.base import States
from ilnet.models.mlp import MLP
from ilnet.models.perceptron import nguyen_widrow
from ilnet.solvers.optimizer import LevenbergMarquardt
from ilnet.training.config import MLPConfig
from ilnet.training.engine import Batch, SolubilityModule
from ilnet.training.perceptron_problem import PerceptronProblem


class MLPModule(SolubilityModule):
    """Trains `restarts` networks, and leaves in `model` the best of them on validation rows."""

    model: MLP
    best_weights: Tensor  # [restarts, p]
    best_error: Tensor  # [restarts] mean relative deviation on validation rows
    best_epoch: Tensor  # [restarts]

    def __init__(self, config: MLPConfig, restarts: int, seed: int) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.config = config
        self.model = MLP(config.descriptors, config.hidden)
        randoms = np.random.default_rng(seed).spawn(restarts)  # more restarts extend fewer
        starts = torch.stack([nguyen_widrow(self.model.sizes, random) for random in randoms])
        self.restarts = nn.Parameter(starts)
        self.register_buffer("best_weights", starts.clone())
        self.register_buffer("best_error", starts.new_full((restarts,), torch.inf))
        self.register_buffer("best_epoch", torch.zeros(restarts, dtype=torch.long))

    def prepare(self, states: States, x: Tensor) -> None:
        self.model.fit_scalers(states, x)

    def encode(self, states: States, x: Tensor) -> Batch:
        return self.model.inputs(states), x

    def configure_optimizers(self) -> LevenbergMarquardt:
        damping = self.config.optimizer
        return LevenbergMarquardt(
            [self.restarts],
            batched=True,
            max_steps=self.config.epochs,
            weight_decay=self.config.weight_decay,
            damping=damping.damping,
            decrease=damping.decrease,
            increase=damping.increase,
            max_damping=damping.max_damping,
        )

    def problem(self, inputs: Tensor, x: Tensor) -> PerceptronProblem:
        """Residuals in the scaled target; relative ones are (x_calc - x) / x."""
        scaler = self.model.target_scaler
        relative = self.config.residuals == "relative"
        row_weights = scaler.half_range / x if relative else torch.ones_like(x)
        return PerceptronProblem(self.model.sizes, inputs, scaler(x), row_weights)

    def training_step(self, batch: tuple[Batch, Batch | None], batch_idx: int) -> None:
        (inputs, x), validation = batch
        if self.config.patience and validation is None:
            raise InputError("model.patience needs validation rows; raise validation_fraction")
        optimizer = cast(LevenbergMarquardt, self.optimizers())
        problem = self.problem(inputs, x)
        loss = optimizer.step(lambda: problem)
        penalty = self.config.weight_decay * self.restarts.detach().square().sum(-1)
        optimizer.halt((loss - penalty) / len(x) <= self.config.goal)
        if self.config.patience:
            self._keep_best(validation or (inputs, x), batch_idx)
            optimizer.halt(batch_idx - self.best_epoch >= self.config.patience)
        if optimizer.finished or batch_idx + 1 == self.trainer.max_steps:
            self._keep_best(validation or (inputs, x), batch_idx)
            self.model.weights.data.copy_(self.best_weights[self.best_error.argmin()])
            self.trainer.should_stop = True

    @torch.no_grad()
    def _keep_best(self, rows: Batch, epoch: int) -> None:
        inputs, x = rows
        error = (self.model.solubility(self.restarts, inputs) / x - 1).abs().mean(dim=1)
        better = error < self.best_error
        self.best_weights = torch.where(better.unsqueeze(1), self.restarts, self.best_weights)
        self.best_error = torch.where(better, error, self.best_error)
        self.best_epoch = self.best_epoch.masked_fill(better, epoch)
