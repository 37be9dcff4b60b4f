"""`ilnet data`: list and download the named data sets, and show how a file is read."""

from pathlib import Path

import click

import ilnet
from ilnet.cli.options import json_option, plugin_option, read_options
from ilnet.cli.output import emit, tell
from ilnet.files import refuse_overwrite
from ilnet.readers.options import ReadOptions


@click.group()
def data() -> None:
    """List and download data sets, and convert files."""


@data.command("list")
@plugin_option
@json_option
def list_datasets(as_json: bool) -> None:
    """Show the named data sets, and which of them are at hand."""
    import pandas as pd

    from ilnet.data.datasets import find
    from ilnet.data.fetching import downloadable

    rows = []
    for name, dataset in downloadable().items():
        is_found = all(map(find, dataset.files))
        absent = "not downloaded" if all(dataset.files.values()) else "not in ILNET_DATA"
        status = "built in" if not dataset.files else "ready" if is_found else absent
        rows.append((name, status, dataset.content, dataset.credit))
    table = pd.DataFrame(rows, columns=["name", "status", "content", "credit"])
    emit(table, readable=True, as_json=as_json)


@data.command()
@click.argument("name")
@plugin_option
def download(name: str) -> None:
    """Fetch the data set NAME into the cache. No other command uses the network."""
    from ilnet.data import fetching

    paths = fetching.download(name)
    for path in paths:
        click.echo(path)
    credit = fetching.downloadable()[name].credit
    tell(f"When you use {name}, credit {credit}." if paths else f"{name} is built in.")


@data.command()
@click.argument("file")
@click.option(
    "--property",
    "kind",
    metavar="NAME",
    help="What to read from a file that holds several, such as solubility or density.",
)
@click.option("--output", "-o", type=click.Path(path_type=Path), help="Write to this file.")
@plugin_option
@json_option
@read_options
def convert(
    file: str, kind: str | None, output: Path | None, as_json: bool, reading: ReadOptions
) -> None:
    """Print FILE, or a named data set, as ilnet reads it.

    FILE is delimited text, a workbook (xlsx, xls or ods), ThermoML, an ILThermo reply, or a folder
    or tar file of those two. It holds gas solubilities, activity coefficients, or a property of
    pure liquids.
    The result has canonical names, K, MPa and mole fractions.
    Where the data name their species, --gas and --liquid select.
    """
    from ilnet.readers.formats.nist.archive import documents_in

    if output:
        refuse_overwrite([output], [file, *documents_in(Path(file))])
    table = ilnet.read(file, property=kind, keep_marks=True, **vars(reading))
    emit(table.drop(columns="u_x", errors="ignore"), readable=False, as_json=as_json, output=output)
