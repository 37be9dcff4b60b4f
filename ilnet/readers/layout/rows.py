"""What a row of a sheet is: a header, its units, a title, a note or data."""

import re

import numpy as np

from ilnet import chemistry
from ilnet.arrays import factorize
from ilnet.readers.cells import Cell, as_text
from ilnet.readers.layout.headers import BASES, Header, count_fields, parse_header
from ilnet.readers.layout.titles import QUANTITIES, resolves, statement
from ilnet.readers.units import find_unit
from ilnet.readers.values.numbers import are_numbers, is_number

_COMMENT = re.compile(r"#(?!\d+$|N/A|[A-Z/0]+[!?]$)|//|%\s")  # neither "#3" nor "#DIV/0!"
_NOTE = re.compile(r"[*†‡]|(?:foot)?notes?\b|sources?:", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|mean|average|median|min|max|count|std\.? ?dev)\W*$",
    re.IGNORECASE,
)
_REMARK = re.compile("|".join(kind.pattern for kind in (_COMMENT, _NOTE, _SUMMARY)), re.IGNORECASE)
_RULE = re.compile(r"[-=_:+| ]{3,}")
_LIKE_A_STATEMENT = re.compile(r"[=:] ?(?:\d|$)|: | \+ | in ")
_LOOKUPS = {
    "gas": chemistry.gas,
    "liquid": chemistry.structure,
    "cation": chemistry.cation,
    "anion": chemistry.anion,
}
OPENING_ROWS = 30


def unlike_data(cells: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """[rows] that hold no number or a single cell, or open with words such as a label."""
    doubtful = np.ones(len(cells), dtype=bool)
    middle = cells[len(cells) // 2 :][:1]  # its numbers show which columns settle most rows
    for at in sorted(range(cells.shape[1]), key=lambda at: not any(map(is_number, middle[:, at]))):
        doubtful[doubtful] = ~are_numbers(cells[doubtful, at])
    counts = filled.sum(axis=1)
    is_short = (counts <= 2) | (counts < np.median(counts[counts > 0] if counts.any() else 0))
    first = cells[np.arange(len(cells)), filled.argmax(axis=1)]
    worded = ~are_numbers(first)
    for rows, test in ((worded & is_short, _opens_text), (worded, _REMARK.match)):
        codes, texts = factorize(first[rows])
        doubtful[rows] |= np.array([bool(test(text)) for text in texts], dtype=bool)[codes]
    if cells.shape[1] > 1:
        doubtful |= counts == 1
    doubtful[:OPENING_ROWS] = True
    return doubtful


def _opens_text(cell: Cell) -> bool:
    if not isinstance(cell, str) or is_number(cell):
        return False
    return bool(_REMARK.match(cell) or _LIKE_A_STATEMENT.search(cell) or parse_header(cell, {}))


def header_rows(cells: np.ndarray, doubtful: list[int], renamed: dict[str, str]) -> set[int]:
    """Rows that name two fields, or one beside other columns; failing those, a lone name."""
    heads, lone = set(), []
    for at in doubtful:
        row = [cell for cell in cells[at] if cell != ""]
        fields, numbers = count_fields(row, renamed), sum(map(is_number, row))
        if fields > 2 * numbers:
            named = [h for cell in row if (h := parse_header(cell, renamed)) and not h.of]
            if fields >= 2 or (
                len(row) >= 2 and any(h.unit and h.field in QUANTITIES for h in named)
            ):
                heads.add(at)
            elif named:
                lone.append(at)
    return heads or set(lone[:1])


def is_units_row(row: list[Cell], headers: list[Header | None], follows: bool) -> bool:
    under = [(h, as_text(cell)) for h, cell in zip(headers, row, strict=True) if h and h.numeric]
    units = sum(is_unit_of(header, text) for header, text in under)
    if any(is_number(text) and text != "1" for _, text in under):
        return False
    bracketed = sum(bool(re.fullmatch(r"\(.*\)|\[[^]]*\]", text)) for _, text in under)
    is_dashes = all(cell in ("", "-", "–") for cell in row)
    return units + bracketed + is_dashes >= 1 if follows else units >= 2


def is_unit_of(header: Header, text: str) -> bool:
    quantities = BASES if header.field == "composition" else [header.quantity]
    return any(find_unit(quantity, text) for quantity in quantities)


def kind_of_row(row: list[Cell], headers: list[Header | None]) -> str:
    """Whether a row below a header is "data", a "title", or "prose" that states nothing."""
    cells = [(header, cell) for header, cell in zip(headers, row, strict=True) if cell != ""]
    header, first = cells[0]
    is_full = sum(bool(h) for h, _ in cells) == sum(map(bool, headers)) > 1
    if _is_remark(as_text(first), header, is_full=is_full):
        return "title"
    if all(_RULE.fullmatch(as_text(cell)) for _, cell in cells):
        return "title"
    numbers = sum(1 for h, cell in cells if h and h.numeric and is_number(cell))
    name = header.field if header else ""
    may_be_name = name in _LOOKUPS and len(as_text(first).split()) <= 4
    names = sum(1 for h, _ in cells[1:] if h and not h.numeric)
    if numbers + names >= 2 or (may_be_name and resolves(_LOOKUPS[name], first)):
        return "data"
    stated = statement(as_line(row))
    is_own_value = is_number(first) and name in stated  # 298 K, in the column for T
    is_own_name = names or (name in _LOOKUPS and (len(cells) > 1 or stated.get(name) == first))
    opens_text = parse_header(first, {}) if names else _opens_text(first)  # "Gas:" beside R-32
    if stated and (opens_text or not (is_full or is_own_value or is_own_name)):
        return "title"
    is_terse = len(cells) >= 2 and all(len(as_text(cell).split()) <= 3 for _, cell in cells)
    return "data" if stated or numbers or is_full or is_terse else "prose"


def _is_remark(first: str, header: Header | None, *, is_full: bool) -> bool:
    """Whether a row's first cell sets it apart from the data.

    A full row stays data if the cell may be a mere bad value, or a note in a column of notes.
    """
    if _COMMENT.match(first):
        return header is not None or not is_full
    if _SUMMARY.match(first):
        return not (header and is_full) or header.field in _LOOKUPS
    return bool(_NOTE.match(first)) and not is_full


def as_line(row: list[Cell]) -> str:
    """A row as one line of text, in which a label and the cell after it are "label: value"."""
    texts = [as_text(cell) for cell in row if cell != ""]
    line = ""
    for text in texts:
        header = parse_header(text, {})
        is_label = header and header.field in ("gas", "liquid", *QUANTITIES)
        line += f"{text.rstrip(':= ')}: " if is_label else f"{text}, "
    return re.sub(r"(?<=\d), (?=°?[A-Za-z]{1,4}(?:,|$))", " ", line[:-2])  # 298.15 | K
