"""Ranking liquids by how much of a gas they take up, or by how much they prefer it to another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import torch

from ilnet import chemistry
from ilnet.chemistry import Gas, Liquid, feeds
from ilnet.chemistry.lookup import is_known
from ilnet.errors import InputError, warn
from ilnet.inference.caveats import add_caveat
from ilnet.inference.estimation import estimate
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.process.absorption import liquids_under
from ilnet.process.candidates import candidate_liquids
from ilnet.process.limits import STABILITY_MARGIN_K, Limits
from ilnet.process.mixed import MixedGases
from ilnet.process.regeneration import Stripper, regenerated

RANKINGS = {
    "x": "x_pred",
    "molality": "mol_kg",
    "volume": "mol_L",
    "selectivity": "selectivity",
    "working": "working_mol_kg",
}
UNKNOWN_SALT = "ilnet has no record of this salt"
_WEAKER = ["measured", "new system", "new liquid", "new gas", "guess", ""]  # in turn
PROPERTY_COLUMNS = {
    "melting": "Tm_K",
    "decomposition": "Td_K",
    "viscosity": "eta_mPa_s",
    "density": "rho_kg_m3",
}


@dataclass(frozen=True, eq=False)
class Screening:
    """Every candidate in order of merit by `column`, and the limits that make a shortlist."""

    candidates: pd.DataFrame
    column: str
    limits: Limits

    @cached_property
    def dropped_for(self) -> pd.Series:
        """Why each candidate is not in the ranking; missing for those that are."""
        return self.limits.first_failed(self.candidates)

    @property
    def dropped(self) -> dict[str, int]:
        """How many each limit dropped, of those that the limits before it had left."""
        counts = self.dropped_for.value_counts(sort=False)
        return {reason: int(count) for reason, count in counts.items()}

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The candidates within the limits, each with its `rank`, under the same index."""
        kept = self.candidates[self.dropped_for.isna()].copy()
        kept.insert(0, "rank", range(1, len(kept) + 1))
        return kept

    def account(self) -> str:
        """What the limits did, in a sentence; empty if there are none."""
        counts = [f"{n:,} {reason}" for reason, n in self.dropped.items() if n] or ["none"]
        kept = f"Kept {len(self.ranking):,} of {len(self.candidates):,} candidates."
        return f"{kept} Dropped, in turn: {'; '.join(counts)}." if self.dropped else ""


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
    gases = [*feed, *([chemistry.gas(against)] if against else [])]
    if len(set(gases)) < len(gases):
        raise InputError(f"{gas} and {against} are the same gas; name another to screen against")
    candidates, refused = candidate_liquids(predictor, liquids)
    if refused and limits == Limits():
        warn(f"{len(refused)} name(s) could not be read; they come last, with the reason")
    elif refused:
        warn(f"{len(refused)} name(s) could not be read; first: {next(iter(refused.values()))}")

    if len(feed) > 1 or stripper:
        found = _together(predictor, feed, candidates, T, P, stripper)
    else:
        found = _alone(predictor, gases, [liquid.name for liquid in candidates], T, P)
    table = _solubilities(predictor, *found, candidates)
    table = table.join(_pure_liquids(predictor, table, T, P))
    if stripper:
        outside = table.pop("strip_note")
        add_caveat(table, "in the stripper, " + outside, outside != "")
        is_unstable = table["Td_K"] < stripper.T + STABILITY_MARGIN_K
        add_caveat(table, "the salt may decompose in the stripper", is_unstable)
    table["liquid"] = list(map(chemistry.readable_name, candidates))
    table["smiles"] = [liquid.smiles for liquid in candidates]

    merit = table[column]
    measured_lead = len(gases) > 1 and isinstance(liquids, str) and liquids == "measured"
    follows = ~table["measured"] & measured_lead
    table = table.iloc[np.lexsort((-merit, table["basis"] == "guess", follows, merit.isna()))]
    if refused:
        unread = pd.DataFrame({"liquid": list(refused), "note": list(refused.values())})
        table = pd.concat(
            [table, unread.assign(status="invalid", measured=False, known_salt=False)]
        )
    return Screening(table.reset_index(drop=True), column, limits)


def bounds_of(column: str) -> tuple[str, str]:
    """The columns with the ends of a figure's interval."""
    stem = column.removesuffix("_pred")
    return f"{stem}_low", f"{stem}_high"


def _ranked_column(by: str | None, has_rival: bool, has_stripper: bool) -> str:
    by = by or ("working" if has_stripper else "selectivity" if has_rival else "x")
    if by not in RANKINGS or (by == "selectivity" and not has_rival):
        raise InputError(
            "rank by x, molality, volume or working, or by selectivity with a gas to screen against"
        )
    if by == "working" and not has_stripper:
        raise InputError('the working capacity needs a stripper; give such as --strip "100C, 1bar"')
    return RANKINGS[by]


def _alone(
    predictor: SolubilityPredictor, gases: list[Gas], names: list[str], T: float, P: float
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """The predictions for each pure gas, and the first's ideal selectivity over a second."""
    first, *second = each = [predictor.predict(gas.name, names, T, P) for gas in gases]
    return each, _selectivity(first, *second) if second else first[[]]


@torch.no_grad()
def _together(
    predictor: SolubilityPredictor,
    feed: dict[Gas, float],
    candidates: list[Liquid],
    T: float,
    P: float,
    stripper: Stripper | None,
) -> tuple[list[pd.DataFrame], pd.DataFrame]:
    """The same for a feed, with the real selectivity, and what a stripper makes of it."""
    mixed = MixedGases(predictor, list(feed), candidates)
    tensor = mixed.binaries.gases.tensor
    at, pressure, y = tensor(T), tensor(P), tensor(list(feed.values()))
    liquids = torch.arange(len(candidates), device=at.device)
    rich = mixed.under(liquids, at, pressure, y)
    rows = liquids_under(mixed, liquids, at.expand(len(liquids)), rich)
    each = [rows[gas :: len(feed)].reset_index(drop=True) for gas in range(len(feed))]
    rest = {"against": " + ".join(gas.name for gas in list(feed)[1:])}
    further = each[0].filter(regex="^y$|^selectivity").assign(**rest)
    further = further.assign(x_against=sum(one["x_pred"] for one in each[1:]))
    further = further if len(feed) > 1 else further[[]]
    return each, further.join(regenerated(mixed, at, rich, stripper)) if stripper else further


def _solubilities(
    predictor: SolubilityPredictor,
    each: list[pd.DataFrame],
    further: pd.DataFrame,
    candidates: list[Liquid],
) -> pd.DataFrame:
    """The first gas's capacity, and what the weakest of `each` gas's predictions rests on."""
    first = each[0]
    table = first[["gas", "liquid", "T_K", "P_MPa", "x_pred", "x_low", "x_high"]].copy()
    kg_per_mol = np.array([liquid.M for liquid in candidates]) / 1000
    others = further["x_against"] / (1 - first["x_pred"]) if "y" in further else 0.0
    for x, name in (("x_pred", "mol_kg"), ("x_low", "mol_kg_low"), ("x_high", "mol_kg_high")):
        table[name] = table[x] / ((1 - table[x]) * (1 - others)) / kg_per_mol
    table = table.join(further)

    def weakest(column: str, order: list[str]) -> pd.Series:
        return (
            pd.concat([one[column].map(order.index) for one in each], axis=1)
            .max(axis=1)
            .map(order.__getitem__)
        )

    basis = weakest("basis", _WEAKER)
    trained = predictor.domain.known.liquids
    table["measured"] = basis == "measured"
    table["known_salt"] = [one.smiles in trained or is_known(one) for one in candidates]
    table["status"] = weakest("status", ["ok", "extrapolated", "invalid"])
    alike = np.all([one["note"] == first["note"] for one in each], axis=0)
    notes = [first["note"].where(alike, ""), *(_about(one).mask(alike, "") for one in each)]
    notes.append(np.where(table["known_salt"], "", UNKNOWN_SALT))
    table["note"] = ["; ".join(filter(None, parts)) for parts in zip(*notes, strict=True)]
    return table.assign(basis=basis)


def _pure_liquids(
    predictor: SolubilityPredictor, table: pd.DataFrame, T: float, P: float
) -> pd.DataFrame:
    """The properties of each liquid with no gas in it, and the capacity of a litre of that."""
    found = estimate(
        table["liquid"].tolist(),
        T,
        P,
        properties=list(PROPERTY_COLUMNS),
        device=predictor.device,
    )
    figures = [name for one in PROPERTY_COLUMNS.values() for name in (one, *bounds_of(one))]
    per_litre = _product("mol_L", _figure(table, "mol_kg"), _figure(found, "rho_kg_m3") / 1000)
    return (
        found[["p_liquid", *figures]]
        .join(per_litre)
        .assign(measured_properties=found["measured"], properties_note=found["note"])
    )


def _selectivity(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    with np.errstate(divide="ignore"):
        inverse = 1 / _figure(second, "x_pred")[[0, 2, 1]]
    ratio = _product("selectivity", _figure(first, "x_pred"), inverse)
    return pd.DataFrame({"against": second["gas"], "x_against": second["x_pred"]}).join(ratio)


def _figure(table: pd.DataFrame, column: str) -> np.ndarray:
    """[3, rows]: a column, and the low and high ends of its interval."""
    return table[[column, *bounds_of(column)]].to_numpy(float).T


def _product(name: str, first: np.ndarray, second: np.ndarray) -> pd.DataFrame:
    """The interval adds the figures' log errors in quadrature, as if they were independent."""
    value, (low, high) = first[0] * second[0], bounds_of(name)
    with np.errstate(divide="ignore", invalid="ignore"):
        below, above = np.exp(np.hypot(*(np.log(one[1:] / one[0]) for one in (first, second))))
    return pd.DataFrame({name: value, low: value / below, high: value * above})


def _about(predictions: pd.DataFrame) -> pd.Series:
    return (predictions["gas"] + ": " + predictions["note"]).where(predictions["note"] != "", "")
