"""Properties of any solute, from training to answers. The values are invented."""

import json
import math

import numpy as np
import pandas as pd
import pytest
import torch

import ilnet
from ilnet.caveats import Caveat, Code
from ilnet.errors import InputError
from ilnet.metrics import mae_ln
from ilnet.models.estimate import Estimate

# The last two have no critical constants.
MASSES = {"benzene": 78.114, "toluene": 92.141, "Cc1ccco1": 82.102, "OCC(F)(F)Cl": 116.494}
LIQUIDS = ["[emim][Tf2N]", "[bmim][BF4]", "[bmim][FeCl4]"]
QUICK = ["restarts=1", "model.epochs=30", "model.goal=0", "logger=none"]


def law(M, T):
    return math.exp(M / 50 - 300 / T)


@pytest.fixture
def options(tmp_path):
    """Those that fit `law` with a model that reads no constants."""

    @ilnet.register("masses")
    class Masses(ilnet.Featuriser):
        names = ("M", "inverse_T")

        def forward(self, states):
            M = states.per_row([solute.M for solute, _ in states.systems])
            return torch.stack([M, 1 / states.T], dim=1)

    @ilnet.register("exponential")
    class Exponential(ilnet.Model):
        def __init__(self, features):
            super().__init__(features)
            self.line = torch.nn.Linear(2, 1)

        def forward(self, states):
            return self.line(self.inputs(states)).squeeze(1).exp()

        def estimate(self, states):
            value = self(states)
            is_large = states.per_row([one.M > 150 for one, _ in states.systems], torch.bool)
            return Estimate(value, (value / 2, value * 2), [Caveat.of(Code.UNLIKE_GAS, is_large)])

    rows = [
        (solute, liquid, T, law(M, T), "paper")
        for solute, M in MASSES.items()
        for liquid in LIQUIDS
        for T in (300, 320, 340)
    ]
    path = tmp_path / "dilute.csv"
    columns = ["solute", "liquid", "T/K", "γ∞", "source"]
    pd.DataFrame(rows, columns=columns).to_csv(path, index=False)
    return [
        "property=activity",
        f"data.path={path}",
        "model=exponential",
        "features=masses",
        *QUICK,
    ]


@pytest.fixture
def run(options, tmp_path):
    whole = ["test_fraction=0", "validation_fraction=0"]
    return ilnet.train(*options, *whole, f"output={tmp_path / 'run'}").folder


def test_answers_broadcast_and_speak_of_solutes(run):
    predictor = ilnet.load(run)
    table = predictor.predict(["2-methylfuran", "hexane", "caffeine", "[Cl-]"], LIQUIDS[0], T=320)
    expected = [law(M, 320) for M in (82.102, 86.178, 194.194)]
    np.testing.assert_allclose(table["gamma_inf"][:3], expected, rtol=1e-3)
    np.testing.assert_allclose(table["gamma_inf_high"], 2 * table["gamma_inf"])
    assert table["status"].tolist() == ["ok", "extrapolated", "extrapolated", "invalid"]
    assert table["basis"].tolist() == ["measured", "new gas", "guess", ""]
    assert table["papers"].tolist()[:3] == [1, 0, 0]
    assert "unlike-gas" in table["flags"][2]
    assert not table["note"].str.contains(r"\bgas\b|\bx\b").any()
    assert len(predictor.predict("toluene", LIQUIDS, T=[[300], [310]])) == 6

    for arguments, message in (
        ({"T": 25}, "temperature must be"),
        ({}, "temperature is missing"),
        ({"T": 300, "P": 1}, "takes no pressure"),
    ):
        with pytest.raises(InputError, match=message):
            predictor.predict("toluene", LIQUIDS[0], **arguments)


def test_the_command_line(run, ilnet_cli, write):
    query = ["predict", "toluene", LIQUIDS[0], "-T", "40C", "--checkpoint", run]
    [row] = json.loads(ilnet_cli(*query, "--json").stdout)
    assert row["gamma_inf"] == pytest.approx(law(92.141, 313.15), rel=1e-3)
    assert row.keys() >= {"solute", "gamma_inf_low", "status", "note", "basis", "flags", "papers"}
    for extra in (["-P", "1"], ["--derivatives"], ["--plot", "a.png"]):
        assert extra[0] in ilnet_cli(*query, *extra, status=2).stderr
    screen = ["screen", "CO2", "-T", "300", "-P", "1", "--checkpoint", run]
    assert "not a solubility" in ilnet_cli(*screen, status=2).stderr

    lines = ["solute,liquid,T/K,ln gamma", "o1cccc1C,[emim][Tf2N],300,0", "CCO.O,[emim][Tf2N],300,"]
    path = write("\n".join([*lines, "toluene,[emim][Tf2N],hot,", "toluene,[emim][PF7],300,"]))
    ilnet_cli("predict", "--input", path, "--checkpoint", run, "--output", "out.csv")
    table = pd.read_csv("out.csv")
    assert table["status"].tolist() == ["ok", "invalid", "invalid", "invalid"]
    assert table["solute_read_as"][0] == "Cc1ccco1"
    assert table["deviation_pct"][0] == pytest.approx(100 * (law(82.102, 300) - 1), rel=1e-2)
    assert "mixture" in table["note"][1]


def test_evaluate_leads_with_the_error_in_logarithms(options, ilnet_cli):
    result = ilnet_cli("evaluate", *options, "model.epochs=1", "folds=2", "output=held", "--json")
    [summary], rows = json.loads(result.stdout), pd.read_csv("held/predictions.csv")
    errors = np.log(rows["gamma_inf_pred"] / rows["gamma_inf"]).abs()
    assert (summary["split"], summary["rows"], summary["systems"]) == ("system", 36, 12)
    assert summary["mae_ln"] == pytest.approx(errors.mean(), abs=1e-4)
    by_system = errors.groupby([rows["gas"], rows["liquid"]]).mean()
    assert summary["system_median_mae_ln"] == pytest.approx(by_system.median(), abs=1e-4)
    assert summary["coverage"] == pytest.approx((errors < math.log(2)).mean(), abs=1e-4)
    assert "for solubility" in ilnet_cli("evaluate", *options, "split=ends", status=2).stderr


def test_mae_ln_of_tensors_stays_finite():
    found = mae_ln(torch.tensor([[math.e, 1.0], [-1.0, 1.0]]), torch.ones(2))
    assert found[0] == pytest.approx(0.5)
    assert found[0] < found[1] < math.inf


@pytest.mark.parametrize("features", ["critical", "groups"])
def test_a_model_that_needs_constants_refuses_a_solute_without(options, tmp_path, features):
    own = ["model=mlp", "model.hidden=[1]", f"features={features}", "split=random"]
    run = ilnet.train(*options[:2], *QUICK, *own, f"output={tmp_path / 'run'}").folder
    left_out = pd.read_csv(run / "left_out.csv").query("liquid != '[bmim][FeCl4]'")
    assert set(left_out["gas"]) == {"Cc1ccco1", "OCC(F)(F)Cl"}
    assert ilnet.load(run).predict(["Cc1ccco1"], LIQUIDS[0], 300)["flags"][0] == "not-covered"
    with pytest.raises(InputError, match="no critical constants"):
        ilnet.load(run).predict("Cc1ccco1", LIQUIDS[0], 300)


@pytest.mark.parametrize("solute", ["solute", "gas"])
def test_a_property_of_ones_own_may_have_a_solute(options, tmp_path, solute):
    inputs = [solute, "liquid", "T_K"]
    record = ilnet.Property("K_L", "partition coefficient", "", [0, 1e9], "invented", inputs)
    assert (record.has_solute, record.is_solubility) == (True, False)
    ilnet.register("partition")(record)

    @ilnet.register("invented")
    class Invented(ilnet.Dataset):
        property = "partition"

        def load(self):
            rows = [(s, LIQUIDS[0], T, law(M, T)) for s, M in MASSES.items() for T in (300, 330)]
            return pd.DataFrame(rows, columns=[*inputs, "K_L"])

    chosen = ["property=partition", *options[2:], "split=gas", f"output={tmp_path / 'own'}"]
    table = ilnet.load(ilnet.train(*chosen).folder).predict("hexane", LIQUIDS[0], 315)
    assert table["K_L"][0] == pytest.approx(law(86.178, 315), rel=1e-2)
