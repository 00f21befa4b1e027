"""One local fit, plain or rational (eqs. 2.3 and 2.5)."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.basis import Basis
from ..numerics.kernels import Kernel
from ..numerics.linalg import dot, inverse_root, least_eigenvector
from ..numerics.products import subtract_product
from ..numerics.runtime import compiled, compiled_in_place

UNIT_FREE, TABLES, PRINTED, MEAN_SQUARE = range(4)
EIGENPROBLEMS = {
    "unit-free": UNIT_FREE,
    "tables": TABLES,
    "printed": PRINTED,
    "mean-square": MEAN_SQUARE,
}
PENALTY_STEP = 20.0  # how much more each degree costs than the one below


class Quotient(NamedTuple):
    """P and Q, each as its values at the probes and then its coefficients. Q is 1 if plain."""

    top: np.ndarray
    below: np.ndarray
    q: np.ndarray  # Q at the nodes
    change: float  # of those, in the last step of the search for them


class Denominator(NamedTuple):
    G: np.ndarray  # what stood for A⁻¹
    balance: float  # the a of Λ
    q: np.ndarray  # the values of Q at the nodes
    theta: np.ndarray  # Θ^(-1/2), which makes the pencil one symmetric matrix
    root: np.ndarray  # the `inverse_root` of that matrix
    change: float  # of q, in the last step of the search for it


@compiled_in_place
def basis_of(model: Any, c: float) -> Basis:
    return Basis(Kernel(model.family, model.order, model.offset, 0, 0, 0.0), c, model.n_monomials)


@compiled
def denominator(G: np.ndarray, g: np.ndarray, eigenproblem: int, exact: bool) -> Denominator:
    """The least eigenvector of Λq = λΘq (eq. 2.5).

    Λ = G ∘ (1 + a g gᵀ) and Θ = 1 + b g². The paper prints a = b = 1/‖g‖², its tables come
    from a = 1 with that b, and for g without units a = b = 1. G is A⁻¹, `penalised`.
    """
    n = len(g)
    norm2 = dot(g, g) + 1e-300
    a = 1 / norm2 if eigenproblem == PRINTED else n / norm2 if eigenproblem == MEAN_SQUARE else 1.0
    b = 1.0 if eigenproblem == UNIT_FREE else 1 / norm2
    theta = np.empty(n)
    for i in range(n):
        theta[i] = 1 / math.sqrt(1 + b * g[i] ** 2)

    pencil = np.zeros((n, 2 * n))
    for i in range(n):
        row, source = pencil[i], G[i]
        for j in range(n):
            row[j] = source[j] * (1 + a * g[i] * g[j]) * theta[i] * theta[j]
        row[i] *= 1 + 1e-15  # an exact rational makes Λ singular
    root = inverse_root(pencil)
    q, change = least_eigenvector(root, exact)
    total = 0.0
    for i in range(n):
        total += q[i]
    for i in range(n):
        q[i] *= math.copysign(theta[i], total)
    return Denominator(G, a, q, theta, root, change)


@compiled
def penalised(inverse: np.ndarray, table: np.ndarray, penalty: float) -> np.ndarray:
    """A⁻¹, plus a quadratic form in an interpolant's polynomial part that rises with the degree.

    Row j of `inverse` has the polynomial and the kernel coefficients of node j's cardinal function.
    A⁻¹ charges nothing for polynomials, so P and Q could share any factor, zeros and all.
    The penalty makes the pair of least degree win.
    """
    n, m = len(inverse), inverse.shape[1] - len(inverse)
    G = np.empty((n, n))
    for i in range(n):
        row, source = G[i], inverse[i][m:]
        for j in range(n):
            row[j] = source[j]
    columns = np.empty((max(m - 1, 0), n))
    for k in range(1, m):
        weight = -penalty / PENALTY_STEP ** float(table[m - 1].degree - table[k].degree)
        for j in range(n):
            columns[k - 1, j] = weight * inverse[j, k]
    subtract_product(G[:, :], inverse[:, 1 : 1 + len(columns)], columns[:, :])
    return G
