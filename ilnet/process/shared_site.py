"""Gases that compete for one site of a liquid, which no curve of a pure gas describes.

A stronger acid, such as SO2, drives CO2 off its site. Water opens another reaction, to bicarbonate,
and ties up the base. Each gas is still given what it would have alone, but as a guess.
"""

from itertools import compress

import numpy as np
import torch
from torch import Tensor

from ilnet.caveats import Caveat, CaveatColumn, Code
from ilnet.process.binaries import Assessment, Binaries, Margins


def with_shared_sites(
    binaries: Binaries, systems: Tensor, wetting: Tensor, assessed: Assessment
) -> Assessment:
    """The gases that compete have that caveat, and no margins.

    `systems` [..., gases] are each state's. `wetting` marks its water, if the liquid is wet.
    """
    count = systems.shape[-1]
    if count == 1 or not any(binaries.reacts):
        return assessed
    takes_part = binaries.gases.tensor(binaries.reacts).bool()[systems] | wetting
    competes = takes_part & (takes_part.sum(dim=-1, keepdim=True) > 1)
    states = competes.reshape(-1, count).cpu().numpy()
    if not states.any():
        return assessed
    names, caveats = [gas.name for gas, _ in binaries.pairs[:count]], []
    for rivals in np.unique(states[states.any(axis=1)], axis=0):
        *others, last = compress(names, rivals)
        rows = (states == rivals).all(axis=1, keepdims=True) & rivals
        gases = f"{', '.join(others)} and {last}"
        caveats.append(Caveat.of(Code.SHARED_SITE, rows.ravel(), gases=gases))
    return assessed._replace(
        margins=Margins(*(one.masked_fill(competes, torch.nan) for one in assessed.margins)),
        caveats=assessed.caveats + CaveatColumn.of(caveats),
    )
