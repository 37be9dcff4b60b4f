"""`python -m ilnet.models.properties.rebuild` regresses the packaged coefficients again.

It needs TC_Norm.csv and speed_of_sound.csv in the folder that ILNET_DATA names.
"""

from typing import Any

import pandas as pd
import torch

from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.data import ReadOptions, read_property
from ilnet.data.datasets import load_conductivity, locate
from ilnet.files import write_json
from ilnet.models.checkpoint import describe_data
from ilnet.models.properties.model import PropertyModel
from ilnet.models.properties.refit import fit_pure, refit
from ilnet.properties.conductivity import PlainWu, Wu
from ilnet.properties.packaged import REFITTED, printed_reference_speeds
from ilnet.properties.reference_speed import measured_reference_speeds
from ilnet.properties.sound import (
    REFERENCE_SPEED,
    REFERENCE_T,
    SPEED,
    ReferenceSpeed,
    RefittedVakili,
)

_CONDUCTIVITY_DATA = "TC_Norm.csv, compiled by Qiu and co-workers for ILBERT"
_SOUND_DATA = "speed_of_sound.csv, apparently from NIST ILThermo; its liquids are model-labelled"


def load_sound() -> pd.DataFrame:
    options = ReadOptions(columns=("smiles=liquid", "name="))
    return read_property(locate("speed_of_sound.csv"), SPEED, options)


def reference_speed_table(sound: pd.DataFrame) -> pd.DataFrame:
    """One row for each liquid whose u0 is measured in `sound` or printed by Vakili."""
    speeds = printed_reference_speeds() | measured_reference_speeds(sound)
    table = pd.DataFrame({"liquid": list(speeds), REFERENCE_SPEED: list(speeds.values())})
    return table.assign(T_K=REFERENCE_T, P_MPa=ATMOSPHERE)


def rebuild() -> None:
    conductivity, sound = load_conductivity(), load_sound()
    speeds = reference_speed_table(sound)
    estimator = fit_pure(ReferenceSpeed, speeds, torch.device("cpu"))
    estimator.data = describe_data("u0", speeds)
    sources = [
        (refit(conductivity, Wu.name), _CONDUCTIVITY_DATA),
        (refit(conductivity, PlainWu.name), _CONDUCTIVITY_DATA),
        (refit(sound, RefittedVakili.name), _SOUND_DATA),
        (estimator, f"Table 4 of Vakili, Sanjari and Jali (2015), and {_SOUND_DATA}"),
    ]
    write_json(REFITTED, {model.correlation.name: _entry(model, name) for model, name in sources})


def _entry(model: PropertyModel, source: str) -> dict[str, Any]:
    """The measured u0 stay out: only coefficients and error figures are ours to ship."""
    return {
        "source": "refitted for ilnet, not the paper's coefficients",
        "data": model.data | {"name": source},
        "metrics": model.metrics,
        "correlation": model.correlation.stored(),
    }


if __name__ == "__main__":
    rebuild()
