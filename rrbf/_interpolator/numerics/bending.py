"""Coordinates that make a curved wall straight: x' = x + n dᵀK d, where d = x - pivot.

A bend is an array with the rows pivot, n, and those of K. The symmetric K has K n = 0.
"""

import numpy as np

from . import jets
from .runtime import compiled_in_place, inlined

SHAPE = 5, 3
PIVOT, NORMAL, CURVE = range(3)


def parts(bends: np.ndarray, dim: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return bends[:, PIVOT, :dim], bends[:, NORMAL, :dim], bends[:, CURVE : CURVE + dim, :dim]


def are_bent(bends: np.ndarray) -> np.ndarray:
    return np.asarray(bends.any(axis=(1, 2)))


def straightened(bends: np.ndarray, x: np.ndarray) -> np.ndarray:
    """x' for the points x, (P, k, d), with one bend for each of the P."""
    pivots, normals, curves = parts(bends, x.shape[2])
    d = x - pivots[:, None]
    return x + np.sum(d @ curves * d, axis=2, keepdims=True) * normals[:, None]


@inlined
def is_bent(bend: np.ndarray) -> bool:
    return bend[NORMAL, 0] != 0 or bend[NORMAL, 1] != 0 or bend[NORMAL, 2] != 0


@inlined
def _slope(bend: np.ndarray, a: int, x: np.ndarray) -> float:
    """Entry a of K d."""
    return jets.mapped(bend[CURVE:], a, x, bend[PIVOT])


@inlined
def straighten(bend: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    """Write x' into `out`, which may be x."""
    sag = _sag(bend, x) if is_bent(bend) else 0.0
    for a in range(jets.dimension(x)):
        out[a] = x[a] + bend[NORMAL, a] * sag


@compiled_in_place
def _sag(bend: np.ndarray, x: np.ndarray) -> float:
    total = 0.0
    for a in range(jets.dimension(x)):
        total += (x[a] - bend[PIVOT, a]) * _slope(bend, a, x)
    return total


@compiled_in_place
def sag_range(bend: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[float, float]:
    """Bounds on dᵀK d over a box."""
    middle = swing = 0.0
    for a in range(jets.dimension(low)):
        slope, half = (_slope(bend, a, low) + _slope(bend, a, high)) / 2, (high[a] - low[a]) / 2
        middle += (low[a] + half - bend[PIVOT, a]) * slope
        swing += 2 * half * abs(slope)
        for b in range(jets.dimension(low)):
            swing += half * abs(bend[CURVE + a, b]) * (high[b] - low[b]) / 2
    return middle - swing, middle + swing


@compiled_in_place
def pull_back(bend: np.ndarray, x: np.ndarray, jet: np.ndarray, jacobian: np.ndarray) -> None:
    """Turn a jet in x' into one in x. `jacobian` is scratch space."""
    dim, across = jets.dimension(x), 0.0
    for a in range(dim if len(jet) > 1 else 0):
        across += jet[1 + a] * bend[NORMAL, a]
        for b in range(dim):
            jacobian[a, b] = (a == b) + 2 * bend[NORMAL, a] * _slope(bend, b, x)
    jets.pull_back(dim, jet, 1.0, jacobian)
    for a in range(dim if len(jet) > 1 + dim else 0):
        for b in range(dim):
            jet[jets.second(dim, a, b)] += 2 * across * bend[CURVE + a, b]
