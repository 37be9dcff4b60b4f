"""Each row of a file comes out, good or bad, or a warning lists it."""

import json
import random
import re
import warnings

import numpy as np
import pytest

from ilnet.errors import InputError
from ilnet.readers.formats.detection import read_blocks
from ilnet.readers.options import NO_OPTIONS, ReadOptions
from ilnet.readers.reader import read_liquid_names, read_measurements, read_property, read_queries

A, B = "[bmim][PF6]", "[emim][BF4]"
MIXTURES = [
    "[emim][Ac], 30% in MeOH",
    "1-ethyl-3-methylimidazolium chloride and zinc chloride (1:2)",
    "[emim][Cl] + ZnCl2",
    "[bmim][BF4] in water",
    "choline chloride:urea 1:2",
]
BAD_NAMES = [*MIXTURES, "sample 3, dried at 80 °C", "**[emim][Cl]**", "IL-7", "#¡VALOR!"]
ODD_CELLS = [
    *BAD_NAMES, "", "", "", "", "n/a", "Total", "Max", "# redo", "#3b", "* wet", "Notes", "liquid",
    "water", "literature", "atm", "K", "1", "(300)", "25 C", "T = 298 K", "Gas: CO2", "R-32", B,
    "not measured because the cell leaked",
]  # fmt: skip
GOOD = {"gas": "CO2", "liquid": A, "T_K": 300, "P_MPa": 1, "x": 0.15, "Tm_K": 283, "id": "a1"}
GOOD |= {"rho_kg_m3": 1366, "source": "Lee"}
TABLES = {
    "list": ["liquid"],
    "labelled list": ["id", "liquid", "source"],
    "states": ["liquid", "T_K"],
    "x": ["gas", "liquid", "T_K", "P_MPa", "x"],
    "rho_kg_m3": ["id", "liquid", "T_K", "rho_kg_m3"],
    "Tm_K": ["Tm_K", "liquid"],
}


def as_csv(rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


def listed(caught):
    """The numbers of the rows that warnings say are not used."""
    found = set()
    for warning in caught:
        said = r"(?:took|ignored|skipped) rows? ([\d, -]+)|rows? ([\d, -]+) left out"
        for match in re.finditer(said, str(warning.message)):
            for first, last in re.findall(r"(\d+)(?:-(\d+))?", match[1] or match[2]):
                found |= {*range(int(first), int(last or first) + 1)}
    return found


@pytest.mark.parametrize("name", TABLES)
def test_rows_in_are_rows_out_and_rows_listed(write, name):
    """Any cell may be odd but one, which a row of data has: a salt's name, or a number."""
    header, dice = TABLES[name], random.Random(name)
    anchors = [at for at, label in enumerate(header) if label not in ("id", "source", "gas")]
    for trial in range(40):
        rows = []
        for _ in range(dice.choice([3, 3, 36])):  # past the opening rows, others are looked at
            row = [dice.choice(ODD_CELLS) if dice.random() < 0.5 else GOOD[h] for h in header]
            at = dice.choice(anchors)
            row[at] = dice.choice([A, *MIXTURES]) if header[at] == "liquid" else GOOD[header[at]]
            rows.append(row)
        rows.insert(dice.choice([0, len(rows)]), [GOOD[label] for label in header])
        path = write({"a": [header, *rows]} if trial % 8 == 0 else as_csv([header, *rows]))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            if name == "x":
                out = read_measurements(path)
            elif name in header:
                inputs = [label for label in ("liquid", "T_K") if label in header]
                out = read_property(path, name, inputs=inputs)
            else:
                out = read_queries(path, ["liquid"], ["T_K"]).values
        assert len(out) + len(listed(caught)) == len(rows), rows


@pytest.mark.parametrize("name", BAD_NAMES)
@pytest.mark.parametrize("header", [[], ["liquid"], ["liquid", "T_K"]], ids=str)
def test_a_bad_name_keeps_its_place_and_leaves_the_others_alone(write, name, header):
    for position in range(3):
        rows = [[A, 300][: len(header) or 1], [B, 300][: len(header) or 1]]
        rows.insert(position, [name])
        queries = read_queries(write(as_csv([header, *rows])), ["liquid"], ["T_K"])
        assert list(map(bool, queries.problems)) == [at == position for at in range(3)]
        assert queries.original["liquid"][position] == name
        T = 300 if "T_K" in header else np.nan
        np.testing.assert_equal(queries.values["T_K"].drop(position).tolist(), [T, T])


@pytest.mark.parametrize(
    "text",
    [
        f"liquid,state,source\n{A},liquid,literature\nfoo,liquid,literature\n{B},solid,Lee",
        f"name,use\n{A},solvent\nwater,solvent\n{B},solvent",
        f"liquid,T_K,P_MPa\n{A},RT,atm\n{A},300,1\n{B},300,1",
        f"id,liquid\n1,{A}\n#2 old,{A}\n3,{B}",
        f"{A}\n\n{B}\n\nAliquat 999",
        "CCO ethanol\nCCn1cc[n+](C)c1.[Cl-] first\nCCn1cc[n+](C)c1.[Br-] second",
        {"a": [[None, A], [None, "foo"], [None, B]]},
    ],
)
def test_rows_that_look_like_a_header_units_or_a_note(write, text):
    queries = read_queries(write(text), ["liquid"], ["T_K", "P_MPa"])
    assert len(queries.values) == 3
    assert queries.values["liquid"].notna().sum() >= 2


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"{A}\n# {B}\n{B}", "took row 2 for a comment"),
        ("C[n+]1ccn(C)c1.[Cl-]\n#C[n+]1ccn(C)c1.[Br-]\n", "took row 2 for comments"),
        (f"by,liquid,T_K\nAnn,{A},300\nMax,{B},300", "took row 3 for a total or mean"),
        (f"{B},300\nliquid,T_K\n{A},300", "ignored row 1"),
    ],
)
def test_a_row_that_is_set_aside_is_listed_by_its_own_number(write, told, text, warning):
    read_queries(write(text), ["liquid"])
    assert warning in told()


@pytest.mark.parametrize(
    "content",
    [f"{A}\tfirst\n{B}\tsecond", f"1\t{A}\n2\t{B}", {"a": [[1, A], [2, B]]},
     {"a": [[A]], "b": [[B]], "c": []}],
)  # fmt: skip
def test_a_bare_list_may_have_labels_numbers_or_several_sheets(write, told, content):
    assert read_liquid_names(write(content)) == [A, B]
    assert "skipped" not in told()


@pytest.mark.parametrize("first", ["# 300,1", "Mean,"])
def test_a_row_that_is_set_aside_says_nothing_of_those_below(read, told, first):
    text = f"CO2 in {A}\nT_K,P_MPa,x,why\n{first},0.1,R-32 in {B} + water\n300,2,0.27,"
    assert read(text) == [["CO2", A, 300, 2, 0.27]]
    assert "took row 3" in told()


def test_sections_and_captions_go_unmentioned(write, told):
    text = f"Table 1\nP/MPa,x\nT = 300 K\n1,0.15\n\nCO2 in {A} at 320 K\nP/MPa,x\n1,0.1"
    assert [len(block.rows) for block in read_blocks(write(text), NO_OPTIONS)] == [1, 1]
    assert not told()


def test_a_row_with_no_value_in_a_matrix_or_in_any_panel(read, told):
    assert (
        len(read("P/bar,x (25 °C),x (50 °C)\n1,0.02,\n2,,\n5,0.08,0.05", gas="CO2", liquid=A)) == 3
    )
    assert "row 3 left out" in told() and "row 2" not in told()
    head = "gas,liquid,T/K,P/bar,x,T/K,P/bar,x\n"
    assert len(read(f"{head}CO2,{A},298,1,0.02,323,1,0.01\n\nCO2,{B},,,,,,")) == 2
    assert "row 4 left out" in told()


@pytest.mark.parametrize("rest", [f"\n{B}\nfoo", f'\n{B}"\nfoo', "\nfoo\nbar"])
def test_an_open_quotation_mark_does_not_swallow_a_list(write, rest):
    with pytest.raises(InputError, match="row 2: a quotation mark is not closed"):
        read_queries(write(f'liquid\n"{A}{rest}'), ["liquid"])


@pytest.mark.parametrize("comments", ["# ", "#", "% ", "## ", "// "])
@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
def test_what_numpy_saves(tmp_path, comments, delimiter):
    rows = [[303.15, 0.2, 0.027], [303.15, 0.5, 0.066], [303.15, 0.9, 0.113]]
    labels = delimiter.join(["T_K", "P_MPa", "x"])
    others = ["T_K P_MPa x", f"{labels}\nthe temperature and pressure were checked"]
    for header in (labels, f"run 4\n{labels}", *others * (comments == "# ")):
        np.savetxt(tmp_path / "a.dat", rows, delimiter=delimiter, header=header, comments=comments)
        table = read_measurements(tmp_path / "a.dat", ReadOptions(gas="CO2", liquid=A))
        np.testing.assert_allclose(table[["T_K", "P_MPa", "x"]], rows)


@pytest.mark.parametrize("delimiter", [" ", "\t", ",", ", ", ";"])
@pytest.mark.parametrize(
    "header",
    ["#T_K P_MPa x", "% T_K,P_MPa,x", "# Temperature (K), Pressure (MPa), Mole fraction"],
)
def test_a_header_in_a_comment_may_have_another_delimiter(tmp_path, header, delimiter):
    rows = [[303.15, 0.2, 0.027], [303.15, 0.5, 0.066]]
    np.savetxt(tmp_path / "a.dat", rows, "%8.3f", delimiter, header=header, comments="")
    table = read_measurements(tmp_path / "a.dat", ReadOptions(gas="CO2", liquid=A))
    np.testing.assert_allclose(table[["T_K", "P_MPa", "x"]], rows)


def test_a_label_beside_a_smiles_may_make_it_a_mixture(write):
    pure = ["made in 2020", "[emim][Cl], 99%", "from Smith and Lee"]
    mixed = ["[emim][Cl], 30% in MeOH", "monohydrate", "in water"]
    lines = [f"CCn1cc[n+](C)c1.[Cl-] {label}" for label in (*pure, *mixed)]
    queries = read_queries(write("\n".join([*lines, "choline chloride"])), ["liquid"])
    assert ["is a mixture" in why for why in queries.problems] == [0, 0, 0, 1, 1, 1, 0]
    assert queries.values["liquid"].dropna().tolist() == [*["[emim][Cl]"] * 3, "[Ch][Cl]"]


@pytest.mark.parametrize(
    "text",
    [
        f"liquid,T_K,P_MPa\nCO2\n{A},300,1\nSolubility of R-32\n{A},320,1",
        f"gas,T_K,P_MPa\n{A}\nCO2,300,1\nR-32,320,1",
        f"gas,liquid,P_MPa\nIsotherm at 300 K\nCO2,{A},1\nT = 320 K\nR-32,{A},1",
    ],
)
def test_a_section_may_stand_in_a_column_of_names(write, text):
    rows = read_queries(write(text)).values.to_numpy().tolist()
    assert rows == [["CO2", A, 300, 1], ["R-32", A, 320, 1]]


def test_screening_keeps_mixtures_as_invalid_rows(write, ilnet_cli):
    path = write(as_csv([[name] for name in ("liquid", A, *MIXTURES[:2], B)]))
    result = ilnet_cli("screen", "CO2", "-T", 300, "-P", 1, "--input", path, "--json")
    rows = json.loads(result.stdout)
    assert [row["liquid"] for row in rows if row["status"] == "invalid"] == MIXTURES[:2]
    assert len(rows) == 4
