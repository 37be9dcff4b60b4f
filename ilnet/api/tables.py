"""The answers for a user's file, beside that file's own columns."""

import pandas as pd

from ilnet.chemistry import warn_of_protons
from ilnet.inference.derivatives import REACTION_COLUMNS
from ilnet.metrics import percent_deviation
from ilnet.readers.reader import Queries
from ilnet.readers.results import OWN_SUFFIX

_LAST = ["flags", "outside", "papers", "loading", "bound_share", *REACTION_COLUMNS, "henry_part"]


def with_results(
    queries: Queries, answers: pd.DataFrame, measured: str | None = None
) -> pd.DataFrame:
    """A file's own columns, the answers, and what each name was taken for.

    Where the file has values of the column `measured`, the deviations from them follow. A column
    of the file that has a result's name is kept as NAME_input.
    """
    original, values = queries.original, queries.values
    warn_of_protons(values["liquid"].unique())
    results = answers.join(values.filter(["gas", "solute", "liquid"]).add_suffix("_read_as"))
    if measured and values[measured].notna().any():
        predicted = answers.get(f"{measured}_pred", answers.get(measured))
        results["deviation_pct"] = percent_deviation(predicted, values[measured])
    # Programs may count on the places of the columns before these.
    results = results[[*results.columns.drop(_LAST, errors="ignore"), *results.filter(_LAST)]]
    for name in results:
        if name in original:
            kept = name + OWN_SUFFIX
            while kept in original:
                kept += "_"
            original = original.rename(columns={name: kept})
    return original.join(results)
