"""What an export says of a gas that can react with its liquid, which no form knows of."""

from collections.abc import Mapping

import torch

from ilnet.caveats import Code, Remark
from ilnet.chemistry.reactivity import reaction
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.process.binaries import DILUTE, Binaries
from ilnet.process.simulator_forms import Points, henry

NEGLIGIBLE_SHARE = 0.03  # of the gas that is bound: less than a laboratory scatters
_OFF_HENRYS_LAW = 0.05  # in x, as much as a form may miss by before its fit is poor
_DECADES, _STEPS_A_DECADE = 8, 10  # of the pressures that are tried, from `DILUTE` to 10 MPa


def lacking_reaction(points: Points, binding: Mapping[str, float]) -> list[Remark]:
    """A remark if the pair can react, unless its `binding_columns` show that it hardly does."""
    how = reaction(points.gas, points.liquid)
    if not how or binding.get("bound_share", 1.0) < NEGLIGIBLE_SHARE:
        return []
    return [Remark.of(Code.EXPORT_LACKS_REACTION, reaction=how)]


@torch.no_grad()
def binding_columns(predictor: SolubilityPredictor, points: Points, model: str) -> dict[str, float]:
    """The largest `bound_share` among predicted `points`; nothing if the model cannot tell it.

    Henry's constant counts the bound gas, and so holds only while the site is nearly empty. That
    form also gets the pressure at which it ends, and the constant of the physical part alone.
    """
    binaries = Binaries(predictor, [(points.gas, points.liquid)])
    found = binaries.assess(binaries.all, points.T, points.P)
    share = found.estimate.bound_share
    if share is None or not found.caveats.has({Code.BINDS}).all():
        return {}
    columns = {"bound_share": float(share.max())}
    if model == "henry":
        physical, _ = henry(points._replace(x=(points.x.logit() + (-share).log1p()).sigmoid()))
        columns["henry_up_to_MPa"] = _end_of_henrys_law(binaries, points)
        columns |= {f"physical_{name}": float(physical[name]) for name in ("A", "B_K", "C")}
    return columns


def _end_of_henrys_law(binaries: Binaries, dilute: Points) -> float:
    """The pressure up to which x stays proportional to P, at every one of these temperatures."""
    decades = torch.linspace(0, _DECADES, _DECADES * _STEPS_A_DECADE + 1).to(dilute.T)
    P = DILUTE * 10**decades
    x = binaries.ln_loading(binaries.all, dilute.T.unsqueeze(1), P).sigmoid()
    holds = ((x / P) / (x[:, :1] / P[0]) - 1).abs() <= _OFF_HENRYS_LAW
    return float(P[holds.all(dim=0).cumprod(dim=0).sum() - 1])
