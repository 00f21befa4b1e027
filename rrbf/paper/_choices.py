"""The settings of one experiment, checked before any work is done."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .. import problems
from .._common.checks import is_standard, number, one_of, truth, whole
from ..method import _EIGENPROBLEMS, _KERNELS, MU, SHAPE
from ._formula import as_kernel, as_problem, mentions
from ._published import TABLES
from ._run import on_grid, sample
from ._settings import holes

_FEWEST, _MOST = 16, 2048  # grid intervals a side: no holes, and a few gigabytes at most
_LARGEST_PATCH = 2000  # nodes, as in the compiled engine
_PAPERS = {"shape": SHAPE, "mu": MU, "radius_factor": 1, "kernel": "matern6", "nodes": "grid"}
_PAPERS |= {"weights": "wendland", "form": "direct", "eigenproblem": "tables"}


class Settings:
    """The arguments of `rrbf.paper.Experiment`, checked, with numbers and truths read from text.

    Each is an attribute. `problem` is a `rrbf.problems.Problem`, and `name` is what it was called.
    `phi` is the kernel as `rrbf.method.fit` takes it, and `c` is that function's `shape`.
    """

    def __init__(
        self,
        problem: str | Callable,
        n: int = 128,
        *,
        shape: float | str = SHAPE,
        kernel: str | Callable = "matern6",
        nodes: str = "grid",
        weights: str = "wendland",
        form: str = "direct",
        mu: float | str = MU,
        radius_factor: float | str = 1.0,
        eigenproblem: str = "tables",
        compiled: bool | str = False,
    ) -> None:
        self.problem = as_problem(problem)
        self.name = problem if isinstance(problem, str) else self.problem.title
        _check_size(n)
        one_of("nodes", nodes, ("grid", "halton", "random"))
        one_of("weights", weights, ("wendland", "nearest"))
        one_of("eigenproblem", eigenproblem, _EIGENPROBLEMS)
        is_standard(form, 1, weights == "nearest")
        self.n, self.nodes, self.weights, self.form = int(n), nodes, weights, form
        self.shape, self.mu = number("shape", shape), number("mu", mu, zero_allowed=True)
        self.radius_factor = number("radius_factor", radius_factor)
        self.eigenproblem, self.compiled = eigenproblem, truth("compiled", compiled)
        self._take_kernel(kernel)
        for k in 0, 1:
            sample(self.problem, on_grid(), "evaluation point", k)
        points = problems.nodes(nodes, n)
        sample(self.problem, points, "node")
        self._check_cover(points)
        self.as_in_paper = (
            isinstance(problem, str)
            and (problem, n, 0) in TABLES
            and all(getattr(self, key) == value for key, value in _PAPERS.items())
        )

    def _take_kernel(self, kernel: Any) -> None:
        self.kernel: str = "your own" if callable(kernel) else str(kernel).strip()
        self.phi: Any = self.kernel
        self.c = self.shape
        self._uses_shape = self.kernel in _KERNELS or mentions(self.kernel, "c")
        if self.kernel not in _KERNELS:
            if self.compiled:
                raise ValueError(
                    f"`compiled` needs one of the kernels {', '.join(_KERNELS)}: set it to false "
                    "for a kernel of your own"
                )
            self.phi = kernel if callable(kernel) else as_kernel(self.kernel, self.shape, _KERNELS)
            self.c = 1.0

    def _check_cover(self, points: np.ndarray) -> None:
        m, everything = self.n // 4, np.vstack([points, on_grid().reshape(-1, 2)])
        radius, nearest = self.radius_factor / m, np.round(everything * (m - 1)) / (m - 1)
        if np.hypot(*(everything - nearest).T).max() >= radius * (1 - 1e-12):
            raise ValueError(holes(self.radius_factor, m))
        held = np.count_nonzero(np.hypot(*(points - m // 2 / (m - 1)).T) < radius * (1 - 1e-12))
        if held > _LARGEST_PATCH:
            raise ValueError(
                f"with `radius_factor` = {self.radius_factor:g} a patch holds {held} nodes, and "
                f"the limit is {_LARGEST_PATCH}: lower it"
            )


def _check_size(n: Any) -> None:
    whole("n", n, 1)
    if n < _FEWEST:
        raise ValueError(
            f"with n = {n} the paper's patches leave holes in the square: "
            f"`n` must be at least {_FEWEST}"
        )
    if n > _MOST:
        raise ValueError(
            f"`n` counts the grid intervals a side, so n = {n} means {(n + 1) ** 2:,} nodes: "
            f"it must be at most {_MOST}"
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
            _check_size(n)
        except ValueError as error:
            raise ValueError(f"in `sizes`: {error}") from None
    return sorted(set(sizes))
