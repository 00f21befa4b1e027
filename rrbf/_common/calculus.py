"""The rules of calculus for `rrbf.method`, up to second derivatives.

A function u is passed around as a callable ``u(x, nu)``, which gives its partial derivative `nu`
at the points x, (M, d), with a row for each point.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .dual import slopes

Nu = tuple[int, ...]
Function = Callable[[np.ndarray, Nu], np.ndarray]
Profile = Callable[[Any], Any]  # a function of the distance

# Central differences of order six, for the first and the second derivative.
_DIFFERENCES = np.array([[-3, 27, -135, 0, 135, -27, 3], [2, -27, 270, -490, 270, -27, 2]]) / 180


def leibniz(nu: Nu) -> Iterator[tuple[int, Nu, Nu]]:
    """The terms (binomial, a, nu - a) of Leibniz's rule, from a = 0 to a = nu."""
    for a in itertools.product(*(range(k + 1) for k in nu)):
        yield math.prod(map(math.comb, nu, a)), a, tuple(k - j for k, j in zip(nu, a, strict=True))


def quotient(P: Function, Q: Function) -> Function:
    """P/Q, by solving Leibniz's rule for P = R Q."""

    def R(x: np.ndarray, nu: Nu) -> np.ndarray:
        *lower, (_, _, zero) = leibniz(nu)
        return (P(x, nu) - sum(k * R(x, a) * Q(x, b) for k, a, b in lower)) / Q(x, zero)

    return R


def remembered(u: Function) -> Function:
    """u, for one set of points, at which each derivative is computed only once."""
    known: dict[Nu, np.ndarray] = {}
    return lambda x, nu: known[nu] if nu in known else known.setdefault(nu, u(x, nu))


def scaled(phi: Profile, c: Any) -> Profile:
    """The function r ↦ φ(c r)."""
    return partial(_at_multiple, phi, c)


def _at_multiple(phi: Profile, c: Any, r: Any) -> Any:
    return phi(c * r)


def below_one(psi: Profile, r: Any) -> Any:
    """A weight, kept from the distances beyond its patch for which finite differences ask."""
    return psi(np.minimum(r, 1 - 1e-12))


def radial(phi: Profile, x: np.ndarray, y: np.ndarray, nu: Nu, length: Any) -> np.ndarray:
    """A derivative of φ(‖x - y‖) with respect to x. The points x and y are broadcast together.

    `length` is a distance over which φ is resolved, such as the radius of a patch.
    """
    offsets = [x[..., axis] - y[..., axis] for axis in range(len(nu))]
    # Not quite 0, so that a formula such as r² log r has a value there.
    r = np.sqrt(sum((offset**2 for offset in offsets), (1e-30 * length) ** 2))
    axes = [axis for axis, count in enumerate(nu) for _ in range(count)]
    if not axes:
        return np.broadcast_to(phi(r), r.shape)
    first, *second = derivatives(phi, r, len(axes), length)
    along = math.prod(offsets[axis] / r for axis in axes)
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
