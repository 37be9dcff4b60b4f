"""Slips of units: the other units that a column may really be in, and how to say so."""

from typing import NamedTuple

import numpy as np

from ilnet import chemistry
from ilnet.readers.units import Unit, find_unit
from ilnet.readers.values.advice import entry_of, headed, renaming
from ilnet.readers.values.composition import molar_masses


class _Confusion(NamedTuple):
    """Units that are mistaken for each other, ilnet's own first, and where salts' values lie."""

    units: tuple[str, ...]
    usual: tuple[float, float]


# Each range holds nearly all of the property's data set. That of heat capacity is per gram.
_CONFUSIONS = {
    "rho_kg_m3": _Confusion(("kg/m3", "g/cm3"), (700, 3_000)),
    "eta_mPa_s": _Confusion(("mPa s", "Pa s", "P"), (1, 1e6)),
    "sigma_N_m": _Confusion(("N/m", "mN/m"), (0.01, 0.1)),
    "cp_J_mol_K": _Confusion(("J/mol/K", "J/g/K", "J/kg/K", "kJ/mol/K", "cal/mol/K"), (0.7, 3.5)),
    "lambda_W_m_K": _Confusion(("W/m/K", "mW/m/K"), (0.05, 1)),
    "u_m_s": _Confusion(("m/s", "km/s"), (800, 3_000)),
    "u0_m_s": _Confusion(("m/s", "km/s"), (800, 3_000)),
    "Tm_K": _Confusion(("K", "°C"), (170, 600)),
    "Td_K": _Confusion(("K", "°C"), (330, 800)),
    "gamma_inf": _Confusion(("1", "ln"), (1e-3, 1e6)),
}
# Between units, the likeliest first.
_FACTORS = (1e3, 1e-3, 1e2, 1e-2, 1e6, 1e-6, 1e9, 1e-9, 10, 0.1)
_NAMED = {"1": "the coefficient itself", "ln": "its logarithm", "K": "kelvin", "°C": "Celsius"}


class Slip(NamedTuple):
    """A column of `field` that says `stated`, but is in the unit `true`."""

    field: str
    stated: Unit
    true: Unit
    values: np.ndarray  # [rows] in ilnet's unit, were that so
    is_usual: np.ndarray  # [rows] whether a salt could well have that value

    def described(self, as_read: np.ndarray, rows: np.ndarray | slice = slice(None)) -> str:
        """Such as "look like g/cm3, not kg/m3, which makes them 1,000 times too low"."""
        if not self.true.name:
            return f"are {times(self.stated.factor / self.true.factor)}"
        true, stated = (_NAMED.get(unit.name, unit.name) for unit in (self.true, self.stated))
        what = f"look like {true}, not {stated}"
        if self.true.is_logarithm or self.stated.is_logarithm:
            return what
        if self.true.offset != self.stated.offset:
            shift = np.nanmedian((as_read - self.values)[rows])
            return (
                f"{what}, which makes them {abs(shift):.0f} K too {'high' if shift > 0 else 'low'}"
            )
        return (
            f"{what}, which makes them {times(float(np.nanmedian((as_read / self.values)[rows])))}"
        )

    def remedy(self, label: str) -> str:
        if not self.true.name:
            return "if so, correct them in the file"
        option = renaming(label, headed(self.field, self.true.name))
        return f"if so, correct the header, or give {option}"


def own_unit(field: str) -> Unit | None:
    return _unit(field, _CONFUSIONS[field].units[0]) if field in _CONFUSIONS else None


def possible_slips(field: str, stated: Unit, values: np.ndarray, liquids: np.ndarray) -> list[Slip]:
    """What `values`, which were read as `stated`, would be in each unit that is mistaken for it."""
    if field not in _CONFUSIONS or stated.times == "density":
        return []
    confusion = _CONFUSIONS[field]
    units = [_unit(field, name) for name in confusion.units]
    if field == "eta_mPa_s":  # converting once too often leaves a possible value, in no unit
        factors = {stated.factor * 1e3, stated.factor / 1e3} - {unit.factor for unit in units}
        units += [Unit("", factor) for factor in sorted(factors)]
    is_molar = any(unit.times for unit in (*units, stated))
    mass = molar_masses(liquids, chemistry.structure) if is_molar else np.ones(len(values))
    with np.errstate(all="ignore"):
        linear = np.log(values) if stated.is_logarithm else values / (mass if stated.times else 1)
        written = (linear - stated.offset) / stated.factor
    slips = []
    for unit in units:
        if unit != stated:
            other = unit.convert(written) * (mass if unit.times else 1)
            slips.append(Slip(field, stated, unit, other, is_usual(field, other, liquids)))
    return slips


def is_usual(field: str, values: np.ndarray, liquids: np.ndarray) -> np.ndarray:
    """[rows] whether a salt could well have each of `values`, which are in ilnet's unit."""
    if field == "cp_J_mol_K":
        values = values / molar_masses(liquids, chemistry.structure)
    low, high = _CONFUSIONS[field].usual
    return (values >= low) & (values <= high)


def usual_factor(field: str, values: np.ndarray, liquids: np.ndarray) -> float | None:
    """The power of ten by which most of `values` lie outside what is usual, if there is one."""
    factors = _FACTORS if field in _CONFUSIONS else ()
    return next((f for f in factors if is_usual(field, values / f, liquids).mean() > 0.5), None)


def times(ratio: float) -> str:
    """
    >>> times(1000.0), times(1 / 226.02)
    ('1,000 times too high', '226 times too low')
    """
    factor = float(f"{max(ratio, 1 / ratio):.3g}")
    decimals = 0 if round(factor, 1) >= 10 else 1
    return f"{factor:,.{decimals}f} times too {'high' if ratio > 1 else 'low'}"


def outside_by(values: np.ndarray, low: float, high: float) -> str:
    """How far most of `values` lie from their range, as a usual factor between units."""
    middle = float(np.nanmedian(values))
    return as_if(next((one for one in _FACTORS if low <= middle / one <= high), None))


def as_if(factor: float | None) -> str:
    return f", as they would be if they were {times(factor)}" if factor else ""


def _unit(field: str, name: str) -> Unit:
    return find_unit(entry_of(field)["quantity"], name) or Unit(name)
