"""Decide what shape a cell's patch takes, whether it will do, and where to cut the cell if not."""

from typing import NamedTuple, TypeVar

import numpy as np

from ..numerics import bending
from .cells import Shapes
from .layers import Layers, layers
from .neighbours import Nodes, around
from .search import balls, semi_axes

OVERLAP = 1.15  # the least size of a patch, over that of an ellipsoid that just encloses its cell
SHRINK = 0.85  # a ball's weight ends short of its outermost nodes, where its fit is worst
# Nodes are evenly spaced if at most this share of them crowd along lines or planes, and their mean
# is at most this far from the patch's centre, in its radii.
MAX_CROWDED, MAX_OFFSET = 0.15, 0.25
# As shares of a stencil: a stretched patch with no more nodes than the first is never cut. It holds
# at most the second, so that others can come from every side.
MIN_INSIDE, MAX_INSIDE = 1 / 6, 0.6
STEEP_GAP_RATIO, MAX_INSIDE_IF_STEEP = 3.0, 0.4  # less, if its gaps grow so much
MIN_GRADED = 0.3  # layers are sought only where more than this share of the nodes are graded
MAX_SAG = 0.3  # layers count as curved if sag > MAX_SAG × the patch's thickness
FRAME_WIDTH = 2.0  # a frame reaches this many times the spacing of the mesh lines,
MAX_LAYERS = 18  # and at most this many times the gap between the layers in it
LENGTHS = 0.3, 3.0  # of a patch on curved layers, in that spacing: short enough, and too long


class Level(NamedTuple):
    """The cells after some number of cuts. Each that is not done has two in the next level."""

    centers: np.ndarray  # (C, d)
    maps: np.ndarray  # (C, d, d): of its patch, to the unit ball
    tight: np.ndarray  # (C, d, d): of an ellipsoid of the cell's own shape
    done: np.ndarray  # (C,)
    normals: np.ndarray  # (C, d): of the plane through the centre that cuts it
    bends: np.ndarray  # that straighten the layers of a curved mesh there; zero for none
    frames: np.ndarray  # (C, d, d): the map of an ellipsoid around the patch after its bend

    def half_of(self, cell: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The cells of the next level that hold the points x, given those of this one."""
        above = np.einsum("jd,jd->j", x - self.centers[cell], self.normals[cell]) > 0
        return 2 * (np.cumsum(~self.done) - 1)[cell] + above


Rows = TypeVar("Rows", Level, Shapes)


def judge(nodes: Nodes, shapes: Shapes, size: int, threads: int) -> Level:
    """A patch is a ball where the nodes are evenly spaced, and else takes its cell's shape."""
    maps = balls(OVERLAP * shapes.radii, shapes.centers.shape[1])
    found = around(nodes, shapes.centers, maps, size + 1, 0, threads)
    reach = found.distances[:, -1]
    maps /= np.clip(SHRINK * reach, 1, 2)[:, None, None]
    bends, normals = np.zeros((len(maps), *bending.SHAPE)), shapes.directions[:, 0].copy()
    level = Level(shapes.centers, maps, _tight(shapes), reach >= 1, normals, bends, maps.copy())
    uneven = (found.crowded > MAX_CROWDED) & (len(nodes.points) > size)
    if uneven.any():
        _update(level, uneven, _judge_shaped(nodes, _only(shapes, uneven), size, threads))
    return level


def _tight(shapes: Shapes) -> np.ndarray:
    return shapes.directions / (OVERLAP * shapes.lengths[..., None])


def _judge_shaped(nodes: Nodes, shapes: Shapes, size: int, threads: int) -> Level:
    """Cutting across a line of crowded nodes spreads them out in the children' own coordinates."""
    centers, count = shapes.centers, len(shapes.centers)
    maps = _tight(shapes)
    found = around(nodes, centers, maps, size + 1, 0, threads)
    inside = found.distances < 1
    held = inside.sum(axis=1)
    offsets = (nodes.points[found.members] - centers[:, None]) * inside[..., None]
    middle = np.abs(maps @ offsets.sum(axis=1)[..., None])[..., 0] / np.maximum(held, 1)[:, None]
    crowded, lopsided = found.crowded > MAX_CROWDED, middle.max(axis=1) > MAX_OFFSET
    gaps = nodes.gaps[found.members]
    finest = gaps.min(axis=1, where=inside, initial=np.inf)
    steep = gaps.max(axis=1, where=inside, initial=0) > STEEP_GAP_RATIO * finest
    small = held <= np.where(steep, MAX_INSIDE_IF_STEEP, MAX_INSIDE) * size
    few = held <= MIN_INSIDE * size
    done = few | (small & ~crowded & ~lopsided)

    axis = np.where(lopsided, middle.argmax(axis=1), 0)
    normals, across = shapes.directions[np.arange(count), axis], crowded & ~few
    normals[across] = np.linalg.eigh(found.lines[across])[1][..., -1]
    level = Level(
        centers, maps, maps, done, normals, np.zeros((count, *bending.SHAPE)), maps.copy()
    )
    k = np.flatnonzero(nodes.graded[found.members].mean(axis=1) > MIN_GRADED)
    if len(k):
        part, mesh = _only(level, k), layers(nodes, _only(shapes, k), size, threads)
        crossing = np.abs(np.sum(mesh.normals * part.normals, axis=1)) > 0.3
        crossing &= across[k] & mesh.graded
        part.normals[crossing] = mesh.normals[crossing]
        _judge_bent(nodes, part, mesh, held[k] <= MAX_INSIDE * size, size, threads)
        _update(level, k, part)
    return level


def _only(rows: Rows, chosen: np.ndarray) -> Rows:
    return type(rows)(*(field[chosen] for field in rows))


def _update(level: Level, chosen: np.ndarray, part: Level) -> None:
    for field, new in zip(level, part, strict=True):
        field[chosen] = new


def _judge_bent(
    nodes: Nodes,
    level: Level,
    mesh: Layers,
    fits_in: np.ndarray,
    size: int,
    threads: int,
) -> None:
    """Judge again where layers curve, since a straight patch crosses many between two lines.

    Its frame holds the nodes of those layers, on the mesh lines around. If the layers are too many,
    the cell is made thinner, or shorter if it is the layers' sag that makes them so many.
    `fits_in` marks the patches that hold few enough nodes, however steeply their gaps grow.
    """
    axes, dim = semi_axes(level.maps), level.centers.shape[1]
    length = np.linalg.norm(axes[:, 0], axis=1) / mesh.spacing
    sag = np.linalg.norm(axes @ mesh.curves @ axes.mT, axis=(1, 2))
    thick = np.linalg.norm(axes @ mesh.normals[..., None], axis=(1, 2))
    beyond = np.linalg.norm(mesh.curves, axis=(1, 2)) * (FRAME_WIDTH * mesh.spacing) ** 2
    marked = sag + mesh.curved * beyond > MAX_SAG * thick
    k = np.flatnonzero(marked & (mesh.curved | (length > LENGTHS[1])))
    axes, length, sag, thick, n = axes[k], length[k], sag[k], thick[k], mesh.normals[k, None]

    level.bends[k, : 2 + dim, :dim] = np.hstack([level.centers[k, None], n, mesh.curves[k]])
    along = np.eye(dim) - n.mT @ n
    spread = (
        axes @ along,
        FRAME_WIDTH * mesh.spacing[k, None, None] * along,
        n * (thick + sag)[:, None, None],
    )
    _, lengths, directions = np.linalg.svd(np.hstack(spread), full_matrices=False)
    level.frames[k] = directions / lengths[..., None]
    found = around(nodes, level.centers[k], level.frames[k], size, 1e-9, threads, level.bends[k])
    inside = found.distances < 1
    density = np.sum(inside / nodes.gaps[found.members], axis=1) / np.maximum(inside.sum(axis=1), 1)
    roomy = (thick + sag) * density < MAX_LAYERS
    # A pipe's wall is straight along its axis, so only a cut across its curve lessens the sag.
    amounts, ways = np.linalg.eigh(axes @ mesh.curves[k] @ axes.mT)
    way = np.take_along_axis(ways, np.abs(amounts).argmax(axis=1)[:, None, None], axis=2).mT
    short = np.linalg.norm(way @ axes, axis=(1, 2)) < LENGTHS[0] * mesh.spacing[k]
    long = length > LENGTHS[1]
    level.done[k] = fits_in[k] & ~long & (roomy | (short & (sag > thick)))
    sagging = long | (~short & (sag > MAX_SAG * thick))
    across = np.where(long[:, None], axes[:, 0], (way @ axes)[:, 0])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    level.normals[k] = np.where(sagging[:, None], across, n[:, 0])
