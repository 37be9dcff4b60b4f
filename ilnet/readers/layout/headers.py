"""What a column's header says: the field, the unit, a power of ten, and whose fraction it is."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ilnet.readers import limits
from ilnet.readers.units import Unit, find_unit, packaged_toml, words

BASES = ("mole fraction", "mass fraction", "molality", "mole ratio", "mass ratio")

PER_SOLUTION = "amount per mass of solution"

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–", "0123456789-+--", "ᵃᵇᶜᵈᵉ")
# 10^3, 10-3, 1e3, 103 (a superscript lost in pasting), 100
_POWER_OF_TEN = re.compile(
    r"(?:(?<=[\s(\[])x\s?|(?<![\w.-]))"
    r"(?:(?:10\s*(?:\^|\*\*)\s*[({]?|10(?=-\d|[2-6])|1[eE])([-+]?\d{1,2})|1(0{1,6}))(?![\d.])"
)
_PER_SOLVENT = re.compile(
    r"\b(m?mol|m?g) (?:(?!per )(\w+) )?(?:per )?(mol|kg|g)(?: 1)? (?:of )?"
    r"(il|solvent|solution|mixture)\b(?: 1)?(?: (\w+)$)?"
)
_IN_THE_LIQUID = re.compile(r"\bin (?:the )?(?:ionic liquid|liquid|il)\b(?: phase)?|liquid phase")
# Within xCO2, MoleFraction, x1, Pexp and xco2.
_WORD_BREAKS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=^[^\W\d])(?=\d|exp|eq\b|(?i:co2|gas|il)\b)")
_FORMULA = re.compile(r"gas|\d|r ?\d+\w*( [ez])?|[a-z]{1,3}\d\w*")
_STRUCTURE = re.compile(r"smiles|inchi(?! ?key)")
_STRUCTURE_OF = {"cation": r"\bcat", "anion": r"\ban(?:ion)?\b", "gas": r"gas|solute|refrigerant"}
_MOST_WORDS = 16
_SYMBOL_LETTERS = 3  # a name this short must open the header; a longer one may stand anywhere


class Header(NamedTuple):
    label: str
    field: str
    rank: tuple[int, ...]  # among rival columns, the lowest is read
    quantity: str = ""  # a table of units.toml
    unit: Unit | None = None
    scale: float = 1.0  # the cell times this is the value in `unit`
    of: str = ""  # a composition's component, such as "1", "co2" or "il"
    unknown_unit: str = ""

    @property
    def numeric(self) -> bool:
        return self.field not in packaged_toml("headers")["text"]


def renamings(columns: Iterable[str]) -> dict[str, str]:
    """`ReadOptions.columns` as a mapping from header to meaning."""
    pairs = (column.rpartition("=") for column in columns)
    return {_key(label): meaning.strip() for label, _, meaning in pairs}


def is_renamed(label: str, renamed: Mapping[str, str]) -> bool:
    return _key(label) in renamed


def parse_header(label: object, renamed: Mapping[str, str]) -> Header | None:
    """The meaning of a header cell, or None if it is none that ilnet reads."""
    if not isinstance(label, str) or len(label) > limits.TITLE_CHARACTERS:
        return None
    if renamed and is_renamed(label, renamed):
        header = _parse(renamed[_key(label)])
        return header and header._replace(label=label, rank=(-1,))
    return _parse(label)


@cache
def is_known_field(name: str) -> bool:
    table = packaged_toml("headers")
    return name in table["text"] or any(entry["field"] == name for entry in table["numeric"])


def plain_header(label: str, field: str, renamed: Mapping[str, str]) -> Header | None:
    """A field that the table of headers lacks is headed by its name: Tm_K, Tm (K) or Tm/K."""
    if words(renamed.get(_key(label), label)) != words(field):
        return None
    return Header(label, field, (0,), "number", find_unit("number", "1"))


def is_structure(label: str) -> bool:
    """Whether a header is one of SMILES or InChI, as "Canonical SMILES" is."""
    parts = words(label)
    is_one_cell = not re.search("[=,;]", label)  # "Name,SMILES" is a line of two
    return is_one_cell and len(parts) <= 5 and bool(_STRUCTURE.search(" ".join(parts)))


def resembles(label: str, field: str) -> bool:
    """Whether a header that was not understood may yet be the numeric `field`, as "T bath" may."""
    table, parts = packaged_toml("headers"), words(_WORD_BREAKS.sub(" ", label))
    if set(parts) & set(table["derived"]):
        return False
    entry = next(entry for entry in table["numeric"] if entry["field"] == field)
    names = {"".join(words(name)) for name in entry["names"]}
    is_named = any(
        part in names and (at == 0 or len(part) > _SYMBOL_LETTERS) for at, part in enumerate(parts)
    )
    return is_named or find_unit(entry["quantity"], label) is not None


def count_fields(cells: Iterable[object], renamed: Mapping[str, str]) -> int:
    """How many different fields `cells` would name, were they a header."""
    labels = (cell for cell in cells if not str(cell).endswith((":", "=")))
    return len({header.field for label in labels if (header := parse_header(label, renamed))})


def _key(label: str) -> str:
    return "".join(label.casefold().split())


@lru_cache(maxsize=4096)
def _parse(label: str) -> Header | None:
    known = _text_names().get("".join(words(label)))
    if known:
        return Header(label, known[0], (known[1],))
    if is_structure(label):
        line = " ".join(words(_WORD_BREAKS.sub(" ", label)))
        field = next((f for f, word in _STRUCTURE_OF.items() if re.search(word, line)), "liquid")
        return Header(label, field, (_text_names()[f"{field}smiles"][1],))
    if re.search(r"[=:]\s*\d", label):  # "T = 298 K" is a statement
        return None
    text, exponent, leads = _without_power_of_ten(re.sub(r"± ?[\d.,]+", " ", label))
    text = _WORD_BREAKS.sub(" ", text.strip(" *·×").replace("∞", " inf "))
    line = _IN_THE_LIQUID.sub(" ", " ".join(words(text)))
    parts = line.split()
    derived = set(parts) & set(packaged_toml("headers")["derived"])
    entries = packaged_toml("headers")["numeric"]
    fields = {entry["field"] for entry in entries if derived <= set(entry.get("despite", ()))}
    if len(parts) > _MOST_WORDS or not fields:
        return None
    readings = (reading for reading in _readings(label, parts) if reading.field in fields)
    header = None if derived else _per_solvent(label, line)
    header = header or min(readings, key=lambda reading: reading.rank, default=None)
    if header is None or not exponent:
        return header
    if header.field == "composition":  # however it is written, the cells are the larger numbers
        return header._replace(scale=10.0 ** -abs(exponent))
    if leads or re.search(r"/\s*\(?\s*1|[(\[]\s*1", label):  # "10^3 λ", or "P/10^5 Pa"
        return header._replace(scale=10.0 ** (-exponent if leads else exponent))
    return header._replace(unit=None, unknown_unit=f"× 10^{exponent}")


def _without_power_of_ten(label: str) -> tuple[str, int, bool]:
    """`label` without its power of ten, the exponent, and whether it stood in front."""
    text = re.sub(r"(?<=10)(?=[⁰¹²³⁴⁵⁶⁷⁸⁹⁻])", "^", label).translate(_SUPERSCRIPTS)
    text = unicodedata.normalize("NFKC", text)
    match = _POWER_OF_TEN.search(text)
    if match is None:
        return text, 0, False
    before, after = text[: match.start()], text[match.end() :]
    return f"{before} {after}", int(match[1]) if match[1] else len(match[2]), not words(before)


def _per_solvent(label: str, line: str) -> Header | None:
    """A header whose unit says everything, such as "mol CO2 / kg IL"."""
    if match := _PER_SOLVENT.search(line):
        amount, of, per, whole, of_after = match.groups(default="")
        bases = BASES[2:] if whole in ("il", "solvent") else (*BASES[:2], PER_SOLUTION)
        for order, basis in enumerate(bases, start=2):
            if unit := find_unit(basis, amount + per):
                of = of or (of_after if whole == "solution" else "")
                return Header(label, "composition", (0, order), basis, unit, of=of)
    return None


def _readings(label: str, parts: list[str]) -> Iterator[Header]:
    """Every way to take `parts` as a name, a unit and something left over."""
    for start in range(min(len(parts), 5)):
        for stop in range(min(len(parts), start + 4), start, -1):
            name = "".join(parts[start:stop])
            if start and len(name) <= _SYMBOL_LETTERS:
                continue
            for entry, is_symbol in _numeric_names().get(name, ()):
                header = _reading(label, entry, parts[:start] + parts[stop:], is_symbol)
                if header:
                    yield header
    if parts in (["water"], ["h2o"]):  # must not pass unnoticed, though its basis is open
        yield Header(label, "composition", (1, len(BASES)), of="water")
    # No name, but a unit that implies a composition: "wt% CO2", "water (mol%)".
    for rest in (parts, parts[2:] + parts[:2]) if {"%", "mol", "ppm", "g"} & set(parts) else ():
        header = _reading(label, packaged_toml("headers")["numeric"][-1], rest, True)
        if header and (header.of in ("", "water", "il") or _FORMULA.fullmatch(header.of)):
            yield header._replace(rank=(1, len(BASES)))


def _reading(label: str, entry: dict[str, Any], rest: list[str], is_symbol: bool) -> Header | None:
    field, is_composition = entry["field"], entry["field"] == "composition"
    fillers = packaged_toml("headers")["fillers"]
    while rest and rest[-1] in fillers and rest[-1] != "fraction":
        rest = rest[:-1]
    quantity, unit, rest = _unit_at_end(entry["quantity"], rest, is_composition)
    if unit is None and is_symbol:
        return None
    left = " ".join(word for word in rest if word not in fillers)
    bracketed = re.search(r"[(\[/]\s*([^\W\d].*?|%)[)\]\s]*$", label)
    if unit is None and "assume" in entry:
        unit = find_unit(quantity, entry["assume"])
    if is_composition:
        order = BASES.index(quantity) if quantity else len(BASES)
        rank = (len(left.split()), order)
        fits = len(left.split()) <= 4
        return Header(label, field, rank, quantity, unit, of=left) if fits else None
    if not left or (field == "P_MPa" and (_FORMULA.fullmatch(left) or "partial" in rest)):
        return Header(label, field, (0, unit is None, bool(left)), quantity, unit)
    if bracketed and words(bracketed[1]) == left.split():
        return Header(label, field, (2,), quantity, unknown_unit=bracketed[1])
    return None


def _unit_at_end(
    quantity: str, parts: list[str], is_composition: bool
) -> tuple[str, Unit | None, list[str]]:
    """The longest unit that ends `parts`, its quantity, and the words before it."""
    for start in range(len(parts)):
        text = "".join(parts[start:])
        if unit := find_unit(quantity, text):
            return quantity, unit, parts[:start]
        bases = [basis for basis in BASES if is_composition and find_unit(basis, text)]
        if len(bases) == 1:
            return bases[0], find_unit(bases[0], text), parts[:start]
        if bases and not quantity:  # "%" or "mol/mol" fits two bases
            return "", None, parts[:start]
    return quantity, None, parts


@cache
def _text_names() -> dict[str, tuple[str, int]]:
    return {
        "".join(words(name)): (field, order)
        for field, names in packaged_toml("headers")["text"].items()
        for order, name in enumerate(names)
    }


@cache
def _numeric_names() -> dict[str, list[tuple[dict[str, Any], bool]]]:
    found: dict[str, list[tuple[dict[str, Any], bool]]] = {}
    for entry in packaged_toml("headers")["numeric"]:
        for key in ("names", "symbols"):
            for name in entry.get(key, ()):
                found.setdefault("".join(words(name)), []).append((entry, key == "symbols"))
    return found
