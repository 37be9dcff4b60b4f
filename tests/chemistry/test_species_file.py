"""The user's species file, and `ilnet describe`."""

import json

import pytest

from ilnet import chemistry
from ilnet.chemistry import gas, liquid
from ilnet.errors import InputError

SPECIES = """
[cations]
dmim = "CCCCCCCCCCn1cc[n+](C)c1"
thio = "CCCC[S+]1CCCC1"

[gases.R32]
omega = 0.3

[gases.mine]
smiles = "FC(F)C(F)(F)C(F)(F)C(F)OC(F)F"
Tc_K = 500
Pc_MPa = 2.5
omega = 0.4
Zc = 0.25

[liquids."[bmim][PF6]"]
Tc_K = 800

[liquids.antimonate]
smiles = "CCCC[S+]1CCCCC1.F[Sb-](F)(F)(F)(F)F"
Tc_K = 700
Pc_MPa = 1.6
omega = 0.8
Vc_cm3_mol = 800
"""


@pytest.fixture
def use_file(tmp_path, monkeypatch):
    def use(text):
        (tmp_path / "species.toml").write_text(text)
        monkeypatch.setenv("ILNET_SPECIES", str(tmp_path / "species.toml"))

    return use


def test_constants_are_overridden_in_every_spelling_while_the_file_is_in_use(use_file, monkeypatch):
    before = liquid("[C4mim][PF6]")
    use_file(SPECIES)
    after = liquid("[C4mim][PF6]")
    assert (after.Tc, after.Pc, after.Vc) == (800, before.Pc, before.Vc)
    assert after.Zc == pytest.approx(before.Zc * before.Tc / 800)
    assert gas("difluoromethane").omega == 0.3
    use_file(SPECIES.replace("Tc_K = 800", "Tc_K = 810.5"))
    assert liquid("[C4mim][PF6]").Tc == 810.5
    monkeypatch.delenv("ILNET_SPECIES")
    assert liquid("[C4mim][PF6]") == before


def test_new_species(use_file):
    use_file(SPECIES)
    assert liquid("[dmim][Cl]").name == "[C10mim][Cl]"
    assert liquid("CCCC[S+]1CCCC1.[Cl-]").name == "[thio][Cl]"
    assert gas(gas("mine").smiles).name == "mine"
    assert gas("mine").Vc == pytest.approx(0.25 * 8.314463 * 500 / 2.5)
    assert gas("mine") in chemistry.known_gases()
    found = liquid("F[Sb-](F)(F)(F)(F)F.CCCC[S+]1CCCCC1")
    assert (found.name, found.Tc, found.groups) == ("antimonate", 700, {})
    assert 500 < found.Tb < 700


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,Tc\nR32,300", "not TOML"),
        ("[solvents]", "not one of the sections"),
        ("[gases.R32]\nTc = 300", "'Tc' is not one of the keys"),
        ("[gases.R32]\nPc_MPa = 5782", "Pc_MPa must be a number"),
        ("[gases.R32]\nomega = nan", "omega must be a number"),
        ('[gases.R32]\nTc_K = "351"', "Tc_K is the text '351'"),
        ("[gases.new]\nTc_K = 300", "needs a smiles"),
        ('[gases.new]\nsmiles = "FC(F)C(F)(F)C(F)(F)C(F)OC(F)F"', "a new gas needs Tc_K"),
        ('[gases.CO2]\nsmiles = "CC"', "already means"),
        ('[cations]\nbmim = "C[N+](C)(C)C"', "already means"),
        ('[anions]\nmine = "CC(=O)O"', "one anion"),
        ('[liquids."[bmin][PF6]"]\nTc_K = 700', "unknown cation"),
    ],
)
def test_mistakes_name_the_file_and_the_entry(use_file, text, message):
    use_file(text)
    with pytest.raises(InputError, match=f"species.toml.*{message}"):
        gas("CO2")


def test_describe(ilnet_cli):
    salt, refrigerant = json.loads(ilnet_cli("describe", "bmimPF6", "R134a", "--json").stdout)
    columns = "name smiles M_g_mol Tb_K Tc_K Pc_MPa Vc_cm3_mol omega Zc groups"
    assert list(salt) == columns.split()
    assert (salt["name"], salt["groups"]["-F"]) == ("[bmim][PF6]", 6)
    assert refrigerant["Tc_K"] == pytest.approx(374.21, abs=0.01)
    assert "500 g/mol" in ilnet_cli("describe", "[P66614][TMPP]").stderr
    assert "Tf2N" in ilnet_cli("describe", "--list", "anions").stdout
    assert "[C12mim]" in ilnet_cli("describe", "[dmim][Cl]", status=2).stderr
