"""Ranking liquids by how much of a gas they take up, or by how much they prefer it to another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.caveats import Caveat, CaveatColumn, Code
from ilnet.chemistry import feeds
from ilnet.chemistry.lookup import is_known
from ilnet.errors import InputError, warn
from ilnet.inference.answers import Answers, bounds_of
from ilnet.inference.salt.properties import salt_properties
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.process.absorption import with_held_last
from ilnet.process.regeneration import Stripper
from ilnet.quantities import require_possible
from ilnet.screening import uptake
from ilnet.screening.bounded import Bounded
from ilnet.screening.candidates import Candidates, candidate_liquids, with_refused
from ilnet.screening.limits import STABILITY_MARGIN_K, Limits, dropped_counts, first_failed
from ilnet.screening.order import in_order, with_score
from ilnet.screening.thickening import viscosity_caveats

# What `by` can name, and the column that it ranks.
RANKINGS = {
    "x": "x_pred",
    "molality": "mol_kg",
    "volume": "mol_L",
    "selectivity": "selectivity",
    "working": "working_mol_kg",
}
PROPERTY_COLUMNS = {
    "melting": "Tm_K",
    "decomposition": "Td_K",
    "viscosity": "eta_mPa_s",
    "density": "rho_kg_m3",
}


@dataclass(frozen=True, eq=False)
class Screening:
    """Every candidate, by its `score` for `column`, and the limits that make a shortlist."""

    candidates: pd.DataFrame
    column: str
    limits: Limits
    measured_lead: bool = False  # those measured with every gas come first, whatever their scores

    @cached_property
    def dropped_for(self) -> pd.Series:
        """Why each candidate is not in the ranking; missing for those that are."""
        return first_failed(self.limits.tests(self.candidates), self.candidates)

    @property
    def dropped(self) -> dict[str, int]:
        """How many each limit dropped, of those that the limits before it had left."""
        return dropped_counts(self.dropped_for)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The candidates within the limits, each with its `rank`, under the same index."""
        kept = self.candidates[self.dropped_for.isna()].copy()
        kept.insert(0, "rank", range(1, len(kept) + 1))
        return kept


def screen_liquids(
    predictor: SolubilityPredictor,
    gas: feeds.Feed,
    T: float,
    P: float,
    against: str | None,
    liquids: str | Sequence[str],
    by: str | None,
    limits: Limits,
    stripper: Stripper | None = None,
) -> Screening:
    """See `ilnet.screen`. Liquids whose chemistry is outside the model come after the rest."""
    feed = feeds.vapour(gas)
    column = _ranked_column(by, bool(against) or len(feed) > 1, stripper is not None)
    if against and (len(feed) > 1 or stripper):
        raise InputError("in place of --against, give the feed as in CO2:0.15,N2:0.85")
    if np.ndim(T) or np.ndim(P):
        raise InputError("screening takes one temperature and one pressure")
    require_possible("T", "T_K", T)
    require_possible("P", "P_MPa", P)
    T, P = float(T), float(P)
    gases = [*feed, *([chemistry.gas(against)] if against else [])]
    if len(set(gases)) < len(gases):
        raise InputError(f"{gas} and {against} are the same gas; name another to screen against")
    candidates = candidate_liquids(predictor, liquids)

    if len(feed) > 1 or stripper:
        answers = uptake.from_feed(predictor, feed, candidates.liquids, T, P, stripper)
    else:
        answers = uptake.of_pure_gases(predictor, gases, candidates.liquids, T, P)
    table = _described(predictor, answers, gases, candidates, stripper)
    if stripper and table["working_mol_kg"].max() == 0:
        warn("the stripper releases nothing from any liquid; raise its T, or lower its P")
    if sharing := int(answers.caveats.has({Code.SHARED_SITE}).sum()):
        warn(
            f"{sharing:,} liquid(s) that bind a gas of this feed come last, as guesses: water or "
            "another gas competes for their site. To compare them, screen the feed without it"
        )
    table = with_held_last(candidates.labelled(with_score(table, column)))

    # Among the liquids of the training data, those measured with every gas make the real contest.
    # A capacity from a feed hardly depends on its other gases, so there they have no such lead.
    is_contest = bool(against) or column == "selectivity"
    measured_lead = is_contest and isinstance(liquids, str) and liquids == "measured"
    trailing = [~table["measured"] & measured_lead, table["basis"] == "guess"]
    table = in_order(table, column, trailing)
    table = with_refused(
        table, candidates.refused, measured=False, known_salt=False, properties_flags=""
    )
    return Screening(table.reset_index(drop=True), column, limits, measured_lead)


def _ranked_column(by: str | None, has_rival: bool, has_stripper: bool) -> str:
    by = by or ("working" if has_stripper else "selectivity" if has_rival else "x")
    if by not in RANKINGS or (by == "selectivity" and not has_rival):
        raise InputError(
            "rank by x, molality, volume or working, or by selectivity with a gas to screen against"
        )
    if by == "working" and not has_stripper:
        raise InputError('the working capacity needs a stripper; give such as --strip "100C, 1bar"')
    return RANKINGS[by]


def _described(
    predictor: SolubilityPredictor,
    answers: Answers,
    gases: Sequence[chemistry.Gas],
    candidates: Candidates,
    stripper: Stripper | None,
) -> pd.DataFrame:
    """The candidates' uptake, with what it rests on and the properties of the gas-free liquid."""
    numbers, caveats = answers
    pure = salt_properties(numbers, properties=list(PROPERTY_COLUMNS), device=predictor.device)
    liquids, are_on_sale = candidates.liquids, candidates.offers is not None
    trained = predictor.domain.known.liquids
    is_reported = np.array(
        [are_on_sale or one.smiles in trained or is_known(one) for one in liquids]
    )
    own = [Caveat.of(Code.UNREPORTED_SALT, ~is_reported), *viscosity_caveats(gases, liquids)]
    if stripper:
        is_unstable = pure["Td_K"] < stripper.T + STABILITY_MARGIN_K
        own.append(Caveat.of(Code.MAY_DECOMPOSE, is_unstable, vessel="stripper"))

    figures = [name for one in PROPERTY_COLUMNS.values() for name in (one, *bounds_of(one))]
    kg_per_litre = Bounded.of(pure, "rho_kg_m3").scaled(1 / 1000)
    per_litre = Bounded.of(numbers, "mol_kg").times(kg_per_litre).named("mol_L")
    numbers = numbers.assign(measured=caveats.bases() == "measured", known_salt=is_reported)
    numbers = numbers.join([pure[["p_liquid", *figures]], per_litre]).assign(
        measured_properties=pure["measured"],
        properties_note=pure["note"],
        liquid=list(map(chemistry.readable_name, liquids)),
        smiles=[liquid.smiles for liquid in liquids],
    )
    table = Answers(numbers, caveats + CaveatColumn.of(own)).table("known_salt", with_basis=True)
    table.insert(table.columns.get_loc("papers"), "properties_flags", pure["flags"])
    return table
