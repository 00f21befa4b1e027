"""The paper's unit square: its sizes, its patches, and the points at which it measures errors."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._arguments.checks import number, whole
from .._formulas.parser import short
from ..problems import Problem, grid

FEWEST, MOST = 16, 2048  # grid intervals a side: no holes, and a few gigabytes at most
LARGEST_PATCH = 2000  # nodes; the paper's cover has many such patches


def evaluation_points() -> np.ndarray:
    """The 100 × 100 points at which the paper measures its errors."""
    return grid(100)


def exact_values(problem: Problem, nu: Any) -> np.ndarray:
    """The derivative `nu` at the evaluation points. It is NaN outside the domain."""
    x = evaluation_points()
    inside = problem.inside(x)
    if not inside.any():
        raise ValueError(f"the domain of {short(problem.title)} must hold part of the unit square")
    values = np.full(inside.shape, np.nan)
    values[inside] = problem(x[inside], nu)
    return values


def require_finite(problem: Problem) -> None:
    """Refuse a function against which no error can be measured."""
    x = evaluation_points()
    for order, what in enumerate(("", "the derivative of ")):
        wrong = problem.inside(x) & ~np.isfinite(exact_values(problem, (order, 0)))
        if not wrong.any():
            continue
        advice = "move the singularity a little"
        if wrong.mean() > 0.05:
            advice = f"it is too large or undefined on {wrong.mean():.0%} of the square"
        place = ", ".join(f"{u:.4g}" for u in x[wrong][0])
        raise ValueError(
            f"{what}{short(problem.title)} is not finite at the evaluation point ({place}): "
            f"{advice}"
        )


def cover(n: int, radius_factor: float | str = 1.0) -> tuple[np.ndarray, float]:
    """The centres and the radius of the paper's patches for (n + 1)² nodes on the unit square.

    They are m × m discs of radius 1/m, where m = n // 4. `radius_factor` scales that radius.
    It is an error if the discs leave a grid node or an evaluation point uncovered, or if one holds
    over 2,000 nodes.
    """
    check_size(n)
    radius_factor, m = number("radius_factor", radius_factor), n // 4
    radius = radius_factor / m
    along = np.append(np.linspace(0, 1, 100), np.linspace(0, 1, n + 1))  # both grids' coordinates
    farthest = np.sqrt(2) * np.abs(along - np.round(along * (m - 1)) / (m - 1)).max()
    if farthest >= radius * (1 - 1e-9):
        raise ValueError(holes(radius_factor, m))
    held = round(min(np.pi * radius**2, 1) * (n + 1) ** 2)
    if held > LARGEST_PATCH:
        raise ValueError(
            f"with `radius_factor` = {radius_factor:g} a patch holds about {held} nodes, and the "
            f"limit is {LARGEST_PATCH}: lower `radius_factor`"
        )
    return grid(m).reshape(-1, 2), radius


def holes(radius_factor: float, m: int, dim: int = 2) -> str:
    """The message for patches that do not reach the middle of the cells between their centres."""
    least = np.floor(100 * np.sqrt(dim) / 2 * m / (m - 1) + 1) / 100
    return (
        f"with `radius_factor` = {radius_factor:g}, the {m**dim} patches leave points uncovered: "
        f"at this size it must be at least {least:g}"
    )


def check_size(n: Any) -> None:
    whole("n", n, 1)
    if n < FEWEST:
        raise ValueError(
            f"with n = {n} the paper's patches leave holes in the square: "
            f"`n` must be at least {FEWEST}"
        )
    if n > MOST:
        raise ValueError(
            f"`n` counts the grid intervals a side, so n = {n} means {(n + 1) ** 2:,} nodes: "
            f"it must be at most {MOST}"
        )


def as_sizes(sizes: Any) -> list[int]:
    """The distinct sizes in rising order, all checked before the first one runs."""
    if isinstance(sizes, str):
        words = sizes.strip("[]() ").replace(",", " ").split()
        sizes = [int(word) if word.isdecimal() else word for word in words]
    sizes = list(sizes) if isinstance(sizes, Iterable) else [sizes]
    if not sizes:
        raise ValueError("`sizes` is empty: give at least one n, as in [32, 64]")
    for n in sizes:
        try:
            check_size(n)
        except ValueError as error:
            raise ValueError(f"in `sizes`: {error}") from None
    return sorted(set(map(int, sizes)))
