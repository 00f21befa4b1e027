"""Smoothing for noisy values.

`outliers` finds gross errors, `observations` merges repeated sites, and `level` estimates the
noise. `smoother` fits one patch, `candidates` tries several metrics, and in `tree` patches of every
size compete. `posterior` gives the standard errors.
"""
