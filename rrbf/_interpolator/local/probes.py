"""The points at which a patch's candidate fits are examined, and how much each of them counts."""

import math
from functools import cache

import numpy as np

from ..numerics.jets import mapped
from ..numerics.runtime import compiled

PROBES = {1: 48, 2: 48, 3: 96}
OUTSIDE = 0.23  # how far beyond the nodes a probe still counts, in radii of the patch


@cache
def points_in_ball(dim: int, count: int) -> np.ndarray:
    """Evenly spread points of the unit ball, from Roberts's additive recurrence."""
    steps = {1: 1.6180339887, 2: 1.3247179572, 3: 1.2207440846}[dim] ** -np.arange(1.0, dim + 1)
    cube = 2 * ((0.5 + np.outer(np.arange(3 * count), steps)) % 1) - 1
    return cube[np.linalg.norm(cube, axis=1) < 1][:count]


@compiled
def probe_weights(pattern: np.ndarray, walls: np.ndarray) -> np.ndarray:
    """Weights that sum to 1. They fall off like the blend's, and fade beyond the nodes' hull.

    Both are in the patch's unit ball, where a point z is walls[k] · (z, 1) beyond face k.
    """
    weights, total, dim = np.empty(len(pattern)), 0.0, pattern.shape[1]
    for i in range(len(pattern)):
        r2 = beyond2 = 0.0
        for a in range(dim):
            r2 += pattern[i, a] ** 2
        for k in range(len(walls)):
            beyond = walls[k, dim]
            for a in range(dim):
                beyond += walls[k, a] * pattern[i, a]
            beyond2 += max(beyond, 0.0) ** 2
        weights[i] = (1 - math.sqrt(r2)) ** 4 / (1 + min(beyond2, 1e6) / OUTSIDE**2) ** 6
        total += weights[i]
    for i in range(len(pattern)):
        weights[i] /= total
    return weights


@compiled
def known_functions(
    to_ball: np.ndarray, stretched: bool, origin: np.ndarray, x: np.ndarray, n: int
) -> np.ndarray:
    """A sextic along each of the patch's axes, at the points x, whose first n are its nodes.

    In 2-D, a stretched patch may lie askew to a lattice, so the lattice's axes are taken too.
    """
    if len(to_ball) == 2 and stretched:
        to_ball = _with_lattice_axes(to_ball, x, n)
    known = np.empty((len(to_ball), len(x)))
    for a in range(len(known)):
        z, reach = known[a], 1e-300
        for j in range(len(x)):
            z[j] = mapped(to_ball, a, x[j], origin)
        for j in range(n):
            reach = max(reach, abs(z[j]))
        for j in range(len(x)):
            z[j] = (1 + z[j] / reach) ** 6
    return known


@compiled
def _with_lattice_axes(to_ball: np.ndarray, x: np.ndarray, n: int) -> np.ndarray:
    """The rows of `to_ball`, then the shortest step between two nodes and its normal."""
    rows, least = np.ones((4, 2)), np.inf
    for i in range(n):
        for j in range(i):
            u, v = x[i, 0] - x[j, 0], x[i, 1] - x[j, 1]
            if u * u + v * v < least:
                least, rows[2, 0], rows[2, 1], rows[3, 0], rows[3, 1] = u * u + v * v, u, v, -v, u
    for a in range(2):
        rows[a, 0], rows[a, 1] = to_ball[a, 0], to_ball[a, 1]
    return rows
