"""What a row of a sheet is: a header, its units, a title, a note or data."""

import re
from collections.abc import Iterable, Iterator
from enum import Enum

import numpy as np

from ilnet import chemistry
from ilnet.arrays import factorize
from ilnet.readers.cells import Cell, as_text
from ilnet.readers.layout.headers import BASES, Header, count_fields, parse_header
from ilnet.readers.layout.titles import QUANTITIES, resolves, statement
from ilnet.readers.units import find_unit
from ilnet.readers.values.numbers import MISSING, are_numbers, is_number

# Neither a label such as "#3", nor a spreadsheet's error in any language: #DIV/0!, #¡VALOR!, #####
_COMMENT = re.compile(r"#(?!\d+[a-z]?$|#{3,}$|N/[AD]$|NV$|Н/Д$|[¡¿]?[\w/]+[!?]$)|//|%\s")
_NOTE = re.compile(r"[*†‡]|(?:foot)?notes?\b|sources?:", re.IGNORECASE)
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|mean|average|median|min|max|count|std\.? ?dev)\W*$",
    re.IGNORECASE,
)
_REMARK = re.compile("|".join(kind.pattern for kind in (_COMMENT, _NOTE, _SUMMARY)), re.IGNORECASE)
_RULE = re.compile(r"[-=_:+| ]{3,}")
_LIKE_A_STATEMENT = re.compile(r"[=:] ?(?:\d|$)|: | \+ | in ")
_LIKE_A_SALT = re.compile(r"\]\s?\[|\[\w*\+|\w{3}(?:ium|ine)\s.*\w{3}(?:ide|ate)\b", re.IGNORECASE)
_MAY_HAVE_IONS = re.compile(r"\[|ium|im|py", re.IGNORECASE)  # spares other text a slow look-up
_LIKE_A_SENTENCE = re.compile(r"\b(?:is|are|was|were|the|for|by|from)\b", re.IGNORECASE)
_LOOKUPS = {
    "gas": chemistry.gas,
    "liquid": chemistry.structure,
    "cation": chemistry.cation,
    "anion": chemistry.anion,
}
_NAME_WORDS = 4  # few names of salts have more
OPENING_ROWS = 30

Headers = list[Header | None]  # by column


class Kind(Enum):
    """What a row below a header is taken for, in the words of the warning that lists it."""

    DATA = "data"
    PROSE = "a note"  # it states nothing, and is a bad row if data surround it
    NOTE = "a footnote"
    COMMENT = "a comment"
    SUMMARY = "a total or mean"
    TITLE = "a title"
    RULE = "a ruled line"
    HEADER = "a header"
    UNITS = "a row of units"
    OPENING = "the start of the row below"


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
    heads: set[int] = set()
    lone = []
    for at in doubtful:
        row = [cell for cell in cells[at] if cell != "" and not as_text(cell).startswith("=")]
        fields, numbers = count_fields(row, renamed), sum(map(is_number, row))
        if fields <= 2 * numbers or (heads and is_comment_in_words(as_line(row))):
            continue
        named = [h for cell in row if (h := parse_header(cell, renamed)) and not h.of]
        if not _heads_numbers(row, renamed):  # data too may say "water", "solvent" or "liquid"
            fields = 0 if has_liquid(row) else min(fields, len(named))
        if fields >= 2 or (len(row) >= 2 and any(h.unit and h.field in QUANTITIES for h in named)):
            heads.add(at)
        elif fields and named:
            lone.append(at)
    return heads or set(lone[:1])


def is_comment_in_words(line: str) -> bool:
    """As "# temperature and pressure were checked" is, and the header "# T_K P_MPa" is not."""
    return bool(_COMMENT.match(line) and _LIKE_A_SENTENCE.search(line))


def has_liquid(row: Iterable[Cell]) -> bool:
    texts = filter(_MAY_HAVE_IONS.search, map(as_text, row))
    return any(resolves(chemistry.structure, text) for text in texts)


def _heads_numbers(row: list[Cell], renamed: dict[str, str]) -> bool:
    found = [h for cell in row if (h := parse_header(cell, renamed)) and h.numeric and not h.of]
    return len(found) >= 2 or any(header.unit for header in found)


def only_looks_like_header(row: list[Cell], headers: Headers, renamed: dict[str, str]) -> bool:
    """Whether `row` is data of a table, though its cells say such as "liquid" and "literature"."""
    has_name = any(not parse_header(cell, renamed) for _, cell in names_in(row, headers))
    return has_name and not _heads_numbers(row, renamed)


def names_in(row: list[Cell], headers: Headers) -> Iterator[tuple[str, str]]:
    """The field and the text of each filled cell in a column of species."""
    for header, cell in zip(headers, row, strict=True):
        if header and header.field in _LOOKUPS and as_text(cell).casefold() not in MISSING:
            yield header.field, as_text(cell)


def names_a_species(row: list[Cell], headers: Headers) -> bool:
    """Whether a column of species holds a known name, or what may be a salt or its mixture."""
    return any(
        (name != "gas" and _LIKE_A_SALT.search(text) and not _LIKE_A_SENTENCE.search(text))
        or resolves(_LOOKUPS[name], text)
        for name, text in names_in(row, headers)
    )


def may_be_entry(row: list[Cell], headers: Headers, is_list: bool) -> bool:
    """Whether prose below a table's last row is rather one more name, which is not known."""
    most_words = _NAME_WORDS if is_list else 1
    return names_a_species(row, headers) or any(
        len(text.split()) <= most_words and not _LIKE_A_SENTENCE.search(text)
        for _, text in names_in(row, headers)
    )


def is_units_row(row: list[Cell], headers: Headers, follows: bool) -> bool:
    under = [(h, as_text(cell)) for h, cell in zip(headers, row, strict=True) if h and h.numeric]
    units = sum(is_unit_of(header, text) for header, text in under)
    if any(is_number(text) and text != "1" for _, text in under):
        return False
    bracketed = sum(
        bool(re.fullmatch(r"(?!.\d\d+.$)(?:\(.*\)|\[[^]]*\])", text)) for _, text in under
    )
    is_dashes = all(cell in ("", "-", "–") for cell in row)
    has_units = units + bracketed + is_dashes >= 1 if follows else units >= 2
    return has_units and not names_a_species(row, headers)


def is_unit_of(header: Header, text: str) -> bool:
    quantities = BASES if header.field == "composition" else [header.quantity]
    return any(find_unit(quantity, text) for quantity in quantities)


def kind_in_place(cells: np.ndarray, at: int, headers: Headers, is_caption: bool) -> Kind:
    """What row `at` is. A bad name, such as "[emim][Cl] + ZnCl2", may read like a title or a note.

    A line in a column of names is a title all the same if it is the next table's caption, if the
    row below leaves the names to it, or if it gives a table what that has no column for.
    """
    row = cells[at].tolist()
    kind = _kind_of_row(row, headers)
    if kind is Kind.NOTE and names_a_species(row, headers):
        return Kind.DATA
    if kind is not Kind.TITLE or is_caption or not any(names_in(row, headers)):
        return kind
    for below in cells[at + 1 : at + 2].tolist():
        if any(map(is_number, below)) and not any(names_in(below, headers)):
            return kind
    numeric = {header.field for header in headers if header and header.numeric}
    completes = completes_table(row, headers)
    if names_a_species(row, headers):
        return kind if completes and numeric - {*QUANTITIES} else Kind.DATA
    if not numeric:  # in a list, "sample 3, dried at 80 °C" must not give the others its T
        return kind if completes and _is_bare_statement(as_line(row)) else Kind.PROSE
    return kind if completes or numeric - {*QUANTITIES} else Kind.DATA


def _is_bare_statement(line: str) -> bool:
    """Such as "T = 298 K", "at 25 °C" or "Gas: CO2"."""
    opening = re.split("[=:]", line.removeprefix("at "))[0].strip()
    return is_number(opening) or parse_header(opening, {}) is not None


def _kind_of_row(row: list[Cell], headers: Headers) -> Kind:
    cells = [(header, cell) for header, cell in zip(headers, row, strict=True) if cell != ""]
    header, first = cells[0]
    known = sum(map(bool, headers))
    is_full = sum(bool(h) for h, _ in cells) == known and (known > 1 or not header)
    if remark := _kind_of_remark(as_text(first), header, is_full=is_full):
        return remark
    if all(_RULE.fullmatch(as_text(cell)) for _, cell in cells):
        return Kind.RULE
    numbers = sum(1 for h, cell in cells if h and h.numeric and is_number(cell))
    name = header.field if header else ""
    may_be_name = name in _LOOKUPS and len(as_text(first).split()) <= _NAME_WORDS
    names = sum(1 for h, _ in cells[1:] if h and not h.numeric)
    if numbers + names >= 2 or (may_be_name and resolves(_LOOKUPS[name], first)):
        return Kind.DATA
    stated = statement(as_line(row))
    is_own_value = is_number(first) and name in stated  # 298 K, in the column for T
    is_own_name = names or (name in _LOOKUPS and (len(cells) > 1 or stated.get(name) == first))
    opens_text = parse_header(first, {}) if names else _opens_text(first)  # "Gas:" beside R-32
    if stated and (opens_text or not (is_full or is_own_value or is_own_name)):
        return Kind.TITLE
    is_terse = len(cells) >= 2 and all(len(as_text(cell).split()) <= 3 for _, cell in cells)
    return Kind.DATA if stated or numbers or is_full or is_terse else Kind.PROSE


def _kind_of_remark(first: str, header: Header | None, *, is_full: bool) -> Kind | None:
    """What a row is, if its first cell sets it apart from the data.

    A full row stays data if the cell may be a mere bad value, or a note in a column of notes.
    """
    if _COMMENT.match(first):
        return Kind.COMMENT if header or not is_full else None
    if _SUMMARY.match(first):
        return Kind.SUMMARY if not (header and is_full) or header.field in _LOOKUPS else None
    return Kind.NOTE if _NOTE.match(first) and not is_full else None


def speaks_of_rows_below(kind: Kind, row: list[Cell], headers: Headers) -> bool:
    """As a title does. A total does not, nor does a row of data that is commented out."""
    under = zip(headers, row, strict=True)
    has_value = any(header and header.numeric and is_number(cell) for header, cell in under)
    if kind is Kind.COMMENT and has_value:
        return parse_header(row[0], {}) is not None  # as in: # T, 300, K
    return kind is not Kind.SUMMARY


def is_worth_listing(kind: Kind, row: list[Cell], headers: Headers) -> bool:
    """Whether a row that is not taken for data could have been meant as such."""
    cells = [(h, as_text(cell)) for h, cell in zip(headers, row, strict=True) if cell != ""]
    if kind is Kind.UNITS:
        return any(not (h and h.numeric) and _is_own_word(text) for h, text in cells)
    if kind is Kind.HEADER:
        return any(_is_own_word(text) for _, text in cells) and not _heads_numbers(row, {})
    if kind is Kind.TITLE:
        is_one_line = len(cells) <= (2 if parse_header(cells[0][1], {}) else 1)  # Gas: | CO2
        return any(names_in(row, headers)) or not (is_one_line and completes_table(row, headers))
    return kind is not Kind.RULE


def _is_own_word(text: str) -> bool:
    """Whether a cell is none that a header or its units would have."""
    return text.casefold() not in MISSING and not parse_header(text, {})


def completes_table(row: list[Cell], headers: Headers) -> bool:
    """Whether a line states a species, a temperature or a pressure that has no column."""
    fields = {header.field for header in headers if header}
    return bool(statement(as_line(row)).keys() - fields - {"first"})


def as_line(row: list[Cell]) -> str:
    """A row as one line of text, in which a label and the cell after it are "label: value"."""
    texts = [as_text(cell) for cell in row if cell != ""]
    line = ""
    for text in texts:
        header = parse_header(text, {})
        is_label = header and header.field in ("gas", "liquid", *QUANTITIES)
        line += f"{text.rstrip(':= ')}: " if is_label else f"{text}, "
    return re.sub(r"(?<=\d), (?=°?[A-Za-z]{1,4}(?:,|$))", " ", line[:-2])  # 298.15 | K
