"""The hybrid model as a whole: an expert for each family of gases."""

from collections.abc import Iterator, Sequence
from typing import Any, cast

import torch
from torch import Tensor, nn

from ilnet.chemistry import Gas
from ilnet.models.base import OUTSIDE, Caveat, Estimate, SolubilityModel, States, Status
from ilnet.models.hybrid.expert import Expert

_SLOWER_FROM = 7.0  # the logit of x = 0.999
_UNLIKE = OUTSIDE + ": the {} is unlike any in training, so x and its interval are guesses"


class Hybrid(SolubilityModel):
    """0 < x < 1, x rises with P, and x → 0 by Henry's law, whatever the weights.

    A gas goes to the expert that was trained on it, and a new gas to the first.
    """

    kind = "hybrid"

    def __init__(self, experts: Sequence[dict[str, Any]]) -> None:
        super().__init__()
        modules = nn.ModuleList(Expert(**settings) for settings in experts)
        self.experts = cast(Sequence[Expert], modules)

    @classmethod
    def of(cls, experts: Sequence[Expert]) -> "Hybrid":
        model = cls([expert.settings for expert in experts])
        model.load_state_dict(nn.ModuleList(experts).state_dict(prefix="experts."))
        return model

    @property
    def settings(self) -> dict[str, Any]:
        return {"experts": [expert.settings for expert in self.experts]}

    def parameter_count(self) -> int:
        return super().parameter_count() + sum(e.curves.mean.numel() for e in self.experts)

    def expert_for(self, gas: Gas) -> int:
        return next((i for i, e in enumerate(self.experts) if gas.smiles in e.known.gases), 0)

    def forward(self, states: States) -> Tensor:
        logit = torch.zeros_like(states.T)
        for expert, rows in self._shares(states):
            logit = logit.index_copy(0, rows, expert(states[rows]))
        return _fraction(logit)

    def estimate(self, states: States) -> Estimate:
        logit, half_width = torch.zeros_like(states.T), torch.zeros_like(states.T)
        novelty = torch.zeros_like(states.system)
        unlike = states.T.new_zeros(len(states), 2, dtype=torch.bool)
        for expert, rows in self._shares(states):
            own = states[rows]
            logit[rows], deviation = expert.logit_and_deviation(own)
            novelty[rows], unlike[rows] = expert.known.novelties(own), expert.unlike(own)
            half_width[rows] = expert.reach[novelty[rows]] * deviation
        interval = _fraction(logit - half_width), _fraction(logit + half_width)
        caveats = [
            Caveat(rows, Status.EXTRAPOLATED, _UNLIKE.format(species))
            for species, rows in zip(("gas", "liquid"), unlike.unbind(dim=1), strict=True)
        ]
        return Estimate(_fraction(logit), interval, caveats, novelty)

    def _shares(self, states: States) -> Iterator[tuple[Expert, Tensor]]:
        """Each expert that is needed, with the indices of its rows."""
        choices = [self.expert_for(gas) for gas, _ in states.systems]
        chosen = states.per_row(choices, torch.long)
        for index in set(choices):
            yield self.experts[index], (chosen == index).nonzero().squeeze(1)


def _fraction(logit: Tensor) -> Tensor:
    """The last thousandth is approached slowly, or float64 would round x to 1."""
    return (logit.clamp(max=_SLOWER_FROM) + (logit - _SLOWER_FROM).relu().log1p()).sigmoid()
