"""`ilnet absorb`"""

from pathlib import Path

import click

import ilnet
from ilnet.cli.options import json_option, output_option, pressures_option, temperatures_option
from ilnet.cli.output import emit, tell_of_invalid
from ilnet.cli.predicting import model_options, refuse_overwriting, without_empty_shares


@click.command(short_help="Dissolve a blend or a mixture of gases.")
@click.argument("gases")
@click.argument("liquid")
@temperatures_option
@pressures_option
@click.option(
    "--dissolved", is_flag=True, help="The fractions are the liquid's: find its bubble point."
)
@output_option
@model_options
@json_option
def absorb(
    gases: str,
    liquid: str,
    T: tuple[float, ...],
    P: tuple[float, ...],
    dissolved: bool,
    output: Path | None,
    checkpoint: str,
    device: str,
    as_json: bool,
) -> None:
    """Find a liquid's composition under mixed GASES, or its bubble point.

    \b
    ilnet absorb R-410A "[bmim][PF6]" -T 298.15 -P 0.5
    ilnet absorb CO2:0.15,N2:0.85 "[emim][Tf2N]" -T 40C -P 10bar
    ilnet absorb CO2:0.3,methane:0.02 "[bmim][Tf2N]" -T 313 --dissolved

    GASES is one gas, a blend's R-number, or a list with mole fractions.
    """
    if not T or bool(P) == dissolved:
        raise click.UsageError("Give -T, and either -P or --dissolved.")
    refuse_overwriting([output], None, checkpoint)
    table = ilnet.absorb(
        gases,
        liquid,
        [[t] for t in T],
        P or None,
        dissolved=dissolved,
        checkpoint=checkpoint,
        device=device,
    )
    tell_of_invalid(table)
    if not (output or as_json):
        figures = table.columns.drop(["status", "note", "basis", "flags", "papers"])
        table = table[[*figures, "status", "note", "flags", "papers"]].dropna(axis=1, how="all")
        table = without_empty_shares(table)
    emit(table, readable=True, as_json=as_json, output=output)
