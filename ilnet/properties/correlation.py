"""An equation with its coefficients, and the range in which they hold."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import pandas as pd
import torch
from torch import Tensor, nn

from ilnet import chemistry
from ilnet.chemistry import Salt
from ilnet.errors import InputError
from ilnet.properties.states import States

FEWEST_TO_GENERALISE = 10  # liquids; fewer give no held-out error worth the name
_MARGINS = {"T_K": 1.0, "M_g_mol": 1.0, "u0_m_s": 10.0}  # this close to a range is inside it

Equation = Callable[[Tensor], Tensor]  # coefficients [b, 1 or n, p] to values [b, n]


class Prior(NamedTuple):
    """Where a fit starts a coefficient, and how far it may move at little cost."""

    centre: float
    width: float
    is_tuned: bool = False  # whether cross-validation rescales the width


class Correlation(nn.Module):
    """A property as a function of `States`, differentiable in their columns and in `values`.

    Attributes:
        terms: the names of the p coefficients.
        values: [m, p], where m is 1, or the number of `liquids` for a form fitted per liquid.
        ranges: for each variable, m pairs of its lowest and highest value.
        liquids: the SMILES of the liquids fitted; empty where the coefficients are printed ones.
    """

    name: ClassVar[str]
    quantity: ClassVar[str]  # the column that it predicts
    needs: ClassVar[tuple[str, ...]] = ()  # columns besides T_K and P_MPa
    bounded: ClassVar[tuple[str, ...]] = ("T_K", "P_MPa", "M_g_mol")  # the variables of `ranges`
    scales: ClassVar[tuple[float, ...]] = (1 / 3, 1.0, 3.0)  # of tuned widths, for inner folds
    is_per_liquid: ClassVar[bool] = False
    uses_constants: ClassVar[bool] = True
    uses_pressure: ClassVar[bool] = False

    def __init__(
        self,
        coefficients: Mapping[str, Any],
        ranges: Mapping[str, Any],
        liquids: Sequence[str] = (),
    ) -> None:
        super().__init__()
        self.terms, self.liquids = list(coefficients), [str(smiles) for smiles in liquids]
        m = len(self.liquids) if self.is_per_liquid else 1
        columns = [_tensor(value).reshape(m) for value in coefficients.values()]
        self.values = nn.Parameter(torch.stack(columns, dim=1))
        self.ranges = {name: _tensor(pair).reshape(m, 2).tolist() for name, pair in ranges.items()}

    @classmethod
    def priors(cls, states: States) -> dict[str, Prior]:
        """The coefficients to fit to `states`, in the order in which `equation` takes them."""
        raise NotImplementedError

    def equation(self, states: States) -> Equation:
        """The property as a function of the coefficients alone, for b sets of them at once."""
        raise NotImplementedError

    def forward(self, states: States) -> Tensor:
        """The property [n]."""
        values = self.values[self.set_of(states)] if self.is_per_liquid else self.values
        return self.equation(states)(values.unsqueeze(0)).squeeze(0)

    def stored(self) -> dict[str, Any]:
        """The constructor's arguments, as plain data."""
        columns = self.values.detach().T.squeeze(1).tolist()
        ranges = {name: p if self.is_per_liquid else p[0] for name, p in self.ranges.items()}
        coefficients = dict(zip(self.terms, columns, strict=True))
        return {"coefficients": coefficients, "ranges": ranges, "liquids": self.liquids}

    def verify(self) -> None:
        """Evaluate one made-up row, so that coefficients that do not fit the form fail at once."""
        name = self.liquids[0] if self.liquids else "[bmim][PF6]"
        row = {"liquid": [name], **dict.fromkeys(("T_K", "P_MPa", *self.needs), 300.0)}
        states = States.of(pd.DataFrame(row), self.values.device)
        self(states)
        self.extrapolations(states)

    @classmethod
    def check_structure(cls, salt: Salt) -> None:
        """Raise `InputError` if no coefficients could make this form work for `salt`."""
        if cls.uses_constants:
            chemistry.combine(salt.cation, salt.anion)

    def check(self, salt: Salt) -> None:
        """Raise `InputError` if there is no value for `salt`."""
        self.check_structure(salt)
        if self.is_per_liquid and salt.smiles not in self.liquids:
            raise InputError(f"{self.name} is fitted per liquid, and {salt.name} was not fitted")

    def extrapolations(self, states: States) -> dict[str, Tensor]:
        """Masks [n] of the rows that lie outside what the coefficients rest on, by reason."""
        found = {}
        for variable, pairs in self.ranges.items():
            sets = self.set_of(states) if self.is_per_liquid else torch.zeros_like(states.liquid)
            low, high = states.per_liquid(pairs)[sets].unbind(dim=1)
            value, margin = states[variable], _MARGINS.get(variable, 0.0)
            span = " ({:g} to {:g})".format(*pairs[0]) if len(pairs) == 1 else ""
            note = f"{variable} is outside the range of {self.name}{span}"
            found[note] = (value < low - margin) | (value > high + margin)
        if not self.is_per_liquid and 0 < len(self.liquids) < FEWEST_TO_GENERALISE:
            is_new = [salt.smiles not in self.liquids for salt in states.liquids]
            note = f"new liquid, and {self.name} was fitted to only {len(self.liquids)}"
            found[note] = states.per_row(is_new, torch.bool)
        return found

    def set_of(self, states: States) -> Tensor:
        """Each row's set of coefficients, for a form fitted per liquid."""
        sets = [self.liquids.index(salt.smiles) for salt in states.liquids]
        return states.per_row(sets, torch.long)


def loosely(**centres: float) -> dict[str, Prior]:
    """Priors that only settle what the data leave open, such as a slope from one temperature."""
    return {name: Prior(centre, 300 * abs(centre)) for name, centre in centres.items()}


def _tensor(values: Any) -> Tensor:
    return torch.as_tensor(values, dtype=torch.float64)
