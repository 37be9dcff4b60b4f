"""What a chemist would ask of the shipped model, and what its answers say that they rest on."""

import json

import numpy as np
import pytest
import torch

import ilnet
from ilnet.chemistry.reactivity import reaction
from ilnet.models.domain import Domain
from tests.support.tables import measurements


@pytest.fixture(scope="module")
def model():
    return ilnet.load()


def test_well_known_solubilities_at_25_c_and_1_bar(model):
    """Henry's constants in [hmim][Tf2N] are about 3.2 and 200 MPa, and x of SO2 is about a half."""
    found = model.predict(["CO2", "SO2", "H2"], "[hmim][Tf2N]", 298.15, 0.1, derivatives=True)
    assert found["henry_MPa"][[0, 2]].tolist() == pytest.approx([3.2, 200], rel=0.4)
    assert found["x_pred"][1] == pytest.approx(0.5, rel=0.15)
    assert (found["dH_kJ_mol"] < 0).tolist() == [True, True, False]
    (row,) = model.predict("CO2", "[emim][Tf2N]", 298.15, 0.1).itertuples()
    assert row.x_pred == pytest.approx(0.028, rel=0.1)
    assert (row.status, row.basis) == ("ok", "measured")


def test_co2_follows_henrys_law_and_a_homologous_series_is_smooth(model):
    liquids = [liquid for gas, liquid in model.domain.systems if gas == "O=C=O"]
    liquids = [one for one in liquids if not reaction(ilnet.species("CO2"), ilnet.species(one))]
    low, high = (P / model.predict("CO2", liquids, 313, P)["x_pred"] for P in (0.005, 0.2))
    assert (low / high).between(0.8, 1.05).mean() >= 0.97
    x = model.predict("CO2", [f"[C{n}mpyr][Tf2N]" for n in range(3, 11)], 313, 0.1)["x_pred"]
    assert x.max() < 2 * x.min()


def test_a_guess_has_no_interval_and_says_what_it_leaves_out(model):
    found = model.predict("CO2", "[emim][OH]", 313, 0.1, derivatives=True)
    assert list(found)[7:10] == ["status", "note", "basis"]
    assert found["basis"][0] == "guess"
    assert "leave out all that is bound" in found["note"][0]
    assert found.filter(regex="_low|_high").isna().all(axis=None)


def test_an_acetate_binds_as_its_papers_say(model):
    """Shiflett and Yokozeki (2009) and others have x = 0.26 to 0.32 at 25 °C and 1 bar."""
    (row,) = model.predict("CO2", "[emim][Ac]", 298.15, 0.1, derivatives=True).itertuples()
    assert 0.25 < row.x_pred < 0.32
    assert row.loading == pytest.approx(row.x_pred / (1 - row.x_pred))
    assert row.bound_share > 0.85
    assert (row.henry_part, 2 < row.henry_MPa < 15) == ("physical", True)
    heats = model.predict("CO2", "[emim][Ac]", 313, [0.001, 0.015, 0.1], derivatives=True)
    assert heats["dH_kJ_mol"].between(-70, -25).all()


@pytest.mark.parametrize("liquid", ["[BHEA][Lac]", "[MDEA][Ac]", "[2-HEA][Lac]", "[N0111][Ac]"])
def test_most_protic_carboxylates_hardly_bind(model, liquid):
    (row,) = model.predict("CO2", liquid, 313, 0.1).itertuples()
    assert row.loading * row.bound_share < 0.01
    assert "reacts" in row.flags.split()


def test_a_physical_solvent_has_nothing_bound(model):
    (row,) = model.predict("CO2", "[bmim][PF6]", 313, 0.1, derivatives=True).itertuples()
    assert (row.bound_share, row.henry_part) == (0, "total")


def test_the_true_value_is_surer_than_a_measurement(ilnet_cli):
    query = ("predict", "CO2", "[bmim][PF6]", "-T", "40C", "-P", "5:15:3bar", "--json")
    wide, narrow = (json.loads(ilnet_cli(*query, *o).stdout) for o in ((), ("--interval", "value")))
    assert [row["P_MPa"] for row in wide] == [0.5, 1, 1.5]
    for a, b in zip(wide, narrow, strict=True):
        assert a["x_low"] < b["x_low"] < a["x_pred"] == b["x_pred"] < b["x_high"] < a["x_high"]


def test_the_enthalpy_is_smooth_up_to_saturation_and_blank_beyond(model):
    found = model.predict("R-32", "[bmim][PF6]", 298.15, [1, 1.4, 1.65, 1.75, 3], derivatives=True)
    assert found["dH_kJ_mol"][:3].between(-24, -14).all()
    assert found["dH_kJ_mol"][3:].isna().all()
    for name in ("dH_kJ_mol", "henry_MPa"):
        assert found[name].between(found[f"{name}_low"], found[f"{name}_high"])[:3].all()


def test_an_empty_corner_of_the_ranges_is_not_ok():
    rows = measurements(["R-32"], ["[bmim][PF6]"])[:2].assign(T_K=[280, 360], P_MPa=[0.02, 2])
    queries = ilnet.States.of(
        rows.iloc[[0, 0, 0]].assign(T_K=[281, 359, 359], P_MPa=[0.021, 1.9, 0.021])
    )
    caveats = Domain.of(rows).caveats(queries, torch.ones(3, dtype=torch.bool))
    assert torch.stack([one.rows for one in caveats]).any(dim=0).tolist() == [False, False, True]


def test_tensors_and_celsius_are_not_misread(model):
    T = torch.tensor([298.15, 25.0], requires_grad=True)
    found = model.predict("R-32", "[bmim][PF6]", T, 0.5)
    assert found["status"].tolist() == ["ok", "invalid"]
    assert np.isnan(found["x_pred"][1])
    assert "Celsius" in found["note"][1]


def test_a_nitrile_on_the_cation_does_not_raise_the_uptake_of_co2():
    """As Carlisle and co-workers measured (Ind. Eng. Chem. Res. 47, 2008)."""
    nitriles = [f"1-(cyanomethyl)-3-methylimidazolium {anion}" for anion in ("[Tf2N]", "[BF4]")]
    found = ilnet.load().predict("CO2", [*nitriles, "[C3mim][Tf2N]", "[C3mim][BF4]"], 313, 1)
    assert (found["x_pred"][:2].to_numpy() < found["x_pred"][2:].to_numpy()).all()
