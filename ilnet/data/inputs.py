"""Why a row's names or numbers cannot be used."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.arrays import factorize
from ilnet.caveats import CaveatColumn, Code, Remark
from ilnet.errors import InputError
from ilnet.quantities import INPUTS

Check = Callable[[Any], object]  # it raises `InputError` for a species that will not do

# From a name in each of the columns that name a system, to its species.
RESOLVERS: dict[str, Callable[[str], Any]] = {"gas": chemistry.gas, "liquid": chemistry.described}
# The same where the column `gas` may hold any neutral molecule.
ANY_SPECIES = RESOLVERS | {"gas": chemistry.solute}
_BY_SIDE = RESOLVERS | {"solute": chemistry.solute}


def _anything(species: Any) -> None:
    """The `Check` that all species pass."""


def input_problems(table: pd.DataFrame, required: Sequence[str]) -> np.ndarray:
    """Why each row's numbers cannot be used, or "". The columns in `required` must be filled."""
    problems = np.full(len(table), "", dtype=object)
    for name, quantity in reversed(INPUTS.items()):  # so that the first column's problem stays
        what, option, (low, high) = quantity.title, quantity.option, quantity.as_input
        values = table[name].to_numpy(float) if name in table else np.full(len(table), np.nan)
        problems[(values < low) | (values > high)] = (
            f"the {what} must be from {low:g} to {high:g} {quantity.unit}".strip()
            + "; check its unit"
        )
        if name in required:
            problems[np.isnan(values)] = f"the {what} is missing; give {option} or a column {name}"
    for name in (name for name in required if name not in (*INPUTS, *RESOLVERS)):
        problems[table.reindex(columns=[name])[name].isna()] = f"the column {name} is missing"
    return problems


def name_caveats(names: pd.Series, side: str, check: Check = _anything) -> CaveatColumn:
    """Why each row's `side`, gas, solute or liquid, does not resolve or fails `check`."""
    codes, distinct = factorize(names)
    missing = Remark.of(Code.BAD_INPUT, message=f"no {side} is named")
    remarks = [*(name_remark(str(name), side, check) for name in distinct), missing]
    place = {remark: index for index, remark in enumerate(dict.fromkeys(remarks))}
    patterns = [(remark,) if remark else () for remark in place]
    pattern = np.array([place[remark] for remark in remarks], np.intp)
    return CaveatColumn(patterns, pattern[codes])  # a missing name has the code -1


def name_remark(name: str, side: str, check: Check = _anything) -> Remark | None:
    """The same for one name."""
    code = Code.BAD_INPUT
    try:
        species = _BY_SIDE[side](name)
        code = Code.NOT_COVERED
        check(species)
    except InputError as error:
        return Remark.of(code, message=str(error))
    return None


def name_problems(names: pd.Series, side: str, check: Check = _anything) -> np.ndarray:
    """The same in words, or "", as the reason to leave a row out of training."""
    return name_caveats(names, side, check).notes().to_numpy(object)
