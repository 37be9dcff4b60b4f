"""Sources set against each other and against a model, where the area test sees nothing."""

import numpy as np
import pandas as pd
import pytest

import ilnet
from ilnet.evidence.sources import expected_without_source

COLUMNS = ["gas", "liquid", "T_K", "P_MPa", "x", "source"]


@pytest.fixture(scope="module")
def model():
    return ilnet.load()


def series(model, liquid, source, factor=1.0, gas="CO2"):
    """What the model gives, but with every pressure multiplied."""
    found = model.predict(gas, liquid, [[303.0], [323.0]], np.linspace(0.2, 2, 8))
    return found.assign(x=found["x_pred"], P_MPa=factor * found["P_MPa"], source=source)[COLUMNS]


def test_a_lone_source_that_passes_the_area_test_is_doubted_by_the_model(model):
    sound, faulty = series(model, "[hmim][Tf2N]", "a"), series(model, "[bmim][PF6]", "b", 0.4)
    result = ilnet.check(pd.concat([sound, faulty]), areas="refined")
    assert result.points["kept"].all()
    assert result.doubted["source"].tolist() == ["b"]
    assert result.doubted["uptake"].item() > 2
    assert ilnet.check(faulty, checkpoint=None).doubted.empty


def test_the_odd_one_of_three_laboratories_is_doubted_without_a_model(model):
    factors = {"a": 1.0, "b": 1.03, "c": 0.97, "odd": 1.4}
    table = pd.concat([series(model, "[hmim][Tf2N]", *pair) for pair in factors.items()])
    (doubted,) = ilnet.check(table, checkpoint=None).doubted.itertuples()
    assert (doubted.source, doubted.others) == ("odd", 3)
    assert doubted.dP_pct == pytest.approx(40, abs=1)


@pytest.mark.slow
def test_a_source_is_never_judged_by_a_curve_that_it_shaped(model, tmp_path):
    faulty = series(model, "[C5mim][DCA]", "mine", 0.3)
    faulty.to_csv(tmp_path / "mine.csv", index=False)
    taught = ilnet.learn(tmp_path / "mine.csv", tmp_path / "taught", replace=True).after
    assert taught.answer(faulty)["x_pred"].tolist() == pytest.approx(faulty["x"].tolist(), rel=0.05)
    for name in ("mine", "the same paper by another name"):
        found = expected_without_source(taught, faulty.assign(source=name))
        assert set(found["basis"]) == {"new liquid"}
        assert (faulty["x"] / found["x_pred"]).min() > 2


def test_a_laboratory_that_repeats_a_papers_states_is_set_against_it(model):
    (paper,) = ilnet.sources("CO2", "[hmim][DCA]").itertuples()
    state = {"gas": "CO2", "liquid": "[hmim][DCA]", "T_K": paper.T_min_K, "P_MPa": paper.P_min_MPa}
    found = expected_without_source(model, pd.DataFrame([state | {"x": 0.03, "source": "mine"}]))
    assert (found["basis"].item(), found["papers"].item()) == ("measured", 1)


def test_a_moderate_bias_is_doubted_against_many_papers_but_not_against_relatives(model):
    liquids = "[hmim][Tf2N]", "[C7mim][DCA]"
    table = pd.concat([series(model, liquid, "mine") for liquid in liquids]).eval("x = 0.74 * x")
    papers = ilnet.check(table).papers.set_index("liquid")
    assert papers["offset_pct"].tolist() == pytest.approx([-26, -26])
    many, none = (papers.loc[ilnet.species(liquid).name] for liquid in liquids)
    assert f"26 % below what the model expects from {many['papers']} other papers" in many["doubt"]
    assert (none["papers"], none["doubt"]) == (0, "")


def test_the_summary_gives_both_counts_only_where_the_areas_disagree(model):
    found = model.predict("NH3", "[bmim][BF4]", 298.15, [0.005, 0.05, 0.2, 0.5, 0.9])
    sparse = ilnet.check(found.assign(x=found["x_pred"])[COLUMNS[:5]], checkpoint=None)
    assert sparse.isotherms["verdict"].item() != "TC"
    assert "by the refined areas: 1 TC" in sparse.summary
    assert (
        "areas" not in ilnet.check(series(model, "[hmim][Tf2N]", "a")[1:8], checkpoint=None).summary
    )


def test_only_a_model_that_records_sources_can_judge(model):
    with pytest.raises(ilnet.InputError, match="try the default"):
        ilnet.check(series(model, "[hmim][Tf2N]", "a"), checkpoint="thesis_all")


def test_the_areas_of_nh3_are_near_those_of_faundez_and_valderrama(measured):
    rows = ilnet.read("archive").query("gas == 'NH3' and liquid == '[hmim][BF4]'")
    found = ilnet.check(rows, "pr-km", checkpoint=None).isotherms
    assert found["abs_dA_pct"].tolist() == pytest.approx([21.4, 33.1, 24.3, 8.8, 8.4], abs=3.5)
    assert (found["verdict"] == "TC").tolist() == [False, False, False, True, True]
