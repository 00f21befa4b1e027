"""Run the engine's stages for each scalar component of the data."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..blend.evaluate import Blend
from ..blend.lagrange import Basis, differentiation_matrix
from ..blend.power import local_error, standard_error
from ..cover.nodes import Nodes
from ..cover.search import indexed
from ..inputs.settings import Settings
from ..inputs.sites import Samples
from ..jumps.sides import SidedBlend, Sides
from ..jumps.splitting import split_exact
from ..local.frame import Fit
from ..local.models import PER_DOMAIN
from ..noise.observations import Observed
from ..noise.posterior import Smoothing
from ..numerics.progress import in_stages
from ..rounds import fixed
from ..rounds.layout import Layout, lay_out
from ..rounds.schedule import interpolants
from .axes import axes_differ
from .diagnosis import poorly_supported, require_success, single_layer
from .noisy import fit_noisy


class Surface(NamedTuple):
    """One scalar function, fitted in the coordinates (x - origin)/scale."""

    origin: np.ndarray
    scale: np.ndarray
    blend: Blend
    smoothing: Smoothing | None  # if the values are noisy
    site_of_row: np.ndarray  # -1 for a row that was left out

    def inward(self, x: np.ndarray) -> np.ndarray:
        """The caller's points in the surface's own coordinates."""
        return np.ascontiguousarray((x - self.origin) / self.scale)

    def unit(self, nu: tuple[int, ...]) -> float:
        """What to divide the derivative `nu` by, to have it in the caller's units."""
        return math.prod(map(pow, self.scale.tolist(), nu))

    def matrix(self, x: np.ndarray, nu: tuple[int, ...], standard: bool) -> csr_array:
        """The matrix that takes the caller's rows of values to the derivative `nu` at x."""
        y = self.inward(x)
        found, _ = self.blend.shares(y, sum(nu), standard)
        rows = np.flatnonzero(self.site_of_row >= 0)
        site = self.site_of_row[rows]
        sites = site.max() + 1
        of_patch: Callable
        if self.smoothing:
            of_patch = self.smoothing.lagrange
            shares = self.smoothing.shares
        else:
            of_patch = Basis.lagrange
            shares = 1 / np.bincount(site)[site]  # repeated rows are averaged
        by_site = differentiation_matrix(self.blend.fit, found, y, nu, of_patch, sites)
        means = csr_array((shares / self.unit(nu), (site, rows)), (sites, len(self.site_of_row)))
        return by_site @ means

    def std(self, x: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
        """The standard error of the derivative `nu` at x, in the caller's units."""
        y = self.inward(x)
        if self.smoothing:
            errors = standard_error(
                self.blend, y, nu, self.smoothing.error, self.smoothing.aliasing
            )
        else:
            errors = standard_error(self.blend, y, nu, local_error)
        if isinstance(self.blend, SidedBlend):
            errors = np.hypot(errors, self.blend.wrong_side(y, nu))
        return errors / self.unit(nu)


def fit_surfaces(
    samples: Samples, noise: list[Observed], given: Settings
) -> tuple[list[Surface], str | None]:
    """A surface for each component, and the first warning that they earn, if any."""
    coordinates = samples.sites.T.copy()  # reductions are far quicker along rows
    low = coordinates.min(axis=1)
    high = coordinates.max(axis=1)
    extent = high - low
    origin = np.clip(0, low, high)  # sites that crowd near 0 keep their digits
    sites = samples.sites - origin
    settings = _without_units(given, origin, extent.max())
    if settings.scale_axes is None:
        apart = axes_differ(sites, extent, samples.values, settings)
    else:
        apart = np.full(len(samples.values), settings.scale_axes)

    surfaces = {}
    warning = single_layer(sites)
    for scaled in in_stages(np.unique(apart)):  # the components with one scale share their cover
        which = np.flatnonzero(apart == scaled)
        scale = np.where(scaled, extent, extent.max())
        layout = lay_out(Nodes(sites / scale, (samples.also - origin) / scale), settings)
        columns = samples.values[which]
        found = _fitted(layout, columns, [noise[k] for k in which] if noise else [])
        for k, values, (fit, smoothing, sides) in zip(which, columns, found, strict=True):
            require_success(fit, settings.models[0])
            warning = warning or _warning(layout, values, fit, smoothing)
            blend = _blend(layout, fit, sides)
            surfaces[k] = Surface(origin, scale, blend, smoothing, samples.site_of_row)
    return [surfaces[k] for k in sorted(surfaces)], warning


def _without_units(settings: Settings, origin: np.ndarray, length: float) -> Settings:
    """The caller's shape parameter and balls, in the coordinates (x - origin)/length."""
    if settings.models[0].c_unit == PER_DOMAIN:
        models = tuple(model._replace(c=model.c * length) for model in settings.models)
        settings = settings._replace(models=models)
    if settings.balls:
        centers, radii = settings.balls
        settings = settings._replace(balls=((centers - origin) / length, radii / length))
    return settings


def _warning(
    layout: Layout, values: np.ndarray, fit: Fit, smoothing: Smoothing | None
) -> str | None:
    if not layout.settings.automatic:
        return fixed.misfit(layout, fit, values)
    return poorly_supported(layout.nodes, values, fit, smoothing.level if smoothing else 0.0)


def _blend(layout: Layout, fit: Fit, sides: Sides | None) -> Blend:
    domain = None if layout.settings.balls else layout.nodes.domain
    cover = indexed(fit.places, domain)
    if sides:
        return SidedBlend(fit, cover, sides=sides)
    return Blend(fit, cover, layout.settings.nearest)


def _fitted(
    layout: Layout, columns: np.ndarray, noise: list[Observed]
) -> Iterator[tuple[Fit, Smoothing | None, Sides | None]]:
    """For each row of `columns`, its local fits, with what `noise` and `jumps` add to them."""
    if noise:
        yield from (fit_noisy(layout, seen) for seen in in_stages(noise))
    elif layout.settings.automatic:
        for values, fit in zip(columns, interpolants(layout, columns), strict=True):
            fit, sides = split_exact(layout, values, fit)
            yield fit, None, sides
    else:
        fits = layout.contest(columns, layout.stencils(slice(None)))
        for values, fit in zip(columns, fits, strict=True):
            yield fixed.completed(layout, fit, values), None, None
