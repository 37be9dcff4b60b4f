"""The errors of a sweep's runs on each row that they held out."""

import numpy as np
import pandas as pd

from ilnet import registry
from ilnet.data.properties import Property, property_named
from ilnet.data.splits import IONS, WHOLE, groups_of
from ilnet.experiments.analysis.paired import Difference, paired_difference
from ilnet.experiments.folders import VALIDATION_FILE
from ilnet.experiments.folds import measurements_in
from ilnet.experiments.sweep import Sweep
from ilnet.metrics import percent_deviation
from ilnet.models.abilities import AnswersInPart
from ilnet.models.base import Model

FIT = ["seed", "fold"]  # what names one fitted model of a configuration
_ROW = ["part", *FIT, "row"]


def held_out_errors(sweep: Sweep, runs: pd.DataFrame) -> pd.DataFrame:
    """Each answered validation and test row of `runs`, with its absolute `error` in percent.

    Beside that are its `configuration`, `part`, `seed`, `fold` and `row`; its `system`; and the
    `unit` that its split holds out whole. An evaluation's rows are those that `evaluate` scores,
    unless that would leave none. For a property that spans decades, the error is 100 |ln ratio|.
    """
    errors = pd.concat([_errors(sweep, run) for _, run in runs.iterrows()], ignore_index=True)
    return errors[errors["is_scored"]] if errors["is_scored"].any() else errors


def on_common_rows(errors: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Those rows that every run with their seed answers.

    A configuration that answers no row of a part is left out of it, and so takes none from others.
    """
    answering = errors[["configuration", "part"]].drop_duplicates()
    wanted = answering.merge(runs[["configuration", "seed"]]).value_counts(["part", "seed"])
    found = errors.groupby(_ROW)["error"].transform("size")
    return errors[found == wanted[pd.MultiIndex.from_frame(errors[["part", "seed"]])].to_numpy()]


def by_fit(errors: pd.DataFrame) -> pd.DataFrame:
    """The AARD and the largest error of each fit. A value that could not be calculated counts."""
    keys = [errors[key] for key in ("part", "configuration", *FIT)]
    found = errors["error"].groupby(keys).agg(aard_pct="mean", max_pct="max")
    return found.mask(errors["error"].isna().groupby(keys).any(), axis=0).reset_index()


def difference_between(errors: pd.DataFrame, others: pd.DataFrame) -> Difference:
    """One configuration's AARD less another's, on the rows that both have."""
    pairs = errors.merge(others[[*_ROW, "error"]], on=_ROW, suffixes=("", "_other"))
    if pairs.empty:
        return Difference(np.nan, np.nan, np.nan)
    differences, fit = pairs["error"] - pairs["error_other"], pairs.groupby(FIT).ngroup()
    return paired_difference(differences, fit, pairs["system"], [pairs["unit"]])


def _errors(sweep: Sweep, run: pd.Series) -> pd.DataFrame:
    measured, rows = property_named(run["property"]), sweep.predictions(run["run"])
    if run["nested"]:
        parts = {"test": rows, "validation": sweep.predictions(run["run"], VALIDATION_FILE)}
    else:
        parts = {
            part: rows[rows["split"] == part].assign(fold=0) for part in ("test", "validation")
        }
    rows = pd.concat(own.assign(part=n, row=_row_keys(own, measured)) for n, own in parts.items())
    y, found = measured.column, f"{measured.column}_pred"
    if issubclass(registry.lookup(Model.role, run["model.kind"]), AnswersInPart):
        rows = rows[rows[found].notna()]
    system = pd.util.hash_pandas_object(rows[measured.species], index=False)
    deviation = percent_deviation(rows[found], rows[y])
    if measured.is_logarithmic:  # a relative error would favour a model that predicts too little
        deviation = 100 * np.log1p(np.where(deviation > -100, deviation, np.nan) / 100)
    is_whole = run["split"] in (*WHOLE, *IONS) and len(rows)
    return rows[["part", "fold", "row"]].assign(
        configuration=run["configuration"],
        seed=run["seed"],
        system=system.to_numpy(),
        unit=[hash(one) for one in groups_of(rows, run["split"])] if is_whole else 0,
        error=np.abs(deviation),
        is_scored=rows[y].to_numpy() >= (measured.scored_from if run["nested"] else 0),
    )


def _row_keys(rows: pd.DataFrame, measured: Property) -> pd.Series:
    """A number for each row, by which it is found in another run. A fold's repeats count apart."""
    content = pd.util.hash_pandas_object(measurements_in(rows, measured), index=False)
    repeat = content.groupby([content, rows["fold"]]).cumcount()
    return pd.util.hash_pandas_object(pd.concat([content, repeat], axis=1), index=False)
