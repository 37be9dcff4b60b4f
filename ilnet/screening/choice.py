"""Help in choosing from a ranking: the best trade-offs, and what to measure next."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ilnet.inference.answers import bounds_of
from ilnet.inference.salt.summary import is_listed
from ilnet.metrics import NORMAL_90
from ilnet.screening.limits import STABILITY_MARGIN_K, Limits, avoiding, hottest
from ilnet.screening.solvents import Screening

_WIDTH = 2 * NORMAL_90  # of a 90 % interval, in standard deviations
_LEAST_GAIN = 0.001  # a share of the best worth; less is not worth a measurement
_LOWEST_END = 0.1  # as a share of its figure, for a score of 0
_REACH = 2  # in ln, no figure is further above its estimate than so many times its upper margin


def pareto_front(first: pd.Series, second: pd.Series) -> pd.Index:
    """The rows that no other beats in both, where more is better; by falling `first`.

    >>> list(pareto_front(pd.Series([3, 2, 1, 2]), pd.Series([1, 3, 2, 3])))
    [0, 1, 3]
    """
    both = pd.DataFrame({"first": first, "second": second}).dropna()
    both = both.sort_values(["first", "second"], ascending=False, kind="stable")
    distinct = both.drop_duplicates()
    front = distinct[~(distinct["second"] <= distinct["second"].cummax().shift())]
    return both.index[pd.MultiIndex.from_frame(both).isin(pd.MultiIndex.from_frame(front))]


def next_measurements(screening: Screening, count: int = 5) -> pd.DataFrame:
    """The single measurements with the greatest expected value of perfect information.

    A liquid is worth its `score` s if it is liquid and within the limits, and otherwise nothing.
    With independent errors, one can count on

        U = s Π p,  over the chances p of meeting each condition,

    and chooses the greatest U. A measurement settles one condition, or reveals the ranked figure,
    which then is the score: log-normal about its estimate, with s its lower 5 % point, but cut
    off not far above its interval, which a full site makes lopsided. The liquid is then worth U'.
    With B the greatest U of the others, it gains E[max(U', B)] − max(U, B).
    Liquids that a limit on a figure dropped count too, since a measurement may bring one back.

    Returns:
        `quantity`, `gain` as a share of the greatest U, and the `chance` that the choice changes,
        indexed like `screening.candidates`. Salts of one anion share their errors, so an anion
        appears once for each quantity.
    """
    table, column = screening.candidates, screening.column
    table = table[(table["basis"] != "guess") & (table[column] > 0)]
    for limit in avoiding(screening.limits.avoid, table):
        table = table[limit.passes[table.index]]
    chances = _chances(table, screening.limits)
    estimate = table[column]
    score = table["score"].fillna(estimate).clip(_LOWEST_END * estimate, estimate)
    worth, hoped = (figure * chances.prod(axis=1) for figure in (score, estimate))
    if (worth > 0).sum() < 2:
        return pd.DataFrame(columns=["quantity", "gain", "chance"])
    best, runner_up = worth.nlargest(2)
    leads = pd.Series(table.index == worth.idxmax(), table.index)
    rival = pd.Series(best, table.index).mask(leads, runner_up)

    outcomes = {}  # each quantity's E[max(U', B)], and the chance that U' > B
    for quantity, p in chances.items():
        if_met = score * chances.drop(columns=quantity).prod(axis=1)
        outcomes[quantity] = p * np.maximum(if_met, rival) + (1 - p) * rival, p * (if_met > rival)
    spread = np.log(estimate / score) / NORMAL_90
    ceiling = hoped * (table[bounds_of(column)[1]] / estimate) ** _REACH
    gain, wins = _excess(hoped, spread, rival)
    beyond, _ = _excess(hoped, spread, ceiling.clip(lower=rival))
    outcomes["solubility"] = rival + gain - beyond.fillna(0.0), wins.mask(ceiling < rival, 0.0)

    found = []
    for quantity, (expected, wins) in outcomes.items():
        gain, chance = expected / best - 1, wins.mask(leads, 1 - wins)
        if quantity == "solubility":
            is_known = table["status"] == "ok"
        else:
            is_known = table["measured_properties"].map(partial(is_listed, str(quantity)))
        one = pd.DataFrame({"quantity": quantity, "gain": gain, "chance": chance})
        found.append(one.assign(anion=table["smiles"].str.partition(".")[2])[~is_known])
    ranked = pd.concat(found).sort_values("gain", ascending=False, kind="stable")
    ranked = ranked[ranked["gain"] >= _LEAST_GAIN].drop_duplicates(["quantity", "anion"])
    return ranked.drop(columns="anion").head(count)


def _excess(mean: pd.Series, spread: pd.Series, level: pd.Series) -> tuple[pd.Series, pd.Series]:
    """E[max(U - `level`, 0)] and the chance that U > `level`, for a log-normal U."""
    z = np.log((mean / level).clip(lower=np.finfo(float).tiny)) / spread - spread / 2
    return mean * ndtr(z + spread) - level * ndtr(z), ndtr(z)


def _chances(table: pd.DataFrame, limits: Limits) -> pd.DataFrame:
    """That each liquid meets the conditions on each property."""

    def below(column: str, limit: float | pd.Series) -> pd.Series:
        low, high = bounds_of(column)
        return ndtr(_WIDTH * np.log(limit / table[column]) / np.log(table[high] / table[low]))

    chances = pd.DataFrame({"melting": table["p_liquid"]})
    if limits.max_melting is not None:
        chances["melting"] = np.minimum(table["p_liquid"], below("Tm_K", limits.max_melting))
    if limits.max_viscosity is not None:
        chances["viscosity"] = below("eta_mPa_s", limits.max_viscosity)
    if limits.usable:
        chances["decomposition"] = 1 - below("Td_K", hottest(table) + STABILITY_MARGIN_K)
    return chances.fillna(0.0)
