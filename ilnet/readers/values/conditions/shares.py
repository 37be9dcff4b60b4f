"""Columns and titles that state a composition: on which basis, of what, and how much."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ilnet.readers import limits
from ilnet.readers.cells import Block, Cell, as_text, quoted
from ilnet.readers.layout.headers import Header, parse_header
from ilnet.readers.units import Unit, find_unit, packaged_toml, words
from ilnet.readers.values import columns
from ilnet.readers.values.advice import renaming
from ilnet.readers.values.conditions.roles import LIKE_A_SALT
from ilnet.readers.values.conditions.vocabulary import heeded_columns, key, known, of_each
from ilnet.readers.values.context import CONDITION, Context
from ilnet.readers.values.numbers import MISSING, Marks, NotANumber, parse_number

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
    (r"(?:mass|weight|wt) frac(?:tion)?|w w|^w", MASS, 1.0),
    (r"(?:mole?|molar) frac(?:tion)?|^[xy]", MOLE, 1.0),
    (r"vol(?:ume)? frac(?:tion)?|v v|^(?:phi|φ)(?= \w)", VOLUME, 1.0),
    (r"molarity|molality|(?:m?mol|m?g) (?:l|ml|dm ?3|m ?3|kg)(?: 1)?", "", 1.0),
    (r"(?:mole?|molar|mass|weight|mixing) ratio", "", 1.0),
]
_MOLAR = re.compile(r"^(?:[cC](?![a-z])|\[).*[(/\[,]\s*m?M[)\]]?$")  # c (M), or [IL]/mM
_AMOUNT = r"concentration|conc|content|composition"
_AMOUNT_OF_A_SUBSTANCE = rf"amount|added|level|ratio|frac|fraction|{_PERCENT}"
_OF_VAPOUR = (
    r"feed|inlet|flue|headspace|vapou?r|gas phase|in (?:the )?gas|gas (?:composition|mixture)"
)
_IN_THE_GAS = re.compile(r"(?:\((?:g|gas)\)|=> ?gas)$", re.IGNORECASE)
_DISSOLVED = r"solubility|capacity|uptake|loading|absorbed|dissolved"
_WORD_BREAKS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=^[xwy])(?=\d|co2|h2o|water|il\b)")
_UNCERTAINTY = re.compile(r"^(?:100 ?)?[uUσΔ](?:_?[cr]){0,2} ?[(_]|^[Δ±]|^d[xwy]\b")
_BOUND = re.compile(r"^(?:[<≤]=?|less than|below|max\.?)\s*")
_ROUGHLY = re.compile(r"^(?:[~≈]|ca\.?|about|approx\.?)\s*")
_IN_A_TITLE = re.compile(
    r"""(?P<label>[^\s,;:=]+(?:\ content|\ concentration)?)\ ?[=:]\ ?       # x_water = 0.2
        (?P<cell>[<≤]?\ ?\d+(?:\.\d+)?(?:\ ?(?:\w{0,4}\ ?%|ppm))?)
    | (?<![\w.])(?P<number>\d+(?:\.\d+)?)\ ?                                # 30 wt% MEA
        (?P<unit>(?:wt|mass|mol|vol)?\.?\ ?%)\ (?:of\ )?(?P<of>[^\s,;)]+)""",
    re.VERBOSE,
)
_GRADE_PCT = 95.0  # in a title, "99 % CO2" is a purity
_SAMPLE_ROWS = 1_000


@dataclass(frozen=True)
class Share:
    """The amount of one component, in each row of a block.

    Attributes:
        of: the component in lower-case words; "" if the header names none.
        basis: [rows] a table of units.toml, or `VOLUME`; "" where it is open.
        amounts: [rows] in the unit of the basis; NaN where a cell is empty or not understood.
        is_stated: [rows] whether the cell has anything.
        says_pure: [rows] whether it has a word such as "neat" or "dry".
        is_bound: [rows] whether the amount is only an upper limit, as in "< 100".
        at: its column; None for a title.
    """

    header: Header
    basis: np.ndarray
    amounts: np.ndarray
    is_stated: np.ndarray
    says_pure: np.ndarray
    is_bound: np.ndarray
    at: int | None

    @property
    def of(self) -> str:
        return self.header.of

    @property
    def unit(self) -> Unit:
        return self.header.unit or Unit("")

    @property
    def named(self) -> str:
        return f"{'a title' if self.at is None else 'column'} {quoted(self.header.label)}"

    @property
    def ignoring(self) -> str:
        """The way to do without it."""
        return (
            "take it out of the title" if self.at is None else f"give {renaming(self.header.label)}"
        )

    @cached_property
    def is_of_vapour(self) -> bool:
        return self.header.field == "y" or _is_of_vapour(self.header.label)

    @cached_property
    def is_dissolved(self) -> bool:
        """Whether its header speaks of what dissolves, as "uptake" does."""
        return bool(_search(_DISSOLVED, self.header.label))

    @property
    def is_nil(self) -> np.ndarray:
        return self.says_pure | (self.amounts == 0)

    def only(self, rows: np.ndarray) -> "Share":
        return replace(self, is_stated=self.is_stated & rows, says_pure=self.says_pure & rows)


def shares(context: Context, taken: Collection[int], names: Collection[str]) -> list[Share]:
    """All that a block says of compositions, but in the columns `taken`.

    `names` are the keys of further substances that a header may name, as in "xylene (%)".
    """
    block, found = context.block, []
    heeded = dict(heeded_columns(block))
    for at, (label, header) in enumerate(zip(block.labels, block.headers, strict=True)):
        if at in taken or (header and header.field not in ("composition", "y")):
            continue
        header = _header(label, header, names) if at in heeded else header
        if header and not _is_something_else(label, block.cells[:_SAMPLE_ROWS, at]):
            marks = columns.marks_of(block, at, context.options.decimal)
            found.append(_share(header, context.cells(at, CONDITION), marks, at))
    return [share for share in (*found, *_in_titles(context, names)) if share.is_stated.any()]


def _header(label: str, parsed: Header | None, names: Collection[str]) -> Header | None:
    """`parsed`, or for any other composition, as much as its words tell."""
    line = _line(label)
    if known("share", "unrelated") & set(line.split()) or _UNCERTAINTY.match(label):
        return None
    if parsed and parsed.quantity and not _is_of_vapour(label):
        return None if parsed.of == "12" else parsed  # χ12 is Flory's parameter
    basis, factor, rest = _basis(line.removesuffix(" m") if _MOLAR.match(label) else line)
    says_amount = rest != line or bool(parsed or _search(f"{_AMOUNT}|^feed", label))
    of = _component(rest, label)
    substances = {*known("component", "solvents"), *known("component", "water"), *names}
    substances |= set(map(key, (*THE_SALT, *THE_PARTNER)))
    is_substance = key(of) in substances or ("ratio" in line and bool(substances & {*of.split()}))
    is_bare = key(label) in known("component", "solvents") | known("component", "water")
    if key(of) in known("share", "analysed") or not (
        says_amount or is_bare or (is_substance and _search(_AMOUNT_OF_A_SUBSTANCE, label))
    ):
        return None
    if not basis and re.search(_PERCENT, line):
        factor = 0.01
    unit = Unit({1e-2: "%", 1e-6: "ppm"}.get(factor, ""), factor)
    power = re.match(r"\s*(10+)\s*[xwy]", label)
    scale = parsed.scale if parsed else 1 / float(power[1]) if power else 1.0
    return Header(label, "composition", (0,), basis, unit, scale, of)


def _component(rest: str, label: str) -> str:
    """What the words of a header name, once those for its basis are taken away."""
    said = (
        rf"{_AMOUNT}|{_AMOUNT_OF_A_SUBSTANCE}|{_OF_VAPOUR}|{_DISSOLVED}|in (?:the )?(?:il|liquid)"
    )
    parts = re.sub(rf"(?<!\w)(?:{said})(?!\w)", " ", rest).split()
    fillers = {*packaged_toml("headers")["fillers"], *known("share", "fillers")}
    parts = [word for word in parts if word not in fillers][
        : -1 if _IN_THE_GAS.search(label) else None
    ]
    is_water = known("component", "water") | ({"kf"} if "ppm" in label else set())
    return "water" if parts and all(word in is_water for word in parts) else " ".join(parts)


def _is_of_vapour(label: str) -> bool:
    return bool(_search(rf"^y|{_OF_VAPOUR}", label) or _IN_THE_GAS.search(label))


def _line(label: str) -> str:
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


def _is_something_else(label: str, cells: np.ndarray) -> bool:
    """As an X is that numbers the rows or holds the anion, and "water" that says "miscible"."""
    is_bare = key(label) in known("component", "solvents") | known("component", "water")
    if len(key(label)) > 1 and key(label) != "content" and not is_bare:
        return False
    texts = [as_text(cell) for cell in cells if cell != ""]
    if not any(re.match(r"[<≤~ ]*[.,]?\d|(?i:wet|(?:water.)?sat)", text) for text in texts):
        return True
    counts = ([str(start + step) for step in range(len(texts))] for start in (0, 1))
    return len(texts) > 2 and not is_bare and texts in counts


def _share(header: Header, cells: np.ndarray, marks: Marks, at: int | None) -> Share:
    (numbers, problems), units = columns.read_numbers(cells, marks)
    unit = header.unit or Unit("")
    basis, amounts = (
        np.full(len(cells), header.quantity, object),
        unit.factor * header.scale * numbers,
    )
    is_stated = ~np.isnan(numbers)
    says_pure, is_bound = np.zeros((2, len(cells)), bool)
    odd = np.flatnonzero(~is_stated | (units != "") | (problems != ""))
    if len(odd):
        read = of_each(cells[odd], lambda cell: _cell(cell, header, marks))
        basis[odd], amounts[odd], is_stated[odd], says_pure[odd], is_bound[odd] = read.T
    return Share(
        header, basis, columns.without_rounding_noise(amounts), is_stated, says_pure, is_bound, at
    )


def _cell(cell: Cell, header: Header, marks: Marks) -> tuple[str, float, bool, bool, bool]:
    """The basis and the amount of a cell, and whether it is stated, says pure, and is a bound."""
    text = unicodedata.normalize("NFKC", as_text(cell))
    if key(text) in known("share", "pure") or text.casefold() in MISSING:
        says_pure = key(text) in known("share", "pure")
        return "", np.nan, says_pure, says_pure, False
    text, is_bound = _BOUND.subn("", _ROUGHLY.sub("", text))
    try:
        number, spelling = parse_number(text, marks)
    except NotANumber:
        return "", np.nan, True, False, False
    basis, factor = header.quantity, (header.unit or Unit("")).factor
    if own := find_unit(basis, spelling):
        factor = own.factor
    elif spelling:
        stated, factor, rest = _basis(_line(spelling))
        basis = basis if rest == "%" else stated
        factor = 0.01 if rest == "%" else factor
    return basis, factor * header.scale * number, True, False, bool(is_bound)


def _in_titles(context: Context, names: Collection[str]) -> Iterator[Share]:
    """As "x_water = 0.2" or "30 wt% MEA" does, for the rows down to the next such line."""
    block = context.block
    said: list[tuple[int, Header | None, str]] = []
    for row, line in sorted([*block.titles.lines, *_lone_cells(block)]):
        if len(line) > limits.TITLE_CHARACTERS or re.search("(?i)purit|uncertaint|accura", line):
            continue
        if match := _IN_A_TITLE.search(line):
            label = match["label"] or f"{match['of']} ({match['unit']})"
            parsed = parse_header(label, {})
            is_grade = float((match["number"] or "0").partition(".")[0]) >= _GRADE_PCT
            is_share = not is_grade and (parsed is None or parsed.field == "composition")
            if is_share and (header := _header(label, parsed, names)):
                cell = match["cell"] or match["number"]
                said.append((row, header._replace(label=match[0]), cell))
        elif re.search(r"\b(?:pure|neat|dry)\b", line, re.IGNORECASE):
            said.append((row, None, ""))
    latest = np.searchsorted([row for row, *_ in said], block.rows) - 1 if said else block.rows[:0]
    for number in np.unique(latest[latest >= 0]):
        _, header, cell = said[number]
        if header:
            cells = np.where(latest == number, cell, "").astype(object)
            yield _share(header, cells, Marks("."), None)


def _lone_cells(block: Block) -> list[tuple[int, str]]:
    """Section lines that were taken for bad rows of data, with their numbers."""
    if block.cells.shape[1] < 2:
        return []
    rows = np.flatnonzero(block.cells[:, -1] == "")
    rows = rows[(block.cells[rows, 1:] == "").all(axis=1)][: limits.NOTES]
    texts = [(int(block.rows[at]), as_text(block.cells[at, 0])) for at in rows]
    return [(row, text) for row, text in texts if not LIKE_A_SALT.search(text)]
