"""One family of gases: measured systems use their own curves, and new ones borrow from them."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from ilnet.chemistry.descriptors import elements
from ilnet.models.base import States
from ilnet.models.domain import Known, Novelty
from ilnet.models.hybrid.curve import Basis
from ilnet.models.hybrid.curves import Curves
from ilnet.models.hybrid.pages import Pages
from ilnet.models.hybrid.process import GAS_WIDTH, LIQUID_WIDTH, Described, Posterior, Process

_SYSTEMS_PER_BLOCK = 512
_RANGE_MARGIN = 0.25  # how far past the known range a descriptor may lie, as a share of that range
_MOST_CAUTION = 0.25  # in logit x


class Expert(nn.Module):
    """`systems` are the measured ones, as the SMILES of gas and liquid."""

    gas_descriptors: Tensor  # [systems, GAS_WIDTH]
    liquid_descriptors: Tensor  # [systems, LIQUID_WIDTH]
    reach: Tensor  # [novelties] standard deviations that hold 90 % of held-out rows; NaN if unknown

    def __init__(self, systems: Sequence[Sequence[str]], members: int) -> None:
        super().__init__()
        self.place = {(gas, liquid): index for index, (gas, liquid) in enumerate(systems)}
        self.known = Known(self.place)
        self.curves = Curves(len(systems))
        self.process = Process(members, len(systems))
        for name, width in (("gas_descriptors", GAS_WIDTH), ("liquid_descriptors", LIQUID_WIDTH)):
            self.register_buffer(name, torch.zeros(len(systems), width, dtype=torch.float64))
        self.register_buffer("reach", torch.full((len(Novelty),), torch.nan, dtype=torch.float64))
        self._posterior: Posterior | None = None

    @property
    def settings(self) -> dict[str, Any]:
        return {"systems": list(self.place), "members": len(self.process.senses)}

    def places(self, states: States) -> Tensor:
        """The index among the measured systems of each of `states.systems`, or -1."""
        found = [self.place.get((gas.smiles, liquid.smiles), -1) for gas, liquid in states.systems]
        return torch.tensor(found, device=states.T.device)

    def described(self) -> Described:
        return Described.of_rows(self.gas_descriptors, self.liquid_descriptors)

    def forward(self, states: States) -> Tensor:
        """logit x [n]"""
        coefficients, _ = self._coefficients(states)
        return Basis.at(states).logit(coefficients[states.system])

    def logit_and_deviation(self, states: States) -> tuple[Tensor, Tensor]:
        """logit x [n], and the standard deviation of a measurement about it, before calibration."""
        coefficients, leading_variance = self._coefficients(states)
        basis, places = Basis.at(states), self.places(states)
        logit, design = basis.logit(coefficients[states.system]), basis.design()
        variance = self.curves.variance_if_new(design, leading_variance[states.system])
        scatter = torch.ones_like(logit)

        rows = (places[states.system] >= 0).nonzero().squeeze(1)
        if len(rows):
            measured, system = places[states.system[rows]].unique(return_inverse=True)
            root = self.curves.root(measured)
            variance[rows] = Pages(system).quadratic(design[rows], root @ root.mT)
            scatter[rows] = self.curves.scatter[measured][system]
        return logit, (variance + self.curves.noise_variance(logit.sigmoid(), scatter)).sqrt()

    def unlike(self, states: States) -> Tensor:
        """Whether each row's gas, and its liquid, is unlike all those measured: [n, 2].

        It is if a descriptor lies well outside their range. So is a gas whose set of elements no
        measured gas has, and a liquid with an element that no measured liquid has.
        """
        described = Described.of(states.systems, states.T.device)
        far_gas = _outside(described.gases, self.gas_descriptors)[described.gas]
        far_liquid = _outside(described.liquids, self.liquid_descriptors)[described.liquid]
        kinds_of_gas = set(map(elements, self.known.gases))
        in_liquids = frozenset().union(*map(elements, self.known.liquids))
        foreign = [
            (elements(gas.smiles) not in kinds_of_gas, not elements(liquid.smiles) <= in_liquids)
            for gas, liquid in states.systems
        ]
        far = torch.stack([far_gas, far_liquid], dim=1)[states.system]
        return far | states.per_row(foreign, torch.bool)

    @torch.no_grad()
    def _coefficients(self, states: States) -> tuple[Tensor, Tensor]:
        """Each system's coefficients [s, terms], and the variances of the leading ones if new."""
        posterior, device = self._conditioned(), states.T.device
        blocks = [
            posterior.at(Described.of(states.systems[at : at + _SYSTEMS_PER_BLOCK], device))
            for at in range(0, len(states.systems), _SYSTEMS_PER_BLOCK)
        ]
        leading, variance = (torch.cat(parts) for parts in zip(*blocks, strict=True))
        coefficients = self.curves.expected(leading)
        # For a log-normal x, the guess with the least expected relative error is exp(μ - σ²).
        level_variance = variance[:, 0] * self.curves.leading_spread()[0] ** 2
        coefficients[:, 0] -= level_variance.clamp(max=_MOST_CAUTION)

        places = self.places(states)
        measured = places[places >= 0]
        from_others = (posterior.values - posterior.surprises().mean(dim=0)).T
        coefficients[places >= 0] = self.curves.informed(measured, from_others[measured])
        return coefficients, variance

    def _conditioned(self) -> Posterior:
        """Kept from call to call while the model is in evaluation mode on one device."""
        kept = self._posterior
        if kept is None or self.training or kept.values.device != self.reach.device:
            kept = Posterior(self.process, self.described(), *self.curves.observed())
        self._posterior = None if self.training else kept
        return kept


def _outside(descriptors: Tensor, known: Tensor) -> Tensor:
    low, high = known.aminmax(dim=0)
    margin = _RANGE_MARGIN * (high - low) + 1e-9
    return ((descriptors < low - margin) | (descriptors > high + margin)).any(dim=1)
