"""Caveats that hold whatever the model, and their summary as a status and a note."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet.arrays import combinations
from ilnet.chemistry.reactivity import reaction
from ilnet.chemistry.wilson import wilson_pressure
from ilnet.features.states import States
from ilnet.models.estimate import OUTSIDE, Caveat, Reliability, caveats_of
from ilnet.thermo import PR, Component
from ilnet.thermo.pure import is_liquid

CONDENSES = "the gas would condense: P is above its saturation pressure"
SATURATION_MARGIN = 1.02  # about the error of Peng-Robinson's vapour pressures


def physical_caveats(states: States, with_reactions: bool) -> list[Caveat]:
    found = {CONDENSES: condenses(states)}
    reactions = [reaction(gas, liquid) for gas, liquid in states.systems] if with_reactions else []
    for kind in filter(None, dict.fromkeys(reactions)):
        rows = states.per_row([own == kind for own in reactions], torch.bool)
        found[f"chemical absorption is {OUTSIDE}: {kind}"] = rows
    return caveats_of(found, Reliability.EXTRAPOLATED)


def summarise(caveats: Sequence[Caveat]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's worst status, and its notes in one text, the worst first."""
    caveats = sorted(caveats, key=lambda caveat: -caveat.status)
    masks = torch.stack([caveat.rows for caveat in caveats]).cpu().numpy()
    # Rows repeat a few patterns of caveats, so each pattern's text is put together once.
    pattern, examples = combinations([(mask, 2) for mask in masks])
    holding = [[caveats[index] for index in np.flatnonzero(mask)] for mask in masks[:, examples].T]
    status = np.array([found[0].status if found else Reliability.OK for found in holding])
    notes = np.array(["; ".join(caveat.note for caveat in found) for found in holding], object)
    return status[pattern], notes[pattern]


def add_caveat(table: pd.DataFrame, note: str | pd.Series, rows: np.ndarray | pd.Series) -> None:
    """Put `note` first in those `rows` of a table of results, which are then no longer `ok`."""
    table["note"] = table["note"].mask(rows, (note + ("; " + table["note"])).str.removesuffix("; "))
    table.loc[rows & (table["status"] == "ok"), "status"] = "extrapolated"


def condenses(states: States, margin: float = SATURATION_MARGIN) -> Tensor:
    """Wilson's estimate settles the rows that are nowhere near saturation."""
    gases = Component.of([gas for gas, _ in states.systems], states.T.device)[states.system]
    rough = wilson_pressure(gases, states.T).where(gases.Tc > states.T, torch.inf)
    near = ((0.5 * rough < states.P) & (1.5 * rough > states.P)).nonzero().squeeze(1)
    found = margin * rough < states.P
    if len(near):
        found[near] = is_liquid(PR, gases[near], states.T[near], states.P[near] / margin)
    return found
