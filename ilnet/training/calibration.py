"""Calibrating a model's intervals on errors that it makes on rows it has not seen.

Inner folds of the training rows hold out rows, sources, systems, liquids and gases. A model that
`CanBeConditioned` is trained on the first of them, and conditioned afresh on each of the others.
Any other must be trained for each, so it gets a few folds that each hold out some of every kind.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch

from ilnet.data.splits import BY_SPECIES, draw_folds, not_held_out, units_of
from ilnet.files import written_whole
from ilnet.models.abilities import Calibrated, CanBeConditioned
from ilnet.models.domain import Novelty
from ilnet.progress import Progress
from ilnet.statistics.calibration import conformal_margin
from ilnet.training.batches import Batch, Batches

MIN_SYSTEMS = 8  # with fewer held out, that kind of novelty gets no interval
MIN_ROWS = 10
_HIGHEST_LEVEL = 0.99  # of a quantile: among few systems, the very worst row is no guide
# Together they take about a third of the rows. Liquids are the fewest, and the most often new.
_MIXED_SHARES = {"liquid": 0.2, "gas": 0.1, "system": 0.05, "random": 0.02}
_FAMILY_SYSTEMS = 15  # with so many held out, a family's own errors count as much as all errors


def calibrate(
    model: Calibrated,
    train: Batches,
    refit: Callable[[Batch], Any],
    device: torch.device,
    seed: int,
    progress: Progress,
    scratch: Path | None = None,
) -> None:
    """Fill the model's interval scales. Finished folds are kept in `scratch`, and found there."""
    column, plans = train.measured.column, []
    for one in model.calibration_sets(train.whole.to(device).states):
        rows = train.rows.iloc[one.rows.tolist()]
        context = train.rows.iloc[[] if one.context is None else one.context.tolist()]
        draw = inner_folds if isinstance(model, CanBeConditioned) else mixed_folds
        plans.append((one, rows, context, list(draw(rows, one.folds, seed))))
    done, total = 0, sum(len(masks) for *_, masks in plans)
    for one, rows, context, masks in plans:
        family = one.family.cpu().numpy()
        held_out, trained = [], None
        for kind, mask in masks:
            progress("Calibrating", done, total)
            path = scratch and scratch / f"calibration-{done}.npy"
            if (found := _recalled(path)) is None:
                inner = _seen(train, rows, kind, mask).to(device)
                if isinstance(model, CanBeConditioned):
                    trained = trained or refit(_seen(train, rows, *masks[0], context).to(device))
                    fitted = trained.conditioned_on(inner.states, inner.y, inner.observations)
                else:
                    fitted = refit(inner)
                unseen = Batch.of(rows[mask], column, device)
                with torch.no_grad():
                    found = fitted.standard_errors(unseen.states, unseen.y).cpu().numpy()
                _keep(path, found)
            columns = dict(zip(("error", "is_own_source", "novelty"), found.T, strict=True))
            held_out.append(
                rows[mask].assign(**columns, family=family[mask]).dropna(subset="error")
            )
            done += 1
        if held_out:
            errors = pd.concat(held_out)
            if one.by_system:
                errors["voter"] = errors.groupby(BY_SPECIES["system"]).ngroup().to_numpy()
            one.scales.copy_(torch.tensor(interval_scales(errors, len(one.scales))))


def inner_folds(table: pd.DataFrame, folds: int, seed: int) -> Iterator[tuple[str, np.ndarray]]:
    """Each kind of split that `table` allows, with each of its masks of the rows to hold out."""
    kinds = ["random"] if len(table) >= MIN_ROWS else []
    if table.groupby(BY_SPECIES["system"]).ngroups >= MIN_SYSTEMS:
        kinds = ["system", "liquid", "gas", "source", *kinds]
    for kind in kinds:
        if (count := min(folds, len(np.unique(units_of(table, kind))))) >= 2:
            fold = draw_folds(table, kind, count, seed)
            yield from ((kind, fold == held_out) for held_out in range(count))


def mixed_folds(table: pd.DataFrame, folds: int, seed: int) -> Iterator[tuple[str, np.ndarray]]:
    """Masks that each hold out other liquids, gases, systems and rows, in `_MIXED_SHARES`."""
    random, masks = np.random.default_rng(seed), np.zeros((folds, len(table)), bool)
    for kind, share in _MIXED_SHARES.items():
        if "gas" in table or kind in ("liquid", "random"):
            units = units_of(table, kind)
            count = units.max() + 1
            place = random.permutation(count)[units] // max(int(share * count), 1)
            masks |= (place == np.arange(folds)[:, None]) & (count >= MIN_SYSTEMS)
    return (("random", mask) for mask in masks if mask.any() and not mask.all())


def _seen(
    train: Batches, rows: pd.DataFrame, kind: str, held_out: np.ndarray, *context: pd.DataFrame
) -> Batch:
    """What an inner fold of `rows` trains on. The observations are those of their own gases."""
    observed = train.observations[train.observations["gas"].isin(rows.get("gas", ()))]
    observed = not_held_out(observed, rows[held_out], kind)
    seen = pd.concat([rows[~held_out], *context])
    return Batch.of(seen, train.measured.column, observations=observed)


def interval_scales(held_out: pd.DataFrame, families: int) -> np.ndarray:
    """Each family's scales. Where its errors are smaller than those of all rows, that may be luck,
    so they are drawn towards those as far as it has few systems. Larger ones are believed."""
    overall = _scales(held_out)
    scales = np.stack([overall] * families)
    for family, rows in held_out.groupby(held_out["family"].astype(int)):
        counts = np.zeros_like(overall)
        for (is_own, novelty), own in rows.groupby(["is_own_source", "novelty"]):
            counts[int(is_own), int(novelty)] = _systems(own)
        share = counts / (counts + _FAMILY_SYSTEMS)
        excess = np.nan_to_num(_scales(rows) - overall)
        scales[family] += np.maximum(excess, share * excess)
    # Few systems are new on both sides, so they get no less than either kind alone.
    either = np.maximum(scales[..., Novelty.NEW_GAS], scales[..., Novelty.NEW_LIQUID])
    both = scales[..., Novelty.NEW_GAS_AND_LIQUID]
    np.fmax(both, either, out=both)
    return scales


def _scales(held_out: pd.DataFrame) -> np.ndarray:
    """The error that 90 % of rows stay within, for a new and a known source, by `Novelty`.

    A kind with too few rows takes those of either sort of source, and failing that is NaN. Rows
    with the same `voter`, if they have any, share one vote.
    """
    scales = np.full((2, len(Novelty)), np.nan)
    for novelty, rows in held_out.groupby(held_out["novelty"].astype(int)):
        fewest = 1 if novelty == Novelty.MEASURED else MIN_SYSTEMS
        for is_own in (0, 1):
            own = rows[rows["is_own_source"] == is_own]
            own = own if _systems(own) >= MIN_SYSTEMS else rows
            if _systems(own) >= fewest:
                scales[is_own, novelty] = conformal_margin(
                    torch.tensor(own["error"].to_numpy()),
                    torch.tensor(own["voter"].to_numpy()) if "voter" in own else None,
                    independent=_independent(own, Novelty(novelty)),
                    highest_level=_HIGHEST_LEVEL,
                )
    return scales


def _systems(rows: pd.DataFrame) -> int:
    return rows.groupby(list(rows.filter(BY_SPECIES["system"]))).ngroups


def _independent(rows: pd.DataFrame, novelty: Novelty) -> int:
    """How many of the errors are independent: those of one new liquid, or gas, go together."""
    if novelty == Novelty.MEASURED and rows["is_own_source"].all():
        return len(rows)
    species = {Novelty.NEW_LIQUID: "liquid", Novelty.NEW_GAS: "gas"}.get(novelty)
    return rows[species].nunique() if species else _systems(rows)


def _recalled(path: Path | None) -> np.ndarray | None:
    with suppress(OSError, ValueError, EOFError):  # not there, or damaged
        return np.load(path) if path else None
    return None


def _keep(path: Path | None, errors: np.ndarray) -> None:
    if path:
        with written_whole(path) as scratch:
            np.save(scratch, errors)
