"""`ilnet.check`"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import torch

from ilnet.api.reading import read
from ilnet.consistency import CheckResult
from ilnet.consistency.model import Model
from ilnet.consistency.result import holds_a_check
from ilnet.data.datasets import datasets
from ilnet.data.loading import refuse_observations
from ilnet.data.properties import property_named
from ilnet.errors import InputError, warn
from ilnet.evidence.sources import check_with_model
from ilnet.evidence.swaps import warn_if_swapped
from ilnet.files import refuse_overwrite, require_writable, write_csv, write_text
from ilnet.progress import Progress, no_progress
from ilnet.readers.ledger import keeping_ledger
from ilnet.readers.options import ReadOptions
from ilnet.readers.reader import validate_measurements
from ilnet.storage.fitted_equation import fitted_checkpoint

REPORT = "report.html"
_TABLES = ("isotherms", "points", "systems", "sources", "papers", "left_out")
_RESULTS = (*(f"{name}.csv" for name in _TABLES), REPORT)
_FOR_A_PAPER = ("tables/consistency.csv", "tables/critical.csv")
_PARAMETERS = "parameters.ckpt"


@torch.inference_mode(False)  # its solvers take derivatives
def check(
    measurements: pd.DataFrame | str | Path,
    model: str = "vpt-km",
    areas: str = "published",
    device: str | torch.device = "cpu",
    *,
    checkpoint: str | Path | None = "default",
    output: str | Path | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> CheckResult:
    """Test each isotherm of a table, a file or a data set against the Gibbs-Duhem equation.

    Args:
        model: `vpt-km`, `pr-km`, `pr-ws`, or `pr-` or `vpt-` and any registered mixing rule.
        areas: `published`, `refined`, or `calibrated`, which allows for the scatter.
        checkpoint: the model that each source is set against, as it is against the others; or None.
        output: a folder for the tables, the report and the fitted parameters.
        options: those of `read`, for a file; `gas` and `liquid` for any data.
    """
    Model.named(model)  # a wrong name is told before the data are read
    path = measurements if isinstance(measurements, str | Path) else None
    if output is not None:
        names = [*_RESULTS, _PARAMETERS, *_FOR_A_PAPER]
        refuse_overwrite([Path(output, name) for name in names], [path, checkpoint])
        require_writable(Path(output), names)
        _refuse_foreign_files(Path(output))
    if path is not None:
        refuse_observations(path, property_named("solubility"))
        with keeping_ledger(is_wanted=path not in datasets()) as ledger:
            table = ledger.placed(read(path, property="solubility", **options))
    elif of_files := [name for name in options if name not in ("gas", "liquid")]:
        raise InputError(f"{', '.join(of_files)} can describe a file, but not a DataFrame")
    else:
        with keeping_ledger() as ledger:
            table = validate_measurements(measurements, ReadOptions(**options))
        warn_if_swapped(table)
    progress(f"Fitting {model} to {len(table)} point(s)", 0, 1)
    result = check_with_model(table, model, areas, device, checkpoint)
    result = replace(result, left_out=ledger.left_out)
    if output is not None:
        _write(result, "the table" if path is None else Path(path).name, Path(output))
    return result


def _refuse_foreign_files(folder: Path) -> None:
    """A check replaces an earlier check, and nothing else. `learn` has a points.csv too."""
    taken = [name for name in _RESULTS if (folder / name).exists()]
    if taken and not holds_a_check(folder):
        raise InputError(
            f"{folder / taken[0]} is not from `ilnet check`, and would be overwritten; "
            "name another output"
        )


def _write(result: CheckResult, data_name: str, folder: Path) -> None:
    from ilnet.reports.check import check_report
    from ilnet.reports.paper import write_document
    from ilnet.reports.paper.consistency import check_exhibits

    for name in _TABLES:
        write_csv(folder / f"{name}.csv", getattr(result, name))
    write_text(folder / REPORT, check_report(result, data_name))
    write_document(folder, check_exhibits(result, data_name), f"Consistency of {data_name}")
    if len(result.systems):
        fitted_checkpoint(result, data_name).save(folder / _PARAMETERS)
    else:
        (folder / _PARAMETERS).unlink(missing_ok=True)  # an earlier run's would pass for this one's
        reason = "no system could be fitted to its kept points"
        if len(result.exempt):
            reason = "no equation of state is fitted to a system whose gas can react"
        advice = "; `ilnet learn` fits the chemical part too" if len(result.exempt) else ""
        warn(f"{reason}, so there is no {_PARAMETERS}{advice}")
