"""Writing text, JSON, CSV and workbooks, each whole or not at all."""

from __future__ import annotations

import io
import json
import math
import re
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from ilnet.errors import InputError
from ilnet.files.whole import written_whole

if TYPE_CHECKING:
    import pandas as pd

_SHEET_ROWS = 2**20  # Excel's limit
_SURROGATE = re.compile(r"[\ud800-\udfff]")  # how Python holds a stray byte of a file's name


def printable(text: object) -> str:
    r"""`text` as any file or page can hold it: a name's bytes that are no UTF-8 are replaced.

    >>> printable("caf\udce9.csv") == "caf\ufffd.csv"
    True
    """
    return _SURROGATE.sub("\ufffd", str(text))


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(printable(text), encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    write_text(path, to_json(value) + "\n")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    from ilnet.files.delimited import csv_blocks

    with written_whole(path) as scratch, scratch.open("wb") as stream:
        stream.writelines(csv_blocks(table))


def write_xlsx(path: Path, table: pd.DataFrame) -> None:
    """Write a workbook in which every string is a text cell, never a formula."""
    import pandas as pd
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(table) >= _SHEET_ROWS:
        raise InputError(f"{len(table):,} rows do not fit on a sheet of {path}; write a .csv file")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("ilnet")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if value is pd.NA else plain(value)
        if not value:
            return None
        text = WriteOnlyCell(sheet, value=ILLEGAL_CHARACTERS_RE.sub("?", printable(value)))
        text.data_type = "s"
        return text

    with written_whole(path) as scratch:
        packed = io.BytesIO()  # on a full disk, whatever is left open complains again at exit
        try:
            for row in chain([table.columns], table.itertuples(index=False)):
                sheet.append(list(map(cell, row)))
            workbook.save(packed)
        except OSError:
            with suppress(Exception):
                sheet.close()
            raise
        scratch.write_bytes(packed.getbuffer())


def to_json(value: Any) -> str:
    """Strict JSON: NaN and infinities become null. Any file's name is read back as it was."""
    text = json.dumps(plain(value), indent=2, ensure_ascii=False)
    return text.encode(errors="backslashreplace").decode()


def plain(value: Any) -> Any:
    """`value` in dicts, lists, strings, finite numbers and None alone."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or type(value) in (bool, int) else str(value)


def stream_csv(stream: TextIO, table: pd.DataFrame) -> None:
    from ilnet.files.delimited import csv_blocks

    for block in csv_blocks(table):
        stream.write(str(block, "utf-8"))
