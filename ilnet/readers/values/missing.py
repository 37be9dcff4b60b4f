"""A block that lacks a column, or has one that is not understood: what to tell its owner."""

from collections.abc import Sequence

from ilnet.errors import InputError
from ilnet.quantities import QUANTITIES
from ilnet.readers.cells import Block, quoted
from ilnet.readers.layout.headers import is_known_field
from ilnet.readers.layout.titles import QUANTITIES as STATE_QUANTITIES
from ilnet.readers.units import unit_choices
from ilnet.readers.values.advice import (
    entry_of,
    headed,
    renaming,
    unconverted,
    unconverted_column,
    unit_in,
)
from ilnet.readers.values.context import Context

_MOST_LISTED = 12
# In the order in which their lack is told.
_WAYS_OUT = {
    "x": "head the gas's mole fraction x",
    "gamma_inf": "head it gamma_inf, or ln gamma for its logarithm",
    "T_K": 'add one headed T/K, or give its value, such as --at "298.15 K"',
    "P_MPa": 'add one headed P/MPa, or give its value, such as --at "0.1 MPa"',
    "gas": "add one, or give --gas",
    "liquid": "add one, or give --liquid",
}
_TITLES = {"x": "composition", "gamma_inf": "activity coefficient"}


class MissingColumn(InputError):
    """A block lacks a field. That is no mistake where other blocks of the file have it."""

    def __init__(self, message: str, block: Block | None = None) -> None:
        super().__init__(message)
        self.held = {header.field for header in block.headers if header} if block else set()


def has_column(block: Block, name: str) -> bool:
    has = block.columns
    return bool(
        has("composition" if name in ("x", "x_water") else name)
        or (name in ("gas", "liquid") and has("system"))
        or (name == "liquid" and has("cation") and has("anion"))
    )


def title(context: Context, name: str) -> str:
    """What messages call the field `name`."""
    if name == "gas" and context.options.takes_any_solute:
        return "solute"
    return _TITLES.get(name) or (QUANTITIES[name].title if name in QUANTITIES else name)


def refuse_lookalikes(context: Context, names: Sequence[str]) -> None:
    """No option, title or default may stand in for a column that was not understood."""
    block = context.block
    for name, quantity in STATE_QUANTITIES.items():
        if name not in names or has_column(block, name):
            continue
        label = context.lookalike(name)
        if why := (label and unconverted(label, name)) or _ratio_or_gauge(block, name):
            raise MissingColumn(f"{block.place}: {why}")
        if label:
            unit = unit_in(label, quantity)
            meaning = headed(name, unit.name if unit else "UNIT")
            units = "" if unit else f". The units are {unit_choices(quantity)}"
            raise MissingColumn(
                f"{block.place}: column {quoted(label)} may be the {quantity}, but its header is "
                f"not understood;\nif it is the sample's, give {renaming(label, meaning)}, and "
                f"otherwise {renaming(label)} to ignore it{units}"
            )


def refuse_missing(context: Context, required: Sequence[str]) -> None:
    block, order = context.block, list(_WAYS_OUT)
    for name in sorted(required, key=lambda name: order.index(name) if name in order else -1):
        if has_column(block, name) or (context.given(name) != "").any():
            continue
        if why := unconverted_column(block, name):
            raise MissingColumn(f"{block.place} has no {title(context, name)}; {why}", block)
        raise MissingColumn(
            f"{block.place} has no {title(context, name)} column among {_labels(block)};\n"
            f"{_way_out(context, name)}. To rename a column, give --column HEADER=MEANING",
            block if name not in order[2:] else None,
        )


def nothing_measured(block: Block) -> InputError:
    way_out = unconverted_column(block, "x" if block.columns("gas") else "rho_kg_m3") or (
        "head one x, gamma_inf, or with a property and its unit, as in density (g/cm3); "
        "or give --column HEADER=MEANING"
    )
    return InputError(
        f"{block.place} has no column of measurements among {_labels(block)};\n{way_out}"
    )


def _ratio_or_gauge(block: Block, name: str) -> str | None:
    """A logarithm is left out: that of another quantity is no reason to refuse a file."""
    why = unconverted_column(block, name)
    return None if why is None or "logarithm" in why else why


def _way_out(context: Context, name: str) -> str:
    if name == "gas" and context.options.takes_any_solute:
        return "add one, or give --solute"
    if name in _WAYS_OUT or not is_known_field(name):
        return _WAYS_OUT.get(name, f"head it {name}")
    units = unit_choices(entry_of(name)["quantity"])
    return f"head it {headed(name, 'UNIT')}, with the unit that its values are in: {units}"


def _labels(block: Block) -> str:
    return ", ".join(map(quoted, block.labels[:_MOST_LISTED]))
