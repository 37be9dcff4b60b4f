import json

import lightning
import numpy as np
import pandas as pd
import pytest
import torch
import yaml

import ilnet
from ilnet.errors import InputError
from ilnet.models.checkpoint import Checkpoint
from ilnet.training import quality
from ilnet.training.compose import compose
from ilnet.training.engine import MeasurementData
from ilnet.training.mlp_module import MLPModule
from ilnet.training.run import load_table, train
from tests.support.tables import measurements


def predictions(run):
    return pd.read_csv(run.folder / "predictions.csv")


def test_a_run_learns_and_its_files_agree_with_each_other(configure):
    run = train(configure("model.epochs=60"))
    rows, metrics = predictions(run), json.loads((run.folder / "metrics.json").read_text())
    test = rows[rows["split"] == "test"]
    assert metrics["test"]["aard_pct"] == pytest.approx(
        100 * (test.x_pred / test.x - 1).abs().mean()
    )
    assert metrics["test"]["aard_pct"] < 3
    assert metrics["parameters"] == 119
    assert yaml.safe_load((run.folder / "config.yaml").read_text())["model"]["epochs"] == 60
    again = ilnet.load(run.folder).predict(rows.gas, rows.liquid, rows.T_K, rows.P_MPa)
    assert again["x_pred"].to_numpy() == pytest.approx(rows["x_pred"], rel=1e-8)


def test_the_same_seed_gives_the_same_file(configure):
    first, second, other = (
        (train(configure(f"seed={seed}")).folder / "model.ckpt").read_bytes() for seed in (0, 0, 1)
    )
    assert first == second != other


@pytest.mark.parametrize("model", ["mlp", "hybrid"])
def test_test_rows_have_no_say_in_the_model(configure, data_file, model):
    config = configure(f"model={model}", "model.epochs=3", "split=system")
    run = train(config)
    before, table = Checkpoint.load(run.folder).weights, pd.read_csv(data_file)
    table.loc[predictions(run)["split"] == "test", ["x", "P_MPa"]] *= 0.3
    table.to_csv(data_file, index=False)
    after = Checkpoint.load(train(config).folder).weights
    torch.testing.assert_close(after, before, rtol=0, atol=0, equal_nan=True)


def test_validation_rows_choose_the_restart_and_lightning_counts_steps(tmp_path):
    table = measurements()
    module = MLPModule(compose(["model.hidden=[3]"]).model, restarts=5, seed=0)
    trainer = lightning.Trainer(
        max_steps=4, accelerator="cpu", default_root_dir=tmp_path, logger=False
    )
    validation = table[1::9].assign(x=table["x"] * 1.2)
    trainer.fit(module, datamodule=MeasurementData(table[::2], validation))
    inputs, x = MeasurementData(table[::2], validation).batches(module)[1]
    errors = (module.model.solubility(module.restarts, inputs) / x - 1).abs().mean(dim=1)
    assert torch.equal(module.model.weights, module.restarts[errors.argmin()])
    assert trainer.global_step == 4
    assert list(tmp_path.glob("checkpoints/*.ckpt"))


def test_options_do_what_they_say(configure):
    def outcome(*overrides):
        run = train(configure("model.hidden=[2]", "model.epochs=80", *overrides))
        return run.metrics, Checkpoint.load(run.folder).weights["weights"].norm()

    plain, plain_size = outcome()
    assert outcome("model.residuals=relative")[0]["train"]["max_pct"] < plain["train"]["max_pct"]
    assert outcome("model.weight_decay=1")[1] < plain_size
    assert outcome("model.patience=2")[0]["epochs"] < plain["epochs"]
    assert outcome("model.goal=0.05")[0]["epochs"] < 15


@pytest.mark.filterwarnings("ignore:quality=")
def test_cases_differ_but_share_their_test_rows(tmp_path):
    def rows(*overrides):
        run = train(compose(["restarts=1", "model.epochs=1", f"output={tmp_path}", *overrides]))
        return predictions(run), pd.read_csv(run.folder / "left_out.csv")

    cases = {case: rows(f"quality={case}") for case in ("tc", "tc_nfc", "all")}
    cases["control"] = rows("quality=tc", "control=true")
    tests = [used[used.split == "test"].iloc[:, :5].to_numpy() for used, _ in cases.values()]
    assert all(np.array_equal(tests[0], other) for other in tests)
    assert [set(used.verdict) for used, _ in cases.values()][:2] == [{"TC"}, {"TC", "NFC"}]
    assert len({len(used) + len(left_out) for used, left_out in cases.values()}) == 1
    assert len(cases["control"][1]) == len(cases["tc"][1]) > len(cases["tc_nfc"][1]) > 0
    assert "TC" in set(cases["control"][1].verdict)
    assert cases["tc_nfc"][1].reason.str.endswith("verdict TI").all()


def test_verdicts_are_cached_by_content(monkeypatch):
    table, config, calls = measurements(["R-32"], ["[bmim][PF6]"], seed=7), compose(), []
    check = quality.check
    monkeypatch.setattr(quality, "check", lambda *a, **k: calls.append(1) or check(*a, **k))
    assert quality.row_verdicts(table, config).equals(quality.row_verdicts(table.copy(), config))
    assert len(calls) == 1
    quality.row_verdicts(table.assign(x=table["x"] * 0.99), config)
    assert len(calls) == 2


def test_untestable_rows_train_only_in_the_case_all(configure, data_file):
    measurements().query("P_MPa < 0.15").to_csv(data_file, index=False)
    assert train(configure()).metrics["train"]["rows"] > 50
    with pytest.raises(InputError, match="72 NA"):
        train(configure("quality=tc_nfc"))


@pytest.mark.parametrize("override", ["model.hidden=[3000,3000]", "restarts=100000000"])
def test_a_problem_too_large_is_refused_with_the_estimate(configure, override):
    with pytest.raises(InputError, match=r"would need about [\d,.]+ GB"):
        train(configure(override))


def test_an_input_is_never_overwritten(configure, data_file):
    source = data_file.rename(data_file.with_name("predictions.csv"))
    with pytest.raises(InputError, match="is an input"):
        train(configure(f"data.path={source}", f"output={source.parent}"))


def test_the_thesis_network_on_its_own_data(measured, tmp_path):
    overrides = ["data=thesis", "quality=tc_nfc", "verdicts=printed", "restarts=4"]
    metrics = train(compose([*overrides, "model.epochs=200", f"output={tmp_path}"])).metrics
    assert sum(metrics[part]["rows"] for part in ("train", "validation", "test")) == 558
    assert metrics["test"]["aard_pct"] < 8


def test_rows_that_two_sources_share_count_once(configure, data_file):
    more = data_file.with_name("more.csv")
    measurements()[:30].assign(source="reprint").to_csv(more, index=False)
    with pytest.warns(ilnet.InputWarning, match="left out 30 row"):
        assert len(load_table(configure(f"data.plus=['{more}']").data)) == len(measurements())


def test_a_control_removes_as_many_isotherms_when_whole_liquids_are_held_out():
    table = measurements()
    verdicts = table["T_K"].map({298.15: "TI", 318.15: "TC", 338.15: "TC"})
    test = table["liquid"] == "[bmim][PF6]"
    for control in ("false", "true"):
        config = compose(["quality=tc", f"control={control}"])
        assert (quality.reasons_to_leave_out(table, verdicts, test, config) != "").sum() == 9 * 6
