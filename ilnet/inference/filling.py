"""The inputs that a model needs and its user has not given, from the shipped models."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.data.inputs import INPUTS, input_problems, name_problems
from ilnet.data.selection import Selection
from ilnet.errors import warn
from ilnet.features.states import ROOM_K, States
from ilnet.inference.shipped import shipped_model
from ilnet.models.base import Model

SOURCES = {"rho_kg_m3": "density", "eta_mPa_s": "viscosity", "sigma_N_m": "surface_tension"}


def estimable_inputs(model: Model | type[Model]) -> list[str]:
    return [name for name in model.needs if name in SOURCES]


def with_estimates(
    table: pd.DataFrame, columns: Iterable[str], device: torch.device | str = "cpu"
) -> pd.DataFrame:
    """`table` with the gaps in `columns` filled, wherever its liquid and state are possible."""
    filled = {}
    for column in columns:
        rows = table.reindex(columns=["liquid", "T_K", "P_MPa"])
        values = table.reindex(columns=[column])[column].to_numpy(float, copy=True)
        gaps = np.isnan(values) & (input_problems(rows, ["T_K"]) == "")
        gaps[gaps] = name_problems(rows["liquid"][gaps], "liquid") == ""
        if gaps.any():
            found = _estimated(column, States.of(rows[gaps], device))
            values[gaps] = found.cpu().numpy()
        filled[column] = values
    return table.assign(**filled)


def with_absent_inputs(selection: Selection, model: type[Model]) -> Selection:
    """For training: a column that `model` needs is estimated if no row has it."""
    rows = selection.rows
    given = rows.columns[rows.notna().any()]
    absent = [name for name in estimable_inputs(model) if name not in given]
    for name in absent:
        warn(f"the data have no {INPUTS[name].what}, so it is estimated")
    return selection.assign(**with_estimates(rows, absent)[absent]) if absent else selection


def at_room_conditions(states: States, columns: Iterable[str]) -> dict[str, Tensor]:
    """Each of `columns` [rows] at 298.15 K and 1 atm."""
    room = States.at(states.systems, ROOM_K, ATMOSPHERE, states.T.device)
    return {column: _estimated(column, room)[states.system] for column in columns}


@torch.no_grad()
def _estimated(column: str, states: States) -> Tensor:
    values = shipped_model(SOURCES[column], states.T.device).model(states)
    return values.clamp(INPUTS[column].low, INPUTS[column].high)
