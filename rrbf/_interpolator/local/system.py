"""A patch's data, and the factored system that its plain and rational fits in one basis share."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.basis import basis_values
from ..numerics.newton import cardinal, inverse_diagonal, newton_basis, power_function
from ..numerics.runtime import compiled
from .models import PER_DOMAIN, PER_GAP
from .quotient import basis_of


class Data(NamedTuple):
    """A patch in its own coordinates."""

    points: np.ndarray  # (d, n + p): its nodes, and then probes that are spread over it
    r2: np.ndarray  # (n, n + p): the squared distances from the nodes to both
    monomials: int  # how many of them the nodes determine
    size: float  # what the coordinates were divided by
    least_gap: float  # between two nodes
    stretch: float  # of the coordinates: their longest unit over their shortest
    weights: np.ndarray  # (p,): how much each probe counts
    fading: np.ndarray  # (p,): 1 within the hull of all the nodes, and falling to 0 beyond it
    lines: np.ndarray  # (L, n): 1 at the nodes of each line, and 0 at the others
    values: np.ndarray  # g
    large: float  # errors count in relation to g where |g| is above this, as beside a pole
    tied: float  # the share of the values that repeat the commonest one


class System(NamedTuple):
    values: np.ndarray  # of the kernels and the monomials
    newton: np.ndarray
    diagonal: np.ndarray  # of A⁻¹
    cardinal: np.ndarray  # (n, p): the cardinal functions at the probes
    inverse: np.ndarray  # their coefficients, if a rational model or a line needs them
    power2: np.ndarray  # the squared power function at the probes
    leverage: np.ndarray  # each node's share in the mean square of the cardinal functions
    growth: float  # by how much the interpolant magnifies noise in the data; at least 1


@compiled
def no_system() -> System:
    matrix, vector = np.empty((0, 0)), np.empty(0)
    return System(matrix, matrix, vector, matrix, matrix, vector, vector, 1.0)


@compiled
def shape_of(model: Any, size: float, least_gap: float) -> float:
    if model.c_unit == PER_DOMAIN:
        return model.c * size
    return model.c / least_gap if model.c_unit == PER_GAP else model.c


@compiled
def factored(model: Any, following: Any, c: float, table: np.ndarray, data: Data) -> System:
    """The system of `model`, which the model that is `following` it shares if it is rational."""
    n, p, m = len(data.values), len(data.weights), model.n_monomials
    values = basis_values(basis_of(model, c), table, data.points, data.r2)
    newton = newton_basis(values, n, model.mu)
    at_probes = cardinal(newton, m, n, n + p, 0.0)
    stop = newton.shape[1] if following.rational or len(data.lines) else n + p
    inverse = cardinal(newton, m, n + p, stop, following.damping)
    leverage, total = np.full(n, 1e-300), 0.0  # equal shares if there are no probes
    for j in range(n):
        row, share = at_probes[j], 0.0
        for i in range(len(row)):
            share += data.weights[i] * row[i] ** 2
        leverage[j] += share
        total += leverage[j]
    for j in range(n):
        leverage[j] /= total
    basis = np.empty((n, p))
    for k in range(n):
        row, source, scale = basis[k], newton[k][n:], 1 / math.sqrt(abs(newton[k, k]))
        for i in range(p):
            row[i] = scale * source[i]
    diagonal, power2 = inverse_diagonal(newton, m), power_function(values, basis, p, values[0, 0])
    growth = math.sqrt(max(total, 1.0))
    return System(values, newton, diagonal, at_probes, inverse, power2, leverage, growth)
