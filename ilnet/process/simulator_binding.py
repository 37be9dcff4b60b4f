"""What an export says of a gas that can react with its liquid, which no form knows of."""

import copy
from typing import Any, NamedTuple, Self

import torch

from ilnet.caveats import Code, Remark
from ilnet.chemistry.reactivity import reaction
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.models.abilities import BindsGas
from ilnet.process.binaries import Binaries
from ilnet.process.simulator_forms import Points

NEGLIGIBLE_SHARE = 0.03  # of the gas that is bound: less than a laboratory scatters

_HENRY_PARTS = {
    "physical": "H is for the unbound gas alone, so the simulator must add the reaction",
    "total": "x counts the bound gas too, so H is no physical constant, and only interpolates",
}


class Binding(NamedTuple):
    """What is known of the reaction behind some points.

    Attributes:
        reaction: in words, or "" if the pair cannot react.
        bound_share: the largest among the points; NaN unless a model with a site can tell it.
        henry_part: what a Henry's constant of these points describes, `physical` or `total`.
    """

    reaction: str
    bound_share: float = torch.nan
    henry_part: str = "total"

    @classmethod
    def measured(cls, points: Points) -> Self:
        return cls(reaction(points.gas, points.liquid))

    @classmethod
    @torch.no_grad()
    def predicted(cls, predictor: SolubilityPredictor, points: Points) -> Self:
        how = reaction(points.gas, points.liquid)
        if not how or not isinstance(predictor.model, BindsGas):
            return cls(how)
        binaries = Binaries(predictor, [(points.gas, points.liquid)])
        share = binaries.assess(binaries.all, points.T, points.P).estimate.bound_share
        return cls(how, torch.nan if share is None else float(share.max()), "physical")

    @property
    def matters(self) -> bool:
        return bool(self.reaction) and not self.bound_share < NEGLIGIBLE_SHARE

    def remarks(self) -> list[Remark]:
        return [Remark.of(Code.EQUATION_LACKS_REACTION, reaction=self.reaction)] * self.matters

    def described(self, row: dict[str, Any]) -> dict[str, Any]:
        """An export's `row`, with further columns if the pair can react."""
        if not self.reaction:
            return row
        row = row | {"bound_share": self.bound_share}
        if row["model"] == "henry":
            row["henry_part"] = self.henry_part
            row["equation"] += f"; {_HENRY_PARTS[self.henry_part]}" * self.matters
        return row


def without_sites(predictor: SolubilityPredictor) -> SolubilityPredictor:
    """A predictor of the physical part alone, if its model can tell that apart.

    Henry's constant is taken from it, as that of `predict` is. A strong site is nearly full at a
    few kPa, so the slope of the whole isotherm at P = 0 would give far too much at any useful P.
    """
    physical = copy.copy(predictor)
    if isinstance(predictor.model, BindsGas):
        physical.model = predictor.model.physical_part()
    return physical
