"""Tables cut from the NIST ThermoML Archive, which hold every kind of mixture."""

import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

import pandas as pd

from ilnet import chemistry
from ilnet.errors import InputError, InputWarning

Resolver = Callable[[str], str | None]  # to a canonical name, or None for what is not wanted

HIGHEST_BOILING_K = 290.0  # of a solute that counts as a gas; water counts too
# The gas's mole fraction in the phase that is rich in salt. The tables have values from 0.07 to
# 0.94 there. The other phase has over 0.98, or under 0.01 where its two fractions were swapped.
SALT_RICH = (0.02, 0.96)
_SALT = r"InChI=1S/[^/]*\."


def solubilities(paths: Sequence[Path]) -> pd.DataFrame:
    """The points of a gas or water in an ionic liquid, with their paper's DOI as `source`."""
    columns = ["T_K", "P_kPa", "mole_fraction_c1p2", "mole_fraction_c2p2"]
    rows = _gas_in_liquid(
        pd.concat([_read(path, columns) for path in paths]), "mole_fraction_c{}p2"
    )
    rows = rows.assign(P_MPa=(rows["P_kPa"] / 1000).round(12), x=rows["value"])
    return rows[["gas", "liquid", "T_K", "P_MPa", "x", "source"]]


def in_solvent(paths: Sequence[Path], gas: str, solvent: str) -> pd.DataFrame:
    """The distinct points of a gas in a molecular solvent, each given by its InChI."""
    columns = ["T_K", "P_kPa", "mole_fraction_c1p2", "mole_fraction_c2p2"]
    table, parts = pd.concat([_read(path, columns) for path in paths]), []
    for own, other in ((1, 2), (2, 1)):
        rows = table[(table[f"inchi{own}"] == gas) & (table[f"inchi{other}"] == solvent)]
        parts.append(rows.assign(x=rows[f"mole_fraction_c{own}p2"]))
    rows = pd.concat(parts, ignore_index=True)
    rows = rows.assign(P_MPa=rows["P_kPa"] / 1000, source=_doi(rows))
    return rows[["T_K", "P_MPa", "x", "source"]].dropna().drop_duplicates()


def infinite_dilution(path: Path) -> pd.DataFrame:
    """The `value`s are activity coefficients of a gas or water that is infinitely dilute."""
    rows = _gas_in_liquid(_infinitely_dilute(path), "m{}")
    return rows.loc[rows["value"] > 0, ["gas", "liquid", "T_K", "value", "source"]]


def activity_coefficients(path: Path) -> pd.DataFrame:
    """`gamma_inf` of any neutral solute in any 1:1 salt, with or without critical constants."""
    rows = _gas_in_liquid(_infinitely_dilute(path), "m{}", _solute, _salt).dropna(subset="value")
    rows = rows.rename(columns={"value": "gamma_inf"})
    return rows[["gas", "liquid", "T_K", "gamma_inf", "source"]]


def mutual_solubilities(path: Path) -> pd.DataFrame:
    """The `value`s are the gas's x in the phase that is rich in salt, known by its value."""
    table = _read(path, ["T_K", "P_kPa", "mole_fraction_c1", "mole_fraction_c2"])
    rows = _gas_in_liquid(table, "mole_fraction_c{}")
    rows = rows[rows["value"].between(*SALT_RICH)].assign(P_MPa=rows["P_kPa"] / 1000)
    return rows[["gas", "liquid", "T_K", "P_MPa", "value", "source"]]


def excess_enthalpies(path: Path) -> pd.DataFrame:
    """The `value`s are in kJ/mol, at the gas's `x`. Rows of a pure liquid are left out."""
    table = _read(path, ["T_K", "e_h", "mole_fraction_c1", "mole_fraction_c2"])
    rows = _gas_in_liquid(table, "mole_fraction_c{}").rename(columns={"value": "x", "e_h": "value"})
    is_mixture = rows["x"].between(0, 1, inclusive="neither")
    return rows.loc[is_mixture, ["gas", "liquid", "T_K", "x", "value", "source"]]


def bubble_points(paths: Sequence[Path]) -> pd.DataFrame:
    """Two gases in an ionic liquid: `gas1` and `gas2`, with their `x1` and `x2` in the liquid."""
    columns = ["c3", "inchi3", "T_K", "P_kPa", *(f"mole_fraction_c{n}p2" for n in (1, 2, 3))]
    table, parts = pd.concat([_read(path, columns) for path in paths], ignore_index=True), []
    for salt, *gases in ((1, 2, 3), (2, 1, 3), (3, 1, 2)):
        rows = table[table[f"inchi{salt}"].str.match(_SALT)]
        for number, place in enumerate(gases, start=1):
            rows = rows.assign(**{f"gas{number}": _named(rows, place, _gas)}).dropna(
                subset=f"gas{number}"
            )
            rows = rows.assign(**{f"x{number}": rows[f"mole_fraction_c{place}p2"]})
        parts.append(rows.assign(liquid=_named(rows, salt, _liquid)))
    rows = pd.concat(parts, ignore_index=True)
    rows = rows.assign(P_MPa=rows["P_kPa"] / 1000, source=_doi(rows))
    rows = rows[["gas1", "gas2", "liquid", "T_K", "P_MPa", "x1", "x2", "source"]]
    return rows.dropna().query("x1 > 0 and x2 > 0")


def _infinitely_dilute(path: Path) -> pd.DataFrame:
    """`m1` and `m2` are the components' activity coefficients, where there is none of them."""
    table = _read(path, ["T_K", "m1", "m2", "mole_fraction_c1", "mole_fraction_c2"])
    for n in (1, 2):
        table[f"m{n}"] = table[f"m{n}"].where(table[f"mole_fraction_c{n}"] == 0)
    return table


def _doi(rows: pd.DataFrame) -> pd.Series:
    doi = rows["filename"].str.extract(r"(10\.\d+)\\(.*)\.xml")
    return doi[0] + "/" + doi[1]


def _read(path: Path, columns: list[str]) -> pd.DataFrame:
    try:
        return pd.read_parquet(path, columns=["c1", "c2", "inchi1", "inchi2", "filename", *columns])
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path} ({error}); download it again") from None


def _gas(text: str) -> str | None:
    gas = chemistry.gas(text)
    return gas.name if gas.Tb < HIGHEST_BOILING_K or gas.name == "H2O" else None


def _liquid(text: str) -> str | None:
    """Salts of an organic cation that have critical constants, as every solubility model needs."""
    liquid = chemistry.liquid(text)
    return liquid.name if re.search("C(?![a-z])|c|Cc|Cn", liquid.cation.smiles) else None


def _solute(text: str) -> str:
    return chemistry.solute(text).name


def _salt(text: str) -> str:
    return chemistry.structure(text).name


def _gas_in_liquid(
    table: pd.DataFrame, value: str, as_gas: Resolver = _gas, as_liquid: Resolver = _liquid
) -> pd.DataFrame:
    """The rows in which either component is the gas. `value` names the gas's own column."""
    parts = []
    for gas, liquid in ((1, 2), (2, 1)):
        rows = table[table[f"inchi{liquid}"].str.match(_SALT)]
        rows = rows.assign(gas=_named(rows, gas, as_gas)).dropna(subset="gas")
        rows = rows.assign(liquid=_named(rows, liquid, as_liquid)).dropna(subset="liquid")
        parts.append(rows.assign(value=rows[value.format(gas)]))
    rows = pd.concat(parts, ignore_index=True)
    return rows.assign(source=_doi(rows))


def _named(rows: pd.DataFrame, component: int, resolve: Resolver) -> pd.Series:
    """Canonical names, by InChI or else by the archive's name; missing for any other substance."""
    names = {}
    for inchi, name in rows.groupby(f"inchi{component}")[f"c{component}"].first().items():
        for text in (inchi, name):
            with (
                suppress(InputError),
                warnings.catch_warnings(action="ignore", category=InputWarning),
            ):
                names[inchi] = resolve(text)
                break
    return rows[f"inchi{component}"].map(names)
