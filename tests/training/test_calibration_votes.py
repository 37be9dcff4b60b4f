"""Whose errors set an interval's scale."""

import numpy as np
import pandas as pd

from ilnet.models.domain import Novelty
from ilnet.training.calibration import interval_scales


def test_by_system_one_well_measured_liquid_does_not_outvote_twenty():
    liquids = ["common"] * 500 + [f"rare {n}" for n in range(20)]
    rows = pd.DataFrame(
        {"gas": "CO2", "liquid": liquids, "error": np.repeat([1.0, 3.0], [500, 20])}
    )
    rows = rows.assign(family=0, is_own_source=0, novelty=Novelty.NEW_LIQUID.value)
    by_row, by_system = (
        interval_scales(one, 1)[0, 0, Novelty.NEW_LIQUID]
        for one in (rows, rows.assign(voter=rows["liquid"].factorize()[0]))
    )
    assert (by_row, by_system) == (1, 3)
