"""What the consistency test found."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import torch

from ilnet.caveats import Code
from ilnet.consistency.findings import VERDICTS, Outcome
from ilnet.consistency.model import Model
from ilnet.consistency.points import Points
from ilnet.consistency.reacting import is_exempt
from ilnet.consistency.systems import SYSTEM, system_table
from ilnet.data.isotherms import isotherm_ids
from ilnet.readers.ledger import Ledger
from ilnet.thermo import bubble_pressure


@dataclass(frozen=True, eq=False)
class CheckResult:
    """Row i of `isotherms` describes the `points` whose `isotherm_ids` is i.

    Parameters and deviations are those of the fit to all of an isotherm's points. A point is
    `kept` unless it was tested and did not pass: alone in an NFC isotherm, or with all the others
    in one that is rejected whole, and `reason` then says why. An `exempt` isotherm has no fit, and
    keeps all its points. `sources` compares laboratories in pairs, and `papers` has a row for each
    source and system, with the reason to `doubt` it if there is one.
    """

    isotherms: pd.DataFrame
    points: pd.DataFrame
    sources: pd.DataFrame
    model: Model
    areas: str
    device: torch.device
    papers: pd.DataFrame = field(default_factory=pd.DataFrame)
    other_verdicts: dict[str, pd.Series] = field(default_factory=dict)  # by the other areas
    outcomes: pd.Series = field(default_factory=pd.Series)  # each isotherm's `Outcome`
    left_out: pd.DataFrame = field(default_factory=lambda: Ledger().left_out)  # before the test

    def __repr__(self) -> str:
        return f"CheckResult({self.summary})"

    @property
    def summary(self) -> str:
        return "; ".join(self.summary_lines)

    @property
    def summary_lines(self) -> list[str]:
        """The counts; then which failures are only scatter, and what other rules say, if any."""
        tally = _tally(self.isotherms["verdict"])
        counts = self.outcomes.value_counts()
        kinds = [f"{counts[o]} {o.meaning}" for o in Outcome if o.verdict == "NA" and o in counts]
        tally += f" ({', '.join(kinds)})" if kinds else ""
        rejected = f"{(~self.points['kept']).sum()} of {len(self.points)} point(s) not kept"
        parts = [f"{len(self.isotherms)} isotherm(s): {tally}", self.exemption, rejected]
        lines = ["; ".join(filter(None, parts)), self.scatter_notice, self.second_opinion]
        return list(filter(None, lines))

    @cached_property
    def exempt(self) -> pd.DataFrame:
        """The rows of `isotherms` to which the test does not apply, as the gas can react."""
        return self.isotherms[is_exempt(self.isotherms, self.isotherms["verdict"])]

    @property
    def exemption(self) -> str:
        """How many isotherms are `exempt` and why, if any are."""
        if self.exempt.empty:
            return ""
        return (
            f"the test does not apply to {len(self.exempt)} isotherm(s), whose points are all "
            "kept: the gas can react with the liquid, and an equation of state knows no reaction"
        )

    @property
    def only_scatter(self) -> pd.DataFrame:
        """The rows of `isotherms` that lose points here, and are sound by the calibrated areas."""
        (flag,) = Code.ONLY_SCATTER.flags
        return self.isotherms[self.isotherms["flags"].str.contains(flag)]

    @property
    def scatter_notice(self) -> str:
        """How many isotherms fail by `only_scatter`, if any do."""
        if self.only_scatter.empty:
            return ""
        return (
            f"{len(self.only_scatter)} isotherm(s) fail only by their scatter or spacing, and are "
            "sound by --areas calibrated"
        )

    @property
    def second_opinion(self) -> str:
        """The counts by each other kind of areas by which any verdict differs."""
        return "; ".join(
            f"by the {areas} areas: {_tally(verdicts)}"
            for areas, verdicts in self.other_verdicts.items()
            if (verdicts != self.isotherms["verdict"]).any()
        )

    @property
    def doubted(self) -> pd.DataFrame:
        """The rows of `papers` that have a reason for doubt."""
        return self.papers[self.papers["doubt"] != ""]

    @cached_property
    def systems(self) -> pd.DataFrame:
        """Temperature-dependent parameters of each system, fitted to its kept points.

        A system with an `exempt` isotherm has none: they would pass for a model of its reaction.
        """
        kept, exempt = self.points[self.points["kept"]], self.exempt
        reacts = pd.MultiIndex.from_frame(kept[SYSTEM]).isin(exempt.set_index(SYSTEM).index)
        return system_table(kept[~reacts], self.model, self.device)

    def curves(self, steps: int = 30) -> pd.DataFrame:
        """`x` and `P_MPa` along each fitted `isotherm`, across its measured range of x."""
        x = self.points["x"].groupby(isotherm_ids(self.points))
        fitted = self.isotherms.assign(low=x.min(), high=x.max())
        fitted = fitted.dropna(subset=self.model.parameters)
        grid = fitted.loc[fitted.index.repeat(steps)]
        share = np.tile(np.linspace(0, 1, steps), len(fitted))
        grid = grid.assign(x=grid["low"] + share * (grid["high"] - grid["low"]), P_MPa=np.nan)
        points = Points.of(grid, self.device)
        values = points.gas.tensor(grid[self.model.parameters])
        mixture = self.model.mixture(values, points.gas, points.liquid)
        P = bubble_pressure(mixture, points.T, points.x).value.cpu().numpy()
        return grid[["x"]].assign(P_MPa=P).reset_index(names="isotherm")


def holds_a_check(folder: Path) -> bool:
    """Whether `ilnet check` has written there. Some of its files have the names of a run's."""
    try:
        with (folder / "isotherms.csv").open("rb") as table:
            return b",abs_dA_pct,verdict," in table.readline()
    except OSError:
        return False


def _tally(verdicts: pd.Series) -> str:
    counts = verdicts.value_counts()
    return ", ".join(f"{counts.get(name, 0)} {name}" for name in VERDICTS)
