"""Gas solubility, consistency tests and properties of ionic liquids.

>>> import ilnet
>>> round(ilnet.species("[bmim][PF6]").Tc, 2)
719.39
>>> ilnet.load().predict("R-32", "[bmim][PF6]", T=298.15, P=0.5).status[0]
'ok'

The public API is the names below and those of `ilnet.thermo`. Each is imported when it is first
used, so `import ilnet` loads no torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ilnet.errors import InputError, InputWarning

if TYPE_CHECKING:
    from ilnet.api.absorbing import absorb
    from ilnet.api.checking import check
    from ilnet.api.citing import sources
    from ilnet.api.correlations import conductivity, sound
    from ilnet.api.exporting import export
    from ilnet.api.liquids import estimate, estimate_file
    from ilnet.api.plotting import plot_isotherms
    from ilnet.api.predicting import load, predict_file
    from ilnet.api.rankings import cycle, screen
    from ilnet.api.reading import read
    from ilnet.api.studies import evaluate, learn, sweep, train
    from ilnet.api.weights import weights
    from ilnet.chemistry import species
    from ilnet.data.datasets import Dataset
    from ilnet.data.observations import ObservationSet
    from ilnet.data.properties import Property
    from ilnet.experiments.refit import refit
    from ilnet.features.featuriser import Featuriser
    from ilnet.features.states import States
    from ilnet.models.base import Model
    from ilnet.models.graph import GraphNetwork
    from ilnet.models.hybrid import Hybrid
    from ilnet.models.mlp import MLP
    from ilnet.registry import register
    from ilnet.solvers.optimizer import LevenbergMarquardt
    from ilnet.training.data import DataModule
    from ilnet.training.module import Module

__version__ = "0.1.0"
__all__ = [
    "MLP",
    "DataModule",
    "Dataset",
    "Featuriser",
    "GraphNetwork",
    "Hybrid",
    "InputError",
    "InputWarning",
    "LevenbergMarquardt",
    "Model",
    "Module",
    "ObservationSet",
    "Property",
    "States",
    "absorb",
    "check",
    "conductivity",
    "cycle",
    "estimate",
    "estimate_file",
    "evaluate",
    "export",
    "learn",
    "load",
    "plot_isotherms",
    "predict_file",
    "read",
    "refit",
    "register",
    "screen",
    "sound",
    "sources",
    "species",
    "sweep",
    "train",
    "weights",
]

_HOMES = {
    "api.absorbing": ["absorb"],
    "api.checking": ["check"],
    "api.citing": ["sources"],
    "api.correlations": ["conductivity", "sound"],
    "api.exporting": ["export"],
    "api.liquids": ["estimate", "estimate_file"],
    "api.plotting": ["plot_isotherms"],
    "api.predicting": ["load", "predict_file"],
    "api.rankings": ["cycle", "screen"],
    "api.reading": ["read"],
    "api.studies": ["evaluate", "learn", "sweep", "train"],
    "api.weights": ["weights"],
    "chemistry": ["species"],
    "data.datasets": ["Dataset"],
    "data.observations": ["ObservationSet"],
    "data.properties": ["Property"],
    "experiments.refit": ["refit"],
    "features.featuriser": ["Featuriser"],
    "features.states": ["States"],
    "models.base": ["Model"],
    "models.graph": ["GraphNetwork"],
    "models.hybrid": ["Hybrid"],
    "models.mlp": ["MLP"],
    "registry": ["register"],
    "solvers.optimizer": ["LevenbergMarquardt"],
    "training.data": ["DataModule"],
    "training.module": ["Module"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"ilnet.{module}"), name)
    raise AttributeError(f"module 'ilnet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
