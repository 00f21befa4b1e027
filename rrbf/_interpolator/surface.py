"""Run the engine's stages for each scalar component of the data."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from . import fixed
from .blend.evaluate import Blend
from .blend.lagrange import Basis, differentiation_matrix
from .blend.power import local_error, standard_error
from .cover.nodes import Nodes
from .cover.search import indexed
from .diagnosis import poorly_supported, require_success, single_layer
from .jumps.sides import SidedBlend, Sides
from .jumps.splitting import split_exact
from .layout import Layout, Settings, axes_differ, lay_out
from .local.frame import Fit
from .local.models import PER_DOMAIN
from .measured import fit_noisy
from .noise.observations import Observed
from .noise.posterior import Smoothing
from .numerics.progress import in_stages
from .rounds import interpolants
from .sites import Samples


class Surface(NamedTuple):
    """One scalar function, fitted in the coordinates (x - origin)/scale."""

    origin: np.ndarray
    scale: np.ndarray
    blend: Blend
    smoothing: Smoothing | None  # if the values are noisy
    site_of_row: np.ndarray  # -1 for a row that was left out

    def inward(self, x: np.ndarray) -> np.ndarray:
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

    def std(self, y: np.ndarray, nu: tuple[int, ...]) -> np.ndarray:
        blend, of_patch = self.blend, self.smoothing.error if self.smoothing else local_error
        side = blend.wrong_side(y, nu) if isinstance(blend, SidedBlend) else 0
        return np.hypot(standard_error(blend, y, nu, of_patch), side)


def fit_surfaces(
    samples: Samples, noise: list[Observed], given: Settings
) -> tuple[list[Surface], str | None]:
    """A surface for each component, and the warning that they earn, if any."""
    coordinates = samples.sites.T.copy()  # reductions are far quicker along rows
    low, high = coordinates.min(axis=1), coordinates.max(axis=1)
    origin, extent = np.clip(0, low, high), high - low  # sites crowded near 0 keep their digits
    sites, longest, model, settings = samples.sites - origin, extent.max(), given.models[0], given
    if model.c_unit == PER_DOMAIN:
        settings = given._replace(models=tuple(m._replace(c=m.c * longest) for m in given.models))
    if settings.balls:
        centers, radii = settings.balls
        settings = settings._replace(balls=((centers - origin) / longest, radii / longest))
    apart = np.full(len(samples.values), bool(settings.scale_axes))
    if settings.scale_axes is None:
        apart[:] = axes_differ(sites, extent, samples.values)
    surfaces, caution, nearest = {}, single_layer(sites), settings.nearest
    for choice in in_stages(np.unique(apart)):  # the components with one scale share their geometry
        which, scale = np.flatnonzero(apart == choice), np.where(choice, extent, longest)
        layout, columns = (
            lay_out(Nodes(sites / scale, (samples.also - origin) / scale), settings),
            samples.values[which],
        )
        found = _fitted(layout, columns, noise and [noise[k] for k in which])
        for k, values, (fit, smoothing, sides) in zip(which, columns, found, strict=True):
            if (fit.patches["model"] < 0).any() and given.scale_axes is None:
                # A thin box may not determine a fixed kernel's polynomials, unless it is scaled.
                return fit_surfaces(samples, noise, given._replace(scale_axes=True))
            require_success(fit, model)
            if settings.automatic:
                level = smoothing.level if smoothing else 0.0
                caution = caution or poorly_supported(layout.nodes, values, fit, level)
            else:
                caution = caution or fixed.misfit(layout, fit, values)
            cover = indexed(fit.places, None if settings.balls else layout.nodes.domain)
            blend = SidedBlend(fit, cover, sides=sides) if sides else Blend(fit, cover, nearest)
            surfaces[k] = Surface(origin, scale, blend, smoothing, samples.site_of_row)
    return [surfaces[k] for k in sorted(surfaces)], caution


def _fitted(
    layout: Layout, columns: np.ndarray, noise: list[Observed]
) -> Iterator[tuple[Fit, Smoothing | None, Sides | None]]:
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
