import html
import re
import shutil

import pandas as pd
import pytest

import ilnet
from tests.support.latex import compiled


def test_the_report_explains_its_networks_and_calls_nothing_simulated_measured(tmp_path):
    quick = ("restarts=1", "model.epochs=1", "split=random", "hydra/launcher=basic")
    ilnet.sweep("model.hidden=[3,2]", *quick, f"output={tmp_path}")
    page = " ".join((tmp_path / "report.html").read_text(encoding="utf-8").split())
    assert "(5,3,2,1) has 8 inputs, from 5 kinds of descriptor, hidden layers of 3 and 2 " in page
    assert "/ measured" not in page


@pytest.fixture
def report(data_file, monkeypatch):
    """A quick sweep, and the words of its page."""

    def sweep(*overrides):
        quick = ("restarts=2", "model.epochs=2", "model.hidden=[2]", "hydra/launcher=basic")
        result = ilnet.sweep("data.path=mine.csv", "split=random", *quick, *overrides)
        page = (result.folder / "report.html").read_text(encoding="utf-8")
        return result, " ".join(html.unescape(re.sub("<[^>]*>", "", page)).split())

    monkeypatch.chdir(data_file.parent)
    return sweep


@pytest.mark.slow
def test_the_winner_has_its_mean_its_settings_and_its_checkpoint(report):
    result, text = report("optimizer.damping=0.001,10,-1", "seed=0,1,2")
    summary, (damping,) = result.summary, result.configurations.query("chosen")["optimizer.damping"]
    assert summary["optimizer.damping"].unique().tolist() == [0.001, 10, -1]
    assert set(summary["optimizer"]) == {"trainlm"}
    assert set(summary["data.name"]) == {"mine.csv"}
    assert damping == summary.groupby("optimizer.damping")["validation_aard_pct"].mean().idxmin()
    runs = summary[summary["optimizer.damping"] == damping]
    mean, sd = runs["test_aard_pct"].agg(["mean", "std"])
    for words in (
        "Sweep on mine.csv",
        f"(5,2,1), optimizer.damping={damping:g} is chosen",
        f"{mean:.2f} ± {sd:.2f} % (mean ± sd over 3 seeds)",
        f"runs/{runs['run'].iloc[0]}/model.ckpt",
        "model.epochs=2",
    ):
        assert words in text
    assert "None" not in text
    assert result.configurations["finding"].iloc[-1] == "failed"


def test_quality_cases_are_paired_on_their_shared_test_rows(report):
    cases = ("data.gas=R-32", "quality=all,tc_nfc", "seed=0,1,2", "validation_fraction=0")
    result, text = report(*cases)
    errors = result.summary.pivot(index="seed", columns="quality", values="test_aard_pct")
    mean, sd = errors["tc_nfc"].agg(["mean", "std"])
    assert f"tc_nfcall3 {mean:.2f} ± {sd:.2f}" in text


def test_without_validation_rows_nothing_is_chosen_and_it_says_why(report):
    result, text = report("validation_fraction=0", "model.hidden=[1],[2]")
    assert not result.configurations["chosen"].any()
    assert "Nothing is chosen, since validation_fraction=0" in text
    assert "restarts were chosen on training rows" in text
    assert "chosen on validation rows" not in text


def test_one_split_is_called_one_and_gives_a_learning_curve(report):
    result, text = report("train_fraction=0.5,1")
    assert "(one run, with seed 0)" in text
    assert "One split cannot show" in text
    curve = pd.read_csv(result.folder / "figures/learning-curve.csv")
    assert curve["test_aard_pct"].tolist() == pytest.approx(result.summary["test_aard_pct"])


@pytest.mark.system
def test_its_document_compiles_and_keeps_names_as_text(report, data_file):
    shutil.copy(data_file, "50%_$x^.csv")
    result, _ = report("data.path=mine.csv,50%_$x^.csv", "model.hidden=[1],[2],[3]", "seed=0,1")
    text = " ".join(compiled(result.folder / "paper.tex").split())
    (mean, sd), _ = result.configurations.query("chosen").filter(like="test_aard_pct").values[:, :2]
    assert f"{mean:.2f} ± {sd:.2f}" in text
    assert text.count("Williams plot") == 2
