"""A few hundred small cases, many of them awkward: every kind of field on every kind of nodes."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.stats import qmc

from benchmarks.cases import Case, held_out, with_noise
from benchmarks.generators import lattice
from benchmarks.jumps import CLEAR, LATER, SHAPES
from benchmarks.meshes import later_cases, mesh_cases
from benchmarks.noisy import FUNCTIONS, noisy_case
from rrbf.problems import PROBLEMS, terrain

# Each field is a function of the signed distance t from a curved front, and of a smooth s.
FIELDS = {
    "smooth": lambda t, s: np.sin(5 * t + s) * np.exp(s),
    "waves": lambda t, s: np.cos(17 * t) + np.sin(9 * s),
    "front": lambda t, s: np.tanh(25 * t) + 0.2 * s,
    "thin front": lambda t, s: np.arctan(150 * t),
    "peak": lambda t, s: 1 / (1 + 150 * (t**2 + s**2 / 4)),
    "poles": lambda t, s: np.exp(s) / np.sin(5 * t),
    "kink": lambda t, s: np.abs(t) + 0.3 * s**2,
    "jump": lambda t, s: np.sin(2 * s) + (t > 0),
    "step": lambda t, s: 1.0 * (t > 0),
    "clipped": lambda t, s: np.sin(7 * t + s).clip(-0.5, 0.5),
    "rough": lambda t, s: sum(np.sin(2.3**k * (t + (-1) ** k * s) + k) / 2**k for k in range(9)),
    "noise": lambda t, s: np.sin(4 * t + s),
}


def node_sets(rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray]]:
    def even(*sizes: int) -> np.ndarray:
        return lattice(*(np.linspace(0, 1, size) for size in sizes))

    def halton(count: int, dim: int) -> np.ndarray:
        return qmc.Halton(dim, seed=rng).random(count)

    for count in 20, 200, 400:
        yield f"{count} random, 1-D", rng.random((count, 1))
    yield "grid, 1-D", even(150)
    for count in 12, 40, 110, 600, 2000:
        yield f"{count} Halton", halton(count, 2)
    for count in 70, 900:
        yield f"{count} random", rng.random((count, 2))
    for sizes in (7, 7), (31, 31), (80, 8), (100, 4), (7, 7, 7), (7, 7, 3):
        yield "grid " + " × ".join(map(str, sizes)), even(*sizes)
    yield "graded", halton(900, 2) ** 2
    yield "cluster", np.vstack([rng.normal(0.45, 0.02, (500, 2)), rng.random((400, 2))])
    yield "clumps", (rng.random((40, 1, 2)) + rng.normal(0, 0.004, (40, 15, 2))).reshape(-1, 2)
    sites = halton(500, 2)
    yield "twins", np.vstack([sites, sites[::2] + rng.normal(0, 1e-7, (250, 2))])
    tracks = even(7, 60)
    yield "tracks", tracks + 0.03 * np.sin(7 * tracks[:, ::-1] + 25 * tracks) * [1, 0]
    yield "600 Halton, 3-D", halton(600, 3)


# A quotient fits a few distinct values exactly, with a spurious pole if nothing guards against it.
STEPS = {
    "step": lambda t: 1.0 * (t > 0),
    "stairs": lambda t: np.floor(4 * t),
    "sawtooth": lambda t: 2 * t % 1,
    "ramp": lambda t: np.maximum(t, 0),
}


def steps(rng: np.random.Generator) -> Iterator[Case]:
    for size, tilt, name in product(range(5, 14), (0, 0.5, 1), STEPS):
        points, queries = lattice(*[np.linspace(0, 1, size)] * 2), rng.random((3000, 2))
        shift, label = rng.uniform(0.3, 0.7), f"{name} on grid {size} × {size}, tilted by {tilt}"
        values, exact = (STEPS[name]((x - shift) @ [1, tilt]) for x in (points, queries))
        yield Case(label, name, points, values, queries, exact)


def edge_poles() -> Iterator[Case]:
    """Poles that leave a lattice through its faces. The queries lie close to them."""
    points = lattice(*[np.linspace(0, 1, 14)] * 3)
    normal, queries = np.array([1, 0.37, 0.21]), qmc.Halton(3, seed=0).random(2000)
    queries[:, 0] -= (queries - 0.4813) @ normal - 1e-3
    values, exact = (np.exp(x[:, 2]) / ((x - 0.4813) @ normal) for x in (points, queries))
    yield Case("poles through grid 14 × 14 × 14", "poles", points, values, queries, exact)


def small_cases(seed: int) -> Iterator[Case]:
    rng = np.random.default_rng(seed)
    for nodes, points in node_sets(rng):
        corners = rng.choice(points, (1000, 2))
        queries = corners[:, 0] + rng.random((1000, 1)) * (corners[:, 1] - corners[:, 0])
        for name, field in FIELDS.items():
            normal, shift = rng.uniform(0.3, 1, points.shape[1]), rng.uniform(0.4, 0.6)
            values, exact = (
                field(
                    (x - shift) @ normal + 0.08 * np.sin(4 * x[:, -1]), x[:, 0] - x[:, -1] / 2 - 0.2
                )
                for x in (points, queries)
            )
            values += rng.normal(0, 0.02 * (name == "noise"), len(points))
            kept = np.abs(exact) < 30  # an error right at a pole would drown all the others
            yield Case(f"{name} on {nodes}", name, points, values, queries[kept], exact[kept])
    yield from (case for case in mesh_cases(seed) if len(case.points) < 2700)
    yield from later_cases(seed)
    yield from steps(rng)
    yield from edge_poles()


NOISY_NODES = "200 random, 1-D", "110 Halton", "600 Halton", "graded", "tracks"


def noisy_cases(seed: int) -> Iterator[Case]:
    for key, level in product(FUNCTIONS, (1e-4, 1e-2)):
        yield noisy_case(PROBLEMS[key], level, seed)[0]._replace(name=f"{key} at {level:.2%}")
    rng = np.random.default_rng(seed)
    x, near = rng.random((6000, 2)), rng.normal(0.4, 0.02, (300, 2))
    values, exact = (
        u[:, 0] + 0.03 * np.exp(-np.sum((u - 0.4) ** 2, 1) / 0.03**2) for u in (x, near)
    )
    yield with_noise(Case("faint, narrow peak", "noisy", x, values, near, exact))
    yield held_out("terrain", *terrain(), 2000, seed)
    for case in small_cases(seed):
        nodes = case.name.rpartition(" on ")[2]
        if case.kind in ("smooth", "front", "kink", "rough") and nodes in NOISY_NODES:
            yield with_noise(case)
    for case in (*mesh_cases(seed), *later_cases(seed)):
        if case.name in ("boundary layer", "logarithmic table", "contours", "wavy wall"):
            yield with_noise(case)


def jumping_cases(seed: int) -> Iterator[Case]:
    """Jumps, asked clear of them, and every kind of field that might be taken for one."""
    points, x = qmc.Halton(2, seed=seed).random(2000), np.random.default_rng(seed).random((9000, 2))
    for shape in (shape for shape in SHAPES + LATER if shape.dim == 2 and not shape.grid):
        clear = x[np.abs(shape.inside(x)) > CLEAR * len(points) ** -0.5]
        yield Case(shape.name, "jump", points, shape(points), clear, shape(clear))
    for case in small_cases(seed):
        if case.name.rpartition(" on ")[2] in ("200 random, 1-D", "600 Halton", "grid 31 × 31"):
            yield case
