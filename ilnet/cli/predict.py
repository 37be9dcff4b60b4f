"""`ilnet predict`"""

from pathlib import Path

import click

from ilnet.cli.options import PRESSURE, TEMPERATURE, json_option, read_options, refuse_read_options
from ilnet.cli.output import emit, tell, with_results
from ilnet.cli.predicting import model_options, plot_option
from ilnet.data import ReadOptions
from ilnet.files import refuse_overwrite

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command(short_help="Predict how much gas a liquid dissolves.")
@click.argument("names", nargs=-1, metavar="[GAS LIQUID]")
@click.option("-T", "T", type=TEMPERATURE, multiple=True, help="In K, or as 25C. May be repeated.")
@click.option("-P", "P", type=PRESSURE, multiple=True, help="In MPa, or as 5bar. May be repeated.")
@click.option("--input", "source", type=_FILE, help="A file of points.")
@click.option("--output", type=_FILE, help="Write the results to this CSV, xlsx or JSON file.")
@click.option("--derivatives", is_flag=True, help="Add slopes, Henry's constant and enthalpy.")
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
    plot: Path | None,
    checkpoint: str,
    device: str,
    as_json: bool,
    reading: ReadOptions,
) -> None:
    """Predict the mole fraction of gas in a liquid, with a 90 % interval.

    \b
    ilnet predict R-32 "[bmim][PF6]" -T 298.15 -P 0.5
    ilnet predict --input points.csv --output predicted.csv
    """
    if source is None and not (len(names) == 2 and T and P):
        raise click.UsageError("Give GAS, LIQUID, -T and -P, or a file with --input.")
    if source is None:
        refuse_read_options(reading)
    if source is not None and (names or T or P):
        raise click.UsageError(
            "With --input the points come from the file; --gas, --liquid and --at supply what "
            "it leaves out."
        )
    from ilnet.models.checkpoint import find_checkpoint
    from ilnet.models.predictor import Predictor

    outputs = [path for path in (output, plot) if path is not None]
    refuse_overwrite(outputs, [source, find_checkpoint(checkpoint)])
    predictor = Predictor.load(checkpoint, device)
    if source is None:
        gas, liquid = names
        table = predictor.predict(gas, liquid, [[t] for t in T], P, derivatives=derivatives)
        points = table
    else:
        from ilnet.data import read_queries

        queries = read_queries(source, optional=("x",) if plot else (), options=reading)
        answers = predictor.answer(queries.values, queries.problems, derivatives=derivatives)
        table, points = with_results(queries.original, answers), queries.values.join(answers)
        if invalid := int((answers["status"] == "invalid").sum()):
            tell(f"{invalid} of {len(answers)} row(s) are invalid; their note says why")
    emit(table, readable=source is None, as_json=as_json, output=output)
    if plot is not None:
        from ilnet.models.isotherms import isotherm_curves
        from ilnet.reports.figures import save_figure
        from ilnet.reports.isotherms import isotherm_figure

        save_figure(isotherm_figure(*isotherm_curves(predictor, points)), plot)
        tell(f"Wrote {plot}")
