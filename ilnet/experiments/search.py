"""A search by Hydra's Optuna sweeper, for the settings with the lowest validation error.

The sampler is seeded, so a search that is run again asks for the same trials. It finds them
finished in their folders, and so resumes with no database.
"""

import logging
import statistics
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Override
from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from hydra.types import HydraContext

from ilnet import registry
from ilnet.errors import InputError, require_between
from ilnet.experiments.compose import literal
from ilnet.experiments.grid import MAX_RUNS, parsed, runs_of
from ilnet.experiments.jobs import Job
from ilnet.experiments.plan import Plan
from ilnet.experiments.settings import is_of_the_case
from ilnet.models.abilities import AnswersInPart
from ilnet.models.base import Model
from ilnet.progress import Progress

SEARCH_STAGE = "search"  # the `stage` of its runs


def store_search_defaults() -> None:
    """For this Hydra session: a failed trial ends no search, as it ends no sweep."""
    store = ConfigStore.instance()
    store.repo["hydra"] = deepcopy(store.repo["hydra"])  # the caller's Hydra shares this part
    if optuna := store.repo["hydra"]["sweeper"].get("optuna.yaml"):
        optuna.node.max_failure_rate = 1.0


def search(
    plan: Plan, arguments: Sequence[str], run: Callable[[list[Job]], None], progress: Progress
) -> None:
    """Add each trial's jobs to `plan`, and `run` them. A list of seeds is run in every trial."""
    fixed, swept = parsed(arguments)
    seeds = [str(one.input_line) for one in swept if one.key_or_group == "seed"]
    space = [one for one in swept if one.key_or_group != "seed"]
    _require_sound(plan)
    _require_comparable(space)

    config = deepcopy(plan.base)
    settings = config.hydra.sweeper
    settings.params = None  # they are among `arguments`
    config.hydra.sweep.dir = literal(str(plan.folder.resolve()))  # for optimization_results.yaml
    if settings.sampler.seed is None:
        settings.sampler.seed = 0
    context = HydraContext(GlobalHydra.instance().config_loader(), Callback())  # type: ignore[arg-type]
    trials = _Trials(plan, runs_of([*fixed, *seeds]), run, progress, settings.n_trials)
    with _quiet():
        sweeper: Any = Plugins.instance().instantiate_sweeper(
            hydra_context=context, task_function=lambda _: None, config=config
        )
        sweeper.sweeper.launcher = trials
        try:
            sweeper.sweep([str(one.input_line) for one in space])
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            if trials.done < settings.n_trials:  # or else all have failed, as the summary says
                raise InputError(f"Optuna cannot make this search: {error}") from error


def _require_sound(plan: Plan) -> None:
    settings = plan.base.hydra.sweeper
    require_between("hydra.sweeper.n_trials", settings.n_trials, 1, MAX_RUNS)
    require_between("hydra.sweeper.n_jobs", settings.n_jobs, 1, MAX_RUNS)
    require_between("hydra.sweeper.max_failure_rate", settings.max_failure_rate, 0, 1)
    if getattr(settings.direction, "name", settings.direction) != "minimize":
        raise InputError("hydra.sweeper.direction must be minimize: it is the validation error's")
    if settings.storage is not None:
        raise InputError("leave out hydra.sweeper.storage: a search resumes from its folder")
    if "seed" not in settings.sampler:  # as the grid's has none
        raise InputError("that sampler has no seed, so it cannot resume; for a grid, give lists")
    if plan.base.get("stages"):
        raise InputError("an experiment with stages cannot be searched; list its keys instead")
    if settings.search_space or settings.custom_search_space:
        raise InputError("give what to search on the command line, or in hydra.sweeper.params")
    if not (plan.evaluates or plan.base.validation_fraction):
        raise InputError("a search needs validation rows, so validation_fraction must be above 0")


def _require_comparable(space: list[Override]) -> None:
    """The trials' errors must be on the same rows."""
    if not space:
        raise InputError(
            "a search needs a key to vary, such as model.weight_decay=tag(log,interval(1e-6,1e-2))"
        )
    models = registry.entries(Model.role)
    for swept in space:
        if is_of_the_case(key := swept.key_or_group) or key == "train_fraction":
            raise InputError(f"a search cannot vary {key}, which changes the rows of a trial")
        for kind in swept.sweep_string_iterator() if key == "model" else ():
            if kind in models and issubclass(models[kind].part, AnswersInPart):
                raise InputError(f"a search cannot compare model={kind}, which skips some rows")


@dataclass
class _Trials:
    """Stands for the sweeper's launcher: it takes trials' overrides, and gives their errors."""

    plan: Plan
    repeats: list[list[str]]  # the other overrides, for each seed
    run: Callable[[list[Job]], None]
    progress: Progress
    total: int
    done: int = 0

    def launch(self, trials: Sequence[Sequence[str]], initial_job_idx: int) -> list["_Outcome"]:
        self.progress("Trials", self.done, self.total)
        jobs = [
            self.plan.add([(SEARCH_STAGE, [*one, *trial]) for one in self.repeats])
            for trial in trials
        ]
        is_last = self.done + len(trials) >= self.total
        if is_last and all(job.refusal for job in self.plan.jobs):
            raise InputError(self.plan.jobs[0].refusal)
        self.plan.folder.mkdir(parents=True, exist_ok=True)
        self.run([job for trial in jobs for job in trial])
        self.done += len(trials)
        self.progress("Trials", self.done, self.total)
        return list(map(_Outcome, jobs))


@dataclass(frozen=True)
class _Outcome:
    """Of a trial, as the sweeper reads a job's."""

    jobs: list[Job]

    @property
    def return_value(self) -> float:
        """The mean validation error of its runs. If one of them has none, the trial fails."""
        errors: list[Any] = [
            found.get("validation_mae_ln", found.get("validation_aard_pct"))
            for found in (job.results() for job in self.jobs)
        ]
        for job in (job for job, error in zip(self.jobs, errors, strict=True) if error is None):
            reason = "it has no validation error" if job.results() else job.error()
            raise InputError(f"more trials failed than max_failure_rate allows: {reason}")
        return statistics.fmean(errors)


@contextmanager
def _quiet() -> Iterator[None]:
    """The summary lists the trials and their failures, so Optuna and its sweeper need not."""
    import optuna

    loggers = [optuna.logging.get_logger("optuna"), logging.getLogger("hydra_plugins")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
