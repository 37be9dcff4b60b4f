"""What the shipped models expect of a user's rows, so that the reader can name a slip of units."""

import warnings

import numpy as np
import pandas as pd

from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.errors import InputError, InputWarning

# A slip in the conductivity or the speed of sound leaves no possible value, and needs no model.
_MODELS = {
    "Tm_K": "melting",
    "Td_K": "decomposition",
    "rho_kg_m3": "density",
    "eta_mPa_s": "viscosity",
    "cp_J_mol_K": "heat_capacity",
    "sigma_N_m": "surface_tension",
    "gamma_inf": "activity",
}


def expected(column: str, states: pd.DataFrame) -> np.ndarray:
    """[rows, 3] the value of `column` and the ends of its 90 % interval; NaN where unknown."""
    from ilnet.features.states import ROOM_K
    from ilnet.inference.shipped import shipped_model

    unknown = np.full((len(states), 3), np.nan)
    if column not in _MODELS:
        return unknown
    asked = states.reindex(columns=list(dict.fromkeys([*states, "T_K", "P_MPa"])))
    asked = asked.fillna({"T_K": ROOM_K}).assign(P_MPa=ATMOSPHERE)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            return shipped_model(_MODELS[column]).compute(asked).numbers.to_numpy()[:, :3]
    except InputError:  # a developer has changed its features, and is training its successor
        return unknown
