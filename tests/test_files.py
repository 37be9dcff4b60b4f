import io
import json
import os
import stat
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ilnet.errors import InputError
from ilnet.files import refuse_overwrite, stream_csv, to_json, write_text, write_xlsx, written_whole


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


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_output_is_written_through_a_link(tmp_path, link):
    (real := tmp_path / "real.csv").write_text("old")
    link(tmp_path / "link.csv", real)
    write_text(tmp_path / "link.csv", "new")
    assert real.read_text() == "new"
    assert {file.name for file in tmp_path.iterdir()} == {"link.csv", "real.csv"}


def test_a_link_that_leads_nowhere_yet_and_one_that_loops(tmp_path):
    (tmp_path / "latest").symlink_to("runs/1.csv")
    write_text(tmp_path / "latest", "new")
    assert (tmp_path / "runs/1.csv").read_text() == "new"
    (loop := tmp_path / "loop").symlink_to("loop")
    with pytest.raises(InputError, match="cannot write"):
        refuse_overwrite([loop], [])
        write_text(loop, "new")


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_an_output_keeps_its_mode_and_is_never_more_open(tmp_path, mode):
    (path := tmp_path / "a.csv").touch()
    path.chmod(mode)
    with written_whole(path) as scratch:
        scratch.write_text("new")
        assert not stat.S_IMODE(scratch.stat().st_mode) & ~mode
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)


def test_a_pipe_gets_the_whole_output_or_nothing(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.xlsx")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        with pytest.raises(KeyboardInterrupt), written_whole(pipe) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt
        write_xlsx(pipe, pd.DataFrame({"x": [0.5]}))
        content = reader.read()
    assert content.startswith(b"PK") and pipe.is_fifo()
    assert openpyxl.load_workbook(io.BytesIO(content)).active["A2"].value == 0.5


def test_a_file_that_the_shell_has_opened_is_added_to(tmp_path):
    (log := tmp_path / "log").write_text("before\n")
    with log.open("a") as opened:
        write_text(Path(f"/dev/fd/{opened.fileno()}"), "after\n")
    assert log.read_text() == "before\nafter\n"


def test_a_name_that_is_not_utf8_can_be_written(tmp_path):
    name = b"caf\xe9.csv".decode(errors="surrogateescape")
    write_text(tmp_path / "page.html", name)
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == "caf\ufffd.csv"
    assert json.loads(to_json([name, "é"]).encode()) == [name, "é"]
