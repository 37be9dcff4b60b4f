"""Simulated liquids with one Langmuir site, whose constants are known."""

import numpy as np
import pandas as pd

R, T0 = 8.314462618e-3, 313.15
PHYSICAL = [f"[C{n}mim][{anion}]" for anion in ("BF4", "Tf2N") for n in range(2, 7)]
CATIONS = ["[P2224]", "[P2228]", "[P4444]", "[P44412]", "[P66614]"]
# Each family's capacity, K at T0 in 1/bar, and heat in kJ/mol.
SITES = {"[2-CNpyr]": (0.9, 6.0, -48.0), "[Gly]": (0.8, 100.0, -60.0)}
NEW = "[P22212][2-CNpyr]"
LOW = np.geomspace(0.001, 0.5, 8)


def loadings(T, P, site):
    """The dissolved and the bound gas, with an ideal gas."""
    n, K, heat = site
    Kf = K * np.exp(-heat / R * (1 / T - 1 / T0)) * 10 * P
    return P / 6 * np.exp(1500 * (1 / T - 1 / T0)), n * Kf / (1 + Kf)


def points(
    liquid, site=(0, 1, 0), T=(298.15, 323.15, 348.15), P=LOW, gas="CO2", source=None, seed=0
):
    T, P = (grid.ravel() for grid in np.meshgrid(T, P))
    z = sum(loadings(T, P, site)) * np.exp(np.random.default_rng(seed).normal(0, 0.01, len(T)))
    columns = {"T_K": T, "P_MPa": P, "x": z / (1 + z), "source": source or f"on {liquid}"}
    return pd.DataFrame({"gas": gas, "liquid": liquid, **columns})
