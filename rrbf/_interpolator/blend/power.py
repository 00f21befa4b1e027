"""The expected error of a fit that interpolates: a power function, times a scale.

Think of P and Q as two random functions with the kernel's covariance, of which the data say only
that P - g Q vanishes at the nodes. The error f - R is (g Q - P)/Q. Its variance for a unit scale is
the squared power function, and the leave-one-out errors give the scale. docs/algorithm.md has the
formulas.
"""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from ..local.estimate import rational_samples
from ..local.quotient import denominator, penalised
from ..numerics.basis import monomial_table
from ..numerics.jets import position
from ..numerics.kernels import profile
from ..numerics.linalg import dot, ratios
from ..numerics.newton import newton_basis, power_function
from ..numerics.runtime import entry_point
from .evaluate import Blend
from .lagrange import Basis, each_patch, factorised

# Derivatives are taken as differences over this share of the nodes' spacing, or less if Q changes
# by more. The estimate is then finite even for a kernel whose native space is not smooth enough.
DIFFERENCE_STEP = 0.2
MOST_SHRINKING = 1e8  # of the step, on a pole
_RULES: Any = [(0, 1)], [(-0.5, -1), (0.5, 1)], [(-1, 1), (0, -2), (1, 1)]  # (offset, factor)


class Differences:
    """The central differences that stand for a derivative of one patch's fit at some points.

    The last two axes of each array are for those points, and for the places around each.
    """

    def __init__(self, basis: Basis, x: np.ndarray, nu: tuple[int, ...]) -> None:
        dim = len(nu)
        spacing = 2 * basis.n ** (-1 / dim) / np.linalg.norm(basis.fit.places.frames[0], axis=0)
        steps = DIFFERENCE_STEP * spacing
        terms = np.array(list(product(*(_RULES[k] for k in nu))))
        offsets = terms[..., 0] * steps
        shrink = np.ones((len(x), 1))
        if basis.model["rational"] and any(nu):  # beside a pole, the steps must stay clear of it
            change = basis.denominator(x[:, None] + offsets) / basis.denominator(x[:, None]) - 1
            largest_change = abs(change).max(axis=1, keepdims=True)
            shrink = np.fmax(largest_change / DIFFERENCE_STEP, 1).clip(max=MOST_SHRINKING)
        places = x[:, None] + offsets / shrink[..., None]

        self.basis = basis
        self.factors = terms[..., 1].prod(axis=1) / np.prod(steps**nu) * shrink ** sum(nu)
        self.values = basis.at(places.reshape(-1, dim))
        self.around = self.values[:, basis.n :].reshape(-1, *self.factors.shape)
        y = basis.coordinates(places)
        self.r2 = np.sum((y[:, :, None] - y[:, None]) ** 2, axis=3).reshape(len(x), -1)

    def applied(self, weights: np.ndarray) -> np.ndarray:
        """The basis at the nodes, and then its sum with these weights around each point."""
        return np.hstack([self.values[:, : self.basis.n], np.sum(self.around * weights, axis=2)])

    def power2(self, weights: np.ndarray) -> np.ndarray:
        """The squared power function of those sums."""
        products = (weights[:, :, None] * weights[:, None]).reshape(self.r2.shape)
        return _power(self.basis.model, self.basis.patch, self.applied(weights), self.r2, products)


def local_error(basis: Basis, x: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
    """The expected error of one patch's derivative `nu` at the points x."""
    n = basis.n
    m = basis.m
    differences = Differences(basis, x, nu)
    _, functions = factorised(differences.values, n, basis.model["mu"])
    cardinal, inverse = np.hsplit(functions, [-m - n])  # their values, and their coefficients
    cardinal = cardinal.reshape(n, *differences.factors.shape)
    if basis.model["rational"]:
        power2, samples = _of_quotient(differences, cardinal, inverse)
    else:
        power2 = differences.power2(differences.factors)
        samples = ratios(basis.alpha[m:] ** 2, np.abs(np.diag(inverse[:, m:])))
    if n == m:  # no node can be left out, so the function may be as rough as its values are large
        samples = np.ones(n)

    # Half of σ² is the mean of all the samples, and half comes from the nodes near each point.
    nearness = np.sum(cardinal**2, axis=2)
    nearness[:, ~nearness.any(axis=0)] = 1  # where every kernel has underflowed
    variance = (samples @ nearness / nearness.sum(axis=0) + samples.mean()) / 2
    variance = variance.clip(basis.patch["least_variance"])
    return basis.patch["spread"] * np.sqrt(variance * power2)


def _of_quotient(
    differences: Differences, cardinal: np.ndarray, inverse: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A rational fit's squared power function at each point, and each node's sample of σ²."""
    basis = differences.basis
    at_nodes = differences.values[:, : basis.n]
    g = basis.alpha @ at_nodes / (basis.beta @ at_nodes)
    table = monomial_table(basis.fit.offsets.shape[1])
    root, samples, balance = _with_q_free(basis.model, table, inverse.copy(), g)
    P, Q = np.tensordot([basis.alpha, basis.beta], differences.around, 1)
    # In these units P and Q count alike.
    g = g * balance**0.5
    R = P / Q * balance**0.5
    weights = differences.factors / Q
    through_q = root @ np.sum(cardinal * weights * (g[:, None, None] - R), axis=2)
    of_P = differences.power2(weights)
    of_Q = differences.power2(weights * R)
    return of_P + of_Q + np.sum(through_q**2, axis=0), samples


def standard_error(
    blend: Blend,
    x: np.ndarray,
    nu: tuple[int, ...],
    own_error: Callable,
    shared_error: Callable | None = None,
) -> np.ndarray:
    """The standard error of the blend's direct derivative.

    Both functions take the arguments of `local_error`. A patch's own error is lessened by surer
    patches that overlap it, but one that they all share is not.
    """
    found, total = blend.shares(x, sum(nu), False)
    own = np.empty(len(found.point))
    shared = np.zeros(len(found.point))

    def fill(basis: Basis, mine: np.ndarray) -> None:
        with np.errstate(all="ignore"):  # at a pole the error is infinite
            own[mine] = own_error(basis, x[found.point[mine]], nu)
            if shared_error:
                shared[mine] = shared_error(basis, x[found.point[mine]], nu)

    each_patch(blend.fit, found, fill)
    omega = found.weight[:, 0]
    k = position(nu)
    with np.errstate(all="ignore"):  # in a harmonic mean, the surest patches count most
        mean_own = 1 / np.bincount(found.point, omega / own, len(x))
    disagreement = found.local[:, k] - total[found.point, k]  # not all the patches can be right
    mean_shared = np.bincount(found.point, omega * np.hypot(disagreement, shared), len(x))
    return np.where(np.isnan(total[:, k]), np.nan, np.hypot(mean_own, mean_shared))


@entry_point
def _with_q_free(model: Any, table: np.ndarray, inverse: np.ndarray, g: np.ndarray) -> tuple:
    """A root of Λ⁻¹, each node's sample of σ², and the weight of P's roughness against Q's."""
    exact = len(g) > 0  # for a literal True, Numba would compile `denominator` again
    found = denominator(penalised(inverse, table, model.penalty), g, model.eigenproblem, exact)
    no_lines = np.empty((0, len(g)))
    return found.root, rational_samples(found, g, no_lines), found.balance


@entry_point
def _power(model: Any, patch: Any, values: np.ndarray, r2: np.ndarray, products: np.ndarray) -> Any:
    """The squared power function of sums over pairs of places, with these products of weights."""
    phi = np.empty((3, r2.shape[1]))
    prior = np.empty(len(r2))
    for i in range(len(r2)):
        profile(model, patch.c, r2[i], phi)
        prior[i] = dot(products[i], phi[0])
    return power_function(values, newton_basis(values, patch.n, model.mu), prior)
