"""The settings in a sweep's summary: which of them vary, and names for what they set apart."""

from typing import Any

import numpy as np
import pandas as pd

from ilnet import registry
from ilnet.data.splits import PARTS
from ilnet.models.base import Model

# The keys that decide which rows train and judge a run. Errors compare only where they agree.
_CASE = (
    "property", "data", "split", "quality", "verdicts", "areas", "control", "test_fraction",
    "validation_fraction", "folds",
)  # fmt: skip
_OF_A_PART = ("model.", "features.", "optimizer.", "callbacks.")
_NO_SETTINGS = ("run", "stage", "status", "error", "simulated", "parameters", "inputs")
_RESULTS = tuple(f"{part}_{name}" for part in PARTS for name in ("aard", "bias", "ma", "rows"))


def is_of_the_case(key: str) -> bool:
    return key.partition(".")[0] in _CASE


def config_keys(summary: pd.DataFrame) -> list[str]:
    return [key for key in summary if key not in _NO_SETTINGS and not key.startswith(_RESULTS)]


def varied_keys(summary: pd.DataFrame) -> list[str]:
    """The keys that differ between runs. A part's key does not differ by being absent, nor does
    any key by being left open in a config that was refused."""
    is_refused = summary["run"] == ""

    def values(key: str) -> pd.Series:
        return summary[key][summary[key].notna() | ~(is_refused | key.startswith(_OF_A_PART))]

    return [key for key in config_keys(summary) if len(set(map(str, values(key)))) > 1]


def varied_within_models(summary: pd.DataFrame) -> list[str]:
    """`varied_keys`, less those that differ only because the models or their optimisers do."""
    alike = summary.groupby(["model.kind", "optimizer"], dropna=False)
    varied = {"model.kind", "optimizer"}.union(*(varied_keys(runs) for _, runs in alike))
    for _, runs in summary.groupby("model.kind"):
        varied |= {key for key in varied_keys(runs) if not key.startswith("optimizer.")}
    return [key for key in varied_keys(summary) if key in varied]


def labels(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """A text for each row that is equal where the rows agree on all `keys`."""
    texts = map(str, table[keys].to_numpy().tolist())
    return pd.Series(list(texts), index=table.index, dtype=object)


def case_names(summary: pd.DataFrame) -> pd.Series:
    """A name for each run's rows: its quality, and whatever else about them the sweep varied."""
    keys = [key for key in varied_keys(summary) if is_of_the_case(key) and key != "quality"]

    def name(run: pd.Series) -> str:
        repeated = "data.name" if pd.notna(run["data.path"]) and "data.path" in keys else ""
        return ", ".join([f"quality={run['quality']}", *written(run, set(keys) - {repeated})])

    return summary.apply(name, axis=1)


def configuration_names(summary: pd.DataFrame) -> pd.Series:
    """Each run's model, with the settings that set it apart from others in its case."""
    keys = {key for key in varied_within_models(summary) if not is_of_the_case(key)}
    keys -= {"seed", "model.kind", "features", "optimizer"}

    def name(run: pd.Series) -> str:
        title, told = network_name(run)
        told |= {"train_fraction"} if run["train_fraction"] == 1 else set()
        return ", ".join([title, *written(run, keys - told)])

    return summary.apply(name, axis=1)


def network_name(run: pd.Series) -> tuple[str, set[str]]:
    """The model, with any unusual features and optimiser; and the keys that this name tells.

    A network is named as in the thesis: (5,6,8,1) has 5 kinds of descriptor and layers of 6 and 8.
    """
    name, told = str(run["model.kind"]), set()
    if name == "mlp":
        first, told = "…", {"model.hidden"}
        if run["features"] == "critical":
            keys = ["features.critical.descriptors", "model.descriptors"]
            first, told = as_text(run.reindex(keys).dropna().iloc[0]), {*told, *keys}
        name = f"({first},{str(run['model.hidden']).strip('[]')},1)"
    if (entry := registry.entries(Model.role).get(run["model.kind"])) is None:
        return name, told
    usual = {"features": usual_features(entry.part), "optimizer": entry.part.default_optimizer}
    return ", ".join([name, *(run[key] for key in usual if run[key] != usual[key])]), told


def usual_features(model: type[Model]) -> str:
    """As the column `features` has them."""
    features = model.default_features or "none"
    return features if isinstance(features, str) else ",".join(features)


def written(run: pd.Series, keys: set[str]) -> list[str]:
    """As overrides, those of `keys` that the run has."""
    return [f"{key}={as_text(value)}" for key, value in run.dropna().items() if key in keys]


def as_text(value: Any) -> str:
    """A setting as a user would write it. A column with blanks holds whole numbers as floats."""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)
