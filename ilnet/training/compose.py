"""From Hydra overrides to a validated `Config`."""

import difflib
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, cast

import hydra
import yaml
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ilnet.errors import InputError
from ilnet.files import bundled
from ilnet.training.config import MODEL_CONFIGS, Config

# Their values are paths and names, in which `=`, brackets and spaces are not Hydra's grammar.
_TEXT_KEYS = ("output", "data.path", "data.gas", "data.liquid", "model.init")
_LAUNCHER_EXTRAS = {"ray": "ray", "submitit": "slurm"}


def compose(overrides: Sequence[str] = (), config_dir: str | Path | None = None) -> Config:
    """The configuration of one run. `config_dir` is a user's folder, laid out like `conf/`."""
    with hydra_session():
        return validated(hydra.compose("config", prepared(overrides, config_dir)))


def prepared(overrides: Sequence[str], config_dir: str | Path | None) -> list[str]:
    """`overrides` with their text values quoted, and the user's folder on the search path."""
    result = []
    for override in overrides:
        key, _, value = override.partition("=")
        if key in _TEXT_KEYS and value != "null" and not value.startswith(("'", '"')):
            whole = key == "output" or Path(value).exists()
            parts = [value] if whole else _split_choices(value)
            override = f"{key}={','.join(map(quoted, parts))}"
        elif key == "data.at" and not value.startswith(("'", '"')):
            override = f"{key}={quoted(value)}"
        elif key == "data.columns" and not re.search("['\"]", value):
            columns = filter(None, value.removeprefix("[").removesuffix("]").split(","))
            override = f"{key}=[{','.join(map(quoted, columns))}]"
        result.append(override)
    if config_dir is not None:
        result.append(f"hydra.searchpath=[{quoted(f'file://{Path(config_dir).resolve()}')}]")
    return result


def quoted(text: str) -> str:
    """`text` as a literal value in Hydra's grammar."""
    return "'" + text.replace("'", "\\'").replace("${", "\\${").rstrip("\\") + "'"


def _split_choices(value: str) -> list[str]:
    """Split at commas, except those of `[P6,6,6,14]` and `1,3-dimethylimidazolium`."""
    return re.split(r",(?!\d+[-,\]])", value)


@contextmanager
def hydra_session() -> Iterator[None]:
    """Hydra, set up on the bundled `conf/`, with its errors turned into `InputError`s."""
    try:
        with hydra.initialize_config_dir(
            str(bundled("conf")), job_name="ilnet", version_base="1.3"
        ):
            yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError) as error:
        raise InputError(_explain(error)) from error


def validated(composed: DictConfig) -> Config:
    values = cast(dict[str, Any], OmegaConf.to_container(composed, resolve=True))
    values.pop("stages", None)
    kind = values["model"].get("kind") if isinstance(values["model"], dict) else None
    if kind not in MODEL_CONFIGS:
        raise InputError(f"model.kind={kind} is not one of {', '.join(MODEL_CONFIGS)}")
    if not isinstance(hidden := values["model"].get("hidden", []), list):
        raise InputError(f"model.hidden={hidden} must be a list, as in model.hidden=[6,8]")
    schema = OmegaConf.structured(Config)
    schema.model = OmegaConf.structured(MODEL_CONFIGS[kind])
    try:
        typed = OmegaConf.merge(schema, _literal(values))
        return cast(Config, OmegaConf.to_object(typed))
    except OmegaConfBaseException as error:
        raise InputError(_explain(error)) from error


def as_yaml(config: Config) -> str:
    return OmegaConf.to_yaml(_literal(asdict(config)))


def flattened(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        nested = isinstance(value, Mapping)
        flat |= flattened(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def _literal(value: Any) -> Any:
    """Resolved values, protected from being resolved again."""
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    return value.replace("${", "\\${") if isinstance(value, str) else value


def _explain(error: BaseException) -> str:
    first_line = str(error).strip().splitlines()[0]
    if isinstance(error, MissingConfigException):
        group, _, name = (error.missing_cfg_file or "").rpartition("/")
        if extra := _LAUNCHER_EXTRAS.get(name.partition("_")[0]):
            return f"{group}={name} needs ilnet's `{extra}` extra: pip install '.[{extra}]'"
        hint = "; for a file, use data.path=FILE" if group == "data" else ""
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
    files["model."] = sorted((conf / "model").glob("*.yaml"))
    known = {
        name
        for prefix, paths in files.items()
        for path in paths
        for name in flattened(yaml.safe_load(path.read_text(encoding="utf-8")), prefix)
    }
    if key in known:
        return "; it belongs to another model"
    endings = [name for name in sorted(known) if name.rpartition(".")[2] in key]
    near = difflib.get_close_matches(key, sorted(known), n=1, cutoff=0.75) or endings
    return f"; did you mean {near[0]}?" if near else "; docs/config.md lists them"
