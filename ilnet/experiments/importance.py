"""Each input's importance: how far the error rises when its values are shuffled among the rows.

The method is Breiman's (2001), with repeats. It needs no retraining, and so suits any model.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet.chemistry import Ion, Salt
from ilnet.chemistry.names.salts import salt_of
from ilnet.data.properties import Property
from ilnet.errors import InputError
from ilnet.experiments.descriptors import descriptors_of
from ilnet.experiments.stored_run import Fit, StoredRun
from ilnet.features.states import States
from ilnet.models.abilities import AnswersInPart, ScalesReferenceSpeed

REPEATS = 10
MOST_ROWS = 1000  # a random sample of more; its own error is then about that of the shuffles

Shuffle = Callable[[Tensor], Tensor]  # from orders of the rows [repeats, n] to values [repeats, n]


class Species(Enum):
    """How a model's species are shuffled."""

    DESCRIPTORS = "descriptors"  # it reads its features row by row, so each can change alone
    IONS = "ions"  # it answers for any salt, from its ions
    WHOLE = "whole"  # it looks a gas or a liquid up, or reads its constants together
    SYSTEM = "system"  # it answers only for the pairs that it has seen


@dataclass(frozen=True, eq=False)
class Importance:
    """What `permutation_importance` found.

    Attributes:
        table: a row for each `input`, the most important first. It has the mean and the standard
            deviation over the repeats of the rise in AARD and in MAE, and the share of shuffled
            rows that had no answer and are left out. They are empty for a `constant` input.
        rows, of_rows: how many were shuffled, and how many those were drawn from.
        are_held_out: false where the model answers training rows alone.
        lowest: the value below which rows were left out.
    """

    table: pd.DataFrame
    species: Species
    rows: int
    of_rows: int
    are_held_out: bool
    lowest: float


@torch.no_grad()
def permutation_importance(run: StoredRun, repeats: int = REPEATS) -> Importance | None:
    """Each model is judged on its own held-out rows, and all are pooled. None without answers."""
    measured, random = run.measured, np.random.default_rng(0)
    rows = run.predictions.dropna(subset=f"{measured.column}_pred")
    are_held_out = run.is_evaluation or bool((rows["split"] != "train").any())
    if are_held_out and not run.is_evaluation:
        rows = rows[rows["split"] != "train"]
    # Shuffled, a row with a tiny value has a relative error that swamps all the others.
    is_scored = rows[measured.column] >= measured.scored_from
    lowest = measured.scored_from if is_scored.mean() >= 0.5 and not is_scored.all() else 0.0
    rows = rows[rows[measured.column] >= lowest]
    if rows.empty:
        return None
    sample = rows.iloc[np.sort(random.permutation(len(rows))[:MOST_ROWS])]

    sums: dict[str, np.ndarray] = {}
    varied: set[str] = set()
    for fit in run.fits:
        own = sample[sample.index.isin(fit.predicted.index)]
        if own.empty:
            continue
        states, y = fit.states(own), own[measured.column].to_numpy(float)
        orders = torch.tensor(np.array([random.permutation(len(own)) for _ in range(repeats)]))
        before, species = _values(fit, states).numpy(), _species_of(fit, states)
        for name, shuffle in _inputs(fit, states, species, measured):
            after = shuffle(orders).numpy() if shuffle else np.tile(before, (repeats, 1))
            sums[name] = sums.get(name, 0) + _summed_rises(before, after, y)
            varied |= {name} if shuffle else set()

    table = pd.DataFrame(
        _summary(name, own, len(sample)) if name in varied else {"input": name, "constant": True}
        for name, own in sums.items()
    ).reindex(columns=_COLUMNS)
    by = "aard_rise_pct" if measured.error == "aard" else "mae_rise"
    table = table.sort_values(by, ascending=False, kind="stable", ignore_index=True)
    return Importance(table, species, len(sample), len(rows), are_held_out, lowest)


_COLUMNS = (
    "input", "aard_rise_pct", "aard_rise_pct_sd", "mae_rise", "mae_rise_sd", "unanswered_pct",
    "constant",
)  # fmt: skip


def _summed_rises(before: np.ndarray, after: np.ndarray, y: np.ndarray) -> np.ndarray:
    """[3, repeats]: the rises in relative and in absolute error, and how many rows are answered."""
    rise = np.abs(after - y) - np.abs(before - y)
    is_answered = np.isfinite(rise)
    rise = np.where(is_answered, rise, 0)
    return np.stack([100 * rise / y, rise, is_answered]).sum(axis=2)


def _summary(name: str, sums: np.ndarray, rows: int) -> dict[str, Any]:
    aard, mae = (pd.Series(one) / sums[2] for one in sums[:2])
    unanswered = 100 * (1 - sums[2].mean() / rows)
    figures = name, aard.mean(), aard.std(), mae.mean(), mae.std(), unanswered, False
    return dict(zip(_COLUMNS, figures, strict=True))


def _values(fit: Fit, states: States) -> Tensor:
    model = fit.predictor.model
    if isinstance(model, ScalesReferenceSpeed):  # the predictor completes its inputs
        return fit.predictor.assess(states)[0].value
    return model(states)


def _species_of(fit: Fit, states: States) -> Species:
    model = fit.predictor.model
    if isinstance(model, AnswersInPart):
        return Species.SYSTEM
    if not model.featurisers():
        return Species.WHOLE
    if hasattr(model, "input_scaler"):  # does it read `inputs`? Then other ones change its values
        inputs = model.inputs(states)
        usual, other = (model(states.caching(model, one)) for one in (inputs, inputs + 1))
        if not torch.allclose(usual, other, rtol=0, atol=0, equal_nan=True):
            return Species.DESCRIPTORS
    parts = model.featurisers()
    needs_constants = model.uses_constants or any(one.needs_constants for one in parts)
    return Species.WHOLE if needs_constants or fit.predictor.measured.has_solute else Species.IONS


def _inputs(
    fit: Fit, states: States, species: Species, measured: Property
) -> Iterator[tuple[str, Shuffle | None]]:
    """Each input, with the way to shuffle it unless it is the same in all rows."""
    conditions = {"T_K": "T", "P_MPa": "P"} | {name: name for name in states.columns}
    for name, key in conditions.items():
        if name in fit.predicted:
            varies = _varies(states.tensors()[key].nan_to_num())
            yield name, partial(_with_condition, fit, states, key) if varies else None
    if species is Species.DESCRIPTORS:
        inputs = fit.predictor.model.inputs(states)
        for name, columns in descriptors_of(fit.predictor.model.features.names).items():
            shuffle = partial(_with_descriptor, fit, states, inputs, columns)
            yield name, shuffle if _varies(inputs[:, columns]) else None
        return
    sides = {Species.SYSTEM: ["system"], Species.IONS: ["cation", "anion"]}
    for side in sides.get(species, measured.species):
        values = [_side_of(system, side) for system in states.systems]
        yield side, partial(_with_species, fit, states, side) if len(set(values)) > 1 else None


def _varies(values: Tensor) -> bool:
    return bool((values != values[0]).any())


def _repeated(states: States, orders: Tensor) -> dict[str, Tensor]:
    """The rows' tensors once for each repeat, so that one call of the model serves them all."""
    return {name: values.repeat(len(orders)) for name, values in states.tensors().items()}


def _with_condition(fit: Fit, states: States, key: str, orders: Tensor) -> Tensor:
    tensors = _repeated(states, orders) | {key: states.tensors()[key][orders.flatten()]}
    return _values(fit, states.like(tensors)).view(orders.shape)


def _with_descriptor(
    fit: Fit, states: States, inputs: Tensor, columns: Sequence[int], orders: Tensor
) -> Tensor:
    model, changed, found = fit.predictor.model, inputs.clone(), []
    for order in orders:
        changed[:, columns] = inputs[:, columns][order]
        found.append(model(states.caching(model, changed)).clone())
    return torch.stack(found)


def _side_of(system: tuple[Any, Salt], side: str) -> Any:
    gas, salt = system
    sides = {"gas": gas, "liquid": salt, "cation": salt.cation, "anion": salt.anion}
    return system if side == "system" else sides[side]


@lru_cache(maxsize=16_384)
def _salt(cation: Ion, anion: Ion) -> Salt | None:
    """None for ions whose charges do not balance. Such a row keeps its own."""
    with suppress(InputError):
        return salt_of(cation, anion)
    return None


def _with_species(fit: Fit, states: States, side: str, orders: Tensor) -> Tensor:
    """Each row keeps its system but for `side`, which is that of another row."""
    tensors, count = _repeated(states, orders), len(states.systems)
    pairs = tensors["system"] * count + states.system[orders.flatten()]
    distinct, pair = pairs.unique(return_inverse=True)
    places: dict[tuple[Any, Salt], int] = {}
    place = []
    for own, other in (divmod(one, count) for one in distinct.tolist()):
        (gas, liquid), given = states.systems[own], _side_of(states.systems[other], side)
        if side in ("cation", "anion"):
            ions = (given, liquid.anion) if side == "cation" else (liquid.cation, given)
            system = gas, _salt(*ions) or liquid
        else:
            system = {"gas": (given, liquid), "liquid": (gas, given), "system": given}[side]
        place.append(places.setdefault(system, len(places)))
    changed = states.like(tensors | {"system": torch.tensor(place)[pair]})
    return _values(fit, replace(changed, systems=list(places))).view(orders.shape)
