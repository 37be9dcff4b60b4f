import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ilnet.errors import InputError
from ilnet.files import refuse_overwrite, stream_csv, to_json, write_xlsx, written_whole


@given(st.lists(st.tuples(st.text('ab,"\n é', min_size=1), st.floats(-1e9, 1e9) | st.just(np.nan))))
def test_pandas_reads_back_what_is_written(rows):
    table, stream = pd.DataFrame(rows, columns=["text", "number"]), io.StringIO()
    stream_csv(stream, table)
    read = pd.read_csv(io.StringIO(stream.getvalue()), dtype={"number": float})
    assert read["text"].tolist() == table["text"].tolist()
    assert read["number"].tolist() == pytest.approx(table["number"].tolist(), nan_ok=True)


def test_formulas_stay_text_and_numbers_stay_numbers(tmp_path):
    table, stream = pd.DataFrame({"=head": ["=1+1", "@SUM(A1)", " -2+3", "-2.5"]}), io.StringIO()
    stream_csv(stream, table)
    assert stream.getvalue().splitlines() == ["'=head", "'=1+1", "'@SUM(A1)", "' -2+3", "-2.5"]
    write_xlsx(tmp_path / "a.xlsx", table.assign(x=[1.5, np.nan, 2, 3]))
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [("=1+1", "s"), (1.5, "n")]


def test_json_is_strict():
    assert to_json([np.float64("nan"), np.int64(2)]).split() == ["[", "null,", "2", "]"]


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), written_whole(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_an_input_is_recognised_through_a_link(tmp_path):
    (tmp_path / "in.csv").touch()
    (tmp_path / "out.csv").symlink_to("in.csv")
    with pytest.raises(InputError, match="is an input"):
        refuse_overwrite([tmp_path / "out.csv"], [None, tmp_path / "in.csv"])
