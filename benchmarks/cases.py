"""The accuracy benchmark's problems, and the peers' best results on them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.stats import qmc

from benchmarks.generators import rms
from rrbf.problems import PROBLEMS, Problem, terrain

NODES = {1: 300, 2: 16_641, 3: 12_000}
NEIGHBOURS = {1: 16, 2: 50, 3: 100}
SCIPY_DEGREES = {"linear": 0, "thin_plate_spline": 1, "cubic": 1, "quintic": 4}

KINDS = {
    "test1": "steep",
    "front": "steep",
    "runge": "peak",
    "bump": "peak",
    "test2": "poles",
    "franke": "smooth",
    "waves": "smooth",
    "kink": "rough",
    "jump": "rough",
    "front1d": "steep",
    "front3d": "steep",
}


class Case(NamedTuple):
    name: str
    kind: str
    points: np.ndarray
    values: np.ndarray
    queries: np.ndarray
    exact: np.ndarray
    gradient: np.ndarray | None = None


def sampled(problem: Problem, kind: str, seed: int, points: np.ndarray | None = None) -> Case:
    dim = problem.dim
    points = qmc.Halton(dim, seed=seed).random(NODES[dim]) if points is None else points
    x = np.random.default_rng(seed).uniform(0.02, 0.98, (3000, dim))
    gradient = None if kind == "rough" else problem.gradient(x)
    return Case(problem.title, kind, points, problem(points), x, problem(x), gradient)


def held_out(
    name: str, points: np.ndarray, values: np.ndarray, fitted: int, seed: int, asked: int = 3000
) -> Case:
    order = np.random.default_rng(seed).permutation(len(points))
    a, b = order[:fitted], order[fitted : fitted + asked]
    return Case(name, "real", points[a], values[a], points[b], values[b])


def with_noise(case: Case) -> Case:
    """With 1% of the range added."""
    noise = np.random.default_rng(0).normal(0, 0.01 * np.ptp(case.values), len(case.values))
    return case._replace(values=case.values + noise)


def cases(seed: int) -> Iterator[Case]:
    for key, kind in KINDS.items():
        yield sampled(PROBLEMS[key], kind, seed)
    rng = np.random.default_rng(seed + 100)
    points = np.vstack([rng.normal((0.43, 0.57), 0.02, (5000, 2)), rng.random((3000, 2))])
    for key, name in ("runge", "Runge peak on a cluster"), ("waves", "waves beside a cluster"):
        yield sampled(PROBLEMS[key], "cluster", seed, points)._replace(name=name)
    yield held_out("Jacksboro terrain", *terrain(), 20_000, seed)


def unseen_cases() -> Iterator[Case]:
    """Further functions, on random nodes."""

    def r(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.hypot(x - 0.35, y - 0.6)

    for name, formula, dim in (
        ("ring front", lambda x, y: np.tanh(70 * (r(x, y) - 0.3)), 2),
        ("crossing fronts", lambda x, y: np.tanh(40 * (x - y)) * np.arctan(50 * (x + y - 0.9)), 2),
        ("boundary layer", lambda x, y: np.exp(-60 * x) * np.cos(6 * y) + y, 2),
        ("sharp peak", lambda x, y: (1 + 900 * r(x, y) ** 2) ** -1.5, 2),
        ("curved poles", lambda x, y: np.exp(x) / np.sin(7 * x * y + 2 * y - 1), 2),
        ("ripples", lambda x, y: np.cos(45 * r(x, y) ** 2) * np.exp(y), 2),
        ("folded sheet", lambda x, y: np.maximum(np.sin(4 * x), 2 * y * y), 2),
        ("slanted step", lambda x, y: np.cos(2 * y) - 2 * (y > 0.2 + x * x), 2),
        ("1-D poles", lambda x: x / np.cos(17 * x), 1),
        ("3-D peak", lambda x, y, z: np.exp(-40 * (r(x, y) ** 2 + (z - 0.4) ** 2)), 3),
    ):
        points = np.random.default_rng(77).random((NODES[dim], dim))
        yield sampled(Problem(name, formula, dim), "unseen", 7, points)


def scipy_settings(case: Case) -> list[dict]:
    """Kernels, degrees, shapes and numbers of neighbours for SciPy's `RBFInterpolator`."""
    count, dim = case.points.shape
    usual, spacing = NEIGHBOURS[dim], np.ptp(case.points, axis=0).max() * count ** (-1 / dim)
    settings = [{"kernel": k, "degree": d, "neighbors": usual} for k, d in SCIPY_DEGREES.items()]
    for neighbours in usual // 2, usual, 2 * usual:
        settings += [
            {"kernel": "quintic", "degree": degree, "neighbors": neighbours}
            for degree in range(2, 13)
            if 0.15 < math.comb(degree + dim, dim) / neighbours < 0.85
        ]
    settings += [
        {"kernel": kernel, "degree": degree, "neighbors": usual, "epsilon": shape / spacing}
        for kernel, degree in (("multiquadric", 0), ("inverse_quadratic", 2), ("gaussian", 0))
        for shape in (0.05, 0.1, 0.2, 0.4)
    ]
    return [one for k, one in enumerate(settings) if one not in settings[:k]]


def scipy_errors(case: Case, settings: list[dict]) -> list[tuple[float, dict]]:
    """The RMS error of SciPy's local interpolator with each of the settings, the least first."""
    errors = []
    for setting in settings:
        try:
            error = rms(
                RBFInterpolator(case.points, case.values, **setting)(case.queries) - case.exact
            )
        except np.linalg.LinAlgError:  # the nodes cannot support this polynomial
            continue
        errors.append((error if np.isfinite(error) else np.inf, setting))
    return sorted(errors, key=lambda pair: pair[0])


def peer_gradient_error(case: Case, scipys_best: dict) -> tuple[float, str]:
    """The least RMS gradient error of treverhines-rbf, which also tries SciPy's best setting."""
    from rbf.interpolate import RBFInterpolant

    errors, dim = [], case.points.shape[1]
    degree, neighbours = scipys_best["degree"], scipys_best["neighbors"]
    settings = [
        (phi, d, NEIGHBOURS[dim], 1.0) for phi, d in (("phs3", 1), ("phs5", 4), ("phs7", 4))
    ]
    if "epsilon" in scipys_best:
        phi = {"multiquadric": "mq", "inverse_quadratic": "iq", "gaussian": "ga"}[
            scipys_best["kernel"]
        ]
        settings.append((phi, degree, neighbours, scipys_best["epsilon"]))
    else:
        settings += [(phi, max(degree, 3), neighbours, 1.0) for phi in ("phs5", "phs7")]
    for phi, degree, neighbours, eps in dict.fromkeys(settings):
        f = RBFInterpolant(
            case.points, case.values, phi=phi, order=degree, neighbors=neighbours, eps=eps
        )
        with suppress(np.linalg.LinAlgError):
            found = np.column_stack([f(case.queries, diff=nu) for nu in np.eye(dim, dtype=int)])
            errors.append((rms(found - case.gradient), f"{phi}, degree {degree}, {neighbours}"))
    return min(errors)
