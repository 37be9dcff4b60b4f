"""Pairs of gas and liquid that are known to react, and the site at which they do."""

from functools import cache
from typing import NamedTuple

from rdkit import Chem

from ilnet.chemistry.packaged import listed, read_table
from ilnet.chemistry.precomputed import precomputed
from ilnet.chemistry.records import Gas, Salt

# Kinds of cation, by the first that matches. An acidic C-H takes part in the reaction, as a carbene
# or an ylide. A proton ties up the base, but hardly does if it comes from a superbase.
_CATIONS = {
    "superbase": "[$([NX3;!H0][C,P]=[N+]),$([N+;!H0]=[C,P]N),$([NX3;!H0][C,P;+](N))]",
    "protic": "[$([#7+;!H0]),$([nH]:c:[n+])]",
    "imidazolium": "[$([cH]([n+])[nX3]),$([cH]([n+])s)]",
    "phosphonium": "[P+][CX4;!H0]",
    "other": "*",
}
_AMINE = "[NX3+0;!H0;!$(N[C,S,P]=[O,S,N]);!$(N[a]);!$(NC=C);!$(NC#N)]"
_AMINE_FAMILIES = ("amino acid", "amine")
_PER_FURTHER_AMINE = 0.5  # moles of CO2, as one amine forms the carbamate and one takes its proton


class Site(NamedTuple):
    """Where a liquid binds a gas, as the rules of `tables/reactions.csv` see it.

    Attributes:
        name: in words, such as "an azolide anion".
        capacity: the moles of gas in a mole of salt, if the reaction went to its end.
        pKa_shift: how much more basic it is than its family's usual member, roughly.
        cation: its kind: superbase, protic, imidazolium, phosphonium or other.
        thickens: whether it forms a carbamate, whose hydrogen bonds make the loaded liquid far more
            viscous (Gutowski and Maginn, J. Am. Chem. Soc. 130 (2008) 14690).
    """

    family: str
    name: str
    capacity: float
    pKa_shift: float
    cation: str
    thickens: bool


def reaction(gas: Gas, liquid: Salt) -> str:
    """How `gas` binds chemically in `liquid`, or "" if no listed reaction applies."""
    row = _first_rule(gas.name, liquid.cation.smiles, liquid.anion.smiles)
    return f"{gas.name} can react with {row['site']}" if row else ""


def site_of(gas: Gas, liquid: Salt) -> Site | None:
    """The one that binds `gas` most strongly, with room for what further amines add.

    >>> from ilnet import chemistry
    >>> site = site_of(chemistry.gas("CO2"), chemistry.liquid("[P66614][Lys]"))
    >>> site.family, site.capacity, site.cation
    ('amino acid', 1.5, 'phosphonium')
    """
    cation, anion = liquid.cation.smiles, liquid.anion.smiles
    if not (row := _first_rule(gas.name, cation, anion)):
        return None
    family, capacity = row["family"], float(row["capacity"])
    amines = _count(cation, _AMINE) + _count(anion, _AMINE)
    has_carbamate = gas.name == "CO2" and amines > 0 and not family.endswith("carboxylate")
    if has_carbamate:
        capacity += _PER_FURTHER_AMINE * (amines - (family in _AMINE_FAMILIES))
    shift, kind = _pKa_shift(anion, family), _kind_of_cation(cation)
    return Site(family, row["site"], capacity, shift, kind, thickens=has_carbamate)


def _first_rule(gas: str, cation: str, anion: str) -> dict[str, str] | None:
    rules = _rules_for(gas)
    on = {"cation": _sites(cation), "anion": _sites(anion)} if rules else {}
    for place, row in rules:
        has_site = any(place in own for ion, own in on.items() if row["ion"] in (ion, ""))
        if has_site and (not row["cations"] or _kind_of_cation(cation) in listed(row["cations"])):
            return row
    return None


@cache
def _rules_for(gas: str) -> list[tuple[int, dict[str, str]]]:
    return [(n, row) for n, row in enumerate(_table("reactions")) if gas in row["gases"].split()]


@precomputed()
def _sites(smiles: str) -> list[int]:
    """The places of the rules whose site this ion has."""
    ion, rules = Chem.MolFromSmiles(smiles), enumerate(_table("reactions"))
    return [place for place, row in rules if ion.HasSubstructMatch(_pattern(row["smarts"]))]


@cache
def _kind_of_cation(smiles: str) -> str:
    return next(kind for kind, smarts in _CATIONS.items() if _count(smiles, smarts))


@cache
def _pKa_shift(anion: str, family: str) -> float:
    """The site's pKa by Hammett's equation, pKa = pKa₀ - ρ Σσ, less its usual member's."""
    rows = [row for row in _table("site_bases") if family in listed(row["family"])]
    if not rows:
        return 0.0
    parent = next(row for row in rows if _count(anion, row["smarts"]))
    sigma = sum(
        float(row["sigma"]) * _count(anion, row["smarts"]) for row in _table("substituents")
    )
    return float(parent["pKa"]) - float(parent["rho"]) * sigma - float(rows[-1]["pKa"])


@cache
def _count(smiles: str, smarts: str) -> int:
    """Of the atoms at which the pattern can start."""
    matches = Chem.MolFromSmiles(smiles).GetSubstructMatches(_pattern(smarts))
    return len({match[0] for match in matches})


_table, _pattern = cache(read_table), cache(Chem.MolFromSmarts)
