"""ThermoML and ILThermo, on invented points in NIST's formats and on the archive's own files."""

import json
import re
import tarfile

import pytest
from defusedxml import ElementTree

import ilnet
from ilnet.errors import InputError
from ilnet.readers import limits
from ilnet.readers.reader import read_measurements, read_property

COMPOUNDS = [
    "carbon dioxide",
    "1-butyl-3-methylimidazolium hexafluorophosphate",
    "water",
    "ethanol",
    "helium",
    "frobnicolium nitrate",
]
GAS, IL, WATER, ETHANOL, HELIUM, UNKNOWN_SALT = range(6)
VLE = ("Liquid", "Gas")
FLUID = "Fluid (supercritical or subcritical phases)"
EXPECTED = [["CO2", "[bmim][PF6]", 300, 2, 0.25]]
T = ("Temperature, K", 300, None, "")
P = ("Pressure, kPa", 2000, None, "")


def number(compound):
    return "" if compound is None else f"<RegNum><nOrgNum>{compound + 1}</nOrgNum></RegNum>"


def block(components, measured, variable, constraint, phases=("Liquid", "Gas")):
    """One point. Each quantity is (name, value, compound, phase)."""
    return f"""<PureOrMixtureData>
    {"".join(f"<Component>{number(compound)}</Component>" for compound in components)}
    <Property><nPropNumber>1</nPropNumber><Property-MethodID><PropertyGroup><Group>
      <ePropName>{measured[0]}</ePropName></Group></PropertyGroup>{number(measured[2])}
      </Property-MethodID><PropPhaseID><ePropPhase>{measured[3]}</ePropPhase></PropPhaseID>
      <ePresentation>Direct value, X</ePresentation></Property>
    {"".join(f"<PhaseID><ePhase>{phase}</ePhase></PhaseID>" for phase in phases)}
    <Constraint><ConstraintID><ConstraintType><eKind>{constraint[0]}</eKind></ConstraintType>
      {number(constraint[2])}</ConstraintID><nConstraintValue>{constraint[1]}</nConstraintValue></Constraint>
    <Variable><nVarNumber>1</nVarNumber><VariableID><VariableType><eKind>{variable[0]}</eKind>
      </VariableType>{number(variable[2])}</VariableID>
      <VarPhaseID><eVarPhase>{variable[3]}</eVarPhase></VarPhaseID></Variable>
    <NumValues>
      <VariableValue><nVarNumber>1</nVarNumber><nVarValue>{variable[1]}</nVarValue></VariableValue>
      <PropertyValue><nPropNumber>1</nPropNumber><nPropValue>{measured[1]}</nPropValue>
      </PropertyValue></NumValues></PureOrMixtureData>"""


def thermoml(*blocks):
    compounds = "".join(
        f"<Compound>{number(at)}<sCommonName>{name}</sCommonName></Compound>"
        for at, name in enumerate(COMPOUNDS)
    )
    return (
        '<?xml version="1.0"?><DataReport xmlns="http://www.iupac.org/namespaces/ThermoML">'
        f"<Citation><sDOI>10.0/ours</sDOI></Citation>{compounds}{''.join(blocks)}</DataReport>"
    )


def ilthermo(components, *quantities, phases=("Liquid", "Gas")):
    def head(name, _, compound, phase):
        named = re.sub(",|$", rf" of {COMPOUNDS[compound or 0]}\g<0>", name, count=1)
        return [name if compound is None else named, phase or None]

    return json.dumps(
        {
            "components": [{"name": COMPOUNDS[compound]} for compound in components],
            "phases": phases,
            "dhead": [head(*quantity) for quantity in quantities],
            "data": [[[str(quantity[1]), "0.01"] for quantity in quantities]],
            "ref": {"full": "Ours (2024)"},
        }
    )


def one_block(*parts, **phases):
    return thermoml(block(*parts, **phases))


def json_form(*parts, **phases):
    def plain(element):
        children = {}
        for child in element:
            children.setdefault(child.tag.rpartition("}")[2], []).append(plain(child))
        content = {tag: found[0] if len(found) == 1 else found for tag, found in children.items()}
        return content | {"tml_elements": list(content)} if content else element.text

    return json.dumps(plain(ElementTree.fromstring(one_block(*parts, **phases))))


X = ("Mole fraction", 0.25, GAS, "Liquid")
SOLUBILITY = block([GAS, IL], ("Mole fraction", 0.25, GAS, "Liquid"), P, T)
SOUND = block([IL], ("Speed of sound, m/s", 1400, None, "Liquid"), T, P, ["Liquid"])
all_formats = pytest.mark.parametrize("document", [one_block, json_form, ilthermo])


@all_formats
@pytest.mark.parametrize("pressure_is_property", [False, True])
@pytest.mark.parametrize(
    "composition",
    [
        ("Mole fraction", 0.25, GAS, "Liquid"),
        ("Mole fraction", 0.75, IL, "Liquid"),
        ("Mass fraction", 0.95091, IL, "Liquid"),
        ("Molality, mol/kg", 1.17296, GAS, "Liquid"),
        ("Amount ratio of solute to solvent", 1 / 3, GAS, "Liquid"),
        ("Ratio of amount of solute to mass of solution, mol/kg", 1.11538, GAS, "Liquid"),
    ],
)
def test_solubility(read, document, pressure_is_property, composition):
    pressure = ("Vapor or sublimation pressure, kPa", 2000, None, "Liquid")
    quantities = (pressure, composition) if pressure_is_property else (composition, P)
    [row] = read(document([IL, GAS], *quantities, T))
    assert row == [*EXPECTED[0][:4], pytest.approx(0.25, rel=1e-3)]


@all_formats
@pytest.mark.parametrize(
    ("name", "field", "value"),
    [("Thermal conductivity, W/m/K", "lambda_W_m_K", 0.2), ("Speed of sound, m/s", "u_m_s", 1500)],
)
@pytest.mark.parametrize(("fraction", "of"), [(0.4, WATER), (0.6, IL)])
def test_aqueous_mixtures(write, document, name, field, value, fraction, of):
    quantities = (name, value, None, "Liquid"), ("Mole fraction", fraction, of, "Liquid"), T
    table = read_property(write(document([WATER, IL], *quantities, phases=["Liquid"])), field)
    assert table.iloc[0, :5].tolist() == ["[bmim][PF6]", 300, 0.101325, value, 0.4]


@all_formats
@pytest.mark.parametrize(
    ("name", "stated", "column", "value"),
    [
        ("Mass density, kg/m3", 1366, "rho_kg_m3", 1366),
        ("Specific density, kg/m&lt;SUP&gt;3&lt;/SUP&gt;", 1366, "rho_kg_m3", 1366),
        ("Viscosity, Pa*s", 0.25, "eta_mPa_s", 250),
        ("Surface tension liquid-gas, N/m", 0.044, "sigma_N_m", 0.044),
        ("Molar heat capacity at constant pressure, J/K/mol", 410, "cp_J_mol_K", 410),
        ("Specific heat capacity at constant pressure, J/K/kg", 1443, "cp_J_mol_K", 410),
    ],
)
def test_the_properties_of_a_pure_liquid(write, document, name, stated, column, value):
    quantity = name, stated, None, "Liquid"
    table = ilnet.read(write(document([IL], quantity, T, P, phases=["Liquid"])))
    assert table[column].tolist() == pytest.approx([value], rel=1e-3)
    with pytest.raises(InputError, match="Crystal"):
        ilnet.read(write(document([IL], (*quantity[:3], "Crystal"), T, P, phases=["Crystal"])))


@all_formats
def test_a_melting_point(write, document):
    quantities = ("Normal melting temperature, K", 284, None, "Crystal"), P, P
    table = ilnet.read(write(document([IL], *quantities, phases=["Crystal", "Liquid"])))
    assert table.Tm_K.tolist() == [284]
    with pytest.raises(InputError, match="between crystals"):
        ilnet.read(write(document([IL], *quantities, phases=["Crystal 1", "Crystal 2"])))


@all_formats
def test_an_activity_coefficient_is_read_at_infinite_dilution_alone(write, document):
    def at(x):
        share = "Mole fraction", x, ETHANOL, "Liquid"
        gamma = "Activity coefficient", 4.5, ETHANOL, "Liquid"
        return write(document([ETHANOL, IL], gamma, share, T, phases=["Liquid"]))

    assert ilnet.read(at(0))[["gas", "gamma_inf"]].to_numpy().tolist() == [["ethanol", 4.5]]
    with pytest.raises(InputError, match="not all at infinite dilution"):
        ilnet.read(at(0.3))


@pytest.mark.parametrize("tag", ["Prediction", "CriticalEvaluation"])
def test_a_block_of_predictions_is_set_aside(read, told, tag):
    predicted = block([GAS, IL], (X[0], 0.5, *X[2:]), P, T).replace("</Group>", f"<{tag}/></Group>")
    assert read(thermoml(predicted, SOLUBILITY)) == EXPECTED
    assert re.search("skipped .*block 1: .*not measured", told())


def test_blocks_that_are_not_ours_are_listed(write, told):
    x = ("Mole fraction", 0.25, GAS, "Liquid")
    others = {
        "3 components": block([GAS, IL, WATER], x, P, T),
        "the liquid phase's composition": block([GAS, IL], (*x[:3], "Gas"), P, T),
        "another property": block([GAS, IL], ("Refractive index", 1.4, None, "Liquid"), x, T),
        "not one liquid": block([GAS, IL], x, P, T, ["Liquid mixture 1", "Liquid mixture 2"]),
        "no ionic liquid": block([GAS, ETHANOL], x, P, T),
        "no solubility": SOUND,
    }
    table = read_measurements(write(thermoml(*others.values(), SOLUBILITY)))
    assert table.to_numpy().tolist() == [[*EXPECTED[0], "10.0/ours"]]
    for count, reason in enumerate(others, start=1):
        assert re.search(f"skipped .*block {count}.*{reason}", told())


@all_formats
@pytest.mark.parametrize(
    ("components", "quantities", "phases", "reason"),
    [
        ([GAS, IL], [("Mole fraction", 3e-7, IL, FLUID), P, T], ["Liquid", FLUID], "liquid phase"),
        ([GAS, IL], [(*X[:3], "Crystal"), P, T], VLE, "not one liquid"),
        ([GAS, IL], [X, P, T], ["Liquid"], "no equilibrium"),
        ([GAS, IL], [X, ("Partial pressure, kPa", 1, IL, "Gas"), T], VLE, "the gas's pressure"),
        ([GAS, IL], [("Mole fraction", 0.2, None, "Liquid"), P, T], VLE, "which component"),
        ([GAS, IL], [("Surface tension, N/m", 0.04, None, ""), X, P], VLE, "not with water"),
        ([GAS, IL], [("Henry's Law constant, kPa", 5300, GAS, ""), X, P], VLE, "Henry's constants"),
        ([IL], [("Speed of sound, m/s", 1500, None, ""), T, P], ["Liquid crystal"], "not one"),
        ([IL], [("Speed of sound, m/s", 150, None, "Gas"), T, P], VLE, "phase 'Gas'"),
        ([HELIUM, UNKNOWN_SALT], [(*X[:2], HELIUM, "Liquid"), P, T], VLE, "unknown.*frobnicolium"),
    ],
)
def test_what_is_no_solubility_is_named(read, document, components, quantities, phases, reason):
    with pytest.raises(InputError, match=reason):
        read(document(components, *quantities, phases=phases))


@pytest.mark.parametrize("order", [1, -1])
def test_the_partial_pressure_counts_before_the_total(read, order):
    pressures = [("Pressure, kPa", 9000, None, ""), ("Partial\xa0pressure, kPa", 2000, GAS, "Gas")]
    assert read(ilthermo([GAS, IL], X, T, *pressures[::order])) == EXPECTED


def test_the_pressure_of_the_air_is_not_that_of_the_gas(read):
    with pytest.raises(InputError, match="does not give the gas's pressure"):
        read(one_block([GAS, IL], X, P, T, phases=["Liquid", "Air at 1 atmosphere"]))


def test_one_atmosphere_stands_in_for_no_other_kind_of_pressure(write):
    with pytest.raises(InputError, match="its condition 'Upper pressure'"):
        read_property(write(thermoml(SOUND.replace("Pressure", "Upper pressure"))), "u_m_s")


def test_a_compounds_numbers_are_separate_keys(read):
    head, body = thermoml(SOLUBILITY).split("<PureOrMixtureData>")
    for compound, index in ((GAS, IL + 1), (IL, GAS + 1)):
        head = head.replace(number(compound), f"<nCompIndex>{index}</nCompIndex>{number(compound)}")
        body = body.replace(number(compound), f"<nCompIndex>{index}</nCompIndex>")
    assert read(f"{head}<PureOrMixtureData>{body}") == EXPECTED


@pytest.mark.parametrize("name", ["sample 7", "1-ethyl-3-methylimidazolium chloride"])
def test_the_structure_comes_from_the_inchi(read, told, name):
    inchi = "InChI=1S/C8H15N2.F6P/c1-3-4-5-10-7-6-9(2)8-10;1-7(2,3,4,5)6/h6-8H,3-5H2,1-2H3;/q+1;-1"
    drawn = f"{name}</sCommonName><sStandardInChI>{inchi}</sStandardInChI>"
    assert read(thermoml(SOLUBILITY).replace(f"{COMPOUNDS[IL]}</sCommonName>", drawn)) == EXPECTED
    assert ("not for [emim][Cl]" in told()) == (name != "sample 7")


@pytest.mark.parametrize(
    ("tag", "stated", "defined", "expected"),
    [
        ("PropUncertainty", "nStdUncertValue", "", 0.006),
        ("PropUncertainty", "nExpandUncertValue", "", 0.003),
        ("PropUncertainty", "nExpandUncertValue", "<nCoverageFactor>3</nCoverageFactor>", 0.002),
        (
            "CombinedUncertainty",
            "nCombExpandUncertValue",
            "<nCombUncertLevOfConfid>99</nCombUncertLevOfConfid>",
            0.006 / 2.5758,
        ),
    ],
)
def test_thermomls_uncertainties(write, tag, stated, defined, expected):
    text = thermoml(SOLUBILITY).replace("</Property>", f"<{tag}>{defined}</{tag}></Property>")
    text = text.replace("</nPropValue>", f"</nPropValue><{tag}><{stated}>0.006</{stated}></{tag}>")
    assert read_measurements(write(text), also=["u_x"]).u_x[0] == pytest.approx(expected, rel=1e-4)
    assert read_measurements(write(text.replace("0.006", "0")), also=["u_x"]).u_x.isna().all()


def test_ilthermos_uncertainties_are_expanded(write):
    assert read_measurements(write(ilthermo([GAS, IL], X, P, T)), also=["u_x"]).u_x[0] == 0.005


@pytest.fixture
def archive(tmp_path):
    """Two papers, one of them in both forms, among files that give nothing."""
    celsius = ("Temperature, K", 25, None, "")
    files = {
        "10.1/a.xml": thermoml(SOLUBILITY),
        "10.1/a.json": json_form([GAS, IL], X, P, T),
        "10.2/b.json": ilthermo([GAS, IL], (X[0], 0.5, *X[2:]), P, T),
        "10.2/celsius.xml": one_block([GAS, IL], X, P, celsius),
        "10.2/cut.xml": thermoml(SOLUBILITY)[:-20],
        "10.2/ethanol.xml": one_block([GAS, ETHANOL], X, P, T),
        "notes.txt": "Fetched in May",
    }
    for name, text in files.items():
        (tmp_path / "archive" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "archive" / name).write_text(text)
    return tmp_path / "archive"


def packed(folder, compression):
    with tarfile.open(folder.with_name("packed"), f"w:{compression}") as tar:
        tar.add(folder, ".")
    return folder.with_name("packed")


@pytest.mark.parametrize("compression", [None, "", "gz", "bz2", "xz"])
def test_a_folder_or_tar_file_of_the_archive(read, told, archive, compression):
    rows = read(archive if compression is None else packed(archive, compression))
    assert [row[4] for row in rows] == [0.25, 0.5]
    assert re.search("cut.xml is not well-formed", told())
    assert re.search("celsius.xml.* left out: .*Celsius", told())
    assert "repeat" not in told()


@pytest.mark.parametrize("is_packed", [False, True])
@pytest.mark.parametrize("limit", ["ARCHIVE_FILES", "ARCHIVE_BYTES"])
def test_an_archive_past_a_limit(read, archive, monkeypatch, is_packed, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(InputError, match="past the limit of 3 "):
        read(packed(archive, "gz") if is_packed else archive)


def test_an_archive_that_is_cut_short_or_empty(read, archive, tmp_path):
    with pytest.raises(InputError, match="damaged tar file"):
        read(packed(archive, "").read_bytes()[:4000])
    (tmp_path / "empty").mkdir()
    with pytest.raises(InputError, match="holds no ThermoML or ILThermo file"):
        read(tmp_path / "empty")


def test_convert_writes_over_no_file_of_the_archive(ilnet_cli, archive):
    result = ilnet_cli("data", "convert", archive, "-o", archive / "10.2/b.json", status=2)
    assert "is an input" in result.stderr


def test_convert_asks_which_of_two_properties(write, ilnet_cli):
    path = write(thermoml(SOLUBILITY, SOUND))
    assert "choose one with --property" in ilnet_cli("data", "convert", path, status=2).stderr
    printed = ilnet_cli("data", "convert", path, "--property", "sound").stdout
    assert printed.splitlines()[1] == "[bmim][PF6],300,2,1400,0,10.0/ours"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (thermoml(SOLUBILITY)[:-20], "not well-formed XML"),
        ("<html><body>Not found</body></html>", "not ThermoML"),
        ('{"components": [', "not well-formed JSON"),
        ('{"data": 1}', "not an ILThermo data set"),
        (thermoml(), "holds no gas solubility"),
    ],
)
def test_other_documents_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("thermoml/j.tca.2005.11.023.xml", 116),
        ("thermoml/s10765-007-0185-z.xml", 35),
        ("thermoml/j.tca.2013.02.020.xml", 11),
        ("thermoml/s10765-007-0241-8.xml", 27),
        ("thermoml/s10765-010-0889-3.xml", 90),
        ("thermoml/j.tca.2012.09.041.xml", None),
        ("ilthermo/ACQdn.json", 32),
        ("ilthermo/AFYTv.json", 8),
        ("ilthermo/ApDxG.json", 28),
        ("ilthermo/Azkfb.json", 7),
        ("ilthermo/ONhXQ.json", None),
        ("ilthermo/PImFH.json", None),
    ],
)
def test_the_archives_own_files(measured, ilnet_cli, name, rows):
    result = ilnet_cli("data", "convert", measured / name, status=0 if rows else 2)
    assert len(result.stdout.splitlines()[1:]) == (rows or 0)
    assert rows or "skipped" in result.stderr
