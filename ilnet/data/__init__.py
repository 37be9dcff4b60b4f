"""Users' files and the named data sets, read into validated tables in K and MPa.

A file passes through three stages, which `reader` drives:

1. Sheets of cells: `formats` hands the bytes to `decoding` and `text`, or to `workbook`.
2. Blocks under a header: `layout`, by what `rows`, `headers` and `titles` make of each row.
   NIST's formats join here, through `nist`.
3. Values, with a problem for each bad row: `fields`, through `species`, `columns` and
   `composition`. Then `slips` checks their ranges.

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
