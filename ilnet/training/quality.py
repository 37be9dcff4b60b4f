"""The quality cases: which rows may train, by the verdict on their isotherm."""

import hashlib
import json
from contextlib import suppress

import numpy as np
import pandas as pd

from ilnet import __version__, chemistry
from ilnet.consistency import check
from ilnet.data.isotherms import isotherm_ids
from ilnet.errors import InputError
from ilnet.files import cache_folder, write_text
from ilnet.models.checkpoint import fingerprint
from ilnet.training.config import CASES, Config


def content_key(table: pd.DataFrame) -> str:
    """A digest of all that results on `table` depend on: its rows and its species' constants."""
    species: list[chemistry.Species] = [*map(chemistry.gas, table["gas"].unique())]
    species += map(chemistry.liquid, table["liquid"].unique())
    constants = [f"{v:.8g}" for s in species for v in (s.M, s.Tb, s.Tc, s.Pc, s.Vc, s.omega, s.Zc)]
    return hashlib.sha256(" ".join([fingerprint(table), *constants]).encode()).hexdigest()


def row_verdicts(table: pd.DataFrame, config: Config) -> pd.Series:
    """The verdict on each row's isotherm. Computed verdicts are cached by content."""
    if config.verdicts == "printed":
        if "printed_verdict" not in table:
            raise InputError("verdicts=printed needs data=thesis alone; use verdicts=computed")
        return table["printed_verdict"]
    cached = cache_folder() / "verdicts" / __version__ / f"{content_key(table)}.json"
    with suppress(OSError, ValueError):  # not there, or damaged
        verdicts = pd.Series(json.loads(cached.read_text()), index=table.index)
        if verdicts.isin(CASES["all"]).all():
            return verdicts
    found = check(table, device=config.trainer.accelerator).points["verdict"].tolist()
    with suppress(InputError):  # a cache that cannot be written only costs time
        write_text(cached, json.dumps(found))
    return pd.Series(found, index=table.index)


def reasons_to_leave_out(
    table: pd.DataFrame, verdicts: pd.Series, test: pd.Series, config: Config
) -> pd.Series:
    """Why each row may not train or validate, or "" if it may. `test` rows always stay."""
    rejected = ~verdicts.isin(CASES[config.quality])
    reason = f"quality={config.quality} leaves out isotherms with the verdict " + verdicts
    if config.control:
        isotherms = isotherm_ids(table)
        # A case keeps the isotherms that hold its test rows, so its control must keep them too.
        spare = np.setdiff1d(isotherms[~test], isotherms[test & ~rejected])
        removals = len(np.unique(isotherms[rejected & ~test]))
        drawn = np.random.default_rng([config.seed, 1]).permutation(spare)[:removals]
        rejected = pd.Series(np.isin(isotherms, drawn), index=table.index)
        reason = pd.Series("isotherm removed at random, as a control", index=table.index)
    return reason.where(rejected & ~test, "")
