"""All that depends on the nodes alone, and a contest of models on it."""

from typing import NamedTuple

import numpy as np

from .cover.hull import faces_of, nearest_walls
from .cover.judge import Level
from .cover.neighbours import Nodes
from .cover.patches import adaptive_cover
from .cover.search import Cover, balls, indexed
from .cover.stencils import SPARSE, Held, Stencils, from_rows, held_by, replace_outer_nodes, thinned
from .local.fit import Fit, fit_patches
from .local.models import PER_DOMAIN, USUAL
from .numerics.bending import are_bent
from .settings import Settings

CORE = 2  # a bent frame may hold more than a stencil, so thinning starts this many times nearer


class Layout(NamedTuple):
    """The components of the values share it."""

    nodes: Nodes
    cover: Cover
    held: Held
    walls: np.ndarray
    bends: np.ndarray
    frames: np.ndarray  # the cover's maps, or where there is a bend, their likes after it
    levels: list[Level]  # of the tree whose leaves are the cover's patches

    def only(self, patch: np.ndarray) -> "Layout":
        cover = indexed(self.cover.centers[patch], self.cover.maps[patch], self.cover.heap.boxes[1])
        held = Held(*(field[patch] for field in self.held))
        walls, bends, frames = self.walls[patch], self.bends[patch], self.frames[patch]
        return Layout(self.nodes, cover, held, walls, bends, frames, [])


def lay_out(
    points: np.ndarray, size: int, threads: int, sample: np.ndarray | None = None
) -> Layout:
    nodes = Nodes(points)
    cover, levels = adaptive_cover(nodes, size, threads, sample)
    walls = nearest_walls(faces_of(points), cover.centers, cover.axes)
    held = held_by(nodes, cover, size, threads)
    bends = np.concatenate([level.bends[level.done] for level in levels])
    frames = np.concatenate([level.frames[level.done] for level in levels])
    levels = [level._replace(bends=bends[:0], frames=frames[:0]) for level in levels]  # spent
    if len(bent := np.flatnonzero(are_bent(bends))):
        core = CORE * frames[bent]
        outer = thinned(nodes, cover.centers[bent], core, size, SPARSE, threads, bends[bent])
        replace_outer_nodes(held, bent, outer, size)
    return Layout(nodes, cover, held, walls, bends, frames, levels)


def own_stencils(layout: Layout, patch: np.ndarray, settings: Settings) -> Stencils:
    metrics, rows = layout.frames[patch], layout.held.members[patch]
    if settings.models[0].c_unit == PER_DOMAIN:  # the caller's shape parameter is for balls
        metrics = balls(np.ones(len(metrics)), metrics.shape[1])
    if settings.automatic:
        rows[layout.held.twin[patch]] = -1
    return from_rows(patch, metrics, rows)


def contest(
    layout: Layout,
    columns: np.ndarray,
    stencils: Stencils,
    settings: Settings,
    threads: int,
    role: int,
) -> list[Fit]:
    data = layout.nodes.points, columns, layout.cover, layout.walls, stencils
    return fit_patches(*data, settings.models, settings.eigenproblem, threads, role, layout.bends)


def first_fits(
    layout: Layout,
    columns: np.ndarray,
    settings: Settings,
    threads: int,
    role: int = USUAL,
) -> list[Fit]:
    """The contest on each patch's own stencil, for each row of `columns`."""
    stencils = own_stencils(layout, np.arange(len(layout.walls)), settings)
    return contest(layout, columns, stencils, settings, threads, role)
