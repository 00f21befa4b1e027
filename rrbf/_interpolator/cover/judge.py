"""Decide what shape a cell's patch takes, whether it will do, and where to cut the cell if not."""

from typing import NamedTuple

import numpy as np

from ..numerics.places import Places, balls, ellipsoids
from ..numerics.tables import put, take
from .cells import Shapes
from .gaps import straddles
from .layers import Layers, layers
from .neighbours import around
from .nodes import Nodes

# A patch reaches this many times as far as its cell. Where it can, a ball grows until its stencil
# reaches as far beyond it, since a fit is worst at its outermost nodes.
OVERLAP = 1.15
# As shares of a stencil: a stretched patch with no more nodes than the first is never cut. It holds
# at most the second, so that others can come from every side, or the third if its gaps grow fast.
MIN_INSIDE, MAX_INSIDE, MAX_IF_STEEP = 1 / 6, 0.6, 0.4
STEEP = 3.0  # gaps grow fast if one in the patch is so many times another
MAX_SAG = 0.3  # layers count as curved if sag > MAX_SAG × the patch's thickness
FRAME_WIDTH = 2.0  # a frame reaches this many times the spacing of the mesh lines,
MAX_LAYERS = 18  # and at most this many times the gap between the layers in it
LENGTH = 3.0  # a bent patch is long above this many such spacings, and short below 1/LENGTH of one
MAX_CROWDED = 0.15  # the share of nodes that may be crowded by chance, among even ones
MIN_GRADED = 0.15  # the share of a cell's nodes that must be graded, for its layers to be sought
MIN_CROSSING = 0.25  # a cut crosses the layers if the cosine between the two normals is above this


class Level(NamedTuple):
    """The cells after some number of cuts. Each that is not done has two in the next level."""

    places: Places  # of their patches; where a cell is not done, of its own shape
    uneven: np.ndarray  # whether the nodes around it are crowded
    done: np.ndarray
    normals: np.ndarray  # of the plane through the centre that cuts it

    def child(self, cell: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The cells of the next level that hold the points x, given those of this one."""
        above = np.einsum("jd,jd->j", x - self.places.centers[cell], self.normals[cell]) > 0
        return 2 * (np.cumsum(~self.done) - 1)[cell] + above


def judge(nodes: Nodes, shapes: Shapes, size: int, may_bend: bool) -> Level:
    """A patch is a ball where the nodes are evenly spaced, and else takes its cell's shape."""
    found = around(nodes, balls(shapes.centers, OVERLAP * shapes.radii), size + 1)
    reach = found.distances[:, -1]
    uneven = (found.crowded > MAX_CROWDED) & (len(nodes.points) > size)
    done = (reach >= 1) & ~uneven
    places = ellipsoids(shapes.centers, shapes.directions / (OVERLAP * shapes.lengths[..., None]))
    radii = shapes.radii * np.clip(reach, OVERLAP, 2 * OVERLAP)
    # Beside a gap the ball does not grow, and if it still reaches into the gap, the cell is cut.
    k = np.flatnonzero(done)
    k = k[straddles(nodes, shapes.centers[k], radii[k], found.members[k])]
    radii[k] = OVERLAP * shapes.radii[k]
    done[k] = ~straddles(nodes, shapes.centers[k], radii[k], found.members[k])
    places = put(places, done, balls(shapes.centers[done], radii[done]))
    level = Level(places, uneven, done, shapes.directions[:, 0].copy())
    if len(k := np.flatnonzero(uneven)):
        level = put(
            level, k, _judge_uneven(nodes, take(shapes, k), take(places, k), size, may_bend)
        )
    return level


def _judge_uneven(nodes: Nodes, shapes: Shapes, places: Places, size: int, may_bend: bool) -> Level:
    """Cutting across a line of crowded nodes spreads them out in the children's own coordinates."""
    found, count = around(nodes, places, size + 1), len(places.centers)
    inside, crowded = found.distances < 1, found.crowded > MAX_CROWDED
    held, gaps = inside.sum(axis=1), np.where(inside, nodes.gaps[found.members], np.nan)
    steep = np.fmax.reduce(gaps, axis=1) > STEEP * np.fmin.reduce(gaps, axis=1)
    few = held <= max(MIN_INSIDE * size, 2)
    small = held <= np.where(steep, MAX_IF_STEEP, MAX_INSIDE) * size
    normals, across = shapes.directions[:, 0].copy(), crowded & ~few
    normals[across] = np.linalg.eigh(found.lines[across])[1][..., -1]
    level = Level(places, np.ones(count, bool), few | (small & ~crowded), normals)
    if not len(k := np.flatnonzero(nodes.graded[found.members].mean(axis=1) > MIN_GRADED)):
        return level
    mesh = layers(nodes, take(shapes, k), size)
    crossing = np.abs(np.sum(mesh.normals * normals[k], axis=1)) > MIN_CROSSING
    crossing &= across[k] & mesh.graded
    normals[k[crossing]] = mesh.normals[crossing]
    if not may_bend:
        return level
    return put(level, k, _judge_bent(nodes, take(level, k), mesh, small[k], size))


def _judge_bent(nodes: Nodes, level: Level, mesh: Layers, small: np.ndarray, size: int) -> Level:
    """Judge again where layers curve, since a straight patch crosses many between two lines.

    Its frame holds the nodes of those layers, on the mesh lines around. If the layers are too many,
    the cell is made thinner, or shorter if it is the layers' sag that makes them so many.
    """
    axes, width = level.places.axes, FRAME_WIDTH * mesh.spacing
    long = np.linalg.norm(axes[:, 0], axis=1) > LENGTH * mesh.spacing
    sag = np.linalg.norm(axes @ mesh.curves @ axes.mT, axis=(1, 2))
    thick = np.linalg.norm(axes @ mesh.normals[..., None], axis=(1, 2))
    beyond = mesh.curved * np.linalg.norm(mesh.curves, axis=(1, 2)) * width**2
    k = np.flatnonzero((sag + beyond > MAX_SAG * thick) & (mesh.curved | long))
    axes, long, sag, thick, n = axes[k], long[k], sag[k], thick[k], mesh.normals[k, None]

    along = np.eye(nodes.dim) - n.mT @ n
    spread = axes @ along, width[k, None, None] * along, n * (thick + sag)[:, None, None]
    _, lengths, directions = np.linalg.svd(np.hstack(spread), full_matrices=False)
    level.places.bends[k] = np.hstack([n, mesh.curves[k]])
    level.places.frames[k] = directions / lengths[..., None]
    found = around(nodes, take(level.places, k), size, 0)
    inside = found.distances < 1
    density = np.sum(inside / nodes.gaps[found.members], axis=1) / np.maximum(inside.sum(axis=1), 1)
    roomy = (thick + sag) * density < MAX_LAYERS
    # A pipe's wall is straight along its axis, so only a cut across its curve lessens the sag.
    way = (np.linalg.svd(axes @ mesh.curves[k] @ axes.mT)[2] @ axes)[:, 0]
    short = np.linalg.norm(way, axis=1) < mesh.spacing[k] / LENGTH
    level.done[k] = small[k] & ~long & (roomy | (short & (sag > thick)))
    sagging = long | (~short & (sag > MAX_SAG * thick))
    across = np.where(long[:, None], axes[:, 0], way)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    level.normals[k] = np.where(sagging[:, None], across, n[:, 0])
    return level
