"""The head of a ranking, for the eye."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from ilnet.cli.layout import aligned, columns_that_fit, terminal_width
from ilnet.cli.output import tell
from ilnet.cli.predicting import without_empty_shares

if TYPE_CHECKING:
    import pandas as pd

ROWS_ON_SCREEN = 20  # what a terminal shows at once
NOT_SAFE = "Hazards come from a few rules on structure: a salt with none may not be safe."
_FRESH_VISCOSITY = "fresh-viscosity"
_OF_REACTIONS = {  # by the flag that calls for each line
    _FRESH_VISCOSITY: "reacts: the viscosity is the fresh liquid's. --avoid reacts drops these.",
    "thickens": "thickens: an amine salt can grow a hundred times as viscous as it loads.",
}
_WIDTH_IN_A_PIPE = 120  # the head is for people even there; programs have --json and --output


def echo_ranking(
    ranking: pd.DataFrame, main: Sequence[str], further: Sequence[str], top: int | None, total: int
) -> None:
    """Numbers have three figures, and flags stand for notes. Each row has the `main` figures, of
    which the first is the ranked one; its interval and the `further` ones follow if they fit.
    Where gas is bound, the loading and its bound share have the first claim to that room.
    """
    from ilnet.inference.answers import bounds_of
    from ilnet.process.absorption import HELD

    rows, width = ranking[: top or ROWS_ON_SCREEN], terminal_width() or _WIDTH_IN_A_PIPE
    rows = without_empty_shares(rows)
    merit, interval = main[0], bounds_of(main[0])
    held = HELD if "bound_share" in rows else ()
    further = [*held, *(name for name in further if name in rows and name not in (*main, *held))]
    labels = ["papers", "hazards", "flags", "cas", "supplier"]
    shown = rows.filter(["rank", "liquid", "score", merit, *interval, *main[1:], *further, *labels])
    if rows["score"].isna().all():
        shown = shown.drop(columns="score")
    if (is_invalid := rows["status"] == "invalid").any():
        shown = shown.assign(note=rows["note"].where(is_invalid, ""))
    shown = shown.assign(flags=shown["flags"].map(_without_fresh_viscosity))
    shown = shown.apply(_rounded).round({"p_liquid": 2, "bound_share": 2})
    optional = [[name] for name in further]
    kept = columns_that_fit(
        shown, [*optional[: len(held)], interval, *optional[len(held) :]], width
    )
    click.echo(aligned(shown[kept], width))

    figure = merit.removesuffix("_pred")
    if "score" in shown:
        tell(f"In order of score: the lower end of the 90 % interval of the true {figure}.")
    else:
        tell(f"In order of the estimated {figure}, since none has an interval.")
    if ranking.attrs.get("measured_lead"):
        tell("Liquids that were measured with every gas come first, whatever the others' scores.")
    _tell_of_reactions(rows["flags"])
    tell(NOT_SAFE)
    if left_out := [name for name in shown if name not in kept]:
        tell(f"No room for {', '.join(left_out)}; --json and --output have every column.")
    if len(rows) < total:
        tell(f"The best {len(rows)} of {total:,}; --output FILE writes them all, with notes.")


def _without_fresh_viscosity(flags: str) -> str:
    """It goes with `reacts`, and one line says it for all rows."""
    return " ".join(flag for flag in flags.split() if flag != _FRESH_VISCOSITY)


def _tell_of_reactions(flags: pd.Series) -> None:
    present = set(" ".join(flags).split())
    for flag in filter(present.__contains__, _OF_REACTIONS):
        tell(_OF_REACTIONS[flag])


def _rounded(values: pd.Series) -> pd.Series:
    return values.map(lambda one: float(f"{one:.3g}")) if values.dtype.kind == "f" else values
