"""Find the tables in a sheet, and the titles that belong to them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ilnet.errors import InputError, warn
from ilnet.readers import limits
from ilnet.readers.cells import Block, Cell, Sheet, as_text, quoted, row_list
from ilnet.readers.layout.headers import Header, parse_header
from ilnet.readers.layout.matrices import melted
from ilnet.readers.layout.rows import (
    OPENING_ROWS,
    as_line,
    header_rows,
    is_unit_of,
    is_units_row,
    kind_of_row,
    unlike_data,
)
from ilnet.readers.layout.titles import Titles
from ilnet.readers.units import find_unit
from ilnet.readers.values.numbers import MISSING, is_number


@dataclass
class _Table:
    """A header, and what has been learnt of the rows below it."""

    row: int
    names: list[str]  # without the units row
    labels: list[str]
    headers: list[Header | None]
    last_row: int  # of the header and its units
    prose: list[int] = field(default_factory=list)  # rows that are notes unless data surround them


def find_blocks(sheet: Sheet, renamed: dict[str, str]) -> list[Block]:
    """The blocks of `sheet`: one for each header that has data below it."""
    filled = sheet.cells != ""  # [rows, columns]
    tables, titles, is_data = _sort_rows(sheet, filled, renamed)
    ends = [table.row for table in tables[1:]] + [len(is_data)]
    blocks = []
    for table, end in zip(tables, ends, strict=False):
        rows = _data_rows(table, end, is_data, filled, sheet.place)
        is_prose = ~is_data[rows]
        titles.breaks += (rows[:-1][is_prose[1:] & ~is_prose[:-1]] + 1).tolist()
        if len(rows):
            blocks.append(_block(sheet, table, rows, titles, renamed))
        else:  # it only looked like a header
            titles.lines.append((table.row + 1, as_line(sheet.cells[table.row].tolist())))
    titles.lines.sort()
    if blocks:
        above = (np.flatnonzero(is_data[: tables[0].row]) + 1).tolist()
        numbered = [n for n, _ in titles.lines[1:] if sum(map(is_number, sheet.cells[n - 1])) >= 2]
        if above or numbered:
            warn(f"{sheet.place}: ignored {row_list(above + numbered)}, as no part of a table")
    return blocks


def side_by_side(sheet: Sheet, renamed: dict[str, str]) -> Iterator[Sheet]:
    """`sheet`, cut into panels if its header repeats across the page: T, P, x, T, P, x."""
    for row in sheet.cells[:OPENING_ROWS].tolist():
        found = [(at, h) for at, cell in enumerate(row) if (h := parse_header(cell, renamed))]
        kinds = [_kind(header) for _, header in found]
        repeated = [kind for kind in kinds if kinds.count(kind) > 1]
        if sum(bool(quantity) for _, quantity, _ in set(repeated)) < 2:
            continue
        starts = [at for (at, _), kind in zip(found, kinds, strict=True) if kind == repeated[0]]
        spans = list(zip(starts, [*starts[1:], len(row)], strict=True))
        panels = [[h for at, h in found if start <= at < stop] for start, stop in spans]
        if not all({*map(_kind, panel)} >= {*repeated} for panel in panels):
            continue
        for start, panel in zip(starts, panels, strict=True):
            _refuse_doubled(panel, f"{sheet.place}, from column {start + 1}")
        is_title = (sheet.cells != "").sum(axis=1) == 1  # a line on its own is for all panels
        for start, stop in spans:
            cells = np.hstack([sheet.cells[:, : starts[0]], sheet.cells[:, start:stop]])
            cells[(cells[:, starts[0] :] == "").all(axis=1) & ~is_title] = ""
            for at in np.flatnonzero(is_title & (cells == "").all(axis=1)):
                cells[at, 0] = as_line(sheet.cells[at].tolist())
            place = f"{sheet.place}, from column {start + 1}"
            yield replace(sheet, place=place, cells=cells, widths=None)
        return
    yield sheet


def _kind(header: Header) -> tuple[str, str, str]:
    return header.field, header.quantity, header.of


def _refuse_doubled(panel: list[Header], place: str) -> None:
    """A column that one panel has twice may as well be all that is left of another panel."""
    labels = [header.label for header in panel if header.numeric]
    if doubled := next((label for label in labels if labels.count(label) > 1), None):
        raise InputError(
            f"{place}: of the tables side by side, this has {quoted(doubled)} twice; "
            "rename or remove one"
        )


def _sort_rows(
    sheet: Sheet, filled: np.ndarray, renamed: dict[str, str]
) -> tuple[list[_Table], Titles, np.ndarray]:
    """The headers, the titles, and [rows] which are data. Plain data are not looked at singly."""
    cells, is_data = sheet.cells, np.asarray(filled.any(axis=1))
    doubtful = np.flatnonzero(is_data & unlike_data(cells, filled)).tolist()
    limits.enforce(sheet.place, len(doubtful), limits.TEXT_ROWS, "rows of text")
    heads = header_rows(cells, doubtful, renamed)
    limits.enforce(sheet.place, len(heads), limits.TABLES, "header rows")
    titles = Titles([(0, sheet.name)], sections_from=min(heads, default=0))
    tables: list[_Table] = []
    set_aside = 0
    for at in doubtful:
        row = cells[at].tolist()
        table = tables[-1] if tables else None
        follows = table is not None and not is_data[table.last_row + 1 : at].any()
        if table and is_units_row(row, table.headers, follows):
            start = tables.pop().row if follows else at  # amid data, new units start a new table
            tables.append(replace(_with_units(table, row, at, renamed), row=start))
        elif at in heads:
            tables.append(_table(row, at, table if follows else None, renamed))
        elif not table or (kind := kind_of_row(row, table.headers)) == "title":
            titles.lines.append((at + 1, as_line(row)))
        elif kind == "prose":
            table.prose.append(at)
            titles.notes.append(as_line(row))
        elif not _moved_into_next_row(cells, at, table.headers):
            continue
        is_data[at] = False
        set_aside += 1
        limits.enforce(sheet.place, set_aside, limits.NOTES, "titles and notes")
    return tables, titles, is_data


def _table(row: list[Cell], at: int, above: _Table | None, renamed: dict[str, str]) -> _Table:
    """A header's gaps are filled from a header just above it, as when it takes two rows."""
    names = [" ".join(as_text(cell).split()) for cell in row]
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
        gains = header is None and unit and parse_header(joined, renamed)  # "u" over "m/s"
        labels.append(joined if gains or not says_nothing else name)
    headers = [parse_header(label, renamed) for label in labels]
    return _Table(at, table.names, labels, headers, at)


def _moved_into_next_row(cells: np.ndarray, at: int, headers: list[Header | None]) -> bool:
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
    table: _Table, end: int, is_data: np.ndarray, filled: np.ndarray, place: str
) -> np.ndarray:
    """The table's data, and the prose among them: that keeps its place, and is reported."""
    rows = table.row + np.flatnonzero(is_data[table.row : end])
    prose = np.array(table.prose, dtype=int)
    last = rows[-1] if len(rows) else table.last_row
    if not any(header and header.numeric for header in table.headers):  # a list runs to a gap
        gaps = np.flatnonzero(~filled[last + 1 : end].any(axis=1))
        last = last + gaps[0] if len(gaps) else end
    if len(rows) and end == len(is_data) and (notes := prose[prose > last]).size:
        warn(f"{place}: took {row_list(notes + 1)} for notes below the table")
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
    block = Block(
        sheet.place, table.labels, cells, rows + 1, titles, misaligned, renamed, sheet.is_typed
    )
    if table.row in sheet.matrices:
        block, width = melted(block, sheet.matrices[table.row], width), limits.COLUMNS
    labels, cells = block.labels[:width], block.cells
    used = [at for at, label in enumerate(labels) if label or (cells[:, at] != "").any()]
    cells = cells if len(used) == cells.shape[1] else cells[:, used]
    return replace(block, labels=[labels[at] for at in used], cells=cells)
