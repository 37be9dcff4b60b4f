"""Where ilnet's own files live, and how outputs are written: whole, and never over an input."""

from ilnet.files.places import bundled, refuse_overwrite, require_writable
from ilnet.files.whole import written_whole
from ilnet.files.writing import (
    plain,
    printable,
    stream_csv,
    to_json,
    write_csv,
    write_json,
    write_text,
    write_xlsx,
)

__all__ = [
    "bundled",
    "plain",
    "printable",
    "refuse_overwrite",
    "require_writable",
    "stream_csv",
    "to_json",
    "write_csv",
    "write_json",
    "write_text",
    "write_xlsx",
    "written_whole",
]
