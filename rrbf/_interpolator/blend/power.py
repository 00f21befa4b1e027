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
from ..numerics.linalg import dot
from ..numerics.newton import newton_basis, power_function
from ..numerics.runtime import entry_point
from .evaluate import Blend
from .lagrange import Basis, each_patch, factorised

# Derivatives are taken as differences over this share of the nodes' spacing, or less if Q changes
# by more. The estimate is then finite even for a kernel whose native space is not smooth enough.
DIFFERENCE_STEP = 0.2
_RULES: Any = [(0, 1)], [(-0.5, -1), (0.5, 1)], [(-1, 1), (0, -2), (1, 1)]  # (offset, factor)


class Differences:
    """The central differences that stand for a derivative of one patch's fit at some points.

    The last two axes of each array are for those points, and for the places around each.
    """

    def __init__(self, basis: Basis, x: np.ndarray, nu: tuple[int, ...]) -> None:
        spacing = 2 * basis.n ** (-1 / len(nu)) / np.linalg.norm(basis.fit.places.frames[0], axis=0)
        terms, steps = np.array(list(product(*(_RULES[k] for k in nu)))), DIFFERENCE_STEP * spacing
        offsets, shrink = terms[..., 0] * steps, np.ones((len(x), 1))
        if basis.model["rational"] and any(nu):  # beside a pole, the steps must stay clear of it
            change = basis.denominator(x[:, None] + offsets) / basis.denominator(x[:, None]) - 1
            shrink = np.fmax(abs(change).max(axis=1)[:, None] / DIFFERENCE_STEP, 1).clip(max=1e8)
        self.factors = terms[..., 1].prod(axis=1) / np.prod(steps**nu) * shrink ** sum(nu)
        around = x[:, None] + offsets / shrink[..., None]
        self.basis, self.values = basis, basis.at(around.reshape(-1, len(nu)))
        self.around = self.values[:, basis.n :].reshape(-1, *self.factors.shape)
        y = basis.coordinates(around)
        self.r2 = np.sum((y[:, :, None] - y[:, None]) ** 2, axis=3).reshape(len(x), -1)

    def applied(self, weights: np.ndarray) -> np.ndarray:
        """The basis at the nodes, and then its sum with these weights around each point."""
        return np.hstack([self.values[:, : self.basis.n], np.sum(self.around * weights, axis=2)])

    def power2(self, weights: np.ndarray) -> np.ndarray:
        """The squared power function of those sums."""
        products = (weights[:, :, None] * weights[:, None]).reshape(self.r2.shape)
        return _power(self.basis.model, self.basis.patch, self.applied(weights), self.r2, products)


def local_error(basis: Basis, x: np.ndarray, nu: tuple[int, ...]) -> tuple[np.ndarray, Any]:
    """The expected error of one patch's derivative `nu` at the points x."""
    D, n, m = Differences(basis, x, nu), basis.n, basis.m
    cardinal, inverse = np.hsplit(factorised(D.values, n, basis.model["mu"])[1], [-m - n])
    cardinal = cardinal.reshape(n, *D.factors.shape)
    if basis.model["rational"]:
        g = basis.alpha @ D.values[:, :n] / (basis.beta @ D.values[:, :n])
        root, z2, balance = _with_q_free(basis.model, monomial_table(len(nu)), inverse.copy(), g)
        P, Q = np.tensordot([basis.alpha, basis.beta], D.around, 1)
        g, R, weights = g * balance**0.5, P / Q * balance**0.5, D.factors / Q  # P and Q count alike
        through_q = root @ np.sum(cardinal * weights * (g[:, None, None] - R), axis=2)
        variance = D.power2(weights) + D.power2(weights * R) + np.sum(through_q**2, axis=0)
    else:
        variance = D.power2(D.factors)
        z2 = basis.alpha[m:] ** 2 / (np.abs(np.diag(inverse[:, m:])) + 1e-300)
    if n == m:  # no node can be left out, so the function may be as rough as its values are large
        z2 = np.ones(n)
    near = np.sum(cardinal**2, axis=2) + 1e-300
    scale2 = ((z2 @ near / near.sum(axis=0) + z2.mean()) / 2).clip(basis.patch["least_variance"])
    return basis.patch["spread"] * np.sqrt(scale2 * variance), 0


def standard_error(blend: Blend, x: np.ndarray, nu: tuple[int, ...], of_patch: Callable) -> Any:
    """That of the direct derivative. `of_patch` gives a fit's own error, and any it shares."""
    found, total = blend.shares(x, sum(nu), False)
    (errors, shared), omega, k = np.empty((2, len(found.point))), found.weight[:, 0], position(nu)

    def fill(basis: Basis, mine: np.ndarray) -> None:
        with np.errstate(all="ignore"):  # at a pole it is infinite
            errors[mine], shared[mine] = of_patch(basis, x[found.point[mine]], nu)

    each_patch(blend.fit, found, fill)
    apart = np.hypot(found.local[:, k] - total[found.point, k], shared)  # not all can be right
    with np.errstate(all="ignore"):  # in a harmonic mean, the surest patches count most
        own = 1 / np.bincount(found.point, omega / errors, len(x))
    errors = np.hypot(own, np.bincount(found.point, omega * apart, len(x)))
    return np.where(np.isnan(total[:, k]), np.nan, errors)


@entry_point
def _with_q_free(model: Any, table: np.ndarray, inverse: np.ndarray, g: np.ndarray) -> tuple:
    """A root of Λ⁻¹, each node's sample of σ², and the weight of P's roughness against Q's."""
    found = denominator(penalised(inverse, table, model.penalty), g, model.eigenproblem, len(g) > 0)
    return found.root, rational_samples(found, g, np.empty((0, len(g)))), found.balance


@entry_point
def _power(model: Any, patch: Any, values: np.ndarray, r2: np.ndarray, products: np.ndarray) -> Any:
    phi, prior = np.empty((3, r2.shape[1])), np.empty(len(r2))
    for i in range(len(r2)):
        profile(model, patch.c, r2[i], phi)
        prior[i] = dot(products[i], phi[0])
    return power_function(values, newton_basis(values, patch.n, model.mu), prior)
