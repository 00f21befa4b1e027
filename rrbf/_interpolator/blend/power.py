"""The expected error of a fit that interpolates: a power function, times a scale.

Think of P and Q as two random functions with the kernel's covariance, of which the data say only
that P - g Q vanishes at the nodes. The error f - R is (g Q - P)/Q. Its variance for a unit scale is
the squared power function, and the leave-one-out errors give the scale. docs/algorithm.md has the
formulas.
"""

from itertools import product
from typing import Any

import numpy as np

from ..local.estimate import rational_samples
from ..local.fit import Fit, in_coordinates
from ..local.quotient import basis_of, denominator, penalised
from ..numerics.basis import basis_values, squared_distances
from ..numerics.bending import straightened
from ..numerics.jets import position
from ..numerics.kernels import profile
from ..numerics.runtime import entry_point
from .lagrange import Shares, cardinal_functions, each_patch

# Derivatives are taken as differences over this share of the nodes' spacing. The estimate is then
# finite for every kernel, also for those whose native space has no second derivatives.
DIFFERENCE_STEP = 0.2
DISAGREEMENT_WEIGHT = 2.0  # of the mean distance between the patches' fits and their blend
_RULES: Any = [(0, 1)], [(-0.5, -1), (0.5, 1)], [(-1, 1), (0, -2), (1, 1)]  # (offset, factor)
MAX_QUERIES = 2000  # for one patch at a time, which bounds the memory


def blended_error(found: Shares, errors: np.ndarray, nu: tuple[int, ...], count: int) -> np.ndarray:
    """The standard error at `count` points, from that of each entry of `found`."""
    omega, local = found.weight[:, 0], found.local[:, position(nu)]

    def mean(entries: np.ndarray) -> np.ndarray:
        return np.bincount(found.point, omega * entries, count)

    apart = mean(np.abs(local - mean(local)[found.point]))
    total = np.hypot(mean(errors), DISAGREEMENT_WEIGHT * apart)
    return np.where(mean(np.ones(len(omega))) > 0, total, np.nan)


def local_errors(
    fit: Fit, found: Shares, x: np.ndarray, nu: tuple[int, ...], eigenproblem: int, threads: int
) -> np.ndarray:
    """The expected error of the derivative `nu` for each entry of `found`."""
    errors = np.empty(len(found.point))

    def fill(index: int, mine: np.ndarray) -> None:
        for some in np.array_split(mine, 1 + len(mine) // MAX_QUERIES):
            with np.errstate(all="ignore"):  # at a pole it is infinite
                errors[some] = _of_patch(fit, index, x[found.point[some]], nu, eigenproblem)

    each_patch(found, fill, threads)
    return errors


def _of_patch(
    fit: Fit, index: int, x: np.ndarray, nu: tuple[int, ...], eigenproblem: int
) -> np.ndarray:
    patch, model = fit.patches[index], fit.models[fit.patches["model"][index]]
    n, m, dim = patch["n"], model["n_monomials"], len(nu)
    to_patch = patch["map"][:dim, :dim]
    spacing = 2 * n ** (-1 / dim) / np.linalg.norm(to_patch, axis=0)
    offsets, factors = _differences(nu, DIFFERENCE_STEP * spacing)
    around = straightened(patch["bend"][None], (x[:, None] + offsets).reshape(1, -1, dim))[0]
    values = basis_at(fit, index, around)
    cardinal, inverse = np.hsplit(cardinal_functions(values, n, model["mu"]), [len(around)])
    # From here on, the last two axes are for the queries and for the points around each.
    at_x, cardinal = values[:, n:].reshape(n + m, len(x), -1), cardinal.reshape(n, len(x), -1)
    y = (around @ to_patch.T).reshape(len(x), -1, dim)
    r2 = np.sum((y[:, :, None] - y[:, None]) ** 2, axis=3)
    between = _kernel(fit, index, r2.ravel()).reshape(r2.shape)

    def power2(weights: np.ndarray) -> np.ndarray:
        """The squared power function of the functional that sums the values with these weights."""
        u, b = np.sum(cardinal * weights, axis=2), np.sum(at_x[:n] * weights, axis=2)
        own = np.einsum("pi,pij,pj->p", weights, between, weights)
        return np.abs(own + np.sum(u * (values[:n, :n] @ u - 2 * b), axis=0))

    alpha, beta = fit.coefficients[:2, patch["start"] :][:, : n + m]
    if model["rational"]:
        g = alpha @ values[:, :n] / (beta @ values[:, :n])
        root, z2, balance = _with_q_free(fit, index, inverse.copy(), g, eigenproblem)
        unit = balance**-0.5  # in which P and Q count alike
        alpha, g = alpha / unit, g / unit
        P, Q = np.tensordot([alpha, beta], at_x, 1)
        weights = factors / Q
        through_q = root @ np.sum(cardinal * weights * (g[:, None, None] - P / Q), axis=2)
        variance = power2(weights) + power2(weights * P / Q) + np.sum(through_q**2, axis=0)
    else:
        variance = power2(np.tile(factors, (len(x), 1)))
        z2 = alpha[:n] ** 2 / (np.abs(np.diag(inverse[:, m:])) + 1e-300)
    if n == m:  # no node can be left out, so the function may be as rough as its values are large
        z2 = np.ones(n)
    near = np.sum(cardinal**2, axis=2) + 1e-300
    scale2 = (z2 @ near / near.sum(axis=0) + z2.mean()) / 2
    return patch["spread"] * np.sqrt(np.maximum(scale2, patch["line_variance"]) * variance)


@entry_point
def _with_q_free(
    fit: Fit, index: int, inverse: np.ndarray, g: np.ndarray, eigenproblem: int
) -> tuple[np.ndarray, np.ndarray, float]:
    """A root of Λ⁻¹, each node's sample of σ², and the weight of P's roughness against Q's."""
    G = penalised(inverse, fit.table, fit.models[fit.patches[index].model].penalty)
    found = denominator(G, g, eigenproblem, len(g) > 0)
    samples = rational_samples(found, g, np.empty((0, len(g))))
    for row in found.root:
        for j in range(len(row)):
            row[j] *= found.theta[j]
    return found.root, samples, found.balance


def _differences(nu: tuple[int, ...], steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points, as offsets, and the factors of the central difference for the derivative `nu`."""
    terms = np.array(list(product(*(_RULES[k] for k in nu))))
    return terms[..., 0] * steps, terms[..., 1].prod(axis=1) / np.prod(steps ** np.array(nu))


@entry_point
def basis_at(fit: Fit, index: int, x: np.ndarray) -> np.ndarray:
    """A patch's `basis_values` at its nodes and then at the points x, which are after its bend."""
    patch = fit.patches[index]
    n, at = patch.n, in_coordinates(patch.map, patch.origin, x)
    y = np.empty((len(at), n + len(x)))
    for a in range(len(y)):
        for j in range(y.shape[1]):
            y[a, j] = fit.nodes[a, patch.first + j] if j < n else at[a, j - n]
    basis = basis_of(fit.models[patch.model], patch.c)
    return basis_values(basis, fit.table, y, squared_distances(y, n))


@entry_point
def _kernel(fit: Fit, index: int, r2: np.ndarray) -> np.ndarray:
    patch, phi = fit.patches[index], np.empty((3, len(r2)))
    basis = basis_of(fit.models[patch.model], patch.c)
    profile(basis.kernel, basis.c, r2, phi)
    return phi[0]
