"""The hybrid model as a whole: an expert for water, and one for all other gases."""

import copy
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self, cast

import torch
from torch import Tensor, nn

from ilnet import chemistry
from ilnet.errors import require_between
from ilnet.features.featuriser import Features
from ilnet.features.states import States
from ilnet.models.base import Model
from ilnet.models.estimate import Caveat, Estimate, Reliability, identity
from ilnet.models.hybrid.basis import TERMS, Basis
from ilnet.models.hybrid.descriptors import describe, sides_of
from ilnet.models.hybrid.expert import Expert, Query
from ilnet.models.hybrid.families import WATER, families_of
from ilnet.models.hybrid.likelihood import MarginalLikelihood
from ilnet.models.hybrid.uncertainty import BETWEEN_SLOPES, Uncertainty
from ilnet.models.objective import Objective
from ilnet.registry import register
from ilnet.solvers.memory import require_memory

_SLOWER_FROM = 7.0  # the logit of x = 0.999


@register("hybrid")
class Hybrid(Model):
    """A thermodynamic curve whose coefficients Gaussian processes predict, with intervals.

    0 < x < 1, x rises with P, and x → 0 by Henry's law, whatever the weights. A gas goes to the
    expert that was trained on it, and a new gas to the first. `conf/model/hybrid.yaml` explains
    the arguments. Training sets `layout`, the experts' systems, and `sides`, the features that
    describe the gas, the liquid and the pair.
    """

    default_features = ("molecular", "polarity")
    default_optimizer, only_for = "adam", "solubility"
    training_keys: ClassVar = {"epochs": 30}
    optimizer_settings: ClassVar = {"adam": {"lr": 0.2, "betas": (0.8, 0.95)}}
    is_deterministic, learned = True, ("layout", "sides")

    def __init__(
        self,
        features: Features | None = None,
        separate: Sequence[str] = ("CO2",),
        members: int = 3,
        tails: float = 6.0,
        relevance_spread: float = 1.0,
        calibration_folds: int = 5,
        replace: bool = False,
        layout: Sequence[dict[str, Any]] = (),
        sides: Sequence[Sequence[int]] = ((), (), ()),
    ) -> None:
        super().__init__(features)
        del self.input_scaler, self.target_scaler  # each expert's kernels scale for themselves
        require_between("model.members", members, 1, 3)
        require_between("model.tails", tails, 1)
        require_between("model.relevance_spread", relevance_spread, 0.01, 3)
        require_between("model.calibration_folds", calibration_folds, 0)
        self.separate, self.members, self.calibration_folds = separate, members, calibration_folds
        self.tails, self.relevance_spread, self.sides = tails, relevance_spread, sides
        self.replace = replace
        modules = nn.ModuleList(Expert(**one, widths=self._widths) for one in layout)
        self.experts = cast(list[Expert], modules)

    @property
    def layout(self) -> list[dict[str, Any]]:
        return [expert.layout for expert in self.experts]

    @property
    def knows_reactions(self) -> bool:  # type: ignore[override]
        return all(expert.sources is not None for expert in self.experts)

    def parameter_count(self) -> int:
        return super().parameter_count() + sum(e.posteriors.mean.numel() for e in self.experts)

    def forward(self, states: States) -> Tensor:
        return self.at(states)()

    def at(self, states: States) -> Callable[[], Tensor]:
        """`forward` as a function of the weights alone: all else is worked out now."""
        parts = list(self._queries(states))

        def solubility() -> Tensor:
            logit = torch.zeros_like(states.T)
            for expert, rows, query in parts:
                logit = logit.index_copy(0, rows, expert(query))
            return _fraction(logit)

        return solubility

    def for_systems(self, states: States) -> Callable[[States], Tensor]:
        count = len(states.systems)
        coefficients, anchor = states.T.new_zeros(count, TERMS), states.T.new_ones(count)
        is_water = torch.zeros_like(anchor, dtype=torch.bool)
        for expert, rows, query in self._queries(
            States.at(states.systems, 300.0, 0.1, anchor.device)
        ):
            coefficients[rows] = expert.coefficients(query)[0]
            anchor[rows], is_water[rows] = expert.anchors(query.states, query.family.tolist())

        def solubility(states: States) -> Tensor:
            return _fraction(Basis.at(states, anchor, is_water).logit(coefficients))

        return solubility

    def estimate(self, states: States) -> Estimate:
        logit, half_widths = torch.zeros_like(states.T), states.T.new_zeros(len(states), 2)
        novelty, caveats, parts = torch.zeros_like(states.system), [], []
        for expert, rows, query in self._queries(states):
            found = Uncertainty.of(expert, query)
            logit[rows], novelty[rows] = found.logit, found.novelty
            deviations = torch.stack([found.of_measurement, found.of_value], dim=1).sqrt()
            family = query.family[query.states.system]
            scale = expert.interval_scale[family, found.is_own_source.long(), found.novelty]
            for guessed in found.guesses.values() if self.knows_reactions else ():
                scale = scale.masked_fill(guessed, torch.nan)
            half_widths[rows] = scale.unsqueeze(1) * deviations
            parts.append((expert, rows, query, scale))
            for note, own in (found.guesses | found.doubts).items():
                everywhere = own.new_zeros(len(states)).index_copy(0, rows, own)
                caveats.append(Caveat(everywhere, Reliability.EXTRAPOLATED, note))
        x = _fraction(logit)
        measurement, value = (
            (_fraction(logit - half), _fraction(logit + half)) for half in half_widths.T
        )

        def by_T() -> Tensor:
            half_width = torch.zeros_like(x)
            for expert, rows, query, scale in parts:
                warmer = replace(query.states, T=query.states.T + 1)
                basis = expert.query(warmer, query.descriptors).basis
                variance = expert.with_variance(query, less=basis)[1]
                half_width[rows] = scale * (variance + BETWEEN_SLOPES**2).sqrt()
            return half_width * x * (1 - x)

        return Estimate(x, measurement, caveats, novelty, value_interval=value, slope_error=by_T)

    def prepare(self, states: States, y: Tensor) -> None:
        """Fit each system's curve. A model that has been trained adds these systems to its own."""
        device = states.T.device
        systems = len(states.systems) + sum(len(expert.systems) for expert in self.experts)
        needed = 8 * (60 * self.members * systems**2 + 500 * len(states))
        require_memory(needed, device, f"Training on {systems:,} systems", "use fewer systems")
        if not self.experts:
            self.sides = sides_of(self.features, states)
            separate = [chemistry.gas(name).smiles for name in self.separate]
            gases = {gas for gas, _ in states.systems}
            water = {gas for gas in gases if gas.smiles == WATER}
            self.experts.extend(
                Expert([], self.members, self._widths, families_of(own, separate), sources=[])
                for own in (gases - water, water)
                if own
            )
        for index, rows in _rows_of(self._choices(states), states):
            own = states.where(rows)
            self.experts[index] = expert = self.experts[index].to(device).extended(own)
            query = expert.query(own, describe(self.features, self.sides, own))
            expert.fit_curves(query, y[rows], self.replace)
        self.is_prepared = True

    @torch.no_grad()
    def conditioned_on(self, states: States, y: Tensor) -> Self:
        """A model of these rows alone, with this one's hyperparameters. It needs no optimiser."""
        model = self.untrained().to(y.device)
        model.features.load_state_dict(self.features.state_dict())
        model.sides = self.sides
        for expert, _ in self.shares(states):
            blank = Expert([], expert.layout["members"], self._widths, expert.families, sources=[])
            kept = blank.to(y.device).state_dict()
            stays = {n: v for n, v in expert.state_dict().items() if v.shape == kept[n].shape}
            blank.load_state_dict(stays, strict=False)
            model.experts.append(blank)
        model.prepare(states, y)
        for own, (old, _) in zip(model.experts, self.shares(states), strict=True):
            places = states.tensor([old.place.get(one, -1) for one in own.systems], torch.long)
            own.process.discount.copy_(old.process.discount[..., places] * (places >= 0))
        return model.eval()

    @torch.no_grad()
    def without(self, systems: Collection[tuple[str, str]], states: States, y: Tensor) -> Self:
        """A copy that has forgotten `systems`, and has the curves of these rows from them alone."""
        model = copy.deepcopy(self)
        model.replace = True
        if len(y):
            model.prepare(states, y)
        for expert, original in zip(model.experts, self.experts, strict=True):
            expert.taught = original.taught
            expert.forget({*systems} - {*map(identity, states.systems)})
        return model

    def sources_of(self, system: tuple[str, str]) -> Sequence[int]:
        """The `source_number`s of those that measured it, as far as the model knows."""
        homes = (one for one in self.experts if one.sources and system in one.place)
        return next((one.sources[one.place[system]] for one in homes if one.sources), ())

    def objective(self, states: States, y: Tensor, relative: bool = False) -> Objective:
        return MarginalLikelihood(self, states, y)

    def uncalibrated(self, states: States) -> list[tuple[Tensor, Tensor, int]]:
        """An expert that is fine-tuned keeps its calibration, whose rows are not at hand."""
        new = [(expert, rows) for expert, rows in self.shares(states) if not expert.inherited]
        return [(rows, expert.interval_scale, self.calibration_folds) for expert, rows in new]

    def standard_errors(self, states: States, y: Tensor) -> Tensor:
        found = y.new_zeros(len(y), 4)
        for expert, rows, query in self._queries(states):
            own = Uncertainty.of(expert, query)
            error = (y[rows].logit() - own.logit).abs() / own.of_measurement.sqrt()
            for guessed in own.guesses.values():
                error = error.masked_fill(guessed, torch.nan)
            kinds = query.family[query.states.system], own.is_own_source, own.novelty
            found[rows] = torch.stack([error, *(kind.double() for kind in kinds)], dim=1)
        return found

    def shares(self, states: States) -> Iterator[tuple[Expert, Tensor]]:
        """Each expert that is needed, with the indices of its rows."""
        return ((self.experts[i], rows) for i, rows in _rows_of(self._choices(states), states))

    def _choices(self, states: States) -> list[int]:
        """Each system's expert: that which has its gas, or a family for it, or else the first."""
        homes = {
            smiles: index
            for index, expert in reversed(list(enumerate(self.experts)))
            for smiles in (*expert.known.gases, *expert.families)
        }
        return [homes.get(gas.smiles, 0) for gas, _ in states.systems]

    def _queries(self, states: States) -> Iterator[tuple[Expert, Tensor, Query]]:
        for expert, rows in self.shares(states):
            own = states.where(rows)
            yield expert, rows, expert.query(own, describe(self.features, self.sides, own))

    @property
    def _widths(self) -> list[int]:
        return list(map(len, self.sides))


def _rows_of(choices: list[int], states: States) -> Iterator[tuple[int, Tensor]]:
    """Each of `choices`, which has one for each system, with its rows' indices if it has any."""
    chosen = states.per_row(choices, torch.long)
    found = ((index, (chosen == index).nonzero().squeeze(1)) for index in sorted(set(choices)))
    return ((index, rows) for index, rows in found if len(rows))


def _fraction(logit: Tensor) -> Tensor:
    """The last thousandth is approached slowly, or float64 would round x to 1."""
    return (logit.clamp(max=_SLOWER_FROM) + (logit - _SLOWER_FROM).relu().log1p()).sigmoid()
