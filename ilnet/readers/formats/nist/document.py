"""One document in any of NIST's formats."""

import json
import re

from ilnet.errors import InputError, warn
from ilnet.readers import limits
from ilnet.readers.cells import Block
from ilnet.readers.formats.nist import ilthermo, thermoml
from ilnet.readers.formats.nist.meaning import NotOurs, as_block
from ilnet.readers.formats.nist.points import PointSet

NOTHING = "holds no gas solubility in an ionic liquid, and no property of one that ilnet reads"

_XML = re.compile(r'\s*<[?!a-zA-Z][^\n]*[>"\s]')
_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*"')


def is_document(text: str) -> bool:
    return any(opening.match(text[:1000]) for opening in (_XML, _JSON))


def read_document(text: str, place: str) -> list[Block]:
    """The blocks that ilnet reads. Each of the others is named in a warning."""
    blocks, skipped = sort_blocks(text, place)
    for line in skipped if blocks else skipped[1:]:
        warn(line)
    if not blocks:
        raise InputError("; ".join([f"{place} {NOTHING}", *skipped[:1]]))
    return blocks


def sort_blocks(text: str, place: str) -> tuple[list[Block], list[str]]:
    """The blocks that ilnet reads, and a line on each that it does not."""
    limits.enforce(place, len(text), limits.NIST_BYTES, "bytes of XML or JSON")
    sets = thermoml.from_xml(text, place) if _XML.match(text[:1000]) else _from_json(text, place)
    limits.enforce(place, len(sets), limits.TABLES, "blocks")
    blocks, skipped = [], []
    for points in sets:
        try:
            blocks.append(as_block(points))
        except NotOurs as reason:
            skipped.append(f"skipped {points.place}: {reason}")
    return blocks, skipped


def _from_json(text: str, place: str) -> list[PointSet]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place} is not well-formed JSON ({error}); fetch it again") from None
    try:
        return (thermoml if thermoml.is_json_form(content) else ilthermo).from_json(content, place)
    except InputError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
        raise InputError(
            f"{place} is JSON, but not ThermoML, and not an ILThermo data set with components, "
            "dhead and data"
        ) from None
