"""`ilnet evaluate`"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import ilnet
from ilnet.cli.configured import hydra_arguments, progress_bar, tell_if_simulated
from ilnet.cli.output import emit, tell
from ilnet.cli.sweep import show_sweep

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = ["split", "aard_pct", "bias_pct", "mae", "coverage", "median_width_pct", "rows"]
_SHOWN_IN_LOGARITHMS = ["split", "mae_ln", *(name for name in _SHOWN[1:] if name != "mae")]


@click.command(short_help="Cross-validate a model.")
@hydra_arguments
def evaluate(overrides: tuple[str, ...], config_dir: Path | None, as_json: bool) -> None:
    """Predict held-out rows with models trained without them, and report the errors.

    \b
    ilnet evaluate model=hybrid data=ucrail split=system seed=0 output=held_out
    ilnet evaluate data=gases data.gas=H2S model=mlp,hybrid,eos split=source output=study

    It takes the keys of `ilnet train`, and folds=5. Split at random, by species or by source, each
    row is held out once. With split=interior, the default for solubility, only the points inside
    isotherms are, and with split=ends only their ends. On ucrail, seed=0 uses ilnet's fixed folds.

    Lists make it a sweep over the same folds, which resumes and reports as `ilnet sweep` does.
    """
    from ilnet.experiments.sweep import Sweep

    with progress_bar() as progress:
        result = ilnet.evaluate(*overrides, config_dir=config_dir, progress=progress)
    if isinstance(result, Sweep):
        show_sweep(result, as_json)
        return
    emit(_summary(result.metrics, as_json).round(4), readable=True, as_json=as_json)
    tell(_which_rows(result.metrics))
    tell_if_simulated(result.metrics["data"]["simulated"])
    tell(f"Wrote {result.folder / 'predictions.csv'} and {result.folder / 'metrics.json'}")


def _summary(metrics: dict[str, Any], as_json: bool) -> "pd.DataFrame":
    """A line by row, and two with each system counted once. JSON keeps them in one record."""
    import pandas as pd

    from ilnet.data.properties import property_named

    measured = property_named(metrics["property"])
    shown = _SHOWN_IN_LOGARITHMS if measured.is_logarithmic else _SHOWN
    by_row, by_system = {name: metrics[name] for name in shown}, metrics["by_system"]
    systems = "systems" if measured.has_solute else "salts"
    counted = {
        how: {name: value for name, value in by_system[how].items() if name in shown}
        for how in ("mean", "median")
    }
    if as_json:
        once = {f"system_{how}_{n}": v for how, own in counted.items() for n, v in own.items()}
        return pd.DataFrame([by_row | once | {"systems": by_system["systems"]}])
    lines = [
        by_row | own | {"over": f"{by_system['systems']} {systems}, {how}"}
        for how, own in counted.items()
    ]
    return pd.DataFrame([by_row | {"over": "rows"}, *lines])


def _which_rows(metrics: dict[str, Any]) -> str:
    from ilnet.data.properties import property_named
    from ilnet.data.splits import UNIT_NAMES

    measured = property_named(metrics["property"])
    rows, never, split = metrics["rows"], metrics["rows_never_held_out"], metrics["split"]
    unanswered = metrics["rows_unanswered"]
    text = f"Scored all {rows:,} rows."
    reasons = [f"split={split} holds out only the {UNIT_NAMES[split]}"] * (never > 0)
    reasons += [f"the model has no answer for {unanswered:,}"] * (unanswered > 0)
    if reasons:
        text = f"Scored {rows:,} of {rows + never + unanswered:,} rows: {', and '.join(reasons)}."
    if metrics["scored_rows"] < rows:
        text += f" Percentages are over the {metrics['scored_rows']:,} with "
        text += f"{measured.column} ≥ {measured.scored_from:g}."
    return text
