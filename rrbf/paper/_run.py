"""Evaluate a fit and its function on the paper's grid, and say when the errors mislead."""

import warnings
from typing import Any

import numpy as np

from .. import problems
from ..errors import relative_error
from ._caveats import caveats
from ._formula import short


def on_grid() -> np.ndarray:
    """The 100 × 100 points at which the paper measures its errors."""
    return problems.grid(100)


def evaluated(fit: Any, problem: problems.Problem, form: str) -> tuple[np.ndarray, np.ndarray]:
    """The approximate and the exact values on the paper's grid: of f, and then of ∂f/∂x."""
    x = on_grid()
    with np.errstate(all="ignore"):
        exact = np.stack([problem(x, (k, 0)) for k in (0, 1)])
    return np.stack([fit(x, (k, 0), form) for k in (0, 1)]), exact


class Measured:
    """What `Experiment`, `explore.Trial` and `course.Run` share."""

    def __init__(
        self, problem: problems.Problem, n: int, fit: Any, approximate: Any, exact: Any
    ) -> None:
        self.problem, self.x = problem, on_grid()
        self.approximate, self.exact = np.asarray(approximate), np.asarray(exact)
        if missing := np.count_nonzero(~np.isfinite(self.approximate).all(axis=0)):
            raise ValueError(
                f"the fit has no value at {missing} of the evaluation points: the patches leave "
                "holes there, or the kernel underflows between nodes; raise `n` or "
                "`radius_factor`, or lower `shape`"
            )
        self._caveats = caveats(fit, problem, self.x, self.approximate[0] - self.exact[0])
        for caveat in self._caveats:
            warnings.warn(f"with n = {n}, {caveat}", stacklevel=3)

    def _error(self, k: int, norm: str = "spectral") -> float:
        """The relative error of the k-th derivative; NaN if that derivative is zero everywhere."""
        exact = self.exact[k]
        return relative_error(self.approximate[k], exact, norm) if exact.any() else np.nan


def sample(problem: problems.Problem, x: np.ndarray, what: str, k: int = 0) -> np.ndarray:
    """The k-th derivative along x at the points, each of which is a `what`. It must be finite."""
    with np.errstate(all="ignore"):
        values = problem(x, (k, 0))
    if (wrong := ~np.isfinite(values)).any():
        place = ", ".join(f"{u:.4g}" for u in x[wrong][0])
        advice = "move the singularity a little"
        if wrong.mean() > 0.05:
            advice = f"it is too large or undefined on {wrong.mean():.0%} of the square"
        raise ValueError(
            f"{'the derivative of ' * k}{short(problem.title)} is not finite at the {what} "
            f"({place}): {advice}"
        )
    return values
