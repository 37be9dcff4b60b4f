"""The measurements that a model's answer for one system rests on, from its checkpoint alone."""

from contextlib import suppress

import pandas as pd

from ilnet import chemistry, registry
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.citations import Source
from ilnet.data.datasets import datasets
from ilnet.errors import InputError, warn
from ilnet.features.states import ROOM_K, States, System
from ilnet.inference.predictor import Predictor
from ilnet.models.abilities import ShowsEvidence
from ilnet.models.base import Model
from ilnet.models.domain import identity

_COLUMNS = (
    "gas", "liquid", "source", "rows", "T_min_K", "T_max_K", "P_min_MPa", "P_max_MPa", "offset_pct",
    "weight", "kind", "relative", "compiled_by",
)  # fmt: skip


def cited_sources(predictor: Predictor, system: System) -> pd.DataFrame:
    """A row for each series, the weightiest first. `relative` marks those of another system."""
    model, asked = predictor.model, identity(system)
    if not isinstance(model, ShowsEvidence):
        raise InputError(_why_not(predictor))
    as_trained = predictor.domain.as_trained(
        States.at([system], ROOM_K, ATMOSPHERE, predictor.device)
    )
    rows = [
        (
            *(names_of(system) if one.system == asked else _names_from_smiles(*one.system)),
            one.source.label,
            one.rows,
            *one.T_K,
            *one.P_MPa,
            one.offset_pct,
            one.weight,
            str(one.kind),
            one.system != asked,
            _compiler(one.source, predictor.checkpoint.data.get("name", "")),
        )
        for one in model.evidence_for(as_trained.systems[0])
    ]
    table = pd.DataFrame(rows, columns=list(_COLUMNS))
    if table["relative"].all():
        warn(
            f"the model has no measurement of {in_words(system)}; these sources measured the "
            f"{'systems' if system[0] else 'liquids'} that count most for it"
        )
    if predictor.checkpoint.data.get("simulated"):
        warn("the model was trained on simulated data, so not all of its sources are measurements")
    return table.sort_values("weight", ascending=False, kind="stable", ignore_index=True)


def names_of(system: System) -> tuple[str, str]:
    """Of the gas, or "" for none, and of the liquid."""
    gas, liquid = system
    return gas.name if gas else "", liquid.name


def in_words(system: System) -> str:
    return " in ".join(filter(None, names_of(system)))


def _names_from_smiles(gas: str, liquid: str) -> tuple[str, str]:
    """A species from a file that is not in use may have no other name."""
    with suppress(InputError):
        gas = gas and chemistry.solute(gas).name
    with suppress(InputError):
        liquid = chemistry.readable_name(chemistry.described(liquid))
    return gas, liquid


def _compiler(source: Source, trained_on: str) -> str:
    """Whom to credit where no paper is cited. A numbered series begins with its data set's name."""
    name = source.series.partition(" ")[0] or trained_on
    compilation = None if source.paper else datasets().get(name)
    return compilation.credit if compilation else ""


def _why_not(predictor: Predictor) -> str:
    kind, measured = predictor.checkpoint.kind, predictor.measured
    if measured.has_solute and not measured.is_solubility:
        return f"no model weighs the sources of the {measured.title}; `predict` counts its `papers`"
    if measured.is_solubility:
        usual = "hybrid"
    else:
        usual = measured.model if measured.model.startswith("ionic") else "ionic"
    if issubclass(registry.lookup(Model.role, kind), ShowsEvidence):  # as that model is today
        return f"this {kind} model is too old to have kept its sources; train it again"
    return f"model={kind} does not weigh its sources; train it again with model={usual}"
