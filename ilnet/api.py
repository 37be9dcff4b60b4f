"""The functions of the public API that span several layers. Each imports only what it needs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    import torch

    from ilnet.consistency import CheckResult
    from ilnet.models.predictor import Predictor
    from ilnet.training.run import Run
    from ilnet.training.sweep import Sweep


def load(checkpoint: str | Path = "default", device: str | torch.device = "cpu") -> Predictor:
    """A solubility model: a shipped one by name, or a file or folder from `train` or `check`."""
    from ilnet.models.predictor import Predictor

    return Predictor.load(checkpoint, device)


def read(source: str | Path, *, keep_repeats: bool = False, **options: Any) -> pd.DataFrame:
    """The measurements in a file or a named data set: gas, liquid, T_K, P_MPa, x and source.

    `options` supply what a file leaves out: `gas`, `liquid`, `temperature_unit`, `pressure_unit`,
    `at`, `columns`, `sheet`, `encoding`, `decimal` and `blanks`. Each row that is left out is
    named in an `InputWarning`. A data set drops its repeated rows, unless `keep_repeats`.
    """
    from ilnet.data import ReadOptions, load_measurements

    return load_measurements(source, ReadOptions(**options), keep_repeats=keep_repeats)


def check(
    measurements: pd.DataFrame | str | Path,
    model: str = "vpt-km",
    areas: str = "published",
    device: str | torch.device = "cpu",
) -> CheckResult:
    """Test each isotherm of a table, a file or a data set against the Gibbs-Duhem equation.

    `model` is `vpt-km`, `pr-km` or `pr-ws`, and `areas` is `published` or `refined`.
    """
    from ilnet import consistency
    from ilnet.data import validate_measurements

    is_name = isinstance(measurements, str | Path)
    table = read(measurements) if is_name else validate_measurements(measurements)
    return consistency.check(table, model, areas, device)


def screen(
    gas: str,
    T: float,
    P: float,
    *,
    against: str | None = None,
    liquids: str | Sequence[str] = "known",
    by: str | None = None,
    checkpoint: str | Path = "default",
    device: str | torch.device = "cpu",
) -> pd.DataFrame:
    """Liquids in order of merit for `gas` at `T` in K and `P` in MPa.

    `liquids` is `known` (salts with published data of any kind), `measured` (those that the model
    was trained on), `all` (every cation with every anion), or a list of names. `by` is `x`,
    `molality` or, the default when there is a gas to screen `against`, `selectivity`: the ratio
    of the two pure gases' mole fractions at the same T and P.
    """
    from ilnet.models.screening import rank_liquids

    return rank_liquids(load(checkpoint, device), gas, T, P, against, liquids, by)


def train(*overrides: str, config_dir: str | Path | None = None) -> Run:
    """`ilnet train`, with the same overrides. The result has its `folder` and `metrics`."""
    from ilnet.training import run
    from ilnet.training.compose import compose

    return run.train(compose(overrides, config_dir))


def evaluate(*overrides: str, config_dir: str | Path | None = None) -> Run:
    """`ilnet evaluate`, with the same overrides. The result has its `folder` and `metrics`."""
    from ilnet.training.compose import compose
    from ilnet.training.evaluate import cross_validate

    return cross_validate(compose(overrides, config_dir))


def sweep(*overrides: str, config_dir: str | Path | None = None) -> Sweep:
    """`ilnet sweep`, with the same overrides. The result has its `folder` and `summary`."""
    from ilnet.reports.sweep import write_sweep_report
    from ilnet.training.sweep import run_sweep

    result = run_sweep(overrides, config_dir)
    write_sweep_report(result)
    return result
