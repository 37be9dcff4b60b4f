"""`ilnet.absorb`"""

import pandas as pd
import torch
from numpy.typing import ArrayLike

from ilnet import chemistry
from ilnet.chemistry import feeds
from ilnet.errors import InputError
from ilnet.inference.loading import Solubility, load_solubility
from ilnet.inference.queries import broadcast
from ilnet.process.absorption import HELD, bubble_points, liquids_under, with_held_last
from ilnet.process.mixed import MixedGases
from ilnet.quantities import require_possible

_COLUMNS = (
    "gas", "liquid", "T_K", "P_MPa", "y", "x_pred", "x_low", "x_high", "selectivity",
    "selectivity_low", "selectivity_high", "P_MPa_low", "P_MPa_high", "papers", *HELD,
)  # fmt: skip


@torch.inference_mode(False)  # its solvers take derivatives
def absorb(
    gas: feeds.Feed,
    liquid: str | ArrayLike,
    T: ArrayLike,
    P: ArrayLike | None = None,
    *,
    dissolved: bool = False,
    checkpoint: Solubility = "default",
    device: str | torch.device = "cpu",
) -> pd.DataFrame:
    """A liquid in equilibrium with mixed gases at `T` in K: a row for each gas at each state.

    `gas` is one gas, a blend such as "R-410A", "CO2:0.15,N2:0.85", or a mapping to mole fractions.
    They are the vapour's at `P` in MPa. With `dissolved` they are the liquid's, and `P_MPa` and `y`
    are its bubble point. `liquid`, `T` and `P` broadcast. A gas's `selectivity` is its x / y over
    that of the others together, less water unless that is the only one. Its `loading` is in moles
    to a mole of salt, and `bound_share` is the part of that which the liquid binds chemically.
    """
    if dissolved == (P is not None):
        raise InputError("give P for a vapour, or else --dissolved for a liquid's bubble point")
    fractions = feeds.dissolved(gas) if dissolved else feeds.vapour(gas)
    conditions = {"T_K": T} if dissolved else {"T_K": T, "P_MPa": P}
    states = broadcast({"liquid": liquid}, conditions)
    for column in conditions:
        require_possible(column[0], column, *states[column])
    codes, names = states["liquid"].astype(str).factorize()
    chemistry.warn_of_protons(names)
    predictor = load_solubility(checkpoint, device)
    mixed = MixedGases(predictor, list(fractions), list(map(chemistry.liquid, names)))
    which, tensor = torch.tensor(codes, device=predictor.device), mixed.binaries.gases.tensor
    given, T = tensor(list(fractions.values())), tensor(states["T_K"])
    with torch.no_grad():
        if dissolved:
            answers = bubble_points(mixed, which, T, loading=given / (1 - given.sum()))
        else:
            found = mixed.under(which, T, tensor(states["P_MPa"]), given)
            answers = liquids_under(mixed, which, T, found, *mixed.assess(which, (T, found)))
    answers = answers._replace(numbers=answers.numbers.filter(_COLUMNS))
    return with_held_last(answers.table(after="selectivity", with_basis=True))
