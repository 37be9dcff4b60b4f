"""Reading the tables that ship in `tables/`."""

import csv
from pathlib import Path

TABLES = Path(__file__).parent / "tables"


def read_table(name: str) -> list[dict[str, str]]:
    """The rows of `tables/<name>.csv`. Lines that start with "# " give its source."""
    lines = (TABLES / f"{name}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("# ")))


def listed(cell: str) -> list[str]:
    """The items of a cell that separates them by semicolons."""
    return [item for item in cell.split(";") if item]
