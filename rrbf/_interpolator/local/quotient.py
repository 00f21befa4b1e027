"""One local fit, plain or rational (eqs. 2.3 and 2.5)."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.basis import Basis
from ..numerics.kernels import Kernel
from ..numerics.linalg import inverse_root, least_eigenvector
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


class Denominator(NamedTuple):
    q: np.ndarray  # the values of Q at the nodes
    theta: np.ndarray  # Θ^(-1/2), which makes the pencil one symmetric matrix
    root: np.ndarray  # the `inverse_root` of that matrix
    change: float  # of q, in the last step of the search for it


@compiled_in_place
def basis_of(model: Any, c: float) -> Basis:
    return Basis(Kernel(model.family, model.order, model.offset, 0, 0, 0.0), c, model.n_monomials)


def balance(eigenproblem: int, norm2: float, n: int) -> float:
    """The weight of P's roughness against Q's, for n values whose squares sum to `norm2`."""
    if eigenproblem == PRINTED:
        return 1 / norm2
    return n / norm2 if eigenproblem == MEAN_SQUARE else 1.0


_balance = compiled_in_place(balance)


@compiled
def denominator(
    inverse: np.ndarray,
    table: np.ndarray,
    g: np.ndarray,
    eigenproblem: int,
    penalty: float,
    exact: bool,
) -> Denominator:
    """The least eigenvector of Λq = λΘq (eq. 2.5).

    Λ = A⁻¹ ∘ (1 + a g gᵀ) and Θ = 1 + b g². The paper prints a = b = 1/‖g‖², its tables come
    from a = 1 with that b, and for g without units a = b = 1. Row j of `inverse` has the polynomial
    and the kernel coefficients of node j's cardinal function, and the latter stand for A⁻¹.
    """
    n = len(g)
    norm2 = 1e-300
    for i in range(n):
        norm2 += g[i] ** 2
    a = _balance(eigenproblem, norm2, n)
    b = 1.0 if eigenproblem == UNIT_FREE else 1 / norm2
    theta = np.empty(n)
    for i in range(n):
        theta[i] = 1 / math.sqrt(1 + b * g[i] ** 2)

    pencil = np.zeros((n, 2 * n))
    _add_penalty(pencil, inverse, table, penalty)
    for i in range(n):
        row, source = pencil[i], inverse[i][-n:]
        for j in range(n):
            row[j] = (row[j] + source[j]) * (1 + a * g[i] * g[j]) * theta[i] * theta[j]
        row[i] *= 1 + 1e-15  # an exact rational makes Λ singular
    root = inverse_root(pencil)
    q, change = least_eigenvector(root, exact)
    total = 0.0
    for i in range(n):
        total += q[i]
    for i in range(n):
        q[i] *= math.copysign(theta[i], total)
    return Denominator(q, theta, root, change)


@compiled
def _add_penalty(
    pencil: np.ndarray, inverse: np.ndarray, table: np.ndarray, penalty: float
) -> None:
    """A quadratic form in the polynomial part of an interpolant, steeply rising with the degree.

    A⁻¹ charges nothing for polynomials, so P and Q could share any factor, zeros and all.
    The penalty makes the pair of least degree win.
    """
    n, m = len(pencil), inverse.shape[1] - len(pencil)
    columns = np.empty((max(m - 1, 0), n))
    for k in range(1, m):
        weight = -penalty / PENALTY_STEP ** float(table[m - 1].degree - table[k].degree)
        for j in range(n):
            columns[k - 1, j] = weight * inverse[j, k]
    subtract_product(pencil[:, :n], inverse[:, 1 : 1 + len(columns)], columns[:, :])
