"""Any methods side by side: the same nodes, over functions, sizes and seeds."""

import inspect
import time
import warnings
from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments.checks import one_of, whole
from ..errors import observed_orders
from ..problems import Problem, as_problem
from ._caveats import has_spurious_pole, on_the_nodes
from ._experiment import error_in_domain
from ._square import as_sizes, evaluation_points, exact_values, require_finite

if TYPE_CHECKING:
    from pandas import DataFrame

MOST_RUNS = 10_000
_PATIENCE = 3.0  # seconds before a progress bar appears
_COLUMNS = ["method", "problem", "n", "N", "nodes", "seed", "norm"]
_COLUMNS += ["e0", "e1", "seconds", "pole", "failed", "message"]


def compare(
    methods: Mapping[str, Callable],
    problems: Any = ("test1", "test2"),
    sizes: Iterable[int] | int | str = (32, 64),
    nodes: str = "halton",
    seeds: int | Iterable[int] = 5,
    *,
    norm: str = "spectral",
    progress: bool = True,
) -> "DataFrame":
    """Run each method on each problem, size and seed, and measure it as the paper does.

    Parameters
    ----------
    methods : dict
        For each name, a function ``fit(points, values)``. It returns a function ``S(x, nu)``, which
        gives the derivative `nu` at the points x, (M, 2). If `S` takes only x, as SciPy's
        interpolators do, then only its values are measured.
    problems : list
        Each as for `rrbf.problems.as_problem`. A `Problem` may have a domain of its own. To choose
        the names in the table, give a dict.
    sizes : list of int
        The values of n. The unit square gets (n + 1)² nodes.
    nodes : {"halton", "random", "grid"}
        As for `rrbf.problems.nodes`. Every method gets the same ones.
    seeds : int or list of int
        How many sets of nodes to take, with the seeds 1, 2, …, or the seeds themselves. A grid has
        only one set. There may be 10,000 runs in all.
    norm : {"spectral", "l2", "max"}
        The norm of the relative errors. The paper's tables have the first.
    progress : bool
        Show a progress bar if the comparison takes more than a few seconds.

    Returns
    -------
    pandas.DataFrame
        A row for each run. `method`, `problem`, `n`, `N`, `nodes`, `seed` and `norm` say what was
        run, where `N` counts the nodes. `e0` and `e1` are the errors of f and ∂f/∂x on the paper's
        100 × 100 grid. `seconds` is the time to fit and to evaluate both. `pole` is true if the fit
        was found to have a pole that the function lacks. A run that `failed` has no errors.
        `message` holds the cause, or what the run warned of.

    Examples
    --------
    >>> from rrbf import method
    >>> table = compare({"r⁷": lambda x, f: method.fit(x, f, phi="phs7")}, "franke", 16, seeds=2)
    >>> table[["method", "N", "seed", "failed"]]
      method    N  seed  failed
    0     r⁷  289     1   False
    1     r⁷  289     2   False
    """
    import pandas as pd
    from tqdm import tqdm

    _check_methods(methods)
    one_of("nodes", nodes, ("halton", "random", "grid"))
    one_of("norm", norm, ("spectral", "l2", "max"))
    problems, sizes, seeds = _named_problems(problems), as_sizes(sizes), _as_seeds(seeds)
    if nodes == "grid":
        seeds = seeds[:1]
    total = len(methods) * len(problems) * len(sizes) * len(seeds)
    if total > MOST_RUNS:
        raise ValueError(f"this comparison has {total:,} runs, and the limit is {MOST_RUNS:,}")

    rows = []
    with tqdm(total=total, unit="run", delay=_PATIENCE, disable=not progress) as bar:
        for (title, problem), n, seed in product(problems.items(), sizes, seeds):
            points = problem.nodes(nodes, n, seed)
            case = {"problem": title, "n": n, "N": len(points), "nodes": nodes, "seed": seed}
            for name, fit in methods.items():
                found = _run(fit, problem, points, norm)
                rows.append({"method": str(name), **case, "norm": norm, **found})
                bar.update()
    return pd.DataFrame(rows, columns=_COLUMNS)


def _check_methods(methods: Any) -> None:
    if not isinstance(methods, Mapping) or not methods:
        raise ValueError('`methods` must be a dict of named functions, such as {"mine": fit}')
    for name, fit in methods.items():
        if not callable(fit):
            raise ValueError(f"the method {name!r} must be a function fit(points, values)")


def _named_problems(problems: Any) -> dict[str, Problem]:
    """The problems by their titles, all checked before the first run. Equal titles get numbers."""
    if isinstance(problems, Mapping):
        named = {str(title): as_problem(each) for title, each in problems.items()}
    else:
        named = {}
        alone = isinstance(problems, str) or not isinstance(problems, Iterable)
        for number, problem in enumerate(map(as_problem, [problems] if alone else problems), 1):
            taken = problem.title in named
            named[f"{problem.title} ({number})" if taken else problem.title] = problem
    if not named:
        raise ValueError('`problems` is empty: give at least one, as in ["test1"]')
    for problem in named.values():
        require_finite(problem)
    return named


def _as_seeds(seeds: Any) -> list[int]:
    if isinstance(seeds, str) or not isinstance(seeds, Iterable):
        whole("seeds", seeds, 1, MOST_RUNS)
        return list(range(1, int(seeds) + 1))
    listed = list(dict.fromkeys(seeds))
    if not listed:
        raise ValueError("`seeds` is empty: give a number of node sets, or their seeds")
    for seed in listed:
        whole("seeds", seed, 0)
    return listed


def _run(fit: Callable, problem: Problem, points: np.ndarray, norm: str) -> dict[str, Any]:
    """One row's results. Whatever the method raises or warns of becomes its message."""
    start, notes = time.perf_counter(), []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        try:
            found = _measure(fit, problem, points, norm) | {"failed": False}
        except Exception as error:
            found = {"e0": np.nan, "e1": np.nan, "seconds": time.perf_counter() - start}
            found |= {"pole": False, "failed": True}
            notes.append(f"{type(error).__name__}: {error}")
    notes += [str(warning.message) for warning in caught]
    return found | {"message": "; ".join(dict.fromkeys(" ".join(note.split()) for note in notes))}


def _measure(fit: Callable, problem: Problem, points: np.ndarray, norm: str) -> dict[str, Any]:
    inside = problem.inside(evaluation_points())
    x, values = evaluation_points()[inside], problem(points)

    start = time.perf_counter()
    S = fit(points.copy(), values.copy())  # a method that changes them must not affect the next
    orders = (0, 1) if _takes_nu(S) else (0,)
    u = S if len(orders) == 2 else lambda x, nu: S(x)
    results = [_checked(u(x.copy(), (k, 0)), len(x)) for k in orders]
    found = {"e1": np.nan, "seconds": time.perf_counter() - start}

    for k, result in zip(orders, results, strict=True):
        on_grid = np.zeros(inside.shape)
        on_grid[inside] = result
        found[f"e{k}"] = error_in_domain(on_grid, exact_values(problem, (k, 0)), problem, norm)
    if len(orders) == 1:
        warnings.warn("the fit takes no `nu`, so its derivative was not measured", stacklevel=1)
    if caveat := on_the_nodes(points, x):
        warnings.warn(caveat, stacklevel=1)
    return found | {"pole": has_spurious_pole(u, values, problem, x, results[0] - problem(x))}


def _takes_nu(S: Any) -> bool:
    """Whether S takes a second argument. Some of SciPy's do, but as a further coordinate."""
    if not callable(S):
        raise TypeError(f"the method must return a function S(x, nu), not {type(S).__name__}")
    parameters = inspect.signature(S).parameters
    if type(S).__module__.startswith("scipy."):
        return "nu" in parameters
    return len(parameters) > 1 or any(p.kind is p.VAR_POSITIONAL for p in parameters.values())


def _checked(result: Any, count: int) -> np.ndarray:
    """One finite number for each evaluation point."""
    result = np.asarray(result, dtype=float)
    if result.shape not in ((count,), (count, 1)):
        raise ValueError(f"for {count} points the fit gave an array of shape {result.shape}")
    if missing := np.count_nonzero(~np.isfinite(result)):
        raise ValueError(f"the fit has no value at {missing} of the {count} evaluation points")
    return result.reshape(count)


def summarize(table: "DataFrame") -> "DataFrame":
    """A row for each problem, method and size of a table from `compare`.

    `runs` counts the seeds, `poles` those with a spurious pole, and `failed` those that failed.
    `e0` is the median error of f, `e0_least` and `e0_most` give its range, and `order0` is the
    observed order of the median since the size before. The columns with a 1 are for ∂f/∂x.
    `seconds` is a median too. Runs with a pole count in all of these, and failed runs do not.
    """
    import pandas as pd

    parts = []
    for problem, method in product(table["problem"].unique(), table["method"].unique()):
        runs = table[(table["problem"] == problem) & (table["method"] == method)]
        if runs.empty:
            continue
        by_size = runs.groupby("n")
        part = by_size.agg(runs=("seed", "size"), poles=("pole", "sum"), failed=("failed", "sum"))
        for k in 0, 1:
            errors = by_size[f"e{k}"]
            part[f"e{k}"] = errors.median()
            part[f"e{k}_least"], part[f"e{k}_most"] = errors.min(), errors.max()
            with np.errstate(all="ignore"):  # an exact fit has no order
                part[f"order{k}"] = observed_orders(1 / part.index.to_numpy(), part[f"e{k}"])
        part["seconds"] = runs[~runs["failed"]].groupby("n")["seconds"].median()
        parts.append(part.assign(problem=problem, method=method).reset_index())
    return pd.concat(parts).set_index(["problem", "method", "n"]).reset_index()
