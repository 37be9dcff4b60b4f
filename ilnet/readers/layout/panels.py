"""Tables that stand side by side on one sheet."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ilnet.errors import InputError
from ilnet.readers.cells import Sheet, quoted
from ilnet.readers.layout.headers import Header, parse_header
from ilnet.readers.layout.rows import OPENING_ROWS, as_line
from ilnet.readers.results import predicted_labels


def side_by_side(sheet: Sheet, renamed: dict[str, str]) -> Iterator[Sheet]:
    """`sheet`, cut into panels if its header repeats across the page: T, P, x, T, P, x."""
    for row in sheet.cells[:OPENING_ROWS].tolist():
        if predicted_labels(row):  # ilnet's answers repeat the state of the file's own columns
            break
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
        is_in_none = (sheet.cells[:, starts[0] :] == "").all(axis=1)  # the first panel keeps these
        for start, stop in spans:
            is_kept = is_title | (is_in_none & (start == starts[0]))
            cells = np.hstack([sheet.cells[:, : starts[0]], sheet.cells[:, start:stop]])
            cells[(cells[:, starts[0] :] == "").all(axis=1) & ~is_kept] = ""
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
