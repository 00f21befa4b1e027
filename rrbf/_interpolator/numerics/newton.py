"""Interpolation in a Newton basis, in which the k-th function vanishes at the first k nodes.

Each function is a row: its values at the n nodes, its values at p other points, its m polynomial
coefficients, and its n kernel coefficients. Eliminating on whole rows keeps the four in step.
The first m functions are polynomials, and the others are orthogonal in the kernel's native space.
"""

import numpy as np

from .linalg import assign, eliminate, product
from .products import add_product, add_rows
from .runtime import compiled, compiled_in_place

SHIFT = 4e-15  # of the kernel's largest value: the least μ, just above the rounding of A
# The least size of a monomial, less its fit by the earlier ones. Above quartics that size falls
# with each degree, on the best of nodes too, and so does this bound.
INDEPENDENT = 1e-5
FALL_PER_DEGREE = 8.0


@compiled
def leja_order(table: np.ndarray, monomials: np.ndarray, members: np.ndarray) -> int:
    """Order the nodes so that the first k determine the first k monomials, for k up to a limit.

    Beyond the limit, which is returned, a polynomial vanishes at all the nodes, as one does on a
    few lines of a lattice. A fit could add any multiple of it, and no node would show that.
    """
    for k in range(len(monomials)):
        row = monomials[k]
        best = k
        largest = 0.0
        for j in range(k, len(row)):
            if abs(row[j]) > largest * (1 + 1e-9):  # rounding must not settle a tie
                best = j
                largest = abs(row[j])
        if largest < INDEPENDENT / FALL_PER_DEGREE ** max(table[k].degree - 4.0, 0.0):
            return k
        members[k], members[best] = members[best], members[k]
        for i in range(k, len(monomials)):
            later = monomials[i]
            later[k], later[best] = later[best], later[k]
            factor = later[k] / row[k]
            if i > k:
                for j in range(len(row)):
                    later[j] -= factor * row[j]
    return len(monomials)


@compiled
def newton_basis(values: np.ndarray, n: int, mu: float) -> np.ndarray:
    """From the values of m monomials and then n kernels, at n nodes in Leja order and p points."""
    m = len(values) - n
    points = values.shape[1]
    largest = 0.0
    for j in range(n):
        largest = max(largest, abs(values[m + min(1, n - 1), j]), abs(values[m + j, j]))
    # The monomials take the first m rows, and the kernels that they displace wait in `kernels`.
    rows = np.zeros((n, points + m + n))
    kernels = np.zeros((m, points + m + n))
    for i in range(m + n):
        if i < m:
            row = rows[i]
        elif i < 2 * m:
            row = kernels[i - m]
        else:
            row = rows[i - m]
        assign(row[:points], 1.0, values[i])
        row[points + i] = 1.0
        if i >= m:
            row[i - m] += max(mu, SHIFT * largest)
    _project(rows, kernels, np.empty(n))
    eliminate(rows, m, n)
    return rows


@compiled_in_place
def _project(rows: np.ndarray, kernels: np.ndarray, weights: np.ndarray) -> None:
    """Eliminate the polynomials, which leaves a positive definite matrix in the other rows."""
    n = len(rows)
    m = len(kernels)
    tail = rows.shape[1] - n
    for k in range(m):
        _vanish(rows[k][:tail], rows[:k], weights)
    for k in range(m - 1, -1, -1):  # each polynomial is 1 at one of the m nodes, 0 at the rest
        row = rows[k][:tail]
        assign(weights[:m], 1.0, row)
        add_rows(row, -1.0, weights[k + 1 : m], rows[k + 1 :, :])
        assign(row, 1 / weights[k], row)
    # The kernel coefficients become orthogonal to the polynomials,
    add_product(rows[m:, : tail + m], -1.0, rows[:m, m:n].T, kernels[:, :])
    # and the functions vanish at the first m nodes.
    add_product(rows[m:, m:tail], -1.0, rows[m:, :m], rows[:m, m:])


@compiled_in_place
def _vanish(row: np.ndarray, earlier: np.ndarray, weights: np.ndarray) -> None:
    """Subtract the combination of k triangular rows that equals `row` at the first k nodes."""
    count = len(earlier)
    for k in range(count):
        source = earlier[k][k:count]
        rest = row[k:count]
        weight = weights[k] = row[k] / source[0]
        for j in range(len(rest)):
            rest[j] -= weight * source[j]
        row[k] = 0.0
    add_rows(row[count:], -1.0, weights[:count], earlier[:, count:])


@compiled
def interpolant(rows: np.ndarray, g: np.ndarray) -> np.ndarray:
    """The row of the function with the values g at the nodes, less its first n entries."""
    n = len(g)
    out = np.zeros(rows.shape[1])
    assign(out[:n], -1.0, g)
    _vanish(out, rows, np.empty(n))
    return out[n:]


@compiled
def cardinal(rows: np.ndarray, m: int, start: int, stop: int, damping: float) -> np.ndarray:
    """Columns [start, stop) of the functions that are 1 at one node and 0 at the others.

    Function i enters that of node j in proportion to its own kernel coefficient there.
    """
    n = len(rows)
    out = np.zeros((n, stop - start))
    weights = np.empty((n, n))
    for i in range(m):
        assign(out[i], 1.0, rows[i][start:])
    for i in range(m, n):
        assign(weights[i], 1 / (rows[i, i] + damping), rows[i][-n:])
    add_product(out[:, :], 1.0, weights[m:].T[:, :], rows[m:, start:])
    return out


@compiled
def power_function(values: np.ndarray, rows: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """Its square at the last few points: the kernel's `prior` there, less what nodes explain."""
    m = len(values) - len(rows)
    stop = values.shape[1]
    first = stop - len(prior)
    explained = np.zeros(len(prior))
    size = np.zeros(len(prior))
    through = product(values[m : 2 * m, :m], rows[:m, first:stop])
    for k in range(len(rows)):
        row = rows[k][first:stop]
        kernel = values[m + k][first:]
        scale = 1 / abs(rows[k, k])
        for i in range(len(row)):
            term = row[i] * (2 * kernel[i] - through[k, i] if k < m else scale * row[i])
            explained[i] += term
            size[i] += abs(term)
    for i in range(len(prior)):  # what is lost in the subtraction is not known to be zero
        size[i] = abs(prior[i] - explained[i]) + SHIFT * (abs(prior[i]) + size[i])
    return size
