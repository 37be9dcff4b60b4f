"""Tell a file's format from its content, and cut it into blocks."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ilnet.errors import InputError, warn
from ilnet.readers import limits
from ilnet.readers.cells import Block, NoTable, Sheet, as_text, quoted
from ilnet.readers.formats import ucrail
from ilnet.readers.formats.decoding import decode
from ilnet.readers.formats.nist.archive import is_archive, read_archive
from ilnet.readers.formats.nist.document import is_document, read_document
from ilnet.readers.formats.smiles import read_smiles_list
from ilnet.readers.formats.text import read_text
from ilnet.readers.formats.workbooks.book import is_workbook, read_workbook
from ilnet.readers.layout.blocks import find_blocks
from ilnet.readers.layout.headers import is_renamed, parse_header, renamings
from ilnet.readers.layout.matrices import with_matrices
from ilnet.readers.layout.panels import side_by_side
from ilnet.readers.layout.rows import OPENING_ROWS, has_liquid
from ilnet.readers.ledger import note_left_out
from ilnet.readers.options import ReadOptions

_NOT_READ = {
    b"%PDF": "a PDF; copy its table into a spreadsheet",
    b"\x1f\x8b": "compressed, and no tar file; unpack it first",
}


def read_blocks(
    path: str | Path, options: ReadOptions, *, panels: bool = True, header: str = ""
) -> list[Block]:
    """The blocks of a file.

    With `panels`, tables that stand side by side are taken apart. A file that has no header is
    taken for a bare list under `header`, if that is given.
    """
    if is_archive(Path(path)):
        return read_archive(Path(path))
    data = _content(Path(path))  # only once, since it may be a pipe
    blocks_of = partial(_blocks, data, str(path), options, panels)
    try:
        return blocks_of(header="")
    except NoTable:
        if not header:
            raise
        return blocks_of(header=header)


def _blocks(
    data: bytes, place: str, options: ReadOptions, panels: bool, header: str
) -> list[Block]:
    renamed = renamings(options.columns)
    for start, what in _NOT_READ.items():
        if data.startswith(start):
            raise InputError(f"{place} is {what}")
    if is_workbook(data):
        sheets = read_workbook(data, place, options.sheet)
    else:
        text = _unfenced(decode(data, place, options.encoding))
        if is_document(text):
            return read_document(text, place)
        if smiles := read_smiles_list(text, place):
            return [smiles]
        sheets = [_as_list(text, place, header) if header else read_text(text, place, renamed)]
    if header:
        sheets = [_headed(sheet, header) for sheet in sheets if (sheet.cells != "").any()]
    blocks, skipped = [], []
    for sheet in sheets:
        sheet = with_matrices(sheet, renamed)
        parts = side_by_side(sheet, renamed) if panels and not sheet.matrices else [sheet]
        found = [block for part in parts for block in find_blocks(part, renamed)]
        for block in found if ucrail.is_data_sheet(sheet.name) else ():
            block.spell_out_cations(ucrail.IONS)
        blocks += found
        if not found and (sheet.cells != "").any():
            skipped.append(sheet)
    if not blocks:
        raise NoTable(_why_no_table(sheets, place))
    for sheet in skipped:
        warn(f"skipped {sheet.place}: it has no rows under a header that ilnet knows")
        filled = sheet.first_row + np.flatnonzero((sheet.cells != "").any(axis=1))
        note_left_out(sheet.name, filled, "its sheet has no header that ilnet knows")
    _check_renamings(blocks, options, place)
    return blocks


def _as_list(text: str, place: str, header: str) -> Sheet:
    """The cells of a bare list. Under a lone header, text is cut at tabs and not at commas."""
    return Sheet(place, read_text(f"{header}\n{text}", place, {}).cells[1:])


def _headed(sheet: Sheet, header: str) -> Sheet:
    """A bare list, with `header` above its first column that has a salt, or else has anything."""
    used = np.flatnonzero((sheet.cells != "").any(axis=0)).tolist()
    column = used[0]
    labels = np.full(sheet.cells.shape[1], "", dtype=object)
    if len(used) > 1:
        column = next((at for at in used if has_liquid(sheet.cells[:OPENING_ROWS, at])), column)
        warn(f"{sheet.place} has no header; took column {column + 1} for the {header}s")
    labels[column] = header
    return replace(sheet, cells=np.vstack([labels, sheet.cells]), first_row=0)


def _content(path: Path) -> bytes:
    try:
        limits.enforce(str(path), path.stat().st_size, limits.FILE_BYTES, "bytes")
        with path.open("rb") as stream:
            data = stream.read(limits.FILE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    limits.enforce(str(path), len(data), limits.FILE_BYTES, "bytes")
    return data


def _unfenced(text: str) -> str:
    """`text` without Markdown's code fence, but with its lines numbered as before."""
    if opening := re.match(r"```\w*(?=[\r\n])", text):
        return text[opening.end() :].rstrip().removesuffix("```")
    return text


def _why_no_table(sheets: list[Sheet], place: str) -> str:
    rows = (row for sheet in sheets for row in sheet.cells if (row != "").any())
    first = next(rows, None)
    if first is None:
        return f"{place} is empty"
    if next(rows, None) is None:
        return f"{place} has only one line; it needs a header, and rows of data below it"
    opening = quoted(", ".join(as_text(cell) for cell in first if cell != ""))
    return (
        f"{place} has no rows of data under a header that ilnet knows; it opens with {opening}.\n"
        "Give each point a row, under headers such as gas, liquid, T_K, P_MPa, x"
    )


def _check_renamings(blocks: list[Block], options: ReadOptions, place: str) -> None:
    labels = {label for block in blocks for label in block.labels}
    for column in options.columns:
        label, _, meaning = column.rpartition("=")
        if not any(is_renamed(known, renamings([column])) for known in labels):
            raise InputError(f"--column: {place} has no column {label!r}, only {sorted(labels)}")
        if meaning.strip() and parse_header(meaning, {}) is None:
            raise InputError(
                f"--column: {meaning!r} is no header that ilnet knows; "
                "use one such as gas, liquid, T/K, P/bar or x"
            )
