"""The table of the critical properties of some data's gases and liquids."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from ilnet.chemistry import Species
from ilnet.data.inputs import ANY_SPECIES
from ilnet.reports.paper.tables import Column, Table, Tex

# By the species' attribute.
_CONSTANTS = {
    "M": Column("M_g_mol", Tex("$M$"), ".2f", "g/mol"),
    "Tb": Column("Tb_K", Tex(r"$T_\mathrm{b}$"), ".2f", "K"),
    "Tc": Column("Tc_K", Tex(r"$T_\mathrm{c}$"), ".2f", "K"),
    "Pc": Column("Pc_MPa", Tex(r"$P_\mathrm{c}$"), ".3f", "MPa"),
    "Vc": Column("Vc_cm3_mol", Tex(r"$V_\mathrm{c}$"), ".1f", "cm³/mol"),
    "omega": Column("omega", "ω", ".4f"),
    "Zc": Column("Zc", Tex(r"$Z_\mathrm{c}$"), ".4f"),
}
_NO_CONSTANTS = "the group method gives it no constants"


def critical_table(
    rows: pd.DataFrame, subject: str, as_used: Callable[[Any], Any] = lambda species: species
) -> Table:
    """`subject` names the data in the caption. `as_used` gives a species its run's constants."""
    records = []
    for kind in rows.filter(ANY_SPECIES):
        for name in sorted(rows[kind].unique(), key=str.lower):
            one = as_used(ANY_SPECIES[kind](name))
            constants = {own.name: getattr(one, key, None) for key, own in _CONSTANTS.items()}
            note = "; ".join(one.notes) if isinstance(one, Species) else _NO_CONSTANTS
            records.append(
                {"kind": kind, "name": name, "smiles": one.smiles, **constants, "note": note}
            )
    table = pd.DataFrame(records).astype({own.name: float for own in _CONSTANTS.values()})
    table["note_number"], notes = numbered(table["note"])
    columns = [Column("name", "Substance"), *_CONSTANTS.values()]
    columns += [Column("note_number", "Note")] if notes else []
    gases = "gases and " if "gas" in rows else ""
    caption = (
        f"Critical properties of the {gases}liquids in {subject}. Unless a species file gives "
        "them, a liquid's are estimates, by Valderrama's modified Lydersen-Joback-Reid method."
    )
    return Table("critical", caption, table, columns, notes=notes)


def numbered(texts: Iterable[str]) -> tuple[list[str], list[str]]:
    """A mark such as [2] for each text that is not empty, and the list that explains the marks."""
    texts = list(texts)
    marks = {text: f"[{n}]" for n, text in enumerate(filter(None, dict.fromkeys(texts)), 1)}
    return [marks.get(text, "") for text in texts], [f"{m} {text}" for text, m in marks.items()]
