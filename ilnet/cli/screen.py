"""`ilnet screen`"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

import ilnet
from ilnet.cli.options import (
    PRESSURE,
    STATE,
    TEMPERATURE,
    QuantityOption,
    json_option,
    output_option,
)
from ilnet.cli.output import emit, tell
from ilnet.cli.predicting import (
    chosen_liquids,
    effectiveness_option,
    liquids_options,
    model_options,
    plot_option,
    refuse_overwriting,
)
from ilnet.cli.ranking import ROWS_ON_SCREEN, echo_ranking

if TYPE_CHECKING:
    import pandas as pd

_FILE = click.Path(dir_okay=False, path_type=Path)
_FURTHER = (  # the most wanted first
    "eta_mPa_s", "p_liquid", "regeneration_kJ_mol", "purity", "selectivity", "mol_kg", "mol_L",
    "x_pred", "Tm_K", "rho_kg_m3", "loading",
)  # fmt: skip


@click.command(short_help="Rank liquids for a gas.")
@click.argument("gas")
@click.argument("names", nargs=-1, metavar="[LIQUID]...")
@click.option(
    "-T", "T", cls=QuantityOption, type=TEMPERATURE, required=True, help="In K, or as 25C."
)
@click.option(
    "-P", "P", cls=QuantityOption, type=PRESSURE, required=True, help="In MPa, or as 5bar."
)
@click.option("--against", metavar="GAS", help="Rank by ideal selectivity over this gas.")
@click.option(
    "--by",
    type=click.Choice(["x", "molality", "volume", "selectivity", "working"]),
    help="What to rank by.",
)
@click.option(
    "--usable", is_flag=True, help="Keep salts that are probably liquid and stable; drop guesses."
)
@click.option("--max-viscosity", type=float, metavar="NUMBER", help="In mPa·s, at T.")
@click.option("--max-melting", cls=QuantityOption, type=TEMPERATURE, help="In K, or as 0C.")
@click.option("--strip", type=STATE, help='The stripper\'s T and P, as "100C, 1bar".')
@effectiveness_option
@liquids_options
@output_option
@click.option("--report", type=_FILE, help="Write a self-contained HTML page to this file.")
@plot_option("Draw the ranking with its intervals.")
@model_options
@json_option
def screen(
    gas: str,
    names: tuple[str, ...],
    T: float,
    P: float,
    candidates: str | None,
    source: Path | None,
    avoid: tuple[str, ...],
    top: int | None,
    output: Path | None,
    report: Path | None,
    plot: Path | None,
    checkpoint: str,
    as_json: bool,
    against: str | None,
    by: str | None,
    usable: bool,
    max_viscosity: float | None,
    max_melting: float | None,
    strip: tuple[float, float] | None,
    effectiveness: float,
    device: str,
) -> None:
    """Rank liquids by capacity for GAS, or by selectivity against another gas.

    \b
    ilnet screen CO2 -T 40C -P 1bar --usable --max-viscosity 100 --by volume --report list.html
    ilnet screen R-32 --against R-125 -T 25C -P 5bar --candidates measured --plot ranking.png
    ilnet screen CO2 -T 40C -P 10bar --candidates commercial --avoid pfas,hydrolyses
    ilnet screen CO2 "[emim][Tf2N]" "[bmim][PF6]" -T 313 -P 1
    ilnet screen CO2:0.15,N2:0.85 -T 40C -P 10bar --strip "100C, 1bar" --by working

    GAS may be a blend or a list with mole fractions. The figures are then those of its first gas.
    """
    from ilnet.screening.limits import account

    refuse_overwriting([output, plot, report], source, checkpoint)
    ranking = ilnet.screen(
        gas,
        T,
        P,
        liquids=chosen_liquids(names, source, candidates),
        top=top,
        report=report,
        plot=plot,
        checkpoint=checkpoint,
        against=against,
        by=by,
        usable=usable,
        max_viscosity=max_viscosity,
        max_melting=max_melting,
        avoid=avoid,
        strip=strip,
        effectiveness=effectiveness,
        device=device,
    )
    dropped, count = ranking.attrs["dropped"], ranking.attrs["candidates"]
    if output or as_json:
        emit(ranking, readable=False, as_json=as_json, output=output)
    elif len(ranking):
        total = count - sum(dropped.values())
        echo_ranking(ranking, _main_figures(ranking[: top or ROWS_ON_SCREEN]), _FURTHER, top, total)
    if dropped:
        tell(account(dropped, count))
    _tell_of_solids(ranking[:ROWS_ON_SCREEN])
    for path in filter(None, (report, plot if len(ranking) else None)):
        tell(f"Wrote {path}")


def _main_figures(first: pd.DataFrame) -> list[str]:
    """Bound gas buys capacity with heat, so the one is not shown without the other."""
    costs_heat = "regeneration_kJ_mol" in first and (first["bound_share"] > 0).any()
    return [first.attrs["ranked_by"], *(["regeneration_kJ_mol"] if costs_heat else [])]


def _tell_of_solids(first: pd.DataFrame) -> None:
    from ilnet.screening.limits import PROBABLY_LIQUID

    if doubtful := int((first["p_liquid"] < PROBABLY_LIQUID).sum()):
        tell(f"{doubtful} of the first {len(first)} may be solid at this T; --usable drops them.")
