"""Find the tables in a sheet, and the titles that belong to them.

No row vanishes here. One below a header is data, good or bad, or a warning says what it was taken
for. Only headers, units, ruled lines and the titles that complete a table go unmentioned.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from ilnet.errors import warn
from ilnet.readers import limits
from ilnet.readers.cells import Block, Cell, Sheet, as_text, row_list
from ilnet.readers.layout.headers import parse_header
from ilnet.readers.layout.matrices import melted
from ilnet.readers.layout.rows import (
    Headers,
    Kind,
    as_line,
    completes_table,
    has_liquid,
    header_rows,
    is_unit_of,
    is_units_row,
    is_worth_listing,
    kind_in_place,
    may_be_entry,
    only_looks_like_header,
    speaks_of_rows_below,
    unlike_data,
)
from ilnet.readers.layout.titles import Titles
from ilnet.readers.ledger import note_left_out
from ilnet.readers.units import find_unit
from ilnet.readers.values.numbers import MISSING, is_number

_SHARE = re.compile(r"%|ppm|mol ?[/·]? ?(?:L|kg|dm)|^m?M$")  # the units of a concentration


@dataclass
class _Table:
    """A header, and what has been learnt of the rows below it."""

    row: int
    names: list[str]  # without the units row
    labels: list[str]
    headers: Headers
    last_row: int  # of the header and its units
    prose: list[int] = field(default_factory=list)  # rows that are notes unless data surround them


def find_blocks(sheet: Sheet, renamed: dict[str, str]) -> list[Block]:
    """The blocks of `sheet`: one for each header that has data below it."""
    filled = sheet.cells != ""  # [rows, columns]
    tables, titles, is_data, aside = _sort_rows(sheet, filled, renamed)
    ends = [table.row for table in tables[1:]] + [len(is_data)]
    blocks, first = [], sheet.first_row
    for table, end in zip(tables, ends, strict=False):
        rows = _data_rows(sheet.cells, table, end, is_data, filled)
        aside |= {at: Kind.PROSE for at in table.prose if not len(rows) or at > rows[-1]}
        is_prose = ~is_data[rows]
        titles.breaks += (rows[:-1][is_prose[1:] & ~is_prose[:-1]] + first).tolist()
        if len(rows):
            blocks.append(_block(sheet, table, rows, titles, renamed))
            continue
        titles.lines.append((table.row + first, as_line(sheet.cells[table.row].tolist())))
        if table is not tables[0] and table.names != tables[0].names:  # it may be a bad row
            aside[table.row] = Kind.HEADER
    titles.lines.sort()
    if blocks:
        _tell_of_rows_above(sheet, tables[0], is_data)
        for kind in dict.fromkeys(aside.values()):
            numbers = [at + first for at in aside if aside[at] is kind]
            each = " each" * (len(numbers) > 1)
            warn(f"{sheet.place}: took {row_list(numbers)}{each} for {kind.value}, not for data")
            note_left_out(sheet.name, numbers, f"it was taken for {kind.value}")
    return blocks


def _tell_of_rows_above(sheet: Sheet, table: _Table, is_data: np.ndarray) -> None:
    """Those above the first header are titles, unless they look like the table's own rows."""
    has_liquids = any(header and header.field == "liquid" for header in table.headers)

    def fits(row: list[Cell]) -> bool:
        under = zip(table.headers, row, strict=True)
        has_value = any(header and header.numeric and is_number(cell) for header, cell in under)
        is_row = (has_value and not completes_table(row, table.headers)) or (
            has_liquids and has_liquid(row)
        )
        return is_row or sum(map(is_number, row)) >= 2

    above = [
        at + sheet.first_row
        for at in range(table.row)
        if is_data[at] or fits(sheet.cells[at].tolist())
    ]
    if above:
        warn(f"{sheet.place}: ignored {row_list(above)}, as no part of a table")
        note_left_out(sheet.name, above, "it stands above the header")


def _sort_rows(
    sheet: Sheet, filled: np.ndarray, renamed: dict[str, str]
) -> tuple[list[_Table], Titles, np.ndarray, dict[int, Kind]]:
    """The headers, the titles, [rows] which are data, and the rows to be listed as something else.

    Plain data are not looked at singly.
    """
    cells, is_data = sheet.cells, np.asarray(filled.any(axis=1))
    doubtful = np.flatnonzero(is_data & unlike_data(cells, filled)).tolist()
    limits.enforce(sheet.place, len(doubtful), limits.TEXT_ROWS, "rows of text")
    heads = header_rows(cells, doubtful, renamed)
    limits.enforce(sheet.place, len(heads), limits.TABLES, "header rows")
    titles = Titles([(0, sheet.name)], sections_from=min(heads, default=0))
    captions = _captions(filled, heads)
    tables: list[_Table] = []
    aside: dict[int, Kind] = {}
    set_aside = 0
    for at in doubtful:
        row = cells[at].tolist()
        table = tables[-1] if tables else None
        follows = table is not None and not is_data[table.last_row + 1 : at].any()
        continues = table is not None and (is_data[at - 1] or table.last_row == at - 1)
        if table and is_units_row(row, table.headers, follows):
            start = tables.pop().row if follows else at  # amid data, new units start a new table
            tables.append(replace(_with_units(table, row, at, renamed), row=start))
            kind = Kind.UNITS
        elif at in heads:
            if table and continues and only_looks_like_header(row, table.headers, renamed):
                continue
            tables.append(_table(row, at, table if follows else None, renamed))
            kind = Kind.HEADER
        elif not table:
            titles.lines.append((at + sheet.first_row, as_line(row)))
        elif (kind := kind_in_place(cells, at, table.headers, at in captions)) is Kind.DATA:
            if not _moved_into_next_row(cells, at, table.headers):
                continue
            kind = Kind.OPENING
        elif kind is Kind.PROSE:
            table.prose.append(at)
            titles.notes.append((at + sheet.first_row, as_line(row)))
        elif speaks_of_rows_below(kind, row, table.headers):
            titles.lines.append((at + sheet.first_row, as_line(row)))
        if table and kind is not Kind.PROSE and is_worth_listing(kind, row, table.headers):
            aside[at] = kind
        is_data[at] = False
        set_aside += 1
        limits.enforce(sheet.place, set_aside, limits.NOTES, "titles and notes")
    return tables, titles, is_data, aside


def _captions(filled: np.ndarray, heads: set[int]) -> set[int]:
    """The rows of one cell that stand between a header and the table above it."""
    found = set()
    for head in sorted(heads)[1:]:
        for at in range(head - 1, -1, -1):
            if at in heads or filled[at].sum() > 1:
                break
            found.add(at)
    return found


def _table(row: list[Cell], at: int, above: _Table | None, renamed: dict[str, str]) -> _Table:
    """A header's gaps are filled from a header just above it, as when it takes two rows."""
    names = [" ".join(as_text(cell).split()) for cell in row]
    if names[0].startswith("% ") and not parse_header(names[0], renamed):  # MATLAB's comment
        names[0] = names[0].removeprefix("% ")
    if above and above.last_row == at - 1:
        names = [name or upper for name, upper in zip(names, above.labels, strict=True)]
    return _Table(at, names, names, [parse_header(name, renamed) for name in names], at)


def _with_units(table: _Table, row: list[Cell], at: int, renamed: dict[str, str]) -> _Table:
    labels = []
    for name, cell in zip(table.names, row, strict=True):
        unit = re.sub(r"^[(\[/](.*?)[)\]]?$", r"\1", as_text(cell)).strip()
        header = parse_header(name, renamed)
        says_nothing = unit.casefold() in (*MISSING, "1") or header is None or not header.numeric
        if header and header.unit and not says_nothing:
            is_repeat = find_unit(header.quantity, unit) == header.unit
            says_nothing = is_repeat or not (is_unit_of(header, unit) or "10" in unit)
        joined = f"{name} ({unit})"
        # A header that means nothing alone may gain by its unit: "u" over "m/s", "PEG" over "wt%".
        gains = header is None and unit and (parse_header(joined, renamed) or _SHARE.search(unit))
        labels.append(joined if gains or not says_nothing else name)
    headers = [parse_header(label, renamed) for label in labels]
    return _Table(at, table.names, labels, headers, at)


def _moved_into_next_row(cells: np.ndarray, at: int, headers: Headers) -> bool:
    """A row that holds only a block's names or temperature belongs with the row below it.

    Two rows must bear that out, lest two bad rows be joined into a good one.
    """
    used, below = np.flatnonzero(cells[at] != ""), cells[at + 1 : at + 3]
    opens = all((h := headers[i]) and (not h.numeric or h.field == "T_K") for i in used)
    if not opens or (below[:, used] != "").any():
        return False
    if sum(any(map(is_number, row)) for row in below) < 2:
        return False
    cells[at + 1, used] = cells[at, used]
    return True


def _data_rows(
    cells: np.ndarray, table: _Table, end: int, is_data: np.ndarray, filled: np.ndarray
) -> np.ndarray:
    """The table's data, and the prose among them: that keeps its place, as a bad row."""
    rows = table.row + np.flatnonzero(is_data[table.row : end])
    last = rows[-1] if len(rows) else table.last_row
    gaps = np.flatnonzero(~filled[last + 1 : end].any(axis=1))
    gap = last + 1 + gaps[0] if len(gaps) else end
    is_list = not any(header and header.numeric for header in table.headers)
    for at in (at for at in table.prose if at > last):
        row = cells[at].tolist()
        is_in_reach = at < gap or end == len(cells)  # after a gap it may be the next table's title
        if (is_list and at < gap) or (is_in_reach and may_be_entry(row, table.headers, is_list)):
            last = at
    prose = np.array(table.prose, dtype=int)
    return np.sort(np.concatenate([rows, prose[prose <= last]]), kind="stable")


def _block(
    sheet: Sheet, table: _Table, rows: np.ndarray, titles: Titles, renamed: dict[str, str]
) -> Block:
    is_unbroken = rows[-1] - rows[0] + 1 == len(rows)  # then a view will do, and is quick
    cells = sheet.cells[rows[0] : rows[-1] + 1] if is_unbroken else sheet.cells[rows]
    misaligned = None
    width = len(table.labels)
    if sheet.widths is not None:
        width = max(sheet.widths[table.row], sheet.widths[table.last_row])
        misaligned = (cells[:, width:] != "").any(axis=1)
        if sheet.spaced:
            misaligned |= sheet.widths[rows] < width
    numbers = rows + sheet.first_row
    block = Block(
        sheet.place, table.labels, cells, numbers, titles, misaligned, renamed, sheet.is_typed
    )
    if table.row in sheet.matrices:
        block, width = melted(block, sheet.matrices[table.row], width), limits.COLUMNS
    labels, cells = block.labels[:width], block.cells
    used = [at for at, label in enumerate(labels) if label or (cells[:, at] != "").any()]
    cells = cells if len(used) == cells.shape[1] else cells[:, used]
    return replace(block, labels=[labels[at] for at in used], cells=cells, sheet=sheet.name)
