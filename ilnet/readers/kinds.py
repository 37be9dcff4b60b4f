"""Which property a block measures, as its columns show."""

from collections.abc import Mapping

from ilnet.readers.cells import Block, as_text
from ilnet.readers.layout.titles import statement
from ilnet.readers.options import ReadOptions
from ilnet.readers.results import PREDICTED

TRANSITIONS = ("Tm_K", "Ts_K", "Td_K")
# These often stand beside another measurement, and a file is about one only if it has no other.
OFTEN_BESIDE = (*TRANSITIONS, "rho_kg_m3", "eta_mPa_s", "sigma_N_m", "cp_J_mol_K", "gamma_inf")
PURE_PROPERTIES = (*OFTEN_BESIDE[:-1], "lambda_W_m_K", "u_m_s")

_WATER = frozenset(["water", "h2o"])
_SAMPLE_ROWS = 100


def kinds_of(blocks: list[Block], columns: Mapping[str, str], options: ReadOptions) -> list[str]:
    """The properties that a file is about, among those whose fields are `columns`."""
    headers = [header for block in blocks for header in block.headers if header]
    own = {header.field for header in headers if header.rank != PREDICTED}
    if own & {"composition", *columns.values()}:  # then ilnet's predictions beside it do not count
        columns = {kind: field for kind, field in columns.items() if field in {"x", *own}}
    main = {kind: field for kind, field in columns.items() if field not in OFTEN_BESIDE}
    kinds = list(dict.fromkeys(filter(None, (_kind(block, main, options) for block in blocks))))
    others = [kind for kind, field in columns.items() if field != "x"]
    return kinds or [kind for kind in others if any(b.columns(columns[kind]) for b in blocks)]


def other_property(block: Block, options: ReadOptions) -> str | None:
    """The field that a block measures, if its composition is a mixture's and no solubility."""
    held = next((name for name in (*PURE_PROPERTIES, "gamma_inf") if block.columns(name)), None)
    return held if held and not _dissolves_a_gas(block, options) else None


def _kind(block: Block, columns: Mapping[str, str], options: ReadOptions) -> str | None:
    if block.columns("composition") and _dissolves_a_gas(block, options):
        return "solubility"
    for kind, field in reversed([*columns.items()]):
        if field != "x" and block.columns(field):
            return kind
    is_solubility = block.columns("composition") and not other_property(block, options)
    return "solubility" if is_solubility else None


def _dissolves_a_gas(block: Block, options: ReadOptions) -> bool:
    """Whether it has a pressure, a gas, and a composition that is not just the salt's water."""
    if not (block.columns("P_MPa") or block.titles.distinct("P_MPa") or options.at):
        return False
    gases = {cell for at, _ in block.columns("gas")[:1] for cell in block.cells[:_SAMPLE_ROWS, at]}
    gases = (gases or block.titles.distinct("gas") or {options.gas}) - {None, ""}
    shares = {header.of for _, header in block.columns("composition")}
    if not gases or not all(as_text(gas).casefold() in _WATER for gas in gases):
        shares = {of for of in shares if _WATER.isdisjoint(of.split())}
    is_headed = any(statement(of.upper().replace(" ", "")).get("gas") for of in shares)
    return bool(shares and gases) or is_headed
