"""Held-out errors of the pure liquid's properties. Needs the measured data.

    python -m benchmarks.liquids [errors] [ions] [trees] [chemprop] [reliability] [--seed N]

Each evaluation is `ilnet evaluate`, kept under outputs/liquids so that a second run resumes. The
peers get the very folds of its predictions.csv.
"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import ilnet
from benchmarks import liquid_peers, p_liquid
from benchmarks.parts import run_parts
from ilnet import chemistry
from ilnet.data.properties import property_named

OUTPUT = Path("outputs/liquids")
Error = Callable[[pd.Series, pd.Series], pd.Series]  # from predicted and measured values
ERRORS: dict[str, tuple[str, Error]] = {
    "melting": ("K", lambda found, y: found - y),
    "viscosity": ("in ln η", lambda found, y: np.log(found / y)),
    "density": ("kg/m³", lambda found, y: found - y),
    "heat_capacity": ("%", lambda found, y: 100 * (found / y - 1)),
    "decomposition": ("K", lambda found, y: found - y),
    "surface_tension": ("mN/m", lambda found, y: 1000 * (found - y)),
}


def evaluated(name: str, split: str, seed: int) -> Path:
    folder = OUTPUT / f"{name}-{split}-{seed}"
    if not (folder / "metrics.json").exists():
        ilnet.evaluate(f"property={name}", f"split={split}", f"seed={seed}", f"output={folder}")
    return folder


def held_out(name: str, split: str, seed: int) -> pd.DataFrame:
    """Its columns `y`, `pred`, `low` and `high` are the property's."""
    rows, column = (
        pd.read_csv(evaluated(name, split, seed) / "predictions.csv"),
        property_named(name).column,
    )
    ends = {f"{column}_{end}": end for end in ("pred", "low", "high")}
    return rows.rename(columns={column: "y"} | ends)


def mean_error(name: str, found: pd.Series, rows: pd.DataFrame) -> str:
    return f"{ERRORS[name][1](found, rows['y']).abs().mean():#.3g}"


def report(name: str, split: str, seed: int) -> None:
    rows = held_out(name, split, seed)
    inside, width = rows["y"].between(rows["low"], rows["high"]), rows["high"] / rows["low"]
    print(
        f"| {name}, {ERRORS[name][0]} | {split} | {len(rows):,} | {rows['liquid'].nunique():,} "
        f"| {mean_error(name, rows['pred'], rows)} | {100 * inside.mean():.0f} "
        f"| {width.median():.3f} |",
        flush=True,
    )


def errors(seed: int, splits: tuple[str, ...] = ("liquid",)) -> None:
    print("\n| property | held out | rows | liquids | mean error | coverage % | high / low |")
    print("| --- " * 7 + "|")
    for name in ERRORS:
        for split in splits:
            report(name, split, seed)


def ions(seed: int) -> None:
    errors(seed, ("cation", "anion"))


def against(peer: liquid_peers.Peer, names: tuple[str, ...], seed: int) -> None:
    print(f"\n| property | ilnet | {peer.__name__} |\n| --- | --- | --- |")
    for name in names:
        rows = held_out(name, "liquid", seed)
        rows["salt"] = [chemistry.structure(liquid).smiles for liquid in rows["liquid"]]
        found = pd.Series(np.nan, rows.index)
        for _, test in rows.groupby("fold"):
            found[test.index] = peer(rows.drop(test.index), test.drop(columns="y"), seed)
        own, theirs = (mean_error(name, values, rows) for values in (rows["pred"], found))
        print(f"| {name}, {ERRORS[name][0]} | {own} | {theirs} |", flush=True)


def trees(seed: int) -> None:
    against(liquid_peers.boosted_trees, tuple(ERRORS), seed)


def chemprop(seed: int) -> None:
    against(liquid_peers.message_passing, ("melting", "viscosity"), seed)


def reliability(seed: int) -> None:
    folders = {split: evaluated("solidification", split, seed) for split in ("liquid", "anion")}
    p_liquid.report(folders, Path("docs/images/p_liquid.png"))


if __name__ == "__main__":
    run_parts(__doc__, errors, ions, trees, chemprop, reliability)
