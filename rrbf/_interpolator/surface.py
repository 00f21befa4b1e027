"""Run the engine's stages for each scalar component of the data."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .axes import axes_differ
from .blend.evaluate import blend
from .blend.lagrange import Shares, local_jets, shares
from .blend.power import blended_error, local_errors
from .cover.hull import faces_of, nearest_walls
from .cover.patches import given_cover
from .cover.search import Cover
from .diagnosis import poorly_supported, require_success, single_layer
from .fixed import Refit
from .jumps.sides import Sides, blend_sides, one_sided
from .jumps.splitting import split_exact
from .layout import lay_out
from .local.fit import Fit, fit_patches, set_trust
from .local.models import PER_DOMAIN, is_probed
from .measured import fit_noisy
from .noise.observations import Observed
from .noise.posterior import standard_error
from .noise.tree import Smoothing
from .numerics.jets import position
from .numerics.progress import stage
from .rounds import interpolants
from .settings import Settings
from .sites import Samples


class Surface(NamedTuple):
    """One scalar function, fitted in the coordinates (x - origin)/scale."""

    origin: np.ndarray
    scale: np.ndarray
    cover: Cover
    fit: Fit
    smoothing: Smoothing | None  # if the values are noisy
    sides: Sides | None  # if they jump
    site_of_row: np.ndarray  # -1 for a row that was left out

    def inward(self, x: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray((x - self.origin) / self.scale)

    def unit(self, nu: tuple[int, ...]) -> float:
        """What to divide the derivative `nu` by, to have it in the caller's units."""
        return math.prod(map(pow, self.scale.tolist(), nu))

    def jets(
        self, y: np.ndarray, weights: int, order: int, standard: bool, threads: int
    ) -> np.ndarray:
        if self.sides:
            return blend_sides(self.cover, self.fit, self.sides, y, order, standard, threads)
        return blend(self.cover, self.fit, weights, y, order, standard, threads)

    def shares(self, y: np.ndarray, weights: int, order: int) -> Shares:
        if self.sides:
            return one_sided(self.cover, self.fit, self.sides, y, order)[0]
        return shares(self.cover, self.fit, weights, y, order)

    def std(
        self, y: np.ndarray, nu: tuple[int, ...], settings: Settings, threads: int
    ) -> np.ndarray:
        def of(found: Shares) -> np.ndarray:
            if self.smoothing:
                return standard_error(self.fit, self.smoothing, found, y, nu, threads)
            errors = local_errors(self.fit, found, y, nu, settings.eigenproblem, threads)
            return blended_error(found, errors, nu, len(y))

        if not self.sides:
            return of(self.shares(y, settings.weights, sum(nu)))
        found, (point, *both, chance) = one_sided(self.cover, self.fit, self.sides, y, sum(nu))
        errors = of(found)
        here, there = (local_jets(self.fit, k, y[point], sum(nu))[:, position(nu)] for k in both)
        errors[point] = np.hypot(errors[point], np.sqrt(chance) * (here - there))
        return errors


def fit_surfaces(
    samples: Samples, noise: list[Observed] | None, settings: Settings, threads: int
) -> tuple[list[Surface], str | None]:
    """A surface for each component, and the warning that they earn, if any."""
    coordinates = samples.sites.T.copy()  # reductions are far quicker along rows
    low, high = coordinates.min(axis=1), coordinates.max(axis=1)
    origin, extent = np.clip(0, low, high), high - low  # sites crowded near 0 keep their digits
    sites, longest = samples.sites - origin, extent.max()
    models = tuple(
        model._replace(c=model.c * longest) if model.c_unit == PER_DOMAIN else model
        for model in settings.models
    )
    settings = settings._replace(models=models)
    apart = np.full(len(samples.values), bool(settings.scale_axes))
    if settings.scale_axes is None:
        with stage(0.03):
            apart[:] = axes_differ(sites, extent, samples.values, threads)
    if settings.balls is not None:
        centers, radii = settings.balls
        settings = settings._replace(balls=((centers - origin) / longest, radii / longest))
    surfaces: dict[int, Surface] = {}
    cautions = {-1: single_layer(sites)}
    for choice in np.unique(apart):  # the components with one scale share all their geometry
        which = np.flatnonzero(apart == choice).tolist()
        scale = extent if choice else np.full_like(extent, longest)
        nodes, columns = sites / scale, samples.values[which]
        with stage(0.98 * len(which) / (len(apart) - len(surfaces))):
            if settings.balls is not None:
                found = list(_on_balls(nodes, columns, settings.balls, settings, threads))
            else:
                seen = noise and [noise[k] for k in which]
                found = _on_own_cover(nodes, columns, seen, settings, threads)
        for k, values, (cover, fit, smoothing, sides) in zip(which, columns, found, strict=True):
            refit = Refit(nodes, cover, settings, threads)
            if not settings.automatic:
                fit = set_trust(refit.with_polynomials_determined(fit, values), values)
            require_success(fit, models[0])
            if settings.automatic:
                level = smoothing.level if smoothing else 0.0
                cautions[k] = poorly_supported(nodes, values, cover, fit, level)
            else:
                cautions[k] = refit.misfit(fit, values)
            surfaces[k] = Surface(origin, scale, cover, fit, smoothing, sides, samples.site_of_row)
    return [surfaces[k] for k in range(len(apart))], next(filter(None, cautions.values()), None)


Fitted = tuple[Cover, Fit, Smoothing | None, Sides | None]


def _on_balls(
    nodes: np.ndarray,
    columns: np.ndarray,
    balls: tuple[np.ndarray, np.ndarray],
    settings: Settings,
    threads: int,
) -> Iterator[Fitted]:
    cover, stencils = given_cover(nodes, *balls)
    walls = np.zeros((len(cover.centers), 1, nodes.shape[1] + 1))
    if is_probed(settings.models):
        walls = nearest_walls(faces_of(nodes), cover.centers, cover.axes)
    data = nodes, columns, cover, walls
    fits = fit_patches(*data, stencils, settings.models, settings.eigenproblem, threads)
    for values, fit in zip(columns, fits, strict=True):
        yield cover, set_trust(fit, values), None, None


def _on_own_cover(
    nodes: np.ndarray,
    columns: np.ndarray,
    noise: list[Observed] | None,
    settings: Settings,
    threads: int,
) -> list[Fitted]:
    with stage(0.2 / (len(columns) * (3 if noise else 1))):
        layout = lay_out(nodes, settings.patch_size, threads)
    with stage(0 if noise else 0.6 if settings.jumps else 1):
        fits = [] if noise else interpolants(layout, columns, settings, threads)
    found: list[Fitted] = []
    for k, values in enumerate(columns):
        with stage(1 / (len(columns) - k)):
            if noise:
                found.append(fit_noisy(layout, noise[k], settings, threads))
            else:
                cover, fit, sides = split_exact(layout, values, fits[k], settings, threads)
                found.append((cover, fit, None, sides))
    return found
