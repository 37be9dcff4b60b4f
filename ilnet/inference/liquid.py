"""Asking a model of a liquid's own property, such as its conductivity or speed of sound."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from torch import Tensor

from ilnet import chemistry
from ilnet.caveats import CaveatColumn, Code, Remark
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.errors import InputError
from ilnet.features.states import ROOM_K, States
from ilnet.files import refuse_overwrite
from ilnet.inference.answers import Answers, bounds_of, require_valid
from ilnet.inference.filling import at_room_conditions, estimable_inputs, with_estimates
from ilnet.inference.predictor import VALUES_ONLY, Predictor, Request
from ilnet.inference.queries import broadcast, is_single
from ilnet.models.abilities import GivesIntervals, MixesWithWater, ScalesReferenceSpeed
from ilnet.models.base import Model
from ilnet.models.correlations.methods import methods
from ilnet.models.correlations.reference_speed import REFERENCE_SPEED
from ilnet.models.estimate import Estimate
from ilnet.quantities import INPUTS
from ilnet.storage.checkpoint import Checkpoint

_QUOTED_FIGURES = 4  # significant ones, of an estimated input in a note


class LiquidPredictor(Predictor):
    """Its results have the property's own column, then `status`, `note` and any interval.

    Attributes:
        fitted_to: the file that `refit` took its measurements from, which `save` leaves alone.
    """

    fitted_to: Path | None = None

    def predict(
        self,
        liquid: str | ArrayLike,
        T: ArrayLike = ROOM_K,
        P: ArrayLike = ATMOSPHERE,
        **inputs: ArrayLike | None,
    ) -> pd.DataFrame:
        """The property at `T` in K and `P` in MPa. `inputs` go by column, and all broadcast.

        A single state that is impossible raises `InputError`; one of several keeps its row, with
        the status `invalid`.
        """
        name = chemistry.structure(liquid).name if isinstance(liquid, str) else liquid
        numbers = self.given_inputs({"T_K": T, "P_MPa": P, **inputs})
        for column in ("interaction", "lambda_pure_W_m_K"):
            if column in numbers and "x_water" not in numbers:
                raise InputError(f"the {INPUTS[column].title} is for a mixture; give --water too")
        queries = broadcast({"liquid": name}, numbers)
        chemistry.warn_of_protons(queries["liquid"].unique())
        answers = self.answer(queries)
        table = queries.drop(columns=answers.columns, errors="ignore").join(answers)
        return require_valid(table) if is_single(name, *numbers.values()) else table

    def answer(self, queries: pd.DataFrame, problems: pd.Series | None = None) -> pd.DataFrame:
        """The result columns for a table of queries. Rows with `problems` are not computed."""
        column, (numbers, caveats) = self.measured.column, self.compute(queries, problems)
        interval = numbers[list(bounds_of(column))]
        values = numbers.drop(columns=interval.columns).rename(columns={f"{column}_pred": column})
        has_interval = isinstance(self.model, GivesIntervals) and self.model.has_intervals
        if has_interval or interval.notna().any(axis=None):
            values = pd.concat([values, interval], axis=1)
        return Answers(values, caveats).table(after=column)

    def compute(
        self,
        queries: pd.DataFrame,
        problems: pd.Series | None = None,
        request: Request = VALUES_ONLY,
    ) -> Answers:
        """The gaps in `queries` are first filled: with usual values, and then with estimates."""
        table = queries.reindex(columns=["liquid", *self.inputs])
        usual = {"P_MPa": ATMOSPHERE, "x_water": 0.0}
        usual |= {} if "T_K" in self.measured.inputs else {"T_K": ROOM_K}
        given = table.astype(dict.fromkeys(self.inputs, float)).fillna(usual)
        filled = with_estimates(given, estimable_inputs(self.model), self.device, self._is_older)
        numbers, caveats = super().compute(filled, problems, request)
        for name in estimable_inputs(self.model):
            was_estimated = given[name].isna() & ~caveats.is_invalid()
            caveats = _estimated_as(filled[name].where(was_estimated)) + caveats
        return Answers(numbers, caveats)

    def assess(self, states: States) -> tuple[Estimate, CaveatColumn]:
        if isinstance(self.model, ScalesReferenceSpeed):
            at_room = at_room_conditions(states, self.model.room_inputs(states), self._is_older)
            states = states.with_columns(**at_room)
        return super().assess(states)

    def given_inputs(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `inputs` that are not None. One that would be ignored is an error."""
        given = {name: values for name, values in inputs.items() if values is not None}
        for name in given:
            if name not in self.inputs:
                raise self._unused(name)
        return given

    def current_checkpoint(self) -> Checkpoint:
        """`checkpoint`, with any change that has been made to the model's weights."""
        return replace(self.checkpoint, weights=self.model.state_dict())

    def save(self, path: str | Path) -> None:
        refuse_overwrite([path], [self.fitted_to])
        self.current_checkpoint().save(Path(path))

    @property
    def inputs(self) -> list[str]:
        """The numeric columns that `answer` reads."""
        return ["T_K", "P_MPa", *self.model.further_inputs()]

    @property
    def correlation(self) -> Model:
        """Another name for `model`."""
        return self.model

    @property
    def mixing(self) -> Any:
        """Huang's rule with the π of each liquid whose mixtures were fitted, or None."""
        return self.model.mixing_rule if isinstance(self.model, MixesWithWater) else None

    @property
    def reference_speeds(self) -> Mapping[str, float]:
        """u0 in m/s of the liquids that a model of sound was fitted to, by SMILES."""
        return self.model.reference_speeds if isinstance(self.model, ScalesReferenceSpeed) else {}

    @property
    def data(self) -> dict[str, Any]:
        """The name, size and fingerprint of the table fitted."""
        return self.checkpoint.data

    @property
    def metrics(self) -> dict[str, Any]:
        return self.checkpoint.metrics

    @property
    def _is_older(self) -> bool:
        return bool(self.checkpoint.parts.get("older_estimators"))

    def _unused(self, name: str) -> InputError:
        choices = methods(self.checkpoint.property).items()
        users = " or ".join(n for n, form in choices if name in (*form.needs, *form.accepts))
        what, option = (INPUTS[name].title, INPUTS[name].option) if name in INPUTS else (name, name)
        return InputError(
            f"{self.checkpoint.kind} does not use the {what}; leave out {option}"
            + (f", or give --method {users}" if users else "")
        )

    def _further_columns(self, request: Request) -> list[str]:
        return [REFERENCE_SPEED] if isinstance(self.model, ScalesReferenceSpeed) else []

    def _further_values(self, states: States, estimate: Estimate, request: Request) -> list[Tensor]:
        return [estimate.inputs[name] for name in self._further_columns(request)]


def _estimated_as(values: pd.Series) -> CaveatColumn:
    """For each of `values` that is not NaN, a remark that quotes it. Rows that agree share one."""
    quantity = INPUTS[values.name]
    last_digit = 10 ** (np.floor(np.log10(values)) + 1 - _QUOTED_FIGURES)
    pattern, distinct = pd.factorize((values / last_digit).round() * last_digit)
    named = {"quantity": quantity.title, "unit": quantity.unit}
    remarks = [(Remark.of(Code.ESTIMATED_INPUT, value=one, **named),) for one in distinct]
    return CaveatColumn([(), *remarks], pattern + 1)  # NaN has the code -1
