"""What to suggest to someone whose name is not known."""

import difflib
import re
from collections.abc import Iterable, Mapping

_LOOK_ALIKES = str.maketrans("n01l", "moii")
_SHORTEST_TO_MEND = 4  # letters
_SHORTEST_WORD = 10
# What is left of a word from the letter that parts butane from butene, or sulfate from sulfite.
_ENDING = re.compile("[aeiouy]ne|[ao]l|[ai]te|[dt]e")


def misspelt(wanted: str, names: Mapping[str, str], shortest_word: int = _SHORTEST_WORD) -> str:
    """A clause that offers the `names` for whose keys `wanted` is a slip of the hand or the eye.

    One letter often parts two species, as in DCA and SCN, and a hint would lead to the wrong one.
    So a wrong letter is a slip only in a word of `shortest_word` letters or more.
    """
    return _offer(name for bare, name in names.items() if _is_slip(wanted, bare, shortest_word))


def nearest(wanted: str, names: Mapping[str, str]) -> str:
    """The same for the keys that are most like `wanted`, where that itself can name nothing."""
    return _offer(names[bare] for bare in difflib.get_close_matches(wanted, names, n=6, cutoff=0.6))


def _offer(names: Iterable[str]) -> str:
    offers = list(dict.fromkeys(names))[:3]
    return f" (nearest known: {', '.join(offers)})" if offers else ""


def _is_slip(written: str, known: str, shortest_word: int) -> bool:
    if abs(len(written) - len(known)) > 1:
        return False
    start = _shared_start(written, known)
    end = _shared_start(written[start:][::-1], known[start:][::-1])
    wrong, right = written[start : len(written) - end], known[start : len(known) - end]
    if (wrong + right).isdigit():  # PF7 is no ion, but C7mim is another
        return len(wrong) == len(right) and bool(re.fullmatch("[a-z]{1,2}f[0-9]", written))
    if len(known) < _SHORTEST_TO_MEND:
        return False
    if wrong.translate(_LOOK_ALIKES) == right.translate(_LOOK_ALIKES):
        return True
    if not (wrong + right).isalpha():
        return False
    is_swap = len(wrong) == 2 and wrong == right[::-1]
    is_one_letter = len(wrong) <= 1 and len(right) <= 1 and len(known) >= shortest_word
    is_methyl_for_ethyl = wrong + right == "m" and known[start:].lstrip("m").startswith("eth")
    is_other_ending = bool(_ENDING.fullmatch(written[start:]) and _ENDING.fullmatch(known[start:]))
    return is_swap or (is_one_letter and not is_methyl_for_ethyl and not is_other_ending)


def _shared_start(first: str, second: str) -> int:
    differences = (at for at, (a, b) in enumerate(zip(first, second, strict=False)) if a != b)
    return next(differences, min(len(first), len(second)))
