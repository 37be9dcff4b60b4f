"""From a data set's name, a file or a DataFrame to a validated table of one property."""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ilnet import registry
from ilnet.chemistry.groups import ATMOSPHERE
from ilnet.citations import with_one_spelling
from ilnet.data.corrections import DOUBT, FAULT
from ilnet.data.datasets import Dataset, datasets
from ilnet.data.inputs import ANY_SPECIES, input_problems, name_problems
from ilnet.data.observations import ObservationSet, problems_of, with_canonical_names, with_columns
from ilnet.data.properties import Property, property_named
from ilnet.data.selection import Selection
from ilnet.data.splits import twins
from ilnet.errors import InputError, NoMatchError, warn
from ilnet.quantities import INPUTS
from ilnet.readers.choosing import chosen_rows
from ilnet.readers.options import NO_OPTIONS, SPECIES, ReadOptions
from ilnet.readers.reader import (
    MEASUREMENT,
    read_any,
    read_measurements,
    read_property,
    supplied_species,
    validate_measurements,
    validate_property,
)
from ilnet.readers.values.expectations import Expected
from ilnet.readers.values.missing import MissingColumn
from ilnet.readers.values.slips import outside_by

DataSource: TypeAlias = str | Path | pd.DataFrame  # a `Path` is always a file

MARKS = ["kept", FAULT, DOUBT]  # columns that judge a row, and that no model sees
# How a spreadsheet writes False, in the languages that the reader knows.
_NOT_KEPT = ("false", "0", "no", "falso", "faux", "falsch", "ложь")


def load_table(
    name_or_path: str | Path,
    measured: Property | None,
    options: ReadOptions = NO_OPTIONS,
    *,
    keep_repeats: bool = False,
    preferred: str | None = None,
    expected: Expected | None = None,
) -> tuple[pd.DataFrame, Property]:
    """A data set's or a file's measurements of `measured`, or else of the property that it holds.

    A file that states the uncertainties of its solubilities gives `u_x` too. A data set drops rows
    that repeat another, unless `keep_repeats`. `preferred` names the property to find in a file
    that holds several, and `expected` is as for `load_rows`.
    """
    if measured is None and name_or_path in datasets():
        measured = property_named(datasets()[str(name_or_path)].property)
    if measured is None:
        _refuse_unknown_name(name_or_path, datasets())
        known = {name: entry.part for name, entry in registry.entries(Property.role).items()}
        columns = {n: one.column for n, one in known.items()}
        inputs = {n: one.inputs for n, one in known.items()}
        table, name = read_any(name_or_path, columns, options, inputs, preferred, expected)
        return _within_range(_without_unstated(table), known[name], str(name_or_path)), known[name]
    options = options_for(measured, options)
    if dataset := _dataset(name_or_path, measured):
        table = load_dataset(dataset, keep_repeats=keep_repeats)
        return chosen_rows(table, options, str(name_or_path)), measured
    return _read(name_or_path, measured, options, (), expected), measured


def load_dataset(
    dataset: type[Dataset], *, keep_repeats: bool = False, also: Sequence[str] = ()
) -> pd.DataFrame:
    table = dataset().load()
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{dataset.__name__}.load must return a DataFrame")
    if not dataset.is_validated and issubclass(dataset, ObservationSet):
        table = with_columns(table, dataset.__name__)
    elif not dataset.is_validated:
        table = _validated(table, property_named(dataset.property), dataset.__name__, also)
    return table if keep_repeats else table.drop_duplicates(ignore_index=True)


def load_rows(
    sources: Sequence[DataSource],
    measured: Property,
    options: ReadOptions = NO_OPTIONS,
    *,
    keep_repeats: bool = False,
    also: Sequence[str] = (),
    expected: Expected | None = None,
) -> Selection:
    """The rows of `sources` that may be learned from, and the others with the reason.

    `also` names further inputs that a model wants from a file, such as rho_kg_m3. Sets of
    observations are left to `with_observations`. `expected` gives a model's values, by which a slip
    of units in a file or a DataFrame is caught.
    """
    refuse_observations(sources[0], measured)
    sources = [source for source in sources if not _is_observations(source, measured)]
    options = options_for(measured, options.for_any_salt())
    load = partial(_table, measured, keep_repeats, also, expected)
    tables = _tables(sources, measured, options, load)
    faults = np.concatenate([_faults(table) for table in tables])
    origin = np.repeat(range(len(tables)), list(map(len, tables)))
    if any("u_x" in table for table in tables):
        tables = [table.assign(u_x=table.get("u_x", np.nan)) for table in tables]
    join = "inner" if measured.is_solubility else "outer"
    table = pd.concat(tables, join=join, ignore_index=True).drop(columns=MARKS, errors="ignore")
    table = with_one_spelling(table).fillna({"x_water": 0.0})
    if measured.has_solute and "P_MPa" not in measured.inputs:
        table = table.drop(columns="P_MPa", errors="ignore")

    repeats = origin > pd.Series(origin).groupby(twins(table)).transform("min").to_numpy()
    if repeats.any():
        warn(f"data.plus: left out {repeats.sum()} row(s) that an earlier source already has")
    selection = Selection(table[~repeats]).without_problems(faults[~repeats])
    return (selection if measured.is_solubility else _possible(selection, measured)).renumbered()


def options_for(measured: Property, options: ReadOptions) -> ReadOptions:
    """Only a solubility's solute must be a gas with critical constants."""
    takes_any = measured.has_solute and not measured.is_solubility
    return options.for_any_solute() if takes_any else options


def refuse_observations(source: DataSource, measured: Property) -> None:
    """Raise if `source` is a set of observations, where values of the property are needed."""
    if _is_observations(source, measured):
        raise InputError(
            f"{source} holds observations, and no solubilities; "
            f"train on it beside some with data.plus=[{source}]"
        )


def observation_sets(
    sources: Sequence[DataSource], measured: Property, *, brought: bool = True
) -> list[str]:
    """The names of the sets of observations among `sources`, and of those `brought` by them."""
    names: list[str] = []
    for source in sources:
        if _is_observations(source, measured):
            names.append(str(source))
        elif brought and isinstance(source, str) and (dataset := _dataset(source, measured)):
            names += dataset.observations
    return list(dict.fromkeys(names))


def with_observations(
    selection: Selection, names: Sequence[str], options: ReadOptions = NO_OPTIONS
) -> Selection:
    """`selection` with the rows of these sets that may be learned from, and the others' reasons.

    Where the `options`' gas or liquid is the only one of the rows, it selects here too.
    """
    alone = [side for side, own in selection.rows.filter(SPECIES).items() if own.nunique() == 1]
    tables = []
    for name in names:
        dataset = registry.lookup(Dataset.role, name)
        if not issubclass(dataset, ObservationSet):
            raise InputError(f"{name} is listed among observations, but is no ilnet.ObservationSet")
        with suppress(NoMatchError):
            tables.append(chosen_rows(load_dataset(dataset), options.with_species(alone), name))
    if not tables:
        return selection
    faults = np.concatenate([_faults(table) for table in tables])
    table = pd.concat(tables, ignore_index=True).drop(columns=MARKS, errors="ignore")
    selection = selection.observing(table, np.where(faults != "", faults, problems_of(table)))
    return selection.observing(with_canonical_names(selection.observations))


def _is_observations(source: DataSource, measured: Property) -> bool:
    dataset = _dataset(source, measured) if isinstance(source, str) else None
    return dataset is not None and issubclass(dataset, ObservationSet)


def _tables(
    sources: Sequence[DataSource],
    measured: Property,
    options: ReadOptions,
    load: Callable[[DataSource, ReadOptions], pd.DataFrame],
) -> list[pd.DataFrame]:
    """Those of the sources that have any row of the options' species. One is enough.

    As within a file, an option that gives a name to some row selects from no source.
    """
    if len(sources) == 1 or not (options.gas or options.liquid):
        return [load(source, options) for source in sources]
    supplied = {str(source): _supplied(source, measured, options) for source in sources}
    named = {side: name for name, sides in supplied.items() for side in sides}
    choice = options.with_species(set(SPECIES) - set(named))
    tables, lacking = [], []
    for source in sources:
        own = options.with_species(supplied[str(source)])
        try:
            table = load(source, own)
            tables.append(chosen_rows(table, choice, str(source)))
        except NoMatchError as error:
            lacking.append(error)
    if not tables:
        raise lacking[0]
    for one in lacking:
        warn(f"{str(one).partition(';')[0]}, so it adds nothing")
    for side, name in sorted(named.items()):
        if pd.concat(table[side] for table in tables).nunique() > 1:
            warn(
                f"data.{side} names the {side} of {name}, so it selects nothing from the other "
                f"data; to select, name the {side} in that file"
            )
    return tables


def _supplied(source: DataSource, measured: Property, options: ReadOptions) -> set[str]:
    if isinstance(source, pd.DataFrame) or _dataset(source, measured):
        return set()
    return supplied_species(source, measured.column, options, measured.inputs)


def _table(
    measured: Property,
    keep_repeats: bool,
    also: Sequence[str],
    expected: Expected | None,
    source: DataSource,
    options: ReadOptions,
) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return _validated(source, measured, "the table", also, options, expected)
    if dataset := _dataset(source, measured):
        table = load_dataset(dataset, keep_repeats=keep_repeats, also=also)
        return chosen_rows(table, options, str(source))
    return _read(source, measured, options, [*also, "kept", FAULT], expected)


def _read(
    path: str | Path,
    measured: Property,
    options: ReadOptions,
    also: Sequence[str],
    expected: Expected | None,
) -> pd.DataFrame:
    try:
        if measured.is_solubility:
            return _without_unstated(read_measurements(path, options, [*also, "u_x"]))
        table = read_property(path, measured.column, options, also, measured.inputs, expected)
    except MissingColumn as error:
        known = registry.entries(Property.role).items()
        held = [name for name, entry in known if entry.part.column in error.held]
        if held and measured.name not in held:
            raise InputError(
                f"{str(error).partition(';')[0]};\nto read its {held[0]}, give property={held[0]} "
                f"to train or evaluate, or --property {held[0]} to data convert"
            ) from None
        raise
    return _within_range(table, measured, str(path))


def _within_range(table: pd.DataFrame, measured: Property, place: str) -> pd.DataFrame:
    """Refuse a column that mostly lies outside the range. The reader knows none of a user's own."""
    (low, high), values = measured.possible, table[measured.column].dropna().to_numpy()
    if len(values) and ((values < low) | (values > high)).mean() > 0.5:
        raise InputError(
            f"{place}, column {measured.column!r}: values from {values.min():g} to "
            f"{values.max():g} are not between {low:g} and {high:g} {measured.unit}".rstrip()
            + f"{outside_by(values, low, high)}; convert them in the file"
        )
    return table


def _without_unstated(table: pd.DataFrame) -> pd.DataFrame:
    """Less the column of uncertainties, if the file states none."""
    return table.drop(columns="u_x") if "u_x" in table and table["u_x"].isna().all() else table


def _dataset(name: str | Path, measured: Property) -> type[Dataset] | None:
    """The data set of that name, or None for a file."""
    if not isinstance(name, str):
        return None
    fitting = {n: one for n, one in datasets().items() if one.property == measured.name}
    if name in fitting or Path(name).exists():
        return fitting.get(name)
    if other := datasets().get(name):
        raise InputError(
            f"the data set {name} holds {other.property}, not {measured.name}; "
            f"train on it with property={other.property}"
        )
    _refuse_unknown_name(name, fitting)
    return None


def _refuse_unknown_name(name: str | Path, known: Collection[str]) -> None:
    if isinstance(name, str) and name.isalnum() and not Path(name).exists():
        raise InputError(f"{name} is neither a file nor one of {', '.join(known)}")


def _validated(
    frame: pd.DataFrame,
    measured: Property,
    name: str,
    also: Sequence[str],
    options: ReadOptions = NO_OPTIONS,
    expected: Expected | None = None,
) -> pd.DataFrame:
    """The columns of `frame` that ilnet uses. Of the `options`, the species and `columns` count."""
    if measured.is_solubility:
        own = ReadOptions(gas=options.gas, liquid=options.liquid, columns=options.columns)
        return validate_measurements(frame, own.for_any_salt()).filter(
            [*MEASUREMENT, "source", *also, "kept", "u_x"]
        )
    if "gas" not in frame:
        frame = frame.rename(columns={"solute": "gas"})
    for side in measured.species:
        if getattr(options, side) and side not in frame:
            frame = frame.assign(**{side: getattr(options, side)})
    required = [*measured.inputs, measured.column]
    optional = [
        n for n in ("P_MPa", "x_water", *frame.filter([*INPUTS, *also])) if n not in required
    ]
    own = options_for(measured, ReadOptions(columns=options.columns).for_any_salt())
    table, problems = validate_property(
        frame, name, required, [*dict.fromkeys(optional)], own, expected
    )
    order = [*measured.species, *measured.inputs, "P_MPa", measured.column, *optional]
    table = table[list(dict.fromkeys(order))].fillna({"P_MPa": ATMOSPHERE, "x_water": 0.0})
    table = table.join(frame.filter(["source", "kept"]).reset_index(drop=True))
    if (problems != "").any():
        table[FAULT] = problems
    return chosen_rows(_within_range(table, measured, name), options, name)


def _faults(table: pd.DataFrame) -> np.ndarray:
    """Why each row may not be learned from, or ""."""
    marks = table.reindex(columns=MARKS, fill_value="")
    has_failed = marks["kept"].astype(str).str.casefold().str.removesuffix(".0").isin(_NOT_KEPT)
    failure = "marked kept=False, as `ilnet check` marks a point that fails"
    return np.where(has_failed, failure, marks[FAULT].to_numpy(object))


def _possible(selection: Selection, measured: Property) -> Selection:
    """The rows whose names and numbers can be, with canonical names. x has its own checks."""
    for column in measured.species:
        side = measured.side(column)
        selection = selection.without_problems(name_problems(selection.rows[column], side))
        given = selection.rows[column]
        names = {text: ANY_SPECIES[column](text).name for text in given.unique()}
        selection = selection.assign(**{column: [names[text] for text in given]})
    selection = selection.without_problems(input_problems(selection.rows, measured.inputs))
    low, high = measured.possible
    outside = ~selection.rows[measured.column].between(low, high)
    return selection.without(outside, f"{measured.column} must be from {low:g} to {high:g}")
