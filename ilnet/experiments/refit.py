"""Fit a correlation to all of a user's measurements: a run with no split, folder or trainer."""

from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import torch

from ilnet.data.inputs import name_problems
from ilnet.data.loading import load_rows
from ilnet.data.properties import property_named
from ilnet.data.provenance import describe_data
from ilnet.data.selection import Selection
from ilnet.devices import resolve_device
from ilnet.errors import InputError, warn
from ilnet.evidence.expected import expected
from ilnet.experiments.folds import Folds
from ilnet.experiments.scoring import scores, warn_of_unanswered
from ilnet.inference.filling import with_absent_inputs
from ilnet.inference.liquid import LiquidPredictor
from ilnet.inference.loading import packaged
from ilnet.models import rows as model_rows
from ilnet.models.base import Model
from ilnet.models.correlations.base import Correlation
from ilnet.models.correlations.methods import method_named
from ilnet.models.correlations.regression import FEWEST_TO_GENERALISE
from ilnet.models.correlations.water import Huang
from ilnet.readers.options import NO_OPTIONS, ReadOptions
from ilnet.storage.storing import checkpoint_of, restore
from ilnet.training.batches import Batch
from ilnet.training.one_start import fit_plainly
from ilnet.training.optimizers import Method
from ilnet.training.restarts import Task
from ilnet.training.scoreboard import Rules

CPU = torch.device("cpu")
Form = TypeVar("Form", bound=Correlation)


@torch.inference_mode(False)  # the fit takes derivatives
def refit(
    measurements: pd.DataFrame | str | Path,
    method: str,
    *,
    options: ReadOptions | None = None,
    device: str | torch.device = "cpu",
) -> LiquidPredictor:
    """Fit `method` afresh to a file, or to a table with liquid, T_K and lambda_W_m_K or u_m_s.

    P_MPa, x_water and the method's other inputs are optional columns. Mixtures with water give
    each liquid its π; a table of mixtures alone keeps the packaged model of the pure liquids.
    With ten liquids or more, `metrics` includes the errors on held-out ones, with the folds and
    the scores of `evaluate`. Each row that is left out is named in an `InputWarning`.
    """
    form, device = method_named(method), resolve_device(device)
    measured, is_table = property_named(str(form.only_for)), isinstance(measurements, pd.DataFrame)
    name = "the table" if is_table else str(measurements)
    selection = usable_rows(measurements, form, options or NO_OPTIONS)
    for line in selection.account():
        warn(f"{name}: {line}")

    table = selection.rows
    metrics: dict[str, Any] = {}
    pure, mixtures = table[table["x_water"] == 0], table[table["x_water"] > 0]
    if len(pure):
        model, metrics = _fitted_with_errors(form, pure, device)
    else:
        model = restore(packaged(form), form.name).to(device)
    if len(mixtures):
        metrics["mixtures with water"] = _fit_mixing(model, mixtures, device)
    record = {"data": describe_data(name, table), "metrics": metrics}
    predictor = LiquidPredictor(checkpoint_of(model, measured.name, None, **record), device)
    predictor.fitted_to = None if isinstance(measurements, pd.DataFrame) else Path(measurements)
    return predictor


def usable_rows(
    source: pd.DataFrame | str | Path, form: type[Correlation], options: ReadOptions = NO_OPTIONS
) -> Selection:
    """Those that `train` would take, and also the mixtures with water, if `form` can mix."""
    also = model_rows.columns_to_read(form)
    measured = property_named(str(form.only_for))
    selection = load_rows([source], measured, options, also=also, expected=expected)
    selection = with_absent_inputs(selection, form)
    if "x_water" not in form.accepts:
        return model_rows.usable_rows(form(), selection)
    selection = selection.without(
        selection.rows["x_water"] == 1, "pure water has its own published parameters"
    )
    water = selection.rows["x_water"]
    return model_rows.usable_rows(form(), selection.assign(x_water=0.0)).assign(x_water=water)


def held_out(
    form: type[Correlation], rows: pd.DataFrame, seed: int = 0, device: torch.device = CPU
) -> pd.DataFrame:
    """`rows`, each scored by a fit, tuning included, to the other folds of liquids."""
    measured = property_named(str(form.only_for))

    def train(others: pd.DataFrame, number: int) -> LiquidPredictor:
        return _predictor(fitted(form, Batch.of(others, measured.column, device)), device)

    return Folds.of(rows, measured, "liquid", seed=seed).predictions(rows, train)


def _fitted_with_errors(
    form: type[Correlation], rows: pd.DataFrame, device: torch.device
) -> tuple[Model, dict[str, Any]]:
    """`form` fitted to rows that are all usable, and its scores."""
    measured = property_named(str(form.only_for))
    model = fitted(form, Batch.of(rows, measured.column, device))
    metrics = {"fitted": scores(_predictor(model, device).score(rows), measured)}
    if not form.is_per_liquid and len(model.liquids) >= FEWEST_TO_GENERALISE:
        predictions = held_out(form, rows, device=device)
        warn_of_unanswered(predictions, measured)
        metrics["held-out liquids"] = scores(predictions, measured)
    return model, metrics


def _fit_mixing(model: Any, rows: pd.DataFrame, device: torch.device) -> dict[str, Any]:
    """Give a model of conductivity its π for each liquid, and return their scores."""
    for problem in filter(None, name_problems(rows["liquid"], "liquid", model.check_species)):
        raise InputError(f"{problem}; add rows of the pure liquid beside its mixtures")
    measured = property_named(model.only_for)
    batch = Batch.of(rows, measured.column, device)
    with torch.no_grad():
        batch.states = model.with_pure_components(batch.states)
    model.huang = fitted(Huang, batch)
    return scores(_predictor(model, device).score(rows), measured)


def fitted(form: type[Form], batch: Batch) -> Form:
    model = form()
    fit_plainly(Task(model, Method.of(None, form), Rules(), batch), form.training_keys["epochs"])
    return model


def _predictor(model: Correlation, device: torch.device) -> LiquidPredictor:
    return LiquidPredictor(checkpoint_of(model, str(model.only_for), None), device)
