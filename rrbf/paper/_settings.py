"""The settings that give the paper's tables. The report lists where its text differs."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._common.checks import as_data, positive, whole
from ..method import MU, SHAPE
from ..problems import grid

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
    on the units of the values, and nothing guards against spurious poles.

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
    count, dim = points.shape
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

    low, high = np.zeros(dim), np.ones(dim)
    finite = points[np.isfinite(points.sum(axis=1))].T.copy()
    if finite.size:
        least, most = finite.min(axis=1), finite.max(axis=1)
        gaps = np.append(least, 1 - most)
        if not np.all((gaps >= -1e-12) & (gaps < 0.1)):
            low, high = least, most
    side = (high - low).max() or 1.0
    settings = {
        "kernel": "matern6",
        "shape": SHAPE / side,
        "degree": -1,
        "rational": True,
        "mu": MU,
        "eigenproblem": "tables",
        "centers": low + (high - low) * grid(m, dim).reshape(-1, dim),
        "radius": radius_factor * side / m,
    }
    try:
        return RRBFInterpolator(points, values, **settings | options)
    except ValueError as error:
        if "radius" in options or "increase `radius`" not in str(error):
            raise
        raise ValueError(holes(radius_factor, m, dim)) from None


def holes(radius_factor: float, m: int, dim: int = 2) -> str:
    """The message for patches that do not reach the middle of the cells between their centres."""
    least = np.floor(100 * np.sqrt(dim) / 2 * m / (m - 1) + 1) / 100
    return (
        f"with `radius_factor` = {radius_factor:g}, the {m**dim} patches leave points uncovered: "
        f"at this size it must be at least {least:g}"
    )


def compiled_fit(
    points: ArrayLike,
    values: ArrayLike,
    centers: ArrayLike,
    radius: ArrayLike,
    *,
    phi: str = "matern6",
    psi: str = "wendland",
    mu: float = MU,
    shape: float = SHAPE,
    eigenproblem: str = "tables",
) -> "RRBFInterpolator":
    """The fit of `rrbf.method.fit`, by the compiled engine, which is about ten times as fast.

    It takes only the named kernels and weights, in up to three dimensions.
    """
    from .._interpolator import RRBFInterpolator

    if not (isinstance(phi, str) and isinstance(psi, str)):
        raise ValueError("the compiled engine takes only a named kernel and named weights")
    options: dict[str, Any] = {"kernel": phi, "weights": psi, "eigenproblem": eigenproblem}
    options |= {"centers": centers, "radius": radius, "shape": shape, "mu": mu}
    return RRBFInterpolator(points, values, degree=-1, rational=True, **options)
