"""Numbers as people type them: "0,123", "1 250", "0.123 ± 0.002", "1.2×10⁻³", "25 °C"."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ilnet.arrays import factorize, may_be_text
from ilnet.readers.cells import Cell, quoted
from ilnet.readers.units import is_unit

MISSING = frozenset([
    "", "-", "--", "---", "–", "—", "na", "n/a", "n.a.", "nan", "none", "null", "nd", "n.d.", "#n/a"
])  # fmt: skip

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–’٫", "0123456789-+--'.", "ᵃᵇᶜᵈᵉ")
_NUMBER = re.compile(
    r"""(?:'|\((?=.*(?:±|\+/?-)))?                         # not (5): to some, that is -5
    (?!10+\ ?(?:[xw](?!\ ?10|t)|[uU]\())                    # 100 x1 is a header
    (?P<sign>[-+]?)\ ?
    (?P<digits>
        [1-9]\d{0,2}(?:[ '.,]\d{3})+(?:[.,]\d*)?(?!\d)      # 1 250.5
        | \d?[.,]\d{3}(?:\ \d{1,3})+                        # 0.123 45
        | \d+(?:[.,]\d*)? | [.,]\d+
    )
    (?:\ ?\((?P<concise>[\d.,]+)\))?                        # an uncertainty: 0.123(2)
    (?:[eEdD](?P<e1>[-+]?\d{1,3}))?
    (?:\ ?\(?(?:±|\+/?-)\ ?(?P<spread>[\d.,]+(?:[eE][-+]?\d+)?)(?P<percent>\ ?%)?)?\)?
    (?:\ ?[x×*·]\ ?10(?:\^|\*\*|(?=-))\(?(?P<e2>[-+]?\d{1,3})\)?)?
    \ ?(?P<unit>
        (?:[°%]|[^\W\d_])[^\s*†‡]{0,11}(?:\ [^\W\d_%]|\ ?%)?
        | (?P<long_unit>[^\W\d_][^†‡]{2,23})                 # W m-1 K-1, if it is a known one
    )?
    \ ?[*†‡]*""",
    re.VERBOSE,
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction, or a thousand and more
_HUNDREDS = re.compile(r"[1-9]\d\d|[1-9]\d?[.,]\d{3}[.,]")
_FOOTNOTE_MARKS = ("a", "b", "d", "e")  # c and f are temperatures
_BARE = re.compile(r"[0-9.,]*")
_LONGEST = 80
_STRETCH = 20_000


class Marks(NamedTuple):
    """The marks that part decimals and thousands. A mark that is neither is in doubt."""

    decimal: str
    thousands: str = ""


class NotANumber(ValueError):
    pass


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or _match(cell) is not None


def are_numbers(cells: np.ndarray) -> np.ndarray:
    """`is_number` for each of a long column's cells. A stretch of bare digits is passed at once."""
    found, doubtful = np.ones(len(cells), dtype=bool), np.flatnonzero(may_be_text(cells))
    for start in range(0, len(doubtful), _STRETCH):
        rows = doubtful[start : start + _STRETCH]
        codes, distinct = factorize(cells[rows])
        texts = [cell for cell in distinct.tolist() if isinstance(cell, str)]
        if "" in texts or not _BARE.fullmatch("".join(texts)):
            found[rows] = np.array([*map(is_number, distinct), True])[codes]
    return found


def doubtful_mark(cell: Cell) -> str | None:
    """The mark of a number such as 1,234, which may part either decimals or thousands."""
    match = isinstance(cell, str) and _match(cell)
    return match["digits"][-4] if match and _EITHER.fullmatch(match["digits"]) else None


def choose_marks(column: Sequence[Cell], table: Iterable[Cell]) -> Marks:
    """Settle what 1,234 and 1.234 mean in a column, from the numbers in it and beside it."""
    in_column, in_table = _decimal_marks(column), _decimal_marks(table)
    if len(in_table) != 1:
        return Marks("".join(sorted(in_column)) or ".")
    decimal = in_table.pop()
    # Among 0.5 and 2.25, 1,234 is likelier a slip than a thousand, and stays in doubt.
    fits_thousands = not in_column or any(_HUNDREDS.match(str(cell)) for cell in column)
    return Marks(decimal, ".,".replace(decimal, "") if fits_thousands else "")


def parse_number(cell: Cell, marks: Marks) -> tuple[float, str]:
    """The value of a cell, NaN if it is marked as missing, and the unit written after it."""
    if not isinstance(cell, str):
        return cell, ""
    if cell.casefold() in MISSING:
        return math.nan, ""
    match = _match(cell)
    if match is None:
        formula = "; a formula needs its value, so recalculate and save the file in a spreadsheet"
        raise NotANumber(f"{quoted(cell)} is not a number{formula if cell[0] == '=' else ''}")
    exponent = int(match["e1"] or 0) + int(match["e2"] or 0)
    try:
        value = float(f"{match['sign']}{_plain_digits(match['digits'], marks)}e{exponent}")
    except ValueError:
        raise NotANumber(
            f"{quoted(cell)} can be read in two ways; give --decimal point or --decimal comma"
        ) from None
    unit = match["unit"] or ""
    return value, "" if unit in _FOOTNOTE_MARKS else unit


def relative_uncertainty(cell: Cell, marks: Marks) -> float:
    """The uncertainty that "0.123 ± 0.002" or "0.123(2)" states, over its value; or else NaN."""
    match = isinstance(cell, str) and _match(cell)
    if not match or not (match["spread"] or match["concise"]):
        return math.nan
    try:
        digits = _plain_digits(match["digits"], marks)
        spread = float((match["spread"] or match["concise"]).replace(",", "."))
        if match["spread"]:
            # In "12 ± 1 %" the sign is the unit of both, but no fraction below 1 is written so.
            is_relative = match["percent"] and (match["unit"] or float(digits) < 1)
            return spread / (100 if is_relative else float(f"{digits}e{match['e1'] or 0}"))
        places = len(digits.partition(".")[2]) if match["concise"].isdigit() else 0
        return spread / 10**places / float(digits)
    except (ValueError, ZeroDivisionError):
        return math.nan


def _decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that `cells` use for decimals beyond doubt, as 0,5 does and 1,234 does not."""
    found = set()
    for cell in cells:
        match = isinstance(cell, str) and _match(cell)
        if match and not _EITHER.fullmatch(digits := match["digits"]):
            last = digits[max(digits.rfind("."), digits.rfind(","))]
            if last in ".," and digits.count(last) == 1:
                found.add(last)
    return found


def _match(text: str) -> re.Match[str] | None:
    if len(text) > _LONGEST:
        return None
    if not text.isascii():
        text = re.sub(r"(?<=10)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "^", text)
        text = re.sub(r"(?<=\d)[⁰¹²³⁴⁵⁶⁷⁸⁹]+$", "*", text)  # a footnote's number is no digit
        text = unicodedata.normalize("NFKC", text.translate(_SUPERSCRIPTS))
    match = _NUMBER.fullmatch(text)
    return None if match and match["long_unit"] and not is_unit(match["long_unit"]) else match


def _plain_digits(digits: str, marks: Marks) -> str:
    """`digits` as Python writes them. Raises ValueError where the mark is in doubt."""
    if _EITHER.fullmatch(digits):
        if digits[-4] == marks.thousands:
            return digits.replace(marks.thousands, "")
        if digits[-4] not in marks.decimal:
            raise ValueError(digits)
    digits = digits.replace(" ", "").replace("'", "")
    for mark in ".,":
        other = "," if mark == "." else "."
        if digits.count(mark) > 1 or 0 < digits.find(mark) < digits.find(other):
            return digits.replace(mark, "").replace(other, ".")
    return digits.replace(",", ".")
