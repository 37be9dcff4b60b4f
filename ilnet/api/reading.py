"""`ilnet.read`"""

from pathlib import Path
from typing import Any

import pandas as pd

from ilnet.data import suppliers
from ilnet.data.datasets import datasets
from ilnet.data.loading import MARKS, load_table
from ilnet.data.properties import property_named
from ilnet.evidence.expected import expected
from ilnet.evidence.swaps import warn_of_own_rows
from ilnet.readers.choosing import chosen_rows
from ilnet.readers.options import ReadOptions


def read(
    source: str | Path,
    *,
    property: str | None = "auto",
    keep_repeats: bool = False,
    keep_marks: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """The measurements in a file or a named data set. Solubilities have gas, liquid, T_K, P_MPa, x
    and source. A set of observations has its `kind` and `value` in place of P_MPa.
    Each row that is left out is named in an `InputWarning`. `catalogue` gives the suppliers'
    products.

    Args:
        property: which to read. With "auto" it is found from the columns, and is the solubility
            where there are several; with None, several are an error.
        keep_repeats: keep the rows of a data set that repeat another.
        keep_marks: keep a data set's columns `fault`, which says why no model learns from a row,
            and `doubt`, which says why a row that models do learn from is doubtful.
        options: `gas` and `liquid`, which select from data that name their species; and what a
            file leaves out: those two, `temperature_unit`, `pressure_unit`, `at`, `columns`,
            `sheet`, `encoding`, `decimal` and `blanks`.
    """
    if source == suppliers.NAME and source not in datasets():
        return chosen_rows(suppliers.Catalogue().load(), ReadOptions(**options), suppliers.NAME)
    table, measured = load_table(
        source,
        None if property in (None, "auto") else property_named(str(property)),
        ReadOptions(**options),
        keep_repeats=keep_repeats,
        preferred="solubility" if property == "auto" else None,
        expected=expected,
    )
    warn_of_own_rows(source, measured, table)
    return table if keep_marks else table.drop(columns=MARKS, errors="ignore")
