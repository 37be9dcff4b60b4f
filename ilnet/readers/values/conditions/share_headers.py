"""What the header of a composition says, however it is worded: its basis, and of what."""

import re
from collections.abc import Collection

from ilnet.readers.layout.headers import Header
from ilnet.readers.units import Unit, packaged_toml, words
from ilnet.readers.values.conditions.vocabulary import (
    gas_named,
    is_listed_substance,
    key,
    known,
)

MOLE, MASS, VOLUME = "mole fraction", "mass fraction", "volume fraction"
FRACTIONS = (MOLE, MASS, VOLUME)
THE_SALT = ("il", "ils", "rtil", "il1", "ionic liquid", "salt")
THE_PARTNER = ("cosolvent", "co solvent", "additive", "diluent", "gas", "solute", "refrigerant")

_PERCENT = r"(?:%|pct|percent|percentage)"
_BY_MASS, _BY_VOLUME = "(?:wt|mass|weight|w w|m m|w)", "(?:vol|volume|v v|v)"
# What states a basis, as a pattern of lower-case words, with the basis and the unit's factor.
_BASES = [
    (rf"{_BY_MASS} ?{_PERCENT}|{_PERCENT} (?:by )?{_BY_MASS}", MASS, 1e-2),
    (rf"mole? ?{_PERCENT}|{_PERCENT} mole?", MOLE, 1e-2),
    (rf"{_BY_VOLUME} ?{_PERCENT}|{_PERCENT} (?:by )?{_BY_VOLUME}", VOLUME, 1e-2),
    (r"ppmv|ppm v", VOLUME, 1e-6),
    (r"ppmw?|(?:mg kg|[μu]g g)(?: 1)?", MASS, 1e-6),  # as Karl Fischer titration gives it
    (r"(?:(?<=content )|(?<=water ))10 6$", MASS, 1e-6),
    (r"(?:mass|weight|wt) frac(?:tion)?|w w|^w", MASS, 1.0),
    (r"(?:mole?|molar) frac(?:tion)?|^[xy]", MOLE, 1.0),
    (r"vol(?:ume)? frac(?:tion)?|v v|^(?:phi|φ)(?= \w)", VOLUME, 1.0),
    (r"molarity|molality|(?:m?mol|m?g) (?:l|ml|dm ?3|m ?3|kg)(?: 1)?", "", 1.0),
    (r"(?:mole?|molar|mass|weight|mixing) ratio", "", 1.0),
]
_MOLAR = re.compile(r"[(/\[,]\s*m?M[)\]]?$")  # c (M), or LiTFSI/mM
_CONCENTRATION = re.compile(r"[cC](?![a-z])|\[")  # c(LiTFSI), or [IL]
_AMOUNT = r"concentration|conc|content|composition"
_AMOUNT_OF_A_SUBSTANCE = rf"amount|added|level|ratio|frac|fraction|{_PERCENT}"
_OF_VAPOUR = (
    r"feed|inlet|flue|headspace|vapou?r|gas phase|in (?:the )?gas|gas (?:composition|mixture)"
)
# A bare "(g)" is a gram, unless it follows a fraction.
_IN_THE_GAS = re.compile(r"(?:(?:^x|frac|%).*\(g\)|\(gas\)|=> ?gas)$", re.IGNORECASE)
_FEED_FRACTION = re.compile(r"^z(?=[_(]?[A-Z]\w*\d|_gas|_co2)")  # a capital Z is a compressibility
_DISSOLVED = r"solubility|capacity|uptake|loading|absorbed|dissolved"
_WORD_BREAKS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=^[xwy])(?=\d|co2|h2o|water|il\b)")
# An uncertainty, or what is left in a thermobalance.
_NO_SHARE = re.compile(
    r"^(?:100 ?)?[uUσΔ](?:_?[cr]){0,2} ?[(_]|^[Δ±]|^d[xwy]\b|(?i:resid\w* (?:mass|weight))"
)


def share_header(label: str, parsed: Header | None, names: Collection[str]) -> Header | None:
    """`parsed`, or for any other composition, as much as its words tell."""
    line = _line(label)
    if known("share", "unrelated") & set(line.split()) or _NO_SHARE.search(label):
        return None
    if parsed and parsed.quantity and not is_of_vapour(label):
        is_analysis = "content" in line and key(parsed.of) in known("share", "analysed")
        return None if is_analysis or parsed.of == "12" else parsed  # χ12 is Flory's parameter
    if key(label) in known("share", "dilutions"):
        return Header(label, "composition", (0,))
    basis, factor, rest = _basis(line)
    of = _component(rest, label)
    if key(of) in known("share", "analysed"):
        return None
    if rest == line and not (parsed or _search(f"{_AMOUNT}|^feed|^gas mixture", label)):
        if (named := _amount_of(label, of, names)) is None:
            return None
        of = named
    if not basis and re.search(_PERCENT, line):
        factor = 0.01
    unit = Unit({1e-2: "%", 1e-6: "ppm"}.get(factor, ""), factor)
    power = re.match(r"\s*(10+)\s*[xwy]", label)
    scale = parsed.scale if parsed else 1 / float(power[1]) if power else 1.0
    return Header(label, "composition", (0,), basis, unit, scale, of)


def is_of_vapour(label: str) -> bool:
    return bool(_search(rf"^y|{_OF_VAPOUR}", label) or _IN_THE_GAS.search(label))


def is_of_dissolved(label: str) -> bool:
    """Whether a header speaks of what dissolves, as "uptake" does."""
    return bool(_search(_DISSOLVED, label))


def is_of_quantity(label: str) -> bool:
    """Whether it speaks of a mass, a volume or a number of moles."""
    return not known("share", "quantities").isdisjoint(_line(label).split())


def basis_of_unit(spelling: str) -> tuple[str, float]:
    """The basis and the factor of a unit in a cell. A bare % leaves the basis open."""
    basis, factor, rest = _basis(_line(spelling))
    return ("", 0.01) if rest == "%" else (basis, factor)


def _amount_of(label: str, of: str, names: Collection[str]) -> str | None:
    """The substance whose amount a header gives, though it states no basis. None if it is no such.

    As "ethanol (%)", "N2", "c (M)", "mass of water (g)" and "H2O/IL" do.
    """

    def is_other(name: str) -> bool:
        is_gas = bool(re.fullmatch(r"[a-z]{1,3}\d[a-z]?", name) and gas_named(name))
        return is_gas or is_listed_substance(name) or key(name) in names

    parts = [
        word for word in of.split() if word not in known("share", "quantities") and word != "mm"
    ]
    name, salts = " ".join(parts), [word for word in parts if word in THE_SALT]
    is_marked = _CONCENTRATION.match(label)
    if is_marked and _MOLAR.search(label):
        return name
    if name in (*THE_SALT, *THE_PARTNER):  # the mass of the salt or of the gas is no mixture's
        is_weighed = not known("share", "quantities").isdisjoint(of.split()) and not _search(
            _PERCENT, label
        )
        says_share = not is_weighed and _search(_AMOUNT_OF_A_SUBSTANCE, label)
        return name if says_share or is_marked or _MOLAR.search(label) else None
    if is_listed_substance(name):
        return "water" if key(name) in known("component", "water") else name
    if is_other(name):  # a bare formula such as NH3 or SO2 may count the salt's groups
        return name if key(label) != key(name) or name == "n2" else None
    others = [word for word in parts if is_other(word)]
    is_ratio = len(parts) == 2 and others and len(others) + len(salts) == 2
    return name if is_ratio or (_search("ratio", label) and (others or salts)) else None


def _component(rest: str, label: str) -> str:
    """What the words of a header name, once those for its basis are taken away."""
    said = (
        rf"{_AMOUNT}|{_AMOUNT_OF_A_SUBSTANCE}|{_OF_VAPOUR}|{_DISSOLVED}|in (?:the )?(?:il|liquid)"
    )
    parts = re.sub(rf"(?<!\w)(?:{said})(?!\w)", " ", rest).split()
    fillers = {*packaged_toml("headers")["fillers"], *known("share", "fillers")}
    parts = [word for word in parts if word not in fillers]
    if _IN_THE_GAS.search(label):
        parts = parts[:-1]
    is_water = all(word in known("component", "water") for word in parts)
    return "water" if is_water and (parts or _search("kf", label)) else " ".join(parts)


def _line(label: str) -> str:
    """The words of a header in lower case, without a power of ten in front."""
    label = _FEED_FRACTION.sub("x feed ", label)
    return " ".join(words(_WORD_BREAKS.sub(" ", re.sub(r"^\s*10+\s*(?=[xwy])", "", label))))


def _search(pattern: str, label: str) -> re.Match[str] | None:
    return re.search(rf"(?<!\w)(?:{pattern})(?!\w)", _line(label))


def _basis(line: str) -> tuple[str, float, str]:
    """The basis that `line` states, the factor of its unit, and the other words."""
    for pattern, basis, factor in _BASES:
        rest, count = re.subn(rf"(?<!\w)(?:{pattern})(?!\w)", " ", line, count=1)
        if count:
            is_percent = factor == 1 and basis and re.search(_PERCENT, rest)
            return basis, 0.01 if is_percent else factor, rest
    return "", 1.0, line
