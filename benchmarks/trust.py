"""Does the default know when it is wrong? python -m benchmarks.trust [COUNT]

It compares `std` with the true error, and counts spikes in COUNT problems from each generator.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain, product
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from benchmarks.common import record
from benchmarks.generators import lattice
from rrbf import RRBFInterpolator
from rrbf.problems import Problem

SEEDS, FIRST_PROBLEM = range(40, 43), 700_000  # the engine's constants were chosen on others
SPIKE = 0.5  # a fit that leaves the data's range by this share of it, where the function does not
NODES = "random", "lattice", "transects", "clumps", "hole"
FIELDS = {  # of the signed distance t from a curved surface, and of a smooth s
    "step": lambda t, s: 1.0 * (t > 0) + 0.3 * s,
    "kink": lambda t, s: np.abs(t) + 0.3 * s,
    "front": lambda t, s: np.tanh(40 * t),
    "smooth": lambda t, s: np.sin(5 * t) + s,
}
PROFILES = {  # of the signed distance t from a plane
    "step": lambda t: 1.0 * (t > 0),
    "stairs": lambda t: np.floor(3 * t),
    "kink": np.abs,
    "front": lambda t: np.tanh(40 * t),
}
STEEP = {  # of the distance t from a plane, in widths
    "front": np.tanh,
    "slow front": lambda t: np.arctan(2 * t),
    "ridge": lambda t: np.exp(-t * t / 4),
    "soliton": lambda t: 1 - np.tanh(t / 2) ** 2,
    "pulse": lambda t: np.tanh(t + 4) - np.tanh(t - 4),
    "box": lambda t: 1.0 * (np.abs(t) < 3),
    "step": lambda t: 1.0 * (t > 0),
}


def grid(*sizes: int) -> np.ndarray:
    return lattice(*(np.linspace(0, 1, size) for size in sizes))


class Generated(NamedTuple):
    name: str
    points: np.ndarray
    values: np.ndarray
    options: dict
    queries: np.ndarray  # between pairs of the points
    exact: np.ndarray


def generated(seed: int, most: int = 1500) -> Generated:
    """A problem in 1 to 3 dimensions, with 10 to `most` nodes."""
    rng = np.random.default_rng(seed)
    dim, count = rng.choice([1, 2, 2, 2, 3]), int(np.exp(rng.uniform(np.log(10), np.log(most))))
    kind, field = rng.choice(NODES), rng.choice(list(FIELDS))
    points = rng.random((count, dim))
    if kind == "lattice":
        points = grid(*[max(3, round(count ** (1 / dim)))] * dim)
    elif kind == "transects" and dim > 1:
        lines = rng.integers(3, 8 if dim == 2 else 5)
        points = grid(*[lines] * (dim - 1), max(4, count // lines ** (dim - 1)))
    elif kind == "clumps":
        middles = rng.random((rng.integers(4, 12), dim))
        points = rng.choice(middles, count) + rng.normal(0, rng.uniform(0.01, 0.05), points.shape)
    elif kind == "hole":
        points = rng.random((4 * count, dim))
        points = points[np.linalg.norm(points - 0.5, axis=1) > 0.25][:count]
    center, radius = rng.uniform(0.2, 0.8, dim), rng.uniform(0.2, 0.5)
    ends = rng.choice(points, (2, 1000))
    queries = ends[0] + rng.random((1000, 1)) * (ends[1] - ends[0])
    values, exact = (
        FIELDS[field](np.linalg.norm(x - center, axis=1) - radius, np.sin(3 * x[:, 0] + x[:, -1]))
        for x in (points, queries)
    )
    options = [{}, {}, {"jumps": True}, {"noise": "auto"}][rng.integers(4)]
    values += rng.normal(0, 0.01 * np.ptp(values) * ("noise" in options), len(values))
    name = f"{seed}: {field} on {len(points)} nodes, {kind}, {dim}-D"
    return Generated(name, points, values, options, queries, exact)


def aligned(seed: int) -> Generated:
    """A step, kink or front that runs along the lines of a lattice, so that whole lines agree."""
    rng = np.random.default_rng(seed)
    dim, profile = rng.choice([2, 2, 3]), rng.choice(list(PROFILES))
    sizes = [rng.integers(4, 25 if dim == 2 else 10)] * dim
    if rng.random() > 0.7:
        sizes = [rng.integers(3, 9 if dim == 2 else 6)] * (dim - 1) + [rng.integers(10, 60)]
    points, queries, place = grid(*sizes), rng.random((1000, dim)), rng.uniform(0.1, 0.9)
    slopes, bent = rng.normal(0, 0.3, dim) * rng.integers(2), rng.integers(2)
    values, exact = (
        PROFILES[profile](x[:, 0] - place) + (0.3 * np.sin(9 * x @ slopes) if bent else x @ slopes)
        for x in (points, queries)
    )
    name = f"{seed}: {profile} along a lattice of {' × '.join(map(str, sizes))} nodes"
    return Generated(name, points, values, {}, queries, exact)


def steep(seed: int) -> Generated:
    """A front, ridge, pulse or step along a lattice in 1 to 3-D. The queries crowd around it."""
    rng = np.random.default_rng(seed)
    dim, profile = rng.choice([1, 2, 2, 2, 3]), rng.choice(list(STEEP))
    sizes = rng.integers(*{1: (12, 120), 2: (8, 36), 3: (6, 12)}[dim], dim)
    if rng.random() < 0.6:
        sizes[:] = sizes[0]
    place, rate = rng.uniform(0.15, 0.85), sizes[0] * rng.uniform(0.4, 4)
    factor, slope = rng.uniform(0.2, 0.6, 2) * (rng.random(2) < 0.4)
    points, queries = grid(*sizes), rng.random((1500, dim))
    queries[:, 0] = np.clip(place + rng.uniform(-4, 4, 1500) / sizes[0], 0, 1)
    values, exact = (
        STEEP[profile](rate * (x[:, 0] - place)) * (1 + factor * x[:, -1]) + slope * x[:, -1]
        for x in (points, queries)
    )
    name = f"{seed}: {profile} along a lattice of {' × '.join(map(str, sizes))} nodes"
    return Generated(name, points, values, {}, queries, exact)


def spike(case: Generated) -> dict | None:
    """The height of the fit's tallest spike, if it has one, and `std` there over the error."""
    with warnings.catch_warnings(record=True, action="always") as said:
        f = RRBFInterpolator(case.points, case.values, threads=1, **case.options)
    found, known = f(case.queries), np.append(case.values, case.exact)
    beyond = np.abs(found - found.clip(known.min(), known.max())) / (np.ptp(known) or 1)
    beyond[np.isnan(beyond)] = np.inf
    worst = beyond.argmax()
    if beyond[worst] <= SPIKE:
        return None
    share = f.std(case.queries[worst, None])[0] / abs(found - case.exact)[worst]
    row = {"name": case.name, "options": list(case.options), "warned": bool(said)}
    return row | {"height": beyond[worst], "std_over_error": share}


def spike_of(generator: Callable, seed: int) -> dict | None:
    return spike(generator(seed))


def calibration(seed: int) -> Iterator[dict]:
    """The RMS of `std` over the RMS error, for the values and both first derivatives."""
    rng = np.random.default_rng(seed)
    even, x = qmc.Halton(2, seed=seed).random(2000), rng.uniform(0.02, 0.98, (3000, 2))
    a, b, lines = rng.uniform(0.25, 0.4), rng.uniform(0.2, 0.5), grid(12, 150)
    fields = {
        "smooth": lambda x, y: np.sin(9 * x) * np.cos(7 * y + x),
        "front": lambda x, y: np.tanh(30 * (y - a - b * x**2)),
        "thin front": lambda x, y: np.arctan(150 * (y - a - b * x**2)),
        "kink": lambda x, y: abs(y - a - b * x**2),
        "poles": lambda x, y: 1 / np.sin(4 * (y - a - b * x**2)),
    }
    nodes = {
        "Halton": even,
        "grid": grid(40, 40),
        "hole": even[np.linalg.norm(even - 0.5, axis=1) > 0.17],
        "tracks": lines + 0.02 * np.sin(7 * lines[:, ::-1]) * [1, 0],
        "60 nodes": even[:60],
    }
    for (field, formula), (kind, points) in product(fields.items(), nodes.items()):
        exact = Problem(field, formula)
        f = RRBFInterpolator(points, exact(points))
        for nu in (0, 0), (1, 0), (0, 1):
            ratio = np.linalg.norm(f.std(x, nu)) / np.linalg.norm(f(x, nu) - exact(x, nu))
            yield {"field": field, "nodes": kind, "ratio": ratio}


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 3000
    ratios = [row for seed in SEEDS for row in calibration(seed)]
    problems = range(FIRST_PROBLEM, FIRST_PROBLEM + count)
    with ProcessPoolExecutor() as pool:
        spikes = {
            kind.__name__: list(
                filter(None, pool.map(partial(spike_of, kind), problems, chunksize=10))
            )
            for kind in (generated, aligned, steep)
        }
    print(*chain(*spikes.values()), sep="\n")
    by_case: dict[str, dict[str, list[float]]] = {}
    for row in ratios:
        by_case.setdefault(row["field"], {}).setdefault(row["nodes"], []).append(row["ratio"])
    record("trust", {"ratios": by_case, "problems": count, "spikes": spikes})
