"""The runs of a sweep. Each has a folder, named by its content, which is its only state."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ilnet import registry
from ilnet.data.splits import PARTS
from ilnet.errors import InputError
from ilnet.experiments.session import flattened
from ilnet.experiments.settings import usual_features
from ilnet.experiments.worker import ERROR_FILE, Worker
from ilnet.files import printable
from ilnet.models.base import Model
from ilnet.training.optimizers import presets

_BY_NAME = ("features", "logger", "callbacks")  # sections that map names to settings
_LAST = ["train_fraction", "nested", "inputs", "areas"]  # scripts count on the others' places
_ERRORS = ("aard_pct", "bias_pct", "max_pct", "mae", "rows")


@dataclass(frozen=True)
class Job:
    """A planned run. One whose config or data is refused has a `refusal` and no worker."""

    stage: str
    overrides: list[str]
    values: dict[str, Any]  # its config
    name: str = ""
    worker: Worker | None = None
    inputs: int | None = None  # how many features its model has
    refusal: str = ""

    @property
    def is_settled(self) -> bool:
        return self.worker is None or self.worker.is_settled

    def results(self) -> dict[str, Any]:
        """Its errors, if it has finished. An evaluation has none on training rows."""
        if not (self.worker and (metrics := self.worker.metrics())):
            return {}
        parts = metrics
        if self.worker.config.nested:
            parts = {"train": {"rows": 0}, "validation": metrics["validation"], "test": metrics}
        return {
            "simulated": metrics["data"]["simulated"],
            "parameters": metrics["parameters"],
            **{f"{part}_{name}": parts[part].get(name) for part in PARTS for name in _ERRORS},
            **{f"{p}_mae_ln": parts[p]["mae_ln"] for p in PARTS if "mae_ln" in parts[p]},
        }

    def error(self) -> str:
        """Why it has no results."""
        if (
            self.worker
            and self.worker.is_settled
            and (path := self.worker.folder / ERROR_FILE).exists()
        ):
            return path.read_text(encoding="utf-8").partition("\n")[0]
        return self.refusal or "it left no result; can its worker write to the output folder?"


def summary_of(jobs: Sequence[Job]) -> pd.DataFrame:
    """summary.csv. A setting that follows from another in every run has no column."""
    rows, implied, given = [], set(), set()
    for job in jobs:
        settings, results = _settings(job.values), job.results()
        usual = _implied(settings)
        same = {key for key in usual if settings.get(key) == usual[key]}
        implied |= same
        given |= settings.keys() - same
        state = {"status": "ok" if results else "failed", "error": "" if results else job.error()}
        rows.append({"run": job.name, "stage": job.stage, **state, **settings, **results})
        rows[-1]["inputs"] = job.inputs
    summary = pd.DataFrame(rows).drop(columns=list(implied - given), errors="ignore")
    errors = summary.filter([f"{part}_{name}" for part in PARTS for name in _ERRORS])
    summary[errors.columns] = errors.apply(pd.to_numeric)  # JSON's null is None
    return summary[[*summary.columns.drop(_LAST), *_LAST]]


def _settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """A column for each key. A part has one for its name, and one for each setting of its own."""
    flat = flattened({key: value for key, value in values.items() if key != "output"})
    for section in _BY_NAME:
        flat[section] = ",".join(values.get(section) or ()) or "none"
    flat["optimizer"] = flat.pop("optimizer.name", None) or flat.get("optimizer._target_")
    # A refused config has not been completed.
    flat["data.name"] = Path(str(flat.get("data.path") or flat.get("data.name"))).name
    with suppress(InputError):
        model = registry.lookup(Model.role, str(flat.get("model.kind")))
        flat["optimizer"] = flat["optimizer"] or model.default_optimizer
        flat["features"] = flat["features"] if values.get("features") else usual_features(model)
    return {key: _as_cell(value) for key, value in flat.items() if not key.startswith("logger.")}


def _as_cell(setting: Any) -> Any:
    if isinstance(setting, list):
        return str(setting).replace(", ", ",")
    return printable(setting) if isinstance(setting, str) else setting


def _implied(settings: Mapping[str, Any]) -> dict[str, Any]:
    preset = presets().get(str(settings["optimizer"]), {})
    older = {k: v for k, v in settings.items() if k.startswith("model.optimizer.")}
    implied = {f"optimizer.{key}": value for key, value in preset.items()}
    implied |= {key.removeprefix("model."): value for key, value in older.items()}
    return implied | {"features.critical.descriptors": settings.get("model.descriptors")}
