"""In a file to predict, every row keeps its place."""

from itertools import product

import numpy as np
import pytest

from ilnet.readers.options import ReadOptions
from ilnet.readers.reader import read_liquid_names, read_queries

GOOD = "R-32,[bmim][PF6],298.15,0.5"
HEAD = "gas,liquid,T_K,P_MPa"


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("R-999,[bmim][PF6],298.15,0.5", "unknown gas 'R-999'"),
        ("R-32,[dmim][PF6],298.15,0.5", "[C12mim]"),
        ("R-32,C((,298.15,0.5", "C(("),
        ("R-32,[bmim][SbF6],298.15,0.5", "no critical constants"),
        (",[bmim][PF6],298.15,0.5", "the gas is missing"),
        ("R-32,[bmim][PF6],,0.5", "the temperature is missing"),
        ("R-32,[bmim][PF6],warm,0.5", "'warm' is not a number"),
        ("R-32,[bmim][PF6],25,0.5", "is it in Celsius?"),
        ("R-32,[bmim][PF6],298.15,-1", "P_MPa = -1"),
        ("R-32,[bmim][PF6],298.15,nan", "the pressure is missing"),
        ("R-32,[bmim][PF6],,", "the temperature is missing"),
        ("R-32,[bmim][PF6],298,15,0,5", "do not line up"),
        ("*C,[bmim][PF6],298.15,0.5", "*C"),
        ("=1+1,<b>,x,y", "unknown gas"),
        ("not a gas at all,not a liquid either,abc,def", "unknown gas"),
        ("#N/A,#N/A,#N/A,#N/A", "the gas is missing"),
    ],
)
@pytest.mark.parametrize("position", [0, 1, 2])
def test_a_bad_row_keeps_its_place(write, told, row, problem, position):
    rows = [GOOD, GOOD]
    rows.insert(position, row)
    queries = read_queries(write("\n".join([HEAD, *rows])))
    assert [bool(text) for text in queries.problems] == [at == position for at in range(3)]
    assert problem in queries.problems[position]
    assert len(queries.original) == len(queries.values) == 3
    assert queries.values.iloc[position - 1].tolist() == ["R-32", "[bmim][PF6]", 298.15, 0.5]


def test_the_original_columns_come_back_as_written(write):
    text = "id;Gas;IL;T (°C);p/bar;note;note\n007;r32;bmimPF6;25,5;5;1,10;NA\n"
    queries = read_queries(write(text))
    assert queries.original.to_dict("records") == [
        {"id": "007", "Gas": "r32", "IL": "bmimPF6", "T (°C)": 25.5, "p/bar": 5}
        | {"note": "1,10", "note_": "NA"}
    ]
    assert queries.values.iloc[0].tolist() == ["R-32", "[bmim][PF6]", 298.65, 0.5]


@pytest.mark.parametrize("label", ["007", "run a", "dried in vacuum", "batch: 2"])
def test_any_gaps_beside_a_label_leave_the_row_in_place(write, label):
    for kept in product([True, False], repeat=4):
        cells = [cell * keep for cell, keep in zip(GOOD.split(","), kept, strict=True)]
        rows = [f"id,{HEAD}", f"1,{GOOD}", ",".join([label, *cells]), f"3,{GOOD}"]
        problems = read_queries(write("\n".join(rows))).problems
        assert [bool(problem) for problem in problems] == [False, not all(kept), False], cells


def test_two_bad_rows_do_not_make_a_good_one(write):
    queries = read_queries(write(f"{HEAD}\nR-32,,,\n,[bmim][PF6],298,0.5\n{GOOD}"))
    assert [bool(problem) for problem in queries.problems] == [True, True, False]


def test_a_slip_that_leaves_a_possible_value_is_pointed_out(write, told):
    read_queries(write(f"{HEAD.replace('T_K', 'T_C')}\n{GOOD}"))
    assert "look like kelvin, not Celsius" in told()


def test_an_optional_field_is_never_inherited(write):
    rows = "".join(f"[emim][EtSO4],{T},{x}\n" for T, x in [(300, 0.4), (310, ""), (320, "")])
    queries = read_queries(
        write("liquid,T_K,x_water\n" + rows), ["liquid", "T_K"], ["x_water", "u0_m_s"]
    )
    np.testing.assert_equal(queries.values.x_water.tolist(), [0.4, np.nan, np.nan])
    assert queries.values.u0_m_s.isna().all()
    assert not any(queries.problems)


def test_a_bad_measured_value_does_not_stop_a_prediction(write):
    queries = read_queries(write(f"{HEAD},x\n{GOOD},0.2\n{GOOD},?\n{GOOD},7"), optional=["x"])
    np.testing.assert_equal(queries.values.x.tolist(), [0.2, np.nan, np.nan])
    assert not any(queries.problems)


@pytest.mark.parametrize(
    "content",
    [
        "[P6,6,6,14][Cl]\n\n1,3-dimethylimidazolium chloride\n# next week\nfoo Cl\n",
        "Liquid\n[P6,6,6,14][Cl]\n1,3-dimethylimidazolium chloride\nfoo Cl\n\nFrom the shelf",
        "cation,anion,price\nP66614,Cl,3\nmmim,Cl,4\nfoo,Cl,5",
        {"a": [["[P6,6,6,14][Cl]"], ["mmimCl"], ["foo Cl"]]},
    ],
)
def test_a_list_of_liquids(write, told, content):
    assert read_liquid_names(write(content)) == ["[P66614][Cl]", "[mmim][Cl]", "foo Cl"]


@pytest.mark.parametrize("opening", ["", "# from the shelf\n\n", "SMILES Name\n"])
@pytest.mark.parametrize("label", ["", " first, dry", "\t12"])
def test_a_smiles_list(write, opening, label):
    text = f"{opening}CCn1cc[n+](C)c1.[Cl-]{label}\r\nC[n+]1ccn(C)c1.[Cl-]{label}\n\nC1[N+].[Cl-]"
    assert read_liquid_names(write(text)) == ["[emim][Cl]", "[mmim][Cl]", "C1[N+].[Cl-]"]


@pytest.mark.parametrize("column", ["solubility\n{0},0.2\n{0},0.3", "x\n{0},0.5\n{0},12\n{0},25"])
def test_measurements_in_doubt_are_not_compared(write, told, column):
    queries = read_queries(write(f"{HEAD},{column.format(GOOD)}"), measured="x")
    assert queries.values.x.isna().all()
    assert not any(queries.problems)
    assert "not compared with the predictions" in told()


def test_an_option_fills_gaps_but_replaces_no_bad_name(write, told):
    text = f"{HEAD}\n{GOOD}\n{GOOD.replace('R-32', '')}\n{GOOD.replace('R-32', 'R-999')}"
    queries = read_queries(write(text), options=ReadOptions(gas="CO2"))
    assert queries.values.gas.fillna("").tolist() == ["R-32", "CO2", ""]


@pytest.mark.parametrize("pressure", ["", ",", ",nan", ",inf", ",-1", ",0.5,surplus"])
@pytest.mark.parametrize("at", [197, 198, 5500])  # where the file's head ends, and far below
def test_a_long_file_is_read_to_its_end(write, pressure, at):
    rows = [f'R-32 , "[P6,6,6,14][Cl]",{280 + n / 100},0.5' for n in range(6000)]
    rows[at] = rows[at].removesuffix(",0.5") + pressure
    queries = read_queries(write("\n".join(["A title", HEAD, *rows])))
    np.testing.assert_allclose(
        queries.values.T_K.drop(at), np.delete(np.arange(6000), at) / 100 + 280
    )
    assert np.flatnonzero(queries.problems != "").tolist() == [at]
    assert set(queries.original.gas) == {"R-32"}


def test_a_total_is_no_liquid_even_where_it_fills_its_row(write):
    queries = read_queries(write("liquid,T_K\n[bmim][PF6],300\nTotal,300\n"), ["liquid", "T_K"])
    assert queries.values["liquid"].tolist() == ["[bmim][PF6]"]
