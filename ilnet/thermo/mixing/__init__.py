"""Mixing rules: each gives a binary mixture's θ, b and c from those of its components."""
