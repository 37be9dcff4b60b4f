"""The range of a variable in a model's data, and whether a value lies outside it."""

from typing import NamedTuple, Self

from torch import Tensor

# A temperature this close to a fitted range is inside it: 298.15 K is not news to data at 298.1 K.
T_MARGIN_K = 1.0
P_MARGIN = 0.02  # a share of P, so that 1 atm is not news to data at 1 bar


class Span(NamedTuple):
    """The lowest and highest values that were fitted. They broadcast with those in question."""

    low: Tensor
    high: Tensor

    def widened(self, by: float = 0.0, *, of_value: float = 0.0, of_width: float = 0.0) -> Self:
        """At both ends: by an amount, a share of the end's own value, and a share of the width."""
        margin = by + of_width * (self.high - self.low)
        return type(self)(self.low * (1 - of_value) - margin, self.high * (1 + of_value) + margin)

    def excludes(self, values: Tensor) -> Tensor:
        return (values < self.low) | (values > self.high)
