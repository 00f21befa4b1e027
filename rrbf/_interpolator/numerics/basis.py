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
from .linalg import assign
from .runtime import compiled, compiled_in_place, inlined
from .tables import record

MAX_DEGREE = 8
LANES = 4  # kernels are evaluated in whole vectors of this length: a remainder would be slow


def count_monomials(dim: int, degree: int) -> int:
    return math.comb(degree + dim, dim)


@cache
def monomial_table(dim: int) -> np.ndarray:
    """The monomials by rising degree. Each but the first is its parent times x[axis]."""
    words = [w for k in range(MAX_DEGREE + 1) for w in combinations_with_replacement(range(dim), k)]
    rows = [(words.index(word[:-1]), max(word, default=0), len(word)) for word in words]
    return np.array(rows, record([(name, np.uint64) for name in ("parent", "axis", "degree")]))


@inlined
def distances_from(point: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Write the squared distances to as many of the points x, (d, M), as `out` has room for."""
    for a in range(len(point)):
        here = point[a]
        coordinate = x[a]
        for j in range(len(out)):
            out[j] = (out[j] if a else 0.0) + (coordinate[j] - here) ** 2


@compiled
def squared_distances(x: np.ndarray, n: int) -> np.ndarray:
    """The (n, M) matrix from the first n of the points x, (d, M), to all of them."""
    r2 = np.empty((n, x.shape[1]))
    for i in range(n):
        distances_from(x[:, i], x, r2[i])
    return r2


@compiled
def basis_values(model: Any, c: float, table: np.ndarray, x: np.ndarray, r2: np.ndarray) -> Any:
    """A row for each monomial and then each kernel, at the points x, (d, M).

    The first n points are the kernels' nodes, and `r2` has their squared distances to all.
    """
    n, count = r2.shape
    m = model.n_monomials
    values = np.empty((m + n, count))
    phi = np.empty((3, count))
    fill_monomials(table, x, values[:m])
    for i in range(n):
        row = values[m + i]
        start = max(0, i - (i - count) % LANES)  # the entries before it are known by symmetry
        for j in range(start):
            row[j] = values[m + j, i]
        profile(model, c, r2[i][start:], phi)
        assign(row[start:], 1.0, phi[0])
    return values


@compiled_in_place
def fill_monomials(table: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Write a row for each monomial, at the points x, (d, M)."""
    for k in range(len(out)):
        row = out[k]
        parent = out[table[k].parent]
        coordinate = x[table[k].axis]
        for j in range(len(row)):
            row[j] = parent[j] * coordinate[j] if k else 1.0


class Work(NamedTuple):
    """Scratch space for the evaluation of one fit at one point."""

    y: np.ndarray  # the point, in the patch's own coordinates
    radial: np.ndarray  # φ, φ₁, φ₂ and r² at each node
    basis: np.ndarray  # a column for the jet of each monomial, and then of each kernel
    jets: np.ndarray  # of P and Q
    jacobian: np.ndarray  # of the patch's bend


@inlined
def basis_jets(model: Any, patch: Any, table: np.ndarray, nodes: np.ndarray, work: Work) -> None:
    """Write `work.basis`, for the point `work.y`."""
    y = work.y
    out = work.basis
    dim = jets.dimension(y)
    m = model.n_monomials
    n = patch.n
    phi = work.radial[0]
    phi1 = work.radial[1]
    phi2 = work.radial[2]
    r2 = work.radial[3]
    distances_from(y, nodes, r2[:n])
    whole_vectors = (n + LANES - 1) // LANES * LANES
    profile(model, patch.c, r2[:whole_vectors], work.radial)
    for t in range(jets.terms(out)):
        # Entry t of a jet differentiates along the axes a and b, where -1 stands for none.
        a, b = (t - 1, -1) if t <= dim else divmod(t - 1 - dim, dim)
        row = out[t]
        if m:
            row[0] = 0.0 if t else 1.0
        for k in range(1, m):  # the product rule, for y[axis] times the parent monomial
            parent = table[k].parent
            axis = table[k].axis
            from_a = out[1 + b, parent] if axis == a else 0.0
            from_b = out[1 + a, parent] if axis == b else 0.0
            row[k] = y[axis] * row[parent] + (from_a + from_b)

        kernels = row[m:]
        ya = y[a]
        yb = y[b]
        nodes_a = nodes[a]
        nodes_b = nodes[b]
        on_diagonal = 1.0 if a == b else 0.0
        for j in range(n):
            if a < 0:
                kernels[j] = phi[j]
            elif b < 0:
                kernels[j] = phi1[j] * (ya - nodes_a[j])
            else:
                kernels[j] = phi2[j] * (ya - nodes_a[j]) * (yb - nodes_b[j]) + on_diagonal * phi1[j]
