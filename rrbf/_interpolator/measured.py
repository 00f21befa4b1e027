"""Fit one component of measured values: find its noise, smooth it, and split it at jumps."""

import numpy as np
from scipy.special import chdtri

from .cover.search import Cover, is_stretched
from .jumps.sides import Sides
from .jumps.splitting import after, find_pieces, gated, split_exact
from .layout import Layout
from .local.fit import Fit, picked
from .local.values import usual_range
from .noise.candidates import mixture, smoothed
from .noise.level import estimate
from .noise.observations import Observed
from .noise.pools import of_leaves
from .noise.shared import rounding_level, sharing
from .noise.smoother import Noisy
from .noise.tree import Smoothing, joined, smooth, unsmoothed
from .numerics.progress import stage
from .rounds import interpolants
from .settings import Settings

MIN_LEVEL = 1e-7  # of the values' usual range: less noise than this is lost in the fits' rounding
PRIOR_COUNT = 30.0  # an estimated level counts as this many observations in each patch,
PRIOR_COUNT_IF_GIVEN = 1e12  # and a given one as all but infinitely many
CONFIDENCE = 0.999  # of the upper bound that the repeats set on the level
MAX_ERROR_RATIO = 1.5  # of two squared leave-one-out errors that count as alike
SIDE_WEIGHT = 1e3  # the trust with which noisy sides displace the patches that blur their jump


def fit_noisy(
    layout: Layout, seen: Observed, settings: Settings, threads: int
) -> tuple[Cover, Fit, Smoothing, Sides | None]:
    """The work is done on values whose usual range is 1, since it squares them."""
    middle, unit = np.median(seen.values), usual_range(seen.values) or seen.level or 1.0
    unit = max(unit, 1e-70 * np.abs(seen.values - middle).max())
    values, exact, known = (seen.values - middle) / unit, False, seen.level is not None
    if seen.level is None:
        with stage(0.1):
            level, exact = estimate(layout, values, seen.weights, settings, threads)
        if freedom := seen.freedom.sum():
            squares = seen.freedom @ (seen.scatter / unit) ** 2
            if freedom > len(values):  # the repeats say more than the neighbours do
                level, exact = np.sqrt(squares / freedom), False
            # Neighbours also differ by detail that is too fine for them, but repeats do not.
            level = min(level, np.sqrt(squares / chdtri(freedom, CONFIDENCE)))
        if (rounding := rounding_level(layout.nodes, values, settings.jumps)) > level:
            level, exact, known = rounding, False, True
    else:
        level = min(seen.level / unit, 1e50)
    exact, sides = exact or level < MIN_LEVEL * min(1, np.sqrt(seen.weights.min())), None
    # The mean of n errors that are shared is as uncertain as that of independent ones √n as large.
    shared = sharing(layout.nodes, values, seen.weights, level) if known and not exact else 1
    belief = PRIOR_COUNT_IF_GIVEN if known else PRIOR_COUNT
    data = Noisy(layout.nodes.points, values, seen.weights, shared * level**2, belief)
    if exact:
        with stage(0.6 if settings.jumps else 1):
            (fit,) = interpolants(layout, values[None], settings, threads)
        cover, fit, sides = split_exact(layout, values, fit, settings, threads)
        smoothing = unsmoothed(data, len(fit.patches))
    else:
        with stage(0.8 if settings.jumps else 1):
            cover, fit, smoothing = smooth(layout, data, settings, threads)
        if settings.jumps:
            cover, fit, smoothing, sides = _split_noisy(
                layout, cover, fit, smoothing, settings, threads
            )
    for field in "shift", "spread", "error", "score", "loo_error", "miss":
        fit.patches[field] *= unit
    fit.patches["shift"] += middle
    return cover, fit, smoothing._replace(level=unit * level, unit=unit, shares=seen.shares), sides


def _split_noisy(
    layout: Layout, cover: Cover, fit: Fit, smoothing: Smoothing, settings: Settings, threads: int
) -> tuple[Cover, Fit, Smoothing, Sides | None]:
    data, size, leaves = smoothing.data, settings.patch_size, layout.cover
    noise, everywhere = data.variance / data.weights, np.arange(len(leaves.centers))
    pieces = find_pieces(layout, data.values, noise, everywhere, size, threads)
    if not len(pieces.patch):
        return cover, fit, smoothing, None
    patch = pieces.patch
    pools = of_leaves(layout, patch, pieces.rows)
    found = smoothed(data, pools, pools.frames, settings, threads)
    loss = found.risks["loo"][:, 0].reshape(len(patch), -1)
    *_, new, risks = found.only(loss.argmin(axis=1) + loss.shape[1] * np.arange(len(patch)))
    # The sides together must leave no more than noise, and a smooth front must leave more.
    first, which = np.unique(patch, return_index=True, return_inverse=True)[1:]
    errors = np.bincount(which, risks["loo"][:, 0]) / np.bincount(which, pools.sizes)
    quiet = np.flatnonzero(errors < MAX_ERROR_RATIO * data.variance)
    fine = np.zeros(len(first), bool)
    if len(quiet):
        whole = of_leaves(layout, patch[first[quiet]], pieces.pools[first[quiet]])
        smooth = mixture(data, whole, is_stretched(whole.maps), settings, threads)
        fine[quiet] = smooth.unit > MAX_ERROR_RATIO * errors[quiet]
    kept, sides = gated(layout, pieces, fine[which], size)
    if not len(kept):
        return cover, fit, smoothing, None
    new, pools = picked([new], kept), pools.only(kept)
    new.patches["trust"] = SIDE_WEIGHT
    added = Smoothing(
        data, np.cumsum(pools.sizes) - pools.sizes, pools.sizes, pools.members, risks[kept]
    )
    parts = [(fit, cover.centers, cover.maps, smoothing), (new, pools.centers, pools.maps, added)]
    return *joined(parts, data, cover.heap.boxes[1]), after(len(cover.centers), sides)
