"""A fitted equation of state as a solubility model: what `ilnet check` saves for `predict`."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ilnet import chemistry
from ilnet.consistency.model import Model
from ilnet.consistency.result import CheckResult
from ilnet.data import is_simulated
from ilnet.models.base import Caveat, Estimate, SolubilityModel, States, Status
from ilnet.models.checkpoint import Checkpoint, describe_data
from ilnet.models.domain import Domain
from ilnet.thermo import Component, solubility
from ilnet.thermo import Status as Outcome

_POOR_FIT_PCT = 10


class FittedEquation(SolubilityModel):
    """Temperature-dependent parameters for each of `systems`, a pair of canonical SMILES."""

    kind = "eos"
    error_pct: Tensor  # [systems] mean deviation in x from the fitted points

    def __init__(self, model: str, systems: Sequence[Sequence[str]]) -> None:
        super().__init__()
        self.equation = Model.named(model)
        self.rows = {(gas, liquid): row for row, (gas, liquid) in enumerate(systems)}
        count = len(self.equation.system_parameters)
        self.values = nn.Parameter(torch.zeros(len(systems), count, dtype=torch.float64))
        self.register_buffer("error_pct", torch.zeros(len(systems), dtype=torch.float64))

    @property
    def settings(self) -> dict[str, Any]:
        return {"model": self.equation.name, "systems": list(self.rows)}

    def forward(self, states: States) -> Tensor:
        return self.estimate(states).x

    def estimate(self, states: States) -> Estimate:
        rows = [self.rows.get((gas.smiles, liquid.smiles), -1) for gas, liquid in states.systems]
        row = states.per_row(rows, torch.long)
        gas, liquid = (
            Component.of(side, row.device)[states.system]
            for side in zip(*states.systems, strict=True)
        )
        mixture = self.equation.mixture(self.values[row], gas, liquid)
        found = solubility(mixture, states.T.where(row >= 0, torch.nan), states.P)
        problems = {
            "no parameters were fitted for this system": row < 0,
            "the equation of state has no vapour here": found.status == Outcome.NO_VAPOUR.value,
        }
        caveats = [Caveat(mask, Status.INVALID, note) for note, mask in problems.items()]
        poor = (row >= 0) & (self.error_pct[row] > _POOR_FIT_PCT)
        note = f"the fit misses this system's own points by over {_POOR_FIT_PCT} % on average"
        return Estimate(found.value, caveats=[*caveats, Caveat(poor, Status.EXTRAPOLATED, note)])


def fitted_checkpoint(result: CheckResult, data_name: str) -> Checkpoint:
    """The system fits of a consistency test, of which there must be at least one."""
    fits = result.systems
    pairs = [
        (chemistry.gas(gas), chemistry.liquid(liquid))
        for gas, liquid in zip(fits["gas"], fits["liquid"], strict=True)
    ]
    points = result.points[result.points["kept"]].merge(fits[["gas", "liquid"]])
    measured = points[["gas", "liquid", "T_K", "P_MPa", "x"]]
    model = FittedEquation(
        result.model.name, [(gas.smiles, liquid.smiles) for gas, liquid in pairs]
    )
    return Checkpoint(
        kind=model.kind,
        settings=model.settings,
        weights={
            "values": torch.tensor(fits[result.model.system_parameters].to_numpy()),
            "error_pct": torch.tensor(fits["abs_dx_pct"].to_numpy()),
        },
        domain=Domain.of(measured).stored(),
        config={"model": result.model.name, "areas": result.areas},
        data=describe_data(data_name, measured, simulated=is_simulated(points)),
        metrics={"systems": len(fits), "abs_dx_pct": fits["abs_dx_pct"].mean()},
    )
