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

POOL = 3  # in stencils: the nodes that are sorted,
NEAR = 1.5  # and those whose sides count
MAX_PIECES = 3
NOISY_SURPRISE = 4.0  # a value may be off by so many standard deviations of its prediction,
EXACT_SURPRISE = 8.0  # or by so many without noise, when the process's own scale is an estimate
CLEAR_JUMP = 4.0  # a node beside a jump joins only if the jump is so many standard deviations,
FAR = 300.0  # or this many, if its prediction's variance is this many times the one at the jump
LEAST_VARIANCE = 1e-11  # of a prediction: a smaller one is rounding
CONSTANT = 100.0  # added to the kernel, so that the constant term is nearly free
FREE = -1  # the label of a node that belongs to no piece,
PADDING = -2  # and that of no node


class Pieces(NamedTuple):
    """A table. The pieces of one patch stand together."""

    patch: np.ndarray
    pools: np.ndarray  # the nodes of all the patch's pieces, the nearest first
    mine: np.ndarray  # which of them are the piece's own


def find_pieces(
    nodes: Nodes, values: np.ndarray, noise: np.ndarray, places: Places, size: int
) -> Pieces:
    """The pieces that come near each patch with a jump. `noise` is the variance of each value."""
    found = around(nodes, ellipsoids(places.centers, places.maps), POOL * size, DENSE)
    members = packed(found.members, ~found.twin)
    used = np.unique(members[members >= 0])
    slopes = np.zeros_like(nodes.points)
    misfits = np.zeros_like(values)
    slopes[used], misfits[used] = _planes(nodes, values, used)

    # A jump shows as a plane that misses its neighbours by more than the noise.
    beyond_noise = misfits > SIGNIFICANT * np.sqrt(noise)
    patch = np.flatnonzero(np.any((members >= 0) & beyond_noise[members], axis=1))
    members = members[patch]
    places = take(places, patch)
    padding = members < 0

    offsets = nodes.points[members] - places.centers[:, None]
    offsets[padding] = 0
    z = places.maps @ offsets.mT
    distances = np.linalg.norm(z, axis=1)
    y = z / distances.max(axis=1, initial=0)[:, None, None]
    y.mT[padding] = 1e3  # too far away to matter

    # The common slope is taken out of the values, since it would hide a small jump.
    g = np.where(padding, np.nan, values[members] - values[members[:, :1]])
    slope = np.nanmedian(np.where(padding[..., None], np.nan, slopes[members]), axis=1)
    trend = (offsets @ slope[..., None])[..., 0]
    sizes = np.abs(g) + np.abs(trend) + np.sqrt(noise[members])
    unit = np.nanmax(sizes, axis=1, keepdims=True, initial=0)
    unit[unit == 0] = 1  # all the values are equal
    g = (g - trend) / unit
    variances = noise[members] / unit / unit

    labels = np.where(padding, PADDING, FREE)

    def work(start: int, stop: int) -> None:
        for k in range(start, stop):
            _label(y[k], g[k], misfits[members[k]], variances[k], labels[k])

    in_chunks(work, len(patch), 16)

    all_sorted = ~np.any((labels == FREE) & (distances < 1), axis=1)
    divided = all_sorted & (labels > 0).any(axis=1)
    near_labels = labels[:, None, : int(NEAR * size)]
    comes_near = np.any(near_labels == np.arange(MAX_PIECES)[:, None], axis=2)
    row, label = np.nonzero(comes_near & divided[:, None])
    pools = np.where(labels < 0, -1, members)[row]
    return Pieces(patch[row], pools, labels[row] == label[:, None])


def _planes(nodes: Nodes, values: np.ndarray, some: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope of the plane that fits the values around each of `some` nodes, and its misfit."""
    near = around(nodes, balls(nodes.points[some]), 3 * nodes.dim + 1).members
    offsets = nodes.points[near]
    g = (values[near] - values[some, None])[..., None]
    offsets -= offsets.mean(axis=1, keepdims=True)
    g -= g.mean(axis=1, keepdims=True)
    slopes = np.linalg.pinv(offsets, 1e-6) @ g  # across a line of nodes there is only rounding
    return slopes[..., 0], np.abs(g - offsets @ slopes).max(axis=(1, 2))


@entry_point
def _label(
    y: np.ndarray, g: np.ndarray, misfits: np.ndarray, noise: np.ndarray, label: np.ndarray
) -> None:
    """Label the FREE nodes by piece, as far as they can be. They lie at y, in the unit ball."""
    r2 = squared_distances(y, len(g))
    seeds = 2 * len(y) + 1
    weights = 1 / (POOL / len(g) + r2) ** 2  # they spread over a few nodes
    roughness = times(misfits, weights) / times(np.ones(len(g)), weights)
    while label.max() < MAX_PIECES - 1 and np.sum(label == FREE) >= seeds:
        smoothest = np.where(label == FREE, roughness, np.inf).argmin()
        _grow(r2, g, noise, smoothest, seeds, label)


@compiled
def _grow(
    r2: np.ndarray, g: np.ndarray, noise: np.ndarray, seed: int, seeds: int, label: np.ndarray
) -> None:
    """Grow the next piece from the `seeds` free nodes that are nearest to the node `seed`.

    The process is conditioned on one node after another, which is Cholesky's method with pivoting.
    """
    n = len(g)
    piece = label.max() + 1
    noisy = noise[0] > 0
    surprise = NOISY_SURPRISE if noisy else EXACT_SURPRISE
    scale = 1.0 if noisy else 0.0  # of the process's variance; exact values give it as they join
    miss = g.copy()  # of each node's prediction,
    variance = np.empty(n)  # and its variance
    for j in range(n):
        variance[j] = matern(np.intp(6), 0.0)[0] + CONSTANT + noise[j] + LEAST_VARIANCE
    rows = np.empty((n, n))  # of the Cholesky factor
    count = 0
    jump = np.inf  # its height, once the piece has met one
    while True:
        best = -1  # the best predicted node that has the expected value,
        stranger = -1  # and the best predicted one that has not
        for j in range(n):
            if label[j] != FREE:
                continue
            allowed2 = min(surprise**2 * scale * variance[j], jump**2 / 4) + 1e-18
            if count < seeds:
                if best < 0 or r2[seed, j] < r2[seed, best]:
                    best = j
            elif miss[j] ** 2 < allowed2:
                if best < 0 or variance[j] < variance[best]:
                    best = j
            elif stranger < 0 or variance[j] < variance[stranger]:
                stranger = j
        if best < 0:
            return

        jump = np.inf
        if stranger >= 0 and miss[stranger] ** 2 > 4 * surprise**2 * scale * variance[stranger]:
            jump = abs(miss[stranger])
            # Far from the piece, its predictions err by far more than the process expects.
            margin = FAR if variance[best] > FAR * variance[stranger] else CLEAR_JUMP
            side_is_unsure = margin**2 * scale * variance[best] > jump**2
            if side_is_unsure or abs(miss[best]) > jump / 2:
                return

        row = rows[count]
        for j in range(n):
            row[j] = matern(np.intp(6), r2[best, j])[0] + CONSTANT
        add_rows(row, -1.0, rows[:count, best], rows)
        pivot = math.sqrt(max(variance[best], LEAST_VARIANCE))
        z = miss[best] / pivot
        for j in range(n):
            row[j] /= pivot
            miss[j] -= z * row[j]
            variance[j] -= row[j] ** 2
        label[best] = piece
        count += 1
        if count > 1 and not noisy:
            scale += (z * z - scale) / min(count - 1, seeds)  # a running mean of the latest
