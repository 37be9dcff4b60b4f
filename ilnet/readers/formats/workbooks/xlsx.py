"""Excel's present format."""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from ilnet.readers import limits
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

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
# A program that cannot compute formulas stores 0 for each, and asks the spreadsheet to do it.
# In manual mode XlsxWriter does not ask, and is known by the settings that it writes instead.
_AWAITS_COMPUTING = re.compile(
    rb"""fullCalcOnLoad=["'](?:1|true)|calcId="124519" calcMode="manual" calcOnSave="0"/>"""
)
# Strict Open XML differs in its namespaces, and openpyxl knows only the usual ones.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def pages(data: bytes) -> list[Page]:
    import openpyxl
    from openpyxl.utils import column_index_from_string

    data = _in_usual_namespaces(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    settings = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
    zero_is_no_value = any(map(_AWAITS_COMPUTING.search, settings))

    @cache
    def book(*, stored_values: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=stored_values, keep_links=False
        )

    def cells(page: Any, place: str) -> np.ndarray:
        markup = archive.read(page._worksheet_path)
        limits.enforce(place, markup.count(b"<row"), limits.WORKSHEET_ROWS, "rows")
        page.reset_dimensions()  # some programs declare a wrong size
        if _FORMULA.search(markup):
            rows = _with_uncomputed(page, book(stored_values=False)[page.title], zero_is_no_value)
        else:
            rows = (list(map(_shown, row)) for row in page.iter_rows())
        grid = grid_of(rows, place)
        ranges = (
            Merged(column_index_from_string(letters.decode()) - 1, int(first) - 1, int(last))
            for letters, first, last in _MERGED.findall(markup)
        )
        return spread_merged(grid, ranges, place)

    return [
        Page(page.title, page.sheet_state == "visible", partial(cells, page))
        for page in book(stored_values=True).worksheets
    ]


def _in_usual_namespaces(data: bytes) -> bytes:
    archive, packed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    links = [name for name in archive.namelist() if name.endswith(".rels")]
    if not any(_STRICT.search(archive.read(name)) for name in links):
        return data
    with zipfile.ZipFile(packed, "w") as usual:
        for name in dict.fromkeys(archive.namelist()):
            usual.writestr(name, _STRICT.sub(_USUAL, archive.read(name)))
    return packed.getvalue()


def _shown(cell: Any) -> Cell:
    if cell.value is None:
        return ""
    is_number = type(cell.value) in (int, float)
    return shown_number(cell.value, cell.number_format) if is_number else shown_text(cell.value)


def _with_uncomputed(values: Any, formulas: Any, zero_is_no_value: bool) -> Iterator[list[Cell]]:
    """The rows of a sheet that is open twice: for its stored values, and for its formulas."""
    from openpyxl.utils import range_boundaries

    placeholders = (None, 0) if zero_is_no_value else (None,)
    # An array's formula stands in its first cell alone. By column: its last row, and the formula.
    arrays: dict[int, tuple[int, str]] = {}

    def shown(stored: Any, written: Any) -> Cell:
        if stored.data_type != "n" or stored.value not in placeholders:
            return _shown(stored)
        if written.data_type == "f":
            formula = getattr(written.value, "text", written.value)
            if span := getattr(written.value, "ref", None):
                first, _, last, bottom = range_boundaries(span)
                columns = range(first, min(last, first + limits.COLUMNS) + 1)
                arrays.update(dict.fromkeys(columns, (bottom, formula)))
            return Uncomputed(formula)
        if stored.value == 0 and stored.column in arrays:
            bottom, formula = arrays[stored.column]
            return Uncomputed(formula) if stored.row <= bottom else _shown(stored)
        return _shown(stored)

    formulas.reset_dimensions()
    for stored, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        yield list(map(shown, stored, written))
