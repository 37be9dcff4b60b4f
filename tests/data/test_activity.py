"""Activity coefficients at infinite dilution: the archive's, and a user's file of them."""

import math

import numpy as np
import pandas as pd
import pytest

import ilnet
from ilnet.data.loading import load_rows
from ilnet.data.properties import property_named
from ilnet.data.splits import draw_folds, groups_of
from ilnet.errors import InputError

ROWS = "toluene,[emim][Tf2N],313,{}\nCc1ccco1,[bmim][BF4],323,{}\n"


def test_the_set_has_the_archives_values_once_and_none_of_its_slips(measured):
    table = ilnet.read("activity", property="activity")
    assert list(table) == ["gas", "liquid", "T_K", "gamma_inf", "source"]
    assert (len(table), table["gas"].nunique(), table["liquid"].nunique()) == (35_366, 147, 187)
    assert not table.duplicated().any()
    assert (table["gamma_inf"] > 0).all()
    assert (table["gamma_inf"] != table["T_K"]).all()

    filed = pd.read_parquet(measured / "archive/gamma_binary.parquet")
    filed = filed[filed["filename"].str.contains("j.jct.2013.05.035")]
    values = pd.concat([filed["m2"][filed.c2 == "thiophene"], filed["m1"][filed.c1 == "thiophene"]])
    own = table.query("source == '10.1016/j.jct.2013.05.035' and gas == 'thiophene'")
    assert sorted(own["gamma_inf"]) == sorted(values.dropna()) != []

    for split in ("system", "liquid", "gas", "source", "cation", "anion"):
        fold = pd.Series(draw_folds(table, split, 5, 0))
        assert fold.groupby(groups_of(table, split).factorize()[0]).nunique().max() == 1


def test_a_file_joins_the_set_with_no_gaps(measured, write):
    path = write("solute,liquid,T/K,gamma_inf\n" + ROWS.format(2, 3))
    rows = load_rows(["activity", path], property_named("activity")).rows
    assert rows["gamma_inf"].tolist()[-2:] == [2, 3]
    assert rows.notna().all(axis=None)


@pytest.mark.parametrize(
    ("header", "convert"),
    [
        ("gamma_inf", float),
        ("γ∞", float),
        ("ln gamma", math.log),
        ("ln(γ13∞)", math.log),
        ("log10 gamma", math.log10),
    ],
)
@pytest.mark.parametrize("solute", ["solute", "gas"])
def test_headers(write, header, convert, solute):
    path = write(f"{solute},liquid,T/K,{header}\n" + ROWS.format(convert(0.5), convert(40)))
    for name in ("activity", None):
        table = ilnet.read(path, property=name)
        assert table["gas"].tolist() == ["toluene", "Cc1ccco1"]
        np.testing.assert_allclose(table["gamma_inf"], [0.5, 40])


def test_impossible_values(write, told):
    header = "solute,liquid,T/K,gamma_inf\n"
    with pytest.raises(InputError, match="look like logarithms"):
        ilnet.read(write(header + ROWS.format(-0.5, -1)), property="activity")
    assert len(ilnet.read(write(header + ROWS.format(2, 0)), property="activity")) == 1
    assert "row 3 left out: gamma_inf = 0 is not between" in told()


def test_the_smiles_of_methanol_is_not_silently_carbon_monoxide(write, told):
    ilnet.read(write("solute,liquid,T/K,γ∞\nCO,[bmim][BF4],300,1\n"), property="activity")
    assert "write [CH3][OH]" in told()


def test_a_solute_with_no_constants_can_be_selected_or_supplied(write):
    path = write("solute,liquid,T/K,γ∞\n" + ROWS.format(2, 3))
    assert ilnet.read(path, property="activity", gas="o1cccc1C")["gamma_inf"].tolist() == [3]
    path = write("liquid,T/K,γ∞\n[bmim][BF4],300,3\n")
    assert ilnet.read(path, property="activity", gas="o1cccc1C")["gas"].tolist() == ["Cc1ccco1"]


def test_an_activity_coefficient_beside_solubilities_leaves_them_the_measurement(write):
    path = write("liquid,T/K,P/MPa,x,activity coefficient\n[bmim][BF4],300,0.1,0.02,0.8\n")
    assert ilnet.read(path, property=None, gas="CO2")["x"].tolist() == [0.02]
