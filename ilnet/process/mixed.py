"""Several gases in one liquid, from what is known of each alone.

Gas i has the loading z_i that it would have alone under the pressure p_i. There the model knows its
fugacity, and so its activity coefficient, which the other gases are taken not to change. They only
dilute it, and the total pressure P adds Poynting's factor:

    f_i(liquid) = f_i(pure gas at p_i) × (1 + z_i) / (1 + Σ z_j) × exp(v_i (P - p_i) / RT)

This is exact for one gas and for an ideal solution, obeys the Gibbs-Duhem equation, and takes no
constant of the salt. Past a gas's own saturation, its activity coefficient stays as it is there.

These z are of free gas. What a site binds is part of the salt, so it dilutes nothing, and nothing
dilutes it: the site holds what it would under the pure gas at p_i × (1 + z_i) / (1 + Σ z_j), which
has nearly the same fugacity. That adds to the loading.

Water is the exception. A mole of it dissolves tens of times less CO2 or N2 than a mole of salt
does, so it and a gas that gives no hydrogen bond are left out of each other's sums.

The vapour is Peng-Robinson's, and holds no salt.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from ilnet.chemistry import Gas, Liquid
from ilnet.chemistry.feeds import interaction
from ilnet.chemistry.wilson import wilson_pressure
from ilnet.features.counts import count
from ilnet.inference.condensation import SATURATION_MARGIN
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.process.binaries import ANY_STATE, Assessment, Binaries
from ilnet.process.shared_site import with_shared_sites
from ilnet.solvers.roots import find_root
from ilnet.thermo import PR, Component, R, saturation_pressure
from ilnet.thermo.multicomponent import Fluid
from ilnet.thermo.water import ln_vapour_pressure

_HYDROGEN_BOND_DONOR = "[N,n,O,F,Cl,Br;!H0]"  # as in ammonia, alcohols and water itself
_NEVER_MPA = 1e6  # stands for the saturation pressure of a gas that has none
_DEW_ROUNDS = 30  # of successive substitution, which converges in about ten away from Tc
_VAPOUR_ROUNDS = 3  # of substitution for y in φ(y); each gains a digit or more
_HENRY_ROUNDS = 12  # of Newton's method, for a start
_SECANT_ROUNDS = 2  # for a start too
_SUPERSATURATED = 1 + 1e-6  # a ratio to saturation above this is no rounding error
_WET = 0.1  # moles of water in a mole of salt; with less, any rule for mixing gives much the same


@dataclass(frozen=True)
class Equilibrium:
    """Each is [..., gases], but for `P` [...] in MPa. They are NaN where there is no solution."""

    P: Tensor
    y: Tensor
    loading: Tensor
    alone: Tensor  # p_i, the pressure in MPa under which the gas alone would have as much free;
    # past saturation, it goes on in proportion to that
    bound: Tensor  # of the loading

    @property
    def x(self) -> Tensor:
        return mole_fractions(self.loading)

    @property
    def is_solved(self) -> Tensor:
        """[..., 1]"""
        return (self.P.unsqueeze(-1) * self.loading).isfinite().all(dim=-1, keepdim=True)


class _Free(NamedTuple):
    """The gases that are dissolved and not bound, [..., gases]."""

    loading: Tensor
    ln_fugacity: Tensor  # in MPa, in a liquid under no pressure
    at_site: Tensor  # the pressure of the pure gas that would fill a site as far


def mole_fractions(loading: Tensor) -> Tensor:
    return loading / (1 + loading.sum(dim=-1, keepdim=True))


class MixedGases:
    """The same gases in each of some liquids.

    `liquid` [...] indexes those, and broadcasts with T [...] in K. All is differentiable.
    """

    def __init__(
        self, predictor: SolubilityPredictor, gases: Sequence[Gas], liquids: Sequence[Liquid]
    ) -> None:
        self.binaries = Binaries(predictor, [(gas, liquid) for liquid in liquids for gas in gases])
        self.systems = self.binaries.all.view(len(liquids), len(gases))
        self._gases = Component.of(gases, predictor.device)
        self._k = self._gases.tensor([[interaction(a, b) for a in gases] for b in gases])
        self.is_water = self._gases.tensor([gas.is_water for gas in gases]).bool()
        self._is_wet = any(gas.is_water for gas in gases)
        self._dilutes = self._gases.tensor([[_dilute(a, b) for a in gases] for b in gases])

    def under(self, liquid: Tensor, T: Tensor, P: Tensor, y: Tensor) -> Equilibrium:
        """The liquid under a vapour of mole fractions `y` [..., gases]."""

        def imbalance(*arguments: Tensor) -> Sequence[Tensor]:
            ln_alone, saturation, ln_f = self._grouped(arguments[:-3])
            liquid, T, P = arguments[-3:]
            ln_liquid = self._free(liquid, T, ln_alone.exp(), saturation).ln_fugacity
            return (ln_liquid + self._ln_poynting(T, P.unsqueeze(-1)) - ln_f).unbind(-1)

        alone, saturation = y * P.unsqueeze(-1), self._saturation(T)
        if self.systems.shape[1] > 1:
            ln_f = alone.log() + self._ln_phi(T, P, y)
            given = (*saturation.unbind(-1), *ln_f.unbind(-1), liquid, T, P)
            alone = torch.stack(find_root(imbalance, alone.log().unbind(-1), given)[0], -1).exp()
        free = self._free(liquid, T, alone, saturation)
        bound = self._bound(liquid, T, free)
        loading, alone = free.loading + bound, alone.expand_as(bound)
        return Equilibrium(P.expand(alone.shape[:-1]), y.expand_as(alone), loading, alone, bound)

    def boiling(
        self, liquid: Tensor, T: Tensor, loading: Tensor, shift: Tensor | float = 0.0
    ) -> Equilibrium:
        """The bubble point, if the model's loadings are too low by the factor exp(`shift`)."""

        def imbalance(*arguments: Tensor) -> Sequence[Tensor]:
            (ln_partial, ln_liquid), T = self._grouped(arguments[:-1]), arguments[-1]
            P, y = ln_partial.exp().sum(dim=-1), ln_partial.softmax(dim=-1)
            ln_f = ln_partial + self._ln_phi(T, P, y)
            return (ln_liquid + self._ln_poynting(T, P.unsqueeze(-1)) - ln_f).unbind(-1)

        saturation = self._saturation(T)
        shift = torch.zeros_like(loading) + shift
        partial = alone = self._holding(liquid, T, loading, saturation, shift)
        free = self._free(liquid, T, alone, saturation, shift)
        if self.systems.shape[1] > 1:
            ideal = free.ln_fugacity.unbind(-1)  # the partial pressures of an ideal vapour
            partial = torch.stack(find_root(imbalance, ideal, (*ideal, T))[0], -1).exp()
        P, bound = partial.sum(dim=-1), self._bound(liquid, T, free, shift)
        return Equilibrium(P, partial / P.unsqueeze(-1), loading.expand_as(alone), alone, bound)

    @torch.no_grad()
    def flash(self, liquid: Tensor, T: Tensor, P: Tensor, loading: Tensor) -> Equilibrium:
        """Liquids of this `loading` under the vapour that they give off themselves, if any.

        With V moles of vapour to a mole of salt, loading_i = z_i + V y_i and Σ y_i = 1. Newton's
        method solves these together: substitution stalls on water's steep isotherm.
        """

        def split(liquid: Tensor, alone: Tensor) -> tuple[Tensor, Tensor, Tensor]:
            free = self._free(liquid, T, alone, saturation)
            bound = self._bound(liquid, T, free)
            ln_y = ideal = free.ln_fugacity + self._ln_poynting(T, P) - P.log()
            for _ in range(_VAPOUR_ROUNDS):
                ln_y = ideal - self._ln_phi(T, P, ln_y.softmax(dim=-1))
            return free.loading + bound, bound, ln_y.exp()

        def imbalance(ln_V: Tensor, *arguments: Tensor) -> Sequence[Tensor]:
            ln_alone, whole = self._grouped(arguments[:-1])
            own, _, y = split(arguments[-1], ln_alone.exp())
            balances = ((own + ln_V.exp().unsqueeze(-1) * y) / whole).log()
            return y.sum(dim=-1).log(), *balances.unbind(-1)

        saturation, shares = self._saturation(T), loading / loading.sum(dim=-1, keepdim=True)
        if self.systems.shape[1] == 1:
            return self.under(liquid, T, P, shares)
        bubble = self.boiling(liquid, T, loading)
        stays = (bubble.P <= P * _SUPERSATURATED).unsqueeze(-1)
        # The start takes each isotherm as a line from the bubble point: at first to the origin, and
        # then through the last guess. On a site's plateau, those slopes are decades apart.
        partial = (bubble.y * bubble.P.unsqueeze(-1)).where(bubble.is_solved, 2 * shares * P)
        is_bound = bubble.is_solved & (bubble.bound > 0)
        highest, releasable = bubble.alone.where(is_bound, partial), loading
        V, left = _flash_on_lines(releasable, partial / P)
        isotherm = self.systems[liquid], T.unsqueeze(-1)
        full = self.binaries.ln_loading(*isotherm, highest).exp()
        for _ in range(_SECANT_ROUNDS):
            secant = (full - self.binaries.ln_loading(*isotherm, highest * left).exp()) / (1 - left)
            releasable = secant.where(is_bound & (secant > 0), releasable)
            V, left = _flash_on_lines(releasable, partial / P)
        start = V.masked_fill(stays, torch.nan).log(), (highest * left).log()
        given = (*loading.unbind(-1), liquid)
        _, *ln_alone = find_root(imbalance, torch.cat(start, dim=-1).unbind(-1), given)[0]
        alone = bubble.alone.where(stays, torch.stack(ln_alone, dim=-1).exp())
        own, bound, y = split(liquid, alone)
        y, own = bubble.y.where(stays, y), loading.where(stays, own)
        return Equilibrium(P.expand(bubble.P.shape), y, own, alone, bound)

    def assess(self, liquid: Tensor, *stages: tuple[Tensor, Equilibrium]) -> list[Assessment]:
        """Each gas as it would be alone, [..., gases], in each stage's T and equilibrium."""
        T = torch.stack([T.unsqueeze(-1).expand_as(one.alone) for T, one in stages])
        P = torch.stack([one.alone.where(one.is_solved, ANY_STATE[1]) for _, one in stages])
        systems, found = self.systems[liquid], []
        for (_, one), own in zip(stages, self.binaries.assess(systems, T, P).split(), strict=True):
            wetting = self.is_water & self.is_wet(one).unsqueeze(-1)
            found.append(with_shared_sites(self.binaries, systems, wetting, own))
        return found

    def is_wet(self, found: Equilibrium) -> Tensor:
        """[...] whether the liquid holds enough water to matter."""
        return (found.loading * self.is_water).sum(dim=-1) > _WET

    @torch.no_grad()
    def condenses(self, T: Tensor, P: Tensor, y: Tensor) -> Tensor:
        """Whether the vapour is past its dew point, by Michelsen's test of a liquid trial phase."""
        vapour, P = self._vapour(T), P / SATURATION_MARGIN
        ln_f = y.log() + self._ln_phi(T, P, y)
        if self._is_wet:  # make up for Peng-Robinson's error in water's vapour pressure
            own = saturation_pressure(PR, self._gases, T.unsqueeze(-1)).value.log()
            error = (own - ln_vapour_pressure(T).unsqueeze(-1)).nan_to_num(0.0)
            ln_f = ln_f + error * self.is_water
        trial = y / wilson_pressure(self._gases, T.unsqueeze(-1))
        for _ in range(_DEW_ROUNDS):
            trial = (ln_f - vapour.ln_phi(P, trial / trial.sum(-1, keepdim=True), dense=True)).exp()
        is_liquid = vapour.is_liquid(P, y, light=self._is_wet)
        return (trial.sum(dim=-1) > _SUPERSATURATED) | is_liquid

    def _free(
        self,
        liquid: Tensor,
        T: Tensor,
        alone: Tensor,
        saturation: Tensor,
        shift: Tensor | float = 0.0,
    ) -> _Free:
        within = alone.minimum(saturation)
        state = self.systems[liquid], T.unsqueeze(-1), within
        own, further = (self.binaries.ln_free_loading(*state) + shift).exp(), alone / within
        x_ratio = further * (1 + own) / (1 + (own * further) @ self._dilutes)
        ln_fugacity = self.binaries.ln_liquid_fugacity(*state) + x_ratio.log()
        return _Free(own * further, ln_fugacity, (within * x_ratio).minimum(saturation))

    def _bound(self, liquid: Tensor, T: Tensor, free: _Free, shift: Tensor | None = None) -> Tensor:
        if not self.binaries.binds:
            return torch.zeros_like(free.loading)
        bound = self.binaries.bound_loading(self.systems[liquid], T.unsqueeze(-1), free.at_site)
        return bound if shift is None else bound * shift.exp()

    def _holding(
        self, liquid: Tensor, T: Tensor, loading: Tensor, saturation: Tensor, shift: Tensor
    ) -> Tensor:
        """The p_i at which the liquid has this `loading`.

        Each is that of the gas by itself, unless a site holds less since the others dilute it.
        """

        def imbalance(*arguments: Tensor) -> Sequence[Tensor]:
            ln_alone, loading, saturation, shift = self._grouped(arguments[:-2])
            liquid, T = arguments[-2:]
            free = self._free(liquid, T, ln_alone.exp(), saturation, shift)
            return ((free.loading + self._bound(liquid, T, free, shift)) / loading).log().unbind(-1)

        systems, wanted = self.systems[liquid], loading.log() - shift
        can_saturate = saturation < _NEVER_MPA
        last = saturation.where(can_saturate, ANY_STATE[1])
        most = self.binaries.ln_loading(systems, T.unsqueeze(-1), last)
        excess = (wanted - most).where(can_saturate & (wanted > most), 0)
        within = self.binaries.pressure(systems, T.unsqueeze(-1), wanted - excess)
        alone = saturation.where(excess > 0, within) * excess.exp()
        if not self.binaries.binds or self.systems.shape[1] == 1:
            return alone
        given = (*loading.unbind(-1), *saturation.unbind(-1), *shift.unbind(-1), liquid, T)
        return torch.stack(find_root(imbalance, alone.log().unbind(-1), given)[0], -1).exp()

    def _ln_poynting(self, T: Tensor, P: Tensor) -> Tensor:
        return self.binaries.dissolved_volume[self.systems[0]] * P / (R * T.unsqueeze(-1))

    def _saturation(self, T: Tensor) -> Tensor:
        """[..., gases] in MPa, where each gas's own curve is left.

        That of water ends by itself, and a gas that is alone stays on its curve.
        """
        found = saturation_pressure(PR, self._gases, T.unsqueeze(-1))
        is_left = found.ok & ~self.is_water & (self.systems.shape[1] > 1)
        return found.value.where(is_left, _NEVER_MPA)

    def _ln_phi(self, T: Tensor, P: Tensor, y: Tensor) -> Tensor:
        """Peng-Robinson condenses water too early, so a wet vapour is kept a vapour."""
        return self._vapour(T).ln_phi(P, y, light=self._is_wet)

    def _vapour(self, T: Tensor) -> Fluid:
        return Fluid.of(self._gases, self._k, T)

    def _grouped(self, tensors: Sequence[Tensor]) -> list[Tensor]:
        """The solver takes each gas's quantity as a tensor of its own."""
        size = self.systems.shape[1]
        groups = (tensors[at : at + size] for at in range(0, len(tensors), size))
        return [torch.stack(torch.broadcast_tensors(*group), dim=-1) for group in groups]


def _flash_on_lines(releasable: Tensor, ratio: Tensor) -> tuple[Tensor, Tensor]:
    """V [..., 1], and the share that is left of each gas's partial pressure, if z is linear in it.

    That pressure starts at `ratio` times the total, and at 0 the gas's `releasable` loading would
    be gone. 1 / Σ y is nearly linear in V.
    """
    V, held = torch.zeros_like(releasable[..., :1]), releasable / ratio
    for _ in range(_HENRY_ROUNDS):
        y = releasable / (held + V)
        total, slope = (one.sum(dim=-1, keepdim=True) for one in (y, y / (held + V)))
        V = (V + total * (total - 1) / slope).relu()
    return V, held / (held + V)


def _dilute(first: Gas, second: Gas) -> bool:
    """Whether two dissolved gases count in each other's mole fractions."""
    is_dry = not (first.is_water or second.is_water)
    return is_dry or all(count(gas.smiles, _HYDROGEN_BOND_DONOR) for gas in (first, second))
