"""Functions that jump, and how near the jump a fit is still right."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.stats import qmc

from benchmarks.cases import NEIGHBOURS, SCIPY_DEGREES
from benchmarks.generators import lattice
from rrbf import RRBFInterpolator

NODES = {1: 200, 2: 4225, 3: 15_000}
CLEAR = 1.5  # spacings from the jump, beyond which the largest errors are taken


class Shape(NamedTuple):
    """The function is the background, plus `height` where `inside` is positive."""

    name: str
    inside: Callable  # about the signed distance from the jump, and never more
    height: Callable = lambda x: 1 + 0.3 * np.sin(2 * x[:, 0] + x[:, -1])
    background: float = 0.5
    dim: int = 2
    grid: bool = False

    def __call__(self, x: np.ndarray, side: np.ndarray | None = None) -> np.ndarray:
        side = self.inside(x) > 0 if side is None else side
        return self.background * np.sin(3 * x[:, 0]) * np.cos(2 * x[:, -1]) + side * self.height(x)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        """By complex steps, which are exact to rounding."""
        steps = 1e-30j * np.eye(self.dim)
        return np.column_stack([self(x + h, self.inside(x) > 0).imag * 1e30 for h in steps])


def ball(x: np.ndarray, center: Any = 0.49, radius: float = 0.31) -> np.ndarray:
    return radius - np.linalg.norm(x - center, axis=1)


def wave(x: np.ndarray) -> np.ndarray:
    return (x[:, 1] - 0.5 - 0.1 * np.sin(9 * x[:, 0])) / np.hypot(1, 0.9 * np.cos(9 * x[:, 0]))


def square(x: np.ndarray) -> np.ndarray:
    return 0.24 - np.abs((x - 0.5) @ [[0.96, 0.28], [-0.28, 0.96]]).max(axis=1)


def slant(x: np.ndarray) -> np.ndarray:
    return 0.8 * x[:, 0] + 0.6 * x[:, 1] - 0.72


SHAPES = (
    Shape("circle", ball),
    Shape("wavy line", wave),
    Shape("square", square),
    Shape("circle, 1% high", ball, lambda x: 0.01),
    Shape("1-D", ball, dim=1),
    Shape("3-D ball", ball, dim=3),
    Shape("0/1 step", slant, lambda x: 1.0, background=0),
    Shape("circle, on a grid", ball, grid=True),
    Shape("strip, 4 spacings wide", lambda x: 0.03 - np.abs(slant(x))),
    Shape("fading fault", slant, lambda x: 3 * (x[:, 1].real > 0.45) * (x[:, 1] - 0.45) ** 3),
)
# These were made up after the constants were fixed.
LATER = (
    Shape("two discs", lambda x: np.maximum(ball(x, (0.3, 0.35), 0.18), ball(x, (0.68, 0.6), 0.2))),
    Shape("wedge", lambda x: np.minimum(slant(x), x[:, 1] - 0.3)),
    Shape("height that changes sign", wave, lambda x: np.cos(4 * x[:, 0])),
    Shape("small disc", lambda x: ball(x, 0.4, 0.06)),
)


def measure(shape: Shape, seed: int, peer: bool) -> dict:
    count, dim = NODES[shape.dim], shape.dim
    points = qmc.Halton(dim, seed=seed).random(count)
    if shape.grid:
        points = lattice(*[np.linspace(0, 1, round(count ** (1 / dim)))] * dim)
    x = np.random.default_rng(seed).uniform(0.02, 0.98, (40_000, dim))
    clear, exact = np.abs(shape.inside(x)) > CLEAR * count ** (-1 / dim), shape(x)
    values = shape(points)
    f = RRBFInterpolator(points, values, jumps=True)
    found = f(x)
    row = {"name": shape.name, "error": np.abs(found - exact)[clear].max()}
    row["gradient_error"] = np.abs(f.gradient(x) - shape.gradient(x))[clear].max()
    row["share_off"] = np.mean(np.abs(found - exact) > 1e-3)
    row["overshoot"] = max(found.max() - exact.max(), exact.min() - found.min(), 0)
    if peer:
        some = slice(4000)  # SciPy solves a system for each query
        errors = [
            np.abs(
                RBFInterpolator(points, values, NEIGHBOURS[dim], kernel=k, degree=d)(x[some])
                - exact[some]
            )
            for k, d in SCIPY_DEGREES.items()
        ]
        row["scipy_error"] = min(error[clear[some]].max() for error in errors)
        row["scipy_share_off"] = min(np.mean(error > 1e-3) for error in errors)
    return row
