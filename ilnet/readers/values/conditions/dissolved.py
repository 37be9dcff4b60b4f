"""In a table of solubilities, which further compositions only restate the solubility."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.readers.cells import Block
from ilnet.readers.layout.titles import identified
from ilnet.readers.values.advice import renaming
from ilnet.readers.values.composition import CONVERTIBLE, mole_fractions
from ilnet.readers.values.conditions.share_headers import MASS, MOLE, THE_PARTNER, THE_SALT
from ilnet.readers.values.conditions.shares import Share
from ilnet.readers.values.conditions.vapour import as_y, is_a_gas, is_of_gas
from ilnet.readers.values.conditions.vocabulary import (
    Objection,
    gas_named,
    is_listed_substance,
    key,
)

_RELATIVE, _ABSOLUTE = 0.05, 0.011  # two columns give one x even if one is rounded to 0.01


class Solubilities(NamedTuple):
    """[rows] of a block, and the column that x is read from, if there is one."""

    gases: np.ndarray
    liquids: np.ndarray
    x: np.ndarray
    at: int | None


def beside_the_gas(
    block: Block, shares: Sequence[Share], read: Solubilities
) -> tuple[list[Share], list[Objection]]:
    """The shares that describe the solvent, and objections for those of no known meaning."""
    of_solvent, objections = [], []
    for share in shares:
        is_isopleth = share.at is None and share.of in ("", "1", "2")
        if is_isopleth or (share.at is not None and share.at == read.at):
            continue
        if share.is_amount and is_of_gas(share.of, read.gases).all():
            continue
        is_salts, is_second = _is_of_salt(block, share.of, read.liquids), share.of == "2"
        if not (is_salts or is_second or is_of_gas(share.of, read.gases).all()):
            # Such as x_raw and x_NRTL name no substance, and vary as x does.
            if is_a_gas(share.of):
                objections.append(_of_another_gas(share, read.gases))
            elif _is_substance(share.of) or _is_set(share, read.x):
                of_solvent.append(share.only(~is_of_gas(share.of, read.gases)))
        elif (
            (share.is_dissolved and not is_salts)
            or _restates(share, read, of_salt=is_salts or is_second)
            or (share.of == "water" and share.unit.name == "ppm")
        ):  # a salt's "loading" is that of a support
            continue
        elif is_salts:
            of_solvent.append(share)
        elif read.at is not None and (
            is_second or _is_set(share, read.x) or not share.header.quantity
        ):
            objections.append(_unexplained(share))
    return of_solvent, objections


def _is_of_salt(block: Block, of: str, liquids: np.ndarray) -> bool:
    if of in ("1", "2"):
        return block.titles.distinct("first") == {"liquid" if of == "1" else "solute"}
    if of == "solvent":  # unless a column of that name holds something else
        columns = zip(block.labels, block.headers, strict=True)
        return not any(key(label) == of and header is None for label, header in columns)
    return of in THE_SALT or identified(chemistry.structure, of) in set(pd.unique(liquids)) - {None}


def _restates(share: Share, read: Solubilities, *, of_salt: bool) -> bool:
    """Whether `share` is the solubility on another basis."""
    quantity, is_known = share.header.quantity, ~np.isnan(read.x + share.amounts)
    if quantity not in CONVERTIBLE and share.unit.name not in ("%", "ppm"):
        return not of_salt and not _is_set(share, read.x)
    for basis in [quantity] if quantity in CONVERTIBLE else [MOLE, MASS]:
        whose = np.full(len(read.x), of_salt)
        x = mole_fractions(share.amounts, basis, whose, read.gases, read.liquids)
        if is_known.any() and np.isclose(x, read.x, _RELATIVE, _ABSOLUTE)[is_known].mean() > 0.5:
            return True
    return False


def _is_set(share: Share, x: np.ndarray) -> bool:
    """Whether it has so few values, beside those of x, that it was set and not measured."""
    values = pd.unique(share.amounts[share.is_stated])
    return 0 < 2 * len(values) <= len(pd.unique(x[share.is_stated]))


def _is_substance(of: str) -> bool:
    is_generic = of in ("solvent", "3", "4", "il2", *THE_PARTNER)
    is_named = gas_named(of) or identified(chemistry.structure, of)
    return is_generic or is_listed_substance(of) or bool(is_named)


def _of_another_gas(share: Share, gases: np.ndarray) -> Objection:
    return Objection(
        share.is_stated & ~share.is_nil & ~is_of_gas(share.of, gases),
        f"by {share.named} a second gas is dissolved, and such mixtures are not modelled; if it "
        f"was measured on its own, {share.ignoring}",
    )


def _unexplained(share: Share) -> Objection:
    way_out = f"if it changes nothing, {share.ignoring}"
    if share.at is not None and share.of != "2" and share.header.quantity in ("", MOLE):
        option = renaming(share.header.label, as_y(share))
        way_out = f"if it is the gas's mole fraction in the vapour, give {option}; {way_out}"
    why = f"{share.named} is a composition, but not the solubility; {way_out}"
    return Objection(share.is_stated & ~share.says_pure & (share.amounts != 1), why)
