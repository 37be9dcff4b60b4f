"""A gas's activity a, which is near 1 where it condenses. Curves are written in it."""

from torch import Tensor

from ilnet.features.states import States
from ilnet.thermo import PR, Component, R, pure_ln_phi
from ilnet.thermo.water import ln_vapour_pressure

_ACENTRIC_T = 0.7  # the reduced temperature at which ω is defined


def ln_activity(states: States) -> Tensor:
    """ln (f/f_sat), with the fugacities from Peng-Robinson.

    Each has Poynting's factor exp(-bP/RT), with the covolume b for the dissolved gas's volume. A
    gas's own volume falls towards b as it is compressed, so a always rises, but levels off.

    ln f_sat is the line in 1/T through the critical point and the point that defines ω, so it
    goes on smoothly above the critical temperature. At saturation a is within about 10 % of 1.
    """
    gases = gases_of(states)
    critical, cold = (end[states.system] for end in saturation_line(gases))
    gases = gases[states.system]
    saturated = ln_saturated(critical, cold, gases.Tc / states.T)
    return ln_fugacity(gases, states.T, states.P) - saturated


def saturation_line(gases: Component) -> tuple[Tensor, Tensor]:
    """ln f_sat at the critical point, and at the point that defines ω."""
    cold = ln_fugacity(gases, _ACENTRIC_T * gases.Tc, gases.Pc * 10 ** (-1 - gases.omega))
    return ln_fugacity(gases, gases.Tc, gases.Pc), cold


def ln_saturated(critical: Tensor, cold: Tensor, Tc_over_T: Tensor) -> Tensor:
    """ln f_sat on the line through the two points of `saturation_line`."""
    return critical.lerp(cold, (Tc_over_T - 1) / (1 / _ACENTRIC_T - 1))


def ln_fugacity(gases: Component, T: Tensor, P: Tensor) -> Tensor:
    """ln f in MPa, with Poynting's factor as in `ln_activity`."""
    return P.log() + pure_ln_phi(PR, gases, T, P) - PR.constants(gases).b * P / (R * T)


def ln_water_activity(states: States) -> Tensor:
    """ln (P/P_sat). Water is measured so far below Tc that the line above is off by half."""
    return ln_water_activity_at(states.T, states.P)


def ln_water_activity_at(T: Tensor, P: Tensor) -> Tensor:
    return P.log() - ln_vapour_pressure(T)


def gases_of(states: States) -> Component:
    """The constants [systems] of each system's gas."""
    return Component.of([gas for gas, _ in states.systems], states.T.device)
