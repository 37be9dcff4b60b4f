"""What `ilnet conductivity` and `ilnet sound` share: one point, a file of points, or a fit."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ilnet.cli.options import PRESSURE, TEMPERATURE, json_option, read_options, refuse_read_options
from ilnet.cli.output import emit, tell, with_results
from ilnet.data import ReadOptions
from ilnet.errors import InputError
from ilnet.files import refuse_overwrite

if TYPE_CHECKING:
    from ilnet.models.properties.model import PropertyModel

_FILE = click.Path(dir_okay=False, path_type=Path)
_OPTIONS = (
    click.argument("name", required=False, metavar="[LIQUID]"),
    click.option(
        "-T", "T", type=TEMPERATURE, multiple=True, help="In K, or as 25C. May be repeated."
    ),
    click.option("-P", "P", type=PRESSURE, multiple=True, help="In MPa, or as 5bar; else 1 atm."),
    click.option("--input", "source", type=_FILE, help="A file of points."),
    click.option("--output", type=_FILE, help="Write the results to this CSV, xlsx or JSON file."),
    click.option("--fit", "measurements", type=_FILE, help="Fit the method to these measurements."),
    click.option("--save", type=_FILE, help="Write the fitted model to this file."),
    click.option("--checkpoint", metavar="FILE", help="Predict from a model that --save wrote."),
    click.option("--device", default="cpu", metavar="NAME", help="cpu, gpu, cuda:N or auto."),
    json_option,
)


@dataclass(frozen=True)
class Request:
    """The options that both commands have."""

    name: str | None
    T: tuple[float, ...]
    P: tuple[float, ...]
    source: Path | None
    output: Path | None
    measurements: Path | None
    save: Path | None
    checkpoint: str | None
    device: str
    as_json: bool
    reading: ReadOptions


def property_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the shared options to a command, which gets them as one `request: Request`."""

    @functools.wraps(command)
    def with_request(**options: Any) -> None:
        shared = {field.name: options.pop(field.name) for field in fields(Request)}
        command(request=Request(**shared), **options)

    decorated = read_options(with_request)
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated


def run(quantity: str, method: str | None, request: Request, **inputs: float | None) -> None:
    """Carry out `request` for the column `quantity`. `inputs` are the other columns, by name."""
    given = {name: value for name, value in inputs.items() if value is not None}
    _check_usage(request, given)
    outputs = [path for path in (request.output, request.save) if path is not None]
    refuse_overwrite(outputs, [request.source, request.measurements, request.checkpoint])
    if request.measurements is not None:
        _fit(quantity, method, request.measurements, request)
        return
    from ilnet.models.properties.model import PropertyModel

    model = PropertyModel.chosen(quantity, method, request.checkpoint, request.device)
    model.refuse_unused(list(given))
    if request.source is not None:
        _predict_file(model, request.source, given, request)
    else:
        _predict_points(model, given, request)


def _check_usage(request: Request, given: dict[str, float]) -> None:
    has_point = bool(request.name or request.T or request.P)
    tasks = [has_point, request.source is not None, request.measurements is not None]
    if sum(tasks) != 1 or (has_point and not (request.name and request.T)):
        raise click.UsageError("Give LIQUID and -T, or else one of --input and --fit.")
    if has_point:
        refuse_read_options(request.reading)
    if request.measurements is None and request.save is not None:
        raise click.UsageError("--save goes with --fit; use --output for predictions.")
    if request.measurements is not None and (given or request.checkpoint):
        raise click.UsageError("--fit starts afresh and takes every value from its file.")
    for name, value in given.items():
        if math.isnan(value):  # which a table would take for "not given"
            raise click.UsageError(f"The value for {name} must be a number.")
    if request.output is not None and request.output == request.save:
        raise click.UsageError("--output and --save must name different files.")


def _predict_points(model: PropertyModel, given: dict[str, float], request: Request) -> None:
    from ilnet.chemistry.groups import ATMOSPHERE

    states = {"T_K": [[T] for T in request.T], "P_MPa": request.P or ATMOSPHERE}
    table = model.predict(request.name, states | given)
    invalid = table["note"][table["status"] == "invalid"]
    if len(invalid):
        raise InputError(invalid.iloc[0])
    emit(table, readable=True, as_json=request.as_json, output=request.output)


def _predict_file(
    model: PropertyModel, source: Path, given: dict[str, float], request: Request
) -> None:
    from ilnet.data import read_queries

    optional = [name for name in model.inputs if name != "T_K"]
    queries = read_queries(source, ("liquid", "T_K"), optional, request.reading)
    answers = model.answer(queries.values.fillna(given), queries.problems)
    if invalid := int((answers["status"] == "invalid").sum()):
        tell(f"{invalid} of {len(answers)} row(s) are invalid; their note says why")
    table = with_results(queries.original, answers)
    emit(table, readable=False, as_json=request.as_json, output=request.output)


def _fit(quantity: str, method: str | None, measurements: Path, request: Request) -> None:
    import pandas as pd

    from ilnet import chemistry
    from ilnet.models.properties.refit import refit
    from ilnet.properties.methods import method_named

    name = method_named(method, quantity).name
    model = refit(measurements, name, options=request.reading, device=request.device)
    errors = [{"method": name, "on": rows, **found} for rows, found in model.metrics.items()]
    if model.mixing is not None:
        for smiles, (pi,) in zip(model.mixing.liquids, model.mixing.values.tolist(), strict=True):
            tell(f"{chemistry.structure(smiles).name} with water: interaction {pi:.5g}")
    if request.save is None:
        tell("The fit is not kept; add --save FILE to predict from it")
    else:
        model.save(request.save)
        tell(f"Wrote {request.save}; predict from it with --checkpoint {request.save}")
    emit(pd.DataFrame(errors), readable=True, as_json=request.as_json, output=request.output)
