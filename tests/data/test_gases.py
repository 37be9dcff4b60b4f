"""The merged data sets: each measurement once, with its source."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ilnet
from ilnet.chemistry.reactivity import reaction
from ilnet.data import merging
from ilnet.data.datasets import datasets
from ilnet.data.loading import load_rows, with_observations
from ilnet.data.properties import property_named
from ilnet.data.selection import Selection
from ilnet.data.splits import draw_folds
from tests.support.tables import measurements

PAPER = measurements(["R-32"], ["[bmim][PF6]", "[emim][BF4]"]).assign(source="10.1/paper")


@pytest.fixture(scope="module")
def archive(measured):
    return ilnet.read("archive")


@pytest.fixture(scope="module")
def marked(measured):
    return ilnet.read("gases", keep_marks=True)


@pytest.fixture(scope="module")
def gases(marked):
    return marked.drop(columns=["fault", "doubt"])


def test_a_rounded_copy_counts_once_and_its_other_rows_take_the_papers_name():
    copy = PAPER.round({"T_K": 1, "x": 3}).assign(source="series 1")
    merged = merging.merged([PAPER[:30], copy])
    assert len(merged) == len(PAPER)
    assert merged["x"][:30].equals(PAPER["x"][:30])
    assert set(merged["source"]) == {"10.1/paper"}


def test_of_rounded_copies_the_most_precise_is_kept():
    both = pd.concat([PAPER.round({"x": 3}), PAPER], ignore_index=True)
    assert merging.without_rounded_copies(both).equals(PAPER)


def test_another_laboratory_at_the_same_states_is_kept():
    other = PAPER.assign(x=PAPER["x"] * 1.05, source="other")
    assert merging.merged([PAPER, other])["source"].value_counts().tolist() == [36, 36]


def test_uncited_rows_fall_into_the_series_that_were_listed_together():
    first = PAPER[:18].sort_values("P_MPa", ascending=False)
    second = first.assign(x=first["x"] * 1.1)
    found = merging.in_series(pd.concat([first, second, first.round(3)], ignore_index=True), "set")
    assert found["source"].tolist() == ["set series 1"] * 18 + ["set series 2"] * 18


def test_the_archive_has_what_its_extractor_counts(archive):
    counts = archive["gas"].value_counts()
    assert (counts["H2S"], counts["H2"], counts["ethane"]) == (578, 322, 288)
    assert counts["CO2"] == pytest.approx(6611, rel=0.03)
    assert archive["source"].str.fullmatch(r"10\.\d+/\S+").all()
    assert archive["T_K"].min() > 220
    assert all(ilnet.species(name).name == name for name in archive["liquid"].unique())


def test_doubtful_rows_train_and_no_model_sees_their_mark(marked):
    rows = load_rows(["gases"], property_named("solubility")).rows
    assert list(rows) == ["gas", "liquid", "T_K", "P_MPa", "x", "source"]
    doubtful = marked[marked["source"] == "co2 series 94"]
    assert doubtful["doubt"].str.startswith("doubtful: ").all()
    assert (rows["source"] == "co2 series 94").sum() == len(doubtful) > 0


@pytest.fixture(scope="module")
def binding(marked):
    rows = marked[marked["gas"] == "CO2"]
    reacts = {
        one: reaction(ilnet.species("CO2"), ilnet.species(one)) for one in set(rows["liquid"])
    }
    return rows[rows["liquid"].map(reacts) != ""]


def test_the_liquids_that_bind_train_and_their_isotherms_can_be(binding):
    assert (binding["fault"] == "").all()
    assert (binding["x"][binding["P_MPa"] < 0.6] < 0.65).all()  # two moles to a mole of salt
    assert not binding["liquid"].str.contains("[c-]", regex=False).any()
    for _, isotherm in binding.groupby(["liquid", "source", binding["T_K"].round()]):
        if isotherm["P_MPa"].nunique() > 1:
            assert np.polyfit(np.log(isotherm["P_MPa"]), isotherm["x"], 1)[0] > 0


@pytest.mark.parametrize("factor", [0.1, 1, 10])
def test_no_liquid_that_binds_has_the_points_of_another(binding, factor):
    as_one = binding.assign(liquid="any")
    pairs = merging.copies(as_one.assign(P_MPa=factor * as_one["P_MPa"]), as_one)
    own, other = (binding["liquid"].to_numpy()[pairs[side]] for side in ("this", "that"))
    shared = pairs[own != other].groupby([own[own != other], other[own != other]])["this"].nunique()
    assert (shared < 7).all()  # near their capacity, different liquids share a few by chance


def test_co2_more_adds_only_new_physical_liquids(marked, binding):
    marked = marked.drop(index=binding.index)
    is_more = marked["source"].str.startswith("co2_more series")
    more, others = marked[is_more], marked[~is_more & (marked["gas"] == "CO2")]
    assert set(more["liquid"]).isdisjoint(others["liquid"])
    assert (more.groupby("liquid")["source"].nunique() == 1).all()

    trained = more[more["fault"] == ""]
    assert (len(trained), trained["liquid"].nunique()) == (440, 25)
    assert (trained["x"] < trained["P_MPa"] * 1.5).all()  # one that binds takes many times more
    as_one = (rows.assign(liquid="any") for rows in (trained, others))
    pairs = merging.copies(*as_one)
    pairs["own"] = trained["liquid"].to_numpy()[pairs["this"]]
    pairs["other"] = others["liquid"].to_numpy()[pairs["that"]]
    assert pairs.groupby(["own", "other"])["this"].nunique().max() < 15  # a redrawn copy has 21


def test_the_archives_observations_are_mended(measured):
    names = datasets()["gases"].observations
    selection = with_observations(Selection(PAPER), names)
    water = selection.observations.query("gas == 'H2O'")
    counts = water.groupby("kind")["liquid"].nunique().to_dict()
    assert counts == {"activity coefficient": 75, "excess enthalpy": 22, "saturation": 47}
    assert not selection.observations.drop(columns="source").duplicated().any()

    for _, series in water.query("kind == 'saturation'").groupby(["liquid", "source"]):
        ends = series.sort_values("T_K")["value"].iloc[[0, -1]]
        assert ends.is_monotonic_increasing  # a warmer salt holds more water
    room = water.query("kind == 'saturation' and liquid == '[bmim][PF6]' and 297 < T_K < 299")
    assert room["value"].tolist() == pytest.approx([0.26] * 2, abs=0.01)
    assert water.query("kind == 'excess enthalpy'")["value"].between(-7, 3).all()


def test_gases_has_next_to_no_copies(gases):
    assert (gases["source"] != "").all()
    pairs, source = merging.copies(gases, gases), gases["source"].to_numpy()
    across = pairs[source[pairs["this"]] != source[pairs["that"]]]
    assert across["this"].nunique() < 0.01 * len(gases)  # laboratories that agree by chance


def test_whole_papers_are_held_out(gases):
    fold = pd.Series(draw_folds(gases, "source", 5, 0))
    assert (fold.groupby(gases["source"]).nunique() == 1).all()
    assert np.bincount(fold).min() > 0.1 * len(gases)


def test_the_archive_really_downloads(ilnet_cli, monkeypatch, tmp_path):
    pip = [sys.executable, "-m", "pip", "index", "versions", "--retries=0", "--timeout=10", "pip"]
    if subprocess.run(pip, capture_output=True, check=False).returncode:
        pytest.skip("needs a package index")
    monkeypatch.delenv("ILNET_DATA", raising=False)
    monkeypatch.setenv("ILNET_CACHE", str(tmp_path))
    assert "NIST" in ilnet_cli("data", "download", "archive").stderr
    assert len(pd.read_parquet(tmp_path / "data/archive/co2_binary.parquet")) > 5000
