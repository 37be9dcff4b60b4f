"""What a rule of the test concludes about one isotherm."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import Self

from ilnet.caveats import Code, Remark

VERDICTS = ("TC", "NFC", "TI", "NA")


class Outcome(Enum):
    """A verdict, and what it means. The papers' NA stands for several outcomes."""

    CONSISTENT = "TC", "consistent"
    MENDED = "NFC", "consistent once a few points are removed"
    INCONSISTENT = "TI", "inconsistent"
    FAILED_FIT = "NA", "failed fit"
    TOO_SCATTERED = "NA", "too scattered to judge"
    TOO_SHORT_TO_MEND = "NA", "failed, with no point to spare"
    UNTESTED = "NA", "not tested"

    def __init__(self, verdict: str, meaning: str) -> None:
        self.verdict, self.meaning = verdict, meaning


@dataclass(frozen=True)
class Finding:
    """`rejected` has the reason for each point that is not kept, by its row in the trials."""

    outcome: Outcome
    remarks: list[Remark]
    rejected: dict[int, Remark] = field(default_factory=dict)

    @classmethod
    def against_all(
        cls, outcome: Outcome, remarks: list[Remark], rows: Iterable[int], own: dict[int, Remark]
    ) -> Self:
        """One that rejects all `rows`, of which some have reasons of their `own`."""
        with_the_rest = Remark.of(Code.POINT_OF_FAILED_ISOTHERM, outcome=outcome.meaning)
        return cls(outcome, remarks, dict.fromkeys(rows, with_the_rest) | own)
