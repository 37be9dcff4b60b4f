"""`ilnet check`: which isotherms and points of a file to trust."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import ilnet
from ilnet.cli.options import json_option, plugin_option, read_options
from ilnet.cli.output import emit, tell
from ilnet.readers.options import ReadOptions

if TYPE_CHECKING:
    from ilnet.consistency import CheckResult

_MOST_TOLD = 5  # of each kind of finding; the files have them all


@click.command()
@click.argument("data", metavar="FILE_OR_DATASET")
@click.option(
    "--model",
    metavar="NAME",
    default="vpt-km",
    show_default=True,
    help="vpt-km, pr-km, pr-ws, or pr- or vpt- and any mixing rule of `ilnet parts`.",
)
@click.option(
    "--areas",
    type=click.Choice(["published", "refined", "calibrated"]),
    default="published",
    show_default=True,
    help="The papers' rule; areas free of its trapezoids' error; or limits that allow for scatter.",
)
@click.option(
    "--output",
    "-o",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write the tables, the report and the fitted parameters to this folder.",
)
@click.option(
    "--checkpoint",
    metavar="NAME_OR_PATH",
    default="default",
    help="The model that each source is set against, or none.",
)
@click.option("--device", default="cpu", show_default=True, help="cpu, gpu, cuda:N or auto.")
@plugin_option
@json_option
@read_options
def check(
    data: str,
    model: str,
    areas: str,
    output: Path | None,
    checkpoint: str,
    device: str,
    as_json: bool,
    reading: ReadOptions,
) -> None:
    """Test P-T-x data for thermodynamic consistency.

    Fits an equation of state to each isotherm and applies the Gibbs-Duhem area test. The verdict
    is TC (consistent), NFC (consistent once a few points are removed), TI (inconsistent) or NA
    (not applicable; the note says why). Closely spaced points fail the published rule by their
    scatter alone, so judge them with `--areas calibrated`. Where the gas can react with the liquid,
    an isotherm is TC or NA, and keeps every point. Each source is also set against the others, and
    against a model that has unlearned it. Try `ilnet check demo --output checked`.
    """
    from ilnet.api.checking import REPORT
    from ilnet.data.provenance import is_simulated

    result = ilnet.check(
        data,
        model,
        areas,
        device,
        checkpoint=None if checkpoint == "none" else checkpoint,
        output=output,
        progress=lambda task, done, total: tell(f"{task}..."),
        **vars(reading),
    )
    if is_simulated(result.points):
        tell("These data are simulated, not measured.")
    if output is None or as_json:
        emit(result.isotherms, readable=False, as_json=as_json)
    if output is not None:
        tell(f"Wrote the results to {output}; start with {output / REPORT}")
    for line in result.summary_lines:
        tell(line)
    tell_of_suspect_points(result)
    if disagreements := result.sources["disagree"].sum():
        tell(f"{disagreements} pair(s) of sources disagree; sources.csv of --output lists them.")
    tell_of_doubts(result)


def tell_of_suspect_points(result: CheckResult) -> None:
    """Those that an isotherm passes without, if they are few."""
    removed = result.points.query("verdict == 'NFC' and not kept")
    for point in removed.itertuples() if len(removed) <= _MOST_TOLD else ():
        state = f"{point.gas} in {point.liquid} at {point.T_K:g} K and {point.P_MPa:g} MPa"
        place = ", ".join(filter(None, [point.sheet, point.row and f"row {point.row}"]))
        tell(f"Suspect: {state}{place and f' ({place})'}: {point.reason}")


def tell_of_doubts(result: CheckResult) -> None:
    """And, of a file with few series, how the others compare with the literature."""
    from ilnet.consistency.papers import against_literature

    def named(row: Any) -> str:
        return f"{row.gas} in {row.liquid}{row.source and f' ({row.source})'}"

    sound = result.papers[result.papers["doubt"] == ""].dropna(subset="offset_pct")
    for row in sound.itertuples() if len(sound) <= _MOST_TOLD else ():
        tell(f"{named(row)}: {against_literature(row)}")
    doubted = result.doubted.sort_values("distance", ascending=False)
    for row in doubted[:_MOST_TOLD].itertuples():
        tell(f"Doubtful: {named(row)}: {row.doubt}")
    if len(doubted) > _MOST_TOLD:
        tell(f"{len(doubted) - _MOST_TOLD} more are doubtful; papers.csv of --output lists them.")
