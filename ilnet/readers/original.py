"""A file's own columns, to be given back beside the results."""

import re
from itertools import chain

import numpy as np
import pandas as pd

from ilnet.arrays import as_table, factorize
from ilnet.readers.cells import Cell, as_text
from ilnet.readers.values.fields import Fields
from ilnet.readers.values.numbers import MISSING, choose_marks

_SAMPLE_ROWS = 1_000
_MOST_DIGITS = 15  # a spreadsheet would round a longer number, which is likelier a code


def own_columns(fields: Fields, decimal: str | None, *, typed: bool) -> pd.DataFrame:
    """The block as written. Numbers that were read are numbers, and all else is text.

    With `typed`, as a workbook wants it, the numbers of the other columns are numbers too.
    """
    block = fields.block
    columns: dict[str, np.ndarray] = {}
    for at, label in enumerate(block.labels):
        name = label or f"column {at + 1}"
        while name in columns:
            name += "_"
        if at in fields.as_written:
            columns[name] = fields.as_written[at]
            continue
        codes, distinct = factorize(block.cells[:, at])
        cells = distinct.tolist()
        if not typed:
            cells = list(map(as_text, cells))
        elif not block.is_typed:
            cells = _with_numbers(cells, _decimal_mark(fields, at, decimal))
        columns[name] = np.array(cells, dtype=object)[codes]
    return as_table(columns)


def _decimal_mark(fields: Fields, at: int, option: str | None) -> str:
    if option:
        return "." if option == "point" else ","
    sample = fields.block.cells[:_SAMPLE_ROWS, [at, *fields.as_written]]
    return choose_marks([], chain.from_iterable(sample.tolist())).decimal


def _with_numbers(cells: list[Cell], mark: str) -> list[Cell]:
    """`cells` with their numbers as such, unless they are codes like 007, or mostly text."""
    number = re.compile(
        rf"[-+]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?"
    )
    texts = [cell for cell in cells if isinstance(cell, str) and cell.casefold() not in MISSING]
    numbers = {text: float(text.replace(mark, ".")) for text in texts if number.fullmatch(text)}
    is_code = any(re.match(rf"0\d|\d{{{_MOST_DIGITS + 1}}}", text) for text in numbers)
    if is_code or len(numbers) < len(texts) / 2:
        return cells
    return [numbers.get(cell, cell) if isinstance(cell, str) else cell for cell in cells]
