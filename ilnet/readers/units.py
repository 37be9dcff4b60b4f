"""Units in the spellings that people use, and their conversion to ilnet's own."""

import html
import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from ilnet.errors import InputError

TABLES = Path(__file__).parent / "tables"

# What ILThermo's headers have beyond a name and a unit: markup, a heat capacity's kind, the phase.
_DECORATION = re.compile(r"</?su[bp]>|\bat constant pressure\b|=> ?liquid$", re.IGNORECASE)
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*((?:°|[^\W\d]).*)?")


class Unit(NamedTuple):
    """`factor * value + offset` is the value in ilnet's own unit, or its natural logarithm.

    A unit of another kind, such as J/g/K, has in `times` what it must be multiplied by as well.
    """

    name: str
    factor: float = 1.0
    offset: float = 0.0
    is_logarithm: bool = False
    times: str = ""  # "molar mass" or "density"

    def convert(self, value: Any) -> Any:
        linear = self.factor * value + self.offset
        if not self.is_logarithm:
            return linear
        import numpy as np  # late, since `--help` imports this module

        with np.errstate(over="ignore"):  # the range check refuses what overflows
            return np.exp(linear)


@cache
def packaged_toml(name: str) -> dict[str, Any]:
    return tomllib.loads((TABLES / f"{name}.toml").read_text(encoding="utf-8"))


def words(text: str) -> list[str]:
    """The words of `text` without case, accents or punctuation: "Presión (%)" is presion, %."""
    plain = _DECORATION.sub("", html.unescape(text) if ";" in text else text)
    letters = unicodedata.normalize("NFKD", plain).casefold()
    return re.findall(r"[^\W_]+|%", "".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=4096)
def find_unit(quantity: str, text: str) -> Unit | None:
    return _spellings(quantity).get("".join(words(text)))


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of any quantity."""
    return any(find_unit(quantity, text) for quantity in packaged_toml("units"))


def unit_choices(quantity: str) -> str:
    return ", ".join(packaged_toml("units")[quantity])


def parse_quantity(quantity: str, text: str) -> float:
    """A typed value such as "25C" or "5 bar", in ilnet's unit. A bare number is in that already."""
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-"))
    unit = match and (find_unit(quantity, match[2]) if match[2] else Unit(""))
    if not match or not unit:
        raise InputError(
            f"{text!r} is not a {quantity}; write a number with a decimal point, "
            f"and then perhaps one of {unit_choices(quantity)}"
        )
    return float(f"{unit.convert(float(match[1])):.12g}")  # so that 25C is exactly 298.15


@cache
def _spellings(quantity: str) -> dict[str, Unit]:
    return {
        "".join(words(spelling)): Unit(name, **{k: v for k, v in entry.items() if k != "spellings"})
        for name, entry in packaged_toml("units").get(quantity, {}).items()
        for spelling in (name, *entry.get("spellings", ()))
    }
