"""Any neutral molecule as a solute."""

import pytest
from rdkit import Chem

from ilnet import chemistry
from ilnet.errors import InputError


@pytest.mark.parametrize(
    ("text", "smiles", "M"),
    [
        ("toluene", "c1ccccc1C", 92.14),
        ("1-nitropropane", "[O-][N+](=O)CCC", 89.09),
        ("caffeine", "CN1C=NC2=C1C(=O)N(C(=O)N2C)C", 194.19),
        ("2-methylfuran", "CC1=CC=CO1", 82.10),
        ("FC(F)(F)CO", "OCC(F)(F)F", 100.04),
    ],
)
def test_a_solute_is_read_and_its_name_is_read_back(text, smiles, M):
    solute = chemistry.solute(text)
    assert Chem.CanonSmiles(solute.smiles) == Chem.CanonSmiles(smiles)
    assert pytest.approx(M, abs=0.01) == solute.M
    assert chemistry.solute(solute.name) == chemistry.solute(smiles) == solute


def test_a_solute_with_no_constants_is_still_no_gas():
    assert not isinstance(chemistry.solute("2-methylfuran"), chemistry.Gas)
    with pytest.raises(InputError, match="unknown gas"):
        chemistry.gas("2-methylfuran")
    assert chemistry.solute("HFC-32") == chemistry.gas("R-32")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CC(=O)[O-]", "is charged"),
        ("acetate", "is charged"),
        ("[bmim]", "is charged"),
        ("[bmim][PF6]", "is a salt"),
        ("sodium chloride", "is a salt"),
        ("CCO.O", "is a mixture"),
        ("toluene + heptane", "is a mixture"),
        ("R-410A", "is a blend"),
        ("C4H10", "several isomers"),
        ("CC*", "wildcard"),
        ("tolune", "unknown solute.*toluene"),
    ],
)
def test_what_is_not_one_neutral_molecule_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        chemistry.solute(text)
