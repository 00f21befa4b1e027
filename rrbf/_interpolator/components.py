"""Decide which rows each real component of the values is fitted to, and fit them."""

from typing import Any

import numpy as np

from .._common import checks
from .layout import Settings
from .noise.observations import observed
from .noise.outliers import GROSS, surprises
from .numerics.progress import in_stages
from .sites import clean, name_rows, refuse_gaps, unit_box
from .surface import Surface, fit_surfaces


def fit_components(
    points: np.ndarray, values: np.ndarray, options: dict[str, Any], settings: Settings
) -> tuple[list[Surface], np.ndarray, list[str]]:
    """The surfaces, whether each value was left out as an outlier, and the warnings."""
    columns, noise = checks.real_columns(values), options["noise"]
    omit, noisy = options["outliers"] == "omit", noise is not None
    sigma = checks.as_noise(noise, values) if isinstance(noise, np.ndarray) else None
    usable, about_gaps = _usable(points, values, options["nan_policy"])

    def levels(rows: np.ndarray, k: int) -> np.ndarray | None:
        return None if sigma is None else sigma[rows, k]

    surprise, caution = np.zeros(columns.shape), None
    for k, rows in enumerate(map(np.flatnonzero, usable.T) if noisy else ()):
        if len(rows) and (sigma is None or sigma[rows, k].any() or omit):
            x = unit_box(points[rows]).T
            surprise[rows, k] = surprises(x, columns[rows, k], levels(rows, k))
    wild = surprise > 1
    if not omit and (surprise > GROSS).any():
        caution = (
            f"`values` has outliers, which their neighbours contradict, in "
            f"{name_rows(np.flatnonzero(wild.any(axis=1)))}, and the fit bends towards "
            "them: correct them, or pass outliers='omit'"
        )
    groups: dict[bytes, list[int]] = {}  # components with the same rows share their geometry
    for k, kept in enumerate((usable & ~(wild & omit)).T):
        groups.setdefault(kept.tobytes(), []).append(k)
    surfaces: dict[int, Surface] = {}
    for key, which in in_stages(groups.items()):
        rows = np.flatnonzero(np.frombuffer(key, bool))
        try:
            samples = clean(points, columns[:, which], rows, options["duplicates"], noisy)
        except ValueError as error:
            where = f" (among the rows that component {which[0]} has)" * (len(groups) > 1)
            raise ValueError(f"{error}{where}") from None
        site, some = samples.site_of_row[rows], which if noisy else []
        seen = [observed(columns[rows, k], levels(rows, k), site, wild[rows, k]) for k in some]
        found, about_fit = fit_surfaces(samples, seen, settings)
        surfaces, caution = surfaces | dict(zip(which, found, strict=True)), caution or about_fit
    warnings = list(filter(None, (about_gaps, caution)))
    return [surfaces[k] for k in sorted(surfaces)], wild & omit, warnings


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
