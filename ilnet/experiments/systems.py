"""A run's errors for each system or salt: its systems.csv."""

import numpy as np
import pandas as pd

from ilnet.data.properties import Property
from ilnet.data.splits import PARTS
from ilnet.metrics import percent_deviation, r2, rmse


def errors_by_system(predictions: pd.DataFrame, measured: Property) -> pd.DataFrame:
    """A row for each system, and for each `split` if the predictions have that column.

    `rows` counts all of them, and `unanswered` those with no prediction, which the errors leave
    out. The relative errors are of the `scored_rows`, as in the run's metrics.json: in a
    cross-validation, the answered rows from the property's `scored_from`; otherwise all answered.
    """
    return errors_by([*measured.species, *predictions.filter(["split"])], predictions, measured)


def errors_by(keys: list[str], predictions: pd.DataFrame, measured: Property) -> pd.DataFrame:
    """The same figures for each combination of the columns `keys`."""
    if "split" in keys:
        predictions = predictions.assign(split=pd.Categorical(predictions["split"], PARTS))
    grouped = predictions.groupby(keys, observed=True)
    table = grouped.size().rename("rows").reset_index().astype(dict.fromkeys(keys, str))
    group = grouped.ngroup().to_numpy()
    y, found = (predictions[measured.column + end].astype(float) for end in ("", "_pred"))
    answered = found.notna()
    scored = answered & (y >= (measured.scored_from if "fold" in predictions else 0))

    table["unanswered"] = (~answered).groupby(group).sum()
    table["scored_rows"] = scored.groupby(group).sum()
    for symbol, unit in (("T", "K"), ("P", "MPa")):
        if f"{symbol}_{unit}" in predictions:
            values = predictions[f"{symbol}_{unit}"].groupby(group)
            table[f"{symbol}_min_{unit}"] = values.min()
            table[f"{symbol}_max_{unit}"] = values.max()
    percent = pd.Series(percent_deviation(found, y)).where(scored.to_numpy())
    table["aard_pct"] = percent.abs().groupby(group).mean()
    table["bias_pct"] = percent.groupby(group).mean()
    table["max_pct"] = percent.abs().groupby(group).max()
    if measured.is_logarithmic:
        in_logarithms = np.log(found.where(found > 0) / y).abs()
        table["mae_ln"] = in_logarithms.groupby(group).mean()
    for measure in (r2, rmse):
        table[measure.__name__] = pd.Series(measure(found[answered], y[answered], group[answered]))
    return table
