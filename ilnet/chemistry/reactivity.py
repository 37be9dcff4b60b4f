"""Pairs of gas and liquid that are known to react, which no model of physical solution covers."""

from functools import cache

from rdkit import Chem

from ilnet.chemistry.packaged import read_table
from ilnet.chemistry.records import Gas, Liquid


def reaction(gas: Gas, liquid: Liquid) -> str:
    """How `gas` binds chemically in `liquid`, or "" if no listed reaction applies."""
    for gases, pattern, site in _reactions():
        ions = (liquid.cation.smiles, liquid.anion.smiles)
        if gas.name in gases and any(_matches(ion, pattern) for ion in ions):
            return f"{gas.name} can react with {site}"
    return ""


@cache
def _reactions() -> list[tuple[list[str], str, str]]:
    rows = read_table("reactions")
    return [(row["gases"].split(), row["smarts"], row["site"]) for row in rows]


@cache
def _matches(smiles: str, smarts: str) -> bool:
    return Chem.MolFromSmiles(smiles).HasSubstructMatch(Chem.MolFromSmarts(smarts))
