"""Test problems on the unit cube with exact derivatives, and the nodes to sample them at."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments.arrays import as_derivative, as_queries
from ._arguments.checks import one_of, whole
from ._formulas.dual import differentiate
from ._formulas.parser import parsed


@dataclass(frozen=True)
class Problem:
    """A function of `dim` coordinates, written with NumPy, that can differentiate itself.

    Attributes
    ----------
    title : str
        Its name in figures and messages.
    formula : callable
        It takes one array for each coordinate, and returns the values.
    dim : int
        The number of coordinates.
    domain : callable, optional
        It takes the same arrays, and says which points belong to the problem. By default the whole
        unit cube does. Errors are measured only there.

    Examples
    --------
    >>> saddle = Problem("saddle", lambda x, y: x**2 - np.sin(y))
    >>> saddle([[3.0, 0.0]]), saddle.gradient([[3.0, 0.0]])
    (array([9.]), array([[ 6., -1.]]))
    """

    title: str
    formula: Callable[..., Any]
    dim: int = 2
    domain: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        _check_arguments("function", self.formula, self.dim)
        if self.domain is not None:
            _check_arguments("domain", self.domain, self.dim)

    def __call__(self, x: ArrayLike, nu: Sequence[int] | int | None = None) -> np.ndarray:
        """The values at `x`, (..., dim), or the partial derivative `nu`."""
        x, shape = as_queries(x, self.dim)
        return differentiate(self.formula, x, as_derivative(nu, self.dim)).reshape(shape)

    def gradient(self, x: ArrayLike) -> np.ndarray:
        """The first derivatives at `x`, along a last axis of length `dim`."""
        return np.stack([self(x, nu) for nu in np.eye(self.dim, dtype=int).tolist()], axis=-1)

    def laplacian(self, x: ArrayLike) -> np.ndarray:
        """The sum of the unmixed second derivatives at `x`."""
        return np.sum([self(x, nu) for nu in np.diag([2] * self.dim).tolist()], axis=0)

    def inside(self, x: ArrayLike) -> np.ndarray:
        """Whether each of the points `x`, (..., dim), lies in the `domain`."""
        x, shape = as_queries(x, self.dim)
        found = np.asarray(True if self.domain is None else self.domain(*x.T))
        if found.dtype != bool:
            raise ValueError("a `domain` must be a condition, such as lambda x, y: x + y < 1")
        return np.broadcast_to(found, len(x)).reshape(shape)

    def nodes(self, kind: str, n: int, seed: int = 1) -> np.ndarray:
        """Those of the unit cube's `nodes` that lie in the `domain`."""
        points = nodes(kind, n, self.dim, seed)
        return points[self.inside(points)]


def _check_arguments(what: str, function: Any, dim: int) -> None:
    """Refuse a function that cannot take one array for each coordinate."""
    try:
        suits = getattr(function, "nin", dim) == dim  # np.sin would write into its second argument
        inspect.signature(function).bind(*range(dim))
    except TypeError:
        suits = False
    except ValueError:  # a compiled function may not tell
        pass
    if not suits:
        names = ", ".join("xyz"[:dim]) if dim <= 3 else "*x"
        raise ValueError(
            f"the {what} must take one array for each of its {dim} coordinates, as in "
            f"lambda {names}: ..."
        )


def _r2(x: Any, y: Any, x0: float, y0: float) -> Any:
    return (x - x0) ** 2 + (y - y0) ** 2


def _franke(x: Any, y: Any) -> Any:
    x, y = 9 * x, 9 * y
    return (
        0.75 * np.exp(-_r2(x, y, 2, 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-_r2(x, y, 7, 3) / 4)
        - 0.2 * np.exp(-_r2(x, y, 4, 7))
    )


#: The shipped problems, by name. "test1" and "test2" are the paper's. "front", "runge", "bump",
#: "franke", "waves", "kink" and "jump" are on the square too; "front1d" and "front3d" are not.
PROBLEMS = {
    "test1": Problem("Test 1", lambda x, y: np.arctan(125 * (_r2(x, y, 1.5, 0.25) ** 0.5 - 0.92))),
    "test2": Problem("Test 2", lambda x, y: np.tan(9 * (y - x) + 1) / (np.tan(9) + 1)),
    "front": Problem("wavy front", lambda x, y: np.tanh(60 * (y - 0.5 - 0.2 * np.sin(5 * x)))),
    "runge": Problem("Runge peak", lambda x, y: 1 / (1 + 2000 * _r2(x, y, 0.43, 0.57))),
    "bump": Problem("Gaussian peak", lambda x, y: np.exp(-_r2(x, y, 0.5, 0.75) / 0.002)),
    "franke": Problem("Franke's function", _franke),
    "waves": Problem("waves", lambda x, y: np.sin(14 * x) * np.cos(11 * y)),
    "kink": Problem("kink", lambda x, y: np.abs(x + 0.3 * y - 0.61)),
    "jump": Problem("jump", lambda x, y: x * y + (_r2(x, y, 0.5, 0.5) < 0.31**2)),
    "front1d": Problem("1-D front", lambda x: np.tanh(90 * (x - 0.45)), dim=1),
    "front3d": Problem(
        "3-D front", lambda x, y, z: np.tanh(14 * ((x**2 + y**2 + z**2) ** 0.5 - 0.9)), dim=3
    ),
}


def as_problem(function: str | Callable) -> Problem:
    """A function on the square, from a name in `PROBLEMS`, a formula, a callable or a `Problem`.

    A formula is text in x and y, such as ``"tanh(40*(x - y))"``.

    >>> as_problem("x^2 + (y > 0.5)")([[3.0, 1.0]])
    array([10.])
    """
    if isinstance(function, str):
        text = function.strip()
        names = ", ".join(name for name, problem in PROBLEMS.items() if problem.dim == 2)
        advice = f"{names}; or a formula such as 'tanh(40*(x - y))', made of x, y"
        function = PROBLEMS.get(text) or Problem(text, parsed("function", text, "xy", advice))
    elif callable(function) and not isinstance(function, Problem):
        function = Problem("your function", function)
    if not isinstance(function, Problem) or function.dim != 2:
        raise ValueError(
            "the function must be one of two coordinates: a name, a formula in x and y, "
            "a Python function or an rrbf.problems.Problem"
        )
    return function


def grid(size: int, dim: int = 2) -> np.ndarray:
    """The points of ``linspace(0, 1, size)`` along each axis, shaped (size, ..., size, dim)."""
    return np.stack(np.meshgrid(*[np.linspace(0, 1, size)] * dim), axis=-1)


def nodes(kind: str, n: int, dim: int = 2, seed: int = 1) -> np.ndarray:
    """(n + 1)^dim points of the unit cube, one in each row.

    `kind` is "grid" for a grid of n intervals a side, "halton" for points that are scattered but
    fairly even, or "random". `seed` selects one set of the last two kinds.
    """
    one_of("nodes", kind, ("grid", "halton", "random"))
    whole("n", n, 1)
    if kind == "grid":
        return grid(n + 1, dim).reshape(-1, dim)
    if isinstance(seed, str | float) or (isinstance(seed, int) and seed < 0):
        raise ValueError(f"`seed` must be an integer of at least 0; got {seed!r}")
    if kind == "random":
        return np.random.default_rng(seed).random(((n + 1) ** dim, dim))
    from scipy.stats import qmc  # slow to import

    return qmc.Halton(dim, seed=seed).random((n + 1) ** dim)


def terrain() -> tuple[np.ndarray, np.ndarray]:
    """The 138,632 points and heights of Matplotlib's Jacksboro terrain, in metres."""
    from matplotlib.cbook import get_sample_data

    data: Any = get_sample_data("jacksboro_fault_dem.npz")
    with data:
        height, step = data["elevation"], 111_195 * float(data["dx"])  # metres in a degree
        latitude = np.radians((data["ymin"] + data["ymax"]) / 2)
    south, east = np.indices(height.shape)
    points = step * np.column_stack([np.cos(latitude) * east.ravel(), south[::-1].ravel()])
    return points, height.ravel().astype(float)
