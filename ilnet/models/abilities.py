"""What only some models can do. A model inherits an ability, and callers ask with `isinstance`.

For `ChecksItself` and `RestrictsRows`, it is enough to have the method.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from torch import Tensor, nn

from ilnet.chemistry import Salt
from ilnet.citations import Source
from ilnet.data.properties import Property
from ilnet.data.selection import Selection
from ilnet.features.observations import Observations
from ilnet.features.states import States, System

if TYPE_CHECKING:
    from ilnet.models.base import Model
    from ilnet.models.domain.trained import Ranges


class GivesIntervals(ABC):
    """Its estimates can have 90 % intervals, so its answers have columns for them."""

    @property
    @abstractmethod
    def has_intervals(self) -> bool:
        """Whether it was fitted to enough data to have any."""


class GivesDistribution(ABC):
    """It knows the whole distribution of a measurement, and not only an interval."""

    @abstractmethod
    def probability_below(self, states: States, y: Tensor) -> Tensor:
        """That a measurement of each row would be under each of `y` [m, n]."""


class CalibrationSet(NamedTuple):
    """Training rows whose intervals are calibrated together."""

    rows: Tensor  # their indices
    family: Tensor  # [rows] each one's index into `scales`
    scales: Tensor  # the model's buffer [families, 2, novelties], for calibration to fill
    folds: int
    context: Tensor | None = None  # the indices of rows that they rest on, and that stay in
    by_system: bool = False  # whether each system counts once, however many rows it has


class Calibrated(ABC):
    """Training scales its intervals to the errors that it makes on held-out rows."""

    @abstractmethod
    def calibration_sets(self, states: States) -> list[CalibrationSet]:
        """Those of the training rows `states` whose intervals have no scale yet."""

    @abstractmethod
    def standard_errors(self, states: States, y: Tensor) -> Tensor:
        """[rows, 3]: the error in the model's standard deviations, whether the row is of the
        easier kind, as from a source that was trained on, and its `Novelty`."""


class CanBeConditioned(Calibrated):
    """It can learn other rows with no optimiser, so calibration can afford many folds."""

    @abstractmethod
    def conditioned_on(
        self, states: States, y: Tensor, observations: Sequence[Observations] = ()
    ) -> Self:
        """A model with this one's hyperparameters, that has seen these rows alone.

        What it has learned of a `context`, it keeps.
        """


class HasCurves(ABC):
    """It gives each system a curve, which is cheap to evaluate once it has been found."""

    @abstractmethod
    def curves(self, states: States) -> Callable[[States], Tensor]:
        """`forward` for many calls on states of these very `systems`, while the weights stay."""


class Embeddable(ABC):
    """It can reduce one system to a small module, which is what `for_system` then holds."""

    @abstractmethod
    def small_module(self, states: States) -> nn.Module:
        """A module from `T` [n] and `P` [n] to x [n], for the system of the one row of `states`.

        All three are float64. It is called without gradients, and the result is copied and frozen,
        so it may share this model's layers. Its tensors must be buffers or parameters. For
        `torch.export`, its `forward` must not branch on values or call `len` on the rows.
        """

    def narrowed(self, system: System, ranges: "Ranges") -> "Ranges":
        """The part of the domain's `ranges` that its own caveats leave to this system."""
        return ranges


class RecordsSources(ABC):
    """It knows which sources measured each system, and can unlearn and learn one.

    A system is given by its `identity`.
    """

    @abstractmethod
    def papers(self, system: tuple[str, str]) -> int | None:
        """How many sources measured the system, if that was recorded."""

    @abstractmethod
    def has_source(self, system: tuple[str, str], source: Source) -> bool:
        """Whether this one is among them."""

    @abstractmethod
    def without(
        self, series: Collection[tuple[tuple[str, str], Source]], states: States, y: Tensor
    ) -> Self:
        """A copy that has forgotten what these sources measured of these systems.

        An older model cannot tell that from the rest, and forgets the whole system. One that it
        then lacks is learned from these rows, if they have any of it.
        """

    @abstractmethod
    def updated(self, states: States, y: Tensor, replace: bool) -> Self:
        """A copy that has learned these rows too, or in place of what it knew of their systems."""


class Evidence(NamedTuple):
    """One series, which is what one source measured of one system, as a model has weighed it."""

    system: tuple[str, str]  # its `identity`
    source: Source
    kind: str  # the property's name, or the `Kind` of an observation
    rows: int
    T_K: tuple[float, float]  # the lowest and the highest
    P_MPa: tuple[float, float]  # NaN for a kind that has no pressure
    offset_pct: float  # of its values from the model's, in the middle of its range
    weight: float  # its share, from 0 to 1, in the model's value for the system that was asked of


class ShowsEvidence(ABC):
    """It can say which measurements an answer rests on."""

    @abstractmethod
    def evidence_for(self, system: System) -> list[Evidence]:
        """The system's own series; if it has none, those of the systems that count most for it."""


class LearnsFromObservations(ABC):
    """It learns from further kinds of measurement, beside those of its property."""

    @abstractmethod
    def prepare(self, states: States, y: Tensor, observations: Sequence[Observations] = ()) -> None:
        """As `Model.prepare`."""


class WeighsUncertainties(ABC):  # noqa: B024  (a marker)
    """The uncertainties that a file states, in `u_x`, change what it learns."""


class KnowsReactions(ABC):  # noqa: B024  (a marker)
    """Its own caveats say which pairs react, since it may have been trained on some."""


class BindsGas(KnowsReactions):
    """Its solubility is a physical part and a chemical one, and it can tell them apart."""

    @abstractmethod
    def physical_part(self) -> "Model":
        """A model of the same liquids, as they would be if their sites bound nothing.

        It shares this one's weights. Where a pair does not react, the two agree.
        """


class KnowsItsRange(ABC):  # noqa: B024  (a marker)
    """Its own caveats say where it holds, as a printed correlation has no training data."""


class AnswersInPart(ABC):  # noqa: B024  (a marker)
    """It has no value for some sound rows, as of a system that it was not trained on.

    Those get NaN and a caveat. They are no failure: scores leave them out, and count them.
    """


class NeedsNoValidation(ABC):  # noqa: B024  (a marker)
    """Its training ends at its best weights, so `evaluate` sets no rows aside to choose them."""


class FitsItself(ABC):  # noqa: B024  (a marker)
    """Its `prepare` is the whole fit, and leaves nothing for an optimiser to do."""


class IsPerceptron(ABC):
    """Between its scalers it is layers of tanh units and a linear output, which can be printed."""

    @abstractmethod
    def linear_layers(self) -> list[nn.Linear]:
        """From the inputs to the output."""


class KnowsItsLikes(ABC):
    """It can tell, more cheaply than by an estimate, where that would be a guess."""

    @abstractmethod
    def is_unlike(self, states: States) -> Tensor:
        """[rows] whose liquid is unlike all that it was trained on."""


class Precomputes(ABC):
    """What it needs of a salt, at any T and P, is slow to find and small enough to keep."""

    @abstractmethod
    def precompute(self, salts: Sequence[Salt]) -> dict[str, list[float]]:
        """Those numbers for each of `salts`, by SMILES."""

    @abstractmethod
    def remember(self, precomputed: Mapping[str, list[float]]) -> None:
        """Take what `precompute` gave, and use it until the weights change."""


class KnowsItsProperty(ABC):
    """It can describe several properties, and must be told which."""

    @abstractmethod
    def take_property(self, measured: Property) -> None:
        """Training calls it before `prepare`."""


class SolvesItsWeights(ABC):
    """Part of what it stores follows from its trained parameters, and is worked out late."""

    @abstractmethod
    def solve_weights(self) -> None:
        """Bring that part up to date. Storing calls it."""


class ChecksItself(ABC):
    """A file can give it settings and weights that are each sound, but do not work together."""

    @abstractmethod
    def self_test(self) -> None:
        """Raise if they do not. Loading calls it."""

    @classmethod
    def __subclasshook__(cls, other: type) -> bool:
        return (cls is ChecksItself and hasattr(other, "self_test")) or NotImplemented


class RestrictsRows(ABC):
    """It takes fewer rows than its species and its `needs` alone allow."""

    @abstractmethod
    def usable_rows(self, selection: Selection) -> Selection:
        """Less those that it cannot learn from."""

    @classmethod
    def __subclasshook__(cls, other: type) -> bool:
        return (cls is RestrictsRows and hasattr(other, "usable_rows")) or NotImplemented


class ScalesReferenceSpeed(ABC):
    """It scales u0, the speed of sound at 298.15 K and 1 atm, and finds it where none is given.

    Attributes:
        reference_speeds: u0 in m/s of the liquids fitted, by SMILES.
    """

    reference_speeds: Mapping[str, float]

    @abstractmethod
    def room_inputs(self, states: States) -> tuple[str, ...]:
        """The columns that it wants for these rows, of their liquids at 298.15 K and 1 atm.

        The predictor takes them from the shipped models: rho_kg_m3, eta_mPa_s or sigma_N_m.
        """


class MixesWithWater(ABC):
    """It gives the property of a liquid with water in it too."""

    @property
    @abstractmethod
    def mixing_rule(self) -> Any:
        """A model with a parameter for each of its `liquids`, or None if none was fitted."""
