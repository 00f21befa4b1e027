"""One local fit, plain or rational (eqs. 2.3 and 2.5)."""

import math
from typing import NamedTuple

import numpy as np

from ..numerics.linalg import ZERO, assign, dot, eliminate, least_eigenvector, normalised
from ..numerics.products import add_product
from ..numerics.runtime import compiled
from ..numerics.tuning import SMALLEST
from .models import MEAN_SQUARE, PRINTED, UNIT_FREE

PENALTY_STEP = 20.0  # how much more each degree costs than the one below


class Quotient(NamedTuple):
    """P and Q, each as its values at the probes and then its coefficients. Q is 1 if plain."""

    top: np.ndarray
    below: np.ndarray
    q: np.ndarray  # Q at the nodes


class Denominator(NamedTuple):
    G: np.ndarray  # what stood for A⁻¹
    balance: float  # the a of Λ
    q: np.ndarray  # the values of Q at the nodes
    root: np.ndarray  # Λ⁻¹ = rootᵀ root


@compiled
def denominator(G: np.ndarray, g: np.ndarray, eigenproblem: int, exact: bool) -> Denominator:
    """The least eigenvector of Λq = λΘq (eq. 2.5).

    Λ = G ∘ (1 + a g gᵀ) and Θ = 1 + b g². The paper prints a = b = 1/‖g‖², its tables come
    from a = 1 with that b, and for g without units a = b = 1. G is A⁻¹, `penalised`.
    """
    n = len(g)
    norm2 = dot(g, g)
    if norm2 < SMALLEST:  # g is zero, or so small that a and b have no effect
        norm2 = 1.0
    a = b = 1.0
    if eigenproblem != UNIT_FREE:
        b = 1 / norm2
    if eigenproblem == PRINTED:
        a = 1 / norm2
    elif eigenproblem == MEAN_SQUARE:
        a = n / norm2

    theta = np.empty(n)  # Θ^(-1/2), which turns the pencil into one matrix
    for i in range(n):
        theta[i] = 1 / math.sqrt(1 + b * g[i] ** 2)
    pencil = np.zeros((n, 2 * n))  # that matrix, beside the identity
    for i in range(n):
        row = pencil[i]
        source = G[i]
        for j in range(n):
            row[j] = source[j] * (1 + a * g[i] * g[j]) * theta[i] * theta[j]
        row[i] *= 1 + 1e-15  # an exact rational makes Λ singular
        row[n + i] = 1.0
    eliminate(pencil, ZERO, n)
    root = normalised(pencil, n, 2 * n)  # the identity has become an inverse Cholesky factor
    q = least_eigenvector(root, exact)
    sign = math.copysign(1.0, dot(q, theta))
    for i in range(n):
        q[i] = sign * theta[i] * q[i]
        row = root[i]
        for j in range(n):
            row[j] *= theta[j]
    return Denominator(G, a, q, root)


@compiled
def penalised(inverse: np.ndarray, table: np.ndarray, penalty: float) -> np.ndarray:
    """A⁻¹, plus a quadratic form in an interpolant's polynomial part that rises with the degree.

    Row j of `inverse` has the polynomial and the kernel coefficients of node j's cardinal function.
    A⁻¹ charges nothing for polynomials, so P and Q could share any factor, zeros and all.
    The penalty makes the pair of least degree win.
    """
    n = len(inverse)
    m = inverse.shape[1] - len(inverse)
    G = np.empty((n, n))
    columns = np.empty((max(m - 1, 0), n))
    for i in range(n):
        assign(G[i], 1.0, inverse[i][m:])
    for k in range(1, m):
        weight = penalty / PENALTY_STEP ** float(table[m - 1].degree - table[k].degree)
        assign(columns[k - 1], weight, inverse[:, k])
    add_product(G[:, :], 1.0, inverse[:, 1 : 1 + len(columns)], columns[:, :])
    return G
