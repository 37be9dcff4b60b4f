"""Where u0, the speed of sound at 298.15 K and 1 atm, comes from."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet import chemistry
from ilnet.chemistry import Salt
from ilnet.errors import InputError
from ilnet.properties.packaged import printed_reference_speeds, refitted
from ilnet.properties.sound import REFERENCE_SPEED, REFERENCE_T, SPEED, ReferenceSpeed
from ilnet.properties.states import AMBIENT_MPA, States

_AT_REFERENCE_K = 0.5
_NEAR_REFERENCE_K = 35.0


def measured_reference_speeds(table: pd.DataFrame) -> dict[str, float]:
    """u0 by SMILES, for each liquid whose rows at atmospheric pressure give it.

    That is the median of those at 298.15 K, or else a straight line through those near it.
    """
    speeds = {}
    for name, rows in table[table["P_MPa"] <= AMBIENT_MPA].groupby("liquid"):
        offset, u = rows["T_K"].to_numpy() - REFERENCE_T, rows[SPEED].to_numpy()
        at, near = abs(offset) <= _AT_REFERENCE_K, abs(offset) <= _NEAR_REFERENCE_K
        smiles = chemistry.structure(name).smiles
        if at.any():
            speeds[smiles] = float(np.median(u[at]))
        elif near.any() and np.ptp(offset[near]) >= 4:
            speeds[smiles] = float(np.polyfit(offset[near], u[near], 1)[1])
    return speeds


def check_reference_speed(salt: Salt, measured: Mapping[str, float]) -> None:
    """Raise `InputError` if `with_reference_speeds` cannot find u0 for `salt`."""
    if salt.smiles not in measured and salt.smiles not in printed_reference_speeds():
        try:
            ReferenceSpeed.check_structure(salt)
        except InputError:
            raise InputError(
                f"u0 cannot be estimated, as the groups do not cover {salt.name}; give --u0"
            ) from None


def with_reference_speeds(
    states: States, measured: Mapping[str, float]
) -> tuple[States, dict[str, Tensor], dict[str, Tensor]]:
    """`states` with u0 in every row; and masks of its sources and extrapolations, by note."""
    u0 = states[REFERENCE_SPEED]
    sources = {"u0 as given": u0.isfinite()}
    tables = {
        "u0 from the fitted data": measured,
        "u0 from Vakili's Table 4": printed_reference_speeds(),
    }
    for note, speeds in tables.items():
        listed = states.per_row([speeds.get(salt.smiles, torch.nan) for salt in states.liquids])
        sources[note] = u0.isnan() & listed.isfinite()
        u0 = torch.where(sources[note], listed, u0)

    lacking, extrapolations = u0.isnan(), {}
    if lacking.any():
        estimator, error = _estimator(u0.device)
        rest = states.where(lacking)
        u0 = u0.masked_scatter(lacking, estimator(rest))
        sources[f"u0 estimated from structure ({error:.1f} % on held-out liquids)"] = lacking
        for note, rows in estimator.extrapolations(rest).items():
            extrapolations[note] = lacking.masked_scatter(lacking, rows)
    return states.replaced(**{REFERENCE_SPEED: u0}), sources, extrapolations


def _estimator(device: torch.device) -> tuple[ReferenceSpeed, float]:
    entry = refitted(ReferenceSpeed.name)
    estimator = ReferenceSpeed(**entry["correlation"]).to(device)
    return estimator, entry["metrics"]["held-out liquids"]["aard_pct"]
