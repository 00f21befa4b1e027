"""Measurements. Run one from the root of the clone, as in: python -m benchmarks.accuracy."""
