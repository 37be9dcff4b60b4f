"""Whether the winners of a ranking are as good as predicted. Needs the measured data.

    python -m benchmarks.top_ten [papers] [liquids] [--seed N]

Each fold's model of `ilnet evaluate` ranks the liquids that it holds out, at one
state, and the five lists are merged. A liquid's *overprediction* is the median of x_pred/x - 1 over
its held-out rows, and the estimate less that is what its measurements say at that state.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import ilnet
from benchmarks.fitting import evaluated, family_of_site
from benchmarks.parts import run_parts

RANKINGS = [  # the gas, T in K, P in MPa, what to rank by, and whether among liquids that bind it
    ("CO2", 313.15, 1.0, "x", False),
    ("CO2", 313.15, 1.0, "volume", False),
    ("CO2", 313.15, 0.015, "molality", True),
    ("R-32", 298.15, 0.5, "x", False),
    ("H2S", 313.15, 0.5, "x", False),
    ("H2O", 313.15, 0.002, "x", False),
]
BEST = 10


def held_out(folder: Path, gas: str, T: float, P: float, by: str, binds: bool) -> pd.DataFrame:
    """For each liquid: `score`, `estimate`, and `ln_ratio`, the median ln(x_pred/x) of its rows."""
    rows = pd.read_csv(folder / "predictions.csv").query("gas == @gas and x >= 0.01")
    rows = rows[(family_of_site(rows) != "") == binds]
    rows["ln_ratio"] = np.log(rows["x_pred"] / rows["x"])
    rankings = []
    for fold, own in rows.groupby("fold"):
        (model,) = folder.glob(f"folds/*-{fold}.ckpt")
        ratios = own.groupby("liquid")["ln_ratio"].median()
        ratios.index = [ilnet.species(name).smiles for name in ratios.index]
        ranking = ilnet.screen(gas, T, P, by=by, liquids=list(ratios.index), checkpoint=model)
        ranking["estimate"] = ranking[ranking.attrs["ranked_by"]]
        rankings.append(ranking.join(ratios, on="smiles"))
    found = pd.concat(rankings).dropna(subset="score")
    return found.groupby("liquid")[["score", "estimate", "ln_ratio"]].mean()


def report(split: str, seed: int) -> None:
    run = evaluated("model=hybrid", "data=gases", f"split={split}", f"seed={seed}")
    print(
        f"\n| {split} | liquids | the ten best are overpredicted by, % | if by the estimate "
        "| all are, % | of the ten, above their score | among the measured ten best "
        "| rank correlation |\n" + "| --- " * 8 + "|"
    )
    for gas, T, P, by, binds in RANKINGS:
        found = held_out(run.folder, gas, T, P, by, binds)
        found["measured"] = found["estimate"] / np.exp(found["ln_ratio"])
        best, naive, truly = (
            found.nlargest(BEST, one) for one in ("score", "estimate", "measured")
        )
        over = (f"{100 * np.expm1(one['ln_ratio']).mean():+.1f}" for one in (best, naive, found))
        print(
            f"| {gas} at {P} MPa, by {by} | {len(found)} | {' | '.join(over)} "
            f"| {(best['measured'] > best['score']).sum()} | {best.index.isin(truly.index).sum()} "
            f"| {found['score'].corr(found['measured'], method='spearman'):.2f} |",
            flush=True,
        )


def papers(seed: int) -> None:
    report("source", seed)


def liquids(seed: int) -> None:
    report("liquid", seed)


if __name__ == "__main__":
    run_parts(__doc__, papers, liquids)
