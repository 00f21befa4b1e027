"""The functions that a local fit combines: a kernel at each node, then the monomials.

All of it is in a patch's own coordinates, in which its nodes lie in the unit ball.
"""

import math
from functools import cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from . import jets
from .kernels import Kernel, profile
from .runtime import compiled, compiled_in_place, inlined

MAX_DEGREE = 8
LANES = 4  # kernels are evaluated in whole vectors of this length: a remainder would be slow


class Basis(NamedTuple):
    kernel: Kernel
    c: float  # the shape parameter
    n_monomials: int


def count_monomials(dim: int, degree: int) -> int:
    return math.comb(degree + dim, dim)


# A monomial is its parent times x[axis]; its derivative along a is power[a] times lower[a].
_MONOMIAL = np.dtype(
    [(name, np.uint64) for name in ("parent", "axis", "degree")]
    + [("power", float, 3), ("lower", np.uint64, 3)]
)


@cache
def monomial_table(dim: int) -> np.ndarray:
    """The monomials by rising degree."""
    words = [w for k in range(MAX_DEGREE + 1) for w in combinations_with_replacement(range(dim), k)]

    def without(word: tuple[int, ...], axis: int) -> int:
        at = word.index(axis) if axis in word else len(word)
        return words.index(word[:at] + word[at + 1 :])

    table = np.zeros(len(words), _MONOMIAL)
    for k, word in enumerate(words[1:], 1):
        powers, lower = [word.count(a) for a in range(3)], [without(word, a) for a in range(3)]
        table[k] = without(word, word[-1]), word[-1], len(word), powers, lower
    return table


@compiled
def squared_distances(x: np.ndarray, n: int) -> np.ndarray:
    """The (n, M) matrix from the first n of the points x, (d, M), to all of them."""
    r2 = np.zeros((n, x.shape[1]))
    for i in range(n):
        row = r2[i]
        for a in range(len(x)):
            xa, coordinate = x[a, i], x[a]
            for j in range(len(row)):
                row[j] += (xa - coordinate[j]) ** 2
    return r2


@compiled
def basis_values(basis: Basis, table: np.ndarray, x: np.ndarray, r2: np.ndarray) -> np.ndarray:
    """A row for each kernel and then each monomial, at the points x, (d, M).

    The first n points are the kernels' nodes, and `r2` has their squared distances to all.
    """
    n, count = r2.shape
    values, phi = np.empty((n + basis.n_monomials, count)), np.empty((3, count))
    for i in range(n):
        start, row, found = max(0, i - (i - count) % LANES), values[i], phi[0]
        profile(basis.kernel, basis.c, r2[i][start:], phi)
        for j in range(start):
            row[j] = values[j, i]
        row = row[start:]
        for j in range(len(row)):
            row[j] = found[j]
    fill_monomials(table, x, values[n:])
    return values


@compiled_in_place
def fill_monomials(table: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Write a row for each monomial, at the points x, (d, M)."""
    for k in range(len(out)):
        row, parent, coordinate = out[k], out[table[k].parent], x[table[k].axis]
        for j in range(len(row)):
            row[j] = parent[j] * coordinate[j] if k else 1.0


@inlined
def kernel_sums(
    basis: Basis,
    x: np.ndarray,
    nodes: np.ndarray,
    first: int,
    alpha: np.ndarray,
    beta: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the jets at x of Σ αj φj and Σ βj φj into out[:2]. Node j is nodes[:, first + j]."""
    dim, n, terms = jets.dimension(x), len(alpha), jets.terms(out[0])
    phi, phi1, phi2, r2 = work[0], work[1], work[2], work[3]
    for a in range(dim):
        xa, coordinate = x[a], nodes[a][first:]
        for j in range(n):
            r2[j] = (r2[j] if a else 0.0) + (xa - coordinate[j]) ** 2
    profile(basis.kernel, basis.c, r2[: -(-n // LANES) * LANES], work)
    p = q = 0.0
    for j in range(n):
        p += alpha[j] * phi[j]
        q += beta[j] * phi[j]
    out[0, 0], out[1, 0] = p, q
    for a in range(dim if terms > 1 else 0):
        xa, coordinate, p, q = x[a], nodes[a][first:], 0.0, 0.0
        for j in range(n):
            slope = phi1[j] * (xa - coordinate[j])
            p += alpha[j] * slope
            q += beta[j] * slope
        out[0, 1 + a], out[1, 1 + a] = p, q
        for b in range(a + 1 if terms > 1 + dim else 0):
            xb, other, same, p, q = x[b], nodes[b][first:], 1.0 * (a == b), 0.0, 0.0
            for j in range(n):
                bend = phi2[j] * (xa - coordinate[j]) * (xb - other[j]) + same * phi1[j]
                p += alpha[j] * bend
                q += beta[j] * bend
            for t in jets.second(dim, a, b), jets.second(dim, b, a):
                out[0, t], out[1, t] = p, q


@inlined
def add_polynomials(
    table: np.ndarray,
    x: np.ndarray,
    alpha: np.ndarray,
    beta: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add the jets at x of the polynomials with coefficients α and β to out[:2]."""
    dim, m, terms, value = jets.dimension(x), len(alpha), jets.terms(out[0]), work[4]
    value[0], p, q = 1.0, alpha[0], beta[0]
    for k in range(1, m):
        value[k] = value[table[k].parent] * x[table[k].axis]
        p += alpha[k] * value[k]
        q += beta[k] * value[k]
    out[0, 0] += p
    out[1, 0] += q
    for t in range(1, terms):
        a, b = (t - 1, -1) if t <= dim else divmod(t - 1 - dim, dim)
        p = q = 0.0
        for k in range(1, m):
            factor, lower = table[k].power[a], table[k].lower[a]
            if b >= 0:
                factor, lower = factor * table[lower].power[b], table[lower].lower[b]
            p += alpha[k] * (factor * value[lower])
            q += beta[k] * (factor * value[lower])
        out[0, t] += p
        out[1, t] += q
