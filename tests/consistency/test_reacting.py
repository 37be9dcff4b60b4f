"""Faultless isotherms of a gas that reacts, which no equation of state can follow."""

import numpy as np
import pandas as pd
import pytest

import ilnet
from ilnet.consistency import check
from ilnet.consistency.cases import RowPlan, choose_rows
from ilnet.consistency.papers import judge_papers
from ilnet.consistency.sources import compare_sources
from ilnet.data.isotherms import isotherm_ids
from ilnet.data.selection import Selection
from ilnet.errors import InputError, InputWarning
from tests.support.langmuir import P_MPA, langmuir

STRONG, WEAK, INERT = "[P66614][2-CNpyr]", "[2-HEA][For]", "[P66614][Tf2N]"


@pytest.fixture(scope="module")
def table():
    isotherms = [
        langmuir(STRONG),
        langmuir(STRONG, T=333.15, P=P_MPA[:3]),
        langmuir(INERT),
        langmuir(WEAK, P=np.linspace(0.2, 1.2, 8), capacity=0),
    ]
    return pd.concat(isotherms, ignore_index=True)


@pytest.fixture(scope="module")
def result(table):
    return check(table)


def of(rows, liquid):
    return rows[rows["liquid"] == liquid]


def test_the_same_numbers_are_rejected_only_where_nothing_can_react(result):
    assert not of(result.points, INERT)["kept"].all()
    assert of(result.points, STRONG)["kept"].all()
    own = of(result.isotherms, STRONG)
    assert own["verdict"].tolist() == ["NA", "NA"]
    assert own["flags"].tolist() == ["reacts", "reacts too-few-points"]
    assert own["note"].str.startswith("the test does not apply: CO2 can react with an azol").all()
    assert "does not apply to 2 isotherm(s)" in result.summary


def test_no_failed_fit_is_shown_or_saved(result):
    assert of(result.isotherms, STRONG)[["k12", "abs_dP_pct"]].isna().all(axis=None)
    assert of(result.points, STRONG)[["P_calc_MPa", "dP_pct", "dA_pct"]].isna().all(axis=None)
    assert STRONG not in set(result.systems["liquid"])


def test_a_site_that_hardly_binds_keeps_its_verdict_and_its_fit(result):
    assert of(result.isotherms, WEAK)["verdict"].tolist() == ["TC"]
    assert of(result.systems, WEAK)["abs_dx_pct"].item() < 1


def test_the_page_says_so_first_and_the_points_can_be_trained_on(tmp_path):
    with pytest.warns(InputWarning, match="can react.*ilnet learn"):
        ilnet.check(langmuir(), checkpoint=None, output=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert page.index("The test does not apply to 1 of the 1") < page.index('class="cards"')
    assert (page.count("<svg"), "failed fit" in page, "rejected" in page) == (1, False, False)
    assert pd.read_csv(tmp_path / "points.csv")["kept"].all()
    assert not (tmp_path / "parameters.ckpt").exists()


def test_a_quality_case_names_the_reaction_as_its_reason(table):
    plan = RowPlan("random", 0, 0, 0, "tc_nfc")
    chosen = choose_rows(Selection(table[table["liquid"] != INERT]), plan)
    assert set(chosen.rows["liquid"]) == {WEAK}
    assert chosen.left_out["reason"].str.contains("can react").tolist() == [True] * 12
    with pytest.raises(InputError, match=r"does not apply to 9 row.*can react.*quality=all"):
        choose_rows(Selection(langmuir()), plan)


def test_sources_are_compared_in_x_where_the_site_is_nearly_full():
    """There 3 % in x is far over 10 % in P."""
    P = np.geomspace(0.025, 0.25, 6)
    sources = [langmuir(), langmuir(P=P, source="close"), langmuir(P=P, source="far")]
    points = pd.concat(sources, ignore_index=True)
    points["x"] *= points["source"].map({"a": 1, "close": 1.03, "far": 0.7})
    pairs = compare_sources(points.assign(isotherm=isotherm_ids(points)))
    assert pairs["dP_pct"].tolist() == pytest.approx([3, -30, 70 / 1.03 - 100], abs=0.3)
    assert (pairs["disagree"].tolist(), set(pairs["compared"])) == ([False, True, True], {"x"})
    doubts = judge_papers(points.assign(kept=True), pairs)["doubt"].tolist()
    assert doubts == ["", "", "x is 0.69 times that of 2 other sources"]


def test_a_guess_at_the_physical_part_is_nothing_to_compare_with():
    points = langmuir().assign(kept=True)
    pairs = compare_sources(points.assign(isotherm=0))
    for basis, offset in (("guess", np.nan), ("new liquid", 100)):
        expected = pd.DataFrame({"x_pred": points["x"] / 2, "basis": basis})
        found = judge_papers(points, pairs, expected)["offset_pct"].item()
        assert found == pytest.approx(offset, nan_ok=True)
