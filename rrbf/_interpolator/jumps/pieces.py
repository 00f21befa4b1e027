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
from ..numerics.linalg import assign
from ..numerics.places import Places, balls, ellipsoids
from ..numerics.products import add_rows
from ..numerics.runtime import compiled, compiled_in_place, entry_point, in_chunks
from ..numerics.tables import packed, take

POOL, NEAR = 3, 1.5  # in stencils: the nodes that are sorted, and those whose sides count
MAX_PIECES = 3
MIN_ROUGHNESS = 3.0  # in standard deviations: less roughness than this is the noise's
SURPRISE = 8.0, 4.0  # how many standard deviations a value may be off: if exact, and if noisy
POWER = 4.0  # a node joins only if the jump is this many standard deviations of its prediction
FAR = 300.0  # or this many, if that prediction's variance is this many times the one at the jump
MEMORY = 0.2  # the weight of the latest node in the running scale of the errors
CONSTANT = 100.0  # added to the kernel, so that the constant term is nearly free
NONE = -1  # the label of a node that belongs to no piece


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
    loud = np.any((members >= 0) & (rough > MIN_ROUGHNESS * np.sqrt(noise))[members], axis=1)
    members, places = members[loud], take(places, loud)

    offsets = (nodes.points[members] - places.centers[:, None]) * (members >= 0)[..., None]
    distances = np.linalg.norm(z := places.maps @ offsets.mT, axis=1, keepdims=True)
    y = z / distances.max(axis=2, keepdims=True, initial=0) + 1e3 * (members < 0)[:, None]
    g = np.where(members < 0, np.nan, values[members] - values[members[:, :1]])
    slope = np.nanmedian(slopes[members] + 0 * g[..., None], axis=1)  # without the padding
    trend = (offsets @ slope[..., None])[..., 0]  # it would hide a small jump
    sizes = np.abs(g) + np.abs(trend) + np.sqrt(noise[members])
    unit = np.nanmax(sizes, axis=1, keepdims=True, initial=1e-300)
    labels = members.copy()
    data = y, (g - trend) / unit, rough[members], noise[members] / unit / unit, labels
    in_chunks(lambda a, b: [_label(*(row[k] for row in data)) for k in range(a, b)], len(g), 16)

    stray = (labels == NONE) & (distances[:, 0] < 1) & (members >= 0)
    present = labels[:, None, : int(NEAR * size)] == np.arange(MAX_PIECES)[:, None]
    divided = ~stray.any(axis=1) & (labels > 0).any(axis=1)
    row, label = np.nonzero(present.any(axis=2) & divided[:, None])
    pools = np.where(labels == NONE, -1, members)[row]
    return Pieces(np.flatnonzero(loud)[row], pools, labels[row] == label[:, None])


def _planes(nodes: Nodes, values: np.ndarray, some: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope of the plane that fits the values around each of `some` nodes, and its misfit."""
    near = around(nodes, balls(nodes.points[some]), 3 * nodes.dim + 1).members
    offsets, g = nodes.points[near], (values[near] - values[some, None])[..., None]
    offsets, g = offsets - offsets.mean(axis=1, keepdims=True), g - g.mean(axis=1, keepdims=True)
    gram = offsets.mT @ offsets
    gram += 1e-12 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(nodes.dim)  # on a line
    slopes = np.linalg.solve(gram, offsets.mT @ g)
    return slopes[..., 0], np.abs(g - offsets @ slopes).max(axis=(1, 2))


@entry_point
def _label(
    y: np.ndarray, g: np.ndarray, rough: np.ndarray, noise: np.ndarray, label: np.ndarray
) -> None:
    """The piece of each of the nodes y, (d, n) in the unit ball. NaN stands for no node."""
    n, seeds, pieces = len(g), 2 * len(y) + 1, 0
    r2, free, misses = squared_distances(y, n), np.empty(n, np.bool_), np.empty((MAX_PIECES, n))
    for j in range(n):
        free[j], label[j] = not math.isnan(g[j]), NONE
    while pieces < MAX_PIECES and free.sum() >= seeds:
        assign(misses[pieces], 1.0, r2[_seed(r2, rough, free)])
        _grow(r2, g, noise, free, seeds, misses[pieces])
        pieces += 1
    for j in range(n):  # a straggler joins a piece that is clearly the nearest
        for k in range(pieces):
            others = np.inf
            for other in range(pieces):
                others = min(others, misses[other, j] if other != k else np.inf)
            if misses[k, j] < 0 or (free[j] and POWER * misses[k, j] < others < np.inf):
                label[j] = k


@compiled_in_place
def _seed(r2: np.ndarray, rough: np.ndarray, free: np.ndarray) -> int:
    """The free node in the smoothest place."""
    best, calmest = 0, np.inf
    for j in range(len(free)):
        row, near, total = r2[j], 0.0, 0.0
        for k in range(len(row) if free[j] else 0):
            weight = 1 / (0.02 + row[k]) ** 2
            near, total = near + weight * rough[k], total + weight
        if near < calmest * total:
            best, calmest = j, near / total
    return best


@compiled
def _grow(
    r2: np.ndarray, g: np.ndarray, noise: np.ndarray, free: np.ndarray, seeds: int, out: np.ndarray
) -> None:
    """Grow a piece from the `seeds` free nodes with the least entries in `out`.

    Then `out` holds -1 at its nodes, and by how much it misses the others. The process is
    conditioned on one node after another, which is Cholesky's method with pivoting.
    """
    n, noisy = len(g), noise[0] > 0
    rows = np.empty((n, n))
    miss, variance, taken = g.copy(), np.empty(n), np.zeros(n, np.bool_)
    scale, count, jump, surprise = 1.0 * noisy, 0, np.inf, SURPRISE[1] if noisy else SURPRISE[0]
    for j in range(n):
        variance[j] = matern(np.intp(6), 0.0)[0] + CONSTANT + noise[j] + 1e-11
    while True:
        best = nearest = -1
        for j in range(n):
            if not free[j]:
                continue
            if count < seeds:
                best = j if best < 0 or out[j] < out[best] else best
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
            margin = FAR if variance[best] > FAR * variance[nearest] else POWER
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
        count, free[best], taken[best] = count + 1, False, True
        if count > 1 and not noisy:
            scale += max(MEMORY, 1 / (count - 1)) * (z * z - scale)
    for j in range(n):
        out[j] = -1.0 if taken[j] else abs(miss[j])
