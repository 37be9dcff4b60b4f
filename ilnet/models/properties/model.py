"""A correlation with all that goes with it: mixing with water, u0, statuses and the checkpoint."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet import chemistry
from ilnet.chemistry import Salt
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.devices import resolve_device
from ilnet.errors import InputError
from ilnet.models.base import Caveat, Status
from ilnet.models.caveats import summarise
from ilnet.models.checkpoint import Checkpoint, damaged
from ilnet.properties import equations
from ilnet.properties.conductivity import CONDUCTIVITY, Huang, Water
from ilnet.properties.correlation import Correlation
from ilnet.properties.inputs import INPUTS, input_problems
from ilnet.properties.methods import METHODS, method_named
from ilnet.properties.packaged import printed, refitted
from ilnet.properties.reference_speed import check_reference_speed, with_reference_speeds
from ilnet.properties.sound import REFERENCE_SPEED, SPEED
from ilnet.properties.states import States

KINDS = {CONDUCTIVITY: "conductivity", SPEED: "sound"}  # of checkpoint, and the command's name


@dataclass
class PropertyModel:
    """A model of thermal conductivity or of the speed of sound, packaged or refitted.

    Attributes:
        correlation: the `torch.nn.Module` for the pure liquid.
        mixing: π for each liquid whose mixtures with water were fitted.
        reference_speeds: u0 in m/s of the liquids fitted, by SMILES.
        data: the name, size and fingerprint of the table fitted.
        metrics: the deviations from it, as `ilnet.metrics.Deviations` in dicts.
    """

    correlation: Correlation
    mixing: Correlation | None = None
    reference_speeds: dict[str, float] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    metrics: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def packaged(cls, method: type[Correlation]) -> Self:
        if coefficients := printed(method.name):
            return cls(method(**coefficients))
        if entry := refitted(method.name):
            return cls(method(**entry["correlation"]), data=entry["data"], metrics=entry["metrics"])
        raise InputError(
            f"{method.name} has coefficients for each liquid; fit them with --fit FILE "
            "--save MODEL, and predict with --checkpoint MODEL"
        )

    @classmethod
    def chosen(
        cls,
        quantity: str,
        method: str | None,
        checkpoint: "PropertyModel | str | Path | None",
        device: str | torch.device = "cpu",
    ) -> "PropertyModel":
        """The model that a user's method or checkpoint stands for, on `device`."""
        if checkpoint is None:
            model: PropertyModel = cls.packaged(method_named(method, quantity))
        else:
            model = checkpoint if isinstance(checkpoint, PropertyModel) else cls.load(checkpoint)
        held = model.correlation
        if held.quantity != quantity:
            raise InputError(f"that checkpoint is for `ilnet {KINDS[held.quantity]}`")
        if method not in (None, held.name):
            raise InputError(f"that checkpoint holds {held.name}, not {method}; leave out --method")
        for part in model._parts().values():
            part.to(resolve_device(device))
        return model

    def save(self, path: str | Path) -> None:
        stored = {role: part.stored() for role, part in self._parts().items()}
        Checkpoint(
            kind=KINDS[self.correlation.quantity],
            settings={
                "method": self.correlation.name,
                "terms": {role: part.terms for role, part in self._parts().items()},
                "reference_speeds": self.reference_speeds,
            },
            weights={role: part.values for role, part in self._parts().items()},
            domain={role: {k: stored[role][k] for k in ("ranges", "liquids")} for role in stored},
            data=self.data,
            metrics=self.metrics,
        ).save(Path(path))

    @classmethod
    def load(cls, path: str | Path) -> Self:
        stored = Checkpoint.load(path)
        if stored.kind not in KINDS.values():
            raise InputError(f"{path} holds a model of kind {stored.kind!r}; use `ilnet predict`")

        def restore(role: str, method: type[Correlation]) -> Correlation:
            columns = zip(stored.settings["terms"][role], stored.weights[role].T, strict=True)
            part = method(dict(columns), **stored.domain[role])
            part.verify()
            return part

        try:
            return cls(
                restore("correlation", METHODS[stored.settings["method"]]),
                restore("mixing", Huang) if "mixing" in stored.weights else None,
                {smiles: float(u0) for smiles, u0 in stored.settings["reference_speeds"].items()},
                stored.data,
                stored.metrics,
            )
        except (AttributeError, LookupError, RuntimeError, TypeError, ValueError) as error:
            raise damaged(path, "its parts do not fit together") from error

    @property
    def inputs(self) -> list[str]:
        """The numeric columns that `answer` reads."""
        mixture = ["x_water", "interaction"] if self.correlation.quantity == CONDUCTIVITY else []
        return ["T_K", "P_MPa", *mixture, *self.correlation.needs]

    def refuse_unused(self, columns: Sequence[str]) -> None:
        """Raise if the user has given a value that would be ignored."""
        for name in columns:
            if name not in self.inputs:
                users = " or ".join(
                    method.name
                    for method in METHODS.values()
                    if name in method.needs and method.quantity == self.correlation.quantity
                )
                raise InputError(
                    f"{self.correlation.name} does not use the {INPUTS[name].what}; "
                    f"leave out {INPUTS[name].option}, or give --method {users}"
                )

    def predict(self, liquid: Any, inputs: Mapping[str, Any]) -> pd.DataFrame:
        """A table for liquids and `inputs` that broadcast; an input that is None is not given."""
        liquid = chemistry.structure(liquid).name if isinstance(liquid, str) else liquid
        given = {name: values for name, values in inputs.items() if values is not None}
        self.refuse_unused(list(given))
        if "interaction" in given and "x_water" not in given:
            raise InputError("the interaction parameter is for a mixture; give --water too")
        try:
            numbers = [np.asarray(values, float) for values in given.values()]
            columns = np.broadcast_arrays(np.asarray(liquid, object), *numbers)
        except (TypeError, ValueError):
            raise InputError("T and P must be numbers, and lists must have one length") from None
        queries = pd.DataFrame(dict(zip(["liquid", *given], map(np.ravel, columns), strict=True)))
        answers = self.answer(queries)
        if columns[0].ndim == 0 and answers["status"][0] == "invalid":
            raise InputError(answers["note"][0])
        return queries.drop(columns=answers.columns, errors="ignore").join(answers)

    def answer(self, queries: pd.DataFrame, problems: pd.Series | None = None) -> pd.DataFrame:
        """The property, `status` and `note` for each query. Rows with `problems` are invalid."""
        table = queries.reindex(columns=["liquid", *self.inputs])
        table = table.astype(dict.fromkeys(self.inputs, float))
        table = table.fillna({"P_MPa": ATMOSPHERE, "x_water": 0.0})
        notes = self._problems(table)
        if problems is not None:
            notes = np.where(problems != "", problems.to_numpy(object), notes)
        rows = np.flatnonzero(notes == "")

        names = [self.correlation.quantity, *([REFERENCE_SPEED] if self._uses_u0 else [])]
        numbers = np.full((len(table), len(names)), np.nan)
        status = np.full(len(table), Status.INVALID)
        if len(rows):
            with torch.no_grad():
                values, caveats = self._evaluate(
                    States.of(table.iloc[rows], self.correlation.values.device)
                )
            numbers[rows] = values.cpu().numpy()
            status[rows], notes[rows] = summarise(caveats)
        numbers[status == Status.INVALID] = np.nan

        result = pd.DataFrame(numbers, columns=names, index=queries.index)
        result.insert(1, "status", np.array([s.name.lower() for s in Status], object)[status])
        result.insert(2, "note", notes)
        return result

    def pure_components(self, states: States) -> States:
        """`states` with the conductivities of the liquid and of water, which Huang's rule mixes."""
        water = _water(states)
        return states.replaced(lambda_liquid=self.correlation(states), lambda_water=water(states))

    @property
    def _uses_u0(self) -> bool:
        return REFERENCE_SPEED in self.correlation.needs

    def _parts(self) -> dict[str, Correlation]:
        return {"correlation": self.correlation} | ({"mixing": self.mixing} if self.mixing else {})

    def _problems(self, table: pd.DataFrame) -> np.ndarray:
        """What makes each row impossible to compute, or ""."""
        required = ["T_K", *(name for name in self.correlation.needs if name != REFERENCE_SPEED)]
        notes = liquid_problems(table, self.correlation.check)
        notes = np.where(notes == "", input_problems(table, required), notes)
        if self._uses_u0:
            lacking = (notes == "") & table[REFERENCE_SPEED].isna().to_numpy()
            check = partial(check_reference_speed, measured=self.reference_speeds)
            notes[lacking] = liquid_problems(table[lacking], check)
        return notes

    def _evaluate(self, states: States) -> tuple[Tensor, list[Caveat]]:
        """The property and, if it is used, u0, as columns [n, 1 or 2]."""
        caveats: list[Caveat] = []
        if self._uses_u0:
            states, sources, outside = with_reference_speeds(states, self.reference_speeds)
            caveats += _caveats(sources, Status.OK) + _caveats(outside, Status.EXTRAPOLATED)
        caveats += _caveats(self.correlation.extrapolations(states), Status.EXTRAPOLATED)
        if "x_water" in states.columns and (states["x_water"] > 0).any():
            value, of_mixing = self._mixed(self.pure_components(states))
            caveats += of_mixing
        else:
            value = self.correlation(states)

        impossible = {}
        if self.correlation.uses_constants:
            impossible["T is above the liquid's critical temperature"] = states[
                "T_K"
            ] >= states.constant("Tc")
        explained = [*impossible.values(), *(c.rows for c in caveats if c.status == Status.INVALID)]
        no_value = ~(value.isfinite() & (value > 0))
        for rows in explained:
            no_value = no_value & ~rows
        impossible[f"{self.correlation.name} gives no positive value for these inputs"] = no_value
        columns = [value, states[REFERENCE_SPEED]] if self._uses_u0 else [value]
        return torch.stack(columns, dim=1), caveats + _caveats(impossible, Status.INVALID)

    def _mixed(self, states: States) -> tuple[Tensor, list[Caveat]]:
        """Huang's rule, with π as given or else as fitted."""
        x, pi = states["x_water"], states["interaction"]
        is_mixture = (x > 0) & (x < 1)
        outside = {
            note: rows & (x > 0) for note, rows in _water(states).extrapolations(states).items()
        }
        if self.mixing is not None:
            is_fitted = [salt.smiles in self.mixing.liquids for salt in states.liquids]
            uses_fit = is_mixture & pi.isnan() & states.per_row(is_fitted, torch.bool)
            fitted = states.where(uses_fit)
            pi = pi.masked_scatter(uses_fit, self.mixing.values[self.mixing.set_of(fitted), 0])
            for note, rows in self.mixing.extrapolations(fitted).items():
                outside[note] = uses_fit.masked_scatter(uses_fit, rows)
        value = equations.huang(
            states["T_K"],
            x,
            states["lambda_water"],
            states["lambda_liquid"],
            pi.where(is_mixture, 0),
        )
        lacks_pi = "a mixture needs its π; give --interaction, or fit it to measurements with --fit"
        caveats = _caveats(outside, Status.EXTRAPOLATED)
        caveats.append(Caveat(is_mixture, Status.OK, "one π holds only near the x it came from"))
        return value, [*caveats, Caveat(is_mixture & pi.isnan(), Status.INVALID, lacks_pi)]


def liquid_problems(table: pd.DataFrame, check: Callable[[Salt], None]) -> np.ndarray:
    """The message with which each row's liquid fails to resolve or fails `check`, or ""."""
    codes, names = table["liquid"].factorize()  # a missing name has code -1
    found = [""] * len(names) + ["no liquid is named"]
    for index, name in enumerate(names):
        try:
            check(chemistry.structure(str(name)))
        except InputError as error:
            found[index] = str(error)
    return np.array(found, object)[codes]


def _water(states: States) -> Water:
    return Water(**printed(Water.name)).to(states.liquid.device)


def _caveats(masks: dict[str, Tensor], status: Status) -> list[Caveat]:
    return [Caveat(rows, status, note) for note, rows in masks.items()]
