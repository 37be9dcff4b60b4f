import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from ilnet.data.isotherms import WIDEST_SPAN_K, isotherm_ids


def table(T, **columns):
    return pd.DataFrame({"gas": "R-32", "liquid": "[bmim][PF6]", "source": "", "T_K": T} | columns)


def test_wandering_temperatures_stay_together():
    T = [303.9, 302.2, 313.0, 303.1, 312.2, 314.1, 298.15]
    assert isotherm_ids(table(T)).tolist() == [1, 1, 2, 1, 2, 2, 0]


def test_systems_and_sources_stay_apart():
    rows = table([300.0] * 4, gas=["CO2", "CO2", "CO2", "R-32"], source=["a", "b", "a", "a"])
    assert isotherm_ids(rows).tolist() == [0, 1, 0, 2]


def test_source_is_optional_and_a_table_may_be_empty():
    assert isotherm_ids(table([300.0, 310.0]).drop(columns="source")).tolist() == [0, 1]
    assert isotherm_ids(table([300.0])[:0]).tolist() == []


@given(st.lists(st.floats(290, 310), min_size=1, max_size=40), st.randoms())
def test_a_ramp_is_cut_the_same_way_in_any_order(T, random):
    rows = table(T)
    ids = isotherm_ids(rows)
    assert rows.groupby(ids)["T_K"].agg(np.ptp).max() <= WIDEST_SPAN_K
    order = random.sample(range(len(T)), len(T))
    assert isotherm_ids(rows.iloc[order]).tolist() == ids[order].tolist()
