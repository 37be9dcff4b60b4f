"""Which of a block's conditions count for what is being read, and what they come to."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ilnet.errors import warn
from ilnet.readers.cells import Cell, quoted
from ilnet.readers.kinds import PURE_PROPERTIES, TRANSITIONS
from ilnet.readers.layout.headers import Header
from ilnet.readers.values.conditions import marks, phases, vapour
from ilnet.readers.values.conditions.dissolved import Solubilities, beside_the_gas
from ilnet.readers.values.conditions.liquid import DRY, Mixture
from ilnet.readers.values.conditions.remarks import WATER, mixtures_in_words
from ilnet.readers.values.conditions.roles import Partner, partners, second_gases
from ilnet.readers.values.conditions.share_headers import MASS
from ilnet.readers.values.conditions.shares import Share, shares
from ilnet.readers.values.conditions.vapour import THE_GAS, is_a_gas, is_of_gas
from ilnet.readers.values.conditions.vocabulary import (
    Objection,
    gas_named,
    key,
    known,
    listed,
    of_each,
)
from ilnet.readers.values.context import Context

_SAMPLE_ROWS = 1_000
_OF_A_RANKING = frozenset(["rank", "liquid", "status", "note"])
_STATE = ("gas", "liquid", "T_K", "P_MPa")
_INFINITELY_DILUTE = 1e-3  # a solute's share in a measurement of its limiting activity coefficient


@dataclass
class Conditions:
    """What the further columns of a block say of its rows.

    Attributes:
        objections: to the rows that are not what is being read.
        x_water: [rows] NaN where the block says nothing of water.
        water: the share that `x_water` came from.
        columns: those of compositions and second components.
        gas_share: [rows] the part of the pressure that is the gas's own.
    """

    objections: list[Objection] = field(default_factory=list)
    x_water: np.ndarray | None = None
    water: Share | None = None
    gas_share: np.ndarray | float = 1.0
    columns: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Reading:
    """What has been read of a block.

    Attributes:
        required: the fields that each row must have. They hold a measurement, or only a query.
        values, headers: of the fields so far.
        taken: the columns that those came from.
        solubilities: gives the column that x is read from and its values, if there is one.
    """

    context: Context
    required: Sequence[str]
    wants_water: bool
    values: Mapping[str, np.ndarray]
    headers: Mapping[str, Header]
    taken: Collection[int]
    solubilities: Callable[[], tuple[int, np.ndarray] | None]

    @property
    def is_query(self) -> bool:
        return set(self.required) <= set(_STATE)

    @property
    def is_list(self) -> bool:
        """Whether it only lists salts, as a catalogue does. Their "solid" is that on the shelf."""
        return set(self.required) == {"liquid"} and "T_K" not in self.headers

    @property
    def has_values(self) -> bool:
        """Whether it gives a property of the liquid."""
        return any(self.context.block.columns(name) for name in PURE_PROPERTIES)

    @property
    def has_solute(self) -> bool:
        return "gas" in self.required

    @property
    def is_solubility(self) -> bool:
        return self.has_solute and not self.context.options.takes_any_solute


def conditions_of(reading: Reading) -> Conditions:
    context, found = reading.context, Conditions()
    if _has_phase(reading):
        found.objections += phases.other_phases(context, has_solute=reading.has_solute)
    if not reading.is_query:
        found.objections += marks.calculated_values(context)
    if not reading.is_list:
        found.objections += marks.low_grades(context)
    named = list(partners(context, reading.values["liquid"], with_gas=not reading.has_solute))
    columns = [partner.names for partner in named]
    columns += [reading.values["gas"]] if reading.is_solubility else []
    names = {key(name) for column in columns for name in pd.unique(column[:_SAMPLE_ROWS]) if name}
    stated = shares(context, reading.taken, names)
    labels = {partner.label for partner in (*named, *second_gases(context))}
    found.columns = {at for at, label in enumerate(context.block.labels) if label in labels}
    found.columns |= {share.at for share in stated if share.at is not None}
    knows_vapour = vapour.is_partial(context.block, reading.headers.get("P_MPa"))
    if reading.is_solubility:
        knows_vapour |= any(vapour.describes_vapour(one, reading.values["gas"]) for one in stated)
        stated = _judge_gas(reading, stated, found)
    else:
        stated = [share for share in stated if _describes_the_liquid(reading, share)]
        named, stated = _without_surroundings(reading, named, stated)
    if named or stated:
        _judge_mixture(reading, named, stated, found)
    if not reading.is_list and not named:
        found.objections += _judge_words(reading, stated, found, knows_vapour=knows_vapour)
    found.objections = [one for one in found.objections if one.rows.any()]
    return found


def _has_phase(reading: Reading) -> bool:
    """A melting point has no one phase."""
    if set(reading.required) & set(TRANSITIONS):
        return False
    return "T_K" in reading.required or "T_K" in reading.headers


def _judge_words(
    reading: Reading, stated: list[Share], found: Conditions, *, knows_vapour: bool
) -> Iterator[Objection]:
    """Object to the rows that a title or a remark calls a mixture, if no column gives its share."""
    block, gases = reading.context.block, reading.values.get("gas", ())
    solutes = {gas_named(str(name)) or str(name) for name in pd.unique(np.asarray(gases)) if name}
    has_share = np.zeros(len(block.rows), bool)
    for share in stated:
        has_share |= share.is_stated & (share.of != WATER)
    has_water = ~np.isnan(found.x_water) if found.x_water is not None else False
    is_of_salts_alone = reading.is_query and not reading.has_solute

    def is_harmless(substance: Cell) -> bool:
        """A gas is, if the vapour's composition is known, or if only the salt is asked about."""
        if not substance or (_is_atmosphere(substance) and not reading.is_solubility):
            return True
        return is_a_gas(str(substance)) and (knows_vapour or is_of_salts_alone)

    for remark in mixtures_in_words(block, solutes):
        is_known = has_share | ((remark.substances == WATER) & has_water)
        rows = ~is_known & ~of_each(remark.substances, is_harmless, bool)
        if rows.any():
            yield Objection(
                rows,
                f"{remark.place} says {listed(remark.texts[rows])}, but no column gives the "
                f"composition; add one, or if the sample is no mixture, {remark.way_out}",
            )


def _judge_gas(reading: Reading, stated: list[Share], found: Conditions) -> list[Share]:
    """Heed the shares that are of the gas, in either phase, and give those of the solvent."""
    context, gases = reading.context, reading.values["gas"]
    over = [share for share in stated if vapour.describes_vapour(share, gases)]
    found.gas_share, objections = vapour.gas_share(
        context, over, gases, reading.headers.get("P_MPa")
    )
    found.objections += objections
    if stated := [share for share in stated if not vapour.describes_vapour(share, gases)]:
        at, x = reading.solubilities() or (None, np.full(len(gases), np.nan))
        read = Solubilities(gases, reading.values["liquid"], x, at)
        stated, objections = beside_the_gas(context.block, stated, read)
        found.objections += objections
    return stated


def _judge_mixture(
    reading: Reading, named: list[Partner], stated: list[Share], found: Conditions
) -> None:
    block = reading.context.block
    # Only conductivity has a model of aqueous mixtures, whose tables often give just x_IL.
    is_conductivity = "lambda_W_m_K" in reading.required or (
        reading.is_query and reading.wants_water
    )
    mixture = Mixture(
        block,
        reading.values["liquid"],
        named,
        assumes_water=is_conductivity,
        is_on_the_shelf=reading.is_list and not reading.wants_water,
    )
    for share in stated:
        mixture.add(share)
    mixture.close()
    found.objections += mixture.objections
    found.x_water, found.water = mixture.x_water, mixture.water_share
    if not found.water:
        return
    if mixture.has_assumed_water:
        warn(f"{block.place}: took what {found.water.named} leaves of the liquid for water")
    if mixture.is_on_the_shelf and (found.water.amounts[mixture.x_water == 0] > DRY[MASS]).any():
        warn(f"{block.place}: the answers are for dry salts, whatever {found.water.named} allows")
    if not reading.wants_water:
        why = f"by {found.water.named} the salt holds water, and only the dry salt is modelled here"
        found.objections.append(Objection(np.nan_to_num(mixture.x_water) != 0, why))


def _describes_the_liquid(reading: Reading, share: Share) -> bool:
    """A solubility beside the salt's other properties is one more of them, and no condition."""
    label = key(share.header.label)
    if label == "y" or "solubility" in label or "capacity" in label:
        return False
    if reading.is_query and not reading.has_values and is_a_gas(share.of):
        return False
    if reading.has_solute:  # "IL loading" is that of a chromatograph's column
        is_solutes = is_of_gas(share.of, reading.values["gas"]).all()
        is_dilute = not (share.amounts > _INFINITELY_DILUTE).any()
        return not (share.is_dissolved or share.is_of_vapour or (is_solutes and is_dilute))
    return True


def _without_surroundings(
    reading: Reading, named: list[Partner], stated: list[Share]
) -> tuple[list[Partner], list[Share]]:
    """Less the air over a sample, and what a list of salts to predict merely goes with.

    A table of solubilities is such a list. So are ilnet's own rankings, and a table that names a
    solvent but no amounts.
    """
    block, kept = reading.context.block, []
    if reading.is_query and _OF_A_RANKING.issubset(block.labels):
        return [], []
    gas_labels = [header.label for _, header in block.columns("gas")]
    for partner in named:
        is_gas = partner.label in gas_labels
        own = [share for share in stated if share.of != "water"]
        if is_gas:
            own = [share for share in own if share.of in THE_GAS or gas_named(share.of)]
            is_beside = not (own and reading.has_values)
            partner = partner if own else partner.without(_is_atmosphere)
        else:
            is_beside = key(partner.label) in known("component", "solvent_headers") and not own
        if not (reading.is_query and is_beside):
            kept.append(partner)
            continue
        stated = [share for share in stated if not any(share is one for one in own)]
        if (partner.names != "").any():
            warn(
                f"{block.place}: the answers are for each salt alone, without what column "
                f"{quoted(partner.label)} names"
            )
    return kept, stated


def _is_atmosphere(name: Cell) -> bool:
    return key(name) in known("component", "atmospheres")
