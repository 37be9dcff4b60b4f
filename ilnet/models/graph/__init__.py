"""A network that passes messages over the graphs of the cation, the anion and the solute."""

from ilnet.models.graph.model import GraphNetwork

__all__ = ["GraphNetwork"]
