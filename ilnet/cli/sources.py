"""`ilnet sources`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

import ilnet
from ilnet.cli.layout import aligned, paragraphs, terminal_width
from ilnet.cli.options import json_option, output_option, plugin_option
from ilnet.cli.output import emit, tell
from ilnet.cli.predicting import plot_option, refuse_overwriting

if TYPE_CHECKING:
    import pandas as pd


@click.command(short_help="List the papers that an answer rests on.")
@click.argument("names", nargs=-1, required=True, metavar="[GAS] LIQUID")
@click.option("--property", metavar="NAME", help="Of the pure liquid, such as viscosity.")
@output_option
@plot_option("Draw the model's curve, and each source's range, offset and weight.")
@click.option(
    "--checkpoint", metavar="NAME_OR_PATH", help="The shipped model of the property without one."
)
@plugin_option
@json_option
def sources(
    names: tuple[str, ...],
    property: str | None,
    output: Path | None,
    plot: Path | None,
    checkpoint: str | None,
    as_json: bool,
) -> None:
    """List the sources that measured GAS in LIQUID, and how the model weighs them.

    \b
    ilnet sources CO2 "[hmim][Tf2N]" --plot sources.png
    ilnet sources "[bmim][BF4]" --property viscosity

    For a system with no measurements, they are those of the systems that count most for it.
    """
    from ilnet.api.citing import checkpoint_for

    if len(names) > 2:
        raise click.UsageError(
            f"{names[2]!r} is a stray word; put quotes around a name with spaces."
        )
    refuse_overwriting([output, plot], None, checkpoint or checkpoint_for(property))
    table = ilnet.sources(*names, property=property, plot=plot, checkpoint=checkpoint)
    if output or as_json:
        emit(table, readable=False, as_json=as_json, output=output)
    else:
        _echo(table)
    if plot is not None:
        tell(f"Wrote {plot}")


def _echo(table: pd.DataFrame) -> None:
    """For the eye: rounded, with no column that says nothing, and each compilation named once."""
    shown = table.drop(columns=["relative", "compiled_by"]).round({"offset_pct": 1, "weight": 3})
    shown["offset_pct"] += 0.0  # so that -0.0 is printed as 0
    shown["source"] = shown["source"].replace("", "(not named)")
    shown = shown.replace({"gas": {"": None}}).dropna(axis=1, how="all")
    click.echo(aligned(shown, terminal_width()))
    uncited = table[table["compiled_by"] != ""]
    compilations = uncited["source"].str.rstrip("0123456789 ").replace("", "unnamed sources")
    for name, credit in dict(zip(compilations, uncited["compiled_by"], strict=True)).items():
        click.echo(paragraphs([f"The {name} cite no papers. Their compilation: {credit}."]))
