"""Offer each poor patch a fit with several sides, and keep it where it is far better."""

import numpy as np
from scipy.spatial import cKDTree

from ..cover.nodes import Nodes
from ..local.contest import GOOD_ENOUGH
from ..local.fit import Stencils, set_trust
from ..local.frame import Fit
from ..local.values import usual_range
from ..numerics.places import ellipsoids
from ..numerics.tables import join, packed, take
from ..numerics.tuning import NEGLIGIBLE
from ..rounds.layout import Layout
from .pieces import Pieces, find_pieces
from .sides import Sides, gated, with_kinks

MIN_GAIN = 5.0  # a patch is split if the error of each side is this many times below its own
MIN_CONTOURS = 4  # values with fewer levels are steps, however their nodes lie
THIN = 0.3  # a node is on a line if its neighbours' width is below this share of their length
TOUCHING = 0.15  # a side with a smaller share of a patch's nodes only touches it


def split_exact(layout: Layout, values: np.ndarray, fit: Fit) -> tuple[Fit, Sides | None]:
    """The fit with sides in place of the patches that hold a jump, and those sides' gates."""
    if not layout.settings.jumps:
        return fit, None
    nodes = layout.nodes
    size = layout.settings.patch_size
    score = fit.patches["score"]
    tried = np.flatnonzero(score > GOOD_ENOUGH * fit.patches["spread"])
    if not len(tried):
        return fit, None
    pieces = find_pieces(nodes, values, np.zeros_like(values), take(fit.places, tried), size)
    patch = tried[pieces.patch]  # of each piece
    if not len(patch):
        return fit, None
    places = ellipsoids(fit.places.centers[patch], fit.places.maps[patch])
    stencils = Stencils(places, packed(pieces.pools, pieces.mine)[:, :size])
    (new,) = layout.contest(values[None], stencils)

    # A side that only touches the patch is scored far beyond its nodes, so any gain will do.
    touching = pieces.mine[:, :size].mean(axis=1) < TOUCHING
    gains = np.where(touching, 1, MIN_GAIN) * new.patches["score"] < score[patch]
    unfit = ~gains | _are_contours(nodes, values, pieces)
    # The tail of a front is fitted far better in two pieces, but it holds no jump worth the name.
    lone = np.bincount(patch)[patch] == 1
    worthwhile = lone | (score[patch] > NEGLIGIBLE * usual_range(values))
    fine = worthwhile & ~np.isin(patch, patch[unfit])

    kept, sides = gated(nodes, pieces, places, fine, size)
    whole = np.setdiff1d(np.arange(len(score)), patch[kept])
    fit = set_trust(join(take(fit, whole), take(new, kept)), values)
    return fit, with_kinks(nodes, fit, sides) if sides else None


def _are_contours(nodes: Nodes, values: np.ndarray, pieces: Pieces) -> np.ndarray:
    """Whether each piece is a mere contour line. Its fit is exact, but it is no side of a jump.

    Its values are equal, as on a plateau. But a plateau has nodes whose neighbours spread out in
    every direction, and values with very few levels are steps in any case.
    """
    own = np.where(pieces.mine, values[pieces.pools], np.nan)
    level = np.nanmin(own, axis=1) == np.nanmax(own, axis=1)
    if nodes.dim == 1 or not level.any() or len(np.unique(values)) < MIN_CONTOURS:
        return np.zeros(len(level), bool)
    members = packed(pieces.pools, pieces.mine)
    lines = np.zeros(len(level), bool)
    for k in np.flatnonzero(level):
        x = nodes.points[members[k][members[k] >= 0]]
        near = cKDTree(x).query(x, min(len(x), 2 * nodes.dim + 1))[1].reshape(len(x), -1)
        widths = np.linalg.svdvals(x[near] - x[:, None])
        lines[k] = np.mean(widths[:, -1] <= THIN * widths[:, 0]) > 1 / 2
    return lines
