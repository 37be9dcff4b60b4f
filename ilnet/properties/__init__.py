"""Thermal conductivity and speed of sound, as batched and differentiable torch models.

`equations` holds the papers' formulas on bare tensors. A `Correlation` joins one of them to its
coefficients and its range, `regression` fits those, and `methods` lists the ones that ship.
"""
