"""The hybrid's loss: minus the log posterior of its hyperparameters.

All curves and errors are integrated out, as `statistics.heavy_tails` describes.
"""

from collections.abc import Callable, Sequence
from functools import cached_property

import torch
from torch import Tensor

from ilnet.features.states import States
from ilnet.models.base import Model
from ilnet.models.hybrid.binding.fitting import SiteFit
from ilnet.models.hybrid.binding.sites import Sites
from ilnet.models.hybrid.binding.systems import PhysicalCurves
from ilnet.models.hybrid.expert import Expert
from ilnet.models.hybrid.posterior import Posterior
from ilnet.models.hybrid.series import HoldsSeries
from ilnet.models.objective import Forward, Objective
from ilnet.models.reactions import reacting_rows

_SITE_ROUNDS = 2  # in each epoch; they keep the sites near their mode as the hyperparameters move


class MarginalLikelihood(Objective):
    """The rows reach it only through their series, which `prepare` has found.

    Only the hyperparameters of `parts` are fitted. `physical` gives the expert's curves for pairs
    that react. The other settings are the model's.
    """

    def __init__(
        self,
        model: Model,
        states: States,
        y: Tensor,
        parts: Sequence[HoldsSeries],
        physical: Callable[[States], PhysicalCurves],
        *,
        tails: float,
        relevance_spread: float,
    ) -> None:
        super().__init__(model, states, y)
        self.experts = [one for one in parts if isinstance(one, Expert)]
        self.sites = next((one for one in parts if isinstance(one, Sites)), None)
        self.physical, self.tails, self.relevance_spread = physical, tails, relevance_spread
        self._posteriors: list[Posterior] = []

    def value(self, forward: Forward) -> Tensor:
        self._posteriors = [expert.posterior() for expert in self.experts]
        costs = list(map(self._cost, self._posteriors))
        if self.sites is not None:
            costs.append(self.sites.posterior().cost())
        if not costs:
            return self.y.new_zeros((), requires_grad=True)  # no parameter gets a gradient
        return torch.stack(costs).sum()

    @torch.no_grad()
    def after_step(self, share_done: float) -> None:
        """What needs no gradient: the effects' weights, the populations, and the sites' mode."""
        for posterior in self._posteriors:
            posterior.reweigh(self.tails)
            found = posterior.multilevel
            posterior.populations.fit(posterior.family, found.mean, found.covariance)
        if fit := self._site_fit:
            fit.set_physical(self.physical(fit.states))
            fit.iterate(_SITE_ROUNDS)

    @cached_property
    def _site_fit(self) -> SiteFit | None:
        if self.sites is None or not (rows := reacting_rows(self.states)).any():
            return None
        return SiteFit.of_known_rows(self.sites, self.states.where(rows), self.y[rows])

    def _cost(self, posterior: Posterior) -> Tensor:
        hyperprior = posterior.process.hyperprior(self.relevance_spread)
        return posterior.cost(self.tails) + hyperprior + posterior.scales.hyperprior()
