"""One small table, saved in the ways that people save tables."""

import re

import openpyxl
import pytest

from ilnet.errors import InputError
from ilnet.readers.options import ReadOptions
from ilnet.readers.reader import read_measurements

IL = "[bmim][PF6]"
ROWS = [
    ["R-32", IL, 298.15, 0.1, 0.06],
    ["R-32", IL, 298.15, 0.55, 0.3],
    ["CO2", IL, 313.15, 1.25, 0.14],
    ["CO2", IL, 313.15, 2.5, 0.25],
]
HEADER = ["gas", "liquid", "T_K", "P_MPa", "x"]
HEAD = ",".join(HEADER) + "\n"
BODY = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
PLAIN = HEAD + BODY
LINES = BODY.splitlines(keepends=True)
CELSIUS = PLAIN.replace("T_K", "T (°C)").replace("298.15", "25").replace("313.15", "40")

LAYOUTS = {
    "plain": PLAIN,
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": "# " + PLAIN.replace(",", "   "),
    "spaces and units": CELSIUS.replace(",", " "),
    "padded": PLAIN.replace(",", " , "),
    "semicolons": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
    "quoted commas": HEAD
    + "".join(",".join(f'"{cell}"'.replace(".", ",") for cell in row) + "\n" for row in ROWS),
    "Markdown": "|"
    + (HEAD + "---,---,--:,--:,--:\n" + BODY).replace(",", "|").replace("\n", "|\n|"),
    "code fence": f"```csv\n{PLAIN}```\n",
    "title": "Table 1. Gas, temperature, pressure and mole fraction\nYear,2021\n\n" + PLAIN,
    "units row": "gas,liquid,T,P,x\n,,K,MPa,-\n" + BODY,
    "units change": "gas,liquid,T,P,x\n,,K,MPa,\n" + LINES[0] + ",,°C,bar,\n"
    f"R-32,{IL},25,5.5,0.3\n,,K,MPa,\n" + "".join(LINES[2:]),
    "dashes for units": HEAD + ",,-,-,\n" + BODY,
    "units twice": HEAD + ",,[K],(MPa),mol/mol\n" + BODY,
    "two header rows": "gas,liquid,Conditions,,x\n,,T/K,P/MPa,\n" + BODY,
    "empty rows": HEAD + "\n" + ",,,,\n".join(LINES) + "\n\n",
    "footnotes": PLAIN + "\n* Uncertainties are u(T) = 0.1 K, u(P) = 0.01 MPa\na Measured twice\n",
    "summary": PLAIN + "Mean,,305.65,1.1,0.19\n",
    "labelled summary": "run,"
    + HEAD
    + "".join(f"#1,{line}" for line in LINES)
    + f"Mean,{LINES[0]}",
    "comments": "# rig 2\n"
    + HEAD
    + LINES[0]
    + "#R-32,[bmim][PF6],298.15,0.3,0.2\n"
    + "".join(LINES[1:]),
    "header again": HEAD + "".join(LINES[:2]) + "\ufeff" + HEAD + "".join(LINES[2:]),
    "offset": "".join(f",,{line}" for line in PLAIN.splitlines(keepends=True)),
    "once per block": f"{HEAD}{LINES[0]},,,0.55,0.3\nCO2,,313.15,1.25,0.14\n,,,2.5,0.25",
    "ditto": f"{HEAD}{LINES[0]}〃,〃,〃,0.55,0.3\n" + "".join(LINES[2:]),
    "names on their own row": f"{HEAD}R-32,{IL},,,\n,,298.15,0.1,0.06\n,,,0.55,0.3\n"
    f"CO2,{IL},,,\n,,313.15,1.25,0.14\n,,,2.5,0.25",
    "sections": f"P/MPa,x\nR-32 + {IL}\nT = 298.15 K\n0.1,0.06\n0.55,0.3\n"
    f"CO2 (1) + {IL} (2) at 40 °C\n1.25,0.14\n2.5,0.25",
    "bare sections": f"Liquid:,{IL}\nP/MPa,x\nR-32\n298.15 K\n0.1,0.06\n0.55,0.3\n"
    "CO2\nT/K,313.15\n1.25,0.14\n2.5,0.25",
    "stacked tables": f"Solubility of difluoromethane in {IL}\nT/K,P/MPa,x\n298.15,0.1,0.06\n"
    "298.15,0.55,0.3\n\nSolubility of CO2 in 1-butyl-3-methylimidazolium hexafluorophosphate\n"
    "100 x1,p/bar,t/°C\n14,12.5,40\n25,25,40",
    "side by side": f"Ionic liquid: {IL}\nR-32 at 298.15 K,,,CO2 at 313.15 K\nP/MPa,x,,P/MPa,x\n"
    "0.1,0.06,,1.25,0.14\n0.55,0.3,,2.5,0.25",
    "ion columns": PLAIN.replace("liquid", "Cation,Anion").replace(
        IL, "[C4mim]+,hexafluorophosphate"
    ),
    "system column": PLAIN.replace("gas,liquid", "System").replace(f",{IL}", f" + {IL}"),
    "name and SMILES": PLAIN.replace("liquid", "IL,SMILES").replace(
        IL, "IL-7,CCCCn1cc[n+](C)c1.F[P-](F)(F)(F)(F)F"
    ),
    "any SMILES header": PLAIN.replace("liquid", "Normalized SMILES,IsomericSMILES").replace(
        IL, "CCCCn1cc[n+](C)c1.F[P-](F)(F)(F)(F)F,CCCC[n+]1ccn(C)c1.F[P-](F)(F)(F)(F)F"
    ),
    "SMILES of each part": PLAIN.replace(
        "gas,liquid", "SMILES (solute),cation_smi_SMILES,SMILES of anion"
    )
    .replace(IL, "CCCCn1cc[n+](C)c1,F[P-](F)(F)(F)(F)F")
    .replace("R-32", "FCF"),
    "unit column": "gas,liquid,T_K,P,unit,x\n"
    f"R-32,{IL},298.15,1,bar,0.06\nR-32,{IL},298.15,550,kPa,0.3\n"
    f"CO2,{IL},313.15,1.25,MPa,0.14\nCO2,{IL},313.15,2.5,MPa,0.25",
    "other columns": "no,u(x),x_calc,T_err,"
    + HEAD
    + "".join(f"1,0.001,0.5,0.1,{line}" for line in LINES),
    "another table below": PLAIN + "\nT/K,density,colour\n300,1.3,0.2\n",
    "workbook": {"Data": [HEADER, *ROWS]},
    "sheets": {
        "Read me": [["Measured in 2021"]],
        "a": [HEADER, *ROWS[:2]],
        "b": [HEADER, *ROWS[2:]],
    },
    "sheet names": {
        gas: [[IL], HEADER[2:], *(row[2:] for row in ROWS if row[0] == gas)]
        for gas in ("R-32", "CO2")
    },
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_table(read, name):
    assert read(LAYOUTS[name]) == ROWS


@pytest.mark.parametrize(
    "encoding",
    [
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "cp850",
        "mac_roman",
        "gbk",
    ],
)
def test_encodings(write, read, told, encoding):
    assert read(write(CELSIUS, encoding)) == ROWS
    assert ("--encoding" in told()) == (not encoding.startswith("utf"))


@pytest.mark.parametrize(("header", "encoding"), [("温度/℃", "gbk"), ("Температура, °С", "cp1251")])
def test_other_scripts(write, read, header, encoding):
    assert read(write(CELSIUS.replace("T (°C)", f'"{header}"'), encoding)) == ROWS


def test_a_named_encoding_settles_the_text(write):
    path = write(f"source,{HEAD}Dvořák,{LINES[0]}", "cp1250")
    assert read_measurements(path, ReadOptions(encoding="cp1250")).source[0] == "Dvořák"


@pytest.mark.parametrize("stray", [b"\xff", b"\0"])
def test_a_stray_byte_spoils_only_its_cell(read, told, stray):
    assert read(CELSIUS.encode().replace(b"0.55", b"0.5" + stray + b"5")) == ROWS[:1] + ROWS[2:]
    assert "row 3 left out" in told()


def test_a_lone_gap_is_missing_unless_told(read, told):
    text = HEAD + LINES[0] + LINES[1].replace("298.15", "") + "".join(LINES[2:])
    assert read(text) == ROWS[:1] + ROWS[2:]
    assert "row 3 left out: the temperature is missing; --blanks repeat" in told()
    assert read(text, blanks="repeat") == ROWS
    assert read(LAYOUTS["once per block"], blanks="missing") == ROWS[:1]


def test_an_unknown_section_does_not_inherit_the_one_above(read, told):
    assert read(LAYOUTS["sections"].replace("CO2 (1)", "R-999 (1)")) == ROWS[:2]
    assert "rows 7-8 left out: unknown gas 'R-999'" in told()


def test_a_line_that_is_not_understood_ends_the_section_above(read, told):
    text = f"R-32 in {IL}\nP/MPa,x\nT = 298.15 K\n0.1,0.06\nT = 323\n0.1,0.04\n298.15 K\n0.55,0.3"
    assert read(text) == ROWS[:2]
    assert "rows 5-6 left out: the temperature is missing" in told()


def test_the_header_can_name_the_gas_and_a_wet_row_is_set_aside(read, told):
    rows = f"{IL},313.15,1.25,0.14,0\n{IL},313.15,1.25,0.12,0.1"
    assert read(f"IL,T/K,P/MPa,x_CO2,x_water\n{rows}") == ROWS[2:3]
    assert "row 3 left out: by column 'x_water' the salt holds water" in told()


def test_the_headers_can_name_both_species(read):
    assert read("T/K,P/MPa,x_R32,x_bmimPF6\n298.15,0.1,0.06,0.94") == ROWS[:1]


def test_a_name_and_a_smiles_that_disagree_are_pointed_out(read, told):
    text = LAYOUTS["name and SMILES"].replace("IL-7", IL).replace("CCCCn", "CCn", 2)
    assert read(text) == ROWS
    assert "rows 2-3: column 'SMILES' disagrees" in told()
    assert f"taken for {IL}, not [emim][PF6]" in told()


def test_a_smiles_does_not_replace_a_salt_that_has_no_constants(read, told):
    assert read(LAYOUTS["name and SMILES"].replace("IL-7", "[bmim][SbF6]", 1)) == ROWS[1:]
    assert "row 2 left out: [bmim][SbF6] has no critical constants" in told()


def test_rows_that_another_sheet_has_count_once(read, told):
    assert read({"All": [HEADER, *ROWS], "CO2": [[], HEADER, *ROWS[2:]]}) == ROWS
    assert re.search("sheet 'CO2', rows 3-4: a repeat of .*sheet 'All', rows 4-5", told())


@pytest.mark.parametrize(("source", "count"), [("Lee", 1), ("", 1), ("Kim", 2)])
def test_only_another_source_makes_a_repeat_a_second_measurement(read, source, count):
    header = [*HEADER, "source"]
    assert len(read({"a": [header, [*ROWS[0], "Lee"]], "b": [header, [*ROWS[0], source]]})) == count


def test_a_column_that_one_panel_has_twice_is_named(read):
    with pytest.raises(InputError, match=r"from column 5: .* has 'P/bar' twice"):
        read("T/K,x,P/bar,,T/K,x,P/bar,P/bar\n298,0.07,1,,323,0.04,1,1", gas="R-32", liquid=IL)


def test_a_title_with_commas_does_not_choose_the_delimiter(read):
    text = "gas, temperature, pressure\nP/MPa\tx\n0.1\t0.06"
    assert read(text, gas="R-32", liquid=IL, at="298.15 K") == ROWS[:1]


def test_a_source_is_the_same_whatever_its_spaces(write):
    text = f"source,{HEAD}Lee 2020,{LINES[0]}Lee\xa0 2020,{LINES[1]}"
    assert set(read_measurements(write(text)).source) == {"Lee 2020"}


def test_a_range_in_a_title_is_no_temperature(read):
    with pytest.raises(InputError, match="no temperature column"):
        read(f"R-32 in {IL} at 283 K to 348 K\nP/MPa,x\n0.1,0.06")


def test_options_supply_what_the_file_leaves_out(read):
    given = {"gas": "HFC-32", "liquid": "bmimPF6", "pressure_unit": "bar", "at": "25C"}
    assert read("P,x\n1,0.06\n5.5,0.3", **given) == ROWS[:2]


def test_the_file_counts_before_an_option_and_says_so(read, told):
    assert read(PLAIN, pressure_unit="bar") == ROWS
    assert "before --pressure-unit" in told()


def test_an_option_counts_before_a_single_title(read, told):
    assert read(f"R-23 in {IL}\nT/K,P/MPa,x\n298.15,0.1,0.06", gas="R-32") == ROWS[:1]
    assert "a title names R-23" in told()


def test_a_column_can_be_renamed_or_ignored(read):
    text = PLAIN.replace("P_MPa", "gauge 2").replace("\n", ",0.5\n").replace("x,0.5", "x,x1")
    assert read(text, columns=("Gauge 2=P/MPa", "x1=")) == ROWS
    with pytest.raises(InputError, match="has no column 'nope'"):
        read(PLAIN, columns=("nope=x",))


def test_two_columns_for_one_quantity_are_refused(read):
    with pytest.raises(InputError, match="'T_K' and 'T/K' for one quantity"):
        read(f"T_K,{HEAD.replace('T_K', 'T/K')}350,{LINES[0]}")


def test_an_unquoted_comma_does_not_shift_a_row(read, told):
    assert read(PLAIN + f"R-32,{IL},298,1,0.5,0.2\n") == ROWS
    assert "row 6 left out: its cells do not line up" in told()


def test_an_open_quotation_mark_does_not_swallow_rows(read):
    with pytest.raises(InputError, match="row 2: a quotation mark is not closed"):
        read(HEAD.replace("\n", ",note\n") + BODY.replace("\n", ',"wet\n', 1))


def test_what_a_workbook_shows_is_what_is_read(write, read, told):
    path = write({"a": [[*HEADER[:4], "x (%)"], *ROWS], "old": [HEADER, *ROWS]})
    book = openpyxl.load_workbook(path)
    book["old"].sheet_state = "hidden"
    book["a"].merge_cells("C2:C3")
    for row in range(2, 6):
        book["a"].cell(row, 5).number_format = "0.0%"
    book.save(path)
    assert read(path) == ROWS
    assert "hidden" in told()
    assert read(path, sheet="OLD") == ROWS


def test_a_formula_without_a_value_is_not_an_empty_cell(read, told):
    rows = [ROWS[0], *([*row[:2], "=C2+15", *row[3:]] for row in ROWS[1:])]
    assert read({"a": [HEADER, *rows]}) == ROWS[:1]
    assert "rows 3-5 left out: column 'T_K': '=C2+15' is not a number; a formula" in told()
