"""What the hybrid asks of whichever of its parts answers for some rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import torch
from torch import Tensor, nn

from ilnet.caveats import Caveat
from ilnet.features.states import States
from ilnet.models.abilities import Evidence
from ilnet.models.domain import identity
from ilnet.models.hybrid.series import SOLUBILITY, HoldsSeries

NORMAL_HALF_WIDTH = 1.645  # standard deviations, of a 90 % interval


class Answer(ABC):
    """Of a `part` for n rows. Deviations are of logit x, and before calibration."""

    family: Tensor  # [n] each row's index into the part's `interval_scale`

    def __init__(self, part: HoldsSeries, states: States, is_measured: Tensor) -> None:
        self.part, self.states, self._is_measured = part, states, is_measured

    @property
    @abstractmethod
    def logit(self) -> Tensor:
        """[n] of x."""

    @property
    @abstractmethod
    def bound_share(self) -> Tensor:
        """[n] of the dissolved gas."""

    @property
    @abstractmethod
    def novelty(self) -> Tensor:
        """[n] each row's `Novelty`."""

    @property
    @abstractmethod
    def of_value(self) -> Tensor:
        """[2, n] the true value's standard deviation, below and above."""

    @property
    @abstractmethod
    def of_measurement(self) -> Tensor:
        """[2, n] that of one by another laboratory, or by the row's own source."""

    @property
    @abstractmethod
    def of_slope(self) -> Tensor:
        """[n] that of the true ∂(logit x)/∂T, as far as it is an error in the heat."""

    @abstractmethod
    def curve(self) -> Callable[[States], Tensor]:
        """logit x for any rows of these very `systems`."""

    @abstractmethod
    def small_module(self) -> nn.Module:
        """From T and P to x, where the rows are of one system."""

    @abstractmethod
    def correlation(self) -> Tensor:
        """[n, n] of the true values."""

    @abstractmethod
    def linearised(self) -> tuple[Tensor, Tensor]:
        """The derivatives [n, k] of logit x by the coefficients, and each system's covariance."""

    @abstractmethod
    def across_systems(self, rows: Tensor) -> Tensor:
        """`paired_correlation`, where each pair is of two systems."""

    @abstractmethod
    def guesses(self) -> list[Caveat]:
        """Those of rows that are outside the model, and so get no interval."""

    @abstractmethod
    def doubts(self) -> list[Caveat]:
        """Its other caveats."""

    @abstractmethod
    def evidence(self) -> list[Evidence]:
        """For the first row's system, the heaviest first."""

    def reaction_heat(self) -> Tensor:
        """[2, n] in kJ/mol, and its deviation. NaN for a part that has no sites."""
        return torch.full_like(self.states.T, torch.nan).expand(2, -1)

    @cached_property
    def calibrated_as(self) -> Tensor:
        """[n] the `Novelty` whose interval each row takes."""
        return self.novelty

    @cached_property
    def interval_scale(self) -> Tensor:
        """[n] the deviations in half of a 90 % interval. NaN where there is none."""
        scales = self.part.interval_scale
        return self._unless_guessed(
            scales[self.family, self.is_own_source.long(), self.calibrated_as]
        )

    def paired_correlation(self, rows: Tensor) -> Tensor:
        """[m] of the true values of `rows` [2, m]."""
        systems, found = self.states.system[rows], self.states.T.new_zeros(rows.shape[1])
        if (is_apart := systems[0] != systems[1]).any():
            found[is_apart] = self.across_systems(rows[:, is_apart])
        if not is_apart.all():
            design, covariance = self.linearised()
            both = design[rows[:, ~is_apart]].transpose(0, 1)
            joint = both @ covariance[systems[0, ~is_apart]] @ both.mT
            found[~is_apart] = joint[:, 0, 1] / (joint[:, 0, 0] * joint[:, 1, 1]).sqrt()
        return found.clamp(-1, 1)

    def standard_error(self, x: Tensor) -> Tensor:
        """[n] how many deviations these measurements are off. NaN for a guess."""
        error, (below, above) = x.logit() - self.logit, self.of_measurement
        return self._unless_guessed(error.abs() / above.where(error > 0, below))

    @cached_property
    def is_own_source(self) -> Tensor:
        """Whether the row's source measured its system; or, for a new system, any other."""
        states = self.states
        if states.source is None:
            return torch.zeros_like(states.system, dtype=torch.bool)
        every = {one.source for one in self.part.series.records}
        is_known = states.tensor([one in every for one in states.sources], torch.bool)
        return (self.continued >= 0).where(
            self._is_measured[states.system], is_known[states.source]
        )

    @cached_property
    def continued(self) -> Tensor:
        """[n] the place among the part's of the series that a row continues, or -1."""
        if self.states.source is None:
            return torch.full_like(self.states.system, -1)
        records, (found, series) = self.part.series.records, self.states.series()
        places = []
        for system, source in found:
            own = self.part.series_of.get(identity(self.states.systems[system]), ())
            same = (j for j in own if (records[j].source, records[j].kind) == (source, SOLUBILITY))
            places.append(next(same, -1))
        return self.states.tensor(places, torch.long)[series]

    def _unless_guessed(self, values: Tensor) -> Tensor:
        for guess in self.guesses():
            values = values.masked_fill(guess.rows, torch.nan)
        return values
