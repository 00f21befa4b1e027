"""The rules of calculus for `rrbf.method`, up to second derivatives.

A function u is passed around as a callable ``u(x, nu)``, which gives its partial derivative `nu`
at the points x, (M, d), with a row for each point.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import perm

from .._formulas.dual import slopes

Nu = tuple[int, ...]
Function = Callable[[np.ndarray, Nu], np.ndarray]
Profile = Callable[[Any], Any]  # a function of the distance

# Central differences of order six, for the first and the second derivative.
_DIFFERENCES = np.array([[-3, 27, -135, 0, 135, -27, 3], [2, -27, 270, -490, 270, -27, 2]]) / 180


@cache
def leibniz(nu: Nu) -> list[tuple[int, Nu, Nu]]:
    """The terms (binomial, a, nu - a) of Leibniz's rule, from a = 0 to a = nu."""
    terms = []
    for a in itertools.product(*(range(k + 1) for k in nu)):
        rest = tuple(k - j for k, j in zip(nu, a, strict=True))
        terms.append((math.prod(map(math.comb, nu, a)), a, rest))
    return terms


def quotient(P: Function, Q: Function) -> Function:
    """P/Q, by solving Leibniz's rule for P = R Q."""

    def R(x: np.ndarray, nu: Nu) -> np.ndarray:
        *lower, (_, _, zero) = leibniz(nu)
        return (P(x, nu) - sum(k * R(x, a) * Q(x, b) for k, a, b in lower)) / Q(x, zero)

    return R


def remembered(u: Function) -> Function:
    """u, for one set of points, at which each derivative is computed only once."""
    known: dict[Nu, np.ndarray] = {}

    def once(x: np.ndarray, nu: Nu) -> np.ndarray:
        if nu not in known:
            known[nu] = u(x, nu)
        return known[nu]

    return once


def radial(phi: Profile, x: np.ndarray, y: np.ndarray, nu: Nu, length: Any) -> np.ndarray:
    """A derivative of φ(‖x - y‖) with respect to x: a row for each x, and a column for each y.

    `length` is a distance over which φ is resolved, such as the radius of a patch.
    """
    r = cdist(x, y) + 1e-30 * length  # not quite 0, so that r² log r has a value there
    axes = [axis for axis, count in enumerate(nu) for _ in range(count)]
    if not axes:
        return phi(r)
    first, *second = derivatives(phi, r, len(axes), length)
    along = math.prod((x[:, axis, None] - y[:, axis]) / r for axis in axes)
    if not second:
        return first * along
    across = np.where(r > 1e-7 * length, first / r, second[0])  # the limit of φ'/r is φ''(0)
    return second[0] * along + across * ((axes[0] == axes[1]) - along)


def derivatives(phi: Profile, r: np.ndarray, order: int, length: Any) -> list[Any]:
    """φ', and for order 2 also φ''. They are exact if φ is made of NumPy's usual functions."""
    try:
        return slopes(phi, r, order)
    except (TypeError, ValueError, AttributeError, IndexError):  # such as a Bessel function
        h = 2e-3 * length
        values = np.stack([phi(np.abs(r + k * h) + 1e-30 * length) for k in range(-3, 4)], axis=-1)
        return [values @ _DIFFERENCES[k] / h ** (k + 1) for k in range(order)]


@cache
def exponents(dim: int, degree: int) -> np.ndarray:
    """The powers of the coordinates in each monomial up to `degree`, a row each."""
    rows = [
        [factors.count(axis) for axis in range(dim)]
        for total in range(degree + 1)
        for factors in itertools.combinations_with_replacement(range(dim), total)
    ]
    return np.array(rows, int).reshape(-1, dim)


def monomials(x: np.ndarray, powers: np.ndarray, nu: Nu) -> np.ndarray:
    """The derivative `nu` of each monomial, a column for each row of `powers`."""
    columns = perm(powers, nu).prod(axis=1)
    for axis, left in enumerate(np.maximum(powers - nu, 0).T):
        columns = columns * np.vander(x[:, axis], powers.max() + 1, increasing=True)[:, left]
    return columns


def has_zero(
    u: Callable, center: np.ndarray, radius: float, low: np.ndarray, high: np.ndarray
) -> bool:
    """Whether u(x) vanishes in the part of a ball that lies in the box from `low` to `high`.

    It samples the ball, and then ever smaller balls around the least magnitude so far.
    """
    best, sign = center, 0.0
    for step in radius / 4.0 ** np.arange(3):
        offsets = best + step * _probes(len(center)) - center
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
        x = (center + offsets / np.maximum(lengths / radius, 1)).clip(low, high)
        values = u(x)
        sign = sign or np.sign(values[0])
        if (sign * values).min() <= 0:
            return True
        best = x[np.abs(values).argmin()]
    return False


@cache
def _probes(dim: int) -> np.ndarray:
    """Random points of the unit ball, a fifth of which lie on its rim."""
    rng = np.random.default_rng(0)
    directions = rng.normal(size=(300, dim))
    lengths = rng.uniform(0, 1.25, (300, 1)).clip(max=1) ** (1 / dim)
    return lengths * directions / np.linalg.norm(directions, axis=1, keepdims=True)
