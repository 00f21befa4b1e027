"""The experiment of the paper's section 4: one fit, and its errors."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import method
from .._arguments.checks import is_standard, truth
from ..errors import relative_error
from ..method import MU, SHAPE
from ..problems import Problem, as_problem
from ._caveats import caveats
from ._compiled import compiled_fit
from ._description import describe, heading, in_paper, is_test
from ._published import TABLES, verdict
from ._square import cover, evaluation_points, exact_values, require_finite

if TYPE_CHECKING:
    from .._interpolator import RRBFInterpolator


def error(
    f: Callable,
    problem: Problem,
    nu: Sequence[int] | None = None,
    form: str = "direct",
    norm: str = "spectral",
) -> float:
    """The relative error of the fit `f` or its derivative, on the paper's 100 × 100 grid.

    `nu` and `form` are as for the fit's call, and `norm` as for `rrbf.errors.relative_error`.
    If the problem has a `domain`, the points outside it count as zero in both norms.
    """
    return error_in_domain(
        _evaluated(f, problem, nu, form), exact_values(problem, nu), problem, norm
    )


def _evaluated(f: Callable, problem: Problem, nu: Any, form: str) -> np.ndarray:
    """A fit's derivative `nu` at the evaluation points, and NaN outside the domain."""
    x = evaluation_points()
    inside = problem.inside(x)
    values = np.full(inside.shape, np.nan)
    nu = (0, 0) if nu is None else nu
    values[inside] = f(x[inside], nu) if form == "direct" else f(x[inside], nu, form)
    return values


def error_in_domain(
    approximate: np.ndarray, exact: np.ndarray, problem: Problem, norm: str
) -> float:
    """The relative error within the domain; NaN if the exact values are all zero."""
    inside = problem.inside(evaluation_points())
    approximate, exact = np.where(inside, [approximate, exact], 0.0)
    return relative_error(approximate, exact, norm) if exact.any() else np.nan


class Experiment:
    """One run of the paper's section 4: f and ∂f/∂x from (n + 1)² nodes, on a 100 × 100 grid.

    The constructor makes the fit, by default with the paper's settings. `Experiment.of` measures
    a fit that you have made. Either way the run is described by its fit, its nodes and the
    function's values, and it is compared with the paper only if all three are the paper's.
    A warning says when the errors mislead: if the evaluation points coincide with nodes, or if
    the fit is found to have a pole that the function lacks.

    Parameters
    ----------
    problem : str, callable or rrbf.problems.Problem
        As for `rrbf.problems.as_problem`. If it has a `domain`, only the nodes in it are used, and
        `rrbf.method.cover` makes the patches.
    n, nodes, seed
        As for `rrbf.problems.nodes`.
    kernel : str or callable
        The `phi` of `rrbf.method.fit`. A function of r is taken as it is, whatever `shape` says.
    shape, mu, rational
        As for `rrbf.method.fit`.
    eigenproblem : str
        As for `rrbf.method.fit`. The default, "auto", is "tables" for the paper's two tests, and
        "unit-free" for any other function.
    weights : {"wendland", "nearest"}
        The `psi` of `rrbf.method.fit`.
    form : {"direct", "standard"}
        The form of the derivative: eq. 3.2 or eq. 3.1.
    radius_factor : float
        The radius of the patches over the paper's.
    compiled : bool
        Fit with the compiled engine, which gives the same numbers and is faster for a large `n`.

    Attributes
    ----------
    problem : rrbf.problems.Problem
        The function that was sampled.
    S : rrbf.method.Approximation
        The fit. With `compiled` it is `f`.
    x : (100, 100, 2) array
        The evaluation points.
    approximate, exact : (2, 100, 100) array
        The values, then ∂/∂x. They are NaN outside the problem's domain.
    e0, e1 : float
        The relative errors of f and ∂f/∂x, in the spectral norm of the paper's tables. One is NaN
        if the exact values are all zero, since then no error is relative to anything.
    settings : dict
        What was run, under the names of the arguments, with the numbers of nodes and patches.
        A setting that had no effect is None.
    heading : str
        The same in two lines of text, which `print` shows.
    as_in_paper : bool
        Whether the paper reports this very run.
    warnings : list of str
        What the fit and the measurement warned of.

    Examples
    --------
    >>> [entry["verdict"] for entry in Experiment("test1", 32).entries()]
    ['agrees', 'agrees']
    >>> [entry["verdict"] for entry in Experiment("test1", 32, shape=30).entries()]
    [None, None]
    """

    def __init__(
        self,
        problem: str | Callable,
        n: int = 128,
        *,
        shape: float | str | None = SHAPE,
        kernel: str | Callable = "matern6",
        nodes: str = "grid",
        weights: str = "wendland",
        form: str = "direct",
        mu: float | str = MU,
        radius_factor: float | str = 1.0,
        eigenproblem: str = "auto",
        compiled: bool = False,
        rational: bool = True,
        seed: int = 1,
    ) -> None:
        problem = as_problem(problem)
        patches: tuple = cover(n, radius_factor)
        is_standard(form, 1, weights == "nearest")
        require_finite(problem)
        points = problem.nodes(nodes, n, seed)
        if problem.domain:  # the paper's discs would hold few nodes at its edge
            centers, radii = method.cover(points)
            patches = centers, float(radius_factor) * radii
        if eigenproblem == "auto":
            eigenproblem = "tables" if is_test(problem) else "unit-free"
        fit: Callable = compiled_fit if truth("compiled", compiled) else method.fit
        S = fit(
            points,
            problem(points),
            *patches,
            phi=kernel,
            shape=None if callable(kernel) else shape,
            mu=mu,
            rational=rational,
            eigenproblem=eigenproblem,
            psi=weights,
        )
        self._measure(S, problem, form, int(n), seed)

    @classmethod
    def of(
        cls, S: Any, problem: str | Callable, form: str = "direct", *, seed: int = 1
    ) -> "Experiment":
        """The run of a fit `S` to `problem`, from `rrbf.method.fit` or the interpolator.

        `seed` only helps to name the nodes: they are called Halton or random if they are the
        ones that `rrbf.problems.nodes` makes with it.
        """
        problem = as_problem(problem)
        require_finite(problem)
        run = cls.__new__(cls)
        run._measure(S, problem, form, None, seed)
        return run

    def _measure(self, S: Any, problem: Problem, form: str, n: int | None, seed: int) -> None:
        self.S, self.problem, self.x = S, problem, evaluation_points()
        self.settings = describe(S, problem, form, n, seed)
        self.heading = heading(self.settings)
        self.as_in_paper = in_paper(self.settings)

        self.exact = np.stack([exact_values(problem, (k, 0)) for k in (0, 1)])
        self.approximate = np.stack([_evaluated(S, problem, (k, 0), form) for k in (0, 1)])
        inside = problem.inside(self.x)
        if missing := np.count_nonzero(inside & ~np.isfinite(self.approximate).all(axis=0)):
            raise ValueError(
                f"the fit has no value at {missing} of the evaluation points, because the patches "
                "leave holes or the kernel underflows between nodes: raise `n`, "
                "raise `radius_factor`, or lower `shape`"
            )
        self.e0, self.e1 = self._error(0, "spectral"), self._error(1, "spectral")

        misses = (self.approximate[0] - self.exact[0])[inside]
        found = caveats(S, S.points, problem, self.x[inside], misses)
        for caveat in found:
            warnings.warn(f"with n = {self.settings['n']}, {caveat}", stacklevel=3)
        self.warnings = [*filter(None, [getattr(S, "warning", None)]), *found]

    def _error(self, k: int, norm: str) -> float:
        return error_in_domain(self.approximate[k], self.exact[k], self.problem, norm)

    @cached_property
    def f(self) -> "RRBFInterpolator":
        """The same fit by the compiled engine. It is built when it is first asked for."""
        if not isinstance(self.S, method.Approximation):
            return self.S
        return compiled_fit(self.S.points, self.S.values, **self.S.settings)

    def __str__(self) -> str:
        return self.heading

    def entries(self) -> list[dict[str, Any]]:
        """Two dictionaries, with the relative errors of f and of ∂f/∂x.

        "error" is in the spectral norm, and "l2" and "max" are in those norms. "published" and
        "verdict" are None unless the paper reports this run.
        """
        entries = []
        for k, spectral in enumerate((self.e0, self.e1)):
            entry = {name: self.settings[name] for name in ("problem", "n", "N")}
            entry |= {"derivative": k, "error": spectral}
            entry |= {norm: self._error(k, norm) for norm in ("l2", "max")}
            entry |= {"published": None, "verdict": None}
            if self.as_in_paper:
                printed = TABLES[entry["problem"], entry["n"], k]
                entry |= {"published": printed.published, "verdict": verdict(spectral, printed)}
            entries.append(entry)
        return entries

    def results(self) -> dict[str, Any]:
        """The settings, the entries and a sweep's summary, for `rrbf.results.save_json`."""
        summary: dict[str, Any] = {"e0": self.e0, "e1": self.e1}
        if self.warnings:  # as a column of a sweep's table, since nobody reads a sweep's notebooks
            summary["warning"] = "; ".join(self.warnings)
        return {"summary": summary, "settings": self.settings, "entries": self.entries()}
