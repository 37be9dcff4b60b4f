"""The cluster launchers give the local launcher's results."""

import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import pytest

from ilnet.training.sweep import run_sweep

RUNS = ["data.path=mine.csv", "split=random", "restarts=2", "model.epochs=5", "seed=0,1"]
HEAD, WORKER = "127.0.0.2", "127.0.0.3"  # Ray would swap 127.0.0.1 for a public address


@pytest.fixture
def local(data_file, monkeypatch):
    monkeypatch.chdir(data_file.parent)
    run_sweep([*RUNS, "hydra/launcher=basic", "output=local"])
    return pd.read_csv("local/summary.csv")


@pytest.fixture
def ray_cluster():
    """A head with no cores and a worker with one, on loopback. Yields a client's environment."""
    pytest.importorskip("hydra_plugins.hydra_ray_launcher", reason="needs the ray extra")
    with socket.socket() as probe:
        probe.bind((HEAD, 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as home:  # short, for the sake of Ray's socket paths
        # Without this file Ray asks the cloud providers' metadata services where it is running,
        # even with usage statistics off.
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}")
        environment = {
            **os.environ,
            "HOME": home,
            "RAY_TMPDIR": home,
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
        }
        ray = str(Path(sys.executable).with_name("ray"))
        start = [ray, "start", "--block", "--disable-usage-stats"]
        start += ["--object-store-memory=100000000"]
        head = ["--head", f"--port={port}", "--include-dashboard=false", "--num-cpus=0"]
        head += [f"--node-ip-address={HEAD}"]
        worker = [f"--address={HEAD}:{port}", f"--node-ip-address={WORKER}", "--num-cpus=1"]
        nodes = []
        try:
            for number, role in enumerate([head, worker]):
                log = Path(home, f"node{number}.log")
                with log.open("w") as stream:
                    options = {"cwd": home, "env": environment, "stdout": stream, "stderr": stream}
                    nodes.append(subprocess.Popen(start + role, start_new_session=True, **options))
                deadline = time.monotonic() + 120
                while "Ray runtime started" not in log.read_text():
                    assert nodes[-1].poll() is None, log.read_text()
                    assert time.monotonic() < deadline, log.read_text()
                    time.sleep(0.2)
            yield {**environment, "RAY_ADDRESS": f"{HEAD}:{port}"}
        finally:
            for node in reversed(nodes):
                node.terminate()
                try:
                    node.wait(30)
                except subprocess.TimeoutExpired:
                    os.killpg(node.pid, signal.SIGKILL)


@pytest.mark.skipif(sys.platform != "linux", reason="needs several loopback addresses")
def test_ray(local, ray_cluster):
    command = [sys.executable, "-m", "ilnet", "sweep", *RUNS, "hydra/launcher=ray", "output=ray"]
    subprocess.run(command, env=ray_cluster, check=True, timeout=300)
    pd.testing.assert_frame_equal(pd.read_csv("ray/summary.csv"), local)


def test_submitit(local):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher", reason="needs the slurm extra")
    run_sweep([*RUNS, "hydra/launcher=submitit_local", "output=submitit"])
    pd.testing.assert_frame_equal(pd.read_csv("submitit/summary.csv"), local)
