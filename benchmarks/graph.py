"""The graph network: its errors, speed beside chemprop's, and memory. Needs the measured data.

    python -m benchmarks.graph [activity] [peer_systems] [peer_liquids] [gases] [rows] [--seed N]

The two `peer` parts train chemprop for ten epochs on the first of the five folds, on one core.
Times are CPU seconds, from the table of rows to the trained network, with no calibration.
"""

import resource
import time
from functools import cache

import lightning
import numpy as np
import pandas as pd
import torch

import ilnet
from benchmarks.fitting import QUIET, evaluated, family_of_site
from benchmarks.parts import run_parts
from ilnet.data.properties import property_named
from ilnet.data.provenance import describe_data
from ilnet.data.selection import Selection
from ilnet.data.splits import draw_folds
from ilnet.experiments.compose import compose
from ilnet.experiments.folds import FOLDS
from ilnet.experiments.scoring import scores, scores_by_system
from ilnet.metrics import mae_ln

ACTIVITY, SOLUBILITY = property_named("activity"), property_named("solubility")
CHEMPROP_EPOCHS = 10
EPOCHS = (100, 150, 200, 300, 500, ilnet.GraphNetwork.training_keys["epochs"])


@cache
def measured() -> pd.DataFrame:
    return compose(["property=activity"]).load().rows


def activity(seed: int) -> None:
    print("\n| held out | mean error in ln γ∞ | by system | its median | coverage % | by system |")
    print("| --- " * 6 + "|")
    for split in ("system", "liquid"):
        found = evaluated("property=activity", f"split={split}", f"seed={seed}").metrics
        mean, median = found["by_system"]["mean"], found["by_system"]["median"]
        errors = " | ".join(f"{one['mae_ln']:.3f}" for one in (found, mean, median))
        inside = " | ".join(f"{100 * one['coverage']:.0f}" for one in (found, mean))
        print(f"| {split} | {errors} | {inside} |", flush=True)


def trained(rows: pd.DataFrame, epochs: int) -> tuple[ilnet.Model, float]:
    """Through Lightning, as a user trains it; and the seconds that this took."""
    torch.manual_seed(0)
    began = time.process_time()
    selection = Selection(rows.assign(split="train"))
    data = ilnet.DataModule.of(selection, ACTIVITY, describe_data("activity", rows))
    module = ilnet.Module(ilnet.GraphNetwork(calibration_folds=0))
    lightning.Trainer(accelerator="cpu", max_epochs=epochs, **QUIET).fit(module, data)
    return module.model.eval(), time.process_time() - began


def beside_chemprop(split: str, seed: int, epochs: tuple[int, ...]) -> None:
    from benchmarks.chemprop_peer import chemprop_errors

    torch.set_num_threads(1)
    is_test = draw_folds(measured(), split, FOLDS, seed) == 0
    train, test = measured()[~is_test], measured()[is_test]
    print(f"\n| new {split} | epochs | mean error in ln γ∞ | seconds |\n" + "| --- " * 4 + "|")
    for count in epochs:
        model, seconds = trained(train, count)
        with torch.no_grad():
            error = mae_ln(model(ilnet.States.of(test)).numpy(), test["gamma_inf"].to_numpy())
        print(f"| graph | {count} | {error:.3f} | {seconds:.1f} |", flush=True)
    error, seconds = chemprop_errors(train, test, CHEMPROP_EPOCHS)
    print(f"| chemprop | {CHEMPROP_EPOCHS} | {error:.3f} | {seconds:.0f} |", flush=True)


def peer_systems(seed: int) -> None:
    beside_chemprop("system", seed, EPOCHS)


def peer_liquids(seed: int) -> None:
    beside_chemprop("liquid", seed, EPOCHS[-1:])


def gases(seed: int) -> None:
    print(
        "\n| new system | pairs | AARD % | by system | its median | coverage % |\n"
        + "| --- " * 6
        + "|"
    )
    for model in ("hybrid", "graph"):
        run = evaluated(f"model={model}", "data=gases", "split=system", f"seed={seed}")
        every = pd.read_csv(run.folder / "predictions.csv")
        for reacts, own in every.groupby(family_of_site(every) != ""):
            found, by_system = scores(own, SOLUBILITY), scores_by_system(own, SOLUBILITY)
            errors = (found, by_system["mean"], by_system["median"])
            print(
                f"| {model} | {'that react' if reacts else 'physical'} "
                f"| {' | '.join(format(one['aard_pct'], '.1f') for one in errors)} "
                f"| {100 * found['coverage']:.0f} |",
                flush=True,
            )


def rows(seed: int) -> None:
    """The same systems at more temperatures. The peak is the process's, so run this part alone."""
    random = np.random.default_rng(seed)
    print("\n| rows | seconds for 100 epochs | peak GB |\n" + "| --- " * 3 + "|")
    for times in (1, 10):
        table = pd.concat([measured()] * times, ignore_index=True)
        _, seconds = trained(
            table.assign(T_K=table["T_K"] + random.normal(0, 0.1, len(table))), 100
        )
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(f"| {len(table):,} | {seconds:.1f} | {peak:.2f} |", flush=True)


if __name__ == "__main__":
    run_parts(__doc__, activity, peer_systems, peer_liquids, gases, rows)
