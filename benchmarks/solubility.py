"""Held-out errors of the hybrid model and its peers, on the same folds. Needs the measured data.

    python -m benchmarks.solubility [gases] [ucrail] [without_sources] [co2] [peers] [--seed N]

Each evaluation is `ilnet evaluate`, kept under outputs/solubility so that a second run resumes.
"""

import time
from functools import cache

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor

import ilnet
from benchmarks.fitting import evaluated, physical
from benchmarks.parts import run_parts
from ilnet import chemistry
from ilnet.data.properties import property_named
from ilnet.experiments.folders import Run
from ilnet.experiments.scoring import scores, scores_by_system
from ilnet.features.counts import elements
from ilnet.features.molecular import Molecular
from ilnet.models.hybrid.activity import ln_activity

SPLITS = ("random", "system", "liquid", "gas")
GASES_SPLITS = ("system", "source", "liquid", "gas", "random")
NAMED = ("CO2", "NH3", "H2S", "H2O", "SO2", "N2O")
SOLUBILITY = property_named("solubility")
THESIS_NETWORK = ("model=mlp", "model.descriptors=6", "restarts=5", "model.epochs=200")


def hybrid(name: str, seed: int, *overrides: str) -> Run:
    began = time.perf_counter()
    run = evaluated("model=hybrid", *overrides, f"seed={seed}")
    m = run.metrics
    print(
        f"| {name} | {m['rows']} | {m['aard_pct']:.2f} | {m['bias_pct']:+.1f} | {m['mae']:.4f} "
        f"| {100 * m['coverage']:.1f} | {m['median_width_pct']:.0f} "
        f"| {time.perf_counter() - began:.0f} |",
        flush=True,
    )
    return run


def hybrid_header(first: str) -> None:
    print(f"\n| {first} | rows | AARD % | bias % | MAE | coverage % | median width % | seconds |")
    print("| --- " * 8 + "|")


def gases(seed: int) -> None:
    hybrid_header("gases")
    runs = {split: hybrid(split, seed, "data=gases", f"split={split}") for split in GASES_SPLITS}
    print("\n| held out | AARD % | by system | median | coverage % | by system | width % |")
    print("| --- " * 7 + "|")
    for split, run in runs.items():
        rows = physical(pd.read_csv(run.folder / "predictions.csv"))
        m, by_system = scores(rows, SOLUBILITY), scores_by_system(rows, SOLUBILITY)
        mean, median = by_system["mean"], by_system["median"]
        errors = " | ".join(f"{one['aard_pct']:.1f}" for one in (m, mean, median))
        inside = " | ".join(f"{100 * one['coverage']:.0f}" for one in (m, mean))
        print(f"| {split} | {errors} | {inside} | {m['median_width_pct']:.0f} |")
    for split in ("system", "source"):
        rows = physical(pd.read_csv(runs[split].folder / "predictions.csv"))
        print(f"\n| {split} | rows | AARD % | coverage % | of ok rows | median width % |")
        print("| --- " * 6 + "|")
        for group, own in [("all", rows), *rows.groupby(rows["gas"].map(group_of))]:
            m, ok = scores(own, SOLUBILITY), scores(own[own["status"] == "ok"], SOLUBILITY)
            print(
                f"| {group} | {m['rows']} | {m['aard_pct']:.1f} | {100 * m['coverage']:.0f} "
                f"| {100 * ok['coverage']:.0f} | {m['median_width_pct']:.0f} |"
            )
        rest = rows[~rows["gas"].map(group_of).isin([*NAMED[:4], "fluorinated"])]
        print(f"SO2, N2O and the unnamed together: {scores(rest, SOLUBILITY)['aard_pct']:.1f} %")


@cache
def group_of(gas: str) -> str:
    if gas in NAMED:
        return gas
    found = chemistry.gas(gas)
    if "F" in found.smiles:
        return "fluorinated"
    if elements(found.smiles) == {"C", "H"} and gas != "methane":
        return "hydrocarbons"
    return "permanent gases and methane" if found.Tc < 300 else "other"


def ucrail(seed: int) -> None:
    hybrid_header("ucrail")
    for split in SPLITS:
        hybrid(split, seed, "data=ucrail", f"split={split}")


def without_sources(seed: int) -> None:
    """The random rows of `ucrail` as a user would ask for them: with no laboratory named."""
    folder = evaluated("model=hybrid", "data=ucrail", "split=random", f"seed={seed}").folder
    answers = []
    for fold, own in pd.read_csv(folder / "predictions.csv").groupby("fold"):
        (path,) = folder.glob(f"folds/*-{fold}.ckpt")
        answers.append(own.assign(**ilnet.load(path).answer(own)))
    print(f"AARD without sources: {scores(pd.concat(answers), SOLUBILITY)['aard_pct']:.1f} %")


def co2(seed: int) -> None:
    hybrid_header("co2")
    hybrid("random, as published", seed, "data=co2", "split=random", "data.keep_repeats=true")
    hybrid("random, without repeats", seed, "data=co2", "split=random")
    hybrid("liquid", seed, "data=co2", "split=liquid")


def extra_trees(rows: pd.DataFrame) -> pd.Series:
    """On the descriptors of `molecular`, T and ln a, predicting ln(x/a)."""
    states = ilnet.States.of(rows)
    descriptors, ln_a = Molecular()(states)[:, 2:], ln_activity(states).numpy()
    inputs = np.column_stack([descriptors, rows["T_K"], ln_a])
    target, predicted = np.log(rows["x"].to_numpy()) - ln_a, np.empty(len(rows))
    for fold in rows["fold"].unique():
        test = (rows["fold"] == fold).to_numpy()
        trees = ExtraTreesRegressor(200, random_state=0).fit(inputs[~test], target[~test])
        predicted[test] = trees.predict(inputs[test])
    return pd.Series(np.exp(predicted + ln_a), index=rows.index)


def peers(seed: int) -> None:
    print("\n| ucrail | extra trees, AARD % | (6,6,8,1), AARD % | its values outside (0, 1) |")
    print("| --- " * 4 + "|")
    for split in SPLITS:
        network = evaluated(*THESIS_NETWORK, "data=ucrail", f"split={split}", f"seed={seed}")
        rows = pd.read_csv(network.folder / "predictions.csv")
        trees, m = scores(rows.assign(x_pred=extra_trees(rows)), SOLUBILITY), network.metrics
        print(
            f"| {split} | {trees['aard_pct']:.1f} | {m['aard_pct']:.0f} | {m['impossible']} |",
            flush=True,
        )


if __name__ == "__main__":
    run_parts(__doc__, gases, ucrail, without_sources, co2, peers)
