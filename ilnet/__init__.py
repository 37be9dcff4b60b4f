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
    from ilnet.api import check, evaluate, load, read, screen, sweep, train
    from ilnet.chemistry import species
    from ilnet.models.properties.queries import conductivity, sound
    from ilnet.models.properties.refit import refit
    from ilnet.solvers.optimizer import LevenbergMarquardt

__version__ = "0.1.0"
__all__ = [
    "InputError", "InputWarning", "LevenbergMarquardt", "check", "conductivity", "evaluate",
    "load", "read", "refit", "screen", "sound", "species", "sweep", "train",
]  # fmt: skip

_HOMES = {
    "LevenbergMarquardt": "solvers.optimizer",
    "conductivity": "models.properties.queries",
    "refit": "models.properties.refit",
    "sound": "models.properties.queries",
    "species": "chemistry",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ilnet' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ilnet.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
