"""A set of points as NIST describes it, whatever the format."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ilnet import chemistry
from ilnet.errors import warn
from ilnet.readers.layout.titles import identified, resolves

# By NIST's name for a quantity, the header that ilnet reads it under.
COMPOSITIONS = {
    "mole fraction": "x",
    "(?:mass|weight) fraction": "w",
    "molality": "molality",
    "(?:mole|amount) ratio (?:of solute |of component )?to solvent": "mole ratio",
    "(?:mass|weight) ratio (?:of solute |of component )?to solvent": "mass ratio",
    "ratio of amount of solute to mass of solution|moles per mass of solution": "mol/kg solution",
}
MELTING, ACTIVITY = "melting point", "gamma_inf"
PROPERTIES = {
    "thermal conductivity": "lambda",
    "speed of sound": "speed of sound",
    "(?:mass |specific |molar |amount )?density": "density",
    "viscosity": "viscosity",
    "surface tension(?: liquid-gas)?": "surface tension",
    "(?:molar |specific )?heat capacity at (?:constant|(?:vapor )?saturation) pressure": "cp",
    "normal melting temperature|triple point temperature": MELTING,
    "(?:thermal )?decomposition temperature": "decomposition temperature",
    "activity coefficient(?: at infinite dilution)?": ACTIVITY,
}
_STATES = {
    "(?:equilibrium |boiling |phase boundary )?temperature(?: at pressure p)?": "T",
    "(?:equilibrium |partial |phase boundary |vapor or sublimation )?pressure": "P",
}
_LIKE_A_SALT = re.compile(r"(?:ol|on|in|yl)ium\b.|\]\[", re.IGNORECASE)


@dataclass(eq=False)
class Compound:
    """A component. Its names are looked up late, as most of an archive holds nothing of ours."""

    names: list[str]
    inchi: str = ""

    @property
    def label(self) -> str:
        return next(filter(None, [*self.names, self.inchi]), "a compound without a name")

    @cached_property
    def name(self) -> str:
        """What the InChI draws, or else the first name that ilnet knows, or else the label."""
        known = (identified(_substance, text) for text in self.names)
        drawn, named = identified(_substance, self.inchi), next(filter(None, known), None)
        if drawn and named and drawn != named:
            warn(f"took {self.label!r} for {drawn}, as its InChI has it, and not for {named}")
        return drawn or named or self.label

    @cached_property
    def is_salt(self) -> bool:
        """A salt that ilnet does not know counts, so that its rows are left out with the reason."""
        if resolves(chemistry.structure, self.name):
            return True
        return not resolves(chemistry.gas, self.name) and any(map(_LIKE_A_SALT.search, self.names))


@dataclass
class Quantity:
    name: str  # such as "Mole fraction"
    unit: str
    values: list[str]
    uncertainties: list[float]  # standard ones; NaN where there is none
    component: Compound | None = None
    phase: str = ""
    is_measured: bool = False  # and not a condition of the measurement
    is_calculated: bool = False  # predicted, or evaluated from others' measurements

    @cached_property
    def header(self) -> str | None:
        headers = (COMPOSITIONS | PROPERTIES | _STATES).items()
        return next((h for name, h in headers if re.fullmatch(name, self.name, re.I)), None)


class PointSet(NamedTuple):
    place: str
    components: list[Compound]
    phases: list[str]
    quantities: list[Quantity]
    source: str


def tidy(text: str) -> str:
    """`text` with plain letters and single spaces, as the schema's keywords have."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def positive(text: object) -> float:
    """An uncertainty or its factor. Compilers write 0 where there is none, so that is NaN too."""
    try:
        value = float(str(text))
    except ValueError:
        return float("nan")
    return value if 0 < value < float("inf") else float("nan")


def _substance(text: str) -> chemistry.Gas | chemistry.Salt:
    return (chemistry.structure if resolves(chemistry.structure, text) else chemistry.gas)(text)
