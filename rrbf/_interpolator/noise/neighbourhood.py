"""Predict each value from its neighbours by a quadratic. This is crude, but quick."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..numerics.basis import count_monomials
from ..numerics.linalg import ratios

MAD = 0.6745  # the median size of a standard normal variable
RIDGE = 1e-6  # on every term but the constant, since the points may lie on a line
CHUNK = 2048  # points at a time; it bounds the memory, and changes no result


class Neighbourhood(NamedTuple):
    rows: np.ndarray  # the points that are predicted,
    near: np.ndarray  # their neighbours, the nearest first,
    weights: np.ndarray  # and the weight of each of those in the prediction
    gain: np.ndarray  # the standard deviation of a miss, if the values have errors of size 1

    def predicted(self, values: np.ndarray) -> np.ndarray:
        return np.einsum("jk,jk->j", self.weights, values[self.near])

    def misses(self, values: np.ndarray) -> np.ndarray:
        """Their sizes, scaled to that of the values' errors."""
        return np.abs(values[self.rows] - self.predicted(values)) / self.gain


def neighbourhood(x: np.ndarray, most: int) -> Neighbourhood:
    """For at `most` so many points x, from twice as many neighbours as a quadratic has terms."""
    rows = np.arange(0, len(x), 1 + (len(x) - 1) // most)
    size = min(2 * count_monomials(x.shape[1], 2), len(x) - 1)
    tree = cKDTree(x)
    near = np.empty((len(rows), size), np.intp)
    weights = np.empty((len(rows), size))
    for some in np.array_split(np.arange(len(rows)), 1 + len(rows) // CHUNK):
        _, found = tree.query(x[rows[some]], size + 1)
        # Where sites repeat, a point need not be the first of its own neighbours.
        itself_last = np.argsort(found == rows[some, None], axis=1, kind="stable")
        near[some] = np.take_along_axis(found, itself_last[:, :-1], 1)
        weights[some] = _weights_at_zero(x[near[some]] - x[rows[some], None])
    return Neighbourhood(rows, near, weights, np.sqrt(1 + np.sum(weights**2, axis=1)))


def _weights_at_zero(z: np.ndarray) -> np.ndarray:
    """For each row of points z, the weights that give their least-squares quadratic at 0."""
    z = ratios(z, np.abs(z).max(axis=1, keepdims=True))
    a, b = np.triu_indices(z.shape[2])
    design = np.dstack([np.ones(z.shape[:2]), z, z[..., a] * z[..., b]])
    constant = np.eye(design.shape[2], 1)
    ridge = np.diagflat(RIDGE * (1 - constant))
    return (design @ np.linalg.solve(design.mT @ design + ridge, constant[None]))[..., 0]
