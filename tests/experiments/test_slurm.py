"""Sweeps on a real SLURM of one node, on loopback and with no accounting."""

import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from ilnet.errors import InputError
from ilnet.experiments.sweep import run_sweep
from tests.support.gate import PATIENCE_S, ROOT, command, starts, until
from tests.support.manual import blocks

pytestmark = pytest.mark.system

SLURM = ["hydra/launcher=submitit_slurm", "hydra.launcher.mem_gb=2", "output=study"]
LATER = "+hydra.launcher.additional_parameters.begin=now+1hour"
ALONE = "hydra.launcher.array_parallelism=1"


@pytest.fixture(scope="module")
def cluster():
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher", reason="needs the slurm extra")
    if not all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))):
        pytest.skip("needs SLURM: Debian's slurmctld, slurmd, slurm-client and munge")
    if os.geteuid():
        pytest.skip("needs root, to start SLURM's daemons")
    # It stops when its input closes, so also if the tests are killed.
    line = [ROOT / "tests/support/local_slurm", "sh", "-c", "echo $SLURM_CONF; cat"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(line, text=True, **pipes) as daemons, pytest.MonkeyPatch.context() as env:
        if not (conf := daemons.stdout.readline().strip()):
            reason = daemons.stderr.read()
            (pytest.skip if "not a loopback name" in reason else pytest.fail)(reason)
        for name in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
            env.delenv(name)
        env.setenv("SLURM_CONF", conf)
        yield
        daemons.communicate()


@pytest.fixture(autouse=True)
def empty_queue(cluster):
    yield
    slurm("scancel", "--me")
    until(lambda: not queue())


def slurm(*line):
    return subprocess.run(line, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def queue(states="PENDING,RUNNING,COMPLETING"):
    line = ("squeue", "--noheader", "--array", "--name=ilnet", "--format=%i", f"--states={states}")
    return sorted(slurm(*line).split())


@contextmanager
def meanwhile(action):
    """Do `action` while the block waits for a sweep. If it fails, the sweep's jobs end."""

    def act():
        try:
            action()
        except BaseException:
            slurm("scancel", "--me")
            raise

    with ThreadPoolExecutor(1) as thread:
        acting = thread.submit(act)
        yield
        acting.result()


def test_the_manuals_job_script_gives_the_local_results(gated, monkeypatch):
    (script,) = [
        text for _, name, text in blocks(ROOT / "docs/guides/cluster.md") if name == "sweep.sh"
    ]
    Path("sweep.sh").write_text(script)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    runs = [*gated, "seed=0,1"]
    job = slurm("sbatch", "--parsable", "sweep.sh", *runs, "output=study")
    run_sweep([*runs, "hydra/launcher=basic", "output=local"])
    until(lambda: not slurm("squeue", "--noheader", f"--jobs={job}"))
    assert "Wrote study/summary.csv" in Path(f"sweep-{job}.log").read_text()
    pd.testing.assert_frame_equal(*(pd.read_csv(f"{f}/summary.csv") for f in ("study", "local")))
    assert len(list(Path("study/launcher").rglob("*_log.out"))) == 2


def test_jobs_that_die_or_are_cancelled_are_explained(gated, capfd, monkeypatch):
    def end_them():
        (first,) = until(starts)
        assert len(queue()) == 2  # of the three unfinished runs
        slurm("scancel", *queue("PENDING"))
        os.kill(first.pid, signal.SIGKILL)
        until(lambda: len(starts()) == 2)
        slurm("scancel", *queue("RUNNING"))

    run_sweep([*gated, "hydra/launcher=basic", "output=study"])
    Path("starts").rename("hold")
    monkeypatch.setattr("ilnet.experiments.launchers.ARRAY_SIZE", 2)
    with meanwhile(end_them):
        summary = run_sweep([*gated, *SLURM, ALONE, "seed=range(4)"]).summary
    cancelled = "its SLURM job was cancelled"
    killed = "its SLURM job ended as FAILED (Killed)"
    assert summary["error"].tolist() == ["", killed, cancelled, cancelled]
    assert [start.seed for start in starts()] == [1, 3]
    assert any(Path("study/runs", summary["run"][3]).glob("unfinished-*/last.ckpt"))
    assert capfd.readouterr().err == ""


def test_a_job_that_cannot_start_is_explained(gated, capfd, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "urgent")  # a user's filter hides no job
    setup = "hydra.launcher.setup=['echo no such module >&2; exit 1']"
    (error,) = run_sweep([*gated, *SLURM, setup]).summary["error"]
    assert error == "its SLURM job ended as FAILED: no such module"
    with pytest.raises(InputError, match=r"^the launcher failed: .* Invalid partition name.*\Z"):
        run_sweep([*gated, *SLURM, "hydra.launcher.partition=absent"])
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("number", "stop"), [(signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)]
)
def test_a_signal_cancels_the_sweeps_jobs_and_no_others(number, stop, gated, told, usual_handlers):
    def interrupt():
        # Until its first pass of scheduling, SLURM gives the vaguer reason PartitionConfig.
        until(lambda: "as it is (PartitionTimeLimit)" in told())
        os.kill(os.getpid(), number)

    other = slurm("sbatch", "--parsable", "--hold", "--job-name=ilnet", "--wrap=true")
    with meanwhile(interrupt), pytest.raises(stop):
        run_sweep([*gated, *SLURM, "seed=0,1", "hydra.launcher.timeout_min=61"])
    assert queue() == [other]
    assert told().count("PartitionTimeLimit") == 1
    assert "cancelled 2 SLURM job(s)" in told()


def test_jobs_outlast_a_silent_controller_and_the_user_learns_how_to_cancel(
    gated, told, usual_handlers
):
    def interrupt():
        jobs.extend(until(lambda: list(Path().glob("study/**/*_1_submitted.pkl")) and queue()))
        patch.setenv("SLURM_CONF", str(Path("mine.csv").absolute()))  # no command works now
        until(lambda: "does not answer" in told())
        os.kill(os.getpid(), signal.SIGINT)

    jobs = []
    stopped = pytest.raises(KeyboardInterrupt)
    with pytest.MonkeyPatch.context() as patch, meanwhile(interrupt), stopped:
        run_sweep([*gated, *SLURM, "seed=0,1", LATER])
    assert queue() == jobs
    assert not list(Path().glob("study/runs/*/error.txt"))
    slurm(*told().rpartition("run: ")[2].split())
    assert queue() == []


def test_after_a_lost_login_the_same_command_waits_for_the_jobs(gated, told):
    def release():
        until(lambda: "2 run(s) have a SLURM job already" in told())
        assert queue() == jobs
        Path("hold").unlink()

    sweep = [*gated, *SLURM, ALONE, "seed=0,1"]
    Path("hold").touch()
    with command("sweep", *sweep) as lost:
        until(starts)
        lost.send_signal(signal.SIGHUP)
        lost.wait(PATIENCE_S)
    jobs = queue()  # one runs, and one is pending
    with meanwhile(release):
        assert run_sweep(sweep).summary["status"].tolist() == ["ok", "ok"]
    assert [start.seed for start in starts()] == [0, 1]


def test_a_run_goes_on_after_its_time_limit_and_after_preemption(gated):
    def cut_short():
        until(starts)
        (job,) = queue()
        slurm("scancel", "--signal=USR2", job)  # SLURM's warning that time is nearly up
        until(lambda: queue("PENDING") == [job])
        # SLURM would wait two minutes. Within the same second, the node would refuse the job.
        slurm("scontrol", "update", f"job={job}", "StartTime=now+2")
        until(lambda: len(starts()) == 2)
        slurm("sbatch", "--partition=urgent", "--exclusive", "--wrap=true")
        until(lambda: len(starts()) == 3)
        Path("hold").unlink()

    Path("hold").touch()
    with meanwhile(cut_short):
        (run,) = run_sweep([*gated, *SLURM]).summary["run"]
    assert [start.epoch for start in starts()] == [0, 1, 2]
    run_sweep([*gated, "hydra/launcher=basic", "output=local"])
    cut, unbroken = (Path(one, "runs", run, "predictions.csv") for one in ("study", "local"))
    assert cut.read_text() == unbroken.read_text()


def test_a_run_that_may_not_be_queued_again_says_so_and_keeps_its_work(gated):
    def warn_of_the_limit():
        until(starts)
        slurm("scancel", "--signal=USR2", *queue())

    Path("hold").touch()
    once = ["hydra.launcher.max_num_timeout=0", "hydra.launcher.timeout_min=2"]
    with meanwhile(warn_of_the_limit):
        (error,) = run_sweep([*gated, *SLURM, *once]).summary["error"]
    assert "met its time limit too often; raise hydra.launcher.timeout_min" in error
    assert any(Path().glob("study/runs/*/unfinished-*/last.ckpt"))
    (script,) = Path("study/launcher").rglob("*_submission.sh")
    assert "--signal=USR2@30\n" in script.read_text()  # not 120, which is all of its time
