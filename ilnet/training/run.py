"""One training run: from a `Config` to a folder with a checkpoint, predictions and metrics."""

import hashlib
import json
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd
import torch

from ilnet.data import ReadOptions, is_simulated, load_measurements
from ilnet.data.reader import MEASUREMENT
from ilnet.data.splits import WITHIN_ISOTHERMS, split_rows
from ilnet.devices import resolve_device
from ilnet.errors import InputError, warn
from ilnet.files import refuse_overwrite, require_writable, write_csv, write_json, write_text
from ilnet.metrics import deviations
from ilnet.models.base import States
from ilnet.models.checkpoint import Checkpoint, describe_data, find_checkpoint
from ilnet.models.domain import Domain
from ilnet.models.predictor import Predictor
from ilnet.training.compose import as_yaml
from ilnet.training.config import Config, DataConfig
from ilnet.training.engine import Progress, limited_threads, no_progress
from ilnet.training.fitting import fit
from ilnet.training.quality import content_key, reasons_to_leave_out, row_verdicts

PARTS = ("train", "validation", "test")
# metrics.json is removed first and written last, so a folder that has it holds one whole run.
RUN_FILES = ("model.ckpt", "predictions.csv", "left_out.csv", "config.yaml", "metrics.json")


@dataclass(frozen=True)
class Run:
    """Where a run's files are, and the content of its `metrics.json`."""

    folder: Path
    metrics: dict[str, Any]


def train(
    config: Config, progress: Progress = no_progress, table: pd.DataFrame | None = None
) -> Run:
    """Train the model that `config` describes and write its folder. `table` is its data."""
    resolve_device(config.trainer.accelerator)
    table = load_table(config.data) if table is None else table
    folder = Path(config.output or f"outputs/train-{run_key(config, table)}").expanduser()
    prepare_folder(folder, RUN_FILES, config)
    with limited_threads(config.trainer.threads):
        rows, left_out = _choose_rows(table, config)
        parts = {part: rows[rows["split"] == part] for part in PARTS}
        checkpoint = fit(config, parts["train"], parts["validation"], progress)
        checkpoint = replace(checkpoint, config=recipe(config), data=data_record(config, table))
        predictions = predict_measurements(checkpoint, rows)

    metrics = {**checkpoint.metrics, "data": checkpoint.data}
    metrics["systems_seen_before"] = systems_seen_before(config, rows[rows["split"] != "train"])
    for part in PARTS:
        chosen = predictions[predictions["split"] == part]
        metrics[part] = asdict(deviations(chosen["x_pred"], chosen["x"]))
    (folder / "metrics.json").unlink(missing_ok=True)
    replace(checkpoint, metrics=metrics).save(folder / "model.ckpt")
    write_csv(folder / "predictions.csv", predictions)
    write_csv(folder / "left_out.csv", left_out)
    write_text(folder / "config.yaml", as_yaml(config))
    write_json(folder / "metrics.json", metrics)
    if len(left_out):
        warn(
            f"quality={config.quality} left out {len(left_out)} of {len(table)} rows; "
            f"{folder / 'left_out.csv'} lists each with the reason"
        )
    return Run(folder, metrics)


def load_table(data: DataConfig) -> pd.DataFrame:
    options = ReadOptions(**{f.name: getattr(data, f.name) for f in fields(ReadOptions)})
    first = data.name if data.path is None else Path(data.path).expanduser()
    tables = [
        load_measurements(source, options, keep_repeats=data.keep_repeats)
        for source in (first, *data.plus)
    ]
    table = pd.concat(tables, join="inner", keys=range(len(tables)), names=["origin", "row"])
    origin = pd.Series(table.index.get_level_values("origin"), index=table.index)
    # A point that two sources share could fall on both sides of a split.
    repeats = origin > origin.groupby([table[name] for name in MEASUREMENT]).transform("min")
    if repeats.any():
        warn(f"data.plus: left out {repeats.sum()} row(s) that an earlier source already has")
    return table[~repeats].reset_index(drop=True)


def data_record(config: Config, table: pd.DataFrame) -> dict[str, Any]:
    sources = (config.data.path or config.data.name, *config.data.plus)
    name = " + ".join(Path(source).name for source in sources)
    start = _starting_checkpoint(config)
    inherited = start is not None and bool(Checkpoint.load(start).data.get("simulated"))
    return describe_data(name, table, simulated=is_simulated(table) or inherited)


def recipe(config: Config) -> dict[str, Any]:
    """The config less what belongs to one machine: its folders and its hardware."""
    values = asdict(config)
    del values["output"], values["trainer"]
    for section, key in (("data", "path"), ("model", "init")):
        if values[section].get(key):
            values[section][key] = Path(values[section][key]).name
    values["data"]["plus"] = [Path(source).name for source in config.data.plus]
    return values


def run_key(config: Config, table: pd.DataFrame) -> str:
    """A digest of everything that decides a run's result."""
    values = {**asdict(config), "output": None, "trainer": config.trainer.accelerator}
    digest = hashlib.sha256(json.dumps([values, content_key(table)], sort_keys=True).encode())
    if start := _starting_checkpoint(config):
        digest.update(start.read_bytes())
    return digest.hexdigest()[:12]


def prepare_folder(folder: Path, names: tuple[str, ...], config: Config) -> None:
    """Make sure, before any work is done, that its results can be written and harm no input."""
    inputs = [config.data.path, *config.data.plus, _starting_checkpoint(config)]
    refuse_overwrite([folder / name for name in names], inputs)
    require_writable(folder)
    foreign = "folds" if names == RUN_FILES else "model.ckpt"
    if (folder / foreign).exists():
        raise InputError(f"{folder} holds the results of another command; name another output")


def predict_measurements(checkpoint: Checkpoint, rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with predictions. An impossible x keeps its value here, so that it counts as error."""
    predictor = Predictor(checkpoint)
    predictions = rows.join(predictor.answer(rows))
    with torch.no_grad():
        predictions["x_pred"] = predictor.model(States.of(rows, predictor.device)).numpy()
    return predictions


def systems_seen_before(config: Config, held_out: pd.DataFrame) -> int:
    """How many held-out systems `model.init` was trained on. Any at all get a warning."""
    start = _starting_checkpoint(config)
    if start is None or held_out.empty:
        return 0
    seen = Domain.from_stored(Checkpoint.load(start).domain).systems
    if shared := len(seen.keys() & Domain.of(held_out).systems.keys()):
        warn(
            f"model.init={config.model.init} was trained on {shared} of the held-out systems, "
            "perhaps on these very rows, so the held-out errors may be too low"
        )
    return shared


def _starting_checkpoint(config: Config) -> Path | None:
    name = getattr(config.model, "init", None)
    return find_checkpoint(name) if name else None


def _choose_rows(table: pd.DataFrame, config: Config) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows that the run uses, with their `split`, and those left out, with their `reason`.

    The split comes first and does not look at `quality`, so all cases share their test rows.
    Points held out from within isotherms come from TC ones, whose other points every case has.
    """
    within_isotherms = config.split in WITHIN_ISOTHERMS and config.test_fraction > 0
    verdicts = row_verdicts(table, config) if within_isotherms or config.quality != "all" else None
    split = split_rows(
        table,
        config.split,
        config.seed,
        test_fraction=config.test_fraction,
        validation_fraction=config.validation_fraction,
        preferred=(verdicts == "TC").to_numpy()
        if within_isotherms and verdicts is not None
        else None,
    )
    reasons = pd.Series("", index=table.index)
    if verdicts is not None:
        table = table.assign(verdict=verdicts)
        reasons = reasons_to_leave_out(table, verdicts, split == "test", config)
    rows = table.assign(split=split)[reasons == ""]
    if emptied := [part for part in PARTS if part in set(split) - set(rows["split"])]:
        counts = ", ".join(f"{n} {v}" for v, n in table["verdict"].value_counts().items())
        raise InputError(
            f"quality={config.quality} leaves no {emptied[0]} rows (by verdict: {counts}); "
            "use quality=all, or see `ilnet check` for the reasons"
        )
    return rows, table.assign(reason=reasons)[reasons != ""]
