"""Mixed gases: against `predict`, another library, finite differences and measurements."""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from CoolProp.CoolProp import PropsSI
from thermo import PRMIX

import ilnet
from benchmarks.mixed_gases import predicted
from ilnet import chemistry
from ilnet.chemistry import feeds
from ilnet.process.mixed import MixedGases
from ilnet.thermo import Component
from ilnet.thermo.multicomponent import Fluid

LIQUID = "[bmim][Tf2N]"


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


@pytest.fixture(scope="module")
def mixed():
    gases = list(map(chemistry.gas, ("CO2", "methane", "H2S")))
    return MixedGases(ilnet.load(), gases, [chemistry.liquid(LIQUID)])


@pytest.mark.parametrize(("P", "phase"), [(2.0, "g"), (30.0, "l")])
def test_fugacity_coefficients_are_those_of_thermo(P, phase):
    gases, z = list(map(chemistry.gas, ("CO2", "propane", "N2"))), [0.5, 0.4, 0.1]
    k = [[feeds.interaction(a, b) for a in gases] for b in gases]
    constants = zip(*((gas.Tc, 1e6 * gas.Pc, gas.omega) for gas in gases), strict=True)
    peer = PRMIX(*map(list, constants), zs=z, kijs=k, T=320, P=1e6 * P)
    found = Fluid.of(Component.of(gases), tensor(k), tensor(320)).ln_phi(tensor(P), tensor(z))
    assert found.tolist() == pytest.approx(getattr(peer, f"lnphis_{phase}"), abs=5e-4)


@pytest.mark.parametrize("checkpoint", ["default", "thesis_tc_nfc"])
def test_one_gas_gives_what_predict_does(checkpoint):
    state = ("R-32", "[bmim][PF6]", 298.15, [0.1, 0.9])
    alone, expected = (
        ilnet.absorb(*state, checkpoint=checkpoint),
        ilnet.load(checkpoint).predict(*state),
    )
    pd.testing.assert_frame_equal(alone[expected.columns], expected, check_dtype=False)


def test_the_bubble_point_undoes_absorption_for_random_vapours(mixed):
    random = np.random.default_rng(0)
    y, T, P = map(
        tensor,
        (
            random.dirichlet([1, 1, 1], 20),
            random.uniform(300, 380, 20),
            random.uniform(0.01, 2, 20),
        ),
    )
    liquid = torch.tensor(0)
    boiling = mixed.boiling(liquid, T, mixed.under(liquid, T, P, y).loading)
    torch.testing.assert_close((boiling.P, boiling.y), (P, y))


def test_dilute_gases_ignore_each_other_and_an_inert_one_presses_on_the_liquid():
    pure = ilnet.load().predict(["CO2", "H2S"], LIQUID, 313, 0.001)["x_pred"]
    dilute = ilnet.absorb({"CO2": 0.5, "H2S": 0.5}, LIQUID, 313, 0.002)
    assert dilute["x_pred"].tolist() == pytest.approx(pure, rel=0.003)
    assert dilute["selectivity"][1] == pytest.approx(pure[1] / pure[0], rel=0.003)
    pressed = ilnet.absorb({"CO2": 0.0001, "N2": 0.9999}, LIQUID, 313, 10)
    assert (
        0.55 < pressed["x_pred"][0] / pure[0] < 0.8
    )  # φ is about 0.75, and Poynting's factor 1.15


def every_salt_under(feed, T, P, salts=None):
    fractions, salts = feeds.vapour(feed), salts or chemistry.known_liquids()
    mixed, y = MixedGases(ilnet.load(), list(fractions), salts), tensor(list(fractions.values()))
    found = mixed.under(torch.arange(len(salts)), tensor(T), tensor(P), y)
    return found, mixed.binaries.ln_loading(mixed.systems, tensor(T), y * P).exp()


@torch.no_grad()
def test_in_every_known_salt_flue_gas_dissolves_as_its_pure_gases_do_wet_or_dry():
    dry, alone = every_salt_under("CO2:0.15,N2:0.85", 313.15, 0.1)
    assert (dry.loading / alone - 1).abs().max() < 0.02
    wet, alone = every_salt_under("CO2:0.13,N2:0.798,water:0.072", 313.15, 0.1)
    assert (wet.loading[:, :2] / alone[:, :2] - 1).abs().max() < 0.03
    water = wet.loading[:, 2] / (1 + wet.loading[:, 2])
    assert (water / (alone / (1 + alone))[:, 2] - 1).abs().max() < 0.05


def test_a_salts_critical_constants_play_no_part():
    salt = chemistry.liquid("[C5mim][SCN]")
    absurd = replace(salt, Tc=25_000, Pc=0.3, omega=-0.9, Vc=5000, Zc=0.008)
    sound, spoilt = (every_salt_under("R-410A", 298, 1, [one])[0] for one in (salt, absurd))
    torch.testing.assert_close(spoilt.loading, sound.loading)


def test_an_ideal_solution_of_each_gas_makes_an_ideal_mixture(monkeypatch):
    """With x = P / H for each gas alone, Henry's law must hold however much is dissolved."""
    mixed = MixedGases(ilnet.load(), list(feeds.vapour("R-410A")), [chemistry.liquid(LIQUID)])
    H, y = tensor([0.001, 0.002]), tensor([0.5, 0.5])
    monkeypatch.setattr(mixed.binaries, "ln_loading", lambda system, T, P: (P / H[system]).logit())
    found = mixed.under(torch.tensor(0), tensor(300), tensor(0.0008), y)
    assert found.x.tolist() == pytest.approx([0.4, 0.2], rel=0.001)


@torch.no_grad()
def test_a_blend_near_its_dew_point_dissolves_in_any_salt_and_boils_back():
    salts = chemistry.known_liquids()[::40]
    found, _ = every_salt_under("R-410A", 298.15, 1.6, salts)
    saturation = tensor([PropsSI("P", "T", 298.15, "Q", 0, gas) / 1e6 for gas in ("R32", "R125")])
    assert (found.alone > 1.02 * saturation).any()
    mixed = MixedGases(ilnet.load(), list(feeds.vapour("R-410A")), salts)
    boiling = mixed.boiling(torch.arange(len(salts)), tensor(298.15), found.loading)
    torch.testing.assert_close((boiling.P, boiling.y), (found.P, found.y))


@pytest.mark.parametrize("T", [283.15, 313.15, 363.15])
def test_a_wet_gas_has_an_answer_up_to_waters_true_dew_point(T):
    humidity, liquid = np.array([0.001, 0.9, 0.99, 1.05]), "[emim][DCA]"
    P = humidity * PropsSI("P", "T", T, "Q", 0, "water") / 1e6 / 0.5
    water = ilnet.absorb("CO2:0.1,N2:0.4,water:0.5", liquid, T, P).query("gas == 'H2O'")
    flags = water["flags"].str.split()
    assert ["condenses" in one for one in flags] == [False, False, False, True]
    assert ["wet" in one for one in flags] == [False, True, True, True]
    alone = ilnet.load().predict("water", liquid, T, 0.5 * P)["x_pred"]
    assert water["x_pred"].tolist() == pytest.approx(alone, rel=0.01)


def test_gradients_are_those_of_finite_differences(mixed):
    def x(T, P, weights):
        return mixed.under(torch.tensor(0), T, P, weights / weights.sum()).x

    def bubble(T, loading):
        return mixed.boiling(torch.tensor(0), T, loading).P

    T, P, weights = (tensor(one).requires_grad_() for one in (320, 1.5, [0.2, 0.02, 0.1]))
    assert torch.autograd.gradcheck(x, (T, P, weights), rtol=1e-3)
    assert torch.autograd.gradcheck(bubble, (T, weights), rtol=1e-3)


def test_a_stripper_gives_off_what_the_liquid_loses(mixed):
    rich = mixed.under(torch.arange(1), tensor(313), tensor(3), tensor([0.3, 0.6, 0.1])).loading
    lean = mixed.flash(torch.arange(len(rich)), tensor(350), tensor(0.2), rich)
    released = rich - lean.loading
    assert (released > 0).all()
    torch.testing.assert_close(released / released.sum(), lean.y, rtol=1e-4, atol=0)


@pytest.mark.parametrize("T", [333.15, 373.15])
def test_so_does_a_wet_one_though_waters_isotherm_is_steep(T):
    feed, salts = "CO2:0.13,N2:0.798,water:0.072", chemistry.known_liquids()[::40]
    rich = every_salt_under(feed, 313.15, 0.1, salts)[0].loading
    mixed = MixedGases(ilnet.load(), list(feeds.vapour(feed)), salts)
    lean = mixed.flash(torch.arange(len(rich)), tensor(T), tensor(0.1), rich)
    released = rich - lean.loading
    torch.testing.assert_close(released / released.sum(1, keepdim=True), lean.y, rtol=1e-4, atol=0)
    under = mixed.under(torch.arange(len(salts)), tensor(T), tensor(0.1), lean.y)
    torch.testing.assert_close(under.loading, lean.loading, rtol=1e-5, atol=0)


def test_a_blend_goes_by_mass_and_condenses_at_its_dew_point(ilnet_cli):
    """R-410A is half R-32 by mass. At 25 °C its dew point is 1.65 MPa, and R-407C's 1.02."""
    query = ("[bmim][PF6]", "-T", "25C", "--json")
    rows = json.loads(ilnet_cli("absorb", "r410a", *query, "-P", 1.55, "-P", 1.75, "-P", 9).stdout)
    assert [row["y"] for row in rows[:2]] == pytest.approx([0.6976, 0.3024], abs=1e-4)
    assert ["dew point" in row["note"] for row in rows[::2]] == [False, True, True]
    assert all("has checked" in row["note"] for row in rows)
    notes = ilnet.absorb("R-407C", "[bmim][PF6]", 298.15, [0.95, 1.1])["note"]
    assert notes.str.contains("dew point").tolist()[::3] == [False, True]
    assert "dew" not in ilnet.absorb("CO2:15%,N2:85%", LIQUID, 300, 30)["note"][0]


def test_the_gases_called_unchecked_are_those_that_the_manual_has_not_compared():
    manual = (Path(__file__).parents[2] / "docs/guides/processes.md").read_text(encoding="utf-8")
    compared = set(re.findall(r"^\| CO2 \+ (\w+) \|", manual, re.MULTILINE))
    assert "propane" in compared
    for other in (*compared, "N2"):
        flags = ilnet.absorb(f"CO2:0.5,{other}:0.5", "[hmim][Tf2N]", 313, 1)["flags"][0]
        assert ("unchecked-mixture" in flags) == (other not in compared)


def test_a_bubble_point_has_an_interval_in_pressure():
    found = ilnet.absorb("CO2:0.3,methane:0.02", LIQUID, 313, dissolved=True)
    assert found["x_pred"].tolist() == pytest.approx([0.3, 0.02])
    assert found["y"].sum() == pytest.approx(1)
    assert found["P_MPa_low"][0] < found["P_MPa"][0] < found["P_MPa_high"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("CO2:0.15,N2:0.5", "-P", 1), "sum to 0.65"),
        (("CO2:15,N2:85", "-P", 1), "end in %"),
        (("CO2:0,15,N2:0,85", "-P", 1), "decimal point"),
        (("CO2:0.5,carbon dioxide:0.5", "-P", 1), "twice"),
        (("R-499Z", "-P", 1), "blend"),
        (("R-410A", "--dissolved"), "mole fraction"),
        (("CO2:0.7,N2:0.3", "--dissolved"), "less than 1"),
        (("CO2",), "either -P or --dissolved"),
    ],
)
def test_a_mistake_gets_a_short_message(ilnet_cli, arguments, message):
    gases, *options = arguments
    assert message in ilnet_cli("absorb", gases, LIQUID, "-T", 313, *options, status=2).stderr


def test_names_may_hold_commas():
    parsed = feeds.vapour("1,3-butadiene:0.25, 1,1,1,2-tetrafluoroethane: 75 %")
    assert {gas.name: y for gas, y in parsed.items()} == {"1,3-butadiene": 0.25, "R-134a": 0.75}


def test_working_capacity_is_the_difference_of_two_predictions(ilnet_cli):
    liquids, strip = [LIQUID, "[bmim][BF4]"], ("--strip", "100C, 1bar", "--json")
    table = pd.DataFrame(
        json.loads(ilnet_cli("screen", "CO2", *liquids, "-T", "40C", "-P", "10bar", *strip).stdout)
    )
    assert table["working_mol_kg"].is_monotonic_decreasing
    for row in table.itertuples():
        x = ilnet.load().predict("CO2", row.liquid, [313.15, 373.15], [1, 0.1])["x_pred"]
        rich, lean = 1000 * x / (1 - x) / ilnet.species(row.liquid).M
        assert row.working_mol_kg == pytest.approx(rich - lean)
        assert row.working_mol_kg_low < row.working_mol_kg < row.working_mol_kg_high
        assert 10 < row.desorption_kJ_mol < 18  # as calorimetry finds for CO2 in such liquids
        cp = ilnet.estimate(row.liquid, 343.15, properties="heat_capacity")["cp_J_mol_K"][0]
        sensible = 0.2 * cp * 60 / ilnet.species(row.liquid).M / row.working_mol_kg
        assert row.regeneration_kJ_mol == pytest.approx(row.desorption_kJ_mol + sensible)


def test_a_feed_is_screened_as_absorb_dissolves_it(tmp_path):
    state = ("CO2:0.15,N2:0.85", 313.15, 2.0)
    table = ilnet.screen(*state, liquids=[LIQUID], strip=(313.15, 0.1), report=tmp_path / "a.html")
    (row,), alone = table.itertuples(), ilnet.absorb(state[0], LIQUID, *state[1:])
    assert (row.x_pred, row.selectivity) == pytest.approx(
        (alone["x_pred"][0], alone["selectivity"][0])
    )
    salt = (1 - alone["x_pred"].sum()) * ilnet.species(LIQUID).M / 1000
    assert row.mol_kg == pytest.approx(row.x_pred / salt)
    assert 0.15 < row.purity < 1
    assert "working capacity" in (tmp_path / "a.html").read_text("utf-8")
    nothing = ilnet.screen(*state, liquids=[LIQUID], strip=(313.15, 5.0))
    assert nothing["working_mol_kg"][0] == 0


def test_the_archives_ternary_bubble_pressures(measured):
    rows = predicted()
    errors = rows["mixed"].abs().groupby([rows["source"], rows["liquid"]]).mean()
    assert rows["mixed"].notna().all()
    assert errors["10.1016/j.jct.2013.05.038"].item() < 22  # its CO2 alone is above other papers'
    assert errors["10.1021/je1004005"].item() < 12
    assert errors["10.1016/j.fluid.2014.05.007", LIQUID] < 8  # both of its binaries are measured
    assert errors["10.1016/j.jct.2012.12.013"].item() < 10  # with H2, at 26 to 52 MPa


def test_waters_error_does_not_widen_another_gass_capacity():
    wet, dry = (
        ilnet.screen(feed, 313.15, 0.1, liquids=["[emim][DCA]"], by="molality").iloc[0]
        for feed in ("CO2:0.13,N2:0.798,water:0.072", "CO2:0.13,N2:0.87")
    )
    columns = ["mol_kg", "mol_kg_low", "mol_kg_high", "score"]
    assert wet[columns].tolist() == pytest.approx(dry[columns].tolist(), rel=0.01)


def test_a_wet_feed_and_a_stripper_that_is_too_hot():
    found = ilnet.screen("CO2:0.95,water:0.05", 313, 0.1, liquids=[LIQUID], strip=(650, 0.1))
    assert found["working_mol_kg"][0] > 0
    for remark in ("in the stripper, T is above", "decompose in the stripper"):
        assert remark in found["note"][0]


def test_past_its_dew_point_water_still_takes_about_its_heat_of_vaporisation():
    feed, liquids = "CO2:0.13,N2:0.77,water:0.1", ["[emim][DCA]", "[emim][TFA]", "[bmim][Cl]"]
    table = ilnet.screen(feed, 313.15, 0.1, liquids=liquids, strip=(373, 0.01))
    liquid, vapour = (PropsSI("Hmolar", "T", 313.15, "Q", q, "water") / 1000 for q in (0, 1))
    per_mole_released = table["desorption_kJ_mol"] * table["purity"]
    assert per_mole_released.tolist() == pytest.approx([vapour - liquid] * 3, rel=0.1)


def test_a_strippers_caveats_are_only_those_of_its_state():
    pair = {"liquids": ["[C5mim][SCN]"], "strip": (500, 0.1)}
    (note,) = ilnet.screen("R-32", 300, 0.5, **pair)["note"]
    assert "in the stripper, T is above" in note
    assert note.count("new liquid") == 1


def test_the_total_pressure_is_held_against_each_gass_range():
    """The data of R-32 in this liquid end at 1 MPa, which its partial pressure stays under."""
    found = ilnet.absorb("R-32:0.1,N2:0.9", "[bmim][PF6]", 298, [0.9, 2]).query("gas == 'R-32'")
    assert found["flags"].str.contains("outside-P").tolist() == [False, True]


def test_in_a_mixture_the_dew_point_and_not_a_gass_saturation_says_what_condenses(monkeypatch):
    monkeypatch.setattr("ilnet.inference.solubility.condenses", lambda states: states.P > 0)
    alone, mixture = (ilnet.absorb(gas, LIQUID, 313, 1) for gas in ("CO2", "CO2:0.5,H2S:0.5"))
    assert "condenses" in alone["flags"][0].split()
    for flags in mixture["flags"].str.split():
        assert "past-saturation" in flags
        assert "condenses" not in flags
