import numpy as np
import pandas as pd
import pytest

from ilnet.arrays import combinations, factorize, may_be_text


@pytest.mark.parametrize("rows", [0, 5, 9000])
def test_factorize_is_pandas_own_on_shared_and_on_separate_objects(rows):
    random = np.random.default_rng(rows)
    pool = np.array(["CO2", "NH3", "", 1.5, None, np.nan], object)
    values = pool[random.integers(len(pool), size=2 * rows)][::2]
    values[::3] = ["".join(["C", "O2"]) for _ in values[::3]]  # equal, at other addresses
    for found, expected in zip(factorize(values), pd.factorize(values), strict=True):
        assert found.tolist() == expected.tolist()


def test_combinations_of_more_columns_than_a_number_has_bits():
    rows = np.random.default_rng(0).integers(2, size=(150, 1)).repeat(150, axis=1)
    rows[np.arange(150), np.arange(150) // 2] ^= 1
    kinds, examples = combinations([(column, 2) for column in rows.T])
    assert len(examples) == len(np.unique(rows, axis=0))
    assert (rows[examples][kinds] == rows).all()


def test_no_text_hides_among_floats():
    values = np.arange(9000.0).astype(object)
    values[[0, 4321, 8999]] = "T/K", "", "n/a"
    mask = may_be_text(values)
    assert mask[[0, 4321, 8999]].all()
    assert not mask[2500]
