"""`ilnet.load` and `ilnet.predict_file`"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ilnet.api.plotting import plot_isotherms
from ilnet.api.tables import with_results
from ilnet.errors import InputError, require_one_of
from ilnet.evidence.expected import expected
from ilnet.evidence.swaps import warn_if_swapped
from ilnet.files import refuse_overwrite
from ilnet.inference.liquid import LiquidPredictor
from ilnet.inference.loading import AnyPredictor, Device, load_predictor
from ilnet.inference.predictor import INTERVALS
from ilnet.inference.solute import SolutePredictor
from ilnet.readers.options import ReadOptions
from ilnet.readers.reader import Queries, read_queries
from ilnet.registry import load_plugins
from ilnet.reports.names import require_figure_name


def load(
    checkpoint: str | Path = "default",
    device: Device = "cpu",
    *,
    plugins: Sequence[str | Path] = (),
) -> Any:
    """A predictor: a shipped one by name, or a file or folder from `train`, `check` or Lightning.

    Loading runs no code from the checkpoint. `plugins` are files or modules to run first, for a
    model whose parts this program has not registered.
    """
    load_plugins(plugins)
    return load_predictor(checkpoint, device)


def predict_file(
    path: str | Path,
    checkpoint: str | Path | AnyPredictor = "default",
    *,
    derivatives: bool = False,
    interval: str = "measurement",
    plot: str | Path | None = None,
    inputs: Mapping[str, float | None] | None = None,
    as_text: bool = False,
    device: Device = "cpu",
    **options: Any,
) -> pd.DataFrame:
    """A file's rows and columns, each row with its answer. A bad row keeps its place as `invalid`.

    Args:
        checkpoint: as for `load`, or a predictor.
        derivatives, interval: as for a solubility model's `predict`.
        plot: a file for the isotherms, over the file's x if it has any.
        inputs: for any model but one of solubility, values by column for the rows that lack them.
        as_text: keep the file's own cells as they were written, such as 007.
        options: those of `read`.
    """
    predictor = load(checkpoint, device) if isinstance(checkpoint, str | Path) else checkpoint
    reading, measured = ReadOptions(**options), predictor.measured
    require_one_of("interval", interval, INTERVALS)
    inputs = {name: value for name, value in (inputs or {}).items() if value is not None}
    if isinstance(predictor, LiquidPredictor):
        if derivatives or plot:
            raise InputError(f"the {measured.title} of a pure liquid has no derivatives or plot")
        given = predictor.given_inputs(inputs)
        queries = _own_queries(path, predictor, reading, as_text)
        answers = predictor.answer(queries.values.fillna(given), queries.problems)
        return with_results(queries, answers, measured.column)

    if isinstance(predictor, SolutePredictor):
        if derivatives or plot:
            raise InputError(f"the {measured.title} has no derivatives or plot; leave them out")
        return _of_solutes(path, predictor, reading, inputs, interval, as_text)

    if inputs:
        raise InputError("a model of solubility takes no further inputs")
    if plot is not None:
        require_figure_name(Path(plot))
        refuse_overwrite([plot], [path, predictor.file])
    queries = read_queries(path, options=reading.for_any_salt(), measured="x", typed=not as_text)
    warn_if_swapped(queries.values)
    answers = predictor.answer(
        queries.values, queries.problems, derivatives=derivatives, interval=interval
    )
    if plot is not None:
        plot_isotherms(queries.values.join(answers), plot, predictor, interval=interval)
    return with_results(queries, answers, "x")


def _of_solutes(
    path: str | Path,
    predictor: SolutePredictor,
    reading: ReadOptions,
    inputs: Mapping[str, Any],
    interval: str,
    as_text: bool,
) -> pd.DataFrame:
    measured, given = predictor.measured, predictor.given_inputs(inputs)
    queries = _own_queries(path, predictor, reading.for_any_solute(), as_text)
    answers = predictor.answer(queries.values.fillna(given), queries.problems, interval=interval)
    values = queries.values.rename(columns={"gas": "solute"})
    return with_results(replace(queries, values=values), answers, measured.column)


def _own_queries(
    path: str | Path,
    predictor: LiquidPredictor | SolutePredictor,
    reading: ReadOptions,
    as_text: bool,
) -> Queries:
    """The file's rows, with the inputs of the predictor's property and any further ones."""
    measured = predictor.measured
    optional = [name for name in predictor.inputs if name not in measured.inputs]
    return read_queries(
        path,
        measured.inputs,
        optional,
        reading,
        measured=measured.column,
        typed=not as_text,
        expected=expected,
    )
