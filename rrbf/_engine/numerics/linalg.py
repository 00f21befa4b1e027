"""Small dense linear algebra.

Matrices are factored here, since at this size that takes a fraction of LAPACK's time.
"""

import math
from typing import Any

import numpy as np

from .products import HEIGHT, subtract_product, subtract_rows
from .runtime import compiled, compiled_in_place

CONVERGED = 1e-10  # the change of an eigenvector at which its iteration ends
PLAIN_STEPS = 10  # of that iteration, before the inverse is squared
ZERO: Any = np.intp(0)  # a plain 0 would have Numba compile the callee again, for that value


@compiled_in_place
def eliminate(rows: np.ndarray, first: int, tail: int) -> None:
    """Cholesky's method without roots, in place, on the rows from `first` on.

    It reads the upper triangle, and leaves there the U of matrix = L U. Below the diagonal it
    leaves L. Columns beyond the matrix take part, and the last `tail` of them, which are lower
    triangular, are spared their zeros.
    """
    for top in range(first, len(rows), HEIGHT):
        bottom = min(top + HEIGHT, len(rows))
        stop = rows.shape[1] - tail + min(bottom, tail)
        subtract_product(
            rows[top:bottom, top:stop], rows[top:bottom, first:top], rows[first:, top:]
        )
        for i in range(top, bottom):
            if i > top:
                subtract_rows(rows[i][i:stop], rows[i][top:i], rows[top:, i:])
            row, reciprocal = rows[i], 1 / rows[i, i]
            for j in range(np.uint64(i + 1), np.uint64(len(rows))):
                rows[j, np.uint64(i)] = row[j] * reciprocal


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


@compiled
def times(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """vector @ matrix."""
    out = np.zeros(matrix.shape[1])
    subtract_rows(out, vector, matrix[:, :])
    for j in range(len(out)):
        out[j] = -out[j]
    return out


@compiled
def least_eigenvector(root: np.ndarray, exact: bool) -> np.ndarray:
    """The unit eigenvector of a semidefinite matrix's least eigenvalue, given its `inverse_root`.

    Inverse iteration. Where the least eigenvalues are close it stalls, at a mixture of their
    vectors. To be `exact` it then squares the inverse again and again, which squares their ratios.
    """
    n = len(root)
    v, power = np.empty(n), root
    for i in range(n):
        v[i] = 1 + (0.618034 * i) % 1  # no symmetry, so orthogonal to no eigenvector
    for step in range(PLAIN_STEPS + 40 * exact):
        if step >= PLAIN_STEPS:
            power = _square(power)
        w = times(power, _along_rows(power, v))
        norm = along = change = 0.0
        for i in range(n):
            norm += w[i] ** 2
            along += w[i] * v[i]
        scale = math.copysign(1 / math.sqrt(norm), along)
        for i in range(n):
            change += (w[i] * scale - v[i]) ** 2
            v[i] = w[i] * scale
        if not change > CONVERGED**2:  # NaN ends the loop too
            break
    return v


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
