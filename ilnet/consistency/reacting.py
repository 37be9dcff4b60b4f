"""Which measurements are of a gas that can react with its liquid.

An equation of state knows no reaction. If it follows such an isotherm, the isotherm is smooth. If
it does not, the fault may be the equation's, and so nothing has been learned of the data.
"""

import pandas as pd

from ilnet import chemistry
from ilnet.chemistry.reactivity import reaction


def reactions(table: pd.DataFrame) -> pd.Series:
    """For each row, how its `gas` can react with its `liquid`, in words, or "" if it cannot."""
    pairs = list(zip(table["gas"], table["liquid"], strict=True))
    found = {
        (gas, liquid): reaction(chemistry.gas(gas), chemistry.described(liquid))
        for gas, liquid in dict.fromkeys(pairs)
    }
    return pd.Series([found[pair] for pair in pairs], table.index, object)


def can_react(table: pd.DataFrame) -> pd.Series:
    return reactions(table) != ""


def is_exempt(table: pd.DataFrame, verdicts: pd.Series) -> pd.Series:
    """Whether a reaction puts each row, a point or an isotherm, beyond the test."""
    return can_react(table) & (verdicts == "NA")
