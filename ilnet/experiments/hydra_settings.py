"""The keys under `hydra.`. ilnet honours some, and refuses a change to any other."""

from functools import cache
from typing import Any, cast

import hydra
from omegaconf import DictConfig, OmegaConf

from ilnet.errors import InputError
from ilnet.experiments.session import flattened

BASIC_SWEEPER, OPTUNA_SWEEPER = "BasicSweeper", "OptunaSweeper"
LOCAL_LAUNCHERS = ("BasicLauncher", "JoblibLauncher")

# Hydra fills in the first three itself. The next two serve interpolations, and submitit.
_ALWAYS = (
    "runtime.", "overrides.", "job.override_dirname", "job.config.", "job.name", "searchpath",
)  # fmt: skip
_IN_A_RUN = ("run.dir",)
_IN_A_SWEEP = ("sweep.dir", "launcher.", "job.env_set.", "sweeper._target_", "sweeper.params")


def class_of(plugin: DictConfig) -> str:
    """Of `hydra.launcher` or `hydra.sweeper`."""
    return plugin["_target_"].rpartition(".")[2]


def require_honoured(config: DictConfig, *, is_sweep: bool) -> None:
    """`config` is a composed one, with Hydra's own part."""
    sweeper, launcher = class_of(config.hydra.sweeper), class_of(config.hydra.launcher)
    honoured = [*_ALWAYS, *(_IN_A_SWEEP if is_sweep else _IN_A_RUN)]
    if is_sweep and sweeper not in (BASIC_SWEEPER, OPTUNA_SWEEPER):
        raise InputError(f"ilnet cannot use Hydra's {sweeper}; hydra/sweeper is basic or optuna")
    if is_sweep and sweeper == OPTUNA_SWEEPER:
        honoured.append("sweeper.")  # `search` checks them
    if not is_sweep and launcher in LOCAL_LAUNCHERS:
        honoured.append("launcher.")
    if getattr(config.hydra.mode, "name", None) == ("MULTIRUN" if is_sweep else "RUN"):
        honoured.append("mode")
    for key in (key for key in _changed(config) if not key.startswith(tuple(honoured))):
        name = f"hydra.{key}"
        if key.startswith(("launcher.", "sweeper.")) and not is_sweep:
            name = f"hydra/{key.partition('.')[0]}"
        if key.startswith(_IN_A_RUN):
            raise InputError(f"{name} is for a single run; name a sweep's folder with output=")
        if not is_sweep and key.startswith((*_IN_A_SWEEP, "sweeper.", "mode")):
            raise InputError(f"{name} is for `ilnet sweep`, which also takes a single run")
        raise InputError(f"ilnet does not honour {name}; docs/guides/studies.md lists what it does")


def output_of(config: DictConfig, *, is_sweep: bool) -> str | None:
    """`output`, or Hydra's own key for the same folder, resolved."""
    key = "sweep.dir" if is_sweep else "run.dir"
    if key not in _changed(config):
        return None if config.output is None else str(config.output)
    if config.output is not None:
        raise InputError(f"output and hydra.{key} both name the folder; give one of them")
    return str(OmegaConf.select(config.hydra, key))


def _changed(config: DictConfig) -> list[str]:
    given, usual = _flat(config), _usual()
    return [key for key in given | usual if given.get(key) != usual.get(key)]


@cache
def _usual() -> dict[str, Any]:
    return _flat(hydra.compose("config", return_hydra_config=True))


def _flat(config: DictConfig) -> dict[str, Any]:
    return flattened(cast(dict[str, Any], OmegaConf.to_container(config.hydra)))
