"""What a model is: the interface that training and prediction drive."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import torch
from torch import Tensor
from torch.nn.parameter import is_lazy

from ilnet.errors import InputError
from ilnet.features.featuriser import Features, Featuriser, as_featuriser, require_constants_if_read
from ilnet.features.modes import evaluating
from ilnet.features.part import Part
from ilnet.features.states import States
from ilnet.models.estimate import Estimate
from ilnet.models.objective import Objective
from ilnet.models.scaler import RangeScaler
from ilnet.models.sum_of_squares import SumOfSquares


class Model(Part):
    """From states to a property. A subclass writes `__init__(self, features, ...)` and `forward`.

    The constructor's other arguments become config keys, and are stored in checkpoints. `inputs`
    and `unscaled` help `forward`. The predictor adds the caveats that hold for any model, such as
    T outside the training range. What only some models can do is in `abilities`.

    Attributes:
        needs, accepts: the further columns that it must be given, and that it may be.
        only_for: the one property that it can describe, if it cannot describe any.
        uses_constants: its values may depend on a liquid's critical constants.
        default_features, default_optimizer: what a config means when it names none.
        training_keys: the defaults of the keys under `model.` that are about training.
        optimizer_settings: by optimiser, the settings that suit the model where none are given.
        is_deterministic: it has one start, and ends at its loss's minimum; validation has no say.
        fixes_shapes: the arguments that set its weights' shapes, which `model.init` must match.
        origin: the checkpoint that it was restored from, less the weights.
    """

    role, supplied_arguments = "model", 1  # its featuriser
    default_features: ClassVar[str | tuple[str, ...] | None] = "critical"
    default_optimizer: ClassVar[str] = "lm"
    training_keys: ClassVar[Mapping[str, Any]] = {
        "descriptors": 5,
        "epochs": 900,
        "goal": 1e-4,
        "residuals": "absolute",
        "weight_decay": 0.0,
        "patience": None,
    }
    optimizer_settings: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    needs: ClassVar[tuple[str, ...]] = ()
    accepts: ClassVar[tuple[str, ...]] = ()
    only_for: ClassVar[str | None] = None
    is_deterministic: ClassVar[bool] = False
    uses_constants: ClassVar[bool] = True
    fixes_shapes: ClassVar[tuple[str, ...]] = ()

    features: Featuriser

    def __init__(self, features: Features | None = None) -> None:
        super().__init__()
        self.origin: Any = None
        if self.default_features is not None:
            self.features = as_featuriser(self.default_features if features is None else features)
            self.input_scaler, self.target_scaler = RangeScaler(len(self.features)), RangeScaler(1)
        elif features is not None:
            raise InputError(f"model={self.registered_name()} takes no features; leave them out")

    def forward(self, states: States) -> Tensor:
        """The property [rows] in its own unit, differentiable in `states.T` and `states.P`."""
        raise NotImplementedError

    def inputs(self, states: States) -> Tensor:
        """The features [rows, len(names)], scaled so that the training rows span -1 to 1."""
        if states.cache is not None and states.cache[0] is self:
            return states.cache[1]
        return self.input_scaler(self.features.columns(states))

    def unscaled(self, outputs: Tensor) -> Tensor:
        """The property, from `outputs` on which its training values span -1 to 1."""
        return self.target_scaler.inverse(outputs)

    # A subclass may refine these.

    def estimate(self, states: States) -> Estimate:
        """The values, with whatever the model can say about their reliability."""
        caveats = [one for part in self.featurisers() for one in part.caveats(states)]
        return Estimate(self(states), caveats=caveats)

    def check_species(self, species: Any) -> None:
        """Raise `InputError` if the model has no value for this gas or liquid."""
        for featuriser in self.featurisers():
            featuriser.check(species)
        if self.uses_constants:
            require_constants_if_read(self, species, self.further_inputs())

    @torch.no_grad()
    def prepare(self, states: States, y: Tensor) -> None:
        """Learn what needs no optimiser, from the training rows alone.

        A model that has been trained keeps its scalers, but for columns that had not varied.
        """
        for model in (
            one for one in self.modules() if isinstance(one, Model) and one.featurisers()
        ):
            with evaluating(model.features):
                values = model.features.columns(states)
            if not (is_finite := values.isfinite().all(dim=0)).all():
                name = model.features.names[int(is_finite.long().argmin())]
                raise InputError(f"the feature {name} is not a finite number in every row")
            model.input_scaler.fit(values)
            model.target_scaler.fit(y.unsqueeze(1))
        self.materialise(states)

    def objective(self, states: States, y: Tensor, relative: bool = False) -> Objective:
        """What an optimiser minimises on these rows."""
        return SumOfSquares(self, states, y, relative)

    # How ilnet builds, copies and describes a model. A subclass need not know of these.

    @classmethod
    def build(cls, features: Sequence[Featuriser], settings: Mapping[str, Any]) -> Self:
        """Call the constructor, whatever name it has for its featuriser."""
        _, *arguments = inspect.signature(cls.__init__).parameters.values()
        if not arguments or arguments[0].kind == arguments[0].VAR_KEYWORD:
            raise InputError(f"{cls.__name__}.__init__ must take `features` as its first argument")
        if arguments[0].kind == arguments[0].KEYWORD_ONLY:
            return cls(**{arguments[0].name: list(features) or None}, **settings)
        return cls(list(features) or None, **settings)

    @classmethod
    def _convert(cls, arguments: dict[str, Any]) -> None:
        """A subclass's constructor gets one featuriser, however it was named or listed."""
        for name in list(arguments)[1:2] if cls.default_features else ():
            if not isinstance(arguments[name], tuple):  # which `*args` is
                arguments[name] = as_featuriser(arguments[name] or cls.default_features or ())

    def featurisers(self) -> list[Featuriser]:
        return [] if self.default_features is None else self.features.parts()

    def further_inputs(self) -> tuple[str, ...]:
        return (*self.accepts, *self.needs)

    def untrained(self) -> Self:
        """A new model from the same arguments."""
        features = [type(one)(**one.arguments) for one in self.featurisers()]
        return self.build(features, self.arguments)

    def parameter_count(self) -> int:
        """Those of a lazy layer count once it has been `materialise`d."""
        return sum(one.numel() for one in self.parameters() if not is_lazy(one))

    @torch.no_grad()
    def materialise(self, states: States) -> None:
        """Give any lazy layers their sizes, by one pass over `states`."""
        if any(map(is_lazy, self.parameters())):
            with evaluating(self):
                self.to(states.T.device)(states)

    @property
    def is_trained(self) -> bool:
        """Whether it has met data: in a fit, in a checkpoint or through `load_state_dict`."""
        scalers = (one for one in self.children() if isinstance(one, RangeScaler))
        return self.origin is not None or any(one.is_fitted for one in scalers)
