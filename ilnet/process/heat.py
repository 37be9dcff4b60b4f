"""The heat that takes a gas out of a liquid, between two loadings.

With g = ln f of the dissolved gas and β = 1/T, the isosteric heat is q = -R (∂g/∂β) at constant
loading z. It is the site's heat while the site fills, and the far smaller physical one once the
site is full. So it is integrated along the isotherm. With slopes in β and in u = ln P,

    q dz = R (g_u z_β - g_β z_u) du

which needs no isostere to be solved for, and stays finite on a plateau, where z_u vanishes.
"""

import numpy as np
import torch
from torch import Tensor

from ilnet.inference.condensation import SATURATION_MARGIN
from ilnet.process.binaries import Binaries
from ilnet.thermo import R

# Of Gauss and Legendre. Langmuir's curve is smooth in u: over seven decades of P they err by 0.1 %.
_NODES = 12
_STEP = 1e-4  # in u and ln β. A central difference is good to a thousandth, even through float32.


def mean_desorption_heat(
    binaries: Binaries, system: Tensor, T: Tensor, P_lean: Tensor, P_rich: Tensor
) -> Tensor:
    """∫ q dz / ∫ dz in J/mol, into the ideal gas, along the isotherm between two pressures.

    An isotherm is flat once the gas has condensed, so what lies past that takes the heat before it.
    """
    last = binaries.saturation_pressure(system, T) / SATURATION_MARGIN
    rich = P_rich.minimum(last).log()
    lean = P_lean.log().fmin(rich)  # it is NaN if no pressure gives so high a loading
    nodes, weights = (lean.new_tensor(one) for one in np.polynomial.legendre.leggauss(_NODES))
    P = lean.unsqueeze(-1).lerp(rich.unsqueeze(-1), (nodes + 1) / 2).exp()
    system, T = system.unsqueeze(-1), T.unsqueeze(-1)

    def at(T: Tensor, P: Tensor) -> Tensor:
        z, g = binaries.ln_loading(system, T, P).exp(), binaries.ln_liquid_fugacity(system, T, P)
        return torch.stack([z, g])

    z_u, g_u = (at(T, P * (1 + _STEP)) - at(T, P * (1 - _STEP))) / (2 * _STEP)
    z_beta, g_beta = (at(T / (1 + _STEP), P) - at(T / (1 - _STEP), P)) * T / (2 * _STEP)
    return R * ((g_u * z_beta - g_beta * z_u) @ weights) / (z_u @ weights)
