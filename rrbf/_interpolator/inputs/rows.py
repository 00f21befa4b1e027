"""Decide which rows each real component of the values keeps, and say what was left out."""

from typing import Any, NamedTuple

import numpy as np

from ..._arguments import arrays
from ..._arguments.codes import are_codes, are_on_poles
from ..noise.outliers import find_outliers
from .sites import name_rows, unit_box


class Rows(NamedTuple):
    """Each array has a row for each point, and a column for each real component."""

    kept: np.ndarray
    wild: np.ndarray  # whether the neighbours contradict the value, which may be kept all the same
    outliers: np.ndarray  # whether it was left out for that
    wrong: np.ndarray  # whether it was left out for that, or as a sample on a pole
    warnings: list[str]


def usable_rows(
    points: np.ndarray, values: np.ndarray, sigma: np.ndarray | None, options: dict[str, Any]
) -> Rows:
    """`sigma` has the standard deviations, if they were given."""
    columns = arrays.real_columns(values)
    noisy = options["noise"] is not None
    omit = noisy and options["outliers"] != "keep"
    codes = codes_in(values)
    warnings = []

    if options["nan_policy"] == "raise":
        _refuse_gaps(points, columns)
        if codes.any() and not omit:
            raise ValueError(_about_codes(columns, codes))
        outliers = codes  # a code is a gross error too
        kept = ~codes
    else:
        outliers = np.zeros(columns.shape, bool)
        kept, wasted = _without_gaps(points, values, codes, options["nan_policy"])
        warnings += wasted

    on_poles = np.transpose([are_on_poles(column) for column in np.where(kept, columns, np.nan).T])
    kept = kept & ~on_poles
    if on_poles.any():
        warnings.append(
            f"`values` is infinite but for rounding in {name_rows(on_poles)}, as on a "
            "pole, so the fit leaves that out"
        )

    wild = np.zeros(columns.shape, bool)
    for k in range(columns.shape[1] if noisy else 0):
        rows = np.flatnonzero(kept[:, k])
        levels = None if sigma is None else sigma[rows, k]
        exact = levels is not None and not levels.any()
        if len(rows) and not exact:
            wild[rows, k] = find_outliers(unit_box(points[rows]).T, columns[rows, k], levels)
    if omit:
        outliers = outliers | wild
        kept &= ~wild
    if outliers.any() and options["outliers"] is None:
        warnings.append(
            f"`values` has outliers in {name_rows(outliers)}, which their neighbours "
            "contradict. The fit leaves them out, and `f.outliers` marks them: pass "
            "outliers='keep' to follow them, or outliers='omit' to leave them out in silence"
        )
    return Rows(kept, wild, outliers, outliers | on_poles, warnings)


def codes_in(values: np.ndarray) -> np.ndarray:
    """Whether each real component of each value is a code for "missing"."""
    return np.transpose([are_codes(column) for column in arrays.real_columns(values).T])


def _refuse_gaps(points: np.ndarray, columns: np.ndarray) -> None:
    for name, array in ("points", points), ("values", columns):
        gaps = ~np.isfinite(array)
        if gaps.any():
            raise ValueError(
                f"`{name}` has NaN, infinite or masked entries in {name_rows(gaps)}: remove them, "
                f"or pass {_policies(name == 'values' and columns.shape[1] > 1)}"
            )


def _about_codes(columns: np.ndarray, codes: np.ndarray) -> str:
    return (
        f"`values` has {columns[codes][0]:g}, which is a code for a missing value, in "
        f"{name_rows(codes)}: remove them, or pass {_policies(columns.shape[1] > 1)}. "
        "If it is a true value, give the values in another unit"
    )


def _policies(several: bool) -> str:
    return "nan_policy='omit' or nan_policy='by_column'" if several else "nan_policy='omit'"


def _without_gaps(
    points: np.ndarray, values: np.ndarray, codes: np.ndarray, policy: str
) -> tuple[np.ndarray, list[str]]:
    """Which rows each real component may use, and a warning if that wastes good values."""
    good = np.isfinite(arrays.real_columns(values)) & ~codes
    good &= np.isfinite(points).all(axis=1, keepdims=True)
    parts = 2 if np.iscomplexobj(values) else 1
    if parts == 2:  # a complex value needs both of its parts
        good = (good[:, ::2] & good[:, 1::2]).repeat(2, axis=1)
    if policy == "by_column":
        return good, []
    kept = good & good.all(axis=1, keepdims=True)
    wasted = good & ~kept
    if not wasted.any():
        return kept, []
    return kept, [
        f"nan_policy='omit' leaves out {wasted.any(axis=1).sum()} of {len(values)} rows for a "
        f"gap in some column, and with them {wasted.sum() // parts} good values: "
        "nan_policy='by_column' fits each column from its own rows"
    ]
