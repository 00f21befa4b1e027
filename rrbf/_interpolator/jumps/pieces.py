"""Sort the nodes around a patch into pieces, on each of which the values are smooth.

A piece grows from its smoothest node. A Gaussian process through the nodes that it has predicts
the others, and the best predicted one joins if it has the value that was expected.
"""

import math

import numpy as np

from ..cover.neighbours import Nodes, around
from ..cover.search import balls
from ..numerics.basis import squared_distances
from ..numerics.kernels import MATERN, Kernel, profile
from ..numerics.products import subtract_rows
from ..numerics.runtime import compiled, compiled_in_place, entry_point, in_chunks

MAX_PIECES = 3  # pieces
SURPRISE = 8.0, 4.0  # how many standard deviations a value may be off: if exact, and if noisy
POWER = 4.0  # a node joins only if the jump is this many standard deviations of its prediction
FAR = 300.0  # or this many, if that prediction's variance is this many times the one at the jump
MEMORY = 0.2  # the weight of the latest node in the running scale of the errors
NONE = -1  # the label of a node that belongs to no piece


def planes(
    nodes: Nodes, values: np.ndarray, some: np.ndarray, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """The slope of the plane that fits the values around each of `some` nodes, and its misfit."""
    x, dim = nodes.points[some], nodes.points.shape[1]
    near = around(nodes, x, balls(np.ones(len(x)), dim), 3 * dim + 1, 0, threads).members
    offsets, g = nodes.points[near] - x[:, None], (values[near] - values[some, None])[..., None]
    offsets, g = offsets - offsets.mean(axis=1, keepdims=True), g - g.mean(axis=1, keepdims=True)
    gram = offsets.mT @ offsets
    gram += 1e-12 * np.trace(gram, axis1=1, axis2=2)[:, None, None] * np.eye(dim)  # on one line
    slopes = np.linalg.solve(gram, offsets.mT @ g)
    return slopes[..., 0], np.abs(g - offsets @ slopes).max(axis=(1, 2))


def labels_of(
    y: np.ndarray, g: np.ndarray, rough: np.ndarray, noise: np.ndarray, threads: int
) -> np.ndarray:
    """The piece of each node. A row of nodes, y (d, n) in the unit ball, has values with `noise`.

    A NaN value pads a row.
    """
    labels = np.full(g.shape, NONE)
    in_chunks(lambda *span: _label(y, g, rough, noise, labels, *span), len(g), 16, threads)
    return labels


@entry_point
def _label(
    y: np.ndarray,
    g: np.ndarray,
    rough: np.ndarray,
    noise: np.ndarray,
    labels: np.ndarray,
    start: int,
    stop: int,
) -> None:
    for i in range(start, stop):
        n, label, seeds = g.shape[1], labels[i], 2 * y.shape[1] + 1
        r2, free, misses = (
            squared_distances(y[i], n),
            np.empty(n, np.bool_),
            np.empty((MAX_PIECES, n)),
        )
        for j in range(n):
            free[j] = not math.isnan(g[i, j])
        pieces = 0
        while pieces < MAX_PIECES and _seed(r2, rough[i], free, seeds, misses[pieces]):
            _grow(r2, g[i], noise[i], free, seeds, misses[pieces])
            for j in range(n):
                label[j] = pieces if misses[pieces, j] < 0 else label[j]
            pieces += 1
        for j in range(n if pieces > 1 else 0):  # a straggler joins a piece that is clearly nearest
            for k in range(pieces if free[j] else 0):
                others = np.inf
                for other in range(pieces):
                    others = min(others, misses[other, j] if other != k else np.inf)
                label[j] = k if POWER * misses[k, j] < others else label[j]


@compiled_in_place
def _seed(r2: np.ndarray, rough: np.ndarray, free: np.ndarray, least: int, out: np.ndarray) -> bool:
    """Write the squared distances from the free node in the smoothest place, if enough are free."""
    best, count, calmest = 0, 0, np.inf
    for j in range(len(free)):
        row, near, total = r2[j], 0.0, 0.0
        for k in range(len(row) if free[j] else 0):
            weight = 1 / (0.02 + row[k]) ** 2
            near, total = near + weight * rough[k], total + weight
        count += free[j]
        if free[j] and near < calmest * total:
            best, calmest = j, near / total
    for j in range(len(free)):
        out[j] = r2[best, j]
    return count >= least


@compiled
def _grow(
    r2: np.ndarray, g: np.ndarray, noise: np.ndarray, free: np.ndarray, seeds: int, out: np.ndarray
) -> None:
    """Grow a piece from the `seeds` free nodes with the least entries in `out`.

    Then `out` holds -1 at its nodes, and by how much it misses the others. The process is
    conditioned on one node after another, which is Cholesky's method with pivoting.
    """
    n, noisy = len(g), noise[0] > 0
    rows, weights, phi = np.empty((n, n)), np.empty(n), np.empty((3, n))
    miss, variance, taken = g.copy(), np.full(n, 115.0), np.zeros(n, np.bool_)
    scale, count, jump, surprise = 1.0 * noisy, 0, np.inf, SURPRISE[1] if noisy else SURPRISE[0]
    for j in range(n):
        variance[j] += noise[j] + 1e-11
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
        profile(Kernel(MATERN, 6, 0.0, 0, 0, 0.0), 1.0, r2[best], phi)
        row, pivot = rows[count], math.sqrt(max(variance[best], 1e-11))
        for j in range(n):
            row[j] = phi[0, j] + 100.0
        for k in range(count):
            weights[k] = rows[k, best]
        subtract_rows(row, weights[:count], rows)
        z = miss[best] / pivot
        for j in range(n):
            row[j] /= pivot
            miss[j], variance[j] = miss[j] - z * row[j], variance[j] - row[j] ** 2
        count, free[best], taken[best] = count + 1, False, True
        if count > 1 and not noisy:
            scale += max(MEMORY, 1 / (count - 1)) * (z * z - scale)
    for j in range(n):
        out[j] = -1.0 if taken[j] else abs(miss[j])
