"""The config's open sections, whose keys depend on the parts that are chosen.

Each function completes one with its part's defaults, and refuses a key that the part lacks.
"""

import difflib
import inspect
from collections.abc import Collection, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import cache
from numbers import Real
from typing import Any

import lightning
import yaml

from ilnet import registry
from ilnet.errors import InputError, require_between, require_one_of
from ilnet.features.featuriser import Featuriser
from ilnet.features.part import is_plain
from ilnet.files import bundled, plain
from ilnet.models.base import Model
from ilnet.solvers.least_squares import Settings
from ilnet.training.optimizers import Method, presets

Section = dict[str, Any]

_RESERVED = {"kind", "init", "optimizer", "learning_rate", *Model.training_keys}
_HARDWARE = ("accelerator", "threads")
_SET_ELSEWHERE = ("logger", "callbacks", "plugins")


def defaults_of(part: type[Model] | type[Featuriser]) -> Section:
    """The constructor's defaults that a config can hold."""
    return {name: plain(value) for name, value in part.defaults().items() if is_plain(value)}


def model_defaults(kind: str) -> Section:
    """Its file in `conf/model/`, or else its keys for training and its constructor's."""
    model = registry.lookup(Model.role, kind)
    if kind in _bundled_models():
        return deepcopy(_bundled_models()[kind])
    return {"kind": kind, **model.training_keys, **defaults_of(model)}


def model_keys(kind: str) -> set[str]:
    """The keys under `model.` that it takes."""
    model = registry.lookup(Model.role, kind)
    free = model.defaults() if _is_own(model) else ()
    return {*model_defaults(kind), *free, *(["descriptors"] if model.default_features else [])}


def model_section(given: Any, measured: str) -> Section:
    kind = given.get("kind") if isinstance(given, Mapping) else None
    require_one_of("model.kind", kind, list(registry.entries(Model.role)))
    model, defaults = registry.lookup(Model.role, str(kind)), model_defaults(str(kind))
    for name in _RESERVED & model.defaults().keys():
        raise InputError(f"model.{name} has another meaning; rename that argument of {kind}")
    if model.only_for not in (None, measured):
        raise InputError(f"model={kind} is for property={model.only_for}, not {measured}")
    if "descriptors" in given and model.default_features:
        defaults.setdefault("descriptors", 5)
    others = {key for section in _bundled_models().values() for key in section}
    for key in (given.keys() - defaults.keys()) & others:
        raise InputError(f"model.{key} is not a config key here; it belongs to another model")
    section = _completed("model", given, defaults, model.defaults() if _is_own(model) else ())
    require_between("model.epochs", section.get("epochs", 1), 1)
    return section


def features_section(given: Mapping[str, Any] | None, model: Section) -> Section:
    if not given:
        names = registry.lookup(Model.role, model["kind"]).default_features or ()
        given = dict.fromkeys([names] if isinstance(names, str) else names)
    section = {}
    for name, settings in given.items():
        featuriser = registry.lookup(Featuriser.role, name)
        defaults = defaults_of(featuriser)
        if "descriptors" in defaults and "descriptors" in model and not _is_own(featuriser):
            defaults["descriptors"] = model["descriptors"]
        settings = {key: value for key, value in (settings or {}).items() if value is not None}
        section[name] = _completed(f"features.{name}", settings, defaults, featuriser.defaults())
    return section


def optimizer_section(given: Mapping[str, Any] | None, model: Section) -> Section:
    kind, section = registry.lookup(Model.role, model["kind"]), dict(given or {})
    if "_target_" not in section:
        name = section.get("name", kind.default_optimizer)
        require_one_of("optimizer.name", name, list(presets()))
        section = presets()[name] | section
    # Two keys under `model.` are other names for an optimiser's own.
    usual = model_defaults(model["kind"]) if not _is_own(kind) else model
    older = {k: v for k, v in model.get("optimizer", {}).items() if v != usual["optimizer"][k]}
    if model.get("learning_rate") != usual.get("learning_rate"):
        older["lr"] = model["learning_rate"]
    method = Method.of(section | older, kind)
    known = inspect.signature(Settings if method.is_least_squares else method.make).parameters
    if not any(one.kind == one.VAR_KEYWORD for one in known.values()):
        for key in (key for key in method.settings if key not in known):
            raise InputError(f"optimizer={method.name} has no setting {key}{nearest(key, known)}")
    return section | older


def trainer_section(given: Mapping[str, Any]) -> Section:
    known = {*inspect.signature(lightning.Trainer).parameters, *_HARDWARE} - set(_SET_ELSEWHERE)
    for key in (key for key in given if key not in known):
        hint = f"; write {key}=" if key in _SET_ELSEWHERE else nearest(key, known, "trainer.")
        raise InputError(f"trainer.{key} is not a config key here{hint}")
    require_between("trainer.threads", given["threads"], 1, 1024)
    if given.get("max_epochs") not in (None, -1):
        require_between("trainer.max_epochs", given["max_epochs"], 1)
    return dict(given)


def trainer_arguments(trainer: Section) -> Section:
    """What goes to `lightning.Trainer` as it stands."""
    return {key: v for key, v in trainer.items() if key not in _HARDWARE and v is not None}


def implied(model: Section) -> Section:
    """The features and the optimiser of a config that names neither."""
    return {"features": features_section(None, model), "optimizer": optimizer_section(None, model)}


def nearest(key: str, known: Collection[str], prefix: str = "") -> str:
    endings = [name for name in sorted(known) if name.rpartition(".")[2] in key]
    near = difflib.get_close_matches(key, sorted(known), n=1, cutoff=0.75) or endings
    return f"; did you mean {prefix}{near[0]}?" if near else "; docs/reference/config.md lists them"


def _completed(prefix: str, given: Mapping, defaults: Section, free: Collection[str]) -> Section:
    """`given` over `defaults`, each of its default's type. Keys in `free` take any number."""
    for key in (key for key in given if key not in (*defaults, *free)):
        hint = nearest(key, defaults, f"{prefix}.")
        raise InputError(f"{prefix}.{key} is not a config key here{hint}")
    section = defaults | dict(given)
    for key, value in section.items():
        default, name = defaults.get(key), f"{prefix}.{key}"
        if value == "???":
            raise InputError(f"{name} has no default, so it must be given")
        if key in free and (value is None or isinstance(default, dict)):
            continue
        if isinstance(default, dict) and isinstance(value, Mapping):
            section[key] = _completed(name, value, default, ())
        elif isinstance(default, list | dict) and not isinstance(value, type(default)):
            raise InputError(f"{name}={value} must be like {name}={default}".replace(", ", ","))
        elif isinstance(default, Real) and not isinstance(default, bool):
            value = section[key] = _number(name, value)
            if isinstance(default, float):
                section[key] = float(value)
            elif not isinstance(value, int) and key not in free:
                raise InputError(f"{name}={value} must be a whole number")
    return section


def _number(name: str, value: Any) -> float:
    """A number may come in quotes."""
    for kind in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return kind(value)
    if not isinstance(value, int | float):
        raise InputError(f"{name}={value} must be a number")
    return value


def _is_own(part: type) -> bool:
    entry = registry.entry_of(part)
    return not (entry and entry.is_built_in)


@cache
def _bundled_models() -> dict[str, Section]:
    paths = (bundled("conf") / "model").glob("*.yaml")
    return {path.stem: yaml.safe_load(path.read_text(encoding="utf-8")) for path in paths}
