"""Smoothing for noisy values.

`observations` merges repeated sites, and `level` estimates the noise. `smoother` fits one patch,
`candidates` many, and in `tree` patches of every size compete, with the models of `shortlists`.
`posterior` gives the standard errors.
"""
