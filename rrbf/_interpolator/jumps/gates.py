"""Place a jump between the nodes of its sides: as smoothly as possible, and clear of them all.

A side's gate is a kernel expansion of the least norm that is at least 1 at the side's nodes and at
most -1 at the others, which is a support vector machine with a hard margin.
"""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from ..local.fit import Fit, empty_fit
from ..local.models import Model

GATE = Model("gaussian", 0, c=1.0)
CONSTANT = 10.0  # added to the kernel, so that the gate's constant term is nearly free
Gate = tuple[np.ndarray, np.ndarray]  # the nodes that touch the margin, and their coefficients


def gate(y: np.ndarray, mine: np.ndarray) -> Gate | None:
    """For nodes y, (n, d) in the unit ball. None if no smooth curve separates the sides."""
    signs = np.where(mine, 1.0, -1.0)
    kernel = np.exp(-(GATE.c**2) * cdist(y, y, "sqeuclidean")) + CONSTANT
    upper = np.linalg.cholesky(kernel * np.outer(signs, signs) + 1e-10 * np.eye(len(y))).T
    ones = solve_triangular(upper, np.ones(len(y)), trans=1, check_finite=False)
    try:
        alpha = signs * nnls(upper, ones, maxiter=30 * len(y))[0]
    except RuntimeError:
        return None
    return (y[alpha != 0], alpha[alpha != 0]) if np.all(signs * (kernel @ alpha) > 0.5) else None


def as_fit(gates: list[Gate], origins: np.ndarray, maps: np.ndarray) -> Fit:
    """The gates in the form of local fits, each in the coordinates map (x - origin)."""
    sizes, dim = np.array([len(alpha) for _, alpha in gates]), origins.shape[1]
    fit = empty_fit((GATE,), dim, sizes, np.zeros(sizes.sum(), np.intp))
    fit.nodes[:] = np.vstack([y for y, _ in gates]).T
    fit.coefficients[0] = np.concatenate([np.append(a, CONSTANT * a.sum()) for _, a in gates])
    fit.patches["origin"][:, :dim], fit.patches["map"][:, :dim, :dim] = origins, maps
    fit.patches["c"], fit.patches["spread"] = GATE.c, 1.0
    return fit
