"""Decide what shape a cell's patch takes, whether it will do, and where to cut the cell if not."""

from typing import NamedTuple

import numpy as np

from .cells import Shapes
from .neighbours import Nodes, around
from .search import balls
from .stencils import SPARSE, thinned

OVERLAP = 1.15  # the least size of a patch, over that of an ellipsoid that just encloses its cell
SHRINK = 0.85  # a ball's weight ends short of its outermost nodes, where its fit is worst
CROWDED = 0.15  # nodes are not evenly spaced if more than this share crowd along lines or planes
LOPSIDED = 0.25  # nor if their mean is this far from the patch's centre, in its radii
FEW = 1 / 6  # a patch that holds at most this share of a stencil's nodes will do all the same,
LONG = 1.5  # unless its cell is this much longer than the distance to nodes on every side
INSIDE = 0.6  # a stretched patch holds at most this share, so that others can come from every side
GRADED = 0.25  # gaps are graded if a linear fit leaves less than this share of their variance


class Level(NamedTuple):
    """The cells after some number of cuts. Each that is not done has two in the next level."""

    centers: np.ndarray  # (C, d)
    maps: np.ndarray  # (C, d, d): of its patch, to the unit ball
    tight: np.ndarray  # (C, d, d): of an ellipsoid of the cell's own shape
    done: np.ndarray  # (C,)
    normals: np.ndarray  # (C, d): of the plane through the centre that cuts it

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
    level = Level(shapes.centers, maps, _tight(shapes), reach >= 1, shapes.directions[:, 0].copy())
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
    done, few = (held <= INSIDE * size) & ~crowded & ~lopsided, held <= FEW * size

    # Nodes that hide none of each other from the centre lie on all its sides.
    tiny = shapes.lengths[few, -1] * 1e-6
    sides = around(nodes, centers[few], balls(tiny, dim), dim + 2, 0.9, threads).distances
    room = tiny * np.max(sides, axis=1, where=np.isfinite(sides), initial=0)
    done[few] = shapes.lengths[few, 0] <= LONG * room

    axis = np.where(lopsided & ~few, middle.argmax(axis=1), 0)
    normals, across = shapes.directions[np.arange(count), axis], crowded & ~few
    lines = np.linalg.eigh(found.lines[across])[1][..., -1]
    normals[across] = _layers(nodes, centers[across], maps[across], lines, size, threads)
    return Level(centers, maps, maps, done, normals)


def _layers(
    nodes: Nodes, centers: np.ndarray, maps: np.ndarray, lines: np.ndarray, size: int, threads: int
) -> np.ndarray:
    """The normals of the layers of a graded mesh, and `lines` where the nodes show none.

    Mesh lines need not meet a wall at right angles. But the gap between nodes grows in proportion
    to the distance from the wall, so the gradient of a linear fit to the gaps is its normal.
    """
    found = thinned(nodes, centers, maps, size, SPARSE, threads)
    members, weight = found.members[:, :size], 1 / np.hypot(1, found.distances[:, :size, None])
    z = (nodes.points[members] - centers[:, None]) @ maps.transpose(0, 2, 1)
    design = np.dstack([np.ones_like(weight), z]) * weight / nodes.gaps[members][..., None]
    q, r = np.linalg.qr(design)
    parts = q.transpose(0, 2, 1) @ weight
    total = np.sum(weight**2, axis=(1, 2))
    varying, left = total - parts[:, 0, 0] ** 2, total - np.sum(parts**2, axis=(1, 2))
    spanned = np.abs(np.diagonal(r, axis1=1, axis2=2)) > 1e-7 * np.linalg.norm(design, axis=1)
    graded = np.flatnonzero(
        spanned.all(axis=1) & (varying > 0.01 * total) & (left < GRADED * varying)
    )
    slopes = np.einsum(
        "ca,cab->cb", np.linalg.solve(r[graded], parts[graded])[:, 1:, 0], maps[graded]
    )
    slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
    crossing = np.abs(np.sum(slopes * lines[graded], axis=1)) > 0.3
    lines[graded[crossing]] = slopes[crossing]
    return lines
