"""A workbook of any kind: which it is, whether it is safe to open, and which sheets to read."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from ilnet.errors import InputError, warn
from ilnet.readers import limits
from ilnet.readers.cells import Sheet, row_list
from ilnet.readers.formats import ucrail
from ilnet.readers.formats.workbooks import ods, xls, xlsx
from ilnet.readers.formats.workbooks.pages import Page, Uncomputed

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(data: bytes, place: str, wanted: str | None) -> list[Sheet]:
    """The sheet named `wanted`, or else all the visible ones."""
    with _damage_reported(place):
        pages = _pages(data, place)
        limits.enforce(place, len(pages), limits.TABLES, "sheets")
        chosen = _chosen(pages, wanted, place)
        sheets, size = [], 0
        for page in chosen or [page for page in pages if page.is_visible]:
            where = f"{place}, sheet {page.name!r}" if len(pages) > 1 else place
            sheets.append(Sheet(where, page.cells(where), page.name, is_typed=True))
            size += sheets[-1].cells.size
            limits.enforce(place, size, limits.CELLS, "cells")
    for sheet in sheets:
        _warn_of_uncomputed(sheet)
    hidden = [page.name for page in pages if not page.is_visible]
    if hidden and not chosen:
        warn(f"{place}: skipped the hidden sheet(s) {hidden}; --sheet reads one")
    return sheets


def _warn_of_uncomputed(sheet: Sheet) -> None:
    if Uncomputed in map(type, sheet.cells.flat):
        rows = [n for n, row in enumerate(sheet.cells, start=1) if Uncomputed in map(type, row)]
        warn(
            f"{sheet.place}, {row_list(rows)}: formulas were never computed; open the file in "
            "a spreadsheet, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it"
        )


def _pages(data: bytes, place: str) -> list[Page]:
    if data.startswith(_COMPOUND_FILE):
        limits.enforce(place, len(data), limits.XLS_BYTES, "bytes of xls")
        return xls.pages(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    _refuse_hazards(archive, place)
    return ods.pages(archive) if "content.xml" in archive.namelist() else xlsx.pages(data)


def _chosen(pages: list[Page], wanted: str | None, place: str) -> list[Page]:
    if wanted is None:
        return [page for page in pages if ucrail.is_data_sheet(page.name)]
    found = [page for page in pages if page.name.strip().casefold() == wanted.strip().casefold()]
    if not found:
        names = [page.name for page in pages[:20]]
        raise InputError(f"{place} has no sheet {wanted!r}; --sheet takes one of {names}")
    return found


@contextmanager
def _damage_reported(place: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl remarks on styles that it does not keep
            yield
    except InputError:
        raise
    except Exception as error:  # on a damaged file, the libraries raise errors of every kind
        raise InputError(
            f"{place} is damaged, has a password, or is no xlsx, xls or ods workbook "
            f"({type(error).__name__}); save it as xlsx or CSV again"
        ) from error


def _refuse_hazards(archive: zipfile.ZipFile, place: str) -> None:
    """The sizes that an archive declares can be trusted: zipfile reads no further than they say."""
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.enforce(place, unpacked, limits.WORKBOOK_BYTES, "bytes once unpacked")
    for name in archive.namelist():
        if name.endswith((".xml", ".rels")):
            with archive.open(name) as member:
                if b"<!ENTITY" in member.read(4096):  # further in, defusedxml stops the parser
                    raise InputError(f"{place} declares XML entities, which ilnet does not read")
