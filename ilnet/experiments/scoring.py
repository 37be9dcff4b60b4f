"""A run's errors, and the reasons to doubt those on held-out rows."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ilnet.data.properties import Property
from ilnet.data.splits import PARTS
from ilnet.errors import warn
from ilnet.metrics import deviations, percent_deviation
from ilnet.models.abilities import AnswersInPart, ScalesReferenceSpeed
from ilnet.models.domain import Domain
from ilnet.storage.checkpoint import Checkpoint

if TYPE_CHECKING:  # `refit` scores without Hydra
    from ilnet.experiments.config import Config


def answered(predictions: pd.DataFrame, config: Config) -> pd.DataFrame:
    """The rows that count. Any other model's missing value is its failure, and so counts too."""
    if not issubclass(config.model_class(), AnswersInPart):
        return predictions
    return predictions[predictions[f"{config.measured().column}_pred"].notna()]


def errors_by_part(predictions: pd.DataFrame, measured: Property) -> dict[str, Any]:
    parts = {part: predictions[predictions["split"] == part] for part in PARTS}
    column = measured.column
    errors = {}
    for name, rows in parts.items():
        found, y = rows[f"{column}_pred"], rows[column]
        in_logarithms = {"mae_ln": float(_ln_errors(found, y).mean(skipna=False))}
        errors[name] = (in_logarithms if measured.is_logarithmic else {}) | asdict(
            deviations(found, y)
        )
    return errors


def scores(predictions: pd.DataFrame, measured: Property) -> dict[str, Any]:
    """Relative errors and widths from the property's `scored_from`; the others of all rows."""
    y, found, low, high = (
        predictions[measured.column + end] for end in ("", "_pred", "_low", "_high")
    )
    scored = y >= measured.scored_from
    relative = asdict(deviations(found[scored], y[scored]))
    return {
        **{name: relative[name] for name in ("aard_pct", "bias_pct", "max_pct")},
        "mae": deviations(found, y).mae,
        "coverage": y.between(low, high)[low.notna()].mean(),
        "rows_with_interval": int(low.notna().sum()),
        "median_width_pct": (100 * (high - low) / found)[scored].median(),
        "impossible": int((~found.between(*measured.possible, inclusive="neither")).sum()),
        "rows": len(predictions),
        "scored_rows": relative["rows"],
        "mae_ln": float(_ln_errors(found, y).mean(skipna=False)),
    }


def scores_by_system(predictions: pd.DataFrame, measured: Property) -> dict[str, Any]:
    """The figures of `scores` with each system, or salt, counted once: their `mean` and `median`.

    A system that has no row for a figure, such as none with an interval, does not count in it.
    """
    y, found, low, high = (
        predictions[measured.column + end] for end in ("", "_pred", "_low", "_high")
    )
    system, scored = predictions.groupby(measured.species).ngroup(), y >= measured.scored_from
    percent = pd.Series(percent_deviation(found, y), y.index)

    def of_systems(values: pd.Series, rows: pd.Series, how: str = "mean") -> pd.Series:
        """NaN for a system with a value that could not be calculated; it is never dropped."""
        own, systems = values[rows], system[rows].to_numpy()
        return own.groupby(systems).agg(how).mask(own.isna().groupby(systems).any())

    figures = {
        "aard_pct": of_systems(percent.abs(), scored),
        "bias_pct": of_systems(percent, scored),
        "max_pct": of_systems(percent.abs(), scored, "max"),
        "mae": of_systems((found - y).abs(), y.notna()),
        "mae_ln": of_systems(_ln_errors(found, y), y.notna()),
        "coverage": of_systems(y.between(low, high), low.notna()),
        "median_width_pct": of_systems(100 * (high - low) / found, scored & low.notna(), "median"),
    }
    return {
        "mean": {name: float(one.mean(skipna=False)) for name, one in figures.items()},
        "median": {name: float(one.median(skipna=False)) for name, one in figures.items()},
        "systems": len(figures["mae"]),
        "scored_systems": len(figures["aard_pct"]),
    }


def _ln_errors(found: pd.Series, y: pd.Series) -> pd.Series:
    """|ln(found / y)|, which is NaN for a prediction that is not positive."""
    return np.log(found.where(found > 0) / y).abs()


def warn_of_unanswered(held_out: pd.DataFrame, measured: Property) -> None:
    """Such rows make the errors NaN."""
    unanswered = held_out["note"][held_out[f"{measured.column}_pred"].isna()]
    if len(unanswered):
        warn(f"{len(unanswered)} held-out row(s) have no prediction: {unanswered.iloc[0]}")


def warn_of_held_out(held_out: pd.DataFrame, config: Config) -> None:
    if missing := len(held_out) - len(answered(held_out, config)):
        warn(
            f"model={config.model['kind']} has no answer for {missing} of {len(held_out)} "
            "held-out rows, whose `note` says why; its errors are those of the others"
        )
    else:
        warn_of_unanswered(held_out, config.measured())
    if issubclass(config.model_class(), ScalesReferenceSpeed) and len(held_out):
        warn(
            "the held-out errors are those given u0, which comes from each liquid's own rows "
            "near 298.15 K where the data have no column for it"
        )


def systems_seen_before(config: Config, held_out: pd.DataFrame) -> int:
    """How many held-out systems `model.init` was trained on. Any at all get a warning."""
    start = config.starting_checkpoint()
    if start is None or held_out.empty:
        return 0
    seen = Domain.from_stored(Checkpoint.load(start).domain).systems
    if shared := len(seen.keys() & Domain.of(held_out).systems.keys()):
        warn(
            f"model.init={config.model['init']} was trained on {shared} of the held-out systems, "
            "perhaps on these very rows, so the held-out errors may be too low"
        )
    return shared
