"""Users' files and the named data sets, read into validated tables in K and MPa.

A file becomes sheets of cells (`text`, `workbook`), then blocks under a header (`layout`; NIST's
formats join here through `nist`), then values with a problem for each bad row (`fields`).
Names are loaded on first use, so that importing `ReadOptions` does not import pandas.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ilnet.data.options import ReadOptions

if TYPE_CHECKING:
    from ilnet.data.datasets import DATASETS, is_simulated, load_measurements
    from ilnet.data.reader import (
        Queries,
        read_liquid_names,
        read_measurements,
        read_property,
        read_queries,
        validate_measurements,
    )

__all__ = [
    "DATASETS",
    "Queries",
    "ReadOptions",
    "is_simulated",
    "load_measurements",
    "read_liquid_names",
    "read_measurements",
    "read_property",
    "read_queries",
    "validate_measurements",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "datasets" if name in ("DATASETS", "is_simulated", "load_measurements") else "reader"
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)
