"""An equation of state fitted to each system: the papers' baseline, and what `check` saves."""

from collections.abc import Sequence
from typing import Any, ClassVar

import pandas as pd
import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from ilnet import chemistry
from ilnet.caveats import Caveat, Code
from ilnet.consistency.model import Model as Equation
from ilnet.consistency.systems import SYSTEM, system_table
from ilnet.consistency.trials import FEWEST_POINTS
from ilnet.errors import warn
from ilnet.features.critical import unphysical_constants
from ilnet.features.states import States
from ilnet.models.abilities import AnswersInPart, FitsItself
from ilnet.models.base import Model
from ilnet.models.domain import identity
from ilnet.models.estimate import Estimate
from ilnet.models.reactions import reaction_caveats
from ilnet.registry import register
from ilnet.thermo import Component, Status, solubility

_POOR_FIT_PCT = 10  # in x: the limit that the consistency test sets on P


@register("eos")
class FittedEquation(Model, AnswersInPart, FitsItself):
    """A cubic equation of state, with interaction parameters for each system that it has seen.

    `model` names the cubic and the mixing rule, as it does for `ilnet check`.
    """

    default_features, only_for, learned = None, "solubility", ("systems",)
    training_keys: ClassVar = {"epochs": 1}
    is_deterministic = True
    error_pct: Tensor  # [systems] mean deviation in x from the fitted points

    def __init__(
        self, features: None = None, model: str = "vpt-km", systems: Sequence[Sequence[str]] = ()
    ) -> None:
        super().__init__(features)
        self.model, self.equation = model, Equation.named(str(model))
        self._make_room(systems)

    def check_species(self, species: Any) -> None:
        if isinstance(species, chemistry.Salt):
            chemistry.with_constants(species)

    def prepare(self, states: States, y: Tensor) -> None:
        """Fit each system afresh, to these rows alone."""
        names = pd.DataFrame([(gas.name, salt.name) for gas, salt in states.systems], None, SYSTEM)
        columns = {"T_K": states.T, "P_MPa": states.P, "x": y}
        table = names.iloc[states.system.tolist()].reset_index(drop=True)
        table = table.assign(**{name: values.tolist() for name, values in columns.items()})
        self.take_fits(system_table(table, self.equation, y.device))
        self.to(y.device)
        if unfitted := [one for one in states.systems if identity(one) not in self.rows]:
            gas, liquid = unfitted[0]
            warn(
                f"model=eos has no fit for {len(unfitted)} of {len(states.systems)} system(s), "
                f"such as {gas.name} in {liquid.name}: a fit needs {FEWEST_POINTS} training rows, "
                "and an equilibrium at some of them"
            )

    @torch.no_grad()
    def take_fits(self, fits: pd.DataFrame) -> None:
        """Hold the systems of a `system_table`, and no others."""
        pairs = zip(fits["gas"], fits["liquid"], strict=True)
        self._make_room([identity((chemistry.gas(g), chemistry.liquid(q))) for g, q in pairs])
        self.values.copy_(torch.tensor(fits[self.equation.system_parameters].to_numpy(float)))
        self.error_pct.copy_(torch.tensor(fits["abs_dx_pct"].to_numpy(float)))

    def forward(self, states: States) -> Tensor:
        return self.estimate(states).value

    def estimate(self, states: States) -> Estimate:
        rows = [self.rows.get(identity(system), -1) for system in states.systems]
        row = states.per_row(rows, torch.long)
        gas, liquid = (
            Component.of(side, row.device)[states.system]
            for side in zip(*states.systems, strict=True)
        )
        # The row -1, of a system that has no fit, is one of zeros.
        values, error_pct = pad(self.values, (0, 0, 0, 1)), pad(self.error_pct, (0, 1))
        mixture = self.equation.mixture(values[row], gas, liquid)
        found = solubility(mixture, states.T.where(row >= 0, torch.nan), states.P)
        caveats = [
            Caveat.of(Code.NOT_FITTED, row < 0),
            Caveat.of(Code.NO_VAPOUR, found.status == Status.NO_VAPOUR.value),
            Caveat.of(Code.POOR_SYSTEM_FIT, error_pct[row] > _POOR_FIT_PCT, limit=_POOR_FIT_PCT),
            unphysical_constants(states),
            *reaction_caveats(states, Code.EQUATION_LACKS_REACTION),
        ]
        return Estimate(found.value, caveats=caveats)

    def _make_room(self, systems: Sequence[Sequence[str]]) -> None:
        self.systems = systems
        self.rows = {(gas, liquid): row for row, (gas, liquid) in enumerate(systems)}
        count = len(self.equation.system_parameters)
        self.values = nn.Parameter(torch.zeros(len(systems), count, dtype=torch.float64))
        self.register_buffer("error_pct", torch.zeros(len(systems), dtype=torch.float64))
