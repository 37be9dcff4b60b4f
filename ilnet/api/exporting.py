"""`ilnet.export`"""

from pathlib import Path

import pandas as pd
import torch

from ilnet import chemistry
from ilnet.data.loading import load_rows
from ilnet.data.properties import property_named
from ilnet.errors import InputError, require_one_of
from ilnet.evidence.swaps import warn_of_own_rows
from ilnet.inference.loading import Solubility, load_solubility
from ilnet.process.exporting import Range, exported, measured_points, predicted_points
from ilnet.process.simulator_binding import Binding
from ilnet.process.simulator_forms import FORMS
from ilnet.quantities import QUANTITIES
from ilnet.readers.options import NO_OPTIONS, ReadOptions


@torch.inference_mode(False)  # its solvers take derivatives
def export(
    gas: str,
    liquid: str,
    model: str = "nrtl",
    T: Range = None,
    P: Range = None,
    *,
    data: pd.DataFrame | str | Path | None = None,
    options: ReadOptions = NO_OPTIONS,
    checkpoint: Solubility = "default",
    device: str | torch.device = "cpu",
) -> pd.DataFrame:
    """One row of parameters, with their equation, range and fit, and the salt's properties.

    `model` is `nrtl`, `henry` or `pr`. `T` in K and `P` in MPa are each (lowest, highest). The fit
    is to the predictions of `checkpoint`, or to those rows of `data` that pass `ilnet check`.
    No form knows a reaction, so the row of a gas that the liquid binds is never `ok`.
    """
    require_one_of("model", model, tuple(FORMS))
    species = chemistry.gas(gas), chemistry.liquid(liquid)
    chemistry.warn_of_protons([liquid])
    _require_range("T", "T_K", T)
    _require_range("P", "P_MPa", P)
    if data is None:
        if options != NO_OPTIONS:
            raise InputError("`options` describe a file, so give that as `data`")
        predictor = load_solubility(checkpoint, device)
        points, remarks = predicted_points(predictor, *species, model, T, P)
        return exported(points, model, "predictions", remarks, Binding.predicted(predictor, points))
    solubility = property_named("solubility")
    rows = load_rows([data], solubility, options).rows
    warn_of_own_rows(data, solubility, rows)
    points = measured_points(rows, *species, T, P)
    return exported(points, model, "measurements", [], Binding.measured(points))


def _require_range(name: str, column: str, ends: Range) -> None:
    (lowest, highest), unit = QUANTITIES[column].possible, QUANTITIES[column].unit
    try:
        is_range = ends is None or (len(ends) == 2 and lowest < ends[0] < ends[1] <= highest)
    except TypeError:
        is_range = False
    if not is_range:
        raise InputError(
            f"{name} is a rising pair of values in {unit}, over {lowest:g} and to {highest:g}"
        )
