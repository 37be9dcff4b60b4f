"""A column that could change what a row means is understood or refused, never ignored."""

import pandas as pd
import pytest

import ilnet
from ilnet.data.loading import load_rows
from ilnet.data.properties import property_named
from ilnet.errors import InputError
from ilnet.readers.reader import (
    read_liquid_names,
    read_property,
    read_queries,
    validate_measurements,
)

IL, NAME = "[bmim][BF4]", "1-butyl-3-methylimidazolium tetrafluoroborate"
X_OF_10_WT_PCT_WATER = (10 / 18.015) / (10 / 18.015 + 90 / 226.03)
# A header, a cell of the pure liquid, and one of something else.
NOT_PURE = [
    (f"Mole fraction of {NAME}", 1, 0.05), (f'"MolaLity of {NAME}, mol/kg"', "neat", 0.5),
    ("w_IL", 1, 0.5), ("IL wt%", 100, 20), ("x_bmimBF4", 1, 0.4), ("x_ethanol", 0, 0.001),
    ("wt% graphene", 0, 0.01), ("ethanol (%)", 0, 10), ("vol% DMSO", 0, 5), ("c (M)", "neat", 0.1),
    ("concentration (mol/L)", "", 0.1), ("molality (mol/kg)", "", 0.1), ("x1", "", 0.5),
    ("IL:water ratio", "", "1:2"), ("water content (%)", 0.02, 5), ("water (ppm)", "<50", "<5000"),
    ("CO2 loading (mol/mol)", 0, 0.4), ("additive", "none", "LiTFSI"), ("salt 2", "", "[emim][Cl]"),
    ("Component 2", "-", "ethanol"), ("solvent", "neat", "water"), ("SMILES 2", "", "CCO"),
    ("cosolvent,x_IL", "ethanol,1", "ethanol,0.5"), ("gas,x1", "R-32,0", "R-32,0.3"),
    ("co-solvent,x_cosolvent", "ethanol,0", "ethanol,0.5"), ("cosolvent,x_water", ",0", "DMSO,0.2"),
    ("phase", "Liquid", "crystal"), ("state", "l", "cr II"), ("Phase", "supercooled", "?"),
    ("mass of water (g)", 0, 0.5), ("H2O/IL", 0, 2), ("LiTFSI (M)", 0, 0.5), ("[IL]", "", 0.1),
    ("dilution", "", "1:10"), ("medium", "oil bath", "ethanol"), ("comp 2", "", "ethanol"),
    ("phase 2", "air", "hexane"), ("purity (%)", 99, 50), ("Phase ID", "Liquid", "Crystal"),
    ("is_solid", "no", "yes"), ("notes", "solid at room temperature", "crystallised"),
    ("system", IL, f"{IL} + ethanol"), ("sample", "98% pure", "50% in ethanol"),
    ("comment", "rinsed with water", "water-saturated"), ("notes", "0.05 wt% water", "5 wt% water"),
]  # fmt: skip
CALCULATED = [
    ("type", "experimental", "predicted"), ("is_predicted", "False", "True"),
    ("method", "calculated from mass and volume", "COSMO-RS"), ("measured", "yes", "no"),
    ("source", "Smith", "MD simulation"), ("method", "Model 3000", "COSMO-SAC 2010"),
]  # fmt: skip
HARMLESS = [
    ("notes", "dried for 24 h"), ("purity (wt%)", 99), ("price (EUR/kg)", 3), ("amount (g)", 25),
    ("uncertainty (%)", 1), ("u(x)", 0.01), ("halide content (ppm)", 5000), ("state", "Texas"),
    ("method", "vibrating tube"), ("predicted", 1.21), ("yield (%)", 80), ("water", "miscible"),
    ("water content/ppm", 45), ("H2O (wt%)", "< 0.02"), ("moisture", "dry"), ("KF (ppm)", 300),
    ("CO2 solubility (mol/kg)", 0.1), ("free volume fraction", 0.1), ("gas", "N2"), ("Pr", 900),
    ("solvent", IL), ("X", "BF4"), ("x_calc", 0.2), ("Walden ratio", 0.5),
    ("water content", "0.02%"), ("Water content (KF)", "120 ppm"), ("water content/10^-6", 150),
    ("water (ppm)", "50-100"), ("water content", "not measured"), ("Cl content (wt%)", 0.01),
    ("experiment", 0), ("model", 1), ("phase", "cooling"), ("x1", 1), ("[NH3]", 1), ("assay", 12),
    ("mass of IL (g)", 2), ("residual mass (%)", 2), ("atmosphere", "80% N2 + 20% O2"),
]  # fmt: skip


def densities(header, *cells):
    rows = (f"{IL},{300 + at},1.2,{cell}\n" for at, cell in enumerate(cells))
    return f"liquid,T/K,density (g/cm3),{header}\n{''.join(rows)}"


def solubilities(header, *cells):
    rows = (f"CO2,{IL},300,{10 * n},{n / 10},{cell}\n" for n, cell in enumerate(cells, start=1))
    return f"gas,liquid,T/K,P/bar,x,{header}\n{''.join(rows)}"


@pytest.mark.parametrize(("header", "pure", "other"), NOT_PURE + CALCULATED)
def test_only_the_pure_liquids_measurements_are_read(write, told, header, pure, other):
    table = read_property(write(densities(header, pure, other, pure)), "rho_kg_m3")
    assert table[["T_K", "x_water"]].to_numpy().tolist() == [[300, 0], [302, 0]]
    assert "row 3 left out" in told()


@pytest.mark.parametrize(("header", "pure", "other"), [*NOT_PURE, ("x_water", 0, 0.2)])
def test_in_a_file_to_predict_the_others_keep_their_place(write, told, header, pure, other):
    queries = read_queries(write(densities(header, pure, other, pure)), ["liquid"], ["T_K"])
    is_only_named = header == "solvent"  # it may be that of a synthesis
    assert [bool(problem) for problem in queries.problems] == [False, not is_only_named, False]
    assert ("each salt alone" in told()) == is_only_named


@pytest.mark.parametrize(("header", "cell"), HARMLESS)
def test_a_harmless_column_costs_no_row(write, told, header, cell):
    assert read_property(write(densities(header, cell)), "rho_kg_m3").x_water.tolist() == [0]
    assert told() == ""


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("wt% water", 10), ("water content/ppm", 100_000), ("moisture", "10 wt%"),
        ("solvent,w_IL", "water,0.9"), ("w_IL in water", 0.9), ("cosolvent,w_cosolvent", "H2O,0.1"),
        ("w_IL,w_water", "0.9,0.1"),
    ],
)  # fmt: skip
def test_water_on_any_basis(write, header, cell):
    [x] = read_property(write(densities(header, cell)), "rho_kg_m3").x_water
    assert x == pytest.approx(X_OF_10_WT_PCT_WATER, rel=1e-3)


def test_a_salt_that_water_does_not_make_up_has_a_third_component(write):
    with pytest.raises(InputError, match="solution of the salt"):
        read_property(write(densities("x_IL,x_water", "0.5,0.2")), "rho_kg_m3")


def test_only_a_conductivitys_bare_share_of_salt_is_taken_to_leave_water(write, told):
    text = f"liquid,T/K,lambda (W/m/K),x_IL\n{IL},300,0.2,0.6"
    assert read_property(write(text), "lambda_W_m_K").x_water.tolist() == [0.4]
    assert "for water" in told()


@pytest.mark.parametrize(
    "body",
    [
        f"{IL} (1) + water (2)\nx1,T/K,d (g/mL)\n1,300,1.2\n0.5,301,1.1\n{IL} (1) + ethanol (2)\n"
        "0.5,302,1",
        f"{IL}\nT/K,d (g/mL)\nx_water = 0\n300,1.2\nx_water = 0.5\n301,1.1\n20 wt% ethanol\n302,1",
        f"component 1,component 2,x1,T/K,d (g/mL)\n{IL},ethanol,1,300,1.2\n{IL},water,0.5,301,1.1\n"
        f"{IL},ethanol,0.5,302,1",
    ],
)
def test_titles_and_numbered_components_say_what_is_mixed(write, told, body):
    table = read_property(write(body), "rho_kg_m3")
    assert table[["T_K", "x_water"]].to_numpy().tolist() == [[300, 0], [301, 0.5]]


def test_a_crystals_rows_get_one_message_however_cold(write, told):
    rows = "".join(f"{IL},{T},{T},crystal\n" for T in range(10, 200, 10))
    path = write(f"liquid,T_K,cp_J_mol_K,phase\n{rows}{IL},300,365,liquid")
    assert read_property(path, "cp_J_mol_K").T_K.tolist() == [300]
    [message] = told().splitlines()
    assert "rows 2-20 left out: column 'phase' says 'crystal'" in message


def test_values_out_of_range_get_one_message(write, told):
    rows = "".join(f"{IL},{T},365\n" for T in (100, 120, 300, 310, 320))
    read_property(write(f"liquid,T_K,cp_J_mol_K\n{rows}"), "cp_J_mol_K")
    [message] = told().splitlines()
    assert "rows 2-3 left out: T_K = 100 to 120 is not between" in message


def test_a_solid_has_a_melting_point_and_may_be_asked_about(write):
    path = write("liquid,state,Tm/K\n[bmim][Cl],solid,340")
    assert len(read_property(path, "Tm_K", inputs=["liquid"])) == 1
    assert not any(read_queries(path, ["liquid"], ["T_K"]).problems)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("y_CO2", [0.5, 0.5]), ("y1", [0.5, 0.5]), ("vol% CO2", [50, 50]), ("P_CO2/bar", [5, 10]),
        ("Mole fraction of CO2 in gas phase", [0.5, 0.5]), ("partial pressure (kPa)", [500, 1000]),
        ("y_CO2 (%),y_N2 (%)", ["50,50", "50,50"]), ("P_CO2/bar,y_CO2", ["5,0.5", "10,0.5"]),
    ],
)  # fmt: skip
def test_a_diluted_gas_has_its_partial_pressure(read, write, header, cells):
    assert [row[3] for row in read(solubilities(header, *cells))] == [0.5, 1]
    assert read_queries(write(solubilities(header, *cells))).values.P_MPa.tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("header", "pure", "other"),
    [
        ("feed composition", "pure", "15% CO2 / 85% N2"), ("CO2 in feed (mol%)", 100, 15),
        ("y_N2", 0, 0.85), ("P_N2/bar", 0, 5), ("balance gas", "", "N2"), ("CO2 (%)", 100, 15),
        ("x_water", 0, 0.1), ("water content (ppm)", 80, 20_000), ("wt% IL", 100, 30),
        ("w_MEA", 0, 0.3), ("x_CH4", 0, 0.02), ("cosolvent", "", "water"), ("phase", "VLE", "LLE"),
        ("N2 (%)", 0, 85), ("z_CO2", 1, 0.15), ("balance", "IGA-003", "N2"), ("w_PEG200", 0, 0.3),
        ("gas purity (%)", 99.5, 15), ("notes", "99.5% CO2", "15% CO2 in N2"),
        ("phase", "liquid", "gas"), ("IL loading (wt%)", 100, 30),
        ("system", f"CO2 + {IL}", f"CO2 + {IL} + water"),
    ],
)  # fmt: skip
def test_a_solubility_is_that_of_one_gas_in_the_dry_salt(read, told, header, pure, other):
    assert [row[3] for row in read(solubilities(header, pure, other, pure))] == [1, 3]
    assert "row 3 left out" in told()


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("x_IL", [0.9, 0.8]), ("x2", [0.9, 0.8]), ("x_raw", [0.11, 0.22]), ("y1", [0.9999, 0.9998]),
        ("m (mol/kg)", [0.49, 1.1]), ("concentration (mol/L)", [0.6, 1.3]), ("P1/bar", [30, 40]),
        ("gas purity (%)", [99.5, 99.5]), ("y_calc", [0.5, 0.5]),
        ("phase", ["gas", "supercritical"]), ("phase", ["absorption", "desorption"]),
        ("m_CO2 (g)", [0.04, 0.09]), ("amount of IL (g)", [2, 2]), ("Z_CO2", [0.95, 0.9]),
        ("feed", ["CO2", "CO2"]), ("feed pressure (bar)", [12, 24]), ("y_IL", [1e-4, 1e-4]),
        ("gas phase density (g/L)", [19, 40]),
    ],
)  # fmt: skip
def test_what_restates_a_solubility_changes_nothing(read, told, header, cells):
    assert [row[3:] for row in read(solubilities(header, *cells))] == [[1, 0.1], [2, 0.2]]
    assert told() == ""


@pytest.mark.parametrize(
    ("title", "columns"),
    [(f"{IL} (1) + CO2 (2)", "x2,y2,y1"), (f"CO2 (1) + {IL} (2)", "x1,y1,y2")],
)
def test_a_title_numbers_the_components_of_the_vapour_too(read, told, title, columns):
    assert read(f"{title}\nT/K,P/bar,{columns}\n300,10,0.1,0.9999,0.0001")[0][3:] == [1, 0.1]


def test_a_gas_in_unmarked_percent_is_not_pure_where_it_is_1(write):
    with pytest.raises(InputError, match=r"y_CO2=y_gas \(%\)"):
        ilnet.read(write(solubilities("y_CO2", 1, 15)))


def test_no_advice_gives_a_gas_the_share_of_another(read, told):
    read(solubilities("y_CO2", 0.15) + f"N2,{IL},300,10,0.002,0.15")
    assert "row 3 left out" in (message := told())
    assert "y_gas" not in message


@pytest.mark.parametrize(
    "title",
    [
        f"Density of {IL} + ethanol", f"{IL} in DMSO (1:1)", f"Aqueous {IL}",
        f"{IL} with 0.5 M LiBF4", f"Density of crystalline {IL}", f"{IL}\nPhase: crystal",
        f"{IL}\nCosolvent: ethanol", f"Predicted densities of {IL}", f"{IL}/PEG400",
        f"{IL} and methanol", f"30% in ethanol\nLiquid: {IL}",
    ],
)  # fmt: skip
def test_a_title_alone_sets_its_rows_aside(write, told, title):
    text = "{}\nT/K,d (g/mL)\n{},1.2\n"
    pure = f"Measured: pure liquid {IL}"
    table = ilnet.read(write(text.format(title, 301) + text.format(pure, 300)))
    assert table.T_K.tolist() == [300]
    assert "left out: a title says" in told()


@pytest.mark.parametrize(
    ("title", "gas"),
    [("hydrogen sulfide + {}", "H2S"), ("{} + water", "water"), ("R-32 + {}", "R-125")],
)
def test_a_title_that_joins_a_gas_and_a_salt_names_no_third_component(write, told, title, gas):
    assert len(ilnet.read(write(f"{title.format(IL)}\nT/K,P/kPa,x\n330,5,0.01"), gas=gas)) == 1


def test_a_suppliers_list_is_one_of_dry_salts(write, told):
    rows = f"{IL},<0.5%,25 g,0.02\n[emim][Ac],≤1.0%,5 g,0.3\n[bmim][Cl],20%,5 g,0.01"
    problems = read_queries(write(f"name,water,content,x_CO2\n{rows}"), ["liquid"]).problems
    assert [bool(problem) for problem in problems] == [False, False, True]
    assert "for dry salts" in told()


@pytest.mark.parametrize("header", ["T/K,P/bar,density (kg/m3)", "T_K,P_MPa,rho_kg_m3"])
def test_a_files_own_values_count_before_the_predictions_added_to_it(write, told, header):
    path = write(f"liquid,{header}\n{IL},300,1,1190\n{IL},310,1,1180")
    ilnet.estimate_file(path, properties=["density", "viscosity"]).to_csv(path, index=False)
    assert ilnet.read(path).rho_kg_m3.tolist() == [1190, 1180]
    assert told() == ""
    assert len(ilnet.read(path, property="viscosity")) == 2
    assert "holds predictions" in told()


def test_a_measurement_beside_its_prediction_is_no_prediction(write, told):
    text = solubilities("x_pred,x_low,x_high,status,note,measured", "0.12,0.1,0.14,ok,,True")
    assert ilnet.read(write(text)).x.tolist() == [0.1]
    assert told() == ""


def test_a_frames_dilution_counts_once(told):
    frame = pd.DataFrame({"gas": ["CO2"], "liquid": IL, "T_K": 300, "P_MPa": 1, "x": 0.02})
    once = validate_measurements(frame.assign(y_CO2=0.15))
    assert validate_measurements(once).P_MPa.tolist() == [0.15]


def test_a_frame_is_judged_as_a_file_is():
    frame = pd.DataFrame({"liquid": IL, "T_K": [300, 301, 302], "rho_kg_m3": 1200.0})
    frame = frame.assign(phase=["liquid", "crystal", "liquid"], w_IL=[1, 1, 0.5])
    selection = load_rows([frame], property_named("density"))
    assert selection.rows.T_K.tolist() == [300]
    assert selection.left_out.reason.str.extract("'(.*?)'")[0].tolist() == ["phase", "w_IL"]


def test_a_mixture_in_a_list_to_screen_is_no_liquid(write, told):
    names = read_liquid_names(write(f"liquid,additive\n{IL},\n[emim][Ac],DMSO"))
    assert names == [IL, "[emim][Ac] in a mixture (row 3)"]
    assert "'DMSO'" in told()


def test_a_solvent_is_not_blamed_for_a_bad_smiles(write, told):
    text = "IL_smiles,solvent,T/K\nCCn1cc[n+](C)c1.Cl[Co-2](Cl)(Cl)Cl,eg,300"
    [problem] = read_queries(write(text), ["liquid"]).problems
    assert "Cl[Co-2](Cl)(Cl)Cl" in problem


@pytest.mark.parametrize("header", ["Name,smiles", "compound,IL SMILES", "liquid,SMILES"])
def test_a_known_name_counts_before_a_smiles(write, told, header):
    cation = "CCn1cc[n+](C)c1"
    rows = f"1-ethyl-3-methylimidazolium nitrate,{cation}.[Br-],311\nA7,{cation}.[Cl-],360"
    assert read_liquid_names(write(f"{header},Tm_K\n{rows}")) == ["[emim][NO3]", "[emim][Cl]"]
    assert "Row 2 was taken for [emim][NO3], not [emim][Br]" in told()


def test_the_property_is_found_from_the_columns(write):
    path = write(f"liquid,T/K,P/kPa,x_H2O,density (kg/m3)\n{IL},298.15,101,0.2,1101")
    for choice in ({}, {"property": None}, {"property": "density"}):
        assert ilnet.read(path, **choice)[["rho_kg_m3", "x_water"]].to_numpy().tolist() == [
            [1101, 0.2]
        ]
    with pytest.raises(InputError, match="give property=density"):
        ilnet.read(path, property="solubility")


def test_a_smiles_does_not_make_a_solution_pure(write):
    rows = "".join(
        f'"[emim][Cl], {grade}",CCn1cc[n+](C)c1.[Cl-],300\n' for grade in ("99%", "30% in MeOH")
    )
    problems = read_queries(write(f"name,SMILES,T/K\n{rows}"), ["liquid"]).problems
    assert ["is a mixture" in problem for problem in problems] == [False, True]


def test_a_column_that_numbers_the_liquids_is_not_blamed(write):
    [problem] = read_queries(write("IL,SMILES,T/K\n17,C((,300"), ["liquid"]).problems
    assert "C((" in problem


@pytest.mark.parametrize(
    ("headers", "cells", "column"),
    [
        ("solute,water (ppm),gamma_inf", "benzene,80,2", "gamma_inf"),
        ("gas,water (ppm),density (g/mL)", "N2,80,1.2", "rho_kg_m3"),
        ("gas,x_water,density (g/mL)", "water,0.3,1.2", "x"),
        ("x_CO2,density (g/mL)", "0.02,1.2", "x"),
    ],
)
def test_a_composition_is_a_solubility_only_if_it_is_the_gass(write, told, headers, cells, column):
    assert column in ilnet.read(write(f"liquid,T/K,P/kPa,{headers}\n{IL},350,10,{cells}"))


@pytest.mark.parametrize("solid", ["Crystal II", "Solid phase", "Phase: crystal"])
def test_a_section_line_gives_the_phase_of_the_rows_below_it(write, told, solid):
    rows = f"{solid}\n200,150\n250,180\nLiquid\n400,295\n420,299"
    table = ilnet.read(write(f"T/K,Cp (J/mol/K)\n{rows}"), liquid="[emim][Br]")
    assert table.T_K.tolist() == [400, 420]
    assert f"left out: a title says {solid!r}" in told()


def test_a_phase_in_a_column_of_names_heads_the_rows_below_it(write, told):
    rows = "[emim][Br],400,295\n[emim][Br],420,299\nCrystal\n[emim][Br],250,180"
    assert ilnet.read(write(f"liquid,T/K,Cp (J/mol/K)\n{rows}")).T_K.tolist() == [400, 420]
    assert "row 5 left out: a title says 'Crystal'" in told()


def test_a_unit_below_an_unknown_header_shows_it_to_be_a_share(write, told):
    rows = f"{IL},298,0,1.2\n{IL},298,5,1.22"
    assert len(ilnet.read(write(f"liquid,T,starch,density\n,K,wt%,g/cm3\n{rows}"))) == 1
    assert "'starch (wt%)' makes it a mixture" in told()
