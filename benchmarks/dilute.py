"""The hybrid at low pressure: Henry's law, and water in liquids whose anion it has not seen.

    python -m benchmarks.dilute [henrys_law] [water] [--seed N]

`water` trains five models. Each lacks every kind of measurement of a fifth of the anions.
"""

import numpy as np
import pandas as pd
from thermo import VaporPressure

import ilnet
from benchmarks.fitting import gases, physical, trained
from benchmarks.parts import run_parts
from ilnet import chemistry
from ilnet.data.observations import Kind
from ilnet.data.splits import draw_folds, not_held_out
from ilnet.experiments.folds import FOLDS
from ilnet.inference.solubility import SolubilityPredictor
from ilnet.thermo import R

WATER_CAS = "7732-18-5"
NARROWEST_K = 20.0  # of a series that gives an enthalpy


def henrys_law(seed: int) -> None:
    model = ilnet.load()
    measured = [liquid for gas, liquid in model.domain.systems if gas == "O=C=O"]
    known = [liquid.name for liquid in chemistry.known_liquids()]
    for name, every in (("measured with CO2", measured), ("known", known)):
        liquids = physical(pd.DataFrame({"gas": "CO2", "liquid": every}))["liquid"].tolist()
        low, high = (P / model.predict("CO2", liquids, 313, P)["x_pred"] for P in (0.005, 0.2))
        share = 100 * (low / high).between(0.8, 1.05).mean()
        print(
            f"P/x at 0.005 MPa is 0.8 to 1.05 of that at 0.2 in {share:.1f} % of {len(low)} {name}"
        )
    x = model.predict("CO2", [f"[C{n}mpyr][Tf2N]" for n in range(3, 11)], 313, 0.1)["x_pred"]
    print(f"[C3mpyr] to [C10mpyr][Tf2N] span a factor of {x.max() / x.min():.2f} at 1 bar")


def water(seed: int) -> None:
    """H = γ∞ Psat, and ΔH = R d ln H / d(1/T) over each paper's temperatures."""
    rows, observed = (one.query("gas == 'H2O'") for one in (gases().rows, gases().observations))
    dilute = observed[observed["kind"] == Kind.ACTIVITY_COEFFICIENT]
    dilute = dilute.assign(
        H=dilute["value"] * dilute["T_K"].map(VaporPressure(CASRN=WATER_CAS)) / 1e6
    )
    parts = []
    for _, held_out in dilute.groupby(draw_folds(dilute, "anion", FOLDS, seed)):
        seen = (not_held_out(one, held_out, "anion") for one in (rows, observed))
        parts.append(_with_predictions(trained(*seen, calibration_folds=FOLDS), held_out))

    print("\n| water | points | H, factor | inside % | series | ΔH, kJ/mol | inside % |")
    print("| --- " * 7 + "|")
    fitted = _with_predictions(ilnet.load(), dilute)
    for name, own in (("anion held out", pd.concat(parts)), ("trained on", fitted)):
        factor, heats = np.exp(np.log(own["henry_MPa"] / own["H"]).abs().median()), _enthalpies(own)
        print(
            f"| {name} | {len(own)} | {factor:.2f} | {_inside(own, 'H', 'henry_MPa'):.0f} "
            f"| {len(heats)} | {(heats['dH_kJ_mol'] - heats['dH']).abs().median():.1f} "
            f"| {_inside(heats, 'dH', 'dH_kJ_mol'):.0f} |"
        )


def _with_predictions(model: SolubilityPredictor, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.join(model.answer(rows.assign(P_MPa=1e-7), derivatives=True))


def _enthalpies(rows: pd.DataFrame) -> pd.DataFrame:
    columns = ["dH_kJ_mol", "dH_kJ_mol_low", "dH_kJ_mol_high"]
    series = [
        [R / 1000 * np.polyfit(1 / own["T_K"], np.log(own["H"]), 1)[0], *own[columns].mean()]
        for _, own in rows.groupby(["liquid", "source"])
        if np.ptp(own["T_K"]) >= NARROWEST_K
    ]
    return pd.DataFrame(series, columns=["dH", *columns])


def _inside(rows: pd.DataFrame, measured: str, predicted: str) -> float:
    rows = rows.dropna(subset=f"{predicted}_low")
    return 100 * rows[measured].between(rows[f"{predicted}_low"], rows[f"{predicted}_high"]).mean()


if __name__ == "__main__":
    run_parts(__doc__, henrys_law, water)
