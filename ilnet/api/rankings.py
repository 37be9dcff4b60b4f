"""`ilnet.screen` and `ilnet.cycle`"""

from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path

import pandas as pd
import torch

from ilnet import chemistry
from ilnet.errors import InputError, warn
from ilnet.files import refuse_overwrite
from ilnet.inference.loading import Solubility, shared_solubility
from ilnet.process.regeneration import Stripper
from ilnet.readers.reader import read_liquid_names
from ilnet.reports.names import require_figure_name, require_page_name
from ilnet.screening.limits import Limits, avoided_codes
from ilnet.screening.solvents import screen_liquids

Liquids = str | Sequence[str] | Path  # a set of candidates or a name, names, or a file of them


@torch.inference_mode(False)  # its solvers take derivatives
def screen(
    gas: str | Mapping[str, float],
    T: float,
    P: float,
    *,
    against: str | None = None,
    liquids: Liquids = "known",
    by: str | None = None,
    strip: tuple[float, float] | None = None,
    effectiveness: float = 0.8,
    usable: bool = False,
    max_viscosity: float | None = None,
    max_melting: float | None = None,
    avoid: str | Sequence[str] = (),
    top: int | None = None,
    report: str | Path | None = None,
    plot: str | Path | None = None,
    checkpoint: Solubility = "default",
    device: str | torch.device = "cpu",
) -> pd.DataFrame:
    """Liquids in order of merit for `gas` at `T` in K and `P` in MPa.

    The order is by `score`, the lower end of the 90 % interval of the ranked figure's true value.

    `liquids` is `known` (salts with published data of any kind), `measured` (those that the model
    was trained on), `all` (every cation with every anion), `commercial` (the pure salts of the
    suppliers' catalogue, with `cas` and `supplier`), a list of names, or the `Path` of a file of
    them. `by` is `x`, `molality`, `volume` or, the default when there is a gas to screen
    `against`, `selectivity`: the ratio of the two pure gases' mole fractions at the same T and P.

    `gas` may be a mixture, as for `absorb`. The figures are then its first gas's, and the
    selectivity is the real one over the rest. `strip` is a stripper's (T, P), behind a heat
    exchanger of this `effectiveness`; the default ranking is then by `working` capacity.

    `loading` is in moles to a mole of salt, and `bound_share` is the part of it that a liquid which
    `reacts` binds chemically. The viscosity of such a liquid is that before it has bound any.

    `usable` keeps salts that are probably liquid and stable at T, and drops guesses.
    `max_viscosity` is in mPa·s and `max_melting` in K. `top` keeps the best so many. `report` is
    a file for the ranking as an HTML page, and `plot` one for a figure of it.

    `avoid` drops the salts with any of these codes in `hazards`, such as `"pfas,hydrolyses"`, and
    with `reacts` those that bind the gas. An empty cell of `hazards` does not mean safe.

    The table's `attrs` have the column that it is `ranked_by`, the number of `candidates`, and how
    many of them each limit `dropped`. They have `measured_lead` where the liquids that were
    measured with every gas come first.
    """
    limits = Limits(usable, max_viscosity, max_melting, avoided_codes(avoid))
    stripper = None if strip is None else Stripper(*strip, effectiveness)
    if top is not None and not (isinstance(top, Integral) and top >= 1):
        raise InputError(f"top={top} must be a whole number, and at least 1")
    predictor = shared_solubility(checkpoint, device)
    _require_outputs(plot, report, inputs=[liquids, predictor.file])
    screening = screen_liquids(predictor, gas, T, P, against, _names(liquids), by, limits, stripper)
    ranking = screening.ranking[:top].reset_index(drop=True)

    if report is not None:
        from ilnet.reports.shortlist import write_shortlist

        write_shortlist(Path(report), screening, predictor.checkpoint, top)
    if plot is not None and _can_be_drawn(ranking, plot):
        from ilnet.reports.figures import save_figure
        from ilnet.reports.screening import ranking_figure

        save_figure(ranking_figure(ranking, screening.column), Path(plot))
    ranking.attrs.update(
        dropped=screening.dropped, candidates=len(screening.candidates), ranked_by=screening.column
    )
    if screening.measured_lead:
        ranking.attrs["measured_lead"] = True
    return ranking


@torch.inference_mode(False)  # its solvers take derivatives
def cycle(
    gas: str,
    liquid: Liquids | None = None,
    *,
    generator: float,
    condenser: float,
    absorber: float,
    evaporator: float,
    effectiveness: float = 0.8,
    usable: bool = False,
    avoid: str | Sequence[str] = (),
    plot: str | Path | None = None,
    checkpoint: Solubility = "default",
    device: str | torch.device = "cpu",
) -> pd.DataFrame:
    """A single-effect absorption chiller of the refrigerant `gas`: a row for each liquid.

    Temperatures are in K, and `effectiveness` is the solution heat exchanger's. `liquid` is a name,
    or as `screen`'s `liquids`; with none, all known salts are ranked. `usable` keeps the pairs that
    run, stay liquid and are stable, and drops guesses. `avoid` and the table's `attrs` are as for
    `screen`. `plot` is a file for the best one's charts.
    """
    from ilnet.process.chillers import Chillers, Duty  # CoolProp is slow to import
    from ilnet.screening.chillers import rank_chillers

    duty = Duty(chemistry.gas(gas), generator, condenser, absorber, evaporator, effectiveness)
    codes = avoided_codes(avoid)
    predictor = shared_solubility(checkpoint, device)
    _require_outputs(plot, None, inputs=[liquid, predictor.file])
    liquids = "known" if liquid is None else _names(liquid)
    ranking = rank_chillers(predictor, duty, liquids, usable, codes)
    if plot is not None and _can_be_drawn(ranking, plot):
        from ilnet.reports.chiller import chiller_figure
        from ilnet.reports.figures import save_figure

        best = Chillers(predictor, duty, [chemistry.liquid(ranking["liquid"][0])])
        save_figure(chiller_figure(best), Path(plot))
    return ranking


def _names(liquids: Liquids) -> str | Sequence[str]:
    return read_liquid_names(liquids) if isinstance(liquids, Path) else liquids


def _require_outputs(
    plot: str | Path | None, report: str | Path | None, inputs: Sequence[object]
) -> None:
    refuse_overwrite([plot, report], [one for one in inputs if isinstance(one, Path)])
    if plot is not None:
        require_figure_name(Path(plot))
    if report is not None:
        require_page_name(Path(report))


def _can_be_drawn(ranking: pd.DataFrame, plot: str | Path) -> bool:
    if ranking.empty:
        warn(f"no liquid is left to draw, so {plot} was not written")
    return not ranking.empty
