"""The product and quotient rules, up to second derivatives.

A jet is a function's value, then its gradient, then its Hessian row by row, in one flat array.
It may stop after the value or the gradient.
"""

import numpy as np

from .runtime import inlined

LENGTHS = {d: (1, 1 + d, 1 + d + d * d) for d in (1, 2, 3)}  # by dimension, and then by order


def position(nu: tuple[int, ...] | np.ndarray) -> int:
    """Where the partial derivative `nu` sits in a jet."""
    axes = [axis for axis, count in enumerate(nu) for _ in range(count)]
    if len(axes) < 2:
        return 1 + axes[0] if axes else 0
    return 1 + len(nu) * (1 + axes[0]) + axes[1]


@inlined
def dimension(x: np.ndarray) -> int:
    """len(x), in a form that tells the compiler to unroll a loop and not to vectorise it."""
    return min(len(x), 3)


@inlined
def terms(jet: np.ndarray) -> int:
    """len(jet), likewise."""
    return min(len(jet), 13)


@inlined
def second(dim: int, a: int, b: int) -> int:
    """Where ∂²/∂xa∂xb sits in a jet."""
    return 1 + dim * (1 + a) + b


@inlined
def multiply(dim: int, u: np.ndarray, v: np.ndarray, add: bool, out: np.ndarray) -> None:
    """Write or `add` u v, by Leibniz's rule. If u stops after its value, it is a constant."""
    for t in range(terms(out)):
        from_u = u[t] * v[0] if 0 < t < len(u) else 0.0
        earlier = out[t] if add else 0.0
        out[t] = u[0] * v[t] + from_u + earlier
    if len(u) <= 1 + dim:  # it has no Hessian
        return
    for a in range(dim):
        for b in range(dim):
            out[second(dim, a, b)] += u[1 + a] * v[1 + b] + u[1 + b] * v[1 + a]


@inlined
def divide(dim: int, p: np.ndarray, q: np.ndarray) -> None:
    """p /= q, by solving Leibniz's rule for one order after another."""
    reciprocal = 1 / q[0]
    p[0] *= reciprocal
    for t in range(1, min(len(p), 1 + dim)):
        p[t] = (p[t] - p[0] * q[t]) * reciprocal
    if len(p) <= 1 + dim:
        return
    for a in range(dim):
        for b in range(dim):
            t = second(dim, a, b)
            cross = p[1 + a] * q[1 + b] + p[1 + b] * q[1 + a]
            p[t] = (p[t] - p[0] * q[t] - cross) * reciprocal


@inlined
def mapped(matrix: np.ndarray, a: int, x: np.ndarray, center: np.ndarray) -> float:
    """Coordinate a of matrix (x - center)."""
    total = 0.0
    for b in range(dimension(x)):
        total += matrix[a, b] * (x[b] - center[b])
    return total


@inlined
def pull_back(dim: int, jet: np.ndarray, height: float, J: np.ndarray, out: np.ndarray) -> None:
    """From the jet of u(y), write that of height · u(J x), by the chain rule."""
    for t in range(terms(jet)):
        out[t] = 0.0 if t else height * jet[0]
    if len(jet) == 1:
        return
    for a in range(dim):
        for i in range(dim):
            out[1 + a] += height * J[i, a] * jet[1 + i]
            if len(jet) == 1 + dim:
                continue
            for b in range(dim):
                for j in range(dim):
                    out[second(dim, a, b)] += height * J[i, a] * jet[second(dim, i, j)] * J[j, b]
