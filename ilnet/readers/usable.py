"""Which rows of measurements are used. Each that is left out is named, with the reason."""

import re
from collections import defaultdict
from itertools import chain, islice

import numpy as np
import pandas as pd

from ilnet.arrays import factorize
from ilnet.citations import with_one_spelling
from ilnet.errors import InputError, warn
from ilnet.readers.cells import row_list, warn_of_each
from ilnet.readers.ledger import note_left_out, note_used
from ilnet.readers.values import plausibility
from ilnet.readers.values.expectations import Expected, slipped_columns
from ilnet.readers.values.fields import Fields

_MOST_REASONS = 100
_VALUE = re.compile(r"(?<= = )\S+(?= is not between)")


def refuse_slips(read: list[Fields], name: str = "", expected: Expected | None = None) -> None:
    """Stop at a column that is in another unit than it says. `expected` judges the field `name`."""
    by_range = ((one, mistake) for one in read for mistake in plausibility.column_mistakes(one))
    for fields, mistake in chain(by_range, slipped_columns(read, name, expected)):
        if not fields.block.is_dispensable:
            raise InputError(f"{fields.block.place}, {mistake}")
        fields.blame(fields.problems == "", mistake.partition(";")[0])


def usable_rows(
    read: list[Fields], name: str = "", expected: Expected | None = None
) -> list[pd.DataFrame]:
    """The good rows of each block that has any, indexed by position."""
    refuse_slips(read, name, expected)
    for fields in read:
        plausibility.blame_impossible(fields)
    if all((fields.problems != "").all() for fields in read):
        block, first = read[0].block, read[0].passed_over.argmin()
        problem = read[0].problems[first]
        raise InputError(f"{block.place} has no usable row; row {block.rows[first]}: {problem}")
    tables = []
    for fields in read:
        tell_of_rows(fields, fields.problems != "")
        good = fields.problems == ""
        table = pd.DataFrame({name: values[good] for name, values in fields.values.items()})
        if len(table):
            tables.append(table.set_axis(np.flatnonzero(good)))
            if "x" in table:
                plausibility.warn_of_oddities(table, fields.block.rows[good], fields.block.place)
    return tables


def counted_once(
    read: list[Fields], measured: list[str], name: str = "", expected: Expected | None = None
) -> pd.DataFrame:
    """The good rows of all blocks, without those that an earlier block has, as another sheet may.

    Rows are the same if they agree in the columns `measured`, and name no different sources.
    """
    tables = usable_rows(read, name, expected)
    blocks = [fields.block for fields in read if (fields.problems == "").any()]
    table = with_one_spelling(pd.concat(tables, ignore_index=True))
    owner = np.repeat(np.arange(len(tables)), list(map(len, tables)))
    rows = np.concatenate([b.rows[t.index] for b, t in zip(blocks, tables, strict=True)])
    sheets = np.array([block.sheet for block in blocks], object)[owner]
    if len(tables) == 1:
        note_used(table, sheets, rows)
        return table

    def first_alike(columns: list[str]) -> np.ndarray:
        alike = table.assign(at=table.index).groupby(columns, dropna=False, sort=False)
        return alike["at"].transform("min").to_numpy()

    first, is_unsourced = first_alike(measured), (table["source"] == "").to_numpy()
    first = np.where(is_unsourced | is_unsourced[first], first, first_alike([*measured, "source"]))
    repeats = pd.DataFrame({"own": owner, "other": owner[first], "row": rows, "twin": rows[first]})
    told = []
    for (own, other), same in repeats.query("own != other").groupby(["own", "other"]):
        why = f"a repeat of {blocks[other].place}, {row_list(same.twin)}, and counted once"
        told.append(f"{blocks[own].place}, {row_list(same.row)}: {why}")
        note_left_out(blocks[own].sheet, same.row, why)
    warn_of_each(told)
    is_new = owner == owner[first]
    note_used(table[is_new], sheets[is_new], rows[is_new])
    return table[is_new].reset_index(drop=True)


def tell_of_rows(fields: Fields, left_out: np.ndarray) -> None:
    """One warning for each reason why the rows `left_out` are."""
    block, bad = fields.block, left_out & ~fields.passed_over
    if block.unmeasured is not None:
        bad &= ~block.unmeasured
    note_left_out(block.sheet, block.rows[bad], fields.problems[bad])
    by_reason = pd.Series(block.rows[bad]).groupby(_joined(fields.problems[bad]), sort=False)
    for reason, alike in islice(by_reason, _MOST_REASONS):
        warn(f"{block.place}, {row_list(alike)} left out: {reason}")
    if by_reason.ngroups > _MOST_REASONS:
        warn(
            f"{block.place}: {bad.sum():,} rows are left out in all; "
            "mend those above to see the rest"
        )


def _joined(problems: np.ndarray) -> np.ndarray:
    """`problems`, of which those that differ only in a value out of range become one."""
    codes, distinct = factorize(problems)
    kinds = [_VALUE.sub("{}", text) for text in distinct]
    values: dict[str, list[float]] = defaultdict(list)
    for kind, text in zip(kinds, distinct, strict=True):
        values[kind] += map(float, _VALUE.findall(text))
    spans = {k: f"{min(v):g}" + f" to {max(v):g}" * (len(v) > 1) for k, v in values.items() if v}
    joined = [kind.replace("{}", spans[kind]) if kind in spans else kind for kind in kinds]
    return np.array(joined, dtype=object)[codes]
