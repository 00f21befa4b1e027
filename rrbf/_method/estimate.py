"""The estimate of one patch's error behind `rrbf.method`'s `std`. `10_why` derives it.

With I for the plain fit, f - R = (fQ - I(fQ))/Q. So a derivative D of the error is the plain fit's
error in the functional L u = D(u/Q)(x), and is at most the power function of L times ‖fQ‖.
"""

import itertools
from typing import Any

import numpy as np

from .calculus import Nu, Profile, derivatives, leibniz, quotient, remembered


def local_estimate(
    profile: Profile, A: np.ndarray, patch: Any, x: np.ndarray, nu: Nu
) -> np.ndarray:
    """The power function at the points x, times a scale from the leave-one-out errors.

    `profile` is the kernel as a function of r, and A is the patch's matrix.
    """
    zero, n, phi = (0,) * len(nu), len(patch.J), remembered(patch.R.phi)

    def one(x: np.ndarray, nu: Nu) -> np.ndarray:
        return np.full((len(x), 1), float(nu == zero))

    beta = np.zeros(len(A)) if patch.beta is None else patch.beta
    over_Q = quotient(one, one if patch.beta is None else lambda x, a: phi(x, a) @ beta[:, None])
    terms = [(binomial * over_Q(x, a), b) for binomial, a, b in leibniz(nu)]  # L = Σ factor D^b
    on_kernels: Any = sum(factor * phi(x, b) for factor, b in terms)
    taylor = _taylor(profile, patch.radius, sum(nu))
    on_both = sum(
        u[:, 0] * v[:, 0] * (-1) ** sum(b) * _at_origin(taylor, np.add(a, b))
        for (u, a), (v, b) in itertools.product(terms, repeat=2)
    )
    # A product with A⁻¹ would be too inexact for this difference of nearly equal numbers.
    solved = np.linalg.solve(A, np.hstack([on_kernels.T, phi(x, zero).T, np.eye(len(A))]))
    cardinal, near, inverse = np.split(solved, [len(x), 2 * len(x)], axis=1)
    power2 = np.abs(on_both - np.sum(on_kernels * cardinal.T, axis=1))

    # For a fixed q, subtracting the constant R(x) from f changes no error. Without node j, the
    # plain fit of (f - R(x)) Q would miss it by z_j times the other nodes' power function (Rippa).
    R = phi(x, zero) @ patch.alpha[:, None] * over_Q(x, zero)
    z = (patch.alpha - R * beta)[:, :n] / np.sqrt(np.abs(np.diag(inverse)[:n]))
    near = near[:n].T ** 2
    shares = (near / near.sum(axis=1, keepdims=True) + 1 / n) / 2
    return np.sqrt(power2) * np.hypot.reduce(np.sqrt(shares) * z, axis=1)  # z² could overflow


def _taylor(profile: Profile, length: float, order: int) -> list[float]:
    """φ, φ'' and φ⁗ at r = 0, as far as a derivative of this order needs them."""
    origin = np.full(1, 1e-30 * length)
    found = [profile(origin)[0]]
    if order:
        found.append(np.sum(derivatives(profile, origin, 2, length)[1]))
    if order == 2:
        h = 1e-3 * np.sqrt(abs(found[0] / found[1]))
        found.append(2 * (np.sum(derivatives(profile, origin + h, 2, length)[1]) - found[1]) / h**2)
    return found


def _at_origin(taylor: list[float], nu: np.ndarray) -> float:
    """The derivative `nu` of φ(‖x‖) at x = 0, up to order four."""
    if (nu % 2).any():
        return 0.0
    return taylor[nu.sum() // 2] / (3 if nu.sum() == 4 and nu.max() == 2 else 1)
