"""How a system's coefficients give a property at each T and P.

The network never sees T or P. So it runs once for a system, however many rows that has, and no
weights can give a solubility that falls with P.
"""

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

COEFFICIENTS = 8
_MIDDLE_K, _PER_UNIT = 330.0, 10.0  # the data's 1/T then spans about -1.5 to 1.5
_PRESSURE_UNIT_MPA = 100.0  # over which a liquid's properties change by about as much as with T
# What a unit of each coefficient adds. T and P change a property less than the species do, and
# small units make the network start with, and fall back on, little dependence on them.
_OF_A_LOGARITHM = (0.2, 0.02, 0.001, 0.01)
_OF_A_SLOPE = 0.2  # in logit x, per unit of coldness: 5 kJ/mol
_CONDENSING, _BINDING = (
    -1.0,
    -6.0,
)  # where those parts of a loading start: small, and all but absent


def coldness(T: Tensor) -> Tensor:
    return _PER_UNIT * (_MIDDLE_K / T - 1)


def logarithm(coefficients: Tensor, T: Tensor, P: Tensor, varied: Tensor) -> Tensor:
    """ln y = a + b/T + c/T² + d P [n], on the scale on which its training values span ±1.

    c lets a viscosity bend as Vogel's law has it. T and P count only if they `varied` [2] in the
    training rows, since nothing else has set their coefficients.
    """
    cold, pressure = coldness(T) * varied[0], P / _PRESSURE_UNIT_MPA * varied[1]
    terms = torch.stack([torch.ones_like(T), cold, cold**2, pressure], dim=1)
    return (effects_on_a_logarithm(coefficients) * terms).sum(dim=1)


def effects_on_a_logarithm(coefficients: Tensor) -> Tensor:
    """[n, 4] a, b, c and d."""
    return coefficients[:, : len(_OF_A_LOGARITHM)] * coefficients.new_tensor(_OF_A_LOGARITHM)


def effects_on_a_loading(coefficients: Tensor) -> Tensor:
    """[n, COEFFICIENTS] the four logarithms of `ln_loading`, and their slopes with coldness."""
    levels, slopes = coefficients.chunk(2, dim=1)
    return torch.cat([levels, _OF_A_SLOPE * slopes], dim=1)


def ln_loading(coefficients: Tensor, T: Tensor, ln_a: Tensor) -> Tensor:
    """logit x [n], from each row's `coefficients` [n, COEFFICIENTS] and its gas's activity a:

        x/(1 - x) = A a + B a² + n K a / (1 + K a)

    These are Henry's law, the rise towards condensation, and a site that fills. Each logarithm is
    linear in 1/T. Every part is positive and rises with a, so 0 < x < 1, and x rises with P.
    """
    levels, slopes = effects_on_a_loading(coefficients).chunk(2, dim=1)
    ln_A, ln_B, ln_n, ln_K = (levels + slopes * coldness(T).unsqueeze(1)).unbind(1)
    site = ln_n + _BINDING + logsigmoid(ln_K - _BINDING + ln_a)
    return torch.stack([ln_A + ln_a, ln_B + _CONDENSING + 2 * ln_a, site]).logsumexp(dim=0)
