"""rrbf's speed beside its peers': python -m benchmarks.speed."""

import sys
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import ferreus_rbf
import numpy as np
from ferreus_rbf.interpolant_config import InterpolantSettings, RBFKernelType
from rbf.interpolate import RBFInterpolant
from scipy.interpolate import RBFInterpolator, griddata

import rrbf
from benchmarks.cases import NEIGHBOURS, Case, held_out, scipy_errors, scipy_settings, with_noise
from benchmarks.common import best_of, fresh_python, memory, record
from benchmarks.generators import graded, lattice, rms, turned
from benchmarks.jumps import SHAPES
from benchmarks.meshes import mapped
from rrbf.problems import PROBLEMS, nodes, terrain

SMALL_FIT = (
    "import numpy, rrbf; x = numpy.random.rand(500, 2); rrbf.RRBFInterpolator(x, x[:, 0])(x)"
)


def work(function: Callable, kind: str = "halton", n: int = 256, dim: int = 2) -> Case:
    points = nodes(kind, n, dim)
    x = np.random.default_rng(0).random(points.shape)
    return Case("", kind, points, function(points), x, function(x))


def evaluate(f: rrbf.RRBFInterpolator, x: np.ndarray) -> np.ndarray:
    values = f(x)
    if values.ndim == 1:
        f.gradient(x)
    return values


def ours(case: Case, fit: Callable = rrbf.RRBFInterpolator, **options: Any) -> np.ndarray:
    return evaluate(fit(case.points, case.values, **{"threads": 2} | options), case.queries)


def scipy(case: Case) -> np.ndarray:
    neighbours = NEIGHBOURS[case.points.shape[1]]
    f = RBFInterpolator(case.points, case.values, neighbours, kernel="quintic", degree=4)
    return f(case.queries)


def cubic(case: Case) -> np.ndarray:
    return griddata(case.points, case.values, case.queries, "cubic")


def treverhines(case: Case) -> np.ndarray:
    return RBFInterpolant(case.points, case.values, phi="phs5", order=4, neighbors=50)(case.queries)


def ferreus(case: Case) -> np.ndarray:
    settings = InterpolantSettings(RBFKernelType.Cubic)
    f = ferreus_rbf.RBFInterpolator(case.points, case.values[:, None], settings)
    return np.ravel(f.evaluate_with_gradients(case.queries)[0])


def race(name: str, case: Case, contenders: dict[str, Callable]) -> list[dict]:
    """Each contender's least time and its error. Only `griddata` may leave queries out."""
    results: dict[str, np.ndarray] = {}

    def run(who: str) -> None:
        results[who] = contenders[who](case) - case.exact

    seconds = best_of(5, {who: partial(run, who) for who in contenders})
    rows = [
        {
            "work": name,
            "who": who,
            "seconds": seconds[who],
            "error": rms(off[np.isfinite(off)] if "griddata" in who else off),
        }
        for who, off in results.items()
    ]
    print(*rows, sep="\n", flush=True)
    return rows


def best_scipy(case: Case, smoothings: Iterable[float] = (0.0,)) -> Callable:
    """SciPy's local interpolator, with the setting that is best in hindsight on some queries."""
    some = case._replace(queries=case.queries[:400], exact=case.exact[:400])
    settings = [one | {"smoothing": s} for one in scipy_settings(case) for s in smoothings]
    best = scipy_errors(some, settings)[0][1]
    print(best, flush=True)
    return lambda case: RBFInterpolator(case.points, case.values, **best)(case.queries)


def uneven_races() -> list[dict]:
    rng = np.random.default_rng(0)
    wall = mapped(
        "",
        lattice(np.linspace(0.2, 1, 160), graded(2e-5, 0.3, 100)),
        rng.uniform((0.2, 0), (1, 6e-3), (16_000, 2)),
        lambda x, y: np.tanh(y / (2e-3 * np.sqrt(x))),
        lambda p: turned(p, 0.6),
    )
    u = lattice(np.linspace(0, 1, 40), np.linspace(0, 1, 400))
    u[:, 0] += 0.005 * np.sin(9 * u[:, 1] + 60 * u[:, 0])
    v = rng.uniform(0.01, 0.99, u.shape)
    tracks = mapped("", u, v, lambda x, y: np.tanh(20 * (y - 0.5 - 0.2 * np.sin(5 * x))))
    rows = []
    for name, case, options, smoothings in (
        ("a boundary layer", wall, {}, [0.0]),
        ("a front across tracks", tracks, {}, [0.0]),
        ("the same with 1% noise", with_noise(tracks), {"noise": "auto"}, np.logspace(-9, -1, 9)),
    ):
        contenders = {"rrbf": partial(ours, **options), "SciPy": best_scipy(case, smoothings)}
        rows += race(name, case, contenders | {"griddata, cubic": cubic})
    return rows


def races() -> list[dict]:
    test1, both = work(PROBLEMS["test1"]), {"rrbf": ours, "SciPy": scipy}
    fitted = rrbf.RRBFInterpolator(test1.points, test1.values, threads=2)
    others = {
        "rrbf, one thread": partial(ours, threads=1),
        "rrbf, existing fit": lambda case: evaluate(fitted, case.queries),
        "rrbf, with 1% noise": lambda case: ours(with_noise(case), noise="auto"),
        "griddata, cubic": cubic,
        "treverhines-rbf": treverhines,
        "ferreus-rbf": ferreus,
    }
    papers = both | {"rrbf": partial(ours, fit=rrbf.paper.interpolator)}
    points, heights = terrain()
    rough = held_out("", points, heights, 60_000, 1, 60_000)
    columns = work(lambda x: np.tanh(np.outer(x[:, 0] - x[:, 1] ** 2, range(1, 21))), n=126)
    jumping = {"rrbf": ours, "rrbf, jumps=True": partial(ours, jumps=True)}
    return [
        *race("Test 1", test1, both | others),
        *race("the paper's settings", work(PROBLEMS["test1"], "grid"), papers),
        *race("terrain", rough, both | {"griddata, cubic": cubic}),
        *race("a 3-D front", work(PROBLEMS["front3d"], n=26, dim=3), both),
        *race("20 columns", columns, both),
        *race("a circular jump", work(SHAPES[0]), jumping),
    ]


def large(kind: str, n: int) -> None:
    """Print the seconds for (n + 1)² nodes and as many queries, and the peak memory in GB."""
    case, options = work(PROBLEMS["test1"], n=n), {"noise": "auto"} if kind == "noisy" else {}
    if kind == "stretched":  # a wall at an angle, with cells up to 10³ times as long as thick
        u = nodes("grid", n)
        place = partial(np.dot, b=[[0.8, 0.6], [-0.6, 0.8]])
        wall, queries = (np.c_[v[:, 0], np.expm1(9 * v[:, 1]) / 8102] for v in (u, case.queries))
        values = np.tanh(wall[:, 1] / (2e-3 * np.sqrt(0.2 + wall[:, 0])))
        case = case._replace(points=place(wall), values=values, queries=place(queries))
    case = with_noise(case) if kind == "noisy" else case
    ours(case._replace(points=case.points[::97], values=case.values[::97]), **options)  # to warm up
    seconds = best_of(3 if n < 500 else 1, {"run": partial(ours, case, **options)})["run"]
    print(seconds, memory("VmHWM"))


def growth(kind: str) -> dict:
    small, (seconds, peak) = (
        [float(word) for word in fresh_python("-m", "benchmarks.speed", kind, n).split()]
        for n in ("315", "999")
    )
    return {"kind": kind, "seconds": seconds, "ratio": seconds / small[0], "memory": peak}


def main() -> None:
    results: dict[str, Any] = {"runs": races() + uneven_races()}
    results["growth"] = [growth(kind) for kind in ("even", "stretched", "noisy")]
    with tempfile.TemporaryDirectory() as empty:
        start = {"start": partial(fresh_python, "-c", SMALL_FIT, NUMBA_CACHE_DIR=empty)}
        results |= {"first": best_of(1, start)["start"], "later": best_of(3, start)["start"]}
    record("speed", results)


if __name__ == "__main__":
    large(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
