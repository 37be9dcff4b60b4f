"""The pressure of the gas itself, where the vapour holds other gases too."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.errors import InputError, warn
from ilnet.readers.cells import Block, Cell, quoted
from ilnet.readers.layout.headers import Header, is_renamed, resembles
from ilnet.readers.units import find_unit, packaged_toml, words
from ilnet.readers.values import columns
from ilnet.readers.values.advice import entry_of, renaming
from ilnet.readers.values.conditions.roles import second_gases
from ilnet.readers.values.conditions.share_headers import MOLE, VOLUME
from ilnet.readers.values.conditions.shares import Share
from ilnet.readers.values.conditions.vocabulary import Objection, gas_named, heeded_columns, of_each
from ilnet.readers.values.context import Context

THE_GAS = ("", "1", "gas", "solute", "refrigerant")

_HIGHEST_TC_OF_A_GAS_K = 440.0  # a substance boils at about two thirds of its critical temperature
_PURE = 0.99  # from this fraction up, the rest of a gas is its impurities
_HIGHEST_FRACTION = 1.005  # a measured one may exceed 1 by its error
_BEFORE_THE_CELL = re.compile(
    r"^z|feed|inlet|flue|initial|\bin\b(?! (?:the )?(?:gas|vapou?r))", re.IGNORECASE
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
    for share in (_renumbered(block, share) for share in shares):
        is_own = is_of_gas(share.of, gases) & share.is_stated
        # One value above 1 shows that the column is not in the unit that it says.
        is_fraction = (share.amounts > 0) & ~(share.amounts > _HIGHEST_FRACTION).any()
        is_known = is_own & is_fraction & np.isin(share.basis, (MOLE, VOLUME)) & ~share.is_bound
        is_whole = is_own & is_fraction & (share.amounts >= _PURE) | share.says_pure
        if share.at is not None:
            is_whole |= of_each(block.cells[:, share.at], _gas_in_cell) == gases
        if _is_of_feed(share):
            is_known[:] = False
        y = np.where(np.isnan(y), np.where(is_whole, 1, np.where(is_known, share.amounts, y)), y)
        if (is_known & ~is_whole).any():
            warn(
                f"{block.place}: by {share.named} the gas is diluted, so its own pressure was "
                "taken for that fraction of the total"
            )
        is_trace = share.is_nil | (share.is_fraction & (share.amounts <= 1 - _PURE))
        unclear.append(Objection(is_own & ~is_known, _why_unclear(share, is_own=True)))
        others = share.is_stated & ~is_own & ~is_trace
        unclear.append(Objection(others, _why_unclear(share, is_own=False)))
    way_out = "add the gas's partial pressure, headed such as P_gas/bar"
    for partner in second_gases(context):
        why = f"column {quoted(partner.label)} names a second gas; {way_out}"
        is_second = (partner.names != "") & (of_each(partner.names, _gas_in_cell) != gases)
        unclear.append(Objection(is_second, why))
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
        return True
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


def is_partial(block: Block, pressure: Header | None) -> bool:
    return pressure is not None and bool(_whose_pressure(block, pressure.label))


def _renumbered(block: Block, share: Share) -> Share:
    """y1 is the gas's, unless a title numbers the liquid 1. Then y2 is."""
    if share.of not in ("1", "2") or block.titles.distinct("first") != {"liquid"}:
        return share
    return replace(share, header=share.header._replace(of="il" if share.of == "1" else "gas"))


def _gas_in_cell(cell: Cell) -> str:
    is_name = isinstance(cell, str) and cell[:1].isalpha()
    return (is_name and gas_named(str(cell))) or ""


def _is_of_feed(share: Share) -> bool:
    """In a closed cell, the vapour left at equilibrium is not that which was let in."""
    return share.header.field != "y" and bool(
        _BEFORE_THE_CELL.search(share.header.label.replace("_", " "))
    )


def _why_unclear(share: Share, *, is_own: bool) -> str:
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
