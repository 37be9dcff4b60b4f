"""`ilnet learn`"""

from pathlib import Path

import click

import ilnet
from ilnet.cli.check import tell_of_doubts, tell_of_suspect_points
from ilnet.cli.configured import progress_bar
from ilnet.cli.options import json_option, read_options
from ilnet.cli.output import emit, tell
from ilnet.cli.predicting import model_options
from ilnet.readers.options import ReadOptions


@click.command(short_help="Teach the model your own measurements.")
@click.argument("file", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--output",
    "-o",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the new model; outputs/learn-FILE without one.",
)
@click.option("--replace", is_flag=True, help="Take the file as the truth about its systems.")
@model_options
@json_option
@read_options
def learn(
    file: Path,
    output: Path | None,
    replace: bool,
    checkpoint: str,
    device: str,
    as_json: bool,
    reading: ReadOptions,
) -> None:
    """Check the solubilities in FILE, weigh them as one more laboratory's, and show the errors.

    \b
    ilnet learn my_data.xlsx --output mine
    ilnet predict CO2 "[emim][Tf2N]" -T 313 -P 1 --checkpoint mine

    The errors are mean absolute deviations in percent: before, after, and for points that are
    held out of the fit in turn.
    """
    from ilnet.experiments.learning import FIGURE, REPORT

    folder = output or Path("outputs", f"learn-{file.stem}")
    with progress_bar() as progress:
        learned = ilnet.learn(
            file,
            folder,
            replace=replace,
            checkpoint=checkpoint,
            device=device,
            progress=progress,
            **vars(reading),
        )
    tell(learned.checked.summary_lines[0])
    tell_of_suspect_points(learned.checked)
    tell_of_doubts(learned.checked)
    emit(learned.errors.round(2), readable=True, as_json=as_json)
    tell(f"Wrote the model, {FIGURE} and {REPORT} to {folder}; use it with --checkpoint {folder}")
