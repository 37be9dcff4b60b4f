"""What a chemist would ask of `ilnet.estimate` and `ilnet properties`."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ilnet
from ilnet import chemistry
from ilnet.inference.loading import load_liquid
from ilnet.inference.shipped import shipped_model
from ilnet.models.estimate import Estimate

COLUMNS = ["Tm_K", "Td_K", "rho_kg_m3", "eta_mPa_s", "cp_J_mol_K", "sigma_N_m"]
COLUMNS += ["lambda_W_m_K", "u_m_s"]


def test_the_reference_liquid_of_iupac():
    """[hmim][Tf2N] at 298.15 K, as Chirico and co-workers recommend (Pure Appl. Chem., 2009)."""
    (row,) = ilnet.estimate("[hmim][Tf2N]").itertuples()
    assert row.rho_kg_m3 == pytest.approx(1372, abs=4)
    assert row.eta_mPa_s == pytest.approx(69.4, rel=0.04)
    assert row.cp_J_mol_K == pytest.approx(629, rel=0.03)
    assert row.Tm_K == pytest.approx(272, abs=8)
    assert (row.status, row.p_liquid > 0.98) == ("ok", True)
    assert {"melting", "density", "viscosity"} < set(row.measured.split(", "))


def test_solids_are_told_from_liquids_and_from_glass_formers():
    solids = ["[N1111][Cl]", "[Ch][Cl]", "[emim][PF6]", "[N4444][Br]"]
    liquids = ["[bmim][BF4]", "[omim][BF4]", "[P66614][Cl]", "[emim][EtSO4]"]
    found = ilnet.estimate(solids + liquids, properties="melting")
    assert (found["p_liquid"][:4] < 0.2).all()
    assert (found["p_liquid"][4:] > 0.85).all()
    assert "probably solid" in found["note"][0]


def test_any_element_gets_an_answer_with_a_wider_interval():
    exotic = "CCCCn1cc[n+](C)c1.F[Ta-](F)(F)(F)(F)F", "CC[Se+](CC)CC.Cl[Au-](Cl)(Cl)Cl"
    found = ilnet.estimate(["[C11mim][BF4]", *exotic])
    for column in COLUMNS:
        assert (found[f"{column}_low"] < found[column]).all()
        assert (found[column] < found[f"{column}_high"]).all()
    widths = np.log(found["rho_kg_m3_high"] / found["rho_kg_m3_low"])
    assert widths[2] > 3 * widths[0]
    assert found["rho_kg_m3"][1] > 1700


def test_the_physical_forms_hold_for_random_salts_in_any_state():
    random = np.random.default_rng(0)
    ions = (random.choice(list(f()), 12) for f in (chemistry.known_cations, chemistry.known_anions))
    names = np.array([f"{c.smiles}.{a.smiles}" for c, a in zip(*ions, strict=True)])
    T, P = np.linspace(160, 900, 12), np.array([0.1, 30, 900])
    wanted = ["melting", "density", "viscosity", "heat_capacity", "surface_tension"]
    found = ilnet.estimate(names[:, None, None], T[:, None], P, properties=wanted)

    def steps(column, axis):
        return np.diff(found[column].to_numpy().reshape(-1, len(T), len(P)), axis=axis)

    assert (found.filter(COLUMNS) > 0).all(axis=None)
    assert (steps("eta_mPa_s", 1) <= 0).all()
    assert (steps("sigma_N_m", 1) < 0).all()
    assert (steps("rho_kg_m3", 1)[..., 0] <= 0).all()
    assert (steps("rho_kg_m3", 2) >= 0).all()
    assert (steps("p_liquid", 1) >= 0).all()


def test_points_on_the_command_line(ilnet_cli):
    query = ("properties", "[bmim][PF6]", "[emim][Ac]", "-T", "25C", "-T", 320)
    rows = json.loads(ilnet_cli(*query, "--json").stdout)
    figures = [column + end for column in COLUMNS for end in ("", "_low", "_high")]
    assert list(rows[0])[3:] == [
        *figures,
        "p_liquid",
        "status",
        "note",
        "measured",
        "flags",
        "outside",
    ]
    assert [(row["liquid"], row["T_K"]) for row in rows[1:3]] == [
        ("[bmim][PF6]", 320),
        ("[emim][Ac]", 298.15),
    ]
    assert f"{rows[0]['rho_kg_m3']:.0f}" in ilnet_cli(*query).stdout


def test_a_file_keeps_its_bad_rows_and_a_bare_list_will_do(ilnet_cli):
    def read(text, *options):
        Path("in.csv").write_text(text)
        printed = ilnet_cli("properties", "--input", "in.csv", "--only", "density", *options).stdout
        return pd.read_csv(io.StringIO(printed))

    table = read("IL,T (°C),batch\nbmimPF6,25,a\nnonsense,25,b\nemimAc,,c\n")
    assert table["status"].tolist() == ["ok", "invalid", "invalid"]
    assert table["batch"].tolist() == ["a", "b", "c"]
    assert "T_K is missing" in table["note"][2]
    listed = read("[bmim][PF6]\n[emim][Ac]\n")
    assert listed["rho_kg_m3"][0] == table["rho_kg_m3"][0]
    assert read("[bmim][PF6]\n", "-T", 350)["rho_kg_m3"][0] < listed["rho_kg_m3"][0] - 30
    assert read("IL\nnonsense\n")["status"].tolist() == ["invalid"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("[bmim][PF7]",), "PF6"),
        (("bmimPF6", "-T", 25), "Celsius"),
        (("bmimPF6", "--only", "colour"), "viscosity"),
        ((), "--input"),
    ],
)
def test_a_mistake_gets_a_short_message(ilnet_cli, arguments, message):
    assert message in ilnet_cli("properties", *arguments, status=2).stderr


@pytest.mark.parametrize(
    ("function", "method", "inputs"),
    [
        (ilnet.conductivity, "froba", {"density": "rho_kg_m3"}),
        (ilnet.conductivity, "tomida", {"viscosity": "eta_mPa_s"}),
        (ilnet.sound, "auerbach", {"density": "rho_kg_m3", "surface_tension": "sigma_N_m"}),
    ],
)
def test_a_correlation_estimates_the_inputs_that_it_lacks(function, method, inputs):
    known = ilnet.estimate("[bmim][PF6]", 293.15)
    given = function(
        "[bmim][PF6]", 293.15, method=method, **{k: known[c] for k, c in inputs.items()}
    )
    filled = function("[bmim][PF6]", 293.15, method=method)
    column = filled.columns[3]
    assert filled[column][0] == pytest.approx(given[column][0])
    assert filled["note"][0].count("estimated as") == len(inputs)
    assert "estimated" not in given["note"][0]


def test_the_intervals_of_conductivity_and_sound_follow_what_is_known():
    def widths(table, column):
        return np.log(table[f"{column}_high"] / table[f"{column}_low"]).tolist()

    names = ["[bmim][PF6]", "[C11mim][OTf]", "[bmim][PF6]"]
    found = ilnet.conductivity(names, 300, water=[0, 0, 0.3], interaction=-0.05)
    fitted, new, mixture = widths(found, "lambda_W_m_K")
    assert (new > 2 * fitted, np.isnan(mixture)) == (True, True)
    given, estimated = widths(ilnet.sound(names[1], 320, u0=[1400, np.nan]), "u_m_s")
    assert estimated > 3 * given


@pytest.mark.slow
def test_the_interval_of_conductivity_covers_held_out_liquids(measured, tmp_path):
    metrics = ilnet.evaluate("property=conductivity", f"output={tmp_path}").metrics
    assert 0.85 <= metrics["coverage"] <= 0.97


def test_a_vacuum_is_as_one_atmosphere_to_a_liquid():
    found = ilnet.estimate("[bmim][PF6]", 298.15, [0.001, 0.101325]).drop(columns="P_MPa")
    assert found.iloc[0].equals(found.iloc[1])


def test_a_new_ion_goes_without_saying_that_the_liquid_is_new():
    (row,) = ilnet.estimate("[emim][AlCl4]", properties=["decomposition"]).itertuples()
    assert (row.flags, row.measured) == ("new-anion", "")


def test_one_property_with_no_value_leaves_the_others(monkeypatch):
    model = shipped_model("viscosity").model
    monkeypatch.setattr(model, "estimate", lambda states: Estimate(states.T * np.nan))
    (row,) = ilnet.estimate("[bmim][PF6]", properties=["density", "viscosity"]).itertuples()
    assert (row.status, row.flags) == ("extrapolated", "no-value")
    assert np.isnan(row.eta_mPa_s)
    assert row.rho_kg_m3 > 1000


def test_the_terminal_marks_each_property_that_is_outside_its_data(ilnet_cli):
    only = ("--only", "density", "--only", "viscosity")
    lines = ilnet_cli("properties", "[bmim][PF6]", "-T", 450, "-P", 100, *only).stdout.splitlines()
    density, viscosity = lines[2:4]
    assert density.endswith(" measured")
    assert viscosity.endswith(" measured, extrapolated")


def test_an_option_fills_only_the_gaps_of_a_file(write):
    path = write("liquid,T_K,u0_m_s\n[bmim][PF6],298.15,1400\n[bmim][PF6],298.15,\n")
    found = ilnet.predict_file(path, load_liquid("sound", None, None), inputs={"u0_m_s": 1500})
    assert found["u0_m_s"].tolist() == [1400, 1500]
    assert found["flags"].tolist() == ["u0-given"] * 2


def test_a_viscous_chloride_is_as_viscous_as_it_was_measured():
    """Papers give 7,000 to 18,000 mPa s at 25 °C. Its relatives alone would say 3,000."""
    assert 7000 < ilnet.estimate("[hmim][Cl]", properties="viscosity")["eta_mPa_s"][0] < 20_000


def test_density_falls_along_the_series_that_has_a_stray_value():
    found = ilnet.estimate([f"[C{n}mpyr][DCA]" for n in (2, 3, 4, 6)], properties="density")
    assert found["rho_kg_m3"].is_monotonic_decreasing


def test_a_glass_former_has_no_measured_melting_point():
    found = ilnet.estimate(["[bmim][BF4]", "[hmim][Cl]", "[bmim][PF6]"], properties="melting")
    assert found["measured"].tolist() == ["", "", "melting"]
    assert found["p_liquid"][0] > 0.9


def test_table_salt_is_a_guess_with_no_interval():
    found = ilnet.estimate(["sodium chloride", "[emim][AlCl4]"])
    assert ["guess" in flags.split() for flags in found["flags"]] == [True, False]
    assert found.filter(regex="_(low|high)$").iloc[0].isna().all()
    assert found["Tm_K_high"][1] < 500
    hot = ilnet.estimate("sodium chloride", 480, properties="melting")
    assert hot["p_liquid"][0] <= 0.5


def test_the_interval_is_wider_where_a_salts_papers_disagree():
    found = ilnet.estimate(["[hmim][Cl]", "[hmim][Tf2N]"], properties="viscosity")
    chloride, standard = np.log(found["eta_mPa_s_high"] / found["eta_mPa_s_low"])
    assert chloride > 3 * standard
    assert found["eta_mPa_s_high"][0] > 18_089  # the highest at 25 °C
