"""Batched numerical methods that know nothing of chemistry."""
