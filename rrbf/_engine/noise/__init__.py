"""Smoothing for noisy values.

`level` estimates the noise. `smoother` fits one patch, `candidates` many, and in `tree` patches of
every size compete, with the models of `shortlists`. `fitting` runs those in turn, and `posterior`
gives the standard errors.
"""
