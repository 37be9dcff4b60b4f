"""How far an expert's answers may be off, and what they rest on."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from ilnet.chemistry.reactivity import reaction
from ilnet.models.estimate import OUTSIDE, Novelty
from ilnet.models.hybrid.expert import Expert, Query

# A laboratory's usual error in logit x: two of them differ by 12 to 14 % on average. Then in its
# slope with T, per kelvin, which is about 2 kJ/mol in the enthalpy.
BETWEEN_SOURCES, BETWEEN_SLOPES = 0.12, 2.2e-3
_DOUBTED_FROM = 3.5  # standard deviations from what its relatives suggest
_DOUBT = 0.5  # of that gap: once calibrated, the interval reaches what they suggest
_UNLIKE = OUTSIDE + ": the {} is unlike any in training, so x is a guess"
_PHYSICAL = OUTSIDE + ": {}, so x is a guess at the physical part only, without chemical absorption"
_DOUBTED = "one source alone measured this system, and it is far from its relatives"


@dataclass(frozen=True)
class Uncertainty:
    """For each row. Variances are of logit x, and before calibration."""

    logit: Tensor
    of_value: Tensor  # the variance of the true value
    of_measurement: Tensor  # and of a measurement
    novelty: Tensor
    is_own_source: Tensor  # the row is from a source that the model has learned from
    guesses: dict[str, Tensor]  # masks, by the reason
    doubts: dict[str, Tensor]

    @classmethod
    def of(cls, expert: Expert, query: Query) -> Self:
        states, system = query.states, query.states.system
        (logit, of_value), novelty = expert.with_variance(query), expert.known.novelties(states)
        is_measured, places = novelty == Novelty.MEASURED.value, query.places[system]
        scatter = expert.posteriors.scatter[places].where(is_measured, 1.0)
        unlike = zip(("gas", "liquid"), expert.unlike(query).unbind(dim=1), strict=True)
        guesses = {_UNLIKE.format(species): rows for species, rows in unlike}

        def noise(scatter: Tensor | float) -> Tensor:
            return expert.posteriors.noise_variance(logit.sigmoid(), query.family[system], scatter)

        if expert.sources is None:
            nowhere = torch.zeros_like(is_measured)
            return cls(logit, of_value, of_value + noise(scatter), novelty, nowhere, guesses, {})

        reactions = [reaction(*one) for one in states.systems]
        for kind in filter(None, dict.fromkeys(reactions)):
            reacts = states.per_row([own == kind for own in reactions], torch.bool)
            guesses[_PHYSICAL.format(kind)] = reacts & ~is_measured
        residual, standardised = (one[places] for one in expert.surprise())
        sources = states.tensor([len(own) for own in expert.sources])[places]
        sources = sources.where(is_measured, 1.0)  # a new system's relatives may share one
        is_doubted = is_measured & (sources == 1) & (standardised.abs() > _DOUBTED_FROM)
        is_doubted &= ~torch.isin(places, states.tensor(expert.taught, torch.long))
        is_own = _is_own_source(expert, query)

        # A source's own rows share its error. Another's have their own, and the curve has some too.
        between, within_series = BETWEEN_SOURCES**2, of_value + noise(scatter)
        of_value = of_value + between / sources + is_doubted * (_DOUBT * residual) ** 2
        elsewhere = of_value + between + noise(1.0)
        of_measurement = within_series.where(is_own & is_measured, elsewhere)
        return cls(
            logit, of_value, of_measurement, novelty, is_own, guesses, {_DOUBTED: is_doubted}
        )


def _is_own_source(expert: Expert, query: Query) -> Tensor:
    """For a measured system, whether the row's source measured it; for a new one, any system."""
    states, sources = query.states, expert.sources or []
    if "source" not in states.columns:
        return torch.zeros_like(states.system, dtype=torch.bool)
    every = {source for own in sources for source in own}
    rows = zip(query.places[states.system].tolist(), states["source"].tolist(), strict=True)
    found = [source in (sources[place] if place >= 0 else every) for place, source in rows]
    return states.tensor(found, torch.bool)
