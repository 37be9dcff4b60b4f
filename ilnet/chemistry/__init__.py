"""From a name to a species: its structure, groups and critical constants."""

from ilnet.chemistry.groups import assign_groups
from ilnet.chemistry.lookup import (
    anion,
    cation,
    combine,
    described,
    full_name,
    gas,
    known_anions,
    known_cations,
    known_gases,
    known_liquids,
    liquid,
    readable_name,
    solute,
    species,
    structure,
    with_constants,
)
from ilnet.chemistry.records import Gas, Ion, Liquid, Salt, Solute, Species

__all__ = [
    "Gas",
    "Ion",
    "Liquid",
    "Salt",
    "Solute",
    "Species",
    "anion",
    "assign_groups",
    "cation",
    "combine",
    "described",
    "full_name",
    "gas",
    "known_anions",
    "known_cations",
    "known_gases",
    "known_liquids",
    "liquid",
    "readable_name",
    "solute",
    "species",
    "structure",
    "with_constants",
]
