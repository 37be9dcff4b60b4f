"""`ilnet evaluate`"""

from pathlib import Path

import click

from ilnet.cli.configured import hydra_arguments, progress_bar, tell_if_simulated
from ilnet.cli.output import emit, tell

_SHOWN = ["split", "aard_pct", "bias_pct", "mae", "coverage", "median_width_pct", "rows"]


@click.command(short_help="Cross-validate a model.")
@hydra_arguments
def evaluate(overrides: tuple[str, ...], config_dir: Path | None, as_json: bool) -> None:
    """Predict every row with a model trained without it, and report the errors.

    \b
    ilnet evaluate model=hybrid data=ucrail split=system seed=0 output=held_out

    It takes the keys of `ilnet train`, and folds=5. On ucrail, seed=0 uses the published folds.
    """
    import pandas as pd

    from ilnet.training.compose import compose
    from ilnet.training.evaluate import cross_validate

    config = compose(overrides, config_dir)
    with progress_bar() as progress:
        result = cross_validate(config, progress)
    emit(pd.DataFrame([result.metrics])[_SHOWN].round(4), readable=True, as_json=as_json)
    tell_if_simulated(result.metrics["data"]["simulated"])
    tell(f"Wrote {result.folder / 'predictions.csv'} and {result.folder / 'metrics.json'}")
