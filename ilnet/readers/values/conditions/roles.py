"""What a column stands for, where its header alone does not tell."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ilnet import chemistry
from ilnet.readers import limits
from ilnet.readers.cells import Block, Cell, as_text
from ilnet.readers.layout.headers import Header, parse_header
from ilnet.readers.layout.titles import identified, resolves
from ilnet.readers.results import OWN_SUFFIX, PREDICTED, predicted_labels
from ilnet.readers.units import words
from ilnet.readers.values.conditions.vocabulary import (
    heeded_columns,
    is_listed_substance,
    key,
    known,
    of_each,
)
from ilnet.readers.values.context import CONDITION, Context
from ilnet.readers.values.numbers import is_number

LIKE_A_SALT = re.compile(r"\]\s?\[|\[\w+\+\d?\]|\wium\b|mim|^IL[-_ ]?\d", re.IGNORECASE)

_SAMPLE_ROWS, _SAMPLE_NAMES = 2_000, 20
_SECOND = re.compile(r"(?:second|third|2nd|3rd)(.+)|(.+?)(?:[23b]|ii)")
# "Mole fraction of 1-butyl-3-methylimidazolium bromide", and "Molality of NAME, mol/kg".
_OF_A_NAME = re.compile(
    r"(?P<basis>[^:]{1,40}?)(?: of|:) (?P<name>.+?)(?P<unit>, [^,]+| \([^()]+\)| \[[^][]+\])?"
    r"(?: => Liquid)?"
)


class Partner(NamedTuple):
    """A column that names something beside the salt."""

    label: str
    names: np.ndarray  # [rows] "" where it names nothing

    @property
    def is_water(self) -> np.ndarray:
        return of_each(self.names, lambda name: key(name) in known("component", "water"), bool)

    def without(self, is_nothing: Callable[[Cell], bool]) -> "Partner":
        return self._replace(names=np.where(of_each(self.names, is_nothing, bool), "", self.names))


def settle_roles(block: Block) -> None:
    """Complete `block.headers`, from the cells and from names too long for a header's grammar."""
    _rank_predictions_last(block)
    headers, either = block.headers, []
    for at, label in heeded_columns(block):
        header = headers[at]
        if header is None:
            headers[at] = _share_of_a_name(label)
        elif _is_either(label):
            either.append((at, header))
        elif _is_second(label) and header.field in ("liquid", "cation", "anion"):
            headers[at] = None  # as "SMILES 2"
        elif label == "[IL]" and any(map(is_number, block.cells[:_SAMPLE_ROWS, at])):
            headers[at] = None  # its concentration
    holds_salts = {at: _holds_salts(block.cells[:, at]) for at, _ in either}
    is_named = any(at not in holds_salts for at, _ in _salt_columns(block))
    for at, header in either:
        if key(header.label) == "component1" and holds_salts[at]:
            headers[at] = header._replace(field="liquid", rank=(0,))
            _second_component(block, holds_salts)
            return
    for at, header in either:
        if header.field == "liquid" and is_named and not holds_salts[at]:
            headers[at] = None


def _rank_predictions_last(block: Block) -> None:
    """In ilnet's own output, the file's first values count before those that were predicted."""
    predicted = predicted_labels(block.labels)
    for at, label in heeded_columns(block) if predicted else ():
        result = label.removesuffix(OWN_SUFFIX)
        if result in predicted and (header := parse_header(result, {})):
            rank = PREDICTED if label == result else header.rank
            block.headers[at] = header._replace(label=label, rank=rank)


def partners(context: Context, liquids: np.ndarray, *, with_gas: bool) -> Iterator[Partner]:
    """The columns that name a second component. `with_gas` counts that of the gas among them."""
    block = context.block
    for at, label in heeded_columns(block):
        header = block.headers[at]
        is_gas = with_gas and header is not None and header.field == "gas"
        is_either = _is_either(label)
        if key(label) in known("component", "possible_headers"):
            partner = Partner(label, of_each(block.cells[:, at], _name))
            partner = partner.without(lambda name: not is_listed_substance(as_text(name)))
            if (partner.names != "").any():
                yield partner
        elif is_gas or (header is None and (is_either or _is_second(label))):
            cells = context.cells(at, "gas" if is_gas else CONDITION)
            if any(isinstance(cell, str) and _name(cell)[:1] for cell in pd.unique(cells)):
                names = of_each(cells, _name)
                partner = Partner(label, names if is_gas else _other_than(names, liquids))
                if key(label).removeprefix("second").startswith("phase"):
                    partner = partner.without(_is_over_the_liquid)
                elif is_either:
                    partner = partner.without(lambda name: key(name) in ("il", "ionicliquid"))
                yield partner


def _is_over_the_liquid(name: Cell) -> bool:
    phases = known("phase", "gas") | known("phase", "liquid")
    return key(name) in known("component", "atmospheres") | phases


def second_gases(context: Context) -> Iterator[Partner]:
    for at, label in heeded_columns(context.block):
        is_certain = key(label) in known("component", "of_gas")
        if is_certain or key(label) in known("component", "possibly_of_gas"):
            partner = Partner(label, of_each(context.cells(at, CONDITION), _name))
            yield partner if is_certain else partner.without(_is_no_gas)


def _is_no_gas(name: Cell) -> bool:
    return key(name) not in known("component", "atmospheres") and not resolves(chemistry.gas, name)


def _other_than(names: np.ndarray, liquids: np.ndarray) -> np.ndarray:
    """`names`, but for those that are only the row's own salt again."""
    if len(pd.unique(names)) > limits.UNKNOWN_NAMES:
        return names
    salts = of_each(names, lambda name: identified(chemistry.structure, name) or "")
    return np.where(salts == liquids, "", names)


def _name(cell: Cell) -> str:
    return "" if key(cell) in known("component", "none") else as_text(cell)


def _is_either(label: str) -> bool:
    """Whether a column may hold either the salt or another substance."""
    return key(label) in known("component", "solvent_headers") | known(
        "component", "component_headers"
    )


def _is_second(label: str) -> bool:
    parts = words(label)
    if len(parts) > 1 and parts[-1] in ("name", "smiles", "type"):
        parts = parts[:-1]
    name = "".join(parts)
    match = _SECOND.fullmatch(name)
    is_numbered = match is not None and (match[1] or match[2]) in known("component", "numbered")
    return is_numbered or name.rstrip("123") in known("component", "headers")


def _salt_columns(block: Block) -> list[tuple[int, Header]]:
    """Those that surely name the salt; a column headed "name" may hold a sample's code."""
    found = block.columns("liquid") + block.columns("cation")
    is_vague = [key(header.label) in ("name", "compound") for _, header in found]
    return [
        (at, header)
        for (at, header), vague in zip(found, is_vague, strict=True)
        if not vague or _holds_salts(block.cells[:, at])
    ]


def _second_component(block: Block, holds_salts: dict[int, bool]) -> None:
    """Where component 1 is the salt, the other is the gas, unless it is a salt too."""
    for at, is_salt in holds_salts.items():
        header = block.headers[at]
        if header and key(header.label) != "component1":
            is_gas = not is_salt and key(header.label) == "component2"
            block.headers[at] = header._replace(field="gas") if is_gas else None


def _holds_salts(cells: np.ndarray) -> bool:
    """Whether most of the names in a column are those of salts, known or not."""
    names = [name for name in map(_name, pd.unique(cells[:_SAMPLE_ROWS])[:_SAMPLE_NAMES]) if name]
    salts = sum(bool(LIKE_A_SALT.search(n)) or resolves(chemistry.structure, n) for n in names)
    return salts > 0 and salts >= len(names) / 2


def _share_of_a_name(label: str) -> Header | None:
    match = _OF_A_NAME.fullmatch(label)
    header = match and parse_header(f"{match['basis']} of gas{match['unit'] or ''}", {})
    if not match or not header or header.field != "composition" or header.of != "gas":
        return None
    is_substance = resolves(chemistry.structure, match["name"]) or resolves(
        chemistry.gas, match["name"]
    )
    return header._replace(label=label, of=match["name"]) if is_substance else None
