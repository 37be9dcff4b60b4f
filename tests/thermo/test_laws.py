"""Identities that every model must obey, gradients, and failures."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from torch.autograd import gradcheck, gradgradcheck

from ilnet.errors import InputError
from ilnet.solvers.roots import map_tensors
from ilnet.thermo import (
    PR,
    VPT,
    Component,
    KwakMansoori,
    KwakMansoori2,
    Mixture,
    R,
    Status,
    TemperatureDependent,
    VanDerWaals,
    WongSandlerNRTL,
    WongSandlerVanLaar,
    absorption_enthalpy,
    bubble_pressure,
    bubble_temperature,
    dew_pressure,
    dew_temperature,
    henry_constant,
    pure_ln_phi,
    saturation_pressure,
    solubility,
)
from ilnet.thermo.cubic import attraction_integral, free_volumes
from ilnet.thermo.pure import is_liquid
from tests.support.elsewhere import Elsewhere

GAS = Component(351.255, 5.782, 0.2769, 0.2429)
SALT = Component(719.39, 1.728, 0.7917, 0.2203)
NEGATIVE_C = Component(900.0, 3.0, 0.6, 0.34)  # VPT's c < 0, and its denominator has no real root
HEPTANE = Component(540.2, 2.74, 0.35, 0.261)
RULES = [
    VanDerWaals(0.01, 0.02),
    KwakMansoori(-0.03, -0.2, 0.1, 0.2),
    KwakMansoori2(0.01, -0.1, 0.1),
    WongSandlerVanLaar(0.6, -0.3, -0.5),
    WongSandlerNRTL(0.6, 0.3, -0.5),
    TemperatureDependent(VanDerWaals(0.01, 0.02), VanDerWaals(0.05, -0.02)),
]
MIXTURES = st.builds(
    Mixture,
    st.sampled_from([PR, VPT]),
    st.sampled_from(RULES),
    st.just(GAS),
    st.sampled_from([SALT, NEGATIVE_C]),
    st.booleans(),
)
SIMPLE = Mixture(VPT, RULES[0], GAS, SALT, volatile=False)


def leaf(value):
    return torch.tensor(value, dtype=torch.float64, requires_grad=True)


@given(MIXTURES, st.floats(270, 420), st.floats(0.01, 30), st.floats(0.01, 0.9))
def test_gibbs_duhem(mixture, T, P, x):
    """x1 d ln φ1 + x2 d ln φ2 = (Z - 1) d ln P at constant T."""
    P, x = leaf(P), leaf(x)
    liquid = mixture.liquid(T, P, x)
    weighted = x.item() * liquid.ln_phi_gas + (1 - x.item()) * liquid.ln_phi_solvent
    by_P, by_x = torch.autograd.grad(weighted, (P, x))
    assert by_x.item() == pytest.approx(0, abs=1e-8)
    assert (by_P * P).item() == pytest.approx(liquid.Z.item() - 1, abs=1e-9)


@given(MIXTURES, st.floats(290, 400), st.floats(-7, -0.7))
def test_pressure_to_solubility_and_back(mixture, T, log_P):
    P = 10**log_P + 1e-3 * mixture.volatile  # above the solvent's own vapour pressure
    dissolved = solubility(mixture, T, P)
    boiling = bubble_pressure(mixture, T, dissolved.value)
    assert boiling.value.item() == pytest.approx(P, rel=1e-9)
    assert boiling.y.item() == pytest.approx(dissolved.y.item(), rel=1e-9)


@pytest.mark.parametrize("cubic", [PR, VPT])
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_returns_the_pure_fluids_at_the_ends(cubic, rule):
    found = bubble_pressure(Mixture(cubic, rule, GAS, HEPTANE), 320.0, [1.0, 0.0]).value
    expected = [saturation_pressure(cubic, fluid, 320.0).value for fluid in (GAS, HEPTANE)]
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("cubic", [PR, VPT])
def test_wong_sandler_has_van_laars_excess_energy_at_infinite_pressure(cubic):
    """The rule's defining property, with the Helmholtz energy integrated numerically."""
    T, x = GAS.tensor(320.0), GAS.tensor([0.0, 0.4, 1.0])
    rule = WongSandlerVanLaar(0.5, 0.8, 1.4)
    mixed = rule.mix(cubic.constants(GAS), cubic.constants(SALT), T, x)
    theta, b, c = (quantity.numpy() for quantity in mixed)
    energy = [
        -theta[i] * quad(lambda v, i=i: 1 / (v * (v + b[i]) + c[i] * (v - b[i])), b[i], np.inf)[0]
        for i in range(3)
    ]
    excess = (energy[1] - 0.6 * energy[0] - 0.4 * energy[2]) / (R * 320)
    assert excess == pytest.approx(0.8 * 1.4 * 0.24 / (0.8 * 0.4 + 1.4 * 0.6), rel=1e-6)


@pytest.mark.parametrize("C", [2.0, 0.0, -0.171, 2 * 2**0.5 - 3, -0.172, -1.0, -2.5])
def test_attraction_integral_for_either_sign_of_the_discriminant(C):
    expected, _ = quad(lambda Z: 1 / (Z * (Z + 1) + C * (Z - 1)), 1.2, np.inf)
    assert attraction_integral(leaf(1.2), leaf(1.0), leaf(C)).item() == pytest.approx(expected)


def test_km2_with_the_arithmetic_covolume_is_van_der_waals():
    b1, b2 = PR.constants(GAS).b, PR.constants(SALT).b
    l12 = 1 - (b1 + b2) / 2 / ((b1 ** (1 / 3) + b2 ** (1 / 3)) / 2) ** 3
    km2, classical = (
        bubble_pressure(Mixture(PR, rule, GAS, SALT), 310.0, 0.3).value.item()
        for rule in (KwakMansoori2(0.02, l12), VanDerWaals(0.02))
    )
    assert km2 == pytest.approx(classical, rel=1e-10)


def test_henry_constant_and_enthalpy_are_the_dilute_limits():
    mixture = replace(SIMPLE, rule=RULES[-1])
    H = henry_constant(mixture, [299.99, 300.0, 300.01]).value
    assert bubble_pressure(mixture, 300.0, 1e-10).value / 1e-10 == pytest.approx(
        H[1].item(), rel=1e-8
    )
    van_t_hoff = -R * 300**2 * (H[2] / H[0]).log() / 0.02
    assert absorption_enthalpy(mixture, 300.0, 1e-9).value == pytest.approx(
        van_t_hoff.item(), rel=1e-6
    )
    assert van_t_hoff < 0


def test_henry_constant_of_a_volatile_solvent_is_taken_at_its_vapour_pressure():
    mixture = Mixture(PR, VanDerWaals(0.05), GAS, HEPTANE)
    boiling = bubble_pressure(mixture, 450.0, 1e-8)
    phi = mixture.vapour(450.0, boiling.value, boiling.y).ln_phi_gas.exp()
    expected = boiling.y * phi * boiling.value / 1e-8
    assert henry_constant(mixture, 450.0).value == pytest.approx(expected.item(), rel=1e-6)


CALCULATIONS = {
    "bubble_pressure": lambda m, T, P, z: bubble_pressure(m, T, z).value,
    "vapour": lambda m, T, P, z: bubble_pressure(m, T, z).y,
    "bubble_temperature": lambda m, T, P, z: bubble_temperature(m, P, z).value,
    "dew_pressure": lambda m, T, P, z: dew_pressure(m, T, z).value,
    "dew_temperature": lambda m, T, P, z: dew_temperature(m, P, z).value,
    "solubility": lambda m, T, P, z: solubility(m, T, P).value,
    "henry": lambda m, T, P, z: henry_constant(m, T).value,
    "enthalpy": lambda m, T, P, z: absorption_enthalpy(m, T, z).value,
    "liquid": lambda m, T, P, z: m.liquid(T, P, z).ln_phi_gas,
    "saturation": lambda m, T, P, z: saturation_pressure(m.cubic, m.gas, T).value,
    "pure": lambda m, T, P, z: pure_ln_phi(m.cubic, m.gas, T, P),
}
every_calculation = pytest.mark.parametrize("calculate", CALCULATIONS.values(), ids=CALCULATIONS)
CONSTANTS = [0.05, -0.2, 0.1, 0.1, 351.255, 5.782, 0.2769, 0.2429, 540.2, 2.74, 0.35, 0.261]


def mixture_of(values):
    return Mixture(VPT, KwakMansoori(*values[:4]), Component(*values[4:8]), Component(*values[8:]))


@every_calculation
def test_gradcheck_in_state_parameters_and_critical_constants(calculate):
    scale = GAS.tensor([320.0, 0.5, 0.2, *CONSTANTS])

    def function(factors):
        values = factors * scale
        return calculate(mixture_of(values[3:]), *values[:3])

    assert gradcheck(function, leaf([1.0] * len(scale)), rtol=1e-5, fast_mode=True)


@pytest.mark.parametrize("rule", [WongSandlerVanLaar, WongSandlerNRTL, KwakMansoori2])
def test_gradcheck_of_the_other_rules(rule):
    def function(p):
        return bubble_pressure(replace(SIMPLE, rule=rule(*p)), 320.0, 0.2).value

    assert gradcheck(function, leaf([0.05, -0.2, -0.3]))


@pytest.mark.parametrize("name", ["pure", "saturation", "solubility"])
def test_second_derivatives(name):
    def function(u):
        return CALCULATIONS[name](SIMPLE, 300 * u[0], u[1], None)

    assert gradgradcheck(function, leaf([1.05, 0.8]), rtol=1e-4)


@every_calculation
def test_a_failed_point_spoils_neither_values_nor_gradients(calculate):
    def run(T, P, z):
        shared = leaf(CONSTANTS)
        value = calculate(mixture_of(shared), *map(GAS.tensor, (T, P, z)))
        (gradient,) = torch.autograd.grad(value[0], shared)
        return value.detach(), gradient

    nan = float("nan")
    alone, expected = run([320.0], [0.5], [0.2])
    among, gradient = run([320, nan, -5, 900, 0], [0.5, nan, -1, 500, 0], [0.2, nan, 2, 0.99, 1])
    assert among[1:3].isnan().all()
    torch.testing.assert_close(among[:1], alone)
    torch.testing.assert_close(gradient, expected)


@every_calculation
def test_inference_mode_and_another_device_give_the_same(calculate):
    expected = calculate(mixture_of(CONSTANTS), [320.0, 330.0], 0.5, 0.2)
    with torch.inference_mode():
        found = calculate(mixture_of(GAS.tensor(CONSTANTS)), [320.0, 330.0], 0.5, 0.2)
    torch.testing.assert_close(found, expected)
    with Elsewhere() as accelerator:
        moved = map_tensors(lambda t: t.to(accelerator.device), mixture_of(CONSTANTS))
        found = calculate(moved, [320.0, 330.0], 0.5, 0.2)
        assert found.device == accelerator.device
        found = found.cpu()
    torch.testing.assert_close(found, expected)


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@every_calculation
def test_cuda_gives_the_same(calculate):
    moved = map_tensors(lambda t: t.to("cuda"), mixture_of(CONSTANTS))
    expected = calculate(mixture_of(CONSTANTS), [320.0, 330.0], 0.5, 0.2)
    torch.testing.assert_close(calculate(moved, [320.0, 330.0], 0.5, 0.2).cpu(), expected)


def test_arguments_broadcast_and_may_be_empty():
    rule = VanDerWaals(GAS.tensor([0.0, 0.02]).reshape(2, 1, 1))
    found = bubble_pressure(replace(SIMPLE, rule=rule), [[300.0], [310.0], [320.0]], [0.1, 0.2])
    assert found.value.shape == found.status.shape == found.y.shape == (2, 3, 2)
    single = bubble_pressure(replace(SIMPLE, rule=VanDerWaals(0.02)), 320.0, 0.1)
    assert found.value[1, 2, 0] == pytest.approx(single.value.item(), rel=1e-10)
    assert bubble_pressure(SIMPLE, 300.0, []).value.shape == (0,)


def test_statuses_say_why():
    assert bubble_pressure(SIMPLE, [300, -1, 300], [0.1, 0.1, 1.1]).status.tolist() == [0, 1, 1]
    assert saturation_pressure(PR, GAS, 360.0).status == Status.SUPERCRITICAL
    assert solubility(replace(SIMPLE, rule=VanDerWaals(0.1)), 300, 20).status == Status.NO_VAPOUR
    assert henry_constant(SIMPLE, 900.0).status == Status.NO_LIQUID
    with pytest.raises(InputError, match="volatile"):
        dew_pressure(SIMPLE, 300.0, 0.5)


def test_the_trivial_solution_is_not_a_bubble_point():
    """Above both critical temperatures y = x solves the equations at any pressure."""
    mixture = Mixture(PR, VanDerWaals(), GAS, HEPTANE)
    found = bubble_pressure(mixture, [[560.0], [600.0]], torch.linspace(0, 1, 21))
    assert found.value.isnan().all()
    assert not found.ok.any()


@given(st.floats(0, 60), st.floats(-12, 1), st.floats(-2.9, 4))
def test_roots_solve_the_cubic_and_leave_free_volume(energy, log_B, ratio):
    """A root with Z ≤ B is never taken, and none loses precision at low pressure."""
    B = GAS.tensor(10**log_B)
    A, C = energy * B, ratio * B
    for W in free_volumes(A, B, C):
        Z = W + B
        assert W > 0
        torch.testing.assert_close(1 + A / (Z * (Z + B) + C * W), 1 / W, rtol=1e-6, atol=0)


def test_gradients_are_finite_where_roots_repeat():
    T, P = leaf(np.linspace(351.2, 351.3, 41)[:, None]), leaf(np.linspace(5.775, 5.79, 41))
    gradients = torch.autograd.grad(pure_ln_phi(PR, GAS, T, P).sum(), (T, P))
    assert all(gradient.isfinite().all() for gradient in gradients)


@pytest.mark.parametrize("cubic", [PR, VPT])
def test_a_fluid_is_liquid_just_where_it_is_above_its_vapour_pressure(cubic):
    propane = Component(Tc=369.83, Pc=4.248, omega=0.152, Zc=0.276)
    T = torch.linspace(150, 365, 44, dtype=torch.float64)
    factors = T.new_tensor([0.01, 1 - 1e-7, 1 + 1e-7, 100]).unsqueeze(1)
    P = factors * saturation_pressure(cubic, propane, T).value
    assert torch.equal(is_liquid(cubic, propane, T, P), (factors > 1).expand_as(P))
    assert not is_liquid(cubic, propane, 380.0, [1.0, 5.0, 100.0]).any()
