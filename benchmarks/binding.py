"""Held-out errors for CO2 in liquids that bind it. Needs the measured data.

    python -m benchmarks.binding [measured] [new_liquid] [new_anion] [--seed N]

The folds are those of `ilnet evaluate` on all of `gases`. Each liquid's AARD and coverage are over
its held-out rows below 3 MPa. A guess counts with its error, and as outside any interval.
"""

import pandas as pd

import ilnet
from benchmarks.fitting import evaluated, family_of_site
from benchmarks.parts import run_parts

HIGHEST_MPA = 3.0


def held_out(split: str, seed: int) -> pd.DataFrame:
    """Each row as a user would ask for it, with no source; `continued` is with its source."""
    folder = evaluated("model=hybrid", "data=gases", f"split={split}", f"seed={seed}").folder
    rows = pd.read_csv(folder / "predictions.csv").query("gas == 'CO2' and P_MPa < @HIGHEST_MPA")
    rows = rows.assign(family=family_of_site(rows), continued=rows["x_pred"]).query("family != ''")
    answers = []
    for fold, own in rows.groupby("fold"):
        (path,) = folder.glob(f"folds/*-{fold}.ckpt")
        found = ilnet.load(path).answer(own)
        free = found["loading"] * (1 - found["bound_share"].fillna(0))
        answers.append(own.assign(**found, physical=free / (1 + free)))
    return pd.concat(answers)


def report(title: str, rows: pd.DataFrame) -> None:
    errors = {
        name: 100 * (rows[name] / rows["x"] - 1).abs()
        for name in ("x_pred", "continued", "physical")
    }
    inside = 100.0 * rows["x"].between(rows["x_low"], rows["x_high"])
    rows = rows.assign(**errors, inside=inside, guesses=rows["basis"] == "guess")
    print(
        f"\n| {title} | liquids | guesses | rows | median AARD % | with the source | physical part "
        "| mean AARD % | coverage by liquid % | by row |\n" + "| --- " * 10 + "|"
    )
    for family, own in [*rows.groupby("family"), ("all", rows)]:
        liquids = own.groupby("liquid")[[*errors, "inside", "guesses"]].mean()
        medians = " | ".join(f"{liquids[name].median():.1f}" for name in errors)
        print(
            f"| {family} | {len(liquids)} | {liquids['guesses'].sum():.0f} | {len(own)} "
            f"| {medians} | {liquids['x_pred'].mean():.0f} | {liquids['inside'].mean():.0f} "
            f"| {own['inside'].mean():.0f} |",
            flush=True,
        )


def measured(seed: int) -> None:
    """A liquid whose every point is held out is a new one, and does not count here."""
    report("points held out", held_out("random", seed).query("basis == 'measured'"))


def new_liquid(seed: int) -> None:
    report("liquid held out", held_out("liquid", seed))


def new_anion(seed: int) -> None:
    report("anion held out", held_out("anion", seed))


if __name__ == "__main__":
    run_parts(__doc__, measured, new_liquid, new_anion)
