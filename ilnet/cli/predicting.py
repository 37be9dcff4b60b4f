"""The options of the commands that use a model, and what they share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ilnet.cli.options import plugin_option
from ilnet.files import refuse_overwrite

if TYPE_CHECKING:
    import pandas as pd

Command = Callable[..., None]


def model_options(command: Command) -> Command:
    """Give a command `checkpoint` and `device`."""
    checkpoint = click.option(
        "--checkpoint",
        default="default",
        metavar="NAME_OR_PATH",
        help="A shipped model's name, or a file from `train` or `check`.",
    )
    device = click.option("--device", default="cpu", help="cpu, gpu, cuda:N or auto.")
    return checkpoint(plugin_option(device(command)))


def liquids_options(command: Command) -> Command:
    """Give a command that ranks liquids `candidates`, `source`, `avoid` and `top`."""
    candidates = click.option(
        "--candidates",
        type=click.Choice(["known", "measured", "all", "commercial"]),
        help="Reported salts (the default), those trained on, all cation-anion pairs, or those in "
        "the suppliers' catalogue.",
    )
    kind = click.Path(dir_okay=False, path_type=Path)
    source = click.option("--input", "source", type=kind, help="A file with a column of liquids.")
    avoid = click.option(
        "--avoid",
        multiple=True,
        metavar="CODE,...",
        help="Drop salts marked pfas, hydrolyses, energetic or reacts. The rest may not be safe.",
    )
    top = click.option("--top", type=click.IntRange(min=1), help="Keep only the best so many.")
    return candidates(source(avoid(top(command))))


def chosen_liquids(
    names: Sequence[str], source: Path | None, candidates: str | None
) -> str | Sequence[str] | Path:
    if sum(map(bool, (names, source, candidates))) > 1:
        raise click.UsageError("Name liquids, or give --input, or --candidates, but only one.")
    return source or names or candidates or "known"


def refuse_overwriting(
    outputs: Sequence[Path | None], source: Path | None, checkpoint: str
) -> None:
    """For `--output`, which is the command's own: a function returns its table."""
    from ilnet.storage.checkpoint import find_checkpoint

    refuse_overwrite(outputs, [source, find_checkpoint(checkpoint)])


def without_empty_shares(table: pd.DataFrame) -> pd.DataFrame:
    """For the eye, `bound_share` is left out unless some row has bound gas."""
    is_empty = "bound_share" in table and not (table["bound_share"] > 0).any()
    return table.drop(columns="bound_share") if is_empty else table


def at_points(
    ask: Callable[..., pd.DataFrame],
    liquid: object,
    T: Sequence[float],
    P: Sequence[float],
    **arguments: Any,
) -> pd.DataFrame:
    """The answers at every T with every P. A state that is impossible is a mistake."""
    from ilnet.inference.answers import require_valid

    state = ({"T": [[one] for one in T]} if T else {}) | ({"P": P} if P else {})
    return require_valid(ask(liquid, **state, **arguments))


effectiveness_option = click.option(
    "--effectiveness",
    type=click.FloatRange(0, 1),
    default=0.8,
    show_default=True,
    help="Of the heat exchanger between the lean and the rich solution.",
)


def plot_option(text: str) -> Callable[[Command], Command]:
    return click.option("--plot", type=click.Path(dir_okay=False, path_type=Path), help=text)
