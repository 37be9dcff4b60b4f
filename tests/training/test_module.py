"""The module and the data module under a user's own trainer."""

from functools import partial

import lightning
import pandas as pd
import pytest
import torch
from lightning.pytorch.callbacks import Callback, EarlyStopping, LambdaCallback, ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger

import ilnet
from ilnet import registry
from ilnet.errors import InputError
from ilnet.metrics import deviations
from tests.support.tables import measurements

OPTIMIZERS = ["trainlm", "lm", "adam", "lbfgs"]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def data():
    return ilnet.DataModule(measurements(), split="random", validation_fraction=0.2)


def trainer(epochs, **arguments):
    quiet = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}
    quiet["enable_checkpointing"] = "callbacks" in arguments
    return lightning.Trainer(max_epochs=epochs, accelerator="cpu", **(quiet | arguments))


def network(optimizer="lm", restarts=3, **arguments):
    torch.manual_seed(0)
    return ilnet.Module(ilnet.MLP("critical", hidden=[3]), optimizer, restarts, **arguments)


def aard(model, rows):
    return deviations(model(ilnet.States.of(rows)).detach(), rows["x"]).aard_pct


def part(data, name):
    return data.rows[data.rows["split"] == name]


@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@pytest.mark.parametrize("kind", ["mlp", "logistic"])
def test_any_model_learns_with_any_optimiser_and_logs_each_epoch(kind, optimizer, data, plugin):
    registry.load_plugins([plugin])
    torch.manual_seed(0)
    module = ilnet.Module(registry.lookup("model", kind)("critical"), optimizer, restarts=2)
    fitting = trainer(12, logger=CSVLogger("logs"))
    fitting.fit(module, data)
    log = pd.read_csv("logs/lightning_logs/version_0/metrics.csv").groupby("epoch").first()
    assert log[["train/loss", "val/aard", "val/mae"]].notna().all(axis=None)
    assert len(log) == 12
    assert log["train/loss"].iloc[-1] < log["train/loss"].iloc[0] * 0.8
    assert log["val/aard"].iloc[-1] == pytest.approx(aard(module.model, part(data, "validation")))
    assert optimizer in ("trainlm", "lm") or log["val/aard"].is_monotonic_decreasing

    (found,) = fitting.test(module, data, verbose=False)
    assert set(found) == {"test/aard", "test/mae", "test/mae_ln"}
    assert found["test/aard"] == pytest.approx(aard(module.model, part(data, "test")))
    (values,) = fitting.predict(module, data)
    torch.testing.assert_close(values, module(ilnet.States.of(data.rows)))


def test_validation_rows_choose_the_restart(data):
    module = network("trainlm", restarts=5)
    trainer(4).fit(module, data)
    rows, chosen, errors = part(data, "validation"), module.model.weights.detach().clone(), []
    for weights in module.restarts.weights[0].detach():
        module.model.weights = weights
        errors.append(aard(module.model, rows))
    assert len(set(errors)) == 5
    assert torch.equal(chosen, module.restarts.weights[0][errors.index(min(errors))])


def test_lm_keeps_the_weights_whose_worse_error_was_least(data):
    module, seen, rows = network("lm", restarts=4), [], []

    class Watch(Callback):
        def on_train_epoch_end(self, *_):
            seen.extend(module.restarts.weights[0].detach().clone())

    trainer(25, callbacks=[Watch()]).fit(module, data)
    chosen, parts = module.model.weights.detach().clone(), ("train", "validation")
    for weights in seen:
        module.model.weights = weights
        rows.append([aard(module.model, part(data, name)) for name in parts])
    errors = torch.tensor(rows)
    assert (errors[:, 0] > errors[:, 1]).any()
    assert torch.equal(chosen, seen[errors.amax(dim=1).argmin()])


@pytest.mark.parametrize("optimizer", ["trainlm", "adam"])
def test_stopping_early_or_saving_part_way_keeps_the_best_so_far(optimizer, data):
    every, module = ModelCheckpoint(save_top_k=-1, every_n_train_steps=1), network(optimizer)
    stopping = EarlyStopping("val/aard", patience=3, min_delta=1e3)
    fitting = trainer(50, callbacks=[every, stopping], logger=CSVLogger("logs"))
    fitting.fit(module, data)
    assert fitting.current_epoch == 4
    logged = pd.read_csv("logs/lightning_logs/version_0/metrics.csv")["val/aard"].dropna()
    saved = [f"{every.dirpath}/epoch={epoch}-step={epoch + 1}.ckpt" for epoch in range(4)]
    errors = [aard(ilnet.load(path).model, part(data, "validation")) for path in saved]
    assert errors == pytest.approx(logged.tolist())
    assert aard(module.model, part(data, "validation")) == pytest.approx(errors[-1])
    assert errors[-1] < errors[0]


@pytest.mark.parametrize(
    ("make", "batch_size"),
    [
        *((partial(network, name), None) for name in OPTIMIZERS),
        (partial(network, "adam"), 64),
        (lambda: ilnet.Module(ilnet.Hybrid(calibration_folds=2)), None),
    ],
)
def test_a_resumed_fit_ends_where_an_unbroken_one_does(make, batch_size):
    data = ilnet.DataModule(measurements(["R-32"]), split="random", batch_size=batch_size)
    whole, resumed, every = make(), make(), ModelCheckpoint(filename="{epoch}", save_top_k=-1)
    trainer(6, callbacks=[every]).fit(whole, data)
    trainer(6).fit(resumed, data, ckpt_path=f"{every.dirpath}/epoch=2.ckpt")
    torch.testing.assert_close(resumed.state_dict(), whole.state_dict(), equal_nan=True)
    assert resumed.checkpoint().metrics["epochs"] == 6


def test_a_checkpoint_gives_back_the_module_which_can_be_tested_and_trained_on(data):
    best, module = ModelCheckpoint(monitor="val/aard"), network(damping=0.5)
    fitting = trainer(5, callbacks=[best])
    fitting.fit(module, data)
    loaded = ilnet.Module.load_from_checkpoint(best.best_model_path)
    assert (loaded.method, loaded.rules) == (module.method, module.rules)
    expected = fitting.test(module, data, ckpt_path="best", verbose=False)
    assert trainer(1).test(loaded, data, verbose=False) == expected
    assert trainer(1).test(network(), data, best.best_model_path, verbose=False) == expected

    before = aard(loaded.model, part(data, "train"))
    trainer(10).fit(loaded, data)
    assert aard(loaded.model, part(data, "train")) < before
    assert loaded.checkpoint().metrics["started_from"]["rows"] == len(data.rows)


def test_loading_imports_nothing_that_the_file_names(data, tmp_path, monkeypatch):
    fitting = trainer(1)
    fitting.fit(network(), data)
    fitting.save_checkpoint("plain.ckpt")
    (tmp_path / "trap.py").write_text("open('ran', 'w').close()\ndef f(*_, **__): ...")
    monkeypatch.syspath_prepend(tmp_path)
    content = torch.load("plain.ckpt", weights_only=True)
    content["hyper_parameters"] |= {"_instantiator": "trap.f", "settings": {"_target_": "trap.f"}}
    torch.save(content, "altered.ckpt")
    assert ilnet.Module.load_from_checkpoint("altered.ckpt").method.is_least_squares
    content["ilnet"]["kind"] = "trap.f"
    torch.save(content, "altered.ckpt")
    with pytest.raises(InputError, match=r"model 'trap\.f' is not registered"):
        ilnet.Module.load_from_checkpoint("altered.ckpt")
    assert not (tmp_path / "ran").exists()


def test_an_epoch_of_batches_is_one_pass_over_the_rows_with_any_optimiser_of_torchs():
    data, seen = ilnet.DataModule(measurements(), split="random", batch_size=50), []
    note = LambdaCallback(on_train_batch_start=lambda _, __, batch, ___: seen.append(batch.y))
    module = network(partial(torch.optim.SGD, lr=0.1))
    trainer(2, callbacks=[note], gradient_clip_val=1.0).fit(module, data)
    first, second = torch.cat(seen).chunk(2)
    assert sorted(first.tolist()) == sorted(second.tolist()) == sorted(part(data, "train")["x"])
    assert not torch.equal(first, second)
    assert module.checkpoint().metrics["epochs"] == 2


def test_dropout_and_batch_norm_train_and_are_switched_off_to_judge(data):
    class Modern(ilnet.Model):
        def __init__(self, features):
            super().__init__(features)
            layers = torch.nn.Linear(8, 4), torch.nn.BatchNorm1d(4), torch.nn.Dropout(0.2)
            self.layers = torch.nn.Sequential(*layers, torch.nn.Linear(4, 1))

        def forward(self, states):
            return self.unscaled(self.layers(self.inputs(states)).squeeze(1))

    module = ilnet.Module(Modern("critical"), "adam", restarts=3, lr=0.1)
    with pytest.warns(ilnet.InputWarning, match="batch norm"):
        trainer(10).fit(module, data)
    judged = module.restarts.board.scores[0].item()
    assert aard(module.model.eval(), part(data, "validation")) == pytest.approx(judged)
    assert module.model.layers[1].running_mean.abs().sum() > 0


def test_the_data_module_splits_as_the_command_does():
    run = ilnet.train("restarts=1", "model.epochs=1", "quality=tc_nfc", "seed=3", "logger=none")
    expected = pd.read_csv(run.folder / "predictions.csv")["split"]
    assert ilnet.DataModule("demo", seed=3, quality="tc_nfc").rows["split"].tolist() == [*expected]


def test_what_cannot_work_says_why(data):
    with pytest.raises(InputError, match="choose adam, adamw or lbfgs"):
        trainer(1).fit(ilnet.Module(ilnet.Hybrid(), "lm"), data)
    with pytest.raises(InputError, match=r"give the ilnet\.DataModule itself"):
        trainer(1).fit(network(), data.train_dataloader())
    with pytest.raises(InputError, match="adam, adamw, lbfgs, lm, trainlm"):
        network("sgd")


def test_levenberg_marquardt_says_how_to_use_it_in_a_module_of_ones_own():
    class Line(lightning.LightningModule):
        def __init__(self, automatic):
            super().__init__()
            self.automatic_optimization, self.line = automatic, torch.nn.Linear(1, 1)

        def configure_optimizers(self):
            return ilnet.LevenbergMarquardt(self.parameters())

        def training_step(self, x):
            if self.automatic_optimization:
                return (self.line(x) - 3 * x).square().sum()
            return self.optimizers().step(lambda: self.line(x) - 3 * x)

    rows = torch.utils.data.DataLoader(torch.linspace(0, 1, 5).unsqueeze(1), batch_size=5)
    with pytest.raises(InputError, match="automatic_optimization = False"):
        trainer(3).fit(Line(automatic=True), rows)
    trainer(3).fit(advised := Line(automatic=False), rows)
    assert advised.line.weight.item() == pytest.approx(3, abs=1e-3)


def test_a_second_fit_learns_from_features_that_the_first_rows_held_constant(data):
    module = network(restarts=1)
    trainer(3).fit(module, ilnet.DataModule(measurements(["R-32"]), split="random"))
    trainer(30).fit(module, data)
    assert aard(module.model, part(data, "test")) < 10
