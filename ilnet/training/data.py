"""The Lightning data module."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import lightning
import pandas as pd

from ilnet.consistency.cases import RowPlan, choose_rows
from ilnet.data.loading import DataSource, load_rows, observation_sets, with_observations
from ilnet.data.properties import Property, property_named
from ilnet.data.provenance import describe_data, is_simulated
from ilnet.data.selection import Selection
from ilnet.data.splits import not_held_out
from ilnet.errors import InputError, require_between, warn
from ilnet.evidence.expected import expected
from ilnet.evidence.swaps import warn_of_own_rows
from ilnet.models.abilities import LearnsFromObservations
from ilnet.models.base import Model
from ilnet.models.rows import usable_rows
from ilnet.readers.options import NO_OPTIONS, ReadOptions
from ilnet.training.batches import Batches


class DataModule(lightning.LightningDataModule):
    """A data set, a file or a DataFrame, split as `ilnet train` splits it.

    The other arguments are the config keys of the same names, and `options` are the reader's.
    `data` and `split` default to the property's own. `needs` names the further columns that
    a model takes. `observations` is True for those that the data set brings, False for none, or
    the names of sets of them. They are read when a model that learns from them first trains.

    Attributes:
        rows: those in use, each with its `split`: train, validation or test.
        left_out: the others, each with its `reason`.
    """

    selection: Selection
    _training: Batches | None = None
    _unread: Sequence[str] = ()  # sets of observations
    _reading = NO_OPTIONS  # their gas and liquid choose among those too
    _shows_observations = True  # until a model that does not learn from them takes the rows

    def __init__(
        self,
        data: DataSource | None = None,
        split: str | None = None,
        seed: int = 0,
        *,
        property: str = "solubility",
        test_fraction: float = 0.05,
        validation_fraction: float = 0.1,
        quality: str = "all",
        batch_size: int | None = None,
        needs: Sequence[str] = (),
        observations: bool | Sequence[str] = True,
        **options: Any,
    ) -> None:
        measured = property_named(property)
        source = measured.data if data is None else data
        plan = RowPlan(
            split or measured.split,
            seed,
            test_fraction,
            validation_fraction,
            quality,
            property=property,
        )
        self._reading = ReadOptions(**options)
        loaded = load_rows([source], measured, self._reading, also=needs, expected=expected)
        warn_of_own_rows(source, measured, loaded.rows)
        name = "the table" if isinstance(source, pd.DataFrame) else Path(source).name
        record = describe_data(name, loaded.rows, simulated=is_simulated(loaded.rows))
        self._hold(choose_rows(loaded, plan), measured, record, seed, batch_size)
        self._is_silent, self._split = False, plan.split
        if observations is True:
            self._unread = observation_sets([source], measured)
        elif observations:
            self._unread = [observations] if isinstance(observations, str) else observations
        self._tell(self.selection)

    @classmethod
    def of(
        cls,
        selection: Selection,
        measured: Property,
        record: dict[str, Any],
        seed: int = 0,
        batch_size: int | None = None,
    ) -> Self:
        """From rows that have their `split`. Whoever chose them tells of those left out."""
        data = cls.__new__(cls)
        data._hold(selection, measured, record, seed, batch_size)
        return data

    @property
    def rows(self) -> pd.DataFrame:
        return self.selection.rows

    @property
    def left_out(self) -> pd.DataFrame:
        return self.selection.left_out

    @property
    def observations(self) -> pd.DataFrame:
        """Those that train, which are none of what the split holds out."""
        observed = self.selection.observations
        return observed if self._shows_observations else observed[:0]

    def keep_usable(self, model: Model) -> None:
        """Leave out the rows that `model` cannot take. The split stays as it is."""
        if model.only_for not in (None, self.measured.name):
            name = model.registered_name()
            raise InputError(f"model={name} is for property={model.only_for} alone")
        self._shows_observations = isinstance(model, LearnsFromObservations)
        usable = replace(self.selection, removed=())
        if self._shows_observations and self._unread:
            usable, self._unread = with_observations(usable, self._unread, self._reading), ()
            held_out = self.rows[self.rows["split"] != "train"]
            usable = usable.observing(not_held_out(usable.observations, held_out, self._split))
        usable = usable_rows(model, usable)
        self._tell(usable)
        self.selection = replace(usable, removed=(*self.selection.removed, *usable.removed))
        if not (self.rows["split"] == "train").any():
            raise InputError(f"no training row is left: {usable.account()[0]}")

    def train_dataloader(self) -> Batches:
        """The same loader while the rows stay the same, so that their tensors are made once."""
        held, rows = self._training, self._part("train")
        if (
            held is None
            or not held.rows.equals(rows)
            or not held.observations.equals(self.observations)
            or held.size != (self.batch_size or len(rows))
        ):
            held = self._training = Batches(
                rows, self.measured, self.batch_size, self.seed, self.observations
            )
        return held

    def val_dataloader(self) -> Batches:
        return Batches(self._part("validation"), self.measured, None)

    def test_dataloader(self) -> Batches:
        return Batches(self._part("test"), self.measured, None)

    def predict_dataloader(self) -> Batches:
        """All of `rows`, in order."""
        return Batches(self.rows, self.measured, None)

    def _hold(
        self,
        selection: Selection,
        measured: Property,
        record: dict[str, Any],
        seed: int,
        batch_size: int | None,
    ) -> None:
        super().__init__()
        if batch_size is not None:
            require_between("batch_size", batch_size, 1)
        self.selection, self.measured, self.record = selection, measured, record
        self.seed, self.batch_size, self._is_silent = seed, batch_size, True

    def _part(self, name: str) -> pd.DataFrame:
        return self.rows[self.rows["split"] == name]

    def _tell(self, selection: Selection) -> None:
        for line in () if self._is_silent else selection.account():
            warn(f"{self.record['name']}: {line}")
