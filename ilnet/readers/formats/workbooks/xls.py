"""Excel's format until 2003. xlrd reads it because it tells which cells are shown in percent."""

import io
from functools import partial
from typing import Any

import numpy as np

from ilnet.readers.cells import Cell
from ilnet.readers.formats.workbooks.pages import (
    Merged,
    Page,
    Uncomputed,
    grid_of,
    shown_number,
    shown_text,
    spread_merged,
)

# The author's record as xlwt writes it. xlwt computes nothing, and stores "" for each formula.
_BY_XLWT = b"\x5c\x00\x70\x00None    "


def pages(data: bytes) -> list[Page]:
    import xlrd

    _refuse_loops(data)
    is_by_xlwt = _BY_XLWT in data
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def shown(cell: Any) -> Cell:
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER:
                style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                return shown_number(cell.value, style.format_str or "" if style else "")
            case xlrd.XL_CELL_DATE:
                try:
                    return shown_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
                except (OverflowError, ValueError):
                    return "#####"  # as Excel shows a number that no calendar reaches
            case xlrd.XL_CELL_TEXT if not cell.value and is_by_xlwt:
                return Uncomputed("=formula")
            case xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value))
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code.get(cell.value, "#N/A")
        return shown_text(cell.value)

    def cells(page: Any, place: str) -> np.ndarray:
        grid = grid_of((list(map(shown, row)) for row in page.get_rows()), place)
        ranges = (Merged(column, top, stop) for top, stop, column, _ in page.merged_cells)
        return spread_merged(grid, ranges, place)

    return [Page(page.name, not page.visibility, partial(cells, page)) for page in book.sheets()]


def _refuse_loops(data: bytes) -> None:
    """A small stream is a chain of sectors, which xlrd would follow round a loop for ever."""
    from xlrd.compdoc import CompDoc

    document = CompDoc(data, logfile=io.StringIO())
    for entry in document.dirlist:
        is_small = entry.tot_size < document.min_size_std_stream
        if is_small and entry.name.lower() in ("workbook", "book"):
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("a chain of sectors loops")
                seen.add(sector)
                sector = document.SSAT[sector]
