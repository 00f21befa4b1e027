"""Check what `rrbf.method` is given, and what the user's own functions return."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from .._arguments import arrays, checks
from .._formulas.parser import mentions, parsed, short
from .calculus import Function, Nu, Profile

EIGENPROBLEMS = "unit-free", "tables", "printed", "mean-square"
MAX_DEGREE = 8  # as in the compiled engine
MAX_OVERLAP = 200  # patches that hold each node of an automatic cover, on average


def as_points(points: Any) -> np.ndarray:
    points = arrays.as_numbers("points", points)
    return as_samples(points, np.zeros(points.shape[:1]))[0]


def as_samples(points: Any, values: Any) -> tuple[np.ndarray, np.ndarray]:
    """Finite points in any dimension, with one real value at each."""
    points, values = arrays.as_data(points, values, any_dimension=True)
    if not len(points):
        raise ValueError("`points` must hold at least one point")
    if not np.isfinite(points).all():
        raise ValueError("`points` must be finite: leave out the rows that hold NaN or infinity")
    if values.ndim != 1 or values.dtype != float:
        raise ValueError("`values` must hold one finite, real number for each point")
    if len(wrong := np.flatnonzero(~np.isfinite(values))):
        place = ", ".join(f"{u:.4g}" for u in points[wrong[0]])
        raise ValueError(
            f"`values` must be finite, but {len(wrong)} of them are not, such as that at the node "
            f"({place}): leave those nodes out, or move the singularity a little"
        )
    return points, values


def check_magnitude(values: np.ndarray, eigenproblem: str | None) -> None:
    if eigenproblem not in (None, "unit-free") and np.abs(values).max() > 1e145:
        raise ValueError(
            "the values are so large that their squares overflow: scale them down, or set "
            "`eigenproblem` to 'unit-free'"
        )


def checked(options: dict[str, Any], kernels: Mapping[str, tuple[Profile, int]]) -> dict[str, Any]:
    """Those options of `fit` that take effect. One that is None still needs its default."""
    phi, shape, degree, mu = (options[name] for name in ("phi", "shape", "degree", "mu"))
    checks.name_or_function("psi", options["psi"], ("wendland", "nearest"))
    checks.one_of("eigenproblem", options["eigenproblem"], EIGENPROBLEMS)
    for name in "denominator", "local":
        if options[name] is not None:
            checks.name_or_function(name, options[name], ())
    rational = checks.truth("rational", options["rational"])
    if shape is not None:
        shape = float(checks.number("shape", shape))
    if mu is not None:
        mu = float(checks.number("mu", mu, zero_allowed=True))

    least = -1
    if not isinstance(phi, str):
        checks.name_or_function("phi", phi, kernels)
        has_shape, shape = True, shape or 1.0
    elif (phi := phi.strip()) in kernels:
        has_shape, least = not phi.startswith("phs"), kernels[phi][1]
    else:
        _check_formula(phi, kernels)
        has_shape = mentions(phi, "c")
    degree = least if degree is None else degree
    checks.whole("degree", degree, least, MAX_DEGREE)

    used = {"psi": options["psi"], "degree": int(degree), "rational": rational}
    if options["local"]:
        return used | {"local": options["local"]}
    used |= {"phi": phi, "mu": mu}
    if has_shape:
        used["shape"] = shape
    if rational:
        name = "denominator" if options["denominator"] else "eigenproblem"
        used[name] = options[name]
    return used


def _check_formula(text: str, names: Mapping[str, Any]) -> None:
    advice = f"{', '.join(names)}; or a formula such as 'exp(-(c*r)^2)', made of r, c"
    parsed("kernel", text, "cr", advice)
    if not mentions(text, "r"):
        raise ValueError(f"the kernel {short(text)!r} must depend on the distance r")


@lru_cache(maxsize=1)  # every patch asks for it
def kernel_formula(text: str, c: float) -> Profile:
    """The function of the distance r that a formula in r and c describes."""
    return partial(parsed("kernel", text, "cr", ""), np.float64(c))


def occupied(
    points: np.ndarray, centers: Any, radius: Any, inside: float, largest: int
) -> tuple[np.ndarray, np.ndarray]:
    """The centres and radii of the balls that hold a point within the share `inside` of them."""
    if centers is None or radius is None:
        raise ValueError("give `centers` and `radius` together, or neither")
    centers, radii = arrays.as_balls(centers, radius, points.shape[1])
    tree = KDTree(points)
    for center, reach in zip(centers, radii * inside, strict=True) if tree.n > largest else ():
        checks.patch_size(tree.query_ball_point(center, reach, return_length=True), largest)
    kept = tree.query(centers)[0] < radii * inside
    return centers[kept], radii[kept]


def check_cover_size(cells: int, size: int, points: np.ndarray) -> None:
    count, dim = points.shape
    if cells * size > MAX_OVERLAP * count:
        raise ValueError(
            f"balls that cover these `points` in {dim} dimensions would hold each of them over "
            f"{MAX_OVERLAP} times, which is the limit: give `centers` and `radius` yourself"
        )


def check_more_nodes(held: int, most: int, degree: int) -> None:
    if held >= most:
        raise ValueError(
            f"the {held} nodes nearest to a patch do not determine the polynomials of degree "
            f"{degree}, because they are too few or lie on a few lines: lower `degree`, with a "
            "kernel that allows it"
        )


def kernel_size(A: np.ndarray) -> float:
    """The largest magnitude in a kernel's matrix."""
    size = np.abs(A).max()
    if np.ndim(A) != 2 or A.dtype.kind == "c" or not size < np.inf:
        raise ValueError(
            "the kernel must depend on r, and be finite and real at every distance within a patch"
        )
    return size or 1.0


def as_denominator(q: Any, count: int) -> np.ndarray:
    q = np.asarray(q)
    if q.shape not in ((), (count,)) or q.dtype.kind not in "iuf" or not 0 < abs(q).max() < np.inf:
        raise ValueError(
            f"`denominator` must return a finite, real number for each of the {count} nodes of a "
            f"patch, and not all zero; got {q!r:.60}"
        )
    return q + np.zeros(count)


def as_local_fit(R: Callable) -> Function:
    """The result of a user's `local`, as a function with one column."""
    if not callable(R):
        raise ValueError(f"`local` must return a function R(x, nu); got {R!r:.60}")

    def column(x: np.ndarray, nu: Nu) -> np.ndarray:
        found = np.asarray(R(x.copy(), nu))
        if found.shape not in ((len(x),), (len(x), 1)) or found.dtype.kind not in "iuf":
            raise ValueError(
                f"the R(x, nu) of `local` must give one real number for each of {len(x)} points; "
                f"got an array of {found.dtype} with the shape {found.shape}"
            )
        return found.reshape(-1, 1)

    return column


def refuse_local(settings: dict[str, Any], what: str) -> None:
    if "local" in settings:
        raise ValueError(f"`{what}` needs each patch's kernel matrix, which a `local` fit hides")


def as_request(x: Any, nu: Any, dim: int) -> tuple[np.ndarray, tuple[int, ...], Nu]:
    """The points as (M, d), the shape of one number for each, and the derivative."""
    x, shape = arrays.as_queries(x, dim)
    return x, shape, arrays.as_derivative(nu, dim, arrays.how_to_stack(dim))


def membership(x: np.ndarray, centers: np.ndarray, radii: np.ndarray) -> csr_array:
    """A matrix with an entry where a ball holds a point. No ball holds a NaN."""
    usable = np.flatnonzero((np.abs(x) < 1e150).all(axis=1))
    found = KDTree(x[usable]).query_ball_point(centers, radii)
    columns = usable[np.fromiter(chain.from_iterable(found), np.intp)]
    starts = np.cumsum([0, *map(len, found)])
    return csr_array((np.ones(len(columns), bool), columns, starts), (len(centers), len(x)))
