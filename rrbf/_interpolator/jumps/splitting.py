"""Offer each poor patch a fit with several sides, and keep it where it is far better."""

import numpy as np

from ..cover.nodes import Nodes
from ..layout import Layout
from ..local.contest import GOOD_ENOUGH
from ..local.fit import Stencils, fit_patches, set_trust
from ..local.frame import Fit
from ..local.values import usual_range
from ..numerics.places import Places, ellipsoids
from ..numerics.tables import join, packed, take
from ..numerics.tuning import NEGLIGIBLE
from .pieces import NEAR, find_pieces
from .sides import Sides, gated, with_kinks

MIN_GAIN = 5.0  # a patch is split if the error of each side is this many times below its own


def split_exact(layout: Layout, values: np.ndarray, fit: Fit) -> tuple[Fit, Sides | None]:
    if not layout.settings.jumps:
        return fit, None
    nodes, size, score = layout.nodes, layout.settings.patch_size, fit.patches["score"]
    # A quotient can hide a stray node from the other side, so a poor patch's neighbours count too.
    poor, beside = score > GOOD_ENOUGH * fit.patches["spread"], np.zeros(len(values) + 1, bool)
    beside[layout.patches.inner[poor]], beside[-1] = True, False
    if not len(tried := np.flatnonzero(poor | beside[layout.patches.stencils].any(axis=1))):
        return fit, None
    pieces = find_pieces(nodes, values, 0 * values, take(fit.places, tried), size)
    if not len(patch := tried[pieces.patch]):
        return fit, None
    places = ellipsoids(fit.places.centers[patch], fit.places.maps[patch])
    stencils, near = Stencils(places, packed(pieces.pools, pieces.mine)[:, :size]), int(NEAR * size)
    walls = _borders(nodes, places, pieces.pools[:, :near], pieces.mine[:, :near])
    (new,) = fit_patches(nodes, values[None], stencils, layout.settings.models, walls=walls)

    fine = ~np.isin(patch, patch[~(MIN_GAIN * new.patches["score"] < score[patch])])
    # The tail of a front is fitted far better in two pieces, but it holds no jump worth the name.
    fine &= (np.bincount(patch)[patch] == 1) | (score[patch] > NEGLIGIBLE * usual_range(values))
    kept, sides = gated(nodes, pieces, places, fine, size)
    fit = join(take(fit, np.setdiff1d(np.arange(len(score)), patch[kept])), take(new, kept))
    return set_trust(fit, values), sides and with_kinks(nodes, fit, sides)


def _borders(nodes: Nodes, places: Places, pools: np.ndarray, mine: np.ndarray) -> np.ndarray:
    """For each piece, a plane beyond which it is not used, and so its error does not count.

    It stands halfway to the other pieces, and has all the piece's own nodes behind it.
    """
    x, others = nodes.points[pools], (pools >= 0) & ~mine
    towards = others / np.maximum(others.sum(axis=1), 1)[:, None] - mine / mine.sum(axis=1)[:, None]
    towards *= others.any(axis=1, keepdims=True)
    normals = towards[:, None] @ x @ places.maps.mT @ places.maps
    heights = np.sum(x * normals, axis=2)
    last = heights.max(axis=1, where=mine, initial=-1e200)
    first = heights.min(axis=1, where=others, initial=1e200)
    return np.column_stack([normals[:, 0], -np.maximum(last, (last + first) / 2)])
