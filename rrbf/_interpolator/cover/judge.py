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
MIN_INSIDE = 1 / 6  # of a stencil: a stretched patch with no more nodes is never cut
MAX_INSIDE = 0.6  # it holds at most this share, so that others can come from every side,
MAX_IF_STEEP = 0.4  # or this share if its gaps grow fast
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
        rank_among_divided = np.cumsum(~self.done) - 1
        return 2 * rank_among_divided[cell] + above


def judge(nodes: Nodes, shapes: Shapes, size: int, may_bend: bool) -> Level:
    """A patch is a ball where the nodes are evenly spaced, and else takes its cell's shape."""
    found = around(nodes, balls(shapes.centers, OVERLAP * shapes.radii), size + 1)
    reach = found.distances[:, -1]  # of a stencil, in radii of the least ball around the cell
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
    k = np.flatnonzero(uneven)
    if not len(k):
        return level
    return put(level, k, _judge_uneven(nodes, take(shapes, k), take(places, k), size, may_bend))


def _judge_uneven(nodes: Nodes, shapes: Shapes, places: Places, size: int, may_bend: bool) -> Level:
    """A stretched patch will do if it holds few nodes, which look even in its own coordinates.

    Cutting across a line of crowded nodes spreads them out in the children's coordinates.
    """
    found = around(nodes, places, size + 1)
    inside = found.distances < 1
    held = inside.sum(axis=1)
    gaps = np.where(inside, nodes.gaps[found.members], np.nan)
    steep = np.fmax.reduce(gaps, axis=1) > STEEP * np.fmin.reduce(gaps, axis=1)
    crowded = found.crowded > MAX_CROWDED
    nearly_empty = held <= max(MIN_INSIDE * size, 2)
    small = held <= np.where(steep, MAX_IF_STEEP, MAX_INSIDE) * size
    done = nearly_empty | (small & ~crowded)

    normals = shapes.directions[:, 0].copy()
    across_lines = crowded & ~nearly_empty
    normals[across_lines] = np.linalg.eigh(found.lines[across_lines]).eigenvectors[..., -1]
    level = Level(places, np.ones(len(done), bool), done, normals)

    # On a graded mesh, a cut that would cross the layers runs along them instead.
    k = np.flatnonzero(nodes.graded[found.members].mean(axis=1) > MIN_GRADED)
    if not len(k):
        return level
    mesh = layers(nodes, take(shapes, k), size)
    crossing = np.abs(np.sum(mesh.normals * normals[k], axis=1)) > MIN_CROSSING
    crossing &= across_lines[k] & mesh.graded
    normals[k[crossing]] = mesh.normals[crossing]
    if not may_bend:
        return level
    return put(level, k, _judge_bent(nodes, take(level, k), mesh, small[k], size))


def _judge_bent(nodes: Nodes, level: Level, mesh: Layers, small: np.ndarray, size: int) -> Level:
    """Judge again where layers curve, since a straight patch crosses many between two mesh lines.

    Such a patch gets a bend, and a frame that holds those layers on the mesh lines around it.
    """
    axes = level.places.axes
    long = np.linalg.norm(axes[:, 0], axis=1) > LENGTH * mesh.spacing
    thickness = np.linalg.norm(axes @ mesh.normals[..., None], axis=(1, 2))
    sag = np.linalg.norm(axes @ mesh.curves @ axes.mT, axis=(1, 2))  # of the layers, in the patch
    curvature = np.where(mesh.curved, np.linalg.norm(mesh.curves, axis=(1, 2)), 0)
    sag_in_frame = curvature * (FRAME_WIDTH * mesh.spacing) ** 2
    sags = sag + sag_in_frame > MAX_SAG * thickness
    k = np.flatnonzero(sags & (mesh.curved | long))
    axes, long, sag, thickness = (column[k] for column in (axes, long, sag, thickness))
    mesh = take(mesh, k)

    level.places.bends[k] = np.hstack([mesh.normals[:, None], mesh.curves])
    level.places.frames[k] = _bent_frames(axes, mesh, thickness + sag)
    layer_count = (thickness + sag) * _layers_per_length(nodes, take(level.places, k), size)

    # If the layers are too many, the cell is made thinner. If their sag makes them so many, it is
    # made shorter. A pipe's wall is straight along its axis, so that cut must cross its curve.
    curving = (np.linalg.svd(axes @ mesh.curves @ axes.mT).Vh @ axes)[:, 0]
    short = np.linalg.norm(curving, axis=1) < mesh.spacing / LENGTH
    cutting_is_useless = short & (sag > thickness)
    will_do = (layer_count < MAX_LAYERS) | cutting_is_useless
    level.done[k] = small[k] & ~long & will_do

    to_shorten = long | (~short & (sag > MAX_SAG * thickness))
    lengthwise = np.where(long[:, None], axes[:, 0], curving)
    lengthwise /= np.linalg.norm(lengthwise, axis=1, keepdims=True)
    level.normals[k] = np.where(to_shorten[:, None], lengthwise, mesh.normals)
    return level


def _bent_frames(axes: np.ndarray, mesh: Layers, depth: np.ndarray) -> np.ndarray:
    """Frames that reach along the layers to the next mesh lines, and across them to `depth`."""
    normal = mesh.normals[:, None]
    along = np.eye(axes.shape[1]) - normal.mT @ normal
    width = FRAME_WIDTH * mesh.spacing
    reaches = axes @ along, width[:, None, None] * along, normal * depth[:, None, None]
    _, lengths, directions = np.linalg.svd(np.hstack(reaches), full_matrices=False)
    return directions / lengths[..., None]


def _layers_per_length(nodes: Nodes, places: Places, size: int) -> np.ndarray:
    """The mean of 1/gap over the nodes in each frame."""
    found = around(nodes, places, size, 0)
    inside = found.distances < 1
    return np.sum(inside / nodes.gaps[found.members], axis=1) / np.maximum(inside.sum(axis=1), 1)
