"""Teaching a trained model a user's measurements: check them, train, and compare."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from dataclasses import replace as changed
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from ilnet import chemistry
from ilnet.chemistry.reactivity import Site, site_of
from ilnet.consistency import CheckResult
from ilnet.data.splits import draw_folds
from ilnet.errors import InputError, NoSourcesError, warn
from ilnet.evidence.sources import check_with_model
from ilnet.experiments import run
from ilnet.experiments.compose import compose
from ilnet.experiments.config import Config
from ilnet.experiments.folders import LEARNED_FILES, RUN_FILES, own_folder, refuse_other_results
from ilnet.experiments.folds import FOLDS
from ilnet.features.states import States
from ilnet.files import refuse_overwrite, require_writable, write_csv
from ilnet.inference.loading import load_solubility
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.metrics import percent_deviation
from ilnet.models.abilities import RecordsSources
from ilnet.progress import Progress, no_progress
from ilnet.readers.ledger import keeping_ledger
from ilnet.readers.options import ReadOptions
from ilnet.storage.checkpoint import find_checkpoint

FIGURE, ERRORS = LEARNED_FILES
POINTS, REPORT = "points.csv", "check.html"
MISSED_PCT = 5.0  # more than a laboratory scatters
_DILUTE_MPA = 0.2  # below it, a salt dissolves under a tenth of a mole of CO2 physically
_OVERFULL = 2.2  # times a site's capacity: more than a second site would add

# The rows are weighed before any step. Steps matter only if the file has most of the model's
# systems, or the model is an older one; small ones then leave what it knows of others as it was.
_GENTLY = ("model.epochs=4", "optimizer.lr=0.005")
_EVERY_ROW = ("split=random", "test_fraction=0", "validation_fraction=0")


@dataclass(frozen=True)
class Learned:
    """`errors` has each system's AARD in percent: before, after, and after for held-out points."""

    folder: Path
    errors: pd.DataFrame
    name: str
    checked: CheckResult
    before: SolubilityPredictor
    after: SolubilityPredictor


def learn_file(
    path: Path,
    folder: Path,
    reading: ReadOptions,
    replace: bool,
    checkpoint: str | Path,
    device: str,
    report: Callable[[Learned], None],
    progress: Progress = no_progress,
) -> Learned:
    """Every point is weighed, whatever its verdict: the model itself discounts a wrong point."""
    folder, start = folder.expanduser(), find_checkpoint(checkpoint)
    own_files = (ERRORS, FIGURE, POINTS, REPORT)
    refuse_overwrite([folder / name for name in (*RUN_FILES, *own_files)], [path, start])
    config = _config(path, folder, reading, replace, start, device)
    with keeping_ledger() as ledger:
        loaded = config.load()
    require_writable(folder, own_files)
    refuse_other_results(folder, "train")

    _warn_of_loadings(loaded.rows)
    checked = _checked(ledger.placed(loaded.rows), device, start)
    unused = ledger.placed(loaded.left_out).filter(ledger.left_out.columns)
    checked = changed(checked, left_out=pd.concat([ledger.left_out, unused], ignore_index=True))
    with own_folder(config, "train", key=""):  # held until the last file is written
        run.train(config, progress, loaded, later=own_files)
        before, after = (load_solubility(one, device) for one in (start, folder))
        errors = _errors(loaded.rows, before, after, replace)
        report(learned := Learned(folder, errors, path.name, checked, before, after))
        write_csv(folder / ERRORS, errors)  # last, so that a folder which has it is complete
    _warn_of_missed(errors, replace)
    return learned


def _config(
    path: Path, folder: Path, reading: ReadOptions, replace: bool, start: Path, device: str
) -> Config:
    config = compose(["model=hybrid", "logger=none", *_GENTLY, *_EVERY_ROW])
    options: dict[str, Any] = asdict(reading) | {"columns": list(reading.columns)}
    return changed(
        config,
        data=changed(config.data, path=str(path), **options),
        model=config.model | {"init": str(start), "replace": replace},
        trainer=config.trainer | {"accelerator": device},
        output=str(folder),
    )


def _checked(rows: pd.DataFrame, device: str, start: Path) -> CheckResult:
    test = partial(check_with_model, rows, "vpt-km", "calibrated", device)
    try:
        return test(start)
    except NoSourcesError:
        warn("this hybrid is too old to have recorded its sources, so the check leaves it out")
        return test(None)


def _errors(
    rows: pd.DataFrame, before: SolubilityPredictor, after: SolubilityPredictor, replace: bool
) -> pd.DataFrame:
    old = before.answer(rows)
    found = {
        "before_pct": old["x_pred"],
        "after_pct": after.answer(rows)["x_pred"],
        "held_out_pct": _held_out(rows, before, replace),
    }
    sizes = {name: np.abs(percent_deviation(x, rows["x"])) for name, x in found.items()}
    systems = rows.assign(**sizes, basis_before=old["basis"]).groupby(["gas", "liquid"], sort=False)
    counts = systems.agg(points=("x", "size"), basis_before=("basis_before", "first"))
    return counts.join(systems[list(found)].mean()).reset_index()


@torch.no_grad()
def _held_out(rows: pd.DataFrame, before: SolubilityPredictor, replace: bool) -> pd.Series:
    """Each point's x from a model that has learned the other folds' points."""
    if not isinstance(before.model, RecordsSources):
        raise InputError("only a hybrid can learn a system anew; try the default")
    x, count = pd.Series(np.nan, rows.index), min(FOLDS, len(rows.drop_duplicates()))
    fold = draw_folds(rows, "random", count, seed=0) if count > 1 else np.zeros(len(rows))
    for number in range(count if count > 1 else 0):
        seen = States.of(rows[fold != number], before.device)
        model: Any = before.model.updated(seen, seen["x"], replace)
        x[fold == number] = model(States.of(rows[fold == number], before.device, ())).cpu().numpy()
    return x


def _warn_of_missed(errors: pd.DataFrame, replace: bool) -> None:
    for row in errors[errors["after_pct"] > MISSED_PCT].itertuples():
        cause = (
            "it weighs them against other papers and relatives; --replace takes them as the truth"
        )
        if replace and _site(row.gas, row.liquid):
            cause = "they scatter, or follow no isotherm of one site"
        elif replace:
            cause = "they scatter, or follow no physical curve, and ilnet knows no site that binds"
        yours = f"your points of {row.gas} in {row.liquid}"
        warn(f"the model misses {yours} by {row.after_pct:.0f} %: {cause}")


def _warn_of_loadings(rows: pd.DataFrame) -> None:
    """Papers on liquids that bind CO2 mostly print moles per mole of salt, which passes for x."""
    dilute = rows[(rows["gas"] == "CO2") & (rows["P_MPa"] < _DILUTE_MPA)]
    for liquid, x in dilute.groupby("liquid")["x"].max().items():
        if (site := _site("CO2", liquid)) and x / (1 - x) > _OVERFULL * site.capacity:
            warn(
                f"x = {x:g} of CO2 in {liquid} is {x / (1 - x):.2g} moles to a mole of salt, far "
                "more than its site binds; if your values are loadings, head them `mole ratio`"
            )


def _site(gas: Any, liquid: Any) -> Site | None:
    return site_of(chemistry.gas(gas), chemistry.described(liquid))
