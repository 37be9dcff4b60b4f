"""How the ionic models weigh papers, on invented densities whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import torch

import ilnet
from ilnet.models.ionic import laboratories
from ilnet.models.ionic.series import Likelihood, Series
from ilnet.statistics.gaussian import Normal

VOLUMES = {"BF4": 50.0, "PF6": 70.0, "Tf2N": 155.0, "DCA": 55.0, "OTf": 86.0, "SCN": 49.0}
SALTS = {f"[C{n}mim][{a}]": 70 + 17 * n + v for n in range(2, 11) for a, v in VOLUMES.items()}
LONE, DISPUTED, NEW = "[C5mim][DCA]", "[C6mim][BF4]", "[C7mim][OTf]"
SCATTER, BIAS = 0.002, 0.01  # of a series; and of all that the paper "Biased" measured
T = np.array([293.0, 313.0, 333.0, 353.0])


def truth(salt, T=313.0):
    return 1000 * ilnet.species(salt).M / SALTS[salt] * np.exp(-6e-4 * (T - 313))


def series(salt, source, ln_error):
    values = truth(salt, T) * np.exp(ln_error)
    return pd.DataFrame({"liquid": salt, "T_K": T, "rho_kg_m3": values, "source": source})


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    random, folder = np.random.default_rng(0), tmp_path_factory.mktemp("papers")
    usual = [salt for salt in SALTS if salt not in (LONE, NEW)]
    parts = [
        series(salt, f"Paper {paper}", random.normal(0, SCATTER))
        for salt in usual
        for paper in random.choice(30, 3, replace=False)
    ]
    parts += [series(salt, "Biased", BIAS) for salt in usual[::3]]
    parts += [series(LONE, "Stray", -0.1), series(DISPUTED, "Misprint", 0.05)]
    pd.concat(parts).to_csv(folder / "rho.csv", index=False)
    every_row = (f"data.path={folder}/rho.csv", "test_fraction=0", "validation_fraction=0")
    return ilnet.load(ilnet.train("property=density", *every_row, f"output={folder}/run").folder)


def test_a_stray_paper_does_not_break_a_homologous_series(model):
    found = model.predict([LONE, "[C4mim][DCA]"], 313)
    assert found["rho_kg_m3"][0] == pytest.approx(truth(LONE), rel=0.005)
    assert ["doubted" in flags for flags in found["flags"]] == [True, False]
    (row,) = ilnet.sources(LONE, checkpoint=model).itertuples()
    assert (row.source, row.rows, row.T_min_K, row.T_max_K) == ("Stray", 4, 293, 353)
    assert row.offset_pct == pytest.approx(100 * np.expm1(-0.1), abs=0.5)
    assert row.weight < 0.05


def test_a_paper_that_others_contradict_has_little_weight(model):
    assert model.predict(DISPUTED, 313)["rho_kg_m3"][0] == pytest.approx(truth(DISPUTED), rel=0.003)
    weights = ilnet.sources(DISPUTED, checkpoint=model).set_index("source")["weight"]
    assert weights["Misprint"] < 0.05 * weights.drop(["Misprint", "Biased"], errors="ignore").min()
    assert weights.sum() <= 1


def test_a_bias_in_all_of_a_papers_salts_is_taken_out(model):
    """A plain mean of four papers would be a quarter of the bias too high."""
    salts = [salt for salt in SALTS if salt not in (LONE, NEW)][::3]
    errors = np.log(model.predict(salts, 313)["rho_kg_m3"] / list(map(truth, salts)))
    assert abs(errors.mean()) < BIAS / 10


def test_a_measured_salts_interval_is_that_of_one_more_paper(model):
    found = model.predict([salt for salt in SALTS if salt not in (LONE, NEW)], 313)
    half_width = np.log(found["rho_kg_m3_high"] / found["rho_kg_m3_low"]).median() / 2
    assert 1.645 * SCATTER < half_width < BIAS


def test_a_new_salt_cites_its_nearest_relatives(model):
    with pytest.warns(ilnet.InputWarning, match="no measurement"):
        rows = ilnet.sources(NEW, checkpoint=model)
    weights = rows.groupby("liquid")["weight"].sum()
    neighbours = {ilnet.species(f"[C{n}mim][OTf]").name for n in (6, 8)}
    assert set(weights.nlargest(2).index) == neighbours
    assert 0.5 < weights.sum() <= 1 + 1e-9


def test_a_salts_series_are_pooled_as_dense_algebra_has_it():
    """Two series of one salt, of which one has a single row, and so a singular precision."""
    X = [torch.tensor(rows, dtype=torch.float64) for rows in ([[1, -1], [1, 0], [1, 2]], [[1, 1]])]
    z, noise = torch.tensor([0.1, 0.4, 0.9, 1.5], dtype=torch.float64), 0.01
    precision = torch.stack([one.T @ one / noise for one in X])
    information = torch.stack([x.T @ own / noise for x, own in zip(X, z.split(3), strict=True)])
    blank = vars(Series.zeros(2, 2, z))
    both = Series(**blank | vars(Likelihood(precision, information)))
    own = z.new_tensor([[0.04, 0.01], [0.3, 0.02]])
    errors = laboratories.Errors(own, z.new_tensor([0.1, -0.2]), z.new_tensor([0.02, 0.05]))
    prior = Normal(z.new_tensor([[0.2, 0.1]]), z.new_tensor([[0.5, 0.2]]))
    mean, covariance = laboratories.of_salts(both, errors, 1).posterior(prior)

    design, P = torch.cat(X), prior.variance[0].diag()
    variances = own + z.new_tensor([[0.02, 0], [0.05, 0]])
    of_series = torch.block_diag(*(x @ v.diag() @ x.T for x, v in zip(X, variances, strict=True)))
    C = design @ P @ design.T + of_series + noise * torch.eye(4, dtype=z.dtype)
    gain = P @ design.T @ C.inverse()
    surplus = z - design @ prior.mean[0] - z.new_tensor([0.1, 0.1, 0.1, -0.2])
    torch.testing.assert_close(mean[0], prior.mean[0] + gain @ surplus)
    torch.testing.assert_close(covariance[0], P - gain @ design @ P)


@pytest.mark.slow
def test_a_row_with_no_source_is_weighed_against_a_shipped_one(tmp_path):
    salt, shipped = "[emim][PF6]", ilnet.load("melting")
    before = shipped.predict(salt, 300)["Tm_K"][0]
    pd.DataFrame({"liquid": [salt], "Tm_K": before + 10}).to_csv(tmp_path / "Tm.csv", index=False)
    every_row = (f"data.path={tmp_path}/Tm.csv", "test_fraction=0", "validation_fraction=0")
    run = ilnet.train(
        "property=melting", "model.init=melting", *every_row, f"output={tmp_path}/run"
    )
    assert len(ilnet.sources(salt, checkpoint=run.folder)) == 2
    assert before + 1 < ilnet.load(run.folder).predict(salt, 300)["Tm_K"][0] < before + 9
