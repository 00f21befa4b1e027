"""The functions that a local fit combines: the monomials, then a kernel at each node.

All of it is in a patch's own coordinates, in which its nodes lie in the unit ball.
"""

import math
from functools import cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from . import jets
from .kernels import profile
from .linalg import assign, dot
from .runtime import compiled, compiled_in_place, inlined

MAX_DEGREE = 8
LANES = 4  # kernels are evaluated in whole vectors of this length: a remainder would be slow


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


@compiled_in_place
def distances_from(x: np.ndarray, i: int, out: np.ndarray) -> None:
    """Write the squared distances from point i of x, (d, M), to as many as `out` has room for."""
    for a in range(len(x)):
        here, coordinate = x[a, i], x[a]
        for j in range(len(out)):
            out[j] = (out[j] if a else 0.0) + (coordinate[j] - here) ** 2


@compiled
def squared_distances(x: np.ndarray, n: int) -> np.ndarray:
    """The (n, M) matrix from the first n of the points x, (d, M), to all of them."""
    r2 = np.empty((n, x.shape[1]))
    for i in range(n):
        distances_from(x, i, r2[i])
    return r2


@compiled
def basis_values(model: Any, c: float, table: np.ndarray, x: np.ndarray, r2: np.ndarray) -> Any:
    """A row for each monomial and then each kernel, at the points x, (d, M).

    The first n points are the kernels' nodes, and `r2` has their squared distances to all.
    """
    (n, count), m = r2.shape, model.n_monomials
    values, phi = np.empty((m + n, count)), np.empty((3, count))
    fill_monomials(table, x, values[:m])
    for i in range(n):
        start, row = max(0, i - (i - count) % LANES), values[m + i]
        for j in range(start):
            row[j] = values[m + j, i]
        profile(model, c, r2[i][start:], phi)
        assign(row[start:], 1.0, phi[0])
    return values


@compiled_in_place
def fill_monomials(table: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Write a row for each monomial, at the points x, (d, M)."""
    for k in range(len(out)):
        row, parent, coordinate = out[k], out[table[k].parent], x[table[k].axis]
        for j in range(len(row)):
            row[j] = parent[j] * coordinate[j] if k else 1.0


class Work(NamedTuple):
    """Scratch space for the evaluation of one fit at one point."""

    y: np.ndarray  # the point, in the patch's own coordinates
    rows: np.ndarray  # φ, φ₁, φ₂ and r² at each node; the monomials
    jets: np.ndarray  # of P and Q
    jacobian: np.ndarray  # of the patch's bend


@inlined
def kernel_sums(
    model: Any, c: float, nodes: np.ndarray, alpha: np.ndarray, beta: np.ndarray, work: Work
) -> None:
    """Write the jets of Σ αj φj and Σ βj φj."""
    (x, rows, out, _), n = work, len(alpha)
    dim, terms = jets.dimension(x), jets.terms(out[0])
    phi, phi1, phi2, r2 = rows[0], rows[1], rows[2], rows[3]
    for a in range(dim):
        xa, coordinate = x[a], nodes[a]
        for j in range(n):
            r2[j] = (r2[j] if a else 0.0) + (xa - coordinate[j]) ** 2
    profile(model, c, r2[: -(-n // LANES) * LANES], rows)
    out[0, 0], out[1, 0] = dot(alpha, phi), dot(beta[:n], phi)
    for a in range(dim if terms > 1 else 0):
        xa, coordinate, p, q = x[a], nodes[a], 0.0, 0.0
        for j in range(n):
            slope = phi1[j] * (xa - coordinate[j])
            p, q = p + alpha[j] * slope, q + beta[j] * slope
        out[0, 1 + a], out[1, 1 + a] = p, q
        for b in range(a + 1 if terms > 1 + dim else 0):
            xb, other, same, p, q = x[b], nodes[b], 1.0 * (a == b), 0.0, 0.0
            for j in range(n):
                bend = phi2[j] * (xa - coordinate[j]) * (xb - other[j]) + same * phi1[j]
                p, q = p + alpha[j] * bend, q + beta[j] * bend
            for t in jets.second(dim, a, b), jets.second(dim, b, a):
                out[0, t], out[1, t] = p, q


@inlined
def add_polynomials(table: np.ndarray, alpha: np.ndarray, beta: np.ndarray, work: Work) -> None:
    """Add the jets of the polynomials with the coefficients α and β."""
    x, value, out, dim = work.y, work.rows[4], work.jets, jets.dimension(work.y)
    p = q = 0.0
    for k in range(len(alpha)):
        value[k] = value[table[k].parent] * x[table[k].axis] if k else 1.0
        p, q = p + alpha[k] * value[k], q + beta[k] * value[k]
    out[0, 0], out[1, 0] = out[0, 0] + p, out[1, 0] + q
    for t in range(1, jets.terms(out[0])):
        a, b = (t - 1, -1) if t <= dim else divmod(t - 1 - dim, dim)
        p = q = 0.0
        for k in range(1, len(alpha)):
            factor, lower = table[k].power[a], table[k].lower[a]
            if b >= 0:
                factor, lower = factor * table[lower].power[b], table[lower].lower[b]
            p, q = p + alpha[k] * (factor * value[lower]), q + beta[k] * (factor * value[lower])
        out[0, t], out[1, t] = out[0, t] + p, out[1, t] + q
