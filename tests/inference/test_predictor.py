import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import ilnet
from ilnet import chemistry
from ilnet.features.states import States
from ilnet.inference import predictor
from ilnet.models.domain.nearness import cells_of
from ilnet.models.hybrid.activity import ln_activity
from ilnet.models.hybrid.basis import CURVE_TERMS, OF_GASES, OF_WATER, Basis
from ilnet.thermo import PR, Component, saturation_pressure
from tests.support.elsewhere import Elsewhere

MEASURED = ("R-32", "[bmim][PF6]")
GASES = st.sampled_from([gas.name for gas in chemistry.known_gases()])
LIQUIDS = st.sampled_from(["[bmim][PF6]", "[P66614][Cl]", "[C10mim][dca]", "[N1111][Gly]"])
PRESSURES = np.geomspace(1e-11, 60, 120)


@pytest.fixture(scope="module")
def model():
    return ilnet.load()


def states(gas, liquid, T, P):
    table = pd.DataFrame({"gas": gas, "liquid": liquid, "T_K": T, "P_MPa": P})
    return States.of(table, torch.device("cpu"))


@given(gas=GASES, liquid=LIQUIDS, T=st.floats(230, 480))
def test_x_is_a_fraction_that_rises_from_henrys_law(model, gas, liquid, T):
    found = model.predict(gas, liquid, T, PRESSURES)
    x = found["x_pred"].to_numpy()
    is_inside = (found["x_low"] >= 0) & (found["x_low"] < x) & (x <= found["x_high"])
    assert is_inside.equals(found["basis"] != "guess")
    assert (x < 1).all()
    assert (np.diff(x) > 0).all()
    assert x[1] / x[0] == pytest.approx(PRESSURES[1] / PRESSURES[0], rel=2e-3)


@given(gas=GASES, T=st.floats(230, 480), seed=st.integers(0, 1000))
def test_the_curve_rises_whatever_its_coefficients(gas, T, seed):
    coefficients = torch.tensor(np.random.default_rng(seed).normal(0, 20, (1, len(CURVE_TERMS))))
    rows = states(gas, MEASURED[1], T, PRESSURES)
    for form in (OF_GASES, OF_WATER):
        logit = Basis.at(form, rows, rows.tensor([0.3])).logit(coefficients)
        assert (logit.diff() > 0).all()


def test_activity_is_near_one_at_saturation():
    T = [230.0, 280.0, 340.0]
    P = saturation_pressure(PR, Component.of(chemistry.gas("R-32")), T).value
    assert ln_activity(states(*MEASURED, T, P)).abs().max() < 0.1


def test_derivatives_agree_with_finite_differences_even_in_inference_mode(model):
    with torch.inference_mode():
        found = model.predict(*MEASURED, 310, 0.4, derivatives=True).iloc[0]
    x = model.predict(
        *MEASURED, [310.01, 309.99, 310, 310, 310], [0.4, 0.4, 0.4001, 0.3999, 1e-7]
    ).x_pred
    assert found["dx_dT_per_K"] == pytest.approx((x[0] - x[1]) / 0.02, rel=1e-5)
    assert found["dx_dP_per_MPa"] == pytest.approx((x[2] - x[3]) / 0.0002, rel=1e-5)
    assert found["henry_MPa"] == pytest.approx(1e-7 / x[4], rel=1e-5)
    assert -25 < found["dH_kJ_mol"] < -10


def test_solubility_passes_gradcheck_on_both_sides_of_the_critical_point(model):
    T, P = (torch.tensor(v, dtype=torch.float64, requires_grad=True) for v in ([290, 330], 2.0))
    assert torch.autograd.gradcheck(lambda T, P: model.solubility("CO2", MEASURED[1], T, P), (T, P))


def test_a_network_without_henrys_law_has_no_henry_constant():
    found = ilnet.load("thesis_tc_nfc").predict(*MEASURED, 310, 0.4, derivatives=True)
    assert found["henry_MPa"].isna().all()
    assert found["dx_dP_per_MPa"][0] > 0


def test_intervals_widen_for_what_is_new(model):
    gases = ["R-32", "R-161", "R-32", "R-245ca"]
    found = model.predict(
        gases,
        ["[bmim][PF6]", "[bmim][BF4]", "[C5mim][dca]", "[bmim][PF6]"],
        310,
        0.1,
        interval="value",
    )
    assert [note.split(":")[0] for note in found["note"]] == [
        "",
        "new system",
        "new liquid",
        "new gas",
    ]
    assert found["basis"].tolist() == ["measured", "new system", "new liquid", "new gas"]
    width = np.log(found["x_high"] / found["x_low"])
    assert (width[1:] > width[0]).all()


@pytest.mark.parametrize(
    ("query", "note"),
    [
        ((*MEASURED, 420, 0.5), "T is above"),
        ((*MEASURED, 250, 0.1), "T is below"),
        ((*MEASURED, 340, 3.0), "P is above"),
        ((*MEASURED, 283.15, 1.3), "would condense"),  # R-32 boils at 1.11 MPa here
        (("H2S", "[bmim][Ac]", 313, 0.1), "leave out all that is bound"),
        (("SO2", "[P4444][Gly]", 313, 0.1), "amine"),
        (("SF6", MEASURED[1], 313, 0.1), "gas is unlike"),
        (("He", MEASURED[1], 313, 1), "gas is unlike"),
    ],
)
def test_extrapolation_is_flagged_with_its_cause(model, query, note):
    (row,) = model.predict(*query).itertuples()
    assert row.status == "extrapolated"
    assert note in row.note


def test_an_impossible_value_is_never_shown():
    network = copy.deepcopy(ilnet.load("thesis_tc_nfc"))
    network.model.layers[-1].bias.data += 10
    (row,) = network.predict(*MEASURED, 298.15, 0.5).itertuples()
    assert row.status == "invalid"
    assert np.isnan(row.x_pred)


def test_bad_rows_keep_their_place_and_chunks_change_nothing(model, monkeypatch):
    gases = ["CO2", "R-32", "R-0", "R-32", None, "CO2", "R-32"]
    query = (gases, MEASURED[1], [300, 300, 300, -5, 300, 310, 310], [1, 0.5, 1, 1, 1, np.nan, 0.2])
    found = model.predict(*query)
    assert (found["status"] == "ok").tolist() == [True, True, False, False, False, False, True]
    assert found["x_pred"][6] == pytest.approx(model.predict(*MEASURED, 310, 0.2)["x_pred"][0])
    monkeypatch.setattr(predictor, "_CHUNK_ROWS", 1)
    pd.testing.assert_frame_equal(model.predict(*query), found)
    assert model.predict([], [], [], []).empty


@pytest.mark.parametrize("name", ["default", "thesis_all"])
def test_prediction_stays_on_its_device(name):
    query = (["R-32", "R-245ca"], MEASURED[1], 300, [1.9, 0.1])
    expected = ilnet.load(name).predict(*query)
    with Elsewhere() as accelerator:
        found = ilnet.load(name, accelerator.device).predict(*query)
    pd.testing.assert_frame_equal(found, expected)


def test_a_trained_species_keeps_its_constants(tmp_path, monkeypatch):
    network = ilnet.load("thesis_tc_nfc")
    expected = network.predict(*MEASURED, 298.15, 0.35)
    (tmp_path / "species.toml").write_text('[liquids."[bmim][PF6]"]\nTc_K = 800')
    monkeypatch.setenv("ILNET_SPECIES", str(tmp_path / "species.toml"))
    with pytest.warns(ilnet.InputWarning, match="had in training"):
        pd.testing.assert_frame_equal(network.predict(*MEASURED, 298.15, 0.35), expected)


def test_a_long_table_gives_each_row_what_it_gets_alone():
    random, rows, predictor = np.random.default_rng(0), 70_000, ilnet.load()
    gases = random.choice(["CO2", "R-32", "water", "N2"], rows, p=[0.7, 0.2, 0.0999, 0.0001])
    liquids = random.choice(["[bmim][PF6]", "[C5mim][SCN]", "[emim][OAc]", "nothing"], rows)
    columns = gases, liquids, random.uniform(280, 350, rows), random.lognormal(-2, 2, rows)
    whole = predictor.predict(*columns)
    for at in [*np.flatnonzero(gases == "N2")[:2], *range(0, rows, 5000)]:
        alone = predictor.predict(*(column[at : at + 1] for column in columns))
        assert whole.loc[at].to_dict() == pytest.approx(alone.loc[0].to_dict(), nan_ok=True)


def test_a_pressure_within_two_percent_of_a_limit_is_inside_it(model):
    highest = model.domain.ranges(tuple(map(ilnet.species, MEASURED))).P_high
    flags = model.predict(*MEASURED, 323, highest * np.array([1.01, 1.03]))["flags"]
    assert flags.str.contains("outside-P").tolist() == [False, True]

    gas, T = Component.of([chemistry.gas("R-32")]), torch.tensor([298.15], dtype=torch.float64)
    boiling = saturation_pressure(PR, gas, T).value.item()
    flags = model.predict(*MEASURED, 298.15, boiling * np.array([1.01, 1.03]))["flags"]
    assert flags.str.contains("condenses").tolist() == [False, True]


def test_a_new_system_has_the_ranges_of_its_gas(model):
    """R-32 was measured up to 348 K, and other gases far beyond it."""
    found = model.predict("R-32", "[C5mim][SCN]", [340, 400], 0.5)
    assert found["flags"].tolist() == ["new-liquid", "new-liquid outside-T"]


def test_a_state_between_a_systems_data_is_flagged(model):
    far = copy.copy(model)
    key = tuple(ilnet.species(name).smiles for name in MEASURED)
    far.domain = replace(model.domain, cells={key: cells_of(np.array([285.0]), np.array([0.02]))})
    assert far.predict(*MEASURED, [285, 340], [0.02, 0.9])["flags"].tolist() == ["", "data-gap"]


def test_an_impossible_value_is_scored_all_the_same():
    network = ilnet.load("thesis_tc_nfc")
    network.model.layers[-1].bias.data += 10
    rows = pd.DataFrame(
        [[*MEASURED, 298.15, 0.5, 0.3]], columns=["gas", "liquid", "T_K", "P_MPa", "x"]
    )
    (row,) = network.score(rows).itertuples()
    assert (row.status, row.flags) == ("invalid", "no-value")
    assert row.x_pred > 1
