"""What a stripper releases from the rich liquid of an absorber, and the heat that it takes."""

from dataclasses import dataclass, replace

import pandas as pd
import torch
from torch import Tensor

from ilnet.caveats import CaveatColumn, Code, caveats_of
from ilnet.caveats.codes import OUTSIDE_DATA
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.errors import require_between
from ilnet.features.states import States
from ilnet.inference.answers import Answers
from ilnet.inference.shipped import shipped_model
from ilnet.process.absorption import liquids_under
from ilnet.process.binaries import Assessment
from ilnet.process.heat import mean_desorption_heat
from ilnet.process.mixed import Equilibrium, MixedGases
from ilnet.quantities import require_possible

_ANGLES = 64  # round a contour of errors; its extremes are then found within 0.2 %


@dataclass(frozen=True)
class Stripper:
    """One equilibrium stage at `T` in K and `P` in MPa, behind a lean-rich heat exchanger."""

    T: float
    P: float
    effectiveness: float = 0.8

    def __post_init__(self) -> None:
        require_between("effectiveness", self.effectiveness, 0, 1)
        require_possible("the stripper's T", "T_K", self.T)
        require_possible("the stripper's P", "P_MPa", self.P)


@torch.no_grad()
def absorb_and_strip(
    mixed: MixedGases, T: Tensor, rich: Equilibrium, stripper: Stripper
) -> tuple[Answers, Answers]:
    """The absorber's answers for each liquid and gas; the stripper's for each liquid's first gas.

    The stripper's caveats say only how its state lies outside the data, or that it has no answer.
    """
    liquids, hot = torch.arange(len(rich.P), device=T.device), T.new_tensor(stripper.T)
    lean = mixed.flash(liquids, hot, T.new_tensor(stripper.P), rich.loading)
    absorber, stripping = mixed.assess(liquids, (T, rich), (hot, lean))
    absorbed = liquids_under(mixed, liquids, T.expand(len(liquids)), rich, absorber)

    is_solved = lean.is_solved.squeeze(1).cpu().numpy()
    first_gas = stripping.caveats.take(slice(None, None, mixed.systems.shape[1])).where(is_solved)
    outside = first_gas.map(lambda remark: remark if remark.code in OUTSIDE_DATA else None)
    caveats = CaveatColumn.of(caveats_of({Code.PROPERTY_MISSING: ~is_solved})) + outside
    numbers = _regeneration(mixed, T, stripper, (rich, lean), (absorber, stripping))
    return absorbed, Answers(numbers, caveats.map(lambda one: replace(one, stage="stripper")))


def _regeneration(
    mixed: MixedGases,
    T: Tensor,
    stripper: Stripper,
    solutions: tuple[Equilibrium, Equilibrium],
    assessed: tuple[Assessment, Assessment],
) -> pd.DataFrame:
    """For each liquid, of the first gas. Heats are in kJ per mole of it that is released."""
    binaries, systems, hot = mixed.binaries, mixed.systems, T.new_tensor(stripper.T)
    rich, lean = solutions
    released = (rich.loading - lean.loading).relu()
    working = released[:, 0]

    in_rich, in_lean = _error_contour(*assessed, hot - T).exp()
    low, high = (rich.loading[:, 0] * in_rich - lean.loading[:, 0] * in_lean).relu().aminmax(dim=0)

    # By Hess's law, the gas may leave at the absorber's T, and the lean liquid be warmed after.
    P_lean = binaries.pressure(systems, T, (rich.loading - released).log())
    heats = mean_desorption_heat(binaries, systems, T, P_lean, rich.alone)
    desorption = (released * heats).where(released != 0, 0).sum(dim=1)
    salts = [(None, binaries.pairs[index][1]) for index in systems[:, 0].tolist()]
    between = States.at(salts, (T.item() + stripper.T) / 2, ATMOSPHERE, T.device)
    cp = shipped_model("heat_capacity", T.device).model(between)
    sensible = (1 - stripper.effectiveness) * cp * (hot - T).relu()

    per_kg = 1000 / binaries.liquid_M[systems[:, 0]]
    per_mole = 1 / (1000 * working.where(working > 0, torch.nan))
    columns = {
        "working_mol_kg": working * per_kg,
        "working_mol_kg_low": low.minimum(working) * per_kg,
        "working_mol_kg_high": high.maximum(working) * per_kg,
        "purity": working / released.sum(dim=1),
        "regeneration_kJ_mol": (desorption + sensible) * per_mole,
        "desorption_kJ_mol": desorption * per_mole,
    }
    table = pd.DataFrame({name: values.cpu().numpy() for name, values in columns.items()})
    return table.assign(T_strip_K=stripper.T, P_strip_MPa=stripper.P)


def _error_contour(cold: Assessment, hot: Assessment, warming: Tensor) -> Tensor:
    """[2, angles, liquids] the first gas's errors in ln loading at two states, on their ellipse.

    A figure's extremes on it bound its interval (the first-order reliability method), so neither
    state goes past its own margin.
    """
    lag = _correlation(cold, hot, warming).acos()
    angles = torch.linspace(0, 2 * torch.pi, _ANGLES + 1).to(lag).unsqueeze(1)
    moves = torch.stack(torch.broadcast_tensors(angles, angles - lag)).cos()
    below, above = torch.stack([one.margins.value[..., 0] for one in (cold, hot)], 1).unsqueeze(2)
    return moves.abs() * above.where(moves > 0, below)


def _correlation(cold: Assessment, hot: Assessment, warming: Tensor) -> Tensor:
    """[liquids] of the first gas's errors at two states of one estimate.

    If the model does not say, it follows from their margins a and b, and from the margin d that
    the slope gives their difference over this `warming`: (a² + b² - d²) / 2ab, and at least 0.
    """
    if cold.estimate.correlation:
        return cold.estimate.correlation(cold.rows[:, 0], hot.rows[:, 0]).nan_to_num()
    a, b = (one.margins.value[..., 0].abs().mean(dim=0) for one in (cold, hot))
    d = (cold.margins.slope[1, :, 0] + hot.margins.slope[1, :, 0]) / 2 * warming
    return ((a**2 + b**2 - d**2) / (2 * a * b)).where(a * b != 0, 0).clamp(0, 1)
