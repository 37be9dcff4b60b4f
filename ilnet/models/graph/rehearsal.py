"""Keeping what a network knew while it is fine-tuned on other rows.

Its layers are shared by all systems, so a few new rows would bend every answer, and its earlier
rows are not at hand. So its own earlier curves stand in for them, as further terms of the loss
(Li and Hoiem, Learning without Forgetting, IEEE Trans. Pattern Anal. Mach. Intell. 40 (2018) 2935).
"""

from typing import NamedTuple, Self

import torch
from torch import Tensor

from ilnet.models.graph.molecules import Molecules
from ilnet.statistics.calibration import COVERAGE

ROWS_PER_SYSTEM = 5.0  # what an earlier system counts as: about as many as it had


class Rehearsal(NamedTuple):
    """The earlier systems that the new rows do not measure again."""

    molecules: Molecules
    effects: Tensor  # [systems, k] of their coefficients, before the fit
    rows: int  # of the new training data
    drift: float  # from still earlier fine-tuning

    def to(self, device: torch.device) -> Self:
        molecules = Molecules(*(one.to(device) for one in self.molecules))
        return self._replace(molecules=molecules, effects=self.effects.to(device))

    def drift_after(self, effects: Tensor) -> Tensor:
        """How far nine in ten of those systems have moved, on the scale of the `effects`."""
        return self.drift + torch.quantile((effects - self.effects).abs().sum(dim=1), COVERAGE)
