"""Commands on Windows, on a full disk, and with names that are not UTF-8."""

import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from ilnet.cli.main import main
from ilnet.experiments.jobs import Job, summary_of

ROW = "gas,liquid,T_K,P_MPa,x\nCO2,[bmim][PF6],300,1,0.15\n"
needs_full_disk = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def test_windows_does_not_take_a_name_for_a_pattern_of_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("iN").mkdir()  # which [bmim][Tf2N] matches
    Path("a.csv").write_text("gas,T_K,P_MPa,x\nCO2,300,1,0.15\n")
    monkeypatch.setattr("click.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    arguments = ["ilnet", "data", "convert", "a.csv", "--liquid", "[bmim][Tf2N]"]
    monkeypatch.setattr(sys, "argv", arguments)
    main(standalone_mode=False)
    assert "CO2,[bmim][Tf2N],300" in capsys.readouterr().out


@needs_full_disk
def test_an_output_file_on_a_full_disk(ilnet_cli, write):
    result = ilnet_cli("data", "convert", write(ROW), "--output", "/dev/full", status=2)
    assert result.stderr == "Error: cannot write /dev/full: No space left on device\n"


@needs_full_disk
@pytest.mark.parametrize("is_help", [False, True])
def test_standard_output_on_a_full_disk(write, monkeypatch, capsys, is_help):
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        with pytest.raises(SystemExit, match="2"):
            main(["--help"] if is_help else ["data", "convert", str(write(ROW))])
    assert capsys.readouterr().err == "Error: cannot write the output: No space left on device\n"


def test_a_sweep_of_a_file_whose_name_is_not_utf8():
    path = b"caf\xe9.csv".decode(errors="surrogateescape")
    config = {"data": {"path": path}, "train_fraction": 1, "nested": False, "areas": None}
    summary = summary_of([Job("", [], config)])
    assert summary["data.name"].tolist() == ["caf\ufffd.csv"]
