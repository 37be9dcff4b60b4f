"""The tables of a run's errors: by part or fold, and by system."""

import pandas as pd

from ilnet.experiments.stored_run import StoredRun
from ilnet.experiments.systems import errors_by, errors_by_system
from ilnet.reports.paper.tables import Column, Table, Tex


def overall_table(run: StoredRun, subject: str) -> Table:
    predictions, measured = run.predictions, run.measured
    if run.is_evaluation:
        parts = [predictions, predictions.assign(fold="all")]
        rows = pd.concat([errors_by(["fold"], one, measured) for one in parts], ignore_index=True)
        first, what = Column("fold", "Fold"), "the rows that each fold holds out"
    else:
        rows = errors_by(["split"], predictions, measured)
        first, what = Column("split", "Part"), "each part of the split"
    caption = f"Errors in the {measured.title} on {what}: {subject}. {_key(run, rows)}"
    return Table("errors", caption, rows, [first, *_columns(run, rows)])


def systems_table(run: StoredRun, subject: str) -> Table:
    measured = run.measured
    rows = errors_by_system(run.predictions, measured)
    names = [Column(side, side.capitalize()) for side in measured.species]
    names += [Column("split", "Part")] if "split" in rows else []
    caption = (
        f"Errors in the {measured.title} by {'system' if measured.has_solute else 'salt'}"
        f"{', on held-out rows' * run.is_evaluation}: {subject}. {_key(run, rows)}"
    )
    keys = len(measured.species) if "split" in rows else len(measured.species) - 1
    return Table("systems", caption, rows, [*names, *_columns(run, rows)], keys)


def _columns(run: StoredRun, rows: pd.DataFrame) -> list[Column]:
    columns = [
        Column("rows", Tex("$N$"), "d"),
        *([Column("unanswered", "No answer", "d")] if rows["unanswered"].any() else []),
        Column("T_min_K", Tex("$T$"), ".0f", "K", to="T_max_K"),
        Column("P_min_MPa", Tex("$P$"), ".3g", "MPa", to="P_max_MPa"),
        Column("aard_pct", "AARD", ".2f", "%"),
        Column("bias_pct", "Bias", ".2f", "%"),
        Column("max_pct", "Max.", ".1f", "%"),
        Column("r2", Tex("$R^2$"), ".4f"),
        Column("rmse", "RMSE", "#.3g", run.measured.unit),
    ]
    return [column for column in columns if column.name in rows]


def _key(run: StoredRun, rows: pd.DataFrame) -> str:
    """What the columns mean."""
    given = "simulated" if run.is_simulated else "measured"
    notes = [
        "AARD, bias and max. are the mean size, the mean and the largest size of "
        f"100 (calculated − {given}) / {given}."
    ]
    if (rows["scored_rows"] < rows["rows"] - rows["unanswered"]).any():
        notes[0] += (
            f" They leave out rows with {run.measured.column} < {run.measured.scored_from:g}."
        )
    if rows["unanswered"].any():
        notes.append("Rows for which the model has no answer count in N, and in no error.")
    if rows["r2"].isna().any():
        notes.append("R² needs two different values.")
    return " ".join(notes)
