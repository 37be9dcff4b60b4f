"""Every caveat that an answer can have. docs/reference/flags.md lists their flags for users."""

# ruff: noqa: PIE796  (codes may share their flags, and `Code.__new__` keeps them apart)

from enum import Enum, IntEnum
from typing import Self


class Reliability(IntEnum):
    """How far an answer can be trusted. The column `status` has the name in lower case."""

    OK = 0
    EXTRAPOLATED = 1
    INVALID = 2


class Basis(IntEnum):
    """What a solubility rests on, from the strongest evidence to the weakest."""

    MEASURED = 0
    NEW_SYSTEM = 1
    NEW_LIQUID = 2
    NEW_GAS = 3
    GUESS = 4


_OK, _EXTRAPOLATED, _INVALID = Reliability


class Code(Enum):
    """A kind of caveat.

    Attributes:
        flags: its words in the column `flags`. Programs depend on them, so they never change.
        status: the best status that a row with it can have.
        basis: the strongest basis that a solubility with it can have.
    """

    flags: tuple[str, ...]
    status: Reliability
    basis: Basis

    def __new__(
        cls, flags: str, status: Reliability = _EXTRAPOLATED, basis: Basis = Basis.MEASURED
    ) -> Self:
        code = object.__new__(cls)
        code._value_ = len(cls.__members__)  # or two codes with the same flags would be one
        code.flags, code.status, code.basis = tuple(flags.split()), status, basis
        return code

    # There is no answer.
    BAD_INPUT = "bad-input", _INVALID
    NOT_COVERED = "not-covered", _INVALID
    NOT_FITTED = "not-covered", _INVALID
    IMPOSSIBLE_VALUE = "no-value", _INVALID
    NO_VAPOUR = "no-value", _INVALID
    ABOVE_CRITICAL = "above-critical", _INVALID

    # What is new to the model.
    NEW_SYSTEM = "new-system", _EXTRAPOLATED, Basis.NEW_SYSTEM
    NEW_LIQUID = "new-liquid", _EXTRAPOLATED, Basis.NEW_LIQUID
    NEW_LIQUID_FOR_GAS = "new-liquid", _EXTRAPOLATED, Basis.NEW_LIQUID
    NEW_GAS = "new-gas", _EXTRAPOLATED, Basis.NEW_GAS
    NEW_GAS_AND_LIQUID = "new-gas new-liquid", _EXTRAPOLATED, Basis.NEW_GAS
    NEW_CATION = "new-cation"
    NEW_ANION = "new-anion"
    NEW_LIQUID_FOR_SMALL_FIT = "new-liquid few-liquids"
    UNCONSTRAINED_GROUP = "new-group"
    UNLIKE_GAS = "unlike-gas guess", _EXTRAPOLATED, Basis.GUESS
    UNLIKE_LIQUID = "unlike-liquid guess", _EXTRAPOLATED, Basis.GUESS
    UNLIKE_SALT = "unlike-liquid guess", _EXTRAPOLATED, Basis.GUESS
    REACTS = "reacts guess", _EXTRAPOLATED, Basis.GUESS
    BINDS = "reacts", _OK
    # These four are in the words of a property that has any solute, and is no solubility.
    NEW_PAIR = "new-system", _EXTRAPOLATED, Basis.NEW_SYSTEM
    NEW_SOLUTE = "new-gas", _EXTRAPOLATED, Basis.NEW_GAS
    NEW_SOLUTE_AND_LIQUID = "new-gas new-liquid", _EXTRAPOLATED, Basis.NEW_GAS
    UNLIKE_SOLUTE = "unlike-gas guess", _EXTRAPOLATED, Basis.GUESS
    UNREPORTED_SALT = "unreported-salt", _OK

    # Where the state lies.
    T_BELOW_RANGE = "outside-T"
    T_ABOVE_RANGE = "outside-T"
    P_BELOW_RANGE = "outside-P"
    P_ABOVE_RANGE = "outside-P"
    TOTAL_P_ABOVE_RANGE = "outside-P"
    T_OUTSIDE_CORRELATION = "outside-T"
    P_OUTSIDE_CORRELATION = "outside-P"
    OUTSIDE_CORRELATION = "outside-range"
    DATA_GAP = "data-gap"
    CONDENSES = "condenses"
    ABOVE_DEW_POINT = "condenses"
    SATURATES = "saturates", _OK
    PAST_SATURATION = "past-saturation"

    # How good the evidence is.
    ONE_PAPER = "one-paper", _OK
    DOUBTED_PAPER = "one-paper doubted"
    POOR_SYSTEM_FIT = "poor-fit"
    SIMULATED = "simulated", _OK
    DOUBTFUL_CONSTANTS = "doubtful-constants", _OK
    UNPHYSICAL_CONSTANTS = "unphysical-constants"

    # The inputs of a correlation.
    ESTIMATED_INPUT = "estimated-input", _OK
    U0_GIVEN = "u0-given", _OK
    U0_FITTED = "u0-measured", _OK
    U0_PRINTED = "u0-measured", _OK
    U0_ESTIMATED = "estimated-input", _OK
    ONE_INTERACTION = "local-interaction", _OK
    FILIPPOV = "no-interaction", _OK

    # The pure salt.
    PROPERTY_MISSING = "no-value"
    HELD_AT_LIMIT = "at-limit", _OK
    PROBABLY_SOLID = "solid"
    PROBABLY_DECOMPOSES = "decomposes"
    MAY_FREEZE = "solid"
    MAY_DECOMPOSE = "decomposes"
    FRESH_VISCOSITY = "fresh-viscosity", _OK
    THICKENS = "fresh-viscosity thickens", _OK

    # Processes and exports.
    UNCHECKED_MIXTURE = "unchecked-mixture"
    WET_LIQUID = "wet"
    SHARED_SITE = "reacts shared-site guess", _EXTRAPOLATED, Basis.GUESS
    NO_EQUILIBRIUM = "no-value", _INVALID
    CANNOT_RUN = "cannot-run", _INVALID
    NO_HEAT_OF_ABSORPTION = "no-value", _INVALID
    MAY_NOT_RUN = "may-not-run"
    HIGH_CIRCULATION = "high-circulation"
    DOUBTFUL_COP = "doubtful-cop"
    PAST_REFERENCE_EQUATION = "outside-equation"
    POOR_EXPORT_FIT = "poor-fit"
    EQUATION_LACKS_REACTION = "reacts poor-fit"
    NO_BUBBLE_POINT = "no-bubble-point"
    FITTED_PC = "fitted-pc", _OK
    VOLATILE_SALT = "volatile-salt"
    ONE_TEMPERATURE = "one-temperature"
    CONTINUED_VAPOUR_PRESSURE = "supercritical"

    # The consistency test. An isotherm has a verdict in place of a status.
    TOO_FEW_POINTS = "too-few-points"
    TOO_FEW_TO_RETEST = "too-few-points"
    TOO_FEW_PRESSURES = "too-few-points repeated-pressure"
    REPEATED_PRESSURE = "repeated-pressure"
    TEST_LACKS_REACTION = "reacts"
    UNSOLVED_FIT = "failed-fit no-bubble-point"
    MISSED_PRESSURES = "failed-fit"
    PASSES_WITHOUT_POINTS = "points-removed"
    TOO_MANY_FAIL = "points-fail"
    STILL_FAILS = "points-fail"
    WEAK_TEST = "weak-test"
    PASSES_REFINED = "passes-refined"
    ONLY_SCATTER = "only-scatter"
    TOO_SCATTERED = "too-scattered"
    STEP = "step"
    COARSE_TEST = "weak-test"
    UNCERTAIN_SCATTER = "weak-test"
    UNCERTAIN_POINT = "weak-point"
    CURVE_FALLS = "x-falls"
    X_FALLS = "x-falls"
    SOURCES_DISAGREE = "sources-disagree"

    # Why the consistency test does not keep a point. A point has a reason, and no flags.
    POINT_UNSOLVED = ""
    POINT_CONDENSES = ""
    POINT_BESIDE_UNSOLVED = ""
    POINT_FAILS_PRESSURE = ""
    POINT_FAILS_AREA = ""
    POINT_BEYOND_SCATTER = ""
    POINT_BEYOND_STEP = ""
    POINT_OF_FAILED_ISOTHERM = ""


# The state, or the liquid's size, lies outside the data that the model has.
OUTSIDE_DATA = frozenset(
    code
    for code in Code
    if {"outside-T", "outside-P", "outside-range", "data-gap"}.intersection(code.flags)
)
