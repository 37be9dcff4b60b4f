"""The folder that a run or an evaluation writes."""

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from ilnet.consistency.result import holds_a_check
from ilnet.data.selection import Selection
from ilnet.errors import InputError, warn
from ilnet.experiments.compose import as_yaml
from ilnet.experiments.config import Config
from ilnet.experiments.locks import LOCK_FILE, locked
from ilnet.experiments.record import RECORD_FILE, write_record
from ilnet.experiments.systems import errors_by_system
from ilnet.files import refuse_overwrite, require_writable, write_csv, write_json, write_text
from ilnet.storage.checkpoint import Checkpoint

RUN_FILES = ("model.ckpt", "predictions.csv", "left_out.csv", "config.yaml", "metrics.json")
VALIDATION_FILE, SYSTEMS_FILE = "validation.csv", "systems.csv"
NEVER_HELD_OUT_FILE = "never_held_out.csv"  # the rows of an evaluation that have no prediction
_NESTED_FILES = (VALIDATION_FILE, *RUN_FILES[1:])  # those of a nested evaluation
# A whole run may lack these.
_FURTHER_FILES = (VALIDATION_FILE, NEVER_HELD_OUT_FILE, SYSTEMS_FILE, RECORD_FILE)
LEARNED_FILES = ("learned.png", "errors.csv")  # what `learn` says of its model, beside those
_UNFINISHED = "unfinished-"  # and the run's key: what an interrupted run goes on from


@dataclass(frozen=True)
class Run:
    """Where a run's files are, and the content of its `metrics.json`."""

    folder: Path
    metrics: dict[str, Any]


@dataclass(frozen=True)
class OwnFolder:
    path: Path
    scratch: Path  # what an interrupted fit goes on from
    log_failures: list[OSError] = field(default_factory=list)


@contextmanager
def own_folder(config: Config, command: str, key: str) -> Iterator[OwnFolder]:
    """An output folder that harms no input, and in which no other run writes.

    A log that could not be written is an error, which is raised once the work is done and kept.
    """
    folder = Path(config.output or f"outputs/{command}-{key}").expanduser()
    inputs = [config.data.path, *config.data.plus, config.starting_checkpoint(), *config.plugins]
    refuse_overwrite([folder / name for name in (*RUN_FILES, *_FURTHER_FILES)], inputs)
    require_writable(folder, RUN_FILES)
    made = [place for place in (folder, *folder.parents) if not place.exists()]
    with locked(folder, wait=False):
        refuse_other_results(folder, command)
        try:
            yield (own := OwnFolder(folder, folder / f"{_UNFINISHED}{key}"))
        finally:
            _remove_if_unused(made)
    for error in own.log_failures:
        raise InputError(
            f"cannot write the log in {folder / 'logs'}: {error.strerror or error}; "
            f"training went on without it, and {folder} has its results"
        ) from error


def refuse_other_results(folder: Path, command: str) -> None:
    """Training, cross-validation and `ilnet check` write files of the same names."""
    if (folder / ("folds" if command == "train" else "model.ckpt")).exists() or holds_a_check(
        folder
    ):
        raise InputError(f"{folder} holds the results of another command; name another output")


def _remove_if_unused(made: list[Path]) -> None:
    """A run that is refused leaves no folder. `made` are its own, and then those around it."""
    with suppress(OSError):
        if made and [path.name for path in made[0].iterdir()] == [LOCK_FILE]:
            (made[0] / LOCK_FILE).unlink()
            for folder in made:
                folder.rmdir()


def write_results(
    folder: Path,
    config: Config,
    loaded: Selection,
    selection: Selection,
    predictions: pd.DataFrame,
    metrics: dict[str, Any],
    checkpoint: Checkpoint | None = None,
    later: Sequence[str] = (),
    tables: Mapping[str, pd.DataFrame] | None = None,
) -> Run:
    """metrics.json goes first and comes last, so a folder that has it holds one whole run.

    What an earlier run says of its model goes before the new model comes. That includes the files
    that the caller writes `later`. `selection` is what was used of the rows `loaded`, and `tables`
    are further files by name.
    """
    was_learned = (folder / LEARNED_FILES[0]).exists()
    stale = (*reversed(RUN_FILES[1:]), *_FURTHER_FILES, *later)
    for name in (*stale, *(LEARNED_FILES if was_learned else ())):
        (folder / name).unlink(missing_ok=True)
    if checkpoint is not None:
        checkpoint.save(folder / "model.ckpt")
    write_csv(folder / "predictions.csv", predictions)
    write_csv(folder / "left_out.csv", left_out := selection.left_out)
    write_csv(folder / SYSTEMS_FILE, errors_by_system(predictions, config.measured()))
    for name, table in (tables or {}).items():
        write_csv(folder / name, table)
    write_record(folder, config, loaded)
    write_text(folder / "config.yaml", as_yaml(config))
    write_json(folder / "metrics.json", metrics)
    for scratch in folder.glob(_UNFINISHED + "[0-9a-f]" * 12):
        shutil.rmtree(scratch, ignore_errors=True)
    if len(left_out):
        reasons = left_out["reason"].value_counts().index  # the commonest first
        total = len(left_out) + len(selection.rows) + len(selection.observations)
        warn(
            f"left out {len(left_out)} of {total} rows "
            f"({reasons[0]}{'; ...' if len(reasons) > 1 else ''}); "
            f"{folder / 'left_out.csv'} lists each with the reason"
        )
    return Run(folder, metrics)


def finished_metrics(folder: Path, *, nested: bool = False) -> dict[str, Any] | None:
    """The metrics of the run or `nested` evaluation in `folder`, if all of it is there."""
    try:
        if all((folder / name).stat().st_size for name in (_NESTED_FILES if nested else RUN_FILES)):
            return json.loads((folder / "metrics.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        pass
    return None
