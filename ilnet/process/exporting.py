"""`ilnet.export`: one system's parameters for a process simulator."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import torch

from ilnet import chemistry
from ilnet.chemistry import Gas, Liquid
from ilnet.consistency.checking import check
from ilnet.data.loading import load_rows
from ilnet.data.properties import property_named
from ilnet.errors import InputError, require_one_of, warn
from ilnet.inference.loading import Solubility, load_solubility
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.metrics import deviations
from ilnet.models.estimate import Novelty
from ilnet.process.binaries import DILUTE, Binaries
from ilnet.process.simulator_forms import FORMS, Points, vapour_pressure
from ilnet.readers.limits import COLDEST_K
from ilnet.readers.options import NO_OPTIONS, ReadOptions

Range = Sequence[float] | None
_USUAL_K, _HIGHEST_MPA, _OF_SATURATION = (283.15, 353.15), 5.0, 0.9
_GRID = (9, 16)  # temperatures and pressures
_FEWEST_POINTS, _POOR_PCT = 4, 5.0
_NARROWEST_K = 5.0
_FEW = 0.15  # a share of the states that is not worth a note
_CONSTANTS = ("M_g_mol", "Tb_K", "Tc_K", "Pc_MPa", "Vc_cm3_mol", "omega", "Zc")


def export(
    gas: str,
    liquid: str,
    model: str = "nrtl",
    T: Range = None,
    P: Range = None,
    *,
    data: pd.DataFrame | str | Path | None = None,
    options: ReadOptions = NO_OPTIONS,
    checkpoint: Solubility = "default",
    device: str | torch.device = "cpu",
) -> pd.DataFrame:
    """One row of parameters, with their equation, range and fit, and the liquid's constants.

    `model` is `nrtl`, `henry` or `pr`. `T` in K and `P` in MPa are each (lowest, highest). The fit
    is to the predictions of `checkpoint`, or to those rows of `data` that pass `ilnet check`.
    """
    require_one_of("model", model, tuple(FORMS))
    species = chemistry.gas(gas), chemistry.liquid(liquid)
    _require_range("T", T, COLDEST_K, "K")
    _require_range("P", P, 0, "MPa")
    if data is None:
        points, notes = _predicted(load_solubility(checkpoint, device), *species, model, T, P)
    else:
        points, notes = _measured(data, options, *species, T, P), []
    parameters, pressures = FORMS[model](points)
    solved = pressures.isfinite()
    fit = deviations(pressures[solved].cpu().numpy(), points.P[solved].cpu().numpy())
    if not solved.all():
        notes.append(f"it has no bubble point at {int((~solved).sum())} of the states")
    if not fit.aard_pct <= _POOR_PCT:
        notes.append("this equation fits poorly; narrow the ranges, or try another")
    if points.T.max() - points.T.min() < _NARROWEST_K:
        notes.append("it was fitted at one temperature, and says nothing of others")
    if model == "nrtl" and points.T.max() > points.gas.Tc:
        notes.append(f"above {points.gas.Tc:.1f} K, Psat is a continuation, so use the one given")
    row = {"gas": points.gas.name, "liquid": points.liquid.name, "model": model, **parameters}
    row |= {"aard_pct": fit.aard_pct, "max_pct": fit.max_pct, "points": len(pressures)}
    for name, unit in (("T", "_K"), ("P", "_MPa"), ("x", "")):
        ends = getattr(points, name).aminmax()
        row |= {f"{name}_min{unit}": ends.min, f"{name}_max{unit}": ends.max}
    row |= {f"liquid_{n}": getattr(points.liquid, n.partition("_")[0]) for n in _CONSTANTS}
    row |= {
        "fitted_to": "predictions" if data is None else "measurements",
        "status": "extrapolated" if notes else "ok",
        "note": "; ".join([*notes, *points.liquid.notes]),
    }
    return pd.DataFrame([{k: v.item() if torch.is_tensor(v) else v for k, v in row.items()}])


@torch.no_grad()
def _predicted(
    predictor: SolubilityPredictor, gas: Gas, liquid: Liquid, model: str, T: Range, P: Range
) -> tuple[Points, list[str]]:
    """A grid over the ranges, or over those measured, that stays short of condensation."""
    binaries, ranges = Binaries(predictor, [(gas, liquid)]), predictor.domain.ranges((gas, liquid))
    is_measured = predictor.domain.known.novelty((gas, liquid)) == Novelty.MEASURED
    if T is None:
        T = ranges[:2] if is_measured and ranges[1] > ranges[0] + 10 else _USUAL_K
    temperatures = torch.linspace(T[0], T[1], _GRID[0], dtype=torch.float64).to(predictor.device)
    temperatures = temperatures.unsqueeze(1)
    saturation = vapour_pressure(gas, temperatures).where(temperatures < gas.Tc, torch.inf)
    highest = min(ranges[3], _HIGHEST_MPA) if P is None else P[1]
    top = (_OF_SATURATION * saturation).clamp(max=highest)
    bottom = top / 25 if P is None else torch.full_like(top, P[0])
    steps = torch.linspace(0, 1, _GRID[1]).to(top)
    pressures = bottom.lerp(top, steps).where(bottom <= top, torch.nan)
    if model == "henry":
        pressures = torch.full_like(top, DILUTE)
    x = binaries.ln_loading(binaries.all, temperatures, pressures).sigmoid()
    grid = [one[x.isfinite()] for one in torch.broadcast_tensors(temperatures, pressures, x)]
    if len(grid[0]) < _FEWEST_POINTS:
        raise InputError(
            "this model does not follow Henry's law; give --input, or another --checkpoint"
            if model == "henry"
            else f"in that range {gas.name} would condense, or the model gives no values"
        )

    answers = predictor.predict(gas.name, liquid.name, *grid[:2])
    notes = answers["note"].str.split("; ").explode()
    shares = notes[notes != ""].value_counts() / len(answers)
    if model == "henry":  # which is always a limit
        shares = shares[~shares.index.str.startswith("P is below")]
    shares = shares[shares > _FEW]
    return Points(gas, liquid, *grid), [
        note if share == 1 else f"at {share:.0%} of the states, {note}"
        for note, share in shares.items()
    ]


def _measured(
    data: pd.DataFrame | str | Path,
    options: ReadOptions,
    gas: Gas,
    liquid: Liquid,
    T: Range,
    P: Range,
) -> Points:
    rows = load_rows([data], property_named("solubility"), options).rows
    rows = rows[(rows["gas"] == gas.name) & (rows["liquid"] == liquid.name)]
    for column, ends in (("T_K", T), ("P_MPa", P)):
        rows = rows if ends is None else rows[rows[column].between(*ends)]
    if len(rows):
        checked = check(rows.reset_index(drop=True), areas="refined", both_areas=False).points
        if failing := int((~checked["kept"]).sum()):
            warn(f"left out {failing} point(s) that fail `ilnet check --areas refined`")
        rows = checked[checked["kept"]]
    if len(rows) < _FEWEST_POINTS:
        raise InputError(
            f"the data have {len(rows)} usable point(s) of {gas.name} in {liquid.name} in that "
            f"range, and a fit needs {_FEWEST_POINTS}"
        )
    return Points(
        gas, liquid, *(torch.tensor(rows[c].to_numpy(float)) for c in ("T_K", "P_MPa", "x"))
    )


def _require_range(name: str, ends: Range, lowest: float, unit: str) -> None:
    try:
        is_range = ends is None or (len(ends) == 2 and lowest < ends[0] < ends[1] <= 1000)
    except TypeError:
        is_range = False
    if not is_range:
        raise InputError(
            f"{name} is a rising pair of values in {unit}, over {lowest:g} and to 1000"
        )
