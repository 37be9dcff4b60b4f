"""The quality cases: which rows may train, by the verdict on their isotherm, and the split."""

import json
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ilnet import __version__
from ilnet.consistency.areas import AREA_RULES
from ilnet.consistency.checking import check
from ilnet.consistency.reacting import can_react, is_exempt
from ilnet.data.isotherms import isotherm_ids
from ilnet.data.properties import property_named
from ilnet.data.provenance import content_key
from ilnet.data.selection import Selection
from ilnet.data.splits import (
    PARTS,
    SPLITS,
    SPLITS_OF_A_LIQUID,
    WITHIN_ISOTHERMS,
    draw_share,
    not_held_out,
    split_rows,
)
from ilnet.environment import cache_folder
from ilnet.errors import InputError, require_between, require_one_of
from ilnet.files import write_text

# The verdicts that each quality case admits. NA isotherms are unproven, so only `all` has them.
# That goes for those of a gas that can react too: a case promises that its isotherms have passed.
CASES = {"tc": ("TC",), "tc_nfc": ("TC", "NFC"), "all": ("TC", "NFC", "TI", "NA")}
_REACTS = "as the gas can react with the liquid"


@dataclass(frozen=True)
class RowPlan:
    """The config keys that say which rows a run uses, and for what."""

    split: str
    seed: int
    test_fraction: float
    validation_fraction: float
    quality: str = "all"
    verdicts: str = "computed"
    control: bool = False
    device: str = "cpu"
    property: str = "solubility"
    train_fraction: float = 1.0
    areas: str = "published"

    def __post_init__(self) -> None:
        require_between("seed", self.seed, 0, 2**32)
        require_one_of("quality", self.quality, CASES)
        require_one_of("verdicts", self.verdicts, ("computed", "printed"))
        require_one_of("areas", self.areas, AREA_RULES)
        if self.verdicts == "printed" and self.areas != "published":
            raise InputError(f"areas={self.areas} needs verdicts=computed")
        require_one_of("split", self.split, SPLITS)
        require_between("test_fraction", self.test_fraction, 0, 0.5)
        require_between("validation_fraction", self.validation_fraction, 0, 0.4)
        if not 0 < self.train_fraction <= 1:
            raise InputError(f"train_fraction={self.train_fraction} must be above 0, and at most 1")
        measured = property_named(self.property)
        if not measured.has_solute and self.split not in SPLITS_OF_A_LIQUID:
            raise InputError(
                f"split={self.split} is for solubility; choose split=liquid or split=random"
            )
        if not measured.is_solubility and self.split in WITHIN_ISOTHERMS:
            raise InputError(
                f"split={self.split} is for solubility; choose split=system, liquid, gas or random"
            )
        if not measured.is_solubility and self.quality != "all":
            raise InputError("only solubilities have verdicts; use quality=all")


def choose_rows(selection: Selection, plan: RowPlan) -> Selection:
    """The rows that the quality case admits, each with its `split`.

    The split comes first and does not look at `quality`, so all cases share their test rows.
    Points held out from within isotherms come from TC ones, whose other points every case has.
    """
    table = selection.rows
    prefers_tc = plan.split in WITHIN_ISOTHERMS and plan.test_fraction > 0
    verdicts = row_verdicts(table, plan) if prefers_tc or plan.quality != "all" else None
    split = split_rows(
        table,
        plan.split,
        plan.seed,
        test_fraction=plan.test_fraction,
        validation_fraction=plan.validation_fraction,
        preferred=(verdicts == "TC").to_numpy() if prefers_tc and verdicts is not None else None,
    )
    held_out = table[split != "train"]
    selection = selection.observing(not_held_out(selection.observations, held_out, plan.split))
    if verdicts is None:
        return with_fewer_to_train(selection.assign(split=split), plan)
    reasons = reasons_to_leave_out(table, verdicts, split == "test", plan)
    if emptied := [part for part in PARTS if part in set(split) - set(split[reasons == ""])]:
        counts = ", ".join(f"{n} {verdict}" for verdict, n in verdicts.value_counts().items())
        raise InputError(
            f"quality={plan.quality} leaves no {emptied[0]} rows (by verdict: {counts}); "
            f"{way_out(table, verdicts)}"
        )
    admitted = selection.assign(verdict=verdicts, split=split).without_problems(reasons)
    return with_fewer_to_train(admitted, plan)


def way_out(table: pd.DataFrame, verdicts: pd.Series) -> str:
    """What to tell a user whose quality case leaves no rows."""
    if exempt := is_exempt(table, verdicts).sum():
        return f"the test does not apply to {exempt} row(s), {_REACTS}, so use quality=all"
    return "use quality=all, or see `ilnet check` for the reasons; dense data need areas=calibrated"


def with_fewer_to_train(selection: Selection, plan: RowPlan) -> Selection:
    """Less the training rows beyond `train_fraction`. Validation and test rows stay."""
    if plan.train_fraction == 1:
        return selection
    trains = (selection.rows["split"] == "train").to_numpy()
    drawn = draw_share(selection.rows, plan.split, trains, plan.train_fraction, plan.seed)
    return selection.without(
        trains & ~drawn, f"not drawn for train_fraction={plan.train_fraction:g}"
    )


def row_verdicts(table: pd.DataFrame, plan: RowPlan) -> pd.Series:
    """The verdict on each row's isotherm. Computed verdicts are cached by content."""
    if plan.verdicts == "printed":
        if "printed_verdict" not in table:
            raise InputError("verdicts=printed needs data=thesis alone; use verdicts=computed")
        return table["printed_verdict"]
    key = f"{content_key(table)}-{can_react(table).sum()}"  # the rules of reaction decide too
    if plan.areas != "published":
        key += f"-{plan.areas}"
    cached = cache_folder() / "verdicts" / __version__ / f"{key}.json"
    with suppress(OSError, ValueError):  # not there, or damaged
        verdicts = pd.Series(json.loads(cached.read_text()), index=table.index)
        if verdicts.isin(CASES["all"]).all():
            return verdicts
    found = [
        *check(table, areas=plan.areas, device=plan.device, both_areas=False).points["verdict"]
    ]
    with suppress(InputError):  # a cache that cannot be written only costs time
        write_text(cached, json.dumps(found))
    return pd.Series(found, index=table.index)


def reasons_to_leave_out(
    table: pd.DataFrame, verdicts: pd.Series, test: pd.Series, plan: RowPlan
) -> pd.Series:
    """Why each row may not train or validate, or "" if it may. `test` rows always stay."""
    rejected = ~verdicts.isin(CASES[plan.quality])
    reason = f"quality={plan.quality} leaves out isotherms with the verdict " + verdicts
    reason = reason.mask(
        is_exempt(table, verdicts),
        f"quality={plan.quality} leaves out isotherms to which the test does not apply, {_REACTS}; "
        "quality=all keeps them",
    )
    if plan.control:
        isotherms = isotherm_ids(table)
        # A case keeps the isotherms that hold its test rows, so its control must keep them too.
        spare = np.setdiff1d(isotherms[~test], isotherms[test & ~rejected])
        removals = len(np.unique(isotherms[rejected & ~test]))
        drawn = np.random.default_rng([plan.seed, 1]).permutation(spare)[:removals]
        rejected = pd.Series(np.isin(isotherms, drawn), index=table.index)
        reason = pd.Series("isotherm removed at random, as a control", index=table.index)
    return reason.where(rejected & ~test, "")
