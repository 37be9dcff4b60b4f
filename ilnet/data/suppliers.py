"""The suppliers' catalogue: which of its products are pure ionic liquids, and who sells them."""

import warnings
from enum import StrEnum
from urllib.parse import urlsplit

import pandas as pd
from rdkit import Chem

from ilnet import chemistry
from ilnet.chemistry import Salt
from ilnet.chemistry.names.cas import cas_number, has_right_check_digit
from ilnet.chemistry.names.mixtures import stated_mixture
from ilnet.chemistry.names.purity import LEAST_PURE_SALT, without_purity
from ilnet.data.datasets import find
from ilnet.data.published import Catalogued
from ilnet.errors import InputError, InputWarning

NAME = "catalogue"
_COLUMNS = ["smiles", "name", "cas", "url"]
_CARBON = Chem.MolFromSmarts("[#6]")


class LeftOut(StrEnum):
    """Why a product cannot be ranked."""

    NOT_PURE = "a solution, hydrate or mixture"
    NOT_ONE_TO_ONE = "not drawn as one cation and one anion"
    INORGANIC = "a salt with no organic cation"
    NO_CONSTANTS = "a salt with no critical constants"


class Catalogue(Catalogued, entry=NAME):
    """It is listed and downloaded as a data set is, but has nothing to train on."""

    def load(self) -> pd.DataFrame:
        """A row for each `product`: its `liquid` and `smiles`, or else why it is `left_out`.

        `cas` is empty where the catalogue has no number, one that fails its check digit, or one
        that it gives to two salts.
        """
        given = self._given()
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            found = list(map(_salt, given["name"], given["smiles"]))
        columns = {
            "product": given["name"].map(_printable),
            "cas": given["cas"].map(_checked_number),
            "supplier": given["url"].map(_supplier),
            "liquid": [one.name if isinstance(one, Salt) else "" for one in found],
            "smiles": [one.smiles if isinstance(one, Salt) else "" for one in found],
            "left_out": ["" if isinstance(one, Salt) else one.value for one in found],
            "url": given["url"],
        }
        products = pd.DataFrame(columns)
        salts = products[products["left_out"] == ""].groupby("cas")["smiles"].nunique()
        return products.assign(cas=products["cas"].mask(products["cas"].map(salts) > 1, ""))

    def _given(self) -> pd.DataFrame:
        (relative_name,) = self.files
        if (path := find(relative_name)) is None:
            raise InputError(
                f"the suppliers' catalogue does not ship with ilnet; run `ilnet data download "
                f"{NAME}`, or set ILNET_DATA to the folder that holds {relative_name}"
            )
        try:
            table = pd.read_csv(path, sep="\t", usecols=_COLUMNS, dtype=str, na_filter=False)
        except (OSError, ValueError):
            raise InputError(
                f"{path} is not a tab-separated table with the columns {', '.join(_COLUMNS)}; "
                f"remove it, and run `ilnet data download {NAME}`"
            ) from None
        return table.map(str.strip)


def offers(products: pd.DataFrame) -> pd.DataFrame:
    """The `cas` and `supplier` of each distinct salt, by its SMILES; several have "; " between."""
    salts = products[products["left_out"] == ""].groupby("smiles", sort=False)
    return salts[["cas", "supplier"]].agg(lambda cells: "; ".join(sorted(set(cells) - {""})))


def account(products: pd.DataFrame) -> str:
    """What became of every product, in a sentence or two."""
    is_salt = products["left_out"] == ""
    salts = products["smiles"][is_salt].nunique()
    text = f"Of the catalogue's {len(products):,} products, {is_salt.sum():,} are pure ionic "
    text += f"liquids, {salts:,} of them distinct."
    reasons = products["left_out"][~is_salt].value_counts()
    counts = "; ".join(f"{count} as {reason}" for reason, count in reasons.items())
    return f"{text} Left out: {counts}." if counts else text


def _salt(name: str, smiles: str) -> Salt | LeftOut:
    # A product's SMILES draws its salt alone, so only its name tells what else is in the bottle.
    if stated_mixture(without_purity(_printable(name), LEAST_PURE_SALT)):
        return LeftOut.NOT_PURE
    try:
        salt = _structure(name, smiles)
    except InputError:
        return LeftOut.NOT_ONE_TO_ONE
    if not Chem.MolFromSmiles(salt.cation.smiles).HasSubstructMatch(_CARBON):
        return LeftOut.INORGANIC
    try:
        return chemistry.with_constants(salt)
    except InputError:
        return LeftOut.NO_CONSTANTS


def _structure(name: str, smiles: str) -> Salt:
    """The name is the supplier's own word. Some drawings have their proton on the wrong atom."""
    try:
        return chemistry.structure(name)
    except InputError:
        return chemistry.structure(smiles)


def _printable(name: str) -> str:
    """Names that were copied from the web have spaces of no width, and runs of plain ones."""
    return "".join(filter(str.isprintable, " ".join(name.split())))


def _checked_number(text: str) -> str:
    number = cas_number(text)
    return number if number and has_right_check_digit(number) else ""


def _supplier(url: str) -> str:
    """The catalogue names a supplier only by its product's address.

    >>> _supplier("https://www.example.org/salts/1")
    'Example'
    """
    return (urlsplit(url).hostname or "").removeprefix("www.").partition(".")[0].capitalize()
