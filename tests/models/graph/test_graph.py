"""The graph network, on simulated properties whose laws are known."""

import lightning
import numpy as np
import pandas as pd
import pytest
import torch

import ilnet
from ilnet.features.graphs import graph_of
from ilnet.models.graph.molecules import Molecules
from ilnet.training.optimizers import Method
from tests.support.tables import measurements

ANIONS = {"BF4": 1.0, "PF6": 0.8, "Tf2N": 0.0, "SCN": 1.5}
SMALL = {"width": 16, "rounds": 2, "readout": 24, "terms": 8}
QUICK = ("model=graph", *(f"model.{key}={value}" for key, value in SMALL.items()), "logger=none")
QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}


def simulated(chains=range(2, 10), carbons=range(4, 10)):
    """Alkanes dislike a salt the more, the longer they are and the shorter its own chain is."""
    rows = [
        ("C" * n, f"[C{chain}mim][{anion}]", T, (0.3 * n + polarity - 0.2 * chain) * 320 / T)
        for n in carbons
        for chain in chains
        for anion, polarity in ANIONS.items()
        for T in (300.0, 340.0)
    ]
    table = pd.DataFrame(rows, columns=["gas", "liquid", "T_K", "gamma_inf"])
    return table.assign(gamma_inf=np.exp(table["gamma_inf"]))


def error(predictor, rows):
    found = predictor.predict(rows["gas"], rows["liquid"], rows["T_K"])
    return np.log(found["gamma_inf"].to_numpy() / rows["gamma_inf"]).abs().mean()


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("graph")
    simulated([2, 3, 4, 6, 7, 8, 9]).to_csv(folder / "rows.csv", index=False)
    settings = "model.epochs=250", "test_fraction=0", "validation_fraction=0"
    data = "property=activity", f"data.path={folder}/rows.csv", f"output={folder}/run"
    return ilnet.load(ilnet.train(*data, *QUICK, *settings).folder)


@pytest.fixture(scope="module")
def shipped():
    return ilnet.load("activity")


def test_it_learns_a_law_and_carries_it_to_a_new_liquid(trained):
    assert error(trained, simulated([4])) < 0.06
    assert error(trained, simulated([5])) < 0.15
    known, new = (trained.predict("hexane", f"[C{n}mim][BF4]", 320).iloc[0] for n in (4, 5))
    assert (known["basis"], new["flags"]) == ("measured", "new-liquid new-cation")
    widths = [row["gamma_inf_high"] / row["gamma_inf_low"] for row in (known, new)]
    assert 1 < widths[0] < widths[1]


@pytest.mark.parametrize(
    "spellings",
    [
        [("toluene", "[emim][BF4]"), ("c1ccc(C)cc1", "C[n+]1ccn(CC)c1.[B-](F)(F)(F)F")],
        [("CC(C)=O", "CCn1cc[n+](C)c1.[S-]C#N"), ("O=C(C)C", "[N-]=C=S.CC[n+]1ccn(C)c1")],
        [("C1=CC=CC=C1", "[bmim][DCA]"), ("benzene", "N#CN=C=[N-].CCCC[n+]1ccn(C)c1")],
    ],
)  # fmt: skip
def test_the_answer_does_not_depend_on_how_a_smiles_was_written(shipped, spellings):
    first, second = (shipped.predict(*one, 313)["gamma_inf"].item() for one in spellings)
    assert first == second


def test_the_order_of_a_molecules_atoms_plays_no_part(shipped):
    vectors = []
    for smiles in ("OCCc1ccccc1", "c1cc(CCO)ccc1"):
        atoms, bonds = map(torch.tensor, graph_of(smiles))
        alone = torch.zeros(len(atoms), dtype=torch.long), atoms.new_full((1, 1), len(atoms))
        vectors.append(shipped.model.encoder(Molecules(atoms, bonds, *alone, *[None] * 5)))
    assert not np.array_equal(graph_of("OCCc1ccccc1").atoms, graph_of("c1cc(CCO)ccc1").atoms)
    assert torch.allclose(*vectors)


def test_each_distinct_molecule_is_encoded_once_and_rows_do_not_affect_each_other(shipped):
    states, encoded = ilnet.States.of(simulated()), []
    with shipped.model.encoder.register_forward_hook(lambda *call: encoded.append(len(call[2]))):
        together = shipped.model(states)
    assert encoded == [6 + 8 + len(ANIONS)]
    assert torch.allclose(shipped.model(states.where(slice(50, 53))), together[50:53])


@pytest.mark.parametrize("seed", range(3))
def test_with_any_weights_a_solubility_rises_with_P_and_stays_between_0_and_1(seed):
    torch.manual_seed(seed)
    model = ilnet.GraphNetwork(**SMALL, column="x").eval()
    model.head.out.weight.data *= 30
    P = np.geomspace(1e-8, 100, 80)
    for gas in ("CO2", "R-32", "H2O", "H2"):
        rows = pd.DataFrame({"gas": gas, "liquid": "[bmim][PF6]", "T_K": 300.0, "P_MPa": P})
        x = model(ilnet.States.of(rows))
        assert (x.diff() > 0).all()
        assert x[0] > 0
        assert x[-1] < 1


def test_it_learns_solubilities_and_a_system_can_be_exported(tmp_path):
    rows = measurements(["R-32", "R-134a"], ["[bmim][PF6]", "[emim][BF4]"])
    rows.to_csv(tmp_path / "rows.csv", index=False)
    settings = "model.epochs=200", "model.calibration_folds=0", "split=random"
    run = ilnet.train(*QUICK, *settings, f"data.path={tmp_path}/rows.csv", f"output={tmp_path}/run")
    assert run.metrics["test"]["aard_pct"] < 8
    predictor = ilnet.load(run.folder)
    T, P = (torch.tensor(one, dtype=torch.float64) for one in ([300, 320], [0.2, 0.5]))
    program = torch.export.export(predictor.for_system("R-32", "[bmim][PF6]"), (T, P)).module()
    expected = predictor.predict("R-32", "[bmim][PF6]", T + 5, P / 2)["x_pred"]
    assert program(T + 5, P / 2).tolist() == pytest.approx(expected.tolist())


def test_it_learns_a_property_of_the_pure_liquid(tmp_path):
    rows = simulated(carbons=[6]).drop(columns="gas")
    rows = rows.assign(eta_mPa_s=20 * rows.pop("gamma_inf") ** 2)
    rows.to_csv(tmp_path / "rows.csv", index=False)
    data = "property=viscosity", f"data.path={tmp_path}/rows.csv", f"output={tmp_path}/run"
    run = ilnet.train(*data, *QUICK, "model.epochs=250", "split=random")
    assert run.metrics["train"]["aard_pct"] < 15
    (row,) = ilnet.load(run.folder).predict("[C4mim][BF4]", 320).itertuples()
    assert row.eta_mPa_s_low < row.eta_mPa_s < row.eta_mPa_s_high


@pytest.mark.parametrize(("frozen", "rate"), [(True, 0.003), (False, 0.01)])
def test_fine_tuning_learns_and_keeps_what_it_knew(shipped, frozen, rate, tmp_path):
    liquid = "[C5mim][SCN]"
    rows = shipped.predict(["hexane", "heptane", "octane"], liquid, 313).rename(
        columns={"solute": "gas"}
    )
    rows = rows[["gas", "liquid", "T_K"]].assign(gamma_inf=2 * rows["gamma_inf"])
    module = ilnet.Module.load_from_checkpoint("activity", optimizer="adamw", lr=rate)
    module.model.encoder.requires_grad_(not frozen)
    data = ilnet.DataModule(
        rows, "random", property="activity", test_fraction=0, validation_fraction=0
    )
    lightning.Trainer(accelerator="cpu", max_epochs=150, **QUIET).fit(module, data)
    module.checkpoint().save(tmp_path / "tuned.ckpt")
    tuned = ilnet.load(tmp_path / "tuned.ckpt")
    assert error(tuned, rows) < 0.25
    assert tuned.predict("hexane", liquid, 313)["basis"].item() == "measured"
    assert (
        torch.equal(tuned.model.encoder.start.weight, shipped.model.encoder.start.weight) == frozen
    )

    solutes, liquids = zip(*sorted(shipped.domain.systems)[::40], strict=True)
    before, after = (one.predict(solutes, liquids, 330) for one in (shipped, tuned))
    assert np.log(after["gamma_inf"] / before["gamma_inf"]).abs().mean() < 0.08
    assert (
        before["gamma_inf"].between(after["gamma_inf_low"], after["gamma_inf_high"]).mean() > 0.93
    )
    widths = [one["gamma_inf_high"] / one["gamma_inf"] for one in (before, after)]
    assert (widths[1] > widths[0])[widths[0].notna()].all()


def test_a_start_must_be_of_the_same_property_and_shape(tmp_path):
    rows = simulated(carbons=[6]).drop(columns="gas").rename(columns={"gamma_inf": "eta_mPa_s"})
    rows.assign(eta_mPa_s=20 * rows["eta_mPa_s"]).to_csv(tmp_path / "rows.csv", index=False)
    start = (
        "property=viscosity",
        "model=graph",
        "model.init=activity",
        f"data.path={tmp_path}/rows.csv",
    )
    with pytest.raises(ilnet.InputError, match="not trained on the viscosity"):
        ilnet.train(*start, f"output={tmp_path}/run")
    with pytest.raises(ilnet.InputError, match=r"fixes model\.width at 48"):
        ilnet.train(*start, "model.width=16", f"output={tmp_path}/other")


def test_what_did_not_vary_in_training_changes_no_answer(trained):
    rows = pd.DataFrame({"gas": "hexane", "liquid": "[bmim][BF4]", "T_K": [300.0, 300, 340]})
    found = trained.model(ilnet.States.of(rows.assign(P_MPa=[0.1, 50, 0.1])))
    assert found[0] == found[1] != found[2]


def test_a_sweep_of_activities_chooses_by_the_error_in_the_logarithm(tmp_path):
    simulated().to_csv(tmp_path / "rows.csv", index=False)
    data = "property=activity", f"data.path={tmp_path}/rows.csv", f"output={tmp_path}/out"
    quick = "model.epochs=3,4", "model.calibration_folds=0", "hydra/launcher=basic"
    found = ilnet.sweep(*data, *QUICK, *quick, "split=random")
    in_ln = sorted(100 * found.summary["validation_mae_ln"])
    assert sorted(found.configurations["validation_aard_pct"]) == pytest.approx(in_ln, rel=1e-3)
    assert "mean error in its logarithm" in (tmp_path / "out/report.html").read_text("utf-8")


def test_everyday_solvents_go_by_their_short_names(shipped):
    short, full = (shipped.predict(one, "[bmim][BF4]", 313) for one in ("THF", "tetrahydrofuran"))
    pd.testing.assert_frame_equal(short, full)


def test_the_shipped_model_has_the_chemistry_of_extraction(shipped):
    """Aromatics dissolve far better than alkanes, the more so in a small, polar salt."""
    liquids = ["[emim][SCN]", "[bmim][Tf2N]", "[P66614][Tf2N]"]
    heptane, toluene = (
        shipped.predict(one, liquids, 313)["gamma_inf"] for one in ("heptane", "toluene")
    )
    assert (heptane / toluene).is_monotonic_decreasing
    assert 9 < (heptane / toluene)[1] < 18  # papers have about 13


@pytest.mark.parametrize(
    ("solute", "liquid", "flag"),
    [
        ("caffeine", "[bmim][BF4]", "unlike-gas"),
        ("N2", "[bmim][BF4]", "unlike-gas"),
        ("HCl", "[bmim][BF4]", "unlike-gas"),
        ("ethylene", "[bmim][BF4]", "unlike-gas"),
        ("C" * 30, "[bmim][BF4]", "unlike-gas"),
        ("C[Sn](C)(C)C", "[bmim][BF4]", "unlike-gas"),
        ("hexane", "CCCCn1cc[n+](C)c1.Cl[Au-](Cl)(Cl)Cl", "unlike-liquid"),
    ],
)
def test_what_is_unlike_all_training_molecules_is_a_guess(shipped, solute, liquid, flag):
    (row,) = shipped.predict(solute, liquid, 313).itertuples()
    assert {flag, "guess"} <= set(row.flags.split())
    assert np.isnan(row.gamma_inf_low)


def test_one_cycle_rises_and_falls_and_a_further_fit_has_another():
    method = Method.of("adamw", ilnet.GraphNetwork, lr=1.0)
    optimizer, rates = method.build([torch.zeros(1, requires_grad=True)], 0), []
    for share in (0, 0.1, 0.55, 0.999, 1.1):
        method.follow_schedule(optimizer, share)
        rates.append(optimizer.param_groups[0]["lr"])
    assert rates == pytest.approx([0.02, 1, 0.5, 0, 1], abs=0.002)


def test_an_interrupted_fit_resumes_on_its_schedule(tmp_path):
    def fit(steps, **resumed):
        torch.manual_seed(0)
        module = ilnet.Module(ilnet.GraphNetwork(**SMALL, calibration_folds=0))
        trainer = lightning.Trainer(accelerator="cpu", max_epochs=20, **QUIET)
        trainer.callbacks.append(
            lightning.pytorch.callbacks.LambdaCallback(
                on_train_epoch_end=lambda t, _: setattr(
                    t, "should_stop", t.current_epoch + 1 >= steps
                )
            )
        )
        trainer.fit(module, ilnet.DataModule(simulated(), "random", property="activity"), **resumed)
        return trainer

    fit(8).save_checkpoint(tmp_path / "half.ckpt")
    rates = [
        one.optimizers[0].param_groups[0]["lr"]
        for one in (fit(14), fit(14, ckpt_path=tmp_path / "half.ckpt"))
    ]
    assert rates == pytest.approx([0.01 / 3] * 2)


def test_the_experiment_compares_three_models_in_one_report(tmp_path):
    quick = "data=demo", "folds=2", "model.epochs=2", "restarts=1", "hydra/launcher=basic"
    found = ilnet.evaluate(
        "experiment=models", *quick, "model.calibration_folds=0", f"output={tmp_path}/out"
    )
    assert sorted(found.configurations["model.kind"]) == ["graph", "hybrid", "mlp"]
    assert found.configurations["test_aard_pct"].notna().all()
    assert (tmp_path / "out/report.html").is_file()
