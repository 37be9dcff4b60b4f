"""Spellings of liquids and gases."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ilnet import chemistry
from ilnet.chemistry import Gas, gas, liquid, species, structure
from ilnet.chemistry.lookup import is_known
from ilnet.chemistry.molecules import canonical_ion
from ilnet.chemistry.names.ilthermo import reported_salts
from ilnet.chemistry.packaged import listed, read_table
from ilnet.errors import InputError

TF2N = "FC(F)(F)S(=O)(=O)[N-]S(=O)(=O)C(F)(F)F"


@pytest.mark.parametrize(
    "text",
    [
        "[bmim][PF6]", "(Bmim)(PF6)", "[C4mim][PF6]", "[C4C1im]+[PF6]-", "bmimPF6", "[BMIM] [PF₆]",
        "[C1C4im][PF6]", "[bmim+][PF6-]", "BMIM-PF6", "bmim PF6", "[bmim]PF6", "[C₄mim]⁺[PF₆]⁻",
        " [bmim][PF6]\u00a0", "1-butyl-3-methylimidazolium hexafluorophosphate",
        "1-n-Butyl-3-methyl-imidazolium hexafluorophosphate",
        "3-butyl-1-methyl-1H-imidazol-3-ium hexafluorophosphate",
        "1H-imidazolium, 3-butyl-1-methyl-, hexafluorophosphate",
        "1\u2010butyl\u20103\u2010methylimidazolium PF6", "F[P-](F)(F)(F)(F)F.C[n+]1ccn(CCCC)c1",
    ],
)  # fmt: skip
def test_spellings_of_one_liquid(text):
    assert liquid(text) == species(text) == liquid("CCCCn1cc[n+](C)c1.F[P-](F)(F)(F)(F)F")
    assert liquid(text).name == "[bmim][PF6]"


@pytest.mark.parametrize(
    ("text", "smiles"),
    [
        *((f"[emim][{a}]", f"CCn1cc[n+](C)c1.{TF2N}") for a in ("Tf2N", "NTf2", "TFSI", "bti")),
        ("emim bis[(trifluoromethane)sulphonyl]amide", f"CCn1cc[n+](C)c1.{TF2N}"),
        ("[C14mim][C6SO4]", "C" * 14 + "n1cc[n+](C)c1.CCCCCCOS(=O)(=O)[O-]"),
        ("[(C6)2im]Br", "CCCCCCn1cc[n+](CCCCCC)c1.[Br-]"),
        ("[P666(14)][Cl]", "C" * 14 + "[P+](CCCCCC)(CCCCCC)CCCCCC.[Cl-]"),
        ("[P14,6,6,6][Cl]", "C" * 14 + "[P+](CCCCCC)(CCCCCC)CCCCCC.[Cl-]"),
        ("[N11112][I]", "C" * 12 + "[N+](C)(C)C.[I-]"),
        ("[N222H][C3CO2]", "CC[NH+](CC)CC.CCCC(=O)[O-]"),
        ("[S221][DCA]", "CC[S+](C)CC.N#C[N-]C#N"),
        ("[Pyr14][FSI]", "CCCC[N+]1(C)CCCC1.FS(=O)(=O)[N-]S(=O)(=O)F"),
        ("tributyltetradecylphosphonium nonanoate", "[P44414][C8CO2]"),
        ("N-heptyl-3,5-dimethylpyridinium dipropyl phosphate",
         "CCCCCCC[n+]1cc(C)cc(C)c1.CCCOP(=O)([O-])OCCC"),
        ("1-(2-hydroxyethyl)-2,3-dimethylimidazolium iodide", "OCCn1cc[n+](C)c1C.[I-]"),
        ("1-methylimidazolium chloride", "Cn1cc[nH+]c1.[Cl-]"),
        ("1-nonyl-3-vinylimidazolium 4-nitropyrazolide",
         "CCCCCCCCCn1cc[n+](C=C)c1.O=[N+]([O-])c1cn[n-]c1"),
        ("[emim][MeOHPO2]", "CCN1C=C[N+](=C1)C.CO[P+](=O)[O-]"),  # as PubChem draws it
    ],
)  # fmt: skip
def test_names_give_the_structure_drawn(text, smiles):
    assert structure(text) == structure(smiles)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("1-butyl-1-methylpyrrolidinium", "Pyrr4,1 Pyr41 PYR1,4 Py1,4 P4,1 C4,1pyr BuMePyrr"),
        ("1-dodecyl-1-methylpyrrolidinium", "Pyr12,1 Pyrr1,12 Pyr1(12)"),
        ("1-dodecyl-1-butylpyrrolidinium", "Pyr12,4 Pyrr4,12"),
        ("1-butyl-1-ethylpyrrolidinium", "Pyr24 Pyrr4,2"),
        ("1-butylpyrrolidinium", "PyrH4"),
        ("1-methyl-1-propylpiperidinium", "Pip3,1 Pip31 PP1,3"),
        ("4-ethyl-4-methylmorpholinium", "Mor2,1 Morph21 C1C2mor C2C1morph"),
        ("1-butyl-3-methylimidazolium", "Im4,1 Im14"),
    ],
)
def test_a_rings_chains_come_in_either_order(name, spellings):
    for text in spellings.split():
        assert structure(f"[{text}][Tf2N]") == structure(f"{name} Tf2N"), text


def test_each_choice_for_an_ambiguous_abbreviation_is_read_as_it_is_explained():
    for row in read_table("ambiguous"):
        read = getattr(chemistry, row["kind"])
        choices = re.findall(r"\[(\S+)\] \((.*?)\)(?=, | or |$)", row["choices"])
        for short, words in choices:
            assert read(short) == read(words + "imidazolium" * words.endswith("-methyl")), short


@pytest.mark.parametrize("kind", ["cation", "anion"])
def test_every_tabulated_name_means_its_own_row(kind):
    for row in read_table(f"{kind}s"):
        for text in (row["name"], *listed(row["aliases"])):
            ion = getattr(chemistry, kind)(text)
            assert (ion.name, ion.smiles) == (row["name"], canonical_ion(row["smiles"]))


@given(st.sampled_from(chemistry.known_cations()), st.sampled_from(chemistry.known_anions()))
def test_any_cation_combines_with_any_anion(cation, anion):
    salt = chemistry.combine(cation, anion)
    assert liquid(salt.name) == liquid(salt.smiles) == salt
    assert pytest.approx(cation.M + anion.M) == salt.M


@given(st.sampled_from("NP"), st.lists(st.integers(1, 22), min_size=4, max_size=4))
def test_an_onium_is_named_so_that_it_resolves_back(centre, lengths):
    salt = structure(f"[{centre}+]" + "".join(f"({'C' * n})" for n in lengths) + ".[Cl-]")
    assert salt.name.startswith(f"[{centre}")
    assert structure(salt.name) == structure(f"[{centre}{','.join(map(str, lengths))}]Cl") == salt


def test_ilthermo_salts_resolve_by_structure_and_by_name():
    salts = {name: smiles for name, smiles in reported_salts().items() if smiles.count(".") == 1}
    resolved, disagree = 0, []
    for name, smiles in salts.items():
        try:
            found = liquid(smiles)
        except InputError as error:
            assert "atoms left over" in str(error) or "hydrochloride" in name
            continue
        resolved += 1
        if liquid(name) != found:
            disagree.append(name)
    assert resolved >= 0.93 * len(salts)
    assert len(disagree) <= 0.003 * len(salts), disagree  # docs/reference/species.md lists them


def test_known_liquids_are_organic_salts_with_constants():
    names = {found.name for found in chemistry.known_liquids()}
    assert {"[bmim][PF6]", "[P66614][Cl]"} <= names
    assert not {"[bmim][SbF6]", "[N0000][Cl]"} & names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[dmim][Cl]", r"\[mmim\].*\[C10mim\].*\[C12mim\]"),
        ("dmimCl", "several meanings"),
        ("[bmpy][Tf2N]", r"\[C4mpy\].*\[C4mpyr\]"),
        ("[N21125][Cl]", r"ambiguous; write \[N1,2,5,12\] or \[N2,2,5,11\]"),
        ("[bmin][PF6]", r"unknown cation 'bmin' \(nearest known: \[bmim\]"),
        ("[bmim][PF7]", r"unknown anion 'PF7'.*\[PF6\]"),
        ("1-butyl-3-methylimidazolum chloride", "nearest known: 1-butyl-3-methylimidazolium"),
        ("(ethylhexyl)dimethylammonium chloride", "unknown cation"),
        ("1,1-dibutylimidazolium chloride", "unknown cation"),
        ("[emim][SbF6]", "atoms left over: 1 Sb"),
        ("[Pyr1201][Cl]", "unknown cation"),  # a misprint of Pyr1,2O1
        ("[bmim]", "not a salt"),
        ("CCN.CC(=O)O", "charge 0, 0"),
        ("CCn1cc[n+](C)c.[Cl-]", "not a valid SMILES"),
        ("C" * 100_000, "may have 500"),
        ("C" * 200 + "[NH3+].[Cl-]", "150 heavy atoms"),
        (" ", "empty"),
        ("R-33", "nearest known: R-32"),
        ("R-410A", "blend"),
        ("R1234ze", r"R-1234ze\(E\) or R-1234ze\(Z\)"),
        ("C2H2F4", "R-134 or R-134a"),
    ],
    ids=lambda value: value[:30],
)
def test_mistakes_are_explained(text, message):
    with pytest.raises(InputError, match=message):
        species(text)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("R-32", ["R32", "r 32", "HFC-32", "difluoromethane", "CH2F2", "75-10-5", "C(F)F"]),
        ("R-134a", ["R134A", "1,1,1,2-Tetrafluoroethane", "CF3CH2F", "811-97-2"]),
        ("R-134", ["R134", "FC(F)C(F)F"]),
        ("R-1336mzz(E)", ["R1336mzz(E) ", "HFO-1336mzzE", "FC(F)(F)/C=C/C(F)(F)F"]),
        ("CO2", ["co2", "CO₂", "Carbon dioxide", "R-744", "124-38-9"]),
        ("CO", ["CO", "carbon monoxide"]),
        ("H2S", ["hydrogen sulphide"]),
        ("N2O", ["N#[N+][O-]"]),
        ("methane", ["CH4"]),
        ("toluene", ["Toluene", "108-88-3", "Cc1ccccc1"]),  # from `chemicals`
    ],
)
def test_spellings_of_one_gas(name, spellings):
    assert {gas(text).name for text in spellings} == {name}


def test_every_gas_resolves_back_from_its_name_and_smiles():
    for found in (*chemistry.known_gases(), gas("methanol"), gas("hexane")):
        assert species(found.name) == found
        assert gas(found.smiles) == found


@pytest.mark.parametrize("text", ["[bmim][PF6]", "choline chloride", "ammonium chloride", "TFA"])
def test_a_liquid_or_an_ion_is_never_a_gas(text):
    with pytest.raises(InputError):
        gas(text)


def test_a_gas_is_never_a_liquid():
    for found in chemistry.known_gases():
        with pytest.raises(InputError, match="is a gas"):
            liquid(found.name)


def test_ucrail_names_its_species_as_ilnet_does(measured):
    import openpyxl

    book = openpyxl.load_workbook(measured / "ucrail.xlsx", read_only=True)
    lookups = iter([gas, chemistry.cation, chemistry.anion])
    count = 0
    for sheet in ("Table S1. F-gases", "Table S2. ILs"):
        for row in book[sheet].iter_rows(values_only=True):
            cells = [cell for cell in row if cell is not None]
            if cells[:1] == ["No."]:
                lookup = next(lookups)
            elif cells and isinstance(cells[0], int):
                assert lookup(cells[1]) == lookup(cells[2])
                count += 1
    assert count == 31 + 17 + 23


PIECES = [
    *"[]()+-,. 0124CNPSFHnc=#/\\%@*\0²é", "mim", "im", "Cl", "PF6", "[Cl-]", "[N+]", "[O-]", "[H]",
    "c1ccccc1", "methyl", "tri", "ammonium", "imidazolium", "R", "[bmim]", "[2H]", "->", ":",
]  # fmt: skip


@settings(max_examples=250)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=20))
def test_any_text_resolves_or_is_refused_in_one_line(text):
    try:
        found = species(text)
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert (gas if isinstance(found, Gas) else liquid)(found.name) == found


def test_a_salt_is_known_just_if_it_is_listed():
    listed = chemistry.known_liquids()
    assert all(map(is_known, listed))
    new = chemistry.liquid("[C17mim][SCN]")
    assert new not in listed
    assert not is_known(new)
