"""Node sets that are far from even: stretched meshes, tracks, contours, boreholes and twins."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import qmc

from benchmarks.cases import Case
from benchmarks.generators import graded, lattice, polar, turned

Field = Callable[..., np.ndarray]
QUERIES = 3000


def mapped(
    name: str, u: np.ndarray, v: np.ndarray, field: Field, place: Callable = np.copy
) -> Case:
    """The nodes u and the queries v are in the field's own coordinates; `place` maps them."""
    return Case(name, "mesh", place(u), field(*u.T), place(v), field(*v.T))


def walls(between: Callable) -> Iterator[Case]:
    def layer(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.tanh(y / (2e-3 * np.sqrt(x)))

    u, v = lattice(np.linspace(0.2, 1, 30), graded(2e-5, 0.3, 50)), between((0.2, 0), (1, 6e-3))
    yield mapped("boundary layer", u, v, layer)
    yield mapped("wall at an angle", u, v, layer, lambda p: turned(p, 0.6))
    yield mapped("sheared mesh", u, v, layer, lambda p: p @ [[1, 0], [0.8, 1]])
    yield mapped(
        "aspect ratio 10⁵",
        lattice(np.linspace(0, 1, 30), graded(3e-7, 0.2, 70)),
        between((0, 0), (1, 2e-4)),
        lambda x, y: (1 + 0.3 * np.sin(4 * x)) * -np.expm1(-y / 4e-5),
        lambda p: turned(p, -1.1),
    )
    yield mapped(
        "channel",
        lattice(np.linspace(0, 6, 40), np.cos(np.linspace(0, np.pi, 65))),
        between((0, -1), (6, 1)),
        lambda x, y: (1 - np.cosh(40 * y) / np.cosh(40)) * (1 + 0.2 * np.sin(x)),
    )
    around = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    for name, depth in ("cylinder", 0.03), ("cylinder, thin layer", 1e-3):
        yield mapped(
            name,
            lattice(1 + graded(depth / 40, 2, 45), around),
            between((1, 0), (1 + 3 * depth, 2 * np.pi)),
            lambda r, t, depth=depth: np.tanh((r - 1) / depth) * (1.5 + np.sin(t)),
            polar,
        )
    yield mapped(
        "pipe",
        lattice(1 - graded(1e-4, 0.8, 22), np.linspace(0, 2 * np.pi, 48, endpoint=False)),
        between((0.98, 0), (1, 2 * np.pi)),
        lambda r, t: np.tanh((1 - r) / 6e-3) * (2 + np.cos(2 * t)),
        polar,
    )
    side = np.linspace(0, 1, 12)
    yield mapped(
        "3-D wall at an angle",
        lattice(side, side, graded(1e-4, 0.4, 30)),
        between((0, 0, 0), (1, 1, 0.01)),
        lambda x, y, z: np.tanh(z / (3e-3 * (1 + 0.5 * x))) * np.cos(y),
        lambda p: turned(p, 0.4),
    )


def tables(between: Callable) -> Iterator[Case]:
    yield mapped(
        "logarithmic table",
        lattice(np.linspace(0, 6, 25), np.linspace(300, 900, 15)),
        between((0, 300), (6, 900)),
        lambda decades, t: 2.5 * np.log(t) - np.log(10) * decades,
        lambda p: np.column_stack([10 ** p[:, 0], p[:, 1]]),
    )
    yield mapped(
        "both axes logarithmic",
        lattice(np.linspace(-2, 2, 33), np.linspace(0, 3, 25)),
        between((-2, 0), (2, 3)),
        lambda a, b: np.tanh(a - 0.4 * b + 0.5) + 0.2 * b,
        lambda p: 10**p,
    )
    yield mapped(
        "polar grid",
        lattice(np.linspace(0.02, 1, 25), np.linspace(0, 2 * np.pi, 150, endpoint=False)),
        between((0.02, 0), (0.99, 2 * np.pi)),
        lambda r, t: np.sin(4 * r * np.cos(t)) * np.exp(r * np.sin(t)),
        polar,
    )


def surveys(between: Callable, rng: np.random.Generator) -> Iterator[Case]:
    def swell(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.sin(3 * y + 0.5 * x) + 0.3 * x

    def hills(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.sin(5 * x + 1) * np.cos(4 * y) + x * y

    lines = lattice(np.linspace(0, 1, 10), np.linspace(0, 1, 200))
    yield mapped("survey lines", lines, between((0, 0), (1, 1)), swell)
    wavy = lattice(np.linspace(0, 1, 14), np.linspace(0, 1, 300))
    wavy[:, 0] += 0.02 * np.sin(9 * wavy[:, 1] + 20 * wavy[:, 0])
    yield mapped("wavy tracks", wavy, between((0.03, 0), (0.97, 1)), hills)
    crossing = np.vstack([lines, lines[:, ::-1] * 0.96 + 0.021])
    yield mapped("crossing tracks", crossing, between((0, 0), (1, 1)), hills)

    levels = [(a, int(2 * np.pi * a / 0.015)) for a in np.linspace(0.1, 1, 10)]
    contours = [lattice([a], np.linspace(0, 2 * np.pi, n, endpoint=False)) for a, n in levels]
    inside = between((0.01, 0), (1, 2 * np.pi))
    inside[:, 0] **= 0.5  # evenly by area
    yield mapped(
        "contours",
        np.vstack(contours),
        inside,
        lambda a, t: 100 * np.exp(-2 * a * a),
        lambda p: polar(p) * (1 + 0.15 * np.sin(3 * p[:, 1:])),
    )

    collars = 1000 * rng.random((40, 2))
    depths = np.tile(np.linspace(0, 30, 20), len(collars))
    among = np.einsum(
        "qk,qkd->qd", rng.dirichlet([1, 1, 1], QUERIES), rng.choice(collars, (QUERIES, 3))
    )
    holes = mapped(
        "boreholes, with noise",
        np.column_stack([collars.repeat(20, axis=0), depths]),
        np.column_stack([among, between([0], [30])]),
        lambda x, y, z: np.tanh(z / 7.5 - 2 - 0.6 * np.sin(x / 400)) + 0.3 * np.cos(y / 350),
    )
    yield holes._replace(values=holes.values + rng.normal(0, 0.02, len(depths)))


def twins(seed: int) -> tuple[Case, Case]:
    """A front on Halton nodes, with and without a close twin for every third node."""

    def front(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.tanh(12 * (x + 0.5 * y * y - 0.6))

    sites = qmc.Halton(2, seed=seed).random(2000)
    x = np.random.default_rng(seed).uniform(0.05, 0.95, (QUERIES, 2))
    both = np.vstack([sites, sites[::3] + 1e-9])
    return mapped("close twins", both, x, front), mapped("no twins", sites, x, front)


def later_cases(seed: int) -> Iterator[Case]:
    """Meshes that were added after most constants were fixed."""
    rng = np.random.default_rng(seed)
    yield mapped(
        "wavy wall",
        lattice(np.linspace(0, 2, 60), graded(2e-4, 0.5, 35)),
        rng.uniform((0, 0), (2, 0.03), (QUERIES, 2)),
        lambda x, y: (1 - np.exp(-y / 0.01)) * (2 + np.cos(3 * x)),
        lambda p: p + np.outer(0.05 * np.sin(3 * p[:, 0]), [0, 1]),
    )
    yield mapped(
        "corner of two walls",
        lattice(graded(1e-4, 1, 36), graded(1e-4, 1, 36)),
        10 ** rng.uniform(-3.5, 0, (QUERIES, 2)),
        lambda x, y: np.tanh(x / 0.004) * np.tanh(y / 0.01) + x * y,
    )
    yield mapped(
        "spokes",
        lattice(np.linspace(0.05, 1, 120), np.linspace(0, 2 * np.pi, 24, endpoint=False)),
        rng.uniform((0.05, 0), (0.98, 2 * np.pi), (QUERIES, 2)),
        lambda r, t: np.cos(3 * r * np.sin(t) + 1) + r * np.cos(t),
        polar,
    )
    yield mapped(
        "shear layer",
        lattice(np.linspace(0, 3, 25), np.sinh(np.linspace(-7, 7, 61)) / 500),
        rng.uniform((0, -0.02), (3, 0.02), (QUERIES, 2)),
        lambda x, y: np.tanh(y / (0.003 * (1 + x))),
        lambda p: turned(p, 2.0),
    )


def mesh_cases(seed: int) -> Iterator[Case]:
    rng = np.random.default_rng(seed)

    def between(low: tuple, high: tuple) -> np.ndarray:
        return rng.uniform(low, high, (QUERIES, len(low)))

    yield from walls(between)
    yield from tables(between)
    yield from surveys(between, rng)
    yield twins(seed)[0]
