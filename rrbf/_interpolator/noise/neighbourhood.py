"""Predict each value from its neighbours by a quadratic. This is crude, but quick."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..numerics.basis import count_monomials

MAD = 0.6745  # the median size of a standard normal variable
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
    dim, rows = x.shape[1], np.arange(0, len(x), 1 + (len(x) - 1) // most)
    tree, size = cKDTree(x), min(2 * count_monomials(dim, 2), len(x) - 1)
    near, weights = np.empty((len(rows), size), np.intp), np.empty((len(rows), size))
    (a, b), unit = np.triu_indices(dim), np.eye(count_monomials(dim, 2))
    for some in np.array_split(np.arange(len(rows)), 1 + len(rows) // CHUNK):
        found = tree.query(x[rows[some]], size + 1)[1]
        others = np.argsort(found == rows[some, None], axis=1, kind="stable")  # sites may repeat
        near[some] = np.take_along_axis(found, others[:, :-1], 1)
        z = x[near[some]] - x[rows[some], None]
        z /= np.abs(z).max(axis=1, keepdims=True) + 1e-300
        design = np.dstack([np.ones(z.shape[:2]), z, z[..., a] * z[..., b]])
        gram = design.mT @ design + 1e-6 * unit * (1 - unit[0])  # the points may lie on a line
        weights[some] = (design @ np.linalg.solve(gram, unit[None, :, :1]))[..., 0]
    return Neighbourhood(rows, near, weights, np.sqrt(1 + np.sum(weights**2, axis=1)))
