"""A salt whose proton is drawn on another atom than usual."""

import warnings

import pytest

import ilnet
from ilnet import chemistry
from ilnet.chemistry.reactivity import reaction
from ilnet.errors import InputWarning

ON_THE_AMINE = "CN(C)C(=N)[NH+](C)C.CC(O)C(=O)[O-]"
CARBANION = "CCCC[P+](CCCC)(CCCC)CCCC.[c-]1nc[nH]n1"


@pytest.mark.parametrize(
    ("drawn", "usual"),
    [
        (ON_THE_AMINE, "1,1,3,3-tetramethylguanidinium lactate"),
        (CARBANION, "tetrabutylphosphonium 1,2,4-triazolide"),
        ("C[NH+]1C=CN=C1.[Cl-]", "1-methylimidazolium chloride"),
        ("C1CCC2=NCCC[NH+]2CC1.CC(=O)[O-]", "[DBUH][Ac]"),
        ("C[N+](C)(C)CCO.OC(=O)c1ccccc1[O-]", "choline salicylate"),
        ("CCn1cc[n+](C)c1.[NH-]CC(=O)O", "[emim][Gly]"),
    ],
)
def test_it_is_kept_as_drawn_and_the_warning_names_the_usual_form(drawn, usual):
    with pytest.warns(InputWarning, match="proton on another atom") as told:
        found = ilnet.species(drawn)
    assert found.smiles != chemistry.structure(usual).smiles
    with warnings.catch_warnings(action="error"):
        assert ilnet.species(str(told[0].message).split()[-1]) == ilnet.species(usual)


def test_usual_drawings_get_no_warning():
    salts = [f"{ion.smiles}.[Cl-]" for ion in chemistry.known_cations()]
    salts += [f"C[N+](C)(C)C.{ion.smiles}" for ion in chemistry.known_anions()]
    with warnings.catch_warnings(action="error"):
        chemistry.warn_of_protons([*salts, "choline aspartate", "no salt", None])


def test_a_triazolide_reacts_however_it_is_drawn():
    assert "azolide" in reaction(chemistry.gas("CO2"), chemistry.structure(CARBANION))


def test_an_answer_comes_with_the_warning(tmp_path):
    (path := tmp_path / "salts.csv").write_text(f"liquid\n[bmim][PF6]\n{ON_THE_AMINE}\n")
    for ask in (
        lambda: ilnet.estimate(ON_THE_AMINE, properties=["density"]),
        lambda: ilnet.estimate_file(path, properties=["density"]),
        lambda: ilnet.load().predict("CO2", [ON_THE_AMINE], 313.15, 1.0),
    ):
        with pytest.warns(InputWarning, match=r"usual form, \[TMG\]\[Lac\]"):
            ask()
