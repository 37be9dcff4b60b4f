"""What varies between spellings of one name, and how to suggest a name to someone who missed."""

import re
import unicodedata
from functools import lru_cache

from ilnet.errors import InputError

MAX_LENGTH = 500  # characters in a name or a SMILES
_LONGEST_INCHI = 2000

_DASHES = re.compile("[\u2010-\u2015\u2212]")
_REFRIGERANT_PREFIX = re.compile(
    r"^(?:h?c?f[co]|hc[co]?|pfc|hbfc|freon|refrigerant)r?(?=c?[0-9]{2})"
)
PUNCTUATION = re.compile(r"[\s\-+_,.:;/'^·()\[\]{}]")
SEVERAL_DECYLS = re.compile(r"(tri|tetra)[(\[{](?=decyl)")  # not tridecyl or tetradecyl
VARIANTS = {
    "sulph": "sulf",
    "anesulfonyl": "ylsulfonyl",
    "sulfonylamide": "sulfonylimide",
    "sulfonylazanide": "sulfonylimide",
    "methanide": "methide",
    "perfluoroethyl": "pentafluoroethyl",
    "prop1ene": "propene",
    "1propene": "propene",
}


def tidy(text: str) -> str:
    """`text` with plain digits, dashes and spaces. Refuses what cannot be a name."""
    if len(text) > (_LONGEST_INCHI if is_inchi(text) else MAX_LENGTH):
        raise InputError(
            f"{quoted(text)} has {len(text):,} characters; a name or SMILES may have {MAX_LENGTH}"
        )
    text = " ".join(_DASHES.sub("-", unicodedata.normalize("NFKC", text)).split())
    text = "".join(filter(str.isprintable, text))  # soft hyphens and the like, pasted from a PDF
    if not text:
        raise InputError("the name is empty; give an abbreviation, a full name or a SMILES")
    return text


def is_inchi(text: str) -> bool:
    return text.lstrip()[:6].casefold() == "inchi="


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """`name` without case, punctuation and the usual variants: what tables are indexed by.

    >>> key("Bis[(trifluoromethane)sulphonyl]amide") == key("bis(trifluoromethylsulfonyl)imide")
    True
    """
    bare = PUNCTUATION.sub("", SEVERAL_DECYLS.sub(r"\1kis", name.casefold()))
    for variant, usual in VARIANTS.items():
        bare = bare.replace(variant, usual)
    return bare


def refrigerant_key(name: str) -> str:
    """The `key`, with R for a prefix such as HFC or Freon."""
    return _REFRIGERANT_PREFIX.sub("r", key(name))


def quoted(text: str) -> str:
    """A user's text, short enough for a one-line message."""
    return repr(text if len(text) <= 100 else text[:60] + "...")
