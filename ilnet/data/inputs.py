"""What a model may be given, and which names and values are possible."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.arrays import factorize
from ilnet.errors import InputError


class Input(NamedTuple):
    what: str
    option: str  # on the command line
    low: float  # limits wide enough for any liquid, to catch a wrong unit
    high: float
    unit: str


INPUTS = {
    "T_K": Input("temperature", "-T", 150, 1000, " K"),
    "P_MPa": Input("pressure", "-P", 1e-9, 1000, " MPa"),
    "x_water": Input("mole fraction of water", "--water", 0, 1, ""),
    "interaction": Input("interaction parameter", "--interaction", -100, 100, ""),
    "u0_m_s": Input("speed u0", "--u0", 300, 5000, " m/s"),
    "rho_kg_m3": Input("density", "--density", 500, 5000, " kg/m3"),
    "eta_mPa_s": Input("viscosity", "--viscosity", 0.5, 1e7, " mPa s"),
    "sigma_N_m": Input("surface tension", "--surface-tension", 0.005, 0.3, " N/m"),
}


def input_problems(table: pd.DataFrame, required: Sequence[str]) -> np.ndarray:
    """Why each row's numbers cannot be used, or "". The columns in `required` must be filled."""
    problems = np.full(len(table), "", dtype=object)
    for name, (what, option, low, high, unit) in reversed(INPUTS.items()):
        values = table[name].to_numpy(float) if name in table else np.full(len(table), np.nan)
        problems[(values < low) | (values > high)] = (
            f"the {what} must be from {low:g} to {high:g}{unit}; check its unit"
        )
        if name in required:
            problems[np.isnan(values)] = f"the {what} is missing; give {option} or a column {name}"
    for name in (name for name in required if name not in (*INPUTS, "gas", "liquid")):
        problems[table.reindex(columns=[name])[name].isna()] = f"the column {name} is missing"
    return problems


def name_problems(
    names: pd.Series, what: str, check: Callable[[Any], object] = lambda species: None
) -> np.ndarray:
    """Why each row's `what`, gas or liquid, does not resolve or fails `check`; or ""."""
    resolve = chemistry.gas if what == "gas" else chemistry.described
    codes, distinct = factorize(names)  # a missing name has code -1
    found = [""] * len(distinct) + [f"no {what} is named"]
    for index, name in enumerate(distinct):
        try:
            check(resolve(str(name)))
        except InputError as error:
            found[index] = str(error)
    return np.array(found, object)[codes]
