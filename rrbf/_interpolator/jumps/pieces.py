"""Sort the nodes around a patch into pieces, on each of which the values are smooth.

A piece grows from its smoothest node. A Gaussian process through the nodes that it has predicts
the others, and the best predicted one joins if it has the value that was expected.
"""

import math
from typing import NamedTuple

import numpy as np

from ..cover.neighbours import DENSE, around
from ..cover.nodes import Nodes
from ..numerics.basis import squared_distances
from ..numerics.kernels import matern
from ..numerics.linalg import times
from ..numerics.places import Places, balls, ellipsoids
from ..numerics.products import add_rows
from ..numerics.runtime import compiled, entry_point, in_chunks
from ..numerics.tables import packed, take
from ..numerics.tuning import SIGNIFICANT

POOL, NEAR = 3, 1.5  # in stencils: the nodes that are sorted, and those whose sides count
MAX_PIECES = 3
# A value may be off by so many standard deviations of its prediction, or twice as many if exact.
SURPRISE = 4.0  # A node beside a jump joins only if the jump is as many of them,
FAR = 300.0  # or this many, if that prediction's variance is this many times the one at the jump
CONSTANT = 100.0  # added to the kernel, so that the constant term is nearly free
FREE, PADDING = -1, -2  # the labels of a node that belongs to no piece, and of no node


class Pieces(NamedTuple):
    """A table. The pieces of one patch stand together."""

    patch: np.ndarray
    pools: np.ndarray  # the nodes of all the patch's pieces, the nearest first
    mine: np.ndarray  # which of them are the piece's own


def find_pieces(
    nodes: Nodes, values: np.ndarray, noise: np.ndarray, places: Places, size: int
) -> Pieces:
    """Those that come near the patches that have several. `noise` is the variance of each value."""
    found = around(nodes, ellipsoids(places.centers, places.maps), POOL * size, DENSE)
    members, rough, slopes = packed(found.members, ~found.twin), 0 * values, 0 * nodes.points
    some = np.unique(members[members >= 0])
    slopes[some], rough[some] = _planes(nodes, values, some)
    loud = np.any((members >= 0) & (rough > SIGNIFICANT * np.sqrt(noise))[members], axis=1)
    members, places = members[loud], take(places, loud)

    offsets = (nodes.points[members] - places.centers[:, None]) * (members >= 0)[..., None]
    distances = np.linalg.norm(z := places.maps @ offsets.mT, axis=1, keepdims=True)
    y = z / distances.max(axis=2, keepdims=True, initial=0) + 1e3 * (members < 0)[:, None]
    g = np.where(members < 0, np.nan, values[members] - values[members[:, :1]])
    slope = np.nanmedian(slopes[members] + 0 * g[..., None], axis=1)  # without the padding
    trend = (offsets @ slope[..., None])[..., 0]  # it would hide a small jump
    sizes = np.abs(g) + np.abs(trend) + np.sqrt(noise[members])
    unit = np.nanmax(sizes, axis=1, keepdims=True, initial=1e-300)
    labels = np.where(members < 0, PADDING, FREE)
    data = y, (g - trend) / unit, rough[members], noise[members] / unit / unit, labels
    in_chunks(lambda a, b: [_label(*(row[k] for row in data)) for k in range(a, b)], len(g), 16)

    stray = (labels == FREE) & (distances[:, 0] < 1)
    present = labels[:, None, : int(NEAR * size)] == np.arange(MAX_PIECES)[:, None]
    divided = ~stray.any(axis=1) & (labels > 0).any(axis=1)
    row, label = np.nonzero(present.any(axis=2) & divided[:, None])
    pools = np.where(labels < 0, -1, members)[row]
    return Pieces(np.flatnonzero(loud)[row], pools, labels[row] == label[:, None])


def _planes(nodes: Nodes, values: np.ndarray, some: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope of the plane that fits the values around each of `some` nodes, and its misfit."""
    near = around(nodes, balls(nodes.points[some]), 3 * nodes.dim + 1).members
    offsets, g = nodes.points[near], (values[near] - values[some, None])[..., None]
    offsets, g = offsets - offsets.mean(axis=1, keepdims=True), g - g.mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(offsets, 1e-6) @ g  # across a line of nodes there is only rounding
    return slopes[..., 0], np.abs(g - offsets @ slopes).max(axis=(1, 2))


@entry_point
def _label(
    y: np.ndarray, g: np.ndarray, rough: np.ndarray, noise: np.ndarray, label: np.ndarray
) -> None:
    """Label the FREE nodes by piece, as far as they can be. They lie at y, in the unit ball."""
    r2, seeds = squared_distances(y, len(g)), 2 * len(y) + 1
    weights = 1 / (POOL / len(g) + r2) ** 2  # they spread over a few nodes
    unrest = times(rough, weights) / times(np.ones(len(g)), weights)
    while label.max() < MAX_PIECES - 1 and np.sum(label == FREE) >= seeds:
        _grow(r2, g, noise, np.where(label == FREE, unrest, np.inf).argmin(), seeds, label)


@compiled
def _grow(
    r2: np.ndarray, g: np.ndarray, noise: np.ndarray, seed: int, seeds: int, label: np.ndarray
) -> None:
    """Grow the next piece from the `seeds` free nodes that are nearest to the node `seed`.

    The process is conditioned on one node after another, which is Cholesky's method with pivoting.
    """
    n, noisy, miss, piece = len(g), noise[0] > 0, g.copy(), label.max() + 1
    rows, variance = np.empty((n, n)), np.empty(n)
    scale, count, jump, surprise = 1.0 * noisy, 0, np.inf, SURPRISE * (2 - noisy)
    for j in range(n):
        variance[j] = matern(np.intp(6), 0.0)[0] + CONSTANT + noise[j] + 1e-11
    while True:
        best = nearest = -1
        for j in range(n):
            if label[j] != FREE:
                continue
            if count < seeds:
                best = j if best < 0 or r2[seed, j] < r2[seed, best] else best
            elif miss[j] ** 2 < min(surprise**2 * scale * variance[j], jump**2 / 4) + 1e-18:
                best = j if best < 0 or variance[j] < variance[best] else best
            elif nearest < 0 or variance[j] < variance[nearest]:
                nearest = j
        if best < 0:
            break
        jump = np.inf
        if nearest >= 0 and miss[nearest] ** 2 > 4 * surprise**2 * scale * variance[nearest]:
            jump = abs(miss[nearest])  # the piece has met a jump, and must not step over it
            # Far from the piece, its predictions err by far more than the process expects.
            margin = FAR if variance[best] > FAR * variance[nearest] else SURPRISE
            if margin**2 * scale * variance[best] > jump**2 or abs(miss[best]) > jump / 2:
                break
        row, pivot = rows[count], math.sqrt(max(variance[best], 1e-11))
        for j in range(n):
            row[j] = matern(np.intp(6), r2[best, j])[0] + CONSTANT
        add_rows(row, -1.0, rows[:count, best], rows)
        z = miss[best] / pivot
        for j in range(n):
            row[j] /= pivot
            miss[j], variance[j] = miss[j] - z * row[j], variance[j] - row[j] ** 2
        count, label[best] = count + 1, piece
        if count > 1 and not noisy:
            scale += (z * z - scale) / min(count - 1, seeds)
