"""Held-out models that several benchmarks share: by a split of `evaluate`, or by chosen rows."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import lightning
import pandas as pd

import ilnet
from ilnet import chemistry
from ilnet.chemistry.reactivity import site_of
from ilnet.data.properties import property_named
from ilnet.data.provenance import describe_data
from ilnet.data.selection import Selection
from ilnet.experiments.compose import compose
from ilnet.experiments.folders import Run
from ilnet.inference.loading import predictor_of
from ilnet.inference.predictor import Predictor

OUTPUT = Path("outputs/solubility")
QUIET = dict.fromkeys(  # a trainer's arguments
    ("logger", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"), False
)


def evaluated(*overrides: str) -> Run:
    """It is kept, so that a second run resumes."""
    return ilnet.evaluate(*overrides, f"output={OUTPUT / '_'.join(overrides).replace('=', '-')}")


def family_of_site(rows: pd.DataFrame) -> pd.Series:
    """That at which each row's liquid binds its gas, or "" if the pair does not react."""
    pairs = list(zip(rows["gas"], rows["liquid"], strict=True))
    sites = {
        pair: site_of(chemistry.gas(pair[0]), chemistry.liquid(pair[1])) for pair in set(pairs)
    }
    return pd.Series([getattr(sites[pair], "family", "") for pair in pairs], rows.index)


def physical(rows: pd.DataFrame) -> pd.DataFrame:
    """Those of pairs that do not react."""
    return rows[family_of_site(rows) == ""]


@cache
def gases() -> Selection:
    """The rows of physical solution that train, with the observations of other kinds."""
    selection = compose(["model=hybrid", "data=gases"]).load()
    return replace(selection, rows=physical(selection.rows).reset_index(drop=True))


def trained(
    rows: pd.DataFrame, observations: pd.DataFrame, calibration_folds: int = 0
) -> Predictor:
    selection = Selection(rows.assign(split="train"), observations=observations)
    data = ilnet.DataModule.of(
        selection, property_named("solubility"), describe_data("gases", rows)
    )
    module = ilnet.Module(ilnet.Hybrid(calibration_folds=calibration_folds))
    epochs = ilnet.Hybrid.training_keys["epochs"]
    lightning.Trainer(accelerator="cpu", max_epochs=epochs, **QUIET).fit(module, data)
    return predictor_of(module.checkpoint())
