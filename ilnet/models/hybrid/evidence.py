"""The series that an expert's answer for a system rests on."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from ilnet.data.observations import Kind
from ilnet.models.abilities import Evidence
from ilnet.models.domain import Identity
from ilnet.models.hybrid.basis import CURVE_TERMS, Term
from ilnet.models.hybrid.curves import Curves
from ilnet.models.hybrid.posterior import Posterior
from ilnet.models.hybrid.series import KINDS, SOLUBILITY, Series

_LEAST_HEAT = 0.04  # as a trend: 1 kJ/mol. A share of less than that means nothing.
_RELATIVES = 12  # series, which is as many as a reader looks at


def evidence_of(curves: Curves) -> list[Evidence]:
    """For the first system of `curves`, the heaviest first.

    A series' weight is how far the answer would follow if all of its values moved together.
    That is the answer in the middle of the system's series; for an enthalpy, the heat there. What
    the weights lack of 1 comes from relatives.
    """
    posterior = curves.expert.posterior()
    is_own = posterior.system == curves.query.places[0]
    is_alike = (posterior.main_term.unsqueeze(1) == posterior.main_term[is_own]).double()
    middle = (
        is_alike @ posterior.middles[is_own, : len(CURVE_TERMS)] / is_alike.sum(dim=1, keepdim=True)
    )
    weights, is_shown = posterior.multilevel.leverage(posterior.main_term, middle), is_own
    if not (is_own & (posterior.main_term == Term.LEVEL)).any():
        weights = weights.where(is_own, curves.influence(0))
        is_shown = is_own | heaviest_relatives(weights)
    records, identities = posterior.series.records, posterior.systems.identities
    return listed_evidence(records, identities, is_shown, _offsets_pct(posterior), weights)


def heaviest_relatives(weights: Tensor) -> Tensor:
    """The mask of the series that a reader is shown for a system that has none of its own."""
    least = weights.topk(min(_RELATIVES, len(weights))).values[-1]
    return (weights >= least) & (weights > 0)


def listed_evidence(
    records: Sequence[Series],
    identities: Sequence[Identity],
    is_shown: Tensor,
    offsets_pct: Tensor,
    weights: Tensor,
) -> list[Evidence]:
    """The heaviest first. Each tensor is [series]."""
    places = is_shown.nonzero().squeeze(1)
    offsets, shares, found = offsets_pct.tolist(), weights.clamp(0, 1).tolist(), []
    for place in places[weights[places].argsort(descending=True)].tolist():
        one = records[place]
        P = one.P_MPa if one.kind == SOLUBILITY else (math.nan, math.nan)
        described = one.source, one.kind, one.rows, one.T_K, P
        found.append(Evidence(identities[one.system], *described, offsets[place], shares[place]))
    return found


def _offsets_pct(posterior: Posterior) -> Tensor:
    """[series] of what each one measured from its system's curve, in the middle of its rows."""
    middles, terms = posterior.middles, len(CURVE_TERMS)
    measured = middles[:, -1]
    expected = (middles[:, :terms] * posterior.multilevel.mean[posterior.system]).sum(dim=1)
    ln_z = middles[:, terms]
    ratio = (ln_z + measured).sigmoid() / (ln_z + expected).sigmoid()
    is_gamma = posterior.kind == KINDS.index(Kind.ACTIVITY_COEFFICIENT)
    ratio = torch.where(is_gamma, 1 / ratio, ratio)
    of_heat = (measured / expected).where(expected.abs() > _LEAST_HEAT, torch.nan)
    return 100 * (ratio.where(posterior.main_term == Term.LEVEL, of_heat) - 1)
