"""Families of systems whose curves look alike, and so are drawn from one population."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache

from ilnet.chemistry import Gas
from ilnet.features.counts import count
from ilnet.models.hybrid.basis import OF_GASES, OF_WATER, USUAL_ACTIVITY, Form

# A gas that a config keeps `separate` is a family too, which goes by its SMILES as water's does.
GENERAL, LIGHT, BONDING, WATER = "general", "light", "bonding", "O"

_LIGHT_BELOW_K = 250.0  # of the critical temperature: such a gas is far from condensing
# Strong bases and acids, as NH3, SO2 and HCl. They single out the ions that they can bond with, so
# their solubilities vary far more from one liquid to the next.
_BONDING = "[$([NX3;!$(N=O)]),$(S(=O)=O),$([F,Cl,Br]-[H])]"
_FEWEST_GASES = {LIGHT: 3, BONDING: 2}  # with fewer, they count as general ones
# The activity at which a family's level is taken: near its data, where the level is best known.
_ANCHORS = {LIGHT: 0.01, WATER: 0.6}


def families_of(gases: Collection[Gas], separate: Collection[str]) -> list[str]:
    """Those that `gases` call for. The first takes any gas that has none."""
    own = sorted({gas.smiles for gas in gases} & {*separate, WATER})
    kinds = Counter(_kind_of(gas) for gas in gases if gas.smiles not in own)
    special = [kind for kind, fewest in _FEWEST_GASES.items() if kinds[kind] >= fewest]
    has_general = any(kind not in special for kind in kinds)
    return [*[GENERAL] * has_general, *own, *special]


def family_of(gas: Gas, families: Sequence[str]) -> int:
    return next(
        (families.index(name) for name in (gas.smiles, _kind_of(gas)) if name in families), 0
    )


def form_of(families: Sequence[str]) -> Form:
    return OF_WATER if WATER in families else OF_GASES


def anchor_of(family: str) -> float:
    return _ANCHORS.get(family, USUAL_ACTIVITY)


def is_stiff(family: str) -> bool:
    """Whether its curves may not bend at low activities. For a gas far from condensing, those are
    pressures at which a bend is one laboratory's error."""
    return family not in (GENERAL, BONDING, WATER)


@cache
def _kind_of(gas: Gas) -> str:
    if gas.Tc < _LIGHT_BELOW_K:
        return LIGHT
    return BONDING if count(gas.smiles, _BONDING) else GENERAL
