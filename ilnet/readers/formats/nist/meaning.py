"""Which property, phase, component and pressure the values of a set of points belong to."""

import re
from pathlib import Path

import numpy as np

from ilnet.errors import warn
from ilnet.readers.cells import Block, as_grid
from ilnet.readers.formats.nist.points import (
    ACTIVITY,
    COMPOSITIONS,
    MELTING,
    PROPERTIES,
    Compound,
    PointSet,
    Quantity,
)

_LIQUID = re.compile(r"(?:metastable )?liquid(?: mixture \d)?|solution(?: \d)?", re.IGNORECASE)
_VAPOUR = re.compile(r"(?:ideal )?gas|fluid\b.*|air at 1 atmosphere", re.IGNORECASE)
_CRYSTAL = re.compile(r"crystal(?: (?:[ivx]+|\d+|of unknown type))?", re.IGNORECASE)
_TRANSITIONS = (MELTING, "decomposition temperature")
_BASES = list(COMPOSITIONS.values())


class NotOurs(Exception):
    """A set of points is nothing that ilnet reads. The message says what it is."""


def as_block(points: PointSet) -> Block:
    """The solubilities of `points`, or the properties of their liquid. Raises `NotOurs`."""
    points = _without_calculated(points)
    properties = _properties(points)
    headers = {quantity.header for quantity in properties}
    if len(points.components) > 2:
        raise NotOurs(f"it has {len(points.components)} components, and ilnet reads one or two")
    if headers.isdisjoint(_TRANSITIONS):
        _check_phases(points, is_equilibrium=not properties)
    elif not all(map(_is_of_melting, points.phases)) and MELTING in headers:
        raise NotOurs(f"its phases are {', '.join(points.phases)}, not a crystal and its melt")
    elif points.phases and MELTING in headers and not any(map(_LIQUID.fullmatch, points.phases)):
        raise NotOurs("it is of a transition between crystals")
    _check_conditions(points)
    liquid, solute = _liquid_and_solute(points.components)
    has_solute = not properties or ACTIVITY in headers
    if not has_solute and solute and solute.name != "H2O":
        raise NotOurs(f"it is a mixture with {solute.label}, not with water")
    if has_solute and not solute:
        raise NotOurs("it is of a pure liquid")
    if any(q.header == ACTIVITY and q.component not in (solute, None) for q in properties):
        raise NotOurs("it is the activity coefficient of the salt")

    names = {"liquid": liquid.name, "source": points.source}
    names |= {"gas": solute.name} if solute and has_solute else {}
    states = (_temperature(points), _pressure(points, None if properties else solute))
    read = {f"{q.header} ({q.unit})".removesuffix(" ()"): q for q in (*properties, *states) if q}
    uncertainties = None
    if solute and ACTIVITY in headers:
        _check_dilution(points, solute)
    elif solute:
        share = _composition(points, solute)
        of = ("IL", "gas") if has_solute else ("IL in water", "water")
        read[f"{share.header} {of[share.component is not liquid]}"] = share
        uncertainties = np.array(share.uncertainties)
    values = zip(*(quantity.values for quantity in read.values()), strict=True)
    cells = as_grid([(*names.values(), *row) for row in values], len(names) + len(read))
    rows = np.arange(len(cells)) + 1
    labels, name = [*names, *read], Path(points.place).name
    return Block(points.place, labels, cells, rows, uncertainties=uncertainties, sheet=name)


def _without_calculated(points: PointSet) -> PointSet:
    kept = [quantity for quantity in points.quantities if not quantity.is_calculated]
    if len(kept) < len(points.quantities):
        why = "its values are predicted or evaluated, not measured"
        if not any(quantity.is_measured for quantity in kept):
            raise NotOurs(why)
        names = [quantity.name for quantity in points.quantities if quantity.is_calculated]
        warn(f"skipped the {' and '.join(names).lower()} of {points.place}: {why}")
    return points._replace(quantities=kept)


def _properties(points: PointSet) -> list[Quantity]:
    """The liquid's own properties; none where the set is of an equilibrium.

    T, P and a composition are the conditions of any measurement, so they make a set one of
    solubilities only if one of them is what was measured.
    """
    measured = [quantity for quantity in points.quantities if quantity.is_measured]
    if not measured or not measured[0].values:
        raise NotOurs("it has no values")
    properties = [quantity for quantity in measured if quantity.header in PROPERTIES.values()]
    own = [q for q in properties if q.header in _TRANSITIONS or _is_of_the_liquid(q)]
    if (
        any(quantity.header in (*_BASES, "P") for quantity in measured)
        and len(points.components) == 2
    ):
        return []  # a density or the like that was measured beside a solubility
    if properties and not own:
        raise NotOurs(f"it is of the phase {properties[0].phase!r}, not of a liquid")
    if not properties and not any(quantity.header for quantity in measured):
        if "henry" in measured[0].name.casefold():
            raise NotOurs("it holds Henry's constants, not solubilities at a pressure")
        raise NotOurs(f"it is of another property ({measured[0].name})")
    return own


def _is_of_melting(phase: str) -> bool:
    return any(kind.fullmatch(phase) for kind in (_CRYSTAL, _LIQUID, _VAPOUR))


def _check_phases(points: PointSet, *, is_equilibrium: bool) -> None:
    stated = [*points.phases, *(quantity.phase for quantity in points.quantities)]
    phases = list(dict.fromkeys(phase.capitalize() for phase in stated if phase))
    condensed = [phase for phase in phases if not _VAPOUR.fullmatch(phase)]
    if points.phases and not (len(condensed) == 1 and _LIQUID.fullmatch(condensed[0])):
        wanted = "one liquid and a gas" if is_equilibrium else "one liquid"
        raise NotOurs(f"its phases are {', '.join(phases)}, not {wanted}")
    if is_equilibrium and points.phases and phases == condensed:
        raise NotOurs("it is no equilibrium between a gas and a liquid")


def _check_conditions(points: PointSet) -> None:
    """Such as "Upper pressure", for which neither another pressure nor 1 atm may stand in."""
    for quantity in points.quantities:
        is_unread = not (quantity.header or quantity.is_measured)
        if is_unread and re.search("pressure|temperature", quantity.name, re.IGNORECASE):
            raise NotOurs(f"ilnet does not read its condition {quantity.name!r}")


def _check_dilution(points: PointSet, solute: Compound) -> None:
    if any("infinite dilution" in quantity.name for quantity in points.quantities):
        return
    share = _composition(points, solute)
    limit = "0" if share.component is solute else "1"
    if not all(re.fullmatch(rf"{limit}(?:\.0*)?", value) for value in share.values):
        raise NotOurs("its activity coefficients are not all at infinite dilution")


def _liquid_and_solute(components: list[Compound]) -> tuple[Compound, Compound | None]:
    salts = [compound for compound in components if compound.is_salt]
    if len(salts) != 1:
        what = "two ionic liquids" if salts else "no ionic liquid that ilnet knows"
        raise NotOurs(f"it has {what} ({' + '.join(one.label for one in components)})")
    return salts[0], next((one for one in components if one is not salts[0]), None)


def _temperature(points: PointSet) -> Quantity | None:
    found = [quantity for quantity in points.quantities if quantity.header == "T"]
    return max(found, key=lambda quantity: quantity.is_measured, default=None)


def _pressure(points: PointSet, gas: Compound | None) -> Quantity | None:
    """The partial pressure of `gas`, and failing that the total pressure."""
    found = [quantity for quantity in points.quantities if quantity.header == "P"]
    totals = [q for q in found if not q.name.casefold().startswith("partial")]
    partials = [q for q in found if gas and q not in totals and q.component in (gas, None)]
    if gas and any(phase.startswith("Air") for phase in points.phases):
        totals = [quantity for quantity in totals if quantity.is_measured]  # not the air's
    if gas and not (partials or totals):
        raise NotOurs("it does not give the gas's pressure")
    return max(partials or totals, key=lambda quantity: quantity.is_measured, default=None)


def _composition(points: PointSet, solute: Compound) -> Quantity:
    """Of the liquid phase: the solute's before the salt's, and a mole fraction before the rest."""
    found = [q for q in points.quantities if q.header in _BASES and _is_of_the_liquid(q)]
    if not found:
        raise NotOurs("it does not give the liquid phase's composition by amount or by mass")
    owned = [quantity for quantity in found if quantity.component in points.components]
    if not owned:
        raise NotOurs(f"it does not say which component its {found[0].name.lower()} is of")
    return min(owned, key=lambda q: (q.component is not solute, _BASES.index(str(q.header))))


def _is_of_the_liquid(quantity: Quantity) -> bool:
    return not quantity.phase or bool(_LIQUID.fullmatch(quantity.phase))
