"""Small dense linear algebra.

Matrices are factored here, since at this size that takes a fraction of LAPACK's time.
"""

import math
from typing import Any

import numpy as np

from .products import HEIGHT, subtract_product, subtract_rows
from .runtime import compiled, compiled_in_place, inlined

CONVERGED = 1e-10  # the change of an eigenvector at which its iteration ends
PLAIN_STEPS = 10  # of that iteration, before the inverse is squared
BLOCK = 96  # columns or rows of a long matrix that stay in the processor's cache together
ZERO: Any = np.intp(0)  # a plain 0 would have Numba compile the callee again, for that value


@compiled
def eliminate(rows: np.ndarray, first: int, tail: int) -> None:
    """Cholesky's method without roots, in place, on the rows from `first` on.

    It reads the upper triangle, and leaves there the U of matrix = L U. Columns beyond the matrix
    take part, and the last `tail` of them, which are lower triangular, are spared their zeros.
    """
    _eliminate(rows, first, tail, np.empty((len(rows), HEIGHT)), np.empty(len(rows)))


@compiled_in_place
def _eliminate(
    rows: np.ndarray, first: int, tail: int, lower: np.ndarray, reciprocals: np.ndarray
) -> None:
    """`lower` holds the few rows of L that are needed at a time, transposed."""
    n = len(rows)
    for top in range(first, n, HEIGHT):
        bottom = min(top + HEIGHT, n)
        stop = rows.shape[1] - tail + min(bottom, tail)
        for k in range(first, top):
            _scaled(rows, k, top, reciprocals, lower)
        weights = lower.T[: bottom - top, :]
        subtract_product(rows[top:bottom, top:stop], weights[:, first:top], rows[first:, top:])
        for i in range(top, bottom):
            if i > top:
                subtract_rows(rows[i][i:stop], weights[i - top, top:i], rows[top:, i:])
            reciprocals[i] = 1 / rows[i, i]
            _scaled(rows, i, top, reciprocals, lower)


@inlined
def _scaled(rows: np.ndarray, k: int, top: int, reciprocals: np.ndarray, lower: np.ndarray) -> None:
    row, last, factor = np.uint64(k), rows.shape[1] - 1, reciprocals[np.uint64(k)]
    for i in range(HEIGHT):
        lower[row, i] = factor * rows[row, np.uint64(min(top + i, last))]


@compiled
def inverse_root(rows: np.ndarray) -> np.ndarray:
    """The lower triangular H with matrix⁻¹ = Hᵀ H, from the rows [matrix, 0]. They are spent.

    A pivot that rounding made negative counts by its size.
    """
    n = len(rows)
    root = np.empty((n, n))
    for i in range(n):
        rows[i, n + i] = 1.0
    eliminate(rows, ZERO, n)
    for i in range(n):
        row, source, scale = root[i], rows[i][n:], 1 / math.sqrt(abs(rows[i, i]))
        for j in range(n):
            row[j] = scale * source[j]
    return root


@compiled_in_place
def dot(u: np.ndarray, v: np.ndarray) -> float:
    total = 0.0
    for j in range(len(u)):
        total += u[j] * v[j]
    return total


@compiled
def times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """vector @ matrix."""
    out = np.zeros(matrix.shape[1])
    subtract_rows(out, vector, matrix[:, :])
    for j in range(len(out)):
        out[j] = -out[j]
    return out


@compiled_in_place
def add_product(out: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> None:
    """out += weights @ rows, for `rows` of any length."""
    _negate(out)
    for start in range(0, out.shape[1], BLOCK):
        subtract_product(out[:, start : start + BLOCK], weights, rows[:, start:])
    _negate(out)


@compiled_in_place
def _negate(matrix: np.ndarray) -> None:
    for i in range(len(matrix)):
        row = matrix[i]
        for j in range(len(row)):
            row[j] = -row[j]


@compiled
def upper_gram(matrix: np.ndarray) -> np.ndarray:
    """The upper triangle of matrixᵀ matrix."""
    n = matrix.shape[1]
    out = np.zeros((n, n))
    for start in range(0, len(matrix), BLOCK):
        rows = matrix[start : start + BLOCK]
        for top in range(0, n, HEIGHT):
            subtract_product(
                out[top : top + HEIGHT, top:], rows.T[top : top + HEIGHT, :], rows[:, top:]
            )
    _negate(out)
    return out


@compiled
def least_eigenvector(root: np.ndarray, exact: bool) -> tuple[np.ndarray, float]:
    """The unit eigenvector of a semidefinite matrix's least eigenvalue, given its `inverse_root`.

    Inverse iteration. Where the least eigenvalues are close it stalls, at a mixture of their
    vectors. To be `exact` it then squares the inverse again and again, which squares their ratios.
    The change in the last step is returned too.
    """
    n = len(root)
    v, power, change = np.empty(n), root, 0.0
    for i in range(n):
        v[i] = 1 + (0.618034 * i) % 1  # no symmetry, so orthogonal to no eigenvector
    for step in range(PLAIN_STEPS + 40 * exact):
        if step >= PLAIN_STEPS:
            power = _square(power)
        w = times(power, _along_rows(power, v))
        scale, change = math.copysign(1 / math.sqrt(dot(w, w)), dot(w, v)), 0.0
        for i in range(n):
            change += (w[i] * scale - v[i]) ** 2
            v[i] = w[i] * scale
        if not change > CONVERGED**2:  # NaN ends the loop too
            break
    return v, math.sqrt(change)


@compiled
def _along_rows(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """matrix @ vector."""
    out = np.empty(len(matrix))
    for i in range(len(matrix)):
        row, total = matrix[i], 0.0
        for j in range(len(row)):
            total += row[j] * vector[j]
        out[i] = total
    return out


@compiled
def _square(matrix: np.ndarray) -> np.ndarray:
    """A multiple of matrixᵀ matrix, scaled so that squaring it again cannot overflow."""
    out, trace = np.zeros(matrix.shape), 0.0
    subtract_product(out[:, :], matrix.T[:, :], matrix[:, :])
    for i in range(len(out)):
        trace += out[i, i]
    flat, scale = out.reshape(-1), 1 / trace
    for j in range(len(flat)):
        flat[j] *= scale
    return out
