"""`ilnet data`: list and download the named data sets, and show how a file is read."""

from pathlib import Path

import click

from ilnet.cli.options import json_option, read_options
from ilnet.cli.output import emit, tell
from ilnet.data import ReadOptions
from ilnet.files import refuse_overwrite


@click.group()
def data() -> None:
    """List and download data sets, and convert files."""


@data.command("list")
@json_option
def list_datasets(as_json: bool) -> None:
    """Show the named data sets, and which of them are at hand."""
    import pandas as pd

    from ilnet.data.datasets import CATALOGUE, find

    rows = []
    for name, dataset in CATALOGUE.items():
        is_found = all(map(find, dataset.files))
        status = "built in" if not dataset.files else "ready" if is_found else "not downloaded"
        rows.append((name, status, dataset.content, dataset.credit))
    table = pd.DataFrame(rows, columns=["name", "status", "content", "credit"])
    emit(table, readable=True, as_json=as_json)


@data.command()
@click.argument("name")
def download(name: str) -> None:
    """Fetch the data set NAME into the cache. No other command uses the network."""
    from ilnet.data import datasets

    paths = datasets.download(name)
    for path in paths:
        click.echo(path)
    credit = datasets.CATALOGUE[name].credit
    tell(f"When you use {name}, credit {credit}." if paths else f"{name} is built in.")


@data.command()
@click.argument("file")
@click.option(
    "--property",
    "kind",
    type=click.Choice(["solubility", "conductivity", "sound"]),
    help="What to read from a file that holds several.",
)
@click.option("--output", "-o", type=click.Path(path_type=Path), help="Write to this file.")
@json_option
@read_options
def convert(
    file: str, kind: str | None, output: Path | None, as_json: bool, reading: ReadOptions
) -> None:
    """Print FILE, or a named data set, as ilnet reads it.

    FILE is CSV or other delimited text, xlsx, ThermoML or an ILThermo reply, and holds gas
    solubilities, thermal conductivities or speeds of sound. The result has canonical names,
    K, MPa and mole fractions.
    """
    from ilnet.data import datasets
    from ilnet.data.reader import read_any

    refuse_overwrite([output] if output else [], [file])
    if file in datasets.DATASETS:
        table = datasets.load_measurements(file)
    elif file == "conductivity":
        table = datasets.load_conductivity()
    else:
        table = read_any(file, kind, reading)
    emit(table, readable=False, as_json=as_json, output=output)
