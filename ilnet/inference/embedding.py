"""From a predictor to one system's `SystemCurve`: its caveats, and the smallest module for it."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
import torch
from torch import nn

from ilnet.caveats import Basis, CaveatColumn, Code
from ilnet.caveats.codes import OUTSIDE_DATA
from ilnet.errors import InputError, warn
from ilnet.features.states import States, System
from ilnet.inference.fixed_system import FoundCurve, WholeModel, frozen
from ilnet.inference.predictor import Predictor
from ilnet.inference.system_curve import Description, SystemCurve
from ilnet.models.abilities import Embeddable, HasCurves
from ilnet.models.base import Model
from ilnet.models.domain.trained import Ranges

_PROBES = 3  # in T and in P: the ends of the range, and its middle
_AGREEMENT = 1e-4  # relative. It allows for a model that works in float32 inside.
_OF_A_STATE = OUTSIDE_DATA | {Code.CONDENSES, Code.SATURATES}
_GUESSES = frozenset(code for code in Code if code.basis == Basis.GUESS)


@torch.inference_mode(False)  # or its buffers could not take part in a gradient
@torch.no_grad()
def curve_of(predictor: Predictor, system: System) -> SystemCurve:
    """The predictor is asked across the system's range, and the module must give its answers."""
    model, (gas, liquid) = predictor.model, system
    name, ranges = f"{gas.name} in {liquid.name}", predictor.domain.ranges(system)
    ranges = model.narrowed(system, ranges) if isinstance(model, Embeddable) else ranges
    probes = _probes(ranges).assign(gas=gas.name, liquid=liquid.name)
    numbers, caveats = predictor.compute(probes)
    if caveats.is_invalid().all():
        raise InputError(f"the model has no value for {name}: {caveats.notes()[0]}")
    always = _of_the_system(caveats)
    texts = (column[0] for column in (always.bases(), always.flags(), always.notes()))
    description = Description(gas.name, liquid.name, ranges[:2], ranges[2:], *texts)
    if always.has(_GUESSES).item():
        warn(f"{name} is a guess, and its module gives x with no caveat: {description.note}")

    states = predictor.as_trained(States.of(probes, predictor.device, model.further_inputs()))
    for method, module in _modules(model, states.where(slice(1))):
        curve = SystemCurve(module, description, predictor.device)
        x = curve(states.T, states.P).cpu().numpy()
        if np.allclose(x, numbers["x_pred"], rtol=_AGREEMENT, atol=0, equal_nan=True):
            return curve
        warn(f"{type(model).__name__}.{method} differs from predict for {name}, so it is not used")
    raise InputError(f"{type(model).__name__}.forward must give the values of its `estimate`")


def _probes(ranges: Ranges) -> pd.DataFrame:
    T, P = np.linspace(*ranges[:2], _PROBES), np.geomspace(*ranges[2:], _PROBES)
    return pd.DataFrame(list(product(T, P)), columns=["T_K", "P_MPa"])


def _of_the_system(caveats: CaveatColumn) -> CaveatColumn:
    """One row, with the remarks that all of these have and that no other state would lift."""
    shared = (remark for remark, share in caveats.shares().items() if share == 1)
    return CaveatColumn.of_rows([[one for one in shared if one.code not in _OF_A_STATE]])


def _modules(model: Model, states: States) -> Iterator[tuple[str, nn.Module]]:
    """The smallest first, each with the method that it rests on.

    A subclass that changes a model's values still inherits its abilities, so one may be wrong.
    """
    if isinstance(model, Embeddable):
        yield "small_module", frozen(model.small_module(states))
    if isinstance(model, HasCurves):
        yield "curves", FoundCurve(model, states)
    yield "forward", WholeModel(model, states)
