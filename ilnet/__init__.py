"""Gas solubility, consistency tests and properties of ionic liquids."""

__version__ = "0.1.0"
