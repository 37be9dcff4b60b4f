"""What a ranking's viscosity is worth, in a liquid that binds the gas."""

from collections.abc import Sequence

from ilnet.caveats import Caveat, Code, caveats_of
from ilnet.chemistry import Gas, Liquid
from ilnet.chemistry.reactivity import site_of


def viscosity_caveats(gases: Sequence[Gas], liquids: Sequence[Liquid]) -> list[Caveat]:
    """Of each liquid that reacts with any of `gases`. Its viscosity is known only without them."""
    sites = [[site for gas in gases if (site := site_of(gas, liquid))] for liquid in liquids]
    thickens = [any(site.thickens for site in own) for own in sites]
    stays = [bool(own) and not does for own, does in zip(sites, thickens, strict=True)]
    return caveats_of({Code.FRESH_VISCOSITY: stays, Code.THICKENS: thickens})
