"""Rankings with liquids that bind the gas, on a model whose answers have closed forms."""

import re

import pytest

import ilnet
from ilnet.reports.screening import ranking_figure
from tests.support.closed_form import HENRY, Site, bound, free, predictor_with

AZOLIDE, AMINO_ACID, ACETATE = "[P66614][2-CNpyr]", "[P66614][Gly]", "[emim][Ac]"
PHYSICAL, UNCOVERED = "[emim][Tf2N]", "[bmim][OH]"
SITES = {AMINO_ACID: Site(K=300), AZOLIDE: Site(K=10), ACETATE: Site(K=3, capacity=0.4)}
LIQUIDS, T = [UNCOVERED, PHYSICAL, ACETATE, AZOLIDE, AMINO_ACID], 313.15
FEEDS = [("CO2", 0.015, None), ("CO2", 0.015, "N2"), ("CO2:0.15,N2:0.85", 0.1, None)]


def screened(gas="CO2", P=0.015, against=None, liquids=LIQUIDS, **options):
    checkpoint = predictor_with(SITES)
    return ilnet.screen(
        gas, T, P, against=against, liquids=liquids, checkpoint=checkpoint, **options
    )


@pytest.fixture
def printed(ilnet_cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "120")
    for module in ("rankings.shared_solubility", "absorbing.load_solubility"):
        monkeypatch.setattr(f"ilnet.api.{module}", lambda *_: predictor_with(SITES))
    return lambda *arguments: ilnet_cli(*arguments, "-T", T, "-P", "0.15bar")


@pytest.mark.parametrize("feed", FEEDS)
def test_liquids_that_bind_lead_and_a_guess_trails(feed):
    table = screened(*feed)
    assert table["liquid"].tolist() == LIQUIDS[::-1]
    assert list(table.columns[-3:]) == ["hazards", "loading", "bound_share"]
    for row in table[:4].itertuples():
        chemical = bound(SITES.get(row.liquid, Site(0)), T, 0.15).item()
        whole = chemical + free(HENRY["CO2"], T, 0.15).item()
        assert (row.loading, row.bound_share) == pytest.approx((whole, chemical / whole), rel=0.01)
    assert table[["score", "bound_share"]].iloc[4].isna().all()


@pytest.mark.parametrize("feed", FEEDS)
def test_avoiding_reactions_leaves_the_physical_solvent(feed):
    assert screened(*feed, avoid="reacts")["liquid"].tolist() == [PHYSICAL]


def test_a_reacting_liquids_viscosity_is_the_fresh_ones_and_an_amine_thickens():
    flags = screened().set_index("liquid")["flags"].str.split()
    assert [name for name in LIQUIDS if "fresh-viscosity" not in flags[name]] == [PHYSICAL]
    assert [name for name in LIQUIDS if "thickens" in flags[name]] == [AMINO_ACID]
    assert "fresh-viscosity" not in " ".join(screened("N2")["flags"])
    assert "thickens" in screened("methane:0.9,CO2:0.1", liquids=[AMINO_ACID])["flags"][0]


def test_the_terminal_says_each_thing_once_and_only_where_it_holds(printed):
    both, physical = (printed("screen", "CO2", *names) for names in (LIQUIDS, [PHYSICAL]))
    assert {"loading", "bound_share", "thickens"} <= set(both.stdout.split())
    assert both.output.count("fresh") == both.output.count("as viscous") == 1
    assert "as viscous" not in printed("screen", "CO2", AZOLIDE).output
    assert not re.search("bound_share|fresh|reacts", physical.output)
    for liquid in (AZOLIDE, PHYSICAL):
        words = printed("absorb", "CO2", liquid).stdout.split()
        assert ("loading" in words, "bound_share" in words) == (True, liquid == AZOLIDE)


def test_so_does_the_page(tmp_path):
    pages = []
    for liquids in (LIQUIDS, [PHYSICAL]):
        screened(liquids=liquids, report=tmp_path / "page.html")
        pages.append((tmp_path / "page.html").read_text("utf-8"))
    both, physical = pages
    (notice,) = re.findall(r'id="reacting">(.*?)</p>', both, re.DOTALL)
    assert notice.startswith("4 of the 5 salts")
    assert "fresh liquid" in notice
    assert both.count('<span class="tag">thickens') == 1
    cells = re.findall(r'data-column="loading" data-value="(.*?)"', both)
    assert float(cells[1]) == pytest.approx(1.5 / 2.5 + 0.15 / 50)
    assert 'data-column="bound_share"' in both
    assert 'data-column="loading"' in physical
    assert not re.search('bound_share|id="reacting"', physical)


def test_a_wet_feed_says_why_the_liquids_that_bind_come_last(tmp_path):
    with pytest.warns(ilnet.InputWarning, match="4 liquid.* come last, as guesses"):
        screened("CO2:0.13,N2:0.8,water:0.07", 0.1, report=tmp_path / "list.html")
    assert "4 salts that bind a gas" in (tmp_path / "list.html").read_text(encoding="utf-8")


def test_the_figure_marks_what_reacts_and_names_the_feed():
    figure = ranking_figure(screened("CO2:0.15,N2:0.85", 0.1), "mol_kg")
    names = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert f"{AMINO_ACID} (reacts, thickens)" in names
    assert PHYSICAL in names
    assert "before binding" in figure.axes[1].get_xlabel()
    assert figure.get_suptitle().startswith("15 % CO2")
