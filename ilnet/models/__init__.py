"""Models of solubility, the file that stores them, and prediction from it."""
