"""From names, temperatures and pressures to a table of solubilities, each with its status."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from ilnet import chemistry
from ilnet.devices import resolve_device
from ilnet.errors import InputError
from ilnet.models import derivatives as slopes
from ilnet.models.base import Caveat, SolubilityModel, States, Status
from ilnet.models.caveats import physical_caveats, summarise
from ilnet.models.checkpoint import Checkpoint, damaged
from ilnet.models.domain import Domain

_CHUNK_ROWS = 16_384
_MODELS = {"mlp": "MLP", "hybrid": "Hybrid", "eos": "FittedEquation"}  # module and class, by kind

Names = str | Sequence[str]


class Predictor:
    """A solubility model, with the record of what it was trained on.

    Attributes:
        model: the `torch.nn.Module`.
        checkpoint: its settings, config, data fingerprint and metrics.
    """

    def __init__(self, checkpoint: Checkpoint, device: str | torch.device = "cpu") -> None:
        self.checkpoint = checkpoint
        self.device = resolve_device(device)
        self.model = _restore(checkpoint).to(self.device)
        self.domain = Domain.from_stored(checkpoint.domain)

    @classmethod
    def load(cls, name_or_path: str | Path, device: str | torch.device = "cpu") -> Self:
        checkpoint, device = Checkpoint.load(name_or_path), resolve_device(device)
        if checkpoint.kind not in _MODELS:
            raise InputError(
                f"{name_or_path} holds a model of kind {checkpoint.kind!r}, not one of solubility "
                f"({', '.join(_MODELS)}); use the command that made it, or upgrade ilnet"
            )
        try:
            return cls(checkpoint, device)
        except (AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
            raise damaged(name_or_path, "its parts do not fit together") from error

    def predict(
        self, gas: Names, liquid: Names, T: ArrayLike, P: ArrayLike, *, derivatives: bool = False
    ) -> pd.DataFrame:
        """The mole fraction of `gas` in `liquid` at `T` in K and `P` in MPa. Arguments broadcast.

        A single name that is unknown raises `InputError`; a bad entry of a list keeps its row,
        with the status `invalid`. `derivatives` adds the slopes in T and P, Henry's constant and
        the enthalpy of absorption.
        """
        gas = chemistry.gas(gas).name if isinstance(gas, str) else gas
        liquid = chemistry.liquid(liquid).name if isinstance(liquid, str) else liquid
        try:
            columns = np.broadcast_arrays(
                *(np.asarray(names, object) for names in (gas, liquid)),
                *(np.asarray(numbers, float) for numbers in (T, P)),
            )
        except (TypeError, ValueError):
            raise InputError(
                "T (K) and P (MPa) must be numbers, and lists must have one length"
            ) from None
        names = ("gas", "liquid", "T_K", "P_MPa")
        queries = pd.DataFrame(dict(zip(names, map(np.ravel, columns), strict=True)))
        return queries.join(self.answer(queries, derivatives=derivatives))

    def solubility(self, gas: str, liquid: str, T: Tensor | float, P: Tensor | float) -> Tensor:
        """x alone, as a tensor that is differentiable in `T` and `P`, which broadcast."""
        given = (
            torch.as_tensor(value, dtype=torch.float64, device=self.device) for value in (T, P)
        )
        temperature, pressure = torch.broadcast_tensors(*given)
        system = torch.zeros(pressure.numel(), dtype=torch.long, device=self.device)
        systems = [(chemistry.gas(gas), chemistry.liquid(liquid))]
        states = States(systems, system, temperature.flatten(), pressure.flatten())
        return self.model(self.domain.as_trained(states)).view(pressure.shape)

    def answer(
        self,
        queries: pd.DataFrame,
        problems: pd.Series | None = None,
        *,
        derivatives: bool = False,
    ) -> pd.DataFrame:
        """The result columns for a table of queries. Rows with `problems` are not computed."""
        notes = _problems(queries)
        if problems is not None:
            notes = np.where(problems != "", problems.to_numpy(object), notes)
        rows = np.flatnonzero(notes == "")
        states = self.domain.as_trained(States.of(queries.iloc[rows], self.device))

        names = ["x_pred", "x_low", "x_high", *(slopes.COLUMNS if derivatives else ())]
        numbers = np.full((len(queries), len(names)), np.nan)
        status = np.full(len(queries), Status.INVALID)
        order = states.system.argsort(stable=True)  # so that a system is worked out in one chunk
        for start in range(0, len(rows), _CHUNK_ROWS):
            chunk = order[start : start + _CHUNK_ROWS]
            at = rows[chunk.cpu().numpy()]
            numbers[at], status[at], notes[at] = self._answer(states[chunk], derivatives)
        numbers[status == Status.INVALID] = np.nan

        result = pd.DataFrame(numbers, columns=names, index=queries.index)
        result.insert(3, "status", np.array([s.name.lower() for s in Status], object)[status])
        result.insert(4, "note", notes)
        return result

    def _answer(self, states: States, derivatives: bool) -> tuple[np.ndarray, ...]:
        with torch.no_grad():
            estimate = self.model.estimate(states)
            x = estimate.x
            caveats = [
                *self.domain.caveats(states, estimate.novelty),
                *physical_caveats(states),
                *estimate.caveats,
            ]
        explained = torch.zeros_like(x, dtype=torch.bool)
        for caveat in caveats:
            explained = explained | caveat.rows & (caveat.status == Status.INVALID)
        impossible = ~((x > 0) & (x < 1)) & ~explained
        caveats.append(Caveat(impossible, Status.INVALID, "the model gives no x between 0 and 1"))
        if self.checkpoint.data.get("simulated"):
            caveats.append(Caveat(torch.ones_like(explained), Status.OK, "model of simulated data"))

        columns = [x, *(estimate.interval or [torch.full_like(x, torch.nan)] * 2)]
        if derivatives:
            columns += slopes.derivatives(self.model, states)
        return torch.stack(columns, dim=1).cpu().numpy(), *summarise(caveats)


def _restore(checkpoint: Checkpoint) -> SolubilityModel:
    module = importlib.import_module(f"ilnet.models.{checkpoint.kind}")
    # Built empty, so that a file's settings cannot ask for more memory than its weights take.
    # Constructors must only allocate: arithmetic on this device imports seconds of torch.
    with torch.device("meta"):
        model: SolubilityModel = getattr(module, _MODELS[checkpoint.kind])(**checkpoint.settings)
    model.load_state_dict(checkpoint.weights, assign=True)
    return model.eval()


def _problems(queries: pd.DataFrame) -> np.ndarray:
    """What makes each row impossible to compute, or ""."""
    notes = np.full(len(queries), "", dtype=object)
    for column, unit in (("P_MPa", "MPa"), ("T_K", "K")):
        values = queries[column].to_numpy(float)
        notes[~((values > 0) & (values < np.inf))] = f"{column[0]} must be above 0 {unit}"
    for column, resolve in (("liquid", chemistry.liquid), ("gas", chemistry.gas)):
        codes, names = queries[column].factorize()  # a missing name has code -1
        found = [""] * len(names) + [f"no {column} is named"]
        for index, name in enumerate(names):
            try:
                resolve(str(name))
            except InputError as error:
                found[index] = str(error)
        problems = np.array(found, object)[codes]
        notes = np.where(problems != "", problems, notes)
    return notes
