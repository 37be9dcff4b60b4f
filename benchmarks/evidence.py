"""How the hybrid weighs papers against each other and against relatives. Needs the measured data.

    python -m benchmarks.evidence [one_paper] [consensus] [differences] [homologues] [doubtful]
        [excluded]

`one_paper` trains six models, and `differences`, `doubtful` and `excluded` one each.
"""

from operator import attrgetter

import numpy as np
import pandas as pd

import ilnet
from benchmarks.fitting import gases, physical, trained
from benchmarks.parts import run_parts
from ilnet.data.corrections import DOUBT
from ilnet.data.splits import not_held_out
from ilnet.inference.predictor import Predictor

SYSTEM = ["gas", "liquid"]
SERIES = [*SYSTEM, "source"]
SEVERAL = 3  # papers
DRAWS = 5  # of the one paper that is kept
AGREEING = 0.05  # in ln x, from the papers' median
FAR = 0.3  # in ln x, from a system's relatives
ANIONS = ("Tf2N", "BF4", "PF6", "DCA", "OTf", "TCM")
STATES = {"CO2": 1.0, "R-32": 0.5, "R-125": 0.5, "H2S": 0.5, "methane": 1.0, "water": 0.002}  # MPa


def without(held_out: pd.DataFrame, kept: pd.DataFrame | None = None) -> Predictor:
    """A model that has no measurement of any kind of these rows' systems, but for those `kept`."""
    rows = pd.concat([gases().rows.drop(held_out.index), kept])
    return trained(rows, not_held_out(gases().observations, held_out, "system"))


def errors(predictor: Predictor, rows: pd.DataFrame) -> pd.Series:
    """ln (x_pred/x), as a user gets it: the model is not told the rows' source."""
    return np.log(predictor.answer(rows)["x_pred"] / rows["x"])


def by_system(values: pd.Series, rows: pd.DataFrame) -> pd.Series:
    return values.groupby([rows[side] for side in SYSTEM]).median()


def well_measured(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby(SYSTEM)["source"].transform("nunique") >= SEVERAL


def one_paper(seed: int) -> None:
    """All well-measured systems lose their papers at once, but for one or for none."""
    rows, random = gases().rows, np.random.default_rng(seed)
    is_tested = well_measured(rows)
    blind, found = without(rows[is_tested]), []
    for _ in range(DRAWS):
        series = rows[is_tested][SERIES].drop_duplicates()
        chosen = series.groupby(SYSTEM).sample(1, random_state=random)
        is_kept = pd.MultiIndex.from_frame(rows[SERIES]).isin(pd.MultiIndex.from_frame(chosen))
        others = rows[is_tested & ~is_kept]
        models = {"one paper": without(rows[is_tested], rows[is_kept]), "no paper": blind}
        found.append(
            pd.DataFrame({n: by_system(errors(m, others).abs(), others) for n, m in models.items()})
        )
    table = pd.concat(found).groupby(SYSTEM).mean()
    print("\n| mean of the systems' median errors in ln x | systems | one paper | no paper |")
    print("| --- " * 4 + "|")
    for name, own in (("all", table), ("CO2", table.loc["CO2"]), ("others", table.drop("CO2"))):
        one, none = own.mean()
        print(f"| {name} | {len(own)} | {one:.3f} | {none:.3f} |")


def offsets() -> pd.Series:
    """Each series' median of ln (x/x_pred), by the shipped model."""
    rows = gases().rows
    return (-errors(ilnet.load(), rows)).groupby([rows[name] for name in SERIES]).median()


def consensus(seed: int) -> None:
    """The model only carries the papers to a common state; they agree if their offsets do."""
    distances = []
    for _, own in offsets().groupby(SYSTEM):
        agreeing = own[(own - own.median()).abs() <= AGREEING]
        if len(agreeing) >= SEVERAL:
            distances.append(100 * abs(agreeing.median()))
    found = pd.Series(distances)
    print(
        f"\n{len(found)} systems have {SEVERAL} or more papers that agree. The model is a median "
        f"{found.median():.1f} % from their consensus, {found.mean():.1f} % on average and at most "
        f"{found.max():.1f} %; {(found <= 3).sum()} are within 3 %."
    )


def differences(seed: int) -> None:
    """Whether what is real survives: among well-measured liquids, and of unusual ones."""
    rows, shipped = gases().rows.query("gas == 'CO2'"), ilnet.load()
    of_co2 = offsets().loc["CO2"].groupby("liquid")
    shift = of_co2.median()[of_co2.size() >= SEVERAL]
    modelled = np.log(shipped.predict("CO2", shift.index, 313.15, 2.0)["x_pred"].to_numpy())
    print(f"\nCO2 at 313 K and 2 MPa, in {len(shift)} well-measured liquids; the spread of ln x:")
    print(f"{modelled.std():.3f} in the model, {(modelled + shift).std(ddof=0):.3f} in the papers")

    every = gases().rows
    salts = every["liquid"].map({one: ilnet.species(one) for one in {*every["liquid"]}})
    ions = [salts.map(attrgetter(f"{side}.smiles")) for side in ("cation", "anion")]
    rarest = np.minimum(*(every.groupby(ion)["liquid"].transform("nunique") for ion in ions))
    rows = every[(rarest == 1) & (every.groupby(SYSTEM)["source"].transform("nunique") == 1)]
    blind = without(rows)
    before, after = (by_system(errors(model, rows), rows) for model in (blind, shipped))
    is_unlike = by_system(blind.answer(rows)["basis"] == "guess", rows) > 0
    print(
        f"\n{len(before)} one-paper systems have an ion that no other liquid has. Of those that lie"
    )
    print(f"{FAR} or more in ln x from their relatives, the median share of the way to the paper:")
    followed = (1 - after / before)[before.abs() >= FAR]
    print(followed.groupby(is_unlike.rename("unlike all others")).agg(["size", "median"]).round(2))


def homologues(seed: int) -> None:
    shipped = ilnet.load()
    print(f"\n| largest bend in ln x, [C2mim] to [C10mim], 313 K | {' | '.join(ANIONS)} |")
    print("| --- " * (len(ANIONS) + 1) + "|")
    for gas, P in STATES.items():
        series = ([f"[C{n}mim][{anion}]" for n in range(2, 11)] for anion in ANIONS)
        ln_x = [np.log(shipped.predict(gas, liquids, 313.15, P)["x_pred"]) for liquids in series]
        print(
            f"| {gas} | "
            + " | ".join(f"{np.abs(np.diff(one, 2)).max():.3f}" for one in ln_x)
            + " |"
        )


def doubtful(seed: int) -> None:
    """How far the shipped model follows the rows that `corrections.csv` calls doubtful."""
    marked = ilnet.read("gases", keep_marks=True).merge(
        gases().rows[[*SERIES, "T_K", "P_MPa", "x"]]
    )
    rows = marked[marked[DOUBT] != ""]
    blind, shipped = (
        trained(marked[marked[DOUBT] == ""][[*SERIES, "T_K", "P_MPa", "x"]], gases().observations),
        ilnet.load(),
    )
    before, after = (by_system(-errors(model, rows), rows) for model in (blind, shipped))
    table = pd.DataFrame({"from a model without them": before, "from the shipped one": after})
    print("\nln (x/x_pred) of doubtful rows", table.round(2).to_string(), sep="\n")


def excluded(seed: int) -> None:
    """How far a model would follow the physical solubilities that `corrections.csv` excludes."""
    rows = gases().left_out.dropna(subset="P_MPa")[[*gases().rows, "reason"]]
    rows = physical(rows).drop(columns="reason")
    model = trained(pd.concat([gases().rows, rows], ignore_index=True), gases().observations)
    before, after = (by_system(-errors(one, rows), rows) for one in (ilnet.load(), model))
    table = pd.DataFrame({"from the shipped model": before, "from one with them": after})
    print("\nln (x/x_pred) of excluded rows", table.round(2).to_string(), sep="\n")


if __name__ == "__main__":
    run_parts(__doc__, one_paper, consensus, differences, homologues, doubtful, excluded)
