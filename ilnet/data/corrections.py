"""Applying `tables/corrections.csv`, which gives the reason for each change to a compilation.

A correction that finds nothing to correct is an error, so that none can lapse unnoticed.
"""

import hashlib
import re
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from ilnet import chemistry
from ilnet.data.datasets import datasets
from ilnet.errors import InputError
from ilnet.quantities import COLDEST_K

FAULT = "fault"  # the column that says why no model may learn from a row, or is empty
DOUBT = "doubt"  # the one that says why a row is doubtful; models learn from it all the same
TABLE = Path(__file__).parent / "tables" / "corrections.csv"

_SOLUBILITY_SETS = ("archive", "so2", "co2_more", "gases")  # these and the next call `corrected`
_OTHER_SETS = ("infinite_dilution", "mutual_solubility", "excess_enthalpy", "activity")
_PURE_FILES = "ilbert/"  # the folder of those that `doubts_about` is asked of
_MARKED_IN = {"doubtful": DOUBT, "excluded": FAULT}
_ACTIONS = (
    "celsius",
    "one_bar",
    "complement",
    "loadings",
    "redrawn",
    "zero",
    *_MARKED_IN,
    "unusable",
)
_ONE_BAR_MPA = 0.1
_THIRD_DECIMAL = 6e-4  # how far rounding to it moves a value, with a little to spare
_NUMBERED_SERIES = re.compile(r".* series \d+")  # ilnet's own count, which no file holds


@cache
def corrections() -> pd.DataFrame:
    """The rows of `TABLE`, indexed by their line in it."""
    comments = sum(line.startswith("# ") for line in TABLE.read_text(encoding="utf-8").splitlines())
    rows = pd.read_csv(TABLE, skiprows=comments, dtype=str)
    rows = rows.assign(really=rows.get("really")).fillna("")
    rows.index += comments + 2
    for row in rows.itertuples():
        if problem := _flaw_of(row):
            raise InputError(f"{_named(row)} {problem}")
    return rows


def doubts_about(source: str, liquids: Collection[str]) -> dict[str, str]:
    """The `FAULT` of each doubtful one of `liquids`, which the file `source` of a property has."""
    doubts = {}
    for row in corrections().query("source == @source").itertuples():
        liquid = chemistry.structure(row.liquid).name
        if liquid not in liquids:
            raise _lapsed(row, "matches no measurement")
        doubts[liquid] = f"doubtful: {row.reason}"
    return doubts


def corrected(table: pd.DataFrame, name: str, merged_from: Collection[str] = ()) -> pd.DataFrame:
    """The data set `name`, corrected, less unusable and impossible rows, with `FAULT` and `DOUBT`.

    The marks of the sets `merged_from` hold here too, and so reach other copies of their rows.
    """
    table = table.assign(**{FAULT: "", DOUBT: ""})
    for row in corrections().itertuples():
        is_inherited = row.set in merged_from and row.action in _MARKED_IN
        if row.set != name and not is_inherited:
            continue
        rows = _matches(row, table)
        if not is_inherited:
            _require_as_meant(row, table[rows])
        if row.action == "celsius":
            table.loc[rows, "T_K"] += 273.15
        elif row.action == "one_bar":
            table.loc[rows, "P_MPa"] = _ONE_BAR_MPA
        elif row.action == "complement":
            column = "value" if "kind" in table else "x"
            table.loc[rows, column] = (1 - table[column][rows]).round(12)
        elif row.action == "redrawn":
            table.loc[rows, "liquid"] = chemistry.structure(row.really).name
        elif row.action in _MARKED_IN:
            table.loc[rows, _MARKED_IN[row.action]] = f"{row.action}: {row.reason}"
        else:
            table = table[~rows]
    return table[_is_possible(table)].round({"T_K": 6}).reset_index(drop=True)


def checksum(points: pd.DataFrame) -> str:
    """Tells one series from another, whatever its rows' order and their floats' last bits."""
    values = points[["T_K", "P_MPa", "x"]].to_numpy()
    lines = sorted(f"{T:.10g} {P:.10g} {x:.10g}" for T, P, x in values)
    return hashlib.sha256("\n".join(lines).encode()).hexdigest()[:8]


def _matches(row: Any, table: pd.DataFrame) -> pd.Series:
    """The mask of the measurements that a correction names, and would make a difference to."""
    liquid = row.liquid and chemistry.structure(row.liquid).name
    wanted = {"source": row.source, "gas": row.gas, "liquid": liquid}
    wanted = {column: value for column, value in wanted.items() if value}
    rows = (table[list(wanted)] == pd.Series(wanted)).all(axis=1)
    if row.action == "celsius":
        return rows & (table["T_K"] < COLDEST_K)
    if row.action == "one_bar":
        return rows & (table["P_MPa"] < _ONE_BAR_MPA)
    if row.action == "zero":
        return rows & (table["gamma_inf"] == 0)
    if row.action == "loadings":
        return _is_loading(table[rows]).reindex(table.index, fill_value=False)
    return rows & _is_possible(table) if row.action in _MARKED_IN else rows


def _is_loading(points: pd.DataFrame) -> pd.Series:
    """Where a file has each point both as x and as x/(1 - x): the rows that are not the former."""
    pairs = points.reset_index(names="row").merge(points, on=["T_K", "P_MPa"], suffixes=("", "_z"))
    x, z = pairs["x"], pairs["x_z"]
    fractions = pairs["row"][(z > x) & ((z / (1 + z) - x).abs() < _THIRD_DECIMAL)]
    return pd.Series(~points.index.isin(fractions), points.index)


def _is_possible(table: pd.DataFrame) -> pd.Series:
    if "kind" in table or "x" not in table:  # no solubilities, whose impossible rows a run lists
        return pd.Series(True, table.index)
    return table["x"].between(0, 1, inclusive="neither") & (table["P_MPa"] > 0)


def _require_as_meant(row: Any, points: pd.DataFrame) -> None:
    if points.empty:
        raise _lapsed(row, "matches no measurement")
    if row.checksum and (found := checksum(points)) != row.checksum:
        raise _lapsed(
            row,
            f"matches other measurements than it was written for (checksum {found}, "
            f"not {row.checksum})",
        )


def _flaw_of(row: Any) -> str:
    """Why a row could never be applied, or could come to mean other measurements; or ""."""
    if row.action not in _ACTIONS:
        return f"needs one of the actions {', '.join(_ACTIONS)}"
    if row.action == "complement" and row.set not in (*_SOLUBILITY_SETS, "mutual_solubility"):
        return "takes a complement, which only a mole fraction has"
    if row.action in ("one_bar", "loadings") and row.set not in _SOLUBILITY_SETS:
        return "needs pressures, and so is only for a set of solubilities"
    if row.action == "zero" and row.set != "activity":
        return "drops a γ∞ of 0, and so is only for the set activity"
    if (row.action == "redrawn") != bool(row.really and row.liquid):
        return "must name a liquid and what it `really` is if, and only if, it is redrawn"
    if row.set in (*_SOLUBILITY_SETS, *_OTHER_SETS):
        if _NUMBERED_SERIES.fullmatch(row.source) and not row.checksum:
            return "names a series by its number, and so needs the checksum of its points"
        return "" if row.source or row.gas or row.liquid else "needs a source, a gas or a liquid"
    files = datasets()[row.set].files if row.set in datasets() else ()
    if row.source not in files or not row.source.startswith(_PURE_FILES):
        return (
            "is never applied: its set must be one of "
            f"{', '.join([*_SOLUBILITY_SETS, *_OTHER_SETS])}, "
            "or a pure property's with one of its files as the source"
        )
    if row.action != "doubtful" or not row.liquid or row.gas or row.checksum:
        return "is for a pure property, and so can only call a liquid doubtful"
    return ""


def _lapsed(row: Any, how: str) -> InputError:
    return InputError(
        f"{_named(row)} {how}, so that set's files are not those that ilnet's corrections are "
        f"for. Take any changed copy out of ILNET_DATA and run `ilnet data download {row.set}`; "
        "give a table of your own by its path"
    )


def _named(row: Any) -> str:
    what = ", ".join(filter(None, [row.source, row.gas, row.liquid]))
    return f"line {row.Index} of {TABLE.name} ({what}), for the data set {row.set!r},"
