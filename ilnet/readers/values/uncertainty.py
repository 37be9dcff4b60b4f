"""The standard uncertainty of a composition, from wherever a file states it."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from ilnet.errors import warn
from ilnet.readers.cells import Block, quoted
from ilnet.readers.layout.headers import Header, parse_header
from ilnet.readers.values import columns
from ilnet.readers.values.context import Context
from ilnet.readers.values.numbers import relative_uncertainty

_COVERAGE = 2.0  # of an expanded uncertainty, U, whose factor is not stated
_WORD = (
    r"(?:(?:rel(?:ative|\.)?|expanded|combined|standard)[ _])*"
    r"(?:uncertainty|unc\.?|error|err|standard deviation|std(?:\.? ?dev)?|s\.?d\.?|sigma)"
)
# u(x), U_r(x), u_x and σ(x); x_err and "uncertainty of x"; and each of these without its x.
_MARKER = re.compile(
    rf"(?<![^\W\d_])(?:(?P<symbol>[uUσ])(?P<index>(?:[_,]?(?:c|rel|r))*)|(?i:{_WORD})|±|\+/-)"
    r"(?![^\W\d_])"
)
_IN_A_NOTE = re.compile(
    r"(?P<label>(?:100 ?)?\b[uU][_,a-z]{0,6} ?\([^()]{1,20}\)) ?(?:=|is|≤|<) ?±? ?"
    r"(?P<number>\d+(?:[.,]\d+)?(?:[eE]-?\d+)?)(?!\d|[.,]\d| ?[×·*] ?\w| ?[xw](?![a-z])|m\b)"
    r"(?P<percent> ?%)?"
)
_IN_THE_HEADER = re.compile(r"± ?(\d+(?:[.,]\d+)?)(?![\d.,]| ?%)")


class _Meaning(NamedTuple):
    """`factor` times a stated number is a standard uncertainty, or its ratio to the value."""

    factor: float
    is_relative: bool

    def of(self, stated: np.ndarray | float, amounts: np.ndarray) -> np.ndarray:
        return self.factor * stated * (amounts if self.is_relative else np.ones(len(amounts)))


def uncertainties(context: Context, at: int, header: Header, amounts: np.ndarray) -> np.ndarray:
    """[rows] of `amounts`, which column `at` gave, and in their unit; NaN where none is stated.

    A column of uncertainties counts first, then the value's own cell, its header, and a note.
    """
    block = context.block
    if block.uncertainties is not None:
        return block.uncertainties
    marks = columns.marks_of(block, at, context.options.decimal)
    codes, cells = pd.factorize(block.cells[:, at])
    in_cells = np.array([relative_uncertainty(cell, marks) for cell in cells])[codes] * amounts
    found = np.full(len(amounts), np.nan)
    for stated in (
        _in_a_column(context, at, header, amounts),
        in_cells,
        _in_the_header(header),
        _in_a_note(block, header, amounts),
    ):
        found = np.where(np.isnan(found) & (stated > 0), stated, found)
    return found


def _in_a_column(
    context: Context, at: int, header: Header, amounts: np.ndarray
) -> np.ndarray | float:
    block = context.block
    if block.unmeasured is not None:  # in a matrix, a column cannot be told whose it is
        return np.nan
    for position in sorted(range(len(block.labels)), key=lambda position: position != at + 1):
        label = block.labels[position]
        if meaning := _meaning(label, header, block, is_beside=position == at + 1):
            marks = columns.marks_of(block, position, context.options.decimal)
            cells = [c.lstrip("± ") if isinstance(c, str) else c for c in block.cells[:, position]]
            numbers, units = columns.read_numbers(np.array(cells, dtype=object), marks)
            percent = _Meaning(_coverage(label) / 100, meaning.is_relative or not _is_pct(header))
            found = np.where(units == "", meaning.of(numbers.values, amounts), np.nan)
            return np.where(units == "%", percent.of(numbers.values, amounts), found)
    return np.nan


def _in_the_header(header: Header) -> float:
    match = _IN_THE_HEADER.search(header.label)
    return _factor(header) * float(match[1].replace(",", ".")) if match else np.nan


def _in_a_note(block: Block, header: Header, amounts: np.ndarray) -> np.ndarray | float:
    """As in "u(x1) = 0.002". If a sheet's notes differ, it is open which table each is for."""
    stated = set()
    for _, line in (*block.titles.lines, *block.titles.notes):
        for match in _IN_A_NOTE.finditer(unicodedata.normalize("NFKC", line)):
            label = match["label"] + (match["percent"] or "")
            if meaning := _meaning(label, header, block, is_beside=False):
                stated.add((meaning, float(match["number"].replace(",", "."))))
    if len(stated) != 1:
        return np.nan
    [(meaning, number)] = stated
    return meaning.of(number, amounts)


def _meaning(label: str, header: Header, block: Block, *, is_beside: bool) -> _Meaning | None:
    """What `label` says of the composition under `header`; None if it is of anything else."""
    label = unicodedata.normalize("NFKC", label)
    marker = _MARKER.search(label)
    if marker is None or "±" in label[1:]:
        return None
    is_relative = "r" in (marker["index"] or "") or "rel" in marker[0].casefold()
    rest = re.sub(r"[()_]|\b(?:of|in)\b", " ", f"{label[: marker.start()]} {label[marker.end() :]}")
    is_bare = not rest.strip(" /%[]")  # "±", or "error (%)"
    subject = header if is_bare and is_beside else parse_header(" ".join(rest.split()), {})
    if subject is None or (subject.field, subject.quantity) != (header.field, header.quantity):
        return None
    is_percent = "%" in rest
    if is_relative:
        scale = 0.01 if is_percent else 1.0 if is_bare else subject.scale
        return _Meaning(_coverage(label) * scale, is_relative=True)
    if is_percent and not _is_pct(header):
        warn(
            f"{block.place}: ignored {quoted(label)}, which may be relative or not; "
            "write 100 u(x) or u_r(x) %"
        )
        return None
    return _Meaning(_coverage(label) * _factor(subject), is_relative=False)


def _coverage(label: str) -> float:
    return 1 / _COVERAGE if re.search(r"(?<![A-Za-z])U(?!_X|[A-Zn])|(?i:expanded)", label) else 1.0


def _factor(header: Header) -> float:
    return header.scale * (header.unit.factor if header.unit else 1.0)


def _is_pct(header: Header) -> bool:
    return _factor(header) == 0.01
