"""The pairs that react and have been measured, each with its physical curve."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import torch
from torch import Tensor, nn

from ilnet.features.states import States
from ilnet.models.domain import Identity, identity
from ilnet.models.hybrid.basis import CURVE_TERMS
from ilnet.models.hybrid.binding.priors import SHARED, Traits
from ilnet.statistics.packed import PackedMatrices


class PhysicalCurves(NamedTuple):
    """What the liquids that do not react suggest for some systems' physical parts."""

    mean: Tensor  # [systems, CURVE_TERMS]
    covariance: Tensor  # [systems, CURVE_TERMS, CURVE_TERMS]
    anchors: Tensor  # [systems] the activities at which their levels are taken


class ReactingSystems(nn.Module):
    """`stored` has each one's liquid as SMILES, and then its `Traits`."""

    physical_mean: Tensor
    anchors: Tensor
    own_variance: Tensor  # [systems, SHARED] of what is peculiar to it; NaN until it is weighed

    def __init__(self, stored: Sequence[Sequence[Any]] = ()) -> None:
        super().__init__()
        self.traits = [Traits(*traits) for _, *traits in stored]
        self.identities: list[Identity] = [(gas, liquid) for liquid, gas, *_ in stored]
        count, terms = len(stored), len(CURVE_TERMS)
        self.physical_covariance = PackedMatrices(count, terms)
        self.register_buffer("physical_mean", torch.zeros(count, terms, dtype=torch.float64))
        self.register_buffer("anchors", self.physical_mean.new_zeros(count))
        self.register_buffer("own_variance", self.anchors.new_full((count, len(SHARED)), torch.nan))

    def __len__(self) -> int:
        return len(self.identities)

    def stored(self) -> list[list[Any]]:
        pairs = zip(self.identities, self.traits, strict=True)
        return [[liquid, *traits] for (_, liquid), traits in pairs]

    def places_of(self, states: States) -> list[int]:
        place = {one: index for index, one in enumerate(self.identities)}
        return [place[identity(system)] for system in states.systems]

    def physical(self) -> PhysicalCurves:
        return PhysicalCurves(self.physical_mean, self.physical_covariance(), self.anchors)

    def admitting(self, states: States, physical: PhysicalCurves) -> Self:
        """With the new ones among `states.systems` last, and the `physical` curves of those."""
        known, new = set(self.identities), []
        for index, system in enumerate(states.systems):
            if identity(system) not in known:
                known.add(identity(system))
                new.append(index)
        added = [[states.systems[n][1].smiles, *Traits.of(states.systems[n])] for n in new]
        more = type(self)([*self.stored(), *added]).to(states.T.device)
        for name, values in self.named_buffers():
            more.get_buffer(name)[: len(self)] = values
        more.set_physical(
            list(range(len(self), len(more))), PhysicalCurves(*(v[new] for v in physical))
        )
        return more

    def set_physical(self, places: list[int], physical: PhysicalCurves) -> None:
        """From now on these are the physical curves of the systems at `places`."""
        self.physical_mean[places], self.anchors[places] = physical.mean, physical.anchors
        self.physical_covariance.set(physical.covariance, which=places)
