"""The calibrated areas, on Langmuir's isotherm, which is neither of the test's curves."""

import numpy as np
import pandas as pd
import pytest

from ilnet.consistency import cases, check
from ilnet.consistency.cases import RowPlan
from ilnet.consistency.scatter import diagnose
from ilnet.errors import InputError

REPEATS = 40


def isotherm(source, P, factor=1.0, scatter=0.0, seed=0, gas="CO2", T=313.15):
    P = np.asarray(P)
    x = 0.15 * P / (1 + 0.15 * P) * factor * np.random.default_rng(seed).normal(1, scatter, len(P))
    return pd.DataFrame(
        {"gas": gas, "liquid": "[bmim][PF6]", "T_K": T, "P_MPa": P, "x": x, "source": source}
    )


def even(count):
    return np.linspace(2 / count, 2, count)


def off(size, at, count):
    return 1 + size * np.isin(np.arange(count), at)


@pytest.fixture(scope="module")
def many():
    """Of each length, sound isotherms and ones with a point 10 % off, at 1 % scatter."""
    parts, random = [], np.random.default_rng(5)
    for count in (12, 30):
        for seed in range(REPEATS):
            parts.append(isotherm(f"sound {count} {seed}", even(count), 1, 0.01, seed))
            factor = off(random.choice([-0.1, 0.1]), random.integers(count), count)
            spoiled = isotherm(f"wrong {count} {seed}", even(count), factor, 0.01, seed + 100)
            parts.append(spoiled.assign(is_wrong=factor != 1))
    return check(pd.concat(parts), areas="calibrated", both_areas=False)


@pytest.mark.parametrize("count", [12, 30])
def test_sound_isotherms_pass_and_a_wrong_point_is_found(many, count):
    sound = many.isotherms[many.isotherms["source"].str.startswith(f"sound {count}")]
    assert (sound["verdict"] == "TC").mean() >= 0.95
    assert sound["scatter_pct"].mean() == pytest.approx(1.0, abs=0.15)
    points = many.points[many.points["source"].str.startswith(f"wrong {count}")]
    is_right = (points["kept"] != points["is_wrong"]).groupby(points["source"]).all()
    assert is_right.mean() >= 0.9


@pytest.fixture(scope="module")
def table():
    up_and_down = np.r_[even(8), even(8)[:-1]]
    wandering = np.array([1.2, -1.2] * 8)  # K, at 3 % in x for each
    return pd.concat(
        [
            isotherm("dense", even(24), 1 + 0.012 * (-1) ** np.arange(24)),
            isotherm("up and down", up_and_down, off(0.005, range(8), 15)),
            isotherm("wandering", even(16), np.exp(-0.03 * wandering), T=313.15 + wandering),
            isotherm("rounded", np.geomspace(0.02, 2, 12)).round({"x": 3}),
            isotherm("masked", even(16), off(0.1, [5, 6, 11], 16), 0.005),
            isotherm("gross", even(12), off(-0.9, 7, 12), 0.01),
            isotherm("step", even(20), off(0.1, range(10, 20), 20)),
            isotherm("late step", even(20), off(-0.1, range(16, 20), 20), 0.005),
            isotherm("scattered", even(20), scatter=0.06),
            isotherm("stated and scattered", even(20), scatter=0.06).eval("u_x = 0.06 * x"),
            isotherm("unstated", even(12), off(0.12, 0, 12), 0.003),
            isotherm("stated", even(12), off(0.12, 0, 12), 0.003).assign(u_x=0.002),
            isotherm("coarse", even(8), off(0.05, [1, 3, 5, 7], 8)),
            isotherm("condensed", np.r_[even(11) / 2, 11.0], gas="R-32", T=298.15),
            isotherm("lone", np.r_[even(11), 60.0]).replace({"x": {0.9: 0.6}}),
            isotherm("the liquid's fraction", even(10)).eval("x = 1 - x"),
            isotherm("overstated", even(12), off(0.11, 5, 12), 0.005).eval("u_x = 0.03 * x"),
            isotherm("within stated", even(12), off(0.11, 5, 12), 0.005).eval("u_x = 0.07 * x"),
            isotherm("block", even(20), off(0.1, [8, 9, 10, 11], 20)),
            isotherm("two decimals", even(20)).round({"x": 2}),
            isotherm("rounded P", np.geomspace(0.024, 2, 12)).round({"P_MPa": 2}),
            isotherm("very dense", np.linspace(1, 1.1, 120)),
            isotherm("falling", np.linspace(10, 40, 12)).assign(x=np.linspace(0.6, 0.4, 12)),
            isotherm("bent", even(30), 1 + 0.08 * np.sin(np.linspace(0, 7, 30)), 0.005),
            isotherm("two pressures", [0.5, 0.5, 1.0, 1.0, 1.0]),
        ]
    )


@pytest.fixture(scope="module")
def result(table):
    return check(table, areas="calibrated", both_areas=False)


@pytest.mark.parametrize(
    ("source", "verdict", "flags", "not_kept"),
    [
        ("dense", "TC", "", []),
        ("up and down", "TC", "", []),
        ("wandering", "TC", "", []),
        ("rounded", "TC", "", []),
        ("masked", "NFC", "points-removed", [5, 6, 11]),
        ("gross", "NFC", "points-removed", [7]),
        ("step", "TI", "step", range(20)),
        ("late step", "NFC", "points-removed step", range(16, 20)),
        ("scattered", "NA", "too-scattered", range(20)),
        ("stated and scattered", "NA", "too-scattered", range(20)),
        ("unstated", "NFC", "points-removed", [0]),
        ("stated", "TC", "", []),
        ("coarse", "TC", "weak-test", []),
        ("condensed", "NFC", "points-removed", [11]),
        ("lone", "TC", "weak-point", []),
        ("the liquid's fraction", "TI", "x-falls", range(10)),
        ("overstated", "NFC", "points-removed", [5]),
        ("within stated", "TC", "", []),
        ("block", "NFC", "points-removed", [8, 9, 10, 11]),
        ("two decimals", "TC", "", []),
        ("rounded P", "TC", "", []),
        ("very dense", "TC", "", []),
        ("falling", "TI", "x-falls", range(12)),
        ("bent", "TC", "", []),
        ("two pressures", "NA", "too-few-points", []),
    ],
)
def test_verdicts(result, source, verdict, flags, not_kept):
    row = result.isotherms.set_index("source").loc[source]
    points = result.points[result.points["source"] == source]
    assert row["verdict"] == verdict
    assert flags in row["flags"]
    assert np.flatnonzero(~points["kept"]).tolist() == list(not_kept)
    assert (points["kept"] == (points["reason"] == "")).all()


def test_a_fault_is_told_with_its_place_and_size(result):
    notes = result.isotherms.set_index("source")["note"]
    assert "x steps by +10 % between 1 and 1.1 MPa" in notes["step"]
    (point,) = result.points.query("source == 'gross' and not kept").itertuples()
    assert point.dx_pct == pytest.approx(-90, abs=0.5)
    assert point.reason.startswith(f"x is {point.dx_pct:+.1f} %")


def test_the_published_rule_says_which_failures_are_only_scatter(table):
    result = check(table[table["source"].isin(["dense", "step", "within stated"])])
    assert "TC" not in set(result.isotherms["verdict"])
    assert result.only_scatter["source"].tolist() == ["dense"]
    assert "1 isotherm(s) fail only by their scatter" in result.summary


def test_the_quality_cases_follow_the_areas(table):
    dense = table[table["source"] == "dense"].drop(columns="u_x")
    for areas, verdict in {"published": "TI", "calibrated": "TC"}.items():
        assert set(cases.row_verdicts(dense, RowPlan("random", 0, 0, 0, areas=areas))) == {verdict}
    with pytest.raises(InputError, match="verdicts=computed"):
        RowPlan("random", 0, 0, 0, verdicts="printed", areas="calibrated")


def test_sizes_are_those_of_generalised_least_squares():
    """The same fit, with the n by n covariance written out."""
    random, x = np.random.default_rng(1), np.linspace(-1, 1, 30)
    curve, expected = np.column_stack([x**0, x, 0.1 * x**2]), random.uniform(0.005, 0.015, 30)
    faults = np.column_stack([np.arange(30) == 7, np.arange(30) >= 18]).astype(float)
    y = curve @ [0.5, -1, 1] + faults @ [0.2, -0.15] + expected * random.normal(size=30)
    weights = np.linalg.inv(np.diag(expected**2) + curve @ curve.T)
    sizes = np.linalg.solve(faults.T @ weights @ faults, faults.T @ weights @ y)

    found = sorted(diagnose(y, curve, expected, least=0.01, smallest=0.05, most=7).faults)
    assert [(one.at, one.is_step) for one in found] == [(7, False), (18, True)]
    assert [one.size for one in found] == pytest.approx(sizes)
