import json

import numpy as np
import pandas as pd
import pytest

import ilnet
from ilnet.experiments import evaluate
from ilnet.experiments.run import train
from tests.support.tables import law, measurements

HYBRID = ("model=hybrid", "model.epochs=20", "model.calibration_folds=0")
EVERY_ROW = ("test_fraction=0", "validation_fraction=0")


def test_recovers_a_known_law_and_its_enthalpy(configure):
    model = ilnet.load(train(configure(*HYBRID, *EVERY_ROW)).folder)
    found = model.predict("R-32", "[bmim][PF6]", 308.15, [0.15, 0.35], derivatives=True)
    assert found["x_pred"].tolist() == pytest.approx(
        law("R-32", "[bmim][PF6]", 308.15, found.P_MPa), 0.02
    )
    assert found["dH_kJ_mol"].tolist() == pytest.approx([-8.314 * 2] * 2, rel=0.15)
    assert found["henry_MPa"][0] == pytest.approx(np.exp(2000 * (1 / 298.15 - 1 / 308.15)), rel=0.1)


def test_fine_tuning_learns_the_new_and_keeps_the_old(configure, data_file):
    new = ("R-32", "[C9mim][dca]", 318.15, 0.3)
    old = ("R-134a", "[bmim][PF6]", 298.15, 0.2)
    measurements(["R-32"], ["[emim][BF4]"]).assign(liquid=new[1]).to_csv(data_file, index=False)
    run = train(configure(*HYBRID, *EVERY_ROW, "model.init=default", "model.epochs=1"))
    shipped, tuned = ilnet.load(), ilnet.load(run.folder)
    (before,), (after,) = (m.predict(*new, interval="value").itertuples() for m in (shipped, tuned))
    assert after.x_pred == pytest.approx(law("R-32", "[emim][BF4]", *new[2:]), rel=0.02)
    assert (before.status, after.status) == ("extrapolated", "ok")
    assert after.x_high - after.x_low < before.x_high - before.x_low
    pd.testing.assert_frame_equal(tuned.predict(*old), shipped.predict(*old), rtol=1e-3)


def test_too_few_systems_give_new_ones_no_interval(configure, data_file):
    measurements(["R-32"], ["[bmim][PF6]"]).to_csv(data_file, index=False)
    model = ilnet.load(train(configure("model=hybrid", "model.epochs=2", *EVERY_ROW)).folder)
    found = model.predict("R-32", ["[bmim][PF6]", "[emim][BF4]"], 300, 0.2)
    assert found["x_low"].notna().tolist() == [True, False]


def test_cross_validation_predicts_each_row_unseen_and_resumes(configure, monkeypatch):
    config = configure(*HYBRID, "split=system", "folds=4")
    run = evaluate.cross_validate(config)
    rows = pd.read_csv(run.folder / "predictions.csv")
    assert rows["x"].tolist() == measurements()["x"].tolist()
    assert rows["note"].str.contains("new ").all()
    metrics = json.loads((run.folder / "metrics.json").read_text())
    assert metrics["aard_pct"] == pytest.approx(
        100 * (rows.x_pred / rows.x - 1)[rows.x >= 0.01].abs().mean()
    )

    monkeypatch.setattr(evaluate, "fit", None)
    assert evaluate.cross_validate(config).metrics["aard_pct"] == metrics["aard_pct"]


def test_intervals_cover_unseen_rows_of_measured_systems(configure, data_file):
    measurements(["R-32"], noise=0.03).to_csv(data_file, index=False)
    metrics = evaluate.cross_validate(
        configure("model=hybrid", "model.epochs=3", "folds=3")
    ).metrics
    assert 0.8 < metrics["coverage"] < 0.98
    assert 7 < metrics["median_width_pct"] < 16  # ±1.645 × 3 %, and the curve's own error


def test_the_thesis_network_is_cross_validated_too(ilnet_cli, data_file):
    arguments = (f"data.path={data_file}", "restarts=2", "model.epochs=30", "folds=2", "--json")
    (metrics,) = json.loads(ilnet_cli("evaluate", "split=random", *arguments).stdout)
    assert metrics["aard_pct"] < 10
    assert metrics["coverage"] is None


def test_fine_tuning_follows_another_laboratory_and_admits_what_it_has_seen(configure, data_file):
    query = ("R-32", "[bmim][PF6]", 298.15, np.linspace(0.1, 0.8, 8))
    lower = ilnet.load().predict(*query).eval("x = 0.8 * x_pred")
    lower[["gas", "liquid", "T_K", "P_MPa", "x"]].to_csv(data_file, index=False)
    with pytest.warns(ilnet.InputWarning, match="held-out errors may be too low"):
        run = train(configure(*HYBRID, "model.init=default", "model.epochs=1"))
    assert run.metrics["train"]["aard_pct"] < 4
    assert run.metrics["systems_seen_before"] == 1


@pytest.mark.slow
def test_accuracy_on_measured_systems_that_it_has_not_seen(measured, tmp_path):
    """docs/methods/accuracy.md gives 12.9 % on these folds. Extra trees reach 20.6 %."""
    settings = ("model=hybrid", "data=ucrail", "split=system", "model.calibration_folds=0")
    assert ilnet.evaluate(*settings, f"output={tmp_path}").metrics["aard_pct"] < 13.5


def test_one_laboratory_cannot_bend_a_curve(configure, data_file):
    system = ("R-32", "[bmim][PF6]")
    sound = [measurements([system[0]], [system[1]], seed=n).assign(source=str(n)) for n in (1, 2)]
    odd = pd.concat([sound[0].query("P_MPa <= 0.1")] * 5).assign(source="odd")
    odd["x"] *= np.random.default_rng(0).normal(1.6, 0.005, len(odd))
    pd.concat([measurements(), *sound, odd]).to_csv(data_file, index=False)
    found = ilnet.load(train(configure(*HYBRID, *EVERY_ROW)).folder).predict(*system, 318.15, 0.07)
    assert found["x_pred"][0] == pytest.approx(law(*system, 318.15, 0.07), rel=0.03)


def test_a_system_far_from_its_relatives_is_doubted(configure, data_file):
    liquids = [f"[C{n}mim][BF4]" for n in range(2, 13)]
    usual = measurements(["R-32"], ["[emim][BF4]"])
    table = pd.concat([usual.assign(liquid=name, source=name) for name in liquids])
    table["P_MPa"] /= np.where(table["liquid"] == "[C7mim][BF4]", 4, 1)
    table.to_csv(data_file, index=False)
    model = ilnet.load(train(configure(*HYBRID, *EVERY_ROW)).folder)
    found = model.predict("R-32", liquids, 318.15, 0.1)
    assert found["liquid"][found["note"].str.contains("far from")].tolist() == ["[C7mim][BF4]"]
    assert found["x_pred"][4] == pytest.approx(law("R-32", "[emim][BF4]", 318.15, 0.1), rel=0.03)


def test_points_with_a_large_stated_uncertainty_count_for_little(configure, data_file):
    table = measurements(["R-32"], ["[bmim][PF6]"], noise=0.001)
    is_rough = table.index % 2 == 0
    table["x"] *= np.where(is_rough, 1.08, 1)
    errors = []
    for given in (table, table.assign(**{"u(x)": table["x"] * np.where(is_rough, 0.1, 0.001)})):
        given.to_csv(data_file, index=False)
        found = ilnet.load(train(configure(*HYBRID, *EVERY_ROW)).folder).score(table)
        errors.append((found["x_pred"] / table["x"] - 1)[~is_rough].abs().mean())
    assert errors[1] < 0.01 < errors[0]


def test_the_former_default_features_are_taken_with_a_warning(configure):
    config = configure(*HYBRID, "model.init=default", "features=[molecular,polarity]")
    with pytest.warns(ilnet.InputWarning, match=r"its own features, \[molecular,polar_sites\]"):
        config.build_model()
