"""Slips of units that leave possible values, such as mPa s under Pa s. Only a model can tell."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ilnet.errors import warn
from ilnet.readers.cells import quoted, row_list
from ilnet.readers.layout.headers import is_renamed
from ilnet.readers.values.advice import headed, renaming
from ilnet.readers.values.fields import Fields
from ilnet.readers.values.plausibility import is_impossible
from ilnet.readers.values.slips import Slip, is_usual, own_unit, possible_slips, times

# For a field and a table of states, a model's value and the ends of its 90 % interval: [rows, 3].
Expected = Callable[[str, pd.DataFrame], np.ndarray]

MOST_ROWS = 100_000  # a longer table is a program's, and reading it must stay quick

_STATE = ("gas", "liquid", "T_K", "P_MPa")
_MOST_BLOCKS, _MOST_SERIES, _MOST_POINTS = 20, 100, 5  # a sample is enough
_MOST_NAMED = 3
# In half-widths of the model's interval, in logarithms. A series is suspect if it is `_FAR` from
# the model, and another unit brings it `_TIMES_NEARER`. A lone series is refused only `_FARTHER`.
_FAR, _FARTHER = 2.0, 3.0
_TIMES_NEARER = 4.0
_FEWEST_SERIES = 3  # that need not be `_FARTHER`
_LEAST_WIDTH = 0.1  # laboratories differ, however well the model knows a liquid
_ODD_FACTOR = 8.0  # a column so far from the model is told of, even if no unit explains it


class _Sample(NamedTuple):
    rows: np.ndarray  # positions in the block
    series: np.ndarray  # [rows] from 0; one for each system and source
    states: pd.DataFrame
    slips: list[Slip]
    is_odd: bool  # whether most of its values are unlike any salt's


def slipped_columns(
    read: Sequence[Fields], name: str, expected: Expected | None
) -> Iterator[tuple[Fields, str]]:
    """Each block whose column `name` is in another unit than it says, with the message.

    Where only some series are, or the evidence is weaker, there is a warning. So there is if the
    user has stated the unit with an option.
    """
    if expected is None or own_unit(name) is None:
        return
    samples = [(fields, one) for fields in read[:_MOST_BLOCKS] if (one := _sample(fields, name))]
    if not samples:
        return
    found = expected(name, pd.concat([sample.states for _, sample in samples], ignore_index=True))
    ends = np.cumsum([len(sample.rows) for _, sample in samples])
    for (fields, sample), model in zip(samples, np.split(found, ends[:-1]), strict=True):
        if mistake := _mistake(fields, name, sample, model):
            yield fields, f"column {quoted(fields.headers[name].label)}: {mistake}"


def _sample(fields: Fields, name: str) -> _Sample | None:
    """None where the values are usual and no other unit's would be. That spares the model."""
    header, values = fields.headers.get(name), fields.values[name]
    if header is None or len(values) > MOST_ROWS:
        return None
    is_good = (fields.problems == "") & ~np.isnan(values) & ~is_impossible(name, values)
    is_good &= ~(fields.values.get("x_water", np.zeros(len(values))) > 0)
    table = pd.DataFrame({n: fields.values[n] for n in (*_STATE, "source") if n in fields.values})
    table = table[is_good].sample(frac=1, random_state=0)
    by_series = table.groupby(list(table.filter(["gas", "liquid", "source"])), sort=False)
    series = by_series.ngroup()
    series = series[(series < _MOST_SERIES) & (by_series.cumcount() < _MOST_POINTS)].sort_index()
    rows = series.index.to_numpy()
    unit = header.unit if header.quantity != "number" else own_unit(name)
    liquids = fields.values["liquid"][rows]
    slips = possible_slips(name, unit, values[rows], liquids) if unit and len(rows) else []
    is_odd = bool(slips) and is_usual(name, values[rows], liquids).mean() < 0.5
    if not (is_odd or any(slip.is_usual.any() for slip in slips)):
        return None
    return _Sample(rows, series.to_numpy(), table.loc[rows].filter(_STATE), slips, is_odd)


def _mistake(fields: Fields, name: str, sample: _Sample, model: np.ndarray) -> str | None:
    values, header = fields.values[name][sample.rows], fields.headers[name]

    def of_series(numbers: np.ndarray) -> pd.Series:
        return pd.Series(numbers).groupby(sample.series).median()

    with np.errstate(all="ignore"):
        predicted, low, high = np.log(model).T
        width = np.maximum(of_series((high - low) / 2), _LEAST_WIDTH).dropna()
        excess = of_series(np.log(values) - predicted)[width.index]
        mended = [of_series(np.abs(np.log(slip.values) - predicted)) for slip in sample.slips]
    if width.empty:
        return None
    is_far = excess.abs() > _FAR * width
    explained = [is_far & (_TIMES_NEARER * d[width.index] < excess.abs()) for d in mended]
    slip, suspects = max(zip(sample.slips, explained, strict=True), key=lambda one: one[1].sum())
    where = f"{fields.block.place}, column {quoted(header.label)}"
    if not suspects.any() or header.scale != 1:
        ratio = float(np.exp(excess.median()))
        if is_far.mean() > 0.5 and (sample.is_odd or max(ratio, 1 / ratio) > _ODD_FACTOR):
            warn(f"{where}: by the shipped model, its values are {times(ratio)}; check their unit")
        return None
    is_suspect = np.isin(sample.series, suspects.index[suspects])
    what = f"{slip.described(values, is_suspect)}, as the shipped model shows"
    is_sure = suspects.sum() >= _FEWEST_SERIES or (excess.abs() > _FARTHER * width)[suspects].all()
    is_whole = suspects.mean() > 0.5 and not (excess.abs() < width)[~suspects].any()
    if is_whole and is_sure and not is_renamed(header.label, fields.block.renamed):
        as_stated = renaming(header.label, headed(name, slip.stated.name))
        return (
            f"its values {what}; {slip.remedy(header.label)}. If they are right, {as_stated} "
            "confirms the unit"
        )
    liquids = pd.unique(fields.values["liquid"][sample.rows[is_suspect]]).tolist()
    named = ", ".join(liquids[:_MOST_NAMED]) + (" and others" if liquids[_MOST_NAMED:] else "")
    rows = row_list(fields.block.rows[sample.rows[is_suspect]], most=5)
    warn(f"{where}: the values of {named}, as in {rows}, {what}. They were read as headed")
    return None
