"""ThermoML, as XML and in the archive's JSON form, which has the same elements."""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from ilnet.errors import InputError
from ilnet.readers.formats.nist.points import Compound, PointSet, Quantity, positive, tidy

# A compound may have all three numbers, and one kind says nothing of another.
_IDENTIFIERS = ("nCompIndex", "RegNum/nOrgNum", "RegNum/nCASRNum")
_NAMES = ("sCommonName", "sIUPACName", "sCASName", "sSmiles")
# Each kind of quantity: how its tags abbreviate it, and the element that says what it is.
_KINDS = {
    "Property": ("Prop", "Property-MethodID"),
    "Variable": ("Var", "VariableID"),
    "Constraint": ("Constraint", "ConstraintID"),
}
_CALCULATED = ("Prediction", "CriticalEvaluation")  # each stands in place of a method
_USUAL_COVERAGE = 2.0

_Compounds = dict[tuple[str, str], Compound]


def from_xml(text: str, place: str) -> list[PointSet]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError(f"{place} declares XML entities, which ilnet does not read") from None
    except ParseError as error:
        raise InputError(f"{place} is not well-formed XML ({error}); fetch it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "DataReport":
        raise InputError(f"{place} is markup, but not ThermoML; save its table as xlsx or CSV")
    return list(_point_sets(root, place))


def is_json_form(content: Any) -> bool:
    return isinstance(content, dict) and bool({"DataReport", "Compound"} & content.keys())


def from_json(content: dict[str, Any], place: str) -> list[PointSet]:
    return list(_point_sets(_element("DataReport", content.get("DataReport", content)), place))


def _element(tag: str, content: Any) -> Element:
    element = Element(tag)
    if isinstance(content, dict):
        for name, value in content.items():
            children = value if isinstance(value, list) else [value]
            if name != "tml_elements":  # the archive's list of an element's children
                element.extend([_element(name, child) for child in children])
    elif content is not None:
        element.text = str(content)
    return element


def _text(element: Element, *paths: str) -> str:
    """The text at the first of `paths` that has any."""
    return next(filter(None, (tidy(element.findtext(path) or "") for path in paths)), "")


def _point_sets(root: Element, place: str) -> Iterator[PointSet]:
    compounds: _Compounds = {}
    for element in root.findall("Compound"):
        names = [tidy(name.text or "") for tag in _NAMES for name in element.findall(tag)]
        if cas := _text(element, "RegNum/nCASRNum"):
            names.append(f"{cas[:-3]}-{cas[-3:-1]}-{cas[-1]}")
        compound = Compound(names, _text(element, "sStandardInChI"))
        compounds |= dict.fromkeys(_identifiers(element), compound)
    source = _text(root, "Citation/sDOI", "Citation/sTitle")
    for number, data in enumerate(root.findall("PureOrMixtureData"), start=1):
        components = [_named(e, compounds) or Compound([]) for e in data.findall("Component")]
        phases = [_text(phase, "ePhase") for phase in data.findall("PhaseID")]
        quantities = [one for kind in _KINDS for one in _quantities(data, kind, compounds)]
        yield PointSet(f"{place}, block {number}", components, phases, quantities, source)


def _identifiers(element: Element) -> list[tuple[str, str]]:
    return [(path, number) for path in _IDENTIFIERS if (number := _text(element, path))]


def _named(element: Element, compounds: _Compounds) -> Compound | None:
    return next((compounds[key] for key in _identifiers(element) if key in compounds), None)


def _quantities(data: Element, kind: str, compounds: _Compounds) -> Iterator[Quantity]:
    short, identity = _KINDS[kind]
    points = [
        {_text(entry, f"n{short}Number"): entry for entry in point.findall(f"{kind}Value")}
        for point in data.findall("NumValues")
    ]
    for element in data.findall(kind):
        about = element.find(identity)
        if about is None:
            continue
        title = _text(about, ".//ePropName", f"{kind}Type/*")
        presentation = _text(element, "ePresentation") or "Direct"
        name, _, unit = title.partition(", ")
        number, absent = _text(element, f"n{short}Number"), Element(kind)
        entries = [element if kind == "Constraint" else p.get(number, absent) for p in points]
        yield Quantity(
            name if presentation.lower().startswith("direct") else f"{name}: {presentation}",
            unit,
            [_text(entry, f"n{short}Value") for entry in entries],
            [_uncertainty(entry, element) for entry in entries],
            _named(about, compounds),
            _text(element, f"{short}PhaseID/e{short}Phase"),
            is_measured=kind == "Property",
            is_calculated=any(about.find(f".//{tag}") is not None for tag in _CALCULATED),
        )


def _uncertainty(entry: Element, definition: Element) -> float:
    """The standard uncertainty of a value; the combined one, where there are both."""
    for tag, prefix in (
        ("CombinedUncertainty", "nComb"),
        ("PropUncertainty", "n"),
        ("VarUncertainty", "n"),
        ("ConstrUncertainty", "n"),
    ):
        for stated in entry.findall(tag):
            if (standard := positive(_text(stated, f"{prefix}StdUncertValue"))) > 0:
                return standard
            if (expanded := positive(_text(stated, f"{prefix}ExpandUncertValue"))) > 0:
                key = f"{prefix}UncertAssessNum"
                same = [e for e in definition.findall(tag) if _text(e, key) == _text(stated, key)]
                return expanded / _coverage([stated, *same], prefix)
    return math.nan


def _coverage(assessments: list[Element], prefix: str) -> float:
    for assessment in assessments:
        if (factor := positive(_text(assessment, f"{prefix}CoverageFactor"))) > 0:
            return factor
        if 1 < (level := positive(_text(assessment, f"{prefix}UncertLevOfConfid"))) < 99.999:
            return NormalDist().inv_cdf(0.5 + level / 200)
    return _USUAL_COVERAGE
