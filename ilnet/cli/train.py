"""`ilnet train`"""

from pathlib import Path

import click

import ilnet
from ilnet.cli.configured import hydra_arguments, progress_bar, tell_if_simulated
from ilnet.cli.output import emit, tell


@click.command(short_help="Train a model and save it.")
@hydra_arguments
def train(overrides: tuple[str, ...], config_dir: Path | None, as_json: bool) -> None:
    """Train a model, and write its checkpoint, predictions and metrics.

    \b
    ilnet train data=thesis quality=tc_nfc model.hidden=[6,8] restarts=50 output=run
    ilnet train model=hybrid data.path=mine.xlsx model.init=default output=tuned
    ilnet train plugins=[mine.py] model=logistic features=reduced optimizer=lm output=run
    ilnet train run/config.yaml output=again

    \b
    property=   solubility, activity, conductivity or sound
    data=       demo (simulated), gases, or any of `ilnet data list`; data.path=FILE for yours
    model=      mlp (the thesis's network), hybrid or eos; `ilnet parts` lists all
    features=   critical, groups, molecular, polar_sites, or a list of them
    optimizer=  trainlm, lm, adam or lbfgs
    logger=     csv, tensorboard or none
    quality=    all, tc_nfc or tc
    split=      interior, ends, random, system, liquid, gas or source
    seed=, output=, trainer.accelerator=gpu; docs/reference/config.md lists every key

    If it is interrupted, the same command goes on from where it stopped.
    """
    import pandas as pd

    from ilnet.data.splits import PARTS

    with progress_bar() as progress:
        result = ilnet.train(*overrides, config_dir=config_dir, progress=progress)
    errors = pd.DataFrame([{"split": part, **result.metrics[part]} for part in PARTS])
    emit(errors[errors["rows"] > 0].round(4), readable=True, as_json=as_json)
    tell_if_simulated(result.metrics["data"]["simulated"])
    tell(f"Wrote {result.folder / 'model.ckpt'} ({result.metrics['parameters']:,} parameters)")
