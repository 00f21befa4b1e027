"""Accuracy on uneven nodes, noise and jumps: python -m benchmarks.rough meshes noise jumps."""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.interpolate import RBFInterpolator, griddata
from scipy.stats import gmean

from benchmarks import few, jumps, meshes, noisy
from benchmarks.cases import Case
from benchmarks.common import record
from benchmarks.generators import rms
from rrbf import RRBFInterpolator
from rrbf.problems import PROBLEMS

SEEDS = range(1, 6)


def error(case: Case) -> float:
    return rms(RRBFInterpolator(case.points, case.values)(case.queries) - case.exact)


def on_mesh(case: Case) -> dict:
    method = "cubic" if case.points.shape[1] == 2 else "linear"
    pieces = griddata(case.points, case.values, case.queries, method) - case.exact
    spline = RBFInterpolator(case.points, case.values)(case.queries) - case.exact
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        row = {"name": case.name, "nodes": len(case.points), "error": error(case)}
    row |= {"griddata": rms(pieces[np.isfinite(pieces)]), "thin_plate": rms(spline)}
    return row | {
        "gain": min(row["griddata"], row["thin_plate"]) / row["error"],
        "warned": bool(caught),
    }


def with_few(count: int) -> dict:
    cases = [case for seed in SEEDS for case in few.few_cases(count, seed)]
    ours, row = np.array([error(case) for case in cases]), {"nodes": count}
    for kernel in few.KERNELS:
        theirs = [few.tuned_error(case, kernel) for case in cases]
        row[kernel] = gmean(np.clip(theirs / ours, 0.1, 10))
    return row


def uneven() -> dict:
    with_twins, without = map(error, meshes.twins(1))
    return {
        "cases": [on_mesh(case) for case in meshes.mesh_cases(1)],
        "later": [on_mesh(case) for case in meshes.later_cases(1)],
        "twins": with_twins / without,
        "few": [with_few(count) for count in few.COUNTS],
    }


def with_noise(case: Case, sigma: float, splines: noisy.Splines) -> dict:
    f, x = RRBFInterpolator(case.points, case.values, noise="auto"), case.queries
    values, slopes = f(x) - case.exact, f.gradient(x) - case.gradient
    gain, gradient_gain = np.divide(splines.errors(case), (rms(values), rms(slopes)))
    row = {"gain": gain, "gradient_gain": gradient_gain, "estimate": f.noise / sigma}
    row["coverage"] = np.mean(np.abs(values) < 1.96 * f.std(x))
    return row | {"gradient_coverage": np.mean(np.abs(slopes[:, 0]) < 1.96 * f.std(x, (1, 0)))}


def noise() -> dict:
    """For each function and level: the least, the median and the most of each measure."""
    runs: dict[tuple[str, float], list[dict]] = {}
    problems = [PROBLEMS[key] for key in noisy.FUNCTIONS]
    work = [(problem, level) for problem in problems for level in noisy.LEVELS]
    for seed in SEEDS:
        splines = noisy.Splines(noisy.noisy_case(*work[0], seed)[0])
        for problem, level in work + [(problem, 0.01) for problem in noisy.LATER]:
            row = with_noise(*noisy.noisy_case(problem, level, seed), splines)
            runs.setdefault((problem.title, level), []).append(row)
    rows = [
        {"name": name, "level": level} | pd.DataFrame(found).quantile([0, 0.5, 1]).to_dict("list")
        for (name, level), found in runs.items()
    ]
    return {"cases": rows[: len(work)], "later": rows[len(work) :]}


def worst_jump(shape: jumps.Shape) -> dict:
    """The worst of each measure over the seeds. SciPy's are of the first."""
    runs = pd.DataFrame([jumps.measure(shape, seed, peer=seed == 1) for seed in SEEDS])
    return runs.max().to_dict()


def with_jumps() -> dict:
    return {
        "cases": list(map(worst_jump, jumps.SHAPES)),
        "later": list(map(worst_jump, jumps.LATER)),
    }


if __name__ == "__main__":
    for name in sys.argv[1:]:
        results = {"meshes": uneven, "noise": noise, "jumps": with_jumps}[name]()
        print(pd.DataFrame(results["cases"] + results["later"]).to_string(), flush=True)
        record(name, results)
