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
from ilnet.readers.units import Unit, unit_choices
from ilnet.readers.values.advice import as_share_of, renaming
from ilnet.readers.values.columns import no_problems
from ilnet.readers.values.fields import Fields
from ilnet.readers.values.slips import as_if, possible_slips, usual_factor

# The fields whose range the reader checks, with what a value below and above it is likely to be.
_HINTS = {
    "T_K": ("; is it in Celsius?", ""),
    "P_MPa": ("", "; is it in kPa or Pa?"),
    "lambda_W_m_K": ("", "; is it in mW/m/K?"),
    "u_m_s": ("; is it in km/s?", ""),
    "u0_m_s": ("; is it in km/s?", ""),
    "Tm_K": ("; is it in Celsius?", ""),
    "Ts_K": ("; is it in Celsius?", ""),
    "Td_K": ("; is it in Celsius?", ""),
    "rho_kg_m3": ("; is it in g/cm3?", ""),
    "eta_mPa_s": ("; is it in Pa s?", ""),
    "sigma_N_m": ("", "; is it in mN/m?"),
    "cp_J_mol_K": ("; is it per gram?", ""),
    "gamma_inf": ("; is it a logarithm?", ""),
    "x": ("", "; is it a percentage, or swapped with P?"),
    "x_water": ("", "; is it a percentage?"),
}
_SAMPLE_ROWS = 10_000  # enough to tell a column's unit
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
    """Rows that are set aside have no say: a crystal's may well lie below 150 K."""
    header = fields.headers.get(name)
    if header is None or name not in _HINTS:
        return None
    rows = np.flatnonzero(~np.isnan(fields.values[name]) & ~fields.set_aside)
    find = _fraction_mistake if header.field == "composition" else _unit_mistake
    mistake = find(name, fields, rows) if len(rows) else None
    return mistake and f"column {quoted(header.label)}: {mistake}"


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
        warn(
            f"{place}: x falls as P rises; if it is the salt's share, add IL to its header, "
            "as in x_IL or w_IL"
        )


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


def _fraction_mistake(name: str, fields: Fields, rows: np.ndarray) -> str | None:
    """What is wrong with a column of fractions, and how to mend it."""
    x, header = fields.values[name][rows], fields.headers[name]
    P = fields.values["P_MPa"][rows] if "P_MPa" in fields.values else np.zeros_like(x)
    beyond = np.abs(x) > 1  # below -1: one minus a percentage
    # A few mistyped values lie anywhere. Those of a wrong unit lie at the top of their isotherms.
    is_at_top = beyond.sum() >= 2 and beyond.mean() >= 0.2 and P[beyond].mean() > P.mean()
    if beyond.mean() <= 0.5 and not is_at_top:
        return None
    span = f"values up to {np.abs(x).max():g}"
    if np.abs(x).max() > 100 or header.scale != 1 or (header.unit and header.unit.factor != 1):
        return f"{span} are no fractions; check the header's unit"
    in_percent = header._replace(unit=Unit("%", 0.01))
    option = renaming(header.label, as_share_of(in_percent, header.of).replace("_ ", " "))
    pressure = fields.headers.get("P_MPa")
    if name == "x" and pressure and pressure.unit and not (pressure.unit.factor <= P).any():
        return (
            f"{span} are no fractions, so it and {quoted(pressure.label)} are swapped or it is in "
            f"percent; swap the headers, or if it is in percent, give {option}"
        )
    return f"{span} look like percent, not a fraction; {_if_so(option)}"


def _unit_mistake(name: str, fields: Fields, rows: np.ndarray) -> str | None:
    """What is wrong with a column's unit, and how to mend it."""
    header, values = fields.headers[name], fields.values[name][rows]
    unit, label = header.unit or Unit(""), header.label
    is_low, is_high = (test(name, values).mean() > 0.5 for test in (_too_low, _too_high))
    span = f"values from {values.min():g} to {values.max():g}"
    if name == "T_K":
        if unit.name == "K" and is_low:
            return f"{span} look like Celsius, not kelvin; {_if_so(renaming(label, 'T/°C'))}"
        if unit.name == "°C" and values.min() >= _KELVIN_AS_CELSIUS:
            return f"its values look like kelvin, not Celsius; {_if_so(renaming(label, 'T/K'))}"
        return None
    if name == "P_MPa" and is_high:
        return (
            f"{span} MPa are too high, so its unit must be a smaller one; correct the header, or "
            f"give {renaming(label, 'P/UNIT')} with one of {unit_choices('pressure')}"
        )
    if name == "gamma_inf" and (values < 0).sum() >= _FEWEST_NEGATIVE:
        return (
            f"{span} look like logarithms; give {renaming(label, 'ln gamma')} if they are natural "
            f"ones, or {renaming(label, 'log10 gamma')}"
        )
    if name in ("P_MPa", "gamma_inf") or not (is_low or is_high):
        return None
    rows = rows[:: 1 + len(rows) // _SAMPLE_ROWS]
    values, quantity = fields.values[name][rows], QUANTITIES[name]
    liquids = fields.names["liquid"].values[rows]
    slips = possible_slips(name, unit, values, liquids)
    slip = max(slips, key=lambda one: one.is_usual.mean(), default=None)
    if slip and slip.is_usual.mean() > 0.5 and header.scale == 1:
        return f"its values {slip.described(values)}; {slip.remedy(label)}"
    low, high = quantity.possible
    return (
        f"{span} {quantity.unit} are not between {low:g} and {high:g}"
        f"{as_if(usual_factor(name, values, liquids))}; check the header's unit"
    )


def _if_so(option: str) -> str:
    return f"if so, correct the header, or give {option}"
