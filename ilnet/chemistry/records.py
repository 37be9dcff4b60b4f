"""What a name resolves to. All of these are immutable and hashable."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

IonKind = Literal["cation", "anion"]


@dataclass(frozen=True)
class Structure:
    """A chemical identity. `name` and `smiles` are the same however it was spelt or drawn."""

    name: str
    smiles: str
    M: float  # g/mol


@dataclass(frozen=True)
class Ion(Structure):
    """A cation or an anion, named by its abbreviation without brackets, or else by its SMILES."""


@dataclass(frozen=True)
class Salt(Structure):
    """An ionic liquid's structure alone, which exists even where its constants do not."""

    cation: Ion = field(hash=False)  # `smiles` has both, and caches hash a salt at every turn
    anion: Ion = field(hash=False)

    @property
    def has_unphysical_constants(self) -> bool:
        """A structure alone has none."""
        return False


@dataclass(frozen=True)
class Solute(Structure):
    """A neutral molecule's structure alone, which exists even where its constants do not."""


@dataclass(frozen=True)
class Species(Structure):
    """A substance with critical constants."""

    Tb: float  # normal boiling point, K
    Tc: float  # K
    Pc: float  # MPa
    Vc: float  # cm³/mol
    omega: float
    Zc: float
    groups: Mapping[str, int] = field(hash=False)  # empty if they do not cover every atom
    notes: tuple[str, ...]  # reasons to distrust the constants


@dataclass(frozen=True)
class Gas(Species, Solute):
    """A solute, with tabulated constants."""

    @property
    def is_water(self) -> bool:
        return self.smiles == "O"


@dataclass(frozen=True)
class Liquid(Species, Salt):
    """An ionic liquid, with constants estimated from its groups unless the user gave them."""

    @property
    def has_unphysical_constants(self) -> bool:
        """Whether ω is negative, as the group method makes it where it has broken down."""
        return self.omega < 0
