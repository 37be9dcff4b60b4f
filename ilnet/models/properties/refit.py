"""Fit a correlation of thermal conductivity or of the speed of sound to measurements."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet import chemistry
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.data import ReadOptions, read_property
from ilnet.devices import resolve_device
from ilnet.errors import InputError, warn
from ilnet.metrics import deviations
from ilnet.models.checkpoint import describe_data
from ilnet.models.properties.model import PropertyModel, liquid_problems
from ilnet.properties.conductivity import CONDUCTIVITY, Huang
from ilnet.properties.correlation import FEWEST_TO_GENERALISE, Correlation
from ilnet.properties.inputs import input_problems
from ilnet.properties.methods import method_named
from ilnet.properties.packaged import printed_reference_speeds
from ilnet.properties.reference_speed import measured_reference_speeds
from ilnet.properties.regression import fit, held_out
from ilnet.properties.sound import REFERENCE_SPEED, SPEED
from ilnet.properties.states import AMBIENT_MPA, States

MAX_ROWS, MAX_LIQUIDS = 20_000, 500
_POSSIBLE = {CONDUCTIVITY: (0.01, 5.0), SPEED: (100.0, 10_000.0)}


def refit(
    measurements: pd.DataFrame | str | Path,
    method: str,
    *,
    options: ReadOptions | None = None,
    device: str | torch.device = "cpu",
) -> PropertyModel:
    """Fit `method` afresh to a file, or to a table with liquid, T_K and lambda_W_m_K or u_m_s.

    P_MPa, x_water and the method's other inputs are optional columns. Mixtures with water give
    each liquid its π; a table of mixtures alone keeps the packaged model of the pure liquids.
    With ten liquids or more, `metrics` includes the error on held-out ones. Each row that is left
    out is named in an `InputWarning`.
    """
    form, device = method_named(method), resolve_device(device)
    if isinstance(measurements, pd.DataFrame):
        name, table = "the table", measurements
    else:
        name = str(measurements)
        table = read_property(measurements, form.quantity, options or ReadOptions(), form.needs)
    table = usable_rows(table, form, name)

    pure, mixtures = table[table["x_water"] == 0], table[table["x_water"] > 0]
    model = fit_pure(form, pure, device) if len(pure) else PropertyModel.packaged(form)
    if len(mixtures):
        model = _with_mixing(model if len(pure) else replace(model, metrics={}), mixtures, device)
    if REFERENCE_SPEED in form.needs:
        speeds = pure.groupby("liquid")[REFERENCE_SPEED].median()
        model.reference_speeds = {chemistry.structure(n).smiles: u0 for n, u0 in speeds.items()}
    return replace(model, data=describe_data(name, table))


def fit_pure(form: type[Correlation], table: pd.DataFrame, device: torch.device) -> PropertyModel:
    """`form` fitted to rows that are all usable, with its errors."""
    states = States.of(table, device)
    correlation = fit(form, states)
    measured = table[form.quantity]
    metrics = {"fitted": _deviations(correlation(states), measured)}
    if not form.is_per_liquid and len(states.liquids) >= FEWEST_TO_GENERALISE:
        metrics["held-out liquids"] = _deviations(held_out(form, states), measured)
    return PropertyModel(correlation, metrics=metrics)


def usable_rows(table: pd.DataFrame, form: type[Correlation], name: str) -> pd.DataFrame:
    """The rows and columns that `form` can be fitted to, with canonical names and with u0."""
    for column in ("liquid", "T_K", form.quantity):
        if column not in table:
            raise InputError(f"{name} has no column {column}")
    if len(table) > MAX_ROWS or table["liquid"].nunique() > MAX_LIQUIDS:
        raise InputError(f"a fit takes at most {MAX_ROWS:,} rows of {MAX_LIQUIDS} liquids")
    numbers = ["T_K", "P_MPa", "x_water", *form.needs, form.quantity]
    table = table.reindex(columns=["liquid", *numbers]).reset_index(drop=True)
    try:
        table = table.astype(dict.fromkeys(numbers, float))
    except (TypeError, ValueError):
        raise InputError(f"the columns {', '.join(numbers)} of {name} must hold numbers") from None
    table = table.fillna({"P_MPa": ATMOSPHERE, "x_water": 0.0})

    def without(rows: pd.Series | np.ndarray, reason: str | np.ndarray) -> pd.DataFrame:
        left_out = table.assign(reason=reason)[rows]
        for why, group in left_out.groupby("reason", sort=False):
            liquids = [str(liquid) for liquid in group["liquid"].unique()]
            which = ", ".join(liquids[:3]) + (", ..." if len(liquids) > 3 else "")
            warn(f"{name}: left out {len(group)} row(s) of {which}: {why}")
        if rows.all():
            raise InputError(f"{name} has no row that {form.name} can be fitted to")
        return table[~rows]

    table = without((notes := liquid_problems(table, form.check_structure)) != "", notes)
    required = [column for column in ("T_K", *form.needs) if column != REFERENCE_SPEED]
    table = without((notes := input_problems(table, required)) != "", notes)
    table = table.assign(liquid=[chemistry.structure(text).name for text in table["liquid"]])
    low, high = _POSSIBLE[form.quantity]
    table = without(
        ~table[form.quantity].between(low, high), f"{form.quantity} must be from {low} to {high}"
    )
    table = without(table["x_water"] == 1, "pure water has its own published parameters")
    if form.quantity != CONDUCTIVITY:
        table = without(table["x_water"] > 0, f"{form.name} is for pure liquids")
    if not form.uses_pressure:
        table = without(table["P_MPa"] > AMBIENT_MPA, f"{form.name} is for atmospheric pressure")
    if form.uses_constants:
        Tc = table["liquid"].map(lambda liquid: chemistry.liquid(liquid).Tc)
        table = without(table["T_K"] >= Tc, "T is above the liquid's critical temperature")
    if REFERENCE_SPEED in form.needs:
        speeds = printed_reference_speeds() | measured_reference_speeds(table)
        found = table["liquid"].map(lambda liquid: speeds.get(chemistry.structure(liquid).smiles))
        table = table.fillna({REFERENCE_SPEED: found.astype(float)})
        table = without(
            table[REFERENCE_SPEED].isna(),
            "u0 is unknown; add rows near 298.15 K and 1 atm, or a column u0_m_s",
        )
    return table


def _with_mixing(model: PropertyModel, table: pd.DataFrame, device: torch.device) -> PropertyModel:
    for problem in liquid_problems(table, model.correlation.check):
        if problem:
            raise InputError(f"{problem}; add rows of the pure liquid beside its mixtures")
    model.correlation.to(device)
    with torch.no_grad():
        states = model.pure_components(States.of(table, device))
    mixing = fit(Huang, states)
    metrics = {"mixtures with water": _deviations(mixing(states), table[CONDUCTIVITY])}
    return replace(model, mixing=mixing, metrics=model.metrics | metrics)


def _deviations(calculated: Tensor, measured: pd.Series) -> dict[str, float]:
    return asdict(deviations(calculated.detach().cpu().numpy(), measured))
