"""`ilnet.sources`"""

from pathlib import Path

import pandas as pd

from ilnet import chemistry
from ilnet.data.properties import property_named
from ilnet.errors import InputError
from ilnet.evidence.citing import cited_sources
from ilnet.files import refuse_overwrite
from ilnet.inference.loading import AnyPredictor, Device, load_predictor
from ilnet.reports.names import require_figure_name
from ilnet.storage.checkpoint import shipped_checkpoints


def sources(
    gas: str | None = None,
    liquid: str | None = None,
    *,
    property: str | None = None,
    plot: str | Path | None = None,
    checkpoint: str | Path | AnyPredictor | None = None,
    device: Device = "cpu",
) -> pd.DataFrame:
    """The sources behind the solubility of `gas` in `liquid`, with their offsets and weights.

    For a `property` of the pure liquid, name the liquid alone. If the model has no measurement of
    the system, it warns, and the rows are those of the measured systems that count most. `plot` is
    a file for a figure of them. `checkpoint` is as for `load`, or a predictor; by default it is the
    shipped model of the property.
    """
    names = [name for name in (gas, liquid) if name is not None]
    if not all(isinstance(name, str) for name in names):
        raise InputError("sources takes one system at a time; give each name as text")
    predictor = _predictor(property, checkpoint, device)
    measured = predictor.measured
    if len(names) != len(measured.species):
        raise InputError(
            "name a gas and a liquid, or a liquid with a property, such as --property viscosity"
            if measured.has_solute
            else f"the {measured.title} is a pure liquid's; name the liquid alone"
        )
    if plot is not None:
        require_figure_name(Path(plot))
        refuse_overwrite([plot], [predictor.file])
    resolve = chemistry.gas if measured.is_solubility else chemistry.solute
    system = resolve(names[0]) if measured.has_solute else None, chemistry.described(names[-1])
    for species in filter(None, system):
        predictor.model.check_species(species)

    table = cited_sources(predictor, system)
    if plot is not None:
        from ilnet.reports.figures import save_figure
        from ilnet.reports.sources import sources_figure

        save_figure(sources_figure(predictor, system, table), Path(plot))
    return table


def checkpoint_for(property: str | None) -> str:
    """The name of the shipped model of a property."""
    if property in (None, "solubility"):
        return "default"
    wanted = property_named(str(property))
    if wanted.name not in shipped_checkpoints():
        raise InputError(
            f"no shipped model weighs the sources of the {wanted.title}; train one with "
            f"property={property} model=ionic, and give it as --checkpoint"
        )
    return wanted.name


def _predictor(
    property: str | None, checkpoint: str | Path | AnyPredictor | None, device: Device
) -> AnyPredictor:
    checkpoint = checkpoint or checkpoint_for(property)
    found = load_predictor(checkpoint, device) if isinstance(checkpoint, str | Path) else checkpoint
    if property is not None and (wanted := property_named(property)) != found.measured:
        raise InputError(
            f"that checkpoint is of the {found.measured.name}, not the {wanted.name}; "
            "leave out --property or --checkpoint"
        )
    return found
