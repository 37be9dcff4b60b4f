"""The graph network as a model: of any property, with intervals."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import torch
from torch import Tensor, nn
from torch.func import functional_call

from ilnet.caveats import caveats_of
from ilnet.caveats.codes import Code
from ilnet.data.properties import Property
from ilnet.errors import InputError, require_between
from ilnet.features.featuriser import Features
from ilnet.features.states import States, System
from ilnet.models.abilities import (
    Calibrated,
    CalibrationSet,
    GivesIntervals,
    HasCurves,
    KnowsItsProperty,
    NeedsNoValidation,
)
from ilnet.models.base import Model
from ilnet.models.domain import Novelty
from ilnet.models.estimate import Estimate
from ilnet.models.graph import forms
from ilnet.models.graph.layers import Encoder, Head
from ilnet.models.graph.loss import HuberLoss
from ilnet.models.graph.molecules import Molecules
from ilnet.models.graph.training_set import TrainingSet
from ilnet.models.hybrid.activity import ln_activity, ln_water_activity
from ilnet.models.hybrid.estimates import fraction
from ilnet.models.objective import Objective
from ilnet.models.scaler import RangeScaler
from ilnet.registry import register

_BATCHES_KEPT = 3  # whose graphs stay on the device: the training, validation and test rows


@register("graph")
class GraphNetwork(
    Model, Calibrated, GivesIntervals, HasCurves, KnowsItsProperty, NeedsNoValidation
):
    """`encoder` turns each molecule into a vector, and `head` a system's vectors into a curve.

    `conf/model/graph.yaml` explains the arguments. Training sets the last two.
    """

    default_features, default_optimizer, uses_constants = None, "adamw", False
    training_keys: ClassVar = {"epochs": 1000}
    optimizer_settings: ClassVar = {
        "adamw": {
            "lr": 0.01,
            "betas": (0.9, 0.98),
            "weight_decay": 0.1,
            "schedule": "one-cycle",
            "keep": "last",
        }
    }
    learned = ("is_solubility", "trained_on")

    # [1, 2, novelties] half of a 90 % interval, in ln y or logit x, with an ion that is new and
    # with none; NaN if unknown
    half_width: Tensor

    def __init__(
        self,
        features: Features | None = None,
        width: int = 48,
        rounds: int = 3,
        readout: int = 96,
        terms: int = 64,
        dropout: float = 0.2,
        calibration_folds: int = 2,
        is_solubility: bool = False,
        trained_on: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(features)
        for name, size in {"width": width, "readout": readout, "terms": terms}.items():
            require_between(f"model.{name}", size, 1, 4096)
        require_between("model.rounds", rounds, 0, 32)
        require_between("model.dropout", dropout, 0, 0.9)
        require_between("model.calibration_folds", calibration_folds, 0, 5)
        self.encoder = Encoder(width, rounds)
        self.head = Head(self.encoder.size, readout, terms, forms.COEFFICIENTS, dropout)
        self.target_scaler = RangeScaler(1)  # of ln y, or of logit x
        self.register_buffer("half_width", torch.full((1, 2, len(Novelty)), torch.nan))
        self.calibration_folds, self.is_solubility = calibration_folds, is_solubility
        self._seen = TrainingSet(**(trained_on or {}))
        self.head.make_room(len(self._seen.liquids))
        self._batches: list[tuple[Sequence[System], Molecules]] = []

    def forward(self, states: States) -> Tensor:
        return self.curves(states)(states)

    def curves(self, states: States) -> Callable[[States], Tensor]:
        coefficients = self._coefficients(self._molecules(states))
        return lambda rows: self._unlinked(self._curve(coefficients, rows))

    def estimate(self, states: States) -> Estimate:
        value, guesses = self(states), self._seen.guesses(states)
        new_ions, novelty = self._seen.new_ions(states), self._seen.known.novelties(states)
        half_width = self.half_width[0, (~new_ions.any(dim=0)).long(), novelty]
        for guess in guesses:
            half_width = half_width.masked_fill(guess.rows, torch.nan)
        low, high = (self._unlinked(self._link(value) + side * half_width) for side in (-1, 1))
        ions = caveats_of({Code.NEW_CATION: new_ions[0], Code.NEW_ANION: new_ions[1]})
        return Estimate(value, (low, high), [*guesses, *ions], novelty)

    def take_property(self, measured: Property) -> None:
        if self.is_trained and measured.is_solubility != self.is_solubility:
            raise InputError(
                f"this graph network was not trained on the {measured.title}; build a new one, and "
                "give it this one's encoder: new.encoder.load_state_dict(old.encoder.state_dict())"
            )
        self.is_solubility = measured.is_solubility

    @torch.no_grad()
    def prepare(self, states: States, y: Tensor) -> None:
        self.target_scaler.fit(self._link(y).unsqueeze(1))
        self._seen, self._batches = self._seen.plus(states), []
        self.head.make_room(len(self._seen.liquids))

    def objective(self, states: States, y: Tensor, relative: bool = False) -> Objective:
        if self.is_solubility:  # the cubic equation is solved once, and not at each step
            states = states.caching(self, self.inputs(states))
        return HuberLoss(self, states, y, lambda values: self.target_scaler(self._link(values)))

    def calibration_sets(self, states: States) -> list[CalibrationSet]:
        """A network that is fine-tuned keeps its calibration, whose rows are not at hand."""
        if self.origin is not None or self.has_intervals:
            return []
        rows = torch.arange(len(states), device=states.T.device)
        folds = self.calibration_folds
        return [CalibrationSet(rows, torch.zeros_like(rows), self.half_width, folds)]

    def standard_errors(self, states: States, y: Tensor) -> Tensor:
        error = (self._link(self(states)) - self._link(y)).abs()
        for guess in self._seen.guesses(states):
            error = error.masked_fill(guess.rows, torch.nan)
        kinds = ~self._seen.new_ions(states).any(dim=0), self._seen.known.novelties(states)
        return torch.stack([error, *(kind.double() for kind in kinds)], dim=1)

    def untrained(self) -> "GraphNetwork":
        fresh = super().untrained()
        fresh.is_solubility = self.is_solubility
        return fresh

    @property
    def trained_on(self) -> dict[str, Any]:
        return self._seen.stored

    @property
    def has_intervals(self) -> bool:
        return bool(self.half_width.isfinite().any())

    def _coefficients(self, molecules: Molecules) -> Tensor:
        """[systems, COEFFICIENTS]. A training step is in float32, which is twice as quick."""
        if not self.training:
            return self.head(self.encoder(molecules), molecules)
        molecules = molecules.in_precision(torch.float32)
        vectors = _in_float32(self.encoder, molecules)
        return _in_float32(self.head, vectors, molecules).double()

    def _curve(self, coefficients: Tensor, states: States) -> Tensor:
        """ln y or logit x [n]."""
        if self.is_solubility:
            own = coefficients.index_select(0, states.system)
            return forms.ln_loading(own, states.T, self.inputs(states))
        terms = forms.terms_of_a_logarithm(states.T, states.P)
        own = coefficients[:, : terms.shape[1]].index_select(0, states.system)
        return self.target_scaler.inverse((own * terms).sum(dim=1))

    def inputs(self, states: States) -> Tensor:
        """For a solubility, ln of the gas's activity [n]."""
        if states.cache is not None and states.cache[0] is self:
            return states.cache[1]
        is_water = states.per_row([gas.is_water for gas, _ in states.systems], torch.bool)
        return ln_water_activity(states).where(is_water, ln_activity(states))

    def _link(self, values: Tensor) -> Tensor:
        return values.logit() if self.is_solubility else values.log()

    def _unlinked(self, values: Tensor) -> Tensor:
        return fraction(values) if self.is_solubility else values.exp()

    def _molecules(self, states: States) -> Molecules:
        """Those of the last few batches are kept, since each epoch asks for the same."""
        for systems, found in self._batches:
            if systems is states.systems and found.atoms.device == states.T.device:
                return found
        with torch.inference_mode(False):  # or no later step could use them
            found = Molecules.of(states.systems, self._seen.liquids, states.T.device)
        self._batches = [(states.systems, found), *self._batches][:_BATCHES_KEPT]
        return found

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_batches": []}


def _in_float32(layers: nn.Module, *inputs: Any) -> Tensor:
    """Gradients still reach the layers' own float64 parameters."""
    rounded = {name: one.float() for name, one in layers.named_parameters()}
    return functional_call(layers, rounded, inputs)
