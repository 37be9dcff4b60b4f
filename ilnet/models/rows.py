"""Which rows a model can learn from."""

import numpy as np
import pandas as pd

from ilnet.data.inputs import input_problems, name_problems
from ilnet.data.selection import Selection
from ilnet.models.abilities import RestrictsRows
from ilnet.models.base import Model


def columns_to_read(model: type[Model]) -> list[str]:
    """The further inputs to take from measurements. The water's share is always read, and the
    other inputs of its mixing rule are fitted."""
    of_mixing = ("x_water", "interaction", "lambda_pure_W_m_K")
    return [name for name in (*model.needs, *model.accepts) if name not in of_mixing]


def usable_rows(model: Model, selection: Selection) -> Selection:
    """Less the rows that `model` cannot learn from, each with its reason."""
    if "x_water" in selection.rows and "x_water" not in model.needs:
        reason = f"{model.registered_name()} is for pure liquids"
        selection = selection.without(selection.rows["x_water"] > 0, reason)
    selection = selection.without_problems(_problems(model, selection.rows))
    observed = selection.observations
    selection = selection.observing(observed, _species_problems(model, observed))
    return model.usable_rows(selection) if isinstance(model, RestrictsRows) else selection


def _problems(model: Model, table: pd.DataFrame) -> np.ndarray:
    problems = _species_problems(model, table)
    if model.further_inputs():
        problems = np.where(problems != "", problems, input_problems(table, model.needs))
    return problems


def _species_problems(model: Model, table: pd.DataFrame) -> np.ndarray:
    problems = np.full(len(table), "", dtype=object)
    for column in table.filter(["liquid", "gas"]):
        side = "solute" if column == "gas" else column  # loading has refused what is no gas
        found = name_problems(table[column], side, model.check_species)
        problems = np.where(found != "", found, problems)
    return problems
