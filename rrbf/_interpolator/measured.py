"""Fit one component of measured values: find its noise, smooth it, and split it at jumps."""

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
from .noise.smoother import Noisy
from .noise.tree import MAX_RISK, smooth
from .numerics.tables import join, take
from .rounds import interpolants

MIN_LEVEL = 1e-7  # of the values' usual range: less noise than this is lost in the fits' rounding
PRIOR_COUNT = 30.0  # an estimated level counts as this many observations in each patch,
PRIOR_COUNT_IF_GIVEN = 1e12  # and a given one as all but infinitely many
CONFIDENCE = 0.999  # of the upper bound that the repeats set on the level
MIN_GAIN = 1.5  # of the sides of a jump, in the squared leave-one-out error
SIDE_WEIGHT = 1e3  # the trust with which noisy sides displace the patches that blur their jump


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
            level = min(level, seen.scatter / unit / np.sqrt(chdtri(seen.freedom, CONFIDENCE)))
        if (rounding := rounding_level(layout.nodes, values, layout.settings.jumps)) > level:
            level, exact, known = rounding, False, True
    else:
        level = min(seen.level / unit, 1e50)
    exact = exact or level < MIN_LEVEL * min(1, np.sqrt(seen.weights.min()))
    # The mean of n errors that are shared is as uncertain as that of independent ones √n as large.
    shared = sharing(layout.nodes, values, seen.weights, level) if known and not exact else 1
    belief = PRIOR_COUNT_IF_GIVEN if known else PRIOR_COUNT
    data = Noisy(values, seen.weights, shared * level**2, belief)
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
        fine[fine] = without.clip(data.variance) > MIN_GAIN * (errors * excess.clip(1))[fine]
    kept, sides = gated(nodes, pieces, places, fine[which], size)
    new.fit.patches["trust"] = SIDE_WEIGHT
    return join(found, take(new, kept)), sides
