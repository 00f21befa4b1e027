"""Interpolation in a Newton basis, in which the k-th function vanishes at the first k nodes.

Each function is a row: its values at the n nodes, its values at p other points, its m polynomial
coefficients, and its n kernel coefficients. Eliminating on whole rows keeps the four in step.
The first m functions are polynomials, and the others are orthogonal in the kernel's native space.
"""

import numpy as np

from .linalg import eliminate
from .products import LANES, subtract_product, subtract_rows
from .runtime import compiled, compiled_in_place

SHIFT = 4e-15  # of the kernel's largest value: the least μ, just above the rounding of A
INDEPENDENT = 1e-5  # the least size of a monomial, less its fit by the earlier ones


@compiled
def leja_order(monomials: np.ndarray) -> tuple[np.ndarray, int]:
    """An order of the nodes whose first k determine the first k monomials, for k up to a limit.

    Beyond the limit a polynomial vanishes at all the nodes, as one does on a few lines of a
    lattice. A fit could add any multiple of it, and no error at the nodes would show that.
    """
    (m, n), order = monomials.shape, np.arange(monomials.shape[1])
    for k in range(m):
        row, best, largest = monomials[k], k, 0.0
        for j in range(k, n):
            if abs(row[order[j]]) > largest * (1 + 1e-9):  # rounding must not settle a tie
                best, largest = j, abs(row[order[j]])
        if largest < INDEPENDENT:
            return order, k
        order[k], order[best] = order[best], order[k]
        for later in range(k + 1, m):
            _cancel(monomials[later], row, order[k])
    return order, m


@compiled_in_place
def _cancel(row: np.ndarray, by: np.ndarray, column: int) -> None:
    factor = row[column] / by[column]
    for j in range(len(row)):
        row[j] -= factor * by[j]


@compiled
def newton_basis(values: np.ndarray, n: int, mu: float) -> np.ndarray:
    """From the values of n kernels and then m monomials, at n nodes in Leja order and p points."""
    m, points = len(values) - n, values.shape[1]
    rows, kernels = np.zeros((n, points + m + n)), np.zeros((m, points + m + n))
    _start(values, mu, rows, kernels)
    _project(rows, kernels, np.empty(n))
    eliminate(rows, m, n)
    return rows


@compiled_in_place
def _start(values: np.ndarray, mu: float, rows: np.ndarray, kernels: np.ndarray) -> None:
    """The monomials take the first m rows, and the kernels that they displace wait in `kernels`."""
    n, m, points, largest = len(rows), len(kernels), values.shape[1], 0.0
    for j in range(n):
        largest = max(largest, abs(values[min(1, n - 1), j]), abs(values[j, j]))
    for i in range(n + m):
        row, source = kernels[i] if i < m else rows[i if i < n else i - n], values[i]
        for j in range(points):
            row[j] = source[j]
        row[points + (m + i if i < n else i - n)] = 1.0
        if i < n:
            row[i] += max(mu, SHIFT * largest)


@compiled_in_place
def _project(rows: np.ndarray, kernels: np.ndarray, weights: np.ndarray) -> None:
    """Eliminate the polynomials, which leaves a positive definite matrix in the other rows."""
    n, m = len(rows), len(kernels)
    tail = rows.shape[1] - n
    for k in range(m):
        _vanish(rows[k][:tail], rows[:k], weights)
    for k in range(m - 1, -1, -1):  # each polynomial is 1 at one of the m nodes, 0 at the rest
        row, scale = rows[k][:tail], 1 / rows[k, k]
        for j in range(m):
            weights[j] = row[j]
        subtract_rows(row, weights[k + 1 : m], rows[k + 1 :, :])
        for j in range(tail):
            row[j] *= scale
    # The kernel coefficients become orthogonal to the polynomials,
    subtract_product(rows[m:, : tail + m], rows[:m, m:n].T, kernels[:, :])
    # and the functions vanish at the first m nodes.
    subtract_product(rows[m:, m:tail], rows[m:, :m], rows[:m, m:])


@compiled_in_place
def _vanish(row: np.ndarray, earlier: np.ndarray, weights: np.ndarray) -> None:
    """Subtract the combination of k triangular rows that equals `row` at the first k nodes."""
    count = len(earlier)
    for k in range(count):
        weights[k] = row[k]
    for start in range(0, count, LANES):
        stop = min(start + LANES, count)
        for k in range(start, stop):
            source, weight = earlier[k], weights[k] * (1 / earlier[k, k])
            for j in range(k + 1, min(stop, k + LANES)):
                weights[np.uint64(j)] -= weight * source[np.uint64(j)]
            weights[k] = weight
        subtract_rows(weights[stop:count], weights[start:stop], earlier[start:, stop:])
    subtract_rows(row[count:], weights[:count], earlier[:, count:])
    for k in range(count):
        row[k] = 0.0


@compiled
def interpolant(rows: np.ndarray, g: np.ndarray) -> np.ndarray:
    """The row of the function with the values g at the nodes, less its first n entries."""
    n, out = len(g), np.zeros(rows.shape[1])
    for j in range(n):
        out[j] = -g[j]
    _vanish(out, rows, np.empty(n))
    return out[n:]


@compiled
def cardinal(rows: np.ndarray, m: int, start: int, stop: int, damping: float) -> np.ndarray:
    """Columns [start, stop) of the functions that are 1 at one node and 0 at the others.

    Function i enters that of node j in proportion to its own kernel coefficient there.
    """
    n = len(rows)
    out, weights = np.zeros((n, stop - start)), np.zeros((n, n))
    if stop == start:
        return out
    for i in range(n):
        row, source, scale = weights[i], rows[i][-n:], -1 / (rows[i, i] + damping)
        for j in range(n if i >= m else 0):
            row[j] = source[j] * scale
        for j in range(stop - start if i < m else 0):
            out[i, j] = rows[i][start:][j]
    subtract_product(out[:, :], weights[m:].T[:, :], rows[m:, start:])
    return out


@compiled
def inverse_diagonal(rows: np.ndarray, m: int) -> np.ndarray:
    """The kernel coefficient of each cardinal function at its own node."""
    n = len(rows)
    diagonal = np.zeros(n)
    for i in range(m, n):
        coefficients, scale = rows[i][-n:], 1 / rows[i, i]
        for j in range(n):
            diagonal[j] += scale * coefficients[j] ** 2
    return diagonal


@compiled
def power_function(values: np.ndarray, basis: np.ndarray, count: int, prior: float) -> np.ndarray:
    """Its square at the last `count` points: the kernel's `prior` there, less what nodes explain.

    `basis` has the Newton basis at the points, with its kernel functions scaled to unit norm.
    """
    n, first = len(basis), basis.shape[1] - count
    power2, size = np.full(count, prior), np.full(count, abs(prior))
    through = np.zeros((len(values) - n, count))
    subtract_product(through[:, :], values[: len(through), : len(through)], basis[:, first:])
    for k in range(n):
        row, kernel = basis[k][first:], values[k][values.shape[1] - count :]
        for i in range(count):
            term = row[i] * (2 * kernel[i] + through[k, i] if k < len(through) else row[i])
            power2[i], size[i] = power2[i] - term, size[i] + abs(term)
    for i in range(count):  # what is lost in the subtraction is not known to be zero
        power2[i] = abs(power2[i]) + SHIFT * size[i]
    return power2
