"""Small dense linear algebra. At this size it takes a fraction of LAPACK's time."""

import math
from typing import Any

import numpy as np

from .products import HEIGHT, add_product, add_rows
from .runtime import compiled, inlined

PLAIN_STEPS = 10  # of inverse iteration, before the inverse is squared
SQUARINGS = 40  # the most times that it is
ZERO: Any = np.intp(0)  # a plain 0 would have Numba compile the callee again, for that value
SETTLED = 1e-10  # it ends once a step changes the unit vector by less than this


@inlined
def assign(out: np.ndarray, factor: float, source: np.ndarray) -> None:
    """out = factor · source, which may be longer. Numba takes seconds to compile `out[:] = ...`."""
    for j in range(len(out)):
        out[j] = factor * source[j]


@inlined
def dot(u: np.ndarray, v: np.ndarray) -> float:
    total = 0.0
    for j in range(len(u)):
        total += u[j] * v[j]
    return total


@inlined
def ratio(top: float, bottom: float) -> float:
    """top/bottom, or 0 if `bottom` is 0: a node that cannot be left out gives no sample."""
    return top / bottom if bottom else 0.0


def ratios(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """The same for arrays, outside compiled code."""
    out = np.zeros(np.broadcast_shapes(top.shape, bottom.shape))
    return np.divide(top, bottom, out=out, where=bottom != 0)


@compiled
def times(vector: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    out = np.zeros(matrix.shape[1])
    add_rows(out, 1.0, vector, matrix[:, :])
    return out


@compiled
def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    out = np.zeros((len(left), right.shape[1]))
    add_product(out[:, :], 1.0, left[:, :], right[:, :])
    return out


@compiled
def squared_norms(columns: np.ndarray) -> np.ndarray:
    total = np.zeros(columns.shape[1])
    for row in columns:
        for j in range(len(row)):
            total[j] += row[j] ** 2
    return total


@compiled
def eliminate(rows: np.ndarray, first: int, tail: int) -> None:
    """Cholesky's method without roots, in place, on the rows from `first` on.

    It reads the upper triangle. Of matrix = L U, it leaves U there and L below. Columns beyond the
    matrix take part, and the last `tail` of them, which are lower triangular, skip their zeros.
    """
    for top in range(first, len(rows), HEIGHT):
        block = rows[top : top + HEIGHT, :]
        stop = rows.shape[1] - tail + min(top + len(block), tail)
        add_product(block[:, top:stop], -1.0, block[:, first:top], rows[first:, top:])
        for i in range(top, top + len(block)):
            if i > top:
                add_rows(rows[i][i:stop], -1.0, rows[i, top:i], rows[top:, i:])
            assign(rows[i + 1 :, i], 1 / rows[i, i], rows[i][i + 1 :])


@compiled
def normalised(rows: np.ndarray, start: int, stop: int) -> np.ndarray:
    """These columns of eliminated rows, each over the root of its pivot.

    A pivot that rounding made negative counts by its size.
    """
    out = np.empty((len(rows), stop - start))
    for i in range(len(rows)):
        assign(out[i], 1 / math.sqrt(abs(rows[i, i])), rows[i][start:])
    return out


@compiled
def least_eigenvector(root: np.ndarray, exact: bool) -> np.ndarray:
    """The unit eigenvector of the least eigenvalue of a matrix whose inverse is rootᵀ root.

    Inverse iteration. Where the least eigenvalues are close it stalls, at a mixture of their
    vectors. To be `exact` it then squares the inverse again and again, which squares their ratios.
    """
    v = np.empty(len(root))
    u = np.empty(len(root))
    for i in range(len(v)):
        v[i] = 1 + (0.618034 * i) % 1  # no symmetry, so orthogonal to no eigenvector
    for step in range(PLAIN_STEPS + SQUARINGS if exact else PLAIN_STEPS):
        if step >= PLAIN_STEPS:
            entries = root.reshape(-1)
            root = product(root.T[:, :], root[:, :])
            assign(root.reshape(-1), 1 / dot(entries, entries), root.reshape(-1))  # its trace is 1
        for i in range(len(v)):
            u[i] = dot(root[i], v)
        w = times(u, root)
        scale = math.copysign(1 / math.sqrt(dot(w, w)), dot(w, v))
        change = 0.0
        for i in range(len(v)):
            change += (w[i] * scale - v[i]) ** 2
            v[i] = w[i] * scale
        if not change > SETTLED**2:  # NaN ends the loop too
            break
    return v
