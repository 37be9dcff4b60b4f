"""`ilnet predict`"""

from functools import partial
from pathlib import Path
from typing import Any

import click

import ilnet
from ilnet.cli.options import (
    json_option,
    output_option,
    pressures_option,
    read_options,
    refuse_read_options,
    temperatures_option,
)
from ilnet.cli.output import emit, is_workbook, tell, tell_of_invalid
from ilnet.cli.predicting import at_points, model_options, plot_option, refuse_overwriting
from ilnet.readers.options import ReadOptions

_FILE = click.Path(dir_okay=False, path_type=Path)
_USAGE = "Give GAS, LIQUID, -T and -P, or a file with --input."


@click.command(short_help="Predict how much gas a liquid dissolves.")
@click.argument("names", nargs=-1, metavar="[GAS LIQUID]")
@temperatures_option
@pressures_option
@click.option("--input", "source", type=_FILE, help="A file of points.")
@output_option
@click.option("--derivatives", is_flag=True, help="Add slopes, Henry's constant and enthalpy.")
@click.option(
    "--interval",
    type=click.Choice(["measurement", "value"]),
    default="measurement",
    show_default=True,
    help="Where another laboratory's measurement would fall, or the true value.",
)
@plot_option("Draw the isotherms and their bands, over the file's x if it has any.")
@model_options
@json_option
@read_options
def predict(
    names: tuple[str, ...],
    T: tuple[float, ...],
    P: tuple[float, ...],
    source: Path | None,
    output: Path | None,
    derivatives: bool,
    interval: str,
    plot: Path | None,
    checkpoint: str,
    device: str,
    as_json: bool,
    reading: ReadOptions,
) -> None:
    """Predict the mole fraction of gas in a liquid, with a 90 % interval.

    \b
    ilnet predict R-32 "[bmim][PF6]" -T 298.15 -P 0.5
    ilnet predict NH3 "[bmim][BF4]" -T 25C -P 1:8:15bar
    ilnet predict --input points.csv --output predicted.csv

    \b
    With --checkpoint activity, it gives any solute's activity coefficient at infinite dilution:
    ilnet predict toluene "[emim][Tf2N]" -T 313 --checkpoint activity

    With the --checkpoint of a liquid's own property, name the liquid alone.
    """
    if source is None and not names:
        raise click.UsageError(_USAGE)
    if len(names) > 2:
        raise click.UsageError(
            f"{names[2]!r} is a stray word; put quotes around a name with spaces."
        )
    if source is None:
        refuse_read_options(reading)
    if source is not None and (names or T or P):
        raise click.UsageError(
            "With --input the points come from the file; --gas, --liquid and --at supply what "
            "it leaves out."
        )
    refuse_overwriting([output, plot], source, checkpoint)
    predictor = ilnet.load(checkpoint, device)
    wanted: dict[str, Any] = {"derivatives": derivatives, "interval": interval}
    lacks_T = not T and "T_K" in predictor.measured.inputs
    if source is not None:
        as_text = not is_workbook(output)
        table = ilnet.predict_file(
            source, predictor, plot=plot, as_text=as_text, **wanted, **vars(reading)
        )
        tell_of_invalid(table)
    elif predictor.measured.is_solubility:
        if not (len(names) == 2 and T and P):
            raise click.UsageError(_USAGE)
        table = predictor.predict(*names, [[t] for t in T], P, **wanted)
        if plot is not None:
            ilnet.plot_isotherms(table, plot, predictor, interval=interval)
    elif predictor.measured.has_solute:
        gives = f"{checkpoint} gives the {predictor.measured.title}"
        if derivatives or plot:
            raise click.UsageError(f"{gives}, for which there is no --plot or --derivatives.")
        if len(names) != 2 or lacks_T:
            raise click.UsageError(f"{gives}: give SOLUTE, LIQUID and -T, or --input.")
        table = at_points(partial(predictor.predict, names[0]), names[1], T, P, interval=interval)
    else:
        if derivatives or plot or len(names) != 1 or lacks_T:
            raise click.UsageError(
                f"{checkpoint} gives the {predictor.measured.title} of a pure liquid: give LIQUID "
                "and -T, or --input, and neither --plot nor --derivatives."
            )
        table = at_points(predictor.predict, names[0], T, P)
    emit(table, readable=source is None, as_json=as_json, output=output)
    if plot is not None and (table["status"] != "invalid").any():
        tell(f"Wrote {plot}")
