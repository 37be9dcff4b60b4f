"""`ilnet export`"""

from pathlib import Path

import click

import ilnet
from ilnet.cli.layout import listing
from ilnet.cli.options import Span, json_option, output_option, read_options, refuse_read_options
from ilnet.cli.output import emit
from ilnet.cli.predicting import model_options, refuse_overwriting
from ilnet.readers.options import ReadOptions


@click.command(short_help="Fit parameters for a process simulator.")
@click.argument("gas_name", metavar="GAS")
@click.argument("liquid_name", metavar="LIQUID")
@click.option(
    "--model", type=click.Choice(["nrtl", "henry", "pr"]), default="nrtl", show_default=True
)
@click.option("-T", "T", type=Span("temperature", "K"), help="As 283:348 or 10:75C.")
@click.option("-P", "P", type=Span("pressure", "MPa"), help="As 0.05:1 or 1:10bar.")
@click.option(
    "--input",
    "source",
    type=click.Path(path_type=Path),
    help="Fit to those of these measurements that pass the check, not to predictions.",
)
@output_option
@model_options
@json_option
@read_options
def export(
    gas_name: str,
    liquid_name: str,
    model: str,
    T: list[float] | None,
    P: list[float] | None,
    source: Path | None,
    output: Path | None,
    checkpoint: str,
    device: str,
    as_json: bool,
    reading: ReadOptions,
) -> None:
    """Fit NRTL, Henry's constant against T, or Peng-Robinson's k12(T) to one system.

    \b
    ilnet export R-32 "[bmim][PF6]" --model nrtl -T 283:348
    ilnet export CO2 "[emim][Tf2N]" --model pr --input my_data.xlsx --json

    The salt's constants, density, viscosity, heat capacity and vapour pressure come with them.
    Without -T and -P, the ranges are those in which the system was measured. No form knows
    a reaction, so for a gas that the liquid binds the result is flagged as a poor fit.
    """
    if source is None:
        refuse_read_options(reading)
    refuse_overwriting([output], source, checkpoint)
    table = ilnet.export(
        gas_name,
        liquid_name,
        model,
        T,
        P,
        data=source,
        options=reading,
        checkpoint=checkpoint,
        device=device,
    )
    if output or as_json:
        emit(table, readable=False, as_json=as_json, output=output)
    else:
        click.echo("\n".join(listing(table.iloc[0], digits=10)))  # unwrapped, to be copied
