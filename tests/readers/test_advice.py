"""Units are converted, slips of units are named, and the advice of a message gives the truth."""

import re
import shlex

import pandas as pd
import pytest

import ilnet
from ilnet.errors import InputError
from tests.support.tables import measurements

IL, M = "[bmim][BF4]", 226.03
# Typical of that salt at 298.15 K, in ilnet's units.
TRUE = {"density": 1200, "viscosity": 104, "surface_tension": 0.044, "heat_capacity": 1.61 * M}
TRUE |= {"conductivity": 0.186, "sound": 1560}
GAS = f"gas,liquid,T/K,P/bar,{{}}\nCO2,{IL},298.15,10,{{}}\n"


def pure(header, cell):
    return f"liquid,T/K,{header}\n{IL},298.15,{cell}\n"


def advised(message, which=0):
    """The `--column` of `message`, as a shell would pass it."""
    return shlex.split(re.findall(r"""--column ((?:'[^']*'|"'")+)""", message)[which])


def refusal(path, **options):
    with pytest.raises(InputError) as error:
        ilnet.read(path, **options)
    return str(error.value)


def value(table):
    return table.drop(columns=["x_water", "source"], errors="ignore").iloc[0, -1]


@pytest.mark.parametrize(
    ("name", "header", "cell"),
    [
        ("density", "ρ/g·cm⁻³", 1.2), ("density", "density (g/mL)", 1.2),
        ("density", '"Specific density, kg/m<SUP>3</SUP>"', 1200),
        ("density", "density", "1.2 g cm-3"),
        ("density", '"Molar density, mol/m3"', 1.2e6 / M), ("viscosity", "η/cP", 104),
        ("viscosity", '"Viscosity, Pa&#8226;s"', 0.104), ("viscosity", "viscosity", "104 mPa s"),
        ("viscosity", "viscosity (P)", 1.04), ("viscosity", "viscosity,unit", "0.104,Pa·s"),
        ("viscosity", "kinematic viscosity (cSt),density (g/mL)", f"{104 / 1.2},1.2"),
        ("viscosity", "ν (mm2/s),η (mPa s)", "87,104"), ("surface_tension", "γ (dyn/cm)", 44),
        ("surface_tension", '"Surface tension liquid-gas, N/m"', 0.044),
        ("heat_capacity", "Cp (J/g/K)", 1.61), ("heat_capacity", "cp (kJ/(kg K))", 1.61),
        ("heat_capacity", "specific heat (J/kg/K)", 1610),
        ("heat_capacity", "Cp (cal/g/K)", 1.61 / 4.184),
        ("heat_capacity", "heat capacity", "1.61 J/(g K)"),
        ("heat_capacity", '"Heat capacity at constant pressure, J/K/mol"', 1.61 * M),
        ("conductivity", "thermal conductivity", "0.186 W m-1 K-1"),
    ],
)  # fmt: skip
def test_the_units_that_people_use(write, told, name, header, cell):
    table = ilnet.read(write(pure(header, cell)), property=name)
    assert value(table) == pytest.approx(TRUE[name], rel=1e-3)
    assert told() == ""


def test_a_volume_of_gas_at_stp(read):
    moles = 17 / 22_414 * M  # of gas, for each of the salt
    assert read(GAS.format("cm³(STP)/g", 17))[0][4] == pytest.approx(moles / (1 + moles), rel=1e-3)


@pytest.mark.parametrize(
    ("name", "header", "cell", "factor"),
    [
        ("density", "density (kg/m3)", 1.2, "1,000 times too low"),
        ("density", "ρ (g/mL)", 1200, "1,000 times too high"),
        ("viscosity", "viscosity (Pa s)", 104, "1,000 times too high"),
        ("viscosity", "η/cP", 0.104, "1,000 times too low"),
        ("viscosity", "η/cP", 1.04, "100 times too low"),
        ("heat_capacity", "Cp (J/mol/K)", 1.61 * M / 4.184, "4.2 times too low"),
        ("surface_tension", "σ (N/m)", 44, "1,000 times too high"),
        ("surface_tension", "σ (mN/m)", 0.044, "1,000 times too low"),
        ("heat_capacity", "Cp (J/mol/K)", 1.61, "226 times too low"),
        ("heat_capacity", "Cp (J/mol/K)", 1610, "4.4 times too high"),
        ("heat_capacity", "Cp (J/mol/K)", 1.61 * M / 1000, "1,000 times too low"),
        ("heat_capacity", "Cp (J/g/K)", 1.61 * M, "226 times too high"),
        ("conductivity", "lambda (W/m/K)", 186, "1,000 times too high"),
        ("conductivity", "lambda (mW/m/K)", 0.186, "1,000 times too low"),
        ("sound", "u (m/s)", 1.56, "1,000 times too low"),
    ],
)
def test_a_slip_is_named_with_its_factor_and_its_advice_mends_it(write, name, header, cell, factor):
    path = write(pure(header, cell))
    assert factor in (message := refusal(path))
    assert value(ilnet.read(path, columns=advised(message))) == pytest.approx(TRUE[name], rel=1e-3)


@pytest.mark.parametrize(
    ("row", "header", "kelvin"),
    [
        ("[bmim][Cl],67", "Tm/K", 340.15), ("[mmim][Cl],125", "Tm/K", 398.15),
        ("[bmim][Cl],340", "melting point (°C)", 340), ("[bmim][Cl],264", "Td/K", 537.15),
    ],
)  # fmt: skip
def test_celsius_and_kelvin_in_a_transition(write, row, header, kelvin):
    path = write(f"liquid,{header}\n{row}")
    assert "273 K too" in (message := refusal(path))
    assert value(ilnet.read(path, columns=advised(message))) == kelvin


def test_a_factor_is_that_to_the_usual_values(write):
    assert "were 10 times too high" in refusal(write(pure("σ (N/m)", 0.44)))


@pytest.mark.parametrize(
    ("header", "cell", "factor"),
    [("lambda (W/m/K)", 1.86, r"1[01] times too high"), ("u (m/s)", 156, "10 times too low")],
)
def test_possible_values_unlike_any_salts_are_pointed_out(write, told, header, cell, factor):
    assert value(ilnet.read(write(pure(header, cell)))) == cell
    assert re.search(factor, told())


def test_values_that_their_owner_confirms_are_read(write, told):
    path = write(pure("viscosity (mPa s)", 104_000))
    assert "1,000 times too high" in (message := refusal(path))
    assert value(ilnet.read(path, columns=advised(message, -1))) == 104_000
    assert "1,000 times too high" in told()


def test_a_slip_in_one_liquid_of_several_is_pointed_out(write, told):
    rows = f"{IL},298,104\n[bmim][PF6],298,270000\n[emim][Tf2N],298,33"
    assert len(ilnet.read(write(f"liquid,T/K,viscosity (cP)\n{rows}"))) == 3
    assert re.search(r"of \[bmim\]\[PF6\], as in row 3, .*1,000 times too high", told())


@pytest.mark.parametrize(
    "text",
    [
        "liquid,T/K,viscosity (mPa s)\n[bmim][Cl],293.15,40900\n[P66614][Cl],283.15,8000",
        "liquid,T/K,viscosity (mPa s)\n[emim][DCA],423.15,1.9",
        "liquid,Tm/°C\ntetramethylammonium bromide,230\nsodium acetate,324",
    ],
)
def test_unusual_liquids_raise_no_alarm(write, told, text):
    ilnet.read(write(text))
    assert "too" not in told()


def test_a_frame_and_an_own_property_are_guarded_too(write):
    frame = pd.DataFrame({"liquid": [IL], "T_K": 298.15, "eta_mPa_s": 104_000.0})
    with pytest.raises(InputError, match="1,000 times too high"):
        ilnet.DataModule(frame, property="viscosity")
    ilnet.register("own")(ilnet.Property("kappa_S_m", "conductivity", "S/m", (0.001, 5), "none"))
    assert "1,000 times too high" in refusal(write(pure("kappa_S_m", 350)))


@pytest.mark.parametrize(
    ("unit", "factor"), [("MPa", "10 times too high"), ("kPa", "100 times too low")]
)
def test_a_pressure_in_the_wrong_unit_is_pointed_out(write, told, unit, factor):
    rows = "".join(f"CO2,[bmim][PF6],298.15,{bar},{bar / 56:.3f}\n" for bar in (1.2, 2, 3, 4))
    ilnet.read(write(f"gas,liquid,T/K,P/bar,x\n{rows}"))
    assert told() == ""
    ilnet.read(write(f"gas,liquid,T/K,P/{unit},x\n{rows}"))
    assert factor in told()


@pytest.mark.parametrize(
    ("text", "column", "truth", "which"),
    [
        (GAS.format("100 w2", 5), "x", (5 / 44.01) / (5 / 44.01 + 95 / M), 0),
        (GAS.format("x2 (%)", 85), "x", 0.15, 1),
        (GAS.format("solubility (%)", 0.5), "x", 0.005, 0),
        (GAS.format("x_IL", 85), "x", 0.15, 0),
        (GAS.format("x", 15), "x", 0.15, 0),
        (GAS.format("x,CO2 in feed (mol%)", "0.02,15"), "P_MPa", 0.15, 0),
        (GAS.format("x,y_CO2", "0.02,15"), "P_MPa", 0.15, 0),
        (GAS.replace("P/bar", "P cell (kPa)").format("x", 0.002), "P_MPa", 0.01, 0),
        (GAS.replace("T/K", "T bath (K)").format("x", 0.15), "T_K", 298.15, 0),
        (pure("density (g/mL),100 x1", "1.1,30"), "x_water", 0.3, 0),
        (pure("density (g/mL),x_IL'", "1.1,0.3"), "x_water", 0.7, 0),
        (pure("density (g/mL),water (%)", "1.1,30"), "x_water", 0.3, 1),
        (pure("density (g/mL),m_IL (mmol/kg)", "1.1,500"), "x_water", 55.51 / 56.01, 0),
        ("solute,liquid,T/K,gamma_inf\n" + f"water,{IL},300,-1\n" * 2, "gamma_inf", 0.36788, 0),
    ],
)
def test_advice_keeps_a_headers_unit_and_power_of_ten(write, told, text, column, truth, which):
    path = write(text)
    table = ilnet.read(path, columns=advised(refusal(path), which))
    assert table[column][0] == pytest.approx(truth, rel=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        *(GAS.replace("P/bar", P).format("x", 0.1) for P in ("p/p0", "P/Psat", "P (barg)", "ln P")),
        GAS.replace("P/bar", "gauge pressure (bar)").format("x", 0.1),
        GAS.replace("P/bar", "P_N2/bar").format("x", 0.1),
        GAS.replace("T/K", "1000/T").format("x", 0.1),
        *(GAS.format(x, 0.1) for x in ("solubility (cm3/g)", "c (mol/L)", "ln x")),
        GAS.format("solubility (mg/kg)", 0.1),
        *(pure(label, 87) for label in ("viscosity (cSt)", "ln viscosity", "viscosity (lb/ft/s)")),
        pure("viscosity (mPa s),x_ethanol", "14,0.5"),
        pure("viscosity (mPa s),refrigerant,x1", "14,R-32,0.5"),
    ],
)  # fmt: skip
def test_what_no_option_mends_is_refused_with_none(write, text):
    message = refusal(write(text), pressure_unit="bar", temperature_unit="K", property=None)
    assert "--" not in message


def test_training_is_advised_in_its_own_terms(ilnet_cli, write):
    table = measurements().rename(columns={"T_K": "T, bath (K)"})
    run = "train", f"data.path={write(table.to_csv(index=False))}", "trainer.max_epochs=1"
    override = re.search(r'"data\.columns=.*?"', ilnet_cli(*run, status=2).stderr)[0]
    ilnet_cli(*run, *shlex.split(override), "logger=none")
