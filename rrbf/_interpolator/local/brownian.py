"""How well a metric suits rough values."""

import math

import numpy as np

from ..numerics.basis import squared_distances
from ..numerics.linalg import ZERO, eliminate
from ..numerics.runtime import entry_point


@entry_point
def deviance(x: np.ndarray, g: np.ndarray) -> float:
    """-2 log of the likelihood of the values g at the points x, (d, n), as a Brownian surface.

    The variance of such a surface's differences grows in proportion to the distance. Unlike
    leave-one-out errors, the likelihood sees the differences between tracks as well as along them.
    """
    n, unit = len(g), 1e-300
    r, rows = squared_distances(x, n), np.empty((n - 1, n))
    for i in range(n):
        row, unit = r[i], max(unit, abs(g[i] - g[-1]))
        for j in range(n):
            row[j] = math.sqrt(row[j])
    for i in range(n - 1):  # the covariance of the steps from the last point, and then the steps
        for j in range(n - 1):
            rows[i, j] = r[-1, i] + r[-1, j] - r[i, j]
        rows[i, i], rows[i, -1] = (2 + 1e-12) * r[-1, i], (g[i] - g[-1]) / unit
    eliminate(rows, ZERO, ZERO)
    determinant, squares = 0.0, 1e-300
    for i in range(n - 1):
        determinant += math.log(abs(rows[i, i]))
        squares += rows[i, -1] ** 2 / abs(rows[i, i])
    return determinant + (n - 1) * math.log(squares)
