"""A user's parts go through every command with no further code."""

import json

import numpy as np
import pandas as pd
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import ilnet
from ilnet import registry
from ilnet.errors import InputError
from ilnet.experiments import evaluate
from tests.support.tables import measurements

QUICK = ("data.path=mine.csv", "split=random", "restarts=2", "trainer.max_epochs=8")
MINE = ("plugins=[mine.py]", "model=logistic", "features=reduced", *QUICK)
POINT = ("R-32", "[bmim][PF6]", "-T", 298.15, "-P", 0.5)

pytestmark = pytest.mark.usefixtures("ilnet_cli", "plugin", "data_file")


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))
    registry.load_plugins([path])


def test_train_then_predict(ilnet_cli, tmp_path):
    ilnet_cli("train", *MINE, "model.width=4", "optimizer=lm", "output=run")
    stored = torch.load("run/model.ckpt", weights_only=True)
    assert (stored["kind"], stored["settings"]) == ("logistic", {"width": 4})
    assert stored["parts"]["features"][0]["names"] == ["Tr", "ln_Pr", "M_liquid"]
    assert str(tmp_path) not in str(stored)
    assert len(pd.read_csv("run/logs/version_0/metrics.csv")["val/aard"].dropna()) == 8

    registry._entries["model"].pop("logistic"), registry._loaded_files.clear()
    refusal = ilnet_cli("predict", *POINT, "--checkpoint", "run", status=2).stderr
    assert all(word in refusal for word in ("'logistic'", "mine.py", "--plugin"))
    options = ("--checkpoint", "run", "--plugin", "mine.py", "--json", "--derivatives")
    (found,) = json.loads(ilnet_cli("predict", *POINT, *options).stdout)
    rows = pd.read_csv("run/predictions.csv").query("gas == @POINT[0] and liquid == @POINT[1]")
    assert found["x_pred"] == pytest.approx(rows.query("T_K < 300")["x_pred"].max())
    assert found["dx_dP_per_MPa"] > 0


@pytest.mark.slow
def test_a_sweep_over_models_and_features_logs_to_tensorboard(ilnet_cli, plugin, tmp_path):
    grid = ("model=mlp,logistic", "features=reduced,[critical,reduced]", "optimizer=adam")
    arguments = (*MINE, *grid, "logger=tensorboard", "hydra/launcher=basic", "output=study")
    ilnet_cli("sweep", *arguments)
    summary = pd.read_csv("study/summary.csv")
    assert summary["features"].tolist() == ["reduced", "critical,reduced"] * 2
    assert summary["parameters"].tolist() == [89, 137, 41, 105]
    for folder in tmp_path.glob("study/runs/*/logs/version_0"):
        assert len(EventAccumulator(str(folder)).Reload().Scalars("val/aard")) == 8

    edit(plugin, ".tanh()", ".sin()")
    assert set(ilnet.sweep(*arguments).summary["run"]).isdisjoint(summary["run"])


def test_an_experiment_brings_its_plugins_and_callbacks_reach_lightning(tmp_path):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    (tmp_path / "conf/experiment/mine.yaml").write_text(
        "# @package _global_\ndefaults: [{override /model: logistic}]\nplugins: [mine.py]"
    )
    stopping = ("callbacks.early_stopping.patience=2", "+callbacks.early_stopping.min_delta=1e3")
    callbacks = "callbacks=[early_stopping,model_checkpoint]"
    run = ilnet.train("experiment=mine", *QUICK, callbacks, *stopping, config_dir="conf")
    assert run.metrics["epochs"] == 3
    (best,) = run.folder.glob("checkpoints/*.ckpt")
    torch.testing.assert_close(
        *(ilnet.load(path).model.state_dict() for path in (best, run.folder))
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("states.T / Tc", "Tc / states.T", "reduced gives other values of Tr"),
        ('"ln_Pr"', '"log_Pr"', "reduced has other columns"),
        ("    names =", "    version = 2\n    names =", "version 1 of the featuriser 'reduced'"),
        (".tanh()", ".relu()", "logistic gives other predictions"),
        ("self.out", "self.last", "does not fit logistic as its plug-in now stands"),
    ],
)
def test_a_checkpoint_notices_that_its_parts_have_changed(plugin, old, new, message):
    folder = ilnet.train(*MINE).folder
    edit(plugin, old, new)
    with pytest.raises(InputError, match=message):
        ilnet.load(folder)


def test_folds_of_other_descriptors_are_refitted(monkeypatch):
    arguments = (*QUICK, "features=molecular", "folds=2", "model.hidden=[2]")
    before = ilnet.evaluate(*arguments, "output=old").metrics
    molecular = registry.lookup("featuriser", "molecular")
    of_gas = molecular.of_gas
    monkeypatch.setattr(molecular, "of_gas", lambda *a: of_gas(*a) | {"ln_Tc": a[1].Tc ** 8})
    again, fresh = (ilnet.evaluate(*arguments, f"output={n}").metrics for n in ("old", "new"))
    assert again["aard_pct"] == fresh["aard_pct"] != before["aard_pct"]
    monkeypatch.setattr(evaluate, "fit", None)
    assert ilnet.evaluate(*arguments, "output=old").metrics["aard_pct"] == fresh["aard_pct"]


@pytest.mark.parametrize("features", ["reduced", "[groups,critical]"])
def test_the_hybrid_takes_other_features(features):
    hybrid = ("model=hybrid", f"features={features}", "model.calibration_folds=0")
    run = ilnet.train(*MINE, *hybrid, "split=system", "test_fraction=0.15", "validation_fraction=0")
    assert run.metrics["test"]["aard_pct"] < 25


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (".squeeze(1)", "", "one value for each row"),
        (", M], dim=1", "], dim=1", "has 3 names"),
        ("(states.P / Pc).log()", "(-states.P).log()", "ln_Pr is not a finite number"),
        ("width=8", "width=8, init='xavier'", "model.init has another meaning"),
        ("self, features, width=8", "self", "must take `features`"),
        ("self, features, width=8", "self, *, features, width=8", None),
        ("width=8", "width", "model.width has no default"),
        ("self, features, width=8", "self, features, width=8, *, act=[torch.tanh]", None),
    ],
)
def test_a_slip_in_a_part_is_named(ilnet_cli, plugin, old, new, message):
    edit(plugin, old, new)
    assert (message or "Wrote") in ilnet_cli("train", *MINE, status=2 if message else 0).stderr


def test_a_data_set_of_ones_own_is_validated_and_credited():
    @ilnet.register("lab")
    class Lab(ilnet.Dataset):
        credit = "our laboratory"

        def load(self):
            table = measurements().replace({"R-32": "HFC-32"})
            return table.assign(x=table["x"].where(table.index > 0, 1.5))

    with pytest.warns(ilnet.InputWarning, match="row 0 left out"):
        sweep = ilnet.sweep("data=lab", *QUICK[1:], "hydra/launcher=basic")
    rows = sweep.predictions(sweep.summary["run"][0])
    assert (len(rows), rows["gas"][0]) == (len(measurements()) - 1, "R-32")
    assert "our laboratory" in (sweep.folder / "report.html").read_text()


def test_a_further_property_takes_a_record_and_a_data_set(ilnet_cli):
    names = [f"[C{n}mim][{anion}]" for n in range(2, 13) for anion in ("BF4", "PF6", "Tf2N")]
    table = pd.DataFrame({"liquid": names})
    table["Tx_K"] = [200 + ilnet.species(name).M / 4 for name in names]

    @ilnet.register("invented")
    class Invented(ilnet.Dataset):
        property = "onset"

        def load(self):
            return table

    record = {"data": "invented", "inputs": ["liquid"], "error": "mae"}
    ilnet.register("onset")(ilnet.Property("Tx_K", "onset", "K", [100, 600], **record))
    arguments = (
        "property=onset",
        "features=groups",
        "model.hidden=[1]",
        "optimizer=lm",
        *QUICK[2:],
    )
    assert ilnet.evaluate(*arguments, "folds=3").metrics["mae"] < np.std(table["Tx_K"]) / 4

    table.rename(columns={"Tx_K": "Tx (K)"}).to_csv("onsets.csv", index=False)
    ilnet_cli("train", *arguments, "data.path=onsets.csv", "output=run")
    printed = ilnet_cli("predict", "[C13mim][PF6]", "--checkpoint", "run", "--json").stdout
    (found,) = json.loads(printed)
    assert found["Tx_K"] == pytest.approx(200 + 410.4 / 4, rel=0.02)
    assert found["note"] == "new liquid: not in the training data"


def test_ordinary_torch_habits_survive_restarts_and_checkpoints():
    @ilnet.register("projected")
    class Projected(ilnet.Featuriser):
        names = ("a", "b")

        def __init__(self):
            super().__init__()
            self.mix = torch.nn.Linear(3, 2)

        def forward(self, states):
            return self.mix(torch.stack([states.T / 300, states.P, states["age_h"]], dim=1))

    @ilnet.register("habits")
    class Habits(ilnet.Model):
        needs = ("age_h",)

        def __init__(self, features, sizes=(5,), more=[1]):  # noqa: B006
            super().__init__(features)
            more.insert(0, *sizes)
            self.random = torch.randn((len(features),) + sizes)  # noqa: RUF005
            self.last = torch.nn.Sequential(torch.nn.Dropout(0.1), torch.nn.Linear(*more))

        def forward(self, states):
            return self.last((self.inputs(states) @ self.random).sin()).squeeze(1).sigmoid()

    measurements().assign(age_h=2.0).to_csv("mine.csv", index=False)
    arguments = ("model=habits", "features=projected", "optimizer=adam", *QUICK)
    run, again = ilnet.train(*arguments), ilnet.train(*arguments, "output=again")
    logged = pd.read_csv(run.folder / "logs/version_0/metrics.csv")["val/aard"].iloc[-1]
    assert run.metrics["validation"]["aard_pct"] == pytest.approx(logged)
    assert again.metrics == run.metrics


def test_a_scripts_part_changes_its_digest_with_the_functions_that_it_calls():
    def digest(activation, blank_lines):
        script = f"def act(x): return x.{activation}()" + "\n" * blank_lines
        script += "@ilnet.register('own')\nclass Own(ilnet.MLP):\n    def forward(s, x): act(x)"
        exec(script, {"__name__": "__main__", "ilnet": ilnet})
        return registry.entries("model")["own"].digest

    assert digest("tanh", 1) == digest("tanh", 5) != digest("relu", 1)
