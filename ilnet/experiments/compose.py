"""From Hydra overrides to a validated `Config`, and back to text."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import hydra
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ilnet import registry
from ilnet.data.properties import property_named
from ilnet.errors import InputError, warn
from ilnet.experiments import sections
from ilnet.experiments.config import Config
from ilnet.experiments.hydra_settings import output_of, require_honoured
from ilnet.experiments.session import explain, hydra_session
from ilnet.training.sizes import USUAL_RESTARTS, suitable_optimizer, suitable_restarts


def compose(overrides: Sequence[str] = (), config_dir: str | Path | None = None) -> Config:
    """The configuration of one run. `config_dir` is a user's folder, laid out like `conf/`."""
    with hydra_session(overrides, config_dir) as arguments:
        composed = hydra.compose("config", arguments, return_hydra_config=True)
        require_honoured(composed, is_sweep=False)
        if composed.get("stages"):
            warn("this is one run, with none of the experiment's stages; `ilnet sweep` runs them")
        return validated(resolved(composed) | {"output": output_of(composed, is_sweep=False)})


def resolved(composed: DictConfig) -> dict[str, Any]:
    """The plain values of one run."""
    keys = [key for key in composed if key not in ("hydra", "stages")]
    return {
        str(key): OmegaConf.to_container(value, resolve=True)
        if OmegaConf.is_config(value := composed[key])
        else value
        for key in keys
    }


def validated(values: dict[str, Any]) -> Config:
    registry.load_plugins(values["plugins"])
    named = {key: values.get(key) for key in ("optimizer", "restarts")}
    model = sections.model_section(values["model"], values["property"])
    values = values | {
        "model": model,
        "features": sections.features_section(values.get("features"), model),
        "optimizer": sections.optimizer_section(values.get("optimizer"), model),
        "restarts": USUAL_RESTARTS if values["restarts"] is None else values["restarts"],
        "logger": values.get("logger") or {},
        "callbacks": values.get("callbacks") or {},
        "trainer": sections.trainer_section(values["trainer"]),
        "split": "gas"
        if values["split"] == "solute"
        else values["split"] or property_named(values["property"]).split,
    }
    try:
        typed = OmegaConf.merge(OmegaConf.structured(Config), literal(values))
        return _fitted_to_size(cast(Config, OmegaConf.to_object(typed)), **named)
    except OmegaConfBaseException as error:
        raise InputError(explain(error)) from error


def _fitted_to_size(config: Config, optimizer: Any, restarts: int | None) -> Config:
    """With the defaults that suit the model, for those of these two that the user left open."""
    settings = dict(optimizer or {})
    is_named = bool({"name", "_target_"} & settings.keys())
    if config.model_class().is_deterministic or (is_named and restarts is not None):
        return config
    model = config.build_model()
    if not is_named:
        settings["name"] = suitable_optimizer(model, settings)
        config.optimizer = sections.optimizer_section(settings, config.model)
    if restarts is None:
        config.restarts = suitable_restarts(model)
    return config


def as_yaml(config: Config) -> str:
    return OmegaConf.to_yaml(literal(config.as_written()))


def literal(value: Any) -> Any:
    """Resolved values, protected from being resolved again."""
    if isinstance(value, dict):
        return {key: literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(literal, value))
    return value.replace("${", "\\${") if isinstance(value, str) else value
