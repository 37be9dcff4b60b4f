"""A model's values, with what it can say of how far to trust them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from torch import Tensor

from ilnet.caveats import Caveat


@dataclass(frozen=True)
class Estimate:
    """What a model says of n rows. Each tensor is [n].

    Attributes:
        value: NaN where the model has none.
        interval: the ends between which 90 % of measurements fall, if the model knows them.
        caveats: the model's own. The predictor adds those that hold for any model.
        novelty: each row's `Novelty`, if more is new to the model than its domain shows.
        inputs: the columns that the model filled in for itself.
        value_interval: the same for the true value, and not a measurement.
        slope_error: gives half the width of the interval for d(value)/dT, less any error that the
            slope in P shares, so that it gives the heat's. Few callers want it.
        covariance: gives that [n, n] of the logarithms of the true values. What two systems' errors
            share cancels in their ratio, such as a selectivity. Rows with no interval have NaN.
        correlation: gives that of the true values of two lists of rows, pair by pair. It serves
            when n is too large for `covariance`.
        bound_share: of a dissolved gas, the share that is bound chemically, if the model has parts.
        reaction_heat: gives that of binding, in kJ/mol, with its interval: [3, n]. NaN for none.
    """

    value: Tensor
    interval: tuple[Tensor, Tensor] | None = None
    caveats: Sequence[Caveat] = ()
    novelty: Tensor | None = None
    inputs: Mapping[str, Tensor] = field(default_factory=dict)
    value_interval: tuple[Tensor, Tensor] | None = None
    slope_error: Callable[[], Tensor] | None = None
    covariance: Callable[[], Tensor] | None = None
    correlation: Callable[[Tensor, Tensor], Tensor] | None = None
    bound_share: Tensor | None = None
    reaction_heat: Callable[[], Tensor] | None = None
