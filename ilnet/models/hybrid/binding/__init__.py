"""The hybrid's chemical part: one site that binds the gas, on top of the physical curve."""
