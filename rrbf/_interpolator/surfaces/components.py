"""Decide which rows each real component of the values is fitted to, and fit them."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._arguments import arrays
from ..._threads import serial_blas
from ..inputs.rows import Rows, usable_rows
from ..inputs.settings import Settings
from ..inputs.sites import clean
from ..noise.observations import observed
from ..numerics import jets
from ..numerics.progress import in_stages
from .axes import NEARLY_SQUARE
from .surface import Surface, fit_surfaces

MANY = 32  # so many components of a linear fit are evaluated sooner through one matrix
CHUNK = 20_000  # queries in one such matrix; it bounds the memory, and changes no result


class Components:
    """A surface for each real component of the values."""

    def __init__(self, surfaces: list[Surface], outliers: np.ndarray) -> None:
        self.surfaces = surfaces
        self.outliers = outliers  # (N, components): whether each value was left out as one

    def derivatives(self, x: np.ndarray, nus: list[tuple[int, ...]], standard: bool) -> np.ndarray:
        """The derivatives `nus`, all of one order, as (M, len(nus), components)."""
        out = np.empty((len(x), len(nus), len(self.surfaces)))
        for k, surface in enumerate(self.surfaces):
            found = surface.blend.jets(surface.inward(x), sum(nus[0]), standard)
            for j, nu in enumerate(nus):
                out[:, j, k] = found[:, jets.position(nu)] / surface.unit(nu)
        return out


class LinearComponents(Components):
    """Many components under one plain kernel. One matrix gives the derivatives of them all."""

    def __init__(
        self,
        points: np.ndarray,
        columns: np.ndarray,
        rows: Rows,
        duplicates: str,
        settings: Settings,
    ) -> None:
        self._data = points, columns, rows, duplicates, settings
        self.outliers = rows.outliers
        kept = np.flatnonzero(rows.kept[:, 0])
        samples = clean(points, columns, kept, duplicates, noisy=False)
        # A mixture of the components stands for all in the check that the fit interpolates.
        spans = np.ptp(samples.values, axis=1)
        mixture = np.cos(np.arange(len(spans))) / np.where(spans > 0, spans, np.inf)
        one = samples._replace(values=(mixture @ samples.values)[None])
        (self._shared,), self.warning = fit_surfaces(one, [], settings)
        # Without their level, large offsets do not round the derivatives.
        reproduces_constants = settings.models[0].degree >= 0
        self._level = columns[kept[0]] if reproduces_constants else np.zeros(columns.shape[1])
        self._columns = np.where(rows.kept, columns - self._level, 0)

    @cached_property
    def surfaces(self) -> list[Surface]:  # type: ignore[override]
        """They are fitted only when a component is asked for by itself."""
        with serial_blas():
            return _fit_each(*self._data, None)[0]

    def derivatives(self, x: np.ndarray, nus: list[tuple[int, ...]], standard: bool) -> np.ndarray:
        out = np.empty((len(x), len(nus), self._columns.shape[1]))
        with serial_blas():
            for start in range(0, len(x), CHUNK):
                some = slice(start, start + CHUNK)
                for j, nu in enumerate(nus):
                    out[some, j] = self._shared.matrix(x[some], nu, standard) @ self._columns
        return out if any(nus[0]) else out + self._level


def fit_components(
    points: np.ndarray, values: np.ndarray, options: dict[str, Any], settings: Settings
) -> tuple[Components, list[str]]:
    """The fit, and the warnings that it earns."""
    columns = arrays.real_columns(values)
    noise = options["noise"]
    sigma = arrays.as_noise(noise, values) if isinstance(noise, np.ndarray) else None
    rows = usable_rows(points, values, sigma, options)
    data = points, columns, rows, options["duplicates"], settings
    if _share_one_matrix(points, rows, settings):
        linear = LinearComponents(*data)
        return linear, rows.warnings + list(filter(None, [linear.warning]))
    surfaces, warning = _fit_each(*data, sigma)
    return Components(surfaces, rows.outliers), rows.warnings + list(filter(None, [warning]))


def _share_one_matrix(points: np.ndarray, rows: Rows, settings: Settings) -> bool:
    """Whether the components are many, and their values have no say in their fits."""
    linear = len(settings.models) == 1 and not settings.models[0].rational
    if not linear or rows.kept.shape[1] < MANY:
        return False
    if not rows.kept.any() or np.any(rows.kept != rows.kept[:, :1]):
        return False
    extent = np.ptp(points[rows.kept[:, 0]], axis=0)
    return settings.scale_axes is not None or extent.max() < NEARLY_SQUARE * extent.min()


def _fit_each(
    points: np.ndarray,
    columns: np.ndarray,
    rows: Rows,
    duplicates: str,
    settings: Settings,
    sigma: np.ndarray | None,
) -> tuple[list[Surface], str | None]:
    groups: dict[bytes, list[int]] = {}  # components with the same rows share their geometry
    for k, kept in enumerate(rows.kept.T):
        groups.setdefault(kept.tobytes(), []).append(k)
    surfaces: dict[int, Surface] = {}
    warning = None
    for which in in_stages(groups.values()):
        kept = np.flatnonzero(rows.kept[:, which[0]])
        try:
            samples = clean(points, columns[:, which], kept, duplicates, settings.noisy)
        except ValueError as error:
            if len(groups) == 1:
                raise
            raise ValueError(f"{error} (among the rows that component {which[0]} has)") from None
        # The fit still reaches the places of the values that were left out as wrong.
        samples = samples._replace(also=points[rows.wrong[:, which].any(axis=1)])
        seen = []
        for k in which if settings.noisy else ():
            levels = None if sigma is None else sigma[kept, k]
            site = samples.site_of_row[kept]
            seen.append(observed(columns[kept, k], levels, site, rows.wild[kept, k]))
        found, about_fit = fit_surfaces(samples, seen, settings)
        surfaces.update(zip(which, found, strict=True))
        warning = warning or about_fit
    return [surfaces[k] for k in sorted(surfaces)], warning
