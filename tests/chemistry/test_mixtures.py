"""A purity beside a name is passed over, but a mixture is never read as one of its parts."""

import re
import time

import pytest

from ilnet import chemistry
from ilnet.chemistry import gas, species, structure
from ilnet.errors import InputError

SALT = "1-butyl-3-methylimidazolium chloride"
CHOLINE, EMIM = "C[N+](C)(C)CCO", "CCn1cc[n+](C)c1"


@pytest.mark.parametrize(
    "text",
    [
        "{}, 99%", "{}, >99%", "{} 99%", "{}, ≥98.0% (HPLC)", "{} (>99%, Iolitec)", "{}, 98+%",
        "{} 99,5 %", "{}, 97-99%", "{}, min. 98%", "{} 98% min", "{} (purity ≥ 99 wt%)", "99% {}",
        "{}, 99.5% - OP", "{} (electronic grade)", "{}, for synthesis", "{} ([bmim]Cl, 99%)",
        "{}, 99% ([bmim]Cl)", "anhydrous {}", "{}, BASF quality, ≥95%", "{}, technical grade",
        "{}, ≥99.0% (T), <200 ppm water", "{}, 98%, Thermo Scientific™", "{} (w > 0.99)",
        "{} (water < 0.5 %)", "{}, 99%, 25 g", "[bmim][Cl]99%", "CCCCn1cc[n+](C)c1.[Cl-], 99%",
        "{}, ≥97.0% (HPLC/T)", "{} >98.0%(N)", "{}, 97% (dry wt.)", "{} (0.99 mass fraction)",
        "{}99%", "{}, 99 percent", "neat {}", "dried {}", "{}, <5 ppm water",
    ],
)  # fmt: skip
def test_a_purity_or_a_grade_is_passed_over(text):
    assert structure(text.format(SALT)).name == "[bmim][Cl]"


@pytest.mark.parametrize(
    "text",
    [
        "[emim][Ac], 30% in MeOH", "1-ethyl-3-methylimidazolium chloride and zinc chloride (1:2)",
        f"{SALT}, 80% in water", f"{SALT}, 99% in water", f"{SALT}, 80%", f"{SALT}, >9.5%",
        f"{SALT} 1,99%", f"{SALT} 90 wt%", f"{SALT} (aq)", f"{SALT} 1.0 M", f"{SALT}, 5% water",
        f"{SALT} solution, 99%", f"{SALT} monohydrate, 99%", f"{SALT}·2H2O", f"{SALT} (x = 0.5)",
        f"{SALT} + water, 99%", "water-[bmim][BF4]", f"90% {SALT}", "[bmim][BF4] (1) + water (2)",
        "choline chloride:urea 1:2", "urea:choline chloride (2:1)", "choline chloride-urea",
        "ChCl:EG", "reline", "[emim]Cl-AlCl3", "LiTFSI/[emim][Tf2N]", "[bmim][PF6]/[emim][BF4]",
        "[emim][BF4]0.5[Tf2N]0.5", f"{CHOLINE}.[Cl-].O", f"{CHOLINE}.[Cl-].NC(N)=O.NC(N)=O",
        f"{EMIM}.{EMIM}.[Cl-].[Br-]", f"{EMIM}.[Cl-].Cl[Zn]Cl", f"{SALT} (LiCl)", f"{SALT} NaCl",
        f"{SALT} ([Li][Cl])", "1-butyl-3-methylimidazolium tetrafluoroborate, LiBF4",
    ],
)  # fmt: skip
def test_a_mixture_is_called_one_and_gets_no_advice_to_draw_it(text):
    for read in (structure, species):
        with pytest.raises(InputError, match=r"is a mixture.*mixtures are not modelled") as refusal:
            read(text)
        assert "SMILES" not in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        f"{SALT} sample 2",
        f"{SALT}, water 5000 ppm",
        f"{SALT} (0.5 mass fraction)",
        "[bmim][PF6] [emim][BF4]",
    ],
)
def test_what_may_be_a_mixture_is_refused_with_both_readings(text):
    with pytest.raises(InputError, match=r"(?i)remove it.*mixtures are not modelled"):
        structure(text)


@pytest.mark.parametrize("text", ["[bmin][PF6]", "[bmim]2[SO4]", "[Ca+2].[Cl-].[Cl-]"])
def test_one_substance_is_not_called_a_mixture(text):
    with pytest.raises(InputError) as refusal:
        structure(text)
    assert "mixture" not in str(refusal.value)


@pytest.mark.parametrize(
    ("drawn", "name"),
    [("CCN.CC(=O)O", "ethylammonium acetate"), (f"{EMIM}.[Cl-].{EMIM}.[Cl-]", "[emim][Cl]")],
)
def test_a_drawing_that_is_advised_is_the_salt(drawn, name):
    with pytest.raises(InputError) as refusal:
        structure(drawn)
    advised = re.search(r"(?:write|once, as) (\S+\])", str(refusal.value))[1]
    assert structure(advised) == structure(name)


def test_a_molecule_must_be_purer_than_a_salt():
    assert gas("carbon dioxide, 99.995%").name == "CO2"
    assert chemistry.solute("THF, anhydrous, ≥99.9%").smiles == "C1CCOC1"
    for text in ("CO2, 95%", "ethanol 96%", "propane, technical", "THF/water", "CO2 and N2"):
        with pytest.raises(InputError, match="is a mixture; name one pure gas"):
            species(text)


@pytest.mark.parametrize("piece", [", 99%", " (", ", ", "9", " -", "1:"])
def test_the_longest_name_is_settled_quickly(piece):
    structure(SALT)
    start = time.process_time()
    with pytest.raises(InputError):
        structure((SALT + piece * 500)[:499] + "x")
    assert time.process_time() - start < 5
