"""Hydra behaves as its users know it, and what ilnet does not honour is refused."""

from pathlib import Path

import pandas as pd
import pytest

from ilnet.errors import InputError
from ilnet.experiments import worker
from ilnet.experiments.compose import compose, resolved
from ilnet.experiments.grid import runs_of
from ilnet.experiments.session import hydra_session
from ilnet.experiments.sweep import run_sweep

QUICK = ["data.path=mine.csv", "split=random", "restarts=1", "model.epochs=3", "model.hidden=[2]"]
QUICK += ["hydra/launcher=basic", "logger=none"]
SEARCH = ["hydra/sweeper=optuna", "model.weight_decay=tag(log,interval(1e-6,1e-1))", "output=out"]


@pytest.fixture(autouse=True)
def beside_the_data(data_file, monkeypatch):
    monkeypatch.chdir(data_file.parent)


@pytest.fixture
def optuna():
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper", reason="needs the optuna extra")


def values_swept(override):
    import hydra

    with hydra_session([override], None) as arguments:
        configs = [resolved(hydra.compose("config", run)) for run in runs_of(arguments)]
    key = override.partition("=")[0].replace("optimizer", "optimizer.name")
    return pd.json_normalize(configs)[key].tolist()


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("data.gas=choice(R-32,R-125)", ["R-32", "R-125"]),
        ("data.gas=choice('R-32', 'R-125')", ["R-32", "R-125"]),
        (
            "data.gas=R-32,1,1-difluoroethane,R-1234ze(E)",
            ["R-32", "1,1-difluoroethane", "R-1234ze(E)"],
        ),
        ("data.gas=1-butene,2-butene", ["1-butene", "2-butene"]),
        ("data.sheet=1,2,3", ["1", "2", "3"]),
        ("data.liquid=[N1,1,1,2OH][Tf2N]", ["[N1,1,1,2OH][Tf2N]"]),
        ("data.liquid=choice([P6,6,6,14][Cl], [emim][BF4])", ["[P6,6,6,14][Cl]", "[emim][BF4]"]),
        ("data.liquid=1-butyl-2,3-dimethylimidazolium chloride", None),
        ("data.liquid=N,N-dimethylethanolammonium acetate", None),
        ("data.plus=choice([a.csv],[a.csv,b.csv])", [["a.csv"], ["a.csv", "b.csv"]]),
        ("optimizer=glob(*)", ["adam", "adamw", "lbfgs", "lm", "trainlm"]),
        ("optimizer=glob(*lm,exclude=train*)", ["lm"]),
        ("seed=sort(3,1,2)", [1, 2, 3]),
    ],
)
def test_lists_are_read_as_hydra_reads_them_and_names_stay_whole(override, expected):
    assert values_swept(override) == (expected or [override.partition("=")[2]])


def test_folders_take_interpolations_and_hydras_own_key():
    assert compose(["seed=3", "output=runs/${seed}"]).output == "runs/3"
    assert compose(["hydra.run.dir=my runs/${model.kind}"]).output == "my runs/mlp"
    assert compose([r"output=\${seed}"]).output == "${seed}"
    assert run_sweep([*QUICK, "hydra.sweep.dir=there"]).folder == Path("there")


def test_an_output_that_names_what_is_swept_gives_each_run_that_folder():
    first = run_sweep([*QUICK, "seed=0,1", "output=runs/${seed}"])
    assert first.folder == Path("runs")
    assert first.summary["run"].tolist() == ["0", "1"]
    written = Path("runs/1/model.ckpt").stat().st_mtime_ns
    run_sweep([*QUICK, "seed=0,1", "output=runs/${seed}"])
    assert Path("runs/1/model.ckpt").stat().st_mtime_ns == written
    other = run_sweep([*QUICK, "seed=0,1", "model.hidden=[3]", "output=runs/${seed}"])
    assert (other.summary["parameters"] > first.summary["parameters"]).all()


@pytest.mark.parametrize(
    ("command", "overrides", "message"),
    [
        ("train", "hydra.job.chdir=true", "does not honour hydra.job.chdir"),
        ("train", "hydra/job_logging=default", "does not honour hydra.job_logging"),
        ("train", "hydra.sweep.dir=a", "is for `ilnet sweep`"),
        ("train", "hydra.run.dir=a output=b", "both name the folder"),
        ("train", "output=runs/${sed}", "'sed' not found"),
        ("sweep", "hydra.run.dir=a", "name a sweep's folder"),
        ("sweep", "hydra.sweep.subdir=a", "does not honour hydra.sweep.subdir"),
        ("sweep", "hydra.sweeper.max_batch_size=2", "does not honour hydra.sweeper.max_batch_size"),
        ("sweep", "hydra.launcher.n_jobs=1,2", "takes one value"),
        ("sweep", "model.goal=interval(0,1)", "add hydra/sweeper=optuna"),
        ("sweep", "optimizer=glob(sgd*)", "stands for no value"),
        ("sweep", "seed=0,1 restarts=1,2 output=runs/${seed}", "several runs the folder runs/0"),
        ("sweep", "folds=2,3", "does not use folds"),
        ("train", "nested=true", "a single `ilnet evaluate`"),
        ("evaluate", "nested=false seed=0,1", "a single `ilnet evaluate`"),
        ("evaluate", "hydra.verbose=true", "does not honour hydra.verbose"),
    ],
)
def test_what_is_not_honoured_is_refused(ilnet_cli, command, overrides, message):
    assert message in ilnet_cli(command, *overrides.split(), status=2).stderr


def test_a_models_key_goes_to_the_models_that_have_it(told):
    quick = [one for one in QUICK if "hidden" not in one]
    summary = run_sweep([*quick, "model=mlp,eos", "model.hidden=[2],[3]"]).summary
    assert summary["model.kind"].tolist() == ["mlp", "mlp", "eos"]
    assert set(summary["status"]) == {"ok"}
    assert "model.hidden is given only to the models that have it: mlp" in told()


def test_a_search_minimises_the_validation_error_over_its_seeds_and_resumes(optuna, monkeypatch):
    import yaml

    first = run_sweep([*QUICK, *SEARCH, "seed=0,1", "hydra.sweeper.n_trials=3"]).summary
    means = first.groupby("model.weight_decay")["validation_aard_pct"].agg(["mean", "size"])
    assert means["size"].tolist() == [2, 2, 2]
    best = yaml.safe_load(Path("out/optimization_results.yaml").read_text())
    assert best["best_value"] == pytest.approx(means["mean"].min())

    trained, train = [], worker.train
    monkeypatch.setattr(worker, "train", lambda *a, **k: trained.append(train(*a, **k)))
    longer = run_sweep([*QUICK, *SEARCH, "seed=0,1", "hydra.sweeper.n_trials=4"]).summary
    pd.testing.assert_frame_equal(longer[:6], first)
    assert len(trained) == 2


def test_a_failed_trial_ends_a_search_only_if_the_user_says_so(optuna):
    trials = [*QUICK, "hydra/sweeper=optuna", "hydra.sweeper.n_trials=6", "model.hidden=[0],[2]"]
    assert set(run_sweep(trials).summary["status"]) == {"failed", "ok"}
    with pytest.raises(InputError, match=r"max_failure_rate allows: .*positive widths"):
        run_sweep([*trials, "hydra.sweeper.max_failure_rate=0"])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("hydra.sweeper.direction=maximize", "must be minimize"),
        ("hydra.sweeper.storage=sqlite:///a.db", "resumes from its folder"),
        ("hydra.sweeper.n_trials=100000", "from 1 to 10000"),
        ("hydra/sweeper/sampler=grid", "cannot resume"),
        ("train_fraction=interval(0.2,1)", "cannot vary train_fraction"),
        ("model=mlp,eos", "cannot compare model=eos"),
        ("hydra.sweeper.custom_search_space=a.b", "on the command line"),
        ("quality=tc,all", "cannot vary quality"),
        ("validation_fraction=0", "needs validation rows"),
        ("model.weight_decay=0", "needs a key to vary"),
        ("model.weight_decay=tag(log,interval(0,1))", "Optuna cannot make this search"),
        ("data.path=absent.csv", "absent.csv"),
    ],
)
def test_a_search_that_would_mislead_is_refused(optuna, override, message):
    with pytest.raises(InputError, match=message):
        run_sweep([*QUICK, *SEARCH, "hydra.sweeper.n_trials=2", override])
