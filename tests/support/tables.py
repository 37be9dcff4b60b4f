"""Small measurement tables from a known law, for tests that need no measured data."""

import numpy as np
import pandas as pd

GASES = {"R-32": 0.0, "R-134a": 0.4, "R-125": -0.5}
LIQUIDS = {"[bmim][PF6]": 0.0, "[emim][BF4]": -0.4, "[hmim][Tf2N]": 0.5, "[emim][Tf2N]": 0.3}


def law(gas, liquid, T, P):
    """A Langmuir isotherm with a heat of absorption of -R × 2000 K."""
    uptake = P * np.exp(GASES[gas] + LIQUIDS[liquid] + 2000 * (1 / T - 1 / 298.15))
    return uptake / (1 + uptake)


def measurements(gases=GASES, liquids=LIQUIDS, noise=0.005, seed=0):
    rows = [
        (gas, liquid, T, P, law(gas, liquid, T, P), "lab")
        for gas in gases
        for liquid in liquids
        for T in (298.15, 318.15, 338.15)
        for P in (0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
    ]
    table = pd.DataFrame(rows, columns=["gas", "liquid", "T_K", "P_MPa", "x", "source"])
    errors = np.random.default_rng(seed).normal(1, noise, len(table))
    return table.assign(x=(table["x"] * errors).round(6))
