"""Asking a model of solubility: by gas, liquid, temperature and pressure."""

from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from ilnet import chemistry
from ilnet.caveats import Caveat, Code
from ilnet.data.inputs import input_problems
from ilnet.errors import InputError
from ilnet.features.states import States, System
from ilnet.inference import derivatives as slopes
from ilnet.inference.answers import Answers
from ilnet.inference.condensation import condenses
from ilnet.inference.embedding import curve_of
from ilnet.inference.predictor import Predictor, Request
from ilnet.inference.queries import broadcast
from ilnet.inference.slopes import with_true_slopes
from ilnet.inference.system_curve import SystemCurve
from ilnet.models.abilities import BindsGas, KnowsReactions, RecordsSources
from ilnet.models.domain import Novelty, identity
from ilnet.models.estimate import Estimate
from ilnet.models.reactions import reacting_rows, reaction_caveats, unknown_if_reacting
from ilnet.quantities import COLDEST_K, INPUTS

Names = str | Sequence[str]

TRUE_BOUNDS = ("x_true_low", "x_true_high")  # the columns of the true value's interval
_LOADING = ("loading", "bound_share")  # mol to a mole of salt, and the share of it that is bound
_TOO_COLD = f"T is in K, and no liquid is as cold as {COLDEST_K:g} K; to degrees Celsius add 273.15"


class SolubilityPredictor(Predictor):
    """Its results have `x_pred` and its interval, its caveats, `papers`, and the `loading`."""

    novelty_codes: ClassVar = {
        Novelty.NEW_SYSTEM: Code.NEW_SYSTEM,
        Novelty.NEW_LIQUID: Code.NEW_LIQUID_FOR_GAS,
        Novelty.NEW_GAS: Code.NEW_GAS,
        Novelty.NEW_GAS_AND_LIQUID: Code.NEW_GAS_AND_LIQUID,
    }

    def predict(
        self,
        gas: Names,
        liquid: Names,
        T: ArrayLike,
        P: ArrayLike,
        *,
        derivatives: bool = False,
        interval: str = "measurement",
    ) -> pd.DataFrame:
        """The mole fraction of `gas` in `liquid` at `T` in K and `P` in MPa. Arguments broadcast.

        A single name that is unknown raises `InputError`; a bad entry of a list keeps its row,
        with the status `invalid`. `derivatives` adds the slopes in T and P, Henry's constant and
        the enthalpy of absorption. The 90 % `interval` is that of another laboratory's
        `measurement`, or of the true `value`.
        """
        gas = chemistry.gas(gas).name if isinstance(gas, str) else gas
        liquid = self._liquid(liquid).name if isinstance(liquid, str) else liquid
        queries = broadcast({"gas": gas, "liquid": liquid}, {"T_K": T, "P_MPa": P})
        chemistry.warn_of_protons(queries["liquid"].unique())
        return queries.join(self.answer(queries, derivatives=derivatives, interval=interval))

    def solubility(self, gas: str, liquid: str, T: Tensor | float, P: Tensor | float) -> Tensor:
        """x alone, as a tensor that is differentiable in `T` and `P`, which broadcast."""
        given = (
            torch.as_tensor(value, dtype=torch.float64, device=self.device) for value in (T, P)
        )
        temperature, pressure = torch.broadcast_tensors(*given)
        system = torch.zeros(pressure.numel(), dtype=torch.long, device=self.device)
        systems = [(chemistry.gas(gas), self._liquid(liquid))]
        states = States(systems, system, temperature.flatten(), pressure.flatten())
        return with_true_slopes(self.model, self.as_trained(states)).view(pressure.shape)

    def for_system(self, gas: str, liquid: str) -> SystemCurve:  # type: ignore[override]
        """A module from T in K and P in MPa to x, for `torch.export` or a larger torch model.

        It is a copy, which later changes to this predictor leave alone. It gives no caveats, so
        this warns if the system is a guess, and raises `InputError` if the model has no value.
        """
        if not (isinstance(gas, str) and isinstance(liquid, str)):
            raise InputError("for_system takes the names of one gas and one liquid")
        return curve_of(self, (chemistry.gas(gas), self._liquid(liquid)))

    def answer(
        self,
        queries: pd.DataFrame,
        problems: pd.Series | None = None,
        *,
        derivatives: bool = False,
        interval: str = "measurement",
    ) -> pd.DataFrame:
        """The result columns for a table of queries. Rows with `problems` are not computed."""
        return self._table(self.compute(queries, problems, Request(interval, derivatives)))

    def papers(self, systems: Iterable[System]) -> np.ndarray:
        """How many sources measured each system. It is NaN where the checkpoint does not say."""
        counter = self.model if isinstance(self.model, RecordsSources) else self.domain
        return np.array([counter.papers(identity(system)) for system in systems], float)

    def _liquid(self, name: str) -> chemistry.Salt:
        self.model.check_species(salt := chemistry.described(name))
        return salt

    def _table(self, answers: Answers) -> pd.DataFrame:
        table = answers.table(after="x_high", with_basis=True)
        for name in table.filter([*_LOADING, *slopes.REACTION_COLUMNS]).columns:
            table[name] = table.pop(name)
        if "henry_MPa" in table:
            is_physical = (table["bound_share"] > 0) | answers.caveats.has({Code.REACTS})
            is_part = is_physical & isinstance(self.model, BindsGas)
            part = pd.Series(np.where(is_part, "physical", "total"), table.index)
            table["henry_part"] = part.where(table["henry_MPa"].notna(), "")
        return table

    def _number_problems(self, queries: pd.DataFrame) -> np.ndarray:
        """Of several, the last one that is written stays."""
        problems = np.full(len(queries), "", object)
        T, P = (queries[column].to_numpy(float) for column in ("T_K", "P_MPa"))
        for name, values in (("T_K", T), ("P_MPa", P)):
            highest, unit = INPUTS[name].possible[1], INPUTS[name].unit
            problems[values > highest] = f"{name[0]} must be at most {highest:g} {unit}"
        problems[~((P > 0) & np.isfinite(P))] = "P must be above 0 MPa"
        problems[T <= COLDEST_K] = _TOO_COLD
        problems[~((T > 0) & np.isfinite(T))] = "T must be above 0 K"
        if self.model.further_inputs():
            further = input_problems(queries, self.model.needs)
            problems = np.where(further != "", further, problems)
        return problems

    def _physical_caveats(self, states: States) -> list[Caveat]:
        caveats = [Caveat.of(Code.CONDENSES, condenses(states))]
        if isinstance(self.model, KnowsReactions) or not reacting_rows(states).any():
            return caveats
        is_measured = self.domain.known.novelties(states) == Novelty.MEASURED.value
        for code, rows in ((Code.BINDS, is_measured), (Code.REACTS, ~is_measured)):
            caveats += [Caveat(how, own & rows) for how, own in reaction_caveats(states, code)]
        return caveats

    def _further_columns(self, request: Request) -> list[str]:
        derived = (*slopes.COLUMNS, *slopes.REACTION_COLUMNS) if request.derivatives else ()
        return ["papers", *derived, *(TRUE_BOUNDS if request.is_ranked else ()), *_LOADING]

    def _further_values(self, states: States, estimate: Estimate, request: Request) -> list[Tensor]:
        derived = slopes.derivatives(self.model, states, estimate) if request.derivatives else []
        unknown = [torch.full_like(estimate.value, torch.nan)] * 2
        bounds = (
            (estimate.value_interval or estimate.interval or unknown) if request.is_ranked else []
        )
        x, bound_share = estimate.value, estimate.bound_share
        bound_share = unknown_if_reacting(states) if bound_share is None else bound_share
        papers = states.per_row(self.papers(states.systems).tolist())
        return [papers, *derived, *bounds, x / (1 - x), bound_share]
