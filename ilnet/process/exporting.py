"""One system's parameters for a process simulator, fitted to predictions or to measurements."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import torch
from torch import Tensor

from ilnet.caveats import CaveatColumn, Code, Remark
from ilnet.chemistry import Gas, Liquid
from ilnet.consistency.checking import check
from ilnet.consistency.trials import FEWEST_POINTS
from ilnet.errors import InputError, warn
from ilnet.inference.answers import Answers
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.metrics import deviations
from ilnet.models.domain import Novelty
from ilnet.process.binaries import DILUTE, Binaries
from ilnet.process.simulator_binding import Binding, without_sites
from ilnet.process.simulator_forms import FORMS, Points, best_critical_pressure, vapour_pressure
from ilnet.process.simulator_salt import SimulatorSalt, salt_vapour_pressure, with_critical_pressure

Range = Sequence[float] | None  # the lowest and the highest value, if the user gives them

# The grid of predictions, where the user gives no ranges.
_USUAL_K = (283.15, 353.15)  # where most solubilities are measured
_NARROWEST_MEASURED_K = 10.0  # a measured range that is no wider gives way to the usual one
_HIGHEST_MPA = 5.0  # beyond it these simple forms fit poorly
_OF_SATURATION = 0.9  # the highest P, as a share of that at which the gas condenses
_PRESSURE_RATIO = 25  # of the highest P to the lowest
_TEMPERATURES, _PRESSURES = 9, 16

_POOR_PCT = 5.0  # in pressure: more than a laboratory scatters
_ONE_TEMPERATURE_K = 5.0  # points within it are one isotherm
_FEW = 0.15  # a share of the states that is not worth a remark
_WORTH_A_PARAMETER = 0.7  # a fitted Pc must leave under this share of the error
_VOLATILE_MPA = 1e-6  # a salt with more shows in the vapour of a chiller, which is at 1 kPa
_CONSTANTS = ("M_g_mol", "Tb_K", "Tc_K", "Pc_MPa", "Vc_cm3_mol", "omega", "Zc")


def exported(
    points: Points, model: str, fitted_to: str, remarks: Sequence[Remark], binding: Binding
) -> pd.DataFrame:
    """One row with the parameters of the form `model`.

    `remarks` are those of the points. A form that lacks a reaction is not mended by a fitted Pc,
    nor by other ranges.
    """
    lacking = binding.remarks()
    salt = SimulatorSalt(points.liquid, points.T)
    points = points._replace(liquid=salt.liquid)
    parameters, pressures = FORMS[model](points)
    may_resize = model == "pr" and not salt.is_given and not lacking
    if may_resize and (error := _error(points, pressures)) > _POOR_PCT:
        resized = with_critical_pressure(points.liquid, best_critical_pressure(points))
        other = FORMS[model](points._replace(liquid=resized))
        if _error(points, other[1]) < _WORTH_A_PARAMETER * error:
            points, (parameters, pressures) = points._replace(liquid=resized), other
            remarks = [*remarks, Remark(Code.FITTED_PC)]
    solved = pressures.isfinite()
    fit = deviations(pressures[solved].cpu().numpy(), points.P[solved].cpu().numpy())
    is_poor = not lacking and not fit.aard_pct <= _POOR_PCT
    remarks = [*lacking, *remarks, *_fit_remarks(points, model, is_poor, int((~solved).sum()))]
    row = {"gas": points.gas.name, "liquid": points.liquid.name, "model": model, **parameters}
    row |= {"aard_pct": fit.aard_pct, "max_pct": fit.max_pct, "points": len(pressures)}
    for name, unit in (("T", "_K"), ("P", "_MPa"), ("x", "")):
        ends = getattr(points, name).aminmax()
        row |= {f"{name}_min{unit}": ends.min, f"{name}_max{unit}": ends.max}
    row |= {f"liquid_{n}": getattr(points.liquid, n.partition("_")[0]) for n in _CONSTANTS}
    row["fitted_to"] = fitted_to
    row |= {f"liquid_{name}": value for name, value in salt.columns(points.liquid).items()}
    row = binding.described(row)
    row = {name: value.item() if torch.is_tensor(value) else value for name, value in row.items()}
    return Answers(pd.DataFrame([row]), CaveatColumn.of_rows([remarks])).table(after="fitted_to")


def _error(points: Points, pressures: Tensor) -> float:
    """The mean in percent, in which a point with no pressure counts as 100."""
    return 100 * float((pressures / points.P - 1).abs().nan_to_num(1.0).mean())


def _fit_remarks(points: Points, model: str, is_poor: bool, unsolved: int) -> list[Remark]:
    Tc, coldest, hottest = points.gas.Tc, float(points.T.min()), float(points.T.max())
    salt_MPa = float(salt_vapour_pressure(points.liquid, points.T.max()))
    holds = {
        Remark.of(Code.VOLATILE_SALT, Pa=1e6 * salt_MPa, T=hottest): salt_MPa > _VOLATILE_MPA,
        Remark.of(Code.NO_BUBBLE_POINT, states=unsolved): unsolved > 0,
        Remark(Code.POOR_EXPORT_FIT): is_poor,
        Remark(Code.ONE_TEMPERATURE): hottest - coldest < _ONE_TEMPERATURE_K,
        Remark.of(Code.CONTINUED_VAPOUR_PRESSURE, Tc=Tc): model == "nrtl" and hottest > Tc,
    }
    constants = (
        Remark.of(Code.DOUBTFUL_CONSTANTS, message=f"{species.name}: {note}")
        for species in (points.gas, points.liquid)
        for note in species.notes
    )
    return [*filter(holds.get, holds), *constants]


@torch.no_grad()
def predicted_points(
    predictor: SolubilityPredictor, gas: Gas, liquid: Liquid, model: str, T: Range, P: Range
) -> tuple[Points, list[Remark]]:
    """A grid over the ranges, or over those measured, that stays short of condensation."""
    binaries, ranges = Binaries(predictor, [(gas, liquid)]), predictor.domain.ranges((gas, liquid))
    is_measured = predictor.domain.known.novelty((gas, liquid)) == Novelty.MEASURED
    if T is None:
        is_wide = ranges.T_high > ranges.T_low + _NARROWEST_MEASURED_K
        T = (ranges.T_low, ranges.T_high) if is_measured and is_wide else _USUAL_K
    temperatures = torch.linspace(T[0], T[1], _TEMPERATURES, dtype=torch.float64)
    temperatures = temperatures.to(predictor.device).unsqueeze(1)
    saturation = vapour_pressure(gas, temperatures).where(temperatures < gas.Tc, torch.inf)
    highest = min(ranges.P_high, _HIGHEST_MPA) if P is None else P[1]
    top = (_OF_SATURATION * saturation).clamp(max=highest)
    bottom = top / _PRESSURE_RATIO if P is None else torch.full_like(top, P[0])
    steps = torch.linspace(0, 1, _PRESSURES).to(top)
    pressures = bottom.lerp(top, steps).where(bottom <= top, torch.nan)
    fitted, moot = binaries, set()
    if model == "henry":
        pressures = torch.full_like(top, DILUTE)
        fitted = Binaries(without_sites(predictor), binaries.pairs)
        moot = {Code.P_BELOW_RANGE, Code.BINDS}  # always a limit; `henry_part` says of what
    x = fitted.ln_loading(binaries.all, temperatures, pressures).sigmoid()
    grid = [one[x.isfinite()] for one in torch.broadcast_tensors(temperatures, pressures, x)]
    if len(grid[0]) < FEWEST_POINTS:
        raise InputError(
            "this model does not follow Henry's law; give --input, or another --checkpoint"
            if model == "henry"
            else f"in that range {gas.name} would condense, or the model gives no values"
        )

    shares = binaries.assess(binaries.all, *grid[:2]).caveats.shares()
    return Points(gas, liquid, *grid), [
        replace(remark, share=share)
        for remark, share in shares.items()
        if share > _FEW and remark.code not in moot
    ]


def measured_points(rows: pd.DataFrame, gas: Gas, liquid: Liquid, T: Range, P: Range) -> Points:
    """Those `rows` of this system, within the ranges, that pass the consistency test."""
    rows = rows[(rows["gas"] == gas.name) & (rows["liquid"] == liquid.name)]
    for column, ends in (("T_K", T), ("P_MPa", P)):
        rows = rows if ends is None else rows[rows[column].between(*ends)]
    if len(rows):
        checked = check(rows.reset_index(drop=True), areas="calibrated", both_areas=False).points
        if failing := int((~checked["kept"]).sum()):
            warn(f"left out {failing} point(s) that fail `ilnet check --areas calibrated`")
        rows = checked[checked["kept"]]
    if len(rows) < FEWEST_POINTS:
        raise InputError(
            f"the data have {len(rows)} usable point(s) of {gas.name} in {liquid.name} in that "
            f"range, and a fit needs {FEWEST_POINTS}"
        )
    return Points(
        gas, liquid, *(torch.tensor(rows[c].to_numpy(float)) for c in ("T_K", "P_MPa", "x"))
    )
