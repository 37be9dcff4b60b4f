"""Fit an equation of state to P-T-x data, and test the data for thermodynamic consistency."""

from ilnet.consistency.checking import check
from ilnet.consistency.result import CheckResult

__all__ = ["CheckResult", "check"]
