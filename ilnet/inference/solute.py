"""Asking a model of any solute's property in a liquid, such as its activity coefficient."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from torch import Tensor

from ilnet import chemistry
from ilnet.caveats import Caveat, Code
from ilnet.chemistry.names.molecular import warn_of_formulas
from ilnet.data.inputs import input_problems
from ilnet.errors import InputError, warn
from ilnet.features.states import States, System
from ilnet.inference.answers import Answers, require_valid
from ilnet.inference.predictor import Predictor, Request
from ilnet.inference.queries import broadcast, is_single
from ilnet.models.abilities import RecordsSources
from ilnet.models.domain import Novelty, identity
from ilnet.models.estimate import Estimate
from ilnet.quantities import INPUTS

# A model that serves every property speaks of a gas and of x. Each of these has the same flags.
_OF_A_SOLUTE = {
    Code.NEW_SYSTEM: Code.NEW_PAIR,
    Code.NEW_LIQUID_FOR_GAS: Code.NEW_LIQUID,
    Code.NEW_GAS: Code.NEW_SOLUTE,
    Code.NEW_GAS_AND_LIQUID: Code.NEW_SOLUTE_AND_LIQUID,
    Code.UNLIKE_GAS: Code.UNLIKE_SOLUTE,
    Code.UNLIKE_LIQUID: Code.UNLIKE_SALT,
}


class SolutePredictor(Predictor):
    """Its results have the property's own column and its interval, its caveats and `papers`."""

    novelty_codes: ClassVar = {
        Novelty.NEW_SYSTEM: Code.NEW_PAIR,
        Novelty.NEW_LIQUID: Code.NEW_LIQUID,
        Novelty.NEW_GAS: Code.NEW_SOLUTE,
        Novelty.NEW_GAS_AND_LIQUID: Code.NEW_SOLUTE_AND_LIQUID,
    }

    def predict(
        self,
        solute: str | ArrayLike,
        liquid: str | ArrayLike,
        T: ArrayLike | None = None,
        P: ArrayLike | None = None,
        *,
        interval: str = "measurement",
        **inputs: ArrayLike | None,
    ) -> pd.DataFrame:
        """The property of `solute` in `liquid` at `T` in K. `inputs` go by column; all broadcast.

        `P`, in MPa, is only for a property that has it among its inputs. A single name or state
        that is impossible raises `InputError`; one of several keeps its row, with the status
        `invalid`. The 90 % `interval` is that of a further `measurement` like those of training,
        or of the true `value`, if the model tells the two apart.
        """
        numbers = self.given_inputs({"T_K": T, "P_MPa": P, **inputs})
        warn_of_formulas(pd.unique(np.ravel(np.asarray(solute, object))))
        names = {
            "gas": self._name(chemistry.solute(solute)) if isinstance(solute, str) else solute,
            "liquid": self._name(chemistry.described(liquid))
            if isinstance(liquid, str)
            else liquid,
        }
        queries = broadcast(names, numbers)
        chemistry.warn_of_protons(queries["liquid"].unique())
        table = queries.join(self.answer(queries, interval=interval))
        table = table.rename(columns={"gas": "solute"})
        return require_valid(table) if is_single(solute, liquid, *numbers.values()) else table

    def answer(
        self,
        queries: pd.DataFrame,
        problems: pd.Series | None = None,
        *,
        interval: str = "measurement",
    ) -> pd.DataFrame:
        """The result columns for a table of queries. Rows with `problems` are not computed."""
        if "gas" not in queries:
            queries = queries.rename(columns={"solute": "gas"})
        queries = queries.reindex(columns=["gas", "liquid", *self.inputs])
        table, column = (
            self._table(self.compute(queries, problems, Request(interval))),
            self.measured.column,
        )
        if interval == "value" and table[f"{column}_low"].isna().all():
            warn("this model has no interval of the true value; leave out --interval")
        return table.rename(columns={f"{column}_pred": column})

    def papers(self, systems: Iterable[System]) -> np.ndarray:
        """How many sources measured each system. It is NaN where the checkpoint does not say."""
        counter = self.model if isinstance(self.model, RecordsSources) else self.domain
        return np.array([counter.papers(identity(system)) for system in systems], float)

    @property
    def inputs(self) -> list[str]:
        """The numeric columns that `answer` reads."""
        own = (name for name in self.measured.inputs if name not in self.measured.species)
        return list(dict.fromkeys([*own, *self.model.further_inputs()]))

    def given_inputs(self, inputs: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `inputs` that are not None. One that would be ignored is an error."""
        given = {name: values for name, values in inputs.items() if values is not None}
        for name in given:
            if name not in self.inputs:
                known = INPUTS.get(name)
                what, option = (known.title, known.option) if known else (name, name)
                raise InputError(
                    f"this model of the {self.measured.title} takes no {what}; leave out {option}"
                )
        return given

    def _name(self, species: chemistry.Solute | chemistry.Salt) -> str:
        self.model.check_species(species)
        return species.name

    def _table(self, answers: Answers) -> pd.DataFrame:
        return answers.table(after=f"{self.measured.column}_high", with_basis=True)

    def _reworded(self, caveat: Caveat) -> Caveat:
        code = _OF_A_SOLUTE.get(caveat.remark.code)
        return Caveat(replace(caveat.remark, code=code), caveat.rows) if code else caveat

    def _number_problems(self, queries: pd.DataFrame) -> np.ndarray:
        return input_problems(queries, [*self.measured.inputs, *self.model.needs])

    def _further_columns(self, request: Request) -> list[str]:
        return ["papers"]

    def _further_values(self, states: States, estimate: Estimate, request: Request) -> list[Tensor]:
        return [states.per_row(self.papers(states.systems).tolist())]
