"""Decide which rows each real component of the values is fitted to, and fit them."""

from typing import Any, NamedTuple

import numpy as np

from .._common import checks
from .noise.observations import observed
from .noise.outliers import GROSS, surprises
from .numerics.progress import stage
from .settings import Settings
from .sites import clean, name_rows, refuse_gaps, unit_box
from .surface import Surface, fit_surfaces


class Fitted(NamedTuple):
    surfaces: list[Surface]
    outliers: np.ndarray  # (N, components): the values that were left out as such
    warnings: list[str]


def fit_components(
    points: np.ndarray,
    values: np.ndarray,
    options: dict[str, Any],
    settings: Settings,
    threads: int,
) -> Fitted:
    columns, noise, sigma = checks.real_columns(values), options["noise"], None
    if isinstance(noise, np.ndarray):
        sigma = checks.as_noise(noise, values)
    usable, about_gaps = _usable(points, values, options["nan_policy"])
    surprise = np.zeros(columns.shape)
    for k, rows in enumerate(map(np.flatnonzero, usable.T) if noise is not None else ()):
        if len(rows) and (sigma is None or sigma[rows, k].any() or options["outliers"] == "omit"):
            levels = None if sigma is None else sigma[rows, k]
            surprise[rows, k] = surprises(unit_box(points[rows]).T, columns[rows, k], levels)
    outliers, caution = (surprise > 1) & (options["outliers"] == "omit"), None
    if options["outliers"] == "keep" and (surprise > GROSS).any():
        caution = (
            f"`values` has outliers, which their neighbours contradict, in "
            f"{name_rows(np.flatnonzero((surprise > 1).any(axis=1)))}, and the fit bends towards "
            "them: correct them, or pass outliers='omit'"
        )
    groups: dict[bytes, list[int]] = {}  # components with the same rows share their geometry
    for k, kept in enumerate((usable & ~outliers).T):
        groups.setdefault(kept.tobytes(), []).append(k)
    surfaces: dict[int, Surface] = {}
    for key, which in groups.items():
        rows, seen = np.flatnonzero(np.frombuffer(key, bool)), None
        try:
            samples = clean(
                points, columns[:, which], rows, options["duplicates"], noise is not None
            )
        except ValueError as error:
            where = f" (among the rows that component {which[0]} has)" * (len(groups) > 1)
            raise ValueError(f"{error}{where}") from None
        if noise is not None:
            site = samples.site_of_row[rows]
            seen = [
                observed(columns[rows, k], None if sigma is None else sigma[rows, k], site)
                for k in which
            ]
        with stage(len(which) / (columns.shape[1] - len(surfaces))):
            found, about_fit = fit_surfaces(samples, seen, settings, threads)
        surfaces, caution = surfaces | dict(zip(which, found, strict=True)), caution or about_fit
    return Fitted(
        [surfaces[k] for k in sorted(surfaces)], outliers, list(filter(None, (about_gaps, caution)))
    )


def _usable(points: np.ndarray, values: np.ndarray, policy: str) -> tuple[np.ndarray, str | None]:
    """Which rows each real component may use, and a warning if that wastes good values."""
    columns = checks.real_columns(values)
    if policy == "raise":
        refuse_gaps(points, columns)
    good = np.isfinite(values).reshape(len(values), -1) if len(values) else np.isfinite(columns)
    good &= np.isfinite(points).all(axis=1, keepdims=True)
    whole, warning = good.all(axis=1, keepdims=True), None
    if policy == "omit" and (wasted := good & ~whole).any():
        warning = (
            f"nan_policy='omit' leaves out {wasted.any(axis=1).sum()} of {len(values)} rows for a "
            f"gap in some column, and with them {wasted.sum()} good values: "
            "nan_policy='by_column' fits each column from its own rows"
        )
    usable = good if policy == "by_column" else good & whole
    return usable.repeat(columns.shape[1] // good.shape[1], axis=1), warning
