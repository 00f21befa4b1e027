"""The paper's method, fitted by the compiled engine."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import method
from .._arguments.arrays import as_data
from .._arguments.checks import positive, whole
from .._method.arguments import as_samples, check_magnitude
from ..problems import grid
from ._square import holes

if TYPE_CHECKING:
    from .._interpolator import RRBFInterpolator


def interpolator(
    points: ArrayLike,
    values: ArrayLike,
    n_patches: int | None = None,
    *,
    radius_factor: float = 1.0,
    **options: Any,
) -> "RRBFInterpolator":
    """An `RRBFInterpolator` with the settings behind the paper's tables.

    They are the rational Matérn C6 kernel with c = 35 and μ = 1e-8, on an m × m grid of patches
    of radius 1/m over the unit square. Points that do not fill the unit square get their bounding
    box instead, with the radius and the default c scaled to its longest side. The result depends
    on the units of the values, and nothing guards against spurious poles. No patch may hold more
    than 2,000 nodes.

    Parameters
    ----------
    points, values : array_like
        As for `RRBFInterpolator`.
    n_patches : int, optional
        m^d. By default m is a quarter of the grid intervals a side, as in the paper.
    radius_factor : float
        The radius of the patches over the paper's. They leave holes below 0.71 m/(m - 1) in 2-D.
    **options
        Options of `RRBFInterpolator`, which replace the paper's.

    Examples
    --------
    >>> from rrbf.paper import error
    >>> from rrbf.problems import PROBLEMS, nodes
    >>> x, test1 = nodes("grid", 32), PROBLEMS["test1"]
    >>> f = interpolator(x, test1(x), n_patches=64)
    >>> print(f"{error(f, test1):.2e}")
    1.56e-02
    """
    from .._interpolator import RRBFInterpolator

    points, values = as_data(points, values)
    positive("radius_factor", radius_factor)
    low, high = _box(points)
    side, dim = (high - low).max() or 1.0, points.shape[1]
    settings: dict[str, Any] = {
        "kernel": "matern6",
        "shape": method.SHAPE / side,
        "degree": -1,
        "rational": True,
        "mu": method.MU,
        "eigenproblem": "tables",
    }
    if "centers" in options and "radius" in options:
        return RRBFInterpolator(points, values, **settings | options)
    m = _centres_a_side(n_patches, *points.shape)
    settings["centers"] = low + (high - low) * grid(m, dim).reshape(-1, dim)
    settings["radius"] = radius_factor * side / m
    try:
        return RRBFInterpolator(points, values, **settings | options)
    except ValueError as error:
        if "radius" in options or "increase `radius`" not in str(error):
            raise
        raise ValueError(holes(radius_factor, m, dim)) from None


def _box(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The corners of the unit cube if the points nearly fill it, and else those of their box."""
    finite = points[np.isfinite(points.sum(axis=1))]
    if len(finite):
        least, most = finite.min(axis=0), finite.max(axis=0)
        gaps = np.append(least, 1 - most)
        if not np.all((gaps >= -1e-12) & (gaps < 0.1)):
            return least, most
    return np.zeros(points.shape[1]), np.ones(points.shape[1])


def _centres_a_side(n_patches: int | None, count: int, dim: int) -> int:
    fewest = (3, 4, 8)[dim - 1]  # so that the radius 1/m reaches the middle of each cell
    if n_patches is None:
        n_patches = ((round(count ** (1 / dim)) - 1) // 4) ** dim if count else 0
    whole("n_patches", n_patches, 0)
    m = round(n_patches ** (1 / dim))
    if m < fewest:
        raise ValueError(
            f"{n_patches} of the paper's patches leave holes in the domain: `n_patches` must be at "
            f"least {fewest**dim}, which by default takes n = {4 * fewest} grid intervals a side"
        )
    if m**dim != n_patches:
        raise ValueError(f"`n_patches` must be m^{dim} for a whole m, such as {m**dim}")
    return m


def compiled_fit(
    points: ArrayLike,
    values: ArrayLike,
    centers: ArrayLike | None = None,
    radius: ArrayLike | None = None,
    **options: Any,
) -> "RRBFInterpolator":
    """The fit of `rrbf.method.fit`, by the compiled engine, which is many times as fast.

    It has the same arguments and defaults. But it takes only named weights, and named kernels
    without polynomials, in up to three dimensions.
    """
    points, values = as_samples(points, values)
    defaults = dict(method.fit.__kwdefaults__ or {})
    if unknown := options.keys() - defaults.keys():
        raise TypeError(f"compiled_fit() got an unexpected keyword argument {min(unknown)!r}")
    used = method._settings(points, centers, radius, **defaults | options)
    check_magnitude(values, used.get("eigenproblem"))
    named = [name for name, (_, degree) in method.KERNELS.items() if degree < 0]
    if any(map(callable, used.values())) or used["phi"] not in named or used["degree"] >= 0:
        raise ValueError(
            f"`compiled` needs one of the kernels {', '.join(named)}, with no polynomials and no "
            "function of your own: set it to False, which uses rrbf.method.fit"
        )
    used["kernel"], used["weights"] = used.pop("phi"), used.pop("psi")
    return interpolator(points, values, **used)
