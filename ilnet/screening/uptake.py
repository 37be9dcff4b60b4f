"""How much of a gas each candidate takes up: alone, against another gas, or from a mixed feed."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd
import torch

from ilnet.caveats import CaveatColumn
from ilnet.chemistry import Gas, Liquid
from ilnet.inference.answers import Answers
from ilnet.inference.predictor import Request
from ilnet.inference.queries import broadcast
from ilnet.inference.solubility import TRUE_BOUNDS, SolubilityPredictor
from ilnet.process.absorption import HELD, LOADINGS, liquids_under, rivals_among
from ilnet.process.binaries import Binaries
from ilnet.process.mixed import MixedGases
from ilnet.process.regeneration import Stripper, absorb_and_strip
from ilnet.screening.bounded import Bounded

_STATE = ["gas", "liquid", "T_K", "P_MPa", "x_pred", "x_low", "x_high", "papers", *TRUE_BOUNDS]


def of_pure_gases(
    predictor: SolubilityPredictor,
    gases: Sequence[Gas],
    liquids: Sequence[Liquid],
    T: float,
    P: float,
) -> Answers:
    """The first gas's capacity, and its ideal selectivity over any second."""
    each = {}
    for gas in gases:
        names = {"gas": gas.name, "liquid": [liquid.name for liquid in liquids]}
        queries = broadcast(names, {"T_K": T, "P_MPa": P})
        numbers, caveats = predictor.compute(queries, request=Request(is_ranked=True))
        each[gas.name] = Answers(queries.join(numbers), caveats)
    first, *rivals = (one.numbers for one in each.values())
    table = _capacities(first, liquids)
    for rival in rivals:
        own, other = (
            Bounded(*one[["x_pred", *TRUE_BOUNDS]].to_numpy().T) for one in (first, rival)
        )
        has_both = np.isfinite(own.low * other.low)
        shared = np.zeros(len(liquids))
        if has_both.any():
            shared[has_both] = _correlation(
                predictor, gases, list(compress(liquids, has_both)), T, P
            )
        selectivity = own.times(other.inverse(), -shared)
        table = table.assign(against=rival["gas"], x_against=rival["x_pred"])
        table = table.join(selectivity.named("selectivity"))
    return Answers(table, _merged(each))


@torch.no_grad()
def from_feed(
    predictor: SolubilityPredictor,
    feed: dict[Gas, float],
    liquids: Sequence[Liquid],
    T: float,
    P: float,
    stripper: Stripper | None,
) -> Answers:
    """The first gas's capacity, its real selectivity, and what a stripper makes of it."""
    mixed = MixedGases(predictor, list(feed), liquids)
    tensor = mixed.binaries.gases.tensor
    temperature, pressure, y = tensor(T), tensor(P), tensor(list(feed.values()))
    every = torch.arange(len(liquids), device=predictor.device)
    rich, stripped = mixed.under(every, temperature, pressure, y), None
    if stripper:
        absorbed, stripped = absorb_and_strip(mixed, temperature, rich, stripper)
    else:
        (assessed,) = mixed.assess(every, (temperature, rich))
        absorbed = liquids_under(mixed, every, temperature.expand(len(every)), rich, assessed)

    each = {}
    for place, gas in enumerate(feed):
        rows = slice(place, None, len(feed))
        numbers = absorbed.numbers[rows].reset_index(drop=True)
        each[gas.name] = Answers(numbers, absorbed.caveats.take(rows))
    first, rest = (
        each[next(iter(each))].numbers,
        list(compress(each, rivals_among(mixed)[0].tolist())),
    )
    table = _capacities(first, liquids)
    if rest:
        x_rest = sum(each[name].numbers["x_pred"] for name in rest)
        table = table.join(first[["y", "selectivity", "selectivity_low", "selectivity_high"]])
        table = table.assign(against=" + ".join(rest), x_against=x_rest)
    if stripped is None:
        return Answers(table, _merged(each))
    return Answers(table.join(stripped.numbers), stripped.caveats + _merged(each))


def _correlation(
    predictor: SolubilityPredictor,
    gases: Sequence[Gas],
    liquids: Sequence[Liquid],
    T: float,
    P: float,
) -> np.ndarray:
    """Of the errors of two gases, in each liquid."""
    binaries = Binaries(predictor, [(gas, liquid) for liquid in liquids for gas in gases])
    state = map(binaries.gases.tensor, (T, P))
    return binaries.assess(binaries.all.view(-1, 2), *state).correlation()[:, 0, 1].cpu().numpy()


def _capacities(first: pd.DataFrame, liquids: Sequence[Liquid]) -> pd.DataFrame:
    """With `mol_kg`, per kg of the salt alone. A mixture's answers bring their loadings' bounds."""
    table, kg_per_mol = first[_STATE].copy(), np.array([liquid.M for liquid in liquids]) / 1000
    for x, name in LOADINGS.items():
        loading = first[name] if name in first else first[x] / (1 - first[x])
        table[name.replace("loading", "mol_kg")] = loading / kg_per_mol
    return table.join(first[list(HELD)])


def _merged(each: dict[str, Answers]) -> CaveatColumn:
    return CaveatColumn.merged("gas", {name: one.caveats for name, one in each.items()})
