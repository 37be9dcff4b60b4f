"""A signal loses no finished work, ends with its own status, and leaves the handlers alone."""

import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from ilnet.experiments.run import train
from ilnet.training import calibration
from ilnet.training.interruption import stop_for_scheduler

pytestmark = pytest.mark.usefixtures("usual_handlers")

LONG = ("model.epochs=30", "model.goal=0")


def raising(number, task, at):
    """A progress report that sends this process a signal."""
    return lambda *report: signal.raise_signal(number) if report[:2] == (task, at) else None


def handlers():
    return signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)


@pytest.mark.parametrize("at", [10, 30])
@pytest.mark.parametrize(
    ("number", "stop"), [(signal.SIGTERM, SystemExit), (signal.SIGINT, KeyboardInterrupt)]
)
def test_the_same_run_goes_on_from_a_signal(number, stop, at, configure, tmp_path):
    before, config = handlers(), configure(*LONG)
    with pytest.raises(stop) as stopped:
        train(config, raising(number, "Training", at))
    assert stop is KeyboardInterrupt or stopped.value.code == 143
    assert handlers() == before
    assert not (tmp_path / "run/metrics.json").exists()

    epochs = []
    resumed = train(config, lambda _, done, __: epochs.append(done))
    assert epochs == list(range(at + 1, 31))
    unbroken = train(configure(*LONG, f"output={tmp_path / 'unbroken'}"))
    assert (resumed.folder / "model.ckpt").read_bytes() == (
        unbroken.folder / "model.ckpt"
    ).read_bytes()
    logs = pd.concat(map(pd.read_csv, sorted(resumed.folder.glob("logs/*/metrics.csv"))))
    assert logs["epoch"].tolist() == list(range(30))
    assert not list(resumed.folder.glob("unfinished*"))


def test_ctrl_c_during_calibration_keeps_its_finished_folds(configure, monkeypatch):
    before, config = (
        handlers(),
        configure("model=hybrid", "model.epochs=2", "model.calibration_folds=2"),
    )
    with pytest.raises(KeyboardInterrupt):
        train(config, raising(signal.SIGINT, "Calibrating", 5))
    assert handlers() == before
    refitted, keep = [], calibration._keep
    monkeypatch.setattr(calibration, "_keep", lambda *given: refitted.append(1) or keep(*given))
    resumed = train(config).metrics
    assert len(refitted) == 8 - 5
    assert train(config).metrics == resumed


def test_a_handler_that_was_there_first_stays_in_charge(configure):
    received = []
    signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    before = handlers()
    assert train(configure(*LONG), raising(signal.SIGTERM, "Training", 10)).metrics["epochs"] == 30
    assert received == [signal.SIGTERM]
    assert handlers() == before


@pytest.mark.parametrize("is_scheduler", [False, True])
def test_a_second_signal_loses_the_epoch_unless_a_scheduler_sent_it(
    is_scheduler, configure, tmp_path
):
    if is_scheduler:
        stop_for_scheduler(signal.SIGTERM)
    send = raising(signal.SIGTERM, "Training", 10)
    with pytest.raises(SystemExit):
        train(configure(*LONG), lambda *report: (send(*report), send(*report)))
    assert any(tmp_path.glob("run/unfinished-*/last.ckpt")) == is_scheduler


@pytest.mark.slow
def test_the_command_exits_with_143(data_file, tmp_path):
    arguments = [f"data.path={data_file}", "split=random", "model.goal=0", f"output={tmp_path}"]
    arguments += ["optimizer=adam", "restarts=1", "model.epochs=1000000"]
    with subprocess.Popen([sys.executable, "-m", "ilnet", "train", *arguments]) as process:
        while process.poll() is None and not any(tmp_path.glob("logs/*/metrics.csv")):
            time.sleep(0.02)
        process.terminate()
    assert process.returncode == 143
    assert len(list(tmp_path.glob("unfinished-*/last.ckpt"))) == 1
