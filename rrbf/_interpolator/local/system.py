"""A patch's data, and the factored system that its plain and rational fits in one basis share."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..numerics.basis import basis_values
from ..numerics.linalg import assign, normalised, squared_norms
from ..numerics.newton import cardinal, newton_basis, power_function
from ..numerics.runtime import compiled, merged
from ..numerics.tuning import SMALLEST
from .frame import Frame
from .models import PER_DOMAIN, PER_GAP


class Data(NamedTuple):
    frame: Frame
    table: np.ndarray  # of monomials
    stretch: float  # of the frame: its longest unit over its shortest
    weights: np.ndarray  # (p,): how much each probe counts, with the slopes
    lines: np.ndarray  # (L, n): 1 at the nodes of each line, and 0 at the others
    values: np.ndarray  # g
    patch: Any  # the `PATCH` of these values


class System(NamedTuple):
    values: np.ndarray  # of the monomials and the kernels
    newton: np.ndarray
    diagonal: np.ndarray  # of A⁻¹
    cardinal: np.ndarray  # (n, p): the cardinal functions at the probes
    inverse: np.ndarray  # their coefficients, if a rational model or a line needs them
    power2: np.ndarray  # the squared power function at the probes
    leverage: np.ndarray  # each node's share in the mean square of the cardinal functions
    growth: float  # by how much the interpolant magnifies noise in the data; at least 1


@compiled
def no_system() -> System:
    matrix = np.empty((0, 0))
    vector = np.empty(0)
    return System(matrix, matrix, vector, matrix, matrix, vector, vector, 1.0)


@compiled
def shape_of(model: Any, size: float, gap: float) -> float:
    """The model's shape parameter in a frame of this `size`, whose nodes have this `gap`."""
    if model.c_unit == PER_DOMAIN:
        return model.c * size
    return model.c / gap if model.c_unit == PER_GAP else model.c


@merged
def factored(model: Any, following: Any, c: float, data: Data) -> System:
    """The system of `model`, which the model that is `following` it shares if it is rational."""
    n = len(data.values)
    p = len(data.weights)
    m = model.n_monomials
    values = basis_values(model, c, data.table, data.frame.y, data.frame.r2)
    newton = newton_basis(values, n, model.mu)
    at_probes = cardinal(newton, m, n, n + p, 0.0)
    needs_inverse = following.rational or len(data.lines) > 0
    stop = newton.shape[1] if needs_inverse else n + p
    inverse = cardinal(newton, m, n + p, stop, following.damping)

    leverage = np.empty(n)
    total = 0.0
    for j in range(n):
        row = at_probes[j]
        mean_square = 0.0
        for i in range(len(row)):
            mean_square += data.weights[i] * row[i] ** 2
        leverage[j] = mean_square
        total += mean_square
    if total < SMALLEST:  # there are no probes, or no kernel reaches them
        leverage = np.full(n, 1 / n)
    else:
        assign(leverage, 1 / total, leverage)
    growth = math.sqrt(max(total, 1.0))

    power2 = power_function(values, newton, np.full(p, values[m, 0]))
    root = normalised(newton, n + p + m, newton.shape[1])[m:]  # A⁻¹ = rootᵀ root
    return System(values, newton, squared_norms(root), at_probes, inverse, power2, leverage, growth)
