"""The rows of pairs that react, and their caveats."""

import torch
from torch import Tensor

from ilnet.caveats import Caveat, Code
from ilnet.chemistry.reactivity import reaction
from ilnet.features.states import States


def reacting_rows(states: States) -> Tensor:
    return states.per_row([bool(reaction(*system)) for system in states.systems], torch.bool)


def unknown_if_reacting(states: States) -> Tensor:
    """The bound share [n] by a model that has no site for these pairs: 0, or NaN if they react."""
    return torch.zeros_like(states.T).masked_fill(reacting_rows(states), torch.nan)


def reaction_caveats(states: States, code: Code = Code.REACTS) -> list[Caveat]:
    """One for each way in which some of these gases bind in their liquids."""
    reactions = [reaction(gas, liquid) for gas, liquid in states.systems]
    return [
        Caveat.of(
            code,
            states.per_row([own == kind for own in reactions], torch.bool),
            reaction=kind,
        )
        for kind in filter(None, dict.fromkeys(reactions))
    ]
