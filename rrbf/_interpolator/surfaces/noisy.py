"""Fit one component of measured values: find its noise, smooth it, and split it at jumps."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..jumps.pieces import Pieces, find_pieces
from ..jumps.sides import Sides, gated
from ..jumps.splitting import split_exact
from ..local.frame import Fit
from ..local.values import usual_range
from ..noise.candidates import Smoothed, best_fits, pools_of, smoothed, unsmoothed
from ..noise.level import estimate, rounding_level, sharing
from ..noise.observations import Observed
from ..noise.posterior import Smoothing
from ..noise.smoother import MAX_RISK, Noisy
from ..noise.tree import smooth
from ..numerics.places import Places
from ..numerics.tables import join, take
from ..numerics.tuning import NEGLIGIBLE
from ..rounds.layout import Layout
from ..rounds.schedule import interpolants

CERTAIN = 1e12  # a given level counts as so many observations, and an estimate as one stencil's
SIDE_WEIGHT = 1e3  # the trust with which noisy sides displace the patches that blur their jump
REPEATS_RISK = math.erfc(3 / math.sqrt(2))  # that the noise is above the bound that repeats give it
SPLIT_GAIN = 1.25**2  # sides must lower the mean squared leave-one-out error by this factor
LARGEST_VALUE = 1e70  # in the unit of the work: larger values would overflow when squared twice,
LARGEST_LEVEL = 1e50  # and so would a larger noise


class _Noise(NamedTuple):
    level: float  # the standard deviation of a value whose weight is 1
    known: bool  # whether it was given, or follows from rounding; else it is an estimate
    exact: bool  # whether the values are better interpolated than smoothed


def fit_noisy(layout: Layout, seen: Observed) -> tuple[Fit, Smoothing, Sides | None]:
    """The smoothing fits of one component, what their errors need, and the sides of any jumps."""
    # The work is done on values whose usual range is 1, since it squares them.
    middle = np.median(seen.values)
    unit = usual_range(seen.values) or seen.level or 1.0
    unit = max(unit, np.abs(seen.values - middle).max() / LARGEST_VALUE)
    values = (seen.values - middle) / unit

    noise = _noise_of(layout, seen, values, unit)
    exact = noise.exact or noise.level < NEGLIGIBLE * min(1, np.sqrt(seen.weights.min()))
    variance = noise.level**2
    if noise.known and not exact:
        # The mean of n shared errors is as uncertain as that of independent ones √n times as large.
        variance *= sharing(layout.nodes, values, seen.weights, noise.level)
    belief = CERTAIN if noise.known else float(layout.settings.patch_size)
    usual = np.median(seen.weights)  # with a weight of 1, the risks have the units of the values
    data = Noisy(values, seen.weights / usual, variance / usual, belief)

    if exact:
        (fit,) = interpolants(layout, values[None])
        fit, sides = split_exact(layout, values, fit)
        found = unsmoothed(fit)
    else:
        found, sides = _split_noisy(layout, data, smooth(layout, data))

    for field in "shift", "spread", "error", "score", "loo_error", "miss":
        found.fit.patches[field] *= unit
    found.fit.patches["shift"] += middle
    smoothing = Smoothing(layout.nodes.points, data, found, unit * noise.level, unit, seen.shares)
    return found.fit, smoothing, sides


def _noise_of(layout: Layout, seen: Observed, values: np.ndarray, unit: float) -> _Noise:
    """The noise of `values`, which are those of `seen` in this `unit`."""
    if seen.level is not None:
        return _Noise(min(seen.level / unit, LARGEST_LEVEL), known=True, exact=False)

    level, exact = estimate(layout, values, seen.weights, seen.wild)
    if seen.freedom > len(values):  # repeated rows say more than the neighbours do
        level = seen.scatter / unit / np.sqrt(seen.freedom)
        exact = False
    elif seen.freedom:  # neighbours also differ by fine detail, but repeats do not
        upper_bound = seen.scatter / unit / np.sqrt(chdtri(seen.freedom, 1 - REPEATS_RISK))
        level = min(level, upper_bound)

    rounding = rounding_level(layout.nodes, values, layout.settings.jumps)
    if rounding > level:
        return _Noise(rounding, known=True, exact=False)
    return _Noise(level, known=False, exact=exact)


def _split_noisy(layout: Layout, data: Noisy, found: Smoothed) -> tuple[Smoothed, Sides | None]:
    """Add a smoothing fit for each side of a jump, where the sides beat one fit across it."""
    if not layout.settings.jumps:
        return found, None
    size = layout.settings.patch_size
    leaves = layout.patches.places
    pieces = find_pieces(layout.nodes, data.values, data.variance / data.weights, leaves, size)
    if not len(pieces.patch):
        return found, None
    places = take(leaves, pieces.patch)
    members = [pool[mine] for pool, mine in zip(pieces.pools, pieces.mine, strict=True)]
    by_side = smoothed(layout, data, pools_of(layout, places, members))
    worthwhile = _sides_are_better(layout, data, pieces, places, by_side)
    kept, sides = gated(layout.nodes, pieces, places, worthwhile, size)
    by_side.fit.patches["trust"] = SIDE_WEIGHT
    return join(found, take(by_side, kept)), sides


def _sides_are_better(
    layout: Layout, data: Noisy, pieces: Pieces, places: Places, by_side: Smoothed
) -> np.ndarray:
    """For each piece, whether its patch is fitted clearly better by sides than as a whole.

    The sides must leave little but noise. The more they leave, the worse the whole must do.
    """
    _, first_piece, patch = np.unique(pieces.patch, return_index=True, return_inverse=True)
    sizes = pieces.mine.sum(axis=1)
    errors = np.bincount(patch, sizes * by_side.risks["loo"]) / np.bincount(patch, sizes)
    excess = errors / data.variance
    better = excess < MAX_RISK
    if better.any():
        members = [pool[pool >= 0] for pool in pieces.pools[first_piece[better]]]
        whole = pools_of(layout, take(places, first_piece[better]), members)
        as_a_whole = best_fits(layout, data, whole, whole.places.stretched).risks["loo"]
        needed = SPLIT_GAIN * (errors * excess.clip(1))[better]
        better[better] = as_a_whole.clip(data.variance) > needed
    return better[patch]
