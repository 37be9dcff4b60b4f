"""What the liquid of each row is: the salt alone, the salt with water, or something else."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.readers.cells import Block, quoted
from ilnet.readers.layout.titles import identified
from ilnet.readers.values.advice import as_share_of, renaming
from ilnet.readers.values.composition import CONVERTIBLE, mole_fractions
from ilnet.readers.values.conditions.roles import LIKE_A_SALT, Partner
from ilnet.readers.values.conditions.share_headers import (
    FRACTIONS,
    MASS,
    MOLE,
    THE_PARTNER,
    THE_SALT,
)
from ilnet.readers.values.conditions.shares import Share
from ilnet.readers.values.conditions.vocabulary import Objection, key, known, listed, of_each

# Up to these, water is what drying leaves. Published "pure" salts hold up to about 1,000 ppm by
# mass, which is 1 to 2 mol %. But whoever states mole fractions is mixing, so that limit is lower.
DRY = {MASS: 1e-3, MOLE: 5e-3}
# A supplier's list states the most water that a product may hold, which is up to 2 % by mass.
_DRY_ON_THE_SHELF = DRY | {MASS: 0.02}
_TRACE = 1e-3  # of anything else, if it is stated in ppm or only as what the salt lacks of 1
_ROUNDING = 0.011  # by which two fractions of a binary may miss 1
_UNMODELLED = "and such mixtures are not modelled"
_MIXED = re.compile(r"\+|\b(?:in|with|and|aqueous)\b", re.IGNORECASE)
_AQUEOUS = re.compile(
    r"(?:\+|\bin|\bwith|\band) (?:water|H2O)\b|\b(?:water|H2O)(?: \(\d\))? ?\+|aqueous", re.I
)


@dataclass
class Mixture:
    """The second components of a block's rows.

    Attributes:
        x_water: [rows] 0 where the salt is dry, and NaN where nothing is said.
        objections: to the rows that are neither the salt alone nor a known mixture with water.
        assumes_water: whether what a bare x_IL leaves is taken for water.
        is_on_the_shelf: whether the rows are a list of products, and no samples.
    """

    block: Block
    liquids: np.ndarray
    partners: Sequence[Partner]
    assumes_water: bool = False
    is_on_the_shelf: bool = False
    objections: list[Objection] = field(default_factory=list)
    water_share: Share | None = None
    has_assumed_water: bool = False

    def __post_init__(self) -> None:
        self.x_water = np.full(len(self.liquids), np.nan)
        # For each partner, the rows in which its amount is given.
        self._accounted = {p.label: np.zeros(len(self.liquids), bool) for p in self.partners}
        self._of_salt: list[Share] = []

    def add(self, share: Share) -> None:
        whose = self.whose(share)
        if whose == "water":
            self._add_water(share, of_salt=False)
        elif whose == "salt":
            self._of_salt.append(share)
        elif whose == "other":
            self._add_other(share)
        elif whose:  # a salt by its name
            is_own = self.liquids == whose
            self._of_salt.append(share.only(is_own))
            self._add_other(share.only(~is_own))
        else:
            self._object(share.is_stated & ~self._is_blank(share), self._whose_is_open(share))

    def close(self) -> None:
        """Judge what needs all the shares: the salt's own, and the partners without an amount."""
        for share in self._of_salt:
            self._add_salt(share)
        for partner in self.partners:
            rows = (partner.names != "") & ~self._accounted[partner.label]
            names = listed(partner.names[rows])
            why = f"column {quoted(partner.label)} names {names}, {_UNMODELLED}"
            if key(partner.label) in known("component", "solvent_headers") and not self._of_salt:
                why += f"; if the sample held none of it, give {renaming(partner.label)}"
            self._object(rows, why)

    def whose(self, share: Share) -> str:
        """One of "water", "salt" and "other", or a salt's name; "" if it is open."""
        of = share.of.removesuffix(" water") if share.of.startswith("il ") else share.of
        labels = [key(partner.label) for partner in self.partners]
        if key(of) in known("component", "water") or of == "w":
            return "water"
        if of in ("1", "2"):
            return self._numbered(of)
        if of == "solvent":
            is_liquid = any(key(h.label).startswith(of) for _, h in self.block.columns("liquid"))
            return "salt" if is_liquid else "other"
        if of in THE_SALT or of.startswith("il "):
            return "other" if of in labels else "salt"
        if not of:
            return "other" if share.is_dissolved or self._has_gas else ""
        if salt := identified(chemistry.structure, of):
            return salt
        return "" if LIKE_A_SALT.search(of) and key(of) not in labels else "other"

    def _numbered(self, number: str) -> str:
        first = set(self.block.titles.distinct("first"))
        first |= {"liquid" for _, h in self.block.columns("liquid") if key(h.label).endswith("1")}
        if not first and self._has_gas:
            first = {"solute"}
        if first not in ({"liquid"}, {"solute"}):
            return ""
        if (first == {"liquid"}) == (number == "1"):
            return "salt"
        return "water" if self._is_titled_aqueous.all() and not self.partners else "other"

    @property
    def _has_gas(self) -> bool:
        return bool(self.block.columns("gas"))

    @cached_property
    def _is_titled_aqueous(self) -> np.ndarray:
        """[rows] whose nearest title that names a mixture names one with water alone."""
        titles = self.block.titles
        said = [(row, "") for row in titles.breaks if titles.sections_from < row]
        said = sorted(said + [(row, line) for row, line in titles.lines if _MIXED.search(line)])
        is_aqueous = [bool(_AQUEOUS.search(line)) and line.count(" + ") < 2 for _, line in said]
        return np.array([False, *is_aqueous])[
            np.searchsorted([row for row, _ in said], self.block.rows)
        ]

    @cached_property
    def _partnered(self) -> tuple[np.ndarray, np.ndarray]:
        """[rows] that name water as a partner, and those that name anything else."""
        water, other = np.zeros((2, len(self.liquids)), bool)
        for partner in self.partners:
            is_water = partner.is_water
            water, other = water | is_water, other | ((partner.names != "") & ~is_water)
        return water & ~other, other

    def _add_water(self, share: Share, *, of_salt: bool) -> None:
        amounts, x = share.amounts, np.full(len(self.liquids), np.nan)
        is_dry = share.says_pure.copy()
        limits = _DRY_ON_THE_SHELF if self.is_on_the_shelf and not of_salt else DRY
        for basis in set(share.basis[share.is_stated]):
            rows = share.is_stated & (share.basis == basis)
            water = 1 - amounts if of_salt else amounts
            if basis in FRACTIONS or not of_salt:
                limit = limits.get(basis, limits[MASS])
                is_dry |= rows & (water >= 0) & (water.round(12) <= limit)
            if basis in CONVERTIBLE:
                species = np.full(len(x), "H2O", object), self.liquids
                found = mole_fractions(amounts, basis, np.full(len(x), of_salt), *species)
                x = np.where(rows & ~share.is_bound, found, x)
        x[is_dry] = 0.0
        is_open = share.is_stated & np.isnan(x) & np.isnan(self.x_water) & pd.notna(self.liquids)
        self._object(is_open, self._water_is_open(share))
        self.x_water = np.where(
            np.isnan(self.x_water) | ((self.x_water == 0) & (x > 0)), x, self.x_water
        )
        self.water_share = self.water_share or share
        for partner in self.partners:
            self._accounted[partner.label] |= share.is_stated & partner.is_water

    def _add_salt(self, share: Share) -> None:
        with_water, with_other = self._partnered
        lack = np.where(share.is_fraction, 1 - share.amounts, np.nan)
        is_pure = share.says_pure | (lack == 0) | ((np.abs(lack).round(12) <= _TRACE) & ~with_other)
        says_water = self._is_titled_aqueous | share.of.endswith(" water")
        is_bare = self.assumes_water and share.of == "il"
        rest = share.is_stated & ~is_pure
        in_water = rest & ~with_other & (with_water | says_water | is_bare) & ~(self.x_water > 0)
        adds_up = self._adds_up(share)
        if in_water.any():
            self._add_water(share.only(in_water), of_salt=True)
        self.has_assumed_water |= bool((in_water & ~with_water & ~says_water).any())
        self.x_water[is_pure & np.isnan(self.x_water)] = 0.0
        for accounted in self._accounted.values():
            accounted |= is_pure
        why = f"{share.named} makes it a solution of the salt, {_UNMODELLED}"
        names_the_rest = share.of.startswith("il ")  # as "x_IL in ethanol" does
        if share.at is not None and share.header.quantity in CONVERTIBLE and not names_the_rest:
            meaning = as_share_of(share.header, "IL in water")
            why = (
                f"{share.named} makes it a solution of the salt, and does not say in what; only "
                f"if the rest is water, give {renaming(share.header.label, meaning)}"
            )
        self._object(rest & ~in_water & ~adds_up & ~with_other, why)

    def _adds_up(self, share: Share) -> np.ndarray:
        """[rows] in which the water that is known is all that the salt's share leaves."""
        basis = share.header.quantity
        if basis not in CONVERTIBLE:
            return self.x_water > 0
        species = np.full(len(self.liquids), "H2O", object), self.liquids
        left = mole_fractions(share.amounts, basis, np.ones(len(self.liquids), bool), *species)
        return (self.x_water > 0) & (np.abs(left - self.x_water) <= _ROUNDING)

    def _add_other(self, share: Share) -> None:
        is_generic = share.of in ("", "1", "2", "solvent", *THE_PARTNER)
        in_water = np.zeros(len(self.liquids), bool)
        for partner in self.partners:
            is_its = key(share.of) in key(partner.label) or (is_generic and len(self.partners) == 1)
            rows = is_its | of_each(partner.names, lambda name: key(name) == key(share.of), bool)
            self._accounted[partner.label] |= rows & share.is_stated
            in_water |= rows & partner.is_water
        if (in_water & share.is_stated).any():
            self._add_water(share.only(in_water), of_salt=False)
        is_trace = share.unit.name == "ppm" and share.amounts <= _TRACE
        rows = share.is_stated & ~in_water & ~(share.is_nil | is_trace)
        names = [partner.names[rows] for partner in self.partners] if is_generic else []
        what = listed(np.concatenate(names)) if names else ""
        why = f"{share.named} makes it a mixture with {what or 'a second component'}, {_UNMODELLED}"
        if not (what or share.header.quantity or share.unit.name):
            why += f"; if it does not describe the sample, {share.ignoring}"
        self._object(rows, why)

    def _is_blank(self, share: Share) -> np.ndarray:
        """[rows] of the salt alone, whoever the share is of."""
        if not self.partners and (share.is_fraction & (share.amounts == 1))[share.is_stated].all():
            return share.is_stated  # a table of nothing but the other component names no salt
        has_none = ~np.logical_or(*self._partnered) & bool(self.partners)
        return share.says_pure | (has_none & np.isin(share.amounts, (0, 1)))

    def _whose_is_open(self, share: Share) -> str:
        header, label = share.header, share.header.label
        if share.at is None or header.quantity not in CONVERTIBLE:
            return (
                f"{share.named} gives a composition that ilnet does not understand; if the sample "
                f"is the pure salt all the same, {share.ignoring}"
            )
        other = "cosolvent" if self.partners else "water"
        return (
            f"{share.named} does not say whose share it is; give "
            f"{renaming(label, as_share_of(header, other))} if it is the {other}'s, or "
            f"{renaming(label, as_share_of(header, 'IL'))} if it is the salt's"
        )

    def _water_is_open(self, share: Share) -> str:
        label, unit = share.header.label, share.unit
        if share.header.quantity or share.at is None or share.is_bound.any() or share.of != "water":
            return (
                f"{share.named} allows more than a trace of water, but gives no amount that ilnet "
                "can convert; state its mass or mole fraction"
            )
        if share.is_amount:
            return (
                f"{share.named} gives an amount of water; state its mass or mole fraction, or if "
                f"that water is not in the sample, {share.ignoring}"
            )
        mass, mole = ("wt% water", "mol% water") if unit.name == "%" else ("w_water", "x_water")
        in_ppm = "" if unit.name else f", or {renaming(label, 'w_water (ppm)')} if it is in ppm"
        return (
            f"{share.named} does not say its basis; give {renaming(label, mass)} if it is by mass, "
            f"or {renaming(label, mole)} if it is by moles{in_ppm}"
        )

    def _object(self, rows: np.ndarray, reason: str) -> None:
        if rows.any():
            self.objections.append(Objection(rows, reason))
