"""What is peculiar to the UC-RAIL workbook: its data sheets and its one known error."""

import re

import numpy as np
import pandas as pd

from ilnet.data.units import packaged_toml


def is_data_sheet(name: str) -> bool:
    """Its other sheets have the same columns, but hold other equilibria and other properties."""
    return bool(re.fullmatch(r"Table S[345]\. VLE (HFCs|HFOs|Other)", name))


def corrected(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with the shifted isotherm moved back by one row."""
    shift = packaged_toml("datasets")["ucrail"]["shifted"]
    rows = table[
        (table.gas == shift["gas"])
        & (table.liquid == shift["liquid"])
        & (table.source == shift["source"])
        & ((table.T_K - shift["T_K"]).abs() < 1)
        & (table.P_MPa >= shift["from_P_MPa"])
    ].sort_values("P_MPa")
    x = table.x.copy()
    x[rows.index] = np.append(shift["first_x"], rows.x.to_numpy()[:-1])
    return table.assign(x=x)
