"""The points at which a patch's candidate fits are examined, and how much each of them counts."""

import math
from functools import cache

import numpy as np

from ..numerics.jets import dimension, mapped
from ..numerics.runtime import compiled, compiled_in_place

PROBES = {1: 48, 2: 48, 3: 96}
FADING = 0.23  # how far beyond the nodes' hull a probe still counts, in radii of the probes' ball
BEYOND_NODES = 1.1  # that ball reaches at most this many times as far as the stencil's nodes
LINK = 1.5  # nodes form a line if gap < LINK × the mean distance from a probe to its nearest node


@cache
def points_in_ball(dim: int, count: int) -> np.ndarray:
    """Evenly spread points of the unit ball, from Roberts's additive recurrence."""
    steps = {1: 1.6180339887, 2: 1.3247179572, 3: 1.2207440846}[dim] ** -np.arange(1.0, dim + 1)
    cube = 2 * ((0.5 + np.outer(np.arange(3 * count), steps)) % 1) - 1
    return cube[np.linalg.norm(cube, axis=1) < 1][:count]


@compiled_in_place
def probe_radius(
    nodes: np.ndarray, members: np.ndarray, center: np.ndarray, to_ball: np.ndarray
) -> float:
    """In radii of the patch. Where the nodes are few, a patch is far larger than their hull."""
    farthest = 0.0
    for j in members:
        z2 = 0.0
        for a in range(dimension(center)):
            z2 += mapped(to_ball, a, nodes[j], center) ** 2
        farthest = max(farthest, z2)
    return min(1.0, BEYOND_NODES * math.sqrt(farthest)) or 1.0


@compiled
def probe_weights(
    pattern: np.ndarray, walls: np.ndarray, radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """Weights that sum to 1 and fall off like the blend's, and their fading beyond the nodes' hull.

    The probes are `radius` times the `pattern`, in the patch's unit ball. There a point z is
    walls[k] · (z, 1) beyond face k of the hull.
    """
    weights, fading = np.empty(len(pattern)), np.empty(len(pattern))
    total, dim = 0.0, pattern.shape[1]
    for i in range(len(pattern)):
        r2 = beyond2 = 0.0
        for a in range(dim):
            r2 += (radius * pattern[i, a]) ** 2
        for k in range(len(walls)):
            beyond = walls[k, dim] / radius
            for a in range(dim):
                beyond += walls[k, a] * pattern[i, a]
            beyond2 += max(beyond, 0.0) ** 2
        fading[i] = 1 / (1 + min(beyond2, 1e6) / FADING**2) ** 6
        weights[i] = (1 - math.sqrt(r2)) ** 4 * fading[i]
        total += weights[i]
    for i in range(len(pattern)):
        weights[i] /= total
    return weights, fading


@compiled
def with_slopes(weights: np.ndarray, r2: np.ndarray) -> np.ndarray:
    """Weights under which the error's slope counts as well as the error.

    An interpolant has no error at a node, so an error e at the distance d from one is a mean slope
    of e/d. That is multiplied by the probes' RMS distance, to give it the units of a value.
    """
    nearest, mean = _nearest(r2), 0.0
    for i in range(len(weights)):
        mean += weights[i] * nearest[i]
    for i in range(len(weights)):  # divided by 3, they sum to about 1 on even nodes
        nearest[i] = weights[i] * (1 + mean / (nearest[i] + 1e-3 * mean)) / 3
    return nearest


@compiled
def lines_among(r2: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A row of zeros and ones for each *line*: a chain of nodes whose gaps are unusually short.

    It may be a stretch of a track or of a mesh line, a clump, or a pair of close nodes.
    """
    n, nearest, link = len(r2), _nearest(r2), 0.0
    for i in range(len(weights)):
        link += LINK * weights[i] * math.sqrt(nearest[i])
    lines, queue = np.zeros((n // 2, n)), np.arange(n)
    count = done = found = 0
    while found < n:  # a search by breadth, which has reached queue[:found]
        start, found = found, found + 1
        while done < found:
            row, done = r2[queue[done]], done + 1
            for k in range(found, n):
                if row[queue[k]] < link**2:
                    queue[found], queue[k], found = queue[k], queue[found], found + 1
        if 1 < found - start < n:
            for k in range(start, found):
                lines[count, queue[k]] = 1.0
            count += 1
    return lines[:count]


@compiled
def _nearest(r2: np.ndarray) -> np.ndarray:
    """The squared distance from each probe to its nearest node."""
    nearest = np.full(r2.shape[1] - len(r2), np.inf)
    for j in range(len(r2)):
        row = r2[j][len(r2) :]
        for i in range(len(row)):
            nearest[i] = row[i] if row[i] < nearest[i] else nearest[i]
    return nearest
