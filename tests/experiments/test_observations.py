"""Further kinds of observation, on their way from a data set to a model."""

from dataclasses import replace
from io import StringIO

import pandas as pd
import pytest
import torch

import ilnet
from ilnet.data.observations import COLUMNS, Kind
from ilnet.errors import InputError
from ilnet.experiments.compose import compose
from ilnet.models.abilities import CalibrationSet, CanBeConditioned, LearnsFromObservations
from ilnet.models.domain import Novelty
from ilnet.training.batches import Batch
from ilnet.training.calibration import calibrate
from ilnet.training.lineage import digest_of
from tests.support.tables import measurements

ROWS = measurements().assign(source=lambda t: "10.1000/p" + t.groupby("liquid").ngroup().map(str))
OBSERVED = pd.concat(
    [
        ROWS.drop_duplicates(["gas", "liquid"]).assign(kind=kind, value=0.5, T_K=380.0)
        for kind in Kind
    ]
).assign(source=lambda table: "https://doi.org/" + table["source"].str.upper())[COLUMNS]
ONLY_OBSERVED = {"kind": Kind.SATURATION, "gas": "water", "liquid": "[C4mim][NTf2]", "T_K": 300}
QUICK = ("data=papers", "restarts=1", "model.epochs=1", "logger=none")
GROUPS = {
    "system": lambda gas, liquid, source: (gas.name, liquid.name),
    "liquid": lambda gas, liquid, source: liquid.name,
    "gas": lambda gas, liquid, source: gas.name,
    "cation": lambda gas, liquid, source: liquid.cation.smiles,
    "anion": lambda gas, liquid, source: liquid.anion.smiles,
    "source": lambda gas, liquid, source: source,
}


def groups(states, split):
    return {GROUPS[split](*states.systems[system], source) for system, source in states.series()[0]}


def register_set(name, table):
    own = type(name, (ilnet.ObservationSet,), {"load": lambda self: table})
    ilnet.register(name)(own)


@pytest.fixture(autouse=True)
def seen(ilnet_cli):
    """The states and observations of each call to `prepare` of the model `observer`."""
    calls = []

    @ilnet.register("observer")
    class Observer(ilnet.Model, LearnsFromObservations):
        def __init__(self, features):
            super().__init__(features)
            self.layer = torch.nn.Linear(len(self.features), 1)

        def prepare(self, states, y, observations=()):
            calls.append((states, observations))
            super().prepare(states, y)

        def forward(self, states):
            return self.layer(self.inputs(states)).squeeze(1).sigmoid()

    @ilnet.register("papers")
    class Papers(ilnet.Dataset):
        observations = ("brought",)

        def load(self):
            return ROWS

    register_set("brought", OBSERVED)
    register_set("added", pd.DataFrame([ONLY_OBSERVED | {"value": v} for v in (0.3, 30)]))
    return calls


@pytest.mark.parametrize("split", GROUPS)
def test_what_a_fold_holds_out_is_held_out_of_every_kind(seen, split):
    ilnet.evaluate(*QUICK, "model=observer", f"split={split}", "folds=2", "validation_fraction=0")
    everything = groups(Batch.of(ROWS, "x").states, split)
    assert len(seen) == 2
    for states, observations in seen:
        assert {one.kind for one in observations} == set(Kind)
        assert all(groups(o.states, split) == groups(states, split) for o in observations)
        assert groups(states, split) < everything


@pytest.mark.parametrize("command", [ilnet.train, ilnet.evaluate])
def test_validation_systems_are_held_out_too(seen, command):
    command(*QUICK, "model=observer", "split=system", "folds=2")
    for states, observations in seen:
        assert groups(observations[0].states, "system") == groups(states, "system")


def test_a_split_of_rows_keeps_them_all_and_the_domain_has_them(seen, tmp_path):
    run = ilnet.train(*QUICK, "model=observer", "split=random", "data.plus=[added]")
    assert sum(len(one.value) for one in seen[0][1]) == len(OBSERVED) + 1
    assert run.metrics["observations"]["saturation"] == 13
    left_out = pd.read_csv(run.folder / "left_out.csv")
    assert left_out["reason"].tolist() == ["saturation: the value must be between 0 and 1"]

    model = ilnet.load(run.folder)
    assert model.predict("H2O", "[bmim][Tf2N]", 300, 0.1)["basis"].item() == "measured"
    hot = model.predict("R-32", "[bmim][PF6]", [380, 400], 0.3)["flags"]
    assert hot.str.contains("outside-T").tolist() == [False, True]


def test_they_count_in_the_key_only_of_a_model_that_uses_them():
    def key(*overrides):
        config = compose([*QUICK, *overrides])
        loaded = config.load()
        return config.key(loaded.rows, loaded.observations)

    before = {model: key(f"model={model}") for model in ("mlp", "observer")}
    assert key("model=mlp", "data.observations=false") == before["mlp"]
    without = key("model=observer", "data.observations=false")
    assert without != before["observer"]

    ilnet.registry._entries["data set"].pop("brought")
    register_set("brought", OBSERVED.assign(value=0.6))
    assert key("model=observer") not in (before["observer"], without)


def test_a_set_that_is_named_is_read_or_else_warned_of(told):
    chosen = (*QUICK, "data.observations=false", "data.plus=[added]")
    assert compose([*chosen, "model=observer"]).load().observations["gas"].tolist() == ["H2O"]
    assert told() == ""
    compose([*chosen, "model=mlp"]).load()
    assert "model=mlp learns from no observations, so not from added" in told()


def test_another_model_never_reads_them(monkeypatch):
    monkeypatch.setattr(ilnet.registry.lookup("data set", "brought"), "load", None)
    assert compose([*QUICK, "model=mlp"]).load().observations.empty
    with pytest.raises(TypeError):
        compose([*QUICK, "model=observer"]).load()


def test_the_data_module_gives_them_to_the_model_that_takes_them():
    data = ilnet.DataModule("papers", "liquid", validation_fraction=0)
    plain, observer = (compose([*QUICK, f"model={m}"]).build_model() for m in ("mlp", "observer"))
    without = digest_of(data)

    data.keep_usable(observer)
    batch = data.train_dataloader().whole
    assert groups(batch.observations[0].states, "liquid") == groups(batch.states, "liquid")
    assert batch.to(torch.device("meta")).observations[0].value.is_meta
    assert digest_of(data) != without

    data.keep_usable(plain)
    assert (data.train_dataloader().whole.observations, digest_of(data)) == ((), without)

    data = ilnet.DataModule("papers", "liquid", observations=False)
    data.keep_usable(observer)
    assert data.observations.empty


def test_inner_folds_hold_them_out_as_they_do_rows():
    fits = []

    class Spy(CanBeConditioned):
        def calibration_sets(self, states):
            scales = torch.zeros(1, 2, len(Novelty))
            return [CalibrationSet(torch.arange(len(states)), 0 * states.system, scales, 2)]

        def conditioned_on(self, states, y, observations):
            fits.append((states, observations))
            return self

        def standard_errors(self, states, y):
            return torch.zeros(len(y), 3)

    def refit(batch):
        return Spy().conditioned_on(batch.states, batch.y, batch.observations)

    data = ilnet.DataModule(ROWS, "random", test_fraction=0, validation_fraction=0)
    data.selection = replace(data.selection, observations=OBSERVED)
    calibrate(Spy(), data.train_dataloader(), refit, torch.device("cpu"), 0, lambda *_: None)
    assert len(fits) == 11  # one that trains, and two folds of five kinds
    for states, observations in fits:
        assert groups(observations[0].states, "system") == groups(states, "system")


def test_a_set_of_observations_converts_but_is_no_solubility(ilnet_cli):
    table = pd.read_csv(StringIO(ilnet_cli("data", "convert", "brought").stdout))
    assert (list(table), len(table)) == (COLUMNS, len(OBSERVED))
    assert "data.plus=[brought]" in ilnet_cli("train", "data=brought", status=2).stderr
    assert "no solubilities" in ilnet_cli("check", "brought", status=2).stderr


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (OBSERVED.drop(columns="value"), "no column value"),
        (OBSERVED.assign(kind="gamma"), "the kinds are activity coefficient"),
        (OBSERVED.assign(value="high"), "must hold numbers"),
    ],
)
def test_a_faulty_set_is_refused(table, message):
    register_set("faulty", table)
    with pytest.raises(InputError, match=message):
        compose([*QUICK, "model=observer", "data.plus=[faulty]"]).load()
