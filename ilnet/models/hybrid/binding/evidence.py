"""The series that the answer for a pair that reacts rests on."""

import torch
from torch import Tensor

from ilnet.models.abilities import Evidence
from ilnet.models.hybrid.binding.curves import SiteCurves
from ilnet.models.hybrid.binding.isotherm import SiteTerm
from ilnet.models.hybrid.evidence import heaviest_relatives, listed_evidence


def site_evidence(curves: SiteCurves, design: Tensor) -> list[Evidence]:
    """For the first system of `curves`, the heaviest first; weights are as for a physical one.

    A new system's are those for a row of this `design` [TERMS].
    """
    posterior, multilevel = curves.posterior, curves.posterior.multilevel
    middles = posterior.middles[:, :-1]
    is_shown = posterior.system == curves.places[0]
    if is_shown.any():
        scale = torch.full_like(posterior.system, SiteTerm.SCALE)
        weights = multilevel.leverage(scale, middles[is_shown].mean(dim=0).expand_as(middles))
    else:
        weights = curves.influence(0, design)
        is_shown = heaviest_relatives(weights)
    in_ln_z = posterior.middles[:, -1] - (middles * multilevel.mean[posterior.system]).sum(dim=1)
    ln_z = curves.sites.series.ln_loading
    offsets = 100 * (ln_z.sigmoid() / (ln_z - in_ln_z).sigmoid() - 1)
    records, identities = posterior.series.records, posterior.systems.identities
    return listed_evidence(records, identities, is_shown, offsets, weights)
