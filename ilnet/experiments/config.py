"""One run's configuration, and the parts that it names. `conf/` has the defaults."""

import hashlib
import json
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import pandas as pd

from ilnet import registry
from ilnet.chemistry import with_constants
from ilnet.consistency.cases import RowPlan
from ilnet.data.datasets import Dataset, datasets
from ilnet.data.inputs import name_problems
from ilnet.data.loading import load_rows, observation_sets, with_observations
from ilnet.data.properties import Property, property_named
from ilnet.data.provenance import content_key, describe_data, fingerprint, is_simulated
from ilnet.data.selection import Selection
from ilnet.data.splits import BY_SPECIES, twins
from ilnet.errors import InputError, require_between, warn
from ilnet.evidence.expected import expected
from ilnet.evidence.swaps import warn_of_own_rows
from ilnet.experiments import sections
from ilnet.features.featuriser import Featuriser
from ilnet.inference.filling import with_absent_inputs
from ilnet.models.abilities import LearnsFromObservations, WeighsUncertainties
from ilnet.models.base import Model
from ilnet.models.rows import columns_to_read
from ilnet.readers.options import ReadOptions
from ilnet.seeding import seeded
from ilnet.storage.checkpoint import Checkpoint, find_checkpoint
from ilnet.storage.storing import frozen_class, restore
from ilnet.training.scoreboard import Rules

_FORMER_FEATURES: dict[str, Any] = {"molecular": {}, "polarity": {}}  # in a hybrid's stored configs


@dataclass
class DataConfig:
    name: str
    path: str | None
    plus: list[str]
    keep_repeats: bool
    gas: str | None
    liquid: str | None
    temperature_unit: str | None
    pressure_unit: str | None
    at: str | None
    columns: list[str]
    sheet: str | None
    encoding: str | None
    decimal: str | None
    blanks: str | None
    observations: bool = True

    def options(self) -> ReadOptions:
        return ReadOptions(**{f.name: getattr(self, f.name) for f in fields(ReadOptions)})

    def sources(self) -> list[str | Path]:
        return [self.name if self.path is None else Path(self.path).expanduser(), *self.plus]


@dataclass
class Config:
    """docs/reference/config.md explains the keys. `sections` has completed and checked them."""

    data: DataConfig
    model: dict[str, Any]
    features: dict[str, Any]  # each featuriser's settings, by name
    optimizer: dict[str, Any]
    logger: dict[str, Any]
    callbacks: dict[str, Any]
    trainer: dict[str, Any]
    plugins: list[str]
    output: str | None
    seed: int
    quality: str
    verdicts: str
    control: bool
    split: str
    test_fraction: float
    validation_fraction: float
    folds: int
    restarts: int
    batch_size: int | None
    property: str
    train_fraction: float
    nested: bool
    areas: str = "published"

    def __post_init__(self) -> None:
        require_between("folds", self.folds, 2)
        self.row_plan(), self.rules()  # each checks its own keys

    def measured(self) -> Property:
        return property_named(self.property)

    def model_class(self) -> type[Model]:
        return registry.lookup(Model.role, self.model["kind"])

    def row_plan(self) -> RowPlan:
        keys = {f.name: getattr(self, f.name) for f in fields(RowPlan) if f.name != "device"}
        return RowPlan(**keys, device=self.trainer["accelerator"])

    def rules(self) -> Rules:
        keys = {f.name: self.model[f.name] for f in fields(Rules)[2:] if f.name in self.model}
        return Rules(self.restarts, self.seed, **keys)

    def starting_checkpoint(self) -> Path | None:
        return find_checkpoint(self.model["init"]) if self.model.get("init") else None

    def load(self) -> Selection:
        """The rows of the data, before any split, and any observations that the model uses.

        Liquids that the model cannot take go now, so that no split has them. A `nested` evaluation
        keeps them until it has drawn its folds, which other models must share.
        """
        data = self.data
        if data.path is None:
            registry.lookup(Dataset.role, data.name)
        sources, also = data.sources(), columns_to_read(self.model_class())
        loaded = load_rows(
            sources,
            self.measured(),
            data.options(),
            keep_repeats=data.keep_repeats,
            also=also,
            expected=expected,
        )
        warn_of_own_rows(sources[0], self.measured(), loaded.rows)
        liquids, may_drop = loaded.rows["liquid"], self.measured().is_solubility and not self.nested
        if may_drop and name_problems(liquids, "liquid", with_constants).any():
            problems = name_problems(liquids, "liquid", self.build_model().check_species)
            loaded = loaded.without_problems(problems).renumbered()
        if issubclass(self.model_class(), LearnsFromObservations):
            names = observation_sets(sources, self.measured(), brought=data.observations)
            loaded = with_observations(loaded, names, data.options())
        elif names := observation_sets(sources, self.measured(), brought=False):
            warn(f"model={self.model['kind']} learns from no observations, so not from {names[0]}")
        return with_absent_inputs(loaded, self.model_class())

    def build_model(self) -> Model:
        """A new model, the same for the same seed; or that of `model.init`."""
        kind = self.model_class()
        arguments = {name: self.model[name] for name in kind.defaults() if name in self.model}
        if start := self.starting_checkpoint():
            stored = Checkpoint.load(start)
            if stored.kind != self.model["kind"]:
                raise InputError(
                    f"model.init={self.model['init']} is not a {self.model['kind']} model"
                )
            is_former = stored.kind == "hybrid" and self.features == _FORMER_FEATURES
            if self.features != sections.implied(self.model)["features"] and not is_former:
                raise InputError("model.init brings its own features; leave out features=")
            own = [part["name"] for part in stored.parts["features"]]
            if is_former and own != [*self.features]:
                warn(f"model.init brings its own features, [{','.join(own)}]; leave out features=")
            for name in kind.fixes_shapes:
                if arguments[name] != stored.settings[name]:
                    raise InputError(
                        f"model.init fixes model.{name} at {stored.settings[name]}; give that value"
                    )
            return restore(stored, start, **arguments)
        with seeded(self.seed):
            features = [
                registry.lookup(Featuriser.role, name)(**settings)
                for name, settings in self.features.items()
            ]
            return kind.build(features, arguments)

    def own_parts(self) -> list[registry.Entry]:
        """The parts in use that are not built in."""
        sets = [self.data.name, *self.data.plus]
        brought = [n for one in sets if one in datasets() for n in datasets()[one].observations]
        names = {
            Property.role: [self.property],
            Dataset.role: [*sets, *brought],
            Featuriser.role: list(self.features),
            Model.role: [self.model["kind"]],
        }
        used = (registry.entries(role).get(name) for role in names for name in names[role])
        return [entry for entry in used if entry and not entry.is_built_in]

    def data_record(self, table: pd.DataFrame) -> dict[str, Any]:
        sources = (self.data.path or self.data.name, *self.data.plus)
        name = " + ".join(Path(source).name for source in sources)
        start = self.starting_checkpoint()
        inherited = start is not None and bool(Checkpoint.load(start).data.get("simulated"))
        return describe_data(name, table, simulated=is_simulated(table) or inherited)

    def as_written(self) -> dict[str, Any]:
        """The values for a reader: a file has its own name, and not that of the set it replaces."""
        values = asdict(self)
        if self.data.path:
            values["data"]["name"] = Path(self.data.path).name
        own = [entry.plugin for entry in self.own_parts() if entry.plugin]  # as from --plugin
        return values | {"plugins": self.plugins or list(dict.fromkeys(own))}

    def recipe(self) -> dict[str, Any]:
        """The config less what belongs to one machine: its folders, logs and hardware."""
        values = self.as_written()
        del values["output"], values["logger"]
        values["trainer"] = sections.trainer_arguments(self.trainer)
        for section, key in (("data", "path"), ("model", "init")):
            if values[section].get(key):
                values[section][key] = Path(values[section][key]).name
        values["data"]["plus"] = [Path(source).name for source in self.data.plus]
        values["plugins"] = [Path(plugin).name for plugin in self.plugins]
        return values

    def key(self, table: pd.DataFrame, observations: pd.DataFrame | None = None) -> str:
        """A digest of everything that decides a run's result.

        The keys in `further` count only where they differ from their defaults. That gives a run
        the digest that it has in a sweep folder of format 1, which knew none of them.
        """
        uncertainties, table = table.filter(["u_x"]), table.drop(columns="u_x", errors="ignore")
        values = {**asdict(self), "output": None, "trainer": self.trainer["accelerator"]}
        del values["logger"], values["plugins"], values["data"]["observations"]
        has_observed = observations is not None and len(observations) > 0
        if not values["model"].get("replace", True):
            del values["model"]["replace"]
        usual = sections.implied(self.model)
        usual |= {"callbacks": {}, "batch_size": None, "property": "solubility"}
        usual |= {"train_fraction": 1.0, "nested": False, "areas": "published"}
        further = {key: value for key in usual if (value := values.pop(key)) != usual[key]}
        start = self.starting_checkpoint()
        model = (frozen_class(Checkpoint.load(start)) if start else None) or self.model_class()
        parts = [model, *(registry.lookup(Featuriser.role, n) for n in self.features)]
        is_weighed = issubclass(self.model_class(), WeighsUncertainties)
        is_weighed |= self.areas == "calibrated"  # its verdicts allow for the uncertainties
        has_twins = self.split not in BY_SPECIES and twins(table).max() + 1 < len(table)
        further |= {
            "arguments": sections.trainer_arguments(self.trainer),
            "code": [entry.digest for entry in self.own_parts()],
            "versions": [part.version for part in parts if part.version != 1],
            "twins": bool(has_twins),
            "uncertainties": is_weighed and not uncertainties.empty and fingerprint(uncertainties),
            "observations": has_observed and content_key(observations),
        }
        values |= {key: value for key, value in further.items() if value}
        digest = hashlib.sha256(json.dumps([values, content_key(table)], sort_keys=True).encode())
        if start:
            digest.update(start.read_bytes())
        return digest.hexdigest()[:12]
