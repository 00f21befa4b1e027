"""Find the two ways in which an error on the paper's grid can mislead."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..method import Approximation
from ..problems import Problem, grid

_REFINED = 800  # of the evaluation points with the largest errors, probes lie around this many
_STARTS = 16  # how many of the worst probes are searched for a pole
_PATIENCE = 4  # steps of that search without progress, after which a probe is given up
_UNBOUNDED = 1e3  # a value this many ranges of the data away from them counts as infinite


def caveats(
    f: Any, points: np.ndarray, problem: Problem, x: np.ndarray, errors: np.ndarray
) -> list[str]:
    """What a reader should know before believing the `errors` at `x` of a fit `f` to `points`."""
    errors = np.abs(errors)
    found = list(filter(None, [on_the_nodes(points, x)]))
    with np.errstate(all="ignore"):  # the search steps on poles
        pole = _spurious_pole(f, problem(points), problem, x, errors)
        spike = _spike(f, problem, x, errors)
    if pole is not None:
        found.append(
            f"the fit has a spurious pole near ({pole[0]:.2f}, {pole[1]:.2f}): a denominator "
            "vanishes where the function is finite, so the errors depend on how near an "
            "evaluation point happens to fall"
        )
    elif spike is not None:
        found.append(
            f"the fit has a spurious or misplaced pole near ({spike[0]:.2f}, {spike[1]:.2f}), so "
            "the errors depend on how near an evaluation point happens to fall"
        )
    return found


def on_the_nodes(points: np.ndarray, x: np.ndarray) -> str | None:
    """A warning if most of the evaluation points x are nodes."""
    distance = KDTree(points, balanced_tree=False).query(x, distance_upper_bound=1e-9)[0]
    count = np.count_nonzero(np.isfinite(distance))
    if count <= len(x) / 2:
        return None
    return (
        f"{count} of the {len(x)} evaluation points coincide with nodes, where the fit is "
        "given its values, so the error of f says nothing about the fit between them: "
        "choose another `n`"
    )


def has_spurious_pole(
    f: Any, values: np.ndarray, problem: Problem, x: np.ndarray, errors: np.ndarray
) -> bool:
    """Whether a fit to `values`, with these `errors` at x, is found to have a pole of its own."""
    errors = np.abs(errors)
    with np.errstate(all="ignore"):
        return (
            _has_idle_zero(f, values, problem)
            or _spike(f, problem, x, errors) is not None
            or _spurious_pole(f, values, problem, x, errors) is not None
        )


def _has_idle_zero(f: Any, values: np.ndarray, problem: Problem) -> bool:
    """Whether a patch of `rrbf.method` has a zero of Q, although the function is finite there.

    This finds the thinnest pole. It passes over a patch that reaches out of the domain.
    """
    if not isinstance(f, Approximation):
        return False
    around = 2 * grid(9).reshape(-1, 2) - 1
    for patch in f.patches:
        if patch.pole and problem.inside((patch.center + patch.radius * around).clip(0, 1)).all():
            _, height = _climb(partial(_height, problem, values), patch.center[None], patch.radius)
            if height[0] < _limit(values):
                return True
    return False


def _limit(values: np.ndarray) -> float:
    """The distance from the values that counts as infinite."""
    return _UNBOUNDED * (np.ptp(values) or np.abs(values[0]) or 1.0)


def _height(problem: Problem, values: np.ndarray, x: np.ndarray) -> np.ndarray:
    """How far the function is from the middle of the values, within its domain."""
    return np.where(problem.inside(x), np.abs(problem(x) - np.median(values)), 0)


def _spike(f: Any, problem: Problem, x: np.ndarray, errors: np.ndarray) -> np.ndarray | None:
    """The point of x at which a pole of the fit puts it off by the function's whole range."""
    exact = problem(x)
    if not errors.max() > np.ptp(exact) > 0:
        return None
    worst = x[[errors.argmax()]]
    _, height = _climb(lambda x: np.abs(_fitted(f, problem, x)), worst, 0.5 / np.sqrt(len(x)))
    return worst[0] if height[0] > _UNBOUNDED * errors.max() else None


def _fitted(f: Any, problem: Problem, x: np.ndarray) -> np.ndarray:
    """The fit's values within the domain. Elsewhere, and where it has none, they are 0."""
    inside, values = problem.inside(x), np.zeros(x.shape[:-1])
    if inside.any():
        values[inside] = np.ravel(f(x[inside], (0, 0)))
    return np.nan_to_num(values)


def _spurious_pole(
    f: Any, values: np.ndarray, problem: Problem, x: np.ndarray, errors: np.ndarray
) -> Any:
    """A place where the fit is unbounded and the function is not, if the search finds one.

    It starts from the largest errors, so it misses a pole that is very thin or beside a true one.
    """
    middle, limit = np.median(values), _limit(values)
    height = partial(_height, problem, values)

    def error(x: np.ndarray) -> np.ndarray:
        misses = np.abs(_fitted(f, problem, x) - problem(x))
        return np.where(problem.inside(x), np.nan_to_num(misses), 0)

    def worst(x: np.ndarray, errors: np.ndarray, count: int) -> np.ndarray:
        # Errors count relative to the function, or those beside a true pole would hide all others.
        size = height(x) + np.abs(values - middle).mean()
        return x[np.argsort(-errors / size)[:count]]

    step = 0.5 / np.sqrt(len(x))
    probes = worst(x, errors, _REFINED)[:, None] + step * (1.5 * grid(4).reshape(-1, 2) - 0.75)
    probes = probes.reshape(-1, 2).clip(0, 1)
    places, errors = _climb(error, worst(probes, error(probes), _STARTS), step, _PATIENCE)
    _, heights = _climb(height, places, 0.5 / np.sqrt(len(values)))
    spurious = places[(errors > limit) & (heights < limit)]
    return min(spurious, key=tuple) if len(spurious) else None


def _climb(
    height: Callable, x: np.ndarray, reach: float, patience: int = 20
) -> tuple[np.ndarray, np.ndarray]:
    """The highest place near each of the points x, and its height, by ever finer 7 × 7 grids.

    Towards a pole the height keeps growing. A climb ends if `patience` steps have not doubled it.
    """
    steps = 2 * grid(7).reshape(-1, 2) - 1
    x, best = x.copy(), np.zeros((20, len(x)))
    for level in range(len(best)):
        best[level] = best[level - 1]
        earlier = best[level - patience - 1] if level > patience else 0
        going = np.flatnonzero(best[level] >= 2 * earlier)
        if not len(going):
            return x, best[level]
        around = (x[going, None] + reach / 3**level * steps).clip(0, 1)
        heights = height(around)
        x[going] = around[np.arange(len(going)), heights.argmax(axis=1)]
        best[level, going] = heights.max(axis=1)
    return x, best[-1]
