"""The Gaussian process on ions, on invented properties whose truth is known."""

import zlib
from pathlib import Path

import lightning
import numpy as np
import pandas as pd
import pytest
import torch

import ilnet
from ilnet import chemistry
from ilnet.models.ionic import Ionic
from ilnet.models.ionic.forms import VogelFulcherTammann

ANIONS = {"BF4": 0.9, "PF6": 1.8, "Tf2N": 0.1, "DCA": -0.4, "OTf": 0.6, "SCN": 0.2}
SALTS = {
    f"[C{n}mim][{a}]": 3 + 0.2 * n + level for n in range(2, 11) for a, level in ANIONS.items()
}


def viscosities(names, T=(290, 310, 330, 350)):
    rows = pd.DataFrame({"liquid": names}).merge(pd.DataFrame({"T_K": T}), how="cross")
    ln_eta = rows["liquid"].map(SALTS) + 800 / (rows["T_K"] - 165) - 800 / (313 - 165)
    return rows.assign(eta_mPa_s=np.exp(ln_eta))


def trained(rows, folder, measured="viscosity", *overrides):
    folder.mkdir(exist_ok=True)
    rows.to_csv(folder / "rows.csv", index=False)
    every_row = (f"data.path={folder}/rows.csv", "test_fraction=0", "validation_fraction=0")
    run = ilnet.train(f"property={measured}", *every_row, *overrides, f"output={folder}/run")
    return ilnet.load(run.folder)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    seen = [name for name in SALTS if "C7" not in name and name != "[C4mim][PF6]"]
    return trained(viscosities(seen), tmp_path_factory.mktemp("ionic"))


def test_a_new_pair_and_a_new_cation_follow_their_relatives(model):
    truth = viscosities(["[C5mim][DCA]", "[C4mim][PF6]", "[C7mim][Tf2N]"])
    found = model.predict(truth["liquid"], truth["T_K"])
    errors = np.log(found["eta_mPa_s"] / truth["eta_mPa_s"]).abs().to_numpy().reshape(3, -1)
    assert (errors.max(axis=1) < [0.03, 0.12, 0.12]).all()
    assert found["status"].tolist()[::4] == ["ok", "extrapolated", "extrapolated"]
    assert ["new cation" in note for note in found["note"][::4]] == [False, False, True]


def test_the_interval_widens_for_a_new_ion(model):
    found = model.predict(["[C4mim][PF6]", "[C4mim][FeCl4]"], 310)
    pair, new_anion = np.log(found["eta_mPa_s_high"] / found["eta_mPa_s_low"])
    assert new_anion > 3 * pair > 0


def test_the_slope_in_temperature_is_that_of_finite_differences(model):
    states = ilnet.States.of(viscosities(["[C7mim][BF4]"], [300.0]))
    states.T.requires_grad_()
    (slope,) = torch.autograd.grad(model.model(states), states.T)
    low, high = model.predict("[C7mim][BF4]", [299.99, 300.01])["eta_mPa_s"]
    assert slope.item() == pytest.approx((high - low) / 0.02, rel=1e-5)


@torch.no_grad()
def test_the_kernel_is_a_covariance(model, monkeypatch):
    monkeypatch.setattr("ilnet.models.ionic.kernel._STRIP", 7)
    salts = list(map(chemistry.structure, [*list(SALTS)[::2], "[P66614][Cl]", "[Ch][Ac]"]))
    kernel, sides = model.model.kernel, model.model.describe(salts)
    whole = kernel(sides, sides)
    torch.testing.assert_close(kernel.among(sides), whole)
    torch.testing.assert_close(kernel.own(sides), whole.diagonal(), rtol=1e-5, atol=0)
    assert torch.linalg.eigvalsh(whole).min() > 0


@pytest.mark.parametrize("side", ["cation", "anion"])
def test_a_split_by_ion_keeps_each_ion_in_one_fold(side, ilnet_cli):
    table = pd.DataFrame(
        {"IL": list(SALTS), "melting point (°C)": 10 * np.array([*SALTS.values()])}
    )
    table.to_csv("mp.csv", index=False)
    quick = ("data.path=mp.csv", "folds=2", "model.epochs=3", "output=out")
    ilnet_cli("evaluate", "property=melting", f"split={side}", *quick)
    rows = pd.read_csv("out/predictions.csv")
    ions = [getattr(chemistry.structure(name), side).smiles for name in rows["liquid"]]
    assert (rows.groupby(ions)["fold"].nunique() == 1).all()
    assert rows["Tm_K"].min() == pytest.approx(273.15 + 30)
    assert rows["Tm_K_pred"].between(rows["Tm_K_low"], rows["Tm_K_high"]).all()


@pytest.mark.slow
def test_held_out_surface_tensions(measured, tmp_path):
    metrics = ilnet.evaluate("property=surface_tension", f"output={tmp_path}").metrics
    assert metrics["mae"] < 0.0022
    assert 0.85 < metrics["coverage"] < 0.95


def test_a_form_keeps_to_the_range_of_its_own_property(tmp_path):
    rows = viscosities(list(SALTS)[:12]).drop(columns="eta_mPa_s")
    rows["lambda_W_m_K"] = 0.40 * np.exp(-0.001 * (rows["T_K"] - 310))
    model = trained(rows, tmp_path, "conductivity", "model=ionic-falling", "model.epochs=3")
    (row,) = model.predict("[C2mim][BF4]", 310).itertuples()
    assert row.lambda_W_m_K == pytest.approx(0.40, rel=0.003)
    assert row.lambda_W_m_K_low < 0.39 < 0.41 < row.lambda_W_m_K_high


def test_a_value_that_is_held_at_a_limit_says_so(model):
    found = model.predict("[C4mim][BF4]", [160, 310])
    assert found["eta_mPa_s"][0] == pytest.approx(1e14)
    assert ["at-limit" in flags for flags in found["flags"]] == [True, False]
    assert "at-limit" in ilnet.estimate("[bmim][PF6]", T=160, properties="viscosity")["flags"][0]


@pytest.mark.parametrize(
    "salt", ["[Na+].[Cl-]", "[Li+].F[P-](F)(F)(F)(F)F", f"{'C' * 120}n1cc[n+](C)c1.[Cl-]"]
)
def test_a_salt_unlike_all_in_training_is_a_guess_with_no_interval(model, salt):
    found = model.predict([salt, "[P4444][BF4]"], 310)
    assert ["guess" in flags.split() for flags in found["flags"]] == [True, False]
    assert found["eta_mPa_s_low"].isna().tolist() == [True, False]
    assert found["eta_mPa_s"].notna().all()


def test_columns_that_describe_the_whole_salt_are_used(tmp_path):
    """No descriptor of an ion could find this property, which is a checksum of the pair."""

    def checksum(salt):
        return zlib.crc32(salt.smiles.encode()) % 100

    class Checksum(ilnet.Featuriser):
        names, needs_constants = ("checksum",), False

        def forward(self, states):
            return states.per_row(list(map(checksum, states.liquids))).unsqueeze(1)

    rows = pd.DataFrame({"liquid": list(SALTS)})
    rows["Tm_K"] = [280.0 + checksum(chemistry.structure(name)) for name in SALTS]
    unseen, errors = ilnet.States.of(rows[::7]), []
    for features in ("ions", ["ions", Checksum()]):
        ionic = fitted(Ionic(features), rows.drop(rows.index[::7]), "melting", epochs=30).model
        errors.append(np.abs(ionic(unseen).numpy() - rows["Tm_K"][::7]).mean())
    assert errors[0] > 15 > 3 > errors[1]


def test_a_checkpoint_keeps_the_columns_of_further_featurisers(tmp_path):
    rows, asked = viscosities(list(SALTS)[:24]), ("[C9mim][PF6]", 310)
    plain, more = (
        trained(rows, tmp_path / str(n), "viscosity", f"features={names}", "model.epochs=5")
        for n, names in enumerate(["ions", "[ions,groups]"])
    )
    assert (
        abs(more.predict(*asked)["eta_mPa_s"][0] / plain.predict(*asked)["eta_mPa_s"][0] - 1) > 0.01
    )


def fitted(start, rows, measured="viscosity", epochs=10):
    module = start if isinstance(start, ilnet.Module) else ilnet.Module(start)
    data = ilnet.DataModule(rows, property=measured, test_fraction=0, validation_fraction=0)
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    lightning.Trainer(accelerator="cpu", max_epochs=epochs, **quiet).fit(module, data)
    return module


def test_more_rows_add_to_what_a_model_knows(model, tmp_path):
    known, more = viscosities(["[C3mim][SCN]", "[C9mim][PF6]"]), viscosities(["[C7mim][DCA]"])
    more["eta_mPa_s"] *= 1.05
    module = fitted(ilnet.Module.load_from_checkpoint(model.file), more)
    fitted(module, more[1:]).checkpoint().save(tmp_path / "tuned.ckpt")
    tuned, both = ilnet.load(tmp_path / "tuned.ckpt"), pd.concat([known, more])
    found = tuned.predict(both["liquid"], both["T_K"])
    assert found["eta_mPa_s"].tolist() == pytest.approx(both["eta_mPa_s"].tolist(), rel=0.045)
    assert not found["flags"].str.contains("new-").any()
    assert ilnet.sources("[C7mim][DCA]", checkpoint=tuned)["rows"].tolist() == [3]  # not twice


@pytest.mark.parametrize("name", ["ionic", "ionic-tait", "ionic-vft"])
def test_training_goes_on_from_a_checkpoint_of_format_2(name, tmp_path):
    path = Path(__file__).parents[1] / f"compatibility/2ff322b/stored/{name}.ckpt"
    older = ilnet.load(path)
    column, salts = older.measured.column, [liquid for _, liquid in older.domain.systems]
    before = older.predict(salts, 320)[column]
    with pytest.raises(ilnet.InputError, match="train it again"):
        ilnet.sources(salts[0], checkpoint=path)
    rows = older.predict("[C11mim][BF4]", 320).filter([*older.measured.inputs, column])
    tuned = trained(rows, tmp_path, older.measured.name, f"model.init={path}", "model.epochs=3")
    assert tuned.predict(salts, 320)[column].tolist() == pytest.approx(before.tolist(), rel=0.04)
    assert len(tuned.model.salts) == len(salts) + 1


def test_a_model_of_another_property_lends_only_its_kernel(model, tmp_path):
    rows = viscosities(["[C2mim][BF4]", "[C3mim][BF4]"]).assign(cp_J_mol_K=400.0)
    start = ("model=ionic-vft", f"model.init={model.file}", "model.epochs=1")
    other = trained(rows.drop(columns="eta_mPa_s"), tmp_path, "heat_capacity", *start)
    (row,) = other.predict("[C9mim][PF6]", 310).itertuples()
    assert row.cp_J_mol_K == pytest.approx(400, rel=0.1)
    assert "new-liquid" in row.flags


def test_lightning_tests_and_resumes_its_checkpoint_of_format_2():
    """That release trained it for three epochs on these rows, and scored it as here."""
    path = Path(__file__).parents[1] / "compatibility/2ff322b/lightning/ionic-vft.ckpt"
    names = [f"[C{n}mim][{anion}]" for n in range(2, 6) for anion in ("BF4", "PF6", "Tf2N")]
    rows = viscosities(names, T=(290.0, 310.0, 330.0))
    data = ilnet.DataModule(rows, property="viscosity", test_fraction=0.2, validation_fraction=0)
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = lightning.Trainer(accelerator="cpu", max_epochs=4, **quiet)
    (scores,) = trainer.test(ilnet.Module(VogelFulcherTammann()), data, ckpt_path=path)
    assert scores["test/aard"] == pytest.approx(20.29501084)

    trainer.fit(module := ilnet.Module(VogelFulcherTammann()), data, ckpt_path=path)
    assert module.checkpoint().metrics["epochs"] == 4
    stored = ilnet.load(path).model.kernel.ln_nugget.item()
    one_step = Ionic.optimizer_settings["adam"]["lr"]
    assert 0 < abs(module.model.kernel.ln_nugget.item() - stored) < 1.5 * one_step < abs(stored)
    (scores,) = trainer.test(module, data)
    assert scores["test/aard"] < 25


def test_a_further_row_does_not_wipe_out_a_longer_series(model, tmp_path):
    """Neither file names a source."""
    row = viscosities(["[C3mim][SCN]"], [300.0])
    tuned = trained(row, tmp_path, "viscosity", f"model.init={model.file}", "model.epochs=1")
    assert sorted(ilnet.sources("[C3mim][SCN]", checkpoint=tuned)["rows"]) == [1, 4]


def test_the_papers_of_the_only_salt_have_all_the_weight(tmp_path):
    rows = viscosities(["[C4mim][BF4]"], [298.0, 298.0]).assign(source=["A", "B"])
    rows["eta_mPa_s"] *= [1.0, 1.2]
    alone = trained(rows, tmp_path, "viscosity", "model.epochs=3")
    weights = ilnet.sources("[C4mim][BF4]", checkpoint=alone)["weight"]
    assert weights.tolist() == pytest.approx([0.5, 0.5], abs=0.01)
