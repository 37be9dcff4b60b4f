"""What the thesis shows of its networks, for the configurations of a sweep that match them."""

from pathlib import Path

import pandas as pd

from ilnet.data.splits import isotherm_positions
from ilnet.experiments.settings import labels
from ilnet.experiments.sweep import Sweep
from ilnet.metrics import deviations

_PRINTED = Path(__file__).parent / "tables" / "thesis_networks.csv"
_FEWEST_WIDTHS = 3  # that make a scan


def printed_figures(configurations: pd.DataFrame) -> pd.DataFrame:
    """The thesis's figures, for each configuration that trained one of its networks on its data."""
    keys = ["split", "quality", "model.descriptors", "model.hidden"]
    printed = pd.read_csv(_PRINTED, comment="#").set_index(keys).add_prefix("printed_")
    usual = {"data.name": "thesis", "data.plus": "[]", "features": "critical", "control": False}
    usual |= {"nested": False, "train_fraction": 1, "areas": "published"}
    is_comparable = (configurations[list(usual)] == pd.Series(usual)).all(axis=1)
    is_comparable &= configurations[["data.path", "data.gas", "data.liquid"]].isna().all(axis=1)
    wanted = pd.MultiIndex.from_frame(configurations.reindex(columns=keys))
    return printed.reindex(wanted).set_axis(configurations.index).where(is_comparable, axis=0)


def first_layer_scan(configurations: pd.DataFrame, settings: list[str]) -> pd.DataFrame:
    """The largest set that differs only in the `width` of the first layer, if any does."""
    networks = configurations[configurations["model.kind"] == "mlp"]
    if networks.empty:
        return networks
    widths = networks["model.hidden"].str.extract(r"\[(?P<width>\d+)(?P<rest>.*)")
    family = labels(networks, [key for key in settings if key != "model.hidden"]) + widths["rest"]
    scan = networks.assign(width=widths["width"].astype(int))[family == family.mode()[0]]
    return scan.sort_values("width") if len(scan) >= _FEWEST_WIDTHS else scan[:0]


def errors_at_ends(sweep: Sweep, runs: pd.DataFrame) -> pd.DataFrame:
    """For each configuration that was trained without ends of isotherms, its error at each end."""
    rows = []
    for _, run in runs[(runs["split"] == "ends") & ~runs["nested"].astype(bool)].iterrows():
        predictions = sweep.predictions(run["run"])
        position = isotherm_positions(predictions).where(predictions["split"] == "test")
        ends = {end: predictions[position == end] for end in ("low", "high")}
        errors = {end: deviations(own["x_pred"], own["x"]).aard_pct for end, own in ends.items()}
        rows.append({"configuration": run["configuration"], **errors})
    found = pd.DataFrame(rows, columns=["configuration", "low", "high"]).groupby("configuration")
    return found.mean().add_suffix("_aard_pct").join(found.std().add_suffix("_aard_pct_sd"))
