"""Which liquids a screening looks at, and what a buyer must know of each."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from ilnet import chemistry
from ilnet.caveats import CaveatColumn, Remark
from ilnet.caveats.sentences import sentence
from ilnet.chemistry import Liquid
from ilnet.chemistry.hazards import hazards
from ilnet.data.inputs import name_remark
from ilnet.errors import InputError, warn
from ilnet.inference.answers import Answers
from ilnet.inference.solubility import SolubilityPredictor

CANDIDATE_SETS = ("known", "measured", "all")  # of ilnet's own tables
_MOST_LISTED = 20  # names in one warning


class Candidates(NamedTuple):
    """The distinct liquids to rank, and the reason for each name that cannot be one."""

    liquids: list[Liquid]
    refused: dict[str, Remark]
    offers: pd.DataFrame | None  # `cas` and `supplier` by SMILES, if they are the catalogue's

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """`table`, with a row for each liquid, gains `hazards` and any `offers`."""
        table = table.assign(hazards=list(map(hazards, self.liquids)))
        if self.offers is None:
            return table
        offers = self.offers.loc[[one.smiles for one in self.liquids]]
        return table.join(offers.set_axis(table.index))


def candidate_liquids(predictor: SolubilityPredictor, liquids: str | Sequence[str]) -> Candidates:
    found, refused, offers = [], {}, None
    if isinstance(liquids, str) and liquids == "commercial":
        offers = _on_sale()
        found = list(map(chemistry.liquid, offers.index))
    elif isinstance(liquids, str) and liquids in CANDIDATE_SETS:
        for smiles in sorted(predictor.domain.known.liquids):
            with suppress(InputError):  # it had constants from a species file that is not in use
                found.append(chemistry.liquid(smiles))
        if liquids != "measured":
            found += chemistry.known_liquids()
        for cation in chemistry.known_cations() if liquids == "all" else ():
            for anion in chemistry.known_anions():
                with suppress(InputError):  # an ion with no groups, so no constants
                    found.append(chemistry.combine(cation, anion))
    else:
        names = [liquids] if isinstance(liquids, str) else list(liquids)
        for name in names:
            if remark := name_remark(name, "liquid", chemistry.with_constants):
                refused[name] = remark
            else:
                found.append(chemistry.liquid(name))
        _warn_of_repeats(names, refused)
        chemistry.warn_of_protons(one.name for one in found)
    reasons = list(map(sentence, refused.values()))
    if not found:
        raise InputError(reasons[0] if reasons else "there are no liquids to screen")
    if refused:
        warn(f"{len(refused)} name(s) could not be read; first: {reasons[0]}")
    return Candidates(list({liquid.smiles: liquid for liquid in found}.values()), refused, offers)


def _warn_of_repeats(names: Sequence[str], refused: dict[str, Remark]) -> None:
    """A ranking has one row for each liquid, however often and however it is named."""
    keys = pd.Series([name if name in refused else chemistry.liquid(name).smiles for name in names])
    if repeats := [repr(names[at]) for at in keys.index[keys.duplicated()]]:
        distinct = list(dict.fromkeys(repeats))
        shown = ", ".join(distinct[:_MOST_LISTED]) + ", ..." * (len(distinct) > _MOST_LISTED)
        warn(f"{len(repeats):,} name(s) repeat an earlier liquid, which is ranked once: {shown}")


def with_refused(
    ranking: pd.DataFrame, refused: dict[str, Remark], **cells: object
) -> pd.DataFrame:
    """`ranking`, and after it an invalid row with these `cells` for each refused name."""
    if not refused:
        return ranking
    caveats = CaveatColumn.of_rows([remark] for remark in refused.values())
    rows = Answers(pd.DataFrame({"liquid": list(refused)}), caveats).table(after="liquid")
    return pd.concat([ranking, rows.assign(hazards="", **cells)])


def _on_sale() -> pd.DataFrame:
    from ilnet.data import suppliers

    products = suppliers.Catalogue().load()
    if (products["left_out"] != "").any():
        warn(f"{suppliers.account(products)} `ilnet data convert {suppliers.NAME}` lists them.")
    return suppliers.offers(products)
