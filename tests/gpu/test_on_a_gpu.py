"""On a GPU, everything gives the CPU's results. `make test-gpu` runs these, in a process apart."""

from pathlib import Path

import pandas as pd
import pytest
import torch

import ilnet
from ilnet import registry
from tests.support.binding import CATIONS, SITES, points
from tests.support.fitting import Two, trainer, two

pytestmark = pytest.mark.gpu

STORED = Path(__file__).parents[1] / "compatibility/2ff322b/stored"
SALTS = pd.read_csv(STORED / "salts.csv")
PAIR, LIQUIDS = ("R-32", "[bmim][PF6]"), ["[bmim][PF6]", "[C5mim][SCN]"]
BINDING = ["[emim][Ac]", "[P2228][Gly]"]
ALL_ROWS = ("test_fraction=0", "validation_fraction=0")
CORRELATIONS = {
    "conductivity": "wu wu-plain cardona cardona-liquid froba tomida riedel gardas",
    "sound": "vakili-refit vakili auerbach",
}
# The property and further overrides of each kind of model that trains.
KINDS = [
    *(("mlp", "solubility", f"optimizer={name}") for name in ("trainlm", "lm", "adam", "lbfgs")),
    ("mlp", "solubility", "optimizer=lm", "restarts=1", "features=[groups,polarity]"),
    ("mlp", "solubility", "optimizer=adam", "restarts=1", "batch_size=30"),
    ("hybrid", "solubility", "model.members=1", "model.calibration_folds=2"),
    ("graph", "solubility", "model.width=8", "model.dropout=0", "restarts=1"),
    ("eos", "solubility"),
    ("ionic", "melting", *ALL_ROWS),
    ("ionic-tait", "density"),
    ("ionic-vft", "viscosity", *ALL_ROWS),
    ("ionic-molar", "heat_capacity", *ALL_ROWS),
    ("ionic-falling", "surface_tension", *ALL_ROWS),
    *((m, name, *ALL_ROWS) for name, methods in CORRELATIONS.items() for m in methods.split()),
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_alike(on_gpu, on_cpu, rtol=1e-5):
    assert on_cpu.select_dtypes("float").notna().any(axis=None)
    on_gpu, on_cpu = (table.drop(columns="note", errors="ignore") for table in (on_gpu, on_cpu))
    pd.testing.assert_frame_equal(on_gpu, on_cpu, rtol=rtol)


def test_no_built_in_kind_is_left_out():
    assert {kind for kind, *_ in KINDS} == set(registry.entries("model"))


@pytest.mark.parametrize("kind", KINDS, ids=" ".join)
def test_a_model_trains_saves_loads_and_predicts(kind, gpu):
    model, name, *more = kind
    measured, path = registry.lookup("property", name), STORED / "gases.csv"
    if not measured.is_solubility:
        SALTS[:27].filter([*measured.inputs, measured.column]).to_csv(
            path := "own.csv", index=False
        )
    quick = (f"property={name}", f"model={model}", f"data.path={path}", "split=random")
    quick += ("model.epochs=3", "restarts=3", "logger=none", *more)
    query = (PAIR[0], LIQUIDS, 310, 0.3) if measured.is_solubility else (LIQUIDS, 310)
    expected = ilnet.load(ilnet.train(*quick, "output=cpu").folder).predict(*query)
    ilnet.train(*quick, "trainer=gpu", "output=gpu")
    there = ilnet.load("gpu", "gpu")
    assert next(there.model.parameters()).device == gpu
    assert_alike(there.predict(*query), ilnet.load("gpu").predict(*query))
    assert_alike(there.predict(*query), expected, rtol=1e-3)


def test_sites_that_bind_train_and_answer():
    binding = (points(f"{cation}[2-CNpyr]", SITES["[2-CNpyr]"]) for cation in CATIONS[:2])
    pd.concat([pd.read_csv(STORED / "gases.csv"), *binding]).to_csv("both.csv", index=False)
    quick = ("model=hybrid", "data.path=both.csv", "split=random", "model.members=1")
    quick += ("model.epochs=2", "model.calibration_folds=2", "logger=none")
    query = ("CO2", ["[P2224][2-CNpyr]", PAIR[1]], 313, 0.015)
    expected = ilnet.load(ilnet.train(*quick, "output=cpu").folder).predict(*query)
    ilnet.train(*quick, "trainer=gpu", "output=gpu")
    assert_alike(ilnet.load("gpu", "gpu").predict(*query), expected, rtol=1e-3)


def test_check_and_the_equation_of_state_that_it_fits():
    table = pd.read_csv(STORED / "gases.csv")[:8]
    found = [ilnet.check(table, device=name, output=name) for name in ("gpu", "cpu")]
    assert_alike(*(one.points[["P_calc_MPa", "verdict"]] for one in found), rtol=1e-2)
    assert_alike(*(one.papers for one in found))
    assert_alike(*(ilnet.load("gpu", name).predict(*PAIR, 310, 0.3) for name in ("gpu", "cpu")))


@pytest.mark.parametrize(
    "ask",
    [
        lambda d: ilnet.load(device=d).predict(PAIR[0], LIQUIDS, 300, 0.3, derivatives=True),
        lambda d: ilnet.load(device=d).predict("CO2", BINDING, 313, 0.015, derivatives=True),
        lambda d: ilnet.screen(
            "CO2:0.2,N2:0.8", 313, 0.1, liquids=BINDING, strip=(373, 0.1), device=d
        ),
        lambda d: ilnet.load("activity", d).predict("toluene", LIQUIDS, 313),
        lambda d: ilnet.estimate(PAIR[1], device=d),
        lambda d: ilnet.screen(
            "CO2:0.2,N2:0.8", 313, 1, liquids=PAIR[1], strip=(373, 0.1), device=d
        ),
        lambda d: ilnet.absorb("CO2:0.2,methane:0.01", LIQUIDS, 313, dissolved=True, device=d),
        lambda d: ilnet.absorb("CO2:0.95,water:0.05", LIQUIDS, 313, 0.1, device=d),
        lambda d: ilnet.cycle(
            *PAIR, generator=373, condenser=313, absorber=303, evaporator=283, device=d
        ),
        lambda d: ilnet.export(*PAIR, "henry", device=d),
        lambda d: ilnet.refit(SALTS[:9], "gardas", device=d).predict("[emim][BF4]", 310),
    ],
    ids=[
        "predict",
        "binds",
        "capture",
        "activity",
        "estimate",
        "screen",
        "absorb",
        "wet",
        "cycle",
        "export",
        "refit",
    ],
)
def test_the_answers(ask):
    assert_alike(ask("gpu"), ask("cpu"))


@pytest.mark.parametrize("checkpoint", ["default", "thesis_all", STORED / "hybrid.ckpt"])
def test_the_module_of_one_system_moves(checkpoint, gpu):
    expected = ilnet.load(checkpoint).predict(*PAIR, 310, 0.3)["x_pred"][0]
    for start, end in (("cpu", gpu), ("gpu", torch.device("cpu"))):
        x = ilnet.load(checkpoint, start).for_system(*PAIR).to(end)(torch.tensor(310).to(end), 0.3)
        assert (x.device, x.item()) == (end, pytest.approx(expected))


def test_learn():
    pd.read_csv(STORED / "gases.csv")[:8].replace(*LIQUIDS).to_csv("new.csv", index=False)
    start = STORED / "hybrid.ckpt"
    assert_alike(
        *(ilnet.learn("new.csv", d, checkpoint=start, device=d).errors for d in ("gpu", "cpu")),
        1e-3,
    )


@pytest.mark.parametrize("order", [("cpu", "gpu"), ("gpu", "cpu")], ids="-".join)
@pytest.mark.parametrize("kind", ["adam", "stacked", "hybrid", "ionic", "correlation"])
def test_one_module_is_fitted_on_one_device_and_then_on_the_other(kind, order):
    def fitted(devices):
        data = ilnet.DataModule(STORED / "gases.csv", "random")
        if kind in ("ionic", "correlation"):
            name = "density" if kind == "ionic" else "conductivity"
            data = ilnet.DataModule(SALTS[:27], "random", property=name)
        module = {
            "adam": lambda: ilnet.Module(two(), "adam"),
            "stacked": lambda: ilnet.Module(two(), "lm", 3),
            "hybrid": lambda: ilnet.Module(ilnet.Hybrid(members=1, calibration_folds=0)),
            "ionic": lambda: ilnet.Module(registry.lookup("model", "ionic-tait")()),
            "correlation": lambda: ilnet.Module(registry.lookup("model", "cardona")()),
        }[kind]()
        for device in devices:
            (fitting := trainer(2, device)).fit(module, data)
            fitting.save_checkpoint("model.ckpt")
        return fitting.test(module, data, verbose=False)[0]["test/aard"]

    assert fitted(order) == pytest.approx(fitted(["cpu", "cpu"]), rel=1e-3)


def test_a_seed_repeats_a_run_with_dropout():
    @ilnet.register("dropping")
    class Dropping(Two):
        def forward(self, states):
            return torch.nn.functional.dropout(super().forward(states), 0.2, self.training)

    quick = ("model=dropping", "optimizer=adam", "restarts=1", "model.epochs=3", "split=random")
    errors = []
    for state in (1, 2):
        torch.manual_seed(state)
        errors.append(ilnet.train(*quick, "trainer=gpu", "logger=none").metrics["test"])
    assert errors[0] == errors[1]
