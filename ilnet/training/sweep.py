"""A sweep: one Hydra multirun for each stage, then a summary of every planned run."""

import os
import threading
from collections.abc import Iterator, Mapping, MutableSequence, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, product
from pathlib import Path

import hydra
import joblib
import pandas as pd
from hydra._internal.hydra import Hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode
from omegaconf import DictConfig

from ilnet.devices import resolve_device
from ilnet.errors import InputError
from ilnet.files import refuse_overwrite, require_writable, write_csv
from ilnet.training.compose import hydra_session, prepared, quoted
from ilnet.training.config import DataConfig
from ilnet.training.engine import Progress, no_progress
from ilnet.training.jobs import Job, Worker, record_failure
from ilnet.training.run import load_table

MAX_RUNS = 10_000
# What joblib, Ray and submitit raise when a worker dies, as it does when memory runs out.
_WORKER_DEATHS = (
    "TerminatedWorkerError", "WorkerCrashedError", "OutOfMemoryError", "UncompletedJobError",
)  # fmt: skip


@dataclass(frozen=True)
class Sweep:
    """A sweep's folder, and its `summary.csv`."""

    folder: Path
    summary: pd.DataFrame

    def predictions(self, run: str) -> pd.DataFrame:
        path = self.folder / "runs" / run / "predictions.csv"
        return pd.read_csv(path, dtype={"source": str}).fillna({"source": ""})


def run_sweep(
    overrides: Sequence[str], config_dir: str | Path | None = None, progress: Progress = no_progress
) -> Sweep:
    """Run every combination of `overrides` that the output folder does not hold yet."""
    arguments = prepared(overrides, config_dir)
    with hydra_session():
        engine = GlobalHydra.instance().hydra
        assert engine is not None
        base = engine.compose_config("config", arguments, RunMode.MULTIRUN)
        folder = Path(base.output or "outputs/sweep").expanduser()
        require_writable(folder)
        stages = _stages(base, arguments)
        jobs = _plan(stages, base, folder.resolve())
        inputs = [path for job in jobs for path in job.inputs]
        refuse_overwrite([folder / "summary.csv", folder / "report.html"], inputs)
        launching = [*_launcher_settings(base, jobs), f"hydra.sweep.dir={_log_folder(folder)}"]

        for job in jobs:
            job.forget_error()
        with _watching(jobs, progress):
            for name, stage in stages.items():
                waiting = [job for job in jobs if job.stage == name and not job.settled]
                _launch(engine, Worker(folder.resolve()), stage, waiting, launching)

    summary = pd.DataFrame([job.summary() for job in jobs])
    write_csv(folder / "summary.csv", summary)
    return Sweep(folder, summary)


def _stages(base: DictConfig, arguments: list[str]) -> dict[str, list[str]]:
    """Each stage's overrides, followed by those of the command line."""
    stages = base.get("stages") or {"": []}
    if not isinstance(stages, Mapping) or not all(
        isinstance(stage, MutableSequence) and all(isinstance(line, str) for line in stage)
        for stage in stages.values()
    ):
        raise InputError('stages must map names to lists of overrides, as in first: ["seed=0,1"]')
    return {name: [*prepared(stage, None), *arguments] for name, stage in stages.items()}


def _plan(stages: dict[str, list[str]], base: DictConfig, output: Path) -> list[Job]:
    """The sweep's distinct runs. Raises if not one of them could start."""
    tables: dict[str, pd.DataFrame] = {}

    def load(data: DataConfig) -> pd.DataFrame:
        if repr(data) not in tables:
            tables[repr(data)] = load_table(data)
        return tables[repr(data)]

    swept = [f"{key}={value}" for key, value in (base.hydra.sweeper.get("params") or {}).items()]
    runs = [(name, run) for name, stage in stages.items() for run in _expand([*swept, *stage])]
    if not 0 < len(runs) <= MAX_RUNS:
        raise InputError(f"a sweep takes from 1 to {MAX_RUNS:,} runs; split it into several")
    jobs: dict[object, Job] = {}
    for index, (name, overrides) in enumerate(runs):
        composed = hydra.compose("config", overrides)
        if composed.get("stages") != base.get("stages"):
            raise InputError("an experiment with stages cannot be swept over; run each by itself")
        job = Job.plan(name, overrides, composed, output, load)
        jobs.setdefault(job.folder or index, job)
    if all(job.refusal for job in jobs.values()):
        raise InputError(jobs[0].refusal)
    return list(jobs.values())


def _expand(overrides: list[str]) -> list[list[str]]:
    """Each run's overrides, as Hydra's sweeper makes them, but stopping once past the limit."""
    choices = {}
    for override in OverridesParser.create().parse_overrides(overrides):
        key = override.get_key_element()
        if override.is_sweep_override():
            values = islice(override.sweep_string_iterator(), MAX_RUNS + 1)
            choices[key] = [f"{key}={value}" for value in values]
        else:
            choices[key] = [override.input_line or ""]
    return [list(run) for run in islice(product(*choices.values()), MAX_RUNS + 1)]


def _launcher_settings(base: DictConfig, jobs: list[Job]) -> list[str]:
    """Overrides that give each run its cores or its GPU, unless the user has set them."""
    launcher = base.hydra.launcher
    runnable = [job.settings for job in jobs if not job.refusal]
    threads = max(settings["trainer.threads"] for settings in runnable)
    accelerators = {settings["trainer.accelerator"] for settings in runnable}
    wanted: dict[str, object] = {}
    if "ray" in launcher:
        shares = {"num_cpus": threads, "num_gpus": int(not accelerators <= {"cpu", "auto"})}
        wanted = {f"ray.remote.{k}": v for k, v in shares.items() if k not in launcher.ray.remote}
        joining = launcher.ray.init.get("address") or os.environ.get("RAY_ADDRESS")
        if joining:  # the launcher would set this, and Ray refuses it for a running cluster
            wanted["ray.init.object_store_memory"] = "null"
    elif "submitit_folder" in launcher:
        if launcher.cpus_per_task is None:
            wanted["cpus_per_task"] = threads
    else:  # the runs stay on this machine, so a missing GPU is known now
        on_gpu = any(resolve_device(name).type != "cpu" for name in accelerators)
        if launcher.get("n_jobs") == -1:
            wanted = {"n_jobs": 1 if on_gpu else max(1, joblib.cpu_count() // threads)}
        if "batch_size" in launcher:  # skipped runs are so quick that joblib would bundle slow ones
            wanted["batch_size"] = 1
    return [f"++hydra.launcher.{key}={value}" for key, value in wanted.items()]


def _log_folder(folder: Path) -> str:
    return quoted(str(folder.resolve() / "launcher"))


def _launch(
    engine: Hydra, worker: Worker, stage: list[str], waiting: list[Job], launching: list[str]
) -> None:
    """Run a stage. If a worker dies, run what is left one at a time, to lose only the culprit."""

    def death_during(overrides: list[str]) -> Exception | None:
        try:
            engine.multirun(
                "config", worker, [*overrides, *launching], with_log_configuration=False
            )
        except Exception as error:
            if type(error).__name__ in _WORKER_DEATHS:
                return error
            if isinstance(error, ConnectionError | RuntimeError):
                raise InputError(f"the launcher failed: {error}") from error
            raise
        return None

    if waiting and death_during(stage):
        for job in waiting:
            if job.folder and not job.settled and (death := death_during(job.overrides)):
                record_failure(job.folder, death)


@contextmanager
def _watching(jobs: list[Job], progress: Progress) -> Iterator[None]:
    """Report progress from the runs' folders, which works wherever the runs are."""
    waiting, stop = list(jobs), threading.Event()

    def report() -> None:
        waiting[:] = [job for job in waiting if not job.settled]
        progress("Runs", len(jobs) - len(waiting), len(jobs))

    def watch() -> None:
        while not stop.wait(1.0):
            report()

    report()
    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        stop.set()
        watcher.join()
    report()
