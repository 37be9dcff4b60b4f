"""The SMILES of a salt: its two ions, or why it does not draw one cation and one anion."""

from rdkit import Chem

from ilnet.chemistry.molecules import canonical_ion, charge, parse
from ilnet.chemistry.names.mixtures import NOT_MODELLED, MixtureError, mixture
from ilnet.chemistry.names.spelling import quoted
from ilnet.chemistry.protons import ion_pair, uncharged
from ilnet.errors import InputError

ONE_TO_ONE = "ilnet models only salts of one cation and one anion that balance"

_STRIPPED_PHOSPHONATE = Chem.MolFromSmarts("[PX3+](=O)[O-]")
_MOST_CHARGES = 8  # in one message


def is_salt_smiles(text: str) -> bool:
    """Whether `text` is a SMILES in several parts."""
    return "." in text and all(charge(part) is not None for part in text.split("."))


def split_salt(smiles: str) -> tuple[str, str]:
    """The canonical SMILES of the cation and the anion of a one-to-one salt."""
    parts = [
        part if charge(part) else _with_phosphonate_hydrogen(part) for part in smiles.split(".")
    ]
    parts.sort(key=lambda part: charge(part) or 0, reverse=True)
    charges = [charge(part) or 0 for part in parts]
    if len(parts) != 2 or charges[0] <= 0 or charges[0] != -charges[1]:
        raise _refusal(smiles, parts, charges)
    return canonical_ion(parts[0]), canonical_ion(parts[1])


def _with_phosphonate_hydrogen(smiles: str) -> str:
    """PubChem draws the anion RO-PH(=O)O⁻ without its hydrogen, as the neutral RO[P+](=O)[O-]."""
    molecule = parse(smiles)
    is_stripped = molecule is not None and molecule.HasSubstructMatch(_STRIPPED_PHOSPHONATE)
    return smiles.replace("[P+]", "[PH]", 1) if is_stripped else smiles


def _refusal(smiles: str, parts: list[str], charges: list[int]) -> InputError:
    drawn = f"{quoted(smiles)} has parts of charge {', '.join(map(str, charges[:_MOST_CHARGES]))}"
    molecules = [molecule for molecule in map(parse, parts) if molecule is not None]
    if sum(charges) or len(molecules) < len(parts):
        return InputError(f"{drawn}, which do not balance; {ONE_TO_ONE}")
    if charges == [0, 0] and (salt := ion_pair(*map(uncharged, molecules))):
        return MixtureError(
            f"{drawn}. If it is the salt of this acid and base, write {salt}. "
            f"Otherwise it is a mixture, and {NOT_MODELLED}"
        )
    distinct = set(map(Chem.MolToSmiles, molecules))
    if not any(charges):
        return mixture(smiles, "neutral molecules")
    if "O" in distinct:
        return mixture(smiles, "a hydrate")
    if len(distinct) > 2:
        kind = "a blend of salts" if all(charges) else "a salt and a neutral molecule"
        return mixture(smiles, f"{kind}, unless a complex ion is drawn in pieces")
    if charges[0] == -charges[-1]:
        return InputError(f"{drawn}; draw each ion once, as {parts[0]}.{parts[-1]}")
    return InputError(f"{drawn}, so it is not a 1:1 salt; {ONE_TO_ONE}")
