"""One refrigerant's absorption cycle with each of some liquids, and how sure its COP is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from ilnet.caveats import CaveatColumn
from ilnet.chemistry import Gas, Liquid
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.errors import InputError, require_between
from ilnet.features.states import States
from ilnet.inference.shipped import shipped_model
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.process.binaries import Binaries, Margins, spread
from ilnet.process.cooling import Absorbent, Conditions, Cycle, single_effect
from ilnet.process.refrigerant import Refrigerant
from ilnet.quantities import require_possible

_HOTTEST_K = 600.0  # of a generator: hardly any salt survives there


@dataclass(frozen=True)
class Duty:
    """What a chiller is asked to do. Temperatures are in K."""

    gas: Gas
    generator: float
    condenser: float
    absorber: float
    evaporator: float
    effectiveness: float

    def __post_init__(self) -> None:
        require_between("effectiveness", self.effectiveness, 0, 1)
        sinks, name = (self.condenser, self.absorber), self.gas.name
        if not all(self.evaporator < T < self.generator <= _HOTTEST_K for T in sinks):
            raise InputError(
                "the condenser and the absorber must be warmer than the evaporator and cooler "
                f"than the generator, which is at most {_HOTTEST_K:g} K"
            )
        require_possible("the absorber's T", "T_K", self.absorber)
        fluid = Refrigerant(self.gas)
        if self.evaporator < fluid.lowest_T:
            reason = f"CoolProp's equation of state for {name} does not reach so low a T"
            if fluid.freezes_at(self.evaporator):
                reason = f"{name} would freeze"
            raise InputError(f"{reason}: keep the evaporator above {fluid.lowest_T:g} K")
        if self.condenser >= fluid.critical_T:
            raise InputError(f"{name} cannot condense above {fluid.critical_T:.1f} K, its Tc")


class Cycles(NamedTuple):
    """Tensors are [generator temperatures, liquids]."""

    cycle: Cycle
    cop_low: Tensor
    cop_high: Tensor
    in_absorber: CaveatColumn  # of each liquid's solubility
    in_generator: list[CaveatColumn]  # the same at each temperature


class Chillers:
    """One refrigerant with each of some liquids."""

    def __init__(
        self, predictor: SolubilityPredictor, duty: Duty, liquids: Sequence[Liquid]
    ) -> None:
        self.duty, self.liquids = duty, liquids
        self.binaries = Binaries(predictor, [(duty.gas, liquid) for liquid in liquids])
        self.refrigerant = Refrigerant(duty.gas)

    @torch.no_grad()
    def cycles(self, generator: Sequence[float]) -> Cycles:
        """At each of these temperatures of the generator.

        The solubility has one error in its level, and an independent one in its slope with T.
        """
        duty, binaries, tensor = self.duty, self.binaries, self.binaries.gases.tensor
        fixed = map(tensor, (duty.condenser, duty.absorber, duty.evaporator, duty.effectiveness))
        at = Conditions(tensor(generator).unsqueeze(1), *fixed)
        cp = self.pure("heat_capacity", [duty.absorber, *generator])
        salt = Absorbent(cp[:1], cp[1:], self.pure("density", [duty.absorber]))

        # The absorber is at the evaporator's pressure, and the generator at the condenser's.
        T = tensor([duty.absorber, *generator]).unsqueeze(1)
        boiling = tensor([duty.evaporator, *[duty.condenser] * len(generator)]).unsqueeze(1)
        assessed = binaries.assess(binaries.all, T, self.refrigerant.saturation_pressure(boiling))
        absorbing = Margins(*(one[:, :1] for one in assessed.margins))
        generating = Margins(*(one[:, 1:] for one in assessed.margins))
        errors = _independent_errors(absorbing, generating, at.generator - at.absorber)
        cold, hot = errors.nan_to_num().unbind(dim=2)

        arguments = (binaries, binaries.all, self.refrigerant, salt, at)
        found, moved = single_effect(*arguments), single_effect(*arguments, (cold, hot))
        # A pair that an error would stop has a COP of 0. One with no margins has no interval.
        has_margins = errors.isfinite().flatten(0, 2).all(dim=0)
        low, high = spread(found.cop, moved.cop.nan_to_num().where(has_margins, torch.nan))
        in_absorber, *in_generator = (stage.caveats for stage in assessed.split())
        return Cycles(found, low.relu(), high, in_absorber, in_generator)

    def salts(self, T: Sequence[float]) -> States:
        """Every liquid at each T."""
        system, temperatures = torch.broadcast_tensors(
            self.binaries.all, self.binaries.gases.tensor(T).unsqueeze(1)
        )
        temperatures, systems = temperatures.flatten(), [(None, one) for one in self.liquids]
        return States(
            systems, system.flatten(), temperatures, torch.full_like(temperatures, ATMOSPHERE)
        )

    @torch.no_grad()
    def pure(self, name: str, T: Sequence[float]) -> Tensor:
        """That property of the pure salts, [T, liquids]."""
        model = shipped_model(name, self.binaries.predictor.device).model
        return model(self.salts(T)).view(len(T), -1)


def _independent_errors(cold: Margins, hot: Margins, warming: Tensor) -> Tensor:
    """[errors, ends, states, ...] in ln loading: of its level, and of its slope with T.

    The `hot` state is `warming` K warmer. The slope cannot part the two by more than if their
    levels had nothing to do with each other. Each moves in proportion to its own margin on that
    side, and so stays within it.
    """
    # Both states err to one side, or to opposite sides.
    level, apart = (
        torch.stack(torch.broadcast_tensors(first, hot.value), dim=1)
        for first in (cold.value, cold.value.flip(0))
    )
    gap = ((cold.slope + hot.slope) / 2 * warming).abs().minimum(apart.norm(dim=1))
    widest_gap = apart.abs().sum(dim=1)
    return torch.stack([level, apart * (gap / widest_gap).where(widest_gap != 0, 0).unsqueeze(1)])
