"""Sample a function, fit it, and evaluate both on the paper's grid."""

import warnings
from typing import Any

import numpy as np

from .. import problems
from .._interpolator import Form, RRBFInterpolator
from .._interpolator.numerics.kernels import KERNELS
from ..errors import relative_error
from ._caveats import caveats
from ._settings import interpolator


def on_grid() -> np.ndarray:
    """The 100 × 100 points at which the paper measures its errors."""
    return problems.grid(100)


def has_shape(kernel: str) -> bool:
    return kernel in KERNELS and bool(KERNELS[kernel].shape)


class Run:
    """What `Experiment` and `explore.Trial` share. `approximate` and `exact` hold f, then ∂f/∂x."""

    def __init__(
        self,
        problem: problems.Problem,
        nodes: str,
        n: int,
        form: Form,
        *,
        kernel: str,
        rational: bool,
        weights: Any,
        **fixed: Any,  # shape, mu and radius_factor, which the default chooses for itself
    ) -> None:
        self.problem = problem
        points = problems.nodes(nodes, n)
        values = sample(problem, points, "node")
        if kernel == "auto":
            choice = None if rational else False
            self.f = RRBFInterpolator(points, values, rational=choice, weights=weights)
        else:
            if not has_shape(kernel):
                fixed["shape"] = None
            if kernel in KERNELS and KERNELS[kernel].min_degree >= 0:
                fixed["degree"] = None  # the polynomial part that the kernel needs
            self.f = interpolator(
                points, values, kernel=kernel, rational=rational, weights=weights, **fixed
            )
        self.x = on_grid()
        self.approximate = np.stack([self.f(self.x, (k, 0), form) for k in (0, 1)])
        with np.errstate(all="ignore"):
            self.exact = np.stack([problem(self.x, (k, 0)) for k in (0, 1)])
        if missing := np.count_nonzero(~np.isfinite(self.approximate).all(axis=0)):
            raise ValueError(
                f"the fit has no value at {missing} of the evaluation points: the patches leave "
                "holes there, or the kernel underflows between nodes; raise `n` or "
                "`radius_factor`, or lower `shape`"
            )
        self._caveats = caveats(self.f, problem, self.x)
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
    if not np.isfinite(values).all():
        place = ", ".join(f"{u:.4g}" for u in x[~np.isfinite(values)][0])
        raise ValueError(
            f"{'the derivative of ' * k}{problem.title} is not finite at the {what} ({place}): "
            "move the singularity a little"
        )
    return values
