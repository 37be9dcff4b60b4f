"""Cross-validation: rows predicted by a model that was trained without them."""

import hashlib
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from ilnet.consistency.cases import reasons_to_leave_out, row_verdicts, way_out, with_fewer_to_train
from ilnet.data.selection import Selection
from ilnet.data.splits import IONS, WHOLE, not_held_out, split_rows
from ilnet.devices import resolve_device
from ilnet.errors import InputError
from ilnet.experiments.config import Config
from ilnet.experiments.fitting import fit
from ilnet.experiments.folders import (
    NEVER_HELD_OUT_FILE,
    VALIDATION_FILE,
    OwnFolder,
    Run,
    own_folder,
    write_results,
)
from ilnet.experiments.folds import Folds, measurements_in
from ilnet.experiments.scoring import (
    answered,
    scores,
    scores_by_system,
    systems_seen_before,
    warn_of_held_out,
)
from ilnet.features.states import States
from ilnet.inference.loading import predictor_of
from ilnet.inference.predictor import Predictor
from ilnet.models.abilities import NeedsNoValidation
from ilnet.models.rows import usable_rows
from ilnet.progress import Progress, no_progress
from ilnet.storage.checkpoint import Checkpoint
from ilnet.storage.storing import restore
from ilnet.training.data import DataModule
from ilnet.training.interruption import terminable
from ilnet.training.optimizers import Method
from ilnet.training.trainer import limited_threads


def cross_validate(
    config: Config, progress: Progress = no_progress, loaded: Selection | None = None
) -> Run:
    """Cross-validate the configured model, and write its held-out predictions and metrics.

    Each fold's model is kept in `folds/`, so an interrupted evaluation goes on where it stopped.
    `loaded` are the config's rows, if at hand.
    """
    resolve_device(config.trainer["accelerator"])
    with terminable(), limited_threads(config.trainer["threads"]), ExitStack() as stack:
        loaded, measured = loaded or config.load(), config.measured()
        key, record = config.key(loaded.rows, loaded.observations), config.data_record(loaded.rows)
        folder = stack.enter_context(own_folder(config, "evaluate", key))
        selection = usable_rows(config.build_model(), loaded)
        table, folds = selection.rows, _folds(config, loaded.rows, selection.rows)
        models = _FoldModels(config, selection, record, folder, key, progress)

        predictions = folds.predictions(table, models.for_test)
        warn_of_held_out(predictions, config)
        scored = answered(predictions, config)
        metrics = {
            **scores(scored, measured),
            "rows_never_held_out": len(table) - len(predictions),
            "systems_seen_before": systems_seen_before(config, predictions),
            "split": config.split,
            "folds": folds.origin,
            "data": record,
            "by_fold": [
                scores(part, measured) | {"by_system": scores_by_system(part, measured)}
                for part in (scored[scored["fold"] == n] for n in range(folds.count))
            ],
            "property": config.property,
            "by_system": scores_by_system(scored, measured),
            "rows_unanswered": len(predictions) - len(scored),
            "parameters": round(np.mean(models.sizes)),
        }
        tables = {}
        if (is_never_held_out := folds.of_row < 0).any():
            tables[NEVER_HELD_OUT_FILE] = table[is_never_held_out]
        if config.nested:
            validation = folds.validations(table, config.split, models.for_validation)
            metrics["validation"] = scores(answered(validation, config), measured)
            tables[VALIDATION_FILE] = validation
        return write_results(
            folder.path, config, loaded, selection, predictions, metrics, tables=tables
        )


def _folds(config: Config, loaded: pd.DataFrame, table: pd.DataFrame) -> Folds:
    """Those of the usable `table`. A nested evaluation draws them over all that was `loaded`."""
    measured = config.measured()
    if not config.nested:
        return Folds.of(table, measured, config.split, config.folds, config.seed)
    every = measurements_in(loaded, measured)
    folds = Folds.of(every, measured, config.split, config.folds, config.seed)
    return replace(folds, of_row=folds.of_row[loaded.index.get_indexer(table.index)])


@dataclass
class _FoldModels:
    """Fits a model to some of the rows, or finds it among those that the folder has."""

    config: Config
    selection: Selection
    record: dict[str, Any]
    folder: OwnFolder
    key: str
    progress: Progress
    sizes: list[int] = field(default_factory=list)  # the parameters of each fold's model

    def for_test(self, rows: pd.DataFrame, number: int) -> Predictor:
        task = f"Fold {number + 1} of {self.config.folds}"
        checkpoint, path = self._fitted(rows, str(number), f"fold{number}", task)
        self.sizes.append(checkpoint.metrics["parameters"])
        return predictor_of(checkpoint, path=path)

    def for_validation(self, rows: pd.DataFrame, number: int) -> Predictor:
        """Two folds that validate each other share their model, so it is named by its rows."""
        name = f"validation-{_digest(rows.index.to_numpy())}"
        checkpoint, path = self._fitted(rows, name, name, f"Validating fold {number + 1}")
        return predictor_of(checkpoint, path=path)

    def _fitted(
        self, rows: pd.DataFrame, name: str, part: str, task: str
    ) -> tuple[Checkpoint, Path]:
        def within(step: str, done: int, total: int) -> None:
            self.progress(f"{task}: {step.lower()}", done, total)

        config, path = self.config, self.folder.path / "folds" / f"{self.key}-{name}.ckpt"
        if (checkpoint := _current(path, self._inputs)) is None:
            held_out = self.selection.rows.drop(index=rows.index)
            seen = not_held_out(self.selection.observations, held_out, config.split)
            chosen = _fold_rows(config, rows, seen)
            measured = config.measured()
            data = DataModule.of(chosen, measured, self.record, config.seed, config.batch_size)
            own = replace(self.folder, scratch=self.folder.scratch / f"{part}-{self._inputs}")
            checkpoint = fit(config, config.build_model(), data, own, within, part)
            checkpoint = replace(checkpoint, config=config.recipe() | {"inputs": self._inputs})
            checkpoint.save(path)
        return checkpoint, path

    @cached_property
    @torch.no_grad()
    def _inputs(self) -> str:
        """It changes with any code that the features come from, whatever their version says."""
        states, model = States.of(self.selection.rows), self.config.build_model()
        return _digest(*(one.eval().columns(states).float().numpy() for one in model.featurisers()))


def _fold_rows(config: Config, rows: pd.DataFrame, observations: pd.DataFrame) -> Selection:
    """Verdicts and validation rows come from the fold's training rows alone."""
    rows, plan = rows.reset_index(drop=True), config.row_plan()
    if config.quality != "all":
        nothing = pd.Series(False, index=rows.index)
        verdicts = row_verdicts(rows, plan)
        admitted = reasons_to_leave_out(rows, verdicts, nothing, plan) == ""
        if not admitted.any():
            advice = way_out(rows, verdicts)
            raise InputError(f"quality={config.quality} leaves a fold no rows; {advice}")
        rows = rows[admitted]
    model = config.model_class()
    ends_best = (
        issubclass(model, NeedsNoValidation) and Method.of(config.optimizer, model).keep == "last"
    )
    needs_none = (model.is_deterministic or ends_best) and not config.callbacks
    fraction = 0.0 if needs_none else config.validation_fraction
    kind = config.split if config.split in (*WHOLE, *IONS) else "random"
    split = split_rows(rows, kind, config.seed, test_fraction=0, validation_fraction=fraction)
    seen = not_held_out(observations, rows[split != "train"], kind)
    return with_fewer_to_train(Selection(rows.assign(split=split), observations=seen), plan)


def _digest(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:12]


def _current(path: Path, inputs: str) -> Checkpoint | None:
    """A fold's stored model, unless it is missing, damaged or comes from other code."""
    with suppress(InputError):
        stored = Checkpoint.load(path)
        restore(stored, path)
        return stored if stored.config.get("inputs") == inputs else None
    return None
