"""Nodes, fields and a norm that the benchmarks and the tests share."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc


def rms(errors: ArrayLike) -> float:
    """The root mean square. It is NaN if any entry is."""
    return float(np.sqrt(np.mean(np.abs(errors) ** 2)))


def halton(count: int, dim: int = 2, seed: int | np.random.Generator = 0) -> np.ndarray:
    """Scattered but fairly even points of the unit cube."""
    return qmc.Halton(dim, seed=seed).random(count)


def lattice(*axes: ArrayLike) -> np.ndarray:
    """Every combination of the coordinates, with the last one varying fastest."""
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])


def graded(first: float, last: float, count: int) -> np.ndarray:
    """Distances from a wall: zero, and then a geometric series."""
    return np.append(0, np.geomspace(first, last, count - 1))


def angles(count: int) -> np.ndarray:
    return np.linspace(0, 2 * np.pi, count, endpoint=False)


def polar(p: np.ndarray) -> np.ndarray:
    """The points with these rows of radius and angle."""
    return p[:, :1] * np.column_stack([np.cos(p[:, 1]), np.sin(p[:, 1])])


def rings(radii: ArrayLike, count: int) -> np.ndarray:
    """Circles around the origin, with `count` points on each."""
    return polar(lattice(radii, angles(count)))


def turned(p: np.ndarray, angle: float = 0.6435) -> np.ndarray:
    """Rotate the first and the last axis."""
    q = p.copy()
    q[:, 0] = np.cos(angle) * p[:, 0] - np.sin(angle) * p[:, -1]
    q[:, -1] = np.sin(angle) * p[:, 0] + np.cos(angle) * p[:, -1]
    return q


def sphere(count: int) -> np.ndarray:
    """Random points on the unit sphere."""
    x = np.random.default_rng(0).normal(size=(count, 3))
    return x / np.linalg.norm(x, axis=1, keepdims=True)


def helix(count: int) -> np.ndarray:
    t = np.linspace(0, 1, count)
    return np.column_stack([np.cos(30 * t), np.sin(30 * t), 2 * t])


def wavy_front(x: np.ndarray) -> np.ndarray:
    return np.tanh(20 * (x[:, 1] - 0.5 + 0.2 * np.sin(5 * x[:, 0])))
