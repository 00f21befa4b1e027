"""Decide what shape a cell's patch takes, whether it will do, and where to cut the cell if not."""

from typing import NamedTuple

import numpy as np

from ..numerics import bending
from .cells import Shapes
from .layers import Layers, layers
from .neighbours import Nodes, around
from .search import balls, semi_axes

OVERLAP = 1.15  # the least size of a patch, over that of an ellipsoid that just encloses its cell
SHRINK = 0.85  # a ball's weight ends short of its outermost nodes, where its fit is worst
CROWDED = 0.15  # nodes are not evenly spaced if more than this share crowd along lines or planes
LOPSIDED = 0.25  # nor if their mean is this far from the patch's centre, in its radii
FEW = 1 / 6  # a patch that holds at most this share of a stencil's nodes will do all the same,
LONG = 1.5  # unless its cell is this much longer than the distance to nodes on every side
INSIDE = 0.6  # a stretched patch holds at most this share, so that others can come from every side,
STEEP, INSIDE_IF_STEEP = 3.0, 0.4  # and less if its gaps grow so much that the coarse side is far
SAG = 0.3  # layers count as curved if they sag by this share of a patch's thickness
WIDE = 2.0  # a frame reaches this many times the spacing of the mesh lines,
LAYERS = 18  # and at most this many times the gap between the layers in it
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


def judge(nodes: Nodes, shapes: Shapes, size: int, threads: int) -> Level:
    """A patch is a ball where the nodes are evenly spaced, and else takes its cell's shape."""
    maps = balls(OVERLAP * shapes.radii, shapes.centers.shape[1])
    found = around(nodes, shapes.centers, maps, size + 1, 0, threads)
    reach = found.distances[:, -1]
    maps /= np.clip(SHRINK * reach, 1, 2)[:, None, None]
    bends, normals = np.zeros((len(maps), *bending.SHAPE)), shapes.directions[:, 0].copy()
    level = Level(shapes.centers, maps, _tight(shapes), reach >= 1, normals, bends, maps.copy())
    uneven = (found.crowded > CROWDED) & (len(nodes.points) > size)
    if uneven.any():
        shaped = _judge_shaped(nodes, Shapes(*(field[uneven] for field in shapes)), size, threads)
        for field, part in zip(level, shaped, strict=True):
            field[uneven] = part
    return level


def _tight(shapes: Shapes) -> np.ndarray:
    return shapes.directions / (OVERLAP * shapes.lengths[..., None])


def _judge_shaped(nodes: Nodes, shapes: Shapes, size: int, threads: int) -> Level:
    """Cutting across a line of crowded nodes spreads them out in the halves' own coordinates."""
    centers, (count, dim) = shapes.centers, shapes.centers.shape
    maps = _tight(shapes)
    found = around(nodes, centers, maps, size + 1, 0, threads)
    inside = found.distances < 1
    held = inside.sum(axis=1)
    offsets = (nodes.points[found.members] - centers[:, None]) * inside[..., None]
    middle = np.abs(maps @ offsets.sum(axis=1)[..., None])[..., 0] / np.maximum(held, 1)[:, None]
    crowded, lopsided = found.crowded > CROWDED, middle.max(axis=1) > LOPSIDED
    gaps = nodes.gaps[found.members]
    finest = gaps.min(axis=1, where=inside, initial=np.inf)
    steep = gaps.max(axis=1, where=inside, initial=0) > STEEP * finest
    small = held <= np.where(steep, INSIDE_IF_STEEP, INSIDE) * size
    done, few = small & ~crowded & ~lopsided, held <= FEW * size

    # Nodes that hide none of each other from the centre lie on all its sides.
    tiny = shapes.lengths[few, -1] * 1e-6
    sides = around(nodes, centers[few], balls(tiny, dim), dim + 2, 0.9, threads).distances
    room = tiny * np.max(sides, axis=1, where=np.isfinite(sides), initial=0)
    done[few] = shapes.lengths[few, 0] <= LONG * room

    axis = np.where(lopsided & ~few, middle.argmax(axis=1), 0)
    normals, across = shapes.directions[np.arange(count), axis], crowded & ~few
    mesh = layers(nodes, shapes, size, threads)
    lines = np.linalg.eigh(found.lines)[1][..., -1]
    crossing = mesh.graded & (np.abs(np.sum(mesh.normals * lines, axis=1)) > 0.3)
    normals[across] = np.where(crossing[:, None], mesh.normals, lines)[across]
    level = Level(
        centers, maps, maps, done, normals, np.zeros((count, *bending.SHAPE)), maps.copy()
    )
    _judge_bent(nodes, level, mesh, held <= INSIDE * size, size, threads)
    return level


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
    beyond = np.linalg.norm(mesh.curves, axis=(1, 2)) * (WIDE * mesh.spacing) ** 2
    marked = sag + mesh.curved * beyond > SAG * thick
    k = np.flatnonzero(marked & (mesh.curved | (length > LENGTHS[1])))
    axes, length, sag, thick, n = axes[k], length[k], sag[k], thick[k], mesh.normals[k, None]

    level.bends[k, : 2 + dim, :dim] = np.hstack([level.centers[k, None], n, mesh.curves[k]])
    along = np.eye(dim) - n.mT @ n
    spread = (
        axes @ along,
        WIDE * mesh.spacing[k, None, None] * along,
        n * (thick + sag)[:, None, None],
    )
    _, lengths, directions = np.linalg.svd(np.hstack(spread), full_matrices=False)
    level.frames[k] = directions / lengths[..., None]
    found = around(nodes, level.centers[k], level.frames[k], size, 1e-9, threads, level.bends[k])
    inside = found.distances < 1
    density = np.sum(inside / nodes.gaps[found.members], axis=1) / np.maximum(inside.sum(axis=1), 1)
    roomy = (thick + sag) * density < LAYERS
    short, long = length < LENGTHS[0], length > LENGTHS[1]
    level.done[k] = fits_in[k] & ~long & (roomy | (short & (sag > thick)))
    sagging = long | (~short & (sag > SAG * thick))
    longest = axes[:, 0] / (length * mesh.spacing[k])[:, None]
    level.normals[k] = np.where(sagging[:, None], longest, n[:, 0])
