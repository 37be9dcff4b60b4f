"""Cross-validation's folds, and its loop over them. `evaluate` and `refit` share both."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ilnet.data.properties import Property
from ilnet.data.splits import draw_folds, reference_folds, units_of
from ilnet.errors import InputError
from ilnet.inference.predictor import Predictor

FOLDS = 5  # where no config says otherwise, and of ilnet's fixed folds


@dataclass(frozen=True, eq=False)
class Folds:
    """`of_row` is -1 for a row that is never held out. `origin` says how they were chosen."""

    of_row: np.ndarray
    count: int
    origin: str

    @classmethod
    def of(
        cls, table: pd.DataFrame, measured: Property, split: str, count: int = FOLDS, seed: int = 0
    ) -> Self:
        may_be_fixed = measured.is_solubility and (seed, count) == (0, FOLDS)
        if may_be_fixed and (fixed := reference_folds(table, split)) is not None:
            return cls(fixed, count, "ilnet's fixed folds")
        return cls(draw_folds(table, split, count, seed), count, f"drawn with seed {seed}")

    def predictions(
        self, table: pd.DataFrame, train: Callable[[pd.DataFrame, int], Predictor]
    ) -> pd.DataFrame:
        """Each row that is held out, scored by what `train` makes of the others and its `fold`."""
        parts = []
        for number in range(self.count):
            is_held_out = self.of_row == number
            predictor = train(table[~is_held_out], number)
            parts.append(predictor.score(table[is_held_out].assign(fold=number)))
        return pd.concat(parts).sort_index()

    def validations(
        self, table: pd.DataFrame, split: str, train: Callable[[pd.DataFrame, int], Predictor]
    ) -> pd.DataFrame:
        """For each `fold`, rows of another, scored by what `train` makes of the rest.

        So a choice for a fold can be made with none of its rows, in training or in scoring.
        """
        parts = []
        for number in range(self.count):
            validates = self._validating(table, split, number)
            predictor = train(table[~validates & (self.of_row != number)], number)
            parts.append(predictor.score(table[validates].assign(fold=number)))
        return pd.concat(parts)

    def _validating(self, table: pd.DataFrame, split: str, number: int) -> np.ndarray:
        """Folds pair off, 0 with 1 and 2 with 3, and a last odd one takes the first.

        Of two folds, half of the other one must be left to train on.
        """
        partner = self.of_row == (number ^ 1) % self.count
        if self.count > 2:
            return partner
        units = units_of(table, split)
        if len(others := np.unique(units[partner])) < 2:
            raise InputError(f"split={split} leaves one of 2 folds too little to validate on")
        return np.isin(units, others[::2])


def measurements_in(table: pd.DataFrame, measured: Property) -> pd.DataFrame:
    """The columns that say what was measured, which are the same whichever model reads them."""
    columns = [*measured.species, *measured.inputs, "P_MPa", "x_water", measured.column, "source"]
    return table.filter(dict.fromkeys(columns))
