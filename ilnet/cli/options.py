"""Options and parameter types that several commands share."""

import dataclasses
import functools
import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from ilnet.errors import InputError
from ilnet.quantities import COLDEST_K
from ilnet.readers.options import ReadOptions
from ilnet.readers.units import find_unit, parse_quantity
from ilnet.registry import load_plugins

MOST_VALUES = 1_000  # of -T or of -P, whose every pair is predicted

_RANGE = re.compile(
    r"(?P<start>[-+.\deE]+):(?P<stop>[-+.\deE]+):(?P<count>[0-9]{1,9})(?P<unit>\D*)"
)


class _Number(click.ParamType):
    """A finite number. In Python, NaN would mean that none was given."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = click.FLOAT.convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail("it must be a number.", param, ctx)
        return number


NUMBER = _Number()


class _Quantity(click.ParamType):
    """A positive number with an optional unit, converted to `unit`.

    A bare temperature that no liquid has is refused, as it is likely to be in Celsius.
    """

    def __init__(self, name: str, unit: str) -> None:
        self.name, self.unit = name, unit

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self.parse(str(value))
        except InputError as error:
            self.fail(f"{error}.", param, ctx)

    def parse(self, text: str) -> Any:
        return self._number(text, text)

    def _number(self, text: str, typed: str) -> float:
        number = parse_quantity(self.name, text)
        if self.unit == "K" and number <= COLDEST_K and _is_bare(text):
            raise InputError(
                f"a bare number is in K, and {number:g} K is too cold for a liquid. "
                f"For Celsius write {typed}C"
            )
        if not 0 < number < math.inf:
            raise InputError(f"{number:g} {self.unit} is not a possible {self.name}")
        return number


class _Quantities(_Quantity):
    """One such number, or START:STOP:COUNT with the unit at its end; as a list."""

    def parse(self, text: str) -> list[float]:
        if ":" not in text:
            return [self._number(text, text)]
        match = _RANGE.fullmatch(text.strip())
        if match is None:
            raise InputError(f"{text!r} is no range; write START:STOP:COUNT, and then any unit")
        count = int(match["count"])
        if not 2 <= count <= MOST_VALUES:
            raise InputError(f"the COUNT of {text} must be from 2 to {MOST_VALUES:,}")
        start, stop = (self._number(match[end] + match["unit"], text) for end in ("start", "stop"))
        return [float(f"{start + (stop - start) * at / (count - 1):.12g}") for at in range(count)]


class Span(_Quantity):
    """LOWEST:HIGHEST, with a unit at its end or on each; as a list."""

    def parse(self, text: str) -> list[float]:
        if text.count(":") != 1:
            raise InputError(f"{text!r} is no range; write LOWEST:HIGHEST, and then any unit")
        low, high = text.split(":")
        low += high.strip().lstrip("+-.0123456789") if _is_bare(low) else ""
        return [self._number(end, text) for end in (low, high)]


class _State(click.ParamType):
    """A temperature and a pressure, with a comma between."""

    name = "T, P"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if len(parts := re.split("[,;]", str(value))) != 2:
            self.fail('write a temperature and a pressure, as in "100C, 1bar".', param, ctx)
        return TEMPERATURE.convert(parts[0].strip(), param, ctx), PRESSURE.convert(
            parts[1].strip(), param, ctx
        )


class QuantityOption(click.Option):
    """-T or -P, which notices a unit that a space has parted from its number."""

    def handle_parse_result(
        self, ctx: click.Context, opts: Mapping[str, Any], args: list[str]
    ) -> tuple[Any, list[str]]:
        arguments = [one.name for one in ctx.command.params if isinstance(one, click.Argument)]
        words = [word for name in arguments for word in _typed(opts.get(name or ""))] + args
        words = words[words[:1] in (["C"], ["OC"]) :]  # as a gas, these are SMILES
        units = [w for w in words if w.lstrip("°").isalpha() and find_unit(self.type.name, w)]
        bare = list(filter(_is_bare, _typed(opts.get(self.name or ""))))
        if units and bare:
            raise click.UsageError(
                f"{units[0]!r} is a stray word; write a unit against its number, as in "
                f"{self.opts[0]} {bare[0]}{units[0]}.",
                ctx,
            )
        return super().handle_parse_result(ctx, opts, args)


def _typed(raw: object) -> list[str]:
    """The words that the parser has collected for one parameter."""
    words = raw if isinstance(raw, list | tuple) else [raw]
    return [word for word in words if isinstance(word, str)]


def _is_bare(text: str) -> bool:
    return re.search(r"[\d.]\s*$", text) is not None


TEMPERATURE = _Quantity("temperature", "K")
PRESSURE = _Quantity("pressure", "MPa")
STATE = _State()


def _joined(_: click.Context, __: click.Parameter, given: list[list[float]]) -> tuple[float, ...]:
    values = tuple(value for values in given for value in values)
    if len(values) > MOST_VALUES:
        raise click.BadParameter(f"give at most {MOST_VALUES:,} values, or a file with --input.")
    return values


def _values_option(name: str, kind: _Quantities, text: str) -> Callable[[Any], Any]:
    text = f"{text} or a range START:STOP:COUNT of up to {MOST_VALUES:,}. May be repeated."
    return click.option(
        f"-{name}", name, cls=QuantityOption, type=kind, multiple=True, callback=_joined, help=text
    )


temperatures_option = _values_option("T", _Quantities("temperature", "K"), "In K, as 25C,")
pressures_option = _values_option("P", _Quantities("pressure", "MPa"), "In MPa, as 5bar,")

output_option = click.option(
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the results to this CSV, xlsx or JSON file.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print a JSON list of objects.")


def _load_plugins(_: click.Context, __: click.Parameter, plugins: tuple[str, ...]) -> None:
    load_plugins(plugins)


plugin_option = click.option(
    "--plugin",
    metavar="FILE",
    multiple=True,
    expose_value=False,
    callback=_load_plugins,
    help="A Python file or module that registers parts of your own. May be repeated.",
)

_READ_OPTIONS = (
    click.option(
        "--gas",
        "--solute",
        "gas",
        metavar="NAME",
        help="Only this gas or solute; or that of a file without one.",
    ),
    click.option("--liquid", metavar="NAME", help="Only this liquid; or that of such a file."),
    click.option("--temperature-unit", metavar="UNIT", help="K, C or F, if the file gives none."),
    click.option("--pressure-unit", metavar="UNIT", help="Such as bar, if the file gives none."),
    click.option("--at", metavar="STATE", help='T or P, if the file gives none: "25 C, 1 bar".'),
    click.option(
        "--column",
        "columns",
        metavar="HEADER=MEANING",
        multiple=True,
        help='Read a header as another: "p2=P/bar". May be repeated.',
    ),
    click.option("--sheet", metavar="NAME", help="Read only this sheet of a workbook."),
    click.option("--encoding", metavar="NAME", help="The file's code page, such as cp1250."),
    click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
    click.option(
        "--blanks",
        type=click.Choice(["repeat", "missing"]),
        help="Whether an empty cell repeats the value above it.",
    ),
)


def read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reader's options to a command, which gets them as one `reading: ReadOptions`."""

    @functools.wraps(command)
    def with_reading(*arguments: Any, **options: Any) -> None:
        given = {field.name: options.pop(field.name) for field in dataclasses.fields(ReadOptions)}
        command(*arguments, reading=ReadOptions(**given), **options)

    decorated: Callable[..., None] = with_reading
    for option in reversed(_READ_OPTIONS):
        decorated = option(decorated)
    return decorated


def refuse_read_options(reading: ReadOptions) -> None:
    """For a single point, where a unit given this way would silently be ignored."""
    if reading != ReadOptions():
        raise click.UsageError(
            "Options such as --pressure-unit describe a file; for one point write -T 25C -P 5bar."
        )
