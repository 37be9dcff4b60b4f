"""Delimited text: its delimiter and its cells."""

import csv
import io
import re
import sys
from collections.abc import Iterator, Mapping
from itertools import chain, islice

import numpy as np
import pandas as pd

from ilnet.arrays import factorize
from ilnet.errors import InputError
from ilnet.readers import limits
from ilnet.readers.cells import NoTable, Sheet, as_grid
from ilnet.readers.layout.headers import count_fields, parse_header
from ilnet.readers.layout.matrices import spans_states
from ilnet.readers.layout.rows import OPENING_ROWS, has_liquid, is_comment_in_words
from ilnet.readers.units import find_unit
from ilnet.readers.values.numbers import is_number

_DELIMITERS = ("\t", ";", ",", "|", " ")  # a tie goes to the earlier
_HEAD_CHARACTERS = 50_000
_HEAD_LINES = 200
_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")
_COMMENT = re.compile(r"\s*(?:#+|%|//)\s")
_COMMENT_ABOVE_NUMBERS = re.compile(
    r"(?:[#%!/].*\n)*(?P<line>(?:#+|[%!]|//)(?P<header>[^\r\n]+))\r?\n"
    r"(?P<row>[-+.,;\deE \t]+)[\r\n]"
)
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: (?:\([^()]{0,20}\)|\[[^][]{0,20}\](?!\[)|[±/] \S+))?')


def read_text(text: str, place: str, renamed: Mapping[str, str]) -> Sheet:
    """The cells of a CSV or similar file."""
    lines = max(text.count(end) if end in text else 0 for end in "\r\n") + (text[-1:] not in "\r\n")
    limits.enforce(place, lines, limits.ROWS, "rows")
    _refuse_long_lines(text, place)
    text = _with_delimited_header(text, renamed)
    delimiter = _delimiter(text[:_HEAD_CHARACTERS], renamed)
    if lines > limits.OPENING_LINES:
        _refuse_prose(text, delimiter, place, renamed)
    if '"' in text and '="' in text:  # a spreadsheet keeps a cell as text by ="0.50"
        text = re.sub(r'(?<![^\n\r\t;,])=(?="[^"\n]*")', "", text)
    cells, widths = _grid(islice(_split(text, delimiter), _HEAD_LINES), place)
    if len(widths) == _HEAD_LINES:
        limits.enforce_shape(place, lines, cells.shape[1])
        whole = None if delimiter == " " else _with_regular_tail(text, delimiter, cells, renamed)
        if whole is None or len(whole) != lines:
            cells, widths = _grid(_split(text, delimiter), place)
        else:
            cells, widths = whole, np.append(widths, np.full(lines - len(cells), cells.shape[1]))
    if len(widths) < lines:
        _refuse_swallowed_rows(cells, delimiter, place, is_unpaired=text.count('"') % 2 == 1)
    return Sheet(place, cells, widths=widths, spaced=delimiter == " ")


def _refuse_long_lines(text: str, place: str) -> None:
    """A line twice the limit is sure to be found, without a look at every line."""
    step = limits.LINE_CHARACTERS + 1
    for start in range(0, len(text), step):
        first_line = re.match(r"[^\r\n]*", text[start : start + step])
        length = first_line.end() if first_line else 0
        limits.enforce(place, length, limits.LINE_CHARACTERS, "characters in a line")


def _refuse_prose(text: str, delimiter: str, place: str, renamed: Mapping[str, str]) -> None:
    """Raise unless some header in the opening lines has mostly numbers, or names, below it.

    Each line of prose is costly, as it may be a title. This spares a long file of it that look.
    """
    cells, _ = _grid(islice(_split(text, delimiter), limits.OPENING_LINES), place)
    cells = cells[(cells != "").any(axis=1)]
    for at, row in enumerate(cells.tolist()):
        if spans_states(row):
            return
        for column, cell in enumerate(row):
            if header := parse_header(cell, renamed):
                below = [one.strip('="') for one in cells[at + 1 :, column][:OPENING_ROWS]]
                if (
                    _are_numbers(below)
                    if header.numeric
                    else delimiter != " " and _are_names(below)
                ):
                    return
    raise NoTable(
        f"{place} has no table in its first {limits.OPENING_LINES:,} lines. Give each point a row, "
        "under headers such as gas, liquid, T_K, P_MPa, x"
    )


def _are_numbers(texts: list[str]) -> bool:
    return sum(map(is_number, texts)) > max(sum(map(bool, texts)) / 2, 1)


def _are_names(texts: list[str]) -> bool:
    names = [text for text in texts if 0 < len(text.split()) <= 4 and not parse_header(text, {})]
    return len(names) > 0.7 * OPENING_ROWS


def _grid(lines: Iterator[list[str]], place: str) -> tuple[np.ndarray, np.ndarray]:
    """The cells of `lines`, and how many each has."""
    rows: list[tuple[str, ...]] = []
    widest = 1
    try:
        for line in lines:
            rows.append(tuple(sys.intern(cell.strip()) for cell in line))
            widest = max(widest, len(line))
            limits.enforce_shape(place, len(rows), widest)
    except csv.Error as error:
        raise InputError(
            f"{place} cannot be read after row {len(rows)} ({error}); "
            "look for a quotation mark that is not closed"
        ) from None
    return as_grid(rows, widest), np.array(list(map(len, rows)), dtype=int)


def _with_regular_tail(
    text: str, delimiter: str, head: np.ndarray, renamed: Mapping[str, str]
) -> np.ndarray | None:
    """`head` and the cells below it, far quicker than by `_grid`; None if a row is wider.

    Where no comma can be a decimal mark, columns under a numeric header are tried as floats.
    """
    width = head.shape[1]
    headers = [(at, parse_header(cell, renamed)) for row in head for at, cell in enumerate(row)]
    has_points = "," not in text or (delimiter == "," and not re.search(r'"[-\d.]+,\d+"', text))
    numeric = {at for at, header in headers if header and header.numeric and has_points}
    content = text.encode(errors="replace")
    for floats in (numeric, set()) if numeric else (numeric,):
        try:
            frame = pd.read_csv(
                io.BytesIO(content),
                sep=delimiter,
                names=range(width),
                skiprows=len(head) - 1,  # a first row that is too wide would become an index
                dtype={at: float if at in floats else object for at in range(width)},
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
        except ValueError:
            continue
        if np.isfinite(frame[list(floats)].to_numpy(float)).all():
            # A column's cells lie together in memory.
            cells = np.empty((len(head) + len(frame) - 1, width), dtype=object, order="F")
            for at, column in frame.items():
                cells[len(head) - 1 :, at] = column if at in floats else _stripped(column)
            cells[: len(head)] = head
            return cells
    return None


def _stripped(column: pd.Series) -> np.ndarray:
    codes, texts = factorize(column)
    return np.array([*map(str.strip, texts), ""], dtype=object)[codes]


def _delimiter(head: str, renamed: Mapping[str, str]) -> str:
    """The delimiter under which some line is the best header for the lines below it."""

    def merit(delimiter: str) -> tuple[bool, int, bool]:
        try:
            rows = list(islice(_split(head, delimiter), _HEAD_LINES))
        except csv.Error:
            return False, 0, False
        rows = [[cell.strip() for cell in row] for row in rows if len(row) <= limits.COLUMNS]
        data_widths = {len(row) for row in rows if any(map(is_number, row))} - {1}
        if delimiter == " ":  # any title has spaces, but no rows line up with its words
            rows = [row for row in rows if len(row) in data_widths]
            rows = [row for row in rows if spans_states(row) or not any(map(is_number, row))]
        counts = (max(count_fields(row, renamed), 2 * spans_states(row)) for row in rows)
        fields = max(counts, default=0)
        # A lone header is that of a list, whose names may hold commas.
        return fields > 1 and bool(data_widths), fields, fields != 1 and delimiter in head

    return max(_DELIMITERS, key=merit)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    lines = (line[0] for line in _LINE.finditer(text))
    if delimiter == " ":
        return map(_split_at_spaces, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split_at_spaces(line: str) -> list[str]:
    """Quoted text, a unit in brackets and an uncertainty each stay with their cell."""
    comment = _COMMENT.match(line)
    cells = [
        cell.strip('"') for cell in _SPACED_CELL.findall(line, comment.end() if comment else 0)
    ]
    if comment is None:
        return cells
    has_units = not any(map(is_number, cells)) and any(find_unit("temperature", c) for c in cells)
    is_heading = (has_units or count_fields(cells, {}) >= 2) and not is_comment_in_words(line)
    return cells if is_heading else [line]


def _with_delimited_header(text: str, renamed: Mapping[str, str]) -> str:
    """`numpy.savetxt` writes a header as a comment, perhaps not with the rows' delimiter."""
    found = _COMMENT_ABOVE_NUMBERS.match(text[:_HEAD_CHARACTERS])
    if found is None or is_comment_in_words(found["line"]):
        return text
    header, row = found["header"].strip(), found["row"].strip()
    header = re.sub(r"(?i)^(?:columns|fields): ", "", header)
    has_commas = "," in row and not re.search(r"\d +[-+.\d]", row)  # or they are decimal marks
    delimiter = next((mark for mark in "\t;" if mark in row), "," if has_commas else " ")
    width = len(next(_split(row, delimiter), ()))
    for mark in _DELIMITERS if len(header) <= limits.TITLE_CHARACTERS else ():
        labels = [label.strip() for label in next(_split(header, mark), ())]
        if len(labels) == width and count_fields(labels, renamed) >= 2:
            line = delimiter.join(f'"{label}"' for label in labels)
            return text[: found.start("line")] + line + text[found.end("line") :]
    return text


def _refuse_swallowed_rows(
    cells: np.ndarray, delimiter: str, place: str, *, is_unpaired: bool
) -> None:
    """A stray quotation mark turns the lines after it into one cell, hiding their data."""

    def is_row(line: str) -> bool:
        parts = [part.strip(' "') for part in line.split(delimiter)]
        numbers = sum(map(is_number, parts))
        is_as_wide = len(parts) >= cells.shape[1] > 1
        return numbers + is_as_wide >= 2 or has_liquid(parts)

    for cell in dict.fromkeys(chain.from_iterable(cells.T.tolist())):
        is_broken = isinstance(cell, str) and ("\n" in cell or "\r" in cell)
        below = cell.splitlines()[1:] if is_broken else []
        if below and ((is_unpaired and cell in cells[-1]) or any(map(is_row, below))):
            row = np.argwhere(cells == cell)[0, 0] + 1
            raise InputError(
                f"{place}, row {row}: a quotation mark is not closed and swallows the rows "
                "below it; close or remove it"
            )
