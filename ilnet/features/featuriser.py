"""What a featuriser is, and how several make one."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any, ClassVar

import torch
from torch import Tensor, nn

from ilnet import chemistry, registry
from ilnet.caveats import Caveat
from ilnet.chemistry import Salt, Solute, Species
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.chemistry.records import Structure
from ilnet.errors import InputError
from ilnet.features.modes import evaluating
from ilnet.features.part import Part
from ilnet.features.states import ROOM_K, States

CONDITIONS = ("T_K", "P_MPa")  # the names under which T and P pass through a featuriser
_ANY_LIQUID = "[bmim][PF6]"  # to try a solute in: every part can describe it


class Featuriser(Part):
    """From states to named columns. A subclass gives `names` and `forward`.

    Attributes:
        needs_constants: whether it may read a species' critical constants or groups.
    """

    role = "featuriser"
    needs_constants: ClassVar[bool] = True
    names: Sequence[str]

    def forward(self, states: States) -> Tensor:
        """[rows, len(names)], differentiable in `states.T` and `states.P`."""
        raise NotImplementedError

    def __len__(self) -> int:
        return len(self.names)

    def check(self, species: Structure) -> None:
        """Raise `InputError` for a gas or a liquid that cannot be described."""
        if self.needs_constants:
            require_constants_if_read(self, species)

    def caveats(self, states: States) -> list[Caveat]:
        """Reasons to distrust the features of some rows."""
        return []

    def parts(self) -> list["Featuriser"]:
        """The registered featurisers that this one is made of."""
        return [self]

    def columns(self, states: States) -> Tensor:
        """`forward` in float64, once its shape has been checked."""
        values, expected = (
            self(states),
            (states.T.shape[0], len(self)),
        )  # len() would fix an export's rows
        if not isinstance(values, Tensor) or values.shape != expected:
            raise InputError(
                f"the featuriser {self.registered_name()} has {len(self)} names, so it must give a "
                f"tensor of shape {list(expected)}, not {list(getattr(values, 'shape', ()))}"
            )
        return values.double()


def require_constants_if_read(
    part: nn.Module, species: Structure, columns: Sequence[str] = ()
) -> None:
    """Refuse a salt or a solute with no critical constants, but only if `part` reads one."""
    if isinstance(species, Species) or not isinstance(species, Salt | Solute):
        return
    is_salt = isinstance(species, Salt)
    system = (
        (chemistry.gas("CO2"), species) if is_salt else (species, chemistry.liquid(_ANY_LIQUID))
    )
    device = next(chain(part.parameters(), part.buffers()), torch.empty(0)).device
    states = States.at([system], ROOM_K, ATMOSPHERE, device)
    try:
        with torch.no_grad(), evaluating(part):
            part(states.with_columns(**dict.fromkeys(columns, torch.ones_like(states.T))))
    except (AttributeError, KeyError):
        if not isinstance(species, Salt):
            raise InputError(
                f"{species.name} has no critical constants, which this model needs; "
                "add it in a species file"
            ) from None
        chemistry.with_constants(species)  # which raises, with the reason and the way out


class SpeciesFeaturiser(Featuriser):
    """T and P, then numbers that describe the gas, then the liquid. With no gas, its are 0."""

    gas_names: Sequence[str]
    liquid_names: Sequence[str]

    @property
    def names(self) -> Sequence[str]:  # type: ignore[override]
        gas = (f"gas_{name}" for name in self.gas_names)
        return (*CONDITIONS, *gas, *(f"liquid_{name}" for name in self.liquid_names))

    def of_gas(self, gas: Any) -> Mapping[str, float]:
        raise NotImplementedError

    def of_liquid(self, liquid: Any) -> Mapping[str, float]:
        raise NotImplementedError

    def forward(self, states: States) -> Tensor:
        def side(species: list[Any], describe: Callable, names: Sequence[str]) -> Tensor:
            place = {one: index for index, one in enumerate(dict.fromkeys(species))}
            found = (describe(one) if one else dict.fromkeys(names, 0.0) for one in place)
            table = states.tensor([[values[name] for name in names] for values in found])
            return table[states.per_row([place[one] for one in species], torch.long)]

        gas = side([gas for gas, _ in states.systems], self.of_gas, self.gas_names)
        liquid = side(states.liquids, self.of_liquid, self.liquid_names)
        return torch.column_stack([states.T, states.P, gas, liquid])


class Joined(Featuriser):
    """Several featurisers side by side. T and P come once."""

    def __init__(self, members: Sequence[Featuriser]) -> None:
        super().__init__()
        self.members = nn.ModuleList(members)
        self.names, self._places = [], []
        columns = ((member, name) for member in members for name in member.names)
        for place, (member, name) in enumerate(columns):
            if name in self.names and name in CONDITIONS:
                continue
            self.names.append(
                f"{name} ({member.registered_name()})" if name in self.names else name
            )
            self._places.append(place)

    def parts(self) -> list[Featuriser]:
        return list(self.members)  # type: ignore[arg-type]

    def check(self, species: Structure) -> None:
        for member in self.parts():
            member.check(species)

    def forward(self, states: States) -> Tensor:
        return torch.cat([member.columns(states) for member in self.parts()], 1)[:, self._places]


Features = Featuriser | str | Sequence[Featuriser | str]


def as_featuriser(features: Features) -> Featuriser:
    """One featuriser from an instance, a registered name, or a list of either."""
    members = []
    for given in features if isinstance(features, list | tuple) else [features]:
        one = registry.lookup(Featuriser.role, given)() if isinstance(given, str) else given
        if not isinstance(one, Featuriser):
            raise InputError(f"a model takes a featuriser, its name or a list, not {given!r}")
        if not getattr(one, "names", ()) or isinstance(one.names, str):
            raise InputError(f"the featuriser {one.registered_name()} needs a tuple of `names`")
        members += one.parts()
    return members[0] if len(members) == 1 else Joined(members)
