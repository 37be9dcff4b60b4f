"""Delimited text: its encoding, its delimiter and its cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Mapping
from itertools import chain, islice

import numpy as np

from ilnet.data import limits
from ilnet.data.cells import Sheet, as_grid
from ilnet.data.headers import count_fields
from ilnet.data.numbers import is_number
from ilnet.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "mac_roman", "cp850", "latin-1")
_DELIMITERS = ("\t", ";", ",", "|", " ")  # a tie goes to the earlier
_INVISIBLE = ("\ufeff", "\u200b", "\u200e", "\u200f", "\u2060", "\xad", "\x1a")
_HEAD_CHARACTERS = 50_000
_HEAD_LINES = 200
_BATCH_ROWS = 500  # few enough to be freed before the garbage collector looks at them


def decode(data: bytes, place: str, encoding: str | None) -> str:
    """`data` as text: by its byte-order mark, as told, as UTF-8, or else by a guess that is told."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    encoding = encoding or _unmarked_utf16(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"--encoding {encoding} is not known; try cp1252 or utf-16") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"{place} is not whole {encoding} text ({error}); save it again as UTF-8"
            ) from None
        encoding = _legacy_encoding(data[:_HEAD_CHARACTERS])
        text = data.decode(encoding, errors="replace")
        if "\0" not in text:
            warn(f"{place} is not UTF-8 and was read as {encoding}; --encoding names another")
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{place} is not a table; ilnet reads CSV, xlsx, ThermoML and ILThermo")
    for character in _INVISIBLE:
        text = text.replace(character, "")
    return text


def read_text(text: str, place: str, renamed: Mapping[str, str]) -> Sheet:
    limits.enforce(place, max(text.count("\n"), text.count("\r")), limits.ROWS, "rows")
    delimiter = _delimiter(text[:_HEAD_CHARACTERS], renamed)
    lines = _split(text, delimiter)
    batches: list[np.ndarray] = []
    widths: list[int] = []
    widest = 1
    try:
        while rows := list(islice(lines, _BATCH_ROWS)):
            widths += map(len, rows)
            widest = max(widest, *widths[-len(rows) :])
            limits.enforce_shape(place, len(widths), widest)
            batches.append(_cleaned(as_grid(rows, widest)))
    except csv.Error as error:
        raise InputError(
            f"{place} cannot be read after row {len(widths)} ({error}); "
            "look for a quotation mark that is not closed"
        ) from None
    cells = np.full((len(widths), widest), "", dtype=object)
    for start, batch in zip(range(0, len(widths), _BATCH_ROWS), batches, strict=True):
        cells[start : start + len(batch), : batch.shape[1]] = batch
    if '"' in text and len(widths) < text.count("\n") + 1:
        _refuse_swallowed_rows(cells, delimiter, place)
    return Sheet(place, cells, widths=np.array(widths, dtype=int), spaced=delimiter == " ")


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:1000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return name
    return None


def _legacy_encoding(head: bytes) -> str:
    """Whole words outside ASCII are left to statistics; a few accents or signs are too few."""
    if re.search(rb"[\x80-\xff]{4}|[\xa1\x81][\xe6\x8e]", head):
        import charset_normalizer

        pages = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1253", "cp1256", "cp1250"]
        if best := charset_normalizer.from_bytes(head, cp_isolation=pages).best():
            return best.encoding

    def sense(encoding: str) -> int:
        text = head.decode(encoding, errors="replace")
        signs = len(re.findall(r"[°º] ?[CF]|\d ?± ?\d", text))
        accents = len(re.findall(r"[a-z][áéíóúñäöüãçèàß]|[áéíóúñäöüãçèà][a-z]", text))
        return 5 * signs + accents - 5 * text.count("\ufffd")

    return max(_WESTERN, key=sense)


def _delimiter(head: str, renamed: Mapping[str, str]) -> str:
    """The delimiter under which some line is the best header for the lines below it."""

    def merit(delimiter: str) -> tuple[int, bool]:
        try:
            rows = list(islice(_split(head, delimiter), _HEAD_LINES))
        except csv.Error:
            return 0, False
        # A title can be split into words that look like a header, but no rows line up with them.
        numeric = {len(row) for row in rows if any(is_number(cell.strip()) for cell in row)}
        widest = max(numeric or map(len, rows), default=0)
        fields = (
            count_fields(map(str.strip, row), renamed)
            for row in rows
            if len(row) <= limits.COLUMNS
            and (len(row) in numeric if delimiter == " " else widest > 1 or len(row) == 1)
        )
        best = max(fields, default=0)
        return best, best != 1 and delimiter in head

    return max(_DELIMITERS, key=merit)


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    # Through bytes, since StringIO would hold four of them for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    if delimiter == " ":
        return map(_split_at_spaces, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split_at_spaces(line: str) -> list[str]:
    """Quoted text, a unit in brackets and an uncertainty each stay with their cell."""
    cells = re.findall(r'"[^"]*"|\S+(?: (?:\([^()]{0,20}\)|\[[^][]{0,20}\](?!\[)|[±/] \S+))?', line)
    if cells[:1] == ["#"] and count_fields(cells, {}) >= 2:
        return cells[1:]
    return [cell.strip('"') for cell in cells]


def _cleaned(cells: np.ndarray) -> np.ndarray:
    """`cells` stripped, with one string for equal cells, which keeps a long file small."""
    texts = list(map(str.strip, cells.ravel().tolist()))
    if '="' in "".join(texts):  # ="0.50" is how text is kept from a spreadsheet
        texts = [re.sub(r'^="([^"]*)"$', r"\1", text) for text in texts]
    shared: dict[str, str] = {}
    return np.array(list(map(shared.setdefault, texts, texts)), dtype=object).reshape(cells.shape)


def _refuse_swallowed_rows(cells: np.ndarray, delimiter: str, place: str) -> None:
    """A stray quotation mark turns the lines after it into one cell, and their data would vanish."""
    for cell in set(chain.from_iterable(cells.T.tolist())):
        if "\n" in cell and any(
            sum(is_number(part.strip()) for part in line.split(delimiter)) >= 2
            for line in cell.splitlines()[1:]
        ):
            row = np.argwhere(cells == cell)[0, 0] + 1
            raise InputError(
                f"{place}, row {row}: a quotation mark is not closed and swallows the rows "
                "below it; close or remove it"
            )
