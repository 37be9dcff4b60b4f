"""Cubic equations of state and phase equilibrium: batched, float64 and differentiable."""

from ilnet.thermo.absorption import absorption_enthalpy, henry_constant
from ilnet.thermo.component import Component
from ilnet.thermo.cubic import PR, VPT, Cubic, R
from ilnet.thermo.equilibrium import (
    bubble_pressure,
    bubble_temperature,
    dew_pressure,
    dew_temperature,
    solubility,
)
from ilnet.thermo.mixing.kwak_mansoori import KwakMansoori, KwakMansoori2
from ilnet.thermo.mixing.rule import MixingRule, TemperatureDependent
from ilnet.thermo.mixing.van_der_waals import VanDerWaals
from ilnet.thermo.mixing.wong_sandler import WongSandlerNRTL, WongSandlerVanLaar
from ilnet.thermo.mixture import Mixture, Phase
from ilnet.thermo.pure import pure_ln_phi, saturation_pressure
from ilnet.thermo.solution import Equilibrium, Solution, Status

__all__ = [
    "PR", "VPT", "Component", "Cubic", "Equilibrium", "KwakMansoori", "KwakMansoori2",
    "MixingRule", "Mixture", "Phase", "R", "Solution", "Status", "TemperatureDependent",
    "VanDerWaals", "WongSandlerNRTL", "WongSandlerVanLaar", "absorption_enthalpy",
    "bubble_pressure", "bubble_temperature", "dew_pressure", "dew_temperature", "henry_constant",
    "pure_ln_phi", "saturation_pressure", "solubility",
]  # fmt: skip
