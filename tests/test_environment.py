"""`--species` and a sweep's settings reach the code as values, and leave `os.environ` alone."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import ilnet
from ilnet import environment

SPECIES = '[liquids."[bmim][PF6]"]\nTc_K = 900\n'


def test_a_given_value_takes_the_place_of_its_variable_in_one_thread(tmp_path, monkeypatch):
    monkeypatch.setenv("ILNET_DATA", "set")
    with environment.using({"ILNET_DATA": "given"}), ThreadPoolExecutor() as other:
        assert environment.data_folder() == "given"
        assert other.submit(environment.data_folder).result() == "set"
    assert environment.data_folder() == "set"


@pytest.mark.slow
def test_a_sweeps_workers_get_the_species_file_without_the_environment(
    ilnet_cli, data_file, monkeypatch
):
    Path("mine.toml").write_text(SPECIES)
    before, seen, prepare = dict(os.environ), [], ilnet.Model.prepare
    monkeypatch.setattr(
        ilnet.Model,
        "prepare",
        lambda *rows: seen.append(os.getenv("ILNET_SPECIES")) or prepare(*rows),
    )
    run = ("data.path=mine.csv", "split=random", "restarts=1", "model.epochs=1")
    for launcher in ("basic", "joblib"):
        output = (f"hydra/launcher={launcher}", f"output={launcher}")
        ilnet_cli("--species", "mine.toml", "sweep", *run, *output)
        (name,) = pd.read_csv(f"{launcher}/summary.csv")["run"]
        constants = ilnet.load(f"{launcher}/runs/{name}").domain.constants
        assert constants[ilnet.species("[bmim][PF6]").smiles]["Tc"] == 900
    assert set(seen) == {None}
    assert {k: v for k, v in os.environ.items() if "ILNET" in k}.items() <= before.items()
