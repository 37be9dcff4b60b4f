"""Liquids that bind a gas, against the closed forms of Henry's law and a Langmuir site."""

import re
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.optimize import brentq

import ilnet
from ilnet import chemistry
from ilnet.chemistry import feeds
from ilnet.chemistry.reactivity import reaction
from ilnet.process.binaries import Binaries
from ilnet.process.mixed import MixedGases
from tests.support.closed_form import HENRY, K_ERROR, Site, bound, free, predictor_with

AZOLIDE, ACETATE, PHYSICAL = "[P66614][2-CNpyr]", "[emim][Ac]", "[emim][Tf2N]"
FLUE_GAS, COLD, CO2 = "CO2:0.15,N2:0.85", 313.15, HENRY["CO2"]
STATES = 12  # for each of the random sites


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


def loading(site, T, bar):
    return (free(CO2, T, bar) + bound(site, T, bar)).item()


def stripped(site, bar, strip, feed="CO2"):
    checkpoint = predictor_with({AZOLIDE: site})
    table = ilnet.screen(
        feed, COLD, bar / 10, liquids=[AZOLIDE], strip=strip, checkpoint=checkpoint
    )
    per_mole = table.filter(like="mol_kg") * ilnet.species(AZOLIDE).M / 1000
    return table.join(per_mole.rename(columns=lambda n: n.replace("mol_kg", "z"))).iloc[0]


@pytest.fixture(scope="module")
def random_sites():
    """Salts whose K, heat and capacity span all that the default model can give."""
    random, gas = np.random.default_rng(0), chemistry.gas("CO2")
    salts = [salt for salt in chemistry.known_liquids() if reaction(gas, salt)][:100]
    sites = random.uniform([-2, 25e3, 0.05], [5, 80e3, 2], (len(salts), 3))
    sites[:3] = [4.87, 65e3, 1.67], [3.83, 28e3, 1.66], [4.99, 39e3, 1.71]  # flat when hot, too
    named = {salt.name: Site(10**lg, *rest) for salt, (lg, *rest) in zip(salts, sites, strict=True)}
    return predictor_with(named), salts


def random_states(seed, salts, T, bar):
    random, shape = np.random.default_rng(seed), len(salts) * STATES
    liquid = torch.arange(len(salts)).repeat(STATES)
    return (
        liquid,
        tensor(random.uniform(*T, shape)),
        tensor(random.uniform(*np.log(bar), shape)).exp() / 10,
    )


def test_the_pressure_of_a_loading_is_found_on_any_plateau(random_sites):
    predictor, salts = random_sites
    binaries = Binaries(predictor, [(chemistry.gas("CO2"), salt) for salt in salts])
    system, T, P = random_states(1, salts, (273, 433), (1e-8, 100))
    found = binaries.pressure(system, T, binaries.ln_loading(system, T, P))
    torch.testing.assert_close(found, P, rtol=1e-6, atol=0)


@pytest.mark.parametrize("feed", ["CO2", FLUE_GAS, "CO2:0.0004,N2:0.9996", "CO2:0.1,methane:0.9"])
def test_the_bubble_point_undoes_absorption_for_any_site(random_sites, feed):
    (predictor, salts), fractions = random_sites, feeds.vapour(feed)
    mixed = MixedGases(predictor, list(fractions), salts)
    liquid, T, P = random_states(2, salts, (293, 413), (0.01, 50))
    found = mixed.under(liquid, T, P, tensor(list(fractions.values())))
    boiling = mixed.boiling(liquid, T, found.loading)
    for name in ("P", "y", "bound"):
        torch.testing.assert_close(getattr(boiling, name), getattr(found, name), rtol=1e-6, atol=0)


@pytest.mark.parametrize("feed", [FLUE_GAS, "CO2:0.0004,N2:0.9996", "CO2:0.1,methane:0.9"])
@pytest.mark.parametrize("bar", [1, 30])
@pytest.mark.parametrize(("hot", "P"), [(COLD, 0.001), (353, 0.01), (393, 0.1), (423, 0.1)])
def test_a_flash_balances_and_is_in_equilibrium_for_any_site(random_sites, feed, bar, hot, P):
    (predictor, salts), fractions = random_sites, feeds.vapour(feed)
    mixed, every = MixedGases(predictor, list(fractions), salts), torch.arange(len(salts))
    rich = mixed.under(every, tensor(COLD), tensor(bar / 10), tensor(list(fractions.values())))
    lean = mixed.flash(every, tensor(hot), tensor(P), rich.loading)
    assert lean.is_solved.all()
    released = rich.loading - lean.loading
    boils = released.sum(dim=1) > 0
    assert boils.equal(mixed.boiling(every, tensor(hot), rich.loading).P > P)
    vapour = released / released.sum(dim=1, keepdim=True)
    torch.testing.assert_close(vapour[boils], lean.y[boils], rtol=1e-4, atol=1e-7)
    again = mixed.under(every[boils], tensor(hot), tensor(P), lean.y[boils])
    torch.testing.assert_close(again.loading, lean.loading[boils], rtol=1e-5, atol=0)


def test_bound_gas_dilutes_no_other():
    site = Site(K=100)
    table = ilnet.absorb(FLUE_GAS, AZOLIDE, COLD, 0.1, checkpoint=predictor_with({AZOLIDE: site}))
    alone = [loading(site, COLD, 0.15), free(HENRY["N2"], COLD, 0.85).item()]
    assert table["loading"].tolist() == pytest.approx(alone, rel=0.01)
    assert table["x_pred"].tolist() == pytest.approx(np.divide(alone, 1 + sum(alone)), rel=0.01)
    share = bound(site, COLD, 0.15).item() / alone[0]
    assert table["bound_share"].tolist() == pytest.approx([share, 0], abs=1e-4)
    assert list(table.columns[-3:]) == ["papers", "loading", "bound_share"]


def test_no_other_gas_dilutes_what_is_bound(monkeypatch):
    """Methane that dissolves twenty times as well leaves CO2's fugacity, and so its site, alone."""
    state = ("CO2:0.01,methane:0.99", AZOLIDE, COLD, 0.5)
    checkpoint, found = predictor_with({AZOLIDE: Site(K=2)}), []
    for henry in (200.0, 10.0):
        monkeypatch.setitem(HENRY, "methane", (henry, 0.0))
        row = ilnet.absorb(*state, checkpoint=checkpoint).iloc[0]
        found.append(row["loading"] * np.array([row["bound_share"], 1 - row["bound_share"]]))
    assert found[1] / found[0] == pytest.approx([1, 1.495 / 1.025], rel=0.005)


def test_gradients_pass_through_a_site():
    gases, salts = list(feeds.vapour(FLUE_GAS)), [chemistry.liquid(AZOLIDE)]
    mixed, liquid = MixedGases(predictor_with({AZOLIDE: Site(K=10)}), gases, salts), torch.tensor(0)
    T, P, z = (tensor(one).requires_grad_() for one in (320, 0.3, [0.6, 0.002]))
    y = tensor([0.15, 0.85])
    assert torch.autograd.gradcheck(lambda *at: mixed.under(liquid, *at, y).x, (T, P), rtol=1e-3)
    assert torch.autograd.gradcheck(lambda *at: mixed.boiling(liquid, *at).P, (T, z), rtol=1e-3)


@pytest.mark.parametrize(
    "site", [Site(0.01, 25e3), Site(10, 45e3), Site(1e3, 80e3), Site(1e5, 80e3)]
)
@pytest.mark.parametrize(
    ("bar", "hot", "lean_bar"), [(0.15, 423, 0.01), (3, 393, 1), (3, COLD, 0.01)]
)
def test_each_mole_takes_the_heat_of_the_part_that_it_leaves(site, bar, hot, lean_bar):
    row = stripped(site, bar, (hot, lean_bar / 10))
    lean = loading(site, hot, lean_bar)
    assert row["working_z"] == pytest.approx(loading(site, COLD, bar) - lean)
    cold_bar = np.exp(brentq(lambda ln: loading(site, COLD, np.exp(ln)) - lean, -40, 5))
    heat = sum(
        q * (part(own, COLD, bar) - part(own, COLD, cold_bar)).item()
        for q, part, own in ((site.heat, bound, site), (CO2[1], free, CO2))
    )
    assert row["desorption_kJ_mol"] == pytest.approx(heat / row["working_z"] / 1000, rel=0.01)


def test_a_site_that_is_too_strong_costs_capacity_and_heat():
    """With one entropy of binding, as within a family, 5.7 kJ/mol make K nine times as great."""
    sites = [Site(10 * np.exp((heat - 45e3) / 2604), heat) for heat in (35e3, 47e3, 65e3)]
    weak, best, strong = (stripped(site, 1, (373.15, 0.01), FLUE_GAS) for site in sites)
    assert weak["loading"] < best["loading"] < strong["loading"]
    assert best["working_z"] > 10 * max(weak["working_z"], strong["working_z"])
    assert (
        best["regeneration_kJ_mol"] < min(one["regeneration_kJ_mol"] for one in (weak, strong)) / 3
    )


def test_a_full_sites_interval_stays_lopsided():
    site = Site(K=100)
    ends = [loading(site._replace(K=site.K * K_ERROR**side), COLD, 0.15) for side in (-1, 1)]
    checkpoint = predictor_with({AZOLIDE: site})
    row = ilnet.absorb(FLUE_GAS, AZOLIDE, COLD, 0.1, checkpoint=checkpoint).iloc[0]
    assert [x / (1 - x) for x in row[["x_low", "x_high"]]] == pytest.approx(ends, rel=0.003)
    factors = np.hypot(np.log(np.divide(ends, row["loading"])), np.log(1.1))
    ratios = row[["selectivity_low", "selectivity_high"]].to_numpy(float) / row["selectivity"]
    assert abs(np.log(ratios)) == pytest.approx(factors, rel=0.02)
    screened = stripped(site, 1, (423, 0.001), FLUE_GAS)
    assert screened[["z_low", "z_high"]].tolist() == pytest.approx(ends, rel=0.003)


@pytest.mark.parametrize("K", [1, 30, 1e3, 1e5])
@pytest.mark.parametrize("strip", [(373, 0.01), (423, 0.001)])
def test_no_stripper_releases_more_than_the_site_can_hold(K, strip):
    row = stripped(Site(K, 60e3), 1, strip, FLUE_GAS)
    assert row["working_z_low"] <= row["working_z"] <= row["working_z_high"] < 1.004


@pytest.mark.parametrize("K", [1, 30])
def test_a_stripper_that_empties_the_site_is_as_sure_as_the_absorber(K):
    row = stripped(Site(K, 60e3), 1, (450, 0.0001), FLUE_GAS)
    ends = [loading(Site(K * K_ERROR**side), COLD, 0.15) for side in (-1, 1)]
    assert row[["working_z_low", "working_z_high"]].tolist() == pytest.approx(ends, rel=0.01)


@pytest.mark.parametrize(
    ("feed", "liquid", "competing"),
    [
        ("CO2:0.1,H2S:0.01,N2:0.89", ACETATE, "CO2 and H2S"),
        ("CO2:0.1,water:0.05,N2:0.85", ACETATE, "CO2 and H2O"),
        ("CO2:0.1,water:0.0001,N2:0.8999", ACETATE, ""),
        ("CO2:0.1,H2S:0.01,water:0.05,N2:0.84", PHYSICAL, ""),
        ("water:0.05,N2:0.95", ACETATE, ""),
    ],
)
def test_gases_that_compete_for_a_site_are_guesses(feed, liquid, competing):
    checkpoint = predictor_with({ACETATE: Site(K=2)})
    for row in ilnet.absorb(feed, liquid, COLD, 0.1, checkpoint=checkpoint).itertuples():
        competes = row.gas in competing.split()
        assert ("shared-site" in row.flags) == (row.basis == "guess") == competes
        assert (f"{competing} compete" in row.note) == competes
        if competes or not competing:
            assert np.isnan([row.x_low, row.selectivity_high]).tolist() == [competes] * 2


def test_a_shared_site_has_no_score_and_trails_a_ranking():
    checkpoint, feed = predictor_with({ACETATE: Site(K=2)}), "CO2:0.15,H2S:0.01,N2:0.84"
    liquids, strip = [ACETATE, PHYSICAL], (373, 0.001)
    table = ilnet.screen(feed, COLD, 0.1, liquids=liquids, strip=strip, checkpoint=checkpoint)
    assert table["liquid"].tolist() == [PHYSICAL, ACETATE]
    assert table["working_mol_kg"].is_monotonic_increasing
    assert table[["score", "working_mol_kg_high", "mol_kg_low"]].isna().sum(axis=1).tolist() == [
        0,
        3,
    ]


def test_a_model_without_parts_does_not_say_what_is_bound():
    table = ilnet.absorb("CO2", [ACETATE, PHYSICAL], COLD, 0.1, checkpoint="thesis_all")
    assert table["bound_share"].tolist() == pytest.approx([np.nan, 0], nan_ok=True)


@pytest.mark.example
def test_the_worked_examples_table_is_what_its_command_gives():
    manual = (Path(__file__).parents[2] / "docs/guides/capture.md").read_text(encoding="utf-8")
    liquids = re.search(r"^\| \| column \| (.*) \|$", manual, re.MULTILINE)[1].split(" | ")
    rows = re.findall(r"^\| [^|`]+ \| `(\w+)` \| (.*) \|$", manual, re.MULTILINE)
    table = ilnet.screen(FLUE_GAS, COLD, 0.1, liquids=liquids, strip=(373.15, 0.01))
    assert table["liquid"].tolist() == liquids
    assert rows
    for column, cells in rows:
        assert table[column].tolist() == pytest.approx(list(map(float, cells.split("|"))), rel=0.01)
