"""Each correction reaches the measurements that it was written for, or is an error."""

import shutil

import pandas as pd
import pytest

import ilnet
from ilnet.data import corrections as module
from ilnet.data import merging
from ilnet.data.corrections import DOUBT, FAULT, checksum, corrected, corrections
from ilnet.data.datasets import datasets
from ilnet.errors import InputError

HEADER = "# A comment.\nset,source,gas,liquid,checksum,action,reason,really\n"
SERIES = pd.DataFrame(
    {"gas": "CO2", "liquid": "[bmim][BF4]", "T_K": 300.0, "P_MPa": [2.0, 1.0], "x": [0.2, 0.1]}
)
OTHER_SERIES = SERIES.assign(x=[0.4, 0.2])  # of the same system and size, at the same states


@pytest.fixture
def listed(tmp_path, monkeypatch):
    """Put these lines in the place of corrections.csv. The first is its line 3."""

    def write(*lines):
        path = tmp_path / "corrections.csv"
        path.write_text(HEADER + "\n".join(lines), encoding="utf-8")
        monkeypatch.setattr(module, "TABLE", path)
        corrections.cache_clear()

    yield write
    corrections.cache_clear()


def numbered(*series):
    parts = [one.assign(source=f"co2 series {n}") for n, one in enumerate(series, start=1)]
    return pd.concat(parts, ignore_index=True)


def melting_points(folder, *liquids):
    (folder / "ilbert").mkdir(exist_ok=True)
    smiles = [ilnet.species(liquid).smiles for liquid in liquids]
    for name, column, T in (("MP", "MP_K", 250.0), ("Norm_GTT", "Tg/K", 180.0)):
        table = pd.DataFrame({column: T, "Normalized SMILES": smiles})
        table.to_csv(folder / f"ilbert/{name}.csv", index=False)


def test_every_shipped_row_is_well_formed_and_has_its_reason():
    assert (corrections()["reason"] != "").all()


@pytest.mark.slow
def test_every_shipped_row_matches_its_set(measured):
    for name in corrections()["set"].unique():
        datasets()[name]().load()


def test_corrections_apply_to_the_rows_that_they_name(listed):
    listed(
        "archive,cold,,,,celsius,why",
        "archive,odd,O2,,,doubtful,why",
        "archive,odd,CO2,,,excluded,why",
        "archive,bad,CO2,,,unusable,why",
        "so2,odd,CO2,,,unusable,of another set",
        "so2,absent,,,,doubtful,of another set",
    )
    rows = {"source": ["cold", "odd", "odd", "bad"], "gas": ["CO2", "O2", "CO2", "CO2"]}
    table = pd.DataFrame(rows).assign(liquid="[bmim][BF4]", T_K=[25.0, 300, 300, 300])
    found = corrected(table.assign(P_MPa=0.1, x=0.01), "archive")
    assert found["T_K"].tolist() == [298.15, 300, 300]
    assert found[DOUBT].tolist() == ["", "doubtful: why", ""]
    assert found[FAULT].tolist() == ["", "", "excluded: why"]


def test_a_scaled_value_gets_its_pressure_and_a_swapped_one_its_complement(listed):
    listed("co2_more,,CO2,,,one_bar,why", "mutual_solubility,swapped,,,,complement,why")
    assert corrected(SERIES.assign(P_MPa=[2, 0.06]), "co2_more")["P_MPa"].tolist() == [2, 0.1]
    observed = pd.DataFrame({"kind": "saturation", "source": ["swapped", "sound"], "value": 0.7})
    assert corrected(observed.assign(T_K=300.0), "mutual_solubility")["value"].tolist() == [
        0.3,
        0.7,
    ]


def test_loadings_go_from_beside_their_fractions(listed):
    listed("co2_more,,CO2,[bmim][BF4],,loadings,why")
    loadings = SERIES.assign(x=[0.25, 0.111])
    stray = SERIES[:1].assign(P_MPa=3.0, x=1.16)
    found = corrected(pd.concat([loadings, SERIES, stray], ignore_index=True), "co2_more")
    assert found["x"].tolist() == [0.2, 0.1]
    with pytest.raises(InputError, match="matches no measurement"):
        corrected(SERIES.assign(liquid="[bmim][PF6]"), "co2_more")


def test_the_salts_fraction_becomes_the_gass_and_a_misdrawn_liquid_the_true_one(listed):
    listed(
        "co2_more,,CO2,[bmim][BF4],,complement,why",
        "co2_more,,,[bmim][BF4],,redrawn,why,[emim][Ac]",
    )
    found = corrected(SERIES, "co2_more")
    assert found[["liquid", "x"]].to_numpy().tolist() == [["[emim][Ac]", 0.8], ["[emim][Ac]", 0.9]]


def test_a_merged_set_keeps_the_doubts_of_its_parts(listed):
    listed(
        "archive,odd,,,,doubtful,why", "archive,gone,,,,unusable,why", "so2,gone,,,,doubtful,why"
    )
    found = corrected(SERIES.assign(source=["odd", "sound"]), "gases", ["archive", "so2"])
    assert found[DOUBT].tolist() == ["doubtful: why", ""]


@pytest.mark.parametrize(
    "row",
    [
        "another,,,,unusable",
        "paper,O2,,,doubtful",
        ",CO2,[emim][BF4],,doubtful",
        "paper,,,,celsius",  # it is in kelvin already
        "blank,,,,doubtful",  # it has no x, and is dropped anyway
    ],
)
def test_a_row_that_matches_nothing_is_an_error(listed, row):
    listed("archive,paper,,,,doubtful,why", f"archive,{row},why")
    table = SERIES.assign(source=["paper", "blank"], x=[0.2, float("nan")])
    with pytest.raises(InputError, match=r"line 4 of corrections.*'archive', matches no measure"):
        corrected(table, "archive")


def test_a_numbered_series_cannot_become_another(listed):
    listed(f"gases,co2 series 2,CO2,[bmim][BF4],{checksum(SERIES)},doubtful,why")
    reordered = SERIES[::-1].assign(P_MPa=lambda rows: rows["P_MPa"] * (1 + 1e-15))
    found = corrected(numbered(OTHER_SERIES, reordered), "gases")
    assert (found[DOUBT] != "").tolist() == [False, False, True, True]
    with pytest.raises(InputError, match=r"co2 series 2.*'gases', matches other measurements"):
        corrected(numbered(SERIES, OTHER_SERIES), "gases")
    with pytest.raises(InputError, match=r"co2 series 2.*'gases', matches no measurement"):
        corrected(numbered(SERIES), "gases")


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("gases,co2 series 2,CO2,,,doubtful", "needs the checksum"),
        ("archive,paper,,,,dubious", "needs one of the actions"),
        ("archive,,,,,doubtful", "needs a source"),
        ("excess_enthalpy,paper,,,,complement", "only a mole fraction"),
        ("excess_enthalpy,paper,,,,one_bar", "only for a set of solubilities"),
        ("archiv,paper,,,,doubtful", "is never applied"),
        (",paper,,,,doubtful", "is never applied"),
        ("co2,co2/whole.csv,,[bmim][BF4],,doubtful", "is never applied"),
        ("melting,ilbert/Norm_HC.csv,,[bmim][BF4],,doubtful", "is never applied"),
        ("melting,ilbert/MP.csv,,[bmim][BF4],,unusable", "can only call a liquid doubtful"),
    ],
)
def test_a_row_that_could_lapse_is_refused(listed, row, problem):
    listed(f"{row},why")
    with pytest.raises(InputError, match=f"line 3 of corrections.csv.*{problem}"):
        corrections()


@pytest.mark.parametrize("name", ["melting", "solidification"])
def test_a_doubted_liquid_must_be_in_its_file(name, tmp_path, monkeypatch):
    monkeypatch.setenv("ILNET_DATA", str(tmp_path))
    melting_points(tmp_path, "[bmim][BF4]", "[omim][BF4]", "[P66614][Tf2N]")
    assert (datasets()[name]().load()[FAULT][:3] != "").tolist() == [False, True, True]
    melting_points(tmp_path, "[bmim][BF4]", "[omim][BF4]")
    with pytest.raises(InputError, match=r"\[P66614\]\[Tf2N\].*'melting', matches no measurement"):
        datasets()[name]().load()


def test_a_command_names_the_row_and_the_set(ilnet_cli, tmp_path, monkeypatch):
    (tmp_path / "so2").mkdir()
    smiles = ilnet.species("[bmim][BF4]").smiles
    text = f"IL_SMILES,T/K,P/bar,ln(x_SO2)\n{smiles},300,1,-1\n"
    (tmp_path / "so2/SO2 solubility.csv").write_text(text, encoding="utf-8")
    monkeypatch.setenv("ILNET_DATA", str(tmp_path))
    told = ilnet_cli("data", "convert", "so2", "--output", "so2.csv", status=2).stderr
    assert all(part in told for part in ("corrections.csv (SO2, ", "data set 'so2'", "ILNET_DATA"))


def test_gases_notices_a_file_whose_series_have_moved(measured, tmp_path, monkeypatch):
    for name in datasets()["gases"].files:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copyfile(measured / name, tmp_path / name)
    header, *lines = (measured / "co2/whole.csv").read_bytes().splitlines()
    (tmp_path / "co2/whole.csv").write_bytes(b"\n".join([header, *lines[500:]]))
    monkeypatch.setenv("ILNET_DATA", str(tmp_path))
    with pytest.raises(InputError, match=r"co2 series 94.*'gases'"):
        ilnet.read("gases")


def test_the_names_of_series_are_those_that_need_a_checksum(listed):
    (source,) = merging.in_series(SERIES, "co2")["source"].unique()
    listed(f"gases,{source},,,,doubtful,why")
    with pytest.raises(InputError, match="needs the checksum"):
        corrections()
