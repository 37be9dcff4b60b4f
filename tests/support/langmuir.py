"""Isotherms of a liquid that binds CO2 at one site, from the textbook's equation."""

import numpy as np
import pandas as pd

P_MPA = np.array([0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.3, 0.6, 1.0])


def langmuir(liquid="[P66614][2-CNpyr]", T=313.15, P=P_MPA, source="a", capacity=0.9):
    """The site is half full at 5 kPa and 313.15 K, and its heat is -45 kJ/mol."""
    K = 200 * np.exp(45e3 / 8.314 * (1 / T - 1 / 313.15))
    z = P / 4 + capacity * K * P / (1 + K * P)
    return pd.DataFrame(
        {"gas": "CO2", "liquid": liquid, "T_K": T, "P_MPa": P, "x": z / (1 + z), "source": source}
    )
