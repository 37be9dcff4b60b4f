"""The graph network as a model: of any property, with intervals."""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import torch
from torch import Tensor, nn
from torch.func import functional_call

from ilnet.caveats import Caveat, caveats_of
from ilnet.caveats.codes import Code
from ilnet.data.properties import Property
from ilnet.errors import InputError, require_between
from ilnet.features.featuriser import Features
from ilnet.features.modes import evaluating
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
from ilnet.models.domain import Novelty, identity
from ilnet.models.estimate import Estimate
from ilnet.models.graph import forms
from ilnet.models.graph.layers import Encoder, Head
from ilnet.models.graph.loss import HuberLoss
from ilnet.models.graph.molecules import Molecules
from ilnet.models.graph.rehearsal import Rehearsal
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
    fixes_shapes = ("width", "rounds", "readout", "terms")
    learned = ("column", "trained_on")

    # [1, 2, novelties] half of a 90 % interval, in ln y or logit x, with an ion that is new and
    # with none; NaN if unknown
    half_width: Tensor
    drift: Tensor  # how far fine-tuning has moved earlier answers, as `scaled`; it widens intervals
    varied: Tensor  # [2] 1 if T, and P, took more than one value in the training rows

    def __init__(
        self,
        features: Features | None = None,
        width: int = 48,
        rounds: int = 3,
        readout: int = 96,
        terms: int = 64,
        dropout: float = 0.2,
        calibration_folds: int = 2,
        column: str = "",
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
        self.register_buffer("drift", torch.zeros(()))
        self.register_buffer("varied", torch.zeros(2))
        self.rehearsal: Rehearsal | None = None
        self.calibration_folds, self.column = calibration_folds, column
        self._seen = TrainingSet(**(trained_on or {}))
        self.head.make_room(len(self._seen.liquids))
        self._batches: list[tuple[Sequence[System], Molecules]] = []

    def forward(self, states: States) -> Tensor:
        return self.curves(states)(states)

    def curves(self, states: States) -> Callable[[States], Tensor]:
        coefficients = self._coefficients(self._molecules(states))
        return lambda rows: self._unlinked(self._curve(coefficients, rows))

    def estimate(self, states: States) -> Estimate:
        value, guesses = self(states), self._guesses(states)
        new_ions, novelty = self._seen.new_ions(states), self._seen.known.novelties(states)
        calibrated = self.half_width[0][self._seen.kinds(states).unbind()]
        half_width = calibrated.hypot(self.drift * self.target_scaler.half_range)
        for guess in guesses:
            half_width = half_width.masked_fill(guess.rows, torch.nan)
        low, high = (self._unlinked(self._link(value) + side * half_width) for side in (-1, 1))
        ions = caveats_of({Code.NEW_CATION: new_ions[0], Code.NEW_ANION: new_ions[1]})
        return Estimate(value, (low, high), [*guesses, *ions], novelty)

    def take_property(self, measured: Property) -> None:
        if self.is_trained and measured.column != self.column:
            raise InputError(
                f"this graph network was not trained on the {measured.title}; train a new one, "
                "which may take this one's encoder, as in docs/guides/extending.md"
            )
        self.column = measured.column

    @torch.no_grad()
    def prepare(self, states: States, y: Tensor) -> None:
        """A network that has been trained will rehearse the systems that these rows lack."""
        earlier = sorted(self._seen.known.systems - set(map(identity, states.systems)))
        self.target_scaler.fit(self._link(y).unsqueeze(1))
        self.varied.logical_or_(
            torch.stack([one.min() < one.max() for one in (states.T, states.P)])
        )
        self._seen, self._batches, self.rehearsal = self._seen.plus(states), [], None
        self.head.make_room(len(self._seen.liquids))
        if earlier:
            molecules = Molecules.of(earlier, self._seen.liquids, y.device)
            with evaluating(self):
                self.rehearsal = Rehearsal(
                    molecules, self.effects(molecules), len(y), float(self.drift)
                )

    def objective(self, states: States, y: Tensor, relative: bool = False) -> Objective:
        if self.is_solubility:  # the cubic equation is solved once, and not at each step
            states = states.caching(self, self.inputs(states))
        return HuberLoss(self, states, y)

    def calibration_sets(self, states: States) -> list[CalibrationSet]:
        """A network that is fine-tuned keeps its calibration, whose rows are not at hand."""
        if self.origin is not None or self.has_intervals:
            return []
        rows = torch.arange(len(states), device=states.T.device)
        folds = self.calibration_folds
        return [CalibrationSet(rows, torch.zeros_like(rows), self.half_width, folds)]

    def standard_errors(self, states: States, y: Tensor) -> Tensor:
        error = (self._link(self(states)) - self._link(y)).abs()
        for guess in self._guesses(states):
            error = error.masked_fill(guess.rows, torch.nan)
        return torch.column_stack([error, self._seen.kinds(states).T.double()])

    def scaled(self, values: Tensor) -> Tensor:
        """ln y or logit x, on the scale on which the training values span ±1."""
        return self.target_scaler(self._link(values))

    def effects(self, molecules: Molecules) -> Tensor:
        """[systems, k] what each coefficient adds to a `scaled` value, at a usual T and P."""
        coefficients = self._coefficients(molecules)
        if self.is_solubility:
            return forms.effects_on_a_loading(coefficients) / self.target_scaler.half_range
        return forms.effects_on_a_logarithm(coefficients)

    def untrained(self) -> "GraphNetwork":
        fresh = super().untrained()
        fresh.column = self.column
        return fresh

    @property
    def is_solubility(self) -> bool:
        return self.column == "x"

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
        own = coefficients.index_select(0, states.system)
        if self.is_solubility:
            return forms.ln_loading(own, states.T, self.inputs(states))
        return self.target_scaler.inverse(forms.logarithm(own, states.T, states.P, self.varied))

    def _guesses(self, states: States) -> list[Caveat]:
        """Above its critical temperature a solute has no pure liquid, to which γ∞ could refer."""
        solute, liquid = self._seen.unlike(states)
        if self.column == "gamma_inf":
            critical = [getattr(gas, "Tc", math.inf) for gas, _ in states.systems]
            solute = solute | (states.per_row(critical) < states.T)
        return caveats_of({Code.UNLIKE_GAS: solute, Code.UNLIKE_LIQUID: liquid})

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
            found = Molecules.of(
                list(map(identity, states.systems)), self._seen.liquids, states.T.device
            )
        self._batches = [(states.systems, found), *self._batches][:_BATCHES_KEPT]
        return found

    def _apply(self, *args: Any, **kwargs: Any) -> Self:
        """The rehearsal follows the weights to another device."""
        super()._apply(*args, **kwargs)
        if self.rehearsal is not None:
            self.rehearsal = self.rehearsal.to(self.drift.device)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_batches": []}


def _in_float32(layers: nn.Module, *inputs: Any) -> Tensor:
    """Gradients still reach the layers' own float64 parameters."""
    rounded = {name: one.float() for name, one in layers.named_parameters()}
    return functional_call(layers, rounded, inputs)
