import pytest
import torch

from ilnet.experiments.compose import compose
from ilnet.files import bundled


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("restart=5", "did you mean restarts?"),
        ("epochs=5", "did you mean model.epochs?"),
        ("model.members=2", "belongs to another model"),
        ("restarts=many", "restarts"),
        ("restarts=0", "at least 1"),
        ("quality=best", "tc, tc_nfc, all"),
        ("quality=tc,all", "ilnet sweep"),
        ("model.descriptors=7", "4, 5, 6"),
        ("model.hidden=[6,0]", "positive widths"),
        ("model.hidden=6", "model.hidden"),
        ("model.hidden=[6,", "write key=value"),
        ("data=mine.csv", "data.path=FILE"),
        ("data.path=absent.csv", "absent.csv"),
        ("verdicts=printed", "data=thesis"),
        ("+colour=red", "colour"),
        ("thesis", "write key=value"),
        ("trainer.accelerator=tpu", "cpu, gpu"),
        ("trainer.max_epoch=5", "did you mean trainer.max_epochs?"),
        ("trainer.logger=false", "write logger="),
        ("trainer.precision=7", "trainer: "),
        ("model.hiden=[2]", "did you mean model.hidden?"),
        ("model.epochs=1.5", "whole number"),
        ("model=logistic", "plugins=[FILE]"),
        ("model=wu", "property=conductivity"),
        ("data=sound", "property=sound"),
        ("features=shape", "critical, groups, ions"),
        ("optimizer=sgd", "adam, adamw, lbfgs, lm, trainlm"),
        ("optimizer.lr=0.1", "optimizer=trainlm has no setting lr"),
        ("optimizer.decrease=2", "decrease < 1"),
        ("batch_size=32", "all rows at once"),
        ("plugins=[absent.py]", "absent.py: there is no such file"),
    ],
)
def test_a_mistake_gets_a_short_message(ilnet_cli, override, message):
    stderr = ilnet_cli("train", override, status=2).stderr
    assert message in stderr
    assert len(stderr.splitlines()) <= 2


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")
@pytest.mark.parametrize("command", ["train", "sweep", "evaluate"])
def test_an_absent_gpu_is_a_clear_error(ilnet_cli, command):
    assert "asks for a GPU" in ilnet_cli(command, "trainer.accelerator=gpu", status=2).stderr


@pytest.mark.parametrize("text", ["a=b/lr=0.1.ckpt", "my data (2).csv", "it's [new].csv", "${x}"])
def test_paths_are_not_read_as_grammar(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "${x}").touch()  # or it would be an interpolation
    config = compose(["model=hybrid", f"output={text}", f"model.init={text}", f"data.path={text}"])
    assert config.output == config.model["init"] == config.data.path == text


def test_names_are_not_read_as_grammar():
    assert compose(["data.liquid=[P6,6,6,14][Cl]"]).data.liquid == "[P6,6,6,14][Cl]"
    data = compose(["data.at=25 C, 1 bar", "data.columns=[p2=P/bar,x_old=]"]).data
    assert (data.at, data.columns) == ("25 C, 1 bar", ["p2=P/bar", "x_old="])


def test_a_users_folder_extends_the_groups(tmp_path):
    for name, text in {
        "model/deep": "defaults: [mlp, _self_]\nhidden: [4, 4, 4]",
        "experiment/mine": "# @package _global_\ndefaults:\n  - override /model: deep\nseed: 3",
    }.items():
        (tmp_path / name).parent.mkdir()
        (tmp_path / f"{name}.yaml").write_text(text)
    config = compose(["experiment=mine"], tmp_path)
    assert (config.model["hidden"], config.model["epochs"], config.seed) == ([4, 4, 4], 900, 3)


def test_every_bundled_experiment_is_valid():
    folder = bundled("conf") / "experiment"
    for path in folder.rglob("*.yaml"):
        name = path.relative_to(folder).with_suffix("").as_posix()
        assert compose([f"experiment={name}"]).data.name != "demo"


def test_the_older_name_of_a_key_reaches_any_optimiser_that_has_it():
    assert compose(["optimizer=lm", "model.optimizer.damping=1e-3"]).optimizer["damping"] == 1e-3
    assert compose(["model.goal='0.001'"]).model["goal"] == 0.001


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("sheet=Données", "Données"),
        ("sheet=Sheet1 (2)", "Sheet1 (2)"),
        ("sheet=298.10", "298.10"),
        ("temperature_unit=°C", "°C"),
        ("plus=a.csv", ["a.csv"]),
        ("plus=[données (2).csv, co2]", ["données (2).csv", "co2"]),
        ("plus=[l'essai.csv]", ["l'essai.csv"]),
        ("plus=['a,b.csv']", ["a,b.csv"]),
        ("plus=[]", []),
    ],
)
def test_names_of_sheets_units_and_files_are_text(override, expected):
    assert getattr(compose([f"data.{override}"]).data, override.partition("=")[0]) == expected
