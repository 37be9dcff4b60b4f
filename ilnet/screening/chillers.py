"""Ranking liquids as the absorbent of a chiller."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.caveats import Caveat, CaveatColumn, Code
from ilnet.inference.answers import Answers
from ilnet.inference.salt.melted import probability_of_liquid
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.process.chillers import Chillers, Duty
from ilnet.screening.candidates import candidate_liquids, with_refused
from ilnet.screening.limits import (
    PROBABLY_LIQUID,
    STABILITY_MARGIN_K,
    Limit,
    avoiding,
    dropped_counts,
    first_failed,
)
from ilnet.screening.order import in_order
from ilnet.screening.thickening import viscosity_caveats

_FIRST = (
    "gas", "liquid", "P_high_MPa", "P_low_MPa", "w_rich", "w_lean", "circulation", "cop", "cop_low",
    "cop_high",
)  # fmt: skip
_HIGHEST_USUAL_COP = 0.9  # of a single effect; water and lithium bromide reach 0.7 to 0.8
_MOST_CIRCULATION = 100.0  # ten times lithium bromide's; it would take as large a heat exchanger


def rank_chillers(
    predictor: SolubilityPredictor,
    duty: Duty,
    liquids: str | Sequence[str],
    usable: bool,
    avoid: Sequence[str] = (),
) -> pd.DataFrame:
    """By the COP's `score`. Then come implausible cycles, guesses, and pairs that cannot run."""
    candidates = candidate_liquids(predictor, liquids)
    papers = predictor.papers((duty.gas, liquid) for liquid in candidates.liquids)
    table = candidates.labelled(_table(Chillers(predictor, duty, candidates.liquids), papers))
    is_implausible = (table["cop"] > _HIGHEST_USUAL_COP) | (
        table["circulation"] > _MOST_CIRCULATION
    )
    table = in_order(table, "cop", [table["basis"] == "guess", is_implausible])
    table = with_refused(table, candidates.refused, gas=duty.gas.name, usable=False)
    table = table.reset_index(drop=True)
    is_usable = Limit("not usable", "runs, stays liquid and is stable", table.pop("usable"))
    dropped_for = first_failed([*avoiding(avoid, table), *([is_usable] if usable else [])], table)
    kept = table[dropped_for.isna()].reset_index(drop=True)
    kept.attrs.update(candidates=len(table), dropped=dropped_counts(dropped_for))
    return kept


def _table(chillers: Chillers, papers: np.ndarray) -> pd.DataFrame:
    duty = chillers.duty
    cycles = chillers.cycles([duty.generator])
    figures = vars(cycles.cycle) | {
        "cop_low": cycles.cop_low,
        "cop_high": cycles.cop_high,
        "p_liquid": probability_of_liquid(chillers.salts([duty.absorber])),
        "Td_K": chillers.pure("decomposition", [duty.absorber]),
        "eta_mPa_s": chillers.pure("viscosity", [duty.absorber]),
    }
    numbers = pd.DataFrame({name: one.cpu().numpy().ravel() for name, one in figures.items()})
    names = list(map(chemistry.readable_name, chillers.liquids))
    numbers = numbers.assign(gas=duty.gas.name, liquid=names, papers=papers)
    numbers = numbers[[*_FIRST, *numbers.columns.drop(list(_FIRST))]]

    stages = {"absorber": cycles.in_absorber, "generator": cycles.in_generator[0]}
    solubility = CaveatColumn.merged("stage", stages)
    caveats = _cycle_caveats(numbers, chillers, solubility.is_invalid()) + solubility
    table = Answers(numbers, caveats).table(after="cop_high")
    # A pair that cannot run still has a basis: that of the solubility which says so.
    table.insert(table.columns.get_loc("note") + 1, "basis", cycles.in_absorber.bases())
    is_unsound = caveats.is_invalid() | caveats.has({Code.MAY_FREEZE, Code.MAY_DECOMPOSE})
    return table.assign(score=table["cop_low"], usable=~is_unsound & (table["basis"] != "guess"))


def _cycle_caveats(
    numbers: pd.DataFrame, chillers: Chillers, is_invalid: np.ndarray
) -> CaveatColumn:
    """`is_invalid` marks the pairs with no solubility, whose own caveats say why."""
    duty, highest_T = chillers.duty, chillers.refrigerant.highest_T
    cannot_run, cop = numbers["w_rich"] <= numbers["w_lean"], numbers["cop"]
    is_unstable = numbers["Td_K"] < duty.generator + STABILITY_MARGIN_K
    return CaveatColumn.of(
        [
            Caveat.of(Code.CANNOT_RUN, cannot_run),
            Caveat.of(Code.NO_HEAT_OF_ABSORPTION, cop.isna() & ~cannot_run & ~is_invalid),
            Caveat.of(Code.MAY_FREEZE, numbers["p_liquid"] < PROBABLY_LIQUID, vessel="absorber"),
            Caveat.of(Code.MAY_DECOMPOSE, is_unstable, vessel="generator"),
            Caveat.of(Code.MAY_NOT_RUN, numbers["cop_low"] == 0),
            Caveat.of(
                Code.HIGH_CIRCULATION,
                numbers["circulation"] > _MOST_CIRCULATION,
                limit=_MOST_CIRCULATION,
            ),
            Caveat.of(Code.DOUBTFUL_COP, cop > _HIGHEST_USUAL_COP),
            Caveat.of(
                Code.PAST_REFERENCE_EQUATION,
                cop.notna() & (duty.generator > highest_T),
                T=highest_T,
            ),
            *viscosity_caveats([duty.gas], chillers.liquids),
        ]
    )
