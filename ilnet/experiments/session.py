"""Hydra, set up on `conf/` and on the registered parts, apart from any Hydra of the caller's."""

import re
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, QuotedString
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.version import VersionBase
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ilnet import registry
from ilnet.data.datasets import Dataset
from ilnet.data.properties import Property
from ilnet.errors import InputError
from ilnet.experiments import sections
from ilnet.experiments.overrides import key_of, prepared, quoted
from ilnet.experiments.saved import SavedConfig
from ilnet.features.featuriser import Featuriser
from ilnet.files import bundled
from ilnet.models.base import Model

_HYDRA = threading.RLock()  # its state is the whole process's, so threads take turns with it
_EXTRAS = {"ray": "ray", "submitit": "slurm", "optuna": "optuna"}  # by a plug-in's first word
_HINTS = {
    "data": "; for a file, use data.path=FILE",
    **dict.fromkeys(("model", "features", "property"), "; for your own, add plugins=[FILE]"),
}


@contextmanager
def hydra_session(overrides: Sequence[str], config_dir: str | Path | None) -> Iterator[list[str]]:
    """Yields the user's `overrides` as Hydra takes them, with the plug-ins that they name loaded.

    The first may be a saved config. Hydra's errors become `InputError`s.
    """
    saved, overrides = SavedConfig.among(overrides)
    arguments = prepared(overrides)
    if config_dir is not None:
        if "hydra.searchpath" in map(key_of, arguments):
            raise InputError("--config-dir sets hydra.searchpath; give one of them")
        arguments.append(f"hydra.searchpath=[{quoted(f'file://{Path(config_dir).resolve()}')}]")
    try:
        registry.load_plugins(_plugins(arguments, config_dir) or (saved.plugins() if saved else []))
        conf = str(bundled("conf"))
        with (
            _HYDRA,
            _apart(),
            hydra.initialize_config_dir(conf, job_name="ilnet", version_base="1.3"),
        ):
            _store_parts()
            if saved:
                ConfigStore.instance().store("file", saved.node(arguments), "saved", "_global_")
                arguments = [*saved.choices(arguments), "+saved=file", *arguments]
            yield arguments
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(explain(error)) from error


def flattened(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        nested = isinstance(value, Mapping)
        flat |= flattened(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def explain(error: BaseException) -> str:
    first_line = str(error).strip().splitlines()[0]
    if isinstance(error, MissingConfigException):
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if extra := _EXTRAS.get(name.partition("_")[0]):
            return f"{group}={name} needs ilnet's `{extra}` extra: pip install '.[{extra}]'"
        hint = _HINTS.get(group, "")
        return f"{group}={name} is not one of {', '.join(error.options or ())}{hint}"
    if isinstance(error, OverrideParseException):
        return f"cannot read {error.override!r}: write key=value, such as model.hidden=[6,8]"
    if isinstance(error, yaml.YAMLError):
        return "a config file is not valid YAML: " + " ".join(str(error).split())
    if isinstance(error, OmegaConfBaseException):
        return f"{error.full_key}: {first_line}"
    if unknown := re.match(r"Could not override '([^']+)'", first_line):
        return f"{unknown[1]} is not a config key here{_nearest_key(unknown[1])}"
    if ambiguous := re.match(r"Ambiguous value for argument '(.+)'", first_line):
        return f"{ambiguous[1]} lists several values: use `ilnet sweep`, or brackets for a list"
    cause = error.__cause__
    return (
        f"{first_line.rstrip(':')}: {str(cause).splitlines()[0]}"
        if cause
        else " ".join(str(error).split())
    )


def _nearest_key(key: str) -> str:
    conf = bundled("conf")
    files = {"": [conf / "config.yaml"], "data.": [conf / "data/demo.yaml"]}
    files |= {f"{group}.": sorted((conf / group).glob("*.yaml")) for group in ("model", "trainer")}
    known = {
        name
        for prefix, paths in files.items()
        for path in paths
        for name in flattened(yaml.safe_load(path.read_text(encoding="utf-8")), prefix)
    }
    return sections.nearest(key, known)


def _plugins(overrides: Sequence[str], config_dir: str | Path | None) -> list[str]:
    """Those of the command line and of the user's experiment, whose parts Hydra must know first."""
    plugins = _values_of("plugins", overrides)
    for name in _values_of("experiment", overrides) if config_dir and not plugins else ():
        with suppress(OSError):  # Hydra says so, if it is not among the bundled ones either
            experiment = OmegaConf.load(Path(config_dir or "", "experiment", f"{name}.yaml"))
            plugins += experiment.get("plugins", [])  # type: ignore[arg-type]
    return plugins


def _values_of(key: str, overrides: Sequence[str]) -> list[str]:
    """Every value that `overrides` give `key`, in a list or as a sweep of them."""
    found: list[str] = []
    for override in OverridesParser.create().parse_overrides(list(overrides)):
        if override.key_or_group == key and not isinstance(value := override.value(), Glob):
            listed: Any = list(override.sweep_iterator()) if override.is_choice_sweep() else [value]
            found += [_text(item) for one in listed for item in _as_list(one)]
    return found


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _text(value: Any) -> str:
    return value.text if isinstance(value, QuotedString) else str(value)


def _store_parts() -> None:
    """Make each registered part an option of its group, unless `conf/` has a file for it."""

    def store(group: str, name: str, node: dict[str, Any], package: str | None = None) -> None:
        if not (bundled("conf") / group / f"{name}.yaml").exists():
            ConfigStore.instance().store(name, node, group, package)

    for name in registry.entries(Dataset.role):
        store("data", name, {"defaults": ["demo", "_self_"], "name": name})
    for name, entry in registry.entries(Featuriser.role).items():
        store("features", name, {name: sections.defaults_of(entry.part)})
    for name in registry.entries(Model.role):
        store("model", name, sections.model_defaults(name))
    for name, entry in registry.entries(Property.role).items():
        choices = [{"override /data": entry.part.data}, {"override /model": entry.part.model}]
        choices = (
            [] if entry.part.is_solubility else choices
        )  # which leaves its data set the choice
        store("property", name, {"defaults": ["_self_", *choices], "property": name}, "_global_")


@contextmanager
def _apart() -> Iterator[None]:
    """Set aside what Hydra keeps for the whole process, and put it back afterwards."""
    Plugins.instance()  # the launchers store their configs when they are first found
    own = ("hydra", "_dummy_empty_config_.yaml")
    repository = {name: node for name, node in ConfigStore.instance().repo.items() if name in own}
    with ExitStack() as stack:
        for singleton, name, blank in (
            (GlobalHydra, "hydra", None),
            (ConfigStore, "repo", repository),
            (HydraConfig, "cfg", None),
            (JobRuntime, "conf", OmegaConf.create()),
            (VersionBase, "version_base", VersionBase.instance().version_base),
        ):
            stack.callback(_set, singleton, name, getattr(singleton(), name))
            _set(singleton, name, blank)
        yield


def _set(singleton: type, name: str, value: Any) -> None:
    setattr(singleton(), name, value)
