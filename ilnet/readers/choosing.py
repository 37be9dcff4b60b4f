"""The options `gas` and `liquid` as a choice among the species that the data name themselves."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ilnet.errors import InputError, NoMatchError, warn
from ilnet.readers.cells import Block
from ilnet.readers.layout.titles import identified
from ilnet.readers.options import ReadOptions
from ilnet.readers.values.fields import Fields
from ilnet.readers.values.species import lookups

_MOST_LISTED = {"gas": 100, "liquid": 30}  # all the gases of any data set; a liquid's name is long


def chosen_rows(table: pd.DataFrame, options: ReadOptions, place: str) -> pd.DataFrame:
    """The rows of the options' species, however `table` spells them."""
    whose = ""
    for side, wanted in _wanted(options, table.columns, place).items():
        names = {text: identified(lookups(options)[side], text) for text in table[side].unique()}
        if wanted not in names.values():
            raise _no_match(place, side, wanted, names.values(), whose)
        table, whose = table[table[side].map(names) == wanted], f" with {wanted}"
    return table if not whose else table.reset_index(drop=True)


def chosen_fields(read: list[Fields], options: ReadOptions, place: str) -> list[Fields]:
    """The blocks that have any row of the options' species, with the other rows `passed_over`.

    An option that gives a name to some row of the file is doing its other job, and chooses none.
    Nor does one that differs from the file's only species: it is a default that was not needed.
    A row whose name is not known may be of any species, so it stays, to be told of.
    """
    whose, every = "", read
    for side, wanted in _wanted(options, read[0].values, place).items():
        found = _names_in(read, side)
        if is_supplied(read, side):
            if found != {wanted}:
                warn(
                    f"{place} names no {side} in some rows, so --{side} fills those and selects "
                    f"nothing; the file's own names count before --{side}"
                )
            continue
        if found and wanted not in found:
            if len(_names_in(every, side, passed_over=True)) > 1:
                raise _no_match(place, side, wanted, found, whose)
            warn(f"{place} names its own {side}, {found.pop()}, which counts before --{side}")
            continue
        for fields in read:
            names = fields.names[side].values
            fields.pass_over(pd.notna(names) & (names != wanted))
        read, whose = [one for one in read if not np.all(one.passed_over)], f" with {wanted}"
    return read


def is_supplied(read: Sequence[Fields], side: str) -> bool:
    """Whether the option `side` gives its name to any usable row."""
    return any((fields.names[side].is_supplied & (fields.problems == "")).any() for fields in read)


def varied_by_title(blocks: Sequence[Block], options: ReadOptions) -> list[str]:
    """Of the options that are given, those of which the file's titles name several species."""
    varied = []
    for side, lookup in lookups(options).items():
        if getattr(options, side):
            texts = {text for block in blocks for text in block.titles.distinct(side)}
            varied += [side] * (len({identified(lookup, text) for text in texts} - {None}) > 1)
    return varied


def _names_in(read: Sequence[Fields], side: str, *, passed_over: bool = False) -> set[str]:
    """The known names, with or without those of the rows that are `passed_over`."""
    columns = (fields.names[side].values[passed_over | ~fields.passed_over] for fields in read)
    return {name for column in columns for name in pd.unique(column) if isinstance(name, str)}


def _wanted(options: ReadOptions, columns: Iterable[str], place: str) -> dict[str, str]:
    """The canonical name that each option gives."""
    wanted = {}
    for side, lookup in lookups(options).items():
        if not (text := getattr(options, side)):
            continue
        if side not in columns:
            warn(f"no {side} is read from {place}, so --{side} plays no part")
            continue
        try:
            wanted[side] = lookup(str(text)).name
        except InputError as error:
            raise InputError(f"--{side}: {error}") from None
    return wanted


def _no_match(
    place: str, side: str, wanted: str, names: Iterable[str | None], whose: str
) -> NoMatchError:
    found, most = sorted(set(filter(None, names)), key=str.casefold), _MOST_LISTED[side]
    rest = f", and {len(found) - most:,} more" if len(found) > most else ""
    return NoMatchError(
        f"{place} has no row of the {side} {wanted}{whose};\n"
        f"choose one of {', '.join(found[:most])}{rest}"
    )
