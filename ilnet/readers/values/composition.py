"""Compositions on any basis, and of either component, as the mole fraction of the solute."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ilnet import chemistry
from ilnet.arrays import factorize
from ilnet.errors import InputError
from ilnet.readers.cells import Block, quoted
from ilnet.readers.layout.headers import BASES, PER_SOLUTION, Header
from ilnet.readers.layout.titles import identified
from ilnet.readers.values.advice import as_share_of, renaming, unconverted

CONVERTIBLE = (*BASES, PER_SOLUTION)

_THE_LIQUID = ("il", "ionic liquid", "solvent", "salt")
_THE_GAS = ("gas", "solute", "refrigerant")


class Choice(NamedTuple):
    at: int
    header: Header
    of_liquid: np.ndarray  # [rows] whether the column gives the liquid's share


def choose(
    block: Block, found: list[tuple[int, Header]], solutes: np.ndarray, liquids: np.ndarray
) -> list[Choice]:
    """Those of the columns `found` that give a solubility, the best first.

    x and x1 are the gas's unless a title numbers the liquid 1.
    """
    first = block.titles.values("first", block.rows)
    usable, unclear = [], []
    for at, header in found:
        of_liquid = _is_of_liquid(header.of, first, solutes, liquids)
        if of_liquid is not None and header.quantity:
            usable.append(Choice(at, header, of_liquid))
        else:
            unclear.append(header)
    if unclear and not usable:
        raise InputError(f"{block.place}: {_why_unclear(unclear[0])}")
    return sorted(usable, key=lambda choice: (choice.header.rank[0] >= 0, choice.of_liquid.any()))


def _why_unclear(header: Header) -> str:
    label = header.label
    if advice := unconverted(label, "x"):
        return advice
    if re.search(r"[(\[,][^()]*(?:/|\bper\b|-1|⁻¹)", label) and not (
        header.unit or "mol/mol" in label
    ):
        return (
            f"column {quoted(label)} has no unit that ilnet knows; in the file, convert it to a "
            "mole fraction, a mass fraction, mol/kg, mol/mol or g/g"
        )
    if re.search(r"\b(?:gas phase|vapou?r|feed)\b", label.replace("_", " "), re.IGNORECASE):
        return f"column {quoted(label)} is not of the liquid; add the gas's share of that"
    if not header.of.isdigit() and (other := identified(chemistry.gas, header.of)):
        return (
            f"column {quoted(label)} is the share of {other}, which is not the gas of every row; "
            "give each row its own gas's share, in a column headed x"
        )
    if header.quantity:
        return (
            f"column {quoted(label)} does not say whose share it is; give "
            f"{renaming(label, as_share_of(header, 'gas'))} if it is the gas's in the liquid, or "
            f"{renaming(label, as_share_of(header, 'IL'))} if it is the salt's"
        )
    choices = ["x_gas", "w_gas", "molality", "mole ratio"]
    if "%" in label or "ppm" in label:
        choices = [f"{name} ({'%' if '%' in label else 'ppm'})" for name in choices[:2]]
    power = f"{1 / header.scale:.0f} " if header.scale < 1 else ""
    return (
        f"column {quoted(label)} does not say its basis; if it is the gas's mole fraction, give "
        f"{renaming(label, power + choices[0])}. The other meanings are "
        f"{', '.join(quoted(power + name) for name in choices[1:])}"
    )


def mole_fractions(
    amounts: np.ndarray, basis: str, of_liquid: np.ndarray, solutes: np.ndarray, liquids: np.ndarray
) -> np.ndarray:
    """[rows] the solute's mole fraction, from `amounts` of it or else `of_liquid`."""
    fractions = amounts
    if basis != "mole fraction":
        solute, liquid = (
            molar_masses(solutes, chemistry.gas),
            molar_masses(liquids, chemistry.structure),
        )
        own, other = np.where(of_liquid, liquid, solute), np.where(of_liquid, solute, liquid)
        if basis == PER_SOLUTION:
            amounts, basis = amounts * own / 1000, "mass fraction"
        moles, other_moles = {
            "mass fraction": (amounts / own, (1 - amounts) / other),
            "molality": (amounts, 1000 / other),
            "mole ratio": (amounts, 1.0),
            "mass ratio": (amounts / own, 1 / other),
        }[basis]
        # An impossible amount stays impossible, for the range check to report.
        is_possible = (amounts >= 0) & ((amounts <= 1) | (basis != "mass fraction"))
        with np.errstate(all="ignore"):
            fractions = np.where(is_possible, moles / (moles + other_moles), amounts)
    return np.where(of_liquid, (1 - fractions).round(14), fractions)


def _is_of_liquid(
    of: str, first: np.ndarray, solutes: np.ndarray, liquids: np.ndarray
) -> np.ndarray | None:
    """[rows] whether the component `of` is the liquid; None if the file leaves that open."""
    if of in ("1", "2") and (first != "").all():
        return (first == "liquid") == (of == "1")
    if of in _THE_LIQUID:
        return np.ones(len(first), dtype=bool)
    if of in ("", "1", *_THE_GAS):
        return np.zeros(len(first), dtype=bool)
    with suppress(InputError):
        if of and not of.isdigit() and set(solutes) <= {chemistry.gas(of).name, None}:
            return np.zeros(len(first), dtype=bool)
    salt = identified(chemistry.structure, of)
    return np.ones(len(first), dtype=bool) if salt and set(liquids) <= {salt, None} else None


def molar_masses(
    names: np.ndarray, lookup: Callable[[str], chemistry.Gas | chemistry.Salt]
) -> np.ndarray:
    codes, distinct = factorize(names)  # a missing name has code -1: the NaN appended below
    return np.array([*(lookup(name).M for name in distinct), np.nan])[codes]
