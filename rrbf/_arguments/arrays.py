"""The forms in which points, values and queries may come, each turned into a plain array."""

from datetime import date, timedelta
from typing import Any

import numpy as np

from . import headings
from .labelled import broadcast_by_name, in_unit

Names = tuple[str, ...] | None  # of a table's columns


def as_numbers(name: str, array: Any, complex_allowed: bool = False) -> np.ndarray:
    """A float64 or complex128 array, with NaN for a masked entry. It may share memory."""
    try:
        if _holds_times(array):
            raise TypeError(
                "it holds dates or durations. Convert them to a unit of your choice, as in "
                '(t - start) / np.timedelta64(1, "D") for days, with one `start` for all calls'
            )
        if isinstance(array, np.ma.MaskedArray):
            array = np.where(np.ma.getmaskarray(array), np.nan, array.data)
        elif hasattr(array, "to_numpy") and np.asarray(array).dtype == object:
            array = array.astype(float)  # pandas's own missing value
        array = np.asarray(array)
        if array.dtype.kind not in "biufO" + "c" * complex_allowed:
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"`{name}` must be a rectangular array of numbers: {error}") from None


def _holds_times(given: Any) -> bool:
    kind = np.asarray(given).dtype.kind
    if kind != "O":
        return kind in "mM"
    # NumPy turns an array of nanoseconds into integers when it stacks it with other numbers.
    if isinstance(given, list | tuple):
        return any(_holds_times(item) for item in given if not isinstance(item, float))
    times = date, timedelta, np.datetime64, np.timedelta64
    types = set(map(type, np.asarray(given).flat))
    return any(issubclass(found, times) or found.__name__ == "Period" for found in types)


def as_data(points: Any, values: Any, any_dimension: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Copies of the points, (N, d), and the values, (N, ...)."""
    points, values, _ = as_rows(points, values)
    points, values = as_numbers("points", points), as_numbers("values", values, True)
    shapes = f"`points` has shape {points.shape} and `values` {values.shape}"
    if points.ndim == 1:
        points = points[:, None]
    if points.ndim != 2 or values.ndim == 0 or len(points) != len(values):
        flipped = points.ndim == 2 and values.shape[:1] == points.shape[1:]
        raise ValueError(
            f"{shapes}; expected (N, d) or (N,), and (N, ...) with the same N"
            + ": pass points.T" * flipped
        )
    if not 1 <= points.shape[1] <= (np.inf if any_dimension else 3):
        raise ValueError(f"{shapes}; expected (N, d) with d = 1, 2 or 3 dimensions")
    if 0 in values.shape[1:]:
        raise ValueError(f"{shapes}; there must be at least one value for each point")
    return np.array(points, order="C"), np.array(values, order="C")


def as_rows(points: Any, values: Any, noise: Any = None) -> tuple[Any, Any, Any]:
    """Data that were given as ``(X, Y), Z``, with a row for each point. Others stay as they are."""
    if not isinstance(points, tuple) or not 1 <= len(points) <= 3:
        return points, values, noise
    if any(isinstance(item, tuple) or np.ndim(item) == 0 for item in points):
        return points, values, noise  # it lists points
    values, *coordinates = broadcast_by_name((values, *points))
    values = as_numbers("values", values, True)
    coordinates = [as_numbers("points", coordinate) for coordinate in coordinates]
    shapes = [coordinate.shape for coordinate in coordinates]
    if all(len(shape) == 1 for shape in shapes):
        if values.shape[:1] == (len(points),):
            return points, values, noise
        lengths = sorted(shape[0] for shape in shapes)
        if len(points) > 1 and lengths == sorted(values.shape[: len(points)]):
            raise ValueError(
                "`points` seems to hold the axes of a grid: pass np.meshgrid(*points), with the "
                "`indexing` that suits `values`, or np.column_stack(points) for scattered points"
            )
    try:
        x = np.stack(np.broadcast_arrays(*coordinates), axis=-1)
    except ValueError:
        x = None
    if x is None or values.shape[: x.ndim - 1] != x.shape[:-1]:
        raise ValueError(
            f"`points` is a tuple of coordinates with the shapes {shapes}, and `values` has shape "
            f"{values.shape}; expected one shape for the coordinates, with which that of `values` "
            "begins"
        )
    grid = x.shape[:-1]
    if np.shape(noise)[: len(grid)] == grid:
        noise = np.reshape(noise, (-1, *np.shape(noise)[len(grid) :]))
    return x.reshape(-1, len(points)), values.reshape(-1, *values.shape[len(grid) :]), noise


def as_noise(noise: Any, values: np.ndarray) -> np.ndarray:
    """The standard deviation of each real component in each row, (N, components)."""
    if isinstance(noise, str | bool | np.bool_):
        raise ValueError(f"`noise` must be 'auto' or a standard deviation; got {noise!r}")
    sigma = as_numbers("noise", noise, complex_allowed=values.dtype.kind == "c")
    if sigma.shape == values.shape[:1]:
        sigma = sigma.reshape(-1, *(1,) * (values.ndim - 1))
    elif sigma.shape not in ((), values.shape[1:], values.shape):
        raise ValueError(
            f"`noise` has shape {sigma.shape} and `values` {values.shape}; expected one standard "
            "deviation, or one for each point" + ", component or value" * (values.ndim > 1)
        )
    parts = 1 if values.dtype.kind == sigma.dtype.kind else 2  # a real level serves both parts
    sigma = real_columns(np.broadcast_to(sigma, values.shape).copy()).repeat(parts, axis=1)
    # A row that is omitted needs no level, so NaN is refused later, when the rows are known.
    wrong = (sigma < 0) & np.isfinite(real_columns(values)).all(axis=1, keepdims=True)
    if wrong.any():
        raise ValueError(f"`noise` must be finite and not negative; got {sigma[wrong][0]}")
    return sigma


def real_columns(values: np.ndarray) -> np.ndarray:
    """(N, components): the values flattened, with each real part before its imaginary part."""
    return values.reshape(len(values), np.prod(values.shape[1:], dtype=int)).view(float)


def column_names(table: Any) -> Names:
    """The names of a DataFrame's columns, if they tell the columns apart."""
    if not (hasattr(table, "columns") and hasattr(table, "to_numpy")):
        return None
    names = tuple(map(str, table.columns))
    return names if len(set(names)) == len(names) else None


def by_name(name: str, table: Any, columns: Names) -> Any:
    """A DataFrame, or one row of it, with the fit's `columns` in the fit's order.

    It is read by position only if it or the fit has no names.
    """
    if columns is None or not hasattr(table, "to_numpy"):
        return table
    # In 1-D a Series holds many points, and its index does not name coordinates.
    row = getattr(table, "index", ()) if len(columns) > 1 else ()
    labels = list(getattr(table, "columns", row))
    given = tuple(map(str, labels))
    if all(label.isdecimal() for label in given) and sorted(given) != sorted(columns):
        return table  # pandas's default names
    if found := headings.match(columns, given):
        return table[[labels[k] for k in found]]
    if all(label.isdecimal() for label in columns) or len(given) < 2:
        return table
    raise ValueError(
        f"`{name}` has the columns {list(given)}, but `points` had {list(columns)}: "
        f"give it each of those once, or pass {name}.to_numpy() to match them by position"
    )


def how_to_stack(dim: int) -> str:
    """What to add to an error that a call such as f(X, Y) would cause."""
    axes = ", ".join("XYZ"[:dim])
    return (
        f". If you hold one array for each coordinate, pass them as one argument: f(({axes})) "
        f"or f(np.stack([{axes}], axis=-1))"
    ) * (1 < dim <= 3)


def as_queries(
    x: Any, dim: int, columns: Names = None, unit: str | None = None
) -> tuple[np.ndarray, tuple[int, ...]]:
    """The queries as (M, d), and the shape of one number for each."""
    x = broadcast_by_name(x) if isinstance(x, tuple) else x
    x = in_unit("x", x, unit, "points")
    # A tuple of tuples lists points, however many there are.
    if isinstance(x, tuple) and len(x) == dim > 1 and not any(isinstance(a, tuple) for a in x):
        x = _stacked([as_numbers("x", coordinate) for coordinate in x])
    return _as_points("x", by_name("x", x, columns), dim, how_to_stack(dim))


def _stacked(coordinates: list[np.ndarray]) -> np.ndarray:
    """The points that have these coordinates, broadcast as in SciPy's `griddata`."""
    dim, shapes = len(coordinates), [coordinate.shape for coordinate in coordinates]
    if len(set(shapes)) == 1 and shapes[0][-1:] == (dim,):
        raise ValueError(
            f"`x` is a tuple of {dim} arrays of shape {shapes[0]}, which could hold points or "
            "coordinates: pass np.array(x) for points, or np.stack(x, axis=-1) for coordinates"
        )
    try:
        return np.stack(np.broadcast_arrays(*coordinates), axis=-1)
    except ValueError:
        raise ValueError(
            f"`x` is a tuple of coordinates whose shapes {shapes} do not broadcast: give them one "
            "shape, or pass np.meshgrid(*x) for the grid that they span"
        ) from None


def _as_points(name: str, x: Any, dim: int, hint: str = "") -> tuple[np.ndarray, tuple[int, ...]]:
    x = as_numbers(name, x)
    if dim == 1 and (x.ndim < 2 or x.shape[-1] != 1):
        x = x[..., None]
    elif x.shape == (0,):
        x = x.reshape(0, dim)
    if x.shape[-1:] != (dim,):
        raise ValueError(
            f"`{name}` has shape {x.shape}; expected (M, {dim}), ({dim},) or (..., {dim}){hint}"
        )
    return x.reshape(-1, dim), x.shape[:-1]


def as_derivative(nu: Any, dim: int, hint: str = "") -> tuple[int, ...]:
    if nu is None:
        return (0,) * dim
    orders = np.atleast_1d(nu)
    if np.ndim(nu) == 0 and nu == 0:
        return (0,) * dim
    if orders.shape != (dim,) or orders.dtype.kind not in "iu" or orders.min() < 0:
        example = (1,) + (0,) * (dim - 1)
        got = repr(nu) if orders.size <= 4 else f"an array of shape {orders.shape}"
        raise ValueError(
            f"`nu` must be {dim} non-negative integers, as in {example}; got {got}{hint}"
        )
    if orders.sum() > 2:
        raise ValueError(f"`nu` = {nu!r} asks for order {orders.sum()}; the limit is order 2{hint}")
    return tuple(orders.tolist())


def as_balls(centers: Any, radius: Any, dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The centres, (P, d), and a radius for each."""
    centers = _as_points("centers", centers, dim)[0]
    radius = as_numbers("radius", radius)
    if not (len(centers) and np.isfinite(centers).all()):
        raise ValueError("`centers` must hold at least one centre, and only finite numbers")
    if radius.shape not in ((), centers.shape[:1]) or not np.all((radius > 0) & (radius < np.inf)):
        raise ValueError("`radius` must be one positive number, or one for each of the `centers`")
    return centers, np.broadcast_to(radius, len(centers))
