"""The interpolator's time over that of the last release: python -m benchmarks.release."""

import sys

import numpy as np

import rrbf
from benchmarks.common import RELEASE, ROOT, best_of, package_at, record, with_package
from rrbf.problems import PROBLEMS, nodes, terrain

WORK = "Test 1", "terrain", "a 3-D front"


def once() -> None:
    """Print the seconds for a fit, with as many values and gradients, for each piece of work."""
    rng = np.random.default_rng(0)
    square, cube = nodes("halton", 256), nodes("halton", 26, 3)
    points, heights = terrain()
    known, asked = np.split(rng.permutation(len(points))[:120_000], 2)
    data = (
        (square, PROBLEMS["test1"](square), rng.random(square.shape)),
        (points[known], heights[known], points[asked]),
        (cube, PROBLEMS["front3d"](cube), rng.random(cube.shape)),
    )

    def work(x: np.ndarray, values: np.ndarray, queries: np.ndarray) -> None:
        f = rrbf.RRBFInterpolator(x, values, threads=2)
        f(queries)
        f.gradient(queries)

    tasks = {name: lambda one=one: work(*one) for name, one in zip(WORK, data, strict=True)}
    print(*best_of(3, tasks).values())


def main() -> None:
    """This version and the release take turns, each in a process of its own."""
    runs = []
    with package_at(RELEASE) as released:
        for folder in [str(ROOT), released] * 2:
            runs.append(with_package(folder, "benchmarks.release", "once").split())
    now, then = np.array(runs, float).reshape(2, 2, -1).min(axis=0)
    ratios = dict(zip(WORK, (now / then).tolist(), strict=True))
    print(ratios)
    record("release", {"release": RELEASE, "ratios": ratios})


if __name__ == "__main__":
    once() if sys.argv[1:] else main()
