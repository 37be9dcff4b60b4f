"""chemprop's multicomponent network on activity coefficients, with its own defaults.

Its components are the solute, the cation and the anion, and 1/T is a further descriptor. It is
trained on ln γ∞, with no validation rows, and scored after its last epoch.
"""

import time

import lightning
import numpy as np
import pandas as pd
import torch
from chemprop import data, models, nn

from benchmarks.fitting import QUIET
from ilnet import chemistry


def chemprop_errors(train: pd.DataFrame, test: pd.DataFrame, epochs: int) -> tuple[float, float]:
    """The mean absolute error in ln γ∞ over the `test` rows, and the seconds that training took."""
    lightning.seed_everything(0, verbose=False)
    began = time.process_time()
    rows = _rows(train)
    targets, descriptors = rows.normalize_targets(), rows.normalize_inputs("X_d")
    rows.cache = True
    passing = nn.MulticomponentMessagePassing([nn.BondMessagePassing() for _ in range(3)], 3)
    unscaling = nn.UnscaleTransform.from_standard_scaler(targets)
    head = nn.RegressionFFN(input_dim=passing.output_dim + 1, output_transform=unscaling)
    scaling = nn.ScaleTransform.from_standard_scaler(descriptors[0])
    network = models.MulticomponentMPNN(passing, nn.NormAggregation(), head, X_d_transform=scaling)
    trainer = lightning.Trainer(accelerator="cpu", max_epochs=epochs, **QUIET)
    trainer.fit(network, data.build_dataloader(rows, seed=0))
    seconds = time.process_time() - began
    found = trainer.predict(network, data.build_dataloader(_rows(test), shuffle=False))
    errors = torch.cat(found).flatten().numpy() - np.log(test["gamma_inf"].to_numpy())
    return float(np.abs(errors).mean()), seconds


def _rows(table: pd.DataFrame) -> data.MulticomponentDataset:
    solutes = [chemistry.solute(name).smiles for name in table["gas"]]
    salts = [chemistry.structure(name) for name in table["liquid"]]
    measured = zip(
        solutes, np.log(table[["gamma_inf"]].to_numpy()), 1 / table[["T_K"]].to_numpy(), strict=True
    )
    point = data.MoleculeDatapoint.from_smi
    components = (
        [point(smiles, y, x_d=inverse_T) for smiles, y, inverse_T in measured],
        [point(salt.cation.smiles) for salt in salts],
        [point(salt.anion.smiles) for salt in salts],
    )
    return data.MulticomponentDataset(list(map(data.MoleculeDataset, components)))
