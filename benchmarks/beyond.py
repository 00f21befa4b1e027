"""Three results that the README and the report quote: python -m benchmarks.beyond."""

import json
import tempfile
from pathlib import Path

import numpy as np
from scipy.interpolate import AAA

from benchmarks.cases import sampled
from benchmarks.common import record
from benchmarks.generators import rms
from rrbf import RRBFInterpolator
from rrbf._tools.runner import execute
from rrbf.problems import PROBLEMS, Problem

HERE, SEEDS = Path(__file__).parent, range(1, 7)
ANALYTIC = [
    PROBLEMS["front1d"],
    Problem("Runge's function", lambda x: 1 / (1 + 100 * (x - 0.5) ** 2), 1),
    Problem("waves", lambda x: np.sin(30 * x) * np.exp(x), 1),
    Problem("arctangent", lambda x: np.arctan(125 * (x - 0.42)), 1),
]


def beside_aaa(problem: Problem) -> dict:
    """The default's error over that of SciPy's AAA, on 300 Halton nodes of a line."""
    ratios = []
    for case in (sampled(problem, "", seed) for seed in SEEDS):
        ours = RRBFInterpolator(case.points, case.values)(case.queries)
        theirs = AAA(case.points[:, 0], case.values)(case.queries[:, 0])
        ratios.append(rms(ours - case.exact) / rms(theirs - case.exact))
    return {"name": problem.title, "least": min(ratios), "most": max(ratios)}


def without_quotients() -> dict:
    """The default's error on Test 1 with plain fits alone, over its error with all its models."""
    ratios = []
    for case in (sampled(PROBLEMS["test1"], "", seed) for seed in SEEDS):
        plain, whole = (
            RRBFInterpolator(case.points, case.values, rational=r) for r in (False, None)
        )
        ratios.append(rms(plain(case.queries) - case.exact) / rms(whole(case.queries) - case.exact))
    return {"nodes": len(case.points), "ratios": ratios}


def pulse() -> dict:
    """The rotating pulse of `09_pde` with the authors' 4,000 steps, and its stability."""
    settings: dict = {"pulse_steps": 4000, "overlaps": [1, 1.025, 1.05, 1.1, 1.25, 1.5]}
    with tempfile.TemporaryDirectory() as folder:
        execute(HERE.parent / "notebooks" / "09_pde.ipynb", settings, Path(folder))
        found = json.loads(Path(folder, "pulse.json").read_bytes())
        stability = json.loads(Path(folder, "stability.json").read_bytes())
    final = {kind: errors[-1] for kind, errors in found["errors"].items()}
    return {"n": 2 * stability["n"], "steps": 4000, "final": final, "stability": stability}


if __name__ == "__main__":
    results = {"aaa": list(map(beside_aaa, ANALYTIC)), "quotients": without_quotients()}
    record("beyond", results | {"pulse": pulse()})
