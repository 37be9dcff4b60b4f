"""The numbers of a Williams plot: how far each row's inputs lie from the training rows', and its
standardised residual."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch

from ilnet.experiments.descriptors import descriptors_of
from ilnet.experiments.stored_run import Fit, StoredRun
from ilnet.features.critical import Critical
from ilnet.features.featuriser import CONDITIONS

RESIDUAL_LIMIT = 3  # standardised residuals beyond it are outliers, by convention
DECADES = 30  # values whose largest is this many times their smallest suit a logarithmic scale
# A direction with less than this share of the widest one's spread is rounding, even in float32.
_NO_SPREAD = 1e-5
_OFF_SPAN = 1e-2  # standard deviations: far beyond what such a direction's own rows reach


class Leverage(NamedTuple):
    """`is_off_span` marks a row that differs where no training row does, which `h` cannot show."""

    h: np.ndarray
    is_off_span: np.ndarray
    rank: int
    limit: float  # h* = 3 (rank + 1) / n


def leverage(training: np.ndarray, rows: np.ndarray) -> Leverage:
    """h = 1/n + zᵀ(ZᵀZ)⁺z for each of `rows` [m, p], where Z is `training` [n, p] less its mean.

    For a training row that is the hat matrix's diagonal, with an intercept. The pseudo-inverse
    passes over constant and collinear inputs, and the rank counts in place of p.
    """
    mean, size = training.mean(axis=0), np.abs(training).max(axis=0)
    spread = training.std(axis=0)
    varies = spread > 1e-12 * size  # the mean of equal values need not equal them
    Z, z = ((one[:, varies] - mean[varies]) / spread[varies] for one in (training, rows))
    squares, directions = np.linalg.eigh(Z.T @ Z)
    is_spanned = squares > _NO_SPREAD**2 * squares.max(initial=0)
    along = z @ directions
    h = 1 / len(Z) + (along[:, is_spanned] ** 2 / squares[is_spanned]).sum(axis=1)
    is_off_span = (np.abs(along[:, ~is_spanned]) > _OFF_SPAN).any(axis=1)
    is_off_span |= ~np.isclose(rows[:, ~varies], mean[~varies], atol=0).all(axis=1)
    rank = int(is_spanned.sum())
    return Leverage(h, is_off_span, rank, 3 * (rank + 1) / len(Z))


@dataclass(frozen=True, eq=False)
class Williams:
    """What `williams` found.

    Attributes:
        table: each prediction's names and state, `leverage`, `leverage_limit`, `off_span` and
            `standardised_residual`, which is the residual over the root mean square of them all.
        inputs: the names of the columns that the leverage is of, less the constant ones.
        ranks: how many of those are independent, for each model.
        is_logarithmic: the residuals are those of ln y.
    """

    table: pd.DataFrame
    inputs: list[str]
    ranks: list[int]
    is_logarithmic: bool


@torch.no_grad()
def williams(run: StoredRun) -> Williams:
    """Each row's leverage is that among the training rows of the model that predicted it."""
    rows, measured, parts, ranks = run.predictions, run.measured, [], []
    inputs = None
    for fit in run.fits:
        if inputs is None or any(one.state_dict() for one in fit.predictor.model.featurisers()):
            inputs = _inputs(fit, run.rows)  # only a featuriser that learns differs between folds
        training, predicted = (inputs.loc[one.index] for one in (fit.training, fit.predicted))
        found = leverage(training.to_numpy(), predicted.to_numpy())
        columns = {"leverage": found.h, "leverage_limit": found.limit}
        parts.append(pd.DataFrame(columns | {"off_span": found.is_off_span}, fit.predicted.index))
        ranks.append(found.rank)
    assert inputs is not None

    names = measured.column, f"{measured.column}_pred"
    y, predicted = (rows[name] for name in names)
    # A viscosity's largest values would otherwise have the only residuals that show.
    spans_decades = not measured.is_solubility and y.max() > DECADES * y.min()
    is_logarithmic = bool(spans_decades and not (predicted <= 0).any())
    residual = np.log(predicted / y) if is_logarithmic else predicted - y
    table = rows.filter([*measured.species, *CONDITIONS, "split", "fold", *names]).join(
        pd.concat(parts)
    )
    table["standardised_residual"] = residual / (np.sqrt((residual**2).mean()) or 1)
    varied = inputs.columns[inputs.max() > inputs.min()].tolist()
    return Williams(table, varied, ranks, is_logarithmic)


def _inputs(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    """The model's features and further columns. One without features gets those of the thesis."""
    model, states = fit.predictor.model, fit.states(rows)
    if model.featurisers() or model.uses_constants:
        features = model.features if model.featurisers() else Critical()
        names = features.names
        # With a fingerprint's bits, every salt would span a direction of its own.
        groups = descriptors_of(names).values()
        kept = [own[0] for own in groups if len(own) == 1] or [n for own in groups for n in own]
        kept = sorted([*kept, *(names.index(name) for name in CONDITIONS if name in names)])
        step = 1 + 2**22 // len(names)  # rows at a time, so that all the columns are never held
        blocks = (states.where(slice(start, start + step)) for start in range(0, len(rows), step))
        values = torch.cat([features.columns(block)[:, kept] for block in blocks])
        found = dict(zip((names[column] for column in kept), values.T, strict=True))
    else:
        found = {name: states[name] for name in (*CONDITIONS, "M_g_mol")}
    found |= {name: one for name, one in states.columns.items() if one.isfinite().all()}
    absent = [name for name in CONDITIONS if name not in rows]
    absent += (
        [] if fit.predictor.measured.has_solute else [n for n in found if n.startswith("gas_")]
    )
    return pd.DataFrame({n: one.numpy() for n, one in found.items() if n not in absent}, rows.index)
