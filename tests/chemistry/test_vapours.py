"""Refrigerants, blends and other vapours by their short names, and the hints at unknown ones."""

import re
import warnings

import chemicals
import pytest
from CoolProp import CoolProp
from rdkit import Chem

from ilnet import chemistry, environment
from ilnet.chemistry import feeds, gas
from ilnet.chemistry.packaged import listed, read_table
from ilnet.errors import InputError, InputWarning


@pytest.mark.parametrize(
    ("text", "fluid"),
    [
        ("R-1224yd(Z)", "R1224YDZ"), ("HCFO-1224yd(Z)", "R1224YDZ"), ("R-1130(E)", "R1130(E)"),
        ("HCO-1130(E)", "R1130(E)"), ("HFE-143m", "HFE143m"), ("EtOH", "Ethanol"),
        ("CH3OH", "Methanol"), ("steam", "Water"), ("R-610", "DiethylEther"),
    ],
)  # fmt: skip
def test_a_vapour_has_coolprops_constants(text, fluid):
    if fluid not in CoolProp.FluidsList():
        pytest.skip("this version of CoolProp lacks the fluid")
    found = gas(text)
    assert found.Tc == pytest.approx(CoolProp.PropsSI("Tcrit", fluid), rel=0.005)
    assert found.Pc == pytest.approx(CoolProp.PropsSI("pcrit", fluid) / 1e6, rel=0.02)
    assert found.omega == pytest.approx(CoolProp.PropsSI("acentric", fluid), abs=0.01)


@pytest.mark.parametrize(
    ("text", "cas"),
    [
        ("THF", "109-99-9"), ("thf", "109-99-9"), ("trifluoroethanol", "75-89-8"),
        ("IPA", "67-63-0"), ("DMF", "68-12-2"), ("Halon 1301", "75-63-8"), ("HF", "7664-39-3"),
    ],
)  # fmt: skip
def test_a_short_name_has_the_constants_of_its_cas_number(text, cas):
    assert gas(text) == gas(cas) == chemistry.solute(text)
    assert (gas(text).Tc, gas(text).omega) == pytest.approx(
        (chemicals.Tc(cas), chemicals.omega(cas)), abs=1e-3
    )


def test_every_short_name_is_read_and_an_r_number_counts_its_atoms():
    """By ASHRAE's rule the digits are double bonds, carbons less one, hydrogens plus one, and F."""
    for row in read_table("short_names"):
        for name in listed(row["names"]):
            molecule = Chem.AddHs(Chem.MolFromSmiles(chemistry.solute(name).smiles))
            assert Chem.MolToInchi(molecule) == Chem.MolToInchi(Chem.MolFromSmiles(row["smiles"]))
            if number := re.fullmatch(r"R-E?(?!6)([0-9]{2,4})(?:[a-zB(].*)?", name):
                atoms = [atom.GetSymbol() for atom in molecule.GetAtoms()]
                C, H, F = map(atoms.count, "CHF")
                assert int(number[1]) == int(f"{row['smiles'].count('=')}{C - 1}{H + 1}{F}"), name


def test_a_short_name_with_two_meanings_names_the_other():
    with pytest.warns(InputWarning, match="also stands for tetrafluoroethylene"):
        assert gas("TFE") == gas("trifluoroethanol")
    assert gas("tetrafluoroethylene").smiles == "FC(F)=C(F)F"


def test_a_species_file_may_use_a_short_name(tmp_path):
    (tmp_path / "species.toml").write_text(
        '[gases.THF]\nomega = 0.3\n[gases.TFE]\nsmiles = "FC(F)=C(F)F"\n'
    )
    with environment.using({environment.SPECIES: str(tmp_path / "species.toml")}):
        assert gas("tetrahydrofuran").omega == 0.3
        assert gas("TFE").smiles == chemistry.solute("TFE").smiles == "FC(F)=C(F)F"


def test_a_blend_is_found_without_its_letter_if_it_has_only_one():
    with warnings.catch_warnings(action="error"):
        assert feeds.vapour("R-507") == feeds.vapour("hfc507a") == feeds.vapour("R-507A")
        assert list(feeds.vapour("R-50")) == [gas("methane")]
    with pytest.warns(InputWarning, match="taken for R-404A"):
        assert feeds.vapour("R404") == feeds.vapour("R-404A")
    with pytest.raises(InputError, match="write R-410A or R-410B"):
        feeds.vapour("R-410")
    with pytest.raises(InputError, match="give R-507A to `ilnet absorb`"):
        gas("R-507")


def test_every_blend_is_whole():
    for row in read_table("blends"):
        assert sum(map(float, listed(row["mass_pct"]))) == pytest.approx(100), row["name"]
        assert len(feeds.vapour(row["name"])) == len(listed(row["gases"]))


@pytest.mark.parametrize(
    ("text", "choices"),
    [("R-227", "R-227ea"), ("HFC-236", "R-236ea or R-236fa"), ("R-1224yd", "R-1224yd(Z)")],
)
def test_a_refrigerant_without_its_letters_is_refused_with_the_choices(text, choices):
    with pytest.raises(InputError, match=f"isomers; name one, such as {re.escape(choices)}$"):
        gas(text)


@pytest.mark.parametrize(
    ("text", "hint"),
    [("amonia", "NH3"), ("carbon dioxid", "CO2"), ("R-225ca", None), ("NO2", None),
     ("R-1233xf", None), ("hexafluoropropanol", None), ("isobutyne", None)],
)  # fmt: skip
def test_a_hint_is_a_slip_mended_and_never_another_gas(text, hint):
    with pytest.raises(InputError) as refusal:
        gas(text)
    assert re.findall(r"nearest known: (.*?)\)", str(refusal.value)) == ([hint] if hint else [])


@pytest.mark.parametrize("name", ["R-1233zd(Z)", "R-1224yd(E)"])
def test_an_unknown_isomer_is_not_advised_to_be_the_other(name):
    with pytest.raises(InputError, match="unknown gas") as refusal:
        chemistry.gas(name)
    assert str(refusal.value).count("R-12") == 1
