"""The core against recomputed check values, `thermo` and `phasepy`."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from ilnet.thermo import (
    PR,
    VPT,
    Component,
    KwakMansoori,
    Mixture,
    R,
    VanDerWaals,
    WongSandlerNRTL,
    absorption_enthalpy,
    bubble_pressure,
    bubble_temperature,
    dew_pressure,
    dew_temperature,
    pure_ln_phi,
    saturation_pressure,
    solubility,
)

TC, PC, OMEGA = [304.13, 540.2], [7.3773, 2.74], [0.2239, 0.35]  # carbon dioxide, heptane
GAS, SOLVENT = (Component(TC[i], PC[i], OMEGA[i], 0.27) for i in (0, 1))


def close(ours, theirs, rtol=1e-6):
    np.testing.assert_allclose(np.asarray(ours), theirs, rtol=rtol)


@pytest.mark.parametrize("volatile", [False, True])
def test_vpt_km_gives_the_check_values(volatile):
    """R-32 in [bmim][PF6] at 298.15 K, with the parameters of Fierro Antipi (2022), Table 4.1."""
    mixture = Mixture(
        VPT,
        KwakMansoori(-0.03107, -0.73744, 0.12373, 1.84087),
        Component(351.255, 5.782, 0.2769, 0.2429),
        Component(719.39, 1.728, 0.7917, 0.2203),
        volatile,
    )
    x = [0.1, 0.3, 0.6]
    P = bubble_pressure(mixture, 298.15, x).value
    liquid = mixture.liquid(298.15, P, x)
    expected = [
        [0.127185, 0.397651, 0.939507],
        [2.288121, 1.158320, 0.400686],
        [-13.581920, -14.695770, -15.566449],
        [0.012332, 0.034522, 0.061412],
    ]
    found = torch.stack([P, liquid.ln_phi_gas, liquid.ln_phi_solvent, liquid.Z])
    np.testing.assert_allclose(found, expected, atol=1e-5, rtol=0)


@pytest.fixture(scope="module")
def thermo():
    return pytest.importorskip("thermo")


@pytest.fixture(scope="module")
def exact_pr(thermo):
    """`thermo` uses PR's unrounded constants."""
    return replace(PR, omega_a=[thermo.PR.c1], omega_b=[thermo.PR.c2])


@pytest.fixture(scope="module")
def pair(thermo, exact_pr):
    """Our mixture, and `thermo`'s flash for the same one."""
    critical = {"Tcs": TC, "Pcs": [p * 1e6 for p in PC], "omegas": OMEGA}
    constants = thermo.ChemicalConstantsPackage(MWs=[44.0, 100.2], **critical)
    heat = [thermo.HeatCapacityGas(poly_fit=(50, 1000, [30.0])) for _ in TC]
    correlations = thermo.PropertyCorrelationsPackage(
        constants, HeatCapacityGases=heat, skip_missing=True
    )
    settings = {**critical, "kijs": [[0, 0.1], [0.1, 0]]}
    gas, liquid = (
        kind(thermo.PRMIX, settings, HeatCapacityGases=heat)
        for kind in (thermo.CEOSGas, thermo.CEOSLiquid)
    )
    flasher = thermo.FlashVL(constants, correlations, gas=gas, liquid=liquid)
    return Mixture(exact_pr, VanDerWaals(k12=0.1), GAS, SOLVENT), flasher


@pytest.mark.parametrize("T", [120.0, 250.0, 400.0, 530.0, 540.0])
def test_saturation_pressure_matches_thermo(thermo, exact_pr, T):
    theirs = thermo.PR(Tc=TC[1], Pc=PC[1] * 1e6, omega=OMEGA[1], T=T, P=1e5)
    close(saturation_pressure(exact_pr, SOLVENT, T).value * 1e6, theirs.Psat(T, polish=True))


@pytest.mark.parametrize(("T", "P"), [(280, 1), (280, 4), (280, 4.5), (320, 10), (600, 80)])
def test_stable_pure_phase_matches_thermo(thermo, exact_pr, T, P):
    theirs = thermo.PR(Tc=TC[0], Pc=PC[0] * 1e6, omega=OMEGA[0], T=T, P=P * 1e6)
    expected = min(getattr(theirs, name, np.inf) for name in ("lnphi_l", "lnphi_g"))
    close(pure_ln_phi(exact_pr, GAS, T, P), expected, 1e-9)


@pytest.mark.parametrize(("T", "x"), [(280.0, 0.1), (310.0, 0.6), (400.0, 0.3), (470.0, 0.2)])
def test_bubble_point_matches_thermo(pair, T, x):
    mixture, flasher = pair
    theirs = flasher.flash(T=T, VF=0, zs=[x, 1 - x])
    P = theirs.P / 1e6
    ours = bubble_pressure(mixture, T, x)
    close([ours.value, ours.y], [P, theirs.gas.zs[0]])
    close(bubble_temperature(mixture, P, x).value, T)
    close(solubility(mixture, T, P).value, x)

    phases = mixture.liquid(T, P, x), mixture.vapour(T, P, theirs.gas.zs[0])
    for phase, other in zip(phases, (theirs.liquid0, theirs.gas), strict=True):
        found = [phase.Z, phase.ln_phi_gas, phase.ln_phi_solvent]
        close(found, [other.Z(), *other.lnphis()], 1e-9)
    slope = theirs.liquid0.dlnphis_dT()[0] - theirs.gas.dlnphis_dT()[0]
    close(absorption_enthalpy(mixture, T, x).value, -R * T**2 * slope, 1e-5)


@pytest.mark.parametrize(("T", "y"), [(300.0, 0.5), (350.0, 0.95), (450.0, 0.4)])
def test_dew_point_matches_thermo(pair, T, y):
    mixture, flasher = pair
    theirs = flasher.flash(T=T, VF=1, zs=[y, 1 - y])
    ours = dew_pressure(mixture, T, y)
    close([ours.value * 1e6, ours.x], [theirs.P, theirs.liquid0.zs[0]])
    close(dew_temperature(mixture, theirs.P / 1e6, y).value, T)


@pytest.mark.parametrize(("T", "x"), [(300.0, 0.1), (330.0, 0.45), (420.0, 0.25)])
def test_wong_sandler_matches_phasepy(T, x):
    phasepy = pytest.importorskip("phasepy")
    from phasepy.equilibrium import bubblePy

    k12, tau12, tau21 = 0.45, 1.2, 0.3
    blend = phasepy.mixture(
        *(phasepy.component(Tc=TC[i], Pc=10 * PC[i], w=OMEGA[i]) for i in (0, 1))
    )
    blend.NRTL(np.array([[0, 0.3], [0.3, 0]]), T * np.array([[0, tau12], [tau21, 0]]))
    # phasepy writes the cross term as mean(b - θ/RT) (1 - K): find the K that equals ours.
    plain = phasepy.preos(blend)
    a, b = plain.a_eos(T) / (phasepy.constants.R * T), plain.b
    K = 1 - (b.mean() - np.sqrt(a.prod()) * (1 - k12)) / (b - a).mean()
    blend.kij_ws(np.array([[0, K], [K, 0]]))
    theirs = phasepy.preos(blend, "ws_nrtl")

    cubic = replace(PR, omega_a=[theirs.oma], omega_b=[theirs.omb])
    mixture = Mixture(cubic, WongSandlerNRTL(k12, tau12, tau21), GAS, SOLVENT)
    ours = bubble_pressure(mixture, T, x)
    y, P = bubblePy(np.array([0.95, 0.05]), 30.0, np.array([x, 1 - x]), T, theirs)
    close([ours.value * 10, ours.y], [P, y[0]])
    liquid = mixture.liquid(T, P / 10, x)
    expected, _ = theirs.logfugef(np.array([x, 1 - x]), T, P, "L")
    close([liquid.ln_phi_gas, liquid.ln_phi_solvent], expected)
