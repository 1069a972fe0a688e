"""Automatic differentiation: a model is written once in NumPy, recorded, and replayed compiled."""
