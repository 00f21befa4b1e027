"""Few nodes, where the peer is one global kernel with the shape that leave-one-out prefers."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from benchmarks.cases import Case
from benchmarks.generators import rms
from rrbf.problems import grid

COUNTS = 25, 40, 100
KERNELS = {"Gaussian": lambda s: np.exp(-s * s), "multiquadric": lambda s: np.hypot(1, s)}
FUNCTIONS = (
    lambda x, y: np.sin(4 * x + y) * np.cos(3 * y),
    lambda x, y: np.cos(9 * x * y) + np.sin(8 * y),
    lambda x, y: np.tanh(7 * (x + 0.6 * y - 0.8)),
    lambda x, y: 1 / (1 + 20 * ((x - 0.4) ** 2 + (y - 0.6) ** 2)),
    lambda x, y: np.log(0.3 + x + y * y),
    lambda x, y: np.exp(-12 * (x - y) ** 2) + 0.5 * x,
    lambda x, y: np.sqrt(0.02 + (x - 0.7) ** 2 + (y - 0.3) ** 2),
    lambda x, y: x * np.exp(2 * y) / (1.3 - x * y),
)


def few_cases(count: int, seed: int) -> list[Case]:
    points, x = qmc.Halton(2, seed=seed).random(count), 0.02 + 0.96 * grid(30).reshape(-1, 2)
    return [Case("few", "few", points, f(*points.T), x, f(*x.T)) for f in FUNCTIONS]


def tuned_error(case: Case, kernel: str) -> float:
    distances, fits = cdist(case.points, case.points), []
    for c in np.geomspace(0.5, 30, 40):
        sizes, vectors = np.linalg.eigh(KERNELS[kernel](c * distances))
        if np.abs(sizes).min() > 1e-15 * np.abs(sizes).max():
            alpha = vectors @ (case.values @ vectors / sizes)
            fits.append((rms(alpha / (vectors**2 @ (1 / sizes))), c, alpha))  # Rippa's formula
    _, c, alpha = min(fits, key=lambda fit: fit[0])
    return rms(KERNELS[kernel](c * cdist(case.queries, case.points)) @ alpha - case.exact)
