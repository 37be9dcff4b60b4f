"""Any featuriser's columns as descriptors of a gas, a liquid and their pair.

The curve carries T and P, so features are taken at one reference state.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from ilnet.errors import InputError
from ilnet.features.featuriser import CONDITIONS, Featuriser
from ilnet.features.states import States, System
from ilnet.models.hybrid.basis import REFERENCE_K

_REFERENCE_MPA = 0.1


def at_reference(systems: Sequence[System], device: torch.device) -> States:
    """A row for each of `systems`."""
    return States.at(systems, REFERENCE_K, _REFERENCE_MPA, device)


def describe(features: Featuriser, sides: Sequence[Sequence[int]], states: States) -> list[Tensor]:
    """The descriptors of the gas, of the liquid and of the pair, for each of `states.systems`."""
    values = _columns(features, states)
    return [values.index_select(1, states.tensor(side, torch.long)) for side in sides]


def sides_of(features: Featuriser, states: States) -> list[list[int]]:
    """Which columns describe the gas, which the liquid, and which the pair.

    A name that holds one of those words says so. Any other is the gas's if no liquid changes it.
    """
    values, gases = _columns(features, states), [gas for gas, _ in states.systems]
    first = states.tensor([gases.index(gas) for gas in gases], torch.long)
    follows_gas = (values == values[first]).all(dim=0).tolist()
    gas: list[int] = []
    liquid: list[int] = []
    pair = [column for column, name in enumerate(features.names) if "pair" in name]
    for column, name in enumerate(features.names):
        if name not in CONDITIONS and column not in pair:
            is_gas = "liquid" not in name and ("gas" in name or follows_gas[column])
            (gas if is_gas else liquid).append(column)
    if not gas or not liquid:
        raise InputError(
            "model=hybrid needs features of the gas and of the liquid; add those of `molecular`, "
            "or put gas or liquid in the features' names"
        )
    return [gas, liquid, pair]


@torch.no_grad()
def _columns(features: Featuriser, states: States) -> Tensor:
    return features.columns(at_reference(states.systems, states.T.device))
