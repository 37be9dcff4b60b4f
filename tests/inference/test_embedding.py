"""`for_system`: a module that gives what `predict` does, inside ilnet and out of it."""

import copy
import pickle
import subprocess
import sys
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import torch
from torch.export import Dim, export

import ilnet
from ilnet import chemistry
from ilnet.thermo import PR, Component, saturation_pressure

TESTS = Path(__file__).parents[1]
STORED = TESTS / "compatibility/2ff322b/stored"
PAIR, CO2 = ("R-32", "[bmim][PF6]"), ("CO2", "[emim][Tf2N]")
BINDING = ("CO2", "[emim][Ac]")
CASES = {
    "condensable": ("default", *PAIR),
    "supercritical": ("default", "N2", "[C5mim][SCN]"),
    "water": ("default", "water", "[emim][BF4]"),
    "binding": ("default", *BINDING),
    "mlp": ("thesis_all", *PAIR),
    "older hybrid": (STORED / "hybrid.ckpt", *PAIR),
    "first hybrid": (TESTS / "fixtures/format1/hybrid.ckpt", *PAIR),
}
ROWS = Dim("rows")
EXAMPLE = torch.tensor([300.0, 310.0]).double(), torch.tensor([0.1, 0.2]).double()

loaded = cache(ilnet.load)


def far_and_wide():
    """A grid, and both sides of R-32's condensation, up to its critical point."""
    T, P = np.meshgrid([235.0, 290.0, 304.2, 351.0, 470.0], np.geomspace(1e-6, 60, 15))
    cold = np.array([240.0, 300.0, 350.0])
    saturated = saturation_pressure(PR, Component.of(chemistry.gas("R-32")), cold).value.numpy()
    T, P = np.r_[T.ravel(), cold, cold], np.r_[P.ravel(), 0.9999 * saturated, 1.0001 * saturated]
    return torch.tensor(T), torch.tensor(P)


def assert_as_predicted(module, predictor, system, T, P):
    """The values are `predict`'s, and the slopes are the differences of those."""

    def predicted(T, P):
        return predictor.predict(*system, T.numpy(), P.numpy())["x_pred"].to_numpy()

    inputs = [one.clone().requires_grad_() for one in (T, P)]
    x, expected, step = module(*inputs), predicted(T, P), 1e-7
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(x.detach(), expected, rtol=1e-10)
    by_T, by_P = torch.autograd.grad(x.nansum(), inputs)
    for found, above, below in (
        (by_T * T, predicted(T * (1 + step), P), predicted(T * (1 - step), P)),
        (by_P * P, predicted(T, P * (1 + step)), predicted(T, P * (1 - step))),
    ):
        slopes = (above - below) / (2 * step) / expected
        np.testing.assert_allclose(found.numpy() / expected, slopes, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("case", CASES)
def test_it_gives_what_predict_does_and_so_does_its_export_far_from_the_example(case):
    checkpoint, *system = CASES[case]
    curve = loaded(checkpoint).for_system(*system)
    with torch.no_grad():  # which must not cost the program its slopes
        program = export(curve, EXAMPLE, dynamic_shapes=({0: ROWS}, {0: ROWS}))
    for module in (curve, program.module(), pickle.loads(pickle.dumps(curve))):
        assert_as_predicted(module, loaded(checkpoint), system, *far_and_wide())
    assert not list(curve.parameters())


def test_a_saved_program_is_small_and_runs_without_ilnet(tmp_path):
    curve, path = loaded().for_system(*CO2), tmp_path / "curve.pt2"
    assert sum(one.numel() for one in curve.buffers()) < 30
    torch.export.save(export(curve, EXAMPLE, dynamic_shapes=({0: ROWS}, {0: ROWS})), path)
    script = f"""
import sys, torch
sys.modules["ilnet"] = None
P = torch.tensor([9.0], dtype=torch.float64, requires_grad=True)
x = torch.export.load({str(path)!r}).module()(torch.tensor([380.0]).double(), P)
print(x.item(), torch.autograd.grad(x, P)[0].item())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    expected = loaded().predict(*CO2, 380, 9, derivatives=True).loc[0, ["x_pred", "dx_dP_per_MPa"]]
    assert list(map(float, done.stdout.split())) == pytest.approx(expected.tolist(), rel=1e-9)
    with zipfile.ZipFile(path) as archive:
        assert sum(one.file_size for one in archive.infolist() if "/data/" in one.filename) < 10_000
    assert path.stat().st_size < 600_000  # torch writes a kilobyte of text for each operation


def test_it_takes_numbers_any_dtype_and_shapes_that_broadcast():
    curve, T, P = loaded().for_system(*CO2), [[300.0], [320.0], [340.0]], [0.5, 1.0, 2.0, 4.0]
    expected = loaded().predict(*CO2, np.repeat(T, 4), P * 3)["x_pred"].to_numpy().reshape(3, 4)
    T, P = torch.tensor(T), torch.tensor(P)
    shapes = {0: Dim("temperatures")}, {0: Dim("pressures")}
    program = export(curve, (T[:2].clone(), P[:3].clone()), dynamic_shapes=shapes).module()
    for module in (curve, program, copy.deepcopy(curve).half()):
        assert module(T, P).dtype == torch.float32
        np.testing.assert_allclose(module(T, P), expected, rtol=1e-7)
    assert curve(T, P.double()).dtype == curve(300, 1).dtype == torch.float64
    assert curve(torch.tensor(300), 1).item() == pytest.approx(expected[0, 1], rel=1e-12)
    assert curve(300, P[:0]).shape == (0,)
    of_scalars = export(curve, (torch.tensor(400.0), torch.tensor(0.01))).module()
    assert of_scalars(T[0, 0], P[0]).item() == pytest.approx(expected[0, 0], rel=1e-7)


def test_an_impossible_state_is_nan_and_spoils_no_other_slope():
    curve, T = loaded().for_system(*CO2), torch.tensor(313.0).double().requires_grad_()
    assert curve(torch.tensor([25, -1, torch.nan, 1e9]), 1).isnan().all()
    x = curve(T, torch.tensor([1, 0, -1, torch.inf, torch.nan]))
    assert x.isnan().tolist() == [False, True, True, True, True]
    expected = loaded().predict(*CO2, 313, 1, derivatives=True)["dx_dT_per_K"][0]
    assert torch.autograd.grad(x.nansum(), T)[0].item() == pytest.approx(expected)


@pytest.mark.parametrize("checkpoint", ["default", "thesis_all", STORED / "hybrid.ckpt"])
def test_it_outlasts_changes_to_the_predictor_and_the_mode_that_it_was_made_in(checkpoint):
    predictor = ilnet.load(checkpoint)
    with torch.inference_mode():
        curve = predictor.for_system(*PAIR)
        for tensor in predictor.model.state_dict().values():
            tensor.zero_()
    assert_as_predicted(curve.train().to("cpu"), loaded(checkpoint), PAIR, *EXAMPLE)


@pytest.mark.parametrize("system", [CO2, BINDING, ("CO2", "[C7mim][Gly]"), ("N2", "[C5mim][SCN]")])
def test_its_ranges_and_flags_are_those_of_predict(system, told):
    curve = loaded().for_system(*system)
    (cold, hot), (low, high) = curve.T_range, curve.P_range
    T, P = [cold, hot, cold - 2, hot + 2, hot, hot], [low, high, low, low, low / 1.1, high * 1.1]
    found = loaded().predict(*system, T, P)
    assert found["flags"].str.contains("outside").tolist() == [False] * 2 + [True] * 4
    of_states = {"data-gap", "condenses"}
    assert set(curve.flags.split()) == set(found["flags"][0].split()) - of_states
    assert curve.basis == found["basis"][0]
    assert not told()


def test_a_guess_is_warned_of():
    with pytest.warns(ilnet.InputWarning, match="is a guess"):
        curve = loaded("thesis_all").for_system(*BINDING)
    assert {"reacts", "guess"} <= set(curve.flags.split())


def test_the_equation_of_state_works_eagerly_and_is_never_exported_wrong():
    predictor = loaded(STORED / "eos.ckpt")
    curve = predictor.for_system(*PAIR)
    assert_as_predicted(curve, predictor, PAIR, *EXAMPLE)
    with pytest.raises(RuntimeError, match="data-dependent"):
        export(curve, EXAMPLE)
    with pytest.raises(ilnet.InputError, match="no value for"):
        predictor.for_system("N2", "[C5mim][SCN]")


def test_a_users_model_is_exported():
    predictor = ilnet.load(STORED / "logistic.ckpt", plugins=[STORED / "mine.py"])
    curve = predictor.for_system(*PAIR)
    program = export(curve, EXAMPLE, dynamic_shapes=({0: ROWS}, {0: ROWS}))
    for module in (curve, program.module()):
        assert_as_predicted(module, predictor, PAIR, *far_and_wide())


def test_a_subclass_does_not_get_the_curve_of_the_model_that_it_changed():
    class Halved(ilnet.Hybrid):
        def forward(self, states):
            return super().forward(states) / 2

        def estimate(self, states):
            return replace(super().estimate(states), value=self(states))

    predictor = ilnet.load()
    predictor.model.__class__ = Halved
    with pytest.warns(ilnet.InputWarning, match="differs from predict"):
        curve = predictor.for_system(*PAIR)
    assert curve(300, 0.3).item() == pytest.approx(loaded().predict(*PAIR, 300, 0.3).x_pred[0] / 2)


def test_what_has_no_such_module_is_refused():
    with pytest.raises(ilnet.InputError, match=r"checkpoint of solubility.*density"):
        ilnet.load(STORED / "mlp-density.ckpt").for_system(*PAIR)
    with pytest.raises(ilnet.InputError, match="one gas and one liquid"):
        loaded().for_system(["CO2", "N2"], PAIR[1])
    with pytest.raises(ilnet.InputError, match="unobtainium"):
        loaded().for_system("unobtainium", PAIR[1])
