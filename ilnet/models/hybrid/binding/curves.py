"""The posterior's isotherms for any pairs that react, measured or not."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from ilnet.features.states import States
from ilnet.models.domain import identity
from ilnet.models.hybrid.binding.isotherm import PHYSICAL
from ilnet.models.hybrid.binding.posterior import OWN_VARIANCE, prior_mean, selecting
from ilnet.models.hybrid.binding.priors import SHARED, Traits, likeness
from ilnet.models.hybrid.binding.sites import Sites
from ilnet.models.hybrid.binding.systems import PhysicalCurves


class SiteCurves:
    """The distribution of the coefficients of each of `states.systems`, given its `physical` curve.

    Attributes:
        traits: of each system.
        places: [systems] among the measured ones, or -1.
        mean, covariance: [systems, TERMS] and [systems, TERMS, TERMS].
    """

    @torch.no_grad()
    def __init__(self, sites: Sites, states: States, physical: PhysicalCurves) -> None:
        self.sites, self.posterior = sites, sites.posterior()
        own = (sites.series_of.get(identity(system)) for system in states.systems)
        self.places = states.tensor(
            [sites.series.records[one[0]].system if one else -1 for one in own], torch.long
        )
        self.is_measured, multilevel = self.places >= 0, self.posterior.multilevel
        self.traits, self._loading = (
            list(map(Traits.of, states.systems)),
            selecting(SHARED, states.T),
        )

        self._cross = self._prior_covariance(self.traits, sites.systems.traits)
        alone = self._prior_covariance(self.traits, None)
        shared = multilevel.latent_score.at(self._cross, alone)
        peculiar = OWN_VARIANCE * sites.priors.own_scale(torch.zeros_like(self.is_measured)) ** 2
        self._local = pad(physical.covariance, (PHYSICAL.start, 0) * 2) + self._among_terms(
            peculiar
        )
        mean = prior_mean(self.traits, physical) + shared.mean.T @ self._loading.T
        covariance = self._local + self._among_terms(shared.variance.T)

        self.anchors = sites.systems.anchors[self.places].where(self.is_measured, physical.anchors)
        self.mean = multilevel.mean[self.places].where(self.is_measured[:, None], mean)
        self.covariance = multilevel.covariance[self.places].where(
            self.is_measured[:, None, None], covariance
        )

    @torch.no_grad()
    def joint_covariance(self, system: Tensor, design: Tensor) -> Tensor:
        """[n, n] of ln z, for rows of these `system`s with the `design` [n, TERMS]."""
        traits = [self.traits[index] for index in system.tolist()]
        is_measured = self.is_measured[system].unsqueeze(1)
        latent = (design @ self._loading * ~is_measured).T
        multilevel = self.posterior.multilevel
        shared = multilevel.joint_covariance(
            self.places[system],
            design * is_measured,
            self._cross[:, system] * latent.unsqueeze(2),
            self._prior_covariance(traits, traits) * latent.unsqueeze(2) * latent.unsqueeze(1),
        )
        local = multilevel.local_covariance(self.places).where(
            self.is_measured[:, None, None], self._local
        )
        within = (design.unsqueeze(1) @ local[system]).squeeze(1) @ design.T
        return shared + within * (system.unsqueeze(1) == system)

    @torch.no_grad()
    def influence(self, system: int, design: Tensor) -> Tensor:
        """[series] how far ln z of a new system follows each one, at a row of this `design`."""
        cross = self._cross[:, system, None] * (design @ self._loading).view(-1, 1, 1)
        multilevel = self.posterior.multilevel
        return multilevel.influence(multilevel.of_unmeasured(cross)[0])

    def _prior_covariance(self, these: list[Traits], those: list[Traits] | None) -> Tensor:
        return self.sites.priors.covariance(likeness(these, those, self.places.device))

    def _among_terms(self, variances: Tensor) -> Tensor:
        """[systems, TERMS, TERMS] from the independent `variances` [systems, SHARED]."""
        return (variances @ self._loading.T).diag_embed()
