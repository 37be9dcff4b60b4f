"""The JSON in which ILThermo replies with a data set."""

import html
import math
import re
from typing import Any

from ilnet.readers.formats.nist.points import (
    PROPERTIES,
    Compound,
    PointSet,
    Quantity,
    positive,
    tidy,
)
from ilnet.readers.values.conditions.marks import says_calculated

_CONSTRAINT = re.compile(r"(Pressure|Temperature)\D*([\d.]+) ?(\w+)")  # Pressure of 101.325 kPa
_CONDITION = re.compile(r"frequency|wavelength|molarity|volume fraction|solvent:", re.IGNORECASE)
_COVERAGE = 2.0  # its uncertainties are expanded ones


def from_json(content: Any, place: str) -> list[PointSet]:
    """The sets of one reply, or of a list of them."""
    replies = content if isinstance(content, list) else [content]
    return [
        _point_set(reply, f"{place}, set {number}" if len(replies) > 1 else place)
        for number, reply in enumerate(replies, start=1)
    ]


def _point_set(reply: Any, place: str) -> PointSet:
    components = [Compound([_plain(component["name"])]) for component in reply["components"]]
    rows = reply["data"]
    quantities = [
        _quantity(head, [row[at] for row in rows], components)
        for at, head in enumerate(reply["dhead"])
    ]
    # A reply does not mark its property. A column that is no condition must be it.
    unknown = [q for q in quantities if not q.header and not _CONDITION.match(q.name)]
    others = unknown + [q for q in quantities if q.header in PROPERTIES.values()]
    for quantity in others or quantities:
        quantity.is_measured = True
        quantity.is_calculated = says_calculated(_plain(str(reply.get("expmeth") or "")))
    for constraint in reply.get("constr") or ():
        if match := _CONSTRAINT.fullmatch(_plain(str(constraint))):
            name, value, unit = match.groups()
            quantities.append(Quantity(name, unit, [value] * len(rows), [math.nan] * len(rows)))
    source = _plain((reply.get("ref") or {}).get("full", ""))
    return PointSet(place, components, [*map(_plain, reply.get("phases", ()))], quantities, source)


def _quantity(head: list[Any], cells: list[Any], components: list[Compound]) -> Quantity:
    """`head` is such as ["Molality of ethane, mol/kg", "Liquid"], and a cell [value, ±]."""
    title = _plain(head[0])
    named = [one for one in components if re.search(f" {re.escape(one.label)}(, |$)", title)]
    component = max(named, key=lambda one: len(one.label), default=None)
    name, _, unit = title.replace(component.label if component else "", "").partition(", ")
    cells = [cell if isinstance(cell, list) else [cell] for cell in cells]
    return Quantity(
        re.sub(r"( of|:) *$", "", name),
        unit,
        [str(cell[0]) for cell in cells],
        [positive(cell[1]) / _COVERAGE if len(cell) > 1 else math.nan for cell in cells],
        component,
        _plain(head[1] or "") if len(head) > 1 else "",
    )


def _plain(text: str) -> str:
    return tidy(html.unescape(re.sub(r"<[^<>]*>", "", text).replace("&#8226;", " ")))
