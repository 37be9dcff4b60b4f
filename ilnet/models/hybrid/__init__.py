"""The hybrid model: a thermodynamic curve whose coefficients a Gaussian process predicts."""

from ilnet.models.hybrid.model import Hybrid

__all__ = ["Hybrid"]
