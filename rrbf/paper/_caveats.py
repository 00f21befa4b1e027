"""Find the two ways in which an error on the paper's grid can mislead."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ..problems import Problem, grid

_REFINED = 800  # of the evaluation points with the largest errors, probes lie around this many
_STARTS = 16  # how many of the worst probes are searched for a pole
_PATIENCE = 4  # steps of that search without progress, after which a probe is given up
_UNBOUNDED = 1e3  # a value this many ranges of the data away from them counts as infinite


def caveats(
    f: Any, points: np.ndarray, problem: Problem, x: np.ndarray, errors: np.ndarray
) -> list[str]:
    """What a reader should know before believing the `errors` at `x` of a fit `f` to `points`."""
    found, errors = [], np.abs(errors)
    distance = KDTree(points, balanced_tree=False).query(x, distance_upper_bound=1e-9)[0]
    if (on_nodes := np.count_nonzero(np.isfinite(distance))) > len(x) / 2:
        found.append(
            f"{on_nodes} of the {len(x)} evaluation points coincide with nodes, where the fit is "
            "given its values, so the error of f says nothing about the fit between them: "
            "choose another `n`"
        )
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


def _spike(f: Any, problem: Problem, x: np.ndarray, errors: np.ndarray) -> np.ndarray | None:
    """The point of x where a fit with poles is off by more than the function's whole range."""
    if not errors.max() > np.ptp(problem(x)) > 0:
        return None
    patches = getattr(f, "patches", [])  # a list from `rrbf.method`, arrays from the interpolator
    poles = (patch.pole for patch in patches) if isinstance(patches, list) else patches.pole
    return x[errors.argmax()] if any(poles) else None


def _spurious_pole(
    f: Any, values: np.ndarray, problem: Problem, x: np.ndarray, errors: np.ndarray
) -> Any:
    """A place where the fit is unbounded and the function is not, if the search finds one.

    It starts from the largest errors, so it misses a pole that is very thin or beside a true one.
    """
    middle, limit = np.median(values), _UNBOUNDED * (np.ptp(values) or np.abs(values[0]) or 1.0)

    def error(x: np.ndarray) -> np.ndarray:
        found = f(x.reshape(-1, 2), (0, 0)).reshape(x.shape[:-1])
        return np.where(problem.inside(x), np.nan_to_num(np.abs(found - problem(x))), 0)

    def height(x: np.ndarray) -> np.ndarray:
        return np.where(problem.inside(x), np.abs(problem(x) - middle), 0)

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
