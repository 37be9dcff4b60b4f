"""What the shipped models expect of a user's rows, so that the reader can name a slip of units."""

import warnings

import numpy as np
import pandas as pd

from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.errors import InputError, InputWarning

_MODELS = {
    "Tm_K": "melting",
    "Td_K": "decomposition",
    "rho_kg_m3": "density",
    "eta_mPa_s": "viscosity",
    "cp_J_mol_K": "heat_capacity",
    "sigma_N_m": "surface_tension",
    "gamma_inf": "activity",
}
_CORRELATIONS = {"lambda_W_m_K": "conductivity", "u_m_s": "sound"}  # these have no checkpoint


def expected(column: str, states: pd.DataFrame) -> np.ndarray:
    """[rows, 3] the value of `column` and the ends of its 90 % interval; NaN where unknown."""
    from ilnet.features.states import ROOM_K
    from ilnet.inference.salt.properties import salt_properties
    from ilnet.inference.shipped import shipped_model

    unknown = np.full((len(states), 3), np.nan)
    if column not in _MODELS | _CORRELATIONS:
        return unknown
    asked = states.reindex(columns=list(dict.fromkeys([*states, "T_K", "P_MPa"])))
    asked = asked.fillna({"T_K": ROOM_K}).assign(P_MPa=ATMOSPHERE)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            if column in _CORRELATIONS:
                answers = salt_properties(asked, properties=_CORRELATIONS[column])
                return answers[[column, f"{column}_low", f"{column}_high"]].to_numpy(float)
            return shipped_model(_MODELS[column]).compute(asked).numbers.to_numpy()[:, :3]
    except InputError:  # a developer has changed its features, and is training its successor
        return unknown
