"""Mixed gases in a liquid, as answers with a row for each gas at each state."""

from dataclasses import replace

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ilnet.caveats import CaveatColumn, Code, Remark, caveats_of
from ilnet.inference.answers import Answers
from ilnet.inference.solubility import TRUE_BOUNDS
from ilnet.process.binaries import Assessment, spread
from ilnet.process.mixed import Equilibrium, MixedGases, mole_fractions

# The mixtures whose bubble points were measured, as `benchmarks/mixed_gases.py` compares them.
_CHECKED = (
    *({"CO2", other} for other in ("methane", "H2S", "propane", "H2")),
    *({"H2O", other} for other in ("CO2", "N2O", "NH3")),
)
# Each column of x, and that of the same in moles of the gas to a mole of salt.
LOADINGS = {
    "x_pred": "loading",
    **{name: name.replace("x", "loading") for name in ("x_low", "x_high", *TRUE_BOUNDS)},
}

HELD = ("loading", "bound_share")  # the last columns of a table


def with_held_last(table: pd.DataFrame) -> pd.DataFrame:
    return table[[*table.columns.drop(list(HELD)), *HELD]]


def liquids_under(
    mixed: MixedGases, liquid: Tensor, T: Tensor, found: Equilibrium, assessed: Assessment
) -> Answers:
    """Liquids under a vapour, [states, gases]. Each gas's loading is as unsure as it is alone."""
    of_measurement, of_value = _errors_in_turn(assessed), _joint_errors(assessed)
    numbers = _numbers(mixed, liquid, T, found, assessed, of_value)
    for names, errors in ((("x_low", "x_high"), of_measurement), (TRUE_BOUNDS, of_value)):
        ends = spread(found.x.logit(), mole_fractions(found.loading * errors.exp()).logit())
        own = spread(torch.zeros_like(found.loading), errors)  # no other gas's error moves these
        for name, end, ln_factor in zip(names, ends, own, strict=True):
            numbers[name] = _flat(end.sigmoid())
            numbers[LOADINGS[name]] = _flat(found.loading * ln_factor.exp())
    return Answers(numbers, _caveats(mixed, liquid, T, found, assessed))


def bubble_points(mixed: MixedGases, liquid: Tensor, T: Tensor, loading: Tensor) -> Answers:
    """The pressure and the vapour over liquids with this `loading` [gases]."""
    found = mixed.boiling(liquid, T, loading)
    (assessed,) = mixed.assess(liquid, (T, found))
    errors = _errors_in_turn(assessed)
    ends = spread(found.P.log(), mixed.boiling(liquid, T, loading, errors).P.log())
    low, high = (_flat(end.exp().unsqueeze(1).expand_as(found.y)) for end in ends)
    numbers = _numbers(mixed, liquid, T, found, assessed, _joint_errors(assessed))
    numbers = numbers.assign(x_low=np.nan, x_high=np.nan, P_MPa_low=low, P_MPa_high=high)
    return Answers(numbers, _caveats(mixed, liquid, T, found, assessed))


def rivals_among(mixed: MixedGases) -> Tensor:
    """[gases, gases] whether a row's selectivity is over a column's gas.

    It is on a dry basis: salts prefer water so strongly that it would hide any other rival.
    """
    others = ~torch.ones_like(mixed.is_water).diag()
    dry = others & ~mixed.is_water
    return dry.where(dry.any(dim=1, keepdim=True), others)


def _errors_in_turn(assessed: Assessment) -> Tensor:
    """A measurement's error in ln loading, for each gas and end: [gases, 2, states, gases]."""
    return assessed.margins.measurement.diag_embed().movedim(2, 0)


def _joint_errors(assessed: Assessment) -> Tensor:
    """The same for the true values, whose errors the gases share in part.

    The columns of a root of their covariance are independent errors that add up to it. Each
    moves a gas by so much of its margin on the side to which it points.
    """
    sizes, directions = torch.linalg.eigh(assessed.correlation())
    root = directions * sizes.relu().sqrt().unsqueeze(1) @ directions.mT
    value, measurement = assessed.margins.value, assessed.margins.measurement
    below, above = value.where(value.isfinite(), measurement)
    moves = torch.stack([-root, root]).movedim(2, 0)
    return moves.abs() * above.where(moves > 0, below)


def _numbers(
    mixed: MixedGases,
    liquid: Tensor,
    T: Tensor,
    found: Equilibrium,
    assessed: Assessment,
    errors: Tensor,
) -> pd.DataFrame:
    rivals = rivals_among(mixed).to(found.y)
    ln_selectivity, moved = (
        (loading / found.y).log() - ((loading @ rivals.T) / (found.y @ rivals.T)).log()
        for loading in (found.loading, found.loading * errors.exp())
    )
    low, high = spread(ln_selectivity, moved)
    pairs = [mixed.binaries.pairs[index] for index in mixed.systems[liquid].flatten().tolist()]
    names = pd.DataFrame([(gas.name, salt.name) for gas, salt in pairs], columns=["gas", "liquid"])
    return names.assign(
        T_K=_flat(T.unsqueeze(1).expand_as(found.y)),
        P_MPa=_flat(found.P.unsqueeze(1).expand_as(found.y)),
        y=_flat(found.y),
        x_pred=_flat(found.x),
        selectivity=_flat(ln_selectivity.exp()),
        selectivity_low=_flat(low.exp()),
        selectivity_high=_flat(high.exp()),
        papers=mixed.binaries.predictor.papers(pairs),
        loading=_flat(found.loading),
        bound_share=_flat(_bound_shares(mixed, liquid, found, assessed)),
    )


def _bound_shares(
    mixed: MixedGases, liquid: Tensor, found: Equilibrium, assessed: Assessment
) -> Tensor:
    """NaN where a gas reacts, and the model does not say how much of it."""
    if (shares := assessed.estimate.bound_share) is None:
        is_unknown = found.y.new_tensor(mixed.binaries.reacts).bool()[mixed.systems[liquid]]
    else:
        is_unknown = shares[assessed.rows].isnan()
    return (found.bound / found.loading).masked_fill(is_unknown, torch.nan)


def _caveats(
    mixed: MixedGases, liquid: Tensor, T: Tensor, found: Equilibrium, assessed: Assessment
) -> CaveatColumn:
    """Those of each gas alone, after those of the mixture."""
    is_solved, count = _flat(found.is_solved.expand_as(found.y)), found.y.shape[1]
    unsolved = CaveatColumn.of(caveats_of({Code.NO_EQUILIBRIUM: ~is_solved}))
    alone = unsolved + assessed.caveats.where(is_solved)
    if count == 1:
        return alone
    pairs, domain = mixed.binaries.pairs, mixed.binaries.predictor.domain
    highest = np.array([domain.ranges(pair).P_high for pair in pairs])[_flat(mixed.systems[liquid])]
    is_unchecked = {gas.name for gas, _ in pairs} not in _CHECKED
    together = {
        Code.ABOVE_DEW_POINT: _flat(mixed.condenses(T, found.P, found.y)).repeat(count),
        Code.WET_LIQUID: _flat(mixed.is_wet(found)).repeat(count),
        Code.UNCHECKED_MIXTURE: np.full(len(alone), is_unchecked),
        Code.TOTAL_P_ABOVE_RANGE: _flat(found.P).repeat(count) > highest,
    }
    return CaveatColumn.of(caveats_of(together)) + alone.map(_in_a_mixture)


def _in_a_mixture(remark: Remark) -> Remark:
    """There the dew point says whether the vapour condenses, and not a gas's own saturation."""
    return replace(remark, code=Code.PAST_SATURATION) if remark.code == Code.CONDENSES else remark


def _flat(values: Tensor) -> np.ndarray:
    return values.cpu().numpy().ravel()
