"""Counts of the Lydersen-Joback-Reid groups, from which the critical constants are estimated."""

from ilnet import chemistry
from ilnet.chemistry import Salt, Species
from ilnet.chemistry.packaged import read_table
from ilnet.chemistry.records import Structure
from ilnet.errors import InputError
from ilnet.features.featuriser import SpeciesFeaturiser
from ilnet.registry import register

_GROUPS = tuple(dict.fromkeys(row["group"] for row in read_table("groups")))


@register("groups")
class Groups(SpeciesFeaturiser):
    """T, P, and each species' molar mass and count of each group.

    The groups do not cover the smallest gases, such as water and methane, which have M alone.
    """

    gas_names = liquid_names = ("M", *_GROUPS)

    def of_gas(self, gas: Species) -> dict[str, float]:
        return {"M": gas.M} | {group: gas.groups.get(group, 0) for group in _GROUPS}

    def of_liquid(self, liquid: Species) -> dict[str, float]:
        return self.of_gas(liquid)

    def check(self, species: Structure) -> None:
        if not isinstance(species, Salt):
            super().check(species)
        elif not chemistry.with_constants(species).groups:
            raise InputError(f"the groups do not cover {species.name}")
