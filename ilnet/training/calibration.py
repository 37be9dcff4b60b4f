"""Calibrating the hybrid model's intervals on errors that it makes on rows it has not seen.

The whole model is refitted on inner folds of the training rows: by row, system, liquid and gas.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import torch

from ilnet.data.splits import BY_SPECIES, draw_folds
from ilnet.models.base import States
from ilnet.models.domain import Novelty
from ilnet.models.hybrid.expert import Expert

COVERAGE = 0.9
MIN_SYSTEMS = 8  # with fewer held out, that kind of novelty gets no interval
MIN_ROWS = 10


def inner_folds(table: pd.DataFrame, folds: int, seed: int) -> Iterator[np.ndarray]:
    """Masks of the rows to hold out, for each kind of novelty that `table` can show."""
    units = {"random": len(table)} if len(table) >= MIN_ROWS else {}
    if table.groupby(BY_SPECIES["system"]).ngroups >= MIN_SYSTEMS:
        units |= {kind: table.groupby(columns).ngroups for kind, columns in BY_SPECIES.items()}
    for kind, available in units.items():
        if (count := min(folds, available)) >= 2:
            fold = draw_folds(table, kind, count, seed)
            yield from (fold == held_out for held_out in range(count))


@torch.no_grad()
def held_out_errors(model: Expert, rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's `error`, in the model's standard deviations, and what was new about it."""
    states = States.of(rows, model.reach.device)
    logit, deviation = model.logit_and_deviation(states)
    error = (logit.new_tensor(rows["x"].to_numpy()).logit() - logit).abs() / deviation
    novelty = model.known.novelties(states)
    return rows[["gas", "liquid"]].assign(error=error.cpu().numpy(), novelty=novelty.cpu().numpy())


def reaches(held_out: list[pd.DataFrame]) -> list[float]:
    """For each `Novelty`, the error that 90 % of its rows stay within; NaN with too few of them."""
    reach = [np.nan] * len(Novelty)
    for novelty, rows in pd.concat(held_out).groupby("novelty") if held_out else ():
        if novelty == Novelty.MEASURED or rows.groupby(["gas", "liquid"]).ngroups >= MIN_SYSTEMS:
            reach[novelty] = _quantile(rows["error"].to_numpy())
    # Few systems are new on both sides, so they get no less than either kind alone.
    either = np.maximum(reach[Novelty.NEW_GAS], reach[Novelty.NEW_LIQUID])
    reach[Novelty.NEW_GAS_AND_LIQUID] = np.fmax(reach[Novelty.NEW_GAS_AND_LIQUID], either)
    return reach


def _quantile(errors: np.ndarray) -> float:
    """Split conformal prediction's quantile, which allows for the sample's size."""
    level = min(1.0, COVERAGE * (1 + 1 / len(errors)))
    return float(np.quantile(errors, level, method="higher"))
