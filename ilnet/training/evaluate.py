"""Cross-validation: every row predicted by a model that was trained without it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from ilnet.data.splits import BY_SPECIES, draw_folds, reference_folds, split_rows
from ilnet.devices import resolve_device
from ilnet.errors import InputError
from ilnet.files import write_csv, write_json, write_text
from ilnet.metrics import deviations
from ilnet.models.checkpoint import Checkpoint
from ilnet.training.compose import as_yaml
from ilnet.training.config import Config, MLPConfig
from ilnet.training.engine import Progress, limited_threads, no_progress
from ilnet.training.fitting import fit
from ilnet.training.quality import reasons_to_leave_out, row_verdicts
from ilnet.training.run import (
    Run,
    data_record,
    load_table,
    predict_measurements,
    prepare_folder,
    run_key,
    systems_seen_before,
)

SCORED_FROM_X = 0.01  # below it, a measurement's own relative error swamps the model's
_FILES = ("predictions.csv", "config.yaml", "metrics.json")


def cross_validate(config: Config, progress: Progress = no_progress) -> Run:
    """Cross-validate the configured model, and write its held-out predictions and metrics.

    Each fold's model is kept in `folds/`, so an interrupted evaluation goes on where it stopped.
    """
    resolve_device(config.trainer.accelerator)
    table = load_table(config.data)
    key = run_key(config, table)
    folder = Path(config.output or f"outputs/evaluate-{key}").expanduser()
    prepare_folder(folder, _FILES, config)
    fold = reference_folds(table, config.split) if (config.seed, config.folds) == (0, 5) else None
    origin = f"drawn with seed {config.seed}" if fold is None else "published"
    if fold is None:
        fold = draw_folds(table, config.split, config.folds, config.seed)

    parts = []
    with limited_threads(config.trainer.threads):
        for number in range(config.folds):

            def within(_: str, done: int, total: int, number: int = number) -> None:
                progress("Cross-validating", number * total + done, config.folds * total)

            stored = folder / "folds" / f"{key}-{number}.ckpt"
            if not stored.exists():
                _fit_fold(config, table[fold != number], within).save(stored)
            held_out = table[fold == number].assign(fold=number)
            parts.append(predict_measurements(Checkpoint.load(stored), held_out))
    predictions = pd.concat(parts).sort_index()

    metrics = {
        **scores(predictions),
        "systems_seen_before": systems_seen_before(config, predictions),
        "split": config.split,
        "folds": origin,
        "data": data_record(config, table),
        "by_fold": [scores(part) for part in parts],
    }
    (folder / "metrics.json").unlink(missing_ok=True)
    write_csv(folder / "predictions.csv", predictions)
    write_text(folder / "config.yaml", as_yaml(config))
    write_json(folder / "metrics.json", metrics)
    return Run(folder, metrics)


def scores(predictions: pd.DataFrame) -> dict[str, Any]:
    """Relative errors and widths over rows with x ≥ 0.01; `mae` and `coverage` over all rows."""
    x, low, high = (predictions[name] for name in ("x", "x_low", "x_high"))
    scored = x >= SCORED_FROM_X
    relative = asdict(deviations(predictions["x_pred"][scored], x[scored]))
    return {
        **{name: relative[name] for name in ("aard_pct", "bias_pct", "max_pct")},
        "mae": deviations(predictions["x_pred"], x).mae,
        "coverage": x.between(low, high)[low.notna()].mean(),
        "rows_with_interval": int(low.notna().sum()),
        "median_width_pct": (100 * (high - low) / predictions["x_pred"])[scored].median(),
        "impossible": int((~predictions["x_pred"].between(0, 1, inclusive="neither")).sum()),
        "rows": len(predictions),
        "scored_rows": relative["rows"],
    }


def _fit_fold(config: Config, rows: pd.DataFrame, progress: Progress) -> Checkpoint:
    """Verdicts and validation rows come from the fold's training rows alone."""
    rows = rows.reset_index(drop=True)
    if config.quality != "all":
        nothing = pd.Series(False, index=rows.index)
        rows = rows[reasons_to_leave_out(rows, row_verdicts(rows, config), nothing, config) == ""]
        if rows.empty:
            raise InputError(f"quality={config.quality} leaves a fold no rows; use quality=all")
    fraction = config.validation_fraction if isinstance(config.model, MLPConfig) else 0.0
    kind = config.split if config.split in BY_SPECIES else "random"
    split = split_rows(rows, kind, config.seed, test_fraction=0, validation_fraction=fraction)
    return fit(config, rows[split == "train"], rows[split == "validation"], progress)
