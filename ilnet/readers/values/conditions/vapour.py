"""The pressure of the gas itself, where the vapour holds other gases too."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.errors import InputError, warn
from ilnet.readers.cells import Block, quoted
from ilnet.readers.layout.headers import Header, is_renamed, resembles
from ilnet.readers.layout.titles import identified
from ilnet.readers.units import find_unit, packaged_toml, words
from ilnet.readers.values import columns
from ilnet.readers.values.advice import entry_of, renaming
from ilnet.readers.values.conditions.roles import second_gases
from ilnet.readers.values.conditions.shares import MOLE, THE_SALT, VOLUME, Share
from ilnet.readers.values.conditions.vocabulary import Objection, heeded_columns
from ilnet.readers.values.context import Context

THE_GAS = ("", "1", "gas", "solute", "refrigerant")

_HIGHEST_TC_OF_A_GAS_K = 440.0  # a substance boils at about two thirds of its critical temperature
_PURE = 0.99  # from this fraction up, the rest of a gas is its impurities
_BEFORE_THE_CELL = re.compile(
    r"feed|inlet|flue|initial|\bin\b(?! (?:the )?(?:gas|vapou?r))", re.IGNORECASE
)


def own_pressures(
    block: Block, found: list[tuple[int, Header]], gases: np.ndarray
) -> list[tuple[int, Header]]:
    """Of the columns of pressures, those of the gas's partial one if any, and else the total."""
    whose = [_whose_pressure(block, header.label) for _, header in found]
    names = {"gas", *pd.unique(gases)}
    partial = [column for column, of in zip(found, whose, strict=True) if of in names]
    total = [column for column, of in zip(found, whose, strict=True) if not of]
    if not (partial or total) and pd.notna(gases).any():
        label = found[0][1].label
        raise InputError(
            f"{block.place}: column {quoted(label)} is the pressure of {whose[0]}, which is not "
            "the gas; add a column of the gas's own pressure"
        )
    return partial or total or found


def gas_share(
    context: Context, shares: Sequence[Share], gases: np.ndarray, pressure: Header | None
) -> tuple[np.ndarray | float, list[Objection]]:
    """What part of the pressure that was read is the gas's own, and the rows where that is open."""
    block = context.block
    if pressure and (whose := _whose_pressure(block, pressure.label)):
        why = f"column {quoted(pressure.label)} is the pressure of another gas than the row's"
        return 1.0, [] if whose == "gas" else [Objection(gases != whose, why)]
    y, unclear = np.full(len(gases), np.nan), []
    for share in shares:
        is_own = is_of_gas(share.of, gases) & share.is_stated
        is_known = is_own & np.isin(share.basis, (MOLE, VOLUME)) & ~share.is_bound
        is_known &= (share.amounts > 0) & (share.amounts <= 1)
        is_whole = is_own & (share.amounts >= _PURE) & (share.amounts <= 1) | share.says_pure
        if _is_of_feed(share):
            is_known[:] = False
        y = np.where(np.isnan(y), np.where(is_whole, 1, np.where(is_known, share.amounts, y)), y)
        if (is_known & ~is_whole).any():
            warn(
                f"{block.place}: by {share.named} the gas is diluted, so its own pressure was "
                "taken for that fraction of the total"
            )
        rows = np.where(is_own, ~is_known, share.is_stated & ~share.is_nil)
        unclear.append(Objection(rows, _why_unclear(share, is_own.any())))
    way_out = "add the gas's partial pressure, headed such as P_gas/bar"
    for partner in second_gases(context):
        why = f"column {quoted(partner.label)} names a second gas; {way_out}"
        unclear.append(Objection(partner.names != "", why))
    for at, label in heeded_columns(block):
        if resembles(label, "P_MPa") and _whose_pressure(block, label) not in ("", "gas"):
            marks = columns.marks_of(block, at, context.options.decimal)
            rows = columns.read_numbers(block.cells[:, at], marks)[0].values > 0
            unclear.append(
                Objection(rows, f"column {quoted(label)} is a partial pressure; {way_out}")
            )
    objections = [Objection(one.rows & np.isnan(y), one.reason) for one in unclear]
    return np.nan_to_num(y, nan=1.0) if shares else 1.0, objections


def describes_vapour(share: Share, gases: np.ndarray) -> bool:
    """A gas's percentage by volume is always that in the vapour, and so is one in a title."""
    if share.is_of_vapour:
        return share.of not in THE_SALT
    if share.header.quantity != VOLUME and not (share.at is None and share.unit.name == "%"):
        return False
    return is_a_gas(share.of) or bool(is_of_gas(share.of, gases).all())


def is_a_gas(of: str) -> bool:
    """Whether `of` names something that is a gas at room temperature and 1 atm."""
    name = None if of.isdigit() else gas_named(of)
    return name is not None and chemistry.gas(name).Tc < _HIGHEST_TC_OF_A_GAS_K


def as_y(share: Share) -> str:
    """The header that reads `share` as the gas's mole fraction in the vapour."""
    if share.unit.name == "ppm":
        return "y_gas (ppm)"
    is_percent = share.unit.factor * share.header.scale == 0.01
    return "y_gas (%)" if is_percent or np.nanmax(share.amounts, initial=0) > 1 else "y_gas"


def is_of_gas(of: str, gases: np.ndarray) -> np.ndarray:
    """[rows] whether the component `of` is the row's gas."""
    if of in THE_GAS:
        return np.ones(len(gases), bool)
    name = None if of.isdigit() else gas_named(of)
    return gases == name if name else np.zeros(len(gases), bool)


def gas_named(of: str) -> str | None:
    """The gas that a header's words name, which have lost their case and their hyphens."""
    return identified(chemistry.gas, of) or identified(chemistry.gas, of.replace(" ", "").upper())


def _is_of_feed(share: Share) -> bool:
    """In a closed cell, the vapour left at equilibrium is not that which was let in."""
    return share.header.field != "y" and bool(
        _BEFORE_THE_CELL.search(share.header.label.replace("_", " "))
    )


def _why_unclear(share: Share, is_own: bool) -> str:
    problem = f"by {share.named} the gas is a mixture"
    if not is_own or share.at is None or share.header.quantity not in (MOLE, VOLUME, ""):
        return f"{problem}; add the gas's partial pressure, headed such as P_gas/bar"
    return (
        f"{problem}; if that is the gas's mole fraction over the liquid at equilibrium, give "
        f"{renaming(share.header.label, as_y(share))}, and otherwise add its partial pressure"
    )


def _whose_pressure(block: Block, label: str) -> str:
    """The gas of a partial pressure, or "gas" if it is not named. "" for any other pressure."""
    if is_renamed(label, block.renamed):
        label = block.renamed["".join(label.casefold().split())]
    parts = words(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=^[Pp])(?=[A-Z]\w*\d|co2)", " ", label))
    stop = next(
        (at for at in range(len(parts)) if find_unit("pressure", "".join(parts[at:]))), None
    )
    known = {*packaged_toml("headers")["fillers"], *map(str.casefold, entry_of("P_MPa")["names"])}
    of = " ".join(word for word in parts[:stop] if word not in known)
    if name := any(map(str.isalpha, of)) and len(of) > 1 and of != "gas" and gas_named(of):
        return name
    return "gas" if of == "gas" or "partial" in parts else ""
