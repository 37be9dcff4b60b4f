"""Fitting, saving and predicting again, and the accuracy targets on measured data."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ilnet
from ilnet import conductivity, refit, sound
from ilnet.data.loading import load_dataset
from ilnet.data.published import Conductivity, Sound
from ilnet.errors import InputError, InputWarning
from ilnet.experiments.refit import held_out, usable_rows
from ilnet.metrics import deviations
from ilnet.models.correlations.conductivity import Cardona, Wu
from ilnet.models.correlations.methods import methods
from ilnet.models.correlations.reference_speed import measured_reference_speeds
from ilnet.models.correlations.sound import RefittedVakili
from ilnet.readers.reader import read_property
from ilnet.storage.checkpoint import Checkpoint

quietly = pytest.mark.filterwarnings("ignore::ilnet.errors.InputWarning")
T = np.array([288.15, 298.15, 308.15, 318.15])


def invented():
    """Two liquids whose properties are straight lines in T."""
    rows = {"[bmim][PF6]": (0.15, 1440, 1370), "[emim][DCA]": (0.20, 1850, 1100)}
    fall = T - 298.15
    return pd.concat(
        pd.DataFrame(
            {
                "liquid": name,
                "T_K": T,
                "lambda_W_m_K": conductivity * (1 - 6e-4 * fall),
                "u_m_s": speed * (1 - 1.5e-3 * fall),
                "rho_kg_m3": density * (1 + 6e-4 * fall),
                "eta_mPa_s": density / 10 * (1 - 6e-4 * fall),
                "sigma_N_m": (speed * (1 - 1.5e-3 * fall)) ** 1.4 * density * 1.3e-9,
            }
        )
        for name, (conductivity, speed, density) in rows.items()
    )


@pytest.mark.parametrize("name", methods())
def test_every_method_is_refitted_saved_and_restored(name, tmp_path):
    table = invented().reset_index(drop=True)
    model = refit(table, name)
    model.save(tmp_path / "mine.ckpt")
    restored = ilnet.load(tmp_path / "mine.ckpt")
    found = restored.answer(table)
    pd.testing.assert_frame_equal(found, model.answer(table))
    assert set(found["status"]) == {"ok"}
    errors = deviations(found[model.measured.column], table[model.measured.column])
    assert errors.aard_pct == pytest.approx(restored.metrics["fitted"]["aard_pct"])
    assert errors.aard_pct < 1.2


def test_a_fit_minimises_absolute_deviations_so_an_outlier_does_not_pull_it():
    Ts = np.linspace(290, 350, 13)
    table = pd.DataFrame({"liquid": "[bmim][PF6]", "T_K": Ts, "lambda_W_m_K": 0.2 - 1.5e-4 * Ts})
    table.loc[5, "lambda_W_m_K"] *= 1.5
    A, B = refit(table, "gardas").correlation.values[0].tolist()
    assert pytest.approx((0.2, 1.5e-4), rel=0.01) == (A, B)


def test_the_priors_do_not_bend_a_fit_to_three_points():
    table = pd.DataFrame({"liquid": "[emim][Ac]", "T_K": T[:3], "lambda_W_m_K": 0.3 - 3e-4 * T[:3]})
    for method in ("gardas", "cardona-liquid"):
        assert refit(table, method).metrics["fitted"]["max_pct"] < 0.02


def test_one_measurement_fixes_riedels_curve():
    table = pd.DataFrame({"liquid": ["[mmim][DMP]"], "T_K": 300, "lambda_W_m_K": 0.25})
    found = conductivity("[mmim][DMP]", [300, 340], checkpoint=refit(table, "riedel"))
    assert found["lambda_W_m_K"][0] == pytest.approx(0.25, rel=1e-3)
    assert found["status"].tolist() == ["ok", "extrapolated"]


def test_a_small_fit_does_not_vouch_for_other_liquids():
    found = conductivity("[hmim][PF6]", 300, checkpoint=refit(invented(), "wu"))
    assert "fitted to only 2" in found["note"].item()
    with pytest.raises(InputError, match="was not fitted"):
        conductivity("[hmim][PF6]", 300, checkpoint=refit(invented(), "gardas"))


def test_pi_is_recovered_from_mixtures():
    mixtures = conductivity("[emim][Ac]", 300, water=[0.2, 0.4, 0.6], interaction=-0.047)
    model = refit(mixtures.drop(columns="interaction"), "wu")
    assert model.mixing.values.item() == pytest.approx(-0.047, rel=1e-4)
    found = conductivity(
        ["[emim][Ac]"] * 2 + ["[bmim][Ac]"], 300, water=[0.4, 0.7, 0.4], checkpoint=model
    )
    assert found["lambda_W_m_K"][0] == pytest.approx(mixtures["lambda_W_m_K"][1], rel=1e-4)
    assert found["status"].tolist() == ["ok", "extrapolated", "ok"]
    assert ["no-interaction" in flags for flags in found["flags"]] == [False, False, True]


def test_u0_is_found_from_rows_near_the_reference_state():
    table = invented().query("T_K > 300").assign(P_MPa=0.1)
    assert sorted(measured_reference_speeds(table).values()) == pytest.approx([1440, 1850])
    found = sound("[emim][DCA]", 310, checkpoint=refit(table, "vakili-refit"))
    assert found["note"].item() == "u0 from the fitted data"


def test_rows_left_out_are_named():
    table = invented().assign(P_MPa=[10.0] + [0.1] * 7)
    with pytest.warns(InputWarning, match=r"1 row\(s\) of \[bmim\]\[PF6\].*atmospheric"):
        assert refit(table, "cardona").data["rows"] == 7


@pytest.mark.slow
def test_held_out_values_do_not_depend_on_their_own_measurements():
    names = [f"[C{n}mim][{anion}]" for n in range(2, 9) for anion in ("BF4", "Tf2N")]
    values = np.linspace(0.2, 0.12, len(names))
    table = pd.DataFrame({"liquid": names, "T_K": 300.0, "P_MPa": 0.1, "lambda_W_m_K": values})
    before = held_out(Cardona, table)["lambda_W_m_K_pred"]
    table.loc[0, "lambda_W_m_K"] = 0.1
    after = held_out(Cardona, table)["lambda_W_m_K_pred"]
    assert after[0] == before[0]
    assert not np.array_equal(after, before)


def test_wrong_or_damaged_checkpoints_are_refused(tmp_path):
    path = tmp_path / "mine.ckpt"
    refit(invented(), "cardona").save(path)
    with pytest.raises(InputError, match="is for `ilnet conductivity`"):
        sound("[bmim][PF6]", 300, checkpoint=path)
    stored = Checkpoint.load(path)
    replace(stored, kind="froba").save(path)
    with pytest.raises(InputError, match="damaged"):
        conductivity("[bmim][PF6]", 300, checkpoint=path)


def test_commands_fit_and_predict_files(ilnet_cli, tmp_path):
    invented().to_csv(tmp_path / "measured.csv", index=False)
    fit = ("conductivity", "--fit", "measured.csv", "--method", "gardas")
    assert "would be overwritten" in ilnet_cli(*fit, "--save", "measured.csv", status=2).stderr
    assert json.loads(ilnet_cli(*fit, "--save", "mine.ckpt", "--json").stdout)[0]["max_pct"] < 0.01

    (tmp_path / "points.csv").write_text("id,liquid,T (°C)\na,bmimPF6,25\nb,[bmin][PF6],25\n")
    printed = ilnet_cli("conductivity", "--input", "points.csv", "--checkpoint", "mine.ckpt").stdout
    found = pd.read_csv(io.StringIO(printed))
    assert list(found) == [
        "id",
        "liquid",
        "T (°C)",
        "lambda_W_m_K",
        "status",
        "note",
        "liquid_read_as",
        "flags",
    ]
    assert found["lambda_W_m_K"][0] == pytest.approx(0.15, rel=1e-4)
    assert found["status"].tolist() == ["ok", "invalid"]

    found = json.loads(ilnet_cli("sound", "--input", "points.csv", "--u0", 1400, "--json").stdout)
    assert found[0]["u_m_s"] == pytest.approx(1400)


def test_commands_predict_one_point(ilnet_cli):
    (row,) = json.loads(ilnet_cli("sound", "bmimBF4", "-T", "320", "-P", "500bar", "--json").stdout)
    assert list(row)[:6] == ["liquid", "T_K", "P_MPa", "u_m_s", "status", "note"]
    assert row["u_m_s"] == sound("[bmim][BF4]", 320, 50)["u_m_s"].item()
    assert "critical" in ilnet_cli("conductivity", "bmimBF4", "-T", 700, status=2).stderr
    assert "Give LIQUID and -T" in ilnet_cli("conductivity", "bmimBF4", status=2).stderr


@quietly
@pytest.mark.slow
def test_conductivity_targets(measured):
    table = usable_rows(load_dataset(Conductivity), Wu).rows
    is_ambient = (table["P_MPa"] < 0.2) & (table["T_K"] <= 390)
    ambient = table[is_ambient]

    def aard(calculated):
        return deviations(calculated, ambient["lambda_W_m_K"]).aard_pct

    assert len(ambient) == 352
    state = ambient["liquid"], ambient["T_K"], ambient["P_MPa"]
    assert aard(conductivity(*state)["lambda_W_m_K"]) <= 2.0
    assert aard(conductivity(*state, method="cardona")["lambda_W_m_K"]) == pytest.approx(
        7.3, abs=0.1
    )
    assert aard(held_out(Wu, table, seed=11)["lambda_W_m_K_pred"][is_ambient]) < 6.5


@quietly
def test_sound_targets(measured):
    table = usable_rows(load_dataset(Sound), RefittedVakili).rows
    printed = sound(
        table["liquid"], table["T_K"], table["P_MPa"], u0=table["u0_m_s"], method="vakili"
    )
    assert deviations(printed["u_m_s"], table["u_m_s"]).aard_pct == pytest.approx(1.7, abs=0.1)
    unseen = held_out(RefittedVakili, table, seed=11)["u_m_s_pred"]
    assert deviations(unseen, table["u_m_s"]).aard_pct <= 0.55


@quietly
def test_filippovs_rule_on_the_thermoml_mixture(measured):
    table = read_property(measured / "thermoml/j.tca.2013.02.020.xml", "lambda_W_m_K")
    pure, wet = table.query("x_water == 0")["lambda_W_m_K"].mean(), table.query("0 < x_water < 1")
    found = conductivity(wet["liquid"], wet["T_K"], water=wet["x_water"], pure=pure)
    assert deviations(found["lambda_W_m_K"], wet["lambda_W_m_K"].to_numpy()).aard_pct < 3


@quietly
def test_pi_of_the_thermoml_mixture_is_the_best_on_a_grid(measured):
    table = read_property(measured / "thermoml/j.tca.2013.02.020.xml", "lambda_W_m_K")
    model = refit(table, "riedel")
    mixtures = table.query("0 < x_water < 1")
    errors = [
        deviations(
            model.answer(mixtures.assign(interaction=pi))["lambda_W_m_K"], mixtures["lambda_W_m_K"]
        )
        for pi in np.linspace(-0.08, 0, 41)
    ]
    best = np.nanmin([error.aard_pct for error in errors])
    assert model.metrics["mixtures with water"]["aard_pct"] <= best + 0.05
