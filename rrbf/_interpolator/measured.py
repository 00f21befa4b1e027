"""Fit one component of measured values: find its noise, smooth it, and split it at jumps."""

import math

import numpy as np
from scipy.special import chdtri

from .jumps.pieces import find_pieces
from .jumps.sides import Sides, gated
from .jumps.splitting import split_exact
from .layout import Layout
from .local.frame import Fit
from .local.values import usual_range
from .noise.candidates import Smoothed, best_fits, pools_of, smoothed, unsmoothed
from .noise.level import estimate, rounding_level, sharing
from .noise.observations import Observed
from .noise.posterior import Smoothing
from .noise.smoother import MAX_RISK, Noisy
from .noise.tree import smooth
from .numerics.tables import join, take
from .numerics.tuning import NEGLIGIBLE
from .rounds import interpolants

CERTAIN = 1e12  # a given level counts as so many observations, and an estimate as one stencil's
SIDE_WEIGHT = 1e3  # the trust with which noisy sides displace the patches that blur their jump
REPEATS_RISK = math.erfc(3 / math.sqrt(2))  # that the noise is above the bound that repeats give it
SPLIT_GAIN = 1.25**2  # sides must lower the mean squared leave-one-out error by this factor


def fit_noisy(layout: Layout, seen: Observed) -> tuple[Fit, Smoothing, Sides | None]:
    """The work is done on values whose usual range is 1, since it squares them."""
    middle, unit = np.median(seen.values), usual_range(seen.values) or seen.level or 1.0
    unit = max(unit, 1e-70 * np.abs(seen.values - middle).max())
    values, exact, known = (seen.values - middle) / unit, False, seen.level is not None
    if seen.level is None:
        level, exact = estimate(layout, values, seen.weights, seen.wild)
        if seen.freedom > len(values):  # the repeats say more than the neighbours do
            level, exact = seen.scatter / unit / np.sqrt(seen.freedom), False
        elif seen.freedom:  # neighbours also differ by fine detail, but repeats do not
            level = min(
                level, seen.scatter / unit / np.sqrt(chdtri(seen.freedom, 1 - REPEATS_RISK))
            )
        if (rounding := rounding_level(layout.nodes, values, layout.settings.jumps)) > level:
            level, exact, known = rounding, False, True
    else:
        level = min(seen.level / unit, 1e50)
    exact = exact or level < NEGLIGIBLE * min(1, np.sqrt(seen.weights.min()))
    # The mean of n errors that are shared is as uncertain as that of independent ones √n as large.
    shared = sharing(layout.nodes, values, seen.weights, level) if known and not exact else 1
    belief = CERTAIN if known else float(layout.settings.patch_size)
    usual = np.median(seen.weights)  # with a weight of 1, the risks have the units of the values
    data = Noisy(values, seen.weights / usual, shared * level**2 / usual, belief)
    if exact:
        fit, sides = split_exact(layout, values, interpolants(layout, values[None])[0])
        found = unsmoothed(fit)
    else:
        found, sides = _split_noisy(layout, data, smooth(layout, data))
    for field in "shift", "spread", "error", "score", "loo_error", "miss":
        found.fit.patches[field] *= unit
    found.fit.patches["shift"] += middle
    smoothing = Smoothing(layout.nodes.points, data, found, unit * level, unit, seen.shares)
    return found.fit, smoothing, sides


def _split_noisy(layout: Layout, data: Noisy, found: Smoothed) -> tuple[Smoothed, Sides | None]:
    if not layout.settings.jumps:
        return found, None
    nodes, size, leaves = layout.nodes, layout.settings.patch_size, layout.patches.places
    pieces = find_pieces(nodes, data.values, data.variance / data.weights, leaves, size)
    if not len(pieces.patch):
        return found, None
    places, (first, which) = take(leaves, pieces.patch), np.unique(pieces.patch, True, True)[1:]
    members = [pool[mine] for pool, mine in zip(pieces.pools, pieces.mine, strict=True)]
    new, sizes = smoothed(layout, data, pools_of(layout, places, members)), pieces.mine.sum(axis=1)
    # The sides must leave little but noise. The more they leave, the worse a smooth front must do.
    errors = np.bincount(which, sizes * new.risks["loo"]) / np.bincount(which, sizes)
    if (fine := (excess := errors / data.variance) < MAX_RISK).any():
        pools = [pool[pool >= 0] for pool in pieces.pools[first[fine]]]
        whole = pools_of(layout, take(places, first[fine]), pools)
        without = best_fits(layout, data, whole, whole.places.stretched).risks["loo"]
        fine[fine] = without.clip(data.variance) > SPLIT_GAIN * (errors * excess.clip(1))[fine]
    kept, sides = gated(nodes, pieces, places, fine[which], size)
    new.fit.patches["trust"] = SIDE_WEIGHT
    return join(found, take(new, kept)), sides
