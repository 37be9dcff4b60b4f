"""Several gases at once: a blend by its R-number, or a list with mole fractions."""

import re
from collections.abc import Mapping
from functools import cache
from numbers import Real

from ilnet.chemistry.lookup import gas
from ilnet.chemistry.names.blends import blends_named
from ilnet.chemistry.names.spelling import quoted, tidy
from ilnet.chemistry.packaged import listed, read_table
from ilnet.chemistry.records import Gas
from ilnet.errors import InputError, warn

Feed = str | Mapping[str, float]
MOST_GASES = 20

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PART = re.compile(rf"([^:]+):\s*({_NUMBER})\s*(%?)\s*(?:[,;]|$)")
_LONGEST = 2000  # characters
_ROUNDING = 0.002
# These were numbered before blends had letters. Other numbers may have variants that ilnet lacks.
_KNOWN_WITHOUT_LETTER = ("R-507A", "R-509A")


def vapour(feed: Feed) -> dict[Gas, float]:
    """Mole fractions that sum to 1, of one gas, a blend, or a list such as "CO2:0.15,N2:0.85".

    >>> {one.name: round(y, 4) for one, y in vapour("R-410A").items()}
    {'R-32': 0.6976, 'R-125': 0.3024}
    """
    if isinstance(feed, str) and not _is_list(feed):
        blend = _blend(tidy(feed))
        amounts = {one: mass / one.M for one, mass in blend.items()} if blend else {gas(feed): 1.0}
    else:
        amounts = _fractions(feed)
        if abs(sum(amounts.values()) - 1) > _ROUNDING:
            raise InputError(
                f"the mole fractions of the vapour sum to {sum(amounts.values()):g}, not 1; "
                "name every gas, as in CO2:0.15,N2:0.85 or CO2:15%,N2:85%"
            )
    return {one: amount / sum(amounts.values()) for one, amount in amounts.items()}


def dissolved(feed: Feed) -> dict[Gas, float]:
    """Mole fractions in a liquid, of which the salt makes up the rest."""
    if isinstance(feed, str) and not _is_list(feed):
        raise InputError("give each dissolved gas its mole fraction, as in CO2:0.3,methane:0.02")
    fractions = _fractions(feed)
    if sum(fractions.values()) >= 1:
        raise InputError("the dissolved gases' mole fractions must sum to less than 1")
    return fractions


def interaction(first: Gas, second: Gas) -> float:
    """Peng-Robinson's k between two gases."""
    return _interactions().get(frozenset((first.name, second.name)), 0.0)


def _is_list(text: str) -> bool:
    return re.search(r":\s*[-+.\d]", text) is not None


def _fractions(feed: Feed) -> dict[Gas, float]:
    """A gas with a fraction of 0 is left out."""
    given = _parts(feed) if isinstance(feed, str) else list(feed.items())
    if len(given) > MOST_GASES:
        raise InputError(f"a mixture may have up to {MOST_GASES} gases")
    fractions: dict[Gas, float] = {}
    for name, fraction in given:
        if (one := gas(name)) in fractions:
            raise InputError(f"{one.name} is in the mixture twice")
        if not (isinstance(fraction, Real) and 0 <= float(fraction) <= 1):
            raise InputError(f"{one.name}'s mole fraction must be from 0 to 1, or end in %")
        fractions[one] = float(fraction)
    if not any(fractions.values()):
        raise InputError("the mixture has no gas in it")
    return {one: fraction for one, fraction in fractions.items() if fraction}


def _parts(text: str) -> list[tuple[str, float]]:
    parts, at = [], 0
    while at < len(text.rstrip()):
        if len(text) > _LONGEST or not (part := _PART.match(text, at)):
            raise InputError(
                f"{quoted(text)} is no mixture; write GAS:FRACTION with a decimal point, and "
                "commas between, as in CO2:0.15,N2:0.85"
            )
        parts.append((part[1].strip(), float(part[2]) / (100 if part[3] else 1)))
        at = part.end()
    return parts


def _blend(text: str) -> dict[Gas, float] | None:
    """Percentages by mass, if `text` names a packaged blend."""
    names = blends_named(text)
    if not names:
        return None
    if len(names) > 1:
        raise InputError(f"{quoted(text)} fits several blends; write {' or '.join(names)}")
    name = names[0]
    if text[-1].isdigit() and name[-1].isalpha() and name not in _KNOWN_WITHOUT_LETTER:
        warn(f"{quoted(text)} was taken for {name}; another letter is another composition")
    row = _blends()[name]
    return dict(
        zip(map(gas, listed(row["gases"])), map(float, listed(row["mass_pct"])), strict=True)
    )


@cache
def _blends() -> dict[str, dict[str, str]]:
    return {row["name"]: row for row in read_table("blends")}


@cache
def _interactions() -> dict[frozenset[str], float]:
    rows = read_table("gas_pairs")
    return {frozenset((row["first"], row["second"])): float(row["k"]) for row in rows}
