"""The runs of a sweep. Each has a folder, named by its content, which is its only state."""

import contextlib
import json
import os
import traceback
import warnings
from collections.abc import Callable, MutableSequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from omegaconf import DictConfig

from ilnet.errors import InputError, InputWarning
from ilnet.files import write_text
from ilnet.training.compose import flattened, validated
from ilnet.training.config import Config, DataConfig, MLPConfig
from ilnet.training.run import PARTS, RUN_FILES, load_table, run_key, train

_ERROR_FILE = "error.txt"
_INHERITED = ("ILNET_DATA", "ILNET_SPECIES")


@dataclass(frozen=True)
class Job:
    """A planned run. One whose config or data is refused has a `refusal` and no folder."""

    stage: str
    overrides: list[str]
    settings: dict[str, Any]  # by dotted key
    folder: Path | None = None
    inputs: tuple[str | None, ...] = ()
    refusal: str = ""

    @classmethod
    def plan(
        cls,
        stage: str,
        overrides: list[str],
        composed: DictConfig,
        output: Path,
        load: Callable[[DataConfig], pd.DataFrame],
    ) -> "Job":
        try:
            config = validated(composed)
            folder = run_folder(output, config, load(config.data))
        except InputError as error:
            return cls(stage, overrides, _settings(dict(composed)), refusal=str(error))
        inputs = (config.data.path, *config.data.plus)
        return cls(stage, overrides, _settings(asdict(config)), folder, inputs)

    @property
    def metrics(self) -> dict[str, Any] | None:
        return finished_metrics(self.folder) if self.folder else None

    @property
    def error(self) -> str:
        if self.folder and (self.folder / _ERROR_FILE).exists():
            return (self.folder / _ERROR_FILE).read_text(encoding="utf-8").partition("\n")[0]
        return self.refusal

    @property
    def settled(self) -> bool:
        return bool(self.metrics or self.error)

    def forget_error(self) -> None:
        if self.folder:
            (self.folder / _ERROR_FILE).unlink(missing_ok=True)

    def summary(self) -> dict[str, Any]:
        """This run's row of summary.csv."""
        metrics = self.metrics
        row = {
            "run": self.folder.name if self.folder else "",
            "stage": self.stage,
            "status": "ok" if metrics else "failed",
            "error": "" if metrics else self.error or "it left no result; did its data change?",
            **self.settings,
        }
        if metrics:
            row |= {"simulated": metrics["data"]["simulated"], "parameters": metrics["parameters"]}
            row |= {
                f"{part}_{key}": value for part in PARTS for key, value in metrics[part].items()
            }
        return row


@dataclass(frozen=True)
class Worker:
    """Hydra's task function. It carries what a process on another machine would not inherit."""

    output: Path
    directory: Path = field(default_factory=Path.cwd)
    environment: dict[str, str] = field(
        default_factory=lambda: {key: os.environ[key] for key in _INHERITED if key in os.environ}
    )

    def __call__(self, composed: DictConfig) -> None:
        os.environ.update(self.environment)
        # The planning process has already shown the data's warnings, once.
        quiet = warnings.catch_warnings(action="ignore", category=InputWarning)
        with contextlib.chdir(self.directory), quiet:
            try:
                config = validated(composed)
                table = load_table(config.data)
                folder = run_folder(self.output, config, table)
            except InputError:
                return  # the plan holds this refusal
            try:
                if finished_metrics(folder) is None:
                    train(replace(config, output=str(folder)), table=table)
            except Exception as error:  # noqa: BLE001  (one run's failure must not stop the rest)
                record_failure(folder, error)


def run_folder(output: Path, config: Config, table: pd.DataFrame) -> Path:
    model = config.model.kind
    if isinstance(config.model, MLPConfig):
        model += "_".join(map(str, [config.model.descriptors, *config.model.hidden[:4]]))
    label = f"{model}-{config.quality}-{config.split}-seed{config.seed}"
    return output / "runs" / f"{label}-{run_key(config, table)}"


def finished_metrics(folder: Path) -> dict[str, Any] | None:
    """The metrics of the run in `folder`, if all of it is there."""
    try:
        if all((folder / name).stat().st_size for name in RUN_FILES):
            return json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        pass
    return None


def record_failure(folder: Path, error: BaseException) -> None:
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    details = "".join(traceback.format_exception(error))
    write_text(folder / _ERROR_FILE, f"{' '.join(cause.split())}\n\n{details}")


def _settings(values: dict[str, Any]) -> dict[str, Any]:
    return {
        key: str(value).replace(", ", ",") if isinstance(value, MutableSequence) else value
        for key, value in flattened(values).items()
        if key.partition(".")[0] not in ("output", "stages")
    }
