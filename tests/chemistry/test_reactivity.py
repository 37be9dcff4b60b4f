"""Which anions bind CO2."""

import pytest

from ilnet import chemistry
from ilnet.chemistry.reactivity import reaction, site_of


@pytest.mark.parametrize(
    ("anion", "reacts"),
    [
        ("c1cn[n-]n1", True),
        ("[c-]1c[nH]nn1", True),  # the same triazolide, drawn as a carbanion
        ("O=C1CCC[N-]1", True),
        ("O=C1CCC(=O)[N-]1", True),
        ("CC1=CC(=O)[N-]S(=O)(=O)O1", False),
        ("O=C([N-]C(=O)C(F)(F)F)C(F)(F)F", False),
        ("N#C[C-](C#N)C#N", False),
    ],
)
def test_an_anion_reacts_if_it_is_a_strong_base_however_it_is_drawn(anion, reacts):
    liquid = chemistry.liquid(f"CCn1cc[n+](C)c1.{anion}")
    assert bool(reaction(chemistry.gas("CO2"), liquid)) == reacts


def site(liquid, gas="CO2"):
    return site_of(chemistry.gas(gas), chemistry.liquid(liquid))


@pytest.mark.parametrize(
    ("liquid", "family", "capacity", "cation"),
    [
        ("[P2228][2-CNpyr]", "azolide", 1, "phosphonium"),
        ("[emim][Gly]", "amino acid", 1, "imidazolium"),
        ("[Ch][Lys]", "amino acid", 1.5, "other"),
        ("[emim][Ac]", "carboxylate", 0.5, "imidazolium"),
        ("CCCCn1cc[n+](C)c1C.CC(=O)[O-]", "carboxylate", 0.5, "other"),  # no C-H between its N
        ("CCn1cc[n+](C)c1.NC(CC(=O)O)C(=O)[O-]", "carboxylate", 0.5, "imidazolium"),
        ("[2-HEA][Ac]", "protic carboxylate", 0.5, "protic"),
        ("[TMG][Lac]", "protic carboxylate", 0.5, "superbase"),
        ("C[N+]1=C2NCCCN2CCC1.[O-]CC(F)(F)F", "phenolate", 1, "superbase"),
        ("CCCCn1cc[n+](CCCN)c1.F[B-](F)(F)F", "amine", 0.5, "imidazolium"),
        ("NCC[NH2+]CCN.CC(=O)[O-]", "amine", 1, "protic"),
        ("[N4444][OH]", "hydroxide", 1, "other"),
    ],
)
def test_a_site_has_its_family_and_the_capacity_of_its_reaction(liquid, family, capacity, cation):
    found = site(liquid)
    assert (found.family, found.capacity, found.cation) == (family, capacity, cation)
    assert found.thickens == family.startswith("amin")


@pytest.mark.parametrize(
    "anions",
    [
        # In the order of their acids' pKa in Bordwell's table for DMSO.
        ["c1nnn[n-]1", "c1ccc2n[n-]nc2c1", "c1cn[n-]n1", "c1nnc[n-]1", "c1cc[n-]c1"],
        ["[O-]c1ccc([N+](=O)[O-])cc1", "[O-]c1ccc(C#N)cc1", "[O-]c1ccc(Cl)cc1", "[O-]c1ccccc1"],
    ],
)  # fmt: skip
def test_basicities_come_in_the_measured_order(anions):
    shifts = [site(f"CCCC[P+](CCCC)(CCCC)CCCC.{anion}").pKa_shift for anion in anions]
    assert shifts == sorted(set(shifts))


def test_an_amine_beside_a_stronger_site_adds_to_it_and_thickens():
    found = site("Cn1cc[n+](CCCN)c1.c1c[n-]cn1")
    assert (found.family, found.capacity, found.thickens) == ("azolide", 1.5, True)


def test_an_azolide_has_one_site_however_it_is_drawn():
    assert site("CCn1cc[n+](C)c1.[c-]1nc[nH]n1") == site("CCn1cc[n+](C)c1.c1nnc[n-]1")


def test_a_physical_solvent_has_no_site():
    assert site("[bmim][PF6]") is None
    assert site("[emim][Ac]", "N2") is None
