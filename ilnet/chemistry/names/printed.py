"""Names as catalogues, indexes and papers print them, with more in the cell than the name."""

import re
from collections.abc import Callable, Iterator
from itertools import accumulate, islice

from ilnet.chemistry.names.spelling import quoted
from ilnet.errors import InputError

# The charge of hexafluorophosphate(1-), and those oxidation numbers that leave the charge at one.
_CHARGE = re.compile(
    r"(?<=[a-z)\]]) ?\(1?[+-]\)$|(?<=ium|ine|ate|ide) (?:cat|an)?ion$"
    r"|(?:(?<=ferrate)|(?<=aluminate)|(?<=gallate)|(?<=indate)|(?<=borate)) ?\(III\)$"
    r"|(?:(?<=phosphate)|(?<=arsenate)|(?<=antimonate)) ?\(V\)$|(?<=aurate) ?\(I\)$",
    re.IGNORECASE,
)
_REMARK = re.compile(r",? ?\(1 ?: ?1\)$|,? (?:ionic liquid|salt)$|^ionic liquid ", re.IGNORECASE)
# As Chemical Abstracts inverts it: parent, substituents, anion.
_INDEX_NAME = re.compile(r"(\S+ium), (\S+?)-?(?:,|(?<=-)) (?:salt with )?(.+)", re.IGNORECASE)
_OF_THE_ACID = re.compile(r"ic acid$", re.IGNORECASE)
_NAMED_AS_A_BASE = re.compile(
    r"(.*(?:in|ol))e (?:(?:mono)?hydro(?=chlor|brom|iod))?(.+(?:ate|ide))", re.IGNORECASE
)
_SEPARATOR = re.compile(r", |; ?|: | [-=] |(?<=\]) |(?<=ate|ide|ite|ium)(?: ?(?=[\[(])| (?=[A-Z]))")
_MOST_SEPARATORS = 6

ISOMER_LETTER = re.compile(r"\([EZ]\)$", re.IGNORECASE)  # as in R-1233zd(Z)


def bracket_depths(text: str) -> list[int]:
    """How many brackets are open after each character."""
    return list(accumulate((letter in "([{") - (letter in ")]}") for letter in text))


def plain_ion(text: str) -> str:
    """`text` without the charge that an index adds to a name."""
    return _CHARGE.sub("", text)


def plain_salts(text: str) -> list[str]:
    """`text` as "cation anion", and then the same where it is named as a base and its acid.

    >>> plain_salts("Pyridinium, 1-butyl-, salt with acetic acid (1:1)")
    ['1-butyl-Pyridinium acetate']
    >>> plain_salts("ethylamine hydrochloride")[1]
    'ethylaminium chloride'
    """
    text = _REMARK.sub("", _REMARK.sub("", text)) or text
    if index := _INDEX_NAME.fullmatch(text):
        text = f"{index[2]}-{index[1]} {_OF_THE_ACID.sub('ate', index[3])}"
    base = _NAMED_AS_A_BASE.fullmatch(text)
    return [text, f"{base[1]}ium {base[2]}"] if base else [text]


def two_names(text: str) -> Iterator[tuple[str, str]]:
    """The ways to read `text` as one name beside another: A (B), A [B], A, B or A: B."""
    depths = bracket_depths(text)
    if text.endswith((")", "]")) and 0 in depths[:-1] and not ISOMER_LETTER.search(text):
        start = len(depths) - 1 - depths[-2::-1].index(0)
        if text[start] in "([":
            yield text[:start].strip(" ,"), text[start + 1 : -1].strip()
    for separator in islice(_SEPARATOR.finditer(text), _MOST_SEPARATORS):
        if not depths[separator.start() - 1]:
            yield text[: separator.start()], text[separator.end() :]


def agreed(text: str, read: Callable[[str], str | None]) -> str | None:
    """What both names in `text` stand for, or None unless `read` knows both."""
    for names in two_names(text):
        first = all(names) and read(names[0])
        if first and (second := read(names[1])):
            if first != second:
                raise disagreement(text, first, second)
            return first
    return None


def disagreement(text: str, first: str, second: str) -> InputError:
    return InputError(
        f"{quoted(text)} names two substances, {first} and {second}. If one name is a slip, "
        "remove it. If both are meant, it is a mixture, and mixtures are not modelled here"
    )
