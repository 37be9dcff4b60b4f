"""The hybrid model as a whole: an expert for water, one for other gases, and sites that bind."""

import copy
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace as changed
from functools import partial
from typing import Any, ClassVar, Self, cast

import torch
from torch import Tensor, nn

from ilnet import chemistry
from ilnet.citations import Source
from ilnet.errors import require_between, warn
from ilnet.features.featuriser import Features
from ilnet.features.observations import Observations
from ilnet.features.states import States, System
from ilnet.models.abilities import (
    BindsGas,
    CalibrationSet,
    CanBeConditioned,
    Embeddable,
    Evidence,
    GivesIntervals,
    HasCurves,
    LearnsFromObservations,
    RecordsSources,
    ShowsEvidence,
    SolvesItsWeights,
    WeighsUncertainties,
)
from ilnet.models.base import Model
from ilnet.models.domain import Identity, Known, identity
from ilnet.models.domain.trained import Ranges
from ilnet.models.estimate import Estimate
from ilnet.models.hybrid.answer import Answer
from ilnet.models.hybrid.basis import OF_GASES
from ilnet.models.hybrid.binding.answer import SiteAnswer
from ilnet.models.hybrid.binding.curves import SiteCurves
from ilnet.models.hybrid.binding.fitting import add_rows
from ilnet.models.hybrid.binding.isotherm import TERMS
from ilnet.models.hybrid.binding.priors import Traits
from ilnet.models.hybrid.binding.sites import Sites
from ilnet.models.hybrid.binding.systems import PhysicalCurves
from ilnet.models.hybrid.curves import Curves
from ilnet.models.hybrid.descriptors import at_reference, describe, sides_of
from ilnet.models.hybrid.estimates import estimate_of, fraction, gathered
from ilnet.models.hybrid.expert import Expert
from ilnet.models.hybrid.expert_answer import ExpertAnswer
from ilnet.models.hybrid.families import WATER, families_of, form_of
from ilnet.models.hybrid.likelihood import MarginalLikelihood
from ilnet.models.hybrid.series import HoldsSeries
from ilnet.models.hybrid.systems import Query
from ilnet.models.hybrid.weighing import ROUGH_ROUNDS, weigh_all, weigh_some
from ilnet.models.objective import Objective
from ilnet.models.reactions import reacting_rows
from ilnet.registry import register
from ilnet.solvers.memory import require_memory

_MATRICES = 150  # about as many of systems² numbers are alive in a step
_PER_ROW = 200  # and as many numbers for each row
_FEWEST_LIQUIDS = 8  # that react with a gas, to tell of others; fewer could not be calibrated


@register("hybrid")
class Hybrid(
    Model,
    BindsGas,
    CanBeConditioned,
    Embeddable,
    GivesIntervals,
    HasCurves,
    LearnsFromObservations,
    RecordsSources,
    ShowsEvidence,
    SolvesItsWeights,
    WeighsUncertainties,
):
    """A thermodynamic curve for each system, from its own papers and its relatives together.

    0 < x < 1, x rises with P, and x → 0 by Henry's law, whatever the weights. Water has an expert
    of its own, and all other gases share one. Where a pair reacts, `sites` adds the bound gas to
    that expert's curve. `conf/model/hybrid.yaml` explains the arguments. Training sets `layout`
    and `site_layout`, the parts' systems and series, and `sides`, the features that describe the
    gas, the liquid and the pair.
    """

    version = 2
    default_features = ("molecular", "polar_sites")
    default_optimizer, only_for = "adam", "solubility"
    training_keys: ClassVar = {"epochs": 30}
    optimizer_settings: ClassVar = {"adam": {"lr": 0.2, "betas": (0.8, 0.95)}}
    is_deterministic, learned = True, ("layout", "sides", "site_layout")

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
        site_layout: dict[str, Any] | None = None,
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
        self._refitted: list[HoldsSeries] = []  # whose hyperparameters the next fit may change
        self._uncalibrated: list[HoldsSeries] = []
        self._binds = True
        modules = nn.ModuleList(Expert(**one, widths=self._widths) for one in layout)
        self.experts = cast(list[Expert], modules)
        self.sites = None if site_layout is None else Sites(**site_layout)

    @property
    def layout(self) -> list[dict[str, Any]]:
        return [expert.layout for expert in self.experts]

    @property
    def site_layout(self) -> dict[str, Any] | None:
        return None if self.sites is None else self.sites.layout

    @property
    def has_intervals(self) -> bool:
        return any(bool(part.interval_scale.isfinite().any()) for part in self._parts)

    def parameter_count(self) -> int:
        curves = sum(len(one.systems) * one.populations.mean.shape[1] for one in self.experts)
        isotherms = 0 if self.sites is None else len(self.sites.systems) * (TERMS - 1)
        return super().parameter_count() + curves + isotherms

    def check_species(self, species: Any) -> None:
        """It was designed and tested on liquids that have critical constants, and on no other."""
        if isinstance(species, chemistry.Salt):
            chemistry.with_constants(species)
        for featuriser in self.featurisers():
            featuriser.check(species)

    def forward(self, states: States) -> Tensor:
        return fraction(gathered(states.T, self._answers(states), lambda one: one.logit))

    def estimate(self, states: States) -> Estimate:
        return estimate_of(states, self._answers(states))

    def curves(self, states: States) -> Callable[[States], Tensor]:
        parts, count = [], len(states.systems)
        for systems, answer in self._answers(at_reference(states.systems, states.T.device)):
            place = systems.new_full((count,), -1).index_copy(0, systems, answer.states.system)
            parts.append((place, answer.states.systems, answer.curve()))

        def solubility(states: States) -> Tensor:
            logit = torch.zeros_like(states.T)
            for place, systems, curve in parts:
                own = place[states.system]
                if len(rows := (own >= 0).nonzero().squeeze(1)):
                    found = curve(States(systems, own[rows], states.T[rows], states.P[rows]))
                    logit = logit.index_copy(0, rows, found)
            return fraction(logit)

        return solubility

    def small_module(self, states: States) -> nn.Module:
        ((_, answer),) = self._answers(states)
        return answer.small_module()

    def narrowed(self, system: System, ranges: Ranges) -> Ranges:
        """A new liquid that binds has only the range of those with its family of site."""
        sites = self.sites
        if sites is None or not sites.covers(system) or identity(system) in sites.series_of:
            return ranges
        traits = Traits.of(system)
        coldest, hottest, densest = sites.ranges[traits.gas, traits.family]
        T_low, T_high, P_low, P_high = ranges
        return Ranges(max(T_low, coldest), min(T_high, hottest), P_low, min(P_high, densest))

    def physical_part(self) -> Self:
        part = copy.copy(self)
        part._binds = False
        return part

    def evidence_for(self, system: System) -> list[Evidence]:
        device = self.experts[0].interval_scale.device
        ((_, answer),) = self._answers(at_reference([system], device))
        return answer.evidence()

    def prepare(self, states: States, y: Tensor, observations: Sequence[Observations] = ()) -> None:
        """Reduce the rows to series. A model that has been trained adds them to its own.

        A part's hyperparameters are fitted again only where the rows bring most of its systems.
        """
        (physical, x), (reacting, bound) = _by_reaction(states, y)
        observations = list(map(_of_physical_pairs, observations))
        self._found_experts([physical, *(one.states for one in observations)], reacting)
        self._uncalibrated = [one for one in self.experts if not len(one.systems)]
        self._refitted = []
        for expert, places in self._add(physical, x, observations).items():
            if 2 * len(places) > len(expert.series_of):
                self._refitted.append(expert)
            if expert in self._uncalibrated:
                weigh_all(expert, self.tails, rounds=1)  # each epoch has another
            else:
                weigh_some(expert, places, self.tails)
        if len(reacting):
            self._add_sites(reacting, bound)

    def solve_weights(self) -> None:
        for expert in self.experts:
            expert.solve()

    def objective(self, states: States, y: Tensor, relative: bool = False) -> Objective:
        settings = {"tails": self.tails, "relevance_spread": self.relevance_spread}
        return MarginalLikelihood(
            self, states, y, self._refitted, self._physical_curves, **settings
        )

    def calibration_sets(self, states: States) -> list[CalibrationSet]:
        """A part that is fine-tuned keeps its calibration, whose rows are not at hand.

        The sites rest on their gases' physical solubilities. Some of their liquids have one row and
        some a hundred, so each counts once.
        """
        found = []
        for rows, answer in self._answers(states):
            if answer.part not in self._uncalibrated:
                continue
            own = rows, answer.family, answer.part.interval_scale, self.calibration_folds
            if answer.part is self.sites:
                gases = {gas for gas, _ in answer.states.systems}
                is_alike = states.per_row([gas in gases for gas, _ in states.systems], torch.bool)
                context = (is_alike & ~reacting_rows(states)).nonzero().squeeze(1)
                found.append(CalibrationSet(*own, context, by_system=True))
            else:
                found.append(CalibrationSet(*own))
        return found

    @torch.inference_mode(False)
    @torch.no_grad()
    def conditioned_on(
        self, states: States, y: Tensor, observations: Sequence[Observations] = ()
    ) -> Self:
        """A model of these rows alone, with this one's hyperparameters. It needs no optimiser.

        If they all react, the experts stay as they are.
        """
        model = copy.deepcopy(self)
        model._uncalibrated, model.replace = [], False
        (physical, x), (reacting, bound) = _by_reaction(states, y)
        if len(physical):
            for expert in model.experts:
                expert.clear()
            for expert in model._add(physical, x, list(map(_of_physical_pairs, observations))):
                weigh_all(expert, self.tails, ROUGH_ROUNDS)
        if model.sites is not None:
            model.sites.clear()
        if len(reacting):
            model._add_sites(reacting, bound)
        return model.eval()

    def standard_errors(self, states: States, y: Tensor) -> Tensor:
        found = y.new_zeros(len(y), 3)
        for rows, answer in self._answers(states):
            kinds = answer.is_own_source.double(), answer.calibrated_as.double()
            found[rows] = torch.stack([answer.standard_error(y[rows]), *kinds], dim=1)
        return found

    @torch.inference_mode(False)
    @torch.no_grad()
    def updated(self, states: States, y: Tensor, replace: bool) -> Self:
        model = copy.deepcopy(self)
        model.replace = replace
        if len(y):
            model.prepare(states, y)
        return model

    @torch.inference_mode(False)
    @torch.no_grad()
    def without(
        self, series: Collection[tuple[Identity, Source]], states: States, y: Tensor
    ) -> Self:
        model = copy.deepcopy(self)
        gone = set(series)
        for part in model._parts:
            part.forget(lambda system, source: (system, source) in gone)
        is_unknown = [not model.papers(identity(system)) for system in states.systems]
        if any(is_unknown):
            rows, model.replace = states.per_row(is_unknown, torch.bool), False
            model.prepare(states.where(rows), y[rows])
        return model

    def has_source(self, system: Identity, source: Source) -> bool:
        return any(source in part.sources_of(system) for part in self._parts)

    def papers(self, system: Identity) -> int:
        return sum(len(part.sources_of(system)) for part in self._parts)

    def _found_experts(self, measured: Sequence[States], reacting: States) -> None:
        """Add those that these rows need and the model lacks: for water, and for the others.

        Pairs that react need one for their physical part, even if it has nothing to learn from.
        """
        if not self.experts:
            self.sides = sides_of(self.features, measured[0] if len(measured[0]) else reacting)
        separate = [chemistry.gas(name).smiles for name in self.separate]
        gases = {gas for states in measured for gas, _ in states.systems}
        water = {gas for gas in gases if gas.smiles == WATER}
        for own in filter(None, (gases - water or {gas for gas, _ in reacting.systems}, water)):
            families = families_of(own, separate)
            if all(expert.form != form_of(families) for expert in self.experts):
                new = Expert(
                    self.members, self._widths, families, sorted(one.smiles for one in own)
                )
                new.populations.start()
                self.experts.append(new.to(reacting.T.device))

    def _add_sites(self, states: States, x: Tensor) -> None:
        replace = self.replace and (self.origin is not None or self.sites is not None)
        if self.sites is None:
            liquids = Counter(gas.smiles for gas, _ in states.systems)
            gases = sorted(gas for gas, count in liquids.items() if count >= _FEWEST_LIQUIDS)
            self.sites = Sites(gases).to(x.device)
            self._uncalibrated.append(self.sites)
        if any(self._expert_of_gases.sources_of(identity(one)) for one in states.systems):
            warn("the model had some of these pairs as physical ones, and sets those series aside")
            self._expert_of_gases.forget_systems(states)
        added = add_rows(self.sites, states, x, self._physical_curves, replace)
        if 2 * added > len(self.sites.series_of):
            self._refitted.append(self.sites)
        self._warn_of_rare_gases(self.sites, states)

    @staticmethod
    def _warn_of_rare_gases(sites: Sites, states: States) -> None:
        liquids = Counter(gas for gas, _ in sites.series_of)
        for gas in dict.fromkeys(gas for gas, _ in states.systems):
            if liquids[gas.smiles] >= _FEWEST_LIQUIDS and gas.smiles not in sites.gases:
                warn(
                    f"{gas.name} in liquids that bind it and are not measured stays a guess; "
                    "to predict those, train from scratch with data.plus, which calibrates them"
                )

    def _add(
        self, states: States, y: Tensor, observations: Sequence[Observations]
    ) -> dict[Expert, list[int]]:
        """Give each expert its share. Returns each that has one, with the systems to weigh."""
        systems = len(states.systems) + sum(len(expert.systems) for expert in self.experts)
        needed = 8 * (_MATRICES * systems**2 + _PER_ROW * len(states))
        require_memory(needed, y.device, f"Training on {systems:,} systems", "use fewer systems")
        every, places = [states, *(one.states for one in observations)], {}
        for (expert, rows), *further in list(zip(*map(self._shares, every), strict=True)):
            observed = [
                changed(one, states=one.states.where(own), value=one.value[own])
                for one, (_, own) in zip(observations, further, strict=True)
                if len(own)
            ]
            if len(rows) or observed:
                described = partial(describe, self.features, self.sides)
                is_first = expert in self._uncalibrated
                replace = self.replace and (self.origin is not None or not is_first)
                places[expert] = expert.add(
                    states.where(rows), y[rows], observed, described, is_first, replace
                )
        return places

    def _shares(self, states: States) -> Iterator[tuple[Expert, Tensor]]:
        """Each expert, with the indices of its rows.

        A model that has only one gives it every gas.
        """
        forms = [expert.form for expert in self.experts]
        wanted = (form_of([gas.smiles]) for gas, _ in states.systems)
        chosen = states.per_row(
            [forms.index(one) if one in forms else 0 for one in wanted], torch.long
        )
        for index, expert in enumerate(self.experts):
            yield expert, (chosen == index).nonzero().squeeze(1)

    def _answers(self, states: States) -> list[tuple[Tensor, Answer]]:
        """Each part that has any of these rows, with their indices."""
        sites, found = self.sites, []
        is_bound = [sites is not None and sites.covers(one) for one in states.systems]
        rows = states.per_row(is_bound, torch.bool)
        for expert, shared in self._shares(states):
            if len(own := shared[~rows[shared]]):
                chosen = states.where(own)
                found.append((own, ExpertAnswer(expert, self._query(expert, chosen), chosen)))
        if sites is not None and any(is_bound):
            return [
                *found,
                (rows.nonzero().squeeze(1), self._site_answer(sites, states.where(rows))),
            ]
        return [*found]

    def _site_answer(self, sites: Sites, states: States) -> SiteAnswer:
        curves = SiteCurves(sites, states, self._physical_curves(states))
        known = Known([*self._expert_of_gases.known.systems, *sites.series_of])
        return SiteAnswer(curves, states, known, self._binds)

    @torch.no_grad()
    def _physical_curves(self, states: States) -> PhysicalCurves:
        expert = self._expert_of_gases
        expert.solve()
        curves = Curves(expert, self._query(expert, states))
        return PhysicalCurves(curves.coefficients, curves.covariance, curves.query.anchors)

    def _query(self, expert: Expert, states: States) -> Query:
        return expert.query(states, describe(self.features, self.sides, states))

    @property
    def _expert_of_gases(self) -> Expert:
        return next(expert for expert in self.experts if expert.form == OF_GASES)

    @property
    def _parts(self) -> list[HoldsSeries]:
        return [*self.experts, *([] if self.sites is None else [self.sites])]

    @property
    def _widths(self) -> list[int]:
        return list(map(len, self.sides))


def _by_reaction(states: States, y: Tensor) -> list[tuple[States, Tensor]]:
    """The rows of the pairs that do not react, and of those that do."""
    reacts = reacting_rows(states)
    return [(states.where(rows), y[rows]) for rows in (~reacts, reacts)]


def _of_physical_pairs(observed: Observations) -> Observations:
    """What these kinds say of a curve is worked out for physical solution alone."""
    (states, value), _ = _by_reaction(observed.states, observed.value)
    return changed(observed, states=states, value=value)
