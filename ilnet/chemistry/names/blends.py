"""The R-numbers of refrigerant blends, which may be written without their letter."""

import re
from functools import cache

from ilnet.chemistry.names.spelling import quoted, refrigerant_key
from ilnet.chemistry.packaged import read_table

BY_FRACTIONS = "give `ilnet absorb` its mole fractions, in the form CO2:0.15,N2:0.85"

_BLEND = re.compile("r[45][0-9]{2}[a-z]?")


def blends_named(text: str) -> list[str]:
    """The packaged blend of this name, or else all those that add a letter to it.

    >>> blends_named("R507"), blends_named("R-410")
    (['R-507A'], ['R-410A', 'R-410B'])
    """
    bare, names = refrigerant_key(text), _names_by_key()
    if bare in names:
        return [names[bare]]
    return [name for known, name in names.items() if known[:-1] == bare and is_blend(text)]


def is_blend(text: str) -> bool:
    return _BLEND.fullmatch(refrigerant_key(text)) is not None


def why_no_gas(blend: str) -> str:
    """The refusal of a blend where a pure gas is expected, with the way to a blend's answer."""
    if names := blends_named(blend):
        way = f"give {' or '.join(names)} to `ilnet absorb` or `ilnet screen`"
        return f"{quoted(blend)} is a blend; name a pure gas, or {way}"
    return f"{quoted(blend)} is a blend whose composition ilnet lacks; {BY_FRACTIONS}"


@cache
def _names_by_key() -> dict[str, str]:
    return {refrigerant_key(row["name"]): row["name"] for row in read_table("blends")}
