"""The predictor that a checkpoint, or a packaged correlation, stands for."""

from functools import cache
from pathlib import Path

import torch

from ilnet import registry
from ilnet.data.properties import Property
from ilnet.devices import resolve_device
from ilnet.errors import InputError
from ilnet.inference.liquid import LiquidPredictor
from ilnet.inference.predictor import Predictor
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.inference.solute import SolutePredictor
from ilnet.models.correlations.base import Correlation
from ilnet.models.correlations.methods import method_named
from ilnet.models.correlations.packaged import printed, refitted
from ilnet.storage.checkpoint import Checkpoint, find_checkpoint, shipped_checkpoints
from ilnet.storage.storing import checkpoint_of

Device = str | torch.device
Solubility = str | Path | SolubilityPredictor  # a checkpoint, or one that is already open
AnyPredictor = SolubilityPredictor | SolutePredictor | LiquidPredictor


def load_predictor(name_or_path: str | Path, device: Device = "cpu") -> AnyPredictor:
    predictor = predictor_of(Checkpoint.load(name_or_path), device, name_or_path)
    predictor.file = find_checkpoint(name_or_path)
    return predictor


def predictor_of(
    checkpoint: Checkpoint, device: Device = "cpu", path: str | Path = "the checkpoint"
) -> AnyPredictor:
    entry = registry.entries(Property.role).get(checkpoint.property)
    if entry is None or not entry.part.has_solute:
        return LiquidPredictor(checkpoint, device, path)
    kind = SolubilityPredictor if entry.part.is_solubility else SolutePredictor
    return kind(checkpoint, device, path)


def load_solubility(name_or_path: Solubility, device: Device = "cpu") -> SolubilityPredictor:
    if isinstance(name_or_path, Predictor):
        predictor: Predictor = name_or_path
        name: str | Path = "that model"
    else:
        predictor, name = load_predictor(name_or_path, device), name_or_path
    if not isinstance(predictor, SolubilityPredictor):
        raise InputError(f"{name} gives the {predictor.measured.title}, not a solubility")
    return predictor


def shared_solubility(name_or_path: Solubility, device: Device = "cpu") -> SolubilityPredictor:
    """For a caller that only asks, and hands it to no user: a shipped model is opened once."""
    if isinstance(name_or_path, str) and name_or_path in shipped_checkpoints():
        return _opened_once(name_or_path, resolve_device(device))
    return load_solubility(name_or_path, device)


_opened_once = cache(load_solubility)


def load_liquid(
    measured: str,
    method: str | None,
    checkpoint: LiquidPredictor | str | Path | None,
    device: Device = "cpu",
) -> LiquidPredictor:
    """The model of the property `measured` that a user's method or checkpoint stands for."""
    if checkpoint is None:
        return LiquidPredictor(packaged(method_named(method, measured)), device)
    if isinstance(checkpoint, LiquidPredictor):
        stored, path = checkpoint.current_checkpoint(), "the checkpoint"
    else:
        stored, path = Checkpoint.load(checkpoint), str(checkpoint)
    if stored.property != measured:
        command = stored.property if stored.property in ("conductivity", "sound") else "predict"
        raise InputError(f"that checkpoint is for `ilnet {command}`")
    if method not in (None, stored.kind):
        raise InputError(f"that checkpoint holds {stored.kind}, not {method}; leave out --method")
    return LiquidPredictor(stored, device, path)


def packaged(method: type[Correlation]) -> Checkpoint:
    """A correlation with the coefficients that ship: the paper's, or those regressed for ilnet."""
    entry = refitted(method.name)
    coefficients = printed(method.name) or entry.get("correlation")
    if not coefficients or method.only_for is None:
        raise InputError(
            f"{method.name} has coefficients for each liquid; fit them with --fit FILE "
            "--save MODEL, and predict with --checkpoint MODEL"
        )
    record = {name: entry.get(name, {}) for name in ("data", "metrics")}
    coefficients = {"margins": entry.get("margins", ())} | coefficients
    return checkpoint_of(method.of(**coefficients), method.only_for, None, **record)
