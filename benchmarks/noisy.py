"""Noisy samples, and the best that a global smoothing spline can do on them."""

import numpy as np
from scipy.linalg import eigh, lstsq, null_space
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from benchmarks.cases import Case, sampled
from benchmarks.generators import rms
from rrbf.problems import Problem

FUNCTIONS = "franke", "waves", "test1", "front", "bump"
# These were added after most constants were fixed.
LATER = (
    Problem("ring front", lambda x, y: np.tanh(40 * (np.hypot(x - 0.45, y - 0.55) - 0.3))),
    Problem("saddle and ripple", lambda x, y: x * x - y * y + 0.2 * np.sin(9 * x * y)),
    Problem("wall layer", lambda x, y: np.exp(-35 * y) * (1 + x) + np.cos(2 * x + y)),
)
LEVELS = 1e-4, 1e-2, 5e-2  # of the function's range
NODES = 3000


def noisy_case(problem: Problem, level: float, seed: int) -> tuple[Case, float]:
    case = sampled(problem, "noisy", seed, qmc.Halton(problem.dim, seed=seed).random(NODES))
    sigma = level * np.ptp(case.values)
    noise = np.random.default_rng(seed + 200).normal(0, sigma, NODES)
    return case._replace(values=case.values + noise), sigma


def _monomials(x: np.ndarray, degree: int) -> np.ndarray:
    powers = [(a, b) for a in range(degree + 1) for b in range(degree + 1 - a)]
    return np.prod(x[:, None] ** np.array(powers), axis=2)


class Splines:
    """The r³ and r⁵ smoothing splines on one case's nodes and queries in 2-D, for every λ."""

    def __init__(self, case: Case) -> None:
        self.modes, steps = [], 1e-4 * np.eye(2)
        for power, degree in (3, 1), (5, 2):

            def basis(x: np.ndarray, power: int = power, degree: int = degree) -> np.ndarray:
                return np.hstack(
                    [(4 - power) * cdist(x, case.points) ** power, _monomials(x, degree)]
                )

            kernels, monomials = np.split(basis(case.points), [len(case.points)], axis=1)
            free = null_space(monomials.T)
            sizes, vectors = eigh(free.T @ kernels @ free)
            slopes = [(basis(case.queries + h) - basis(case.queries - h)) / 2e-4 for h in steps]
            self.modes.append(
                (sizes, free @ vectors, kernels, monomials, [basis(case.queries), *slopes])
            )

    def errors(self, case: Case) -> tuple[float, float]:
        """The least RMS errors of the values and of the gradient, each with its own best λ."""
        found, ridges = [], np.logspace(-12, 1, 53)
        for sizes, vectors, kernels, monomials, at_queries in self.modes:
            alpha = vectors @ ((case.values @ vectors)[:, None] / (sizes[:, None] + ridges))
            beta = lstsq(monomials, case.values[:, None] - kernels @ alpha - ridges * alpha)[0]
            values, *slopes = (matrix @ np.vstack([alpha, beta]) for matrix in at_queries)
            for value, gradient in zip(values.T, np.transpose(slopes), strict=True):
                found.append((rms(value - case.exact), rms(gradient - case.gradient)))
        return tuple(np.min(found, axis=0))
