"""Exported parameters give the pressures back in another library."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from chemicals import Ambrose_Walton, Rackett
from chemicals.dippr import EQ100, EQ101, EQ105
from thermo import PR, PRMIX

import ilnet
from benchmarks.export import nrtl_pressures, simulator
from ilnet import chemistry
from ilnet.errors import InputError
from ilnet.process.exporting import exported
from ilnet.process.simulator_binding import Binding
from ilnet.process.simulator_forms import Points
from tests.support.langmuir import langmuir


@pytest.mark.parametrize(
    ("gas", "liquid"),
    [("R-32", "[bmim][PF6]"), ("R-134a", "[emim][Tf2N]"), ("R-125", "[bmim][PF6]")],
)
def test_nrtl_through_thermo(gas, liquid):
    row = ilnet.export(gas, liquid, "nrtl", T=(283, 348)).iloc[0]
    points = ilnet.load().predict(gas, liquid, [[290], [317], [337]], [0.07, 0.21, 0.33])
    assert np.abs(nrtl_pressures(row, points) / points["P_MPa"] - 1).mean() < 0.03
    assert (row["T_min_K"], row["T_max_K"], row["aard_pct"] < 3) == (283, 348, True)


def test_henrys_constant_in_each_unit(ilnet_cli):
    query = ("export", "CO2", "[bmim][PF6]", "--model", "henry", "-T", "10:75C")
    (row,), T = json.loads(ilnet_cli(*query, "--json").stdout), np.array([290, 315, 345])
    expected = ilnet.load().predict("CO2", "[bmim][PF6]", T, 0.1, derivatives=True)["henry_MPa"]
    printed = dict(line.split(maxsplit=1) for line in ilnet_cli(*query).stdout.splitlines())
    for source, name, MPa in ((row, "A", 1), (row, "A_bar", 0.1), (printed, "A_Pa", 1e-6)):
        A, B, C = (float(source[key]) for key in (name, "B_K", "C"))
        assert MPa * np.exp(A + B / T + C * np.log(T)) == pytest.approx(expected, rel=0.01)


def test_peng_robinson_through_thermo():
    row = ilnet.export("R-32", "[bmim][PF6]", "pr", T=(298, 340), P=(0.05, 0.4)).iloc[0]
    sides = [
        [row[f"{side}_{name}"] for side in ("gas", "liquid")]
        for name in ("Tc_K", "Pc_MPa", "omega")
    ]
    Tc, Pc, omega = sides[0], [1e6 * P for P in sides[1]], sides[2]
    for point in ilnet.load().predict("R-32", "[bmim][PF6]", [305, 330], [0.15, 0.3]).itertuples():
        k, state = (
            row["k12_a"] + row["k12_b_per_K"] * point.T_K,
            {"T": point.T_K, "P": 1e6 * point.P_MPa},
        )
        liquid = PRMIX(Tc, Pc, omega, [point.x_pred, 1 - point.x_pred], [[0, k], [k, 0]], **state)
        gas = PR(Tc[0], Pc[0], omega[0], **state)
        assert liquid.fugacities_l[0] == pytest.approx(gas.fugacity_g, rel=row["max_pct"] / 100)
    assert row["max_pct"] < 10


@pytest.mark.parametrize("model", ["pr", "nrtl"])
def test_in_a_full_flash_the_salt_stays_liquid_and_the_pressure_is_the_models(model):
    """Group contribution has this salt boil at 449 K."""
    system, T = ("water", "[emim][BF4]"), 403.0
    row = ilnet.export(*system, model).iloc[0]
    flash = simulator(row, T).flash
    boiling = flash(T=T, VF=0, zs=[0.2, 0.8])
    x = ilnet.load().predict(*system, T, boiling.P / 1e6)["x_pred"][0]
    assert x == pytest.approx(0.2, rel=0.03)
    split = flash(T=T, P=boiling.P, zs=[0.6, 0.4])
    assert (split.VF, split.liquid0.zs[0]) == pytest.approx((0.5, 0.2), rel=1e-4)
    assert split.gas.zs[1] < 1e-7
    # So it does in a simulator that estimates the vapour pressure from the constants.
    constants = row["liquid_Tc_K"], 1e6 * row["liquid_Pc_MPa"], row["liquid_omega"]
    assert Ambrose_Walton(T, *constants) < 1e-7 * boiling.P
    assert ("fitted-pc" in row["flags"]) == (model == "pr")


def test_the_salts_forms_and_constants_give_its_properties_in_other_libraries():
    row, T = ilnet.export("R-32", "[bmim][PF6]", "pr").iloc[0], [285.0, 313.15, 370.0]
    assert row["liquid_T_min_K"] <= min(T[0], row["T_min_K"])
    assert row["liquid_T_max_K"] >= max(T[-1], row["T_max_K"])
    wanted = ["density", "viscosity", "heat_capacity"]
    M, Tc, Pc, Zc = (row[f"liquid_{name}"] for name in ("M_g_mol", "Tc_K", "Pc_MPa", "Zc"))

    def form(equation, name, T):
        return equation(T, *row.filter(regex=f"^liquid_{name}_[A-E]$"))

    for own in ilnet.estimate("[bmim][PF6]", T, properties=wanted).itertuples():
        assert M * form(EQ105, "density", own.T_K) == pytest.approx(own.rho_kg_m3, rel=0.001)
        assert 1000 * form(EQ101, "viscosity", own.T_K) == pytest.approx(own.eta_mPa_s, rel=0.005)
        assert form(EQ100, "cp", own.T_K) / 1000 == pytest.approx(own.cp_J_mol_K, rel=0.001)
        assert M / 1000 / Rackett(own.T_K, Tc, 1e6 * Pc, Zc) == pytest.approx(
            own.rho_kg_m3, rel=0.02
        )
        salt = simulator(row, own.T_K).liquid.to(T=own.T_K, P=1e5, zs=[0.0, 1.0])
        assert (salt.Cp(), M / 1000 / salt.V()) == pytest.approx(
            (own.cp_J_mol_K, own.rho_kg_m3), rel=0.03
        )
        fugacity = PR(Tc, 1e6 * Pc, row["liquid_omega"], T=own.T_K, P=1.0).fugacity_l
        assert form(EQ101, "psat", own.T_K) == pytest.approx(fugacity, rel=0.01, abs=0)


def test_a_heavy_salt_gets_sound_constants_and_a_users_own_are_kept(ilnet_cli):
    heavy = ilnet.export("CO2", "[P66614][TMPP]", "henry").iloc[0]
    assert heavy["liquid_omega"] > 0
    assert 0.2 < heavy["liquid_Zc"] < 0.3
    Path("mine.toml").write_text('[liquids."[bmim][PF6]"]\nTc_K = 700\n')
    query = ("--species", "mine.toml", "export", "CO2", "[bmim][PF6]", "--model", "henry", "--json")
    (own,) = json.loads(ilnet_cli(*query).stdout)
    assert own["liquid_Tc_K"] == 700
    assert "volatile-salt" in own["flags"].split()


def test_a_users_data_are_checked_and_fitted(ilnet_cli):
    truth = pd.Series(
        {"gas": "R-32", "a12": 0.5, "a21": -1, "b12_K": 100, "b21_K": 80, "alpha": 0.3}
    )
    x = np.linspace(0.05, 0.5, 10)
    points = pd.DataFrame({"T_K": np.repeat([298.15, 323.15], 10), "x_pred": np.tile(x, 2)})
    points["P_MPa"] = nrtl_pressures(truth, points)
    spoilt = points.rename(columns={"x_pred": "x"})
    spoilt.loc[4, "P_MPa"] *= 1.2
    spoilt.to_csv("mine.csv", index=False)
    system = ("R-32", "[bmim][PF6]", "--input", "mine.csv", "--gas", "R-32", "--liquid", "bmimPF6")
    result = ilnet_cli("export", *system, "--json")
    (row,) = json.loads(result.stdout)
    assert ("left out" in result.stderr, row["fitted_to"], row["points"] < 20) == (
        True,
        "measurements",
        True,
    )
    assert nrtl_pressures(pd.Series(row), points) == pytest.approx(points["P_MPa"], rel=0.005)
    assert "0 usable" in ilnet_cli("export", "CO2", *system[1:], status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("N2",), "use henry or pr"),
        (("R-32", "-T", "348:283"), "rising"),
        (("R-32", "-T", "300"), "LOWEST:HIGHEST"),
        (("R-32", "-T", "10:75"), "10:75C"),
        (("R-32", "-T", "280:300", "-P", "3:5"), "condense"),
    ],
)
def test_a_mistake_gets_a_short_message(ilnet_cli, arguments, message):
    gas, *options = arguments
    assert message in ilnet_cli("export", gas, "[bmim][PF6]", *options, status=2).stderr


def test_a_note_gives_its_share_of_the_states_and_henrys_law_is_no_extrapolation():
    """The data of this pair run from 283 to 348 K, and are far above Henry's pressure."""
    inside, partly = (
        ilnet.export("R-32", "[bmim][PF6]", "henry", T=(290, highest)).iloc[0]
        for highest in (340, 400)
    )
    assert (inside["status"], inside["flags"]) == ("ok", "")
    assert (partly["status"], partly["flags"]) == ("extrapolated", "outside-T")
    assert "44%" in partly["note"]


@pytest.mark.parametrize("model", ["nrtl", "henry", "pr"])
def test_measurements_of_a_reacting_pair_are_all_fitted_and_never_ok(model):
    """Over so narrow a range any form comes close."""
    P = np.linspace(0.5, 0.6, 5)
    data = pd.concat([langmuir(T=T, P=P) for T in (293.15, 303.15)])
    row = ilnet.export("CO2", "[P66614][2-CNpyr]", model, data=data).iloc[0]
    assert (row["status"], row["points"]) == ("extrapolated", 10)
    assert {"reacts", "poor-fit"} <= set(row["flags"].split())
    assert row["note"].startswith("CO2 can react with an azolide anion, and this equation knows no")
    assert "narrow" not in row["note"]
    assert "fitted-pc" not in row["flags"]


def test_nrtl_above_the_critical_point_promises_no_other_form_for_a_reacting_pair():
    with pytest.raises(InputError, match="no form knows a reaction"):
        ilnet.export("CO2", "[emim][Ac]", "nrtl", T=(313, 353))


@pytest.mark.parametrize("model", ["nrtl", "henry", "pr"])
def test_a_strong_site_is_never_ok_however_narrow_the_range(model):
    row = ilnet.export("CO2", "[emim][Ac]", model, T=(300, 306), P=(0.1, 0.11)).iloc[0]
    assert (row["status"], row["bound_share"] > 0.8) == ("extrapolated", True)
    assert {"reacts", "poor-fit"} <= set(row["flags"].split())
    assert "narrow" not in row["note"]


def test_henrys_constant_of_a_strong_site_is_the_physical_one_and_says_so():
    row, T = ilnet.export("CO2", "[P66614][L-Pro]", "henry", T=(300, 340)).iloc[0], 313.0
    answer = ilnet.load().predict("CO2", "[P66614][L-Pro]", T, 0.015, derivatives=True).iloc[0]
    H = np.exp(row["A"] + row["B_K"] / T + row["C"] * np.log(T))
    assert pytest.approx(answer["henry_MPa"], rel=0.01) == H
    assert answer["x_pred"] > 20 * 0.015 / H
    assert (row["henry_part"], "unbound gas alone" in row["equation"]) == ("physical", True)
    assert "includes what is bound" not in row["note"]


@pytest.mark.parametrize(("share", "is_poor"), [(0.01, False), (0.1, True), (np.nan, True)])
def test_only_a_share_known_to_be_negligible_lets_a_form_pass(share, is_poor):
    system = chemistry.gas("CO2"), chemistry.liquid("[2-HEA][Lac]")
    T = torch.linspace(300, 340, 5, dtype=torch.float64)
    P = torch.full_like(T, 1e-3)
    points = Points(*system, T, P, P / (8 - 1500 / T).exp())
    row = exported(points, "henry", "predictions", [], Binding("it can react", share)).iloc[0]
    assert (row["status"] != "ok", "poor-fit" in row["flags"]) == (is_poor, is_poor)
