"""A model's predictions as thermodynamics: what mixed gases, cycles and exports all rest on.

A *loading* is the moles of a gas in a mole of salt, which for one gas is x / (1 - x). Where the
salt reacts with the gas, part of that is *bound* to a site, and the rest is *free*.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet.caveats import CaveatColumn
from ilnet.chemistry import Gas, Liquid
from ilnet.chemistry.reactivity import reaction
from ilnet.features.states import States
from ilnet.inference.derivatives import DISSOLVED_VOLUME
from ilnet.inference.slopes import with_true_slopes
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.models.abilities import BindsGas, HasCurves
from ilnet.models.base import Model
from ilnet.models.estimate import Estimate
from ilnet.solvers.roots import find_root
from ilnet.thermo import PR, Component, R, pure_ln_phi, saturation_pressure
from ilnet.thermo.pure import vapour_ln_phi
from ilnet.thermo.water import ln_vapour_pressure

# MPa, for Henry's law. At the lower pressure that `derivatives` takes, Peng-Robinson's liquid
# root is no longer accurate.
DILUTE = 1e-7
ANY_STATE = (300.0, 0.1)  # K and MPa, for states whose T and P play no part
# A search for a pressure begins at Henry's law's, but within the range where the curves have data.
_START_MPA = (1e-5, 20.0)
_BLIND_START_MPA = 1.0  # where a model has no Henry's constant

_Solubility = Callable[[States], Tensor]


class Margins(NamedTuple):
    """The two ends [2, ...] of 90 % intervals in ln loading, less the estimate; NaN if it has none.

    The first is negative. They differ in size, since a site that is nearly full cannot hold more.
    """

    measurement: Tensor
    value: Tensor  # of the true value
    slope: Tensor  # of its slope with T


class Assessment(NamedTuple):
    """How far some states' solubilities can be trusted. `caveats` has them flattened."""

    margins: Margins
    caveats: CaveatColumn
    estimate: Estimate
    rows: Tensor  # each state's place in `estimate`

    def split(self) -> list["Assessment"]:
        """One for each entry of the first dimension."""
        places = np.arange(len(self.caveats)).reshape(len(self.rows), -1)
        each = (one.unbind(dim=1) for one in self.margins)
        return [
            Assessment(Margins(*margins), self.caveats.take(own), self.estimate, rows)
            for own, rows, *margins in zip(places, self.rows, *each, strict=True)
        ]

    def correlation(self) -> Tensor:
        """[..., n, n] of the true values' errors, among the n systems of the last dimension.

        They are independent if the model does not say.
        """
        rows, found = self.rows, torch.ones_like(self.margins.value[0]).diag_embed()
        count = rows.shape[-1]
        if count > 1 and self.estimate.correlation:
            i, j = torch.triu_indices(count, count, offset=1, device=rows.device)
            between = self.estimate.correlation(rows[..., i].flatten(), rows[..., j].flatten())
            found[..., i, j] = found[..., j, i] = between.nan_to_num().view(*rows.shape[:-1], -1)
        return found


class Binaries:
    """Systems of one gas in one liquid.

    Each method takes `system`, a tensor of indices into them, with T in K and P in MPa. All
    broadcast, and the results are differentiable. A state with no solution is NaN.
    """

    def __init__(self, predictor: SolubilityPredictor, pairs: Sequence[tuple[Gas, Liquid]]) -> None:
        self.predictor, self.pairs = predictor, pairs
        self._states = predictor.as_trained(States.at(pairs, *ANY_STATE, predictor.device))
        self._solubility = self._curves(predictor.model)
        self.all = self._states.system
        self.gases = Component.of([gas for gas, _ in pairs], predictor.device)
        is_water = [gas.is_water for gas, _ in pairs]
        self._is_water = self._states.tensor(is_water).bool() if any(is_water) else None
        self.gas_M, self.liquid_M, self.dissolved_volume = self._states.tensor(
            [(gas.M, liquid.M, DISSOLVED_VOLUME * gas.Vc) for gas, liquid in pairs]
        ).T  # g/mol, and cm³/mol

    @cached_property
    def reacts(self) -> list[bool]:
        """Of each pair, by its structure, whatever the model makes of it."""
        return [bool(reaction(*pair)) for pair in self.pairs]

    @property
    def binds(self) -> bool:
        """Whether any loading can have a bound part."""
        return isinstance(self.predictor.model, BindsGas) and any(self.reacts)

    def ln_loading(self, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        return self._logit(self._solubility, system, T, P)

    def ln_free_loading(self, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        if not self.binds:
            return self.ln_loading(system, T, P)
        return self._logit(self._free_solubility, system, T, P)

    def bound_loading(self, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        whole, free = self.ln_loading(system, T, P), self.ln_free_loading(system, T, P)
        return (whole.exp() - free.exp()).relu()

    def pressure(self, system: Tensor, T: Tensor, ln_loading: Tensor) -> Tensor:
        """Under which the liquid has that loading."""

        def excess(ln_P: Tensor, system: Tensor, T: Tensor, wanted: Tensor) -> list[Tensor]:
            return [self.ln_loading(system, T, ln_P.exp()) - wanted]

        with torch.no_grad():
            start = (self.henry(system, T) * ln_loading.sigmoid()).nan_to_num(_BLIND_START_MPA)
            start = start.clamp(*_START_MPA).log()
        return find_root(excess, [start], (system, T, ln_loading))[0][0].exp()

    def henry(self, system: Tensor, T: Tensor) -> Tensor:
        """The limit of P / x, in MPa."""
        return DILUTE / self.ln_loading(system, T, torch.full_like(T, DILUTE)).exp()

    def ln_fugacity(self, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        """Of the pure gas, in MPa, by Peng-Robinson.

        That would condense water at 85 % of its vapour pressure, so water is kept a vapour.
        """
        gases = self.gases[system]
        ln_phi = pure_ln_phi(PR, gases, T, P)
        if self._is_water is not None:
            ln_phi = vapour_ln_phi(PR, gases, T, P).where(self._is_water[system], ln_phi)
        return P.log() + ln_phi

    def saturation_pressure(self, system: Tensor, T: Tensor) -> Tensor:
        """Of the pure gas; infinite above its Tc. Water has an equation of its own."""
        found = saturation_pressure(PR, self.gases[system], T)
        P = found.value
        if self._is_water is not None:
            P = ln_vapour_pressure(T).exp().where(self._is_water[system], P)
        return P.where(found.ok, torch.inf)

    def ln_liquid_fugacity(self, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        """That of the dissolved gas, were the liquid under no pressure: less Poynting's term."""
        return self.ln_fugacity(system, T, P) - self.dissolved_volume[system] * P / (R * T)

    def desorption_heat(self, system: Tensor, *states: tuple[Tensor, Tensor]) -> Tensor:
        """In J/mol, into the ideal gas, by van 't Hoff from two states (T, P) of one loading."""
        first, second = (self.ln_liquid_fugacity(system, T, P) for T, P in states)
        return R * (second - first) / (1 / states[0][0] - 1 / states[1][0])

    @torch.no_grad()
    def assess(self, system: Tensor, T: Tensor, P: Tensor) -> Assessment:
        """From one call to the model."""
        system, T, P = torch.broadcast_tensors(system, T, P)
        found, caveats = self.predictor.assess(self._at(system, T, P))
        x, unknown = found.value, torch.full_like(found.value, torch.nan)
        levels = [
            torch.stack(ends or (unknown, unknown)).logit() - x.logit()
            for ends in (found.interval, found.value_interval)
        ]
        slope = unknown if found.slope_error is None else found.slope_error() / (x * (1 - x))
        names = pd.DataFrame([(g.name, s.name) for g, s in self.pairs], columns=["gas", "liquid"])
        refusals = self.predictor.refusals(names.assign(T_K=ANY_STATE[0], P_MPa=ANY_STATE[1]))
        caveats = CaveatColumn.first_of([refusals.take(system.flatten().cpu().numpy()), caveats])
        margins = Margins(
            *(one.view(2, *T.shape) for one in (*levels, torch.stack([-slope, slope])))
        )
        rows = torch.arange(T.numel(), device=T.device).view(T.shape)
        return Assessment(margins, caveats, found, rows)

    @cached_property
    def _free_solubility(self) -> _Solubility:
        model = self.predictor.model
        return self._curves(model.physical_part() if isinstance(model, BindsGas) else model)

    def _curves(self, model: Model) -> _Solubility:
        if isinstance(model, HasCurves):
            return model.curves(self._states)
        return partial(with_true_slopes, model)

    def _logit(self, solubility: _Solubility, system: Tensor, T: Tensor, P: Tensor) -> Tensor:
        system, T, P = torch.broadcast_tensors(system, T, P)
        return solubility(self._at(system, T, P)).logit().view(T.shape)

    def _at(self, system: Tensor, T: Tensor, P: Tensor) -> States:
        return States(self._states.systems, system.flatten(), T.flatten(), P.flatten())


def spread(centre: Tensor, moved: Tensor) -> tuple[Tensor, Tensor]:
    """An interval, from the values `moved` [errors, 2, ...] at both ends of independent errors."""
    below, above = centre - moved.amin(dim=1), moved.amax(dim=1) - centre
    return centre - below.relu().norm(dim=0), centre + above.relu().norm(dim=0)
