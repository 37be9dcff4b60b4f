"""The chemical part of the hybrid, on simulated sites whose constants are known."""

import numpy as np
import pandas as pd
import pytest
import torch

import ilnet
from ilnet.citations import Source
from ilnet.models.domain import identity
from ilnet.models.hybrid.binding.isotherm import TERMS, Isotherm
from tests.support.binding import CATIONS, NEW, PHYSICAL, SITES, T0, R, loadings, points
from tests.support.hybrid import fitted

NORMAL = np.random.default_rng(0).normal(size=(2, 20_000))


def missed(model, rows):
    return float((model(ilnet.States.of(rows, columns=())).numpy() / rows["x"] - 1).abs().mean())


def taught(model, rows, replace=False):
    states = ilnet.States.of(rows)
    return model.updated(states, states["x"], replace).requires_grad_(False)


def at(liquid, T=313.15, P=0.015, gas="CO2"):
    T, P = np.broadcast_arrays(np.atleast_1d(T).astype(float), P)
    return ilnet.States.of(pd.DataFrame({"gas": gas, "liquid": liquid, "T_K": T, "P_MPa": P}))


def heat(model, liquid):
    """In kJ/mol, by van 't Hoff from Henry's law's slope, where the site is still empty."""
    T = torch.tensor([308.0, 318.0], dtype=torch.float64)
    return float(-R * model(at(liquid, T.numpy(), 1e-7)).log().diff() / (1 / T).diff())


def flags(estimate):
    return {flag for remark, rows in estimate.caveats if rows.any() for flag in remark.code.flags}


@pytest.fixture(scope="module")
def solvents():
    P = np.linspace(0.1, 1, 5)
    return pd.concat(
        [points(one, P=P, seed=n) for n, one in enumerate(PHYSICAL)], ignore_index=True
    )


@pytest.fixture(scope="module")
def binders():
    pairs = [(cation + anion, site) for anion, site in SITES.items() for cation in CATIONS]
    return pd.concat([points(*one, seed=n) for n, one in enumerate(pairs)], ignore_index=True)


@pytest.fixture(scope="module")
def model(solvents, binders):
    return fitted(pd.concat([solvents, binders], ignore_index=True), epochs=15)


@pytest.fixture(scope="module")
def shipped():
    return ilnet.load().model


@pytest.mark.parametrize("anion", SITES)
def test_it_recovers_a_sites_capacity_constant_and_heat(model, anion):
    liquid, site, P = f"[P4444]{anion}", SITES[anion], np.geomspace(0.001, 0.3, 6)
    found = model.estimate(at(liquid, P=P))
    bound = (found.value / (1 - found.value) * found.bound_share).numpy()
    assert bound == pytest.approx(loadings(T0, P, site)[1], rel=0.04)
    assert heat(model, liquid) == pytest.approx(site[2], abs=2)
    assert found.reaction_heat()[0].numpy() == pytest.approx(heat(model, liquid), abs=0.3)
    assert flags(found) == {"reacts", "one-paper"}


def test_a_new_liquid_borrows_all_three_from_its_family(model):
    rows = points(NEW, SITES["[2-CNpyr]"])
    assert missed(model, rows) < 0.05
    low, high = model.estimate(ilnet.States.of(rows, columns=())).interval
    assert rows["x"].between(low.numpy(), high.numpy()).all()


def test_a_liquid_with_one_point_follows_it_and_borrows_its_heat(model):
    point = points(NEW, (0.9, 4.0, -48.0), T=[T0], P=[0.01])
    found = taught(model, point)
    assert missed(found, point) < missed(model, point) / 1.5
    assert heat(found, NEW) == pytest.approx(-48, abs=4)


def test_pressures_that_were_rounded_do_not_bend_the_heat(shipped):
    site, P = (0.9, 150, -70), [0.00051, 0.00149, 0.00245, 0.01, 0.03, 0.1]
    rows = points("[P2228][Ala]", site, T=(313.15, 343.15, 373.15), P=P)
    rows["P_MPa"] = rows["P_MPa"].round(3)
    assert heat(taught(shipped, rows, replace=True), "[P2228][Ala]") == pytest.approx(-70, abs=5)


def test_the_liquids_that_bind_teach_no_physical_solvent(model, solvents):
    states = at([*PHYSICAL, "[C8mim][BF4]"], T=[330.0] * 11, P=0.7)
    with_them, without = (one.estimate(states) for one in (model, fitted(solvents, epochs=15)))
    assert torch.allclose(with_them.value, without.value, rtol=1e-6)
    assert torch.allclose(with_them.interval[1], without.interval[1], rtol=1e-6, equal_nan=True)
    assert (with_them.bound_share == 0).all()


@pytest.mark.parametrize("seed", range(3))
def test_any_sites_loading_rises_with_pressure_and_its_bound_part_saturates(seed):
    torch.manual_seed(seed)
    coefficients = (torch.randn(1, TERMS, dtype=torch.float64) * 2).expand(200, -1)
    isotherm = Isotherm.at(at(NEW, P=np.geomspace(1e-9, 50, 200)), torch.tensor([0.3]).double())
    assert (isotherm.ln_loading(coefficients).diff() > 0).all()
    assert (isotherm.ln_parts(coefficients)[1] < coefficients[:, :2].sum(dim=1)).all()


def test_the_isotherms_own_derivatives_are_autograds():
    torch.manual_seed(0)
    coefficients = (torch.randn(9, TERMS, dtype=torch.float64) * 0.1).requires_grad_()
    states = at(NEW, T=np.linspace(290, 370, 9), P=np.geomspace(1e-3, 3, 9))
    isotherm = Isotherm.at(states, torch.tensor([0.3]).double())
    value = isotherm.ln_loading(coefficients)
    found, derivatives = isotherm.linearised(coefficients.detach())
    assert torch.allclose(found, value)
    assert torch.allclose(derivatives, torch.autograd.grad(value.sum(), coefficients)[0])


@pytest.mark.parametrize("liquid", ["[emim][Ac]", "[P2228][Gly]"])
def test_its_slopes_in_T_and_P_are_the_finite_differences(liquid):
    predictor = ilnet.load()
    T, P = (torch.tensor(v, dtype=torch.float64, requires_grad=True) for v in (320.0, 0.01))
    assert torch.autograd.gradcheck(lambda T, P: predictor.solubility("CO2", liquid, T, P), (T, P))


def test_its_curves_and_its_physical_part_agree_with_its_estimate(model):
    states = at([PHYSICAL[0], "[P4444][Gly]", NEW], T=[300.0, 320, 340], P=0.2)
    found, part = model.estimate(states), model.physical_part()
    assert torch.allclose(model.curves(states)(states), found.value)
    free = found.value.logit().exp() * (1 - found.bound_share)
    assert torch.allclose(part(states).logit().exp(), free)
    assert torch.allclose(part.curves(states)(states), part(states))
    assert free[1].item() == pytest.approx(loadings(320, 0.2, (0, 1, 0))[0], rel=0.2)
    assert torch.equal(model(states), found.value)  # the part has left the whole as it was


def test_an_interval_does_not_reach_far_past_a_full_site(shipped):
    found = shipped.estimate(at("CCCC[P+](CCCC)(CCCC)CCCC.c1ccc2n[n-]cc2c1", T=333, P=0.015))
    low, value, high = (
        x.logit().item() for x in (found.interval[0], found.value, found.interval[1])
    )
    assert value - low > high - value
    assert np.exp(high) < 1.5


@pytest.mark.parametrize("liquid", ["[P2228][2-CNpyr]", "[P2228][Gly]", "[emim][Ac]"])
def test_the_heats_interval_is_the_sites_however_full_that_is(liquid):
    found = ilnet.load().predict("CO2", liquid, 313, [0.0005, 0.002, 0.015], derivatives=True)
    widths = found["dH_kJ_mol_high"] - found["dH_kJ_mol_low"]
    assert (found["dH_kJ_mol_high"] < 0).all()
    reaction = found.filter(like="dH_reaction").iloc[0].tolist()
    assert reaction[1] < reaction[0] < reaction[2] < 0
    assert reaction[0] == pytest.approx(found["dH_kJ_mol"][0], abs=1)
    assert widths.max() < 2 * widths.min()


def test_a_full_site_has_a_bounded_heat_and_an_empty_one_none():
    liquids = ["C[N+]1=C2NCCCN2CCC1.[O-]CC(F)(F)F", "[bmim][PF6]", "[MDEA][Lac]"]
    found = ilnet.load().predict("CO2", liquids, 313, [0.015, 0.1, 10], derivatives=True)
    assert -110 < found["dH_kJ_mol_low"][0] < found["dH_kJ_mol_high"][0] <= 0
    assert found["dH_reaction_kJ_mol"].notna().tolist() == [True, False, False]


@pytest.mark.parametrize("liquid", ["[P66614][L-Pro]", "[emim][Ac]", "[emim][Gly]", "[emim][Tf2N]"])
@pytest.mark.parametrize("strip", [(313.15, 0.01), (373.15, 0.01)])
def test_a_working_capacitys_interval_holds_nine_in_ten_of_the_posterior(shipped, liquid, strip):
    (row,) = ilnet.screen("CO2", 313.15, 0.1, liquids=[liquid], strip=strip).itertuples()
    found = shipped.estimate(at(liquid, T=[313.15, strip[0]], P=[0.1, strip[1]]))
    ln_z, (low, high) = found.value.logit(), (end.logit() for end in found.value_interval)
    correlation = np.corrcoef(np.linalg.cholesky(found.covariance().numpy()) @ NORMAL)[0, 1]
    draws = (
        torch.tensor(np.linalg.cholesky([[1, correlation], [correlation, 1]]) @ NORMAL).T / 1.645
    )
    rich, lean = (ln_z + draws * (high - ln_z).where(draws > 0, ln_z - low)).exp().T.numpy()
    working = (rich - lean).clip(0) * 1000 / ilnet.species(liquid).M
    inside = (working >= row.working_mol_kg_low) & (working <= row.working_mol_kg_high)
    assert 0.84 < inside.mean() < 0.97


def test_an_earlier_physical_curve_of_a_pair_that_reacts_is_flagged_and_then_set_aside(
    model, monkeypatch
):
    rows = points("[emim][Ac]", (0.4, 5, -45))
    with monkeypatch.context() as unknown:
        unknown.setattr("ilnet.models.reactions.reaction", lambda *_: "")
        earlier = taught(model, rows)
    assert flags(earlier.estimate(at("[emim][Ac]"))) >= {"reacts", "one-paper"}
    assert "guess" not in flags(earlier.estimate(at("[emim][Ac]")))
    with pytest.warns(ilnet.InputWarning, match="sets those series aside"):
        later = taught(earlier, rows.assign(source="again"))
    assert later.papers(identity(at("[emim][Ac]").systems[0])) == 1


def test_the_joint_variances_are_the_marginal_ones_and_relatives_share_errors(model):
    states = at(["[P4444][Gly]", NEW, "[P44418][2-CNpyr]", PHYSICAL[0]], T=[330.0] * 4)
    found = model.estimate(states)
    covariance = found.covariance()
    half_width = (found.value_interval[1].log() - found.value_interval[0].log()) / 2
    assert 1.645 * covariance.diagonal().sqrt() == pytest.approx(half_width, rel=0.05)
    assert torch.linalg.eigvalsh(covariance).min() > 0
    correlation = covariance[1, 2] / (covariance[1, 1] * covariance[2, 2]).sqrt()
    assert correlation > 0.05
    pairs = found.correlation(torch.tensor([1, 1]), torch.tensor([2, 3]))
    assert pairs.tolist() == pytest.approx([correlation.item(), 0])


@pytest.mark.parametrize(
    ("gas", "liquid"),
    [
        ("CO2", "[P4444][OH]"),
        ("CO2", "CC[NH+](CC)CC.c1c[n-]cn1"),  # in truth an amine and imidazole
        ("CO2", "CCCC[P+](CC)(CCCC)CCCC.O=C1CCC(=O)[N-]1"),
        ("CO2", "CCCC[P+](CCCC)(CCCC)CCCC.[O-]c1cccnc1"),
        ("CO2", "CCCCn1cc[n+](C)c1.COC(=O)[O-]"),
        ("CO2", "CCCC[P+](CCCC)(CCCC)CCCC.N#C[CH-]C#N"),
        ("SO2", NEW),
        ("H2S", NEW),
    ],
)
def test_a_site_that_no_data_cover_stays_a_guess(shipped, gas, liquid):
    found = shipped.estimate(at(liquid, gas=gas))
    assert {"reacts", "guess"} <= flags(found)
    assert found.interval[0].isnan().all()
    assert found.bound_share.isnan().all()


def test_a_new_liquid_is_flagged_beyond_the_range_of_its_family(shipped):
    assert "outside-P" in flags(shipped.estimate(at("[P2228][Gly]", P=10)))
    assert "outside-T" in flags(shipped.estimate(at("[P2228][Gly]", T=400)))
    assert "outside-T" not in flags(shipped.estimate(at("[P2228][Gly]", T=350)))


@pytest.mark.parametrize(
    ("gas", "liquid", "site"),
    [
        ("CO2", "[P2228][Gly]", (0.55, 20, -55)),
        ("CO2", "[C5mim][Ac]", (0.45, 30, -45)),
        ("CO2", "[N0111][Ac]", (0.5, 8, -45)),  # its family hardly binds
        ("CO2", "[P2228][2-CNpyr]", (0.9, 12, -50)),
        ("CO2", "[P4444][OH]", (1.0, 500, -70)),
        ("CO2", "CCCC[P+](CCCC)(CCCC)CCCC.[O-]c1ccccn1", (1.6, 20, -50)),  # two sites
        ("CO2", "[P2228][Ala]", (0, 1, 0)),  # it does not bind after all
        ("CO2", "CCCC[P+](CCCC)(CCCC)CCCC.N#C[CH-]C#N", (0.85, 30, -50)),
        ("H2S", "[emim][Ac]", (0.5, 15, -35)),
        ("NH3", "[2-HEA][Ac]", (2, 3, -40)),
    ],
)
def test_it_learns_a_users_isotherms_however_far_from_their_family(shipped, gas, liquid, site):
    rows = points(liquid, site, T=(303.15, 333.15), gas=gas)
    found = taught(shipped, rows, replace=liquid == "[P2228][2-CNpyr]")
    assert missed(found, rows) < 0.06
    assert "guess" not in flags(found.estimate(at(liquid, gas=gas)))
    others = at(["[emim][Ac]", "[P66614][L-Pro]", "[bmim][PF6]"], T=[313.0] * 3)
    assert torch.allclose(found(others), shipped(others), rtol=0.02)


@pytest.mark.slow
def test_the_order_and_the_number_of_files_do_not_matter(shipped):
    rows = points("[C5mim][Ac]", (0.45, 30, -45), T=(303.15, 333.15))
    cold, warm = (rows[rows["T_K"] == T] for T in (303.15, 333.15))
    states = ilnet.States.of(rows, columns=())
    at_once = taught(shipped, rows)(states)
    for first, second in ((cold, warm), (warm, cold)):
        assert torch.allclose(taught(taught(shipped, first), second)(states), at_once, rtol=0.02)
    assert torch.equal(taught(taught(shipped, rows), rows)(states), at_once)


def test_it_says_when_many_liquids_of_a_rare_gas_still_tell_of_no_other(model):
    liquids = [cation + anion for anion in SITES for cation in CATIONS[:4]]
    rows = pd.concat(points(one, (1, 5, -40), T=[T0], gas="H2S") for one in liquids)
    with pytest.warns(ilnet.InputWarning, match="H2S in liquids that bind it .* stays a guess"):
        found = taught(model, rows)
    assert "guess" in flags(found.estimate(at(NEW, gas="H2S")))


@pytest.mark.slow
def test_learn_fits_a_new_liquid_and_names_loadings_that_pass_for_x(tmp_path):
    rows = points(
        "[P2226][2-CNpyr]", (0.85, 9, -50), T=(303.15, 333.15), P=np.geomspace(0.001, 0.1, 6)
    )
    rows.to_csv(tmp_path / "mine.csv", index=False)
    errors = ilnet.learn(tmp_path / "mine.csv", tmp_path / "mine").errors
    assert errors["after_pct"].item() < min(3, errors["before_pct"].item())
    rows.assign(x=rows["x"] / (1 - rows["x"])).to_csv(tmp_path / "z.csv", index=False)
    with pytest.warns(ilnet.InputWarning) as caught:
        ilnet.learn(tmp_path / "z.csv", tmp_path / "z")
    assert any("head them `mole ratio`" in str(one.message) for one in caught)
    renamed = pd.read_csv(tmp_path / "z.csv").rename(columns={"x": "mole ratio"})
    renamed.to_csv(tmp_path / "z.csv", index=False)
    assert ilnet.read(tmp_path / "z.csv")["x"].to_numpy() == pytest.approx(rows["x"])


def test_a_source_can_be_shown_and_forgotten(model):
    system = ilnet.species("CO2"), ilnet.species(NEW)
    rows = pd.concat([points(NEW, (n, 6, -48), source=s) for n, s in ((0.9, "a"), (0.72, "b"))])
    both = taught(model, rows)
    offsets = {one.source.citation: one.offset_pct for one in both.evidence_for(system)}
    assert offsets["a"] - offsets["b"] == pytest.approx(16, abs=5)  # 22 % in z, at x near 0.3
    none = ilnet.States.of(rows[:0])
    alone = both.without([(identity(system), Source.of("b"))], none, none.T)
    assert (both.papers(identity(system)), alone.papers(identity(system))) == (2, 1)
    assert missed(alone, rows[rows["source"] == "a"]) < 0.02
    assert "2-CNpyr" in ilnet.species(model.evidence_for(system)[0].system[1]).name


@pytest.mark.slow
def test_liquids_that_bind_can_be_all_that_it_is_trained_on(binders, tmp_path):
    binders.to_csv(tmp_path / "binders.csv", index=False)
    quick = "model.epochs=3", "model.calibration_folds=5", "split=random"
    run = ilnet.train(
        "model=hybrid", f"data.path={tmp_path}/binders.csv", *quick, f"output={tmp_path}/run"
    )
    assert run.metrics["test"]["aard_pct"] < 3
    found = ilnet.load(tmp_path / "run").predict(
        "CO2", ["[P4444][Gly]", NEW, PHYSICAL[0]], 313, 0.015
    )
    assert found["basis"].tolist() == ["measured", "new liquid", "guess"]
    assert found["x_low"].notna().tolist() == [True, True, False]
