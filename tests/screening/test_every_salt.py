"""Each kind of ranking over all known salts: thousands of tries find any flaw of a model."""

import numpy as np
import pytest

import ilnet

CYCLE = {"generator": 373.15, "condenser": 313.15, "absorber": 303.15, "evaporator": 283.15}


def answered(ranking):
    """The rows with a figure. They are nearly all, and each lies inside its own interval."""
    rows = ranking[ranking["status"] != "invalid"]
    assert len(rows) > 0.99 * len(ranking) > 2400
    figure = rows[ranking.attrs["ranked_by"]]
    assert figure.notna().all()
    assert not (rows["score"] > figure).any()
    assert rows["score"].dropna().is_monotonic_decreasing
    assert rows["x_pred"].between(0, 1, inclusive="neither").all()
    assert not ((rows["x_low"] > rows["x_pred"]) | (rows["x_high"] < rows["x_pred"])).any()
    return rows


def test_a_pure_gas_by_volume():
    rows = answered(ilnet.screen("CO2", 313.15, 1, by="volume"))
    assert rows["rho_kg_m3"].between(700, 3500).all()  # polyiodides pass 3,000
    assert rows["eta_mPa_s"].gt(0.1).all()
    assert rows["p_liquid"].between(0, 1).all()
    assert rows["bound_share"][:20].gt(0.3).all()
    assert rows["mol_L"].max() < 15  # liquid CO2 itself has about 20
    rows = rows[rows["bound_share"] == 0]
    # Ordinary physical solvents hold about 0.4 to 2.5 mol/L there.
    assert rows["mol_L"][rows["basis"] != "guess"].between(0.05, 2.5).all()
    best = rows[(rows["p_liquid"] > 0.7) & (rows["eta_mPa_s"] < 100)][:10]
    assert (best["papers"] > 0).sum() >= 6


def test_one_gas_against_another():
    rows = answered(ilnet.screen("R-32", 298.15, 0.5, against="R-125"))
    assert rows["selectivity"][rows["basis"] != "guess"].between(0.1, 50).all()


def test_a_dilute_mixture_is_as_its_pure_gases():
    rows = answered(ilnet.screen("CO2:0.15,N2:0.85", 313.15, 0.1))
    CO2, N2 = (
        ilnet.load().predict(gas, rows["smiles"], 313.15, 0.1 * y)["loading"].to_numpy() / y
        for gas, y in (("CO2", 0.15), ("N2", 0.85))
    )
    np.testing.assert_allclose(rows["selectivity"], CO2 / N2, rtol=0.03)
    physical = rows[(rows["basis"] != "guess") & (rows["bound_share"] == 0)]
    assert physical["selectivity"].between(1, 300).all()


def test_a_stripper_releases_no_more_than_was_absorbed():
    rows = answered(ilnet.screen("CO2", 313.15, 1, strip=(373.15, 0.1)))
    assert rows["working_mol_kg"].between(0, rows["mol_kg"]).all()
    rows = rows[rows["basis"] != "guess"]
    assert rows["desorption_kJ_mol"][rows["bound_share"] == 0].between(3, 30).all()
    assert rows["desorption_kJ_mol"][rows["bound_share"] > 0.9].between(15, 90).all()
    assert (rows["regeneration_kJ_mol"] >= rows["desorption_kJ_mol"]).all()
    assert (rows["working_mol_kg_high"] <= rows["mol_kg_high"]).all()


@pytest.mark.parametrize("liquids", ["known", "measured"])
def test_liquids_that_bind_lead_for_flue_gas(liquids):
    table = ilnet.screen("CO2:0.15,N2:0.85", 313.15, 0.1, strip=(373.15, 0.01), liquids=liquids)
    assert table["working_mol_kg"].notna().all()
    assert table["bound_share"][:20].gt(0.8).all()


@pytest.mark.parametrize("gas", ["water", "NH3"])
def test_a_chiller(gas):
    ranking = ilnet.cycle(gas, **CYCLE)
    runs = ranking.dropna(subset="cop")
    assert len(runs) > 1000
    assert (runs.index == range(len(runs))).all()
    assert runs["cop"].between(0, 1).all()
    assert ((runs["w_lean"] > 0) & (runs["w_lean"] < runs["w_rich"]) & (runs["w_rich"] < 1)).all()
    assert (runs["circulation"] > 1).all()
    best = runs[:50]
    assert best["cop"].between(0.5, 0.9).all()
    assert best["circulation"].lt(40).all()
    assert best["cop_low"].gt(0.5).all()
