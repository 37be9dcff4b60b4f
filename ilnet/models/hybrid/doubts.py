"""What an expert has to say against its own answers."""

import torch
from torch import Tensor

from ilnet.caveats import Caveat, Code, caveats_of
from ilnet.data.observations import Kind
from ilnet.features.counts import elements
from ilnet.features.states import States
from ilnet.models.domain import Novelty, Span, identity
from ilnet.models.hybrid.answer import Answer
from ilnet.models.hybrid.basis import Basis
from ilnet.models.hybrid.curves import Curves
from ilnet.models.hybrid.expert import Expert
from ilnet.models.hybrid.series import SOLUBILITY
from ilnet.models.hybrid.systems import Query

_RANGE_MARGIN = 0.25  # how far past the known range a descriptor may lie, as a share of that range
_ROUNDING = 1e-9  # so that a descriptor which never varied still matches itself
_MISCIBLE_FROM = 0.9  # in x at saturation. The wettest salts that form two phases hold about that.
_NEAR_DILUTION, _NEAR_SATURATION = 0.1, 0.8  # in activity


def unlike_caveats(expert: Expert, query: Query, states: States) -> list[Caveat]:
    gas, liquid = _unlike(expert, query, states)[states.system].unbind(dim=1)
    return caveats_of({Code.UNLIKE_GAS: gas, Code.UNLIKE_LIQUID: liquid})


def lone_papers(answer: Answer, is_doubted: Tensor) -> list[Caveat]:
    """Of systems that one source alone has measured. `is_doubted` is [systems]."""
    states = answer.states
    counts = [len(answer.part.sources_of(identity(one))) for one in states.systems]
    alone = (states.per_row(counts) == 1) & (answer.novelty == Novelty.MEASURED.value)
    doubted = is_doubted[states.system]
    return caveats_of({Code.DOUBTED_PAPER: alone & doubted, Code.ONE_PAPER: alone & ~doubted})


def far_from_observations(expert: Expert, states: States, basis: Basis) -> Tensor:
    """For a system with no solubilities, the rows away from the known ends of its curve."""
    records, own = (
        expert.series.records,
        (expert.series_of.get(identity(one), ()) for one in states.systems),
    )
    kinds = [{records[place].kind for place in places} for places in own]
    wanted = SOLUBILITY, Kind.ACTIVITY_COEFFICIENT, Kind.SATURATION
    everywhere, dry, wet = states.per_row(
        [[kind in one for kind in wanted] for one in kinds], torch.bool
    ).T
    dilute, saturated = (
        expert.form.ln_z(states.T.new_tensor(a).log()) for a in (_NEAR_DILUTION, _NEAR_SATURATION)
    )
    return ~(everywhere | (dry & (basis.ln_z <= dilute)) | (wet & (basis.ln_z >= saturated)))


def nears_saturation(curves: Curves, states: States, basis: Basis) -> Tensor:
    form = basis.form
    wet = Basis.of(form, states.T, torch.zeros_like(states.T), curves.query.anchors, states.system)
    limit = wet.logit(curves.coefficients[states.system]).sigmoid()
    is_near = basis.ln_z >= form.ln_z(limit.new_tensor(_NEAR_SATURATION).log())
    return (limit < _MISCIBLE_FROM) & is_near


def _unlike(expert: Expert, query: Query, states: States) -> Tensor:
    """Whether each system's gas, and its liquid, is unlike all those measured: [systems, 2].

    It is if a descriptor lies well outside their range. So is a gas whose set of elements no
    measured gas of its family has, and a liquid with an element that no measured liquid has.
    """
    if not len(measured := expert.systems):
        return states.tensor([[False, True]] * len(states.systems), torch.bool)
    far = [
        _outside(*pair) for pair in zip(query.descriptors[:2], measured.descriptors, strict=False)
    ]
    gases = set(zip(measured.family, (gas for gas, _ in measured.identities), strict=True))
    kinds = {(family, elements(gas)) for family, gas in gases}
    in_liquids = frozenset().union(*map(elements, expert.known.liquids))
    foreign = [
        (
            gas.smiles not in expert.known.gases and (family, elements(gas.smiles)) not in kinds,
            not elements(liquid.smiles) <= in_liquids,
        )
        for (gas, liquid), family in zip(states.systems, query.family.tolist(), strict=True)
    ]
    return torch.stack(far, dim=1) | states.tensor(foreign, torch.bool)


def _outside(descriptors: Tensor, known: Tensor) -> Tensor:
    span = Span(*known.aminmax(dim=0)).widened(_ROUNDING, of_width=_RANGE_MARGIN)
    return span.excludes(descriptors).any(dim=1)
