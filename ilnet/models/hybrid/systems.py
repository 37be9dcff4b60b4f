"""The systems that an expert has met, with their descriptors and families."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor, nn

from ilnet.features.states import States
from ilnet.models.domain import identity
from ilnet.models.hybrid.families import family_of

SIDES = ("gas", "liquid", "pair")


@dataclass(frozen=True)
class Query:
    """What an expert needs of some systems, none of which depends on its weights."""

    descriptors: Sequence[Tensor]  # of each of the `SIDES`: [systems, width]
    places: Tensor  # [systems] among the measured ones, or -1
    family: Tensor  # [systems]
    gas: Tensor  # [systems] among those that have scales of their own, or -1
    anchors: Tensor  # [systems] the activities at which their levels are taken


def of_places(values: Tensor, places: Tensor) -> Tensor:
    """Those of the measured systems at `places`, and zeros at -1, even if none was measured."""
    return torch.cat([values, values.new_zeros(1, *values.shape[1:])])[places]


class Systems(nn.Module):
    """Each has its entry in `identities`, and its index into the expert's families."""

    own_variance: Tensor  # [systems, leading] of what is peculiar to it; NaN until it is weighed

    def __init__(
        self,
        identities: Sequence[Sequence[str]],
        family: Sequence[int],
        widths: Sequence[int],
        leading: int,
    ) -> None:
        super().__init__()
        if len(identities) != len(family):
            raise ValueError("each system needs its family")
        self.identities, self.family = [(gas, liquid) for gas, liquid in identities], list(family)
        for name, width in zip((*SIDES, "own_variance"), (*widths, leading), strict=True):
            self.register_buffer(name, torch.zeros(len(family), width, dtype=torch.float64))

    def __len__(self) -> int:
        return len(self.identities)

    @property
    def descriptors(self) -> list[Tensor]:
        return [getattr(self, side) for side in SIDES]

    def where(self, places: list[int]) -> Self:
        identities, family = [self.identities[p] for p in places], [self.family[p] for p in places]
        systems = type(self)(identities, family, [0] * len(SIDES), 0)
        for name, values in self.named_buffers():
            setattr(systems, name, values[places])
        return systems

    def admit(
        self, states: States, descriptors: Sequence[Tensor], families: Sequence[str]
    ) -> list[int]:
        """The places of `states.systems`, of which the new ones come last."""
        place = {one: index for index, one in enumerate(self.identities)}
        new = []
        for index, system in enumerate(states.systems):
            if place.setdefault(identity(system), len(self)) == len(self):
                self.identities.append(identity(system))
                self.family.append(family_of(system[0], families))
                new.append(index)
        for side, given in zip(SIDES, descriptors, strict=True):
            setattr(self, side, torch.cat([getattr(self, side), given[new]]))
        unweighed = self.own_variance.new_full((len(new), self.own_variance.shape[1]), torch.nan)
        self.own_variance = torch.cat([self.own_variance, unweighed])
        return [place[identity(system)] for system in states.systems]
