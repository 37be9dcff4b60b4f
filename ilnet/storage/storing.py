"""From a model to a checkpoint and back, through the registry and never by importing a name.

A checkpoint's `parts` holds the model's `version`; its `features`, each with a name, version,
settings and column names; the `plugins` that they came from; and a `probe`: the features of a few
trained systems, and a plug-in's predictions there, which show a part that has changed unannounced.
An older model names its code under `frozen`. With `older_estimators`, the models that shipped with
format 2 fill in its missing inputs.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from typing import Any

import pandas as pd
import torch
from torch import Tensor
from torch.nn.parameter import is_lazy

from ilnet import registry
from ilnet.data.properties import Property, property_named
from ilnet.errors import InputError, warn
from ilnet.features.featuriser import Featuriser
from ilnet.features.modes import evaluating
from ilnet.features.states import States
from ilnet.models.abilities import ChecksItself, SolvesItsWeights
from ilnet.models.base import Model
from ilnet.models.domain import Domain
from ilnet.seeding import seeded
from ilnet.storage.checkpoint import MISFITS, Checkpoint, damaged
from ilnet.storage.frozen import FROZEN

# Enough to notice a changed part, and few enough to add little to a file or to loading it.
_PROBED_SYSTEMS, _PROBED_VALUES = 16, 5000
# Relative and absolute: more than machines differ by, since some features are float32.
_PROBE_TOLERANCE = (1e-4, 1e-9)


def checkpoint_of(model: Model, measured: str, domain: Domain | None, **record: Any) -> Checkpoint:
    """`model` as it stands. `record` gives the checkpoint's `config`, `data` and `metrics`."""
    if isinstance(model, SolvesItsWeights):
        model.solve_weights()
    featurisers = model.featurisers()
    used = [property_named(measured), *map(type, [model, *featurisers])]
    entries = [entry for entry in map(registry.entry_of, used) if entry and not entry.is_built_in]
    parts: dict[str, Any] = {
        "version": model.version,
        "features": [
            {
                "name": one.registered_name(),
                "version": one.version,
                "settings": one.settings,
                "names": list(one.names),
            }
            for one in featurisers
        ],
        "plugins": {entry.name: Path(entry.plugin).name for entry in entries if entry.plugin},
        "probe": [],
    }
    if frozen := next((name for name, kind in FROZEN.items() if type(model) is kind), None):
        parts["frozen"] = frozen
    if featurisers and domain:
        count = min(_PROBED_SYSTEMS, 1 + _PROBED_VALUES // len(model.features.names))
        parts["probe"] = _probe(model, property_named(measured), domain.examples(count))
    if domain and not (model.uses_constants or any(one.needs_constants for one in featurisers)):
        domain = replace(domain, constants={})
    stored = domain.stored() if domain else {}
    name, weights = model.registered_name(), _as_built(model)
    return Checkpoint(name, model.settings, weights, measured, parts, stored, **record)


@contextmanager
def holding(model: Model, weights: dict[str, Tensor]) -> Iterator[None]:
    """Within the block, `model` has these weights."""
    own = model.state_dict()
    if all(one.data_ptr() == own[name].data_ptr() for name, one in weights.items()):
        yield
        return
    own = {name: one.clone() for name, one in own.items()}
    model.load_state_dict(weights)
    try:
        yield
    finally:
        model.load_state_dict(own)


def _as_built(model: Model) -> dict[str, Tensor]:
    """Its weights, under the names that its constructor gives them.

    `torch.compile`, pruning and parametrisations rename a layer's tensors, but leave the ones in
    effect at their old attributes.
    """
    own = model.state_dict()
    if model.is_deterministic and model.is_built_in:  # which are slow to build, and never wrapped
        return own
    try:
        with torch.device("meta"):
            built = model.build(model.untrained().featurisers(), model.settings).state_dict()
    except (NotImplementedError, RuntimeError):  # a constructor that reads a tensor's value
        return {name.replace("_orig_mod.", ""): values for name, values in own.items()}
    with suppress(AttributeError), torch.no_grad():
        found = {name: own[name] if name in own else attrgetter(name)(model) for name in built}
        if all(is_lazy(one) or one.shape == found[name].shape for name, one in built.items()):
            return found
    warn(
        f"{type(model).__name__}'s layers are not those that its constructor builds, so ilnet.load "
        "cannot open its checkpoint; build them in the constructor, or use its state_dict"
    )
    return own


@torch.inference_mode(False)  # or its weights could never be differentiated
def restore(checkpoint: Checkpoint, path: str | Path, **settings: Any) -> Model:
    """The model of `checkpoint`, on the CPU.

    `settings` replace stored ones. An older model passes over those that came after it.
    """
    try:
        model = _restore(checkpoint, settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except MISFITS as error:
        if checkpoint.parts.get("plugins"):
            raise InputError(
                f"{path} does not fit {checkpoint.kind} as its plug-in now stands; "
                "go back to the code that trained it, or train it again"
            ) from error
        raise damaged(path, "its parts do not fit together") from error
    model.origin = replace(checkpoint, weights={})
    return model.eval()


def frozen_class(checkpoint: Checkpoint) -> type[Model] | None:
    """The code of an older model, which stands in for whatever has its registered name today."""
    if (name := checkpoint.parts.get("frozen")) is None:
        return None
    if not isinstance(name, str) or name not in FROZEN:
        raise InputError(f"this release has no code for its model, the {name}; upgrade ilnet")
    return FROZEN[name]


def _restore(checkpoint: Checkpoint, settings: dict[str, Any]) -> Model:
    features = checkpoint.parts["features"]
    measured = _part(Property.role, checkpoint.property, checkpoint)
    kind = frozen_class(checkpoint) or _part(
        Model.role, checkpoint.kind, checkpoint, checkpoint.parts["version"]
    )
    if "frozen" in checkpoint.parts:
        settings = {name: value for name, value in settings.items() if name in kind.defaults()}
    kinds = [_part(Featuriser.role, one["name"], checkpoint, one["version"]) for one in features]

    def build() -> Model:
        built = [own(**one["settings"]) for own, one in zip(kinds, features, strict=True)]
        return kind.build(built, checkpoint.settings | settings)

    # A dry run first, so that a file's settings cannot ask for more memory than its weights take.
    empty = None
    with suppress(NotImplementedError, RuntimeError), torch.device("meta"):
        empty = build()  # a constructor that reads a tensor's value cannot run here
    if empty is not None:
        for featuriser, stored in zip(empty.featurisers(), features, strict=True):
            if list(featuriser.names) != stored.get("names", list(featuriser.names)):
                raise _changed(f"featuriser {stored['name']}", "has other columns")
        with warnings.catch_warnings(action="ignore"):
            empty.load_state_dict(
                {name: one.to("meta") for name, one in checkpoint.weights.items()}
            )
    # A constructor that draws a start must not use up the numbers of a seeded program or run.
    with nullcontext() if kind.is_deterministic else seeded(0):
        model = build()
    model.load_state_dict(checkpoint.weights)
    if isinstance(model, ChecksItself):
        model.self_test()
    if probe := checkpoint.parts.get("probe"):
        # Only the constants are read, so the thousands of systems need not be.
        domain = Domain.from_stored(
            checkpoint.domain | {"systems": checkpoint.domain["systems"][:1]}
        )
        _check_probe(model, measured, probe, domain)
    return model


def _part(role: str, name: str, checkpoint: Checkpoint, version: int | None = None) -> Any:
    try:
        part = registry.lookup(role, name)
    except InputError:
        plugin = checkpoint.parts.get("plugins", {}).get(name)
        raise InputError(
            f"its {role} {name!r} is not registered; "
            + (f"it came from {plugin}, so load that" if plugin else "load the file that has it")
            + " with --plugin, or in Python with ilnet.load(..., plugins=[...])"
        ) from None
    if version is not None and part.version != version:
        raise InputError(
            f"it was trained with version {version} of the {role} {name!r}, which is now at "
            f"{part.version}; train it again, or go back to that version"
        )
    return part


@torch.no_grad()
def _probe(model: Model, measured: Property, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """`rows`, each with its `values` of the features, and then of a plug-in's model."""
    if not rows:
        return []
    table, device = pd.DataFrame(rows), next(iter(model.state_dict().values())).device
    states = States.of(table.drop(columns=[] if measured.has_solute else "gas"), device, ())
    states = states.with_columns(**dict.fromkeys(model.further_inputs(), torch.ones_like(states.T)))
    with evaluating(model):
        values = model.features.columns(states)
        if not type(model).__module__.startswith("ilnet."):
            values = torch.column_stack([values, model(states)])
    return [row | {"values": own} for row, own in zip(rows, values.tolist(), strict=True)]


def _check_probe(
    model: Model, measured: Property, probe: list[dict[str, Any]], domain: Domain
) -> None:
    probe = [row for row in probe if domain.is_as_trained(row["gas"], row["liquid"])]
    with warnings.catch_warnings(action="ignore"):
        again = _probe(model, measured, probe)
    featurisers = " + ".join(one.registered_name() for one in model.featurisers())
    columns = [
        (f"featuriser {featurisers}", f"gives other values of {n}") for n in model.features.names
    ]
    columns.append((f"model {model.registered_name()}", "gives other predictions"))
    relative, absolute = _PROBE_TOLERANCE
    for before, now in zip(probe, again, strict=True):
        for column, old, new in zip(columns, before["values"], now["values"], strict=False):
            was_finite = old is not None and math.isfinite(old)
            if was_finite and not abs(new - old) <= relative * abs(old) + absolute:
                raise _changed(*column)


def _changed(part: str, how: str) -> InputError:
    return InputError(
        f"the {part} {how} than in training; train it again, or go back to the code of then"
    )
