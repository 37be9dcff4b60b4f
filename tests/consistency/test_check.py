"""The test on isotherms that are made to pass or fail. Each case is a source of its own."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from ilnet import chemistry
from ilnet.consistency import check, fit
from ilnet.consistency.model import Model
from ilnet.consistency.sources import compare_sources
from ilnet.data.isotherms import isotherm_ids
from ilnet.errors import InputError
from ilnet.thermo import VPT, Component, KwakMansoori, Mixture, bubble_pressure
from tests.support.elsewhere import Elsewhere

GAS, LIQUID = "R-32", "[bmim][PF6]"
MIXTURE = Mixture(
    VPT,
    KwakMansoori(0.05, -0.4, 0.3, 0.8),
    Component.of(chemistry.gas(GAS)),
    Component.of(chemistry.liquid(LIQUID)),
    volatile=False,
)
X = np.linspace(0.08, 0.5, 8)
COARSE = np.array([0.005, 0.05, 0.2, 0.5, 0.6, 0.82])


def isotherm(source, x=X, factor=1.0, T=313.15):
    """Exact pressures, times `factor`."""
    P = bubble_pressure(MIXTURE, T, x).value.numpy() * factor
    return pd.DataFrame(
        {"gas": GAS, "liquid": LIQUID, "T_K": T, "P_MPa": P, "x": x, "source": source}
    )


def spike(size, at, count=8):
    return 1 + size * np.isin(np.arange(count), at)


@pytest.fixture(scope="module")
def table():
    cases = [
        isotherm("clean"),
        isotherm("wandering").assign(T_K=313.15 + np.array([0.9, -0.9] * 4)),
        isotherm("outlier", factor=spike(0.08, 4)),
        isotherm("gross", factor=spike(1.0, 1)),
        isotherm("long", np.linspace(0.05, 0.6, 30), spike(0.05, [8, 15, 21, 26], 30)),
        isotherm("zigzag", factor=1 + 0.05 * (-1) ** np.arange(8)),
        isotherm("scrambled").assign(x=X[[3, 7, 0, 5, 1, 6, 2, 4]]),
        isotherm("coarse", COARSE),
        isotherm("three", X[:3]),
        isotherm("four", X[::2]),
        isotherm("repeated", X[[0, 1, 2, 2, 4, 5]]),
        isotherm("no constants").assign(liquid=chemistry.structure("[bmim][SbF6]").name),
    ]
    return pd.concat(cases).sample(frac=1, random_state=0)  # its index repeats, too


@pytest.fixture(scope="module")
def result(table):
    return check(table)


def points_of(result, source):
    return result.points[result.points["source"] == source].sort_values("x")


@pytest.mark.parametrize(
    ("source", "verdict", "note", "not_kept"),
    [
        ("clean", "TC", "", []),
        ("wandering", "TC", "", []),
        ("four", "TC", "weak evidence", []),
        ("outlier", "NFC", "without 1 of its 8", [4]),
        ("gross", "NFC", "without 1 of its 8", [1]),
        ("long", "NFC", "without 4 of its 30", [8, 15, 21, 26]),
        ("zigzag", "TI", "points fail", range(8)),
        ("scrambled", "NA", "failed fit", range(8)),
        ("three", "NA", "too few points", []),
        ("repeated", "NA", "repeated pressure", []),
        ("no constants", "NA", "Sb", []),
    ],
)
def test_verdicts(result, source, verdict, note, not_kept):
    row, points = result.isotherms.set_index("source").loc[source], points_of(result, source)
    assert row["verdict"] == verdict
    assert note in row["note"]
    assert set(points["verdict"]) == {verdict}
    assert np.flatnonzero(~points["kept"]).tolist() == list(not_kept)


def test_points_keep_their_rows_and_order(table, result):
    pd.testing.assert_frame_equal(result.points[table.columns], table)
    assert result.isotherms["source"][isotherm_ids(table)].tolist() == table["source"].tolist()


def test_the_fit_finds_exact_data_at_their_mean_temperature(result):
    for source in ("clean", "wandering"):
        assert points_of(result, source)["dP_pct"].abs().max() < 0.05


def test_reported_parameters_give_the_reported_pressures_and_areas(result):
    """The areas are recomputed here straight from the papers' formulas."""
    row, points = result.isotherms.set_index("source").loc["zigzag"], points_of(result, "zigzag")
    values = torch.tensor(row[["k12", "l12", "m12", "n12"]].tolist(), dtype=torch.float64)
    mixture = Model.named("vpt-km").mixture(values, MIXTURE.gas, MIXTURE.solvent)
    P, P_calc = points["P_MPa"].to_numpy(), bubble_pressure(mixture, row["T_K"], X).value
    np.testing.assert_allclose(points["P_calc_MPa"], P_calc, rtol=1e-9)

    liquid = mixture.liquid(row["T_K"], P_calc, X)
    Z, phi1, phi2 = liquid.Z.numpy(), *np.exp([liquid.ln_phi_gas, liquid.ln_phi_solvent])

    def areas(y, over):
        return (y[1:] + y[:-1]) / 2 * np.diff(over)

    A_phi = areas(1 / ((Z - 1) * phi2), phi2) + areas(X / ((1 - X) * (Z - 1) * phi1), phi1)
    dA = 100 * (A_phi / areas(1 / (P * (1 - X)), P) - 1)
    np.testing.assert_allclose(points["dA_pct"], [np.nan, *dA], rtol=1e-6)
    assert row["abs_dA_pct"] == pytest.approx(np.abs(dA).mean())
    assert row["max_dP_pct"] == pytest.approx(100 * np.abs(P_calc.numpy() / P - 1).max())


def test_refined_areas_drop_the_false_alarm_and_keep_the_true_one(table, result):
    published = result.isotherms.set_index("source").loc["coarse"]
    assert published["verdict"] != "TC"
    assert "TC by the refined areas" in published["note"]
    refined = check(table[table["source"].isin(["coarse", "outlier"])], areas="refined").isotherms
    assert refined["verdict"].tolist() == ["TC", "NFC"]
    assert refined["abs_dA_pct"][0] < 0.5


def test_refined_areas_are_measured_against_at_most_the_median_area():
    rows = isotherm("wide first step", np.append(0.005, X), factor=spike(0.09, 0, 9))
    rows = pd.concat([isotherm("another", X[:5]), rows])
    points = points_of(check(rows, areas="refined"), "wide first step")
    x2 = 1 - points["x"].to_numpy()
    A_P, A_phi = (
        np.diff(P) * (1 / (P * x2)[1:] + 1 / (P * x2)[:-1]) / 2
        for P in points[["P_MPa", "P_calc_MPa"]].to_numpy().T
    )
    expected = 100 * (A_phi - A_P) / np.minimum(A_P, np.median(A_P))
    np.testing.assert_allclose(points["dA_pct"][1:], expected, rtol=1e-6)


def test_an_isotherm_gets_the_same_result_alone_and_in_inference_mode(result):
    with torch.inference_mode():
        alone = check(isotherm("clean")).points
    np.testing.assert_allclose(alone["P_calc_MPa"], points_of(result, "clean")["P_calc_MPa"])


def test_no_tensor_strays_from_another_device(monkeypatch):
    monkeypatch.setattr(fit, "SEARCH", replace(fit.SEARCH, max_steps=4))  # pretending is slow
    monkeypatch.setattr(fit, "POLISH", replace(fit.POLISH, max_steps=0))
    rows = isotherm("clean", X[::2])
    with Elsewhere() as accelerator:
        moved = check(rows, device=accelerator.device)
        curves = moved.curves()
    pd.testing.assert_frame_equal(curves, check(rows).curves())


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_cuda_gives_the_same_verdicts(table, result):
    assert check(table, device="gpu").points["verdict"].equals(result.points["verdict"])


@pytest.mark.parametrize("model", ["pr-km", "pr-ws"])
def test_the_other_models_fit(model):
    (row,) = check(isotherm("clean"), model).isotherms.itertuples()
    assert row.verdict == "TC"
    assert row.max_dP_pct < 0.5


def test_sources_are_compared_between_temperatures_and_only_where_they_overlap():
    points = pd.concat(
        [
            isotherm("a", T=298.15),
            isotherm("a", T=323.15),
            isotherm("biased", X[1:-1] + 0.01, factor=1.2, T=310.0),
            isotherm("good", X[1:-1] + 0.02, T=303.0),
            isotherm("too hot", factor=2.0, T=350.0),
        ]
    )
    pairs = compare_sources(points.assign(isotherm=isotherm_ids(points)))
    assert pairs[["other_source", "disagree"]].to_numpy().tolist() == [
        ["biased", True],
        ["good", False],
    ]
    assert pairs["dP_pct"].tolist() == pytest.approx([100 / 1.2 - 100, 0], abs=0.5)


def test_mistakes_name_the_choices(table):
    with pytest.raises(InputError, match="vpt-km, pr-km, pr-ws"):
        check(table, model="srk")
    with pytest.raises(InputError, match="published or refined"):
        check(table, areas="simpson")
    with pytest.raises(InputError, match="250,000 rows"):
        check(table.iloc[np.zeros(250_001, int)])


def test_each_rejected_point_says_which_test_it_failed(result):
    assert (result.points["kept"] == (result.points["reason"] == "")).all()
    (outlier,) = points_of(result, "outlier").query("not kept").itertuples()
    worse = max(points_of(result, "outlier")["dA_pct"][4:6], key=abs)
    assert f"point is {worse:+.1f} %, beyond ±20 %" in outlier.reason
    assert points_of(result, "gross").query("not kept")["reason"].item().startswith("ΔP is -")


def test_pairs_of_sources_grow_as_the_sources_do():
    one = isotherm("", X[:4])
    points = pd.concat([one.assign(source=f"paper {n}") for n in range(120)])
    pairs = compare_sources(points.assign(isotherm=isotherm_ids(points)))
    assert len(pairs) < 25 * 120
    assert pd.concat([pairs["source"], pairs["other_source"]]).value_counts().min() == 25
