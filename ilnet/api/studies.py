"""`ilnet.train`, `evaluate`, `sweep` and `learn`. Each tells `progress` how far it is."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ilnet.errors import InputError, reworded
from ilnet.experiments import run
from ilnet.experiments.advice import as_overrides
from ilnet.experiments.compose import compose
from ilnet.experiments.config import Config
from ilnet.experiments.evaluate import cross_validate
from ilnet.experiments.folders import Run
from ilnet.experiments.learning import Learned, learn_file
from ilnet.experiments.overrides import key_of
from ilnet.experiments.record import warn_of_changes
from ilnet.experiments.saved import CONFIG_FILE, repeating
from ilnet.experiments.sweep import Sweep, asks_for_a_sweep, run_sweep
from ilnet.files import refuse_overwrite
from ilnet.progress import Progress, no_progress
from ilnet.readers.options import ReadOptions


def train(
    *overrides: str, config_dir: str | Path | None = None, progress: Progress = no_progress
) -> Run:
    """`ilnet train`, with the same overrides. The result has its `folder` and `metrics`."""
    _refuse_nested(overrides)
    return _single(run.train, (*overrides, "nested=false"), config_dir, progress)


def evaluate(
    *overrides: str, config_dir: str | Path | None = None, progress: Progress = no_progress
) -> Run | Sweep:
    """`ilnet evaluate`, with the same overrides. The result has its `folder` and `metrics`.

    With lists among the overrides it is a sweep over the same folds, and the result is `sweep`'s.
    """
    if asks_for_a_sweep(overrides, config_dir):
        return _several(overrides, config_dir, progress, evaluates=True)
    return _single(cross_validate, overrides, config_dir, progress)


def sweep(
    *overrides: str, config_dir: str | Path | None = None, progress: Progress = no_progress
) -> Sweep:
    """`ilnet sweep`, with the same overrides.

    The result has its `folder`, the `summary` of its runs, its `configurations`, and the
    `findings` in words.
    """
    return _several(overrides, config_dir, progress, evaluates=False)


def _single(
    work: Callable[[Config, Progress], Run],
    overrides: Sequence[str],
    config_dir: str | Path | None,
    progress: Progress,
) -> Run:
    from ilnet.reports.run import write_paper

    with repeating(overrides) as saved, reworded(as_overrides):
        config = compose(overrides, config_dir)
        if saved and config.output:
            refuse_overwrite([Path(config.output, CONFIG_FILE).expanduser()], [saved.path])
        result = work(config, progress)
        write_paper(result.folder)
    if saved and saved.is_of_a_run:
        warn_of_changes(saved.path.parent, result.folder)
    return result


def _several(
    overrides: Sequence[str], config_dir: str | Path | None, progress: Progress, evaluates: bool
) -> Sweep:
    from ilnet.reports.sweep import with_report

    _refuse_nested(overrides)
    with repeating(overrides) as saved, reworded(as_overrides):
        result = with_report(run_sweep(overrides, config_dir, progress, evaluates=evaluates))
    if saved and saved.is_of_a_run:
        for name in result.summary.query("status == 'ok'")["run"][:1]:
            warn_of_changes(saved.path.parent, result.folder_of(name))
    return result


def _refuse_nested(overrides: Sequence[str]) -> None:
    if any(key_of(str(override)) == "nested" for override in overrides):
        raise InputError("nested is a key of a single `ilnet evaluate`; with lists it is always so")


def learn(
    path: str | Path,
    output: str | Path,
    *,
    replace: bool = False,
    checkpoint: str | Path = "default",
    device: str = "cpu",
    progress: Progress = no_progress,
    **options: Any,
) -> Learned:
    """`ilnet learn`: check a file's points, and teach them to a model.

    With `replace` they take the place of what the model knew of their systems. `options` are
    those of `read`. The result has its `folder`, and the `errors` before and after.
    """
    from ilnet.reports.learning import write_learning_report

    arguments = Path(path), Path(output), ReadOptions(**options), replace, checkpoint, device
    return learn_file(*arguments, write_learning_report, progress)
