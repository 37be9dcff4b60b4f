"""The ways out that the reader's messages offer. Each must work, and give the right number."""

import re
import shlex
import unicodedata
from typing import Any

from ilnet.readers import limits
from ilnet.readers.cells import Block, quoted
from ilnet.readers.layout.headers import PER_SOLUTION, Header, is_renamed
from ilnet.readers.units import Unit, find_unit, packaged_toml, words

_SYMBOLS = {"mole fraction": "x", "mass fraction": "w"}


def renaming(label: str, meaning: str = "") -> str:
    """The option that reads the column `label` as `meaning`, or with none, ignores it."""
    text = f"{label}={meaning}"
    return f"--column {shlex.quote(text)}" if "'" in text else f"--column '{text}'"


def headed(field: str, unit: str) -> str:
    """A header for `field` in `unit`.

    >>> headed("T_K", "°C"), headed("eta_mPa_s", "Pa s"), headed("gamma_inf", "ln")
    ('T/°C', 'viscosity (Pa s)', 'ln gamma')
    """
    if field == "gamma_inf":
        return "gamma_inf" if unit == "1" else f"{unit} gamma"
    name = entry_of(field)["names"][0]
    return f"{name}/{unit}" if len(name) == 1 else f"{name} ({unit})"


def entry_of(field: str) -> dict[str, Any]:
    """The first entry of the table of headers for a numeric `field`."""
    return next(one for one in packaged_toml("headers")["numeric"] if one["field"] == field)


def as_share_of(header: Header, of: str) -> str:
    """The header of a composition, with its basis, unit and power of ten, for another component."""
    power = f"{1 / header.scale:.0f} " if header.scale < 1 else ""
    unit = header.unit or Unit("")
    if header.quantity == PER_SOLUTION:
        return f"{power}{unit.name.partition('/')[0]} {of}/kg solution"
    symbol = _SYMBOLS.get(header.quantity)
    name = f"{symbol}_{of}" if symbol else f"{header.quantity} of {of}"
    return f"{power}{name}" + ("" if unit.factor == 1 else f" ({unit.name})")


def unit_in(label: str, quantity: str) -> Unit | None:
    """The unit that ends a header which is otherwise not understood."""
    parts = words(label)
    found = (find_unit(quantity, "".join(parts[start:])) for start in range(len(parts)))
    return next(filter(None, found), None)


def unconverted(label: str, field: str) -> str | None:
    """What is to be done with a column that no header or unit turns into `field`, as p/p0."""
    text = unicodedata.normalize("NFKC", label[: limits.TITLE_CHARACTERS]).replace("−", "-")
    for entry in packaged_toml("conditions")["unconverted"]:
        if field in entry["fields"] and re.search(entry["header"], text):
            return (
                f"column {quoted(label)} is {entry['what']}, which ilnet does not convert; "
                f"in the file, {entry['remedy']}"
            )
    return None


def unconverted_column(block: Block, field: str) -> str | None:
    """The same, for the first such column of `block` that is not read as something else."""
    for label, header in zip(block.labels, block.headers, strict=True):
        is_free = header is None and not is_renamed(label, block.renamed)
        if is_free and (advice := unconverted(label, field)):
            return advice
    return None
