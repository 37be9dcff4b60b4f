"""The schema of `conf/`: each key's type and allowed values. The defaults are in the YAML files."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ilnet.data import DATASETS
from ilnet.data.splits import SPLITS
from ilnet.errors import InputError
from ilnet.models.mlp import DESCRIPTOR_SETS

# The verdicts that each quality case admits. NA isotherms are unproven, so only `all` has them.
CASES = {"tc": ("TC",), "tc_nfc": ("TC", "NFC"), "all": ("TC", "NFC", "TI", "NA")}


def _one_of(key: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise InputError(f"{key}={value} is not one of {', '.join(map(str, choices))}")


def _between(key: str, value: float, low: float, high: float = math.inf) -> None:
    if not (low <= value <= high and math.isfinite(value)):
        allowed = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{key}={value} must be {allowed}")


def _widths(key: str, widths: list[int]) -> None:
    if not widths or not all(isinstance(width, int) and width > 0 for width in widths):
        raise InputError(f"{key}={widths} must list positive widths, as in {key}=[6,8]")


@dataclass
class DataConfig:
    name: str
    path: str | None
    plus: list[str]
    keep_repeats: bool
    gas: str | None
    liquid: str | None
    temperature_unit: str | None
    pressure_unit: str | None
    at: str | None
    columns: list[str]
    sheet: str | None
    encoding: str | None
    decimal: str | None
    blanks: str | None

    def __post_init__(self) -> None:
        _one_of("data.name", self.name, DATASETS)


@dataclass
class TrainerConfig:
    accelerator: str
    threads: int

    def __post_init__(self) -> None:
        _between("trainer.threads", self.threads, 1, 1024)


@dataclass
class DampingConfig:
    damping: float
    decrease: float
    increase: float
    max_damping: float

    def __post_init__(self) -> None:
        _between("model.optimizer.max_damping", self.max_damping, 1e-20)
        _between("model.optimizer.damping", self.damping, 1e-20, self.max_damping)
        _between("model.optimizer.decrease", self.decrease, 1e-6, 0.999)
        _between("model.optimizer.increase", self.increase, 1.001)


@dataclass
class MLPConfig:
    kind: str
    descriptors: int
    hidden: list[int]
    epochs: int
    goal: float
    residuals: str
    weight_decay: float
    patience: int | None
    optimizer: DampingConfig

    def __post_init__(self) -> None:
        _one_of("model.descriptors", self.descriptors, DESCRIPTOR_SETS)
        _widths("model.hidden", self.hidden)
        _between("model.epochs", self.epochs, 1)
        _between("model.goal", self.goal, 0)
        _one_of("model.residuals", self.residuals, ("absolute", "relative"))
        _between("model.weight_decay", self.weight_decay, 0)
        if self.patience is not None:
            _between("model.patience", self.patience, 1)


@dataclass
class HybridConfig:
    kind: str
    init: str | None
    separate: list[str]
    members: int
    epochs: int
    learning_rate: float
    tails: float
    relevance_spread: float
    calibration_folds: int

    def __post_init__(self) -> None:
        _between("model.members", self.members, 1, 3)
        _between("model.epochs", self.epochs, 1)
        _between("model.learning_rate", self.learning_rate, 0, 1)
        _between("model.tails", self.tails, 1)
        _between("model.relevance_spread", self.relevance_spread, 0.01, 3)
        _between("model.calibration_folds", self.calibration_folds, 0)


MODEL_CONFIGS: dict[str, type] = {"mlp": MLPConfig, "hybrid": HybridConfig}


@dataclass
class Config:
    data: DataConfig
    model: Any  # one of MODEL_CONFIGS
    trainer: TrainerConfig
    output: str | None
    seed: int
    quality: str
    verdicts: str
    control: bool
    split: str
    test_fraction: float
    validation_fraction: float
    folds: int
    restarts: int

    def __post_init__(self) -> None:
        _between("seed", self.seed, 0, 2**32)
        _one_of("quality", self.quality, CASES)
        _one_of("verdicts", self.verdicts, ("computed", "printed"))
        _one_of("split", self.split, SPLITS)
        _between("test_fraction", self.test_fraction, 0, 0.5)
        _between("validation_fraction", self.validation_fraction, 0, 0.4)
        _between("folds", self.folds, 2)
        _between("restarts", self.restarts, 1)
