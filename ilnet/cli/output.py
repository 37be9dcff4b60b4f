"""Results go to standard output or a file; everything else goes to standard error."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ilnet.files import stream_csv, to_json, write_csv, write_json, write_xlsx

if TYPE_CHECKING:
    import pandas as pd

    from ilnet.readers.reader import Queries

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def tell(message: str) -> None:
    """Print progress or a warning. Control characters from users' files are defused."""
    click.echo(_CONTROL_CHARACTERS.sub("?", message), err=True)


def emit(
    table: pd.DataFrame, *, readable: bool, as_json: bool = False, output: Path | None = None
) -> None:
    """Deliver a result: to `output` if given, else as JSON, an aligned table or CSV."""
    if output is not None:
        if is_workbook(output):
            write_xlsx(output, table)
        elif as_json or output.suffix.lower() == ".json":
            write_json(output, _records(table))
        else:
            write_csv(output, table)
        tell(f"Wrote {len(table)} row(s) to {output}")
    elif as_json:
        click.echo(to_json(_records(table)))
    elif readable:
        click.echo(aligned(table))
    else:
        stream_csv(sys.stdout, table)


def is_workbook(output: Path | None) -> bool:
    return output is not None and output.suffix.lower() == ".xlsx"


def tell_of_invalid(answers: pd.DataFrame) -> None:
    if invalid := int((answers["status"].to_numpy() == "invalid").sum()):
        tell(f"{invalid} of {len(answers)} row(s) are invalid; their note says why")


def with_results(
    queries: Queries, answers: pd.DataFrame, measured: str | None = None
) -> pd.DataFrame:
    """A file's own columns, the answers, and what each name was taken for.

    Where the file has values of the column `measured`, the deviations from them follow. A column
    of the file that has a result's name is kept as NAME_input.
    """
    from ilnet.metrics import percent_deviation

    original, values = queries.original, queries.values
    results = answers.join(values.filter(["gas", "liquid"]).add_suffix("_read_as"))
    if measured and values[measured].notna().any():
        predicted = answers.get(f"{measured}_pred", answers.get(measured))
        results["deviation_pct"] = percent_deviation(predicted, values[measured])
    for name in results:
        if name in original:
            kept = f"{name}_input"
            while kept in original:
                kept += "_"
            original = original.rename(columns={name: kept})
    return original.join(results)


def aligned(table: pd.DataFrame) -> str:
    """`table` in columns, numbers to the right and text to the left. Nothing is cut off."""
    columns = []
    for name, values in table.items():
        cells = [str(name), *map(_cell, _without_missing(values))]
        width = max(map(len, cells))
        pad = str.rjust if values.dtype.kind in "fiu" else str.ljust
        columns.append([pad(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def listing(row: pd.Series, digits: int) -> str:
    """One row with a line for each of its values."""
    shown = row.dropna()[lambda values: values != ""]
    texts = (f"{one:.{digits}g}" if isinstance(one, float) else _cell(one) for one in shown)
    width = max(map(len, shown.index))
    return "\n".join(
        f"{name:{width}}  {text}" for name, text in zip(shown.index, texts, strict=True)
    )


def rounded(ranking: pd.DataFrame, numbers: list[str]) -> pd.DataFrame:
    """For the eye: `numbers` to three figures, and notes without their explanations."""
    figures = {name: ranking[name].map(lambda value: float(f"{value:.3g}")) for name in numbers}
    brief = ranking["note"].str.replace(r"(new \w+( and new liquid)?): [^;]*", r"\1", regex=True)
    return ranking.assign(**figures, note=brief).round({"p_liquid": 2})


def _cell(value: object) -> str:
    if value is None:
        return ""
    return f"{value:.6g}" if isinstance(value, float) else _CONTROL_CHARACTERS.sub("?", str(value))


def _records(table: pd.DataFrame) -> list[dict]:
    return _without_missing(table).to_dict("records")


def _without_missing(values: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    return values.astype(object).where(values.notna(), None)
