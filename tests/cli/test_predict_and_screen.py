import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ilnet

POINT = ("R-32", "[bmim][PF6]", "-T", "298.15", "-P", "0.5")
STATE = POINT[2:]
FILE = """gas,liquid,T (°C),P/bar,x,status,comment
R32,bmimPF6,25,5,0.35,mine,=1+1
R32,C1CC(,25,5,,mine,"a, b"
R32,[bmim][PF6],25,-5,,mine,-3
co2,[C4mim][PF6],40,10,0.12,mine,
"""


def as_table(result):
    return pd.DataFrame(json.loads(result.stdout))


def test_units_spellings_and_python_give_one_answer(ilnet_cli):
    expected = ilnet.load().predict("R-32", "[bmim][PF6]", 298.15, 0.5)["x_pred"][0]
    found = as_table(
        ilnet_cli("predict", "r32", "(Bmim)(PF6)", "-T", "25C", "-P", "5bar", "--json")
    )
    assert found["x_pred"].tolist() == pytest.approx([expected])
    assert f"{expected:.4f}"[:-1] in ilnet_cli("predict", *POINT).stdout


def test_a_file_keeps_its_rows_and_columns(ilnet_cli):
    Path("points.csv").write_text(FILE, encoding="utf-8")
    result = ilnet_cli("predict", "--input", "points.csv", "--plot", "isotherms.png")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert list(table)[5:] == [
        "status_input",
        "comment",
        "x_pred",
        "x_low",
        "x_high",
        "status",
        "note",
        "basis",
        "gas_read_as",
        "liquid_read_as",
        "deviation_pct",
        "flags",
        "papers",
        "loading",
        "bound_share",
    ]
    assert table["status"].tolist() == ["ok", "invalid", "invalid", "ok"]
    assert table["comment"].tolist()[:3] == ["'=1+1", "a, b", "-3"]
    assert Path("isotherms.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("predict", "R-32", "[bmim][PF7]", *STATE), "PF6"),
        (("predict", "R-32", *STATE), "GAS, LIQUID"),
        (("predict", *POINT, "--checkpoint", "absent"), "default"),
        (("predict", *POINT, "--device", "cuda:99"), "asks for a GPU"),
        (("predict", *POINT, "--pressure-unit", "bar"), "-P 5bar"),
        (("--species", "points.csv", "predict", *POINT, "--output", "points.csv"), "is an input"),
        (("predict", *POINT, "--plot", "a.doc"), ".png"),
        (("predict", "--input", "points.csv", "--output", "./points.csv"), "is an input"),
        (("screen", "R-32", *STATE, "--against", "difluoromethane"), "same gas"),
        (("screen", "R-32", *STATE, "--by", "selectivity"), "against"),
    ],
)
def test_a_mistake_gets_a_short_message(ilnet_cli, arguments, message):
    Path("points.csv").write_text(FILE, encoding="utf-8")
    stderr = ilnet_cli(*arguments, status=2).stderr
    assert message in stderr
    assert len(stderr.splitlines()) <= 2
    assert Path("points.csv").read_text(encoding="utf-8") == FILE


def test_screening_ranks_a_list_and_says_what_each_rests_on(ilnet_cli):
    names = ("[bmim][PF6]", "nonsense", "[C17mim][TTES]", "[C5mim][Tf2N]", "bmimPF6")
    result = ilnet_cli(
        "screen", "R-32", *names, *STATE, "--by", "molality", "--json", "--plot", "a.svg"
    )
    table = as_table(result).set_index("liquid")
    assert table["mol_kg"][:3].is_monotonic_decreasing
    assert table["status"].tolist()[3:] == ["invalid"]
    assert table.index[table["measured"]].tolist() == ["[bmim][PF6]"]
    assert "no record of this salt" in table["note"]["[C17mim][TTES]"]
    x, molality = table.loc["[bmim][PF6]", ["x_pred", "mol_kg"]]
    assert molality == pytest.approx(x / (1 - x) / 0.28418, rel=1e-4)
    assert Path("a.svg").exists()


def test_selectivity_is_the_ratio_of_the_pure_gases_solubilities():
    model = ilnet.load()
    table = ilnet.screen("R-32", 298.15, 0.5, against="R-125", liquids="measured")
    x = [model.predict(gas, table["liquid"], 298.15, 0.5)["x_pred"] for gas in ("R-32", "R-125")]
    assert table["selectivity"].tolist() == pytest.approx(x[0] / x[1])
    assert table["selectivity"].between(table["selectivity_low"], table["selectivity_high"]).all()
    both = table["measured"].sum()
    assert 5 < both < len(table)
    assert table["measured"][:both].all()
    assert np.all(np.diff(table["score"][:both]) <= 0)


@pytest.mark.parametrize("rival", [[], ["--against", "R-125"]])
def test_a_ranking_says_when_measured_liquids_lead_whatever_their_scores(rival, ilnet_cli):
    options = ["-T", "298", "-P", "0.5", "--candidates", "measured", "--top", "1"]
    done = ilnet_cli("screen", "R-32", *rival, *options, "--report", "page.html")
    for text in (done.stderr, Path("page.html").read_text("utf-8")):
        assert ("measured with every gas come first" in text) == bool(rival)


def test_guesses_are_ranked_after_what_the_model_covers():
    table = ilnet.screen("H2S", 313, 1, liquids=["[P66614][Gly]", "[emim][BF4]"])
    assert table["liquid"].tolist() == ["[emim][BF4]", "[P66614][Gly]"]
    assert table["x_pred"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"torch", "pandas"}),
        (["predict", *POINT], {"lightning", "hydra", "matplotlib", "scipy", "torch._dynamo"}),
    ],
)
def test_heavy_imports_are_late(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "ilnet", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "click" in imported
    assert not imported & unwanted
