"""Where ilnet's own files live, and how outputs are written: whole, and never over an input."""

from __future__ import annotations

import json
import math
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from ilnet.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_SHEET_ROWS = 2**20


def bundled(folder: str) -> Path:
    """`conf` or `checkpoints`: inside the package in a wheel, beside it in a clone."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def cache_folder() -> Path:
    """The user's cache for data sets and verdicts; `ILNET_CACHE` moves it."""
    import platformdirs

    return Path(os.environ.get("ILNET_CACHE") or platformdirs.user_cache_dir("ilnet"))


def refuse_overwrite(outputs: Iterable[Path], inputs: Iterable[str | Path | None]) -> None:
    """Raise if one of `outputs` is one of `inputs`, by whatever link or spelling."""
    inputs = [*inputs, os.environ.get("ILNET_SPECIES")]  # an input of every command
    existing = [Path(name) for name in inputs if name and os.path.exists(name)]  # noqa: PTH110
    for output in outputs:
        if output.exists() and any(output.samefile(source) for source in existing):
            raise InputError(f"{output} is an input and would be overwritten; name another output")


def require_writable(folder: Path) -> None:
    """Raise now, and not after the work is done, if `folder` cannot be made or written in."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"cannot write in {folder}: {nearest} is a file, or is read-only")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` once the block has succeeded."""
    scratch = path.parent / f".{uuid.uuid4().hex}{path.suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        scratch.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    with written_whole(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, value: Any) -> None:
    write_text(path, to_json(value) + "\n")


def write_csv(path: Path, table: pd.DataFrame) -> None:
    from ilnet.delimited import csv_blocks

    with written_whole(path) as scratch, scratch.open("wb") as stream:
        stream.writelines(csv_blocks(table))


def write_xlsx(path: Path, table: pd.DataFrame) -> None:
    """Write a workbook in which every string is a text cell, never a formula."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(table) >= _SHEET_ROWS:
        raise InputError(f"{len(table):,} rows do not fit on a sheet of {path}; write a .csv file")
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("ilnet")

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return plain(value)
        if not value:
            return None
        text = WriteOnlyCell(sheet, value=ILLEGAL_CHARACTERS_RE.sub("?", value))
        text.data_type = "s"
        return text

    with written_whole(path) as scratch:
        for row in chain([table.columns], table.itertuples(index=False)):
            sheet.append(list(map(cell, row)))
        workbook.save(scratch)


def to_json(value: Any) -> str:
    """Strict JSON: NaN and infinities become null."""
    return json.dumps(plain(value), indent=2, ensure_ascii=False)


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
    from ilnet.delimited import csv_blocks

    for block in csv_blocks(table):
        stream.write(str(block, "utf-8"))
