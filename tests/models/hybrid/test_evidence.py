"""How the hybrid weighs laboratories and relatives, on a simulated world whose truth is known."""

import warnings

import numpy as np
import pandas as pd
import pytest
import torch

import ilnet
from ilnet.models.domain import identity
from ilnet.models.hybrid.process import Described
from tests.support.hybrid import fitted

GAS, LIQUIDS = "R-32", [f"[C{n}mim][{a}]" for a in ("BF4", "Tf2N", "PF6") for n in range(2, 12)]
LABORATORY = 0.1  # in logit x


def truth(liquid, T, P):
    level = 0.06 * (LIQUIDS.index(liquid) % 10) + 0.3 * (LIQUIDS.index(liquid) // 10)
    return np.log(0.5 * P) + level + 2000 * (1 / T - 1 / 298.15)


def series(liquid, source, error, seed=0, temperatures=(298.15, 323.15), like=None):
    T, P = (grid.ravel() for grid in np.meshgrid(temperatures, [0.1, 0.2, 0.4, 0.6, 0.8]))
    logit = (
        truth(like or liquid, T, P) + error + np.random.default_rng(seed).normal(0, 0.01, len(T))
    )
    columns = {"T_K": T, "P_MPa": P, "x": 1 / (1 + np.exp(-logit)), "source": source}
    return pd.DataFrame({"gas": GAS, "liquid": liquid, **columns})


@pytest.fixture(scope="module")
def world():
    """Every third liquid has three papers, and the others one. [C6mim][BF4]'s is far out."""
    random, parts = np.random.default_rng(0), []
    for index, liquid in enumerate(LIQUIDS):
        for paper in range(1 if index % 3 else 3):
            error = 1.2 if liquid == "[C6mim][BF4]" else random.normal(0, LABORATORY)
            parts.append(series(liquid, f"paper {index}-{paper}", error, len(parts)))
    return pd.concat(parts, ignore_index=True)


@pytest.fixture(scope="module")
def model(world):
    return fitted(world)


def errors(model, liquids):
    states = ilnet.States.of(
        pd.DataFrame({"gas": GAS, "liquid": liquids, "T_K": 310, "P_MPa": 0.4})
    )
    return model(states).logit().detach().numpy() - [
        truth(one, 310, 0.4) for one in liquids
    ], states


def system(liquid):
    return ilnet.species(GAS), ilnet.species(liquid)


def test_relatives_bring_a_lone_paper_nearer_to_the_truth(model):
    found, _ = errors(model, LIQUIDS)
    assert np.abs(found).max() < 1.5 * LABORATORY
    assert np.sqrt(np.mean(found**2)) < 0.75 * LABORATORY


def test_a_paper_that_is_far_out_is_doubted_and_shown(model):
    _, states = errors(model, LIQUIDS)
    doubted = {one.remark.code.name: one.rows for one in model.estimate(states).caveats}[
        "DOUBTED_PAPER"
    ]
    assert [LIQUIDS[row] for row in doubted.nonzero()] == ["[C6mim][BF4]"]
    (far,), (usual,) = (model.evidence_for(system(f"[C{n}mim][BF4]")) for n in (6, 7))
    assert (far.source.citation, far.rows, far.T_K) == ("paper 4-0", 10, (298.15, 323.15))
    assert far.offset_pct > 100
    assert far.weight < 0.2 * usual.weight


def test_a_new_system_rests_on_its_nearest_relatives(model):
    found = model.evidence_for(system("[C12mim][Tf2N]"))
    assert found[0].system in [identity(system(f"[C{n}mim][Tf2N]")) for n in (9, 10, 11)]
    assert [one.weight for one in found] == sorted((one.weight for one in found), reverse=True)


def test_an_unusual_liquid_follows_its_paper(world):
    unusual = series("[N1112OH][DMP]", "lone", -1.5, like=LIQUIDS[0])
    states = ilnet.States.of(unusual.drop(columns="source"))
    without, found = (
        fitted(rows)(states).logit() - states["x"].logit()
        for rows in (world, pd.concat([world, unusual]))
    )
    assert found.abs().mean() < 0.3 * without.abs().mean()


def test_the_order_and_the_number_of_files_do_not_matter(model):
    cold, warm = (series(LIQUIDS[1], "", 0.1, seed, [T]) for seed, T in enumerate([298.15, 323.15]))

    def learned(*files, replace=False):
        taught = model
        for rows in map(ilnet.States.of, files):
            taught = taught.updated(rows, rows["x"], replace)
        return errors(taught, LIQUIDS)[0]

    together = learned(pd.concat([cold, warm]))
    assert together[1] > errors(model, LIQUIDS)[0][1] + 0.005
    for files in ([cold, warm], [warm, cold], [cold, warm.iloc[:2], warm.iloc[2:]]):
        assert learned(*files) == pytest.approx(together, abs=0.004)
    assert learned(cold, cold) == pytest.approx(learned(cold), abs=1e-6)
    assert learned(pd.concat([cold, warm]), replace=True)[1] == pytest.approx(0.1, abs=0.02)


def test_a_row_of_a_known_series_has_that_series_errors(model, world):
    rows = world[world["liquid"] == "[C6mim][BF4]"]
    own, anonymous = (model(ilnet.States.of(one)) for one in (rows, rows.drop(columns="source")))
    assert own.tolist() == pytest.approx(rows["x"].tolist(), rel=0.03)
    assert (anonymous < 0.6 * own).all()


def test_the_joint_covariance_cancels_what_neighbours_share(model):
    liquids = [LIQUIDS[7], LIQUIDS[8], "[C13mim][PF6]", "[C14mim][PF6]", "[C14mim][PF6]"]
    table = pd.DataFrame({"gas": GAS, "liquid": liquids, "T_K": 310, "P_MPa": 0.4})
    estimate = model.estimate(ilnet.States.of(table))
    covariance, (low, high) = estimate.covariance(), estimate.value_interval
    deviation = covariance.diagonal().sqrt()
    assert deviation.tolist() == pytest.approx(((high / low).log() / 3.29).tolist(), rel=0.01)
    correlation = covariance / deviation.outer(deviation)
    assert torch.linalg.eigvalsh(correlation).min() > -1e-9
    assert correlation[3, 4].item() == pytest.approx(1)
    assert min(correlation[0, 1], correlation[2, 3]) > 2 * correlation[0, 3].abs()


def test_the_joint_variances_are_the_marginal_ones(model):
    table = pd.DataFrame(
        {"gas": GAS, "liquid": [LIQUIDS[3], "[C13mim][PF6]"], "T_K": 330, "P_MPa": 0.2}
    )
    ((_, answer),) = model._answers(ilnet.States.of(table))
    joint = answer.curves.joint_covariance(answer.states.system, answer.basis.design()).diagonal()
    assert joint[0].item() == pytest.approx(answer.of_value[0, 0].item() ** 2, rel=1e-4)
    assert joint[1].item() == pytest.approx(answer.of_value[0, 1].item() ** 2, rel=0.15)


def test_a_changed_parameter_changes_the_answer(world):
    model = fitted(world, epochs=1)
    before, _ = errors(model, LIQUIDS)
    model.experts[0].process.ln_amplitude.data += 1
    assert np.abs(errors(model, LIQUIDS)[0] - before).max() > 1e-3


def test_the_shipped_models_stored_solution_is_its_posterior():
    expert = ilnet.load().model.experts[0]
    stored, exact = expert.solution.score(), expert.posterior()
    new = Described.of(*(side[:40] * 1.01 for side in expert.systems.descriptors))
    asked = expert.process(new, exact.described), expert.process.diagonal(new)
    torch.testing.assert_close(
        stored.at(*asked), exact.multilevel.latent_score.at(*asked), rtol=1e-3, atol=1e-4
    )


def taught(model, rows, replace=False):
    states = ilnet.States.of(rows)
    return model.updated(states, states["x"], replace)


def missed(model, rows):
    return (
        (model(ilnet.States.of(rows.drop(columns="source"))).numpy() / rows["x"] - 1).abs().mean()
    )


def test_a_repeated_run_joins_its_series_and_a_grown_file_counts_once(model):
    first, again = (series(LIQUIDS[1], "", 0.1, seed, [298.15]) for seed in (1, 2))
    grown = pd.concat([first, series(LIQUIDS[1], "", 0.1, 3, [323.15])])
    for second in (again, grown):
        found = taught(taught(model, first), second).evidence_for(system(LIQUIDS[1]))
        assert [one.rows for one in found if not one.source.citation] == [10]


def test_only_an_isotherm_that_may_count_twice_is_warned_of(model):
    first = series(LIQUIDS[1], "", 0.1, 1, [298.15])
    before = taught(model, first[:-1])
    with pytest.warns(ilnet.InputWarning, match="earlier rows count as well"):
        taught(before, first)
    with warnings.catch_warnings(action="error", category=ilnet.InputWarning):
        taught(before, pd.concat([first[:-1], series(LIQUIDS[1], "", 0.1, 3, [323.15])]))


def test_a_later_file_is_not_the_truth_because_an_earlier_one_was(model):
    true, biased = series(LIQUIDS[1], "", 0, 1), series(LIQUIDS[1], "", 0.5, 2, [310.0])
    assert missed(taught(taught(model, true, replace=True), biased), true) < 0.02


def test_dilute_points_are_the_truth_too(model):
    rows = series(LIQUIDS[1], "", -9, 1)
    assert missed(taught(model, rows, replace=True), rows) < 0.03


def test_water_and_gases_never_share_an_expert(model):
    water = series(LIQUIDS[0], "", 0, 1, [330.0]).assign(gas="H2O").eval("P_MPa = P_MPa / 100")
    gas = series(LIQUIDS[0], "", 0, 1)
    for start, rows in ((model, water), (fitted(water, epochs=1), gas)):
        found = taught(start, rows)
        assert len(found.experts) == 2
        assert missed(found, rows) < 0.2  # on the other's curve it is off by a factor


def test_it_learns_in_inference_mode(model):
    rows = series(LIQUIDS[1], "", 0.1, 1)
    with torch.inference_mode():
        found = missed(taught(model, rows, replace=True), rows)
    assert found < 0.02
