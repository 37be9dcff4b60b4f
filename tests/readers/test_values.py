"""Headers, units, numbers, compositions and the field's usual mistakes."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ilnet import chemistry
from ilnet.chemistry.wilson import wilson_pressure
from ilnet.errors import InputError
from ilnet.readers.layout.headers import parse_header
from ilnet.readers.reader import read_property, validate_measurements
from ilnet.readers.units import find_unit, packaged_toml
from ilnet.readers.values.numbers import Marks, parse_number

SYSTEM = {"gas": "CO2", "liquid": "[bmim][PF6]"}
# 0.25 mol of CO2 in 0.75 mol of the liquid, by hand.
GAS_G, LIQUID_G = 0.25 * 44.01, 0.75 * 284.18
MASS_FRACTION = GAS_G / (GAS_G + LIQUID_G)


def tabbed(*rows):
    return "\n".join("\t".join(map(str, row)) for row in rows)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("T/K", 298.15), ("t_k", 298.15), ("TEMP [K]", 298.15), ("Temperature, K", 298.15),
        ("T (°C)", 25), ("T(C)", 25), ("Temperatura (ºC)", 25), ("θ/℃", 25), ("T degC", 25),
        ("T (°F)", 77), ("Tᵃ/K", 298.15), ("T_exp (K)", 298.15), ("T", "25 °C"), ("T/K", "25C"),
        ("T (±0.1 K)", 298.15), ("T/K ± 0.05", 298.15), ("TempK", 298.15),
        ("Temperature (0C)", 25), ("T/⁰C", 25), ("T (Â°C)", 25), ("T (0F)", 77),
    ],
)  # fmt: skip
def test_temperature_headers(read, header, cell):
    assert read(tabbed([header, "P/MPa", "x"], [cell, 2, 0.25]), **SYSTEM)[0][2] == 298.15


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("p/bar", 20), ("P [kPa]", 2000), ("p_mpa", 2), ("Presión (MPa)", 2), ("Druck in bar", 20),
        ("P_CO2 (bar)", 20), ("Equilibrium pressure, kPa", 2000), ("P/10⁵ Pa", 20),
        ("10^-5 P/Pa", 20), ("P (psia)", 290.0755), ("P", "20 bar"), ("p1/MPa", 2),
        ("Partial pressure of carbon dioxide, kPa", 2000), ("Pexp/MPa", 2),
    ],
)  # fmt: skip
def test_pressure_headers(read, header, cell):
    rows = read(tabbed(["T/K", header, "x"], [300, cell, 0.25]), **SYSTEM)
    assert rows[0][3] == pytest.approx(2)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("X", 0.25), ("x1", 0.25), ("x₁", 0.25), ("x_CO2", 0.25), ("xCO₂", 0.25), ("x(CO2)", 0.25),
        ("x_exp", 0.25), ("xexp", 0.25), ("x1,exp", 0.25), ("CO2 mole fraction", 0.25),
        ("Mole fraction in IL", 0.25), ("xco2", 0.25),
        ("Fracción molar", 0.25), ("Solubility (mole fraction)", 0.25), ("x (mol/mol)", 0.25),
        ("100 x1", 25), ("100x1", 25), ("x1 × 100", 25), ("10² x₁", 25), ("x·10^3", 250),
        ("x/10⁻³", 250), ("x (%)", 25), ("mol% CO2", 25), ("x", "25 %"), ("x_IL", 0.75),
        ("x (ppm)", 250_000),
        ("w1", MASS_FRACTION), ("wt% CO2", 100 * MASS_FRACTION), ("100 w", 100 * MASS_FRACTION),
        ("mass fraction of IL", 1 - MASS_FRACTION), ("m (mol/kg)", 250 / LIQUID_G),
        ("m_CO2/mol·kg⁻¹", 250 / LIQUID_G), ("Solubility, mmol/g", 250 / LIQUID_G),
        ("mole ratio", 1 / 3), ("loading (mol CO2/mol IL)", 1 / 3),
        ("g CO2 / g IL", GAS_G / LIQUID_G), ("x_[bmim][PF6]", 0.75),
        ("mol CO2/kg solution", 250 / (GAS_G + LIQUID_G)), ("g CO2/g solution", MASS_FRACTION),
    ],
)  # fmt: skip
def test_composition_headers(read, header, cell):
    rows = read(tabbed(["T/K", "P/MPa", header], [300, 2, cell]), **SYSTEM)
    assert rows[0][4] == pytest.approx(0.25, rel=1e-4)


@pytest.mark.parametrize(
    "header",
    ["u(T)/K", "u(x)", "Tc (K)", "P_calc_MPa", "x_pred", "Psat/MPa", "M (g/mol)", "y1", "dP/%"],
)
def test_other_quantities_are_not_taken_for_ours(header):
    assert parse_header(header, {}) is None


@pytest.mark.parametrize(
    ("headers", "message"),
    [
        (["T", "P/MPa", "x"], "column 'T' has no unit; .*--temperature-unit"),
        (["T/K", "Pressure", "x"], "column 'Pressure' has no unit; .*--pressure-unit"),
        (["T/K", "P (psig)", "x"], "is a gauge pressure"),
        (["T/K", "P/MPa", "x2"], "does not say whose share it is; give --column 'x2=x_gas'"),
        (["T/K", "P/MPa", "x_CH4"], "is the share of methane, which is not the gas"),
        (["T/K", "P/MPa", "x_emimBF4"], "does not say whose share"),
        (["T/K", "P/MPa", "solubility"], "does not say its basis"),
        (["T/K", "P/MPa", "solubility (%)"], "does not say its basis"),
        (["T/K", "P/MPa", "x (mol/L)"], "an amount per volume"),
    ],
)
def test_nothing_is_guessed(read, headers, message):
    with pytest.raises(InputError, match=message):
        read(tabbed(headers, [300, 2, 0.25]), **SYSTEM)


@pytest.mark.parametrize("header", ["T bath (°C)", "Cell temperature", "T1/°C", "°C"])
def test_no_option_stands_in_for_a_column_that_is_not_understood(read, header):
    text, options = tabbed([header, "P/MPa", "x"], [50, 2, 0.25]), {"at": "25 C", **SYSTEM}
    with pytest.raises(InputError, match="may be the temperature"):
        read(text, **options)
    assert read(text, columns=(f"{header}=T/°C",), **options)[0][2] == 323.15
    assert read(text, columns=(f"{header}=",), **options)[0][2] == 298.15


def test_one_atmosphere_stands_in_for_no_such_column(write):
    with pytest.raises(InputError, match="may be the pressure"):
        read_property(write("IL,T/K,P cell (MPa),u (m/s)\nbmimPF6,300,50,1500"), "u_m_s")


def test_a_title_says_which_component_is_the_first(read):
    assert read("[bmim][PF6] (1) + CO2 (2)\nT/K,P/MPa,x1\n300,2,0.75")[0][4] == 0.25
    assert read("[bmim][PF6] (1) + CO2 (2)\nT/K,P/MPa,x2\n300,2,0.25")[0][4] == 0.25


def test_pressure_units_agree_with_scipy():
    from scipy import constants

    for name in set(packaged_toml("units")["pressure"]) - {
        "Pa",
        "hPa",
        "kPa",
        "MPa",
        "GPa",
        "mbar",
    }:
        pascal = getattr(constants, name.replace("Torr", "torr"))
        assert find_unit("pressure", name).convert(1e6) == pytest.approx(pascal, rel=2e-7)


@pytest.mark.parametrize(
    "cell",
    [
        "0.123", ".123", "0,123", "+0.123", "0.123 ± 0.002", "0,123±0,002", "0.123 +/- 0.002",
        "0.123(2)", "0.123*", "0.123a", "0.123²", "1.23E-01", "1,23e−1", "1.23×10⁻¹",
        "(1.23 ± 0.02) x 10^-1", "0.123 00", "'0.123", '="0.123"', "０.１２３", "\u200b0.123\xa0",
    ],
)  # fmt: skip
def test_ways_to_write_a_number(read, cell):
    assert read(tabbed(["T/K", "P/MPa", "x"], [300, 2, cell]), **SYSTEM)[0][4] == 0.123


@pytest.mark.parametrize(
    "cell", ["(5)", "5-", "<5", "5-6", "1_0", "inf", "1e308", "#DIV/0!", "1.2.3"]
)
def test_what_is_not_a_number_leaves_its_row_out(read, told, cell):
    rows = read(tabbed(["T/°C", "P/MPa", "x"], [25, 2, 0.2], [cell, 3, 0.3]), **SYSTEM)
    assert len(rows) == 1
    assert "row 3 left out: column 'T/°C'" in told()


@given(st.floats(1e-3, 1e7), st.sampled_from([",.", ".,", " ,", "'.", "\u202f,"]))
def test_grouped_numbers_come_back(value, marks):
    text = f"{value:,.4f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, Marks(marks[1])) == (round(value, 4), "")


@pytest.mark.parametrize(
    ("cells", "x", "kPa"),
    [
        (["850.5", "1,050"], "0.2", [850.5, 1050]),
        (["850,5", "1.050"], "0,2", [850.5, 1050]),
        (["1,250", "1,050"], "0,2", [1.25, 1.05]),
        (["1.250", "1.050"], "0.2", [1.25, 1.05]),
    ],
)
def test_the_table_settles_what_a_mark_means(read, told, cells, x, kPa):
    rows = read(tabbed(["T/K", "P/kPa", "x"], *([300, cell, x] for cell in cells)), **SYSTEM)
    assert [1000 * row[3] for row in rows] == pytest.approx(kPa)
    assert ("for thousands" in told()) == (kPa[1] > 1000)


def test_a_mark_in_doubt_needs_the_option(read, told):
    text = tabbed(["T/K", "P/kPa", "x"], [300, "0.5", 0.1], [300, "1,250", 0.2])
    assert len(read(text, **SYSTEM)) == 1
    assert "'1,250' can be read in two ways; give --decimal" in told()
    assert read(text, decimal="point", **SYSTEM)[1][3] == 1.25
    assert read(text, decimal="comma", **SYSTEM)[1][3] == 0.00125


@pytest.mark.parametrize(
    ("headers", "rows", "message"),
    [
        ("T/K P/MPa x", [[25, 1, 0.1], [50, 2, 0.2]], "Celsius, not kelvin"),
        ("T/C P/MPa x", [[298, 1, 0.1], [323, 2, 0.2]], "kelvin, not Celsius"),
        ("T/K P/MPa x", [[298, 0.1, 0.8], [298, 1, 8], [298, 2, 15]], "percent, not a fraction"),
        ("T/K P/MPa x", [[298, x / 10, x] for x in (0.2, 0.5, 0.8, 1.5, 2)], "are swapped"),
        ("T/K P/MPa x", [[298, 1500, 0.1], [298, 3000, 0.2]], "too high"),
    ],
)
def test_a_slip_stops_the_reading(read, headers, rows, message):
    with pytest.raises(InputError, match=message):
        read(tabbed(headers.split(), *rows), **SYSTEM)


def test_a_slip_is_mended_by_the_option_that_its_message_names(read):
    text = tabbed(["T/K", "P/MPa", "x"], [25, 1, 10], [25, 2, 20])
    assert read(text, columns=("T/K=T/°C", "x=x %"), **SYSTEM)[1][2:] == [298.15, 2, 0.2]


def test_stray_values_leave_only_their_rows_out(read, told):
    rows = [[298, 1, 0.1], [25, 1, 0.1], [298, -1, 0.1], [298, 1, 0], [298, 1.5, 15], [298, 2, 0.2]]
    assert len(read(tabbed(["T/K", "P/MPa", "x"], *rows), **SYSTEM)) == 2
    assert [f"row {row} left out" in told() for row in range(2, 8)] == [0, 1, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[298, 5, 0.4], [298, 40, 0.6]], "row 3: 40 MPa at 298 K is far above the saturation"),
        ([[320, 50, 0.1], [320, 500, 0.2]], "row 3: 500 MPa at 320 K is very high"),
        ([[298, 1, 0.1], [298, 1, 0.1]], "row 3: the same as an earlier row"),
        ([[298, P, 1 - P / 10] for P in (1, 2, 3, 4)], "x falls as P rises"),
    ],
)
def test_suspect_rows_are_kept_with_a_warning(read, told, rows, message):
    assert len(read(tabbed(["T/K", "P/MPa", "x"], *rows), **SYSTEM)) == len(rows)
    assert message in told()


@pytest.mark.parametrize(("gas", "MPa"), [("CO2", 6.434), ("R-32", 1.690), ("R-134a", 0.6654)])
def test_vapour_pressure_is_near_the_reference_value_at_25_celsius(gas, MPa):
    assert wilson_pressure(chemistry.gas(gas), np.array(298.15)) == pytest.approx(MPa, rel=0.03)


def test_a_frame_is_validated_like_a_file(told):
    frame = pd.DataFrame(
        {"gas": "R32", "liquid": "bmimPF6", "T_K": [298, None, 300], "P_MPa": 0.5, "x": 0.2},
        index=[7, 8, 9],
    ).assign(batch=["a", "b", "c"])
    table = validate_measurements(frame)
    assert table.iloc[1].tolist() == ["R-32", "[bmim][PF6]", 300, 0.5, 0.2, "", "c"]
    assert "row 8 left out" in told()
    pd.testing.assert_frame_equal(validate_measurements(table), table)


def test_conductivity_of_an_aqueous_mixture(write):
    header = "IL,t/°C,λ/mW·m⁻¹·K⁻¹,water (wt%),ρ/g·cm⁻³\n"
    text = header + "[emim][EtSO4],25,190,0,1.24\n[emim][EtSO4],25,260,20,"
    table = read_property(write(text), "lambda_W_m_K", also=["rho_kg_m3"])
    assert table.iloc[0].tolist() == ["[emim][EtSO4]", 298.15, 0.101325, 0.19, 0, "", 1240]
    assert table.x_water[1] == pytest.approx(20 / 18.015 / (20 / 18.015 + 80 / 236.29), rel=1e-4)


@pytest.mark.parametrize("header", ["x1", "water"])
def test_a_mixture_must_say_what_its_fraction_is(write, header):
    with pytest.raises(InputError, match=f"--column '{header}=x_water'"):
        read_property(write(f"IL,T/K,u (m/s),{header}\n[emim][EtSO4],300,1700,0.4"), "u_m_s")


def test_a_gap_among_pressures_is_not_one_atmosphere(write, told):
    rows = "".join(f"[bmim][SbF6],300,{P},1400\n" for P in (10, "", 30))
    assert read_property(write("IL,T/K,p/MPa,c/m s-1\n" + rows), "u_m_s").P_MPa.tolist() == [10, 30]
    assert "row 3 left out: the pressure is missing" in told()


@pytest.mark.parametrize(
    ("text", "column", "value"),
    [
        ("IL,mp (°C)\nbmimPF6,11\n", "Tm_K", 284.15),
        ("IL,T decomposition/K\nbmimPF6,620\n", "Td_K", 620),
        ("IL,T/K,Cp (kJ/mol/K)\nbmimPF6,300,0.41\n", "cp_J_mol_K", 410),
        ("IL,T/K,density (g/cm3)\nbmimPF6,300,1.366\n", "rho_kg_m3", 1366),
        ("IL,T/K,u (m/s),Tm/K,density (g/cm3)\nbmimPF6,300,1440,284,1.366\n", "u_m_s", 1440),
    ],
)
def test_a_file_of_a_pure_liquids_property_is_known_by_its_header(
    ilnet_cli, write, text, column, value
):
    (row,) = json.loads(ilnet_cli("data", "convert", write(text), "--json").stdout)
    assert row[column] == pytest.approx(value)
