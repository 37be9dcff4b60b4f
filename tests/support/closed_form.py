"""Henry's law and one Langmuir site, with invented numbers, so that answers have closed forms.

z = P / H + n K P / (1 + K P),  with P in bar, and van 't Hoff's H and K
"""

import copy
from functools import cache
from typing import NamedTuple

import torch

import ilnet
from ilnet import chemistry
from ilnet.caveats import Caveat, Code
from ilnet.chemistry.reactivity import reaction
from ilnet.models.abilities import BindsGas
from ilnet.models.estimate import Estimate

R, REFERENCE_K = 8.314462618, 313.15
# H in bar at the reference T, and the heat of desorption in J/mol.
HENRY = {
    "CO2": (50.0, 13e3),
    "N2": (1500.0, 0.0),
    "methane": (200.0, 3e3),
    "H2S": (20.0, 15e3),
    "H2O": (0.05, 45e3),
}
K_ERROR, HENRY_ERROR = 3.0, 1.1  # the factors on K and on 1 / H at the ends of an interval


class Site(NamedTuple):
    """For CO2. K is per bar at the reference T, and `heat` is that of desorption in J/mol."""

    K: float
    heat: float = 50e3
    capacity: float = 1.0


def _van_t_hoff(heat, T):
    return torch.as_tensor(heat / R * (1 / T - 1 / REFERENCE_K), dtype=torch.float64).exp()


def free(henry, T, bar):
    return bar / henry[0] * _van_t_hoff(henry[1], T)


def bound(site, T, bar):
    filling = site.K * _van_t_hoff(site.heat, T) * bar
    return site.capacity * filling / (1 + filling)


class Langmuir(ilnet.Model, BindsGas):
    """Any other gas that reacts is a guess, as in the default model."""

    default_features = None

    def __init__(self, features=None, sites=()):
        super().__init__(features)
        self.sites = dict(sites)

    def physical_part(self):
        return Langmuir()

    def forward(self, states):
        return _fraction(*self._parts(states))

    def estimate(self, states):
        how = [reaction(*system) for system in states.systems]
        has_site = states.per_row([bool(self._site(*one).K) for one in states.systems], torch.bool)
        is_guess = states.per_row(list(map(bool, how)), torch.bool) & ~has_site
        ends = tuple(
            _fraction(*self._parts(states, side)).masked_fill(is_guess, torch.nan)
            for side in (-1, 1)
        )
        physical, chemical = self._parts(states)
        return Estimate(
            self(states),
            ends,
            [
                Caveat.of(Code.BINDS, has_site, reaction="it reacts"),
                Caveat.of(Code.REACTS, is_guess, reaction="it reacts"),
            ],
            value_interval=ends,
            slope_error=lambda: 0.002 * self(states) * (1 - self(states)),
            bound_share=(chemical / (physical + chemical)).masked_fill(is_guess, torch.nan),
        )

    def _site(self, gas, liquid):
        return self.sites.get(liquid.smiles, Site(0)) if gas.name == "CO2" else Site(0)

    def _parts(self, states, side=0):
        henry = states.per_row([HENRY[gas.name] for gas, _ in states.systems]).T
        K, *rest = states.per_row([self._site(*system) for system in states.systems]).T
        T, bar = states.T, 10 * states.P
        site = Site(K * K_ERROR**side, *rest)
        return free(henry, T, bar) * HENRY_ERROR**side, bound(site, T, bar)


def _fraction(physical, chemical):
    return (physical + chemical) / (1 + physical + chemical)


_default = cache(ilnet.load)


def predictor_with(sites):
    """The default predictor, whose model gives way to these `Site`s by the liquid's name."""
    predictor = copy.copy(_default())
    by_smiles = {chemistry.liquid(name).smiles: site for name, site in sites.items()}
    predictor.model = Langmuir(sites=by_smiles)
    return predictor
