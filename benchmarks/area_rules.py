"""False alarms of each rule of the consistency test, and the faults that it finds.

    python -m benchmarks.area_rules [simulated|ucrail|thesis] [--seed N]

`simulated` needs no data. Its isotherms lie on the curves of the shipped model, which is neither
the equation of state nor the calibrated rule's curve. Half have even steps in P, and half in ln P.

The other two need those data. Each isotherm keeps its x and mean T, and takes the pressures of its
own VPT/KM fit. So it is consistent by construction, at the spacings that laboratories use.

Gaussian scatter and a fault are then put on each isotherm. An alarm is any verdict but TC. All
rules see the same tables.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch

import ilnet
from benchmarks.parts import run_parts
from ilnet.consistency import check
from ilnet.consistency.areas import AREA_RULES
from ilnet.consistency.calibrated import judge_by_scatter
from ilnet.consistency.examination import SAME_PRESSURE
from ilnet.consistency.findings import Outcome
from ilnet.consistency.model import Model
from ilnet.consistency.points import Points
from ilnet.consistency.trials import PRESSURE_LIMIT_PCT, Trials
from ilnet.data.isotherms import isotherm_ids

# Gas, liquid, T in K, and the highest P in MPa: dilute and rich, straight and levelling off.
SYSTEMS = [
    ("CO2", "[emim][Tf2N]", 298.15, 2.0),
    ("CO2", "[omim][BF4]", 333.15, 15.0),
    ("R-32", "[bmim][PF6]", 298.15, 1.0),
    ("R-152a", "[emim][Tf2N]", 323.15, 0.9),
    ("R-125", "[bmim][PF6]", 298.15, 1.0),
    ("H2S", "[hmim][Tf2N]", 323.15, 1.5),
    ("ethane", "[bmim][Tf2N]", 313.15, 4.0),
    ("water", "[emim][EtSO4]", 323.15, 0.006),
]
POINTS = (6, 8, 12, 20, 50, 100)
SCATTERS_PCT = (0.25, 1.0, 2.0, 5.0)
REPEATS = 12  # of each system at each kind of spacing
FAULT_SIZE = 0.1


class Spoiling(NamedTuple):
    """Factors on an isotherm's x and P, and the one wrong point, if that is the fault."""

    x: np.ndarray | float = 1.0
    P: np.ndarray | float = 1.0
    wrong: np.ndarray | bool = False


def outlier(x: np.ndarray, random: np.random.Generator) -> Spoiling:
    wrong = np.arange(len(x)) == random.integers(len(x))
    return Spoiling(x=1 + FAULT_SIZE * random.choice([-1, 1]) * wrong, wrong=wrong)


def step(x: np.ndarray, random: np.random.Generator) -> Spoiling:
    later = np.arange(len(x)) >= random.integers(2, len(x) - 1)
    return Spoiling(x=1 + FAULT_SIZE * random.choice([-1, 1]) * later)


def one_pressure_in_bar(x: np.ndarray, random: np.random.Generator) -> Spoiling:
    wrong = np.arange(len(x)) == random.integers(len(x))
    return Spoiling(P=np.where(wrong, 10.0, 1.0), wrong=wrong)


def shifted_rows(x: np.ndarray, random: np.random.Generator) -> Spoiling:
    """From some row on, each x is the next row's; the last continues the trend."""
    following = np.append(x[1:], x[-1] + min(x[-1] - x[-2], (1 - x[-1]) / 2))
    return Spoiling(
        x=np.where(np.arange(len(x)) >= random.integers(1, len(x) - 1), following / x, 1)
    )


Fault = Callable[[np.ndarray, np.random.Generator], Spoiling]
FAULTS: dict[str, Fault] = {
    "no fault": lambda x, random: Spoiling(),
    "one x off by 10 %": outlier,
    "a step of 10 % in x": step,
    "rows shifted from one point on": shifted_rows,
    "one P ten times too high": one_pressure_in_bar,
    "every P ten times too low": lambda x, random: Spoiling(P=0.1),
}


def simulated_isotherms(points: int, repeats: int = REPEATS) -> list[pd.DataFrame]:
    model = ilnet.load()
    return repeats * [
        model.predict(gas, liquid, T, P).eval("x = x_pred")[["gas", "liquid", "T_K", "P_MPa", "x"]]
        for gas, liquid, T, top in SYSTEMS
        for P in (np.linspace(top / points, top, points), np.geomspace(top / 20, top, points))
    ]


def measured_isotherms(name: str) -> list[pd.DataFrame]:
    """Tested isotherms on their fitted pressures, where the fit is within 10 % and rises."""
    points = check(ilnet.read(name), both_areas=False).points
    points = points.assign(isotherm=isotherm_ids(points), P_MPa=points["P_calc_MPa"])
    points = points[points["verdict"] != "NA"].sort_values(["isotherm", "x"])
    points["T_K"] = points.groupby("isotherm")["T_K"].transform("mean")
    return [
        isotherm
        for _, isotherm in points.groupby("isotherm")
        if (isotherm["dP_pct"].abs() <= PRESSURE_LIMIT_PCT).all()
        and (np.diff(np.log(isotherm["P_MPa"])) > SAME_PRESSURE).all()
    ]


def spoiled(
    isotherms: Sequence[pd.DataFrame], fault: Fault, scatter_pct: float, random: np.random.Generator
) -> pd.DataFrame:
    parts = []
    for number, exact in enumerate(isotherms):
        by = fault(exact["x"].to_numpy(), random)
        x = exact["x"] * by.x * random.normal(1, scatter_pct / 100, len(exact))
        P = exact["P_MPa"] * by.P
        parts.append(exact.assign(x=x.clip(upper=0.99), P_MPa=P, wrong=by.wrong, isotherm=number))
    return pd.concat(parts).sort_values(["isotherm", "P_MPa"], ignore_index=True)


def rates(table: pd.DataFrame) -> dict[str, float]:
    """In percent of the isotherms: each rule's alarms, and what the calibrated rule says."""
    isotherms = list(table.groupby("isotherm").indices.values())
    trials = Trials(Model.named("vpt-km"), Points.of(table, torch.device("cpu")))
    findings = [one.finding for one in judge_by_scatter(table, trials, isotherms)]
    wrong = table["wrong"].to_numpy()
    found = {rule: [not one.passes for one in trials(rule, isotherms)] for rule in AREA_RULES[:2]}
    found["calibrated"] = [one.outcome is not Outcome.CONSISTENT for one in findings]
    found["too scattered"] = [one.outcome is Outcome.TOO_SCATTERED for one in findings]
    found["only that point"] = [
        [*one.rejected] == [*rows[wrong[rows]]]
        for one, rows in zip(findings, isotherms, strict=True)
    ]
    return {name: 100 * np.mean(alarms) for name, alarms in found.items()}


def report(by_row: dict[str, list[pd.DataFrame]], seed: int) -> None:
    random = np.random.default_rng(seed)
    for name, fault in FAULTS.items():
        print(f"\n{name}: % of isotherms with an alarm, as {' / '.join(AREA_RULES)}")
        print("In brackets, the calibrated rule's share that is too scattered; or, where one point")
        print("is wrong, that loses that point and no other.\n")
        print("| | " + " | ".join(f"scatter {level:g} %" for level in SCATTERS_PCT) + " |")
        print("| --- " * (1 + len(SCATTERS_PCT)) + "|")
        for label, isotherms in by_row.items():
            cells = []
            for level in SCATTERS_PCT:
                found = rates(table := spoiled(isotherms, fault, level, random))
                extra = found["only that point" if table["wrong"].any() else "too scattered"]
                cells.append(" / ".join(f"{found[r]:.0f}" for r in AREA_RULES) + f" ({extra:.0f})")
            print(f"| {len(isotherms)} {label} | " + " | ".join(cells) + " |", flush=True)


def simulated(seed: int) -> None:
    report({f"of {points} points": simulated_isotherms(points) for points in POINTS}, seed)


def ucrail(seed: int) -> None:
    report({"of `ucrail`": measured_isotherms("ucrail")}, seed)


def thesis(seed: int) -> None:
    report({"of `thesis`": measured_isotherms("thesis")}, seed)


if __name__ == "__main__":
    run_parts(__doc__, simulated, ucrail, thesis)
