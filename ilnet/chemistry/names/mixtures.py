"""Names of solutions, hydrates and blends of salts, which must never be read as the pure salt."""

import re
from collections.abc import Callable, Iterator
from itertools import islice

from ilnet.chemistry.names.purity import LEAST_PURE_SALT, has_low_share
from ilnet.chemistry.names.spelling import quoted
from ilnet.errors import InputError

NOT_MODELLED = "mixtures are not modelled: a liquid is one pure salt"

_AMOUNT = r"(?<![\w.,])[0-9]+(?:[.,][0-9]+)?"
# Words that no pure salt's name has, by the kind of mixture. The first that is found counts.
_TELLING = {
    "a hydrate": r"(?<!carbo)hydrated?\b|.H2O\b",
    "a eutectic": r"\b(?:eutectic|(?<!\[)(?-i:DES)|reline|ethaline|glyceline|maline|oxaline)\b",
    "a solution": (
        r"\b(?:solutions?|soln|aqueous|aq|diluted?|dissolved|electrolyte|wet)\b| in ."
        rf"|{_AMOUNT} ?(?:(?-i:m?M)\b(?![,-])|molar|molal|mol/|g/[lL])|\b[xw]\S{{0,6}} ?= ?0[.,]"
    ),
    "two or more substances": (
        r"\b(?:mixtures?|blend|doped)\b| (?:and|plus|containing) |(?<!salt)(?<!compd\.) with "
    ),
}
_TELLING_WORDS = {kind: re.compile(words, re.IGNORECASE) for kind, words in _TELLING.items()}
# 1:2 or (1:1.5 molar), but not the locants 1,2:3,4-
_RATIO = re.compile(rf"[ ,(]*{_AMOUNT}(?: ?: ?[0-9]+(?:\.[0-9]+)?)+(?![0-9,\]-])\)?(?: mol\w*)?")
_SHARES = re.compile(r"\]\(?(?:0\.[0-9]+|1-x|x)\b")  # [emim][BF4]0.5[Tf2N]0.5
_JOINER = r" ?[+/&·•∙⋅*] ?| ?:(?! )"  # as in ChCl:urea; a colon and a space may start a label
_PLAINLY_JOINED = re.compile(r"\S \+ \S")
# Where one substance may end: at a joiner, at punctuation, or after the ending of an anion.
_BETWEEN = re.compile(
    rf"{_JOINER}|[,;:] | ?\(|(?<=\])(?=\[)|-(?=\[\S+\]\[)"
    r"|(?:(?<=ate|ide|ite)|(?<=Cl|Br)|(?<=[\]0-9)]))[ .-]"
)
_MOST_CUTS = 10  # each costs two readings


class MixtureError(InputError):
    """A text that stands for more than one substance."""


def mixture(text: str, kind: str) -> MixtureError:
    return MixtureError(f"{quoted(text)} is a mixture ({kind}), and {NOT_MODELLED}")


def stated_mixture(text: str) -> str | None:
    """The kind of mixture that the words of `text` state, once its purity is taken off.

    >>> stated_mixture("[emim][Ac], 30% in MeOH")
    'a solution'
    """
    if _SHARES.search(text):
        return "a blend of salts"
    for kind, words in _TELLING_WORDS.items():
        if words.search(text):
            return kind
    if has_low_share(text, LEAST_PURE_SALT):
        return "its percentage is too low for a purity"
    return None


def more_than_a_salt(
    text: str, is_salt: Callable[[str], object], is_substance: Callable[[str], object]
) -> MixtureError | None:
    """The refusal of an unknown `text`, if it joins substances or one part of it is a salt."""
    name = _RATIO.sub(" ", text).strip()
    if name != text and is_salt(name):
        return mixture(text, "or a salt that is not 1:1")
    doubtful = None
    for salt, joiner, rest in _parts(name):
        if is_salt(salt):
            is_joined = re.fullmatch(_JOINER, joiner) or name != text
            if is_joined or is_salt(rest) or is_substance(rest):
                return mixture(text, f"{quoted(salt)} and {quoted(rest)}")
            doubtful = doubtful or MixtureError(
                f"{quoted(text)} has {quoted(rest)} beside a salt's name. Remove it if it is only "
                f"a label. If it is a substance, this is a mixture, and {NOT_MODELLED}"
            )
    if _PLAINLY_JOINED.search(text) or (name != text and re.search(_JOINER, name)):
        return mixture(text, "two or more substances")
    return doubtful


def _parts(text: str) -> Iterator[tuple[str, str, str]]:
    """Each way to cut `text` in two, in both orders, with what stood between."""
    for between in islice(_BETWEEN.finditer(text), _MOST_CUTS):
        first, joiner, second = text[: between.start()], between[0], text[between.end() :]
        second = second.removesuffix(")") if "(" in joiner else second
        if first.strip() and second.strip():
            yield first.strip(), joiner, second.strip()
            # After a hyphen or a space, the end of a long name may pass for a salt.
            if joiner.strip() not in ("(", "-", "") or second.startswith("["):
                yield second.strip(), joiner, first.strip()
