"""The user's species file: a TOML file of new names and of constants that replace ilnet's."""

import tomllib
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from ilnet import environment
from ilnet.chemistry.gases import gas_of, neutral_smiles, spelt_out, tabulated_gas
from ilnet.chemistry.groups import completed
from ilnet.chemistry.library import library_gas
from ilnet.chemistry.molecules import canonical_ion
from ilnet.chemistry.names.ions import builtin_smiles, is_ion
from ilnet.chemistry.names.salts import read_salt
from ilnet.chemistry.names.solutes import nearest_gases
from ilnet.chemistry.names.spelling import key, quoted, tidy
from ilnet.chemistry.records import Gas, IonKind, Salt
from ilnet.errors import InputError

NEEDED = "Tc_K, Pc_MPa, omega and one of Zc and Vc_cm3_mol"

_MAX_BYTES = 1_000_000
# Each key's constant, and limits wide enough for any real fluid, to catch a wrong unit.
_CONSTANTS = {
    "Tb_K": ("Tb", 1, 5000),
    "Tc_K": ("Tc", 1, 10_000),
    "Pc_MPa": ("Pc", 0.11, 100),
    "Vc_cm3_mol": ("Vc", 10, 20_000),
    "omega": ("omega", -0.9, 3),
    "Zc": ("Zc", 0.01, 1),
}


@dataclass(eq=False)  # hashed by identity, so that caches can be keyed on it
class UserSpecies:
    ions: dict[IonKind, dict[str, str]] = field(default_factory=lambda: {"cation": {}, "anion": {}})
    gases: dict[str, Gas] = field(default_factory=dict)  # by the key of the user's name
    salts: dict[str, Salt] = field(default_factory=dict)  # likewise
    liquid_constants: dict[str, dict[str, float]] = field(default_factory=dict)  # by SMILES


NO_FILE = UserSpecies()


def user_species() -> UserSpecies:
    """The contents of the user's species file, read again whenever it changes."""
    name = environment.species_file()
    if not name:
        return NO_FILE
    path = Path(name).absolute()
    try:
        status = path.stat()
        if not path.is_file() or status.st_size > _MAX_BYTES:
            raise InputError(f"must be a file of at most {_MAX_BYTES:,} bytes")
        return _read(path, status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise InputError(f"cannot read the species file {name}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"the species file {name} is not TOML in UTF-8: {error}") from None
    except InputError as error:
        raise InputError(f"species file {name}: {error}") from None


def is_complete(constants: dict[str, float]) -> bool:
    return {"Tc", "Pc", "omega"} <= constants.keys() and bool({"Vc", "Zc"} & constants.keys())


def overridden(base: dict[str, float], given: dict[str, float]) -> dict[str, float]:
    """`base` with the user's constants in it, and Vc and Zc kept consistent with them."""
    dependent = "Vc" if "Zc" in given else "Zc"
    return completed({name: value for name, value in base.items() if name != dependent} | given)


@lru_cache(maxsize=4)
def _read(path: Path, *_version: int) -> UserSpecies:
    document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    readers = {
        "cations": lambda *entry: _add_ion(*entry, kind="cation"),
        "anions": lambda *entry: _add_ion(*entry, kind="anion"),
        "gases": _add_gas,
        "liquids": _add_liquid,  # last, since its names may use the new ions
    }
    for section, entries in document.items():
        if section not in readers or not isinstance(entries, dict):
            raise InputError(f"{quoted(section)} is not one of the sections {', '.join(readers)}")
    user = UserSpecies()
    for section, add in readers.items():
        for name, entry in document.get(section, {}).items():
            try:
                if not key(name):
                    raise InputError("a name needs a letter or a digit")
                add(user, tidy(name), entry)
            except InputError as error:
                raise InputError(f"{section}.{quoted(name)}: {error}") from None
    return user


def _add_ion(user: UserSpecies, name: str, smiles: Any, *, kind: IonKind) -> None:
    if not isinstance(smiles, str) or not is_ion(tidy(smiles), kind):
        raise InputError(f"must be the SMILES of one {kind}, with its charge")
    smiles = canonical_ion(tidy(smiles))
    builtin = builtin_smiles(name, kind)
    if builtin and canonical_ion(builtin) != smiles:
        raise InputError(f"already means {canonical_ion(builtin)}; choose another name")
    user.ions[kind][name] = smiles


def _add_gas(user: UserSpecies, name: str, entry: Any) -> None:
    drawn, given = _fields(entry)
    smiles = drawn and neutral_smiles(drawn)
    if drawn and not smiles:
        raise InputError("smiles must draw one neutral molecule")
    named = tabulated_gas(name)
    if named and smiles and named.smiles != smiles:
        raise InputError(f"already means {named.smiles}; choose another name")
    wanted = smiles or spelt_out(name)
    known = named or tabulated_gas(wanted) or library_gas(wanted)
    if known:
        base = {constant: getattr(known, constant) for constant, *_ in _CONSTANTS.values()}
        user.gases[key(name)] = gas_of(known.name, known.smiles, overridden(base, given))
    elif not smiles:
        raise InputError(f"needs a smiles, as it is an unknown gas{nearest_gases(name)}")
    elif not is_complete(given):
        raise InputError(f"a new gas needs {NEEDED}")
    else:
        user.gases[key(name)] = gas_of(name, smiles, given)


def _add_liquid(user: UserSpecies, name: str, entry: Any) -> None:
    smiles, given = _fields(entry)
    salt = read_salt(smiles or name, user.ions)
    if smiles:
        try:
            named = read_salt(name, user.ions)
        except InputError:
            named = salt
        if named.smiles != salt.smiles:
            raise InputError(f"already means {named.smiles}; choose another name")
        user.salts[key(name)] = replace(salt, name=name) if salt.name == salt.smiles else salt
    user.liquid_constants.setdefault(salt.smiles, {}).update(given)


def _fields(entry: Any) -> tuple[str | None, dict[str, float]]:
    """The SMILES and the constants of one gas or liquid."""
    keys = f"smiles, {', '.join(_CONSTANTS)}"
    if not isinstance(entry, dict):
        raise InputError(f"must be a table with some of the keys {keys}")
    constants = {}
    for name, value in entry.items():
        if name == "smiles":
            continue
        if name not in _CONSTANTS:
            raise InputError(f"{quoted(name)} is not one of the keys {keys}")
        constant, low, high = _CONSTANTS[name]
        if isinstance(value, str):
            raise InputError(f"{name} is the text {quoted(value)}; write a number, without quotes")
        if type(value) not in (int, float) or not low <= value <= high:
            raise InputError(f"{name} must be a number from {low} to {high}; check its unit")
        constants[constant] = float(value)
    return tidy(str(entry["smiles"])) if "smiles" in entry else None, constants
