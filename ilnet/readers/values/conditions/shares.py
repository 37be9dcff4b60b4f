"""Columns and titles that state a composition: on which basis, of what, and how much."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ilnet.readers import limits
from ilnet.readers.cells import Block, Cell, as_text, quoted
from ilnet.readers.layout.headers import Header, parse_header
from ilnet.readers.units import Unit, find_unit
from ilnet.readers.values import columns
from ilnet.readers.values.advice import renaming
from ilnet.readers.values.conditions.roles import LIKE_A_SALT
from ilnet.readers.values.conditions.share_headers import (
    FRACTIONS,
    basis_of_unit,
    is_of_dissolved,
    is_of_quantity,
    is_of_vapour,
    share_header,
)
from ilnet.readers.values.conditions.vocabulary import (
    heeded_columns,
    is_listed_substance,
    key,
    known,
    of_each,
)
from ilnet.readers.values.context import CONDITION, Context
from ilnet.readers.values.numbers import MISSING, Marks, NotANumber, parse_number

_LIKE_AN_AMOUNT = re.compile(r"[<≤~ ]*[.,]?\d|wet|(?:water.)?sat|yes$", re.IGNORECASE)
_PACK_SIZE = re.compile(r"[\d.,]+ ?(?:k?g|m?[lL])")
_BOUND = re.compile(r"^(?:[<≤]=?|less than|below|max\.?|[\d.]+ ?(?:[-–]|to)(?= ?\d))\s*")
_ROUGHLY = re.compile(r"^(?:[~≈]|ca\.?|about|approx\.?)\s*")
_IN_A_TITLE = re.compile(
    r"""(?P<label>[^\s,;:=]+(?:\ content|\ concentration)?)\ ?[=:]\ ?       # x_water = 0.2
        (?P<cell>[<≤]?\ ?\d+(?:\.\d+)?(?:\ ?(?:\w{0,4}\ ?%|ppm))?)
    | (?<![\w.])(?P<number>\d+(?:\.\d+)?)\ ?                                # 30 wt% MEA
        (?P<unit>(?:wt|mass|mol|vol)?\.?\ ?%)\ (?:of\ )?(?P<of>[^\s,;)]+)""",
    re.VERBOSE,
)
_GRADE_PCT = 95.0  # in a title, "99 % CO2" is a purity
_SAMPLE_ROWS = 1_000


@dataclass(frozen=True)
class Share:
    """The amount of one component, in each row of a block.

    Attributes:
        of: the component in lower-case words; "" if the header names none.
        basis: [rows] a table of units.toml, or `VOLUME`; "" where it is open.
        amounts: [rows] in the unit of the basis; NaN where a cell is empty or not understood.
        is_stated: [rows] whether the cell has anything.
        says_pure: [rows] whether it has a word such as "neat" or "dry".
        is_bound: [rows] whether the amount is only an upper limit, as in "< 100" or "50-100".
        at: its column; None for a title.
    """

    header: Header
    basis: np.ndarray
    amounts: np.ndarray
    is_stated: np.ndarray
    says_pure: np.ndarray
    is_bound: np.ndarray
    at: int | None

    @property
    def of(self) -> str:
        return self.header.of

    @property
    def unit(self) -> Unit:
        return self.header.unit or Unit("")

    @property
    def named(self) -> str:
        return f"{'a title' if self.at is None else 'column'} {quoted(self.header.label)}"

    @property
    def ignoring(self) -> str:
        """The way to do without it."""
        return (
            "take it out of the title" if self.at is None else f"give {renaming(self.header.label)}"
        )

    @cached_property
    def is_of_vapour(self) -> bool:
        return self.header.field == "y" or is_of_vapour(self.header.label)

    @cached_property
    def is_dissolved(self) -> bool:
        return is_of_dissolved(self.header.label)

    @cached_property
    def is_amount(self) -> bool:
        """Whether it is a mass, a volume or a number of moles, and no share of a whole."""
        return not self.header.quantity and is_of_quantity(self.header.label)

    @property
    def is_fraction(self) -> np.ndarray:
        return np.isin(self.basis, FRACTIONS) | (self.unit.name == "%")

    @property
    def is_nil(self) -> np.ndarray:
        return self.says_pure | (self.amounts == 0)

    def only(self, rows: np.ndarray) -> "Share":
        return replace(self, is_stated=self.is_stated & rows, says_pure=self.says_pure & rows)


def shares(context: Context, taken: Collection[int], names: Collection[str]) -> list[Share]:
    """All that a block says of compositions, but in the columns `taken`.

    `names` are the keys of further substances that a header may name, as in "xylene (%)".
    """
    block, found = context.block, []
    heeded = dict(heeded_columns(block))
    for at, (label, header) in enumerate(zip(block.labels, block.headers, strict=True)):
        if at in taken or (header and header.field not in ("composition", "y")):
            continue
        header = share_header(label, header, names) if at in heeded else header
        if header and not _is_something_else(header, block.cells[:_SAMPLE_ROWS, at]):
            marks = columns.marks_of(block, at, context.options.decimal)
            found.append(_share(header, context.cells(at, CONDITION), marks, at))
    return [share for share in (*found, *_in_titles(context, names)) if share.is_stated.any()]


def _is_something_else(header: Header, cells: np.ndarray) -> bool:
    """As an X is that numbers the rows or holds the anion, and "water" that says "miscible"."""
    label = header.label
    is_bare = is_listed_substance(label) or key(label) in (key(header.of), key(header.of) + "phase")
    if len(key(label)) > 1 and key(label) not in ("content", "composition") and not is_bare:
        return False
    texts = [as_text(cell) for cell in cells if cell != ""]
    if not is_bare and all(map(_PACK_SIZE.fullmatch, texts)):
        return True
    if not any(map(_LIKE_AN_AMOUNT.match, texts)):
        return True
    counts = ([str(start + step) for step in range(len(texts))] for start in (0, 1))
    return len(texts) > 2 and not is_bare and texts in counts


def _share(header: Header, cells: np.ndarray, marks: Marks, at: int | None) -> Share:
    (numbers, problems), units = columns.read_numbers(cells, marks)
    unit = header.unit or Unit("")
    basis, amounts = (
        np.full(len(cells), header.quantity, object),
        unit.factor * header.scale * numbers,
    )
    is_stated = ~np.isnan(numbers)
    says_pure, is_bound = np.zeros((2, len(cells)), bool)
    odd = np.flatnonzero(~is_stated | (units != "") | (problems != ""))
    if len(odd):
        read = of_each(cells[odd], lambda cell: _cell(cell, header, marks))
        basis[odd], amounts[odd], is_stated[odd], says_pure[odd], is_bound[odd] = read.T
    return Share(
        header, basis, columns.without_rounding_noise(amounts), is_stated, says_pure, is_bound, at
    )


def _cell(cell: Cell, header: Header, marks: Marks) -> tuple[str, float, bool, bool, bool]:
    """The basis and the amount of a cell, and whether it is stated, says pure, and is a bound."""
    text = unicodedata.normalize("NFKC", as_text(cell))
    says_pure = key(text) in known("share", "pure")
    if says_pure or key(text) in known("share", "unstated") or text.casefold() in MISSING:
        return "", np.nan, says_pure, says_pure, False
    text, is_bound = _BOUND.subn("", _ROUGHLY.sub("", text))
    try:
        number, spelling = parse_number(text, marks)
    except NotANumber:
        return "", np.nan, True, False, False
    basis, factor = header.quantity, (header.unit or Unit("")).factor
    if own := find_unit(basis, spelling):
        factor = own.factor
    elif spelling:
        stated, factor = basis_of_unit(spelling)
        basis = basis if spelling.strip() == "%" else stated
    return basis, factor * header.scale * number, True, False, bool(is_bound)


def _in_titles(context: Context, names: Collection[str]) -> Iterator[Share]:
    """As "x_water = 0.2" or "30 wt% MEA" does, for the rows down to the next such line."""
    block = context.block
    said: list[tuple[int, Header | None, str]] = []
    for row, line in sorted([*block.titles.lines, *_lone_cells(block)]):
        if len(line) > limits.TITLE_CHARACTERS or re.search("(?i)purit|uncertaint|accura", line):
            continue
        if match := _IN_A_TITLE.search(line):
            label = match["label"] or f"{match['of']} ({match['unit']})"
            parsed = parse_header(label, {})
            is_grade = float((match["number"] or "0").partition(".")[0]) >= _GRADE_PCT
            is_share = not is_grade and (parsed is None or parsed.field == "composition")
            if is_share and (header := share_header(label, parsed, names)):
                cell = match["cell"] or match["number"]
                said.append((row, header._replace(label=match[0]), cell))
        elif re.search(r"\b(?:pure|neat|dry)\b", line, re.IGNORECASE):
            said.append((row, None, ""))
    latest = np.searchsorted([row for row, *_ in said], block.rows) - 1 if said else block.rows[:0]
    for number in np.unique(latest[latest >= 0]):
        _, header, cell = said[number]
        if header:
            cells = np.where(latest == number, cell, "").astype(object)
            yield _share(header, cells, Marks("."), None)


def _lone_cells(block: Block) -> list[tuple[int, str]]:
    """Section lines that were taken for bad rows of data, with their numbers."""
    if block.cells.shape[1] < 2:
        return []
    rows = np.flatnonzero(block.cells[:, -1] == "")
    rows = rows[(block.cells[rows, 1:] == "").all(axis=1)][: limits.NOTES]
    texts = [(int(block.rows[at]), as_text(block.cells[at, 0])) for at in rows]
    return [(row, text) for row, text in texts if not LIKE_A_SALT.search(text)]
