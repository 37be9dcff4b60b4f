"""Training an expert of the hybrid model: each system's curve, then the process across systems."""

import torch
from torch import Tensor

from ilnet.models.base import States
from ilnet.models.hybrid.curve import Basis
from ilnet.models.hybrid.expert import Expert
from ilnet.models.hybrid.process import Described
from ilnet.training.config import HybridConfig
from ilnet.training.curve_fit import fit_curves
from ilnet.training.engine import Batch, SolubilityModule

_SIDE_WEIGHT = 0.5  # of the other leading coefficients, beside the level, in choosing likenesses
_TRUSTING_SHARE = 0.35  # of the epochs, before any system is discounted


class HybridModule(SolubilityModule):
    """Maximises the process's marginal likelihood with Adam, discounting systems that misfit.

    With `start`, the model goes on from that one: it keeps its systems, scalers and population.
    """

    model: Expert

    def __init__(self, config: HybridConfig, states: States, start: Expert | None = None) -> None:
        super().__init__()
        self.config = config
        self.inherited = len(start.place) if start else 0
        systems = [
            *(start.place if start else ()),
            *((g.smiles, q.smiles) for g, q in states.systems),
        ]
        members = start.settings["members"] if start else config.members
        self.model = Expert(list(dict.fromkeys(systems)), members)
        if (
            start is not None
        ):  # its systems come first, so each tensor fills a corner of the new one
            for new, old in zip(
                *(m.state_dict().values() for m in (self.model, start)), strict=True
            ):
                new[tuple(map(slice, old.shape))] = old

    def prepare(self, states: States, x: Tensor) -> None:
        model, places = self.model, self.model.places(states)
        described = Described.of(states.systems, self.device)
        model.gas_descriptors[places] = described.gases[described.gas]
        model.liquid_descriptors[places] = described.liquids[described.liquid]
        if not self.inherited:
            model.process.gas.fit_scaler(model.gas_descriptors)
            model.process.liquid.fit_scaler(model.liquid_descriptors)
        basis = Basis.at(states)
        fit_curves(
            model.curves,
            places[states.system],
            basis.design(),
            basis.ln_activity,
            x,
            self.inherited,
        )
        self._described = model.described()

    def encode(self, states: States, x: Tensor) -> Batch:
        """The rows reach the process only through their systems' fitted coefficients."""
        return self.model.curves.observed()

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(
            self.model.parameters(), self.config.learning_rate, betas=(0.8, 0.95)
        )

    def training_step(self, batch: tuple[Batch, Batch | None], batch_idx: int) -> Tensor:
        (values, variances), process = batch[0], self.model.process
        covariance = process.noisy_covariance(self._described, variances)
        with torch.no_grad():
            precision = torch.cholesky_inverse(torch.linalg.cholesky(covariance))
            weights = precision @ values.unsqueeze(2)  # [members, leading, systems, 1]
            slope = (precision - weights * weights.mT) / 2  # of -ln likelihood, by the covariance
            slope[:, 1:] *= _SIDE_WEIGHT
            if self.inherited or batch_idx > _TRUSTING_SHARE * self.config.epochs:
                self._discount(weights.squeeze(3), precision.diagonal(dim1=2, dim2=3))
        # This has the gradient of the negative log posterior, at a third of autograd's cost.
        return (covariance * slope).sum() + process.hyperprior(self.config.relevance_spread)

    def _discount(self, weights: Tensor, precision: Tensor) -> None:
        """Student-t reweighting: a system that the others cannot explain gets more variance."""
        process = self.model.process
        error, variance = weights / precision, 1 / precision - process.discount
        wanted = ((error**2 - variance) / (self.config.tails + 1)).clamp(min=0)
        process.discount = (process.discount + wanted) / 2
