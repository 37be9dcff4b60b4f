"""One fit for each system, with parameters that depend on temperature."""

import numpy as np
import pandas as pd
import torch

from ilnet.consistency.fit import fit_systems, solubility_deviation
from ilnet.consistency.model import Model
from ilnet.consistency.points import Groups, Points, missing_constants
from ilnet.consistency.trials import FEWEST_POINTS
from ilnet.metrics import deviations

SYSTEM = ["gas", "liquid"]


@torch.inference_mode(False)  # the fit takes derivatives
def system_table(table: pd.DataFrame, model: Model, device: torch.device) -> pd.DataFrame:
    """A row of parameters and deviations in x for each system of four points or more.

    Every point enters at its own temperature. `abs_dx_pct` and `max_dx_pct` cover the points at
    which the fit has a solubility, and `unsolved` counts the others.
    """
    table = table[~table["liquid"].isin(missing_constants(table))]
    table = table[table.groupby(SYSTEM)["x"].transform("size") >= FEWEST_POINTS]
    table = table.sort_values([*SYSTEM, "T_K", "P_MPa", "x"])
    systems = table.groupby(SYSTEM)
    points, groups = Points.of(table, device), Groups.of(systems.ngroup(), device)
    parameters = fit_systems(model, points, groups)
    mixture = model.mixture(parameters[groups.spread()[0]], points.gas, points.liquid)
    ratio = 1 + solubility_deviation(mixture, points).cpu().numpy()  # x_calc/x

    rows = []
    for (system, at), values in zip(systems.indices.items(), parameters.tolist(), strict=True):
        found = deviations(ratio[at][np.isfinite(ratio[at])], 1.0)
        if found.rows:
            unsolved = len(at) - found.rows
            rows.append((*system, len(at), *values, found.aard_pct, found.max_pct, unsolved))
    statistics = ["abs_dx_pct", "max_dx_pct", "unsolved"]
    return pd.DataFrame(rows, columns=[*SYSTEM, "points", *model.system_parameters, *statistics])
