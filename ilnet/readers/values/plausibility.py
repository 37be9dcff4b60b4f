"""Values that cannot be, and the field's usual mistakes that lead to them.

A wrong unit spoils a whole column, its plausible cells too, so it stops the reading of
measurements. A stray value only gives its own row a problem.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.chemistry.wilson import wilson_pressure
from ilnet.errors import warn
from ilnet.quantities import QUANTITIES
from ilnet.readers.cells import quoted, row_list
from ilnet.readers.values.columns import no_problems
from ilnet.readers.values.fields import Fields

# The fields whose range the reader checks, with what a value below and above it is likely to be.
_HINTS = {
    "T_K": ("; is it in Celsius?", ""),
    "P_MPa": ("", "; is it in kPa or Pa?"),
    "lambda_W_m_K": ("", "; is it in mW/m/K?"),
    "u_m_s": ("; is it in km/s?", ""),
    "u0_m_s": ("; is it in km/s?", ""),
    "Tm_K": ("; is it in Celsius?", ""),
    "gamma_inf": ("; is it a logarithm?", ""),
    "x": ("", "; is it a percentage, or swapped with P?"),
    "x_water": ("", "; is it a percentage?"),
}
_KELVIN_AS_CELSIUS = 523.15  # a column that never falls below 250 °C
_FEWEST_NEGATIVE = 2  # one may be a slip of the pen; more show a column of logarithms
_ABOVE_SATURATION = 1.5
_HIGHEST_USUAL_MPA = 100.0  # for a gas above its critical temperature


def blame_impossible(fields: Fields) -> None:
    """Give a problem to each row with a value out of range, and take that value away."""
    for name, values in fields.values.items():
        if name not in _HINTS:
            continue
        outside = is_impossible(name, values)
        codes, distinct = pd.factorize(values[outside])
        problems = no_problems(len(values))
        problems[outside] = np.array([_why(name, value) for value in distinct], dtype=object)[codes]
        fields.blame(outside, problems)
        values[outside] = np.nan


def column_mistakes(fields: Fields) -> Iterator[str]:
    """A message for each column that is in another unit than it says, or in the wrong place."""
    return filter(None, (column_mistake(fields, name) for name in fields.headers))


def column_mistake(fields: Fields, name: str) -> str | None:
    header = fields.headers.get(name)
    if header is None or name not in _HINTS or np.isnan(fields.values[name]).all():
        return None
    find = _fraction_mistake if header.field == "composition" else _unit_mistake
    if (mistake := find(name, fields)) is None:
        return None
    what, meaning = mistake
    return (
        f"column {quoted(header.label)}: {what}; correct the header, or give "
        f"--column {quoted(f'{header.label}={meaning}')}"
    )


def is_impossible(name: str, values: np.ndarray) -> np.ndarray:
    return _too_low(name, values) | _too_high(name, values) if name in _HINTS else values <= 0


def warn_of_oddities(table: pd.DataFrame, rows: np.ndarray, place: str) -> None:
    """Point out solubilities that are possible but suspect. They are all kept."""
    table = table.reset_index(drop=True)
    _warn_of_condensation(table, rows, place)
    repeats = table.drop(columns="u_x", errors="ignore").duplicated().to_numpy()
    if repeats.any():
        warn(f"{place}, {row_list(rows[repeats])}: the same as an earlier row, and kept")
    isotherms = table.sort_values("P_MPa").groupby(["gas", "liquid", "source", table.T_K.round()])
    steps = isotherms[["P_MPa", "x"]].diff().query("P_MPa > 0").x
    if len(steps) >= 3 and (steps < 0).mean() > 0.8:
        warn(f"{place}: x falls as P rises; if it is the liquid's fraction, head it x_IL")


def _warn_of_condensation(table: pd.DataFrame, rows: np.ndarray, place: str) -> None:
    """Pressures far above saturation are kept: liquid-liquid data are published that way."""
    for name, points in table.groupby("gas", sort=False):
        gas, T, P = chemistry.gas(str(name)), points.T_K.to_numpy(), points.P_MPa.to_numpy()
        saturation = wilson_pressure(gas, np.minimum(T, gas.Tc))
        ceiling = np.where(gas.Tc > T, _ABOVE_SATURATION * saturation, _HIGHEST_USUAL_MPA)
        if (above := ceiling < P).any():
            at = (P / ceiling).argmax()
            excess = (
                f"far above the saturation pressure of {name}, {saturation[at]:.3g} MPa"
                if T[at] < gas.Tc
                else "very high for a solubility measurement"
            )
            warn(
                f"{place}, {row_list(rows[points.index[above]])}: {P[at]:g} MPa at {T[at]:g} K is "
                f"{excess}; check the pressure's unit. The rows were kept"
            )


def _why(name: str, value: float) -> str:
    (low, high), unit = QUANTITIES[name].possible, QUANTITIES[name].unit
    below, above = _HINTS[name]
    hint = below if value < low else above if value > high else ""
    return f"{name} = {value:g} is not between {low:g} and {high:g} {unit}".strip() + hint


def _too_low(name: str, values: np.ndarray) -> np.ndarray:
    return values < 0 if name == "x_water" else values <= QUANTITIES[name].possible[0]


def _too_high(name: str, values: np.ndarray) -> np.ndarray:
    return values > 1 if name == "x_water" else values >= QUANTITIES[name].possible[1]


def _fraction_mistake(name: str, fields: Fields) -> tuple[str, str] | None:
    """What is wrong with a column of fractions, and the header that would mend it."""
    x, label = fields.values[name], fields.headers[name].label
    P = fields.values.get("P_MPa", np.zeros_like(x))
    known, beyond = ~np.isnan(x), np.abs(x) > 1  # below -1: one minus a percentage
    share = beyond.sum() / known.sum()
    # A few mistyped values lie anywhere. Those of a wrong unit lie at the top of their isotherms.
    is_at_top = beyond.sum() >= 2 and share >= 0.2 and P[beyond].mean() > P[known].mean()
    if share <= 0.5 and not is_at_top:
        return None
    span = f"values up to {np.abs(x[known]).max():g}"
    pressure = fields.headers.get("P_MPa")
    if name == "x" and pressure and pressure.unit and not (pressure.unit.factor <= P).any():
        swapped = f"it and {quoted(pressure.label)} are swapped"
        return f"{span} are no fractions, so {swapped} or it is in percent", f"{label} %"
    return f"{span} look like percent, not a fraction", f"{label} %"


def _unit_mistake(name: str, fields: Fields) -> tuple[str, str] | None:
    """What is wrong with a column's unit, and the header that would mend it."""
    unit, values = fields.headers[name].unit, fields.values[name]
    values = values[~np.isnan(values)]
    span = f"values from {values.min():g} to {values.max():g}"
    is_low, is_high = (test(name, values).mean() > 0.5 for test in (_too_low, _too_high))
    if name == "T_K" and unit and unit.name == "K" and is_low:
        return f"{span} look like Celsius, not kelvin", "T/°C"
    if name == "T_K" and unit and unit.name == "°C" and values.min() >= _KELVIN_AS_CELSIUS:
        return "its values look like kelvin, not Celsius", "T/K"
    if name == "Tm_K" and unit and unit.name == "K" and is_low:
        return f"{span} look like Celsius, not kelvin", "Tm/°C"
    if name == "gamma_inf" and (values < 0).sum() >= _FEWEST_NEGATIVE:
        return f"{span} look like logarithms", "ln gamma"
    if name == "P_MPa" and is_high:
        return f"{span} MPa are too high, so its unit must be a smaller one", "P/kPa"
    if name == "lambda_W_m_K" and is_high:
        return f"{span} look like mW/m/K, not W/m/K", "lambda (mW/m/K)"
    return None
