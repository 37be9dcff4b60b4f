"""OpenDocument spreadsheets.

The format writes a run of equal cells or rows once, with a count, and pads each sheet to a million
rows that way. So a run is spelt out only if something follows it, and after its size is checked.
"""

import zipfile
from collections.abc import Iterator
from functools import partial
from xml.etree.ElementTree import Element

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

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_SPACES = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
_STYLES = {"float": "", "currency": "", "percentage": "%"}


def pages(archive: zipfile.ZipFile) -> list[Page]:
    from defusedxml import ElementTree

    root = ElementTree.fromstring(archive.read("content.xml"))
    hidden = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    return [
        Page(
            table.get(f"{_TABLE}name", ""),
            table.get(f"{_TABLE}style-name") not in hidden,
            partial(_cells, table),
        )
        for table in root.findall(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table")
    ]


def _cells(table: Element, place: str) -> np.ndarray:
    merged: list[Merged] = []
    return spread_merged(grid_of(_rows(table, merged, place), place), merged, place)


def _rows(table: Element, merged: list[Merged], place: str) -> Iterator[list[Cell]]:
    """The rows up to the last that holds anything. Their merged ranges are added to `merged`."""
    at = given = 0
    for row in table.iter(f"{_TABLE}table-row"):
        cells: list[Cell] = []
        column, height = 0, _count(row, "rows-repeated")
        for element in row:
            width = _count(element, "columns-repeated")
            if element.tag == f"{_TABLE}table-cell" and (cell := _shown(element)) != "":
                limits.enforce(place, at + height, limits.WORKSHEET_ROWS, "rows")
                limits.enforce_shape(place, at + height, column + width)
                cells += [""] * (column - len(cells)) + [cell] * width
                if (span := _count(element, "rows-spanned")) > 1:
                    merged.append(Merged(column, at, at + span))
            column += width
        if cells:
            yield from ([] for _ in range(at - given))
            yield from (cells for _ in range(height))
            given = at + height
        at += height


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _shown(cell: Element) -> Cell:
    kind = cell.get(f"{_OFFICE}value-type", "")
    text = "\n".join(map(_text, cell.findall(f"{_TEXT}p")))  # a comment's lie deeper
    text = cell.get(f"{_OFFICE}string-value") or text
    number, formula = cell.get(f"{_OFFICE}value"), cell.get(f"{_TABLE}formula")
    # A spreadsheet also writes out how it shows a result, even an empty one.
    is_bare = not text and cell.find(f"{_TEXT}p") is None and kind in ("", *_STYLES)
    if formula and is_bare and not float(number or 0):
        return Uncomputed(f"={formula.partition('=')[2] or formula}")
    if kind in _STYLES and number is not None and not text.startswith(("#", "Err:")):
        return shown_number(float(number), _STYLES[kind])
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value", "").capitalize()
    return shown_text(cell.get(f"{_OFFICE}date-value") or text)


def _text(element: Element) -> str:
    own = " " if element.tag in _SPACES else element.text or ""
    return own + "".join(_text(child) + (child.tail or "") for child in element)
