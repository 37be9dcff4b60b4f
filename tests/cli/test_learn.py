"""`ilnet learn`, on invented points."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ilnet

SYSTEM = ("CO2", "[emim][Tf2N]")


@pytest.fixture
def other_shape(tmp_path):
    """A well-measured system, with another level and another trend in T, and one gross error."""
    T, P = (grid.ravel() for grid in np.meshgrid([298.15, 323.15, 348.15], np.linspace(0.2, 2, 7)))
    uptake = 0.2 * P * np.exp(500 * (1 / T - 1 / 298.15))
    x = uptake / (1 + uptake) * np.random.default_rng(0).normal(1, 0.005, len(T))
    x[10] *= 1.3
    table = pd.DataFrame({"gas": SYSTEM[0], "liquid": SYSTEM[1], "T_K": T, "P_MPa": P, "x": x})
    table.to_csv(tmp_path / "mine.csv", index=False)
    return table


@pytest.mark.slow
def test_replaced_points_come_back_within_their_scatter(ilnet_cli, other_shape):
    result = ilnet_cli("learn", "mine.csv", "--output", "mine", "--replace", "--json")
    (errors,) = json.loads(result.stdout)
    assert errors["before_pct"] > 15
    assert errors["after_pct"] < errors["held_out_pct"] < 2.5  # the gross error makes 1.1
    assert "misses" not in result.stderr
    assert errors["points"] == len(other_shape)
    assert "1 rejected point(s)" in Path("mine/check.html").read_text("utf-8")
    assert Path("mine/learned.png").read_bytes().startswith(b"\x89PNG")

    shipped, taught = ilnet.load(), ilnet.load("mine")
    assert taught.predict(*SYSTEM, 313, [1, 8])["status"].tolist() == ["ok", "extrapolated"]
    others = (["R-32", "CO2", "water"], "[bmim][PF6]", 313, [0.5, 0.5, 0.003])
    before, after = (model.predict(*others)["x_pred"].tolist() for model in (shipped, taught))
    assert after == pytest.approx(before, rel=0.01)


@pytest.mark.slow
def test_without_replace_a_disagreement_is_told(ilnet_cli, other_shape):
    result = ilnet_cli("learn", "mine.csv", "--json")
    (errors,) = json.loads(result.stdout)
    assert errors["after_pct"] == pytest.approx(errors["before_pct"], rel=0.1)
    assert "weighs them against other papers" in result.stderr
    assert Path("outputs/learn-mine/model.ckpt").exists()


@pytest.mark.slow
def test_dense_data_pass_its_check_and_are_learned(tmp_path):
    rows = ilnet.load().predict("CO2", "[C7mim][DCA]", 313.15, np.linspace(0.2, 2, 50))
    rows["x"] = 1.1 * rows["x_pred"] * np.random.default_rng(0).normal(1, 0.01, len(rows))
    rows[["gas", "liquid", "T_K", "P_MPa", "x"]].to_csv(tmp_path / "dense.csv", index=False)
    learned = ilnet.learn(tmp_path / "dense.csv", tmp_path / "learned")
    assert learned.checked.points["kept"].all()
    (errors,) = learned.errors.itertuples()
    assert errors.points == 50
    assert errors.after_pct < 0.7 * errors.before_pct


def test_it_writes_over_no_input(ilnet_cli, other_shape):
    Path("mine.csv").rename("points.csv")
    assert "points.csv" in ilnet_cli("learn", "points.csv", "--output", ".", status=2).stderr
    assert len(pd.read_csv("points.csv").columns) == 5


def test_a_network_cannot_be_taught(ilnet_cli, other_shape):
    assert "hybrid" in ilnet_cli("learn", "mine.csv", "--checkpoint", "thesis_all", status=2).stderr
