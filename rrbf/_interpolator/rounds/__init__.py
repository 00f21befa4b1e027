"""Fit all the patches of a cover, and then give the poor ones further chances.

`layout` holds the cover that the components share. `schedule` lists the rounds: `selection` says
which patches each is for, and `offers` which stencils it tries. At the end, `spikes` finds the fits
that leave their values' range, and `second_opinion` tests them. `fixed` replaces all of this for a
kernel that the caller has chosen.
"""
