"""One fit for each system, with parameters that depend on temperature."""

import numpy as np
import pandas as pd
import torch

from ilnet.consistency.fit import fit, pressure_deviation
from ilnet.consistency.model import Model
from ilnet.consistency.points import Groups, Points, missing_constants
from ilnet.consistency.verdicts import FEWEST_POINTS
from ilnet.metrics import deviations

SYSTEM = ["gas", "liquid"]


def fit_systems(table: pd.DataFrame, model: Model, device: torch.device) -> pd.DataFrame:
    """A row of parameters and pressure deviations for each system of four points or more.

    Every point enters at its own temperature. `abs_dP_pct` and `max_dP_pct` cover the points at
    which the fit has a bubble point, and `unsolved` counts the others. The slopes of a system
    measured at one temperature mean nothing.
    """
    table = table[~table["liquid"].isin(missing_constants(table))]
    table = table[table.groupby(SYSTEM)["x"].transform("size") >= FEWEST_POINTS]
    table = table.sort_values([*SYSTEM, "T_K", "P_MPa", "x"])
    systems = table.groupby(SYSTEM)
    points, groups = Points.of(table, device), Groups.of(systems.ngroup(), device)
    parameters = fit(model, points, groups, with_slopes=True)
    ratio = 1 + pressure_deviation(model, parameters[groups.spread()[0]], points).cpu().numpy()

    rows = []
    for (system, at), values in zip(systems.indices.items(), parameters.tolist(), strict=True):
        solved = ratio[at][np.isfinite(ratio[at])]
        if len(solved):
            found = deviations(solved, 1.0)
            rows.append(
                (*system, len(at), *values, found.aard_pct, found.max_pct, len(at) - found.rows)
            )
    statistics = ["abs_dP_pct", "max_dP_pct", "unsolved"]
    return pd.DataFrame(rows, columns=[*SYSTEM, "points", *model.system_parameters, *statistics])
