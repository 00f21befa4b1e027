"""Say what a run was, from its fit, its nodes and its function's values alone."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import method, problems
from ..problems import PROBLEMS, Problem, as_problem
from ._published import TABLES
from ._square import exact_values

OWN = "your own"
PAPERS = {  # the settings behind the paper's tables
    "shape": method.SHAPE,
    "mu": method.MU,
    "radius_factor": 1.0,
    "kernel": "matern6",
    "nodes": "grid",
    "weights": "wendland",
    "form": "direct",
    "eigenproblem": "tables",
    "degree": -1,
    "rational": True,
}


def is_test(function: str | Callable) -> bool:
    """Whether a function has the values of the paper's Test 1 or Test 2, whatever it is called."""
    return _shipped_name(as_problem(function)) in ("test1", "test2")


def _shipped_name(problem: Problem) -> str | None:
    values = exact_values(problem, None)
    for name, shipped in PROBLEMS.items():
        if shipped.dim == 2 and _same(values, exact_values(shipped, None)):
            return name
    return None


def _same(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-9, atol=1e-12, equal_nan=True)


def describe(S: Any, problem: Problem, form: str, n: int | None, seed: int) -> dict[str, Any]:
    """The `settings` of an `Experiment`. One that had no effect on the fit S is None."""
    used, values = _arguments(S)
    if n is None:
        area = problem.inside(problems.grid(100)).mean()
        n = max(round(np.sqrt(len(S.points) / area)) - 1, 1)
    nodes = _node_set(S.points, problem, n, seed)
    kernel = OWN if callable(used.get("phi")) else used.get("phi")
    return {
        "problem": _name(problem, _same(values, problem(S.points))),
        "n": n,
        "N": len(S.points),
        "patches": len(S.patches),
        "shape": used.get("shape"),
        "mu": used.get("mu"),
        "radius_factor": _radius_factor(used, n),
        "kernel": "local" if "local" in used else kernel,
        "nodes": nodes,
        "weights": OWN if callable(used["psi"]) else used["psi"],
        "form": form,
        "eigenproblem": "denominator" if "denominator" in used else used.get("eigenproblem"),
        "degree": used["degree"],
        "rational": None if "local" in used else used["rational"],
        "seed": seed if nodes in ("halton", "random") else None,
    }


def _arguments(S: Any) -> tuple[dict[str, Any], np.ndarray]:
    """What a fit used, under the names of `rrbf.method.fit`, and the values that it was given."""
    if isinstance(S, method.Approximation):
        return S.settings, S.values
    if not hasattr(S, "_options"):
        raise ValueError(
            "`S` must come from rrbf.method.fit or rrbf.RRBFInterpolator: "
            "rrbf.paper.error measures any other fit"
        )
    used = S._options | {"phi": S._options["kernel"], "psi": S._options["weights"]}
    if used["phi"] == "auto" or used["rational"] is False:
        del used["eigenproblem"]
    return used, S._values


def _name(problem: Problem, own_values: bool) -> str:
    """A key of `PROBLEMS` only if the run really was of that function."""
    name = _shipped_name(problem)
    if not own_values:
        return f"{title(name or problem.title)} (fitted to other values)"
    if name:
        return name
    taken = [*PROBLEMS, *(shipped.title for shipped in PROBLEMS.values())]
    return f"{problem.title} (changed)" if problem.title in taken else problem.title


def title(name: str) -> str:
    return PROBLEMS[name].title if name in PROBLEMS else name


def _node_set(points: np.ndarray, problem: Problem, n: int, seed: int) -> str:
    """The kind of `rrbf.problems.nodes` that the points are, in any order."""
    for kind in "grid", "random", "halton":
        if _same(_in_order(points), _in_order(problem.nodes(kind, n, seed))):
            return kind
    return OWN


def _in_order(points: np.ndarray) -> np.ndarray:
    return points[np.lexsort(points.round(9).T)]


def _radius_factor(used: dict[str, Any], n: int) -> float | None:
    """The radius over the paper's; None unless the centres are the paper's, with one radius."""
    if used["centers"] is None or np.ptp(used["radius"]) > 0:
        return None
    m, centers = n // 4, used["centers"].reshape(-1, 2)
    if not _same(_in_order(centers), _in_order(problems.grid(m).reshape(-1, 2))):
        return None
    return round(float(np.max(used["radius"]) * m), 12)


def in_paper(settings: dict[str, Any]) -> bool:
    """Whether the paper reports the run that has these settings."""
    reported = (settings["problem"], settings["n"], 0) in TABLES
    return reported and all(settings[key] == value for key, value in PAPERS.items())


def heading(settings: dict[str, Any]) -> str:
    """The settings in two lines: the data with their patches, and then the method."""
    whose = "the paper's settings" if in_paper(settings) else "not a run of the paper"
    nodes = "nodes of your own" if settings["nodes"] == OWN else f"{settings['nodes']} nodes"
    if settings["seed"] not in (None, 1):
        nodes += f" (seed {settings['seed']})"
    return (
        f"{title(settings['problem'])}, {whose}: N = {settings['N']} {nodes}, "
        f"{settings['patches']} patches\n{method_in_words(settings)}"
    )


def method_in_words(settings: dict[str, Any]) -> str:
    kernel, eigenproblem = settings["kernel"], settings["eigenproblem"]
    special = {"local": "your own local fit", "auto": "the default interpolator"}
    words = [special.get(kernel, f"{kernel} kernel")]
    if settings["shape"] is not None:
        words.append(f"c = {settings['shape']:.12g}")
    if settings["degree"] not in (None, -1):
        words.append(f"degree {settings['degree']}")
    if settings["mu"] is not None:
        words.append(f"μ = {settings['mu']:g}")
    if settings["rational"] is False:
        words.append("plain fits")
    elif eigenproblem == "denominator":
        words.append("your own denominator")
    elif eigenproblem:
        words.append(f"{eigenproblem} eigenproblem")
    if settings["radius_factor"] is None:
        words.append("not the paper's patches")
    elif settings["radius_factor"] != 1:
        words.append(f"radius × {settings['radius_factor']:g}")
    words += [f"{settings['weights']} weights", f"{settings['form']} derivative"]
    return ", ".join(words)
