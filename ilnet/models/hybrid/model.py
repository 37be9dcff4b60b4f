"""The hybrid model as a whole: measured systems use their own curves, and new ones borrow."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from ilnet.chemistry.descriptors import elements
from ilnet.models.base import Estimate, SolubilityModel, States
from ilnet.models.caveats import by_system
from ilnet.models.domain import Known, Novelty
from ilnet.models.hybrid.curve import Basis
from ilnet.models.hybrid.curves import Curves
from ilnet.models.hybrid.pages import Pages
from ilnet.models.hybrid.process import GAS_WIDTH, LIQUID_WIDTH, Described, Posterior, Process

_LOGIT_LIMIT = 36.0  # beyond it, float64 would round x to 1
_SYSTEMS_PER_BLOCK = 512
_RANGE_MARGIN = 0.25  # how far past the known range a descriptor may lie, as a share of that range


class Hybrid(SolubilityModel):
    """0 < x < 1, x rises with P, and x → 0 by Henry's law, whatever the weights.

    `systems` are the measured ones, as the SMILES of gas and liquid.
    """

    kind = "hybrid"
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

    def parameter_count(self) -> int:
        return super().parameter_count() + self.curves.mean.numel()

    def places(self, states: States) -> Tensor:
        """The index among the measured systems of each of `states.systems`, or -1."""
        found = [self.place.get((gas.smiles, liquid.smiles), -1) for gas, liquid in states.systems]
        return torch.tensor(found, device=states.T.device)

    def described(self) -> Described:
        return Described.of_rows(self.gas_descriptors, self.liquid_descriptors)

    def forward(self, states: States) -> Tensor:
        coefficients, _ = self._coefficients(states)
        return _fraction(Basis.at(states).logit(coefficients[states.system]))

    def estimate(self, states: States) -> Estimate:
        logit, deviation = self.logit_and_deviation(states)
        half_width = self.reach[self.known.novelties(states)] * deviation
        interval = _fraction(logit - half_width), _fraction(logit + half_width)
        caveats = [c for notes in self._strangers(states) for c in by_system(states, notes)]
        return Estimate(_fraction(logit), interval, caveats)

    def logit_and_deviation(self, states: States) -> tuple[Tensor, Tensor]:
        """logit x [n], and the standard deviation of a measurement about it, before calibration."""
        coefficients, leading_variance = self._coefficients(states)
        basis, places = Basis.at(states), self.places(states)
        logit, design = basis.logit(coefficients[states.system]), basis.design()
        variance = self.curves.variance_if_new(design, leading_variance[states.system])
        noise = self.curves.noise_variance(logit.sigmoid())

        rows = (places[states.system] >= 0).nonzero().squeeze(1)
        if len(rows):
            measured, system = places[states.system[rows]].unique(return_inverse=True)
            root = self.curves.root(measured)
            variance[rows] = Pages(system).quadratic(design[rows], root @ root.mT)
            noise[rows] *= self.curves.scatter[measured][system]
        return logit, (variance + noise).sqrt()

    def _coefficients(self, states: States) -> tuple[Tensor, Tensor]:
        """Each system's coefficients [s, terms], and the variances of the leading ones if new."""
        with torch.no_grad():
            posterior, device = self._conditioned(), states.T.device
            blocks = [
                posterior.at(Described.of(states.systems[at : at + _SYSTEMS_PER_BLOCK], device))
                for at in range(0, len(states.systems), _SYSTEMS_PER_BLOCK)
            ]
            leading, variance = (torch.cat(parts) for parts in zip(*blocks, strict=True))
            coefficients = self.curves.expected(leading)

            places = self.places(states)
            measured = places[places >= 0]
            from_others = (posterior.values - posterior.surprises()[0].mean(dim=0)).T
            coefficients[places >= 0] = self.curves.informed(measured, from_others[measured])
        return coefficients, variance

    def _conditioned(self) -> Posterior:
        """Kept from call to call while the model is in evaluation mode on one device."""
        kept = self._posterior
        if kept is None or self.training or kept.values.device != self.reach.device:
            kept = Posterior(self.process, self.described(), *self.curves.observed())
        self._posterior = None if self.training else kept
        return kept

    def _strangers(self, states: States) -> tuple[list[str], list[str]]:
        """For each system, a note if its gas is unlike all those measured, and one if its liquid is."""
        described = Described.of(states.systems, states.T.device)
        far_gas = _outside(described.gases, self.gas_descriptors)[described.gas].tolist()
        far_liquid = _outside(described.liquids, self.liquid_descriptors)[described.liquid].tolist()
        kinds_of_gas = {elements(gas) for gas in self.known.gases}
        in_liquids = frozenset().union(*map(elements, self.known.liquids))
        note = (
            "outside the model: the {} is unlike any in training, so x and its interval are guesses"
        )
        of_gas, of_liquid = note.format("gas"), note.format("liquid")
        return (
            [
                of_gas if far or elements(gas.smiles) not in kinds_of_gas else ""
                for far, (gas, _) in zip(far_gas, states.systems, strict=True)
            ],
            [
                of_liquid if far or not elements(liquid.smiles) <= in_liquids else ""
                for far, (_, liquid) in zip(far_liquid, states.systems, strict=True)
            ],
        )


def _fraction(logit: Tensor) -> Tensor:
    return logit.clamp(max=_LOGIT_LIMIT).sigmoid()


def _outside(descriptors: Tensor, known: Tensor) -> Tensor:
    low, high = known.aminmax(dim=0)
    margin = _RANGE_MARGIN * (high - low) + 1e-9
    return ((descriptors < low - margin) | (descriptors > high + margin)).any(dim=1)
