"""Saying which table a result rests on, without any of its rows."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from ilnet.data.inputs import ANY_SPECIES

_CONSTANTS = ("M", "Tb", "Tc", "Pc", "Vc", "omega", "Zc")
_WHOLE_SET = re.compile(r"\w+ series 1")  # as a compilation with no citations labels all its rows


def describe_data(name: str, table: pd.DataFrame, *, simulated: bool = False) -> dict[str, Any]:
    """The `data` part of a checkpoint: which table was used, without any of its rows."""
    return {
        "name": Path(name).name,
        "rows": len(table),
        "fingerprint": fingerprint(table),
        "simulated": simulated,
    }


def fingerprint(table: pd.DataFrame) -> str:
    """SHA-256 of a table's content, the same on every machine and version of pandas.

    One label for a whole compilation is no content, and older runs' tables lack it.
    """
    sources = table["source"].unique() if "source" in table else []
    if len(sources) == 1 and _WHOLE_SET.fullmatch(str(sources[0])):
        table = table.drop(columns="source")
    content = json.dumps({str(name): column.tolist() for name, column in table.items()})
    return hashlib.sha256(content.encode()).hexdigest()


def content_key(table: pd.DataFrame) -> str:
    """A digest of all that results on `table` depend on: its rows and its species' constants."""
    constants = [f"{value:.8g}" for one in constants_of(table).values() for value in one.values()]
    return hashlib.sha256(" ".join([fingerprint(table), *constants]).encode()).hexdigest()


def constants_of(table: pd.DataFrame) -> dict[str, dict[str, float]]:
    """Of each gas and liquid in `table`, to the eight digits that all machines agree on."""
    sides = table.filter(ANY_SPECIES).items()
    species = {name: ANY_SPECIES[side](name) for side, names in sides for name in names.unique()}
    return {
        name: {constant: float(f"{getattr(one, constant, 0):.8g}") for constant in _CONSTANTS}
        for name, one in species.items()
    }


def is_simulated(table: pd.DataFrame) -> bool:
    """Whether any row comes from the data set `demo`, and so from no measurement."""
    sources = table["source"].unique() if "source" in table else ()
    return any(str(source).startswith("simulated") for source in sources)
