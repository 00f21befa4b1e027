"""Is the default ever far behind a simple method? python -m benchmarks.ordinary [COUNT]

The problems are everyday ones: series with gaps, clusters, surveys and tables, with exact, rounded
or noisy values. The peer is the best, in hindsight, of SciPy's linear `griddata` and its cubic and
thin-plate kernels.
"""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.interpolate import RBFInterpolator, griddata
from scipy.stats import gmean

from benchmarks.cases import Case
from benchmarks.common import record
from benchmarks.generators import lattice, rms
from rrbf import RRBFInterpolator

FIRST_PROBLEM = 700_000  # the engine's constants were chosen on others
FAR_BEHIND = 3.0
FLOOR = 1e-7  # of a case's range: smaller errors count as equal


def series(rng: np.random.Generator) -> np.ndarray:
    """Regular or irregular times, with up to three gaps."""
    count = rng.integers(30, 400)
    t = np.linspace(0, 1, count) if rng.random() < 0.6 else np.sort(rng.random(count))
    for _ in range(rng.integers(4)):
        t = t[np.abs(t - rng.uniform(0.15, 0.85)) > rng.uniform(0.01, 0.08)]
    return t[:, None]


def clusters(rng: np.random.Generator) -> np.ndarray:
    """Towns with many stations, and a few stations between them."""
    towns = rng.random((rng.integers(4, 15), 2))
    count = rng.integers(60, 500)
    crowded = rng.choice(towns, count) + rng.normal(0, rng.uniform(0.015, 0.08), (count, 2))
    return np.vstack([crowded, rng.random((rng.integers(40), 2))])


def survey(rng: np.random.Generator) -> np.ndarray:
    """Parallel tracks that wander a little, or sites at random."""
    if rng.random() < 0.35:
        return rng.random((rng.integers(30, 600), 2))
    x = lattice(np.linspace(0, 1, rng.integers(5, 14)), np.linspace(0, 1, rng.integers(25, 70)))
    x[:, 0] += rng.uniform(0, 0.02) * np.sin(7 * x[:, 1] + 40 * x[:, 0])
    return x


def table(rng: np.random.Generator) -> np.ndarray:
    """Rows and columns, evenly spaced or not, in two or three dimensions."""
    sizes = rng.integers(5, 25, 2) if rng.random() < 0.8 else rng.integers(4, 9, 3)
    return lattice(*(np.linspace(0, 1, size) ** rng.choice([1, 1, 1.5, 2]) for size in sizes))


def field(rng: np.random.Generator, dim: int) -> Callable[[np.ndarray], np.ndarray]:
    """Waves, hills, a gentle front, or growth that saturates."""
    kind = rng.integers(4)
    waves = rng.normal(0, 7 if dim == 1 else 3.5, (dim, 3))
    phases = rng.uniform(0, 7, 3)
    hills = rng.random((3, dim))
    widths = rng.uniform(0.1, 0.35, 3)

    def values(x: np.ndarray) -> np.ndarray:
        if kind == 0:
            return np.sin(x @ waves + phases) @ [1, 0.5, 0.3]
        if kind == 1:
            return np.exp(-np.sum((x[:, None] - hills) ** 2, axis=2) / widths**2) @ [1, -0.6, 0.8]
        if kind == 2:
            return np.tanh(2 * (x - hills[0]) @ waves[:, 0]) + 0.3 * x[:, -1]
        return np.log(0.1 + x**2 @ np.abs(waves[:, 0])) + 0.2 * np.cos(x @ waves[:, 1])

    return values


def ordinary(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    layout = rng.choice([series, clusters, survey, table])
    points = layout(rng)
    u = field(rng, points.shape[1])
    ends = rng.choice(points, (2, 600))
    queries = ends[0] + rng.uniform(0.01, 0.99, (600, 1)) * (ends[1] - ends[0])
    values = u(points)
    errors = rng.choice(["exact", "rounded", "noisy"])
    step = np.ptp(values) * 10 ** rng.uniform(-4, -1.7)
    if errors == "rounded":
        values = step * np.round(values / step)
    elif errors == "noisy":
        values = values + rng.normal(0, step, len(values))
    name = f"{seed}: {layout.__name__} of {len(points)} {errors} values"
    return Case(name, layout.__name__, points, values, queries, u(queries))


def peers_error(case: Case) -> float:
    data = case.points, case.values
    fits = [RBFInterpolator(*data, kernel=k)(case.queries) for k in ("cubic", "thin_plate_spline")]
    fits.append(griddata(*data, case.queries).ravel())
    return np.nanmin([rms(found - case.exact) for found in fits])  # a peer with a NaN is out


def ratio(seed: int) -> float:
    """rrbf's error over the peers' least. A NaN counts as infinite."""
    case = ordinary(seed)
    with warnings.catch_warnings(action="ignore"):
        f = RRBFInterpolator(case.points, case.values, threads=1)
    floor = FLOOR * np.ptp(case.exact)
    error = np.nan_to_num(rms(f(case.queries) - case.exact), nan=np.inf)
    return max(error, floor) / max(peers_error(case), floor)


if __name__ == "__main__":
    seeds = range(FIRST_PROBLEM, FIRST_PROBLEM + int(sys.argv[1] if sys.argv[1:] else 2000))
    with ProcessPoolExecutor() as pool:
        ratios = np.array(list(pool.map(ratio, seeds, chunksize=10)))
    behind = [
        {"name": ordinary(seed).name, "ratio": found}
        for seed, found in zip(seeds, ratios, strict=True)
        if found > FAR_BEHIND
    ]
    print(*behind, f"{len(behind)} of {len(seeds)} are far behind", sep="\n")
    record("ordinary", {"problems": len(seeds), "mean": gmean(ratios), "behind": behind})
