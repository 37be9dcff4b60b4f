"""The column `papers`: how many sources measured a system."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import ilnet
from ilnet.models.domain import Domain

TESTS = Path(__file__).parents[1]
STORED = TESTS / "compatibility/2ff322b/stored"
HYBRID = STORED / "hybrid-families.ckpt"  # it has CO2 in these from 3, 1 and 0 sources
LIQUIDS = ["[bmim][PF6]", "[hmim][Tf2N]", "[bmim][BF4]"]
EVERY_ROW = ("split=random", "test_fraction=0", "validation_fraction=0", "model.epochs=1")


def rows(liquid, *sources):
    """Invented ones: an isotherm of CO2 from each source."""
    points = [
        ("CO2", liquid, 300 + 10 * place, P, round(P / (P + 5 + place), 4), source)
        for place, source in enumerate(sources)
        for P in (0.1, 0.2, 0.4, 0.7, 1.0, 1.5)
    ]
    return pd.DataFrame(points, columns=["gas", "liquid", "T_K", "P_MPa", "x", "source"])


def trained(folder, table, *overrides):
    table.to_csv(path := folder.with_suffix(".csv"), index=False)
    return ilnet.train(*EVERY_ROW, *overrides, f"data.path={path}", f"output={folder}").folder


def papers(checkpoint, gas="CO2"):
    return ilnet.load(checkpoint).predict(gas, LIQUIDS, 310, 0.5)["papers"].tolist()


@pytest.fixture(scope="module")
def literature():
    spellings = "10.1000/abc", "https://doi.org/10.1000/ABC", "Lab 2"
    return pd.concat([rows(LIQUIDS[0], *spellings), rows(LIQUIDS[1], "")])


def test_any_model_counts_each_paper_once(literature, tmp_path):
    assert papers(trained(tmp_path / "network", literature, "restarts=1")) == [2, 1, 0]
    ilnet.check(literature, checkpoint=None, output=tmp_path / "checked")
    assert papers(tmp_path / "checked")[:2] == [2, 1]


@pytest.mark.parametrize(("replace", "expected"), [(False, [3, 1, 1]), (True, [2, 1, 1])])
def test_fine_tuning_adds_new_sources_or_replaces_the_old(replace, expected, literature, tmp_path):
    hybrid = "model=hybrid", "model.calibration_folds=0"
    first = trained(tmp_path / "first", literature, *hybrid)
    mine = pd.concat([rows(LIQUIDS[0], "lab 2", "mine"), rows(LIQUIDS[2], "mine")])
    again = f"model.init={first}", f"model.replace={replace}"
    assert papers(trained(tmp_path / "tuned", mine, *hybrid, *again)) == expected


def test_further_observations_count_too():
    domain = Domain.of(rows(LIQUIDS[0], "Lab 1"))
    observed = pd.concat([rows(LIQUIDS[0], "Lab 1", "Lab 2"), rows(LIQUIDS[1], "Lab 3")])
    domain = domain.with_observed(observed.drop(columns="P_MPa"))
    assert sorted(map(domain.papers, domain.systems)) == [1, 2]


def test_an_older_hybrid_goes_on_counting(tmp_path):
    assert papers(HYBRID) == [3, 1, 0]
    mine = rows(LIQUIDS[0], "Lab 7", "mine")
    assert papers(trained(tmp_path / "a", mine, "model=hybrid", f"model.init={HYBRID}")) == [
        4,
        1,
        0,
    ]


@pytest.mark.parametrize("path", [STORED / "mlp.ckpt", TESTS / "fixtures/format1/hybrid.ckpt"])
def test_it_is_blank_where_a_checkpoint_cannot_know(path, ilnet_cli):
    query = "predict", "R-32", LIQUIDS[0], "-T", 310, "-P", 0.3, "--checkpoint", path
    assert json.loads(ilnet_cli(*query, "--json").stdout)[0]["papers"] is None
    ilnet_cli(*query, "--output", "out.csv")
    assert pd.read_csv("out.csv", keep_default_na=False)["papers"][0] == ""
    ilnet_cli(*query, "--output", "out.xlsx")
    names, values = openpyxl.load_workbook("out.xlsx").active.values
    assert values[names.index("papers")] is None
    assert papers(path, gas="H2") == [0, 0, 0]


def test_sources_cannot_be_added_to_an_unknown_number():
    new = Domain.of(rows(LIQUIDS[0], "mine"))
    (system,), stored = new.systems, new.stored()
    del stored["systems"][0]["sources"]
    assert (new | Domain.from_stored(stored)).papers(system) is None
    assert new.replacing(Domain.from_stored(stored)).papers(system) == 1


DUTY = {"generator": 373, "condenser": 295, "absorber": 295, "evaporator": 283}


@pytest.mark.parametrize(
    "answer",
    [
        lambda model: model.predict("CO2", LIQUIDS, 310, 0.5, derivatives=True),
        lambda model: ilnet.screen(
            "CO2", 310, 0.5, liquids=LIQUIDS, against="N2", checkpoint=model
        ),
        lambda model: ilnet.screen("CO2:0.2,N2:0.8", 310, 0.5, liquids=LIQUIDS, checkpoint=model),
        lambda model: ilnet.absorb("CO2:0.2,N2:0.8", LIQUIDS, 310, 0.5, checkpoint=model)[::2],
        lambda model: ilnet.cycle("CO2", LIQUIDS, **DUTY, checkpoint=model),
    ],
    ids=["predict", "against", "feed", "absorb", "cycle"],
)
def test_it_follows_the_flags_in_each_answer(answer):
    table = answer(ilnet.load(HYBRID))
    assert table.columns.get_loc("papers") > table.columns.get_loc("flags")
    assert table.set_index("liquid")["papers"][LIQUIDS].tolist() == [3, 1, 0]


def test_a_files_answers_and_a_shortlist_have_it(write, ilnet_cli):
    path = write(f"gas,liquid,T_K,P_MPa,x\nCO2,{LIQUIDS[0]},310,1,0.1\nCO2,nonsense,310,1,\n")
    lines = ilnet_cli("predict", "--input", path, "--checkpoint", HYBRID).stdout.splitlines()
    assert [line.split(",")[-3] for line in lines] == ["papers", "3", ""]
    query = "CO2", *LIQUIDS, "nonsense", "-T", 310, "-P", 1, "--checkpoint", HYBRID
    assert "papers" in ilnet_cli("screen", *query, "--report", "list.html").stdout
    assert "; 3 papers on CO2" in Path("list.html").read_text(encoding="utf-8")
