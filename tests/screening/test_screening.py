"""Limits on a shortlist, and the help in choosing from it."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import ilnet
from ilnet.screening.choice import next_measurements, pareto_front
from ilnet.screening.limits import Limits
from ilnet.screening.solvents import Screening

SOLID, GUESS, THICK = "[N1111][Cl]", "[N4444][OH]", "[omim][PF6]"
LIQUIDS = [SOLID, GUESS, THICK, "[emim][Tf2N]", "[bmim][BF4]", "[bmim][PF6]"]


def kept(**limits):
    return set(ilnet.screen("CO2", 298.15, 0.1, liquids=LIQUIDS, **limits)["liquid"])


def test_each_limit_drops_what_it_should_and_none_is_the_default():
    assert kept() == set(LIQUIDS)
    assert set(LIQUIDS) - kept(usable=True) == {SOLID, GUESS}
    assert kept(usable=True, max_viscosity=150) == {"[emim][Tf2N]", "[bmim][BF4]"}
    assert {SOLID, "[bmim][PF6]"}.isdisjoint(kept(max_melting=273))
    hot = ilnet.screen("CO2", 430, 1, liquids=["[bmim][Cl]", "[bmim][Tf2N]"], usable=True)
    assert hot["liquid"].tolist() == ["[bmim][Tf2N]"]


def test_capacity_per_litre_and_the_properties_are_those_of_estimate(ilnet_cli):
    query = ("screen", "CO2", *LIQUIDS, "-T", "40C", "-P", "1bar", "--by", "volume", "--usable")
    result = ilnet_cli(*query, "--json")
    table = pd.DataFrame(json.loads(result.stdout))
    assert "Kept 4 of 6" in result.stderr
    assert table["score"].is_monotonic_decreasing
    assert table["mol_L"].tolist() == pytest.approx(table["mol_kg"] * table["rho_kg_m3"] / 1000)
    columns = ["p_liquid", "Tm_K", "eta_mPa_s", "rho_kg_m3"]
    pd.testing.assert_frame_equal(table[columns], ilnet.estimate(table["liquid"], 313.15)[columns])


def test_limits_that_leave_nothing_say_so(ilnet_cli):
    query = ("screen", "CO2", SOLID, "-T", 300, "-P", 1, "--usable")
    assert "Kept 0 of 1" in ilnet_cli(*query, "--report", "a.html", "--plot", "a.png").stderr
    assert "in K" in ilnet_cli(*query, "--max-melting", 25, status=2).stderr


def test_the_pareto_front_against_brute_force():
    a, b = map(pd.Series, np.random.default_rng(0).integers(0, 12, (2, 80)))
    beaten = [((a >= x) & (b >= y) & ((a > x) | (b > y))).any() for x, y in zip(a, b, strict=True)]
    assert sorted(pareto_front(a, b)) == np.flatnonzero(~np.array(beaten)).tolist()


@pytest.mark.parametrize("above", [2.3, 1.2], ids=["even", "lopsided"])
def test_the_worth_of_a_measurement_against_simulation(above):
    mean, spread = np.array([1.0, 0.8, 1.5]), np.array([0.01, 0.5, 0.01])
    ends = np.exp(ndtri(0.95) * spread)
    table = pd.DataFrame({"x_pred": mean, "score": mean / ends, "p_liquid": [1, 1, 0.4]}).assign(
        basis="",
        status="",
        measured_properties="",
        smiles=["c.a", "c.b", "c.c"],
        x_high=above * mean,
    )
    found = next_measurements(Screening(table, "x_pred", Limits()))
    assert found["quantity"][:2].to_dict() == {2: "melting", 1: "solubility"}
    truth = 0.8 * np.random.default_rng(0).lognormal(-(0.5**2) / 2, 0.5, 200_000).clip(max=above**2)
    best, _, solid = table["score"]
    expected = [
        [0.4 * (solid / best - 1), 0.4],
        [np.maximum(truth / best, 1).mean() - 1, (truth > best).mean()],
    ]
    np.testing.assert_allclose(found[["gain", "chance"]][:2], expected, rtol=0.02)


def test_a_salt_of_the_training_data_is_on_record_with_any_gas(monkeypatch):
    monkeypatch.setattr(ilnet.chemistry, "known_liquids", tuple)
    (row,) = ilnet.screen("R134a", 298.15, 0.1, liquids=["[bmim][DCA]"]).itertuples()
    assert not row.measured
    assert row.known_salt
    assert "no record" not in row.note


def test_a_caveat_of_both_gases_is_given_once():
    query = {"T": 323.15, "P": 1.0, "liquids": ["[C11mim][NO3]"]}
    (first,), (second,) = (ilnet.screen(gas, **query)["note"] for gas in ("CO2", "H2S"))
    assert first == second != ""
    assert ilnet.screen("CO2", against="H2S", **query)["note"].tolist() == [first]


def test_the_properties_have_flags_of_their_own():
    table = ilnet.screen("CO2", 298.15, 0.1, liquids=[SOLID, "[bmim][PF6]"]).set_index("liquid")
    assert "solid" in table["properties_flags"][SOLID].split()
    assert "solid" not in table["flags"][SOLID].split()
    assert table["properties_flags"]["[bmim][PF6]"] == ""


def test_a_usable_salt_must_be_stable_in_the_stripper_too():
    both = ["[bmim][Cl]", "[bmim][Tf2N]"]
    limits = {"liquids": both, "usable": True}
    assert len(ilnet.screen("CO2", 370, 1, **limits)) == 2
    assert ilnet.screen("CO2", 370, 1, strip=(450, 0.1), **limits)["liquid"].tolist() == both[1:]


def test_top_cuts_the_pages_table_and_the_terminal_counts_what_the_limits_kept(ilnet_cli, tmp_path):
    query = ("screen", "CO2", *LIQUIDS, "-T", 298.15, "-P", 0.1, "--usable")
    result = ilnet_cli(*query, "--top", 1, "--report", "best.html")
    assert "The best 1 of 4;" in result.stderr
    ilnet_cli(*query, "--report", "all.html")
    best, every = ((tmp_path / f"{name}.html").read_text("utf-8") for name in ("best", "all"))
    assert every.count("<tr") - best.count("<tr") >= 3


def test_on_the_terminal_only_an_invalid_row_has_its_note(ilnet_cli):
    shown = ilnet_cli("screen", "CO2", GUESS, "nonsense", "-T", 313, "-P", 1).stdout
    assert {"reacts", "guess"} <= set(shown.split())
    assert "chemically" not in shown
    assert "unknown liquid 'nonsense'" in shown
